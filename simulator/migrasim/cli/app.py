"""The list of commands."""

import typer

app = typer.Typer(
    help="Simulate arrivals, exits and moves of migrants, by nationality, age and place.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)


@app.callback()
def _options() -> None:
    pass
