"""The engine of the central run."""

from typing import ClassVar, NoReturn

import numpy as np

from migrasim.arrays import Ints, Records
from migrasim.engines.counts.cells import ABILITIES, CellGrid
from migrasim.engines.counts.central import central_year, counters_of, stepped_years
from migrasim.engines.counts.streams import streams_of
from migrasim.engines.recording import CentralYear, Grouping
from migrasim.limits import require_memory
from migrasim.model.model import Model, Need

NO_AGENTS = "Counts have no agents. `Resolved.agent_engine` simulates some."


def central_years(model: Model) -> list[CentralYear]:
    """Return the population, rates and events of each year of `model`, projected without chance."""
    streams = streams_of(cells := CellGrid(model))
    return [central_year(cells, streams, each) for each in stepped_years(cells, streams)]


class CentralSimulation:
    """Hands out the central run, which is the same for every seed and replicate."""

    def __init__(self, model: Model, counters: Ints, grouping: Grouping) -> None:
        """Keep a finished projection's expected events, to hand them out like a simulation's.

        `counters` is shaped (kinds of event, years, groups, places), and `grouping` says which
        days, groups and places are reported together.
        """
        self.model, self.day = model, 0
        self._counters, self._grouping = counters, grouping

    def start(self, seed: int, replicate: int) -> None:
        """Go back to day 0. `seed` and `replicate` are ignored, since nothing is random."""
        self.day = 0

    def advance(self, days: int) -> None:
        """Go on by so many days. A year is counted once its last day is reached."""
        self.day = min(self.day + days, self.model.days)

    @property
    def by_group(self) -> Ints:
        """The expected events so far, shaped (kinds of event, periods, population groups)."""
        return self._by_period().sum(axis=-1)

    @property
    def by_cell(self) -> Ints:
        """The expected events so far, shaped (kinds of event, periods, groups, places).

        Years, groups and places are merged as the simulation's `grouping` says.
        """
        rows = _summed(self._by_period(), self._grouping.row_of_group, 2)
        return _summed(rows, self._grouping.column_of_place, 3)

    by_year = by_cell

    @property
    def unmet(self) -> dict[str, int]:
        """The events that lapsed for lack of people: always empty, as such a model is refused."""
        return {}

    def events(self) -> NoReturn:
        """Raise `NotImplementedError`: there is no log of events, since no single person is
        followed.
        """
        raise NotImplementedError(NO_AGENTS)

    def _by_period(self) -> Ints:
        """Return the expected events of the years that have ended, by kind, period, group and
        place.
        """
        ends = self.model.calendar.year_starts[1:]
        ended = self._counters * (ends <= self.day)[:, None, None]
        return _summed(ended, self._grouping.period_of_day[ends - 1], 1)


def _summed(values: Ints, codes: Ints, axis: int) -> Ints:
    """Return `values` with the entries along `axis` that have the same number in `codes` summed."""
    if np.array_equal(codes, np.arange(len(codes))):
        return values
    members = np.moveaxis(values, axis, 0)
    sums = np.zeros((codes.max() + 1, *members.shape[1:]), values.dtype)
    for code, member in zip(codes, members, strict=True):
        sums[code] += member
    return np.moveaxis(sums, 0, axis)


class CentralEngine:
    """Runs a model once in expected values. See `engines.protocol.Engine`."""

    name: ClassVar[str] = "central"
    abilities: ClassVar[frozenset[Need]] = ABILITIES
    draws: ClassVar[str] = "central-1"
    resumes: ClassVar[bool] = True
    has_agents: ClassVar[bool] = False
    most_trajectory_rows: ClassVar[int] = 0
    events_per_stored_cell: ClassVar[int] = 0

    def __init__(self, model: Model) -> None:
        """Work out the whole run. Raise `AgentsNeededError` if counts cannot run the model."""
        streams = streams_of(cells := CellGrid(model))
        require_memory(32 * len(model.counters) * cells.years * model.stock.size, "The counts")
        years = [counters_of(cells, streams, each) for each in stepped_years(cells, streams)]
        self.model, self._counters = model, np.stack(years, axis=1)
        self.expected_events = float(sum(each.expected_events for each in model.transitions))
        self.count_type = "<f8"

    def simulation(
        self, grouping: Grouping, *, log_events: bool = False, yearly: Grouping | None = None
    ) -> CentralSimulation:
        """Return an object that hands out the expected events as if it simulated them.

        `grouping` says which years, groups and places are reported together. `log_events` and
        `yearly` are ignored.
        """
        return CentralSimulation(self.model, self._counters, grouping)  # type: ignore[arg-type]

    def replicate_bytes(self, log_events: bool) -> int:
        """Return about the most memory that summing the counts takes."""
        return 3 * self._counters.nbytes

    def agent_numbers(self, log: Records) -> NoReturn:
        """Raise `NotImplementedError`: there are no people to number, since none is followed
        singly.
        """
        raise NotImplementedError(NO_AGENTS)
