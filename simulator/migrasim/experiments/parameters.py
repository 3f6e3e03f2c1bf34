"""The parameters that an experiment varies over ranges, and runs at any point within them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from migrasim.arrays import Floats
from migrasim.exceptions import Fault, Faults, InputError, notify
from migrasim.experiments.comparing import breakdown_of
from migrasim.experiments.running import simulate
from migrasim.experiments.sweeping import UNPAIRING
from migrasim.results.breakdown import By, Where
from migrasim.results.counting import Progress, counts_from, simulated_source
from migrasim.results.counts import Counts
from migrasim.scenario.loading import Scenario

Ranges: TypeAlias = Mapping[str, Sequence[float] | str]
"""The lowest and highest value of each parameter, as `(0.1, 0.9)` or `"0.1..0.9"`."""


@dataclass(frozen=True)
class Parameter:
    """A scenario's key, with the range in which its value may lie."""

    key: str
    low: float
    high: float
    is_whole: bool = False
    """Whether the key takes whole numbers only."""

    def at(self, share: Any) -> Any:
        """Return the value that lies a share of the way from `low` to `high`."""
        if self.is_whole:
            return np.minimum(np.floor(self.low + share * (self.high + 1 - self.low)), self.high)
        return self.low + share * (self.high - self.low)


class Experiment:
    """Runs a scenario at points of the unit cube, which stand for values of its parameters.

    All runs share one seed (common random numbers), so they differ by little but the parameters.
    """

    def __init__(self, scenario: Scenario, vary: Ranges) -> None:
        """Check the ranges, and that the scenario takes both ends of each."""
        self.scenario = scenario
        if not isinstance(vary, Mapping) or not vary:
            mend = "Give a key and its range, as in exits.rate=0.01..0.2."
            raise InputError(Fault("There is nothing to vary.", mend=mend))
        faults, self.parameters = Faults(), []
        for key, given in vary.items():
            with faults.gathered():
                self.parameters.append(self._checked(key, *_range(key, given)))
        faults.raise_any()

    def values(self, point: Floats) -> dict[str, float]:
        """Return each parameter's value at a point, to six digits of its range."""
        values = {}
        for each, share in zip(self.parameters, point, strict=True):
            digits = 6 - int(np.floor(np.log10(each.high - each.low)))
            value = min(max(round(float(each.at(share)), digits), each.low), each.high)
            values[each.key] = int(value) if each.is_whole else value
        return values

    def changed(self, values: Mapping[str, Any]) -> Scenario:
        """Return the scenario with these values, ready to run."""
        return self.scenario.changed(values)

    def _checked(self, key: str, low: float, high: float) -> Parameter:
        if key in UNPAIRING:
            problem = f"'{key}' cannot be varied, as all runs must share their dates and draws."
            raise InputError(Fault(problem))
        are_whole = low.is_integer() and high.is_integer()
        ends = [self.changed({key: int(end) if are_whole else end}) for end in (low, high)]
        known = {*self.scenario.notices, *self.scenario.changed({}).notices}
        notify(*(each for each in ends[0].notices if each in ends[1].notices and each not in known))
        try:
            if are_whole:
                self.changed({key: low + 0.5})
        except InputError:
            return Parameter(key, low, high, is_whole=True)
        return Parameter(key, low, high)


def _range(key: str, given: Any) -> tuple[float, float]:
    """Return the two ends of a range, and refuse anything else."""
    mend = f"Give the lowest and the highest value, as in {key}=0.1..0.9."
    try:
        low, high = map(float, given.split("..") if isinstance(given, str) else given)
    except (TypeError, ValueError):
        raise InputError(Fault(f"'{given}' is no range for '{key}'.", mend=mend)) from None
    if isinstance(given, str) and "..." in given:  # 0...5 could end at 5 or at 0.5
        raise InputError(Fault(f"'{given}' is no range for '{key}'.", mend=mend))
    if not -np.inf < low < high < np.inf:
        problem = f"The range of '{key}' must rise between two numbers, not {low:g} to {high:g}."
        raise InputError(Fault(problem, mend=mend))
    return low, high


class Evaluator:
    """Runs an experiment's points, counts each by the same keys, and reports the progress."""

    def __init__(
        self,
        experiment: Experiment,
        by: By,
        where: Where | None,
        workers: int | None,
        scheduler: str | None,
        progress: Progress | None,
    ) -> None:
        self.experiment, self._by, self._where = experiment, by, where
        self._workers, self._scheduler, self._progress = workers, scheduler, progress
        self.breakdown = breakdown_of(experiment.scenario, by, where)
        self.done = 0
        self.planned = 0
        """The replicates that the whole work is expected to take, for the progress."""

    def __call__(self, point: Floats, replicates: int, seed: int | None = None) -> Counts:
        """Return the counts of so many replicates at a point, by default with the common seed."""
        run = {"replicates": replicates} | ({} if seed is None else {"seed": seed})
        scenario = self.experiment.changed(self.experiment.values(point) | run)
        if self._scheduler is None:
            source = simulated_source(scenario, self.breakdown, self._workers)
            counts = counts_from(source, self.breakdown, replicates, self._report)
        else:
            results = simulate(scenario, scheduler=self._scheduler, progress=self._report)
            counts = results.counted(self._by, self._where)
        self.done += replicates
        return counts

    def _report(self, done: int, total: int) -> None:
        if self._progress is not None:
            self._progress(self.done + done, max(self.planned, self.done + total))
