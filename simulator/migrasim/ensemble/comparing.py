"""Differences between runs, paired by replicate."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import h5py
import pandas as pd

from migrasim.ensemble.pairing import (
    Side,
    calendar_of,
    check_pairing,
    key_list,
    labels_of,
    subtracted,
)
from migrasim.ensemble.running import run_changes
from migrasim.errors import Fault, InputError
from migrasim.paths import user_path
from migrasim.results.breakdown import Breakdown, By, Where
from migrasim.results.counting import Progress, simulated_counts
from migrasim.results.counts import Counts
from migrasim.results.opening import Results, open_results
from migrasim.scenario.loading import ScenarioLike, load_scenario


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
    sides = [_open(source, changes) for source in (base, other) if source is not None]
    if changes and all(isinstance(side, Results) for side in sides):
        problem = f"Stored results cannot be changed ({', '.join(changes)})."
        raise InputError(Fault(problem, mend="Compare scenarios, or run them again."))
    return (_twin(sides[0]), sides[0]) if other is None else (sides[0], sides[1])


def _open(source: ScenarioLike | Results, changes: Mapping[str, Any]) -> Side:
    if isinstance(source, Results):
        return source
    if isinstance(source, str | Path):
        path = user_path(source)
        if path.suffix == ".h5" or (path.is_file() and h5py.is_hdf5(path)):
            return open_results(source)
    return load_scenario(source, changes)


def _twin(side: Side) -> Side:
    scenario = side.scenario if isinstance(side, Results) else side
    if not scenario.resolved.shocks:
        mend = "Give a second scenario or results file to compare it with."
        raise InputError(Fault("It has no shocks.", side.name, mend=mend))
    if isinstance(side, Results):
        side.check_replay()
    return scenario.without_shocks()


def difference(
    base: Side,
    other: Side,
    by: By = (),
    where: Where | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Counts:
    """A label that one side lacks counts as zero there."""
    check_pairing(base, other, by_date="date" in key_list(by))
    replicates = min(base.replicates, other.replicates)
    parts = [_part_of(base, other, where), _part_of(other, base, where)]
    breakdowns = [
        Breakdown.of(labels_of(side), calendar_of(side), by, part)
        for side, part in zip((base, other), parts, strict=True)
    ]
    counts = []
    for number, side in enumerate((base, other)):
        report = share_of(progress, number, 2)
        if isinstance(side, Results):
            counts.append(side.counted(by, parts[number], report))
        else:
            counts.append(
                simulated_counts(
                    side, breakdowns[number], replicates, workers=workers, progress=report
                )
            )
    return subtracted(*counts)


def share_of(progress: Progress | None, number: int, runs: int) -> Progress | None:
    """Reports one of several runs as its part of the whole."""
    if progress is None:
        return None
    return lambda done, total: progress(number * total + done, runs * total)


def _part_of(side: Side, partner: Side, where: Where | None) -> Where:
    """`where` without the nationalities that only the partner has."""
    part = dict(where or {})
    if "nationality" in part:
        own, theirs = (
            {label.casefold() for label in labels_of(each).dimensions["nationality"]}
            for each in (side, partner)
        )
        given = part["nationality"]
        given = [given] if isinstance(given, str) else given
        part["nationality"] = [label for label in given if label.casefold() not in theirs - own]
    return part
