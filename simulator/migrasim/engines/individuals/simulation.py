"""One replicate of a life-course model."""

import numpy as np

from migrasim.arrays import Ints, Records
from migrasim.engines.individuals.actors import ACTOR, HOME, TAKEN, TIMER, Cast
from migrasim.engines.individuals.apart import BATCH, live_apart
from migrasim.engines.individuals.model import NONE, LifeModel
from migrasim.engines.individuals.ringing import FINISHED, MOST_DRAWS, TOO_MANY_DRAWS
from migrasim.engines.individuals.rosters import BOOK, ROW, Rosters
from migrasim.engines.individuals.sheets import Sheets
from migrasim.engines.individuals.tallies import LIFE_EVENT
from migrasim.engines.individuals.together import APPOINTMENT, live_together
from migrasim.engines.noise import noise_key
from migrasim.engines.recording import EVENT, Grouping
from migrasim.exceptions import Fault, InputError
from migrasim.limits import require_memory
from migrasim.model.processes import NUMBERS
from migrasim.sampling.streams import address

_ROSTER_ROOM = 4


class LifeSimulation:
    """`start` begins a replicate and `advance` steps it. Steps of any size give the same outcome.

    A replicate is a pure function of its key. So a step runs it afresh up to the new day, and so
    does a run that finds too little room.
    """

    def __init__(
        self,
        model: LifeModel,
        grouping: Grouping,
        *,
        log_events: bool = False,
        yearly: Grouping | None = None,
    ) -> None:
        self.model = model
        self.day = 0
        self._sheets = Sheets(model.stock.shape, grouping, yearly)
        self._rules = model.rules
        if model.uncertain:
            self._rules = model.rules._replace(values=model.rules.values.copy())
        self._events = np.empty(
            int(1.1 * model.expected_events) + 2**12 if log_events else 0, LIFE_EVENT
        )
        self._slots, self._homes = room_for(model)

    def start(self, seed: int, replicate: int) -> None:
        self.day, self._key = 0, address(seed, replicate)
        self._tallies = self._sheets.blank(self._events)
        values = self._rules.values
        for draw, start, ceilings in self.model.uncertain:
            drawn = draw(noise_key(seed, replicate))
            values[start : start + drawn.size] = drawn.ravel()
            for ceiling, first in ceilings:
                highest = ceiling.of(drawn)
                values[first : first + highest.size] = highest.ravel()

    def advance(self, days: int) -> None:
        """Run so many days, or up to the last."""
        stop_day = min(self.day + days, self.model.days)
        while self.day < stop_day:
            self._tallies = self._sheets.blank(self._events)
            status, logged = self._run(stop_day), int(self._tallies.logged[0])
            if status == TOO_MANY_DRAWS:
                problem = f"A replicate passed the limit of {MOST_DRAWS:,} events."
                raise InputError(Fault(problem, mend="Lower the rates or their uncertainty."))
            if status != FINISHED:
                self._slots, self._homes = 2 * self._slots, 2 * self._homes
            elif logged > len(self._events):
                require_memory(2 * logged * LIFE_EVENT.itemsize, "This run's events")
                self._events = np.empty(logged + logged // 2, LIFE_EVENT)
            else:
                self.day = stop_day

    @property
    def by_group(self) -> Ints:
        """Counts so far, shaped (counters, periods, groups)."""
        return self._sheets.by_group(self._tallies)

    @property
    def by_cell(self) -> Ints:
        """Counts so far, shaped (counters, periods, rows, columns) as the grouping says."""
        return self._sheets.by_cell(self._tallies)

    @property
    def by_year(self) -> Ints:
        """The same for the second grouping."""
        return self._sheets.by_year(self._tallies)

    @property
    def unmet(self) -> dict[str, int]:
        """By process, the counted events so far that found nobody to befall."""
        return dict(zip(NUMBERS, self._tallies.unmet.tolist(), strict=True))

    def events(self) -> Records:
        """The events so far, in order of time for each person."""
        events = self._events[: self._tallies.logged[0]].copy()
        return events if "births" in self.model.processes else events[list(EVENT.names or ())]

    def _run(self, stop_day: int) -> int:
        model, rules, slots = self.model, self._rules, self._slots
        require_memory(slots * bytes_per_actor(model), "This run's agents")
        cast = Cast(
            actors=np.empty(slots, ACTOR),
            timers=np.empty((slots, max(rules.own_clocks, 1)), TIMER),
            homes=np.empty(self._homes, HOME),
            occupancy=model.stock.sum(axis=0, dtype=np.int64)[: rules.limits.size],
            taken=np.zeros(1, TAKEN),
            stop_day=stop_day,
        )
        shared = (rules, cast, self._tallies, model.origins, self._key, np.zeros(rules.own_clocks))
        if not model.interacts:
            return live_apart(*shared)
        rosters = Rosters(
            np.zeros(len(rules.rosters), BOOK),
            np.zeros(rules.rosters["stop_row"].max(initial=0), ROW),
            np.empty((len(rules.rosters), _ROSTER_ROOM * slots), np.int32),
        )
        return live_together(*shared, rosters, np.empty(slots, APPOINTMENT))


def room_for(model: LifeModel) -> tuple[int, int]:
    """The actors and the former homes that a run will very likely stay within."""
    if not model.interacts:
        return 2 * BATCH, 2**12
    sources = np.count_nonzero(model.origins["clock"] != NONE)
    actors = model.group_sizes.sum() + sources + 1.3 * model.expected_entrants
    return int(actors) + 2**10, int(1.3 * model.expected_moves) + 2**12


def bytes_per_actor(model: LifeModel) -> int:
    rosters = 4 * _ROSTER_ROOM * len(model.rules.rosters)
    timers = TIMER.itemsize * max(model.rules.own_clocks, 1)
    return ACTOR.itemsize + timers + APPOINTMENT.itemsize + rosters
