"""One flight of a SITL on our plant, seen from the ground station and the pilot's sticks."""

from __future__ import annotations

import shutil
import subprocess
import tempfile
from abc import abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

from benchmarks.sitl.ground import GroundStation
from l2f_ros.autopilots.mavlink.parameters import ParameterReader
from l2f_ros.core.signals import Array
from l2f_ros.simulator.sitl.bridge import Bridge
from l2f_ros.simulator.sitl.plant import LaunchedPlant

CLIMB = 40  # m above the catapult
_STEPS_PER_TICK = 4


class Sticks(NamedTuple):
    """What the pilot asks for: degrees from level flight, and a share of the throttle."""

    roll: float = 0.0
    pitch: float = 0.0
    throttle: float = 0.0


class Station(GroundStation):
    """Steps the plant itself. A subclass knows one autopilot."""

    log_name: ClassVar[str]
    tuned_name: ClassVar[str]
    settled: ClassVar[float]
    """The time after the launch at which the aircraft is on its circle."""
    input_parameters: ClassVar[dict[str, float]]
    """What a user sets for the flight with test inputs."""

    bridge: Bridge

    def __init__(self, program: Path, plant: LaunchedPlant, folder: Path) -> None:
        super().__init__(folder)
        self.program, self.plant = program, plant
        self.sticks = Sticks()
        self.motion: list[tuple[float, ...]] = []
        """At 50 Hz: the time of flight, and the true airspeed, attitude, rates and height."""

    @property
    def time(self) -> float:
        return self.plant.time

    @contextmanager
    def flying(self, parameters: Mapping[str, float], keep_log: bool = False) -> Iterator[None]:
        """Start a fresh SITL with these parameters, and fly it to its circle."""
        with ExitStack() as stack:
            self.home = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="l2f-sitl-")))
            self.bridge = stack.enter_context(closing(self.open_bridge()))
            self.bridge.speed = 0
            values = self.bridge.parameters() | self.setup() | dict(parameters)
            self.bridge.write_parameters(self.folder / self.bridge.file_name, values)
            self.connect(stack)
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
        self.listen()

    def fly_to(self, flown: float) -> None:
        """Until this time after the launch."""
        while self.plant.flown < flown:
            self.tick()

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
