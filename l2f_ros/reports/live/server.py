"""Serving the live page. It answers GET for two paths, and can change nothing."""

from __future__ import annotations

import contextlib
import errno
import ipaddress
import socketserver
import threading
from collections.abc import Iterator
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from pathlib import Path
from typing import Any

from l2f_ros.core.errors import InputError
from l2f_ros.reports.live.board import Board

LOOPBACK = "127.0.0.1"
DEFAULT_PORT = 8750
_MAX_CONNECTIONS = 32
_POLICY = (
    "default-src 'none'; connect-src 'self'; img-src data:; "
    "script-src 'unsafe-inline'; style-src 'unsafe-inline'"
)


class _Server(socketserver.ThreadingTCPServer):
    allow_reuse_address = daemon_threads = True

    def __init__(self, address: tuple[str, int], board: Board) -> None:
        super().__init__(address, _Handler)
        self.board = board
        self.page = Path(__file__).with_name("page.html").read_bytes()
        self.is_local = ipaddress.ip_address(str(self.server_address[0])).is_loopback
        self._free = threading.Semaphore(_MAX_CONNECTIONS)

    def verify_request(self, request: Any, client_address: Any) -> bool:
        return self._free.acquire(blocking=False)

    def finish_request(self, request: Any, client_address: Any) -> None:
        try:
            with contextlib.suppress(OSError):  # a browser that has gone
                super().finish_request(request, client_address)
        finally:
            self._free.release()


class _Handler(BaseHTTPRequestHandler):
    server: _Server
    timeout = 5.0  # s after which a browser that has stalled is dropped

    def do_GET(self) -> None:
        path = self.path.partition("?")[0]
        host = self.headers.get("Host", "").rsplit(":", 1)[0]
        if self.server.is_local and host not in ("localhost", self.server.server_address[0]):
            # Another site could otherwise read the flight, by pointing its own name at loopback.
            self.send_error(HTTPStatus.FORBIDDEN, "Open this page as localhost")
        elif path == "/":
            self._answer("text/html; charset=utf-8", self.server.page)
        elif path == "/flight.json":
            self._answer("application/json", self.server.board.to_json())
        else:
            self.send_error(HTTPStatus.NOT_FOUND)

    def _answer(self, kind: str, body: bytes) -> None:
        self.send_response(HTTPStatus.OK)
        self.send_header("Content-Type", kind)
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Cache-Control", "no-store")
        self.send_header("Content-Security-Policy", _POLICY)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, format: str, *args: Any) -> None:
        pass


@contextlib.contextmanager
def serving(board: Board, host: str = LOOPBACK, port: int | None = None) -> Iterator[str]:
    """Serve the board from a thread, and yield the page's address.

    With no `port`, it takes the default or, if that is in use, any that is free.
    """
    try:
        try:
            server = _Server((host, DEFAULT_PORT if port is None else port), board)
        except OSError as error:
            if port is not None or error.errno != errno.EADDRINUSE:
                raise
            server = _Server((host, 0), board)
    except (OSError, OverflowError, TypeError) as error:
        cause = f"cannot be served on: {getattr(error, 'strerror', None) or error}"
        raise InputError(f"{host}:{DEFAULT_PORT if port is None else port}", "", cause) from None
    with server:
        threading.Thread(target=server.serve_forever, args=(0.2,), daemon=True).start()
        try:
            yield f"http://{server.server_address[0]!s}:{server.server_address[1]}/"
        finally:
            server.shutdown()
