"""Filling a table's counts: from what is stored, or by running the replicates."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from math import prod
from typing import TypeAlias

import numpy as np

from migrasim.arrays import Ints
from migrasim.engines.protocol import Simulation
from migrasim.engines.recording import Grouping
from migrasim.engines.workers import Runner, in_parallel, worker_bytes, worker_count
from migrasim.limits import require_memory
from migrasim.results.breakdown import Breakdown
from migrasim.results.counts import Counts
from migrasim.results.file_reader import ResultsFile
from migrasim.results.measures import kept_measures, measured
from migrasim.results.replicate import BY_PLACE, BY_YEAR
from migrasim.scenario import storage
from migrasim.scenario.loading import Scenario

Progress = Callable[[int, int], None]
"""Told how many replicates are done, and of how many."""
Measures: TypeAlias = dict[str, Ints]
"""One replicate's counts, each shaped as a breakdown says."""

_COUNTS_PER_BATCH = 2_000_000


@dataclass(frozen=True)
class Source:
    """Gives any replicate's counts, from any thread."""

    read: Callable[[int], Measures]
    measures: tuple[str, ...]
    count_type: str
    workers: int
    batch: int = 1
    """How many replicates are worth a thread's while."""
    is_stored: bool = False


@contextmanager
def stored_source(file: ResultsFile, breakdown: Breakdown) -> Iterator[Source | None]:
    """From the smallest of the stored counts that is fine enough; None if none is."""
    options = [
        (prod(shape), suffix, shape, gathered)
        for suffix, grouping in _stored_groupings(file).items()
        if (gathered := breakdown.over(grouping))
        for shape in [tuple(int(each.max()) + 1 for each in grouping)]
    ]
    if not options:
        yield None
        return
    size, suffix, shape, gathered = min(options, key=lambda option: option[:2])
    measures = file.manifest.measures
    with file.counts() as stored:

        def read(replicate: int, measure: str) -> Ints:
            if (file.version, measure + suffix) == (1, "net_ageing" + BY_PLACE):
                return np.zeros(breakdown.shape, np.int32)  # nobody changes place on a birthday
            values = stored.read(measure + suffix, replicate).reshape(shape)
            return gathered.gather(gathered.periods.over_time(measure, values))

        yield Source(
            lambda replicate: {measure: read(replicate, measure) for measure in measures},
            measures,
            file.manifest.count_type,
            workers=worker_count(None, 20 * size) if size > 10_000 else 1,
            batch=max(_COUNTS_PER_BATCH // size, 1),
            is_stored=True,
        )


def _stored_groupings(file: ResultsFile) -> dict[str, Grouping]:
    """By the suffix of their datasets."""
    labels, calendar, keys = file.labels, file.calendar, file.manifest.joint_keys
    anywhere = np.zeros(len(labels.places), np.int64)
    return {
        "": Grouping(calendar.period_of_day, np.arange(labels.group_count), anywhere),
        BY_PLACE: storage.by_place(labels, calendar),
        **({BY_YEAR: storage.by_year(labels, calendar, keys)} if keys else {}),
    }


def simulated_source(
    scenario: Scenario,
    breakdown: Breakdown,
    workers: int | None = None,
    verify: Callable[[int, Simulation], None] | None = None,
) -> Source:
    """Return a source that runs each replicate, and passes it to `verify` if that is given."""
    model = scenario.resolved.model
    runner = Runner(scenario.resolved.engine, breakdown.grouping, scenario.seed)
    first_stock = breakdown.gather(model.stock)
    rows, columns = first_stock.shape

    def read(replicate: int) -> Measures:
        simulation = runner.run(replicate)
        if verify is not None:
            verify(replicate, simulation)
        return measured(simulation.by_cell[:, :, :rows, :columns], first_stock, model)

    each = worker_bytes(scenario.resolved.engine, breakdown.grouping)
    workers = worker_count(workers, each, storage.shared_bytes(scenario))
    return Source(read, kept_measures(model), scenario.resolved.engine.count_type, workers)


def counts_from(
    source: Source, breakdown: Breakdown, replicates: int, progress: Progress | None = None
) -> Counts:
    """Return the counts of all replicates by a breakdown, read from a source on its threads."""
    cells = prod(breakdown.shape)
    mend = "Group by fewer keys, or choose a part with `where=`."
    require_memory(cells * 600, f"The rows for {cells:,} cells", mend)
    counts = Counts.blank(breakdown.cells(), source.measures, replicates, source.count_type)

    def fill(batch: range) -> int:
        for replicate in batch:
            for measure, values in source.read(replicate).items():
                ordered = values.transpose(breakdown.order)
                np.copyto(counts.values[measure][replicate].reshape(ordered.shape), ordered)
        return batch.stop

    every = range(replicates)
    batches = (every[start : start + source.batch] for start in every[:: source.batch])
    for done in in_parallel(fill, batches, source.workers):
        if progress is not None and not source.is_stored:
            progress(done, replicates)
    return counts
