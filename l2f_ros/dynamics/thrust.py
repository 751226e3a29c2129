"""Thrust and drag, learned in flight from the force along the flight path."""

from __future__ import annotations

import math

from l2f_ros.core.signals import FRAME_TIME, GRAVITY, State

_THRUST, _THRUST_SIGMA = 0.6, 0.4  # weights per unit of throttle
_DRAG_SIGMA = 0.3  # weights, and weights per cruise speed
_DRIFTS = (0.04, 0.01, 0.02)  # of the three parameters, per square root of a second
_NOISE = 0.02  # weights, of a second's mean


def excess_thrust(state: State) -> float:
    """(T - D) / W, from the accelerometers. It is the angle at which the aircraft could climb
    through the air at a steady speed, so a downdraught does not change it."""
    ax, _, az = state.acceleration
    return (ax * math.cos(state.alpha) + az * math.sin(state.alpha)) / GRAVITY


class ThrustFit:
    """A Kalman filter for (T - D) / W = thrust * throttle - drag - drag_slope * speed.

    The throttle is counted from half, and `speed` is the excess over cruise, as a share of it.
    All three drift, since the truth is not linear.
    """

    def __init__(self) -> None:
        self.parameters = [_THRUST, 0.0, 0.0]
        variances = _THRUST_SIGMA**2, _DRAG_SIGMA**2, _DRAG_SIGMA**2
        self.covariance = [[variances[i] * (i == j) for j in range(3)] for i in range(3)]

    @property
    def most_thrust(self) -> float:
        """The thrust per unit of throttle, over the weight, plus its standard error."""
        return self.parameters[0] + math.sqrt(self.covariance[0][0])

    @property
    def least_thrust(self) -> float:
        """The same, less two standard errors."""
        return self.parameters[0] - 2 * math.sqrt(self.covariance[0][0])

    def step(self, throttle: float, speed: float, excess: float, time: float = FRAME_TIME) -> None:
        """Take the mean `excess_thrust` over `time`."""
        u, (thrust, drag, slope) = throttle - 0.5, self.parameters
        a, b, c = spread = [u * row[0] - row[1] - speed * row[2] for row in self.covariance]
        variance = u * a - b - speed * c + _NOISE**2 / time
        error = (excess - u * thrust + drag + speed * slope) / variance
        self.parameters = [thrust + a * error, drag + b * error, slope + c * error]
        for i, row in enumerate(self.covariance):
            share = spread[i] / variance
            row[:] = row[0] - share * a, row[1] - share * b, row[2] - share * c
            row[i] += _DRIFTS[i] ** 2 * time * (row[i] < _DRAG_SIGMA**2)
