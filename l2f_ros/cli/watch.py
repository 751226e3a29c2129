"""`l2f watch`: serve the live page of a graph that is running, or is about to."""

from __future__ import annotations

import argparse
import contextlib
import os
import time
from collections.abc import Iterator
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from l2f_ros.core.errors import InputError
from l2f_ros.core.output import printable
from l2f_ros.reports.live.board import Board
from l2f_ros.reports.live.server import DEFAULT_PORT, LOOPBACK, serving
from l2f_ros.ros import network
from l2f_ros.ros.description import absolute_namespace, ros_available
from l2f_ros.ros.interfaces import BuildError, require_interfaces
from l2f_ros.studies.flight import deferred_interrupts

_OPEN_BOARD: ContextVar[Board | None] = ContextVar("board", default=None)
_PERIOD = 0.5  # s


def add_page_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare where the live page is served."""
    add = parser.add_argument
    add("--host", default=LOOPBACK, metavar="ADDRESS", help="of the page (default: loopback)")
    add("--port", type=int, metavar="N", help=f"of the page (default: {DEFAULT_PORT}, or any)")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command line."""
    add = parser.add_argument
    add("--domain", metavar="N", help="default: ROS_DOMAIN_ID, or the flight on this computer")
    add("--namespace", metavar="NAME", help="the aircraft, if the domain has several")
    add_page_arguments(parser)
    parser.epilog = "It runs until Ctrl-C."


@contextlib.contextmanager
def open_page(args: argparse.Namespace) -> Iterator[Board]:
    """Serve a new board, and say where."""
    board = Board()
    with serving(board, args.host, args.port) as address:
        print(f"Live page: {address}", flush=True)
        token = _OPEN_BOARD.set(board)
        try:
            yield board
        finally:
            _OPEN_BOARD.reset(token)


def offer_report(path: Path, verdict: dict[str, Any]) -> None:
    """Lead the live page to a flight's report, if this command is serving one."""
    if (board := _OPEN_BOARD.get()) is not None:
        board.offer_report(path, verdict)


def run(args: argparse.Namespace) -> int:
    """Serve until interrupted."""
    if not ros_available():
        raise InputError("ROS 2", "", "is not installed; `l2f fly --watch` works without it")
    namespace = None if args.namespace is None else absolute_namespace(args.namespace).rstrip("/")
    domain = _domain(args.domain)
    try:
        require_interfaces()
    except BuildError as error:
        raise InputError("ROS 2", "", str(error)) from None
    from l2f_ros.reports.live.listener import listening

    print(f"Listening on ROS domain {domain}.")
    with (
        contextlib.suppress(KeyboardInterrupt),
        deferred_interrupts(patience=0),
        open_page(args) as board,
        listening(board, domain, namespace),
    ):
        _announce_endings(board)
    return 0


def _announce_endings(board: Board) -> None:
    said = None
    while True:
        time.sleep(_PERIOD)
        if (ending := board.ending()) and ending != said:
            why = f": {ending['reason']}" if ending["reason"] else ""
            print(printable(f"{ending['title']}{why}. Laps flown: {ending['laps']}."), flush=True)
        said = ending


def _domain(given: str | None) -> int:
    if given is not None:
        return network.parse_domain(given, "--domain")
    if text := os.environ.get("ROS_DOMAIN_ID"):
        return network.parse_domain(text, "ROS_DOMAIN_ID")
    found = network.marked_domains()
    if len(found) > 1:
        cause = f"flights are running on domains {', '.join(map(str, found))}: choose one"
        raise InputError("--domain", "", cause)
    return found[0] if found else 0
