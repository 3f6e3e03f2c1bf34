"""Finding the table in a sheet: its header, and the titles, notes and headings around it."""

import re
from dataclasses import replace

import numpy as np

from migrasim.arrays import Bools, Ints
from migrasim.errors import listed
from migrasim.tables.cells import Cells, Column, text_array
from migrasim.tables.header_rows import NOTE, NUMBER
from migrasim.tables.headers import Header, header_of
from migrasim.tables.kinds import Kind
from migrasim.tables.labels import folded
from migrasim.tables.publishers import BLANK
from migrasim.tables.reading import Reading, counted, quoted, rows_named

BLOCK = "block"
_MOST_NOTE_ROWS = 300


def table_in(sheet: Cells, kind: Kind, reading: Reading) -> Cells:
    """The rows of data, under their headers."""
    if last := reading.mapping.last_row:
        below = sheet.rows > last
        if count := int((sheet.filled()[below] > 0).sum()):
            reading.notice(f"Left out {counted(count, 'row')} after `last_row`.")
        sheet = sheet.without(below)
    filled = sheet.filled()
    if not filled.any():
        raise reading.refusal("The table is empty.")
    header = header_of(sheet, filled, kind, reading)
    _give_account(header, sheet, filled, reading)
    body = (filled > 0) & (np.arange(len(sheet)) > header.positions[-1])
    body &= ~((filled == 1) & sheet.columns[0].matching(BLANK))
    body &= ~_notes(sheet, filled, body, header.names, kind, reading)
    body &= ~_more_headers(sheet, body, header, kind, reading)
    _check_lengths(sheet, header, body, reading)
    table = sheet.take(body)
    table = table.with_columns(
        replace(column, header=name, levels=levels)
        for column, name, levels in zip(table.columns, header.names, header.levels, strict=True)
    )
    table = _with_blocks(table, filled[body], kind, reading)
    return replace(table, lengths=None)


def _give_account(header: Header, sheet: Cells, filled: Ints, reading: Reading) -> None:
    rows = sheet.rows[header.positions]
    reading.facts.append(f"header in row{'s' * (len(rows) > 1)} {listed(rows)}")
    titles = np.setdiff1d(np.flatnonzero(filled[: header.positions[-1]]), header.positions)
    if len(titles):
        reading.notice(f"Left out {counted(len(titles), 'row')} above the header.")
    reading.remarks += [cell for line in sheet.lines(titles[-30:]) for cell in line if cell]


def _notes(
    sheet: Cells, filled: Ints, body: Bools, headers: list[str], kind: Kind, reading: Reading
) -> Bools:
    """Footnotes, and comments that start with #."""
    notes = body & (filled == 1) & sheet.columns[0].matching("^#( |$)")
    if not reading.mapping.last_row:
        last = np.flatnonzero(body & ~notes)[-_MOST_NOTE_ROWS:]
        notes[_footnotes(sheet, filled, last, sum(map(bool, headers)), kind)] = True
    if notes.any():
        first = " ".join(filter(None, sheet.line(notes.argmax())))
        reading.notice(f"Left out {rows_named(sheet.rows[notes])} of notes, from {quoted(first)}.")
    return notes


def _footnotes(sheet: Cells, filled: Ints, last: Ints, width: int, kind: Kind) -> Ints:
    """The rows at the end that are notes, or that follow a note or a gap and hold no number."""
    start = len(last)
    for index in range(len(last) - 1, 0, -1):
        position = last[index]
        cells = list(filter(None, sheet.line(position)))
        after_gap = not filled[position - 1]
        is_prose = len(cells[0].split()) > 3 or cells[0].endswith((".", ":"))
        # A place needs nothing but its label, so there a lone cell can be data.
        is_lone = len(cells) == 1 < width and (
            is_prose or after_gap or (width > 2 and not kind.label_suffices)
        )
        has_number = any(NUMBER.match(cell) for cell in cells)
        is_legend = len(cells) < width and (after_gap or is_prose) and not has_number
        if NOTE.match(cells[0]) or is_lone or (is_legend and not kind.label_suffices):
            start = index
        elif (
            has_number or len(cells) >= max(width, 3) or len(last) - index > 20 + len(last) - start
        ):
            break
    return last[start:]


def _more_headers(sheet: Cells, body: Bools, header: Header, kind: Kind, reading: Reading) -> Bools:
    """Rows of units under the header, and the header again where files were joined."""
    again = np.zeros(len(sheet), bool)
    for line in sheet.lines(np.array(header.positions)):
        again |= _copies(line, sheet, body)
    first = next(i for i, name in enumerate(header.names) if name)
    for position in np.flatnonzero(body)[:3]:
        line = sheet.line(position)
        is_units = line[first] in ("", "-") and not re.search(r"\d", "".join(line))
        is_rule = all(re.fullmatch("[-=_:]*", cell) for cell in line)
        if not (is_rule or (is_units and not kind.has_attributes and not any(line[:first]))):
            break
        again[position] = True
        reading.remarks += line
    if again.any():
        reading.notice(f"Left out {rows_named(sheet.rows[again])} of further headers or units.")
    return again


def _copies(line: list[str], sheet: Cells, body: Bools) -> Bools:
    named = [(column, cell) for column, cell in zip(sheet.columns, line, strict=True) if cell]
    copies = body.copy()
    for column, cell in named:
        if not copies.any():
            break
        copies &= column.matching(f"^{re.escape(cell[:200])}")
    for position in np.flatnonzero(copies):
        copies[position] = list(map(folded, sheet.line(position))) == list(map(folded, line))
    return copies


def _check_lengths(sheet: Cells, header: Header, body: Bools, reading: Reading) -> None:
    """A separator inside a name or number shifts the cells after it."""
    if sheet.lengths is None:
        return
    width = max(i for i, name in enumerate(header.names) if name) + 1
    spills = sheet.with_columns(sheet.columns[width:]).filled() > 0
    long = body & spills & (sheet.lengths > sheet.lengths[header.positions].max())
    if long.any():
        position = long.argmax()
        raise reading.refusal(
            f"The row has {sheet.lengths[position]} cells, but the header (row "
            f"{sheet.rows[header.positions[-1]]}) has {width}: "
            f"{quoted(*sheet.line(position)[: width + 1])}.",
            f"Put quotation marks around cells that hold {reading.separator!r}. If the table was "
            f"not found rightly, {reading.option('header_row: N')}, or `last_row` or `separator`.",
            sheet.rows[position],
        )


def _with_blocks(table: Cells, filled: Ints, kind: Kind, reading: Reading) -> Cells:
    """Headings that stand alone in a row become the column `block`."""
    mapping = reading.mapping
    headers = [folded(column.header) for column in table.columns if column.header]
    asked = BLOCK in (*mapping.where, *mapping.columns.values()) and BLOCK not in headers
    if not asked and (len(headers) < 3 or kind.label_suffices):
        return table
    used = next((column for column in table.columns if not column.empty().all()), None)
    is_heading = (filled == 1) & ~used.empty() if used else filled < 0
    if not used or not is_heading.any():
        return table
    headings = [used.at(position) for position in np.flatnonzero(is_heading)]
    rows = table.rows[is_heading]
    if not asked and (len(headings) > 1 or not is_heading[0]):
        raise reading.refusal(
            f"{quoted(*headings)} {'stand' if len(rows) > 1 else 'stands'} alone in a row, so the "
            "table has blocks that may count the same people, or rows that lack their values.",
            f"To choose a block, {reading.option(f'where: {{block: {headings[-1]}}}')}; "
            "`block: '*'` takes all.",
            rows[0],
        )
    reading.notice(f"Read {rows_named(rows)} as headings: {quoted(*headings)}.")
    if not asked:
        return table.without(is_heading)
    blocks = Column.of(BLOCK, text_array(["", *headings])).take(np.cumsum(is_heading))
    return table.with_columns([*table.columns, blocks]).without(is_heading)


def with_all_headers(cells: Cells) -> Cells:
    """Columns with no header are called by their number."""
    return cells.with_columns(
        column if column.header else replace(column, header=f"column {number}")
        for number, column in enumerate(cells.columns, 1)
    )


def filled_down(cells: Cells) -> Cells:
    """Empty cells at the start of a row take the text above them, as in a pivot table."""
    leading = np.ones(len(cells), bool)
    columns = []
    for column in cells.columns:
        leading &= column.empty()
        above = np.maximum.accumulate(np.where(leading, 0, np.arange(len(cells))))
        columns.append(column.take(above))
    return cells.with_columns(columns)
