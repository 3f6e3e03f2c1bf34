"""One finished replicate, packed for the journal and the results file."""

from dataclasses import dataclass

import numpy as np

from migrasim.engine.pools.simulation import Simulation
from migrasim.engine.recording import UNMET_EXITS
from migrasim.engine.workers import Runner
from migrasim.results.chunks import packed
from migrasim.results.measures import measured
from migrasim.results.trajectories import numbered_events
from migrasim.scenario.checking import stored_grouping
from migrasim.scenario.loading import Scenario

BY_PLACE = "_by_place"


@dataclass(frozen=True)
class Finished:
    replicate: int
    unmet_exits: int
    counts: dict[str, bytes]
    """A chunk for each dataset of counts."""
    event_count: int
    events: dict[str, bytes]
    """A packed array for each column; empty unless the replicate's trajectories are stored."""


class ReplicateMaker:
    """Called with a replicate's number, from any thread."""

    def __init__(self, scenario: Scenario) -> None:
        self._model, self._labels = scenario.resolved.model, scenario.resolved.labels
        self._runner = Runner(self._model, stored_grouping(scenario), scenario.seed)
        self._logged = scenario.inputs.settings.record.trajectories
        self._place_sizes = self._model.stock.sum(axis=0)

    def __call__(self, replicate: int) -> Finished:
        logs = replicate < self._logged
        simulation = self._runner.run(replicate, log_events=logs)
        events = {}
        if logs:
            events = numbered_events(simulation.events(), self._labels, self._model.group_sizes)
        return Finished(
            replicate,
            int(simulation.by_group[UNMET_EXITS].sum()),
            {name: packed(values) for name, values in self.counts(simulation).items()},
            len(events.get("agent", ())),
            {name: packed(column) for name, column in events.items()},
        )

    def counts(self, simulation: Simulation) -> dict[str, np.ndarray]:
        model = self._model
        by_group = measured(simulation.by_group, model.group_sizes, model)
        by_place = measured(simulation.by_cell[:, :, 0], self._place_sizes, model)
        by_place.pop("net_ageing", None)  # nobody changes place on a birthday
        by_group["unmet_exits"] = simulation.by_group[UNMET_EXITS]
        return by_group | {name + BY_PLACE: values for name, values in by_place.items()}
