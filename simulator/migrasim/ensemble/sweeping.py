"""A grid of paired runs."""

from collections.abc import Mapping, Sequence
from itertools import product
from math import prod
from pathlib import Path
from typing import Any

import pandas as pd

from migrasim.ensemble.pairing import subtracted
from migrasim.ensemble.running import run, run_changes
from migrasim.errors import Fault, Faults, InputError
from migrasim.results.breakdown import Breakdown, By, Where
from migrasim.results.counting import Progress
from migrasim.results.counts import Counts
from migrasim.scenario.loading import ScenarioLike, load_scenario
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
    difference from the first. With an `output` folder, the runs and the table are written there.

    >>> outcomes = sweep("austria-shock", {"shocks.war.multiply": [1, 3]}, replicates=20)
    """
    scenario = load_scenario(scenario, run_changes(replicates, seed))
    points = _grid(vary)
    faults = Faults()
    for point in points:
        with faults.gathered():
            resolved = scenario.changed(point).resolved
            Breakdown.of(resolved.labels, resolved.calendar, by, where)
    faults.raise_any()
    names = [f"run-{number:03d}" for number in range(1, len(points) + 1)]
    folder = None if output is None else Path(output)
    if folder is not None:
        files = [OUTCOMES_FILE, *(f"{name}.h5" for name in names)]
        make_folder(folder, [] if force or resume else files)
    tables: list[pd.DataFrame] = []
    first: Counts | None = None
    for name, point in zip(names, points, strict=True):

        def report(done: int, total: int) -> None:
            if progress is not None:
                progress(len(tables) * total + done, len(points) * total)

        counts = run(
            scenario.changed(point),
            folder / f"{name}.h5" if folder else None,
            workers=workers,
            scheduler=scheduler,
            resume=resume,
            force=force,
            progress=report,
        ).counted(by, where)
        first = first or counts
        tables.append(_outcomes(name, point, counts, first, is_paired=not _unpairs(vary)))
    outcomes = pd.concat(tables, ignore_index=True)
    if folder is not None:
        write_table(outcomes, folder / OUTCOMES_FILE)
    return outcomes


def _grid(vary: Mapping[str, Sequence[Any]]) -> list[dict[str, Any]]:
    runs = prod(map(len, vary.values()))
    if not vary or runs == 0:
        mend = "Give a key and its values, as in shocks.war.multiply=1,3,5."
        raise InputError(Fault("There is nothing to vary.", mend=mend))
    if runs > _MOST_RUNS:
        problem = f"The grid has {runs:,} runs, above the limit of {_MOST_RUNS:,}."
        raise InputError(Fault(problem, mend="Vary fewer keys or values."))
    return [dict(zip(vary, values, strict=True)) for values in product(*vary.values())]


def _unpairs(vary: Mapping[str, Any]) -> bool:
    return any(key in _UNPAIRING for key in vary)


def _outcomes(
    name: str, point: dict[str, Any], counts: Counts, first: Counts, is_paired: bool
) -> pd.DataFrame:
    table = counts.table()
    if is_paired:
        keys = [*counts.cells.columns, "measure"]
        change = subtracted(first, counts).table().set_index(keys).add_prefix("difference_")
        table = table.merge(change.reset_index(), on=keys, how="left")
    shown = {key: v if isinstance(v, int | float | str) else str(v) for key, v in point.items()}
    return pd.concat([pd.DataFrame({"run": name, **shown}, index=table.index), table], axis=1)
