"""Life expectancy and total fertility, from a run's own events and years lived at each age."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

from migrasim.analysis.outcomes.accounts import Accounts
from migrasim.analysis.outcomes.estimates import (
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
    """The years left `at_birth` and `at_65` by a period life table, in `Results.table`'s columns.

    It is unknown in a replicate where some age has nobody, or where nobody died in the open band.
    With a `baseline`, the table holds the paired difference from it.
    """
    keys, what = key_list(by), "Life expectancy"

    def estimate(side: Results, report: Progress | None) -> Estimates:
        _check_has(side, "deaths", what, "Add `deaths` to the scenario.")
        check_all_ages(what, keys, where)
        edges = _edges(side, what, range(_OPEN_FROM[0]))
        edges = edges[edges <= _OPEN_FROM[-1]]
        cells, rates = _rates_by_age(side, keys, where, report, "deaths", edges)
        return Estimates.of(cells, (years_left(each, edges) for each in rates))

    return outcome_table(estimate, results, baseline, keys, each_replicate, progress)


def years_left(rates: Floats, edges: Ints) -> dict[str, Floats]:
    """Chiang's life table, for death rates shaped (rows, bands). The last band is open."""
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
    """`total_fertility` and `mean_age_at_birth`, in the columns of `Results.table`.

    Both come from births per woman and year at each age, and keys are those of the mother. With a
    `baseline`, the table holds the paired difference from it.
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
    is_fertile = (edges[1:] > _FERTILE.start) & (edges[:-1] < _FERTILE.stop)
    children = np.where(is_fertile, rates, np.nan_to_num(rates)) * np.diff(edges)
    total, middles = children.sum(axis=1), (edges[:-1] + edges[1:]) / 2
    return {"total_fertility": total, "mean_age_at_birth": ratio(children @ middles, total)}


def _check_has(results: Results, measure: str, what: str, mend: str) -> None:
    if measure not in results.file.manifest.measures:
        problem = f"{what} needs {measure}, and this run has none."
        raise InputError(Fault(problem, results.file.name, mend=mend))


def _edges(results: Results, what: str, needed: range) -> Ints:
    """The first age of each cohort, if they are narrow enough at the ages that matter."""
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
    """The rows, and each replicate's events per year lived, shaped (rows, bands of age)."""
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
        ratio(by_band(accounts.values(measure, each)), by_band(accounts.years_lived(each)))
        for each in range(results.replicates)
    )
