"""How far forecasts miss at each level of detail: a prior rule, calibrated on past errors.

A size is the standard deviation of a cell's error, as a share of the cell, beyond the errors of
the coarser levels. Cells are shaped (places, nationalities, bands), with 1 for what is summed.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from migrasim.arrays import Bools, Floats, Ints, ratio
from migrasim.demography.age_bands import sum_bands
from migrasim.demography.life_tables import survivorship
from migrasim.demography.schedules import migration_schedule
from migrasim.forecast.core.scores import NORMAL_95
from migrasim.forecast.population.history.counts import PopulationHistory
from migrasim.forecast.population.method.defaults import DEFAULTS

SUMMED_AXES = {
    "region": (0, 1, 2),
    "nationality": (0, 2),
    "age": (0, 1),
    "place": (1, 2),
    "place and nationality": (2,),
    "place and age": (1,),
    "place and births": (1,),
}
"""The axes that each level sums."""
FEWEST_SCORED = 10
"""Smaller cells are not judged."""
_SHARED = ("region", "nationality", "age")
_PRIOR_YEARS = 3
_LEAST_SHARED, _LEAST_OF_MINORITY, _LEAST_LOCAL = 0.0016, 0.012, 0.0008
_MINORITY_VARIANCE = 4.0
"""How many times the usual chance variance a minority has, since more of its people move."""


@dataclass(frozen=True, eq=False)
class Volatility:
    """The prior size of one year's relative error, larger where growth was fast or unsteady."""

    region: Floats
    nationality: Floats
    place: Floats
    both: Floats
    chance: Floats
    """Each nationality's variance by chance, for each resident."""


def growth_volatility(history: PopulationHistory, adjusted: Floats) -> Volatility:
    """Return prior sizes of a year's relative forecast error, from how unsteady growth has been.

    There are sizes for the region, its nationalities, its places, and both together. `adjusted` is
    the past population by year, place and nationality, with breaks taken out.
    """
    counts = np.flatnonzero(history.counted)
    counts = counts[min(np.searchsorted(counts, history.years - 15), max(len(counts) - 4, 0)) :]
    totals, gaps = adjusted[counts][..., None], np.diff(counts)[:, None, None, None]
    region, groups = totals.sum((1, 2), keepdims=True), totals.sum(1, keepdims=True)
    places = totals.sum(2, keepdims=True)

    def growth(series: Floats) -> Floats:
        """Return the yearly log growth between counts, damped for very small cells."""
        return np.diff(np.log(series + 20), axis=0) / gaps

    # One nationality alone is taken for a minority.
    is_group = np.array(groups.shape[2] == 1 and "nationality" in history.labels)
    is_minority = (groups[-1] < region[-1] / 2) | is_group
    # Censuses, or very few counts, hide how growth wobbles.
    hidden = 1.25 if gaps[-1] > 1 or len(gaps) < 3 else 1
    return Volatility(
        hidden * _regional_volatility(growth(region), is_group),
        hidden * _regional_volatility(growth(groups), is_minority),
        hidden * _local_volatility(growth(places) - growth(region), places[-1], gaps),
        hidden * _local_volatility(growth(totals) - growth(groups), totals[-1], gaps),
        DEFAULTS.chance * np.where(is_minority, _MINORITY_VARIANCE, 1),
    )


def _regional_volatility(growth: Floats, is_minority: Bools) -> Floats:
    """Return the likely relative error of a one-year forecast of the region or its nationalities.

    It rises with the variance and pace of `growth`, the past yearly log growth rates. Groups
    flagged `is_minority` have a higher floor.
    """
    # One that has hardly changed may be the country's own, for all we know.
    lively = np.clip(np.sqrt((growth**2).mean(0)), _LEAST_OF_MINORITY / 3, _LEAST_OF_MINORITY)
    least = np.where(is_minority, lively, _LEAST_SHARED)
    pace = np.abs(growth[-5:].mean(0))
    squares = ((growth - growth.mean(0)) ** 2).sum(0) + _PRIOR_YEARS * (least + 0.2 * pace) ** 2
    variability = squares / (len(growth) - 1 + _PRIOR_YEARS)
    return np.sqrt(least**2 + 0.85**2 * variability + (0.15 * pace) ** 2)


def _local_volatility(growth: Floats, size: Floats, gaps: Ints) -> Floats:
    """Return the likely relative error of a one-year forecast of each place, beyond the region's.

    `growth` is its yearly log growth less the region's, between counts `gaps` years apart. The
    variance that chance gives a population of `size` is taken off.
    """
    weights = 0.8 ** (np.cumsum(gaps[::-1], axis=0)[::-1])
    weights = weights / weights.sum()
    pace = (weights * growth).sum(0)
    variability = (weights * (growth - pace) ** 2).sum(0)
    chance = DEFAULTS.chance / (size + 20) / gaps.mean()
    apart = np.sqrt(np.maximum(pace**2 + variability - chance, 0))
    typical = ratio((apart * size).sum(0), size.sum(0))
    own = 0.5**2 * np.maximum(variability - chance, 0) + (0.25 * pace) ** 2
    return np.sqrt(_LEAST_LOCAL**2 + (0.5 * typical) ** 2 + own)


def recent_mobility(edges: Ints, ages: int, years: int) -> Floats:
    """Return how prone each age band was to migrate in its last `years` years of life; 1 is
    average. It comes from a model age schedule. `edges` are the bands' first ages, and `ages` is
    the number of single ages.
    """
    if ages == 1:
        return np.ones(1)
    # The newborn are as unsure as their mothers.
    moving = np.concatenate([np.full(years - 1, 1.0), migration_schedule(ages)])
    lately = np.convolve(moving, np.ones(years) / years, "valid")
    return sum_bands(lately * survivorship(ages), edges) / sum_bands(survivorship(ages), edges)


def prior_error_sizes(
    volatility: Volatility, cells: Floats, mobility: Floats, years: int
) -> dict[str, Floats]:
    """Return the relative standard errors of a forecast `years` years ahead, by level of detail.

    Levels are such as "region" or "place and age". They follow by rule from the `volatility` of
    past growth, and from chance in the forecast population `cells` (places, nationalities, age
    bands). `mobility` is each band's relative propensity to migrate.
    """
    places, nationalities, bands = (size > 1 for size in cells.shape)
    slower = 5 * (years / 5) ** 0.7
    sizes = {"region": volatility.region * years}
    if nationalities:
        sizes["nationality"] = volatility.nationality * years
    if bands:
        sizes["age"] = volatility.region * slower * mobility**0.75
    if places:
        sizes["place"] = volatility.place * years
    if places and nationalities:
        sizes["place and nationality"] = 0.9 * volatility.both * years
    if places and bands:
        sizes["place and age"] = 0.9 * volatility.place * slower * mobility**0.75
        sizes["place and births"] = 2 * volatility.place * slower * np.ones_like(mobility)
    for level, size in sizes.items():
        people = cells.sum(SUMMED_AXES[level], keepdims=True)
        movers = (volatility.chance * cells).sum(
            SUMMED_AXES[level], keepdims=True
        ) + DEFAULTS.chance
        chance = movers * years * (mobility if people.shape[2] > 1 else 1) / (people + 1) ** 2
        sizes[level] = np.sqrt(np.minimum(size, 1) ** 2 + chance)
    return sizes


def calibration_bands(level: str, edges: Ints) -> Bools:
    """Flag the age bands, beginning at `edges`, on which a `level` of forecast error is measured.

    Errors of births use the youngest band, and errors by age the bands from 10 to 64. A level that
    is not by age gets a single True.
    """
    if level.endswith("births"):
        return edges == 0
    if not level.endswith("age"):
        return np.ones(1, bool)
    middle = (edges >= 10) & (edges < 65)
    return middle if middle.any() else edges >= 0


def errors_by_level(forecast: Floats, outcome: Floats, mobility: Floats) -> dict[str, Floats]:
    """Return the log errors of `forecast` against `outcome`, by level of detail such as "place".

    Both are shaped (places, nationalities, age bands). Each level is measured after the forecast is
    scaled to the coarser levels' true sums, most in the bands with high `mobility`.
    """

    def sums(people: Floats, level: str) -> Floats:
        """Return `people` summed to a `level` of detail, such as "place", keeping all three
        axes.
        """
        return people.sum(SUMMED_AXES[level], keepdims=True)

    found = {}
    for level in SUMMED_AXES:
        found[level] = np.log((sums(outcome, level) + 0.5) / (sums(forecast, level) + 0.5))
        if level == "place and age":
            continue
        movers = forecast * mobility
        gap = ratio(sums(outcome - forecast, level), sums(movers, level))
        forecast = forecast * np.exp(np.clip(gap * mobility, -2, 2))
        forecast = forecast * ratio(sums(outcome, level), sums(forecast, level))
    return found


def calibration_factor(level: str, scores: Sequence[Floats], cells: float, span: int) -> float:
    """Return the factor by which past forecasts say a prior standard error should be multiplied.

    `scores` are their errors over that standard error, at one `level` of detail such as "place".
    The factor is shrunk towards 1, the more so the fewer `cells` were scored and the shorter the
    `span` of years.
    """
    pooled = np.abs(np.concatenate([np.zeros(0), *scores]))
    if not len(pooled):
        return 1.0
    seen = np.quantile(pooled, 0.9) / NORMAL_95 if cells >= 10 else np.sqrt(np.mean(pooled**2))
    evidence = span / 5 * min(cells, 2 if level in _SHARED else 25)
    weight = 0.7 * evidence / (evidence + 4)
    if level in _SHARED:
        return float(max(np.sqrt(1 - weight + weight * seen**2), 0.85))
    return float(max(seen, 0.3) ** weight)
