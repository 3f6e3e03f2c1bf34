"""The ages that cohorts stand for."""

from collections.abc import Mapping

from migrasim.tables.values.ages import Band, age_band


def age_bands(cohorts: list[str], stated: Mapping[str, str]) -> dict[str, Band]:
    """The band of each cohort that has one: as the scenario states it, or as its label reads."""
    stated = {cohort.casefold(): band for cohort, band in stated.items()}
    bands = {cohort: age_band(stated.get(cohort.casefold(), cohort)) for cohort in cohorts}
    return {cohort: band for cohort, band in bands.items() if band is not None}


def by_age(cohorts: list[str], stated: Mapping[str, str]) -> list[str]:
    bands = age_bands(cohorts, stated)
    return sorted(cohorts, key=lambda cohort: bands[cohort].first if cohort in bands else 1000)
