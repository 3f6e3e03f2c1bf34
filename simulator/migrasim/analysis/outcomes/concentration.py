"""How unevenly people are spread across places: the Gini and dissimilarity indices."""

from collections.abc import Iterator
from itertools import repeat
from typing import Literal

import numpy as np
import pandas as pd

from migrasim.analysis.outcomes.estimates import (
    Estimates,
    check_choice,
    outcome_table,
    ratio,
    rows_of,
    shown_measures,
)
from migrasim.arrays import Floats, Ints
from migrasim.exceptions import Fault, InputError
from migrasim.results.breakdown import Breakdown, By, Where, key_list
from migrasim.results.counting import Progress
from migrasim.results.counts import Counts
from migrasim.results.opening import Results

Against = Literal["population", "others", "even"]


def place_concentration(
    results: Results,
    by: By = (),
    *,
    measure: str = "stock",
    across: str = "place",
    against: Against = "population",
    where: Where | None = None,
    baseline: Results | None = None,
    each_replicate: bool = False,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Measure how unevenly people are spread across places, by two indices of segregation.

    They follow Duncan and Duncan, "A Methodological Analysis of Segregation Indexes". Both are 0
    where people are spread as the reference is, and near 1 where they live apart from it.

    Args:
        results: The results of a run.
        by: The keys to split by, such as "place" or "year".
        measure: The people to count, such as "stock" or "arrivals".
        across: "place", or an attribute of places such as "state".
        against: The reference: the places' "population", all "others" in the run, or an "even"
            spread.
        where: The labels to count, by key, as in `{"place": "Graz"}`.
        baseline: A paired run. The table then holds the difference from it.
        each_replicate: Whether to give every replicate's value, and not their statistics.
        progress: A function to call with the work done so far and the work in all.

    Returns:
        A table in the columns of `Results.table`, with the measures `gini` and `dissimilarity`.

    Examples:
        >>> import migrasim
        >>> results = migrasim.run(migrasim.load_scenario("city", {"days": 365}), replicates=2)
        >>> place_concentration(results, against="even")["measure"].tolist()
        ['gini', 'dissimilarity']
    """
    keys = key_list(by)

    def estimate(side: Results, report: Progress | None) -> Estimates:
        _check(side, keys, measure, across, against)
        counts = side.counted([*keys, across], where, report)
        cells, row = rows_of(counts.cells, keys)
        references = _references(side, counts, measure, against, where or {})
        slots = row, pd.Series(row).groupby(row).cumcount().to_numpy()
        indices = (
            _indices(_by_row(people, *slots), _by_row(reference, *slots))
            for people, reference in zip(counts.of(measure), references, strict=False)
        )
        return Estimates.of(cells, indices)

    return outcome_table(estimate, results, baseline, keys, each_replicate, progress)


def _check(results: Results, keys: list[str], measure: str, across: str, against: str) -> None:
    labels = results.file.labels
    counted = [name for name in shown_measures(results) if name != "net_ageing"]
    check_choice("count of people", measure, counted)
    check_choice("attribute of places", across, labels.place_keys)
    check_choice("reference", against, ["population", "others", "even"])
    if len(labels.of(across)) == 1 or {across, "place"} & set(keys):
        problem = f"Each row would hold one {across}, so there is nothing to be spread across."
        raise InputError(Fault(problem, mend="Use several places, and do not split by them."))
    if against == "population" and labels.populations is None:
        mend = 'Give the places a `population`, or measure `against="even"` or `against="others"`.'
        raise InputError(Fault("Not every place has a population.", results.file.name, mend=mend))


def _references(
    results: Results, counts: Counts, measure: str, against: str, where: Where
) -> Iterator[Floats | Ints]:
    """Yield, for each replicate, the reference population of each cell."""
    labels = results.file.labels
    if against == "even":
        return repeat(np.ones(len(counts.cells)))
    singles_out_groups = bool({*counts.cells.columns, *where} & set(labels.dimensions))
    where = {key: chosen for key, chosen in where.items() if key in labels.place_keys}
    keys = [key for key in counts.cells.columns if key not in labels.dimensions]
    if against == "population":
        axis = Breakdown.of(labels, results.file.calendar, keys, where).places
        return repeat(np.bincount(axis.codes, labels.populations)[_rows(counts, axis.keys)])
    if not singles_out_groups:
        problem = "Everybody is counted, so there are no others to measure against."
        raise InputError(Fault(problem, mend="Split or choose by nationality or cohort."))
    everybody = results.counted(keys, where)
    rows = _rows(counts, everybody.cells)
    pairs = zip(everybody.of(measure), counts.of(measure), strict=True)
    return (total[rows] - own for total, own in pairs)


def _rows(counts: Counts, among: pd.DataFrame) -> Ints:
    """Return the row of `among` that has each cell's labels."""
    cells = pd.MultiIndex.from_frame(counts.cells[among.columns])
    return np.asarray(pd.MultiIndex.from_frame(among).get_indexer(cells))


def _by_row(values: Floats | Ints, row: Ints, column: Ints) -> Floats:
    """Arrange values in a matrix as shares of their row. Shorter rows are padded with zeros."""
    matrix = np.zeros((row.max() + 1, column.max() + 1))
    matrix[row, column] = values
    return ratio(matrix, matrix.sum(axis=1, keepdims=True))


def _indices(shares: Floats, reference: Floats) -> dict[str, Floats]:
    """Return each row's Gini and dissimilarity index of segregation (Duncan and Duncan)."""
    order = np.argsort(shares / np.maximum(shares + reference, 1e-300), axis=1)
    own, other = (np.take_along_axis(each, order, axis=1) for each in (shares, reference))
    return {
        "gini": np.maximum(1 - (other * (2 * own.cumsum(axis=1) - own)).sum(axis=1), 0),
        "dissimilarity": np.abs(shares - reference).sum(axis=1) / 2,
    }
