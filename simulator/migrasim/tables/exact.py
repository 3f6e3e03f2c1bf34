"""Tables that a user writes for us, such as assumptions: each column is known by its header."""

from collections.abc import Sequence
from dataclasses import replace

from migrasim.exceptions import suggest
from migrasim.tables.assembling import clean_frame, finished
from migrasim.tables.columns.counts import looks_numeric, with_numbers
from migrasim.tables.layout.finding import with_all_headers
from migrasim.tables.meaning.roles import missing_column, with_roles
from migrasim.tables.meaning.selecting import selected
from migrasim.tables.preparing import Base, loaded
from migrasim.tables.reading import Kind, quoted, reading_of
from migrasim.tables.source import Source
from migrasim.tables.table import Table


def read_exact_columns(
    source: Source,
    labels: Sequence[str],
    numbers: Sequence[str],
    required: Sequence[str],
    *,
    base: Base = None,
) -> Table:
    """Read columns of labels and of numbers row by row, with nothing summed or inferred.

    An empty number, or a dash, is NaN. A further column of numbers is refused, since it is most
    likely misspelt. A further column of text is a remark, and is left out with a notice.
    """
    kind = Kind(tuple(labels), tuple(numbers), (), required=tuple(required), signed=True)
    with reading_of(source) as reading:
        cells = with_all_headers(loaded(kind, base, reading))
        if not len(cells):
            raise reading.refusal("The table has no rows under its header.")
        cells = with_roles(cells, None, kind, reading)
        cells = selected(cells, list(reading.mapping.where), reading)
        for role in (each for each in required if not cells.get(each)):
            raise missing_column(role, cells, reading)
        for column in (each for each in cells.columns if not (each.role or each.empty().all())):
            if looks_numeric(column):
                problem = f"The column {quoted(column.header)} is not known."
                raise reading.refusal(problem, suggest(column.header, kind.roles))
            reading.notice(f"The column {quoted(column.header)} is not used.")
        silent = {each.role: each.matching("^[-–—]?$") for each in cells.having(numbers)}
        data = {each.role: each.strings() for each in cells.having(labels)}
        # One at a time, so that each column still sees the decimal marks of all the others.
        for role in (each.role for each in cells.having(numbers)):
            read = with_numbers(cells, replace(kind, numbers=(role,)), reading)
            data |= {each.role: each.floats() for each in read.having([role])}
        frame = clean_frame(data, cells)
        return finished(frame.assign(**{k: frame[k].mask(v) for k, v in silent.items()}), reading)


def headers_of(source: Source) -> set[str]:
    """Return a table's headers in lower case, with the names that its mapping gives to columns."""
    with reading_of(source) as reading:
        kind = Kind(("place", "variant"), ("count", "added"), signed=True)
        cells = with_all_headers(loaded(kind, None, reading))
        return {each.header.strip().casefold() for each in cells.columns} | {
            *reading.mapping.columns
        }
