"""The interface that a vehicle back end implements, and the bridge that wraps one."""

from __future__ import annotations

import importlib
from collections.abc import Callable
from dataclasses import dataclass
from importlib.metadata import entry_points
from typing import Any, Protocol

from l2f_ros.core.errors import InputError
from l2f_ros.core.signals import Actuators, Outcome, Pilot, State, Truth
from l2f_ros.estimation.estimator import StateEstimator
from l2f_ros.scenario import Scenario

ENTRY_POINT_GROUP = "l2f_ros.vehicles"
_BUILT_IN = {
    "jsbsim": "l2f_ros.vehicles.jsbsim.vehicle:SimulatedVehicle",
    "px4": "l2f_ros.vehicles.px4.vehicle:Px4Vehicle",
    "ardupilot": "l2f_ros.vehicles._ardupilot.vehicle:ArduPilotVehicle",
}


@dataclass(slots=True)
class Reading:
    """One frame from a vehicle. An outcome ends the flight."""

    state: State
    pilot: Pilot | None = None
    truth: Truth | None = None
    outcome: Outcome | None = None


class Vehicle(Protocol):
    """A back end. It is built as `factory(scenario, node)`; `node` is None in-process."""

    simulated: bool
    """True if time stands still between calls to `read`, so that it can fly in lockstep."""

    def read(self, frame: int) -> Reading | None:
        """The vehicle at this frame, or None while it has no fresh state."""

    def command(self, actuators: Actuators) -> None:
        """Send a command on, as soon as it arrives."""

    def hand_back(self, reason: str) -> None:
        """Give up control, because commands or state have stopped."""

    def describe(self) -> dict[str, Any]:
        """Facts for the bag and the scoring, as JSON. No component sees them."""

    def close(self) -> None:
        """Release the vehicle."""


def open_vehicle(scenario: Scenario, node: Any = None) -> Vehicle:
    """Build the back end that `vehicle.backend` names."""
    name = scenario.vehicle.backend
    factory: Callable[[Scenario, Any], Vehicle]
    if name in _BUILT_IN:
        module, attribute = _BUILT_IN[name].split(":")
        factory = getattr(importlib.import_module(module), attribute)
    else:
        plugins = {entry.name: entry for entry in entry_points(group=ENTRY_POINT_GROUP)}
        if name not in plugins:
            known = ", ".join(sorted({*_BUILT_IN, *plugins}))
            raise InputError(scenario.name, "vehicle.backend", f"'{name}' is not one of {known}")
        factory = plugins[name].load()
    vehicle: Vehicle = factory(scenario, node)
    return vehicle


class Bridge:
    """A back end with the state estimator behind it: the vehicle as the components see it."""

    def __init__(self, scenario: Scenario, node: Any = None) -> None:
        self.vehicle = open_vehicle(scenario, node)
        self._estimator = StateEstimator(scenario.aircraft, scenario.estimator)
        self._actuators: Actuators | None = None

    def read(self, frame: int) -> Reading | None:
        """The next reading, with its state screened and completed."""
        reading = self.vehicle.read(frame)
        if reading is not None:
            reading.state = self._estimator.step(reading.state, self._actuators)
        return reading

    def command(self, actuators: Actuators) -> None:
        """Pass a command to the vehicle, and keep it for the servo model."""
        self.vehicle.command(actuators)
        self._actuators = actuators
