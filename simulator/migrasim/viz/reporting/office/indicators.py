"""The sheets that come from a central run by single age: its assumptions and its indicators."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from migrasim.arrays import Bools, Floats
from migrasim.demography.age_structure import BROAD_AGES, age_structure
from migrasim.forecast.population.editions.central_run import CentralRun
from migrasim.viz.numbers import number
from migrasim.viz.reporting.counts.observed import ObservedCounts
from migrasim.viz.reporting.counts.scope import Scope
from migrasim.viz.translation import tr, tr_noop

# Each column's title and decimals. A share has two more, since it is shown as a percentage.
ASSUMPTIONS = {
    "fertility": (tr_noop("Children per woman"), 2),
    "mean_age_at_birth": (tr_noop("Mean age at birth"), 1),
    "life_expectancy_female": (tr_noop("Life expectancy of women"), 1),
    "life_expectancy_male": (tr_noop("Life expectancy of men"), 1),
    "life_expectancy": (tr_noop("Life expectancy"), 1),
    "net_migration": (tr_noop("Net migration"), 0),
}
_INDICATORS = {
    "median_age": (tr_noop("Median age"), 1),
    "mean_age": (tr_noop("Mean age"), 1),
    "under_15": (tr_noop("Under 15, %"), 3),
    "15_to_64": (tr_noop("15 to 64, %"), 3),
    "65_and_over": (tr_noop("65 and over, %"), 3),
    "80_and_over": (tr_noop("80 and over, %"), 3),
    "young_age_dependency": (tr_noop("Under 15 per 100 aged 15 to 64"), 1),
    "old_age_dependency": (tr_noop("65 and over per 100 aged 15 to 64"), 1),
    "total_dependency": (tr_noop("Both per 100 aged 15 to 64"), 1),
    "sex_ratio": (tr_noop("Men per 100 women"), 1),
}


def number_formats() -> dict[str, str]:
    """Return Excel's format for each column of these sheets, by its title."""
    return {
        tr(title): "0.0%" if "%" in title else "#,##0" + "." * bool(digits) + "0" * digits
        for title, digits in (ASSUMPTIONS | _INDICATORS).values()
    } | {tr("Year"): "0"}


def assumption_rows(run: CentralRun, place: int | None, is_hidden: bool) -> pd.DataFrame:
    """Return the yearly assumptions of the whole or of one place, under their titles."""
    table = run.assumptions(place)
    columns = {
        tr(title): table[name].round(digits + 2 * bool(digits)).mask([is_hidden] * len(table)) + 0.0
        for name, (title, digits) in ASSUMPTIONS.items()
        if name in table
    }
    return pd.DataFrame({tr("Year"): table["year"], **columns})


def assumption_sentences(run: CentralRun) -> Iterator[str]:
    """Yield a sentence for each assumption, with its value in the first year and in the last."""
    table = run.assumptions()
    years = table["year"].iloc[[0, -1]].unique()
    for name, (title, digits) in ASSUMPTIONS.items():
        if name in table:
            values = (number(each, digits, not digits) for each in table[name].iloc[[0, -1]])
            pairs = zip(values, years, strict=False)
            dated = (tr("{value} in {year}", value=value, year=year) for value, year in pairs)
            yield f"{tr(title)}: {'; '.join(dated)}."


def indicator_columns(run: CentralRun, by_place: bool, hidden: Bools) -> dict[str, Floats]:
    """Return the indicators by place and then by date. One that has no people is infinite."""
    people = np.stack([each.sum(1) for each in run.people], axis=1)
    found = age_structure(people if by_place else people.sum(0, keepdims=True))
    if not run.has_old_ages:
        del found["mean_age"]
    return {
        tr(title): np.where(
            hidden[:, None], np.nan, np.nan_to_num(found[name].round(digits + 1), nan=np.inf)
        ).ravel()
        for name, (title, digits) in _INDICATORS.items()
        if name in found
    }


def hidden_indicators(scope: Scope, observed: ObservedCounts, by_place: bool) -> Bools:
    """Flag the places, or the whole, where an indicator would give a hidden count back."""
    ends = [(first, 200 if last is None else last) for first, last in scope.ages or []]
    groups = np.unique(np.searchsorted(BROAD_AGES, ends, "right"), axis=0, return_inverse=True)[1]
    splits = (
        scope.classes(place=by_place, cohort=groups.ravel() if ends else True),
        scope.classes(place=by_place, attributes=True),
    )
    masks = [observed.hidden(classes) for classes in splits]
    return np.any([each.reshape(len(each), -1).any(1) for each in masks], axis=0)
