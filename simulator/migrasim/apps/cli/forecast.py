"""The command `forecast`."""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from migrasim.apps.cli import options
from migrasim.apps.cli.forecasts import FitInputs, with_inputs
from migrasim.apps.cli.output import note, note_synthetic, progress_bar
from migrasim.exceptions import with_flags


@dataclass(frozen=True, kw_only=True)
class ForecastInputs(FitInputs):
    cohorts: Annotated[
        str | None,
        Option(metavar="AGES", help="The ages to report, as in 5-14 or 0-5,6-14,15+."),
    ] = None


@with_inputs
def forecast(
    inputs: ForecastInputs,
    output: Annotated[
        Path, Option("--output", "-o", metavar="FOLDER", help="Where to write it all.")
    ],
    shock: Annotated[
        list[str] | None,
        Option(
            metavar="MAPPING",
            help="Report the effect of a shock, as in '{flow: arrivals, multiply: 2}'. "
            "Repeat it for more.",
        ),
    ] = None,
    title: Annotated[str | None, Option(metavar="TEXT", help="The forecast's name.")] = None,
    synthetic: Annotated[
        str | None,
        Option(metavar="TEXT", help="If data are made up: a note to show on every output."),
    ] = None,
    suppress: options.Suppress = None,
    replicates: options.Replicates = None,
    seed: options.Seed = None,
    workers: options.Workers = None,
    force: Annotated[bool, Option("--force", help="Replace an earlier forecast.")] = False,
) -> None:
    """Go from your files to a forecast, a report and a workbook.

    Give --population and --years for residents, or --flows and --days for arrivals and exits.
    """
    from migrasim.scenario.text.yaml_text import parse_yaml
    from migrasim.workflow import make_forecast

    shocks: list[Any] = [parse_yaml(each, "--shock") for each in shock or ()]
    with _stages() as progress:
        outlook = make_forecast(
            output,
            **inputs.arguments(),
            shocks=shocks,
            title=title,
            synthetic=synthetic,
            suppress=suppress,
            replicates=replicates,
            seed=seed,
            workers=workers,
            force=force,
            progress=progress,
        )
    note(outlook.notices)
    note_synthetic(outlook.results.synthetic)
    print(with_flags(outlook.summary))
    print(
        f"\nOpen {output / 'report.html'} in a browser, to choose a place, "
        "a group and a year.\nBeside it are the workbook forecast.xlsx, results.h5, and "
        "scenario.yaml with its tables."
    )


@contextmanager
def _stages() -> Iterator[Callable[[str, int, int], None]]:
    """A line for each stage, and a bar for those that count replicates."""
    with ExitStack() as stack:
        bars: dict[str, Callable[[int, int], None]] = {}

        def update(stage: str, done: int, total: int) -> None:
            if stage not in bars:
                stack.close()
                print(f"{stage} ...", file=sys.stderr)
                bars[stage] = stack.enter_context(progress_bar())
            if total:
                bars[stage](done, total)

        yield update
