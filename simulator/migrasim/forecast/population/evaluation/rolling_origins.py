"""Forecasts from a history's earlier counts, each of which sees only its own past."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from migrasim.arrays import Bools, Floats
from migrasim.forecast.population.evaluation.baselines import scored_cells, scored_edges
from migrasim.forecast.population.evaluation.error_sizes import (
    FEWEST_SCORED,
    SUMMED_AXES,
    Volatility,
    calibration_bands,
    calibration_factor,
    errors_by_level,
    growth_volatility,
    prior_error_sizes,
    recent_mobility,
)
from migrasim.forecast.population.history.breaks import BreakAdjustedSeries, adjust_for_breaks
from migrasim.forecast.population.history.counts import PopulationHistory
from migrasim.forecast.population.method.projection import PopulationProjection, project

CALIBRATED_YEARS = 10
_TRIALS = 8
_YEARS_BACK = 18
_WIDEST_SHARED = 0.6
"""Trials that ran into a wave would else leave no interval worth the name."""


@dataclass(frozen=True, eq=False)
class _PastForecast:
    """A forecast from an earlier count, and the volatility of growth that was known then."""

    cells: Floats
    volatility: Volatility


@dataclass(frozen=True, eq=False)
class ExpectedErrors:
    """How far a forecast should be expected to miss, at each level of detail."""

    sizes: dict[str, Floats]
    """By level, after `years`."""
    years: int
    factors: dict[str, float]
    """Each level's calibration factor on its prior size."""
    trials: int


class RollingOrigins:
    """Makes and caches forecasts from a history's earlier counts, to measure their errors."""

    def __init__(self, history: PopulationHistory) -> None:
        """Prepare to test forecasts on `history`: sum it into age bands, and find its breaks."""
        self.history, self.edges = history, scored_edges(history)
        self.counts = scored_cells(history.people, self.edges)
        self.adjusted = adjust_for_breaks(history)
        self._trials: dict[int, _PastForecast] = {}

    def expected(self, projection: PopulationProjection) -> ExpectedErrors:
        """Return the relative standard errors to expect of `projection`, by level of detail.

        They are for its last year, or its tenth if it is longer. A rule from the volatility of
        growth is calibrated on the errors of earlier forecasts, using only counts that the
        projection saw.
        """
        past, years = projection.history, min(len(projection.people), CALIBRATED_YEARS)
        factors, trials = self._calibration_factors(past)
        volatility = growth_volatility(past, projection.adjusted.totals)
        forecast = scored_cells(projection.people[years - 1], self.edges)
        rules = prior_error_sizes(volatility, forecast, self._mobility(years), years)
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
        return ExpectedErrors(found, years, factors, trials)

    def _mobility(self, years: int) -> Floats:
        """Return how mobile the people of each scored age band were over the last `years` years."""
        return recent_mobility(self.edges, self.history.ages, years)

    def _past_forecast(self, origin: int) -> _PastForecast:
        """Return the forecast from the count with the index `origin`, making it only once."""
        if origin not in self._trials:
            past = self.history.until(origin)
            projection = project(past, min(CALIBRATED_YEARS + 2, self.history.years - origin))
            volatility = growth_volatility(past, projection.adjusted.totals)
            self._trials[origin] = _PastForecast(
                scored_cells(projection.people, self.edges), volatility
            )
        return self._trials[origin]

    def _calibration_factors(self, past: PopulationHistory) -> tuple[dict[str, float], int]:
        """Return factors on the prior standard errors by level of detail, and a number of
        forecasts. The factors come from the errors of that many forecasts, each started and checked
        within the counts `past`.
        """
        counts, mend = np.flatnonzero(past.counted), adjust_for_breaks(past)
        origins = counts[1:-1][
            counts[1:-1] >= max(min(3, past.years - 2), past.years - _YEARS_BACK)
        ]
        origins = origins[past.totals[origins].any((1, 2))]
        origins = origins[:: 2 if len(origins) > _TRIALS else 1]
        scores, sizable = defaultdict(list), {}
        for origin in origins:
            ahead = counts[(counts > origin) & (counts <= origin + CALIBRATED_YEARS + 2)] - origin
            # Plans look years ahead, so the first years count only where there are no others.
            for years in ahead[ahead >= min(3, past.years - origins[0])]:
                # A break in one place says nothing of the method. One in all is a real surprise.
                sound = ~mend.broken[origin : origin + years].any(0)
                sound = np.expand_dims(sound | ~sound.any(0), -1)
                for level, found in self._standardised_errors(origin, years, sound, mend).items():
                    scores[level].append(found)
                    sizable[level] = len(found)
        span = past.years - origins[0] if len(origins) else 0
        factors = {k: calibration_factor(k, scores[k], sizable[k], span) for k in scores}
        return factors, len(origins)

    def _standardised_errors(
        self, origin: int, years: int, sound: Bools, past: BreakAdjustedSeries
    ) -> dict[str, Floats]:
        """Return one past forecast's errors over their prior standard errors, by level of detail.

        It began at the count with the index `origin`, and is checked `years` later, less the
        statistical adjustments in `past`. Only places and nationalities flagged `sound` (without a
        break) and sums of ten or more people are used.
        """
        trial, mobility = self._past_forecast(origin), self._mobility(years)
        forecast, outcome = trial.cells[years - 1] * sound, self.counts[origin + years] * sound
        adjusted = past.adjustments[origin : origin + years].sum(0)
        outcome = outcome * np.maximum(1 - adjusted / (outcome.sum(2) + 1), 0)[..., None]
        missed, scores = errors_by_level(forecast, outcome, mobility), {}
        for level, rule in prior_error_sizes(trial.volatility, forecast, mobility, years).items():
            people = forecast.sum(SUMMED_AXES[level], keepdims=True)
            # A large part drags the whole along, and so shows less than its own error.
            share = people / max(people.sum(), 1) if level in ("place", "nationality") else 0
            score = missed[level] / rule / np.sqrt(np.maximum(1 - share, 0.1))
            scores[level] = score[(people >= FEWEST_SCORED) & calibration_bands(level, self.edges)]
        return scores
