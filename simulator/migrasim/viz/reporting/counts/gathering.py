"""Reading the replicates once, and summing each into every layer that is wanted."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from math import ceil, prod

import numpy as np

from migrasim.arrays import Ints
from migrasim.engines.workers import in_parallel
from migrasim.exceptions import InputError
from migrasim.results.breakdown import Breakdown
from migrasim.results.counting import stored_source
from migrasim.results.margins import summed
from migrasim.viz.reporting.counts.layers import Layer, Split
from migrasim.viz.reporting.counts.observed import Observed
from migrasim.viz.reporting.counts.scope import PLACE, Scope

# The counts that one reading may take in: some ten seconds' work. Opening a chunk costs as much as
# reading so many more.
_MOST_COUNTS, _COUNTS_PER_CHUNK = 600_000_000, 10_000
_FEWEST_REPLICATES = 200
_MOST_PERIODS = 110


@dataclass(frozen=True, eq=False)
class _Reading:
    days: Ints
    groups: bool
    places: bool

    def serves(self, split: Split) -> bool:
        apart = [bool(codes.any()) for codes in split.classes]
        return (
            set(split.days) <= set(self.days)
            and self.places >= apart.pop(PLACE)
            and self.groups >= any(apart)
        )


class Gatherer:
    """Counts by group and by place are read for each period, and by both for each year.

    `years` and `periods` are the days that layers can have. `unreplayed` says why groups and
    places cannot be had together, if so.
    """

    def __init__(self, scope: Scope) -> None:
        self.scope, self.observed = scope, Observed(scope)
        ends = scope.run.file.calendar.period_last_days
        thinned = ends[:: -ceil(len(ends) / _MOST_PERIODS)]
        self.years = scope.years
        self.periods = np.union1d(thinned, np.intersect1d(ends, self.years))
        margins = (_Reading(self.periods, True, False), _Reading(self.periods, False, True))
        self._readings = [reading for reading in margins if self._is_stored(reading)]
        self.unreplayed = ""
        joint = _Reading(self.years, True, True)
        try:
            if not self._is_stored(joint):
                for run, split in zip(scope.runs, self._breakdowns(joint), strict=True):
                    with run.source(split) as source:
                        source.read(0)
            self._readings.append(joint)
        except InputError as error:
            if len(self._readings) < len(margins):
                raise
            self.unreplayed, self.years = error.faults[0].problem, np.intersect1d(ends, self.years)
        self.fewest_runs = scope.replicates

    def serves(self, split: Split) -> bool:
        return any(reading.serves(split) for reading in self._readings)

    def layers(self, splits: Sequence[Split]) -> dict[Split, list[Layer]]:
        """For each split that can be had: the run's layer, and with a baseline the effect's."""
        found: dict[Split, list[Layer]] = {}
        for reading in self._readings:
            wanted = [split for split in splits if split not in found and reading.serves(split)]
            found |= self._gathered(reading, wanted) if wanted else {}
        return found

    def _breakdowns(self, reading: _Reading) -> list[Breakdown]:
        return [
            self.scope.breakdown(side, reading.days, reading.groups, reading.places)
            for side in range(len(self.scope.runs))
        ]

    def _is_stored(self, reading: _Reading) -> bool:
        with ExitStack() as stack:
            pairs = zip(self.scope.runs, self._breakdowns(reading), strict=True)
            return all(stack.enter_context(stored_source(run.file, split)) for run, split in pairs)

    def _gathered(self, reading: _Reading, splits: list[Split]) -> dict[Split, list[Layer]]:
        scope, sides = self.scope, len(self.scope.runs)
        shape = self._breakdowns(reading)[0].shape
        work = len(scope.measures) * (prod(shape) + _COUNTS_PER_CHUNK)
        runs = min(scope.replicates, max(_MOST_COUNTS // work // 100 * 100, _FEWEST_REPLICATES))
        self.fewest_runs = min(self.fewest_runs, runs)

        def part(counts: dict[str, Ints], split: Split) -> Ints:
            """Flows become sums from the start."""
            parts = {
                name: summed(scope.shaped(counts[name]), split.classes) for name in split.measures
            }
            levels = [
                each if name == "stock" else each.cumsum(axis=0) for name, each in parts.items()
            ]
            return np.stack(levels)[:, np.searchsorted(reading.days, split.days)]

        totals: list[dict[str, Ints]] = [
            {name: np.zeros(shape, np.int64) for name in scope.measures} for _ in scope.runs
        ]
        draws = {
            split: np.zeros((sides, min(split.most_kept, runs), *split.shape), np.int32)
            for split in splits
        }
        for replicate, found in enumerate(self._replicates(reading, runs)):
            for side, counts in enumerate(found):
                for name, total in totals[side].items():
                    total += counts.setdefault(name, np.zeros(shape, np.int32))
                for split in splits:
                    if replicate < split.most_kept:
                        draws[split][side, replicate] = part(counts, split)
        layers = {}
        for split in splits:
            sums = [part(total, split) for total in totals]
            hidden = self.observed.hidden(split.classes)
            if sides > 1:
                sums[1] = sums[0] - sums[1]
                draws[split][1] = draws[split][0] - draws[split][1]
            layers[split] = [
                Layer.of(split, sums[side], runs, draws[split][side], hidden)
                for side in range(sides)
            ]
        return layers

    def _replicates(self, reading: _Reading, runs: int) -> Iterator[list[dict[str, Ints]]]:
        with ExitStack() as stack:
            pairs = zip(self.scope.runs, self._breakdowns(reading), strict=True)
            sources = [stack.enter_context(run.source(split)) for run, split in pairs]
            workers = max(min(source.workers for source in sources) // len(sources), 1)
            yield from in_parallel(
                lambda at: [each.read(at) for each in sources], range(runs), workers
            )
