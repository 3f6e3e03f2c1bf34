"""Whether two runs can be paired replicate by replicate, and their difference."""

from typing import TypeAlias

import numpy as np
import pandas as pd

from migrasim.arrays import Ints
from migrasim.exceptions import Fault, InputError, listed, notify
from migrasim.model.calendar import Calendar
from migrasim.model.dimensions import Labels
from migrasim.results.age_ranges import Cohorts
from migrasim.results.breakdown import Breakdown, By, Where
from migrasim.results.counts import Counts
from migrasim.results.opening import Results
from migrasim.scenario.loading import Scenario
from migrasim.scenario.people.cohorts import Ages, age_bands
from migrasim.version import __version__

Side: TypeAlias = Scenario | Results


def breakdown_of(side: Side, by: By, where: Where | None, cohorts: Cohorts = None) -> Breakdown:
    return Breakdown.of(labels_of(side), calendar_of(side), by, where, cohorts, ages_of(side))


def ages_of(side: Side) -> Ages:
    if isinstance(side, Results):
        return side.file.manifest.age_bands
    return age_bands(labels_of(side).of("cohort"), side.inputs.settings.cohorts)


def labels_of(side: Side) -> Labels:
    return side.file.labels if isinstance(side, Results) else side.resolved.labels


def calendar_of(side: Side) -> Calendar:
    return side.file.calendar if isinstance(side, Results) else side.resolved.calendar


def check_pairing(base: Side, other: Side, by_date: bool) -> None:
    """Refuses runs whose difference means nothing, and warns of those where it is noisier."""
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
    notify(*_doubts(base, other))


def _doubts(base: Side, other: Side) -> list[str]:
    doubts = []
    if base.seed != other.seed:
        doubts.append(
            f"The runs are not paired: their seeds differ ({base.seed} and {other.seed}), so the "
            "difference carries the sampling noise of both. Run them with one seed."
        )
    if len(versions := {_version(base), _version(other)}) > 1:
        made_by = " and ".join(sorted(versions))
        doubts.append(f"The runs may not be paired: migrasim {made_by} made them.")
    if keys := _keys_that_differ(labels_of(base), labels_of(other)):
        doubts.append(
            f"The runs are only partly paired: their labels of {listed(keys)} differ, so the "
            "difference carries sampling noise. A label that one run lacks counts as zero there."
        )
    elif not _start_alike(base, other):
        doubts.append(
            "The runs are only partly paired: they start from different stocks, so the difference "
            "includes that gap, and by place it carries sampling noise."
        )
    if _draws(base) != _draws(other):
        doubts.append(
            "The runs are not paired: only one uses the keys of the life course, which draws in "
            "its own way. The difference carries the sampling noise of both."
        )
    elif _interacts(base) or _interacts(other):
        doubts.append(
            "The pairing is not exact, as people affect one another through capacities, fixed "
            "counts or a live diaspora. The mean difference holds, but carries some sampling noise."
        )
    if base.replicates != other.replicates:
        doubts.append(
            f"The runs have {base.replicates:,} and {other.replicates:,} replicates; only the "
            f"first {min(base.replicates, other.replicates):,} are paired."
        )
    return doubts


def _version(side: Side) -> str:
    return side.file.manifest.migrasim_version if isinstance(side, Results) else __version__


def _draws(side: Side) -> str:
    return side.file.manifest.draws if isinstance(side, Results) else side.resolved.engine.draws


def _interacts(side: Side) -> bool:
    if isinstance(side, Results):
        return side.file.manifest.interacts
    return side.resolved.model.interacts


def _start_alike(base: Side, other: Side) -> bool:
    """In the nationalities that both have."""
    shared = set.intersection(*(set(labels_of(each).of("nationality")) for each in (base, other)))

    def stock(side: Side) -> Ints:
        whole = side.file.first_stock if isinstance(side, Results) else side.resolved.model.stock
        return whole[labels_of(side).groups["nationality"].isin(shared).to_numpy()]

    return np.array_equal(stock(base), stock(other))


def _keys_that_differ(base: Labels, other: Labels) -> list[str]:
    """Further nationalities do no harm, since each draws from its own streams."""
    first, second = (each.dimensions | {"place": each.place_names} for each in (base, other))
    fewer, more = sorted((set(first["nationality"]), set(second["nationality"])), key=len)
    keys = [key for key in first | second if first.get(key) != second.get(key)]
    return [key for key in keys if key != "nationality" or not fewer <= more]


def joined(base: pd.DataFrame, other: pd.DataFrame) -> tuple[pd.DataFrame, Ints, Ints]:
    """The cells of either side, and where each side's own cells lie among them."""
    if base.equals(other):
        return other, np.arange(len(other)), np.arange(len(other))
    cells = pd.concat([other, base]).drop_duplicates(ignore_index=True)
    at = pd.MultiIndex.from_frame(cells).get_indexer(pd.MultiIndex.from_frame(base))
    return cells, at, np.arange(len(other))


def subtracted(base: Counts, other: Counts) -> Counts:
    """A label or a measure that one side lacks counts as zero there."""
    cells, of_base, of_other = joined(base.cells, other.cells)
    replicates = min(base.replicates, other.replicates)
    counts = Counts.blank(cells, tuple(base.values | other.values), replicates)
    for side, columns, sign in ((base, of_base, -1), (other, of_other, 1)):
        in_order = np.array_equal(columns, np.arange(len(cells)))
        for measure, values in side.values.items():
            for row, own in zip(counts.values[measure], values, strict=False):
                row[slice(None) if in_order else columns] += sign * own
    return counts
