"""Mean-bias correction, which keeps a run's mean on the forecast once its flows have errors.

A factor with mean 1 still adds people, since exits are low just where residents are many.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from migrasim.arrays import Floats, ratio
from migrasim.demography.cohort_step import CohortEvent, step_year
from migrasim.forecast.population.scenario.expected_projection import ExpectedYear, YearlyRates
from migrasim.forecast.population.scenario.solving import AgeBands, SolvedComponents

_DRAWS, _WEIGHTS = np.polynomial.hermite_e.hermegauss(5)
_ROUNDS = 3
_LEAST_KEPT = 0.3


def correct_mean_bias(
    components: SolvedComponents, variances: Iterable[Floats]
) -> Iterator[YearlyRates]:
    """Yield each year's rates, corrected for the people that random migration factors would add.

    Arrivals are lowered, and where too few would be left, exits are raised. `variances` are those
    of each year's log factor, which is integrated by Gauss-Hermite quadrature.
    """
    bands = AgeBands(components.edges, components.people.shape[-1])
    people = components.people
    for year, variance in zip(components.years, variances, strict=True):
        factors = np.exp(np.multiply.outer(_DRAWS, np.sqrt(variance)))
        factors /= _weighted_mean(factors)
        rates, start = year.rates, people
        least = _LEAST_KEPT * bands.sums(rates.arrivals)
        for _ in range(_ROUNDS):
            people, came = _step_with_factors(start, year, rates, factors)
            surplus, arrivals = (
                bands.sums(_weighted_mean(people) - year.people),
                bands.sums(rates.arrivals),
            )
            entrant_survival = ratio(bands.sums(_weighted_mean(came)), arrivals, 1.0)
            fewer = np.maximum(arrivals - surplus / entrant_survival, least)
            surplus -= (arrivals - fewer) * entrant_survival
            leaving = bands.sums(_weighted_mean(factors[::-1] * (people - came / 2)) * rates.exits)
            faster = np.exp(np.clip(ratio(surplus, leaving), 0, 1))[..., bands.of_age]
            rates = replace(rates, arrivals=bands.spread(fewer), exits=rates.exits * faster)
        people, _ = _step_with_factors(start, year, rates, factors)
        yield rates


def _step_with_factors(
    start: Floats, year: ExpectedYear, rates: YearlyRates, factors: Floats
) -> tuple[Floats, Floats]:
    """Project one year under each random factor, which raises arrivals as it lowers exits.

    It returns the people at the year's end, and the year's arrivals among them.
    """
    leaving = rates.exits * factors[::-1] + rates.moves + rates.deaths + rates.naturalisations
    came = rates.arrivals * factors
    step = step_year(
        start, came + year.entrants, {"leaving": CohortEvent(leaving)}, rates.length, 1
    )
    return step.people, came * step.entrant_survival


def _weighted_mean(drawn: Floats) -> Floats:
    """Average over the first axis with the weights of the Gauss-Hermite nodes."""
    return np.tensordot(_WEIGHTS / _WEIGHTS.sum(), drawn, 1)
