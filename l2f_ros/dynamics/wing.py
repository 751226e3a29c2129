"""What the aircraft file alone says of the wing."""

from __future__ import annotations

import math

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.signals import GRAVITY

MAX_LIFT_COEFFICIENT = 2.5  # below the speed at which this holds the weight, nothing flies


def lift_slope(aircraft: Aircraft) -> float:
    """Helmbold's 2 pi A / (2 + sqrt(A^2 + 4)) per rad, and a tenth more for body and tail."""
    aspect = aircraft.span**2 / aircraft.wing_area
    return 1.1 * math.tau * aspect / (2 + math.hypot(aspect, 2))


def slowest_flight(aircraft: Aircraft, density: float) -> float:
    """An airspeed below which this wing cannot carry the aircraft, m/s."""
    loading = aircraft.mass * GRAVITY / aircraft.wing_area
    return math.sqrt(2 * loading / (density * MAX_LIFT_COEFFICIENT))
