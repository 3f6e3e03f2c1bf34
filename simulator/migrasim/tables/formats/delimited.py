"""Text with separators to cells."""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv

from migrasim.tables.cells import Cells, Column, text_array
from migrasim.tables.formats.decoding import table_text
from migrasim.tables.limits import check_shape
from migrasim.tables.meaning.roles import header_scorer
from migrasim.tables.reading import Kind, Reading
from migrasim.tables.source import SEPARATORS

_END = "\0"
# Larger batches keep the garbage collector busy.
_BATCH_CELLS, _BATCH_ROWS = 20_000, 50


def delimited_cells(data: bytes, kind: Kind, reading: Reading) -> Cells:
    text = table_text(data, reading)
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if re.match(r"\s*(<[!?a-zA-Z][^>]*>\s*<|\[?\s*\{\s*\"|%PDF)", text[:1000]):
        problem = "The file is a web page, XML, JSON or PDF, whatever its name says."
        raise reading.refusal(problem, "Save the table as CSV, xlsx, PC-Axis or JSON-stat.")
    separator = reading.mapping.separator
    if declared := re.match(r'"?sep=([\t -!#-~])"?[,;\t]*(?=\n)', text):
        separator, text = separator or declared[1], text[declared.end() :]
    if separator in (None, " ") and (aligned := _tab_separated(text)):
        separator, text = "\t", aligned
    reading.separator = separator = separator or _likeliest_separator(text, kind, reading)
    names = {mark: name for name, mark in SEPARATORS.items()}
    reading.facts.append(f"{names.get(separator, separator)}-separated")
    if not text.endswith("\n"):
        text += "\n"
    # The slow parser would skip plain spaces, which may show a hierarchy.
    indent = partial(re.sub, r"\n +(?=\w)", lambda spaces: spaces[0].replace(" ", "\xa0"))
    return _rectangle(text, reading) or _ragged(indent(text), reading)


def _tab_separated(text: str) -> str | None:
    """Columns that are aligned by spaces, if nearly all lines have as many and end in a number."""
    lines = [line.strip() for line in text[:20_000].split("\n")[:60] if line.strip()]
    if 2 * sum(bool(re.search(r"[\t;|]|,(?!\d{3}\b)|^\S*$", line)) for line in lines) >= len(lines):
        return None
    for gap in ("  +", " +"):
        widths = Counter(len(re.split(gap, e)) for e in lines if re.search(r" [\d.,]+$", e))
        if any(width > 1 and count > 0.7 * len(lines) for width, count in widths.items()):
            return re.sub(gap, "\t", re.sub("(?m)^ +| +$", "", text))
    return None


def _records(text: str, separator: str, *more_lines: str) -> Any:
    lines = itertools.chain((match[0] for match in re.finditer(".*\n", text)), more_lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _likeliest_separator(text: str, kind: Kind, reading: Reading) -> str:
    """The one that reveals a known header, or else that splits the most lines alike."""
    sample = text[: max(20_000, 4 * text.find("\n", 20_000) - 60_000)] + "\n"
    known_headers = header_scorer(kind, reading.mapping)

    def merit(separator: str) -> tuple[int, int]:
        try:
            records = list(itertools.islice(_records(sample, separator), 60))
        except csv.Error:
            return 0, 0
        alike = Counter(len(record) for record in records if len(record) > 1)
        lines = max(alike.values(), default=0)
        # A title can list the table's variables, with commas, before its own empty cells.
        headers = [record for record in records[:30] if not re.search("[;|\t]$", "".join(record))]
        return max(map(known_headers, headers), default=0), lines

    # The first column of Eurostat's TSV files holds commas.
    if eurostat := re.match(r"[\w,]+\\\w+ ?([\t;])", sample):
        return eurostat[1]
    merits = {separator: merit(separator) for separator in "\t;|," if separator in sample}
    most = max((lines for _, lines in merits.values()), default=0)
    usual = [separator for separator, (_, lines) in merits.items() if lines > min(1, most - 2)]
    return max(usual, key=merits.__getitem__, default=",")


def _rectangle(text: str, reading: Reading) -> Cells | None:
    """The quick way, for files in which every line is one row and all rows are equally long."""
    separator, lines = reading.separator, text.count("\n")
    if separator == " " or f'{separator} "' in text or '\n "' in text or text.count('"') % 2:
        return None
    try:
        width = len(next(_records(text, separator)))
        check_shape(lines, width, reading)
        names = [str(position) for position in range(width)]
        table = pyarrow.csv.read_csv(
            io.BytesIO(text.encode()),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=1 << 24),
            pyarrow.csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        )
    except (pa.ArrowInvalid, csv.Error, UnicodeError):
        return None
    if table.num_rows != lines or not width:
        return None
    columns = [Column.of("", cells, csv=True) for cells in table.columns]
    return Cells(columns, np.arange(1, lines + 1))


def _ragged(text: str, reading: Reading) -> Cells:
    lines = text.count("\n")
    chunks: list[list[pa.Array]] = []
    lengths: list[int] = []
    for batch in _batches(text, reading):
        width = max(len(chunks), *map(len, batch))
        check_shape(lines, width, reading)
        blank = text_array([""])[0]
        chunks.extend([pa.repeat(blank, len(lengths))] for _ in range(width - len(chunks)))
        filled = itertools.zip_longest(*batch, fillvalue="")
        columns = itertools.chain(filled, itertools.repeat([""] * len(batch)))
        for chunk, cells in zip(chunks, columns, strict=False):
            chunk.append(text_array(cells))
        lengths.extend(map(len, batch))
    columns_read = [Column.of("", pa.chunked_array(chunk), csv=True) for chunk in chunks]
    return Cells(columns_read, np.arange(1, len(lengths) + 1), np.array(lengths))


def _batches(text: str, reading: Reading) -> Iterator[list[list[str]]]:
    """Rows, a few at a time. A quotation mark left open would swallow the rows after it."""
    separator = reading.separator
    records = _records(text, separator, _END)
    batch: list[list[str]] = []
    size = line = row = 0
    mend = "Close it, or remove it."
    try:
        for row, record in enumerate(records, 1):
            if record == [_END]:
                break
            if records.line_num > line + 1 and _swallows_rows(record, separator):
                raise reading.refusal("A quotation mark is left open.", mend, row)
            line = records.line_num
            batch.append(record)
            if (size := size + len(record) + 1) > _BATCH_CELLS and len(batch) >= _BATCH_ROWS:
                yield batch
                batch, size = [], 0
    except csv.Error:
        problem = "A cell is too long: probably a quotation mark is left open."
        raise reading.refusal(problem, mend, row + 1) from None
    if batch:
        yield batch


def _swallows_rows(record: list[str], separator: str) -> bool:
    if record[-1].endswith(_END):
        return True
    holds_data = len(record) > 1 and sum(map(bool, record)) > 1
    lines = (cell for cell in record if "\n" in cell and re.search(r"\d", cell))
    return holds_data and any(cell.count(separator) >= len(record) - 1 for cell in lines)
