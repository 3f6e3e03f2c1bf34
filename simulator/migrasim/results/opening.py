"""The results of a run."""

import datetime as dt
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path

import pandas as pd

from migrasim.arrays import Ints
from migrasim.exceptions import Fault, InputError
from migrasim.paths import user_path
from migrasim.results.agent_sample import sampled_events
from migrasim.results.breakdown import Breakdown, By, Cohorts, Where, age_as_cohort, key_list
from migrasim.results.counting import Progress, Source, counts_from, stored_source
from migrasim.results.counts import Counts, quantile_columns
from migrasim.results.factors import factor_table
from migrasim.results.file_reader import ResultsFile
from migrasim.results.replaying import Replayer
from migrasim.results.summary import summary_text
from migrasim.results.suppression import blanked, check_least
from migrasim.results.trajectories import Events, numbered_events, trajectory_table, with_starts
from migrasim.scenario.loading import Scenario

FORECAST_RESULTS = "results.h5"


class Results:
    """The results of a run, as `run` and `open_results` return them.

    `file`, `counted`, `breakdown`, `source` and `check_replay` serve the rest of the package, and
    may change.

    Attributes:
        name: The scenario's name.
        start: The first day that was simulated.
        end: The last day that was simulated.
        days: How many days were simulated.
        seed: The seed of the random draws.
        replicates: How many times the period was simulated.
        notices: What was assumed or dropped in the scenario, and what could not happen in the run.
        synthetic: What in the input is synthetic; empty if nothing is.
        rules: The names of the rules in Python that it was run with.

    Examples:
        >>> import migrasim
        >>> migrasim.run("austria", replicates=2).replicates
        2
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
        self.rules: list[str] = manifest.rules

    def __repr__(self) -> str:
        return f"<Results {self.name}: {self.replicates:,} replicates, {self.start} to {self.end}>"

    @cached_property
    def scenario(self) -> Scenario:
        """The scenario that was run, rebuilt from the file alone."""
        scenario = Scenario(self.file.packed().document(self.file.name))
        if scenario.inputs.infers_natives and not self.file.manifest.knows_natives:
            scenario = scenario.changed({"natives": []})  # as its release ran it
        return self.file.as_run(scenario)

    @property
    def factors(self) -> pd.DataFrame:
        """The factors that rules gave: `replicate`, `date`, `rule`, `flow`, `factor` and any keys.

        Each held from its `date` to the end of that recorded period. Factors of 1 are left out.
        """
        return factor_table(self.file.factors, self.file.calendar)

    @property
    def places(self) -> pd.DataFrame:
        """The places, with their names, locations and other attributes."""
        return self.file.labels.places.copy()

    def table(
        self,
        by: By = (),
        *,
        measure: str | Sequence[str] = (),
        quantiles: float | Sequence[float] = (0.05, 0.5, 0.95),
        each_replicate: bool = False,
        where: Where | None = None,
        cohorts: Cohorts = None,
        suppress: int | None = None,
        progress: Progress | None = None,
    ) -> pd.DataFrame:
        """Tabulate residents and their changes. A grouping that was not stored is replayed.

        Args:
            by: The keys to split by: any of `nationality`, `cohort` (or `age`), `place`, `date`,
                `year`, and attributes of people or places.
            measure: The measure or measures to give, such as "stock". By default, all.
            quantiles: The quantiles to give, from 0 to 1. Each has a column named by its
                percentage, such as `q05` or `q97.5`.
            each_replicate: Whether to give each `replicate` and its `value` in place of statistics.
            where: The part to count, such as `{"age": "6-14"}`.
            cohorts: Ranges of ages to split by, such as "0-5,6-14,15+".
            suppress: Empty the rows that could reveal an observed count under this number.
            progress: A function that is called with the replicates replayed and their total.

        Returns:
            A tidy table: the keys, `measure`, and the `mean`, `sd` and quantiles over replicates.

        Examples:
            >>> import migrasim
            >>> results = migrasim.run("austria", replicates=10)
            >>> list(results.table("age", measure="stock", quantiles=[0.1, 0.9]))
            ['age', 'measure', 'mean', 'sd', 'q10', 'q90']
        """
        check_least(suppress)
        columns = quantile_columns(quantiles)
        by, where, names = age_as_cohort(self.file.labels, by, where)
        counts = self.counted(by, where, progress, cohorts=cohorts)
        table = counts.table(each_replicate, key_list(measure), columns)
        if suppress:
            table = blanked(table, self.file, self.breakdown(by, where, cohorts), suppress)
        return table.rename(columns=names)

    def trajectories(self, replicate: int = 0) -> pd.DataFrame:
        """List every simulated person's events in one replicate, replaying it if need be.

        A run of counts followed nobody, so it gives a sample of agents under the same rates.

        Args:
            replicate: The replicate's number, from 0.

        Returns:
            A row for each event, by agent and then by time.

        Examples:
            >>> import migrasim
            >>> results = migrasim.run("austria", replicates=2)
            >>> events = results.trajectories(0)
        """
        if not 0 <= replicate < self.replicates:
            mend = f"They run from 0 to {self.replicates - 1}."
            raise InputError(
                Fault(f"There is no replicate {replicate}.", self.file.name, mend=mend)
            )
        if stored := self.file.events(replicate):
            events = with_starts(stored, self.file.first_stock)
        else:
            events = with_starts(*self._replayed_events(int(replicate)))
        return trajectory_table(events, self.file.labels, self.start, self.file.manifest.events)

    def summary(self) -> str:
        """Describe the run in a few lines.

        Returns:
            The totals with their intervals, and the largest flows by nationality, as text.

        Examples:
            >>> import migrasim
            >>> results = migrasim.run("austria", replicates=2)
            >>> text = results.summary()
        """
        return summary_text(self.file, self.counted("nationality"))

    def save(self, path: str | Path) -> None:
        """Write the results to a file, which `open_results` opens again.

        Args:
            path: The `.h5` file to write. It must not exist yet.

        Examples:
            >>> import migrasim
            >>> results = migrasim.run("austria", replicates=2)
            >>> path = results.save("saved.h5")
        """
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
        """Return every replicate's counts in the cells of the table that these keys make."""
        breakdown = self.breakdown(by, where, cohorts)
        with self.source(breakdown) as source:
            return counts_from(source, breakdown, self.replicates, progress)

    def breakdown(self, by: By, where: Where | None = None, cohorts: Cohorts = None) -> Breakdown:
        """Return how a table with these keys splits this run."""
        file = self.file
        return Breakdown.of(file.labels, file.calendar, by, where, cohorts, file.manifest.age_bands)

    @contextmanager
    def source(self, breakdown: Breakdown) -> Iterator[Source]:
        """Give each replicate's counts: read if they are stored, or else replayed and checked."""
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

    def _replayed_events(self, replicate: int) -> tuple[Events, Ints]:
        """Return a replicate's events, and the first stock of the agents who have them."""
        engine = self.scenario.resolved.engine
        replayed = Replayer(self.file, self.scenario).run(replicate, log_events=engine.has_agents)
        if not engine.has_agents:
            return sampled_events(self.scenario, replicate)
        return numbered_events(replayed.events(), engine), self.file.first_stock


def open_results(path: str | Path) -> Results:
    """Open stored results. Nothing needs closing.

    Args:
        path: A file that `run` wrote, or the folder of a forecast.

    Returns:
        The results.

    Examples:
        >>> import migrasim
        >>> results = migrasim.run("austria", "austria.h5", replicates=2)
        >>> open_results("austria.h5").replicates
        2
    """
    if (user_path(path) / FORECAST_RESULTS).is_file():
        path = Path(path, FORECAST_RESULTS)
    return Results(ResultsFile(user_path(path).absolute(), str(path)))
