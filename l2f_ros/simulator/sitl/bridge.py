"""The lockstep between the plant and a SITL, whichever protocol that speaks."""

from __future__ import annotations

import socket
import time
from abc import ABC, abstractmethod
from collections.abc import Mapping
from pathlib import Path
from typing import ClassVar

from l2f_ros.core.errors import InputError
from l2f_ros.simulator.raw_sensors import RawSample
from l2f_ros.simulator.sitl.plant import LaunchedPlant, Outputs, SitlEndedError
from l2f_ros.simulator.timing import STEP

LOOPBACK = "127.0.0.1"


class Bridge(ABC):
    """Holds a port on loopback until it is closed. A subclass speaks one autopilot's protocol."""

    name: ClassVar[str]
    usual_port: ClassVar[int]
    kind: ClassVar[socket.SocketKind]
    file_name: ClassVar[str]
    """Of what `write_parameters` writes."""

    patience = 30.0
    """The silence after which the SITL counts as gone, s."""

    def __init__(self, plant: LaunchedPlant, port: int | None = None) -> None:
        """Port 0 is any free one."""
        self.plant = plant
        self.speed = 1.0
        """The most simulated seconds in a real one. 0 sets no limit."""
        self.outputs = Outputs([0.0] * len(plant.servos), 0.0)
        self._due = 0.0
        self.endpoint = socket.socket(socket.AF_INET, self.kind)
        port = self.usual_port if port is None else port
        try:
            self._bind(port)
        except OSError as error:
            self.endpoint.close()
            cause = f"cannot be opened: {error.strerror}; stop what holds it, or choose a --port"
            raise InputError(f"{LOOPBACK}:{port}", "", cause) from None
        self.port: int = self.endpoint.getsockname()[1]

    def close(self) -> None:
        """Release the port."""
        self.endpoint.close()

    def connect(self, timeout: float | None = None) -> None:
        """Wait for the SITL."""
        self.endpoint.settimeout(timeout)
        try:
            self._accept()
        except TimeoutError:
            raise SitlEndedError(f"{self.name} did not connect in {timeout:g} s") from None

    def step(self) -> RawSample:
        """Fly one step, send the sensors, and wait for the autopilot's answer."""
        sample = self.plant.step(self.outputs)
        if self.speed:
            now = time.monotonic()
            self._due = max(self._due + STEP / self.speed, now)  # lost time is not made up
            time.sleep(self._due - now)
        try:
            self.outputs = self._exchange(sample)
        except TimeoutError:
            cause = f"{self.name} has not answered for {self.patience:g} s; has it stopped?"
            raise SitlEndedError(cause) from None
        except ConnectionError:
            raise SitlEndedError(f"{self.name} closed the connection") from None
        return sample

    @abstractmethod
    def parameters(self) -> dict[str, float]:
        """What the autopilot must be told of the airframe. Its gains stay at their defaults."""

    @abstractmethod
    def write_parameters(self, path: Path, values: Mapping[str, float]) -> None:
        """Save a new file that the SITL reads as it starts."""

    @abstractmethod
    def advice(self, path: Path) -> str:
        """How to start the SITL with that file."""

    def _bind(self, port: int) -> None:
        self.endpoint.bind((LOOPBACK, port))

    @abstractmethod
    def _accept(self) -> None:
        """Wait for the first sign of the SITL."""

    @abstractmethod
    def _exchange(self, sample: RawSample) -> Outputs:
        """TimeoutError after a silence of `patience`."""
