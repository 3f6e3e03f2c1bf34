"""The cells in which people are counted, and which models can be run in them."""

from collections.abc import Iterator

import numpy as np

from migrasim.arrays import Floats, Ints
from migrasim.demography.cohort_step import one_year_older
from migrasim.engines.limits import needs_agents
from migrasim.limits import require_memory
from migrasim.model.model import Model, Need
from migrasim.model.rates import AGE, PLACE, STAY, STRATUM, YEARS, Layer

ABILITIES = frozenset({Need.LIFE_COURSE, Need.COUNTED_EVENTS, Need.LENGTH_OF_STAY})

BEFORE, AFTER = 0, 1
"""The halves of a person's year, on either side of their birthday."""


def check_countable(model: Model) -> None:
    """Raise `AgentsNeededError`, naming the key, if yearly steps of counts cannot run a model."""
    calendar = model.calendar
    for need, key in model.needs.items():
        if need not in ABILITIES:
            raise needs_agents(key, need.value)
    if calendar.every != "year":
        raise needs_agents("record.every", "periods shorter than a year", "Record every year")
    if calendar.year_starts[0] != 0:
        raise needs_agents("start", "a part of a year", "Add `years: from_start`")
    if calendar.year_starts[-1] != calendar.days:
        raise needs_agents("end", "a part of a year", "End on the last day of a year")


class CellGrid:
    """Arrays of people have the axes (kind, place, age). A kind is a stratum and a length of stay.

    Ages and stays are the whole years reached by the end of the year, and the last of each is
    open. They reach just past the last at which any rate or cohort changes.
    """

    def __init__(self, model: Model) -> None:
        """Size the axes. Raise `AgentsNeededError` if counts cannot run the model."""
        check_countable(model)
        self.model, self.strata = model, model.strata
        self.years = len(model.calendar.year_starts) - 1
        layers = list(_layers(model))
        by_age = [self.strata.cohort_of_age, *(each.code(AGE, YEARS) for each in layers)]
        self.ages = _last_change(by_age) + 1 + model.has_ageing
        stays = _last_change([each.code(STAY, YEARS) for each in layers])
        self.stays = stays + 2 if stays else 1
        self.places = model.stock.shape[1]
        self.shape = (len(self.strata) * self.stays, self.places, self.ages)
        mend = "Merge some places or groups."
        require_memory(400 * np.prod(self.shape, dtype=float), "The counts by single age", mend)
        self.stratum_of_kind, self.stay_of_kind = np.divmod(np.arange(self.shape[0]), self.stays)
        ages = np.minimum(np.arange(self.ages), YEARS - 1)
        self.age_in_half: Ints = np.stack([np.maximum(ages - model.has_ageing, 0), ages])
        cohorts = self.strata.cohort_of_age[self.age_in_half]
        self.cohort_starts: Ints = np.searchsorted(cohorts[AFTER], range(len(self.strata.bands)))
        self.crossings: Ints = np.flatnonzero(cohorts[BEFORE] != cohorts[AFTER])
        """The ages whose birthday leads into another cohort."""

    def days_of(self, year: int) -> Ints:
        """Return the numbers of the days in one `year` of the run, both counted from 0."""
        return np.arange(*self.model.calendar.year_starts[year : year + 2])

    def look_up(self, layer: Layer, values: Floats, stay_back: int = 0) -> Floats:
        """Return a table of rates spread over the population array, before and after the birthday.

        `values` is the table `layer` without its axis of days. The result is shaped (2, strata
        times lengths of stay, places, ages), with length 1 where the rates do not vary. `stay_back`
        years are taken off each stay.
        """
        ages = self.age_in_half[[AFTER]] if layer.at_year_end else self.age_in_half
        stays = np.clip(self.stay_of_kind - stay_back, 0, YEARS - 1)
        indices = {
            STRATUM: self.stratum_of_kind[:, None, None],
            AGE: ages[:, None, None, :],
            STAY: stays[:, None, None],
            PLACE: np.arange(self.places)[:, None],
        }
        first = np.zeros((1, 1, 1, 1), np.int64)
        return values[
            tuple(
                layer.codes[axis][index] if layer.varies_by(axis) else first
                for axis, index in indices.items()
            )
        ]

    def over_the_year(self, layer: Layer, values: Floats) -> Floats:
        """Return a table of rates spread over the population array, averaged over a year of stay.

        `values` is the table `layer` without its axis of days. The result is shaped (before or
        after the birthday, strata times lengths of stay, places, ages), and is the mean of the
        rates before and after the anniversary of arrival.
        """
        found = self.look_up(layer, values)
        return (found + self.look_up(layer, values, 1)) / 2 if layer.varies_by(STAY) else found

    def first_people(self) -> Floats:
        """Return the residents of the first morning, spread evenly over their ages and stays."""
        segments = self.model.residents
        ages, stays = segments["ages"].astype(np.int64), np.maximum(segments["stays"], 1)
        segment, piece = each_piece(ages * stays)
        own = segments[segment]
        age = np.minimum(own["age"] + piece % ages[segment], self.ages - 1)
        stay = np.where(own["stays"] > 0, own["stay"] + piece // ages[segment], YEARS)
        kind = own["stratum"] * self.stays + np.minimum(stay, self.stays - 1)
        return self.gathered((kind, own["place"], age), own["count"] / (ages * stays)[segment])

    def gathered(self, indices: tuple[Ints, Ints, Ints], amounts: Floats) -> Floats:
        """Return a population array that holds the sums of `amounts` at the given `indices`.

        The three arrays of indices are of stratum with length of stay, of place, and of age.
        """
        flat = np.ravel_multi_index(indices, self.shape)
        sums = np.bincount(flat, amounts, int(np.prod(self.shape)))
        return np.asarray(sums, float).reshape(self.shape)

    def stayed_longer(self, people: Floats) -> Floats:
        """Return the population array `people` with a year added to everybody's length of stay."""
        if self.stays == 1:
            return people
        by_stay = people.reshape(-1, self.stays, *people.shape[1:])
        longer = np.zeros_like(by_stay)
        longer[:, 1:] = by_stay[:, :-1]
        longer[:, -1] += by_stay[:, -1]
        return longer.reshape(people.shape)

    def a_year_older(self, people: Floats) -> Floats:
        """Return the population array `people` a year on in length of stay, and in age if people
        age.
        """
        return self.stayed_longer(one_year_older(people) if self.model.has_ageing else people)

    def by_stratum(self, people: Floats) -> Floats:
        """Sum people over their lengths of stay."""
        return people.reshape(-1, self.stays, *people.shape[1:]).sum(axis=1)

    def by_group(self, people: Floats, before: Floats | None = None) -> Floats:
        """Return the population array `people` summed into (groups, places), by age group.

        For each single age at which an age group begins, `before` says how many count under the
        younger one, as their birthday is still to come.
        """
        cohorts = np.add.reduceat(self.by_stratum(people), self.cohort_starts, axis=-1)
        if before is not None and len(self.crossings):
            cohorts[..., 1:] -= self.by_stratum(before)
            cohorts[..., :-1] += self.by_stratum(before)
        groups = np.empty(self.model.stock.shape)
        groups[self.strata.group_of] = cohorts.transpose(0, 2, 1)
        return groups


def each_piece(lengths: Ints) -> tuple[Ints, Ints]:
    """Return, for runs of these `lengths` laid end to end, each element's run and position in it.

    For lengths [2, 1], that is [0, 0, 1] and [0, 1, 0].
    """
    run = np.arange(len(lengths)).repeat(lengths)
    return run, np.arange(len(run)) - (np.cumsum(lengths) - lengths)[run]


def _layers(model: Model) -> Iterator[Layer]:
    """Yield all of a model's tables of rates, factors and destinations, but not its errors."""
    for each in model.transitions:
        hazard = each.hazard
        yield from (hazard.rate, *hazard.factors, *each.thinning)
        yield from (choice.row for choice in (hazard.places, hazard.outcomes) if choice)
        if hazard.rows is not None:
            yield hazard.rows


def _last_change(codes: list[Ints]) -> int:
    """Return the last position at which any of the codes differs from the one before, or 0."""
    changes = np.diff([np.zeros(YEARS), *codes]).any(axis=0)
    return int(np.flatnonzero(changes).max(initial=-1)) + 1
