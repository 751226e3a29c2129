"""Flying the graph without `ros2 launch`: its nodes as child processes."""

from __future__ import annotations

import json
import math
import os
import select
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from l2f_ros.core.errors import InputError
from l2f_ros.core.signals import NO_FRAME, Outcome
from l2f_ros.ros.description import describe_graph, ros_available
from l2f_ros.ros.interfaces import BuildError, require_interfaces
from l2f_ros.ros.lifetime import NEWS_VARIABLE, PARENT_VARIABLE
from l2f_ros.ros.network import local_environment, private_domain
from l2f_ros.ros.processes import Process, assign_processes
from l2f_ros.scenario import Scenario
from l2f_ros.wiring.finish_line import LONGEST_SILENCE, fell_silent
from l2f_ros.wiring.vehicle import AUTOPILOTS

__all__ = ["Graph", "fly_graph", "ros_available"]

Progress = Callable[[int, int], None]
"""Is called with the frame and the laps."""

_START_TIME = 180.0  # s
_STOP_TIME = 6.0  # s, after which a node is killed: on a busy machine, an exit can take over 3
_RECORDER_STOP_TIME = 15.0  # s


def fly_graph(
    scenario: Scenario,
    bag_dir: Path,
    realtime: bool = False,
    progress: Progress | None = None,
    *,
    composed: bool = True,
    started: Callable[[int], None] | None = None,
    domain: int | None = None,
) -> Outcome:
    """Fly and record a scenario. However that ends, the bag is closed and no process is left.

    `started` is called with the flight's domain. An autopilot is flown only on the `domain` that
    `sitl.attached` gives.
    """
    if (backend := scenario.vehicle.backend) in AUTOPILOTS and domain is None:
        cause = f"{backend} is flown by l2f fly, or by a launch file"
        raise InputError(scenario.name, "vehicle.backend", cause)
    options = {"lockstep": not realtime, "bag": bag_dir}
    is_new = not bag_dir.exists()
    graph = Graph(scenario, domain=domain, composed=composed, **options)
    try:
        with graph:
            graph.start()
            if started is not None:
                started(graph.domain)
            if realtime:
                advice = f"To watch or command this flight: ROS_DOMAIN_ID={graph.domain}"
                print(advice, file=sys.stderr)
            return graph.wait(progress)
    except InputError:
        if is_new and graph.frame == NO_FRAME:  # it holds no flight, and would block a retry
            shutil.rmtree(bag_dir, ignore_errors=True)
        raise


class Graph:
    """The processes of one flight, on loopback and by default in a domain of their own.

    `options` are those of `describe_graph`. `nodes` may be changed before they are started.
    Each node has a process of its own name, or if `composed` there are three: `vehicle`, `control`
    and `background`.
    """

    def __init__(
        self,
        scenario: Scenario,
        *,
        domain: int | None = None,
        composed: bool = False,
        **options: Any,
    ) -> None:
        try:
            require_interfaces()
        except BuildError as error:
            raise InputError("ROS 2", "", f"{error}\n--in-process flies without ROS") from None
        with ExitStack() as stack:
            self._folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="l2f-")))
            described = describe_graph(scenario, self._folder, **options)
            if domain is None:
                claim = private_domain()
                stack.callback(claim.release)
                domain = claim.number
            self._news, self._news_end = os.pipe()
            stack.callback(os.close, self._news)
            stack.callback(os.close, self._news_end)
            self._resources = stack.pop_all()
        self.domain = domain
        self.nodes = {node.name: node for node in described}
        self._composed = composed
        self.processes: dict[str, subprocess.Popen[bytes]] = {}
        self.frame, self.laps = NO_FRAME, 0
        self.outcome: Outcome | None = None
        self.statistics: dict[str, str] = {}
        """The values of the vehicle node's diagnostics at the end of the flight."""
        self._unread = b""
        self._longest_silence = (
            LONGEST_SILENCE if scenario.vehicle.backend in AUTOPILOTS else math.inf
        )

    def __enter__(self) -> Graph:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def start(self, *names: str) -> None:
        """Start the named processes, again if need be, or with no names all of them."""
        environment = local_environment() | {
            "ROS_DOMAIN_ID": str(self.domain),
            PARENT_VARIABLE: str(os.getpid()),
            NEWS_VARIABLE: str(self._news_end),
        }
        # Set by the ROS wheels, perhaps of another environment. Each node finds its own libraries.
        environment.pop("_ROS_WHEELS_BOOTSTRAP_COMPLETE", None)
        planned = assign_processes(self.nodes.values(), composed=self._composed)
        for name in names or planned:
            self.processes[name] = subprocess.Popen(
                self._command(planned[name]),
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                pass_fds=[self._news_end],
                start_new_session=True,  # Ctrl-C reaches us alone, and we end them in order
            )

    def _command(self, process: Process) -> list[str]:
        file = process.write_parameters(self._folder)
        rules = [("__ns", process.nodes[0].namespace), *process.remappings]
        remappings = [part for old, new in rules for part in ("-r", f"{old}:={new}")]
        ros = ["--ros-args", "--disable-external-lib-logs", "--params-file", str(file)]
        return [*process.command, *ros, *remappings]

    def poll(self, timeout: float = 0.0) -> None:
        """Bring `frame`, `laps` and `outcome` up to date. Raises what a node refused."""
        while select.select([self._news], [], [], timeout)[0]:
            *lines, self._unread = (self._unread + os.read(self._news, 65536)).split(b"\n")
            for news in map(json.loads, lines):
                if "error" in news:
                    raise InputError(*news["error"])
                self.frame, self.laps = news["frame"], max(news.get("laps", 0), self.laps)
                if "outcome" in news:
                    self.outcome, self.statistics = Outcome(**news["outcome"]), news["statistics"]
            timeout = 0.0

    def wait(self, progress: Progress | None = None) -> Outcome:
        """Wait for the end of the flight. It goes on without a node that dies, if it can."""
        deadline = time.monotonic() + _START_TIME
        frame, heard = self.frame, time.monotonic()
        while True:
            ended = {n: p.returncode for n, p in self.processes.items() if p.poll() is not None}
            self.poll(0.0 if "vehicle" in ended else 0.2)
            if self.outcome is not None:
                return self.outcome
            if self.frame != frame:
                frame, heard = self.frame, time.monotonic()
            if self.frame == NO_FRAME:
                for name, status in ended.items():
                    raise InputError(name, "", f"the node did not start: exit status {status}")
                if time.monotonic() > deadline:
                    cause = f"the nodes did not find each other in {_START_TIME:.0f} s"
                    raise InputError("ROS 2", "", f"{cause}; is loopback UDP blocked?")
            elif "vehicle" in ended:
                return Outcome("lost", f"the vehicle node ended with {ended['vehicle']}", self.laps)
            elif time.monotonic() - heard > self._longest_silence:
                return fell_silent(self.laps)
            elif progress is not None:
                progress(self.frame, self.laps)

    def close(self) -> None:
        """End the vehicle first and the recorder last, so that the bag holds all that was used."""
        processes = dict(self.processes)
        first = [processes.pop("vehicle")] if "vehicle" in processes else []
        last = [processes.pop(name) for name in ("recorder", "background") if name in processes]
        with self._resources, ExitStack() as stack:
            # Each of these runs even if a second Ctrl-C cuts the one before it short.
            stack.callback(_stop, last, _RECORDER_STOP_TIME)
            stack.callback(_stop, processes.values(), _STOP_TIME)
            stack.callback(_stop, first, _STOP_TIME)


def _stop(processes: Iterable[subprocess.Popen[bytes]], patience: float) -> None:
    running = list(processes)
    deadline = time.monotonic() + patience
    try:
        for process in running:
            process.terminate()
            process.send_signal(signal.SIGCONT)
        for process in running:
            try:
                process.wait(max(deadline - time.monotonic(), 0))
            except subprocess.TimeoutExpired:
                break
    finally:
        for process in running:
            process.kill()
            process.wait()
