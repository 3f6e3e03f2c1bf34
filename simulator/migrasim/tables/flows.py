"""Tables of arrivals and exits by period."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from migrasim.arrays import Floats
from migrasim.exceptions import Faults, InputError
from migrasim.tables.assembling import detail_rows, finished, frame_by_keys
from migrasim.tables.cells import Cells
from migrasim.tables.columns.periods import Days, check_overlaps, periods
from migrasim.tables.columns.unknown import (
    check_no_running_totals,
    known_counts,
    not_yet_reported,
    with_undated_spread,
)
from migrasim.tables.joining import joined_flows
from migrasim.tables.kinds import DIRECTIONS, TIMES, Kind
from migrasim.tables.meaning.directions import with_directions, without_stayers
from migrasim.tables.preparing import Base, prepared
from migrasim.tables.reading import Reading, counted, reading_of
from migrasim.tables.source import Source
from migrasim.tables.table import Table

_FLOWS = Kind(("nationality", "cohort", "place"), (*DIRECTIONS, "count"), TIMES, ("flow",))


def read_flows(
    source: Source | Table | Sequence[Source | Table],
    *,
    direction: Literal["arrivals", "exits"] | None = None,
    base: Base = None,
) -> Table:
    """Read arrivals and exits by period. A list of sources or tables is joined into one.

    Args:
        source: A path, a table mapping or a DataFrame.
        direction: The only direction to read, which the table then need not name.
        base: The folder from which a relative path starts.

    Returns:
        `start`, `end` (inclusive), any of `nationality`, `cohort` and `place`, then `arrivals`
        and `exits`. An unknown count is NaN, and a small one that is withheld is 0.

    Examples:
        >>> import pandas as pd
        >>> rows = pd.DataFrame({"year": [2022, 2023], "count": [120, 150]})
        >>> table = read_flows(rows, direction="arrivals")
    """
    if direction not in (None, *DIRECTIONS):
        raise InputError(f"The direction is 'arrivals' or 'exits', not {direction!r}.")
    if isinstance(source, str) or not isinstance(source, Sequence):
        return source if isinstance(source, Table) else _one_table(source, direction, base)
    faults, tables = Faults(), []
    for each in source:
        with faults.gathered():
            tables.append(each if isinstance(each, Table) else _one_table(each, direction, base))
    faults.raise_any()
    return joined_flows(tables)


def _one_table(source: Source, direction: str | None, base: Base) -> Table:
    with reading_of(source) as reading:
        cells = with_directions(prepared(_FLOWS, base, reading), direction, reading)
        cells = detail_rows(without_stayers(cells, reading), _FLOWS, True, True, reading)
        cells = with_undated_spread(cells, _FLOWS, reading)
        start, end = periods(cells, reading, by_spacing=True)
        check_overlaps(start, end, np.zeros(len(cells), int), cells, reading)
        values = _flow_values(start, cells, reading)
        blank = np.all([np.isnan(each.floats()) for each in cells.having(_FLOWS.numbers)], axis=0)
        if blank.any() and (unseen := ~np.isin(start, start[~blank])).any():
            count = counted(len(np.unique(start[unseen])), "period")
            reading.notice(f"Left out {count} without any number, from {start[unseen].min()}.")
            cells, start, end = cells.without(unseen), start[~unseen], end[~unseen]
            values = {role: counts[~unseen] for role, counts in values.items()}
        flow = cells.get("flow")
        given = {f"rows of {role}": 1.0 * flow.matching(role) for role in values} if flow else {}
        period = {"start": start, "end": end}
        frame = frame_by_keys(period, values | given, cells, _FLOWS, True, reading)
        absent = {
            role: (frame.pop(name) == 0).to_numpy() & frame[role].notna().to_numpy()
            for role, name in zip(values, given, strict=False)
        }
        return replace(finished(frame, reading), absent=absent)


def _flow_values(start: Days, cells: Cells, reading: Reading) -> dict[str, Floats]:
    """A direction without any number in a period is not known there."""
    flow, values = cells.get("flow"), {}
    counts = {e.role: known_counts(e, cells, _FLOWS, reading) for e in cells.having(_FLOWS.numbers)}
    for role in DIRECTIONS:
        if role not in (flow.distinct() if flow else counts):
            continue
        column = cells["count" if flow else role]
        own = flow.matching(role) if flow else np.ones(len(cells), bool)
        values[role] = np.where(own, counts[column.role], 0)
        check_no_running_totals(start, values[role], column, reading)
        values[role][not_yet_reported(start, values[role], column, reading)] = np.nan
        given = own & ~np.isnan(column.floats())
        if not given.all() and (lacking := ~np.isin(start, np.unique(start[given]))).any():
            values[role][lacking] = np.nan
            if len(days := np.setdiff1d(start[lacking], start[own])):
                reading.notice(
                    f"No row has {role} in {counted(len(days), 'period')}, from {days[0]}, so "
                    "they are not known."
                )
    return values
