"""Differences between runs, paired by replicate."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

import h5py
import numpy as np
import pandas as pd

from migrasim.ensemble.running import run_changes
from migrasim.errors import Fault, InputError, Notice
from migrasim.results.breakdown import Breakdown, By, Where
from migrasim.results.counting import Progress, simulated_counts
from migrasim.results.counts import Counts
from migrasim.results.opening import Results, open_results
from migrasim.scenario.calendar import Calendar
from migrasim.scenario.loading import Scenario, ScenarioLike, load_scenario
from migrasim.version import __version__

Side: TypeAlias = Scenario | Results


def compare(
    base: ScenarioLike | Results,
    other: ScenarioLike | Results | None = None,
    by: By = (),
    *,
    each_replicate: bool = False,
    where: Where | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """`other` minus `base`, replicate by replicate, in the columns of `Results.table`.

    Each is a scenario, results, or the path of either. `base` alone gives the effect of its
    shocks. `replicates` and `seed` apply to those that have yet to be run.

    >>> effect = compare("austria-shock", by="place", where={"cohort": "2-17"}, replicates=20)
    """
    sides = open_sides(base, other, run_changes(replicates, seed))
    return difference(*sides, by, where, workers, progress).table(each_replicate)


def open_sides(
    base: ScenarioLike | Results, other: ScenarioLike | Results | None, changes: Mapping[str, Any]
) -> tuple[Side, Side]:
    first, second = _open(base, changes), None if other is None else _open(other, changes)
    if changes and not any(isinstance(side, Scenario) for side in (first, second)):
        problem = f"Stored results cannot be changed ({', '.join(changes)})."
        raise InputError(Fault(problem, mend="Compare scenarios, or run them again."))
    return _paired(first, second)


def _open(source: ScenarioLike | Results, changes: Mapping[str, Any]) -> Side:
    if isinstance(source, Results):
        return source
    if isinstance(source, str | Path) and (Path(source).suffix == ".h5" or h5py.is_hdf5(source)):
        return open_results(source)
    return load_scenario(source, changes)


def _paired(base: Side, other: Side | None) -> tuple[Side, Side]:
    """The two sides of a comparison. Refuses those that cover different days, and warns of others."""
    if other is None:
        scenario = base.scenario if isinstance(base, Results) else base
        if not scenario.resolved.shocks:
            mend = "Give a second scenario or results file to compare it with."
            raise InputError(Fault("It has no shocks.", base.name, mend=mend))
        if isinstance(base, Results):
            base.check_replay()
        return scenario.without_shocks(), base
    if (base.start, base.days) != (other.start, other.days):
        spans = " and ".join(f"{side.start} to {side.end}" for side in (base, other))
        problem = f"The runs cannot be paired: they cover {spans}."
        raise InputError(Fault(problem, mend="Give both the same `start` and `days`."))
    if base.seed != other.seed:
        _warn(
            f"The runs are not paired: their seeds differ ({base.seed} and {other.seed}), so the "
            "difference carries the sampling noise of both. Run them with one seed."
        )
    if len(versions := {_version(base), _version(other)}) > 1:
        _warn(f"The runs may not be paired: migrasim {' and '.join(sorted(versions))} made them.")
    if base.replicates != other.replicates:
        _warn(
            f"The runs have {base.replicates:,} and {other.replicates:,} replicates; only the first "
            f"{min(base.replicates, other.replicates):,} are paired."
        )
    return base, other


def difference(
    base: Side,
    other: Side,
    by: By = (),
    where: Where | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Counts:
    """A label that one side lacks counts as zero there."""
    replicates = min(base.replicates, other.replicates)
    calendars = {_calendar(side) for side in (base, other)}
    counts = []
    for number, side in enumerate((base, other)):

        def report(done: int, total: int, before: int = number) -> None:
            if progress is not None:
                progress(before * total + done, 2 * total)

        if isinstance(side, Results):
            counts.append(side.counted(by, where, report))
        else:
            breakdown = Breakdown.of(side.resolved.labels, side.resolved.calendar, by, where)
            counts.append(
                simulated_counts(side, breakdown, replicates, workers=workers, progress=report)
            )
        if len(calendars) > 1 and "date" in counts[0].cells:
            problem = "The runs cannot be paired by date: they record different periods."
            raise InputError(Fault(problem, mend="Give both the same `record: {every: ...}`."))
    return subtracted(*counts)


def subtracted(base: Counts, other: Counts) -> Counts:
    cells, columns = other.cells, [slice(None), slice(None)]
    if not base.cells.equals(other.cells):
        cells = pd.concat([other.cells, base.cells]).drop_duplicates(ignore_index=True)
        index = pd.MultiIndex.from_frame(cells)
        columns = [
            index.get_indexer(pd.MultiIndex.from_frame(each.cells)) for each in (base, other)
        ]
    replicates = min(base.replicates, other.replicates)
    counts = Counts.blank(cells, tuple(base.values | other.values), replicates)
    for side, column, combine in zip((base, other), columns, (np.subtract, np.add), strict=True):
        for measure, values in side.values.items():
            for row, own in zip(counts.values[measure], values, strict=False):
                row[column] = combine(row[column], own)
    return counts


def _calendar(side: Side) -> Calendar:
    return side.file.calendar if isinstance(side, Results) else side.resolved.calendar


def _version(side: Side) -> str:
    return side.file.manifest.migrasim_version if isinstance(side, Results) else __version__


def _warn(text: str) -> None:
    warnings.warn(text, Notice, stacklevel=4)
