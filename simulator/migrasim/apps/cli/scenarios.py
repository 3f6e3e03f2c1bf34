"""The commands that take a scenario: `run`, `check`, `schema`, `init`, `compare` and `sweep`."""

import json
import re
import textwrap
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import migrasim
from migrasim.apps.cli import options
from migrasim.apps.cli.options import valued
from migrasim.apps.cli.output import check_table_output, note, noting_interrupt, progress_bar, write
from migrasim.exceptions import Fault, InputError


def run(
    scenario: options.ScenarioName,
    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="FILE.h5", help="Default: the scenario's name."),
    ] = None,
    replicates: options.Replicates = None,
    seed: options.Seed = None,
    engine: options.EngineName = None,
    central: options.Central = False,
    changes: options.Changes = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    resume: options.Resume = False,
    force: options.Force = False,
) -> None:
    """Simulate a scenario, store the results and print a summary."""
    from migrasim.engines.choosing import engine_reason
    from migrasim.experiments.running import engine_change, simulate

    chosen = engine_change(engine, central)
    loaded = load(scenario, changes, replicates=replicates, seed=seed, **chosen)
    stem = re.sub(r"[^\w-]+", "-", loaded.name)[:60].strip("-") or "results"
    output = output or Path(f"{stem}{'-central' * central}.h5")
    with noting_interrupt(), progress_bar() as progress:
        results = simulate(loaded, output, workers, scheduler, resume, force, progress)
    note(notice for notice in results.notices if notice not in loaded.notices)
    keys = "place,name" if "name" in results.places else "place"
    print(f"{results.summary()}\n\nThe engine was {engine_reason(loaded.resolved.engine)}.")
    print(f"Stored in {output}. Next: migrasim table {output} --by {keys}")


def check(scenario: options.ScenarioName, changes: options.Changes = None) -> None:
    """List a scenario's faults, or what it holds and needs."""
    _print_pairs(migrasim.check(load(scenario, changes)).to_dict())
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
        note([bundled.synthetic_note(path)])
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
    measure: options.MeasureNames = "",
    each_replicate: options.EachReplicate = False,
    output: options.TableOutput = None,
    replicates: options.Replicates = None,
    seed: options.Seed = None,
    engine: options.EngineName = None,
    central: options.Central = False,
    changes: options.Changes = None,
    workers: options.Workers = None,
) -> None:
    """Show the effect of shocks, or how two runs differ.

    With two, it is OTHER minus BASE, taken within each replicate.
    --replicates, --seed, --engine, --central and --set apply to each scenario given.
    """
    from migrasim.experiments import comparing
    from migrasim.experiments.running import engine_change

    chosen = engine_change(engine, central)
    changed = options.parse_changes(changes, replicates=replicates, seed=seed, **chosen)
    sides = comparing.open_sides(base, other, changed)
    check_table_output(output, *sides)
    note(dict.fromkeys(notice for side in sides for notice in side.notices))
    with progress_bar() as progress:
        table = comparing.compare(
            sides[0],
            sides[1] if other is not None else None,
            by=by,
            each_replicate=each_replicate,
            where=options.parse_part(where),
            cohorts=cohorts,
            measure=measure,
            workers=workers,
            progress=progress,
        )
    write(table, output, sides[-1].synthetic or sides[0].synthetic)


def sweep(
    scenario: options.ScenarioName,
    vary: Annotated[
        list[str], valued("KEY=V1,V2,...", "A key and the values to try. Repeat for more keys.")
    ],
    output: Annotated[
        Path, Option("--output", "-o", metavar="FOLDER", help="For the runs and outcomes.csv.")
    ],
    by: options.Keys = "",
    where: options.Part = None,
    replicates: options.Replicates = None,
    seed: options.Seed = None,
    engine: options.EngineName = None,
    central: options.Central = False,
    changes: options.Changes = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    resume: options.Resume = False,
    force: options.Force = False,
) -> None:
    """Try several values of a scenario's keys, and compare them."""
    from migrasim.experiments.running import engine_change
    from migrasim.experiments.sweeping import OUTCOMES_FILE

    chosen = engine_change(engine, central)
    loaded = load(scenario, changes, replicates=replicates, seed=seed, **chosen)
    note([loaded.synthetic])
    with noting_interrupt(), progress_bar() as progress:
        outcomes = migrasim.sweep(
            loaded,
            options.parse_variations(vary),
            output,
            by=by,
            where=options.parse_part(where),
            workers=workers,
            scheduler=scheduler,
            resume=resume,
            force=force,
            progress=progress,
        )
    write(outcomes, None)
    note([f"The runs and this table, as {OUTCOMES_FILE}, are in {output}."])


def load(scenario: str, changes: list[str] | None, **keys: int | str | None) -> "migrasim.Scenario":
    """Load a scenario with `--set` and with the `keys` that are given, and show its notices."""
    loaded = migrasim.load_scenario(scenario, options.parse_changes(changes, **keys))
    note(loaded.notices)
    return loaded
