"""Filling a table's counts: from what is stored, or by running the replicates."""

from collections.abc import Callable
from math import prod

import numpy as np

from migrasim.arrays import Ints
from migrasim.engine.pools.simulation import Simulation
from migrasim.engine.workers import Runner, in_parallel, worker_bytes, worker_count
from migrasim.limits import require_memory
from migrasim.results.breakdown import Breakdown
from migrasim.results.counts import Counts
from migrasim.results.measures import kept_measures, measured
from migrasim.results.reading import ResultsFile
from migrasim.results.replicate import BY_PLACE
from migrasim.scenario.loading import Scenario

Progress = Callable[[int, int], None]
"""Told how many replicates are done, and of how many."""


def stored_counts(file: ResultsFile, breakdown: Breakdown) -> Counts:
    """For a breakdown by group or by place, but not by both."""
    measures, replicates = file.manifest.measures, file.manifest.replicates
    counts = _blank(breakdown, measures, replicates)
    axis, suffix = (
        (breakdown.places, BY_PLACE) if breakdown.splits_places else (breakdown.groups, "")
    )
    if breakdown.splits_places:
        measures = tuple(measure for measure in measures if measure != "net_ageing")

    with file.counts() as stored:

        def fill(batch: range) -> None:
            for replicate in batch:
                for measure in measures:
                    values = breakdown.over_periods(
                        measure, stored.read(measure + suffix, replicate)
                    )
                    _put(counts, breakdown, measure, replicate, axis.gather(values))

        batches = (range(replicates)[start : start + 50] for start in range(0, replicates, 50))
        list(in_parallel(fill, batches, worker_count(None, 0) if suffix else 1))
    return counts


def simulated_counts(
    scenario: Scenario,
    breakdown: Breakdown,
    replicates: int,
    *,
    workers: int | None = None,
    progress: Progress | None = None,
    verify: Callable[[int, Simulation], None] | None = None,
) -> Counts:
    model = scenario.resolved.model
    counts = _blank(breakdown, kept_measures(model), replicates)
    grouping = breakdown.grouping(scenario.resolved.calendar)
    runner = Runner(model, grouping, scenario.seed)
    first_stock = breakdown.gather(model.stock)
    rows, columns = first_stock.shape

    def fill(replicate: int) -> None:
        simulation = runner.run(replicate)
        if verify is not None:
            verify(replicate, simulation)
        by_cell = simulation.by_cell[:, :, :rows, :columns]
        for measure, values in measured(by_cell, first_stock, model).items():
            _put(counts, breakdown, measure, replicate, values)

    workers = worker_count(workers, worker_bytes(model, grouping), 4 * model.group_sizes.sum())
    for done, _ in enumerate(in_parallel(fill, range(replicates), workers), start=1):
        if progress is not None:
            progress(done, replicates)
    return counts


def _blank(breakdown: Breakdown, measures: tuple[str, ...], replicates: int) -> Counts:
    cells = prod(breakdown.shape)
    mend = "Group by fewer keys, or choose a part with --where."
    require_memory(cells * 600, f"The rows for {cells:,} cells", mend)
    return Counts.blank(breakdown.cells(), measures, replicates)


def _put(counts: Counts, breakdown: Breakdown, measure: str, replicate: int, values: Ints) -> None:
    ordered = values.reshape(breakdown.shape).transpose(breakdown.order)
    np.copyto(counts.values[measure][replicate].reshape(ordered.shape), ordered)
