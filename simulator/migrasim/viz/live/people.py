"""Look up single agents among the events of a run that is under way."""

import datetime as dt
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from migrasim.arrays import Bools, Ints
from migrasim.exceptions import Fault, InputError
from migrasim.model.processes import EVENTS
from migrasim.results.trajectories import COLUMNS, RELATIONS, Events, trajectory_table
from migrasim.scenario.loading import Scenario

ENDINGS = ("exit", "death", "death_abroad")


@dataclass(frozen=True, eq=False)
class Person:
    """An agent as they are today, or as they were on the day they left or died."""

    number: int
    present: bool
    nationality: str
    cohort: str
    place: str
    history: pd.DataFrame = field(repr=False)
    """Their rows of the trajectories so far, with any further attributes."""
    mother: int | None = None
    """Her number, for somebody who was born during the run."""
    children: tuple[int, ...] = ()
    """The numbers of those born to them so far, the eldest first."""
    sponsor: int | None = None
    """The number of the person whom they joined, for a relative."""


def find_person(number: int, events: Events, scenario: Scenario, today: dt.date) -> Person:
    """Return the agent with this number, or raise an `InputError` if there is none yet."""
    first_stock = scenario.resolved.model.stock
    first, stop = np.searchsorted(events["agent"], [number, number + 1])
    own = {name: column[first:stop] for name, column in events.items()}
    residents = int(scenario.resolved.model.group_sizes.sum())
    if 0 <= number < residents:
        start = start_events(np.array([number]), first_stock) | dict.fromkeys(
            RELATIONS, np.array([-1])
        )
        own = {name: np.append(start[name], column) for name, column in own.items()}
    elif first == stop:
        mend = f"The {residents:,} people of the first morning count from 0; "
        mend += "the trajectories have the numbers of newcomers."
        raise InputError(Fault(f"There is no agent {number} by {today}.", mend=mend))
    history = trajectory_table(
        own, scenario.resolved.labels, scenario.start, scenario.resolved.model.events
    )
    last = history.iloc[-1]
    labels = (last["nationality"], last["cohort"], last["place"])
    return Person(
        number,
        last["event"] not in ENDINGS,
        *labels,
        history,
        *_mother_and_children(number, own, events),
        int(own["sponsor"][0]) if "sponsor" in own and own["sponsor"][0] >= 0 else None,
    )


def _mother_and_children(
    number: int, own: Events, events: Events
) -> tuple[int | None, tuple[int, ...]]:
    if "mother" not in events:
        return None, ()
    born = np.flatnonzero((events["mother"] == number) & (events["event"] == EVENTS.index("birth")))
    children = events["agent"][born[np.argsort(events["day"][born], kind="stable")]]
    return (int(own["mother"][0]) if own["mother"][0] >= 0 else None), tuple(children.tolist())


def random_agent(
    event: int, events: Events, first_stock: Ints, chosen_cells: Bools, rng: np.random.Generator
) -> int | None:
    """Return the agent of a random event with this number in the chosen cells, or None."""
    if event == EVENTS.index("start"):
        agents = np.flatnonzero(np.repeat(chosen_cells, first_stock.ravel()))
    else:
        fits = chosen_cells[events["group"], events["place"]]
        agents = events["agent"][fits & (events["event"] == event)]
    return int(rng.choice(agents)) if len(agents) else None


def start_events(agents: Ints, first_stock: Ints) -> Events:
    """Return the `start` events of the given agents, who belong to the initial population."""
    cells = np.searchsorted(np.cumsum(first_stock, dtype=np.int64), agents, side="right")
    groups, places = np.divmod(cells, first_stock.shape[1])
    starts: tuple[Ints | int, ...] = (agents, 0, EVENTS.index("start"), groups, places)
    return {
        name: np.broadcast_to(column, len(agents)).astype(dtype)
        for (name, dtype), column in zip(COLUMNS.items(), starts, strict=True)
    }
