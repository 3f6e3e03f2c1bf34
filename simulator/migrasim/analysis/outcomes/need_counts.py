"""Needs, such as school or care places: residents times rates, within each replicate."""

import numpy as np
import pandas as pd

from migrasim.analysis.outcomes.estimates import Estimates, check_choice, outcome_table
from migrasim.analysis.outcomes.rate_tables import RateTable, WeightedResidents, rates_of
from migrasim.arrays import Floats
from migrasim.exceptions import Fault, InputError, listed
from migrasim.experiments.comparing import check_pairing
from migrasim.results.breakdown import By, Where, age_as_cohort, key_list
from migrasim.results.counting import Progress
from migrasim.results.opening import Results
from migrasim.tables import Source


def needs(
    results: Results,
    rates: Source | None = None,
    by: By = (),
    *,
    where: Where | None = None,
    baseline: Results | None = None,
    each_replicate: bool = False,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Return the residents times rates, such as the pupils or the people in care.

    The sum is taken within each replicate, at the end of each period. So its interval allows for
    ages and places that go up and down together. The rates themselves are taken as certain.

    Args:
        results: The results of a run.
        rates: A table of `need`, `rate`, and any of `cohort`, `sex`, `nationality`, `place`,
            `year` and the run's attributes. By default, the `needs` of the run's scenario.
        by: The keys to split by, such as "place" or "year".
        where: The labels to count, by key, as in `{"place": "Graz"}`.
        baseline: A paired run. The table then holds the difference from it, at the same rates.
        each_replicate: Whether to give every replicate's value, and not their statistics.
        progress: A function to call with the work done so far and the work in all.

    Returns:
        A table in the columns of `Results.table`, with each need as a `measure`.

    Examples:
        >>> import migrasim
        >>> results = migrasim.run(migrasim.load_scenario("city", {"days": 365}), replicates=2)
        >>> care = pd.DataFrame({"need": "care", "cohort": ["65-79", "80+"], "rate": [0.02, 0.15]})
        >>> needs(results, care)["measure"].tolist()
        ['care']
    """
    keys, where, names = age_as_cohort(results.file.labels, by, where)
    ours = need_rates(results, rates)

    def estimate(side: Results, report: Progress | None) -> Estimates:
        return need_estimates(side, ours, ours.needs, key_list(keys), where, report)[0]

    table = outcome_table(estimate, results, baseline, key_list(keys), each_replicate, progress)
    return table.rename(columns=names)


def need_rates(results: Results, rates: Source | None) -> RateTable:
    """Return the given rates, or else those of the run's scenario, or refuse if there are none."""
    if (found := rates_of(results, rates, "needs")) is None:
        mend = "Give a table of `need`, `cohort` and `rate`, as `rates=`."
        raise InputError(Fault("The run has no rates of needs.", results.file.name, mend=mend))
    return found


def chosen_need(rates: RateTable, need: str | None) -> str:
    """Return the need that was asked for, which may go unnamed if there is only one."""
    if need is None and len(rates.needs) > 1:
        problem = f"It has several needs: {listed(rates.needs, 6)}."
        raise InputError(Fault(problem, rates.table.name, mend="Choose one with `need=`."))
    check_choice("need", need or rates.needs[0], rates.needs)
    return need or rates.needs[0]


def need_estimates(
    results: Results,
    rates: RateTable,
    names: list[str],
    keys: list[str],
    where: Where | None,
    progress: Progress | None,
) -> tuple[Estimates, dict[str, Floats]]:
    """Return these needs in each replicate and cell, and what they were on the first morning."""
    sums = WeightedResidents(results, keys, where, rates.keys)
    weights = {name: rates.of(name, sums.years, sums.groups, sums.places) for name in names}
    first = {name: sums.at_start(each) for name, each in weights.items()}
    return Estimates.of(sums.cells, sums.replicates(weights, progress)), first


def need_levels(
    results: Results,
    baseline: Results | None,
    rates: RateTable,
    need: str,
    keys: list[str],
    where: Where | None,
    progress: Progress | None,
) -> tuple[pd.DataFrame, Floats]:
    """Return the cells, and a need as (replicates, rows, dates), less any baseline's.

    The last of `keys` must be the date. The first morning comes before the periods' ends.
    """

    def estimate(side: Results) -> Estimates:
        found, first = need_estimates(side, rates, [need], keys, where, progress)
        ends = found.values[need]
        return Estimates(found.cells, {"end": ends, "start": first[need] + 0 * ends})

    if baseline is not None:
        check_pairing(baseline, results, by_date=True)
    found = estimate(results) if baseline is None else estimate(results).minus(estimate(baseline))
    periods = len(results.file.calendar.period_last_days)
    start, ends = (
        found.values[k].reshape(-1, len(found.cells) // periods, periods) for k in ("start", "end")
    )
    return found.cells, np.concatenate([start[..., :1], ends], axis=-1).round(6)
