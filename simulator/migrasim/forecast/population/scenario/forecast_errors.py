"""Random errors on the flows, sized so that a run varies as much as forecasts miss.

People respond almost linearly to a factor on a flow, so each error's effect is propagated through
the years. Its spread then fills what finer errors and chance leave of the error size of its level.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from migrasim.arrays import Floats, Ints, ratio
from migrasim.demography.age_bands import band_of_age
from migrasim.demography.cohort_step import CohortEvent, one_year_older, step_year
from migrasim.demography.schedules import birth_sex_shares
from migrasim.forecast.population.evaluation.baselines import scored_cells, scored_edges
from migrasim.forecast.population.evaluation.error_sizes import SUMMED_AXES, calibration_bands
from migrasim.forecast.population.evaluation.rolling_origins import ExpectedErrors
from migrasim.forecast.population.history.counts import PopulationHistory
from migrasim.forecast.population.method.expected_year import ExpectedYear
from migrasim.forecast.population.scenario.solving import CentralProjection

_BANDS = np.array([0, 10, 20, 25, 30, 40, 50, 65])
HALF_LIFE = 10
"""The years in which an error's drift goes half of the way back."""
_WIDEST = 0.8
_EXITS_OF_A_NATIONALITY = 0.4
_LEAST_SHARE = 0.2
"""Of a level's variance, what its own error keeps whatever finer ones add."""


@dataclass(frozen=True, eq=False)
class ErrorTerm:
    """A random factor on births, deaths or migration, drawn apart for each label of `by`.

    One on the region's migration raises arrivals as it lowers exits, which keeps the median on the
    central run. One by place or age acts on arrivals alone, since the sum of many such draws keeps
    its mean only if people respond to them linearly. Nationalities are few, and lie in between.
    """

    flow: str
    by: tuple[str, ...]
    mix: tuple[float, float, float]
    """The level, drift and swing, as multiples of the spread."""
    level: str = ""
    """Whose size sets the spread. With none, it is 1."""
    spread: Floats | float = 1.0
    """For each label of the first key of `by`, shaped like cells."""

    @property
    def processes(self) -> dict[str, float]:
        """The processes, such as "arrivals", whose rates it multiplies, each with the factor by
        which the error's standard deviation is scaled on that process.
        """
        if self.flow != "migration":
            return {self.flow: 1}
        if "place" in self.by:
            return {"arrivals": 1, "moves": 1}
        if "cohort" in self.by:
            return {"arrivals": 1}
        return {"arrivals": 1, "exits": _EXITS_OF_A_NATIONALITY if self.by else 1}

    def variance(self, years: int) -> float:
        """Return the variance of this random error's mean over `years` years, at a scale of 1.

        The error is a log factor on a rate: a constant, plus an autoregression with the half-life
        `HALF_LIFE`, plus yearly noise.
        """
        (level, drift, swing), kept = self.mix, 0.5 ** (1 / HALF_LIFE)
        lasting = np.cumsum(kept ** np.arange(years))
        return float(level**2 + (drift**2 * (lasting**2).sum() / years + swing**2) / years)


_LASTING, _PASSING = (1.0, 0.5, 0.6), (1.0, 0.25, 1.2)
# From fine to coarse.
_ERRORS = (
    ErrorTerm("deaths", ("place",), (0.07, 0.02, 0.03)),
    ErrorTerm("deaths", (), (0.04, 0.03, 0.025)),
    ErrorTerm("births", ("nationality",), (0.04, 0.03, 0.02)),
    ErrorTerm("births", (), (0.02, 0.05, 0.015)),
    ErrorTerm("migration", ("place", "cohort"), _PASSING, "place and age"),
    ErrorTerm("births", ("place",), _LASTING, "place and births"),
    ErrorTerm("migration", ("nationality", "place"), _LASTING, "place and nationality"),
    ErrorTerm("migration", ("place",), _LASTING, "place"),
    ErrorTerm("migration", ("cohort",), _PASSING, "age"),
    ErrorTerm("migration", ("nationality",), _LASTING, "nationality"),
    ErrorTerm("migration", (), _LASTING, "region"),
)
_AXES = {"place": 0, "nationality": 1}


class ForecastErrors:
    """A scenario's error terms, and the variance that they and chance give its residents."""

    def __init__(
        self, history: PopulationHistory, fitted: CentralProjection, expected: ExpectedErrors
    ) -> None:
        """Size random errors on births, deaths and migration, so that runs vary as forecasts miss.

        `fitted` is the projection without errors, and `expected` how far it should miss at each
        level of detail, such as by place. The finest errors are sized first, and kept in `errors`.
        """
        self.fitted, self._edges = fitted, scored_edges(history)
        # A cohort takes the error of the band that its first age lies in.
        self.bands: Ints = history.edges[
            np.unique(band_of_age(_BANDS, 999)[history.edges], True)[1]
        ]
        self._responses: dict[object, Floats] = {}
        self._chance = np.stack(list(self._demographic_variances()))
        self.errors: list[ErrorTerm] = []
        sizes = dict(zip(("place", "nationality", "cohort"), self._chance.shape[1:], strict=True))
        for error in _ERRORS:
            if any(sizes[key] == 1 for key in error.by) or not self._response(error).any():
                continue
            if error.level in expected.sizes:
                self.errors.append(replace(error, spread=self._spread(error, expected)))
            elif not error.level:
                self.errors.append(error)

    def variance(self, summed: tuple[int, ...], years: int, level: str = "") -> Floats:
        """Return the variance of the number of residents after `years` years, from errors and
        chance. It is by place, nationality and age band, with the people summed over the axes
        `summed` (0, 1 or 2). If `level` begins with "place", errors common to all places are left
        out.
        """
        variance = self._chance[years - 1].sum(summed, keepdims=True)
        for error in self.errors:
            if not level.startswith("place") or "place" in error.by:
                variance = variance + self._variance_from(error, summed, years)
        return variance

    def _spread(self, error: ErrorTerm, expected: ExpectedErrors) -> Floats:
        """Return the standard deviation to give one random `error` on births or migration.

        It supplies what chance and the errors sized so far leave of the `expected` forecast
        variance at its level of detail. There is one for each place or nationality if the error
        differs by those.
        """
        summed, years = SUMMED_AXES[error.level], expected.years
        people = scored_cells(self.fitted.years[years - 1].people, self._edges).sum(
            summed, keepdims=True
        )
        wanted = (expected.sizes[error.level] * people) ** 2
        lacking = wanted - self.variance(summed, years, error.level)
        weight = calibration_bands(error.level, self._edges) / (wanted + 1e-9) * (people >= 1)
        own = _AXES.get(error.by[0]) if error.by else None
        others = tuple(axis for axis in range(3) if axis != own)
        lacking, wanted, unit = (
            (weight * each).sum(others, keepdims=True)
            for each in (lacking, wanted, self._variance_from(error, summed, years))
        )
        least = _LEAST_SHARE * wanted * (lacking > -wanted)
        # A lognormal factor has more variance than its logarithm.
        variance = np.log1p(
            ratio(np.maximum(lacking, least), unit) * np.expm1(error.variance(years))
        )
        return np.sqrt(np.minimum(variance, _WIDEST**2) / error.variance(years))

    def _variance_from(self, error: ErrorTerm, summed: tuple[int, ...], years: int) -> Floats:
        """Return the variance that one random `error` on a rate gives the residents after `years`.

        It is by place, nationality and age band, with the people summed over the axes `summed`.
        """
        apart = {_AXES.get(key) for key in error.by}
        together = tuple(axis + 1 for axis in summed if axis not in apart)
        deviation = np.sqrt(np.expm1(np.square(error.spread) * error.variance(years)))
        reach = (deviation * self._response(error)[:, years - 1]).sum(together, keepdims=True)
        return (reach**2).sum(0).sum(summed, keepdims=True)

    def _masks(self, error: ErrorTerm) -> Floats:
        """Return a row of ones and zeros over single ages for each age band in which `error` is
        drawn. An error that does not differ by age gets one row of ones.
        """
        ages = self.fitted.years[0].people.shape[-1]
        if "cohort" not in error.by:
            return np.ones((1, ages))
        return 1.0 * (band_of_age(self.bands, ages) == np.arange(len(self.bands))[:, None])

    def _response(self, error: ErrorTerm) -> Floats:
        """Return how many residents are gained or lost per unit of one random `error` on a rate.

        The array is cached, and shaped (age bands of the error, years, places, nationalities, age
        bands of the residents).
        """
        key = (tuple(error.processes.items()), "cohort" in error.by)
        if key not in self._responses:
            self._responses[key] = np.stack(list(self._propagate(error)), axis=1)
        return self._responses[key]

    def _propagate(self, error: ErrorTerm) -> Iterator[Floats]:
        """Yield for each year how many residents a unit of one random `error` has added or removed.

        Each year's direct effect ages, survives and has children at the projection's rates. An
        array is shaped (age bands of the error, places, nationalities, age bands of the residents).
        """
        masks = self._masks(error)[:, None, None, None]
        more: Floats = 0 * masks * self.fitted.years[0].people
        for year in self.fitted.years:
            rates, older = year.rates, one_year_older(more)
            # Whoever moves is still in the region, so only a place's error fades by moves.
            moves = rates.moves * ("place" in error.by)
            leaving = CohortEvent(rates.deaths + rates.exits + rates.naturalisations + moves)
            added = masks * _impulse(error, year)
            more = step_year(more, added, {"leaving": leaving}, rates.length, rounds=1).people
            born = (rates.births * (older + more)).sum((-2, -1)) / 2
            more[..., 0] += born[..., None] * birth_sex_shares(more.shape[-2])
            yield scored_cells(more, self._edges)

    def _demographic_variances(self) -> Iterator[Floats]:
        """Yield for each year the variance of the residents by place, nationality and age band.

        It is that of chance alone: binomial survival and Poisson entries, at known rates.
        """
        variance = np.zeros_like(self.fitted.years[0].people)
        for year in self.fitted.years:
            came = (year.rates.arrivals + year.entrants) * year.entrant_survival
            stayed = year.people - came
            variance = (
                one_year_older(variance) * year.survival**2 + stayed * (1 - year.survival) + came
            )
            yield scored_cells(variance, self._edges)


def _impulse(error: ErrorTerm, year: ExpectedYear) -> Floats:
    """Return the expected events in a projected `year` whose rates one random `error` multiplies.

    They are its births, deaths or migrants by place, nationality, sex and age: the people directly
    gained or lost per unit of the error.
    """
    rates = year.rates
    if error.flow == "births":
        return year.newborn
    if error.flow == "deaths":
        return rates.deaths * year.person_years
    leaving = sum(getattr(rates, name) * share for name, share in [*error.processes.items()][1:])
    return rates.arrivals + leaving * year.person_years
