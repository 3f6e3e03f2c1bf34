"""Differences between runs, paired by replicate."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import h5py
import pandas as pd

from migrasim.exceptions import Fault, InputError, notify
from migrasim.experiments.pairing import Side, breakdown_of, check_pairing, labels_of, subtracted
from migrasim.experiments.running import run_changes
from migrasim.paths import user_path
from migrasim.results.age_ranges import Cohorts
from migrasim.results.breakdown import By, Where, age_as_cohort, key_list
from migrasim.results.counting import Progress, counts_from, simulated_source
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
    cohorts: Cohorts = None,
    replicates: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Work out `other` minus `base` within each replicate, or the effect of a scenario's shocks.

    The runs share their random draws (common random numbers), so most sampling noise cancels. A
    `Notice` says if they cannot be paired exactly, and passes on the notices of the runs.

    Args:
        base: A scenario, results, the path of either, or what `fit` returns.
        other: The same kinds of thing. Without it, `base` is compared with itself without shocks.
        by: The keys to split the table by, as in `Results.table`.
        each_replicate: Whether to give a row for each replicate in place of their statistics.
        where: The part to count, such as `{"place": "Harbour"}`.
        cohorts: Ranges of ages to split by, such as "0-5,6-14,15+".
        replicates: How many replicates to run of each scenario that has no results yet.
        seed: The seed for each scenario that has no results yet.
        workers: How many cores to use. By default, all.
        progress: A function that is called with the replicates done and their total.

    Returns:
        The differences, in the columns of `Results.table`.

    Examples:
        >>> effect = compare("austria-shock", by="place", where={"age": "2-17"}, replicates=20)
    """
    sides = open_sides(base, other, run_changes(replicates, seed))
    notify(*(notice for side in sides for notice in side.notices))
    base, other = (_baseline_of(sides[0]), sides[0]) if other is None else sides
    by, where, names = age_as_cohort(labels_of(other), by, where)
    counts = difference(base, other, by, where, workers, progress, cohorts)
    return counts.table(each_replicate).rename(columns=names)


def open_sides(
    base: ScenarioLike | Results, other: ScenarioLike | Results | None, changes: Mapping[str, Any]
) -> list[Side]:
    """Open each of the two that is given: as results, or as a scenario with the changes made."""
    sides = [_open(source, changes) for source in (base, other) if source is not None]
    if changes and all(isinstance(side, Results) for side in sides):
        problem = f"Stored results cannot be changed ({', '.join(changes)})."
        raise InputError(Fault(problem, mend="Compare scenarios, or run them again."))
    return sides


def _open(source: ScenarioLike | Results, changes: Mapping[str, Any]) -> Side:
    if isinstance(source, Results):
        return source
    if isinstance(source, str | Path):
        path = user_path(source)
        if path.suffix == ".h5" or (path.is_file() and h5py.is_hdf5(path)):
            return open_results(source)
    return load_scenario(source, changes)


def _baseline_of(side: Side) -> Side:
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
    cohorts: Cohorts = None,
) -> Counts:
    """Return each replicate's `other` minus `base`. A label that one lacks counts as zero."""
    check_pairing(base, other, by_date=bool({"date", "year"} & set(key_list(by))))
    replicates = min(base.replicates, other.replicates)
    parts = [part_of(base, other, where), part_of(other, base, where)]
    breakdowns = [
        breakdown_of(side, by, part, cohorts)
        for side, part in zip((base, other), parts, strict=True)
    ]
    counts = []
    for number, side in enumerate((base, other)):
        report = share_of(progress, number, 2)
        if isinstance(side, Results):
            counts.append(side.counted(by, parts[number], report, cohorts=cohorts))
        else:
            source = simulated_source(side, breakdowns[number], workers)
            counts.append(counts_from(source, breakdowns[number], replicates, report))
    return subtracted(*counts)


def share_of(progress: Progress | None, number: int, runs: int) -> Progress | None:
    """Return a function that reports one of several runs as its share of the whole progress."""
    if progress is None:
        return None
    return lambda done, total: progress(number * total + done, runs * total)


def part_of(side: Side, partner: Side, where: Where | None) -> Where:
    """Return `where` without the nationalities that only the partner has."""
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
