"""What a physics engine must offer for an aircraft to be simulated in it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, Protocol

import numpy as np

from l2f_ros.core.errors import InputError
from l2f_ros.core.signals import Array
from l2f_ros.scenario import Scenario
from l2f_ros.simulator.wind_tunnel import Condition


class EngineError(InputError):
    """A physics engine in another process has stopped, or never began."""


class Body(Protocol):
    """An airframe in the air. Servos, sensors and failures are the same for every engine."""

    wind: tuple[float, float]
    """The steady wind, north and east, in m/s."""

    def trim(self, airspeed: float, altitude: float) -> tuple[list[float], float]:
        """Start in steady flight over the origin, heading north.

        Returns the deflections and the throttle that hold it.
        """

    def throw(self, condition: Condition) -> None:
        """Start in this motion through the air instead, with the controls at their trim."""

    def fly(
        self,
        steps: range,
        deflections: Sequence[Sequence[float]],
        throttle: float,
        shake: Callable[[Sequence[float]], None] | None,
    ) -> None:
        """Take steps within one frame. `deflections` has each surface's angle at each step.

        `shake` is given the angular acceleration after each step.
        """

    def motion(self, time: float) -> tuple[list[float], float]:
        """The true values in the order of `sensors.ERRORS`, and the air density."""

    def angular_acceleration(self) -> list[float]:
        """The rates of change of p, q and r."""

    def airspeed(self) -> float:
        """The true airspeed."""

    def thrust_area(self) -> float:
        """Thrust over dynamic pressure, in m^2."""

    def linearise(self) -> dict[str, Any]:
        """The truth at the trim point: at least `derivatives` and `trim`."""

    def mass_matrix(self) -> Array:
        """Mass and inertia about the centre of gravity in body axes, shape (6, 6)."""

    def close(self) -> None:
        """Release what the engine holds."""


def open_body(scenario: Scenario, weather: np.random.Generator) -> Body:
    """The scenario's plant, in the engine that `vehicle.backend` names."""
    if scenario.vehicle.backend == "gazebo":
        from l2f_ros.simulator.gazebo.body import GazeboBody

        return GazeboBody(scenario, weather)
    from l2f_ros.simulator.jsbsim.airframes import open_airframe
    from l2f_ros.simulator.jsbsim.body import JsbsimBody

    return JsbsimBody(open_airframe(scenario), scenario.plant.weather, weather)
