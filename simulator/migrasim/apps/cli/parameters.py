"""The commands that vary parameters over ranges: `calibrate` and `sensitivity`."""

from pathlib import Path
from typing import Annotated

from typer import Option

import migrasim
from migrasim.apps.cli import options
from migrasim.apps.cli.options import valued
from migrasim.apps.cli.output import check_table_output, note, progress_bar, write
from migrasim.apps.cli.scenarios import load
from migrasim.exceptions import Fault, InputError

Varied = Annotated[
    list[str],
    valued("KEY=LOW..HIGH", "A key, as in --set, and its range. Repeat for more keys."),
]
_PLOTS = {"fit.png": "fit_beside_data", "parameters.png": "posteriors"}


def calibrate(
    scenario: options.ScenarioName,
    vary: Varied,
    observed: Annotated[
        str, valued("FILE", "A table of measure, value, and any of date and the keys of `table`.")
    ],
    output: Annotated[
        Path,
        Option("--output", "-o", metavar="FOLDER", help="For the fitted scenario and the fit."),
    ],
    replicates: Annotated[int, valued("N", "The replicates of each trial run.")] = 50,
    seed: options.Seed = None,
    changes: options.Changes = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Fit a scenario's keys to observed counts, with intervals."""
    from migrasim.paths import user_path
    from migrasim.scenario.packing import make_folder

    loaded, ranges, folder = load(scenario, changes, seed=seed), _ranges(vary), user_path(output)
    if any((folder / file).exists() for file in _PLOTS):
        make_folder(folder, list(_PLOTS))  # refuses
    with progress_bar() as progress:
        fitted = migrasim.calibrate(
            loaded,
            ranges,
            observed,
            output,
            replicates=replicates,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )
    for file, plot in _PLOTS.items():
        getattr(migrasim.viz, plot)(fitted).savefig(folder / file, dpi=150)
    write(fitted.parameters, None, loaded.synthetic)
    note([f"The fit beside the data is in {output}. Next: migrasim run {output}"])


def sensitivity(
    scenario: options.ScenarioName,
    vary: Varied,
    measure: Annotated[
        str, valued("M", "The outcome: the last stock, or a flow over the whole run.")
    ] = "stock",
    where: options.Part = None,
    output: options.TableOutput = None,
    plot: Annotated[Path | None, valued("FILE", "A .png, .svg or .pdf to draw them in.")] = None,
    samples: Annotated[int, valued("N", "A power of 2. There are N × (keys + 2) runs.")] = 128,
    replicates: Annotated[int, valued("N", "The replicates of each run.", min=1)] = 4,
    seed: options.Seed = None,
    changes: options.Changes = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Rank a scenario's keys by their effect, with Sobol' indices."""
    from migrasim.tables.writing import check_target

    loaded = load(scenario, changes, seed=seed)
    check_table_output(output, loaded)
    if plot is not None:
        if plot.suffix.lower() not in (".png", ".svg", ".pdf"):
            raise InputError(Fault("A plot is a .png, .svg or .pdf file.", str(plot)))
        check_target(plot)
    with progress_bar() as progress:
        indices = migrasim.sensitivity(
            loaded,
            _ranges(vary),
            measure=measure,
            where=options.parse_part(where),
            samples=samples,
            replicates=replicates,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )
    write(indices, output, loaded.synthetic)
    if plot is not None:
        migrasim.viz.sobol_indices(indices).savefig(plot, dpi=150)


def _ranges(assignments: list[str]) -> dict[str, str]:
    """Return the range that `--vary KEY=LOW..HIGH` gives each key."""
    ranges: dict[str, str] = {}
    for each in assignments:
        key, text = options.split_pair(each, "--vary", "exits.rate=0.01..0.2")
        if ranges.setdefault(key, text) != text:
            raise InputError(Fault(f"'{key}' has two ranges.", "--vary", mend="Give it one."))
    return ranges
