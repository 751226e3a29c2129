"""Small scalar building blocks of the flight components."""

from __future__ import annotations

import math

from l2f_ros.core.signals import FRAME_TIME


def clip(value: float, low: float, high: float) -> float:
    """`value`, kept between `low` and `high`."""
    return low if value < low else high if value > high else value


def lag(state: float, value: float, time_constant: float, interval: float = FRAME_TIME) -> float:
    """One exact step of a first-order low-pass filter."""
    return value + (state - value) * math.exp(-interval / time_constant)


def slew(state: float, value: float, step: float) -> float:
    """Move towards `value` by at most `step`."""
    return clip(value, state - step, state + step)


class CommandFilter:
    """A critically damped second-order filter that gives a command and its limited rate."""

    def __init__(self, value: float = 0.0, rate: float = 0.0) -> None:
        self.value = value
        self.rate = rate

    def step(self, target: float, frequency: float, max_rate: float) -> float:
        """Advance one frame, and return the command's acceleration."""
        wanted = clip(0.5 * frequency * (target - self.value), -max_rate, max_rate)
        acceleration = 2 * frequency * (wanted - self.rate)
        self.rate += acceleration * FRAME_TIME
        self.value += self.rate * FRAME_TIME
        return acceleration
