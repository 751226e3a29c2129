"""Serving the live page. It answers GET for three paths, and can change nothing."""

from __future__ import annotations

import contextlib
import errno
import ipaddress
import math
import socket
import socketserver
import threading
import time
from collections import Counter
from collections.abc import Iterator
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from pathlib import Path
from typing import Any

from l2f_ros.core.errors import InputError
from l2f_ros.reports.live.board import Board

LOOPBACK = "127.0.0.1"
DEFAULT_PORT = 8750
_MAX_CONNECTIONS = 64
_LINGER = 3.0  # s for which a browser that is watching may still come for the report
_POLICY = (
    "default-src 'none'; connect-src 'self'; img-src data:; "
    "script-src 'unsafe-inline'; style-src 'unsafe-inline'"
)


class _Server(socketserver.ThreadingTCPServer):
    allow_reuse_address = daemon_threads = True
    request_queue_size = socket.SOMAXCONN

    def __init__(self, address: tuple[str, int], board: Board) -> None:
        super().__init__(address, _Handler)
        self.board = board
        self.page = Path(__file__).with_name("page.html").read_bytes()
        self.is_local = ipaddress.ip_address(str(self.server_address[0])).is_loopback
        self.last_asked = -math.inf
        self._clients: dict[Any, str] = {}  # the address of each open connection, oldest first
        self._lock = threading.Lock()

    def process_request(self, request: Any, client_address: Any) -> None:
        """A newcomer is never refused. The busiest address loses its oldest connection instead."""
        with self._lock:
            if len(self._clients) >= _MAX_CONNECTIONS:
                ((busiest, _),) = Counter(self._clients.values()).most_common(1)
                oldest = next(each for each, host in self._clients.items() if host == busiest)
                del self._clients[oldest]
                with contextlib.suppress(OSError):
                    oldest.shutdown(socket.SHUT_RDWR)  # which ends its thread
            self._clients[request] = client_address[0]
        super().process_request(request, client_address)

    def finish_request(self, request: Any, client_address: Any) -> None:
        try:
            with contextlib.suppress(OSError):  # a browser that has gone
                super().finish_request(request, client_address)
        finally:
            with self._lock:
                self._clients.pop(request, None)


class _Handler(BaseHTTPRequestHandler):
    server: _Server
    timeout = 30.0  # s after which a browser that has stalled is dropped

    def do_GET(self) -> None:
        path = self.path.partition("?")[0]
        host = self.headers.get("Host", "").rsplit(":", 1)[0]
        if self.server.is_local and host not in ("localhost", self.server.server_address[0]):
            # Another site could otherwise read the flight, by pointing its own name at loopback.
            self.send_error(HTTPStatus.FORBIDDEN, "Open this page as localhost")
        elif path == "/":
            self._answer("text/html; charset=utf-8", self.server.page)
        elif path == "/flight.json":
            self.server.last_asked = time.monotonic()
            self._answer("application/json", self.server.board.to_json())
        elif path == "/report.html" and self.server.board.report_page:
            self._answer("text/html; charset=utf-8", self.server.board.report_page)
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
            if board.report_page and time.monotonic() - server.last_asked < _LINGER:
                time.sleep(_LINGER)
        finally:
            server.shutdown()
