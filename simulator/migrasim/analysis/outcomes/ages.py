"""The mean age of arrivals, exits and stock."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from migrasim.analysis.labelled import checked
from migrasim.analysis.outcomes.estimates import Estimates, outcome_table, ratio, rows_of
from migrasim.arrays import Floats, Ints
from migrasim.errors import Fault, InputError, listed
from migrasim.results.breakdown import By, Where, key_list
from migrasim.results.counting import Progress
from migrasim.results.opening import Results
from migrasim.scenario.people.naming import known_labels

# An open band is taken to reach this age, or to span five years if that is more: 70+ stands for 80.
_END_OF_OPEN_BAND = 90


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
    """The mean age of `arrivals`, `exits` and `stock`, in the columns of `Results.table`.

    Each person counts at the middle of their cohort's band, or at the age that `ages` gives the
    cohort. With a `baseline`, the table holds the paired difference from it.
    """
    keys = key_list(by)

    def estimate(side: Results, report: Progress | None) -> Estimates:
        age_of_cohort = _cohort_ages(side, ages or {}, where or {})
        counts = side.counted([*keys, "cohort"], where, report)
        cells, row = rows_of(counts.cells, keys)
        age = counts.cells["cohort"].map(age_of_cohort).to_numpy(float)

        def mean(people: Ints) -> Floats:
            return ratio(np.bincount(row, people * age), np.bincount(row, people))

        measures = ("arrivals", "exits", "stock")
        return Estimates(cells, {m: np.array(list(map(mean, counts.of(m)))) for m in measures})

    return outcome_table(estimate, results, baseline, keys, each_replicate, progress)


def _cohort_ages(results: Results, given: Mapping[str, float], where: Where) -> dict[str, float]:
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
        mend = f"Label cohorts like 18-34, or give each its age, as in --age '{ageless[0]}=30'."
        raise InputError(Fault(problem, results.file.name, mend=mend))
    return ages
