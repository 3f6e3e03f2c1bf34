"""The demography of any scenario's central run, so that edited rates and shocks show in it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from migrasim.arrays import Floats
from migrasim.demography.life_tables import AGES
from migrasim.experiments.central import central_projection
from migrasim.forecast.population.assumptions.quantities import (
    BOTH_SEXES,
    BY_SEX,
    NET_MIGRATION,
    VITAL,
)
from migrasim.forecast.population.history.reading import SEXES
from migrasim.scenario.loading import Scenario

# How `fit` names births that are not all of a woman's children. See `why_not_measurable`.
_NOT_FERTILITY = "The rate of children "
# An earlier release called that fertility too, unless there was one sex only.
_OLD_FERTILITY = re.compile(r"Fertility stays at [\d.]+ children for each woman, (.*)")
_OLD_LIFE = "Life expectancy starts at "
_ADULT = 20


@dataclass(frozen=True, eq=False)
class CohortYear:
    """One year, in arrays shaped (places, nationalities, sexes, ages at the year's end)."""

    people: Floats
    """At its end."""
    person_years: Floats
    birth_rates: Floats
    death_rates: Floats
    newborn: Floats
    net_migration: Floats
    """Arrivals and moves in, less exits and moves out."""
    length: float


class CentralRun:
    """A scenario's central run by place, nationality, sex and single age.

    Women come first. Without both sexes there is one entry for all, and without ageing one age.
    """

    def __init__(self, scenario: Scenario) -> None:
        """Raise `AgentsNeededError` if the scenario cannot have a central run."""
        self.scenario, labels = scenario, scenario.resolved.labels
        self.places: list[str] = list(labels.place_names)
        self.nationalities: list[str] = list(labels.dimensions["nationality"])
        strata = scenario.resolved.model.strata.frame
        self._has_sexes = "sex" in strata and set(strata["sex"]) == set(SEXES)
        sexes = (strata["sex"] == SEXES[1]).to_numpy() if self._has_sexes else 0
        cells = pd.Index(self.nationalities).get_indexer(strata["nationality"])
        cells = cells * (1 + self._has_sexes) + sexes
        self._members = np.eye(len(self.nationalities) * (1 + self._has_sexes))[:, cells]
        years = central_projection(scenario)
        self.start: Floats = self._arranged(years[0].start)
        self.years: list[CohortYear] = []
        while years:  # each is freed as soon as it is arranged
            year = years.pop(0)
            outcome, none = year.projected, np.zeros(year.start.shape)
            moved = outcome.entrants.get("moves", none) - outcome.events.get("moves", none)
            weights = outcome.person_years + 1e-9
            births, deaths = (
                self._arranged(year.rates.get(name, none) * weights) / self._arranged(weights)
                for name in ("births", "deaths")
            )
            self.years.append(
                CohortYear(
                    self._arranged(outcome.people),
                    self._arranged(outcome.person_years),
                    births,
                    deaths,
                    self._arranged(outcome.entrants.get("births", none)),
                    self._arranged(year.arrivals - outcome.events.get("exits", none) + moved),
                    year.length,
                )
            )

    def _arranged(self, values: Floats) -> Floats:
        """Turn an array by stratum, place and age into one of this class's shape."""
        if not self.scenario.resolved.model.has_ageing:
            values = values.sum(-1, keepdims=True)
        summed = np.tensordot(self._members, values, 1).swapaxes(0, 1)
        return summed.reshape(len(self.places), len(self.nationalities), -1, values.shape[-1])

    @property
    def people(self) -> list[Floats]:
        """The residents at the start, and at the end of each year."""
        return [self.start, *(year.people for year in self.years)]

    @property
    def has_old_ages(self) -> bool:
        """Whether single ages reach so far that the open last one holds next to nobody."""
        return self.start.shape[-1] >= AGES - 1

    def date(self, years: int) -> pd.Timestamp:
        """Return the date of the count so many years after the start."""
        return pd.Timestamp(self.scenario.start) + pd.DateOffset(years=years)

    def measurable(self) -> Iterator[str]:
        """Yield those columns of `assumptions.csv` that this run can give."""
        settings, has_ages = self.scenario.inputs.settings, self.start.shape[-1] > _ADULT
        if has_ages and settings.births is not None and self._sees_all_children():
            yield from ("fertility", "mean_age_at_birth")
        if has_ages and settings.deaths is not None:
            yield from BY_SEX if self._has_sexes else (BOTH_SEXES,)
        # Otherwise arrivals and exits stand for births and deaths too.
        if settings.births is not None and settings.deaths is not None:
            yield NET_MIGRATION

    def _sees_all_children(self) -> bool:
        """Say whether the birth rates are those of all children, by what `fit` noted of them."""
        sentences = self.scenario.assumptions
        if any(each.startswith(_OLD_LIFE) for each in sentences):
            sources = [found[1] for found in map(_OLD_FERTILITY.match, sentences) if found]
            is_one_nationality = len(self.nationalities) == 1 and self.nationalities != ["all"]
            return any("recent births" in each or not is_one_nationality for each in sources)
        return not any(each.startswith(_NOT_FERTILITY) for each in sentences)

    def assumptions(self, place: int | None = None) -> pd.DataFrame:
        """Return each year's fertility, life expectancy and net migration, in all or in a place."""
        places = slice(None) if place is None else slice(place, place + 1)
        first = self.scenario.start.year
        columns = {
            column: [_measured(column, places, year) for year in self.years]
            for column in self.measurable()
        }
        return pd.DataFrame({"year": range(first, first + len(self.years)), **columns})


def _measured(column: str, places: slice, year: CohortYear) -> float:
    """Return one column's quantity in a year, for the people of some places."""
    if column == NET_MIGRATION:
        return float(year.net_migration[places].sum())
    quantity = VITAL[column]
    rates = year.birth_rates if quantity.process == "births" else year.death_rates
    cells = (places, slice(None), quantity.sexes)
    return quantity.measure(rates[cells], year.person_years[cells])
