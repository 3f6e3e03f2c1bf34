"""Finding the table in a sheet: its header, and the titles, notes and headings around it."""

import re
from dataclasses import replace

import numpy as np

from migrasim.arrays import Bools, Ints
from migrasim.exceptions import listed
from migrasim.tables.cells import Cells, Column, group_numbers, text_array
from migrasim.tables.columns.counts import looks_numeric
from migrasim.tables.layout.headers import NOTE, Header, header_of, is_heading, is_mark, is_number
from migrasim.tables.layout.publishers import BLANK
from migrasim.tables.layout.wide import role_of
from migrasim.tables.reading import TABLE_NUMBER, Kind, Reading, counted, offer, quoted, rows_named
from migrasim.tables.values.labels import GRAND, OF_WHICH, folded
from migrasim.tables.values.names import describes_rows

_MOST_NOTE_ROWS = 300
BLOCK = "block"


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
    _report(header, sheet, filled, reading)
    body = (filled > 0) & (np.arange(len(sheet)) > max(header.positions, default=-1))
    body &= ~((filled == 1) & sheet.columns[0].matching(BLANK))
    body &= ~_notes(sheet, filled, body, header.names, kind, reading)
    again = _headers_again(sheet, filled, body, header)
    further = again | _units(sheet, body, header, kind, reading) | _fillers(sheet, filled, body)
    if further.any():
        reading.notice(f"Left out {rows_named(sheet.rows[further])} of further headers or units.")
    body &= ~further
    _check_lengths(sheet, header, body, reading)
    table = sheet.take(body)
    named = zip(table.columns, header.names, header.levels, strict=True)
    table = table.with_columns(replace(e, header=name, levels=levels) for e, name, levels in named)
    if again.any() and not kind.has_attributes:
        numbers = np.unique(np.cumsum(again)[body], return_inverse=True)[1]
        texts = text_array(str(number + 1) for number in range(numbers.max(initial=0) + 1))
        table = table.with_columns([*table.columns, Column(TABLE_NUMBER, numbers, texts)])
    return replace(with_blocks(table, filled[body], kind, reading), lengths=None)


def _report(header: Header, sheet: Cells, filled: Ints, reading: Reading) -> None:
    rows = sheet.rows[header.positions]
    where = f"header in row{'s' * (len(rows) > 1)} {listed(rows)}"
    reading.facts.append(where if len(rows) else "no header")
    above = np.flatnonzero(filled[: max(header.positions, default=0)])
    if len(titles := np.setdiff1d(above, header.positions)):
        reading.notice(f"Left out {counted(len(titles), 'row')} above the header.")
    if len(rows) > 1:
        reading.notice(f"Read {rows_named(rows)} as the header.")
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
        is_apart = is_prose or after_gap or (width > 2 and not kind.label_suffices)
        is_lone = len(cells) == 1 < width and is_apart
        has_values = bool(kind.numbers) and not kind.has_attributes  # so a row without is no data
        has_number = any(is_number(cell) for cell in cells[has_values:])
        has_number |= has_values and any(map(is_mark, cells[1:])) and not is_prose
        is_full = len(cells) >= max(width, 3) or len(last) - index > 20 + len(last) - start
        is_legend = len(cells) < width and (after_gap or is_prose) and not has_number
        if NOTE.match(cells[0]) or is_lone or (is_legend and not kind.label_suffices):
            start = index
        elif has_number or (is_full and not (has_values and len(max(cells, key=len).split()) > 3)):
            break
    return last[start:]


def _headers_again(sheet: Cells, filled: Ints, body: Bools, header: Header) -> Bools:
    """Where pages or tables were joined, with the title that each has above it."""
    again = np.zeros(len(sheet), bool)
    for line in sheet.lines(np.array(header.positions, int)):
        again |= _copies(line, sheet, body)
    if again.any() and sum(map(bool, header.names)) > 1:
        rows = np.flatnonzero(body)
        for _ in range(3):
            again[rows[:-1]] |= again[rows[1:]] & (filled[rows[:-1]] == 1)
    return again


def _units(sheet: Cells, body: Bools, header: Header, kind: Kind, reading: Reading) -> Bools:
    """Rules, and rows of units, just under the header."""
    units = np.zeros(len(sheet), bool)
    first = next((i for i, name in enumerate(header.names) if name), 0)
    for position in np.flatnonzero(body)[: 3 * bool(header.positions)]:
        line = sheet.line(position)
        is_bare = "".join(line[: first + 1]) in ("", "-") and not re.search(r"\d", "".join(line))
        is_rule = all(re.fullmatch("[-=_:]*", cell) for cell in line)
        if not (is_rule or (is_bare and not kind.has_attributes and not is_heading(line))):
            break
        units[position] = True
        reading.remarks += line
    return units


def _fillers(sheet: Cells, filled: Ints, body: Bools) -> Bools:
    """A row that only says "of which:", under a total."""
    first = sheet.columns[0]
    fillers = body & (filled == 1)
    if fillers.any():
        fillers &= first.matching(OF_WHICH.replace(" +", "$")) & np.roll(first.matching(GRAND), 1)
    return fillers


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
    if sheet.lengths is None or not header.positions:
        return
    width = max(i for i, name in enumerate(header.names) if name) + 1
    spills = sheet.with_columns(sheet.columns[width:]).filled() > 0
    long = body & spills & (sheet.lengths > sheet.lengths[header.positions].max())
    if long.any():
        position = long.argmax()
        header_row, line = sheet.rows[header.positions[-1]], sheet.line(position)[: width + 1]
        problem = f"The row has {sheet.lengths[position]} cells, but the header (row {header_row}) "
        mend = f"Put quotation marks around cells that hold {reading.separator!r}. If the table "
        mend += f"was not found, {reading.option('header_row: N')}, or `last_row` or `separator`."
        raise reading.refusal(f"{problem}has {width}: {quoted(*line)}.", mend, sheet.rows[position])


def with_all_headers(cells: Cells) -> Cells:
    """Columns with no header are called by their number."""
    numbered = enumerate(cells.columns, 1)
    return cells.with_columns(replace(e, header=e.header or f"column {n}") for n, e in numbered)


def with_blocks(table: Cells, filled: Ints, kind: Kind, reading: Reading) -> Cells:
    """Headings that stand alone in a row become the column `block`."""
    mapping = reading.mapping
    columns = [column for column in table.columns if column.header != TABLE_NUMBER]
    headers = [folded(column.header) for column in columns if column.header]
    asked = BLOCK in (*mapping.where, *mapping.columns.values()) and BLOCK not in headers
    is_narrow = max(len(headers), filled.max(initial=0)) < 3
    if not (filled == 1).any() or (not asked and (is_narrow or kind.label_suffices)):
        return table
    lone = table.with_columns(columns).take(filled == 1)
    used = next(at for at, column in enumerate(columns) if not column.empty().all())
    lines = lone.lines(np.arange(len(lone)))
    # Some offices centre a heading over the numbers.
    heads = [line[used] or _words("".join(line)) for line in lines]
    is_heading = filled == 1
    is_heading[filled == 1] = np.array(heads, object) != ""
    if not (headings := list(filter(None, heads))):
        return table
    rows = table.rows[is_heading]
    # Blocks of sexes, directions or periods explain themselves, and become a column like any other.
    asked |= len(headings) > 1 and is_heading[0] and bool(role_of(headings))
    # Many headings over labels that do not recur only order the rows, as districts do towns.
    is_outline = len(headings) > 5 and len(columns[used].texts) > 0.9 * len(table)
    is_outline |= {*map(str.lower, headings)} <= {"years", "persons", "number"}  # units
    if not (asked or is_outline) and (len(headings) > 1 or not is_heading[0]):
        answers = [offer(quoted(e), where={BLOCK: e}) for e in dict.fromkeys(headings[::-1])]
        answers.insert(min(len(answers), 4), offer("all blocks", where={BLOCK: "*"}))
        problem = f"{quoted(*headings)} stand{'s' * (len(rows) == 1)} alone in a row, so "
        problem += "the table has blocks that may count the same people, or rows without values."
        raise reading.question(problem, answers, rows[0])
    reading.notice(f"Read {rows_named(rows)} as headings: {quoted(*headings)}.")
    if not asked:
        return table.without(is_heading)
    blocks = Column.of(BLOCK, text_array(["", *headings])).take(np.cumsum(is_heading))
    return table.with_columns([*table.columns, blocks]).without(is_heading)


def _words(cell: str) -> str:
    return "" if is_number(cell) or is_mark(cell) else cell


def filled_down(cells: Cells) -> Cells:
    """Empty cells at the start of a row take the text above them, as in a pivot table."""
    leading = np.ones(len(cells), bool)
    columns = []
    for column in cells.columns:
        leading &= column.empty()
        above = np.maximum.accumulate(np.where(leading, 0, np.arange(len(cells))))
        columns.append(column.take(above))
    return cells.with_columns(columns)


def with_labels_written_once(cells: Cells, reading: Reading) -> Cells:
    """Fills down unasked where labels head blocks, in which the labels of the next column recur."""
    leading, depth = np.ones(len(cells), bool), 0
    for column in cells.columns[:-2]:
        leading = leading & column.empty()
        if not column.at(0) or 2 * leading.sum() < len(cells) - 1 or _holds_counts(column):
            break
        depth += 1
    if not depth:
        return cells
    filled = filled_down(cells.with_columns(cells.columns[:depth])).columns
    inner, heads = cells.columns[depth], ~cells.columns[depth - 1].empty()
    labels = [each for each in cells.columns[depth:] if not _holds_counts(each)]
    rows = group_numbers([each.codes for each in (*filled, *labels)], len(cells))
    is_regular = heads.sum() > 1 and len(inner.texts) < len(cells) and rows.max() + 1 == len(cells)
    if _holds_counts(inner) or not is_regular:
        return cells
    named = quoted(*(each.header for each in filled))
    reading.notice(f"Repeated each label of {named} in the empty cells below it.")
    return cells.with_columns([*filled, *cells.columns[depth:]])


def _holds_counts(column: Column) -> bool:
    is_years = column.matching(r"^((19|20)\d\d)?$").all()
    return looks_numeric(column) and not (is_years or describes_rows(column.header))
