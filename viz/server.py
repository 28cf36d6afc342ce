"""Serve the app: on loopback by default, with no telemetry and no request to any other host."""

from __future__ import annotations

import ipaddress
import os
import socket
import sys
import threading
import warnings
import webbrowser
from collections.abc import Callable
from contextlib import suppress
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from cascade_abm import CascadeWarning, InputError, Scenario

from . import session
from .uploads import MOST_BYTES

_SETTINGS = {
    "SOLARA_APP": "cascade_viz.page",
    "SOLARA_MODE": "production",  # which also skips the version check
    "SOLARA_TELEMETRY_MIXPANEL_ENABLE": "False",
    "SOLARA_TELEMETRY_SERVER_USER_ID": "none",
    "SOLARA_ASSETS_PROXY": "True",
    "SOLARA_THEME_SHOW_BANNER": "False",
    "SOLARA_THEME_LOADER": "plain",
    "SOLARA_THEME_TITLE": "cascade-abm",
    "SOLARA_KERNEL_CULL_TIMEOUT": "1h",
}
_ASSETS = "/_solara/cdn/"
_INSTALLED = "share/solara/cdn/"


def serve(
    scenario: Scenario, host: str, port: int, *, open_browser: bool, announce: Callable[[str], None]
) -> None:
    """Serve the app until it is interrupted. `announce` prints a line for the user."""
    if find_spec("solara") is None or find_spec("uvicorn") is None:
        raise InputError(
            'The app needs the viz extra. In the project\'s folder: pip install ".[viz]"'
        )
    assets = _installed_assets()
    session.Session(scenario)  # bad input is reported here, not on the page
    session.opening.append(scenario)
    warnings.simplefilter("ignore", CascadeWarning)  # the page shows them
    warnings.filterwarnings("ignore", "Cookies with samesite")  # about embedding, which we do not
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        raise InputError(f"Cannot listen on {host}:{port} ({error}). Try another --port.") from None
    os.environ.update(_SETTINGS, SOLARA_ASSETS_PROXY_CACHE_DIR=str(assets))
    import uvicorn
    from solara.server import settings, starlette

    app = _Guard(starlette.app, settings.assets.proxy_cache_dir, local=_is_loopback(host))
    server = uvicorn.Server(uvicorn.Config(app, log_level="warning", ws_max_size=2 * MOST_BYTES))
    address = f"http://{f'[{host}]' if ':' in host else host}:{port}"
    if not app.local:
        announce("Anyone who can reach this address can use the app: it has no login.")
    announce(f"The app is at {address} (Ctrl-C stops it)")
    if open_browser:
        threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
    server.run([listener])


def _installed_assets() -> Path:
    """Find the page's scripts. Solara guesses wrong in an environment under ~/.local."""
    places = [Path(sys.prefix, _INSTALLED)]  # for a package manager that keeps no list of files
    with suppress(metadata.PackageNotFoundError, StopIteration):
        package = metadata.distribution("solara-assets")
        listed = next(file for file in map(str, package.files or ()) if _INSTALLED in file)
        places.insert(0, Path(str(package.locate_file(listed.split(_INSTALLED)[0])), _INSTALLED))
    for folder in places:
        if folder.is_dir() and any(folder.iterdir()):
            return folder.resolve()
    raise InputError(
        "The app's scripts (solara-assets) are missing, so its page would be blank. "
        'In the project\'s folder: pip install ".[viz]"'
    )


class _Guard:
    """ASGI middleware that refuses other sites' pages, and assets that Solara would download."""

    def __init__(self, app: Any, assets: Path, *, local: bool) -> None:
        self.app, self.assets, self.local = app, assets, local

    async def __call__(self, scope: dict[str, Any], receive: Any, send: Any) -> None:
        status = self._refusal(scope) if scope["type"] != "lifespan" else None
        if status is None:
            await self.app(scope, receive, send)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close", "code": 1008})
        else:
            await send({"type": "http.response.start", "status": status, "headers": []})
            await send({"type": "http.response.body", "body": b""})

    def _refusal(self, scope: dict[str, Any]) -> int | None:
        """Return the HTTP status with which to refuse a request, or `None` to let it through."""
        headers = {
            key.decode("latin-1"): value.decode("latin-1") for key, value in scope["headers"]
        }
        host, path = headers.get("host", ""), scope["path"]
        try:
            if self.local and not _is_loopback(urlsplit(f"//{host}").hostname or ""):
                return 403
            if "origin" in headers and urlsplit(headers["origin"]).netloc != host:
                return 403
        except ValueError:
            return 400
        if (
            path.startswith(_ASSETS)
            and not (self.assets / path.removeprefix(_ASSETS).lstrip("/")).is_file()
        ):
            return 404
        return None


def _is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False
