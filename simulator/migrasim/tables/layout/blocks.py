"""Labels that are given once for several rows: as headings, or as in a pivot table."""

import numpy as np

from migrasim.arrays import Ints
from migrasim.tables.cells import Cells, Column, group_numbers, text_array
from migrasim.tables.columns.counts import looks_numeric
from migrasim.tables.kinds import TABLE_NUMBER, Kind
from migrasim.tables.layout.headers import is_mark, is_number
from migrasim.tables.layout.levels import role_of
from migrasim.tables.questions import Answer
from migrasim.tables.reading import Reading, quoted, rows_named
from migrasim.tables.values.labels import folded
from migrasim.tables.values.names import describes_rows

BLOCK = "block"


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
    if not asked and (len(headings) > 1 or not is_heading[0]):
        answers = [
            Answer(quoted(e), None, {"where": {BLOCK: e}}) for e in dict.fromkeys(headings[::-1])
        ]
        answers.insert(min(len(answers), 4), Answer("all blocks", None, {"where": {BLOCK: "*"}}))
        raise reading.question(
            f"{quoted(*headings)} {'stand' if len(rows) > 1 else 'stands'} alone in a row, so the "
            "table has blocks that may count the same people, or rows that lack their values.",
            answers,
            rows[0],
        )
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
    reading.notice(
        f"Repeated each label of {quoted(*(each.header for each in filled))} in the empty cells "
        "below it."
    )
    return cells.with_columns([*filled, *cells.columns[depth:]])


def _holds_counts(column: Column) -> bool:
    is_years = column.matching(r"^((19|20)\d\d)?$").all()
    return looks_numeric(column) and not (is_years or describes_rows(column.header))
