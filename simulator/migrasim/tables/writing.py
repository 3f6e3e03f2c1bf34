"""Tables out: CSV, xlsx or Parquet. Labels stay text, and a file appears whole or not at all."""

import gzip
import io
import os
import sys
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from migrasim.exceptions import Fault, InputError
from migrasim.tables.cells import matches, text_array
from migrasim.tables.formats.frames import cell_text
from migrasim.tables.values.numbers import TWO_WAYS

_SUFFIXES = (".csv", ".csv.gz", ".tsv", ".tsv.gz", ".xlsx", ".parquet")
_SHEET_ROWS, _SHEET_COLUMNS, _CELL_LETTERS = 1_048_576, 16_384, 32_767
_BATCH_ROWS = 200_000


def check_output(path: str | Path | None) -> None:
    """Refuse a path that `write_table` could not write, before long work starts."""
    if path is None:
        return
    if not Path(path).name.lower().endswith(_SUFFIXES):
        problem = f"The suffix does not name a format. Use one of {', '.join(_SUFFIXES)}."
        raise InputError(Fault(problem, str(path)))
    check_target(path)


def check_target(path: str | Path) -> None:
    """Refuse a path where no file can be written."""
    target = Path(path)
    if not os.path.isdir(target.parent):  # noqa: PTH112 (never raises)
        problem = f"There is no folder {target.parent}. Make it first."
    elif os.path.isdir(target):  # noqa: PTH112
        problem = "This is a folder. Name a file."
    elif not os.access(target.parent, os.W_OK | os.X_OK):
        problem = f"The folder {target.parent} cannot be written to. Choose another."
    else:
        return
    raise InputError(Fault(problem, str(path)))


@contextmanager
def replacing(path: str | Path) -> Iterator[Path]:
    """A draft to write, which takes the place of `path` once it is whole."""
    target = Path(path).resolve()
    draft = target.with_name(f".{uuid.uuid4().hex}.part")
    try:
        yield draft
        draft.replace(target)
    except OSError as error:
        problem = f"The file cannot be written: {error.strerror or error}."
        raise InputError(Fault(problem, str(path), mend="Is it open, or the disk full?")) from None
    finally:
        draft.unlink(missing_ok=True)


def write_table(
    frame: pd.DataFrame, path: str | Path | None = None, *, synthetic: str = ""
) -> None:
    """Write CSV to standard output or, by the suffix of `path`, CSV, TSV, xlsx or Parquet.

    The index is not written. In CSV, a label that a spreadsheet would compute gets an apostrophe
    in front, which the readers take off again. `synthetic` says what input is made up: xlsx has
    it on a sheet of its own, and Parquet in its metadata.
    """
    check_output(path)
    if path is None:
        _print(frame)
        return
    name = Path(path).name.lower()
    with replacing(path) as draft:
        if name.endswith(".xlsx"):
            _check_fits_a_sheet(frame, str(path))
            _write_xlsx(frame, draft, synthetic)
        elif name.endswith(".parquet"):
            _write_parquet(frame, draft, synthetic)
        else:
            with gzip.open(draft, "wb", 3) if name.endswith(".gz") else draft.open("wb") as file:
                file.writelines(_lines(frame, "\t" if ".tsv" in name[-7:] else ","))


def _print(frame: pd.DataFrame) -> None:
    sys.stdout.flush()
    for lines in _lines(frame, ","):
        if hasattr(sys.stdout, "buffer"):
            sys.stdout.buffer.write(lines)
        else:
            sys.stdout.write(lines.decode())
    sys.stdout.flush()


def _typed(series: pd.Series) -> pa.Array:
    """Numbers as they are, dates as days where they have no time, and all else as coded text."""
    if series.dtype.kind == "M":
        moments = series.dt.tz_localize(None).to_numpy()
        days = moments.astype("datetime64[D]")
        return pa.array(days if ((days == moments) | np.isnat(days)).all() else moments)
    if series.dtype.kind in "iufb":
        return pa.chunked_array([pa.array(series, from_pandas=True)]).combine_chunks()
    codes, labels = pd.factorize(series)
    distinct = pd.Series(labels.tolist())
    if distinct.dtype.kind in "iufM":
        return _typed(distinct).take(pa.array(codes, mask=codes < 0))
    texts = text_array([cell_text(label) for label in labels.tolist()])
    return pa.DictionaryArray.from_arrays(pa.array(codes, pa.int32(), mask=codes < 0), texts)


def _columns(frame: pd.DataFrame) -> list[pa.Array]:
    return [_typed(frame.iloc[:, position]) for position in range(frame.shape[1])]


def _lines(frame: pd.DataFrame, separator: str) -> Iterator[bytes]:
    headers = _escaped(text_array([str(header) for header in frame.columns]))
    yield (separator.join(headers.to_pylist()) + "\n").encode()
    columns = [_spelling(column) for column in _columns(frame)]
    between, line_end, nothing = text_array([separator, "\n", ""])
    for start in range(0, len(frame) if columns else 0, _BATCH_ROWS):
        cells = [column.slice(start, _BATCH_ROWS).cast(pa.large_string()) for column in columns]
        rows = pc.binary_join_element_wise(*cells, between, null_handling="replace")
        rows = pc.binary_join_element_wise(rows, nothing, line_end)
        yield rows.buffers()[2].to_pybytes()[: pc.sum(pc.binary_length(rows)).as_py()]


def _spelling(column: pa.Array) -> pa.Array:
    """The column in a form whose plain cast to text is what the file should hold."""
    if pa.types.is_dictionary(column.type):
        return pa.DictionaryArray.from_arrays(column.indices, _escaped(column.dictionary))
    if pa.types.is_floating(column.type):
        numbers = column.to_numpy(zero_copy_only=False)
        fractions = np.isfinite(numbers) & (numbers != np.floor(numbers))
        sample = pa.array(numbers[fractions][:1000]).cast(pa.large_string())
        # If all fractions look like 13.101, a reader cannot tell them from thousands.
        if len(sample) and matches(sample, TWO_WAYS).all():
            texts = column.cast(pa.large_string())
            return pc.replace_substring_regex(texts, f"({TWO_WAYS})", r"\10")
    return column


def _escaped(texts: pa.Array) -> pa.Array:
    """Labels as CSV cells: never a formula, and in quotation marks where they need them."""
    formula = matches(texts, r"^[\s']*[=+@-]") & ~matches(texts, r"^[-+]?\d+(\.\d+)?$|^-$")
    if formula.any():
        texts = pc.if_else(formula, pc.replace_substring_regex(texts, "(?s)^(.)", r"'\1"), texts)
    doubled = pc.replace_substring(texts, '"', '""')
    return pc.replace_substring_regex(doubled, '(?s)^(.*[",;\t\r\n].*)$', r'"\1"')


def _write_parquet(frame: pd.DataFrame, path: Path, synthetic: str) -> None:
    import pyarrow.parquet as pq

    table = pa.table(_columns(frame), names=[str(header) for header in frame.columns])
    # Without Arrow's own schema, labels come back as plain text in every tool.
    with pq.ParquetWriter(path, table.schema, store_schema=False) as writer:
        writer.write_table(table)
        if synthetic:
            writer.add_key_value_metadata({"synthetic": synthetic})


def _check_fits_a_sheet(frame: pd.DataFrame, name: str) -> None:
    if len(frame) >= _SHEET_ROWS or frame.shape[1] > _SHEET_COLUMNS:
        problem = f"The table has {len(frame):,} rows and {frame.shape[1]:,} columns, and an xlsx "
        problem += f"sheet holds {_SHEET_ROWS - 1:,} and {_SHEET_COLUMNS:,}."
        raise InputError(Fault(problem, name, mend="Write .csv or .parquet."))


@contextmanager
def new_workbook(path: Path, **options: Any) -> Iterator[Any]:
    """Give a workbook to fill. A failed write raises `OSError` and leaves no temporary file."""
    import xlsxwriter

    # It is zipped in memory, since a zip file that failed would complain again as it is collected.
    zipped = io.BytesIO()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        book = xlsxwriter.Workbook(zipped, {"constant_memory": True, "tmpdir": folder, **options})
        yield book
        try:
            book.close()
        except xlsxwriter.exceptions.FileCreateError as error:
            raise error.args[0] from None
    path.write_bytes(zipped.getvalue())


def _write_xlsx(frame: pd.DataFrame, path: Path, synthetic: str) -> None:
    columns = _columns(frame)
    with new_workbook(path, default_date_format="yyyy-mm-dd") as book:
        sheet = book.add_worksheet()
        sheet.freeze_panes(1, 0)
        bold = book.add_format({"bold": True})
        for position, header in enumerate(map(str, frame.columns)):
            sheet.set_column(position, position, max(12, len(header) + 2))
            sheet.write_string(0, position, header, bold)
        for start in range(0, len(frame), _BATCH_ROWS):
            batch = [column.slice(start, _BATCH_ROWS).to_pylist() for column in columns]
            for row, cells in enumerate(zip(*batch, strict=True), start + 1):
                for position, cell in enumerate(cells):
                    write_cell(sheet, row, position, cell)
        if synthetic:
            # After the table, which is where programs look for it.
            sheet = book.add_worksheet("Synthetic input")
            sheet.set_tab_color("#E69F00")
            sheet.set_column(0, 0, 100)
            write_cell(sheet, 0, 0, synthetic, book.add_format({"text_wrap": True}))


def write_cell(sheet: Any, row: int, position: int, cell: Any, style: Any = None) -> None:
    """Text stays text, whatever it looks like."""
    if isinstance(cell, str) or cell in (np.inf, -np.inf):
        text = str(cell)
        if len(text) > _CELL_LETTERS:
            raise InputError(f"A label is too long for xlsx ({len(text):,} letters). Write .csv.")
        if text.startswith("<r>") and text.endswith("</r>"):
            # The writer would take this for its own markup, and copy it in unescaped.
            sheet.write_rich_string(
                row, position, text[0], text[1], text[2:], *filter(None, [style])
            )
        else:
            sheet.write_string(row, position, text, style)
    elif cell is not None:
        sheet.write(row, position, cell, style)
