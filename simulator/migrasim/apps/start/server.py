"""Serving the start page to one visitor on this machine."""

import json
import secrets
import shutil
import signal
import socket
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl, urlsplit

from migrasim.apps.serving import HOST, is_local, listener
from migrasim.apps.start.jobs import explained
from migrasim.apps.start.scratch import scratch_folder
from migrasim.apps.start.visit import Visit
from migrasim.exceptions import InputError
from migrasim.tables.limits import MOST_BYTES
from migrasim.workflow.folder import REPORT

_WEB = Path(__file__).with_name("web")
_PARTS = {"": "page.html"} | {each.name: each.name for each in _WEB.glob("*.[cj]s*")}
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_FILE_ACTIONS = ("example", "read", "remove", "replace", "keep", "forget")
_ACTIONS = ("run", "preview", "shock", "unshock", "stop", "check")
_MOST_FORM_BYTES = 100_000
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src data:; connect-src 'self'; "
    "frame-src 'self'; frame-ancestors 'none'; form-action 'none'; base-uri 'none'"
)
# The report has a policy of its own. The sandbox makes it a stranger to this server.
_REPORT_POLICY = "sandbox allow-scripts allow-downloads allow-modals; frame-ancestors 'self'"


def serve(port: int | None = None, ready: Callable[[str], object] = print) -> None:
    """Serve the start page on 127.0.0.1 until Ctrl+C. `ready` gets its secret address."""
    if threading.current_thread() is threading.main_thread():
        # A closed terminal, too, must take the uploads away.
        for name in {"SIGTERM", "SIGHUP"} & set(dir(signal)):
            signal.signal(getattr(signal, name), signal.default_int_handler)
    with suppress(KeyboardInterrupt), start_server(port) as server:
        ready(server.address)
        server.serve_forever()


@contextmanager
def start_server(port: int | None) -> Iterator["Server"]:
    with listener(port) as listening, scratch_folder() as folder:
        server = Server(listening, Visit(folder))
        try:
            yield server
        finally:
            server.visit.stop({}, wait=5)


class Server(ThreadingHTTPServer):
    def __init__(self, listening: socket.socket, visit: Visit) -> None:
        super().__init__(listening.getsockname(), _Handler, bind_and_activate=False)
        self.socket.close()
        self.socket, self.visit = listening, visit
        self.token, self.lock = secrets.token_urlsafe(24), threading.Lock()
        self.address = f"http://{HOST}:{listening.getsockname()[1]}/{self.token}/"


class _Handler(BaseHTTPRequestHandler):
    server: Server
    timeout = 60

    def handle(self) -> None:
        with suppress(ConnectionError):  # a tab was closed
            super().handle()

    def log_message(self, *_: Any) -> None:
        pass

    def do_GET(self) -> None:
        if (name := self._admitted()) is None:
            return
        if name in _PARTS:
            self._send_file(_WEB / _PARTS[name])
        elif name == "state":
            self._act(lambda: None)
        else:
            key = urlsplit(self.path).query
            with self.server.lock:
                path = self.server.visit.download(REPORT if name == "explore" else name, key)
                if path is None:
                    self._send(404, "text/plain", "There is no such page.")
                else:
                    self._send_file(path, is_download=name != "explore")

    def do_POST(self) -> None:
        if (name := self._admitted()) is None:
            return
        if name == "upload":
            self._act(self._upload)
        elif name in _FILE_ACTIONS:
            self._act(lambda: getattr(self.server.visit.files, name)(self._form()))
        elif name in _ACTIONS:
            self._act(lambda: getattr(self.server.visit, name)(self._form()))
        else:
            self._send(404, "text/plain", "There is no such page.")

    def _admitted(self) -> str | None:
        """Return the name asked for, or refuse a request that lacks the token or is not local."""
        token, slash, name = self.path.partition("?")[0][1:].partition("/")
        if (
            slash
            and is_local(self.headers.get("Host", ""), self.headers.get("Origin", ""))
            and secrets.compare_digest(token.encode(), self.server.token.encode())
        ):
            return name
        self._send(403, "text/plain", "Open the whole address that `migrasim view` printed.")
        return None

    def _act(self, action: Callable[[], None]) -> None:
        """Do an action, and send the visit's state with any refusal for the page to show."""
        visit, refusal = self.server.visit, ""
        with self.server.lock:
            try:
                action()
            except Exception as error:
                refusal = visit.worded(explained(error))
            state = visit.state() | {"refusal": refusal}
        self._send(200, "application/json", json.dumps(state))

    def _upload(self) -> None:
        query, length = dict(parse_qsl(urlsplit(self.path).query)), self._length()
        # Of a file that is too large, the page sends only the size.
        size = max(length, _whole(query.get("size", "")))
        pieces = self._pieces(length)
        try:
            self.server.visit.files.upload(query.get("name", ""), size, pieces)
        finally:
            # A browser hears no refusal until it has sent all.
            deque(pieces if length <= MOST_BYTES else (), maxlen=0)

    def _form(self) -> dict[str, Any]:
        if self._length() <= _MOST_FORM_BYTES:
            with suppress(ValueError, RecursionError):
                if isinstance(form := json.loads(self.rfile.read(self._length())), dict):
                    return form
        raise InputError("The page sent something that is no form, or too long. Reload it.")

    def _length(self) -> int:
        return _whole(self.headers.get("Content-Length", ""))

    def _pieces(self, left: int) -> Iterator[bytes]:
        while left:
            if not (piece := self.rfile.read(min(left, 2**20))):
                raise InputError("The file did not arrive whole. Drop it again.")
            left -= len(piece)
            yield piece

    def _send(self, status: int, kind: str, text: str) -> None:
        self._begin(status, kind, len(content := text.encode()))
        self.wfile.write(content)

    def _send_file(self, path: Path, is_download: bool = False) -> None:
        more = {"Content-Security-Policy": _REPORT_POLICY} if path.name == REPORT else {}
        if is_download:
            more["Content-Disposition"] = f'attachment; filename="{path.name}"'
        with path.open("rb") as file:
            self._begin(200, _TYPES.get(path.suffix, ""), path.stat().st_size, more)
            shutil.copyfileobj(file, self.wfile)

    def _begin(self, status: int, kind: str, size: int, more: dict[str, str] | None = None) -> None:
        headers = {
            "Content-Type": f"{kind}; charset=utf-8" if kind else "application/octet-stream",
            "Content-Length": str(size),
            "Content-Security-Policy": _POLICY,
            "Cache-Control": "no-store",
            "Referrer-Policy": "same-origin",
            "X-Content-Type-Options": "nosniff",
        }
        self.send_response(status)
        for name, value in (headers | (more or {})).items():
            self.send_header(name, value)
        self.end_headers()


def _whole(text: str) -> int:
    return int(text) if text.isdecimal() and len(text) < 19 else 0
