"""The interface that a vehicle back end implements, and the bridge that wraps one."""

from __future__ import annotations

import importlib
from collections.abc import Callable
from dataclasses import dataclass
from importlib.metadata import entry_points
from typing import Any, Protocol

from l2f_ros.core.errors import InputError
from l2f_ros.core.signals import Actuators, Mode, Outcome, Pilot, State, Truth
from l2f_ros.estimation.estimator import StateEstimator
from l2f_ros.scenario import Scenario
from l2f_ros.wiring.finish_line import FinishLine, leads_to_control
from l2f_ros.wiring.stages import catch_up

ENTRY_POINT_GROUP = "l2f_ros.vehicles"
AUTOPILOTS = {"px4": "PX4", "ardupilot": "ArduPlane"}
_BUILT_IN = {
    "jsbsim": "l2f_ros.simulator.vehicle:SimulatedVehicle",
    "gazebo": "l2f_ros.simulator.vehicle:SimulatedVehicle",
    "px4": "l2f_ros.autopilots.px4.vehicle:Px4Vehicle",
    "ardupilot": "l2f_ros.autopilots.ardupilot.vehicle:ArduPilotVehicle",
}


@dataclass(slots=True)
class Reading:
    """One frame from a vehicle. An outcome ends the flight."""

    state: State
    pilot: Pilot | None = None
    truth: Truth | None = None
    outcome: Outcome | None = None


class Vehicle(Protocol):
    """A back end. It is built as `factory(scenario, node)`; `node` is None in-process.

    The bridge ends the flight on its laps or its time, and a simulation on a hand-back. A back
    end that does all this itself, perhaps to land first, sets `ends_flight = True`.
    """

    simulated: bool
    """True if time stands still between calls to `read`, so that it can fly in lockstep."""

    def read(self, frame: int) -> Reading | None:
        """The vehicle at this frame, or None while it has no fresh state."""

    def command(self, actuators: Actuators) -> None:
        """Send a command on, as soon as it arrives."""

    def hand_back(self, reason: str) -> None:
        """Give up control, because the supervisor has, or commands or state have stopped."""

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


def _build_estimator(scenario: Scenario) -> Any:
    if not scenario.methods.estimator:
        return StateEstimator(scenario.aircraft, scenario.estimator)
    from l2f_ros.wiring.methods.parts import build_part

    return build_part(scenario, "estimator")


class Bridge:
    """A back end with the state estimator behind it: the vehicle as the components see it."""

    def __init__(
        self,
        scenario: Scenario,
        node: Any = None,
        vehicle: Vehicle | None = None,
        estimator: Any = None,
    ) -> None:
        self._estimator = _build_estimator(scenario) if estimator is None else estimator
        self.vehicle = open_vehicle(scenario, node) if vehicle is None else vehicle
        lands_itself = vehicle is None and scenario.vehicle.backend in AUTOPILOTS
        self._finish: FinishLine | None = None
        if not getattr(self.vehicle, "ends_flight", lands_itself):
            self._finish = FinishLine(scenario, simulated=self.vehicle.simulated)
        self._scenario = scenario
        self._handed_back = ""
        self._actuators: Actuators | None = None

    def read(self, frame: int) -> Reading | None:
        """The next reading, with its state screened and completed."""
        reading = self.vehicle.read(frame)
        if reading is not None:
            reading.state = self._estimator.step(reading.state, self._actuators)
            if self._finish is not None:
                reading.outcome = reading.outcome or self._judge(self._finish, reading)
        return reading

    def command(self, actuators: Actuators) -> None:
        """Pass a command to the vehicle, and keep it for the servo model."""
        self.vehicle.command(actuators)
        self._actuators = actuators
        if not actuators.reason:
            self._handed_back = ""
        elif self._finish is not None and not self._handed_back:
            self.hand_back(actuators.reason)

    def catch_up(self) -> None:
        """Do the estimator's slow work, which the state did not wait for."""
        catch_up(self._estimator)

    def hand_back(self, reason: str) -> None:
        """Tell the vehicle that Learn-to-Fly no longer flies it."""
        self._handed_back = reason
        self.vehicle.hand_back(reason)

    def change_course(self, scenario: Scenario) -> None:
        """Have the laps counted along a course that was set in flight."""
        for counter in (self._finish, self.vehicle):
            if change := getattr(counter, "change_course", None):
                change(scenario)

    def _judge(self, finish: FinishLine, reading: Reading) -> Outcome | None:
        """Laps count from the start in Observe and Excite, and else from the first engagement."""
        scenario, simulated = self._scenario, self.vehicle.simulated
        own_autopilot = scenario.supervisor.mode in ("observe", "excite")
        only_learns = own_autopilot and not leads_to_control(scenario)
        engaged = self._actuators is not None and self._actuators.mode == Mode.AUTONOMOUS
        outcome = finish.judge(reading.truth or reading.state, counting=only_learns or engaged)
        if self._handed_back and not only_learns:
            if outcome or (simulated and scenario.plant.end_on_hand_back):
                return Outcome("handed back", self._handed_back, finish.laps)
        elif outcome and not simulated:
            self.hand_back("the flight is over")
        return outcome
