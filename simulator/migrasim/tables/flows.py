"""Tables of arrivals and exits by period, which may be published in several files."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Literal

import numpy as np
import pandas as pd

from migrasim.arrays import Floats
from migrasim.exceptions import Fault, Faults, InputError, listed, nearest
from migrasim.tables.assembling import detail_rows, finished, frame_by_keys
from migrasim.tables.cells import Cells
from migrasim.tables.columns import unknown
from migrasim.tables.columns.periods import Days, check_overlaps, periods
from migrasim.tables.meaning.directions import with_directions, without_stayers
from migrasim.tables.preparing import Base, prepared
from migrasim.tables.reading import DIRECTIONS, TIMES, Kind, Reading, counted, quoted
from migrasim.tables.source import Source
from migrasim.tables.table import Table
from migrasim.tables.trials import read_by_trial
from migrasim.tables.values.labels import folded

_FLOWS = Kind(("nationality", "cohort", "place"), (*DIRECTIONS, "count"), TIMES, ("flow",))
_MOST_COMPARED = 300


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
    reader = partial(_one_table, direction, base)
    if isinstance(source, str) or not isinstance(source, Sequence):
        return source if isinstance(source, Table) else read_by_trial(source, reader)
    faults, tables = Faults(), []
    for each in source:
        with faults.gathered():
            tables.append(each if isinstance(each, Table) else read_by_trial(each, reader))
    faults.raise_any()
    return joined_flows(tables)


def _one_table(direction: str | None, base: Base, reading: Reading) -> Table:
    cells = with_directions(prepared(_FLOWS, base, reading), direction, reading)
    cells = detail_rows(without_stayers(cells, reading), _FLOWS, True, True, reading)
    cells = unknown.with_undated_spread(cells, _FLOWS, reading)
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
    no_rows = {role: frame.pop(name) == 0 for role, name in zip(values, given, strict=False)}
    absent = {role: (rows & frame[role].notna()).to_numpy() for role, rows in no_rows.items()}
    return replace(finished(frame, reading), absent=absent)


def _flow_values(start: Days, cells: Cells, reading: Reading) -> dict[str, Floats]:
    """A direction without any number in a period is not known there."""
    flow, values = cells.get("flow"), {}
    columns = cells.having(_FLOWS.numbers)
    counts = {each.role: unknown.known_counts(each, cells, _FLOWS, reading) for each in columns}
    for role in DIRECTIONS:
        if role not in (flow.distinct() if flow else counts):
            continue
        column = cells["count" if flow else role]
        own = flow.matching(role) if flow else np.ones(len(cells), bool)
        values[role] = np.where(own, counts[column.role], 0)
        unknown.check_no_running_totals(start, values[role], column, reading)
        values[role][unknown.not_yet_reported(start, values[role], column, reading)] = np.nan
        given = own & ~np.isnan(column.floats())
        if not given.all() and (lacking := ~np.isin(start, np.unique(start[given]))).any():
            values[role][lacking] = np.nan
            if len(days := np.setdiff1d(start[lacking], start[own])):
                periods_lacking = f"{counted(len(days), 'period')}, from {days[0]}"
                reading.notice(f"No row has {role} in {periods_lacking}, so they are not known.")
    return values


def joined_flows(tables: list[Table]) -> Table:
    if not tables:
        raise InputError("The list of tables is empty.")
    keys = _keys(tables[0])
    for at, table in enumerate(tables[1:], 1):
        if _keys(table) != keys:
            problem = f"It is by {listed(_keys(table))}, but {tables[0].name} by {listed(keys)}."
            mend = "Add what one lacks with `fixed`, or sum over it with `columns: {KEY: none}`."
            raise InputError(Fault(problem, table.name, mend=mend))
        for key in keys[2:]:
            tables[at] = _spelt_as_before(tables[at], key, tables[:at])
    rows = pd.concat([each.frame for each in tables], keys=range(len(tables)))
    _check_periods(rows, tables)
    name = listed(dict.fromkeys(each.name for each in tables), 3)
    notices = [notice for each in tables for notice in each.notices]
    groups = rows.groupby(keys, sort=False).ngroup().to_numpy()
    frame = rows[keys].drop_duplicates().reset_index(drop=True)
    spans, absent = [], {}
    for direction in filter(rows.__contains__, DIRECTIONS):
        own = np.concatenate([np.full(len(each.frame), direction in each.frame) for each in tables])
        absences = [e.absent.get(direction, np.zeros(len(e.frame), bool)) for e in tables]
        own &= ~np.concatenate(absences)
        # An unknown count gives way to another table's number.
        given = own & rows[direction].notna().to_numpy()
        for at, row in rows.index[given][rows[given].duplicated(keys)][:1]:
            problem = f"An earlier table gives these {direction} too, so they would count twice."
            raise InputError(tables[at].fault(row, problem, "Leave one out with `where`."))
        covered = frame["start"].isin(rows["start"][own].unique()).to_numpy()
        counts = np.where(covered, 0.0, np.nan)
        counts[groups[own]] = np.nan
        counts[groups[given]] = rows[direction].to_numpy()[given]
        frame[direction] = counts
        absent[direction] = covered & (np.bincount(groups, own) == 0)
        spans.append(frame["start"][covered])
        if len(lacking := frame["start"][~covered].unique()):
            when = f"{counted(len(lacking), 'period')}, from {lacking.min():%Y-%m-%d}"
            notices.append(f"{name}: No table has {direction} for {when}, so they are not known.")
    if max(span.min() for span in spans) > min(span.max() for span in spans):
        raise InputError(Fault("The arrivals and the exits share no period.", name))
    line = " ".join(f"{each.reading}." for each in tables)
    roles = {header: role for each in tables for header, role in each.roles.items()}
    # Files of arrivals and of exits often share the header of their numbers.
    for header in roles:
        taken = filter(None, (each.roles.get(header) for each in tables))
        roles[header] = " and ".join(dict.fromkeys(taken))
    return Table(frame, name, notices, line, row_word="", roles=roles, absent=absent)


def _keys(table: Table) -> list[str]:
    return [column for column in table.frame if column not in DIRECTIONS]


def _spelt_as_before(table: Table, key: str, earlier: list[Table]) -> Table:
    """A label may be new, unless it looks like one that this table lacks."""
    known = list(dict.fromkeys(label for each in earlier for label in each.frame[key].unique()))
    own = table.frame[key].drop_duplicates()
    old_forms, own_forms = set(map(folded, known)), set(map(folded, own))
    new = own[[folded(label) not in old_forms for label in own]]
    lacking = [label for label in known if folded(label) not in own_forms]
    for row, label in new.head(_MOST_COMPARED).items():
        is_code = any(map(str.isdigit, label))
        match = None if is_code else nearest(label, lacking[:_MOST_COMPARED], 0.8)
        if match or len(new) == len(own) > 2:
            problem = f"The {key} {quoted(label)} is not in {earlier[0].name}."
            hint = f"Did you mean '{match}'?" if match else f"That has {quoted(*known[:3])}."
            raise InputError(table.fault(row, problem, f"{hint} `labels` can rename it."))
    table = table.aligned(key, [*known, *new], earlier[0].name)
    if len(new) and lacking:
        notice = f"{table.name}: It has the {key} {quoted(*new)} and lacks {quoted(*lacking)}, "
        notice += "unlike the tables before it. If some are the same, rename them with `labels`."
        table = replace(table, notices=[*table.notices, notice])
    return table


def _check_periods(rows: pd.DataFrame, tables: list[Table]) -> None:
    periods = rows[["start", "end"]].drop_duplicates().sort_values(["start", "end"])
    start, end = (periods[edge].to_numpy("datetime64[D]") for edge in ("start", "end"))
    for at in np.flatnonzero(start[1:] <= end[:-1])[:1]:
        (one, _), (other, row) = periods.index[at : at + 2]
        first = f"{start[at]} to {end[at]} in {tables[one].name}"
        problem = f"The period {start[at + 1]} to {end[at + 1]} overlaps {first}."
        raise InputError(tables[other].fault(row, problem, "Leave one out with `where`."))
