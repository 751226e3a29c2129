"""A condition in which an airframe is held, and the table of its derivatives there."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from l2f_ros.core.signals import COEFFICIENTS, MOTION_VARIABLES, Array, Vector3

ALPHA_RANGE = (-0.2, 0.45)
"""Where a trim is looked for."""
MAX_SIDESLIP = 0.2
MAX_BANK = 0.1
"""Where the fin makes nearly all of the side force, only a gross sideslip cancels the rudder's.
A trim that may bank takes a little of each instead."""
MAX_UNBALANCE = 0.05
"""What a start may be off by, in g, which is less than a light gust."""


@dataclass(frozen=True, slots=True)
class Condition:
    """A motion through still air, heading north over the origin."""

    airspeed: float
    altitude: float
    alpha: float = 0.0
    beta: float = 0.0
    pitch: float = 0.0
    roll: float = 0.0
    rates: Vector3 = (0.0, 0.0, 0.0)
    commands: tuple[float, ...] = ()  # in the rig's own unit, one for each surface
    throttle: float = 0.0

    def describe(self, effectors: Sequence[str], deflections: Sequence[float]) -> dict[str, Any]:
        """As a trim, for the truth of a flight."""
        return {
            "airspeed": self.airspeed,
            "alpha": self.alpha,
            "flight_path": self.pitch - self.alpha,
            "throttle": self.throttle,
            "deflections": dict(zip(effectors, deflections, strict=True)),
        }


def describe_derivatives(derivatives: Array, effectors: Sequence[str]) -> dict[str, Any]:
    """The table of the truth by coefficient and variable, and the static margin in chords."""
    variables = (*MOTION_VARIABLES, *effectors)
    table = {
        coefficient: dict(zip(variables, row, strict=True))
        for coefficient, row in zip(COEFFICIENTS, derivatives.tolist(), strict=True)
    }
    margin = table["Cm"]["alpha"] / (table["CZ"]["alpha"] or math.inf)
    return {"derivatives": table, "static_margin": margin}
