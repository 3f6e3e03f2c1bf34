"""The commands `run`, `check` and `init`."""

import re
import textwrap
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from migrasim.apps.cli import options
from migrasim.apps.cli.output import note, note_synthetic, progress_bar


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
