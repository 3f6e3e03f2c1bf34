"""Tables of places, and of numbers by keys.

Each reader takes a path, a table mapping or a DataFrame. Relative paths start from `base`.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta

import numpy as np

from migrasim.exceptions import InputError
from migrasim.tables import assembling
from migrasim.tables.assembling import clean_frame, detail_rows, finished, frame_by_keys
from migrasim.tables.cells import Cells, group_numbers
from migrasim.tables.columns.counts import check_degrees, check_known, withheld_cells
from migrasim.tables.columns.periods import check_overlaps, period_roles, periods
from migrasim.tables.columns.unknown import known_counts
from migrasim.tables.meaning.merging import check_one_level, check_one_time, check_unique
from migrasim.tables.meaning.roles import missing_column
from migrasim.tables.meaning.selecting import is_chosen
from migrasim.tables.meaning.totals import counted_once
from migrasim.tables.preparing import Base, check_filled, loaded, prepared
from migrasim.tables.reading import REFERENCE_TIMES, TIMES, Kind, Reading, quoted, reading_of
from migrasim.tables.source import Source
from migrasim.tables.table import Table
from migrasim.tables.trials import read_by_trial
from migrasim.tables.values.names import names_any

_PLACES = Kind(("place",), ("population", "lat", "lon"), (), ("name",), ("place",), True)
_SIDES = ("moves_out", "moves_in")
_MARGINS = Kind(("place",), _SIDES, required=("place", *_SIDES))


def read_places(source: Source, *, base: Base = None) -> Table:
    """Read a list of places, without its totals.

    Args:
        source: A path, a table mapping or a DataFrame.
        base: The folder from which a relative path starts.

    Returns:
        `place`, any of `name`, `population`, `lat` and `lon`, then the other columns as text.

    Examples:
        >>> import pandas as pd
        >>> rows = pd.DataFrame({"place": ["Graz", "Linz"], "population": [300_000, 210_000]})
        >>> read_places(rows).frame["place"].tolist()
        ['Graz', 'Linz']
    """

    def reader(reading: Reading) -> Table:
        cells = prepared(_PLACES, base, reading)
        check_one_level(cells, reading)
        people = cells.get("population")
        sizes = np.nan_to_num(people.floats()) if people else None
        cells = counted_once(cells, [cells["place"]], cells.having(["name"]), sizes, reading)
        assembling.check_rows_remain(cells, reading)
        place = cells["place"]
        check_filled([place], cells, reading)
        times = [each for each in cells.columns if names_any(each.header, TIMES)]
        check_unique(group_numbers([place.codes], len(cells)), [place], times, cells, reading)
        data = {column.role: column.strings() for column in cells.having(["place", "name"])}
        for column in cells.having(_PLACES.numbers):
            check_known(column, cells, reading)
            data[column.role] = column.floats()
        check_degrees(cells, reading)
        if ("lat" in data) != ("lon" in data):
            raise missing_column("lon" if "lat" in data else "lat", cells, reading)
        data |= assembling.attribute_columns(cells, _PLACES)
        return finished(clean_frame(data, cells), reading)

    return read_by_trial(source, reader)


def read_values(
    source: Source,
    value: str,
    keys: Sequence[str],
    *,
    dated: bool = False,
    additive: bool = True,
    keep_unknown: bool = False,
    base: Base = None,
) -> Table:
    """Read one column of numbers, by whichever of some keys the table has.

    Args:
        source: A path, a table mapping or a DataFrame.
        value: The name of the column of numbers.
        keys: The names of the columns that may tell rows apart.
        dated: Whether rows have periods, which come back as `start` and `end`.
        additive: Whether rows that repeat a key are summed. If not, they are refused.
        keep_unknown: Whether an unreported cell is NaN. If not, it is 0 if additive, or refused.
        base: The folder from which a relative path starts.

    Returns:
        The keys that were found, and `value`.

    Examples:
        >>> import pandas as pd
        >>> rows = pd.DataFrame({"place": ["Graz", "Linz"], "count": [30, 21]})
        >>> read_values(rows, "count", ["place"]).frame["count"].tolist()
        [30.0, 21.0]
    """
    times = tuple(role for role in (TIMES if dated else REFERENCE_TIMES) if role not in keys)
    kind = Kind(tuple(key for key in keys if key != value), (value,), times, required=(value,))

    def reader(reading: Reading) -> Table:
        cells = detail_rows(prepared(kind, base, reading), kind, dated, additive, reading)
        if not dated:
            check_one_time(cells, kind.times, reading)
        values = {value: np.nan_to_num(cells[value].floats())}
        if additive and keep_unknown:
            values[value] = known_counts(cells[value], cells, kind, reading)
        elif additive:
            withheld_cells(cells[value], cells, "counted as nobody, so sums are too low", reading)
        elif keep_unknown:
            values[value] = cells[value].floats()
        else:
            check_known(cells[value], cells, reading)
        # Offices publish flows by the year, and a header such as "value" does not say so.
        is_vague = value == "per_day" and not re.search("(?i)day|daily|tag", cells[value].header)
        if is_vague and isinstance(reading.mapping.file, str) and not reading.has_scale:
            mend = f"If it is people a year, {reading.option('scale: 0.002738')}."
            reading.notice(f"Read {quoted(cells[value].header)} as people a day. {mend}")
        data = {}
        if dated:
            start, end = periods(cells, reading, by_spacing=False)
            series = group_numbers([key.codes for key in cells.having(keys)], len(cells))
            check_overlaps(start, end, series, cells, reading)
            data = {"start": start, "end": end}
        table = finished(frame_by_keys(data, values, cells, kind, additive, reading), reading)
        return table if dated else _with_its_date(table, cells, kind, reading)

    return read_by_trial(source, reader)


def _with_its_date(table: Table, cells: Cells, kind: Kind, reading: Reading) -> Table:
    times = cells.with_columns(cells.having(kind.times)).take([0])
    if not period_roles(times, reading):
        return table
    try:
        start, end = periods(times, Reading(reading.mapping, reading.name), by_spacing=False)
    except InputError:
        return table  # a stock needs no date, so one that is not clear is as none
    first, last = start[0].item(), end[0].item()
    if first != last:
        return replace(table, counted_within=(first, last))
    # A count on the last day of a month is of its evening.
    morrow = first + timedelta(1)
    return replace(table, date=morrow if morrow.day == 1 else first)


def read_pairs(source: Source, value: str, *, base: Base = None) -> Table:
    """Read a number for each pair of places, from a row for each pair or from a matrix.

    Args:
        source: A path, a table mapping or a DataFrame.
        value: The name of the numbers, such as `moves` or `distance`.
        base: The folder from which a relative path starts.

    Returns:
        `origin`, `destination` and `value`. Withheld cells are left out.

    Examples:
        >>> import pandas as pd
        >>> rows = pd.DataFrame({"origin": ["Graz"], "destination": "Linz", "moves": 40})
        >>> read_pairs(rows, "moves").frame["moves"].tolist()
        [40.0]
    """
    keys = ("origin", "destination")
    kind = Kind(keys, (value,), required=(*keys, value))
    additive = value != "distance"

    def reader(reading: Reading) -> Table:
        cells = detail_rows(prepared(kind, base, reading), kind, False, additive, reading)
        summable = [e.role for e in cells.having(kind.times) if is_chosen(e, cells, reading)]
        check_one_time(cells, [role for role in kind.times if role not in summable], reading)
        cells = cells.without(withheld_cells(cells[value], cells, "left out", reading))
        values = {value: cells[value].floats()}
        return finished(frame_by_keys({}, values, cells, kind, additive, reading), reading)

    return read_by_trial(source, reader)


def holds_margins(source: Source) -> bool:
    with reading_of(source) as reading:
        try:
            headers = [column.header for column in loaded(_MARGINS, None, reading).columns]
        except InputError:
            return False
    return any(names_any(header, _SIDES) for header in (*reading.mapping.columns, *headers))


def read_margins(source: Source) -> Table:
    """`place`, `moves_out` and `moves_in`."""

    def reader(reading: Reading) -> Table:
        cells = detail_rows(prepared(_MARGINS, None, reading), _MARGINS, False, True, reading)
        check_one_time(cells, _MARGINS.times, reading)
        for side in _SIDES:
            check_known(cells[side], cells, reading)
        values = {side: cells[side].floats() for side in _SIDES}
        return finished(frame_by_keys({}, values, cells, _MARGINS, True, reading), reading)

    return read_by_trial(source, reader)
