"""How a population changes: the components of change, turnover and half-life."""

from dataclasses import replace

import numpy as np
import pandas as pd

from migrasim.analysis.closed_forms import DAYS_PER_YEAR_IN_PAPER
from migrasim.analysis.outcomes.estimates import (
    Accounts,
    Estimates,
    outcome_table,
    ratio,
    summary_statistics,
)
from migrasim.arrays import Floats
from migrasim.model.processes import transitions_in
from migrasim.results.breakdown import By, Where, key_list
from migrasim.results.counting import Progress
from migrasim.results.opening import Results

# Each balance, and the measures that it adds and takes away.
_BALANCES = {
    "natural_change": ("births", "deaths"),
    "net_migration": ("arrivals", "exits"),
    "net_moves": ("moves_in", "moves_out"),
    "net_naturalisation": ("naturalised_in", "naturalised_out"),
    "net_ageing": ("net_ageing", ""),
}


def components_of_change(
    results: Results,
    by: By = (),
    *,
    where: Where | None = None,
    baseline: Results | None = None,
    each_replicate: bool = False,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Split the change in population into its components, by the demographic balancing equation.

    Args:
        results: The results of a run.
        by: The keys to split by, such as "place" or "year".
        where: The labels to count, by key, as in `{"place": "Graz"}`.
        baseline: A paired run. The table then holds the difference from it.
        each_replicate: Whether to give every replicate's value, and not their statistics.
        progress: A function to call with the work done so far and the work in all.

    Returns:
        A table in the columns of `Results.table`, with the measures `stock_start`, `stock_end`,
        their `change`, and those parts that the run has of `natural_change`, `net_migration`,
        `net_moves`, `net_naturalisation` and `net_ageing`. Each of the scenario's
        `transitions` adds `net_NAME`.

    Examples:
        >>> import migrasim
        >>> results = migrasim.run(migrasim.load_scenario("city", {"days": 365}), replicates=2)
        >>> mean = components_of_change(results).set_index("measure")["mean"]
        >>> bool(mean["change"] == mean["natural_change"] + mean["net_migration"])
        True
    """
    keys = key_list(by)
    runs = [results] if baseline is None else [results, baseline]
    measures = {name for run in runs for name in run.file.manifest.measures}
    balances = {name: pair for name, pair in _BALANCES.items() if measures & set(pair)}
    balances |= {
        f"net_{name}": (f"{name}_in", f"{name}_out") for name in sorted(transitions_in(measures))
    }

    def estimate(side: Results, report: Progress | None) -> Estimates:
        accounts = Accounts.of(side, keys, where, report)

        def components(replicate: int) -> dict[str, Floats]:
            def total(measure: str) -> Floats:
                return accounts.summed(accounts.values(measure, replicate))

            first, last = accounts.at_start(replicate), accounts.values("stock", replicate)
            if not accounts.is_dated:
                first, last = first[:, 0], last[:, -1]
            return {
                "stock_start": first.ravel(),
                **{name: total(more) - total(less) for name, (more, less) in balances.items()},
                "change": (last - first).ravel(),
                "stock_end": last.ravel(),
            }

        return Estimates.of(accounts.cells, map(components, range(side.replicates)))

    return outcome_table(estimate, results, baseline, keys, each_replicate, progress)


def turnover(
    results: Results,
    by: By = (),
    *,
    where: Where | None = None,
    baseline: Results | None = None,
    each_replicate: bool = False,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Return the rates of migration per person-year, and the half-lives of residence.

    Args:
        results: The results of a run.
        by: The keys to split by, such as "place" or "year".
        where: The labels to count, by key, as in `{"place": "Graz"}`.
        baseline: A paired run. The table then holds the difference from it.
        each_replicate: Whether to give every replicate's value, and not their statistics.
        progress: A function to call with the work done so far and the work in all.

    Returns:
        A table in the columns of `Results.table`, with the measures `arrival_rate`, `exit_rate`,
        their sum `turnover`, `move_rate` if there are moves, and `half_life_years`, which is ln 2
        over the exit rate. `half_life_years_paper` is that of Källner et al. (Appendix E), from the
        stock at the start.

    Examples:
        >>> import migrasim
        >>> results = migrasim.run(migrasim.load_scenario("city", {"days": 365}), replicates=2)
        >>> turnover(results)["measure"].tolist()[:3]
        ['arrival_rate', 'exit_rate', 'turnover']
    """
    keys = key_list(by)

    def estimate(side: Results, report: Progress | None) -> Estimates:
        accounts = Accounts.of(side, keys, where, report, step="date")
        rates = (_rates(accounts, replicate) for replicate in range(side.replicates))
        return _with_half_lives(Estimates.of(accounts.cells, rates))

    return outcome_table(estimate, results, baseline, keys, each_replicate, progress)


def _rates(accounts: Accounts, replicate: int) -> dict[str, Floats]:
    """Return one replicate's rates per person-year, and `leaving`: yearly exits per first stock."""

    def total(measure: str) -> Floats:
        return accounts.summed(accounts.values(measure, replicate))

    flows = {"arrival_rate": total("arrivals"), "exit_rate": total("exits")}
    flows["turnover"] = flows["arrival_rate"] + flows["exit_rate"]
    if "moves_out" in accounts.counts.values:
        flows["move_rate"] = total("moves_out")
    person_years = accounts.summed(accounts.person_years(replicate))
    rates = {name: ratio(flow, person_years) for name, flow in flows.items()}
    first = accounts.at_start(replicate) if accounts.is_dated else accounts.first[:, None]
    days_of_first = accounts.summed(first * accounts.days.astype(float))
    return rates | {"leaving": ratio(flows["exit_rate"], days_of_first / DAYS_PER_YEAR_IN_PAPER)}


def _with_half_lives(rates: Estimates) -> Estimates:
    """Add half-lives to the rates.

    A replicate with no exit has an infinite half-life, so the mean is that of the mean rate.
    """
    values = dict(rates.values)
    leaving = values.pop("leaving")
    return replace(
        rates,
        values=values | _half_lives(values["exit_rate"], leaving),
        means=_half_lives(
            summary_statistics(values["exit_rate"])["mean"], summary_statistics(leaving)["mean"]
        ),
    )


def _half_lives(exit_rate: Floats, leaving: Floats) -> dict[str, Floats]:
    with np.errstate(divide="ignore", invalid="ignore"):
        return {
            "half_life_years": np.log(2) / exit_rate,
            "half_life_years_paper": np.log(2) / np.abs(np.log1p(-leaving)),
        }
