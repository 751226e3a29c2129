"""Gazebo's server in a child process, stepped in lockstep. Axes here are those of flight."""

from __future__ import annotations

import contextlib
import os
import re
import signal
import subprocess
import tempfile
import uuid
import weakref
from collections.abc import Sequence
from multiprocessing import Pipe
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from l2f_ros.core.frames import (
    attitude_to_enu,
    enu_to_attitude,
    swap_body,
    swap_world,
)
from l2f_ros.core.output import printable
from l2f_ros.core.signals import Vector3
from l2f_ros.simulator.body import EngineError
from l2f_ros.simulator.gazebo.install import find_gazebo
from l2f_ros.simulator.gazebo.model_file import ModelFile
from l2f_ros.simulator.gazebo.world import write_world

TIMEOUT = 30.0
"""The silence after which the server counts as hung, s."""

_ZERO = (0.0, 0.0, 0.0)
_COLOUR = re.compile(r"\x1b\[[0-9;]*m")
_ERROR = re.compile(r"^(?:\[Err\]|Error) \[[^\]]*\] (.*)", re.MULTILINE)
_LONGEST_LOG = 100_000  # bytes that are read


class Step(NamedTuple):
    """What acts in one step, beside Gazebo's gravity and aerodynamics."""

    angles: Sequence[float]  # of the model's driven joints
    force: Vector3  # in body axes, through the centre of gravity
    moment: Vector3
    push: Vector3 = _ZERO  # a further force, north-east-down
    place: tuple[Vector3, Vector3] | None = None  # a position and an attitude to jump to first


class Motion(NamedTuple):
    """Of the centre of gravity, in Gazebo's world."""

    position: Vector3
    velocity: Vector3
    rates: Vector3
    attitude: Vector3


class Server:
    """One aircraft in an empty world with a steady wind. It ends with this process."""

    def __init__(self, model: ModelFile, wind: tuple[float, float], *, gui: bool = False) -> None:
        gazebo = find_gazebo(gui=gui)
        self._source = model.source
        self._connection, far_end = Pipe()
        self._log = tempfile.TemporaryFile()  # noqa: SIM115, for `close` closes it
        environment = gazebo.environment() | {
            "GZ_PARTITION": f"l2f-{uuid.uuid4().hex}",
            "GZ_SIM_RESOURCE_PATH": model.resource_path,
        }
        plugin = str(Path(__file__).with_name("plugin.py"))
        with far_end:
            self.process = subprocess.Popen(
                [gazebo.python, "-s", plugin, str(far_end.fileno())],
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=self._log,
                stderr=self._log,
                pass_fds=[far_end.fileno()],
                start_new_session=True,  # Ctrl-C ends the flight, which then ends the server
            )
        self.close = weakref.finalize(self, _stop, self.process, self._connection, self._log)
        """End the server and its window."""
        try:
            self._load(model, wind, gui)
        except BaseException:
            self.close()
            raise

    def run(self, steps: Sequence[Step]) -> list[Motion]:
        """The motion after each step."""
        request = [
            (
                angles,
                swap_body(force),
                swap_body(moment),
                swap_world(push),
                place and (*swap_world(place[0]), *attitude_to_enu(place[1])),
            )
            for angles, force, moment, push, place in steps
        ]
        return [_motion(numbers) for numbers in self._ask(request, "Gazebo's server stopped")]

    def _load(self, model: ModelFile, wind: tuple[float, float], gui: bool) -> None:
        failure = "Gazebo could not load it"
        with tempfile.TemporaryDirectory(prefix="l2f-") as folder:
            world = write_world(Path(folder), model, wind, gui=gui)
            parts = {"joints": model.joints, "rotors": [motor.link for motor in model.motors]}
            facts = self._ask({"world": str(world), "gui": gui, **parts}, failure)
            self.start = _motion(self._ask(None, failure)[-1])
        if errors := self._errors():  # a system that cannot work says so, and then does nothing
            raise EngineError(self._source, "", f"{failure}: {errors}")
        flip = np.diag(swap_body((1.0, 1.0, 1.0)))
        self.mass_matrix = facts["mass"] * np.eye(6)
        self.mass_matrix[3:, 3:] = flip @ facts["inertia"] @ flip
        self.rotor_arms = np.reshape(facts["rotor_arms"], (-1, 3)) @ flip
        self.rotor_axes = np.reshape(facts["rotor_axes"], (-1, 3)) @ flip

    def _ask(self, request: Any, failure: str) -> Any:
        try:
            if request is not None:
                self._connection.send(request)
            if self._connection.poll(TIMEOUT):
                return self._connection.recv()
            cause = f"it did not answer for {TIMEOUT:g} s"
        except (EOFError, OSError):
            cause = self._errors() or "its process died"
        raise EngineError(self._source, "", f"{failure}: {cause}")

    def _errors(self) -> str:
        """Gazebo's first complaints, or else the last line of a crash."""
        data = os.pread(self._log.fileno(), _LONGEST_LOG, 0)
        log = _COLOUR.sub("", data.decode(errors="replace"))
        found = list(dict.fromkeys(_ERROR.findall(log)))[:2]
        if not found and ("Traceback" in log or "Assertion" in log):
            found = log.strip().splitlines()[-1:]
        return printable(" ".join(re.sub(r"Error Code \d+: |\S*Msg: ", "", e) for e in found))[:500]


def _motion(numbers: Any) -> Motion:
    position, velocity = swap_world(numbers[:3]), swap_world(numbers[3:6])
    return Motion(position, velocity, swap_body(numbers[6:9]), enu_to_attitude(numbers[9:]))


def _stop(process: subprocess.Popen[bytes], connection: Any, log: IO[bytes]) -> None:
    """The server holds nothing to save. Its id stays ours until it has been waited for."""
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.killpg(process.pid, signal.SIGKILL)
    process.wait()
    connection.close()
    log.close()
