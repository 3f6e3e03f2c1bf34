"""The ages that cohorts stand for, and how agents pass from one to the next."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from migrasim.engine.pools.model import NONE, Ageing
from migrasim.errors import Fault, Faults
from migrasim.scenario.calendar import Calendar
from migrasim.scenario.people.labels import Labels
from migrasim.tables.values.ages import Band, age_band


def age_bands(cohorts: list[str], stated: Mapping[str, str]) -> dict[str, Band]:
    """The band of each cohort that has one: as the scenario states it, or as its label reads."""
    stated = {cohort.casefold(): band for cohort, band in stated.items()}
    bands = {cohort: age_band(stated.get(cohort.casefold(), cohort)) for cohort in cohorts}
    return {cohort: band for cohort, band in bands.items() if band is not None}


def by_age(cohorts: list[str], stated: Mapping[str, str]) -> list[str]:
    bands = age_bands(cohorts, stated)
    return sorted(cohorts, key=lambda cohort: bands[cohort].first if cohort in bands else 1000)


def no_ageing() -> Ageing:
    return Ageing(*(np.zeros(0, np.int64) for _ in Ageing._fields))


def build_ageing(labels: Labels, stated: Mapping[str, str], calendar: Calendar) -> Ageing:
    cohorts = labels.dimensions["cohort"]
    bands = age_bands(cohorts, stated)
    _check_bands(cohorts, bands)
    years = np.array([(band.last or band.first) - band.first + 1 for band in bands.values()])
    cohort = labels.group_coding(["cohort"]).codes
    stride = int(np.prod(labels.shape[2:]))
    is_leap_day = (calendar.dates.month == 2) & (calendar.dates.day == 29)
    is_leap_day[0] = False
    return Ageing(
        older_group=np.where(cohort + 1 < len(cohorts), np.arange(len(cohort)) + stride, NONE),
        span=365 * years[cohort],
        date_of_day=np.cumsum(~is_leap_day) - 1,
    )


def _check_bands(cohorts: list[str], bands: dict[str, Band]) -> None:
    faults = Faults()
    for cohort in [cohort for cohort in cohorts if cohort not in bands][:10]:
        mend = f"Label cohorts like 18-34 and 70+, or state it: `cohorts: {{{cohort}: 18-34}}`."
        faults.add(Fault(f"Ageing needs the ages of the cohort '{cohort}'.", mend=mend))
    faults.raise_any()
    for (younger, band), (older, next_band) in pairwise(bands.items()):
        if band.last is None or band.last + 1 != next_band.first:
            problem = f"The cohorts '{younger}' and '{older}' overlap or leave a gap."
            faults.add(Fault(problem, mend="Ageing needs bands that meet, like 2-17 and 18-34."))
    faults.raise_any()
