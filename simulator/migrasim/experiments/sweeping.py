"""A grid of paired runs."""

import json
from collections.abc import Mapping, Sequence
from itertools import product
from math import prod
from pathlib import Path
from typing import Any

import pandas as pd

from migrasim.exceptions import Fault, Faults, InputError, listed, notify
from migrasim.experiments.comparing import breakdown_of, share_of, subtracted
from migrasim.experiments.running import run_changes, simulate
from migrasim.paths import user_path
from migrasim.results.breakdown import By, Where, age_as_cohort
from migrasim.results.counting import Progress
from migrasim.results.counts import Counts
from migrasim.rules.functions import Rule
from migrasim.rules.scenarios import load_with_rules
from migrasim.scenario.loading import Scenario, ScenarioLike
from migrasim.scenario.packing import make_folder
from migrasim.tables import write_table

OUTCOMES_FILE = "outcomes.csv"
_MOST_RUNS = 10_000
UNPAIRING = ("seed", "replicates", "start", "days", "end", "record", "record.every")


def sweep(
    scenario: ScenarioLike,
    vary: Mapping[str, Sequence[Any]],
    output: str | Path | None = None,
    *,
    by: By = (),
    where: Where | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    rules: Sequence[Rule] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    resume: bool = False,
    force: bool = False,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Run every combination of some keys' values with one seed, and tabulate the outcomes.

    Args:
        scenario: A scenario, anything that `load_scenario` takes, or what `fit` returns.
        vary: The values to try, by dotted key.
        output: A folder for each run's results and `outcomes.csv`. By default nothing is written.
        by: The keys to split the table by, as in `Results.table`.
        where: The part to count, such as `{"place": "Harbour"}`.
        replicates: How many replicates each run has. By default, as the scenario says.
        seed: The seed of all runs. By default, as the scenario says.
        rules: Rules for all runs, as in `run`. Their parameters are keys too, as
            `rules.RULE.PARAMETER`.
        workers: How many cores to use. By default, all.
        scheduler: The address of a Dask scheduler, to run on its cluster.
        resume: Whether to go on with an interrupted sweep in `output`.
        force: Whether to replace an earlier sweep in `output`.
        progress: A function that is called with the replicates done and their total.

    Returns:
        A table of `run`, the varied keys, the columns of `Results.table`, and each run's paired
        difference from the first. Where the seed, the dates or the replicates vary, that is the
        first run with the same ones.

    Examples:
        >>> outcomes = sweep("austria-shock", {"shocks.war.multiply": [1, 3]}, replicates=20)
    """
    scenario = load_with_rules(scenario, run_changes(replicates, seed), rules)
    points = _grid(vary)
    by, where, renamed = age_as_cohort(scenario.resolved.labels, by, where)
    known = _check(scenario, points, by, where)
    names = [f"run-{number:03d}" for number in range(1, len(points) + 1)]
    folder = None if output is None else _folder(user_path(output), names, resume or force)
    unpairing = [key for key in vary if key in UNPAIRING]
    if len(unpairing) == len(vary):
        notify(
            f"Runs that differ in {listed(unpairing)} are not paired, so no difference is given."
        )
    tables: list[pd.DataFrame] = []
    firsts: dict[str, Counts] = {}
    for number, (name, point) in enumerate(zip(names, points, strict=True)):
        path, share = folder and folder / f"{name}.h5", share_of(progress, number, len(points))
        results = simulate(scenario.changed(point), path, workers, scheduler, resume, force, share)
        notify(*(f"{name}: {each}" for each in results.notices if each not in known))
        counts = results.counted(by, where)
        table = counts.table()
        if len(unpairing) < len(vary):
            first = firsts.setdefault(str([point[key] for key in unpairing]), counts)
            table = _with_difference(table, first, counts)
        shown = {"run": name} | {key: _shown(point[key], vary[key]) for key in vary}
        tables.append(pd.concat([pd.DataFrame(shown, index=table.index), table], axis=1))
    outcomes = pd.concat(tables, ignore_index=True).rename(columns=renamed)
    if folder is not None:
        write_table(outcomes, folder / OUTCOMES_FILE)
    return outcomes


def _grid(vary: Mapping[str, Sequence[Any]]) -> list[dict[str, Any]]:
    for key, values in vary.items():
        if isinstance(values, str | Mapping | pd.DataFrame) or not hasattr(values, "__len__"):
            raise InputError(Fault(f"'{key}' has no list of values.", mend="Give one, as [1, 3]."))
    runs = prod(map(len, vary.values()))
    if not vary or runs == 0:
        mend = "Give a key and its values, as in shocks.war.multiply=1,3,5."
        raise InputError(Fault("There is nothing to vary.", mend=mend))
    if runs > _MOST_RUNS:
        problem = f"The grid has {runs:,} runs, above the limit of {_MOST_RUNS:,}."
        raise InputError(Fault(problem, mend="Vary fewer keys or values."))
    return [dict(zip(vary, values, strict=True)) for values in product(*vary.values())]


def _check(scenario: Scenario, points: list[dict[str, Any]], by: By, where: Where) -> set[str]:
    """Check every point before any is run. Issue their notices, and return those."""
    faults, notices = Faults(), scenario.notices
    repeated = set(scenario.changed({}).notices)  # the same, with other names for the tables
    for point in points:
        with faults.gathered():
            changed = scenario.changed(point)
            breakdown_of(changed, by, where)
            notices += [notice for notice in changed.notices if notice not in repeated]
    faults.raise_any()
    notify(*notices)
    return {*notices, *repeated}


def _folder(folder: Path, names: list[str], may_hold_runs: bool) -> Path:
    earlier = {path.stem for path in folder.glob("run-*.h5")}
    if not may_hold_runs and (earlier or (folder / OUTCOMES_FILE).exists()):
        mend = "Choose another folder, go on with `resume=True`, or replace it with `force=True`."
        raise InputError(Fault("It already holds a sweep.", str(folder), mend=mend))
    make_folder(folder, [])
    if strays := sorted(earlier - set(names)):
        notify(f"{folder} also holds {listed(strays, 3)}, which this sweep does not replace.")
    return folder


def _with_difference(table: pd.DataFrame, first: Counts, counts: Counts) -> pd.DataFrame:
    """Add the differences from the first run, also for a label that only that run has."""
    keys = [*counts.cells.columns, "measure"]
    change = subtracted(first, counts).table().set_index(keys).add_prefix("difference_")
    merged = change.reset_index().merge(table, on=keys, how="left")
    merged.loc[merged["mean"].isna(), table.columns[len(keys) :]] = 0
    return merged[[*table.columns, *change.columns]]


def _shown(value: Any, among: Sequence[Any]) -> Any:
    if isinstance(value, pd.DataFrame):
        return f"table {[each is value for each in among].index(True) + 1}"
    if value is None or isinstance(value, Mapping | list | tuple):
        return json.dumps(value, default=str, ensure_ascii=False).replace('"', "")
    return value
