"""Forecasts from a history's earlier counts, each of which sees only its own past."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from migrasim.arrays import Bools, Floats
from migrasim.forecast.population.history.breaks import Mended, mended
from migrasim.forecast.population.history.counts import History
from migrasim.forecast.population.method.projection import Projection, project
from migrasim.forecast.population.trials import sizes
from migrasim.forecast.population.trials.baselines import cells, scored_edges
from migrasim.forecast.population.trials.sizes import SMALLEST, SUMMED, Unrest

LONGEST = 10
_TRIALS = 8
_YEARS_BACK = 18
_WIDEST_SHARED = 0.6
"""Trials that ran into a wave would else leave no interval worth the name."""


@dataclass(frozen=True, eq=False)
class _Trial:
    cells: Floats
    unrest: Unrest


@dataclass(frozen=True, eq=False)
class Expected:
    """How far a forecast should be expected to miss."""

    sizes: dict[str, Floats]
    """By level, after `years`."""
    years: int
    factors: dict[str, float]
    """What the trials made of each level's rule."""
    trials: int


class Rehearsal:
    """Keeps the trials, which the forecasts from later counts share."""

    def __init__(self, history: History) -> None:
        self.history, self.edges = history, scored_edges(history)
        self.counts = cells(history.people, self.edges)
        self.mended = mended(history)
        self._trials: dict[int, _Trial] = {}

    def expected(self, projection: Projection) -> Expected:
        """For a projection of this history, or of its beginning."""
        past, years = projection.history, min(len(projection.people), LONGEST)
        factors, trials = self._factors(past)
        unrest = sizes.unrest(past, projection.mended.totals)
        forecast = cells(projection.people[years - 1], self.edges)
        rules = sizes.by_rule(unrest, forecast, self._moved(years), years)
        factors = {level: factors.get(level, 1.0) for level in rules}
        found = {level: factors[level] * rule for level, rule in rules.items()}
        for level in found.keys() & {"region", "nationality"}:
            found[level] = np.minimum(found[level], _WIDEST_SHARED)
        if "nationality" in found:
            # Nationalities partly offset one another, which errors drawn apart cannot. So where
            # theirs add up to more than the region's, they meet it halfway.
            shares = forecast.sum((0, 2), keepdims=True) / forecast.sum()
            joint = np.linalg.norm(found["nationality"] * shares)
            found["nationality"] *= min(np.sqrt(found["region"].item() / joint), 1)
        return Expected(found, years, factors, trials)

    def _moved(self, years: int) -> Floats:
        return sizes.exposure(self.edges, self.history.ages, years)

    def _trial(self, origin: int) -> _Trial:
        if origin not in self._trials:
            past = self.history.until(origin)
            projection = project(past, min(LONGEST + 2, self.history.years - origin))
            unrest = sizes.unrest(past, projection.mended.totals)
            self._trials[origin] = _Trial(cells(projection.people, self.edges), unrest)
        return self._trials[origin]

    def _factors(self, past: History) -> tuple[dict[str, float], int]:
        counts, mend = np.flatnonzero(past.counted), mended(past)
        origins = counts[1:-1][
            counts[1:-1] >= max(min(3, past.years - 2), past.years - _YEARS_BACK)
        ]
        origins = origins[past.totals[origins].any((1, 2))]
        origins = origins[:: 2 if len(origins) > _TRIALS else 1]
        scores, sizable = defaultdict(list), {}
        for origin in origins:
            ahead = counts[(counts > origin) & (counts <= origin + LONGEST + 2)] - origin
            # Plans look years ahead, so the first years count only where there are no others.
            for years in ahead[ahead >= min(3, past.years - origins[0])]:
                # A break in one place says nothing of the method. One in all is a real surprise.
                sound = ~mend.broken[origin : origin + years].any(0)
                sound = np.expand_dims(sound | ~sound.any(0), -1)
                for level, found in self._scores(origin, years, sound, mend).items():
                    scores[level].append(found)
                    sizable[level] = len(found)
        span = past.years - origins[0] if len(origins) else 0
        factors = {k: sizes.learnt(k, scores[k], sizable[k], span) for k in scores}
        return factors, len(origins)

    def _scores(self, origin: int, years: int, sound: Bools, past: Mended) -> dict[str, Floats]:
        """Each level's errors, over their sizes by rule."""
        trial, moved = self._trial(origin), self._moved(years)
        forecast, outcome = trial.cells[years - 1] * sound, self.counts[origin + years] * sound
        adjusted = past.adjustments[origin : origin + years].sum(0)
        outcome = outcome * np.maximum(1 - adjusted / (outcome.sum(2) + 1), 0)[..., None]
        missed, scores = sizes.misses(forecast, outcome, moved), {}
        for level, rule in sizes.by_rule(trial.unrest, forecast, moved, years).items():
            people = forecast.sum(SUMMED[level], keepdims=True)
            # A large part drags the whole along, and so shows less than its own error.
            share = people / max(people.sum(), 1) if level in ("place", "nationality") else 0
            score = missed[level] / rule / np.sqrt(np.maximum(1 - share, 0.1))
            scores[level] = score[(people >= SMALLEST) & sizes.judged(level, self.edges)]
        return scores
