"""The commands that take a scenario: `run`, `check`, `schema`, `init`, `compare` and `sweep`."""

import json
import re
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from migrasim.apps.cli import options
from migrasim.apps.cli.output import note, note_synthetic, progress_bar
from migrasim.exceptions import Fault, InputError


def run(
    scenario: options.ScenarioName,
    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="FILE.h5", help="Default: the scenario's name."),
    ] = None,
    replicates: options.Replicates = None,
    seed: options.Seed = None,
    changes: options.Changes = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    resume: options.Resume = False,
    force: options.Force = False,
) -> None:
    """Simulate a scenario, store the results and print a summary."""
    from migrasim.experiments import running
    from migrasim.scenario.editing.changes import parse_changes
    from migrasim.scenario.loading import load_scenario

    loaded = load_scenario(scenario, parse_changes(changes) | running.run_changes(replicates, seed))
    note(loaded.notices)
    output = output or Path(
        (re.sub(r"[^\w-]+", "-", loaded.name)[:60].strip("-") or "results") + ".h5"
    )
    try:
        with progress_bar() as progress:
            results = running.run(
                loaded,
                output,
                workers=workers,
                scheduler=scheduler,
                resume=resume,
                force=force,
                progress=progress,
            )
    except KeyboardInterrupt:
        note(["Stopped. Finished replicates are kept: go on with --resume."])
        raise Exit(1) from None
    note(notice for notice in results.notices if notice not in loaded.notices)
    keys = "place,name" if "name" in results.places else "place"
    print(f"{results.summary()}\n\nStored in {output}. Next: migrasim table {output} --by {keys}")


def check(scenario: options.ScenarioName, changes: options.Changes = None) -> None:
    """List a scenario's faults, or what it holds and needs."""
    from migrasim.scenario import checking
    from migrasim.scenario.editing.changes import parse_changes
    from migrasim.scenario.loading import load_scenario

    loaded = load_scenario(scenario, parse_changes(changes))
    note(loaded.notices)
    _print_pairs(checking.check(loaded).to_dict())
    print("\nNo faults found.")


def schema(
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE.json", help="Default: print it.")
    ] = None,
) -> None:
    """Write the JSON Schema with which an editor completes a scenario."""
    from migrasim.paths import user_path
    from migrasim.scenario.json_schema import json_schema

    text = json.dumps(json_schema(), indent=1)
    if output is None:
        print(text)
    elif output.suffix.lower() != ".json":  # lest a slip overwrite the scenario
        raise InputError(Fault("The schema is JSON.", str(output), mend="End the name in .json."))
    else:
        user_path(output).write_text(text + "\n", "utf-8")
        note([f"Begin a scenario with: # yaml-language-server: $schema={output}"])


def init(
    name: Annotated[str | None, Argument(metavar="NAME", help="Leave out to list them.")] = None,
    folder: Annotated[Path | None, Argument(metavar="FOLDER", help="Default: NAME.")] = None,
) -> None:
    """Copy a bundled scenario into a folder to edit, or list them."""
    from migrasim.scenario import bundled

    if name is None:
        _print_pairs(bundled.bundled_scenarios().set_index("name")["description"].to_dict())
    else:
        path = bundled.init(name, folder or name)
        note_synthetic(bundled.synthetic_note(path))
        print(f"Wrote {path} and its tables. Next: migrasim run {path}")


def _print_pairs(pairs: dict[str, str]) -> None:
    width = max(map(len, pairs)) + 2
    for key, text in pairs.items():
        lines = textwrap.wrap(text, 100 - width, break_on_hyphens=False, break_long_words=False)
        print(key.ljust(width) + ("\n" + " " * width).join(lines))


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
