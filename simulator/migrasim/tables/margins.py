"""Tables of each place's moves in and out."""

from migrasim.exceptions import InputError
from migrasim.tables.assembling import detail_rows, finished, frame_by_keys
from migrasim.tables.columns.counts import check_known
from migrasim.tables.kinds import Kind
from migrasim.tables.meaning.merging import check_one_time
from migrasim.tables.preparing import loaded, prepared
from migrasim.tables.reading import reading_of
from migrasim.tables.source import Source
from migrasim.tables.table import Table
from migrasim.tables.values.names import names_any

_SIDES = ("moves_out", "moves_in")
_MARGINS = Kind(("place",), _SIDES, required=("place", *_SIDES))


def holds_margins(source: Source) -> bool:
    with reading_of(source) as reading:
        try:
            headers = [column.header for column in loaded(_MARGINS, None, reading).columns]
        except InputError:
            return False
    return any(names_any(header, _SIDES) for header in (*reading.mapping.columns, *headers))


def read_margins(source: Source) -> Table:
    """`place`, `moves_out` and `moves_in`."""
    with reading_of(source) as reading:
        cells = detail_rows(prepared(_MARGINS, None, reading), _MARGINS, False, True, reading)
        check_one_time(cells, _MARGINS.times, reading)
        for side in _SIDES:
            check_known(cells[side], cells, reading)
        values = {side: cells[side].floats() for side in _SIDES}
        return finished(frame_by_keys({}, values, cells, _MARGINS, True, reading), reading)
