"""Every agent's events."""

import datetime as dt
from typing import TypeAlias

import numpy as np
import pandas as pd

from migrasim.arrays import Ints, Records
from migrasim.engines.individuals.actors import NEWCOMER
from migrasim.engines.individuals.model import LifeModel
from migrasim.engines.kernels import AnyModel
from migrasim.engines.pools.agents import SERIAL_BITS
from migrasim.engines.pools.model import POOLS_PER_GROUP
from migrasim.limits import require_memory
from migrasim.model.dimensions import Labels
from migrasim.model.processes import PROCESSES

EVENTS = (*(process.event for process in PROCESSES if process.event), "start")
"""The engine's processes in their order, then the event of being there on the first morning."""

COLUMNS = {"agent": "<i8", "day": "<i4", "event": "i1", "group": "<i4", "place": "<i4"}
Events: TypeAlias = dict[str, Ints]
"""The columns above, sorted by agent and then time, without the `start` events. With births
there is a `mother` too, which is -1 but in the events of those born during the run."""

_NEWCOMER_BLOCK = 10**10


def numbered_events(log: Records, labels: Labels, model: AnyModel) -> Events:
    """The engine's log, with a number for each agent that no shock changes.

    Those of the first morning count from 0, by group and then place.
    """
    if isinstance(model, LifeModel):
        order = np.argsort(log["person"], kind="stable")
        numbers = _by_address(log, order)
    else:
        agent = _by_pool(log, labels, model.group_sizes)
        order = np.argsort(agent, kind="stable")
        numbers = {"agent": agent[order]}
    fields = {"day": "day", "event": "process", "group": "group", "place": "place"}
    columns = {name: log[field][order].astype(COLUMNS[name]) for name, field in fields.items()}
    return {"agent": numbers.pop("agent")} | columns | numbers


def _by_address(log: Records, order: Ints) -> Events:
    """Newcomers' addresses, cut to the 15 digits that spreadsheets keep, and then kept apart."""
    person = log["person"][order]
    is_first = np.diff(person, prepend=-1) != 0
    people, own = person[is_first], np.cumsum(is_first) - 1
    cut = np.where(people >= NEWCOMER, _NEWCOMER_BLOCK + ((people - NEWCOMER) >> 13), people)
    numbers = np.maximum.accumulate(cut - np.arange(len(cut))) + np.arange(len(cut))
    if "mother" not in (log.dtype.names or ()):
        return {"agent": numbers[own]}
    mothers = log["mother"][order[is_first]]
    is_newcomer = mothers >= NEWCOMER
    mothers[is_newcomer] = numbers[np.searchsorted(people, mothers[is_newcomer])]
    return {"agent": numbers[own], "mother": mothers[own]}


def _by_pool(log: Records, labels: Labels, group_sizes: Ints) -> Ints:
    """Newcomers count within a block that belongs to the group they arrived in."""
    sizes = np.zeros(len(group_sizes) * POOLS_PER_GROUP, np.int64)
    sizes[::POOLS_PER_GROUP] = group_sizes
    # Outsiders come last, so that their coming renumbers nobody.
    ranks = np.argsort(np.argsort(labels.is_outsider.repeat(POOLS_PER_GROUP), kind="stable"))
    firsts, newcomers = np.cumsum(sizes) - sizes, (ranks + 1) * _NEWCOMER_BLOCK - sizes
    numbers = log["person"] & (2**SERIAL_BITS - 1)
    pool = log["person"] >> SERIAL_BITS
    pool += len(sizes) * (numbers >= sizes[pool])
    numbers += np.concatenate([firsts, newcomers])[pool]
    return numbers


def with_starts(events: Events, first_stock: Ints) -> Events:
    """The events with a `start` ahead of them for each agent of the first morning."""
    agents = int(first_stock.sum())
    rows = agents + len(events["agent"])
    require_memory(70 * rows, f"Trajectories of {rows:,} rows")
    groups, places = np.nonzero(first_stock)
    counts = first_stock[groups, places]
    starts: dict[str, Ints | int] = {
        "agent": np.arange(agents),
        "day": 0,
        "mother": -1,
        "event": EVENTS.index("start"),
        "group": groups.astype(np.int32).repeat(counts),
        "place": places.astype(np.int32).repeat(counts),
    }
    is_start = np.ones(rows, bool)
    is_start[np.arange(rows - agents) + np.minimum(events["agent"] + 1, agents)] = False
    start_rows, event_rows = np.flatnonzero(is_start), np.flatnonzero(~is_start)
    merged = {name: np.empty(rows, column.dtype) for name, column in events.items()}
    for name, column in merged.items():
        column[start_rows], column[event_rows] = starts[name], events[name]
    return merged


def trajectory_table(events: Events, labels: Labels, start: dt.date) -> pd.DataFrame:
    def of_group(key: str) -> pd.Categorical:
        names = labels.dimensions[key]
        codes = labels.group_coding([key]).codes.astype(np.min_scalar_type(-len(names) - 1))
        return pd.Categorical.from_codes(codes[events["group"]], names, validate=False)

    dates = np.datetime64(start) + np.arange(events["day"].max(initial=0) + 1)
    columns = {
        "agent": events["agent"],
        "date": dates.astype("datetime64[s]")[events["day"]],
        "event": pd.Categorical.from_codes(events["event"], EVENTS),
        "nationality": of_group("nationality"),
        "cohort": of_group("cohort"),
        "place": pd.Categorical.from_codes(events["place"], labels.place_names),
    }
    attributes = {key: of_group(key) for key in list(labels.dimensions)[2:]}
    if "mother" in events:
        attributes["mother"] = pd.arrays.IntegerArray(events["mother"], events["mother"] < 0)
    return pd.DataFrame(columns | attributes, copy=False)
