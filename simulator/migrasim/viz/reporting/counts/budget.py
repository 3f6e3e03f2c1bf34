"""Choose the cubes that fit into the explorer, and compress them for web/data.js."""

import base64
import zlib
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from migrasim.arrays import Ints
from migrasim.viz.reporting.counts.aggregation import Aggregator
from migrasim.viz.reporting.counts.cubes import Cube, CubeSpec
from migrasim.viz.reporting.counts.scope import Scope

FEWEST_KEPT = 100
# What a browser has to hold and add up: in one cube, and in all.
_MOST_IN_A_LAYER, _MOST_VALUES = 7_000_000, 24_000_000
_QUICK = 20_000
_SCHOOL_YEARS = 20
_SCHOOL_STAGES = (3, 6, 10, 15, 19)
"""The ages at which a stage of childcare or school usually begins, or the last has ended."""
Parts = dict[str, Any]
"""A cube as the page carries it."""


@dataclass(frozen=True)
class CubeRequest:
    """A cube that the page would like to carry."""

    spec: CubeSpec
    share: float
    """The most that it may take of the page. The fewest replicates may take three times it."""


def cube_requests(aggregator: Aggregator, is_variant: bool = False) -> list[CubeRequest]:
    """List the cubes that a page wants, the most useful first.

    Means take little room. Intervals need every replicate, and so take much more. A variant
    has little of the page, so it asks for intervals by place and age alone.
    """
    scope, years, periods = aggregator.scope, aggregator.years, aggregator.periods
    stock, every, bands = scope.measures[:1], scope.measures, scope.bands
    regions = [codes for _, codes in scope.regions.values()]
    firsts = np.array([first for first, _ in scope.ages or []] or np.zeros(len(bands)))
    is_own = (firsts < _SCHOOL_YEARS) | (np.diff(bands, prepend=-1) > 0)
    young = np.cumsum(is_own) - 1

    def draws(measures: tuple[str, ...], days: Ints, share: float, **classes: Any) -> CubeRequest:
        spec = CubeSpec(scope.classes(**classes), measures, days)
        most = _MOST_IN_A_LAYER // spec.size
        kept = scope.replicates if most >= scope.replicates else most // FEWEST_KEPT * FEWEST_KEPT
        return CubeRequest(replace(spec, most_replicates=kept * (scope.replicates > 1)), share)

    whole = {"place": True, "nationality": True, "cohort": True, "attributes": True}
    planned = {"place": True, "nationality": True, "cohort": bands}
    margins = margins_of(scope)
    # These take little room. Suppression is not worked out for them, so it does without.
    has_stages = set(_SCHOOL_STAGES) <= set(firsts) and not aggregator.observed.threshold
    stages = np.searchsorted(_SCHOOL_STAGES, firsts, "right")
    schools = [draws(stock, years, 0.2, place=True, cohort=stages)] if has_stages else []
    if is_variant:
        return [
            draws(every, years, 0.05),
            draws(stock, years, 0.15, place=True),
            *schools,
            CubeRequest(CubeSpec(scope.classes(place=True, cohort=True), stock, years), 0.5),
            CubeRequest(CubeSpec(scope.classes(place=True), every, years), 0.1),
            *(CubeRequest(CubeSpec(margin, stock, years), 0.5) for margin in margins),
            draws(stock, years, 0.05, nationality=True),
            draws(stock, years, 0.1, cohort=young),
            draws(stock, years, 0.3, place=True, cohort=young),
            draws(stock, years, 0.3, place=True, cohort=bands),
            draws(stock, years, 0.1, cohort=True),
            draws(every, years, 0.1, place=True),
        ]
    return [
        draws(every, periods, 0.05),
        draws(every, years, 0.05),
        draws(stock, years, 0.1, place=True),
        draws(stock, years, 0.05, nationality=True),
        *schools,
        *(CubeRequest(CubeSpec(margin, stock, years), 0.4) for margin in margins),
        CubeRequest(CubeSpec(scope.classes(place=True), every, years), 0.1),
        draws(stock, years, 0.1, nationality=True, cohort=bands),
        draws(stock, years, 0.85, **planned),
        *(CubeRequest(CubeSpec(margin, every, years), 0.3) for margin in margins),
        *(draws(stock, years, 0.1, **planned | {"place": codes}) for codes in regions),
        draws(stock, years, 0.3, place=True, cohort=bands),
        draws(stock, years, 0.3, place=True, nationality=True),
        draws(every, periods, 0.1, nationality=True),
        draws(stock, periods, 0.1, nationality=True, cohort=bands),
        *(draws(every, periods, 0.1, place=codes) for codes in regions),
        draws(every, years, 0.2, place=True),
        draws(stock, years, 0.3, place=True, cohort=young),
        draws(stock, years, 0.2, cohort=True, attributes=True),
        draws(stock, years, 0.1, place=True, attributes=True),
        draws(stock, years, 0.3, **planned | {"cohort": young}),
        draws(every, periods, 0.05, place=True),
        draws(stock, periods, 0.05, place=True),
        draws(every, years, 0.1, nationality=True, cohort=bands),
        draws(stock, years, 0.3, **whole | {"place": False}),
        draws(stock, years, 0.8, **whole),
        draws(stock, years, 0.5, place=True, cohort=True),
        draws(every, years, 0.1, place=True, nationality=True),
        draws(every, years, 0.1, place=True, cohort=bands),
        draws(every, years, 0.05, **whole),
    ]


def margins_of(scope: Scope) -> list[tuple[Ints, ...]]:
    """List the classes of every marginal table over keys, regions and age bands, finest first."""
    levels: dict[str, list[Ints | bool]] = {
        "place": [True, *(codes for _, codes in scope.regions.values()), False],
        "nationality": [True, False],
        "cohort": [True, scope.bands, False],
        "attributes": [True, False],
    }
    every = (
        scope.classes(**dict(zip(levels, each, strict=True))) for each in product(*levels.values())
    )
    return list({np.concatenate(classes).tobytes(): classes for classes in every}.values())


class SizeBudget:
    """Accepts the cubes of one dataset for as long as they fit into a number of characters."""

    def __init__(self, characters: float, datasets: int) -> None:
        self.taken: list[tuple[Cube, Parts]] = []
        self.left = self._characters = characters
        self._values = _MOST_VALUES // datasets

    def offer(self, cube: Cube, share: float) -> None:
        """Take a cube with as many replicates as fit into its `share`, or else its means alone."""
        kept = len(cube.draws)
        if kept * cube.spec.size > self._values:
            kept = self._values // cube.spec.size // FEWEST_KEPT * FEWEST_KEPT
        while not self._is_implied(cube, kept):
            parts = _packed(cube, kept)
            characters = characters_of(parts)
            room = min(self.left, share * self._characters * (3 if 0 < kept <= FEWEST_KEPT else 1))
            if characters <= room:
                self.taken.append((cube, parts))
                self.left -= characters
                self._values -= kept * cube.spec.size
            if characters <= room or not kept:
                return
            fitting = int(kept * room / characters) // FEWEST_KEPT * FEWEST_KEPT
            kept = max(fitting, FEWEST_KEPT) if kept > FEWEST_KEPT else 0

    def _is_implied(self, cube: Cube, kept: int) -> bool:
        """Whether an accepted cube gives the same figures, with no gaps and nearly as quickly."""
        return any(
            parts["kept"] >= kept
            and (kept or other.spec.size <= max(_QUICK, 10 * cube.spec.size))
            and other.runs >= cube.runs
            and other.spec.implies(cube.spec)
            and (not other.hidden.any() or other.hidden.shape[1:] == cube.hidden.shape[1:])
            for other, parts in self.taken
        )


def characters_of(parts: Parts) -> int:
    """Return the room that an encoded cube takes in the page."""
    return 300 + sum(len(each) for each in parts.values() if isinstance(each, str))


def _packed(cube: Cube, kept: int) -> Parts:
    """Encode a cube as (rows, days, replicates), each replicate as its distance from the mean."""
    measures, days = cube.spec.shape[:2]
    sums = cube.sums.reshape(measures, days, -1).swapaxes(1, 2)[..., None]
    parts = {"runs": cube.runs, "kept": kept, "sums": _text(sums), "draws": None, "hidden": None}
    if kept:
        draws = cube.draws[:kept].reshape(kept, measures, days, -1).transpose(1, 3, 2, 0)
        parts["draws"] = _text(draws - (sums // cube.runs).astype(draws.dtype))
    if cube.hidden.any():
        parts["hidden"] = _text(cube.hidden.reshape(days, -1).T[..., None].astype(np.int32))
    return parts


def _text(values: Ints) -> str:
    """Encode integers as base64, after delta and zigzag coding, byte shuffling and deflating."""
    steps = np.diff(values, axis=-2, prepend=values.dtype.type(0)).ravel()
    folded = np.where(steps < 0, -2 * steps - 1, 2 * steps)
    planes = range(0, max(int(folded.max()).bit_length(), 1), 8)
    # Noise has no repeats to find, but for runs of zeros.
    deflater = zlib.compressobj(strategy=zlib.Z_RLE)
    parts = [deflater.compress((folded >> shift).astype(np.uint8).tobytes()) for shift in planes]
    return base64.b64encode(b"".join([*parts, deflater.flush()])).decode()
