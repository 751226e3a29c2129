"""Variables that depend on how the flow has been changing: its lag, and rotary gusts.

A gust reaches the tail after the wing, which to the aircraft is a rotation of the air. Left out,
that moment goes into the static stability: light turbulence moves E1's Cm_alpha by 0.16.
"""

from __future__ import annotations

import math

import numpy as np

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.signals import FRAME_TIME, Array

UNSTEADY_VARIABLES = ("alpha_dot", "q_gust", "r_gust")

_DOWNWASH_LAG = 1.3  # chords: half of a usual tail arm


def inertial_flow_rates(flow: Array, rates: Array, acceleration: Array) -> tuple[Array, Array]:
    """The rates of alpha and beta that the aircraft's own motion would give in still air.

    `flow` (n, 2) is alpha and beta, with beta small. `acceleration` (n, 3) includes gravity, and
    is divided by the airspeed.
    """
    cos, sin, beta = np.cos(flow[:, 0]), np.sin(flow[:, 0]), flow[:, 1]
    (p, q, r), (x, y, z) = rates.T, acceleration.T
    return (
        q - beta * (p * cos + r * sin) + z * cos - x * sin,
        p * sin - r * cos + y - beta * (x * cos + z * sin),
    )


def lag_distances(aircraft: Aircraft) -> tuple[float, float, float]:
    """How far the air travels in the lag of each of UNSTEADY_VARIABLES, m."""
    return _DOWNWASH_LAG * aircraft.chord, 4 * aircraft.span / math.pi, 3 * aircraft.span / math.pi


class FlowLags:
    """Three first-order lags, each as long as the air takes to travel a fixed distance.

    alpha_dot is the rate of alpha, lagged as downwash is. q_gust and r_gust are the parts of the
    rates of alpha and beta that are the air's doing, lagged over 4b/pi and 3b/pi as in
    MIL-F-8785C. They are scaled like q, q and r.
    """

    def __init__(self, aircraft: Aircraft) -> None:
        span, chord = aircraft.span, aircraft.chord
        self._distances = lag_distances(aircraft)
        self._halves = 0.5 * np.array([chord, chord, span])
        self.restart()

    def restart(self) -> None:
        """Forget the flow before a gap."""
        self._states = [0.0] * len(self._distances)

    def apply(self, inputs: Array, airspeed: Array) -> Array:
        """The variables (n, 3) from their unlagged rates (n, 3), by the trapezoidal rule."""
        half_steps = (0.5 * FRAME_TIME * airspeed).tolist()
        outputs = []
        for index, rates in enumerate(inputs.T.tolist()):
            state, distance = self._states[index], self._distances[index]
            for rate, half_step in zip(rates, half_steps, strict=True):
                change = (rate - state) * half_step / (distance + half_step)
                outputs.append(state + change)
                state += 2 * change
            self._states[index] = state
        lagged: Array = np.array(outputs).reshape(3, -1).T * self._halves / airspeed[:, None]
        return lagged
