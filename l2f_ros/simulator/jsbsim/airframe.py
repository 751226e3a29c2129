"""The interface between the simulated vehicle and one kind of JSBSim model."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Protocol


class Airframe(Protocol):
    """A loaded JSBSim model with its controls. Angles follow the aircraft file's effectors."""

    fdm: Any
    """The jsbsim.FGFDMExec, with a step of `timing.STEP`."""

    def trim(self, airspeed: float, altitude: float) -> tuple[list[float], float]:
        """Start in steady flight in still air, over the origin, heading north.

        Returns the deflections and the throttle that hold it.
        """

    def actuate(self, deflections: Sequence[float], throttle: float, time: float) -> None:
        """Set the servos' positions, and work any hidden loop, before one JSBSim step."""

    def deflections(self) -> list[float]:
        """Where the surfaces really are."""

    def linearise(self) -> dict[str, Any]:
        """The truth at the trim point, taken from a separate instance of the model.

        It holds at least {"derivatives": {"Cm": {"alpha": -0.5, ...}, ...}}.
        """
