"""The engine that draws counts at random."""

from typing import ClassVar, NoReturn

import numpy as np

from migrasim.arrays import Floats, Ints, Records
from migrasim.engines.counts.cells import ABILITIES, CellGrid
from migrasim.engines.counts.central import HIGHEST_PASSING_RATE, CountedRows, stepped_years
from migrasim.engines.counts.central_engine import NO_AGENTS
from migrasim.engines.counts.kernel import begin, draw_year
from migrasim.engines.counts.packing import YearlyErrors, in_drawing_order, packed_plan, workspace
from migrasim.engines.counts.streams import Stream, streams_of
from migrasim.engines.counts.tallying import add_to_grouping
from migrasim.engines.limits import check_people
from migrasim.engines.recording import AGED_IN, Grouping
from migrasim.model.model import Model, Need
from migrasim.model.rates import noise_key
from migrasim.sampling.streams import address


class CountedRates:
    """Keeps a count of events at its size in a replicate that has more or fewer people.

    Its rate is the central run's, scaled each year by the person-years of the two in its row.
    """

    def __init__(self, cells: CellGrid, streams: list[Stream]) -> None:
        """Prepare to turn given numbers of events, such as exits a year, into rates per person.

        It projects the population of `cells` without chance under the processes `streams`, and
        keeps each year's result and numbers.
        """
        self._cells, self._streams = cells, streams
        self._rows = {at: CountedRows(each) for at, each in enumerate(streams) if each.is_counted}
        self.years = list(stepped_years(cells, streams))
        self._counts = [
            {at: streams[at].halves(year) for at in self._rows} for year in range(cells.years)
        ]

    def adjust(self, year: int, people: Ints, rates: Floats) -> None:
        """Overwrite one `year` of `rates` for the processes whose number of events is given.

        Each rate is set so that this replicate's `people`, at the year's start, are expected to
        have that number.
        """
        cells, central = self._cells, self.years[year]
        people = people.reshape(*cells.shape[:2], -1)[..., : cells.ages]
        more = cells.a_year_older(people - central.start) * central.outcome.entrant_survival
        exposed = central.outcome.person_years / central.length + more
        own = rates.reshape(cells.years, len(self._streams), *cells.shape[:2], -1)[year]
        for at, rows in self._rows.items():
            halves = rows.per_person(self._counts[year][at], rows.sums(exposed))
            own[at, ..., : cells.ages] = halves.sum(axis=0)


class CountSimulation:
    """`start` begins a replicate and `advance` steps it. A year is drawn once it has ended."""

    def __init__(self, engine: "CountEngine", grouping: Grouping) -> None:
        """Allocate one thread's working arrays and tables of event counts for the model of
        `engine`. `grouping` says which years, groups and places are counted together.
        """
        self.model, self.day, self._year = engine.model, 0, 0
        self._engine, self._plan = engine, engine.plan
        if engine.counted:
            self._plan = self._plan._replace(rates=self._plan.rates.copy())
        counters = len(self.model.counters)
        self._work = workspace(self._plan, engine.errors.size, counters)
        self._ends = self.model.calendar.year_starts[1:].tolist()
        self._periods = [int(grouping.period_of_day[end - 1]) for end in self._ends]
        periods, rows, columns = (int(each.max()) + 1 for each in grouping)
        self.by_cell = self.by_year = np.zeros(
            (counters, periods, rows, columns), engine.count_type
        )
        self.by_group = np.zeros((counters, periods, len(self.model.stock)), engine.count_type)
        streams = self._plan.streams
        self._used = np.setdiff1d([AGED_IN, *streams["counts_in"], *streams["counts_out"]], [-1])
        group_of, row_of_group, column_of_place = (
            np.array(each, np.int64, order="C")
            for each in (self.model.strata.group_of, *grouping[1:])
        )
        drawn = self._work.counters.reshape(counters, self._plan.strata, self._plan.places, -1)
        self._layout = (drawn, self._used, group_of, row_of_group, column_of_place)

    def start(self, seed: int, replicate: int) -> None:
        """Begin a replicate: clear the counts, and draw its errors and the ages of its people."""
        self.day = self._year = 0
        for counter in self._used:
            self.by_cell[counter], self.by_group[counter] = 0, 0
        self._engine.errors.draw(noise_key(seed, replicate), self._work.errors)
        begin(self._plan, self._work, address(seed, replicate))

    def advance(self, days: int) -> None:
        """Go on by so many days. Raise `InputError` if the people grow past their limit."""
        self.day = min(self.day + days, self.model.days)
        while self._year < len(self._ends) and self._ends[self._year] <= self.day:
            if self._engine.counted:
                self._engine.counted.adjust(self._year, self._work.people, self._plan.rates)
            check_people(draw_year(self._plan, self._work, self._year))
            add_to_grouping(*self._layout, self._periods[self._year], self.by_cell, self.by_group)
            self._year += 1

    @property
    def unmet(self) -> dict[str, int]:
        """The events that lapsed for lack of people: always empty, as such a model is refused."""
        return {}

    def events(self) -> NoReturn:
        """Raise `NotImplementedError`: there is no log of events, since no single person is
        followed.
        """
        raise NotImplementedError(NO_AGENTS)


def _largest_sum(model: Model, years: int) -> float:
    """Return a generous bound on the people or events that a replicate of so many `years` counts.

    A model's expected events are those of its first stock. The bound adds the stock's natural
    growth, an event a year for each who arrives, and room for forecast errors.
    """
    arrivals, births, leavers = (
        sum(each.expected_events for each in model.transitions if each.process.effect == effect)
        for effect in ("enter", "give_birth", "leave")
    )
    people = max(float(model.group_sizes.sum()), 1)
    growth = np.exp(np.clip((births - leavers) / people, 0, 30))
    events = sum(each.expected_events for each in model.transitions)
    return float(growth * (people + 8 * events + arrivals * years))


class CountEngine:
    """Draws numbers of people by place, stratum and age. See `engines.protocol.Engine`."""

    name: ClassVar[str] = "counts"
    abilities: ClassVar[frozenset[Need]] = ABILITIES
    draws: ClassVar[str] = "counts-1"
    resumes: ClassVar[bool] = True
    has_agents: ClassVar[bool] = False
    most_trajectory_rows: ClassVar[int] = 0
    events_per_stored_cell: ClassVar[int] = 0

    def __init__(self, model: Model) -> None:
        """Pack the yearly rates. Raise `AgentsNeededError` if counts cannot run the model."""
        cells = CellGrid(model)
        streams = in_drawing_order(streams_of(cells))
        self.model, self.errors = model, YearlyErrors(cells, streams)
        is_counted = any(each.is_counted for each in streams)
        self.counted = CountedRates(cells, streams) if is_counted else None
        years = ([each.halves(year) for each in streams] for year in range(cells.years))
        if self.counted:
            years = (each.halves for each in self.counted.years)
        self.plan = packed_plan(cells, streams, self.errors, years)
        self.expected_events = float(sum(each.expected_events for each in model.transitions))
        self.count_type = "<i4" if _largest_sum(model, cells.years) < 2**31 else "<i8"
        rates = self.plan.rates.reshape(
            cells.years, len(streams), len(self.plan.row_keys) * self.plan.width
        )
        passing = rates[:, self.plan.first_leaving : self.plan.first_final]
        if not is_counted and passing.max(axis=-1).sum(axis=1).max() > HIGHEST_PASSING_RATE * 0.999:
            for _ in stepped_years(cells, streams):  # it refuses such rates among many people
                pass

    def simulation(
        self, grouping: Grouping, *, log_events: bool = False, yearly: Grouping | None = None
    ) -> CountSimulation:
        """Return a new simulation of numbers of people in yearly steps, for one replicate at a
        time. `grouping` says which years, groups and places are counted together. `log_events` and
        `yearly` are ignored.
        """
        return CountSimulation(self, grouping)

    def replicate_bytes(self, log_events: bool) -> int:
        """Return about the most memory that one replicate's cells and errors take."""
        plan = self.plan
        arrays = 7 + 3 * len(plan.streams) + len(self.model.counters)
        own_rates = plan.rates.nbytes if self.counted else 0
        return 4 * arrays * len(plan.row_keys) * plan.width + 30 * self.errors.size + own_rates

    def agent_numbers(self, log: Records) -> NoReturn:
        """Raise `NotImplementedError`: there are no people to number, since none is followed
        singly.
        """
        raise NotImplementedError(NO_AGENTS)
