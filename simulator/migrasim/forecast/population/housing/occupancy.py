"""How full the dwellings are: its drift, learnt from the history, and how far that may be wrong.

Occupancy is measured as the households that model headship rates give, for each dwelling. So
residents who grow older fill the same homes with fewer people, and only the rest is extrapolated.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from migrasim.arrays import Bools, Floats, ratio
from migrasim.demography.households import LOCAL_SHARE, drift_ahead, past_changes, yearly_drift
from migrasim.forecast.population.evaluation.error_sizes import calibration_factor
from migrasim.forecast.population.housing.plans import BuildingPlan, heads_of
from migrasim.forecast.population.method.defaults import DEFAULTS
from migrasim.forecast.population.method.projection import PopulationProjection

_FEW_HOMES = 50
"""A place with so many dwellings tells as much of its new homes as the region does."""
_SIZE = 0.0004
"""What a place that is e times as large adds to its yearly drift."""
_FULLEST = 1.5
_YEARS_BACK, _TRIED_YEARS = 20, 10
_LEAST_REGIONAL, _LEAST_LOCAL, _UNSEEN = 0.002, 0.002, 0.006
"""Yearly errors: the least ones, and what is added where the history shows no change at all."""


@dataclass(frozen=True, eq=False)
class Occupancy:
    """Each place's occupancy of new homes, the yearly drift of all, and one year's errors."""

    of_new_homes: Floats
    drift: Floats
    regional_error: float
    local_errors: Floats
    trials: int


@dataclass(frozen=True, eq=False)
class _Series:
    """The occupancy of each place, at the counts of residents for which dwellings are known."""

    years: Floats
    values: Floats
    people: Floats

    def until(self, count: int) -> "_Series":
        return _Series(self.years[: count + 1], self.values[: count + 1], self.people[: count + 1])

    def drift(self, local_share: float) -> Floats:
        """Return each place's yearly drift. A rise in the whole region is not carried on.

        Households shrink for decades, but homes fill up in a shortage, which building then ends.
        """
        rise = np.maximum(yearly_drift(self.values, self.years, self.people[-1], 0), 0)
        size = np.log(self.people[-1] + 100)
        size -= np.average(size, weights=self.people[-1] + 1e-9)
        return (
            yearly_drift(self.values, self.years, self.people[-1], local_share)
            + _SIZE * size
            - rise
        )

    def errors(self) -> tuple[float, Floats]:
        """Return one year's prior error for the region and each place, from their changes."""
        regional, local = past_changes(self.values, self.years, self.people[-1])
        weights = np.diff(self.years) * 0.9 ** (self.years[-1] - self.years[1:])
        squares = (
            (weights @ each**2 + _UNSEEN**2) / (weights.sum() + 1) for each in (regional, local)
        )
        return (
            float(np.sqrt(_LEAST_REGIONAL**2 + next(squares) / 2)),
            np.sqrt(_LEAST_LOCAL**2 + next(squares) / 4),
        )


def error_after(yearly: Floats | float, years: float, people: Floats | float) -> Floats:
    """Return the relative error of occupancy after so many years, with that of chance."""
    return np.sqrt((yearly * years**0.7) ** 2 + DEFAULTS.chance * years / (people + 100))


def fit_occupancy(projection: PopulationProjection, plan: BuildingPlan) -> Occupancy:
    """Estimate each place's households per dwelling, their yearly trend, and its errors.

    It uses the residents and dwellings up to the last count. Forecasts from earlier counts, with
    the dwellings known, say how much of a place's trend beyond the region's lasts, and correct the
    size of the errors. It returns these estimates as an `Occupancy`.
    """
    history = projection.history
    people, heads = projection.adjusted.totals.sum(2), heads_of(history.people)
    # The series without its breaks keeps the ages of the counted one.
    values = ratio(heads * ratio(people, history.totals.sum(2)), np.nan_to_num(plan.past), np.nan)
    values[np.nan_to_num(plan.past) < _FEW_HOMES / 5] = np.nan
    is_known = history.counted & (values > 0).any(1)
    is_known[0] &= not history.is_single_count
    known = np.flatnonzero(is_known) if is_known.any() else np.array([history.years])
    series = _Series(known.astype(float), values[known], people[known])
    share = _lasting_share(series)
    regional, local = series.errors()
    factors, trials = _error_factors(series, share)
    homes, present = plan.future[0], heads[-1]
    usual = float(ratio(present[homes > 0].sum(), homes[present > 0].sum(), 1.0))
    own = (present * (homes > 0) + usual * _FEW_HOMES) / (homes * (present > 0) + _FEW_HOMES)
    new = np.minimum(own, _FULLEST * usual)
    return Occupancy(new, series.drift(share), regional * factors[0], local * factors[1], trials)


def _trials(series: _Series, share: float) -> Iterator[tuple[int, float, float, Floats, Bools]]:
    """Yield past forecasts' origin, length, regional error, local errors, and the places known."""
    years = series.years
    for origin in range(1, len(years) - 1):
        if years[origin] < years[-1] - _YEARS_BACK:
            continue
        drift, ahead = series.until(origin).drift(share), years - years[origin]
        for later in np.flatnonzero((ahead >= 3) & (ahead <= _TRIED_YEARS + 2)):
            change = series.values[later] / series.values[origin]
            if (is_known := change > 0).any():
                missed = np.log(change[is_known]) - drift[is_known] * drift_ahead(ahead[later])
                regional = float(np.average(missed, weights=series.people[later, is_known]))
                yield origin, ahead[later], regional, missed - regional, is_known


def _lasting_share(series: _Series) -> float:
    """Return how much of a place's own drift to carry on.

    It is the share that did best in past forecasts, pulled towards the default where they are few.
    """
    pairs = list(zip(_trials(series, 0), _trials(series, 1), strict=True))
    if not pairs:
        return LOCAL_SHARE
    shares, missed = np.linspace(0, 1, 11)[:, None], np.zeros(11)
    for (origin, _, _, without, is_known), (*_, full, _) in pairs:
        missed += np.abs(without + shares * (full - without)) @ series.people[origin, is_known]
    people = series.people[-1]
    places = people.sum() ** 2 / (people**2).sum() - 1
    evidence = (series.years[-1] - series.years[pairs[0][0][0]]) * min(places, 30)
    return float(
        LOCAL_SHARE + (shares[missed.argmin(), 0] - LOCAL_SHARE) * evidence / (evidence + 300)
    )


def _error_factors(series: _Series, share: float) -> tuple[tuple[float, float], int]:
    """Return factors on the prior errors of the region and the places, and the origins tried."""
    regional, local, priors = [], [], {}
    for origin, years, shared, own, is_known in _trials(series, share):
        if origin not in priors:
            priors[origin] = series.until(origin).errors()
        people = series.people[origin]
        regional.append(np.atleast_1d(shared / error_after(priors[origin][0], years, people.sum())))
        local.append(own / error_after(priors[origin][1], years, people)[is_known])
    span = int(series.years[-1] - series.years[min(priors)]) if priors else 0
    places = len(local[-1]) - 1 if local else 0
    factors = (
        calibration_factor("region", regional, 1, span),
        calibration_factor("place", local, places, span),
    )
    return factors, len(priors)
