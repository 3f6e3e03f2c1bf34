"""Every agent's events."""

import datetime as dt
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd

from migrasim.arrays import Ints, Records
from migrasim.engines.protocol import Engine
from migrasim.limits import require_memory
from migrasim.model.dimensions import Labels
from migrasim.model.processes import EVENTS

COLUMNS = {"agent": "<i8", "day": "<i4", "event": "i1", "group": "<i4", "place": "<i4"}
Events: TypeAlias = dict[str, Ints]
"""The columns above, sorted by agent and then time, without the `start` events. With births
there is a `mother` too, which is -1 but in the events of those born during the run, and
with relatives likewise a `sponsor`."""
RELATIONS = ("mother", "sponsor")


def numbered_events(log: Records, engine: Engine) -> Events:
    """Return an engine's log sorted by agent, with a number for each that no shock changes.

    Those of the first morning count from 0, by group and then place.
    """
    order, numbers = engine.agent_numbers(log)
    fields = {"day": "day", "event": "process", "group": "group", "place": "place"}
    columns = {name: log[field][order].astype(COLUMNS[name]) for name, field in fields.items()}
    return {"agent": numbers.pop("agent")} | columns | numbers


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
        **dict.fromkeys(RELATIONS, -1),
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


def trajectory_table(
    events: Events, labels: Labels, start: dt.date, names: Sequence[str]
) -> pd.DataFrame:
    """Return events as a table with a date, an event and the labels of each.

    `names` are those of the model's events.
    """

    def of_group(key: str) -> pd.Categorical:
        names = labels.dimensions[key]
        codes = labels.group_coding([key]).codes.astype(np.min_scalar_type(-len(names) - 1))
        return pd.Categorical.from_codes(codes[events["group"]], names, validate=False)

    dates = np.datetime64(start) + np.arange(events["day"].max(initial=0) + 1)
    columns = {
        "agent": events["agent"],
        "date": dates.astype("datetime64[s]")[events["day"]],
        "event": pd.Categorical.from_codes(events["event"], list(names)),
        "nationality": of_group("nationality"),
        "cohort": of_group("cohort"),
        "place": pd.Categorical.from_codes(events["place"], labels.place_names),
    }
    attributes = {key: of_group(key) for key in list(labels.dimensions)[2:]}
    for name in (name for name in RELATIONS if name in events):
        attributes[name] = pd.arrays.IntegerArray(events[name], events[name] < 0)
    return pd.DataFrame(columns | attributes, copy=False)
