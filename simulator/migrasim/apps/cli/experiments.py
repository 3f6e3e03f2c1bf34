"""The commands `compare` and `sweep`."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from migrasim.apps.cli import options
from migrasim.apps.cli.output import note, note_synthetic, progress_bar


def compare(
    base: Annotated[str, Argument(metavar="BASE", help="A scenario or a results file.")],
    other: Annotated[
        str | None, Argument(metavar="[OTHER]", help="Leave out for the effect of BASE's shocks.")
    ] = None,
    by: options.Keys = "",
    where: options.Part = None,
    cohorts: options.Cohorts = None,
    each_replicate: options.EachReplicate = False,
    output: options.TableOutput = None,
    replicates: options.Replicates = None,
    seed: options.Seed = None,
    changes: options.Changes = None,
    workers: options.Workers = None,
) -> None:
    """Show the effect of shocks, or how two runs differ.

    With two, it is OTHER minus BASE, taken within each replicate.
    --replicates, --seed and --set apply to each scenario given.
    """
    from migrasim.experiments import comparing
    from migrasim.experiments.running import run_changes
    from migrasim.scenario.editing.changes import parse_changes
    from migrasim.tables import check_output, write_table

    check_output(output)
    changed = parse_changes(changes) | run_changes(replicates, seed)
    sides = comparing.open_sides(base, other, changed)
    given = sides if other else sides[1:]  # the twin without shocks would only repeat them
    note(dict.fromkeys(notice for side in given for notice in side.notices))
    synthetic = sides[1].synthetic or sides[0].synthetic
    note_synthetic(synthetic)
    with progress_bar() as progress:
        counts = comparing.difference(
            *sides, by, options.parse_part(where), workers, progress, cohorts
        )
    write_table(counts.table(each_replicate), output, synthetic=synthetic)


def sweep(
    scenario: options.ScenarioName,
    vary: Annotated[
        list[str],
        Option(metavar="KEY=V1,V2,...", help="A key and the values to try. Repeat for more keys."),
    ],
    output: Annotated[
        Path, Option("--output", "-o", metavar="FOLDER", help="For the runs and outcomes.csv.")
    ],
    by: options.Keys = "",
    where: options.Part = None,
    replicates: options.Replicates = None,
    seed: options.Seed = None,
    changes: options.Changes = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    resume: options.Resume = False,
    force: options.Force = False,
) -> None:
    """Try several values of a scenario's keys, and compare them."""
    from migrasim.experiments import sweeping
    from migrasim.experiments.running import run_changes
    from migrasim.scenario.editing.changes import parse_changes, parse_variations
    from migrasim.scenario.loading import load_scenario
    from migrasim.tables import write_table

    loaded = load_scenario(scenario, parse_changes(changes) | run_changes(replicates, seed))
    note(loaded.notices)
    note_synthetic(loaded.synthetic)
    with _noting_resume(), progress_bar() as progress:
        outcomes = sweeping.sweep(
            loaded,
            parse_variations(vary),
            output,
            by=by,
            where=options.parse_part(where),
            workers=workers,
            scheduler=scheduler,
            resume=resume,
            force=force,
            progress=progress,
        )
    write_table(outcomes, None)
    note([f"The runs and this table, as {sweeping.OUTCOMES_FILE}, are in {output}."])


@contextmanager
def _noting_resume() -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        note(["Stopped. Finished runs and replicates are kept: go on with --resume."])
        raise Exit(1) from None
