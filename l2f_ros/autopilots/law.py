"""What the design needs to know of an autopilot: its law for each axis, as frequency responses."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple

import numpy as np

from l2f_ros.core.aircraft import Aircraft, is_command
from l2f_ros.core.parameter_file import Format
from l2f_ros.core.signals import SEA_LEVEL_DENSITY, Array, Response

Values = Mapping[str, Any]
"""Parameters by name. Each may be an array, which broadcasts against airspeeds and frequencies."""


class Paths(NamedTuple):
    """output = forward * rate command - feedback * rate, from -1 to 1, and
    rate command = to_rate * (attitude command - attitude).

    In yaw the attitude is the bank angle, and its command is zero.
    """

    forward: Any
    feedback: Any
    to_rate: Any


class Air(NamedTuple):
    """Airspeeds in m/s."""

    true: Any
    equivalent: Any

    @classmethod
    def at(cls, airspeed: Any, density: float) -> Air:
        """For a true airspeed."""
        return cls(airspeed, airspeed * math.sqrt(density / SEA_LEVEL_DENSITY))


class GainNames(NamedTuple):
    """The names of an axis's parameters. One that its law lacks is empty."""

    proportional: str
    integral: str = ""
    derivative: str = ""
    feed_forward: str = ""
    time_constant: str = ""


class PerformanceNames(NamedTuple):
    """The names of the parameters of speed and height."""

    least_airspeed: str
    trim_airspeed: str
    most_airspeed: str
    least_throttle: str
    trim_throttle: str
    most_throttle: str
    climb: str
    sink: str
    most_pitch: str


class Law(ABC):
    """One autopilot's attitude control."""

    name: ClassVar[str]
    file: ClassVar[tuple[str, Format]]
    defaults: ClassVar[dict[str, float]]
    """Of every parameter that the law reads."""
    gains: ClassVar[tuple[GainNames, GainNames, GainNames]]
    time_constants: ClassVar[tuple[float, float]]
    """The range that the autopilot's documentation gives for the attitude loops, s."""
    most_gain: ClassVar[float]
    rudder_mix: ClassVar[str]
    """The parameter that adds a share of the roll output to the yaw output."""
    scaling_speed: ClassVar[str]
    performance: ClassVar[PerformanceNames]
    full_throttle: ClassVar[float]
    climb_ranges: ClassVar[tuple[tuple[float, float], tuple[float, float]]]
    """Of the climb and the sink rate, m/s."""

    @abstractmethod
    def paths(self, axis: int, values: Values, air: Air, s: Response) -> Paths:
        """The law as it is sampled, with its airspeed scaling and its filters."""

    @abstractmethod
    def loop_rate(self, values: Values) -> float:
        """Hz."""

    @abstractmethod
    def knows_mixing(self, values: Values) -> bool:
        """Whether these parameters say how the outputs reach the servos."""

    @abstractmethod
    def servo_mixing(self, aircraft: Aircraft, values: Values) -> Array:
        """Each effector's deflection for a full output on each axis: shape (effectors, 3), rad."""

    def obstacle(self, axis: int, values: Values) -> str:
        """Why an axis with these settings is beyond this model of the law, if it is."""
        return ""

    def mixing(self, aircraft: Aircraft, values: Values) -> Array:
        """The same as `servo_mixing`, for a model whose effectors may be the outputs themselves."""
        if any(map(is_command, aircraft.effectors)):
            return aircraft.mixer().T
        return self.servo_mixing(aircraft, values)


class Sampler:
    """Blocks that run once a period, at the complex frequencies `s`."""

    def __init__(self, s: Response, rate: float) -> None:
        self._period = 1 / rate
        self.back = np.exp(-s * self._period)
        self.difference = (1 - self.back) * rate
        self.hold = self.difference / s

    def low_pass(self, cutoff: float) -> Any:
        """First order, by the backward difference. A cutoff of 0 Hz turns it off."""
        return 1 / (1 + self.difference / (math.tau * cutoff)) if cutoff > 0 else 1.0


def butterworth(s: Response, cutoff: float) -> Any:
    """Second order, as both autopilots filter their gyros. A cutoff of 0 Hz turns it off."""
    if cutoff <= 0:
        return 1.0
    x = s / (math.tau * cutoff)
    return 1 / (1 + math.sqrt(2) * x + x * x)
