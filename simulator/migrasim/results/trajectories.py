"""Every agent's events."""

import datetime as dt
from typing import TypeAlias

import numpy as np
import pandas as pd

from migrasim.arrays import Ints, Records
from migrasim.engine.pools.agents import SERIAL_BITS
from migrasim.engine.pools.model import POOLS_PER_GROUP
from migrasim.engine.processes import PROCESSES
from migrasim.limits import require_memory
from migrasim.scenario.people.labels import Labels

EVENTS = (*(process.event for process in PROCESSES), "start")
"""The engine's processes in their order, then the event of being there on the first morning."""

COLUMNS = {"agent": "<i8", "day": "<i4", "event": "i1", "group": "<i4", "place": "<i4"}
Events: TypeAlias = dict[str, Ints]
"""The columns above, sorted by agent and then time, without the `start` events."""

_NEWCOMER_BLOCK = 10**10


def numbered_events(log: Records, labels: Labels, group_sizes: Ints) -> Events:
    """The engine's log, with a number for each agent that no shock changes.

    Those of the first morning count from 0, by group and then place. Newcomers count within a
    block that belongs to the group they arrived in.
    """
    pool, serial = log["person"] >> SERIAL_BITS, log["person"] & (2**SERIAL_BITS - 1)
    sizes = np.zeros(len(group_sizes) * POOLS_PER_GROUP, np.int64)
    sizes[::POOLS_PER_GROUP] = group_sizes
    # Outsiders come last, so that their coming renumbers nobody.
    ranks = np.argsort(np.argsort(labels.is_outsider.repeat(POOLS_PER_GROUP), kind="stable"))
    firsts, newcomers = np.cumsum(sizes) - sizes, (ranks + 1) * _NEWCOMER_BLOCK - sizes
    agent = serial + np.where(serial < sizes[pool], firsts[pool], newcomers[pool])
    order = np.argsort(agent, kind="stable")
    columns = (agent, log["day"], log["process"], log["group"], log["place"])
    return {
        name: column[order].astype(dtype, copy=False)
        for (name, dtype), column in zip(COLUMNS.items(), columns, strict=True)
    }


def with_starts(events: Events, first_stock: Ints) -> Events:
    """The events with a `start` ahead of them for each agent of the first morning."""
    agents = int(first_stock.sum())
    rows = agents + len(events["agent"])
    require_memory(70 * rows, f"Trajectories of {rows:,} rows")
    groups, places = np.nonzero(first_stock)
    counts = first_stock[groups, places]
    starts = {
        "agent": np.arange(agents),
        "day": 0,
        "event": EVENTS.index("start"),
        "group": groups.astype(np.int32).repeat(counts),
        "place": places.astype(np.int32).repeat(counts),
    }
    is_start = np.ones(rows, bool)
    is_start[np.arange(rows - agents) + np.minimum(events["agent"] + 1, agents)] = False
    start_rows, event_rows = np.flatnonzero(is_start), np.flatnonzero(~is_start)
    merged = {name: np.empty(rows, dtype) for name, dtype in COLUMNS.items()}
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
    return pd.DataFrame(columns | attributes, copy=False)
