"""Flows that are published in several files: by year, or arrivals apart from exits."""

from dataclasses import replace

import numpy as np
import pandas as pd

from migrasim.exceptions import Fault, InputError, listed, nearest
from migrasim.tables.kinds import DIRECTIONS
from migrasim.tables.reading import counted, quoted
from migrasim.tables.table import Table
from migrasim.tables.values.labels import folded

_MOST_COMPARED = 300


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
        own &= ~np.concatenate(
            [each.absent.get(direction, np.zeros(len(each.frame), bool)) for each in tables]
        )
        # An unknown count gives way to another table's number.
        given = own & rows[direction].notna().to_numpy()
        _check_once(rows[given], keys, direction, tables)
        covered = frame["start"].isin(rows["start"][own].unique()).to_numpy()
        counts = np.where(covered, 0.0, np.nan)
        counts[groups[own]] = np.nan
        counts[groups[given]] = rows[direction].to_numpy()[given]
        frame[direction] = counts
        absent[direction] = covered & (np.bincount(groups, own) == 0)
        spans.append(frame["start"][covered])
        if len(lacking := frame["start"][~covered].unique()):
            notices.append(
                f"{name}: No table has {direction} for {counted(len(lacking), 'period')}, from "
                f"{lacking.min():%Y-%m-%d}, so they are not known."
            )
    if max(span.min() for span in spans) > min(span.max() for span in spans):
        raise InputError(Fault("The arrivals and the exits share no period.", name))
    line = " ".join(f"{each.reading}." for each in tables)
    roles = {header: role for each in tables for header, role in each.roles.items()}
    # Files of arrivals and of exits often share the header of their numbers.
    for header in roles:
        roles[header] = " and ".join(
            dict.fromkeys(filter(None, (t.roles.get(header) for t in tables)))
        )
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
        notice = (
            f"{table.name}: It has the {key} {quoted(*new)} and lacks {quoted(*lacking)}, unlike "
            "the tables before it. If some are the same, rename them with `labels`."
        )
        table = replace(table, notices=[*table.notices, notice])
    return table


def _check_periods(rows: pd.DataFrame, tables: list[Table]) -> None:
    periods = rows[["start", "end"]].drop_duplicates().sort_values(["start", "end"])
    start, end = (periods[edge].to_numpy("datetime64[D]") for edge in ("start", "end"))
    for at in np.flatnonzero(start[1:] <= end[:-1])[:1]:
        (one, _), (other, row) = periods.index[at : at + 2]
        problem = (
            f"The period {start[at + 1]} to {end[at + 1]} overlaps {start[at]} to {end[at]} in "
            f"{tables[one].name}."
        )
        raise InputError(tables[other].fault(row, problem, "Leave one out with `where`."))


def _check_once(rows: pd.DataFrame, keys: list[str], direction: str, tables: list[Table]) -> None:
    for number, row in rows.index[rows.duplicated(keys)][:1]:
        problem = f"An earlier table gives these {direction} too, so they would count twice."
        raise InputError(tables[number].fault(row, problem, "Leave one out with `where`."))
