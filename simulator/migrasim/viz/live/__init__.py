"""One replicate as a Mesa model, and the function that opens it in the dashboard."""

from collections.abc import Callable
from importlib import import_module
from typing import TYPE_CHECKING, Any

from migrasim.scenario.loading import ScenarioLike

if TYPE_CHECKING:
    from migrasim.viz.live.model import MigrationModel

__all__ = ["MigrationModel", "view"]


def view(
    scenario: ScenarioLike, port: int | None = None, ready: Callable[[str], object] = print
) -> None:
    """Serve the dashboard of a scenario on 127.0.0.1 until Ctrl+C.

    It needs the `view` extra. Call it once, from a script, before anything imports Solara.

    Args:
        scenario: A scenario, its YAML file, its keys as a dictionary, or a bundled name.
        port: The port to listen on. The default is 8765, or any free one if that is taken.
        ready: Called with the page's address once the server listens.

    Returns:
        Nothing, once the server has been stopped.

    Examples:
        >>> from migrasim.viz.live import view
        >>> view("austria")  # doctest: +SKIP
        http://127.0.0.1:8765
    """
    # The dashboard is an application above this package, so it is started by name.
    import_module("migrasim.apps.dashboard.server").serve(scenario, port, ready)


def __getattr__(name: str) -> Any:
    if name != "MigrationModel":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return import_module(f"{__name__}.model").MigrationModel  # Mesa is slow to import
