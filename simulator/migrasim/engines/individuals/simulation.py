"""One replicate of a life-course model."""

import numpy as np

from migrasim.arrays import Ints, Records
from migrasim.engines.individuals.arrays import PackedModel, SharedArrays
from migrasim.engines.individuals.case_based import run_case_based
from migrasim.engines.individuals.entities import ENTITY, HOME, TAKEN, TIMER, SimulationState
from migrasim.engines.individuals.event_queue import QUEUE_ENTRY, run_event_queue
from migrasim.engines.individuals.risk_sets import HEADER, ROW, RiskSets
from migrasim.engines.individuals.tallies import LIFE_EVENT, TallyLayout
from migrasim.engines.limits import FINISHED, TOO_MANY_DRAWS, too_many_draws
from migrasim.engines.recording import EVENT, Grouping
from migrasim.limits import require_memory
from migrasim.model.model import Model
from migrasim.model.processes import BY_NAME, EVENT_NUMBERS
from migrasim.model.rates import noise_key
from migrasim.sampling.streams import address

_RISK_SET_ROOM = 4


class IndividualSimulation:
    """`start` begins a replicate and `advance` steps it. Steps of any size give the same outcome.

    A replicate is a pure function of its key. So a step runs it afresh up to the new day, and so
    does a run that finds too little room.
    """

    def __init__(
        self,
        model: Model,
        arrays: SharedArrays,
        grouping: Grouping,
        log_size: int,
        yearly: Grouping | None,
    ) -> None:
        """Set up the counters, a log with room for `log_size` events, and a private copy of the
        rates if they are uncertain.
        """
        self.model, self.day = model, 0
        self._packed, self._segments, self._random_factors, self._slots, self._homes = arrays
        self._layout = TallyLayout(model, grouping, yearly)
        if self._random_factors:
            self._packed = self._packed._replace(values=self._packed.values.copy())
        self._events = np.empty(log_size, LIFE_EVENT)

    def start(self, seed: int, replicate: int) -> None:
        """Begin a replicate: go to day 0, clear the counts, and draw its random rate factors.

        The upper bounds on those factors are recomputed too.
        """
        self.day, self._key = 0, address(seed, replicate)
        self._tallies = self._layout.blank(self._events)
        values = self._packed.values
        for draw, start, bounds in self._random_factors:
            drawn = draw(noise_key(seed, replicate))
            values[start : start + drawn.size] = drawn.ravel()
            for bound, first in bounds:
                highest = bound.of(drawn)
                values[first : first + highest.size] = highest.ravel()

    def advance(self, days: int) -> None:
        """Simulate so many more days, or up to the last, by rerunning the replicate from day 0.

        If the arrays for entities or events prove too small, they are enlarged and the run is
        repeated.
        """
        stop_day = min(self.day + days, self.model.days)
        while self.day < stop_day:
            self._tallies = self._layout.blank(self._events)
            status, logged = self._run(stop_day), int(self._tallies.logged[0])
            if status == TOO_MANY_DRAWS:
                raise too_many_draws()
            if status != FINISHED:
                self._slots, self._homes = 2 * self._slots, 2 * self._homes
            elif logged > len(self._events):
                require_memory(2 * logged * LIFE_EVENT.itemsize, "This run's events")
                self._events = np.empty(logged + logged // 2, LIFE_EVENT)
            else:
                self.day = stop_day

    @property
    def by_group(self) -> Ints:
        """The counts of events so far, shaped (counters, periods, groups)."""
        return self._layout.by_group(self._tallies)

    @property
    def by_cell(self) -> Ints:
        """Counts so far, shaped (counters, periods, rows, columns) as the grouping says."""
        return self._layout.by_cell(self._tallies)

    @property
    def by_year(self) -> Ints:
        """The counts of events so far by the `yearly` grouping, shaped (counters, years, rows,
        columns).
        """
        return self._layout.by_year(self._tallies)

    @property
    def unmet(self) -> dict[str, int]:
        """By process, how many counted events so far found no eligible resident."""
        return dict(zip(EVENT_NUMBERS, self._tallies.unmet.tolist(), strict=True))

    def events(self) -> Records:
        """Return a copy of the logged events, in order of time for each person.

        The field `mother` is left out if the model has no births.
        """
        events = self._events[: self._tallies.logged[0]].copy()
        has_mothers = any(BY_NAME[name].effect == "give_birth" for name in self.model.processes)
        return events if has_mothers else events[list(EVENT.names or ())]

    def _run(self, stop_day: int) -> int:
        """Allocate a fresh state and simulate from day 0 up to `stop_day`; return the loop's
        status.

        It uses the event queue if people interact, and else runs one life after another.
        """
        model, packed, slots = self.model, self._packed, self._slots
        require_memory(slots * bytes_per_entity(packed), "This run's agents")
        state = SimulationState(
            entities=np.empty(slots, ENTITY),
            timers=np.empty((slots, max(packed.own_hazards, 1)), TIMER),
            homes=np.empty(self._homes, HOME),
            occupancy=model.stock.sum(axis=0, dtype=np.int64)[: packed.limits.size],
            taken=np.zeros(1, TAKEN),
            stop_day=stop_day,
        )
        chances = np.zeros(packed.own_hazards)
        shared = (packed, state, self._tallies, self._segments, self._key, chances)
        if not model.interacts:
            return run_case_based(*shared)
        risk_sets = RiskSets(
            np.zeros(len(packed.risk_sets), HEADER),
            np.zeros(packed.risk_sets["stop_row"].max(initial=0), ROW),
            np.empty((len(packed.risk_sets), _RISK_SET_ROOM * slots), np.int32),
        )
        return run_event_queue(*shared, risk_sets, np.empty(slots, QUEUE_ENTRY))


def bytes_per_entity(packed: PackedModel) -> int:
    """Return the memory that one entity takes, with its timers, queue entry and risk sets."""
    risk_sets = 4 * _RISK_SET_ROOM * len(packed.risk_sets)
    timers = TIMER.itemsize * max(packed.own_hazards, 1)
    return ENTITY.itemsize + timers + QUEUE_ENTRY.itemsize + risk_sets
