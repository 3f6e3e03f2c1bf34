"""Serving the dashboard to this machine alone."""

import os
import sys
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from migrasim.exceptions import Fault, InputError
from migrasim.scenario.loading import ScenarioLike, load_scenario
from migrasim.viz.live.extras import require_extra
from migrasim.viz.live.local import HOST, is_local, listener

# Solara reads these when it is imported.
_SOLARA_SETTINGS = {
    "SOLARA_APP": "migrasim.viz.live.app",
    "SOLARA_MODE": "production",  # in development, the page reports to Solara's makers
    "SOLARA_TELEMETRY_MIXPANEL_ENABLE": "False",
    "SOLARA_TELEMETRY_SERVER_USER_ID": "none",
    "SOLARA_ASSETS_PROXY": "True",  # else off in VS Code's terminal, where scripts come from a CDN
    "SOLARA_ASSETS_CDN": "offline:",  # a file that is not installed is not fetched either
    "SOLARA_KERNEL_CULL_TIMEOUT": "1h",  # frees the model of a visitor who has lost contact
    "SOLARA_CHECK_HOOKS": "off",  # it warns about Mesa's own components
    "SOLARA_THEME_LOADER": "plain",
    "SOLARA_THEME_SHOW_BANNER": "False",
    "SOLARA_THEME_TITLE": "migrasim",
}


def view(
    scenario: ScenarioLike, port: int | None = None, ready: Callable[[str], object] = print
) -> None:
    """Serve the dashboard on 127.0.0.1 until Ctrl+C. Call it once, from a script.

    With no `port` it takes 8765, or any free one if that is taken. `ready` gets the address.
    """
    require_extra("view", "The dashboard")
    if "solara" in sys.modules:
        mend = "Call `view` once, before anything imports Solara or Mesa's visualization."
        raise InputError(Fault("It is too late to turn Solara's telemetry off.", mend=mend))
    loaded = load_scenario(scenario)
    with listener(port) as listening, suppress(KeyboardInterrupt):
        os.environ.update(_SOLARA_SETTINGS)
        warnings.filterwarnings("ignore", "Cookies with samesite=none")
        import uvicorn
        from solara.server import starlette

        from migrasim.viz.live import app

        app.prepare(loaded)
        config = uvicorn.Config(
            _local_only(starlette.app),
            log_level="error",
            timeout_graceful_shutdown=1,
            ws_per_message_deflate=False,  # frames are PNGs, compressed already
        )
        ready(f"http://{HOST}:{listening.getsockname()[1]}")
        uvicorn.Server(config).run([listening])


def _local_only(app: Any) -> Any:
    """Refuses other websites, which could otherwise read a run through the user's own browser."""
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
