"""Splitting the difference between two central runs among base, fertility, mortality, migration.

The method is stepwise replacement: each part of the old edition is replaced by the new edition's in
turn, and the change that this makes is put down to it. Migration is replaced as net numbers by
cell, since the written arrivals and exits differ between editions even where their net does not.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import exprel

from migrasim.arrays import Floats, Ints, ratio
from migrasim.demography.cohort_step import one_year_older
from migrasim.forecast.population.editions.central_run import CentralRun, CohortYear

CAUSES = ("base", "fertility", "mortality", "migration")


@dataclass(frozen=True, eq=False)
class _CommonCells:
    """Sums one edition's arrays into the cells that both editions can give."""

    area_of_place: Ints
    nationality_of: Ints
    shape: tuple[int, int, int, int]

    def __call__(self, values: Floats) -> Floats:
        """Sum an array by the edition's own places, nationalities, sexes and ages."""
        sexes, ages = self.shape[2:]
        values = np.add.reduceat(np.add.reduceat(values, range(sexes), 2), range(ages), 3)
        sums = np.zeros(self.shape)
        np.add.at(sums, (self.area_of_place[:, None], self.nationality_of), values)
        return sums


class _Components:
    """One year of an edition, as parts that a projection can take from either edition."""

    def __init__(self, before: Floats, year: CohortYear, summed: _CommonCells) -> None:
        """Find the rates, and the net migrants with whom they give the edition's own people."""
        weights = year.person_years + 1e-9
        self.births, self.deaths = (
            ratio(summed(rates * weights), summed(weights)) * year.length
            for rates in (year.birth_rates, year.death_rates)
        )
        newborn = summed(year.newborn)
        self.children = ratio(newborn, newborn.sum((1, 2, 3), keepdims=True))
        before, after = summed(before), summed(year.people)
        self.net = (after - _with_natural_change(before, after, self, self)) / exprel(-self.deaths)


def _with_natural_change(
    before: Floats, after: Floats, fertility: _Components, mortality: _Components
) -> Floats:
    """Return the survivors of `before`, and the children born to the mean of it and `after`."""
    older = one_year_older(before)
    births = (fertility.births * (older + after) / 2).sum((1, 2, 3), keepdims=True)
    newborn = births * fertility.children * exprel(-mortality.deaths)
    return older * np.exp(-mortality.deaths) + newborn


def _projected(people: Floats, years: list[tuple[_Components, _Components, _Components]]) -> Floats:
    """Project with each year's fertility, mortality and migration; return each area's people."""
    totals = [people.sum((1, 2, 3))]
    for fertility, mortality, migration in years:
        after, migrants = people, migration.net * exprel(-mortality.deaths)
        # Newborns have no children, so two rounds are exact wherever there are ages.
        for _ in range(2 if people.shape[-1] > 1 else 5):
            after = _with_natural_change(people, after, fertility, mortality) + migrants
        people = after
        totals.append(people.sum((1, 2, 3)))
    return np.array(totals)


def inhabited_places(run: CentralRun) -> list[str]:
    """Return the places that have residents at any time of the run."""
    people = sum(each.sum((1, 2, 3)) for each in run.people)
    return [place for place, own in zip(run.places, np.atleast_1d(people), strict=True) if own > 0]


def people_by_place(run: CentralRun, years: range, places: list[str]) -> Floats:
    """Return the residents after each of `years`, by place. One that the run lacks has none."""
    own = np.array([each.sum((1, 2, 3)) for each in run.people])[list(years)]
    index = {place: at for at, place in enumerate(run.places)}
    return np.pad(own, ((0, 0), (0, 1)))[:, [index.get(place, -1) for place in places]]


def causes_of_revision(
    old: CentralRun, new: CentralRun, later: int, years: int, places: list[str]
) -> Floats:
    """Return the new people less the old, shaped (`CAUSES`, years + 1, places).

    The new edition sets out `later` years after the old. Places that only one of them has are
    projected as one area. Its fertility, mortality and migration are shared among the new places
    by their residents, and the rest of each such place's difference counts as `base`.
    """
    in_old, in_new = set(inhabited_places(old)), set(inhabited_places(new))
    areas = {
        place: at for at, place in enumerate(each for each in places if each in in_old & in_new)
    }
    is_alike = set(old.nationalities) == set(new.nationalities)
    sexes, ages = np.minimum(old.start.shape[2:], new.start.shape[2:])
    shape = (len(areas) + 1, len(new.nationalities) if is_alike else 1, sexes, ages)
    parts = []
    for run, first in ((old, later), (new, 0)):
        summed = _CommonCells(
            np.array([areas.get(place, len(areas)) for place in run.places]),
            np.array(
                [is_alike and new.nationalities.index(each) for each in run.nationalities], int
            ),
            shape,
        )
        steps = list(zip(run.people, run.years, strict=False))[first : first + years]
        parts.append([_Components(before, year, summed) for before, year in steps])
    base, pairs = summed(new.start), list(zip(*parts, strict=True))
    paths = [
        _projected(base, [(pair[born], pair[died], pair[moved]) for pair in pairs])
        for born, died, moved in ((0, 0, 0), (1, 0, 0), (1, 1, 0), (1, 1, 1))
    ]
    then = people_by_place(old, range(later, later + years + 1), places)
    now = people_by_place(new, range(years + 1), places)
    area_of = np.array([areas.get(place, len(areas)) for place in places])
    is_changed = area_of == len(areas)
    shares = np.where(is_changed, ratio(now, now[:, is_changed].sum(1, keepdims=True)), 1)
    # A new place that replaces none has no old rates to compare with.
    shares[:, is_changed] *= bool(in_old - in_new)
    later_causes = np.diff(paths, axis=0)[..., area_of] * shares
    return np.concatenate([[now - then - later_causes.sum(0)], later_causes])
