"""The Mesa model, which needs the `mesa` extra, and the dashboard, which needs `view`."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from migrasim.viz.live.model import MigrationModel

__all__ = ["MigrationModel"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from migrasim.viz.live.extras import require_extra

    require_extra("mesa", "The Mesa model")
    from migrasim.viz.live.model import MigrationModel

    return MigrationModel
