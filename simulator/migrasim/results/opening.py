"""The results of a run."""

import datetime as dt
from functools import cached_property, partial
from pathlib import Path

import numpy as np
import pandas as pd

from migrasim.engine.pools.simulation import Simulation
from migrasim.engine.recording import ARRIVALS, EXITS
from migrasim.engine.workers import Runner
from migrasim.errors import Fault, InputError
from migrasim.paths import user_path
from migrasim.results.breakdown import Breakdown, By, Where
from migrasim.results.counting import Progress, simulated_counts, stored_counts
from migrasim.results.counts import Counts
from migrasim.results.measures import measured
from migrasim.results.reading import ResultsFile, StoredCounts
from migrasim.results.replicate import BY_PLACE, ReplicateMaker
from migrasim.results.summary import summary_text
from migrasim.results.trajectories import Events, numbered_events, trajectory_table, with_starts
from migrasim.scenario.checking import stored_grouping
from migrasim.scenario.loading import Scenario
from migrasim.version import __version__


class Results:
    """What `run` and `open_results` return.

    `file`, `counted` and `check_replay` serve the rest of the package, and may change.
    """

    def __init__(self, file: ResultsFile, scenario: Scenario | None = None) -> None:
        self.file = file
        if scenario is not None:
            self.scenario = scenario
        manifest = file.manifest
        self.name: str = manifest.name
        self.start: dt.date = manifest.start
        self.end: dt.date = file.calendar.end
        self.days: int = manifest.days
        self.seed: int = manifest.seed
        self.replicates: int = manifest.replicates
        self.notices: list[str] = manifest.notices
        self.synthetic: str = manifest.synthetic

    def __repr__(self) -> str:
        return f"<Results {self.name}: {self.replicates:,} replicates, {self.start} to {self.end}>"

    @cached_property
    def scenario(self) -> Scenario:
        """The scenario that was run, rebuilt from the file alone."""
        return Scenario(self.file.packed().document(self.file.name))

    @property
    def places(self) -> pd.DataFrame:
        return self.file.labels.places.copy()

    def table(
        self, by: By = (), *, each_replicate: bool = False, where: Where | None = None
    ) -> pd.DataFrame:
        """A tidy table: the keys, `measure`, `mean`, `sd`, `q05`, `q50` and `q95`.

        `by` names any of nationality, cohort, place, date, and attributes of agents or places.
        `where` keeps a part, such as {"cohort": "2-17"}. With `each_replicate` the columns are the
        keys, `replicate`, `measure` and `value`. A grouping that was not stored is replayed.
        """
        return self.counted(by, where).table(each_replicate)

    def trajectories(self, replicate: int = 0) -> pd.DataFrame:
        """Every agent's events, by agent and then time. One that was not stored is replayed."""
        if not 0 <= replicate < self.replicates:
            mend = f"They run from 0 to {self.replicates - 1}."
            raise InputError(
                Fault(f"There is no replicate {replicate}.", self.file.name, mend=mend)
            )
        events = self.file.events(replicate) or self._replayed_events(replicate)
        events = with_starts(events, self.file.first_stock)
        return trajectory_table(events, self.file.labels, self.start)

    def summary(self) -> str:
        """The totals and the largest flows, as text."""
        return summary_text(self.file.manifest, self.file.labels, self.counted("nationality"))

    def save(self, path: str | Path) -> None:
        """Write the results to a file that does not exist yet."""
        source, path = self.file.source, user_path(path)
        if path.exists():
            raise InputError(Fault("It already exists.", str(path), mend="Choose another name."))
        partial_path = path.with_name(path.name + ".partial")
        partial_path.write_bytes(source if isinstance(source, bytes) else source.read_bytes())
        partial_path.replace(path)

    def counted(
        self, by: By = (), where: Where | None = None, progress: Progress | None = None
    ) -> Counts:
        breakdown = Breakdown.of(self.file.labels, self.file.calendar, by, where)
        if not (breakdown.splits_groups and breakdown.splits_places):
            return stored_counts(self.file, breakdown)
        scenario = self._replayable()
        with self.file.counts() as stored:
            verify = partial(self._verify, stored, breakdown)
            return simulated_counts(
                scenario, breakdown, self.replicates, progress=progress, verify=verify
            )

    def check_replay(self) -> None:
        """Refuse to go on if this release no longer draws what is stored."""
        self._replayed(0, log_events=False)

    def _replayed_events(self, replicate: int) -> Events:
        log = self._replayed(replicate, log_events=True).events()
        resolved = self.scenario.resolved
        return numbered_events(log, resolved.labels, resolved.model.group_sizes)

    def _replayed(self, replicate: int, log_events: bool) -> Simulation:
        scenario = self._replayable()
        runner = Runner(scenario.resolved.model, stored_grouping(scenario), self.seed)
        simulation = runner.run(replicate, log_events=log_events)
        with self.file.counts() as stored:
            for name, values in ReplicateMaker(scenario).counts(simulation).items():
                if name in stored and not np.array_equal(values, stored.read(name, replicate)):
                    raise self._differs()
        return simulation

    def _replayable(self) -> Scenario:
        resolved = self.scenario.resolved
        file, model = self.file, resolved.model
        same = (resolved.labels.dimensions, model.draws) == (
            file.labels.dimensions,
            file.manifest.draws,
        )
        if not (same and np.array_equal(model.stock, file.first_stock)):
            raise self._differs()
        return self.scenario

    def _verify(
        self, stored: StoredCounts, breakdown: Breakdown, replicate: int, simulation: Simulation
    ) -> None:
        model = simulation.model
        by_group = measured(simulation.by_group, model.group_sizes, model)
        for measure in self.file.manifest.measures:
            expected = breakdown.over_periods(measure, stored.read(measure, replicate))
            if not np.array_equal(by_group[measure], expected):
                raise self._differs()
        # Totals by group would miss a release that only places people differently.
        by_place = simulation.by_cell.sum(axis=2)[:, :, : len(breakdown.places.keys)]
        for measure, index in (("arrivals", ARRIVALS), ("exits", EXITS)):
            expected = breakdown.over_periods(measure, stored.read(measure + BY_PLACE, replicate))
            if not np.array_equal(by_place[index], breakdown.places.gather(expected)):
                raise self._differs()

    def _differs(self) -> InputError:
        written_by = self.file.manifest.migrasim_version
        problem = (
            f"A replay by migrasim {__version__} differs from the totals that migrasim "
            f"{written_by} stored, so it is not shown."
        )
        mend = (
            "All that was stored can still be had: tables by group or by place, and the stored "
            f"trajectories. For more, use migrasim {written_by} or run the scenario again."
        )
        return InputError(Fault(problem, self.file.name, mend=mend))


def open_results(path: str | Path) -> Results:
    """Open a file that `run` wrote. Nothing needs closing."""
    return Results(ResultsFile(user_path(path).absolute(), str(path)))
