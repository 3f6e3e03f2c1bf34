"""Running a file's replicates again, and checking each against what the file stores."""

from functools import partial

import numpy as np

from migrasim.arrays import Ints
from migrasim.engines.protocol import Simulation
from migrasim.exceptions import Fault, InputError
from migrasim.results.breakdown import Breakdown, whole
from migrasim.results.counting import Source, simulated_source
from migrasim.results.file_reader import ResultsFile, StoredCounts
from migrasim.results.measures import measured
from migrasim.results.replicate import BY_PLACE, ReplicateMaker
from migrasim.scenario.loading import Scenario
from migrasim.version import __version__


class Replayer:
    """Runs a file's replicates again, and refuses any that differs from what the file stores."""

    def __init__(self, file: ResultsFile, scenario: Scenario) -> None:
        self._file, self._scenario = file, file.as_run(scenario)
        labels, model = scenario.resolved.labels, scenario.resolved.model
        same = (
            labels.dimensions == file.labels.dimensions
            and scenario.resolved.engine.draws == file.manifest.draws
        )
        if not (same and np.array_equal(model.stock, file.first_stock)):
            raise self._differs()
        self._place_sizes = model.stock.sum(axis=0)

    def run(self, replicate: int, log_events: bool) -> Simulation:
        """Return a replicate's finished simulation, checked against its stored counts."""
        maker = ReplicateMaker(self._scenario, self._file.manifest.joint_keys)
        simulation = maker.runner.run(replicate, log_events=log_events)
        with self._file.counts() as stored:
            for name, values in maker.counts(simulation).items():
                if name in stored:
                    self._check(values.ravel(), stored.read(name, replicate).ravel())
        return simulation

    def source(self, breakdown: Breakdown, stored: StoredCounts) -> Source:
        """Return a source of counts by a finer breakdown, whose totals are checked as they come."""
        verify = partial(self._verify, stored, breakdown)
        return simulated_source(self._scenario, breakdown, verify=verify)

    def _verify(
        self, stored: StoredCounts, breakdown: Breakdown, replicate: int, simulation: Simulation
    ) -> None:
        model, places = simulation.model, breakdown.places
        by_group = measured(simulation.by_group, model.group_sizes, model)
        # Totals by group would miss a release that only places people differently.
        by_cell = simulation.by_cell
        by_column = by_cell.sum(axis=2, dtype=by_cell.dtype)[:, :, : len(places.keys)]
        by_place = measured(by_column, places.gather(self._place_sizes), model)
        periods = breakdown.periods.over(self._file.calendar.period_of_day)

        def check(measure: str, found: Ints, expected: Ints) -> None:
            if periods is None:  # years cut through the stored periods
                found = whole(len(found)).over_time(measure, found)
            self._check(found, (periods or whole(len(expected))).over_time(measure, expected))

        for measure in self._file.manifest.measures:
            check(measure, by_group[measure], stored.read(measure, replicate))
            if measure + BY_PLACE in stored:
                expected = places.gather(stored.read(measure + BY_PLACE, replicate))
                check(measure, by_place[measure], expected)

    def _check(self, found: Ints, expected: Ints) -> None:
        # Sums of fractions differ in their last digits with the order in which they are added.
        is_fractional = found.dtype.kind == "f" and found.shape == expected.shape
        if not (
            np.allclose(found, expected, 1e-9, 1e-4)
            if is_fractional
            else np.array_equal(found, expected)
        ):
            raise self._differs()

    def _differs(self) -> InputError:
        written_by = self._file.manifest.migrasim_version
        problem = (
            f"A replay by migrasim {__version__} differs from the totals that migrasim "
            f"{written_by} stored, so it is not shown."
        )
        mend = (
            "All that was stored can still be had: tables by group or by place, and the stored "
            f"trajectories. For more, use migrasim {written_by} or run the scenario again."
        )
        return InputError(Fault(problem, self._file.name, mend=mend))
