"""Life expectancy and total fertility, from a run's own events and years lived at each age."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

from migrasim.analysis.outcomes.estimates import (
    Accounts,
    Estimates,
    check_all_ages,
    outcome_table,
    ratio,
    rows_of,
)
from migrasim.arrays import Floats, Ints
from migrasim.exceptions import Fault, InputError
from migrasim.results.breakdown import By, Where, key_list
from migrasim.results.counting import Progress
from migrasim.results.opening import Results

_WIDEST_BAND = 10
# A life table's open band begins at 90 at the latest, since few in a district are older.
_OPEN_FROM = range(80, 91)
_FERTILE = range(15, 50)


def life_expectancy(
    results: Results,
    by: By = (),
    *,
    where: Where | None = None,
    baseline: Results | None = None,
    each_replicate: bool = False,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Return period life expectancy, from a run's own deaths and person-years at each age.

    The life table is Chiang's. The result is unknown in a replicate where some age has nobody, or
    where nobody died in the open band of ages.

    Args:
        results: The results of a run.
        by: The keys to split by, such as "place" or "year".
        where: The labels to count, by key, as in `{"place": "Graz"}`.
        baseline: A paired run. The table then holds the difference from it.
        each_replicate: Whether to give every replicate's value, and not their statistics.
        progress: A function to call with the work done so far and the work in all.

    Returns:
        A table in the columns of `Results.table`, with the measures `at_birth` and `at_65`, in
        years.

    Examples:
        >>> import migrasim
        >>> results = migrasim.run(migrasim.load_scenario("city", {"days": 365}), replicates=2)
        >>> life_expectancy(results)["measure"].tolist()
        ['at_birth', 'at_65']
    """
    keys, what = key_list(by), "Life expectancy"

    def estimate(side: Results, report: Progress | None) -> Estimates:
        _check_has(side, "deaths", what, "Add `deaths` to the scenario.")
        check_all_ages(what, keys, where)
        edges = _edges(side, what, range(_OPEN_FROM[0]))
        edges = edges[edges <= _OPEN_FROM[-1]]
        cells, rates = _rates_by_age(side, keys, where, report, "deaths", edges)
        return Estimates.of(cells, (life_expectancies(each, edges) for each in rates))

    return outcome_table(estimate, results, baseline, keys, each_replicate, progress)


def life_expectancies(rates: Floats, edges: Ints) -> dict[str, Floats]:
    """Return life expectancy at birth and at 65 by Chiang's abridged life table.

    `rates` are death rates shaped (rows, bands). `edges` is each band's first age; the last is
    open.
    """
    left, found = ratio(np.ones(len(rates)), rates[:, -1]), {}
    for band in reversed(range(len(edges) - 1)):
        width, rate = edges[band + 1] - edges[band], rates[:, band]
        dying = np.minimum(width * rate / (1 + width * rate / 2), 1)
        found[edges[band]] = left = dying * width / 2 + (1 - dying) * (width + left)
    return {"at_birth": found[0]} | ({"at_65": found[65]} if 65 in found else {})


def total_fertility(
    results: Results,
    by: By = (),
    *,
    where: Where | None = None,
    baseline: Results | None = None,
    each_replicate: bool = False,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Return the total fertility rate and the mothers' mean age, from a run's own births.

    Both come from births per woman and year at each age. Keys and labels are the mother's.

    Args:
        results: The results of a run.
        by: The keys to split by, such as "place" or "year".
        where: The labels to count, by key, as in `{"place": "Graz"}`.
        baseline: A paired run. The table then holds the difference from it.
        each_replicate: Whether to give every replicate's value, and not their statistics.
        progress: A function to call with the work done so far and the work in all.

    Returns:
        A table in the columns of `Results.table`, with the measures `total_fertility` and
        `mean_age_at_birth`.

    Examples:
        >>> import migrasim
        >>> results = migrasim.run(migrasim.load_scenario("city", {"days": 365}), replicates=2)
        >>> total_fertility(results)["measure"].tolist()
        ['total_fertility', 'mean_age_at_birth']
    """
    keys, what = key_list(by), "Total fertility"

    def estimate(side: Results, report: Progress | None) -> Estimates:
        _check_has(side, "births", what, "Add `births` to the scenario.")
        check_all_ages(what, keys, where)
        if "sex" not in side.file.labels.dimensions:
            mend = "Give the stock a column `sex`, and the scenario `attributes: [sex]`."
            raise InputError(Fault(f"{what} is per woman, but agents have no sex.", mend=mend))
        if "sex" in (*keys, *(where or {})):
            raise InputError(Fault(f"{what} is always of women.", mend="Leave out `sex`."))
        edges, women = _edges(side, what, _FERTILE), {**(where or {}), "sex": "female"}
        cells, rates = _rates_by_age(side, keys, women, report, "mothers", edges)
        return Estimates.of(cells, (_fertility(each[:, :-1], edges) for each in rates))

    return outcome_table(estimate, results, baseline, keys, each_replicate, progress)


def _fertility(rates: Floats, edges: Ints) -> dict[str, Floats]:
    """Return total fertility and the mean age at birth, from age-specific fertility rates."""
    is_fertile = (edges[1:] > _FERTILE.start) & (edges[:-1] < _FERTILE.stop)
    children = np.where(is_fertile, rates, np.nan_to_num(rates)) * np.diff(edges)
    total, middles = children.sum(axis=1), (edges[:-1] + edges[1:]) / 2
    return {"total_fertility": total, "mean_age_at_birth": ratio(children @ middles, total)}


def _check_has(results: Results, measure: str, what: str, mend: str) -> None:
    if measure not in results.file.manifest.measures:
        problem = f"{what} needs {measure}, and this run has none."
        raise InputError(Fault(problem, results.file.name, mend=mend))


def _edges(results: Results, what: str, needed: range) -> Ints:
    """Return each cohort's first age, or raise InputError if one is too wide at `needed` ages."""
    bands = results.file.manifest.age_bands
    edges = sorted({first for first, _ in bands.values()})
    spans = pairwise([min(edges, default=0), *edges, np.inf])
    is_wide = (b - a > _WIDEST_BAND and a < needed.stop and b > needed.start for a, b in spans)
    if not edges or edges[0] > needed.start or any(is_wide):
        problem = (
            f"{what} needs cohorts of at most {_WIDEST_BAND} years "
            f"from age {needed.start} to {needed[-1]}."
        )
        mend = "Give the stock in single ages or five-year bands."
        raise InputError(Fault(problem, results.file.name, mend=mend))
    return np.array(edges)


def _rates_by_age(
    results: Results,
    keys: list[str],
    where: Where | None,
    progress: Progress | None,
    measure: str,
    edges: Ints,
) -> tuple[pd.DataFrame, Iterator[Floats]]:
    """Return the table's rows, and each replicate's events per person-year by row and age band."""
    bands = results.file.manifest.age_bands
    aged = {**(where or {}), "cohort": list(bands)}
    accounts = Accounts.of(results, [*keys, "cohort"], aged, progress)
    by_cohort = accounts.cells
    cells, row = rows_of(by_cohort, keys)
    firsts = by_cohort["cohort"].map({cohort: first for cohort, (first, _) in bands.items()})
    slots = row * len(edges) + np.searchsorted(edges, firsts, "right") - 1

    def by_band(values: Floats) -> Floats:
        sums = np.bincount(slots, accounts.summed(values), len(cells) * len(edges))
        return np.asarray(sums, float).reshape(len(cells), len(edges))

    return cells, (
        ratio(by_band(accounts.values(measure, each)), by_band(accounts.person_years(each)))
        for each in range(results.replicates)
    )
