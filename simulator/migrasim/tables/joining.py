"""Flows that are published in several files: by year, or arrivals apart from exits."""

from dataclasses import replace

import numpy as np
import pandas as pd

from migrasim.errors import Fault, InputError, listed, nearest
from migrasim.tables.reading import counted, quoted
from migrasim.tables.table import Table
from migrasim.tables.values.labels import folded

_DIRECTIONS = ("arrivals", "exits")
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
    directions = [direction for direction in _DIRECTIONS if direction in rows]
    _check_periods(rows, tables)
    for direction in directions:
        _check_once(rows.dropna(subset=direction), keys, direction, tables)
    name = listed(dict.fromkeys(each.name for each in tables), 3)
    notices = [notice for each in tables for notice in each.notices]
    spans = [rows["start"][rows[direction].notna()] for direction in directions]
    common = rows["start"].between(max(map(min, spans)), min(map(max, spans)))
    if not common.any():
        raise InputError(Fault("The arrivals and the exits share no period.", name))
    if not common.all():
        lone = counted(rows["start"][~common].nunique(), "period")
        notices.append(f"{name}: Left out {lone} with only one of arrivals and exits.")
    frame = rows[common].groupby(keys, sort=False, as_index=False)[directions].sum()
    return Table(frame, name, notices, " ".join(f"{each.reading}." for each in tables), row_word="")


def _keys(table: Table) -> list[str]:
    return [column for column in table.frame if column not in _DIRECTIONS]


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
