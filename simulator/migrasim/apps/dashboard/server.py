"""Serve the dashboard to this machine alone."""

import os
import sys
import warnings
from collections.abc import Callable
from contextlib import suppress
from importlib import metadata
from typing import Any

from migrasim.apps.serving import HOST, is_local, listener
from migrasim.exceptions import Fault, InputError
from migrasim.scenario.loading import ScenarioLike, load_scenario

# Solara reads these when it is imported.
_SOLARA_SETTINGS = {
    "SOLARA_APP": "migrasim.apps.dashboard.page",
    "SOLARA_MODE": "production",  # in development, the page reports to Solara's makers
    "SOLARA_TELEMETRY_MIXPANEL_ENABLE": "False",
    "SOLARA_TELEMETRY_SERVER_USER_ID": "none",
    "SOLARA_ASSETS_PROXY": "True",  # else off in VS Code's terminal, where scripts come from a CDN
    "SOLARA_ASSETS_CDN": "offline:",  # a file that is not installed is not fetched either
    "SOLARA_ASSETS_EXTRA_LOCATIONS": "migrasim.apps.dashboard.assets",
    "SOLARA_KERNEL_CULL_TIMEOUT": "1h",  # frees the model of a visitor who has lost contact
    "SOLARA_CHECK_HOOKS": "off",  # it warns about Mesa's own components
    "SOLARA_THEME_LOADER": "plain",
    "SOLARA_THEME_SHOW_BANNER": "False",
    "SOLARA_THEME_TITLE": "migrasim",
}
# Without solara-assets the page would fetch its scripts from the internet.
_VIEW_EXTRA = ("mesa", "networkx", "altair", "solara", "solara-assets", "uvicorn")


def serve(
    scenario: ScenarioLike, port: int | None = None, ready: Callable[[str], object] = print
) -> None:
    """Serve the dashboard on 127.0.0.1 until Ctrl+C. See `migrasim.viz.live.view`."""
    require_view_extra()
    if "solara" in sys.modules:
        mend = "Call `view` once, before anything imports Solara or Mesa's visualization."
        raise InputError(Fault("It is too late to turn Solara's telemetry off.", mend=mend))
    loaded = load_scenario(scenario)
    with listener(port) as listening, suppress(KeyboardInterrupt):
        os.environ.update(_SOLARA_SETTINGS)
        warnings.filterwarnings("ignore", "Cookies with samesite=none")
        import uvicorn
        from solara.server import starlette

        from migrasim.apps.dashboard import page

        page.prepare(loaded)
        config = uvicorn.Config(
            _local_only(starlette.app),
            log_level="error",
            timeout_graceful_shutdown=1,
            ws_per_message_deflate=False,  # frames are PNGs, compressed already
        )
        ready(f"http://{HOST}:{listening.getsockname()[1]}")
        uvicorn.Server(config).run([listening])


def _local_only(app: Any) -> Any:
    """Wrap an app to refuse other websites, which could read a run through the user's browser."""
    from starlette.responses import PlainTextResponse

    async def guarded(scope: dict[str, Any], receive: Any, send: Any) -> None:
        if scope["type"] == "lifespan" or _is_local(dict(scope["headers"])):
            await app(scope, receive, send)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close"})
        else:
            await PlainTextResponse(f"Open this page at {HOST}.", 403)(scope, receive, send)

    return guarded


def _is_local(headers: dict[bytes, bytes]) -> bool:
    return is_local(*(headers.get(key, b"").decode("latin-1") for key in (b"host", b"origin")))


class MissingExtra(ImportError):
    """An optional dependency is missing. The message says how to install it."""


def require_view_extra() -> None:
    """Raise `MissingExtra` unless every package of the `view` extra is installed."""
    if missing := [name for name in _VIEW_EXTRA if not _is_installed(name)]:
        raise MissingExtra(
            f"The dashboard needs the `view` extra (not installed: {', '.join(missing)}). "
            'In the migrasim folder, run: pip install ".[view]"'
        )


def _is_installed(distribution: str) -> bool:
    try:
        metadata.distribution(distribution)
    except metadata.PackageNotFoundError:
        return False
    return True
