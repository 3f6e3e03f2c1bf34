"""The list of commands."""

from typing import Annotated

import typer

from migrasim.apps.cli import (
    analyses,
    forecasts,
    parameters,
    results,
    scenarios,
    table_options,
    view,
)
from migrasim.version import __version__

app = typer.Typer(
    help="Forecast and simulate population and migration, by place, age and nationality.",
    epilog="Start with `migrasim view`, in the browser, or with `migrasim run austria`. "
    "`migrasim COMMAND --help` lists a command's options.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)

for _command in (
    forecasts.forecast,
    view.view,
    table_options.read,
    forecasts.fit,
    forecasts.backtest,
    scenarios.init,
    scenarios.check,
    scenarios.schema,
    scenarios.run,
    results.table,
    results.report,
    analyses.outcomes,
    results.trajectories,
    scenarios.compare,
    scenarios.sweep,
    parameters.calibrate,
    parameters.sensitivity,
    analyses.motifs,
    analyses.destinations,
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
