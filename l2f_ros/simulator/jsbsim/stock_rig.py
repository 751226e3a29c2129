"""The rig of any fixed-wing JSBSim model: finding its controls, and running its engines."""

from __future__ import annotations

import math
from bisect import bisect
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from l2f_ros.simulator.jsbsim.engine import getter, setter
from l2f_ros.simulator.jsbsim.propeller import OWN_THRUST
from l2f_ros.simulator.jsbsim.rig import BaseRig, standing_still
from l2f_ros.simulator.jsbsim.stock_export import effector_property
from l2f_ros.simulator.timing import STEP
from l2f_ros.simulator.wind_tunnel import Condition

ASSUMED_TRAVEL = 0.35
"""Radians for a normalised position of 1, where a model gives its surface no angle."""

_COMMANDS: list[float] = np.linspace(-1, 1, 41).tolist()
_SOAK_TIME = 6.0
# Models written for FlightGear may read its throttle lever, and its copy of the manifold pressure.
_THROTTLES = ("fcs/throttle-cmd-norm[{}]", "/controls/engines/engine[{}]/throttle")
_MANIFOLD_PRESSURE = ("propulsion/engine[{}]/map-inhg", "/engines/engine[{}]/mp-inhg")


class Surface:
    """One effector: the model's normalised command, and the position that results from it."""

    def __init__(self, fdm: Any, command: str, position: str, positions: Sequence[float]) -> None:
        """`positions` are those of the property `position` as the command goes from -1 to 1."""
        self.send = setter(fdm, command)
        self.property = position
        self._read = getter(fdm, position)
        self._scale = ASSUMED_TRAVEL if position.endswith("-norm") else 1.0
        self.sense = math.copysign(1, positions[-1] - positions[0])
        """1 if a positive command gives a positive deflection, else -1."""
        # Where the surface rests on a stop, the command nearest to the middle stands for all.
        pairs = sorted(zip(_COMMANDS, positions, strict=True), key=lambda pair: -abs(pair[0]))
        table = {round(angle * self._scale, 9): command for command, angle in pairs}
        self._angles = sorted(table)
        self._commands = [table[angle] for angle in self._angles]
        self.travel = self._angles[0], self._angles[-1]
        slope = (self._commands[-1] - self._commands[0]) / (self.travel[1] - self.travel[0])
        is_linear = all(abs(slope * angle - command) < 1e-7 for angle, command in table.items())
        self._per_radian = slope if is_linear and len(table) == len(_COMMANDS) else 0.0
        self.command_range = min(self._commands), max(self._commands)
        self.trims = True
        """False for a flap, which a trim leaves where it is."""

    def position(self) -> float:
        """Where the surface is, rad."""
        return self._read() * self._scale

    def command_for(self, deflection: float) -> float:
        """The normalised command that gives a deflection in steady flight."""
        if per_radian := self._per_radian:
            command = per_radian * deflection
            return -1.0 if command < -1 else 1.0 if command > 1 else command
        angles, commands = self._angles, self._commands
        upper = bisect(angles, deflection, 1, len(angles) - 1)
        share = (deflection - angles[upper - 1]) / (angles[upper] - angles[upper - 1])
        share = 0.0 if share < 0 else 1.0 if share > 1 else share
        return commands[upper - 1] + share * (commands[upper] - commands[upper - 1])


class Rig(BaseRig):
    """Its commands are JSBSim's normalised ones. Engines run, and the gear is up."""

    loads = "total"
    steps = 0.005, 0.01, 0.02

    def __init__(self, fdm: Any, source: str, airspeed: float, altitude: float) -> None:
        super().__init__(fdm, source)
        self.surfaces: list[Surface] = []
        self.most_bank = 0.0
        """What a trim may use against a side force."""
        engines = range(fdm.get_propulsion().get_num_engines())
        exists = fdm.get_property_manager().hasNode
        self._has_engines = bool(engines)
        self.powered = bool(engines) or (exists(OWN_THRUST) and exists(_THROTTLES[0].format(0)))
        levers = [lever.format(i) for lever in _THROTTLES for i in engines or range(self.powered)]
        self._throttles = [setter(fdm, lever) for lever in levers if exists(lever)]
        copies = [[name.format(index) for name in _MANIFOLD_PRESSURE] for index in engines]
        self._copies = [
            (getter(fdm, source), setter(fdm, target))
            for source, target in copies
            if exists(source) and exists(target)
        ]
        self._level = Condition(airspeed, altitude, throttle=0.5)
        # While trimming, actuators and flaps arrive at once, and no fuel is burnt.
        fdm.set_trim_status(True)
        fdm["gear/gear-cmd-norm"] = 0.0
        for index in engines:
            fdm[f"fcs/advance-cmd-norm[{index}]"] = 1.0
            fdm[f"fcs/mixture-cmd-norm[{index}]"] = 1.0
        self.place(self._level)
        # Not propulsion/set-running: its half-second steps stall constant-speed propellers.
        for index in engines:
            fdm.get_propulsion().get_engine(index).init_running()
        # Some propeller tables do not reach the advance ratio of a standing start in flight.
        for share in (0.02, 0.5):
            self.soak(replace(self._level, airspeed=share * airspeed), 2.0)

    def connect(self, name: str) -> Surface | None:
        """Sweep an effector's command, and add the surface that it moves, if any.

        The command is `fcs/<name>-cmd-norm`, unless the model is an export that has the effector.
        """
        exists = self.fdm.get_property_manager().hasNode
        command, *names = (effector_property(name, each) for each in ("cmd-norm", "pos-rad"))
        if not (is_exported := exists(command)):
            stem = name.replace("_", "-")
            command = f"fcs/{stem}-cmd-norm"
            names = [
                f"fcs/{side}{stem}-pos-{unit}"
                for unit in ("rad", "norm")
                for side in ("", "left-", "right-")
            ]
        if not exists(command):
            return None
        readers = {name: getter(self.fdm, name) for name in names if exists(name)}
        sweep: dict[str, list[float]] = {name: [] for name in readers}
        for value in _COMMANDS:
            self.fdm[command] = value
            self.place(self._level, passes=1)
            for position, read in readers.items():
                sweep[position].append(read())
        self.fdm[command] = 0.0
        for position, values in sweep.items():
            swings = values[0] * values[-1] < 0 and abs(values[-1] - values[0]) > 0.01
            if swings or (is_exported and values[0] != values[-1]):  # a flap moves one way only
                self.surfaces.append(Surface(self.fdm, command, position, values))
                return self.surfaces[-1]
        return None

    def set_throttle(self, throttle: float) -> None:
        """Set every engine's throttle, 0 to 1, for the next step."""
        for send in self._throttles:
            send(throttle)
        for read, write in self._copies:
            write(read())

    def set_controls(self, commands: Sequence[float], throttle: float) -> None:
        """Surfaces beyond the commands stay as they are."""
        for surface, command in zip(self.surfaces, commands, strict=False):
            surface.send(command)
        self.set_throttle(throttle)

    def deflections(self) -> list[float]:
        """Where the model's flight control system has put the surfaces."""
        return [surface.position() for surface in self.surfaces]

    def soak(self, condition: Condition, duration: float = _SOAK_TIME) -> None:
        """Hold a condition while time passes, so that engines and propellers settle."""
        fdm = self.fdm
        self.place(condition)
        if not self._has_engines:
            return
        with standing_still(fdm):
            for _ in range(round(duration / STEP)):
                self.set_throttle(condition.throttle)
                fdm.run()

    def release(self, condition: Condition) -> None:
        """Let the model fly on from a condition, at time zero, with its engines settled."""
        self.soak(condition)
        if self.fdm.get_property_manager().hasNode("propulsion/engine/itt-c"):
            # Placing a turboprop would restart it from idle, so only undo the Earth's turning.
            self.fdm["position/long-gc-rad"] = 0.0
        else:
            self.place(condition)
        self.fdm.set_trim_status(False)
        self.fdm.set_sim_time(0.0)
