"""How fast a population is renewed: turnover and half-life."""

from dataclasses import replace

import numpy as np
import pandas as pd

from migrasim.analysis.closed_forms import DAYS_PER_YEAR_IN_PAPER
from migrasim.analysis.outcomes.accounts import Accounts
from migrasim.analysis.outcomes.estimates import Estimates, described, outcome_table, ratio
from migrasim.arrays import Floats
from migrasim.results.breakdown import By, Where, key_list
from migrasim.results.counting import Progress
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

    def estimate(side: Results, report: Progress | None) -> Estimates:
        accounts = Accounts.of(side, keys, where, report, step="date")
        rates = (_rates(accounts, replicate) for replicate in range(side.replicates))
        return _with_half_lives(Estimates.of(accounts.cells, rates))

    return outcome_table(estimate, results, baseline, keys, each_replicate, progress)


def _rates(accounts: Accounts, replicate: int) -> dict[str, Floats]:
    def total(measure: str) -> Floats:
        return accounts.summed(accounts.values(measure, replicate))

    flows = {"arrival_rate": total("arrivals"), "exit_rate": total("exits")}
    flows["turnover"] = flows["arrival_rate"] + flows["exit_rate"]
    if "moves_out" in accounts.counts.values:
        flows["move_rate"] = total("moves_out")
    years_lived = accounts.summed(accounts.years_lived(replicate))
    rates = {name: ratio(flow, years_lived) for name, flow in flows.items()}
    first = accounts.at_start(replicate) if accounts.is_dated else accounts.first[:, None]
    days_of_first = accounts.summed(first * accounts.days.astype(float))
    return rates | {"leaving": ratio(flows["exit_rate"], days_of_first / DAYS_PER_YEAR_IN_PAPER)}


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
