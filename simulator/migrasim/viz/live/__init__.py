"""The Mesa model, and the dashboard, which needs the `view` extra."""

from typing import TYPE_CHECKING, Any

from migrasim.viz.live.extras import require_extra
from migrasim.viz.live.server import view

if TYPE_CHECKING:
    from migrasim.viz.live.model import MigrationModel

__all__ = ["MigrationModel", "view"]


def __getattr__(name: str) -> Any:
    if name != "MigrationModel":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    require_extra("mesa", "The Mesa model")
    from migrasim.viz.live.model import MigrationModel

    return MigrationModel
