"""A grid of paired runs."""

import json
import warnings
from collections.abc import Mapping, Sequence
from itertools import product
from math import prod
from pathlib import Path
from typing import Any

import pandas as pd

from migrasim.exceptions import Fault, Faults, InputError, Notice, listed
from migrasim.experiments.comparing import share_of
from migrasim.experiments.pairing import breakdown_of, subtracted
from migrasim.experiments.running import run, run_changes
from migrasim.paths import user_path
from migrasim.results.breakdown import By, Where
from migrasim.results.counting import Progress
from migrasim.results.counts import Counts
from migrasim.scenario.loading import Scenario, ScenarioLike, load_scenario
from migrasim.scenario.packing import make_folder
from migrasim.tables import write_table

OUTCOMES_FILE = "outcomes.csv"
_MOST_RUNS = 10_000
_UNPAIRING = ("seed", "replicates", "start", "days", "end", "record", "record.every")


def sweep(
    scenario: ScenarioLike,
    vary: Mapping[str, Sequence[Any]],
    output: str | Path | None = None,
    *,
    by: By = (),
    where: Where | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    resume: bool = False,
    force: bool = False,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Run every combination of the values in `vary`, with one seed, and table the outcomes.

    The columns are `run`, the varied keys, those of `Results.table`, and each run's paired
    difference from the first. Where the seed, the dates or the replicates vary, that is the first
    run with the same ones. With an `output` folder, the runs and the table are written there.

    >>> outcomes = sweep("austria-shock", {"shocks.war.multiply": [1, 3]}, replicates=20)
    """
    scenario = load_scenario(scenario, run_changes(replicates, seed))
    points = _grid(vary)
    _check(scenario, points, by, where)
    names = [f"run-{number:03d}" for number in range(1, len(points) + 1)]
    folder = None if output is None else _folder(user_path(output), names, resume or force)
    unpairing = [key for key in vary if key in _UNPAIRING]
    if len(unpairing) == len(vary):
        _notice(
            f"Runs that differ in {listed(unpairing)} are not paired, so no difference is given."
        )
    tables: list[pd.DataFrame] = []
    firsts: dict[str, Counts] = {}
    for number, (name, point) in enumerate(zip(names, points, strict=True)):
        counts = run(
            scenario.changed(point),
            folder / f"{name}.h5" if folder else None,
            workers=workers,
            scheduler=scheduler,
            resume=resume,
            force=force,
            progress=share_of(progress, number, len(points)),
        ).counted(by, where)
        table = counts.table()
        if len(unpairing) < len(vary):
            first = firsts.setdefault(str([point[key] for key in unpairing]), counts)
            table = _with_difference(table, first, counts)
        shown = {"run": name} | {key: _shown(point[key], vary[key]) for key in vary}
        tables.append(pd.concat([pd.DataFrame(shown, index=table.index), table], axis=1))
    outcomes = pd.concat(tables, ignore_index=True)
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


def _check(scenario: Scenario, points: list[dict[str, Any]], by: By, where: Where | None) -> None:
    """Every point before any is run, so that a slip in the last wastes no hours."""
    faults, notices = Faults(), []
    known = scenario.notices + scenario.changed({}).notices  # a copy calls its tables otherwise
    for point in points:
        with faults.gathered():
            changed = scenario.changed(point)
            breakdown_of(changed, by, where)
            notices += [notice for notice in changed.notices if notice not in known]
    faults.raise_any()
    for notice in dict.fromkeys(notices):
        _notice(notice)


def _folder(folder: Path, names: list[str], may_hold_runs: bool) -> Path:
    earlier = {path.stem for path in folder.glob("run-*.h5")}
    if not may_hold_runs and (earlier or (folder / OUTCOMES_FILE).exists()):
        mend = "Choose another folder, go on with `resume=True`, or replace it with `force=True`."
        raise InputError(Fault("It already holds a sweep.", str(folder), mend=mend))
    make_folder(folder, [])
    if strays := sorted(earlier - set(names)):
        _notice(f"{folder} also holds {listed(strays, 3)}, which this sweep does not replace.")
    return folder


def _with_difference(table: pd.DataFrame, first: Counts, counts: Counts) -> pd.DataFrame:
    """A label that only the first run has is kept, as the difference there is real."""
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


def _notice(text: str) -> None:
    warnings.warn(text, Notice, stacklevel=3)
