"""One finished replicate, packed for the journal and the results file."""

from dataclasses import dataclass, field

import numpy as np

from migrasim.arrays import Ints
from migrasim.engines.protocol import Simulation
from migrasim.engines.recording import UNMET_EXITS
from migrasim.engines.workers import Runner
from migrasim.results.hdf5 import packed, packed_column
from migrasim.results.measures import measured
from migrasim.results.trajectories import numbered_events
from migrasim.rules.state import Factor
from migrasim.scenario import storage
from migrasim.scenario.loading import Scenario

BY_PLACE, BY_YEAR = "_by_place", "_by_year"


@dataclass(frozen=True)
class Finished:
    replicate: int
    unmet: dict[str, int]
    """By process, the counted events that found nobody eligible."""
    counts: dict[str, bytes]
    """A chunk for each dataset of counts."""
    event_count: int
    events: dict[str, list[bytes]]
    """The chunks of each column; empty unless the replicate's trajectories are stored."""
    event_types: dict[str, str]
    factors: list[Factor] = field(default_factory=list)
    """Those that rules put in force."""


class ReplicateMaker:
    """Called with a replicate's number, from any thread."""

    def __init__(self, scenario: Scenario, joint_keys: list[str] | None = None) -> None:
        """A replay gives the `joint_keys` of its file."""
        self._model, self._labels = scenario.resolved.model, scenario.resolved.labels
        self._engine = scenario.resolved.engine
        self._keys = storage.joint_keys(scenario) if joint_keys is None else joint_keys
        grouping, self._yearly = storage.stored_groupings(scenario, self._keys)
        self.runner = Runner(self._engine, grouping, scenario.seed, yearly=self._yearly)
        self._logged = storage.stored_trajectories(scenario)
        self._place_sizes = self._model.stock.sum(axis=0)
        summed = [at for at, key in enumerate(self._labels.dimensions) if key not in self._keys]
        stock = self._model.stock.reshape(*self._labels.shape, -1).sum(axis=tuple(summed))
        self._joint_sizes = stock.reshape(-1, len(self._place_sizes))

    def __call__(self, replicate: int) -> Finished:
        logs = replicate < self._logged
        simulation = self.runner.run(replicate, log_events=logs)
        events = {}
        if logs:
            events = numbered_events(simulation.events(), self._engine)
        return Finished(
            replicate,
            simulation.unmet,
            {name: packed(values) for name, values in self.counts(simulation).items()},
            len(events.get("agent", ())),
            {name: packed_column(column) for name, column in events.items()},
            {name: column.dtype.str for name, column in events.items()},
            getattr(simulation, "factors", []),
        )

    def counts(self, simulation: Simulation) -> dict[str, Ints]:
        """By the names of their datasets."""
        model, by_cell = self._model, simulation.by_cell
        counts = measured(simulation.by_group, model.group_sizes, model)
        counts["unmet_exits"] = simulation.by_group[UNMET_EXITS]
        summed = by_cell[:, :, 0] if by_cell.shape[2] == 1 else np.einsum("cprk->cpk", by_cell)
        parts = {BY_PLACE: measured(summed, self._place_sizes, model)}
        if self._keys:
            by_year = simulation.by_year if self._yearly else by_cell
            parts[BY_YEAR] = measured(by_year, self._joint_sizes, model)
        return counts | {name + end: each[name] for end, each in parts.items() for name in each}
