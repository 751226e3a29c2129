"""One flight of a SITL on our plant, seen from the ground station and the pilot's sticks."""

from __future__ import annotations

import shutil
import subprocess
import tempfile
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

from l2f_ros.autopilots.mavlink.link import Link, mavlink
from l2f_ros.autopilots.mavlink.parameters import ParameterReader
from l2f_ros.core.signals import Array
from l2f_ros.scenario.mavlink import MavlinkSettings
from l2f_ros.simulator.sitl.bridge import Bridge
from l2f_ros.simulator.sitl.plant import LaunchedPlant

STATION_PORT = 14550
CLIMB = 40  # m above the catapult
_STEPS_PER_TICK, _TICKS_PER_BEAT = 4, 25
_HEARD = [
    getattr(mavlink, f"MAVLINK_MSG_ID_{name}")
    for name in ("STATUSTEXT", "PARAM_VALUE", "COMMAND_ACK")
]


class NotFlownError(Exception):
    """The autopilot did not do what it was asked. That says nothing of its gains."""


class Sticks(NamedTuple):
    """What the pilot asks for: degrees from level flight, and a share of the throttle."""

    roll: float = 0.0
    pitch: float = 0.0
    throttle: float = 0.0


class Station(ABC):
    """A subclass knows one autopilot. All waiting is in simulated time."""

    log_name: ClassVar[str]
    tuned_name: ClassVar[str]
    settled: ClassVar[float]
    """The time after the launch at which the aircraft is on its circle."""
    input_parameters: ClassVar[dict[str, float]]
    """What a user sets for the flight with test inputs."""

    bridge: Bridge
    system = 1

    def __init__(self, program: Path, plant: LaunchedPlant, folder: Path) -> None:
        self.program, self.plant, self.folder = program, plant, folder
        self.sticks = Sticks()
        self.texts: list[str] = []
        self.motion: list[tuple[float, ...]] = []
        """At 50 Hz: the time of flight, and the true airspeed, attitude, rates and height."""
        self.messages: list[Any] = []

    @contextmanager
    def flying(self, parameters: Mapping[str, float], keep_log: bool = False) -> Iterator[None]:
        """Start a fresh SITL with these parameters, and fly it to its circle."""
        with ExitStack() as stack:
            self.home = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="l2f-sitl-")))
            self.bridge = stack.enter_context(closing(self.open_bridge()))
            self.bridge.speed = 0
            values = self.bridge.parameters() | self.setup() | dict(parameters)
            self.bridge.write_parameters(self.folder / self.bridge.file_name, values)
            settings = MavlinkSettings(url=f"udpin:127.0.0.1:{STATION_PORT}", system=self.system)
            self.link = stack.enter_context(Link(settings, _HEARD))
            self._diary = stack.enter_context((self.folder / "messages.txt").open("w", buffering=1))
            console = stack.enter_context((self.folder / "console.txt").open("w"))
            command, environment = self.prepare(self.folder / self.bridge.file_name)
            streams = {"stdin": subprocess.DEVNULL, "stdout": console, "stderr": console}
            process = subprocess.Popen(command, cwd=self.home, env=environment, **streams)
            if keep_log:
                stack.callback(self._keep_log)
            stack.callback(self.end, process)
            self.bridge.connect(60)
            self.take_off()
            self.fly_to(self.settled)
            yield

    def tick(self) -> None:
        """Send the sticks, fly for 20 ms, and listen."""
        self.send_sticks()
        for _ in range(_STEPS_PER_TICK):
            self.sample = sample = self.bridge.step()
        truth = sample.truth
        motion = sample.true_airspeed, *truth.attitude[:2], *truth.rates, -truth.position[2]
        self.motion.append((self.plant.flown, *motion))
        if len(self.motion) % _TICKS_PER_BEAT == 0:
            self.link.mav.heartbeat_send(
                mavlink.MAV_TYPE_GCS, mavlink.MAV_AUTOPILOT_INVALID, 0, 0, 0
            )
        self.messages = self.link.receive()
        for message in self.messages:
            if message.get_type() == "STATUSTEXT":
                self.texts.append(message.text)
                print(f"{self.plant.time:.2f} {message.text}", file=self._diary)

    def fly_to(self, flown: float) -> None:
        """Until this time after the launch."""
        while self.plant.flown < flown:
            self.tick()

    def until(self, done: Callable[[], object], seconds: float) -> bool:
        """Whether it came true in that time."""
        end = self.plant.time + seconds
        while not done() and self.plant.time < end:
            self.tick()
        return bool(done())

    def insist(self, ask: Callable[[], object], done: Callable[[], object], what: str) -> None:
        """Ask every two seconds."""
        for _ in range(60):
            ask()
            if self.until(done, 2):
                return
        raise NotFlownError(f"it would not {what}; see {self.folder / 'messages.txt'}")

    def said(self, text: str) -> bool:
        """Whether the autopilot has sent a message that holds this."""
        return any(text in each for each in self.texts)

    def arm(self) -> None:
        """As soon as its own checks allow."""
        self.insist(
            lambda: self.link.command(mavlink.MAV_CMD_COMPONENT_ARM_DISARM, 1),
            lambda: self.link.heartbeat and self.link.heartbeat.base_mode & 128,
            "arm",
        )

    def read(self, names: Iterable[str]) -> dict[str, float]:
        """Those of these parameters that it has."""
        reader = ParameterReader(self.link, names)
        while not reader.done:
            self.tick()
            reader.step(self.messages)
        return reader.values

    def end(self, process: subprocess.Popen[bytes]) -> None:
        """Stop the SITL."""
        process.kill()
        process.wait()

    def find_log(self) -> Path | None:
        """The log of the flight."""
        logs = self.home.rglob(f"*{Path(self.log_name).suffix}")
        return max(logs, key=lambda log: log.stat().st_size, default=None)

    def _keep_log(self) -> None:
        if log := self.find_log():
            shutil.copy(log, self.folder / self.log_name)

    @abstractmethod
    def open_bridge(self) -> Bridge:
        """The plant's side of the simulator's port."""

    @abstractmethod
    def setup(self) -> dict[str, float]:
        """The parameters of every flight, beside the airframe's."""

    @abstractmethod
    def prepare(self, parameters: Path) -> tuple[list[str], dict[str, str] | None]:
        """Fill `home`. Returns the SITL's command and environment."""

    @abstractmethod
    def send_sticks(self) -> None:
        """As a radio would."""

    @abstractmethod
    def take_off(self) -> None:
        """Arm, climb, and begin to circle."""

    @abstractmethod
    def take_sticks(self) -> None:
        """Enter the mode in which the sticks set the attitude."""

    @abstractmethod
    def play_inputs(self) -> dict[str, Any]:
        """Returns their `seconds`, and how they `ended`."""

    @abstractmethod
    def autotune(self) -> dict[str, Any]:
        """Returns its `seconds`, how it `ended`, and the `gains` that it left."""

    @abstractmethod
    def attitude_errors(self, log: Path) -> Array:
        """Rows of time, and of its own roll and pitch less its own setpoints, in degrees."""
