"""Advance one replicate step by step, whichever engine runs it."""

import numpy as np

from migrasim.arrays import Ints, Records
from migrasim.engines.protocol import Simulation
from migrasim.engines.recording import Grouping
from migrasim.results.measures import measured, shown
from migrasim.scenario.loading import Scenario

_MOST_COUNTS_AHEAD = 2**24


class LookAhead:
    """Steps a life course, whose engine cannot pause, by simulating many steps ahead at once."""

    def __init__(self, scenario: Scenario, replicate: int) -> None:
        self.model, self.day = scenario.resolved.model, 0
        self._scenario, self._replicate = scenario, replicate
        self._stops = [0]
        self._counts: Ints = np.zeros(
            (len(self.model.counters), 1, *self.model.stock.shape), np.int32
        )
        self._log: Records | None = None

    def advance(self, days: int) -> None:
        last = self.model.days
        stop = min(self.day + days, last)
        if stop not in self._stops:
            most = max(_MOST_COUNTS_AHEAD // (len(self.model.counters) * self.model.stock.size), 1)
            stops = [*range(stop, last, days), last][:most]
            periods = np.searchsorted(stops[:-1], np.arange(last), "right")
            grouping = Grouping(periods, *map(np.arange, self.model.stock.shape))
            self._counts = simulated(self._scenario, self._replicate, stops[-1], grouping).by_cell
            np.cumsum(self._counts, axis=1, out=self._counts)
            self._stops = stops
        self.day = stop

    @property
    def by_cell(self) -> Ints:
        return self._counts[:, self._stops.index(self.day), None]

    @property
    def by_group(self) -> Ints:
        return self.by_cell.sum(axis=3)

    def events(self) -> Records:
        if self._log is None:
            ended = simulated(self._scenario, self._replicate, self.model.days, log_events=True)
            self._log = ended.events()
        return self._log[self._log["day"] < self.day]


Playback = Simulation | LookAhead


def playback(scenario: Scenario, replicate: int, days: int) -> Playback:
    """Return a replicate after `days` days, which can be advanced and can list its events."""
    if scenario.resolved.agent_engine.resumes:
        return simulated(scenario, replicate, days, log_events=True)
    ahead = LookAhead(scenario, replicate)
    ahead.advance(days)
    return ahead


def simulated(
    scenario: Scenario,
    replicate: int,
    days: int,
    grouping: Grouping | None = None,
    log_events: bool = False,
) -> Simulation:
    """Simulate `days` days of a replicate, by default counting by group and place in one period."""
    model = scenario.resolved.model
    if grouping is None:
        grouping = Grouping(np.zeros(model.days, np.int32), *map(np.arange, model.stock.shape))
    simulation = scenario.resolved.agent_engine.simulation(grouping, log_events=log_events)
    simulation.start(scenario.seed, replicate)
    simulation.advance(days)
    return simulation


def cell_counts(simulation: Playback) -> dict[str, Ints]:
    """Return each measure so far, shaped (groups, places)."""
    counts = with_net(measured(simulation.by_cell, simulation.model.stock, simulation.model))
    return {measure: values[0].copy() for measure, values in counts.items()}


def with_net(counts: dict[str, Ints]) -> dict[str, Ints]:
    counts["net"] = counts["arrivals"] - counts["exits"]
    return {measure: counts[measure] for measure in shown(counts)}
