"""Flying the graph without `ros2 launch`: its nodes as child processes."""

from __future__ import annotations

import json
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
from l2f_ros.core.interrupts import deferred_interrupts
from l2f_ros.core.output import writing
from l2f_ros.core.signals import FRAME_TIME, NO_FRAME, Outcome
from l2f_ros.ros.description import describe_graph, ros_available
from l2f_ros.ros.interfaces import BuildError, require_interfaces
from l2f_ros.ros.lifetime import NEWS_VARIABLE, PARENT_VARIABLE
from l2f_ros.ros.network import local_environment, private_domain
from l2f_ros.ros.processes import Process, assign_processes
from l2f_ros.ros.vigil import Vigil, is_stopped
from l2f_ros.scenario import Scenario
from l2f_ros.wiring.finish_line import LONGEST_SILENCE, fell_silent
from l2f_ros.wiring.vehicle import AUTOPILOTS

__all__ = ["Graph", "fly_graph", "ros_available"]

Progress = Callable[[int, int], None]
"""Is called with the frame and the laps."""

_START_TIME = 180.0  # s
_LONGEST_STANDSTILL = 60.0  # s without news of a frame, in real time
_HEARTBEAT_MARGIN = 1.5  # s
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
    namespace: str = "",
    warn: Callable[[str], None] | None = None,
) -> Outcome:
    """Fly and record a scenario. However that ends, the bag is closed and no process is left.

    `started` is called with the flight's domain. An autopilot is flown only on the `domain` that
    `sitl.attached` gives. `warn` is told of each process that the flight went on without.
    """
    if (backend := scenario.vehicle.backend) in AUTOPILOTS and domain is None:
        cause = f"{backend} is flown by l2f fly, or by a launch file"
        raise InputError(scenario.name, "vehicle.backend", cause)
    options = {"lockstep": not realtime, "bag": bag_dir, "namespace": namespace}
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
            outcome = graph.wait(progress)
            if warn is not None:
                for trouble in graph.troubles.values():
                    warn(trouble)
            return outcome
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
            with writing(self._folder):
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
        self.troubles: dict[str, str] = {}
        """By name, what `wait` saw go wrong with each process but the vehicle's."""
        self._unread = b""
        self._vigil = Vigil()
        self._realtime = not options["lockstep"]
        self._on_autopilot = scenario.vehicle.backend in AUTOPILOTS
        self._patience = LONGEST_SILENCE
        if scenario.vehicle.backend == "gazebo":  # whose silence the vehicle node reports itself
            from l2f_ros.simulator.gazebo.server import TIMEOUT

            self._patience += TIMEOUT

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
        with writing(self._folder):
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
                if "alive" in news:
                    self._vigil.hear(news["alive"])
                    continue
                self.frame, self.laps = news["frame"], max(news.get("laps", 0), self.laps)
                if "outcome" in news:
                    self.outcome, self.statistics = Outcome(**news["outcome"]), news["statistics"]
            timeout = 0.0

    def wait(self, progress: Progress | None = None) -> Outcome:
        """Wait for the end of the flight. It goes on without a node that fails, if it can."""
        vigil = self._vigil
        frame, moved = self.frame, vigil.now
        while True:
            vigil.tick(list(self.processes.values()))
            # A process may have spoken just before it ended, so its news is read afterwards.
            failed = self._failures()
            self.poll(0.0 if "vehicle" in failed else 0.2)
            if self.frame != frame:
                frame, moved = self.frame, vigil.now
            if frame == NO_FRAME and self.outcome is None:
                _check_start(failed, vigil.now - moved)
                continue
            if progress is not None:
                progress(frame, self.laps)
            outcome = self.outcome or self._loss(failed.get("vehicle", ""), vigil.now - moved)
            if outcome is not None:
                stopped = [name for name, process in self.processes.items() if is_stopped(process)]
                failed = dict.fromkeys(stopped, "was stopped") | failed
            for name in sorted(failed.keys() - self.troubles.keys() - {"vehicle"}):
                when = f"by {frame * FRAME_TIME:.1f} s into the flight"
                self.troubles[name] = f"the {name} process {failed[name]}, {when}"
            if outcome is not None:
                return outcome

    def _failures(self) -> dict[str, str]:
        found = {n: self._vigil.trouble(p, self._patience) for n, p in self.processes.items()}
        return {name: trouble for name, trouble in found.items() if trouble}

    def _loss(self, vehicle_trouble: str, still_for: float) -> Outcome | None:
        """The outcome of a flight that the vehicle node cannot end itself."""
        if vehicle_trouble:
            return Outcome("lost", f"the vehicle node {vehicle_trouble}", self.laps)
        # A node that hangs is silent a little later than its frames, and is the better explanation.
        if self._on_autopilot and still_for > LONGEST_SILENCE + _HEARTBEAT_MARGIN:
            return fell_silent(self.laps)
        if self._realtime and still_for > _LONGEST_STANDSTILL:  # lockstep waits for a slow method
            cause = f"the back end gave no state for {_LONGEST_STANDSTILL:.0f} s"
            return Outcome("lost", cause, self.laps)
        return None

    def close(self) -> None:
        """End the vehicle first and the recorder last, so that the bag holds all that was used."""
        processes = dict(self.processes)
        first = [processes.pop("vehicle")] if "vehicle" in processes else []
        last = [processes.pop(name) for name in ("recorder", "background") if name in processes]
        with deferred_interrupts(patience=1), self._resources, ExitStack() as stack:
            # Each of these runs even if a repeated Ctrl-C cuts the one before it short.
            stack.callback(_stop, last, _RECORDER_STOP_TIME)
            stack.callback(_stop, processes.values(), _STOP_TIME)
            stack.callback(_stop, first, _STOP_TIME)


def _check_start(failed: dict[str, str], waited: float) -> None:
    for name, trouble in failed.items():
        raise InputError(name, "", f"the node did not start: it {trouble}")
    if waited > _START_TIME:
        cause = f"the nodes did not find each other in {_START_TIME:.0f} s"
        raise InputError("ROS 2", "", f"{cause}; is loopback UDP blocked?")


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
