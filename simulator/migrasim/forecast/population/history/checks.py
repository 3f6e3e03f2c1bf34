"""Checks that a clean table holds together as a history, before anything is fitted to it."""

from dataclasses import replace

import numpy as np
import pandas as pd

from migrasim.arrays import Bools, Floats, Ints
from migrasim.demography.cohort_step import one_year_older
from migrasim.demography.life_tables import model_mortality
from migrasim.exceptions import listed
from migrasim.forecast.population.history.counts import PopulationHistory

_MANY = 15
"""An age between others of so many people is not empty by chance."""
_EXPECTED = 50
"""Nor is a place's group of which the region's shares would give it so many."""
_OLD, _RECENT_YEARS, _FEWEST_EVENTS = 75, 5, 100
_DOUBTFUL, _IMPOSSIBLE = 1.5, 2.0
"""Factors by which a component may differ from what the counts imply."""


def with_missing_ages(cells: Floats, edges: Ints, given: set[int]) -> tuple[Floats, Bools]:
    """Return one count with missing single ages interpolated, and flags for those ages.

    `cells` is by place, nationality, sex and age band, `edges` are the bands' first ages, and
    `given` those that had rows. An age is filled only if the ages beside it hold many people.
    """
    is_given = np.isin(edges, list(given))
    if is_given.all() or not is_given.any():
        return cells, np.zeros(len(edges), bool)
    per_age = cells / np.diff(edges, append=edges[-1] + 5)
    rows = np.eye(len(edges))[is_given]
    between = np.stack([np.interp(edges, edges[is_given], row[is_given]) for row in rows])
    filled = per_age[..., is_given] @ between
    is_missing = ~is_given & (filled.sum((0, 1, 2)) >= _MANY) & (np.diff(edges, append=999) == 1)
    return np.where(is_missing, filled, cells), is_missing


def start_notices(name: str, given: float, cells: Floats, filled: Floats, ages: Ints) -> list[str]:
    """Return notices of ages that the last count lacks, and of a start that differs from its sum.

    `given` is the sum of the last date's rows in the table called `name`. `cells` is the forecast's
    starting population, and `filled` the same with the missing `ages` filled in.
    """
    notices = []
    if len(ages):
        notices.append(
            f"{name}: age {listed(ages)} is missing. The forecast starts without those people, "
            f"about {filled.sum() - cells.sum():,.0f}, and stays too low by them. Add their rows."
        )
    if abs(cells.sum() - given) >= 1:
        notices.append(
            f"The forecast starts from {cells.sum():,.0f} people, and not from the {given:,.0f} "
            f"that {name} gives at its last date, because counts that are not known were filled in."
        )
    return notices


def empty_group_notices(name: str, cells: Floats, labels: dict[str, list[str]]) -> list[str]:
    """Return a notice if a place has nobody of a sex or an age, of which it should have many.

    `cells` is the last count of the table `name`, by place, nationality, sex and age band, and
    `labels` names those.
    """
    found = []
    for key, others in (("sex", (1, 3)), ("cohort", (1, 2))):
        people = cells.sum(others)
        expected = np.outer(people.sum(1), people.sum(0)) / people.sum()
        for place, group in np.argwhere((people == 0) & (expected >= _EXPECTED)):
            found.append(f"{labels['place'][place]} {labels[key][group]}")
    notice = f"{name} has nobody in {listed(found, 4)}. If those rows are missing, add them."
    return [notice] if found else []


def with_credible_components(history: PopulationHistory) -> tuple[PopulationHistory, list[str]]:
    """Check recent births, deaths and migration against the counts of the population.

    Births must match the infants, deaths the losses of the old, and all flows the growth. It
    returns `history` without births or deaths that are off by more than a factor of two, and
    notices of what does not fit.
    """
    notices, flows = _imbalance(history), dict(history.flows)
    for name in ("births", "deaths") if history.ages > 1 and not history.is_single_count else ():
        if name not in flows:
            continue
        years = np.flatnonzero(flows[name].given)[-_RECENT_YEARS:]
        given, implied = flows[name].counts[years].sum(), _implied(name, history, years)
        factor = (given + 1) / (implied + 1)
        # One nationality's children may get another, and its old people may go home.
        is_group = len(history.labels.get("nationality", "ab")) == 1
        if is_group and (factor > 1) == (name == "births"):
            continue
        if max(given, implied) >= _FEWEST_EVENTS and max(factor, 1 / factor) > _DOUBTFUL:
            is_left_out = bool(max(factor, 1 / factor) > _IMPOSSIBLE)
            notices.append(
                f"The {name} do not fit the counts: they are {given / len(years):,.0f} a year, and "
                f"the counts imply about {implied / len(years):,.0f}. "
                + f"They are not used, and the counts' own {name} stand in. " * is_left_out
                + "Check that they are of the same people and places."
            )
            flows = {key: flow for key, flow in flows.items() if key != name or not is_left_out}
        if name in flows and len(odd := _odd_places(name, history, years, factor)):
            counts = flows[name].counts.copy()
            counts[:, odd.index] /= odd.to_numpy()[:, None, None, None]
            flows[name] = replace(flows[name], counts=counts)
            notices.append(
                f"The {name} of {listed(np.array(history.labels['place'])[odd.index], 4)} do not "
                "fit the counts, and are scaled to what those imply. Check that they are by place "
                "of residence."
            )
    return replace(history, flows=flows), notices


def _implied(name: str, history: PopulationHistory, years: Ints) -> float:
    """Return the total "births" or "deaths" (`name`) that the population counts alone imply.

    Births are the infants counted, and deaths a model life table scaled to what old cohorts lose.
    `years` are indices of years in `history`.
    """
    if name == "births":
        return float(history.people[years + 1, ..., 0].sum())
    before, after = (history.people[each].sum((0, 1, 2)) for each in (years, years + 1))
    old, older = min(_OLD, history.edges[-1]), one_year_older(before)
    modelled = model_mortality(*after.shape) * (older + after) / 2
    level = ((older - after)[:, old:].sum() + 10) / (modelled[:, old:].sum() + 10)
    return float(np.clip(level, 0.6, 3) * modelled.sum())


def _odd_places(name: str, history: PopulationHistory, years: Ints, regional: float) -> pd.Series:
    """Return the places whose births or deaths (`name`) are off by over a factor of two.

    The series gives that factor by the place's index. Births are set against the infants counted in
    `years`, and deaths against a model life table. `regional` is the whole region's factor.
    """
    given = history.flows[name].counts[years].sum((0, 2, 3, 4))
    if len(given) == 1:
        return pd.Series(dtype=float)
    people = history.people[years + 1].sum((0, 2))
    implied = people[..., 0] if name == "births" else people * model_mortality(*people.shape[1:])
    implied = implied.reshape(len(given), -1).sum(1)
    implied = implied * (given.sum() + 1) / regional / (implied.sum() + 1)
    factors = (given + 1) / (implied + 1)
    is_odd = (np.maximum(factors, 1 / factors) > _IMPOSSIBLE) & (given > 0)
    is_odd &= (np.maximum(given, implied) >= _FEWEST_EVENTS) & history.totals[-1].any(1)
    return pd.Series(factors)[is_odd]


def _imbalance(history: PopulationHistory) -> list[str]:
    """Return a notice if births, deaths and migration together are far from the counts' growth."""
    signs = {"births": 1, "deaths": -1, "arrivals": 1, "exits": -1}
    if not set(signs) <= set(history.flows) or history.is_single_count:
        return []
    signs |= {"moves_in": 1, "moves_out": -1, "adjustment": 1}
    signs["naturalisations"] = -(len(history.labels.get("nationality", "ab")) == 1)
    flows = {name: flow for name, flow in history.flows.items() if name in signs}
    is_given = np.all([flow.given for name, flow in flows.items() if name != "adjustment"], axis=0)
    years = np.flatnonzero(is_given)[-_RECENT_YEARS:]
    sums = {name: flow.counts[years].sum() / max(len(years), 1) for name, flow in flows.items()}
    change = sum(signs[name] * each for name, each in sums.items())
    growth = np.diff(history.totals.sum((1, 2)))[years].sum() / max(len(years), 1)
    allowed = max(0.003 * history.totals[-1].sum(), 0.1 * max(sums.values()), 10)
    if abs(change - growth) <= allowed:
        return []
    return [
        f"The components do not fit the counts: they add up to {change:+,.0f} a year, and "
        f"the counts changed by {growth:+,.0f}. The gap is taken for migration."
    ]
