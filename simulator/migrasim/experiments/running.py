"""Running a scenario's replicates."""

import io
from collections.abc import Generator, Sequence
from contextlib import closing
from pathlib import Path

from migrasim.engines.workers import in_parallel
from migrasim.exceptions import Fault, InputError
from migrasim.experiments.run_files import RunFiles
from migrasim.paths import user_path
from migrasim.results.counting import Progress
from migrasim.results.file_reader import ResultsFile
from migrasim.results.file_writer import write_results
from migrasim.results.opening import Results
from migrasim.results.replicate import Finished, ReplicateMaker
from migrasim.scenario.checking import usable_workers
from migrasim.scenario.loading import Scenario, ScenarioLike, load_scenario


def run(
    scenario: ScenarioLike,
    output: str | Path | None = None,
    *,
    replicates: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    resume: bool = False,
    force: bool = False,
    progress: Progress | None = None,
) -> Results:
    """Simulate a scenario. With no `output` the results stay in memory.

    `scheduler` is the address of a Dask cluster. `resume` goes on with a broken run of the same
    scenario, and `force` replaces an existing file. `progress` is called with the replicates done
    and their total. Neither the workers nor a break changes any number.

    >>> run("austria", replicates=10).table(by="cohort").shape
    (20, 7)
    """
    scenario = load_scenario(scenario, run_changes(replicates, seed))
    if scheduler is None:
        workers = usable_workers(scenario, workers)
    if output is None:
        if resume:
            raise InputError(Fault("Only a run with an output file can be resumed."))
        memory = io.BytesIO()
        every = range(scenario.replicates)
        with closing(_finished(scenario, every, workers, scheduler, progress)) as finished:
            write_results(memory, scenario, finished)
        return Results(ResultsFile(memory.getvalue(), scenario.name), scenario)
    path = user_path(output)
    files = RunFiles(path, scenario, resume, force)
    with files.locked():
        if not files.is_complete():
            with files.journal() as journal:
                left = [each for each in range(scenario.replicates) if each not in journal]
                with closing(_finished(scenario, left, workers, scheduler, progress)) as finished:
                    for each in finished:
                        journal.add(each)
    return Results(ResultsFile(path.absolute(), str(output)), scenario)


def run_changes(replicates: int | None, seed: int | None) -> dict[str, int]:
    given = {"replicates": replicates, "seed": seed}
    return {key: value for key, value in given.items() if value is not None}


def _finished(
    scenario: Scenario,
    replicates: Sequence[int],
    workers: int | None,
    scheduler: str | None,
    progress: Progress | None,
) -> Generator[Finished, None, None]:
    if scheduler is None:
        finishing = in_parallel(ReplicateMaker(scenario), replicates, workers or 1)
    else:
        from migrasim.experiments.cluster import on_cluster

        finishing = on_cluster(scenario, replicates, scheduler)
    done, total = scenario.replicates - len(replicates), scenario.replicates
    report = progress or (lambda done, total: None)
    report(done, total)
    with closing(finishing):
        for finished in finishing:
            yield finished
            done += 1
            report(done, total)
