"""The components of change: what takes a population from its first stock to its last."""

import pandas as pd

from migrasim.analysis.outcomes.accounts import Accounts
from migrasim.analysis.outcomes.estimates import Estimates, outcome_table
from migrasim.arrays import Floats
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
    """The `change` from `stock_start` to `stock_end` and its parts, in `Results.table`'s columns.

    The parts are those that the run has of `natural_change`, `net_migration`, `net_moves`,
    `net_naturalisation` and `net_ageing`. With a `baseline`, the table holds the paired difference.
    """
    keys = key_list(by)
    runs = [results] if baseline is None else [results, baseline]
    measures = {name for run in runs for name in run.file.manifest.measures}
    balances = {name: pair for name, pair in _BALANCES.items() if measures & set(pair)}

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
