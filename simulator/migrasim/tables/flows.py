"""Tables of arrivals and exits by period."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from migrasim.arrays import Floats
from migrasim.errors import Faults
from migrasim.tables.assembling import detail_rows, finished, frame_by_keys
from migrasim.tables.cells import Cells
from migrasim.tables.columns.counts import withheld_cells
from migrasim.tables.columns.periods import Days, check_overlaps, periods
from migrasim.tables.joining import joined_flows
from migrasim.tables.kinds import TIMES, Kind
from migrasim.tables.meaning.roles import missing_column
from migrasim.tables.preparing import Base, prepared
from migrasim.tables.reading import Reading, counted, quoted, reading_of
from migrasim.tables.source import Source
from migrasim.tables.table import Table
from migrasim.tables.values.names import direction

_DIRECTIONS = ("arrivals", "exits")
_FLOWS = Kind(("nationality", "cohort", "place"), (*_DIRECTIONS, "count"), TIMES, ("flow",))


def read_flows(source: Source | Sequence[Source], *, base: Base = None) -> Table:
    """`start`, `end` (inclusive), any of `nationality`, `cohort`, `place`; `arrivals`, `exits`.

    A list of tables is joined: one for each year, say, or one for each direction.
    """
    if isinstance(source, str) or not isinstance(source, Sequence):
        return _one_table(source, base)
    faults, tables = Faults(), []
    for each in source:
        with faults.gathered():
            tables.append(_one_table(each, base))
    faults.raise_any()
    return joined_flows(tables)


def _one_table(source: Source, base: Base) -> Table:
    with reading_of(source) as reading:
        cells = _with_directions(prepared(_FLOWS, base, reading), reading)
        cells = detail_rows(cells, _FLOWS, True, True, reading)
        start, end = periods(cells, reading, by_spacing=True)
        check_overlaps(start, end, np.zeros(len(cells), int), cells, reading)
        fate = "not known to be zero, but counted as nobody, so sums are too low"
        columns = cells.having(_FLOWS.numbers)
        unknown = np.all([withheld_cells(each, cells, fate, reading) for each in columns], axis=0)
        unseen = ~np.isin(start, start[~unknown]) if unknown.any() else unknown
        if unseen.any():
            count = counted(len(np.unique(start[unseen])), "period")
            reading.notice(f"Left out {count} without any number, from {start[unseen].min()}.")
            cells, start, end = cells.without(unseen), start[~unseen], end[~unseen]
        _notice_lone_directions(start, cells, reading)
        data = {"start": start, "end": end}
        return finished(
            frame_by_keys(data, _flow_values(cells), cells, _FLOWS, True, reading), reading
        )


def _with_directions(cells: Cells, reading: Reading) -> Cells:
    """Flows come as a column for each direction, or as `count` with the direction in `flow`."""
    if cells.having(_DIRECTIONS):
        return cells.with_columns(
            replace(column, role="") if column.role in ("flow", "count") else column
            for column in cells.columns
        )
    flow = cells.get("flow")
    if not flow or not cells.get("count"):
        hint = (
            "The same goes for exits. With a column for each nationality, place or period, "
            "say `wide: {key: nationality, value: arrivals}`."
        )
        if count := cells.get("count"):
            raise reading.refusal(
                f"The table does not say whether {quoted(count.header)} holds arrivals or exits.",
                f"To say so, {reading.option('fixed: {flow: arrivals}')}. With a column for each "
                "nationality or place, add `wide: nationality` or `wide: place`.",
            )
        raise missing_column("arrivals", cells, reading, hint)
    directions = []
    for text in flow.distinct():
        if (found := direction(text)) not in _DIRECTIONS:
            setting = f"labels: {{flow: {{{text}: arrivals}}}}"
            raise reading.refusal(
                f"{quoted(text)} in {quoted(flow.header)} is neither arrivals nor exits.",
                f"Leave it out with `where`, or {reading.option(setting)}.",
            )
        directions.append(str(found))
    return cells.with_column(flow, flow.relabelled(directions))


def _notice_lone_directions(start: Days, cells: Cells, reading: Reading) -> None:
    if flow := cells.get("flow"):
        for role in flow.distinct():
            if len(lacking := np.setdiff1d(start, start[flow.matching(role)])):
                reading.notice(
                    f"No row has {role} in {counted(len(lacking), 'period')}, from {lacking[0]}, "
                    "so they count as nobody."
                )


def _flow_values(cells: Cells) -> dict[str, Floats]:
    if not (flow := cells.get("flow")):
        return {column.role: np.nan_to_num(column.floats()) for column in cells.having(_DIRECTIONS)}
    counts = np.nan_to_num(cells["count"].floats())
    return {role: counts * flow.matching(role) for role in _DIRECTIONS if role in flow.distinct()}
