"""Read each replicate once, and sum it into every cube that is wanted."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from math import ceil, prod
from typing import Any

import numpy as np

from migrasim.arrays import Ints
from migrasim.engines.workers import in_parallel
from migrasim.exceptions import InputError
from migrasim.results.breakdown import Breakdown
from migrasim.results.counting import stored_source
from migrasim.results.margins import summed
from migrasim.viz.reporting.counts.cubes import Cube, CubeSpec
from migrasim.viz.reporting.counts.observed import ObservedCounts
from migrasim.viz.reporting.counts.scope import PLACE, Scope

# The counts that one reading may take in: some ten seconds' work. Opening a chunk costs as much as
# reading so many more.
_MOST_COUNTS, _COUNTS_PER_CHUNK = 600_000_000, 10_000
_FEWEST_REPLICATES = 200
_MOST_PERIODS = 110
# Cubes hold whole numbers, and the explorer adds up thousands of a central run's fractions.
_PARTS_OF_A_PERSON = 400


@dataclass(frozen=True, eq=False)
class _Pass:
    """One pass over the replicates: its dates, and whether it tells groups and places apart."""

    days: Ints
    groups: bool
    places: bool

    def serves(self, spec: CubeSpec) -> bool:
        apart = [bool(codes.any()) for codes in spec.classes]
        return (
            set(spec.days) <= set(self.days)
            and self.places >= apart.pop(PLACE)
            and self.groups >= any(apart)
        )


class Aggregator:
    """Sums a run's counts into cubes.

    It reads counts by group and by place for each period, and by both together for each year.
    `years` and `periods` are the days that a cube can have. If groups and places cannot be had
    together, `replay_problem` says why.
    """

    def __init__(self, scope: Scope, observed: ObservedCounts | None = None) -> None:
        """A variant takes the `observed` counts of the main one, so that both hide the same."""
        self.scope, self.observed = scope, observed or ObservedCounts(scope)
        ends = scope.run.file.calendar.period_last_days
        thinned = ends[:: -ceil(len(ends) / _MOST_PERIODS)]
        self.years = scope.years
        self.periods = np.union1d(thinned, np.intersect1d(ends, self.years))
        margins = (_Pass(self.periods, True, False), _Pass(self.periods, False, True))
        self._readings = [reading for reading in margins if self._is_stored(reading)]
        self.replay_problem = ""
        joint = _Pass(self.years, True, True)
        try:
            if not self._is_stored(joint):
                for run, breakdown in zip(scope.runs, self._breakdowns(joint), strict=True):
                    with run.source(breakdown) as source:
                        source.read(0)
            self._readings.append(joint)
        except InputError as error:
            if len(self._readings) < len(margins):
                raise
            self.replay_problem, self.years = (
                error.faults[0].problem,
                np.intersect1d(ends, self.years),
            )
        self.fewest_runs = scope.replicates

    def serves(self, spec: CubeSpec) -> bool:
        return any(reading.serves(spec) for reading in self._readings)

    def cubes(self, specs: Sequence[CubeSpec]) -> dict[CubeSpec, list[Cube]]:
        """Return, for each spec that can be served, the run's cube and then any effect's cube."""
        found: dict[CubeSpec, list[Cube]] = {}
        for reading in self._readings:
            wanted = [spec for spec in specs if spec not in found and reading.serves(spec)]
            found |= self._aggregated(reading, wanted) if wanted else {}
        return found

    def _breakdowns(self, reading: _Pass) -> list[Breakdown]:
        return [
            self.scope.breakdown(side, reading.days, reading.groups, reading.places)
            for side in range(len(self.scope.runs))
        ]

    def _is_stored(self, reading: _Pass) -> bool:
        with ExitStack() as stack:
            pairs = zip(self.scope.runs, self._breakdowns(reading), strict=True)
            return all(
                stack.enter_context(stored_source(run.file, breakdown)) for run, breakdown in pairs
            )

    def _aggregated(self, reading: _Pass, specs: list[CubeSpec]) -> dict[CubeSpec, list[Cube]]:
        scope, sides = self.scope, len(self.scope.runs)
        shape = self._breakdowns(reading)[0].shape
        work = len(scope.measures) * (prod(shape) + _COUNTS_PER_CHUNK)
        runs = min(scope.replicates, max(_MOST_COUNTS // work // 100 * 100, _FEWEST_REPLICATES))
        self.fewest_runs = min(self.fewest_runs, runs)

        def part(counts: dict[str, Ints], spec: CubeSpec) -> Ints:
            """Flows become sums from the start."""
            parts = {
                name: summed(scope.shaped(counts[name]), spec.classes) for name in spec.measures
            }
            levels = [
                each if name == "stock" else each.cumsum(axis=0) for name, each in parts.items()
            ]
            chosen = np.stack(levels)[:, np.searchsorted(reading.days, spec.days)]
            # A central run's fractions are kept until they have been summed.
            return chosen.round().astype(np.int64) if chosen.dtype.kind == "f" else chosen

        types = [run.file.manifest.count_type for run in scope.runs]
        sum_type, draw_type = np.result_type(np.int64, *types), "<i8" if "<i8" in types else "<i4"
        totals: list[dict[str, Ints]] = [
            {name: np.zeros(shape, sum_type) for name in scope.measures} for _ in scope.runs
        ]
        draws = {
            spec: np.zeros((sides, min(spec.most_replicates, runs), *spec.shape), draw_type)
            for spec in specs
        }
        for replicate, found in enumerate(self._replicates(reading, runs)):
            for side, counts in enumerate(found):
                for name, total in totals[side].items():
                    total += counts.setdefault(name, np.zeros(shape, np.int32))
                for spec in specs:
                    if replicate < spec.most_replicates:
                        draws[spec][side, replicate] = part(counts, spec)
        divisor = _PARTS_OF_A_PERSON if scope.centrals else runs
        for side, central in enumerate(scope.centrals or ()):
            # The central run takes the place of the mean, and the replicates give the intervals.
            with central.source(self._breakdowns(reading)[side]) as source:
                own: dict[str, Any] = source.read(0)
            totals[side] = {
                name: own.get(name, np.zeros(shape)) * divisor for name in scope.measures
            }
        cubes = {}
        for spec in specs:
            sums = [part(total, spec) for total in totals]
            hidden = self.observed.hidden(spec.classes)
            if sides > 1:
                sums[1] = sums[0] - sums[1]
                draws[spec][1] = draws[spec][0] - draws[spec][1]
            cubes[spec] = [
                Cube.of(spec, sums[side], divisor, draws[spec][side], hidden)
                for side in range(sides)
            ]
        return cubes

    def _replicates(self, reading: _Pass, runs: int) -> Iterator[list[dict[str, Ints]]]:
        with ExitStack() as stack:
            pairs = zip(self.scope.runs, self._breakdowns(reading), strict=True)
            sources = [stack.enter_context(run.source(breakdown)) for run, breakdown in pairs]
            workers = max(min(source.workers for source in sources) // len(sources), 1)
            yield from in_parallel(
                lambda at: [each.read(at) for each in sources], range(runs), workers
            )
