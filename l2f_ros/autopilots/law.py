"""What the design needs to know of an autopilot: its law for each axis, as frequency responses."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple

import numpy as np

from l2f_ros.autopilots.versions import Releases, Span
from l2f_ros.core.aircraft import Aircraft, is_command
from l2f_ros.core.parameter_file import Format
from l2f_ros.core.signals import SEA_LEVEL_DENSITY, Array, Response

Values = Mapping[str, Any]
"""Parameters by name. Each may be an array, which broadcasts against airspeeds and frequencies."""


ESTIMATE_ERROR = 0.2
"""Of an airspeed that is the ground velocity less the wind. Until the wind has been learned in a
turn, the error is the wind itself: this allows for 3.5 m/s of it at 17 m/s. It is twice what
ArduPlane's SITL showed, circling in a wind of 4 m/s."""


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

    def believing(self, equivalent: Any) -> Air:
        """What a law sees in the same air, when it takes this for its equivalent airspeed."""
        return Air(equivalent * self.true / self.equivalent, equivalent)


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


class EnergyScales(NamedTuple):
    """What an autopilot multiplies its trim throttle, climb rate and sink rate by before use."""

    throttle: float = 1.0
    climb: float = 1.0
    sink: float = 1.0


class Law(ABC):
    """One autopilot's attitude control, in the newest of a span of its releases."""

    name: ClassVar[str]
    releases: ClassVar[Releases]
    files: ClassVar[tuple[tuple[str, Format], ...]]
    """The parameter files to write, one for each ground station."""
    types: ClassVar[dict[str, int]]
    """The MAV_PARAM_TYPE of each whole-numbered parameter, which QGroundControl's file needs."""
    defaults: dict[str, float]
    """Of every parameter that the law needs, by this firmware's names and in its units."""
    gains: tuple[GainNames, GainNames, GainNames]
    time_constants: ClassVar[tuple[float, float]]
    """The range that the autopilot uses for the attitude loops, s."""
    most_gain: ClassVar[float]
    rudder_mix: ClassVar[str]
    """The parameter that adds a share of the roll output to the yaw output."""
    scaling_speed: ClassVar[str]
    performance: PerformanceNames
    full_throttle: ClassVar[float]
    climb_ranges: ClassVar[tuple[tuple[float, float], tuple[float, float]]]
    """Of the climb and the sink rate, m/s."""
    airspeed_unit = 1.0
    """The trim airspeed's, in m/s."""

    def __init__(self, span: Span) -> None:
        self.span, self.release = span, span.last
        self.version = self.releases.text(span)

    @staticmethod
    @abstractmethod
    def other_vehicle(values: Values) -> tuple[str, str] | None:
        """A parameter which shows that these are not an aeroplane's, and whose they are."""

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

    @abstractmethod
    def has_pitot(self, values: Values) -> bool:
        """Whether a pitot is in use. Where the parameters do not say, one is taken to be."""

    @abstractmethod
    def blind_airspeeds(self, values: Values, equivalent: float) -> tuple[float, ...]:
        """The extremes of the equivalent airspeed by which the gains are scaled at `equivalent`,
        with no pitot or a rejected one. `Air.believing` makes each into the air for `paths`."""

    @abstractmethod
    def depends_on(self, values: Values) -> dict[str, float]:
        """The parameters on which the margins depend, besides the gains and the servos' ranges."""

    @abstractmethod
    def steepest_pitch(self, values: Values) -> float:
        """The most that the control of speed and height may ask for, rad."""

    @abstractmethod
    def compensates_battery(self, values: Values) -> bool:
        """Whether the throttle that is asked for is raised as the battery runs down."""

    def energy_scales(self, values: Values, density: float) -> EnergyScales:
        """In air of this density."""
        return EnergyScales()

    def motor_share(self, axis: int, values: Values) -> float:
        """The share of an output that goes to the motors. A model that was learned while the
        surfaces were driven by themselves, as in Control, lacks its effect."""
        return 0.0

    def output_slopes(self, axis: int, values: Values) -> tuple[float, float]:
        """The least and the most that an output moves its servos, as shares of the mean that
        `mixing` and a log's commands go by. They differ where a trim is off the middle."""
        return 1.0, 1.0

    def airspeeds(self, values: Values) -> tuple[float, float, float]:
        """The least, the trim and the greatest equivalent airspeed, m/s."""
        least, trim, most = (values[name] for name in self.performance[:3])
        return least, trim * self.airspeed_unit, most

    def airspeed_value(self, speed: float) -> float:
        """The number to write as the trim airspeed, for one in m/s."""
        return round(speed / self.airspeed_unit, 2 if self.airspeed_unit == 1 else 0)

    def remarks(self, values: Values) -> list[str]:
        """What the user should know of this firmware before loading gains."""
        if self.span.first == self.span.last:
            return []
        newest = self.releases.text(Span(self.release, self.release))
        return [
            f"No version is stated, and the parameters fit {self.name} {self.version}. The gains "
            f"are designed for the law and the names of {newest}."
        ]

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

    def notch(self, centre: float, quality: float, depth: float) -> Any:
        """By the bilinear transform. A centre, in Hz, that is not below half the rate is off."""
        if not (0 < centre * self._period < 0.5 and quality > 0):
            return 1.0
        warp = math.tan(math.pi * centre * self._period)
        return _notch(1 - self.back, (1 + self.back) * warp, quality, depth)


def notch(s: Response, centre: float, quality: float, depth: float = 0.0) -> Any:
    """One that runs at the gyro's rate. `depth` is its gain at the centre, which is in Hz."""
    return _notch(s, math.tau * centre, quality, depth) if centre > 0 and quality > 0 else 1.0


def _notch(s: Any, centre: Any, quality: float, depth: float) -> Any:
    ends, middle = s * s + centre * centre, s * centre / quality
    return (ends + depth * middle) / (ends + middle)


def butterworth(s: Response, cutoff: float) -> Any:
    """Second order, as both autopilots filter their gyros. A cutoff of 0 Hz turns it off."""
    if cutoff <= 0:
        return 1.0
    x = s / (math.tau * cutoff)
    return 1 / (1 + math.sqrt(2) * x + x * x)
