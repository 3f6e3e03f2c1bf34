"""The errors of flows under which a run's people vary as much as forecasts miss.

People respond almost linearly to a factor on a flow, so each error's reach is followed through
the years, and its spread is set to fill what finer errors and chance leave of its level's size.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from migrasim.arrays import Floats, Ints
from migrasim.forecast.population.history.ages import band_of_age
from migrasim.forecast.population.history.counts import History
from migrasim.forecast.population.scenario.solving import Course
from migrasim.forecast.population.scenario.twin import Year
from migrasim.forecast.population.schedules import aged, ratio, sex_shares
from migrasim.forecast.population.trials.baselines import cells, scored_edges
from migrasim.forecast.population.trials.rehearsal import Expected
from migrasim.forecast.population.trials.sizes import SUMMED, judged

_BANDS = np.array([0, 10, 20, 25, 30, 40, 50, 65])
_WIDEST = 0.8
_LEAST_SHARE = 0.2
"""Of a level's variance, what its own error keeps whatever finer ones add."""


@dataclass(frozen=True, eq=False)
class Error:
    """`flow` is births, deaths or migration, which raises arrivals as it lowers departures."""

    flow: str
    by: tuple[str, ...]
    mix: tuple[float, float, float]
    """The level, drift and swing, as multiples of the spread."""
    level: str = ""
    """Whose size sets the spread. With none, it is 1."""
    spread: Floats | float = 1.0
    """For each label of the first key of `by`, shaped like cells."""

    def variance(self, years: int) -> float:
        """Of the mean factor over so many years, for a spread of 1."""
        level, drift, swing = np.square(self.mix)
        return level + drift * (years + 1) * (2 * years + 1) / (6 * years) + swing / years


_LASTING, _PASSING = (1.0, 0.35, 0.6), (1.0, 0.2, 1.2)
# From fine to coarse.
_ERRORS = (
    Error("deaths", ("place",), (0.04, 0.01, 0.02)),
    Error("deaths", (), (0.03, 0.02, 0.025)),
    Error("births", ("nationality",), (0.04, 0.03, 0.02)),
    Error("births", (), (0.03, 0.05, 0.015)),
    Error("migration", ("place", "cohort"), _PASSING, "place and age"),
    Error("births", ("place",), _LASTING, "place and births"),
    Error("migration", ("nationality", "place"), _LASTING, "place and nationality"),
    Error("migration", ("place",), _LASTING, "place"),
    Error("migration", ("cohort",), _PASSING, "age"),
    Error("migration", ("nationality",), _LASTING, "nationality"),
    Error("migration", (), _LASTING, "region"),
)
_AXES = {"place": 0, "nationality": 1}


class Errors:
    """The errors of a course, and the variance that they and chance give any sum of its cells."""

    def __init__(self, history: History, course: Course, expected: Expected) -> None:
        self._course, self._edges = course, scored_edges(history)
        # A cohort takes the error of the band that its first age lies in.
        self.bands: Ints = history.edges[
            np.unique(band_of_age(_BANDS, 999)[history.edges], True)[1]
        ]
        self._reaches: dict[tuple[str, bool, bool], Floats] = {}
        self._chance = np.stack(list(self._chances()))
        self.errors: list[Error] = []
        sizes = dict(zip(("place", "nationality", "cohort"), self._chance.shape[1:], strict=True))
        for error in _ERRORS:
            if any(sizes[key] == 1 for key in error.by) or not self._reach(error).any():
                continue
            if error.level in expected.sizes:
                self.errors.append(replace(error, spread=self._spread(error, expected)))
            elif not error.level:
                self.errors.append(error)

    def variance(self, summed: tuple[int, ...], years: int, level: str = "") -> Floats:
        """Of the cells after so many years. With a `level`, only of errors that are its own."""
        variance = self._chance[years - 1].sum(summed, keepdims=True)
        for error in self.errors:
            if not level.startswith("place") or "place" in error.by:
                variance = variance + self._added(error, summed, years)
        return variance

    def lasting_variances(self) -> Iterator[Floats]:
        """Of each year's log factor on migration, as far as the years before it share that."""
        for year in range(len(self._course.years)):
            variance = np.zeros((1, 1, 1, 1))
            for error in (each for each in self.errors if each.flow == "migration"):
                level, drift, swing = np.square(error.mix)
                shared = level + drift * (0.7 * year + 0.8) + swing / (2 * year + 1)
                # People grow out of a band of ages, and so out of its draw.
                shared /= 1 + year / 5 * ("cohort" in error.by)
                variance = variance + np.square(error.spread)[..., None] * shared
            yield variance

    def _spread(self, error: Error, expected: Expected) -> Floats:
        summed, years = SUMMED[error.level], expected.years
        people = cells(self._course.years[years - 1].people, self._edges).sum(summed, keepdims=True)
        wanted = (expected.sizes[error.level] * people) ** 2
        lacking = wanted - self.variance(summed, years, error.level)
        weight = judged(error.level, self._edges) / (wanted + 1e-9) * (people >= 1)
        own = _AXES.get(error.by[0]) if error.by else None
        others = tuple(axis for axis in range(3) if axis != own)
        lacking, wanted, unit = (
            (weight * each).sum(others, keepdims=True)
            for each in (lacking, wanted, self._added(error, summed, years))
        )
        least = _LEAST_SHARE * wanted * (lacking > -wanted)
        spread = np.sqrt(ratio(np.maximum(lacking, least), unit))
        return np.minimum(spread, _WIDEST / np.sqrt(error.variance(years)))

    def _added(self, error: Error, summed: tuple[int, ...], years: int) -> Floats:
        """Cells that share a draw add their errors, and others their variances."""
        apart = {_AXES.get(key) for key in error.by}
        together = tuple(axis + 1 for axis in summed if axis not in apart)
        reach = (error.spread * self._reach(error)[:, years - 1]).sum(together, keepdims=True)
        return error.variance(years) * (reach**2).sum(0).sum(summed, keepdims=True)

    def _masks(self, error: Error) -> Floats:
        ages = self._course.years[0].people.shape[-1]
        if "cohort" not in error.by:
            return np.ones((1, ages))
        return 1.0 * (band_of_age(self.bands, ages) == np.arange(len(self.bands))[:, None])

    def _reach(self, error: Error) -> Floats:
        """The people that a factor adds for each unit, shaped (draws of ages, years, *cells)."""
        key = (error.flow, "place" in error.by, "cohort" in error.by)
        if key not in self._reaches:
            self._reaches[key] = np.array(
                [
                    [cells(each, self._edges) for each in self._followed(error, mask)]
                    for mask in self._masks(error)
                ]
            )
        return self._reaches[key]

    def _followed(self, error: Error, mask: Floats) -> Iterator[Floats]:
        is_local = "place" in error.by
        more = np.zeros_like(self._course.years[0].people)
        for year in self._course.years:
            forces, older = year.forces, aged(more)
            survival, staying = year.survival, year.staying
            if not is_local and forces.destinations.any():
                # Whoever moves is still in the region.
                survival, staying = (
                    survival * np.exp(forces.moves),
                    staying * np.exp(forces.moves / 2),
                )
            more = older * survival + mask * staying * _impulse(error, year)
            born = (forces.births * (older + more)).sum((2, 3)) / 2
            more[..., 0] += born[..., None] * sex_shares(more.shape[2])
            yield more

    def _chances(self) -> Iterator[Floats]:
        """The variance that the run's own draws give each cell."""
        variance = np.zeros_like(self._course.years[0].people)
        for year in self._course.years:
            came = (year.forces.arrivals + year.entered) * year.staying
            stayed = year.people - came
            variance = aged(variance) * year.survival**2 + stayed * (1 - year.survival) + came
            yield cells(variance, self._edges)


def _impulse(error: Error, year: Year) -> Floats:
    forces = year.forces
    if error.flow == "births":
        return year.newborn
    if error.flow == "deaths":
        return -forces.deaths * year.lived
    leaving = forces.exits + forces.moves if "place" in error.by else forces.exits
    return forces.arrivals + leaving * year.lived
