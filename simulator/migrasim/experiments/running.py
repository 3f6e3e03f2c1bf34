"""Running a scenario's replicates."""

import io
from collections.abc import Generator, Iterable, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from migrasim.engines.workers import in_parallel
from migrasim.exceptions import Fault, InputError, notify
from migrasim.experiments.run_files import RunFiles
from migrasim.paths import user_path
from migrasim.results.counting import Progress
from migrasim.results.file_reader import ResultsFile
from migrasim.results.file_writer import write_results
from migrasim.results.opening import Results
from migrasim.results.replicate import Finished, ReplicateMaker
from migrasim.rules.functions import Rule, RuleError
from migrasim.rules.scenarios import load_with_rules, rule_names
from migrasim.scenario.checking import usable_workers
from migrasim.scenario.loading import Scenario, ScenarioLike


def run(
    scenario: ScenarioLike,
    output: str | Path | None = None,
    *,
    replicates: int | None = None,
    seed: int | None = None,
    engine: str | None = None,
    central: bool = False,
    rules: Sequence[Rule] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    resume: bool = False,
    force: bool = False,
    progress: Progress | None = None,
) -> Results:
    """Simulate a scenario's replicates.

    What was assumed or dropped on the way is issued as `Notice` warnings, and kept in the results.
    Neither the number of workers nor an interruption changes any number.

    Args:
        scenario: A scenario, anything that `load_scenario` takes, or what `fit` returns.
        output: The `.h5` file to write. Without one, the results stay in memory.
        replicates: How many times to simulate the period. By default, as the scenario says.
        seed: The seed of the random draws. By default, as the scenario says.
        engine: "agents", "counts" or "auto". By default, as the scenario says.
        central: Whether to make one pass with no chance and no errors. The results then have one
            replicate, of fractional people.
        rules: Functions that take a `State` at the start of each recorded period, and may
            multiply rates for that period. The results store their factors.
        workers: How many cores to use. By default, all that the memory allows.
        scheduler: The address of a Dask scheduler, to run on its cluster.
        resume: Whether to go on with an interrupted run of the same scenario to `output`.
        force: Whether to replace an existing `output`.
        progress: A function that is called with the replicates done and their total.

    Returns:
        The results, from which tables and trajectories are made.

    Raises:
        RuleError: A rule raised an exception. The finished replicates are kept.

    Examples:
        >>> run("austria", replicates=10).table(by="cohort").shape
        (20, 7)
    """
    changes = run_changes(replicates, seed) | engine_change(engine, central)
    scenario = load_with_rules(scenario, changes, rules)
    notify(*scenario.notices)
    results = simulate(scenario, output, workers, scheduler, resume, force, progress)
    notify(*(each for each in results.notices if each not in scenario.notices))
    return results


def simulate(
    scenario: Scenario,
    output: str | Path | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    resume: bool = False,
    force: bool = False,
    progress: Progress | None = None,
) -> Results:
    """Do the work of `run`, and leave it to the caller to pass on the results' notices."""
    if scheduler is None:
        workers = usable_workers(scenario, workers)
    if output is None:
        if resume:
            raise InputError(Fault("Only a run with an output file can be resumed."))
        every = range(scenario.replicates)
        with closing(_run_replicates(scenario, every, workers, scheduler, progress)) as finished:
            return _in_memory(
                scenario, _kept(scenario, finished) if rule_names(scenario) else finished
            )
    path = user_path(output)
    files = RunFiles(path, scenario, resume, force)
    with files.locked():
        if not files.is_complete():
            with files.journal() as journal:
                left = [each for each in range(scenario.replicates) if each not in journal]
                with closing(
                    _run_replicates(scenario, left, workers, scheduler, progress)
                ) as finished:
                    for each in finished:
                        journal.add(each)
    return Results(ResultsFile(path.absolute(), str(output)), scenario)


def _in_memory(scenario: Scenario, finished: Iterable[Finished]) -> Results:
    """Return the results of finished replicates, without a file on disk."""
    memory = io.BytesIO()
    write_results(memory, scenario, finished)
    return Results(ResultsFile(memory.getvalue(), scenario.name), scenario)


def _kept(scenario: Scenario, finished: Iterable[Finished]) -> Iterable[Finished]:
    """Return all replicates. If a rule fails, give its error the results of the first ones."""
    done: dict[int, Finished] = {}
    try:
        for each in finished:
            done[each.replicate] = each
    except RuleError as error:
        if count := min(set(range(len(done) + 1)) - set(done)):
            fewer = scenario.changed({"replicates": count})
            error.results = _in_memory(fewer, map(done.__getitem__, range(count)))
            error.add_note(f"{count:,} finished replicates are kept, as this error's `results`.")
        raise
    return done.values()


def engine_change(engine: str | None, central: bool) -> dict[str, Any]:
    """Return the change to a scenario that these two arguments ask for."""
    if central and engine == "agents":
        problem = "A central run has no agents."
        raise InputError(Fault(problem, mend="Ask for agents or for the central run, not both."))
    return {"engine": "central"} if central else {"engine": engine} if engine else {}


def run_changes(replicates: int | None, seed: int | None) -> dict[str, Any]:
    """Return the changes to a scenario that these two arguments ask for."""
    given = {"replicates": replicates, "seed": seed}
    return {key: value for key, value in given.items() if value is not None}


def _run_replicates(
    scenario: Scenario,
    replicates: Sequence[int],
    workers: int | None,
    scheduler: str | None,
    progress: Progress | None,
) -> Generator[Finished, None, None]:
    """Yield the replicates as they finish, on this machine or on a cluster."""
    if scheduler is None:
        finishing = in_parallel(ReplicateMaker(scenario), replicates, workers or 1)
    else:
        from migrasim.experiments.cluster import on_cluster

        finishing = on_cluster(scenario, replicates, scheduler)
    done, total = scenario.replicates - len(replicates), scenario.replicates
    report = progress or (lambda done, total: None)
    report(done, total)
    with closing(finishing):
        for number, finished in enumerate(finishing, done + 1):
            yield finished
            report(number, total)
