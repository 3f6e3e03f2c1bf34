"""Differences between two runs, paired by replicate, and the checks that they can be paired."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import h5py
import numpy as np
import pandas as pd

from migrasim.arrays import Ints
from migrasim.exceptions import Fault, InputError, listed, notify
from migrasim.experiments.running import run_changes
from migrasim.model.calendar import Calendar
from migrasim.model.dimensions import Labels
from migrasim.paths import user_path
from migrasim.results.breakdown import Breakdown, By, Cohorts, Where, age_as_cohort, key_list
from migrasim.results.counting import Progress, counts_from, simulated_source
from migrasim.results.counts import Counts
from migrasim.results.file_writer import unmet_notices
from migrasim.results.manifest import Manifest
from migrasim.results.opening import Results, open_results
from migrasim.rules.functions import Rule
from migrasim.rules.scenarios import load_with_rules
from migrasim.scenario.loading import Scenario, ScenarioLike

Side: TypeAlias = Scenario | Results
"""One of the two runs of a comparison: its results, or a scenario that has yet to be run."""


def compare(
    base: ScenarioLike | Results,
    other: ScenarioLike | Results | None = None,
    by: By = (),
    *,
    each_replicate: bool = False,
    where: Where | None = None,
    cohorts: Cohorts = None,
    measure: str | Sequence[str] = (),
    replicates: int | None = None,
    seed: int | None = None,
    rules: Sequence[Rule] | None = None,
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
        measure: The measure or measures to give, such as "stock". By default, all.
        replicates: How many replicates to run of each scenario that has no results yet.
        seed: The seed for each scenario that has no results yet.
        rules: Rules for the second run alone, as in `run`. Without `other`, the table is their
            effect on `base`, and both runs have its shocks.
        workers: How many cores to use. By default, all.
        progress: A function that is called with the replicates done and their total.

    Returns:
        The differences, in the columns of `Results.table`.

    Examples:
        >>> effect = compare("austria-shock", by="place", where={"age": "2-17"}, replicates=20)
    """
    sides = open_sides(base, other, run_changes(replicates, seed))
    if rules:
        if other is not None and isinstance(sides[1], Results):
            problem = "Stored results cannot be given rules."
            raise InputError(Fault(problem, mend="Give a scenario as the second, or no rules."))
        sides = [sides[0], load_with_rules(sides[-1], {}, rules)]
    notify(*(notice for side in sides for notice in side.notices))
    base, other = (_baseline_of(sides[0]), sides[0]) if len(sides) == 1 else sides
    by, where, names = age_as_cohort(labels_of(other), by, where)
    counts = difference(base, other, by, where, workers, progress, cohorts)
    return counts.table(each_replicate, key_list(measure)).rename(columns=names)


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
    return load_with_rules(source, changes, None)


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
    counts: list[Counts] = []
    unmet: list[Counter[str]] = []

    def keep_unmet(_: int, simulation: Any) -> None:
        unmet.append(Counter(simulation.unmet))

    for number, side in enumerate((base, other)):
        report = share_of(progress, number, 2)
        if isinstance(side, Results):
            counts.append(side.counted(by, parts[number], report, cohorts=cohorts))
            continue
        source = simulated_source(side, breakdowns[number], workers, keep_unmet)
        counts.append(counts_from(source, breakdowns[number], replicates, report))
        notices = unmet_notices(sum(unmet, Counter()), replicates)
        notify(*(each if number else f"In the baseline, {each}" for each in notices))
        unmet.clear()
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


def breakdown_of(side: Side, by: By, where: Where | None, cohorts: Cohorts = None) -> Breakdown:
    """Return how a table with these keys splits a run, whether or not it has been run yet."""
    ages = _manifest_of(side).age_bands
    return Breakdown.of(labels_of(side), calendar_of(side), by, where, cohorts, ages)


def _manifest_of(side: Side) -> Manifest:
    return side.file.manifest if isinstance(side, Results) else Manifest.of(side, [])


def labels_of(side: Side) -> Labels:
    """Return the labels of a run's groups and places."""
    return side.file.labels if isinstance(side, Results) else side.resolved.labels


def calendar_of(side: Side) -> Calendar:
    """Return a run's days and recorded periods."""
    return side.file.calendar if isinstance(side, Results) else side.resolved.calendar


def check_pairing(base: Side, other: Side, by_date: bool) -> None:
    """Refuse runs whose difference means nothing, and warn of those where it is noisier."""
    if (base.start, base.days) != (other.start, other.days):
        spans = " and ".join(f"{side.start} to {side.end}" for side in (base, other))
        problem = f"The runs cannot be paired: they cover {spans}."
        raise InputError(Fault(problem, mend="Give both the same `start` and `days`."))
    if by_date and calendar_of(base).years != calendar_of(other).years:
        problem = "The runs cannot be paired by date: their years begin on different days."
        raise InputError(Fault(problem, mend="Give both the same `years`."))
    if by_date and calendar_of(base) != calendar_of(other):
        problem = "The runs cannot be paired by date: they record different periods."
        raise InputError(Fault(problem, mend="Give both the same `record: {every: ...}`."))
    notify(*_pairing_notices(base, other))


def _pairing_notices(base: Side, other: Side) -> list[str]:
    """Return a sentence for each reason why the two runs do not share all their random draws."""
    notices, first, second = [], _manifest_of(base), _manifest_of(other)
    if base.seed != other.seed and not (first.is_central or second.is_central):
        notices.append(
            f"The runs are not paired: their seeds differ ({base.seed} and {other.seed}), so the "
            "difference carries the sampling noise of both. Run them with one seed."
        )
    if len(versions := {first.migrasim_version, second.migrasim_version}) > 1:
        made_by = " and ".join(sorted(versions))
        notices.append(f"The runs may not be paired: migrasim {made_by} made them.")
    if keys := _keys_that_differ(labels_of(base), labels_of(other)):
        notices.append(
            f"The runs are only partly paired: their labels of {listed(keys)} differ, so the "
            "difference carries sampling noise. A label that one run lacks counts as zero there."
        )
    elif not _start_alike(base, other):
        notices.append(
            "The runs are only partly paired: they start from different stocks, so the difference "
            "includes that gap, and by place it carries sampling noise."
        )
    if first.is_central != second.is_central:
        notices.append(
            "Only one of the runs is central, so the difference is that from the other's first "
            "replicate, with its chance and errors. Run both centrally, or neither."
        )
    elif first.is_central:
        return [each for each in notices if "sampling noise" not in each]
    elif first.draws != second.draws and "pools-1" not in (first.draws, second.draws):
        notices.append(
            "The runs are only partly paired: one is of counts and one of agents. They share their "
            "errors, but not their chance. Run both with `engine: agents`."
        )
    elif first.draws != second.draws:
        notices.append(
            "The runs are not paired: only one uses the keys of the life course, which draws in "
            "its own way. The difference carries the sampling noise of both."
        )
    elif first.interacts or second.interacts:
        notices.append(
            "The pairing is not exact, as people affect one another through capacities, fixed "
            "counts or a live diaspora. The mean difference holds, but carries some sampling noise."
        )
    if base.replicates != other.replicates:
        notices.append(
            f"The runs have {base.replicates:,} and {other.replicates:,} replicates; only the "
            f"first {min(base.replicates, other.replicates):,} are paired."
        )
    return notices


def _start_alike(base: Side, other: Side) -> bool:
    """Return whether both runs start from the same stock, in the nationalities they share."""
    shared = set.intersection(*(set(labels_of(each).of("nationality")) for each in (base, other)))

    def stock(side: Side) -> Ints:
        whole = side.file.first_stock if isinstance(side, Results) else side.resolved.model.stock
        return whole[labels_of(side).groups["nationality"].isin(shared).to_numpy()]

    return np.array_equal(stock(base), stock(other))


def _keys_that_differ(base: Labels, other: Labels) -> list[str]:
    """Return the keys whose labels differ. Further nationalities have their own draws."""
    first, second = (each.dimensions | {"place": each.place_names} for each in (base, other))
    fewer, more = sorted((set(first["nationality"]), set(second["nationality"])), key=len)
    keys = [key for key in first | second if first.get(key) != second.get(key)]
    return [key for key in keys if key != "nationality" or not fewer <= more]


def joined(base: pd.DataFrame, other: pd.DataFrame) -> tuple[pd.DataFrame, Ints, Ints]:
    """Return the cells of either side, and where each side's own cells lie among them."""
    if base.equals(other):
        return other, np.arange(len(other)), np.arange(len(other))
    cells = pd.concat([other, base]).drop_duplicates(ignore_index=True)
    at = pd.MultiIndex.from_frame(cells).get_indexer(pd.MultiIndex.from_frame(base))
    return cells, at, np.arange(len(other))


def subtracted(base: Counts, other: Counts) -> Counts:
    """Return `other` minus `base` by replicate. What one side lacks counts as zero there."""
    cells, of_base, of_other = joined(base.cells, other.cells)
    replicates = min(base.replicates, other.replicates)
    count_type = np.result_type(base.values["stock"], other.values["stock"])
    counts = Counts.blank(cells, tuple(base.values | other.values), replicates, count_type)
    for side, columns, sign in ((base, of_base, -1), (other, of_other, 1)):
        in_order = np.array_equal(columns, np.arange(len(cells)))
        for measure, values in side.values.items():
            for row, own in zip(counts.values[measure], values, strict=False):
                row[slice(None) if in_order else columns] += sign * own
    return counts
