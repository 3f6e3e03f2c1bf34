"""The command `view`."""

import sys
from collections.abc import Callable
from typing import Annotated

from typer import Argument, Exit, Option

from migrasim.apps.cli import options
from migrasim.apps.cli.options import valued
from migrasim.apps.cli.output import note
from migrasim.apps.cli.scenarios import load
from migrasim.exceptions import InputError


def view(
    scenario: Annotated[
        str | None,
        Argument(metavar="[SCENARIO]", help="A YAML file or a bundled name, to watch it live."),
    ] = None,
    port: Annotated[
        int | None, valued("N", "Default: 8765, or a free one.", min=0, max=65535)
    ] = None,
    seed: options.Seed = None,
    changes: options.Changes = None,
    browser: Annotated[
        bool, Option("--browser/--no-browser", help="Open the page, when run in a terminal.")
    ] = True,
) -> None:
    """Make a forecast in the browser, or watch a scenario run.

    The page is served on 127.0.0.1, to this computer only.
    """

    def ready(address: str) -> None:
        page = "start page" if scenario is None else "dashboard"
        print(f"The {page} is at {address} (Ctrl+C stops it)", flush=True)
        if browser and sys.stdout.isatty():
            _open_page(address)

    if scenario is not None:
        _watch(scenario, seed, changes, port, ready)
    elif seed is not None or changes:
        raise InputError("--seed and --set change a scenario. Name one, or leave them out.")
    else:
        from migrasim.apps.start import serve

        serve(port, ready)


def _watch(
    scenario: str, seed: int | None, changes: list[str] | None, port: int | None, ready: Callable
) -> None:
    """Serve the dashboard of a scenario."""
    from migrasim.apps.dashboard.server import MissingExtra, require_view_extra, serve

    try:
        require_view_extra()
    except MissingExtra as error:
        print(f"error: {error}", file=sys.stderr)
        raise Exit(1) from None
    loaded = load(scenario, changes, seed=seed)
    note([loaded.synthetic])
    serve(loaded, port, ready)


def _open_page(address: str) -> None:
    import os
    import threading
    import webbrowser

    # Without a desktop, Linux would start a text browser over the terminal.
    if sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY", "BROWSER"} & set(os.environ):
        threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
