"""Making a year's rates and net migration meet the paths that were stated."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq

from migrasim.arrays import Bools, Floats, ratio
from migrasim.demography.cohort_step import one_year_older
from migrasim.demography.life_tables import survivorship
from migrasim.demography.schedules import migration_schedule
from migrasim.exceptions import InputError
from migrasim.forecast.population.assumptions.quantities import NET_MIGRATION, VITAL
from migrasim.forecast.population.assumptions.reading import Scope, Statement
from migrasim.forecast.population.method.expected_year import ExpectedYear, YearlyRates

_RAKING_ROUNDS = 25
_NET_TOLERANCE = 0.01
"""People."""


@dataclass(frozen=True, eq=False)
class StatedPath:
    """A statement with its value in each year, and the cells that may change to meet it."""

    statement: Statement
    values: Floats
    free: Bools
    """The cells of its scope that no finer statement of the same quantity holds."""


def measure(column: str, scope: Scope, year: ExpectedYear) -> float:
    """Return a demographic indicator of one projected `year`, for part of the population.

    `column` names it as a table of assumptions does: total fertility, mean age at birth, life
    expectancy or net migration. `scope` holds slices of the places, nationalities and sexes to
    include.
    """
    if column == NET_MIGRATION:
        return float(year.net_migration[scope].sum())
    quantity, scope = VITAL[column], (scope[0], scope[1], VITAL[column].sexes)
    rates = np.broadcast_to(getattr(year.rates, quantity.process), year.people.shape)
    return quantity.measure(rates[scope], year.person_years[scope])


def stated_paths(
    paths: dict[Statement, Floats], shape: tuple[int, ...], held: Bools | None = None
) -> list[StatedPath]:
    """Return the user's assumptions, narrowest first, each with the cells that may change for it.

    `paths` gives each assumption's yearly values, and `shape` is that of the population array. One
    for the region leaves alone a place that has its own. `held` flags the cells whose migration is
    fixed by control totals.
    """
    masks = {each: np.zeros((*shape[:3], 1), bool) for each in paths}
    for statement, mask in masks.items():
        mask[statement.scope] = True
    sizes = {statement: int(mask.sum()) for statement, mask in masks.items()}
    result = []
    for statement in sorted(paths, key=sizes.__getitem__):
        free, kind = masks[statement], statement.column.split("_")[0]
        for other in (each for each in paths if each.column.split("_")[0] == kind):
            if sizes[other] < sizes[statement] and masks[statement][other.scope].all():
                free = free & ~masks[other]
        if held is not None and statement.column == NET_MIGRATION:
            free = free & ~held
        result.append(StatedPath(statement, paths[statement], free[statement.scope]))
    return result


def with_stated_rates(paths: list[StatedPath], index: int, year: ExpectedYear) -> YearlyRates:
    """Return a projected `year`'s rates, with births and deaths adjusted to the user's assumptions.

    `paths` holds the assumed fertility, mean age at birth and life expectancy, and `index` is the
    year's number from 0. If nothing needs to or can change, the same object comes back.
    """
    rates = year.rates
    for path in (each for each in paths if each.statement.column in VITAL and each.free.any()):
        quantity, scope = VITAL[path.statement.column], path.statement.scope
        every = np.broadcast_to(getattr(rates, quantity.process), year.people.shape)
        given = (every[scope], year.person_years[scope], path, index)
        if abs(_gap(0.0, *given)) <= quantity.tolerance:
            continue
        if _gap(-quantity.reach, *given) * _gap(quantity.reach, *given) < 0:
            amount = brentq(_gap, -quantity.reach, quantity.reach, given, xtol=1e-6)
            shifted = every.copy()
            shifted[scope] = np.where(path.free, quantity.shift(every[scope], amount), every[scope])
            rates = replace(rates, **{quantity.process: shifted})  # type: ignore[arg-type]
    return rates


def _gap(amount: float, rates: Floats, person_years: Floats, path: StatedPath, index: int) -> float:
    """Return by how much an indicator, such as total fertility, exceeds its assumed value.

    `path` holds the assumption, and `index` is the year's number. The indicator is computed from
    birth or death `rates` and `person_years`, after a trial adjustment of size `amount`.
    """
    quantity = VITAL[path.statement.column]
    shifted = np.where(path.free, quantity.shift(rates, amount), rates)
    return quantity.measure(shifted, person_years) - float(path.values[index])


def with_stated_migration(
    paths: list[StatedPath], index: int, net: Floats, people: Floats, schedule: Floats | None
) -> Floats:
    """Return a copy of the net migration `net`, adjusted to the user's assumed totals in `paths`.

    `net` and the starting `people` are by place, nationality, sex and age, and `index` is the
    year's number. A `schedule` gives the region's migrants their ages and sexes. A regional total
    that stays at exactly 0 means no net gain or loss at any age.
    """
    net, older = net.copy(), one_year_older(people) + 1e-9
    older[..., 0] += people[..., 0]
    own = [each for each in paths if each.statement.column == NET_MIGRATION and each.free.any()]
    regional = net.sum(0)
    is_closed = len(own) == 1 and own[0].free.shape == (*net.shape[:3], 1) and own[0].free.all()
    if is_closed and not own[0].values[index:].any():
        return net - regional * ratio(older, older.sum(0))
    if schedule is not None:
        wanted = regional.sum((1, 2), keepdims=True) * schedule
        net += (wanted - regional) * ratio(older, older.sum(0))
    for _ in range(_RAKING_ROUNDS):
        is_met = True
        for path in own:
            scope = path.statement.scope
            if abs(gap := path.values[index] - net[scope].sum()) > _NET_TOLERANCE:
                shares = shares_of_change(
                    net[scope] * path.free, older[scope] * path.free, gap, schedule
                )
                net[scope] += gap * shares
                is_met = False
        if is_met:
            break
    return net


def shares_of_change(net: Floats, people: Floats, gap: float, schedule: Floats | None) -> Floats:
    """Return how to spread `gap` more net migrants over places, nationalities, sexes and ages.

    The shares add up to 1, and follow the user's age `schedule` if there is one. Otherwise they
    follow the fitted net migration `net` as far as that has one sign, and for the rest a model age
    schedule applied to the residents `people`.
    """
    ages, sizes = net.shape[-1], people.sum((2, 3), keepdims=True)
    pattern = net.sum(0)
    intensity = ratio(np.abs(pattern.sum((1, 2), keepdims=True)), sizes.sum(0)) + 0.002
    if schedule is not None:
        weights = sizes * intensity * schedule
        return weights / weights.sum()
    ready = survivorship(ages) / survivorship(ages).sum() / net.shape[2]
    # Newcomers have their own ages, but only residents can leave.
    weights = (sizes * ready * (people > 0) if gap > 0 else people) * intensity
    # Moves at the schedule's flat tail go both ways, and so leave little in the net.
    weights = weights * (migration_schedule(ages) - 0.8 * migration_schedule(ages)[-1])
    signed = np.sign(pattern.sum()) * ratio(pattern, np.abs(pattern).sum())
    # A change against the pattern's sign can at most undo it.
    signed *= min(abs(pattern.sum() / gap), 1) if gap * pattern.sum() < 0 else 1
    return signed * ratio(people, people.sum(0)) + (1 - signed.sum()) * weights / weights.sum()


def misses_migration(paths: list[StatedPath], index: int, year: ExpectedYear) -> bool:
    """Say whether a projected `year` misses a net migration that `paths` state for it.

    That happens where people were to leave an age that has too few. `index` is the year's number.
    """
    return any(
        abs(year.net_migration[each.statement.scope].sum() - each.values[index])
        > 0.1 + 0.002 * abs(each.values[index])
        for each in paths
        if each.statement.column == NET_MIGRATION and each.free.any()
    )


def check_paths_met(paths: list[StatedPath], years: list[ExpectedYear], first_year: int) -> None:
    """Raise an InputError if the projected `years` miss one of the user's assumptions in `paths`.

    The error names the row that stated it, and the calendar year, counted from `first_year`.
    """
    for path in paths:
        column, scope = path.statement.column, path.statement.scope
        for index, (year, wanted) in enumerate(zip(years, path.values, strict=True)):
            found = measure(column, scope, year)
            if column == NET_MIGRATION:
                allowed = max(0.01 * abs(wanted), 0.5, 1e-6 * year.people[scope].sum())
            else:
                allowed = 25 * VITAL[column].tolerance
            if abs(found - wanted) > allowed:
                problem = (
                    f"`{column}` cannot be {wanted:,.6g} in {first_year + index}: the forecast "
                    f"comes to {found:,.6g}."
                )
                mend = (
                    "Other rows or the control totals already decide it, or too few people are "
                    "left. Change it, or leave it empty."
                )
                raise InputError(replace(path.statement.source, problem=problem, mend=mend))
