"""Looking up one agent among the events so far."""

import datetime as dt
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from migrasim.arrays import Bools, Ints
from migrasim.errors import Fault, InputError
from migrasim.results.trajectories import COLUMNS, EVENTS, Events, trajectory_table
from migrasim.scenario.loading import Scenario


@dataclass(frozen=True, eq=False)
class Person:
    """An agent as they are today, or as they were on the day they left."""

    number: int
    present: bool
    nationality: str
    cohort: str
    place: str
    history: pd.DataFrame = field(repr=False)
    """Their rows of the trajectories so far, with any further attributes."""


def find_person(number: int, events: Events, scenario: Scenario, today: dt.date) -> Person:
    first_stock = scenario.resolved.model.stock
    first, stop = np.searchsorted(events["agent"], [number, number + 1])
    own = {name: column[first:stop] for name, column in events.items()}
    residents = int(scenario.resolved.model.group_sizes.sum())
    if 0 <= number < residents:
        start = first_mornings(np.array([number]), first_stock)
        own = {name: np.append(start[name], column) for name, column in own.items()}
    elif first == stop:
        mend = f"The {residents:,} people of the first morning count from 0; "
        mend += "the trajectories have the numbers of newcomers."
        raise InputError(Fault(f"There is no agent {number} by {today}.", mend=mend))
    history = trajectory_table(own, scenario.resolved.labels, scenario.start)
    last = history.iloc[-1]
    present = last["event"] != "exit"
    return Person(number, present, last["nationality"], last["cohort"], last["place"], history)


def someone(
    event: str, events: Events, first_stock: Ints, chosen_groups: Bools, rng: np.random.Generator
) -> int | None:
    """The agent of a random event of this kind in the chosen groups; None if there was none."""
    if event == "start":
        agents = np.flatnonzero(np.repeat(chosen_groups, first_stock.sum(axis=1)))
    else:
        fits = (events["event"] == EVENTS.index(event)) & chosen_groups[events["group"]]
        agents = events["agent"][fits]
    return int(rng.choice(agents)) if len(agents) else None


def first_mornings(agents: Ints, first_stock: Ints) -> Events:
    """The `start` events of some of the agents who were there on the first morning."""
    cells = np.searchsorted(np.cumsum(first_stock, dtype=np.int64), agents, side="right")
    groups, places = np.divmod(cells, first_stock.shape[1])
    starts: tuple[Ints | int, ...] = (agents, 0, EVENTS.index("start"), groups, places)
    return {
        name: np.broadcast_to(column, len(agents)).astype(dtype)
        for (name, dtype), column in zip(COLUMNS.items(), starts, strict=True)
    }
