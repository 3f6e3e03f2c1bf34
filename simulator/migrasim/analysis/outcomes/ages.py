"""Ages: their mean among arrivals, exits and stock, and the dependency ratios."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from migrasim.analysis.labelled import checked
from migrasim.analysis.outcomes.estimates import (
    Estimates,
    check_all_ages,
    outcome_table,
    ratio,
    rows_of,
)
from migrasim.arrays import Floats, Ints
from migrasim.exceptions import Fault, InputError, listed
from migrasim.results.breakdown import By, Where, key_list
from migrasim.results.counting import Progress
from migrasim.results.opening import Results
from migrasim.scenario.people.naming import known_labels
from migrasim.tables.values.ages import age_band

# An open band is taken to reach this age, or to span five years if that is more: 70+ stands for 80.
_END_OF_OPEN_BAND = 90
_AGED = ("arrivals", "exits", "stock", "deaths")


def mean_age(
    results: Results,
    by: By = (),
    *,
    ages: Mapping[str, float] | None = None,
    where: Where | None = None,
    baseline: Results | None = None,
    each_replicate: bool = False,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Return the mean age of the stock, and of those who arrive, leave and die.

    Each person counts at the middle of their cohort's band of ages.

    Args:
        results: The results of a run.
        by: The keys to split by, such as "place" or "year".
        ages: The age at which to count a cohort instead, by its label.
        where: The labels to count, by key, as in `{"place": "Graz"}`.
        baseline: A paired run. The table then holds the difference from it.
        each_replicate: Whether to give every replicate's value, and not their statistics.
        progress: A function to call with the work done so far and the work in all.

    Returns:
        A table in the columns of `Results.table`, with the measures `arrivals`, `exits`, `stock`
        and `deaths`, as far as the run has them.

    Examples:
        >>> import migrasim
        >>> results = migrasim.run(migrasim.load_scenario("city", {"days": 365}), replicates=2)
        >>> sorted(mean_age(results)["measure"])
        ['arrivals', 'deaths', 'exits', 'stock']
    """
    keys = key_list(by)

    def estimate(side: Results, report: Progress | None) -> Estimates:
        age_of_cohort = _cohort_ages(side, ages or {}, where or {})
        counts = side.counted([*keys, "cohort"], where, report)
        cells, row = rows_of(counts.cells, keys)
        age = counts.cells["cohort"].map(age_of_cohort).to_numpy(float)

        def mean(people: Ints) -> Floats:
            return ratio(np.bincount(row, people * age), np.bincount(row, people))

        measures = [name for name in _AGED if name in counts.values]
        return Estimates(cells, {m: np.array(list(map(mean, counts.of(m)))) for m in measures})

    return outcome_table(estimate, results, baseline, keys, each_replicate, progress)


def dependency_ratios(
    results: Results,
    by: By = (),
    *,
    working_ages: str = "15-64",
    where: Where | None = None,
    baseline: Results | None = None,
    each_replicate: bool = False,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Return the young and the old per 100 people of working age, at each period's end.

    Args:
        results: The results of a run.
        by: The keys to split by, such as "place" or "year".
        working_ages: The first and last working age, such as "20-66".
        where: The labels to count, by key, as in `{"place": "Graz"}`.
        baseline: A paired run. The table then holds the difference from it.
        each_replicate: Whether to give every replicate's value, and not their statistics.
        progress: A function to call with the work done so far and the work in all.

    Returns:
        A table in the columns of `Results.table`, with the measures `young`, `old` and their
        `total`.

    Examples:
        >>> import migrasim
        >>> results = migrasim.run(migrasim.load_scenario("city", {"days": 365}), replicates=2)
        >>> dependency_ratios(results, working_ages="20-64")["measure"].tolist()
        ['young', 'old', 'total']
    """
    keys, band = key_list(by), age_band(working_ages)
    check_all_ages("A dependency ratio", keys, where)
    if band is None or band.first == 0 or band.last is None:
        problem = f"The working ages '{working_ages}' leave nobody younger or nobody older."
        raise InputError(Fault(problem, mend="Write them as in 15-64 or 20-66."))
    ranges = [f"0-{band.first - 1}", f"{band.first}-{band.last}", f"{band.last + 1}+"]

    def estimate(side: Results, report: Progress | None) -> Estimates:
        counts = side.counted([*keys, "cohort"], where, report, cohorts=ranges)
        chosen = [(counts.cells["cohort"] == each).to_numpy() for each in ranges]
        young, working, old = (counts.of("stock")[:, each] for each in chosen)
        people = {"young": young, "old": old, "total": young + old}
        cells = rows_of(counts.cells[chosen[0]], keys)[0]
        return Estimates(cells, {name: 100 * ratio(each, working) for name, each in people.items()})

    return outcome_table(estimate, results, baseline, keys, each_replicate, progress)


def _cohort_ages(results: Results, given: Mapping[str, float], where: Where) -> dict[str, float]:
    """Return the age at which each cohort counts: the one given, or the middle of its band."""
    labels = results.file.labels
    ages = {
        cohort: (first + (max(_END_OF_OPEN_BAND, first + 5) if last is None else last + 1)) / 2
        for cohort, (first, last) in results.file.manifest.age_bands.items()
    }
    named, unknown = known_labels(given, "cohort", labels)
    if unknown:
        raise InputError(*unknown)
    ages.update(zip(named, checked("An age", list(given.values())).tolist(), strict=True))
    chosen = where.get("cohort", labels.dimensions["cohort"])
    chosen, _ = known_labels([chosen] if isinstance(chosen, str) else chosen, "cohort", labels)
    if ageless := [cohort for cohort in chosen if cohort not in ages]:
        problem = f"No ages are known for the cohort {listed(ageless)}."
        example = f"`ages={{{ageless[0]!r}: 30}}`"
        mend = f"Label cohorts like 18-34, or give each its age, as in {example}."
        raise InputError(Fault(problem, results.file.name, mend=mend))
    return ages
