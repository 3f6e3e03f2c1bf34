"""Which layers a page has room for, and their packed form, which web/data.js reads."""

import base64
import zlib
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from migrasim.arrays import Ints
from migrasim.viz.reporting.counts.gathering import Gatherer
from migrasim.viz.reporting.counts.layers import Layer, Split
from migrasim.viz.reporting.counts.scope import Scope

FEWEST_KEPT = 100
# What a browser has to hold and add up: in one layer, and in all.
_MOST_IN_A_LAYER, _MOST_VALUES = 7_000_000, 24_000_000
_QUICK = 20_000
_SCHOOL_YEARS = 20


@dataclass(frozen=True)
class Wish:
    split: Split
    share: float
    """The most that it may take of the page. The fewest replicates may take three times it."""


def wishes(gatherer: Gatherer) -> list[Wish]:
    """The most wanted first. Means are cheap; replicates, which give intervals, are not."""
    scope, years, periods = gatherer.scope, gatherer.years, gatherer.periods
    stock, every, bands = scope.measures[:1], scope.measures, scope.bands
    regions = [codes for _, codes in scope.regions.values()]
    firsts = np.array([first for first, _ in scope.ages or []] or np.zeros(len(bands)))
    is_own = (firsts < _SCHOOL_YEARS) | (np.diff(bands, prepend=-1) > 0)
    young = np.cumsum(is_own) - 1

    def draws(measures: tuple[str, ...], days: Ints, share: float, **classes: Any) -> Wish:
        split = Split(scope.classes(**classes), measures, days)
        most = _MOST_IN_A_LAYER // split.size
        kept = scope.replicates if most >= scope.replicates else most // FEWEST_KEPT * FEWEST_KEPT
        return Wish(replace(split, most_kept=kept * (scope.replicates > 1)), share)

    whole = {"place": True, "nationality": True, "cohort": True, "attributes": True}
    planned = {"place": True, "nationality": True, "cohort": bands}
    margins = margins_of(scope)
    return [
        draws(every, periods, 0.05),
        draws(every, years, 0.05),
        draws(stock, years, 0.1, place=True),
        draws(stock, years, 0.05, nationality=True),
        *(Wish(Split(margin, stock, years), 0.4) for margin in margins),
        Wish(Split(scope.classes(place=True), every, years), 0.1),
        draws(stock, years, 0.1, nationality=True, cohort=bands),
        draws(stock, years, 0.85, **planned),
        *(Wish(Split(margin, every, years), 0.3) for margin in margins),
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
    """The classes of every way to sum over whole keys, regions and bands, the finest first."""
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


class Budget:
    """Takes the layers of one world as long as they fit in so many letters."""

    def __init__(self, letters: float, worlds: int) -> None:
        self.taken: list[tuple[Layer, dict[str, Any]]] = []
        self.left = self._letters = letters
        self._values = _MOST_VALUES // worlds

    def offer(self, layer: Layer, share: float) -> None:
        """It is taken with as many of its replicates as there is room for, or else without any."""
        kept = len(layer.draws)
        if kept * layer.split.size > self._values:
            kept = self._values // layer.split.size // FEWEST_KEPT * FEWEST_KEPT
        while not self._is_implied(layer, kept):
            parts = _packed(layer, kept)
            letters = 300 + sum(len(each) for each in parts.values() if isinstance(each, str))
            room = min(self.left, share * self._letters * (3 if 0 < kept <= FEWEST_KEPT else 1))
            if letters <= room:
                self.taken.append((layer, parts))
                self.left -= letters
                self._values -= kept * layer.split.size
            if letters <= room or not kept:
                return
            fitting = int(kept * room / letters) // FEWEST_KEPT * FEWEST_KEPT
            kept = max(fitting, FEWEST_KEPT) if kept > FEWEST_KEPT else 0

    def _is_implied(self, layer: Layer, kept: int) -> bool:
        """Whether a layer that is taken gives the same, with no gaps and nearly as quickly."""
        return any(
            parts["kept"] >= kept
            and (kept or other.split.size <= max(_QUICK, 10 * layer.split.size))
            and other.runs >= layer.runs
            and other.split.implies(layer.split)
            and (not other.hidden.any() or other.hidden.shape[1:] == layer.hidden.shape[1:])
            for other, parts in self.taken
        )


def _packed(layer: Layer, kept: int) -> dict[str, Any]:
    """Each as (rows, days, replicates). A replicate is stored as its distance from the mean."""
    measures, days = layer.split.shape[:2]
    sums = layer.sums.reshape(measures, days, -1).swapaxes(1, 2)[..., None]
    parts = {"runs": layer.runs, "kept": kept, "sums": _text(sums), "draws": None, "hidden": None}
    if kept:
        draws = layer.draws[:kept].reshape(kept, measures, days, -1).transpose(1, 3, 2, 0)
        parts["draws"] = _text(draws - (sums // layer.runs).astype(np.int32))
    if layer.hidden.any():
        parts["hidden"] = _text(layer.hidden.reshape(days, -1).T[..., None].astype(np.int32))
    return parts


def _text(values: Ints) -> str:
    """Steps in time, with their signs folded in, byte by byte from the lowest, and deflated."""
    steps = np.diff(values, axis=-2, prepend=values.dtype.type(0)).ravel()
    folded = np.where(steps < 0, -2 * steps - 1, 2 * steps)
    planes = range(0, max(int(folded.max()).bit_length(), 1), 8)
    # Noise has no repeats to find, but for runs of zeros.
    deflater = zlib.compressobj(strategy=zlib.Z_RLE)
    parts = [deflater.compress((folded >> shift).astype(np.uint8).tobytes()) for shift in planes]
    return base64.b64encode(b"".join([*parts, deflater.flush()])).decode()
