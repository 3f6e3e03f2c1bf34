"""The results of a run."""

import datetime as dt
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path

import pandas as pd

from migrasim.exceptions import Fault, InputError
from migrasim.paths import user_path
from migrasim.results.age_ranges import Cohorts
from migrasim.results.breakdown import Breakdown, By, Where
from migrasim.results.counting import Progress, Source, counts_from, stored_source
from migrasim.results.counts import Counts
from migrasim.results.file_reader import ResultsFile
from migrasim.results.replaying import Replayer
from migrasim.results.summary import summary_text
from migrasim.results.suppression import blanked, check_least
from migrasim.results.trajectories import Events, numbered_events, trajectory_table, with_starts
from migrasim.scenario.loading import Scenario

FORECAST_RESULTS = "results.h5"


class Results:
    """What `run` and `open_results` return.

    `file`, `counted`, `breakdown`, `source` and `check_replay` serve the rest of the package, and
    may change.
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
        self,
        by: By = (),
        *,
        each_replicate: bool = False,
        where: Where | None = None,
        cohorts: Cohorts = None,
        suppress: int | None = None,
        progress: Progress | None = None,
    ) -> pd.DataFrame:
        """A tidy table: the keys, `measure`, `mean`, `sd`, `q05`, `q50` and `q95`.

        `by` names any of nationality, cohort, place, date, year, and attributes of agents or
        places. `where` keeps a part, such as {"cohort": "6-14"}, and `cohorts` splits by ranges of
        ages, such as "0-5,6-14,15+". With `each_replicate` the columns are the keys, `replicate`,
        `measure` and `value`. A grouping that was not stored is replayed. `suppress` empties the
        rows that could give back an observed count under that number.
        """
        check_least(suppress)
        table = self.counted(by, where, progress, cohorts=cohorts).table(each_replicate)
        if suppress:
            table = blanked(table, self.file, self.breakdown(by, where, cohorts), suppress)
        return table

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
        return summary_text(self.file, self.counted("nationality"))

    def save(self, path: str | Path) -> None:
        """Write the results to a file that does not exist yet."""
        path = user_path(path)
        if path.exists():
            raise InputError(Fault("It already exists.", str(path), mend="Choose another name."))
        self.file.copy_to(path)

    def counted(
        self,
        by: By = (),
        where: Where | None = None,
        progress: Progress | None = None,
        *,
        cohorts: Cohorts = None,
    ) -> Counts:
        breakdown = self.breakdown(by, where, cohorts)
        with self.source(breakdown) as source:
            return counts_from(source, breakdown, self.replicates, progress)

    def breakdown(self, by: By, where: Where | None = None, cohorts: Cohorts = None) -> Breakdown:
        file = self.file
        return Breakdown.of(file.labels, file.calendar, by, where, cohorts, file.manifest.age_bands)

    @contextmanager
    def source(self, breakdown: Breakdown) -> Iterator[Source]:
        """Each replicate's counts: read if they are stored, or else replayed and checked."""
        with stored_source(self.file, breakdown) as source:
            if source is not None:
                yield source
                return
        replayer = Replayer(self.file, self.scenario)
        with self.file.counts() as stored:
            yield replayer.source(breakdown, stored)

    def check_replay(self) -> None:
        """Refuse to go on if this release no longer draws what is stored."""
        Replayer(self.file, self.scenario).run(0, log_events=False)

    def _replayed_events(self, replicate: int) -> Events:
        log = Replayer(self.file, self.scenario).run(replicate, log_events=True).events()
        resolved = self.scenario.resolved
        return numbered_events(log, resolved.engine)


def open_results(path: str | Path) -> Results:
    """Open a file that `run` wrote, or the folder of a forecast. Nothing needs closing."""
    if (user_path(path) / FORECAST_RESULTS).is_file():
        path = Path(path, FORECAST_RESULTS)
    return Results(ResultsFile(user_path(path).absolute(), str(path)))
