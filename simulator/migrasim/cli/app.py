"""The list of commands."""

from typing import Annotated

import typer

from migrasim.cli import (
    destinations,
    experiments,
    forecast,
    forecasts,
    motifs,
    outcomes,
    read,
    report,
    results,
    scenarios,
    view,
)
from migrasim.version import __version__

app = typer.Typer(
    help="Simulate arrivals, exits and moves of migrants, by nationality, age and place.",
    epilog="Start with: migrasim run austria",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)

for _command in (
    scenarios.run,
    results.table,
    results.trajectories,
    scenarios.check,
    scenarios.init,
    experiments.compare,
    experiments.sweep,
    outcomes.outcomes,
    read.read,
    forecast.forecast,
    forecasts.fit,
    forecasts.backtest,
    motifs.motifs,
    destinations.destinations,
    report.report,
    view.view,
):
    app.command()(_command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"migrasim {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    pass
