"""How fast a population is renewed: turnover and half-life."""

from dataclasses import replace

import numpy as np
import pandas as pd

from migrasim.analysis.closed_forms import DAYS_PER_YEAR, DAYS_PER_YEAR_IN_PAPER
from migrasim.analysis.outcomes.estimates import (
    Estimates,
    described,
    first_stock,
    outcome_table,
    ratio,
    rows_of,
)
from migrasim.arrays import Floats, Ints
from migrasim.results.breakdown import By, Where, key_list
from migrasim.results.counting import Progress
from migrasim.results.counts import Counts
from migrasim.results.opening import Results


def turnover(
    results: Results,
    by: By = (),
    *,
    where: Where | None = None,
    baseline: Results | None = None,
    each_replicate: bool = False,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Rates per resident and year, and half-lives, in the columns of `Results.table`.

    The measures are `arrival_rate`, `exit_rate`, their sum `turnover`, `move_rate` if there are
    moves, and `half_life_years`, which is ln 2 over the exit rate. `half_life_years_paper` is that
    of Källner et al. (Appendix E), from the stock at the start. With a `baseline`, the table holds
    the paired difference from it.
    """
    keys = key_list(by)
    undated = [key for key in keys if key != "date"]

    def estimate(side: Results, report: Progress | None) -> Estimates:
        counts = side.counted([*undated, "date"], where, report)
        days = np.diff(side.file.calendar.period_last_days, prepend=-1)
        cells = counts.cells if "date" in keys else rows_of(counts.cells, undated)[0]
        first = first_stock(counts, len(days))
        rates = (
            _rates(counts, replicate, first, days, "date" in keys)
            for replicate in range(counts.replicates)
        )
        return _with_half_lives(Estimates.of(cells, rates))

    return outcome_table(estimate, results, baseline, keys, each_replicate, progress)


def _rates(
    counts: Counts, replicate: int, first: Ints, days: Ints, by_date: bool
) -> dict[str, Floats]:
    def of(measure: str) -> Floats:
        return counts.values[measure][replicate].reshape(-1, len(days)).astype(float)

    def summed(values: Floats) -> Floats:
        return values.ravel() if by_date else values.sum(axis=1)

    at_end = of("stock")
    at_start = np.column_stack([first, at_end[:, :-1]])
    person_years = summed((at_start + at_end) / 2 * days) / DAYS_PER_YEAR
    flows = {"arrival_rate": of("arrivals"), "exit_rate": of("exits")}
    flows["turnover"] = flows["arrival_rate"] + flows["exit_rate"]
    if "moves_out" in counts.values:
        flows["move_rate"] = of("moves_out")
    rates = {name: ratio(summed(flow), person_years) for name, flow in flows.items()}
    days_of_first = summed((at_start if by_date else first[:, None]) * days.astype(float))
    leaving = ratio(summed(flows["exit_rate"]), days_of_first / DAYS_PER_YEAR_IN_PAPER)
    return rates | {"leaving": leaving}


def _with_half_lives(rates: Estimates) -> Estimates:
    """One replicate with no exit has an endless half-life, so the mean is that of the mean rate."""
    values = dict(rates.values)
    leaving = values.pop("leaving")
    return replace(
        rates,
        values=values | _half_lives(values["exit_rate"], leaving),
        means=_half_lives(described(values["exit_rate"])["mean"], described(leaving)["mean"]),
    )


def _half_lives(exit_rate: Floats, leaving: Floats) -> dict[str, Floats]:
    with np.errstate(divide="ignore", invalid="ignore"):
        return {
            "half_life_years": np.log(2) / exit_rate,
            "half_life_years_paper": np.log(2) / np.abs(np.log1p(-leaving)),
        }
