"""ArduPlane's mixer: from roll, pitch, yaw and flap to the servos' pulses, by its parameters."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from l2f_ros.autopilots.ardupilot.parameters import (
    AILERON,
    CONTROL,
    ELEVATOR,
    FLAPS,
    RUDDER,
    SPOILERS,
    THROTTLES,
)
from l2f_ros.autopilots.surfaces import Surface, whole_travel
from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.signals import Array
from l2f_ros.dynamics.axes import PITCH, ROLL, YAW

SERVO_FIELDS = ("MIN", "TRIM", "MAX", "REVERSED")

# By SERVOn_FUNCTION: the roll, pitch, yaw and flap that a positive output gives, and the side.
_SHARES = {
    AILERON: ((1, 0, 0, 0), ""),
    ELEVATOR: ((0, 1, 0, 0), ""),
    RUDDER: ((0, 0, 1, 0), ""),
    **dict.fromkeys(FLAPS, ((0, 0, 0, 1), "")),
    24: ((1, 0, 0, 1), "left"),  # flaperons
    25: ((1, 0, 0, -1), "right"),
    77: ((-1, 1, 0, 0), "left"),  # elevons
    78: ((1, 1, 0, 0), "right"),
    79: ((0, 1, 1, 0), "left"),  # V-tail
    80: ((0, 1, -1, 0), "right"),
}
_MIXED = {77: ROLL, 78: ROLL, 79: YAW, 80: YAW}  # the axis that shares the servo with pitch


class Output(NamedTuple):
    """One servo output. Pulses are in us."""

    number: int  # the n of SERVOn
    function: int
    least: float
    trim: float
    most: float
    reverse: float

    @property
    def is_mixed(self) -> bool:
        """Whether it follows roll, pitch, yaw or flap in a way that is known here."""
        return self.function in _SHARES

    @property
    def steers(self) -> bool:
        """Whether it moves a control surface."""
        return (self.is_mixed and self.function not in FLAPS) or self.function in SPOILERS

    @property
    def per_flap(self) -> float:
        """What full flap adds to its `share`."""
        return _SHARES[self.function][0][3] if self.is_mixed else 0.0

    @property
    def throw(self) -> float:
        """The change of pulse from the middle to a full positive output."""
        return (self.least - self.most if self.reverse else self.most - self.least) / 2

    def share(self, pulse: Any) -> Any:
        """Of its travel: from 0 to 1 for a flap or a throttle, and else from -1 to 1 about trim."""
        if self.function in (*FLAPS, *THROTTLES):
            return (pulse - (self.most if self.reverse else self.least)) / (2 * self.throw)
        return (pulse - self.trim) / self.throw

    def throttle(self, pulse: Any, *, reverses: bool) -> Any:
        """With reverse thrust, zero is at the trim, and each side of it has its own range."""
        if not reverses:
            return self.share(pulse)
        span = np.where(pulse > self.trim, self.most - self.trim, self.trim - self.least)
        return (pulse - self.trim) / np.maximum(span, 1.0) * np.sign(self.throw)

    def surface(self) -> Surface:
        """What it does to the aircraft, if it `is_mixed`."""
        shares, side = _SHARES[self.function]
        return Surface(f"SERVO{self.number}", shares[:3], side)


def read_outputs(values: Mapping[str, float]) -> list[Output]:
    """Each output that has a function. A parameter that is not given is taken as zero."""
    return [
        Output(n, int(function), *(values.get(f"SERVO{n}_{field}", 0.0) for field in SERVO_FIELDS))
        for n in range(1, 33)
        if 0 < (function := values.get(f"SERVO{n}_FUNCTION", 0.0)) < 1000
    ]


def mixed_axes(values: Mapping[str, float]) -> set[int]:
    """Roll if the aircraft has elevons, and yaw if it has a V-tail."""
    return {_MIXED[each.function] for each in read_outputs(values) if each.function in _MIXED}


def mixer_gains(values: Mapping[str, float]) -> list[float]:
    """The share of a servo's travel that a full roll, pitch and yaw command takes."""
    gains, (lateral, pitch) = [1.0, 1.0, 1.0], _shared_gains(values)
    plain = [each for each in read_outputs(values) if each.is_mixed and each.function not in _MIXED]
    for axis in mixed_axes(values):
        gains[axis], gains[PITCH] = lateral, pitch
    return [
        1.0 if any(each.surface().effect[axis] for each in plain) else gain
        for axis, gain in enumerate(gains)
    ]


def mixing_matrix(outputs: Sequence[Output], values: Mapping[str, float]) -> Array:
    """Each output for roll, pitch and yaw times `mixer_gains`, and for flap: (outputs, 4)."""
    shares = np.array([_SHARES[each.function][0] for each in outputs], float)
    # Beside a plain surface of the same axis, a mixed one takes only the mixer's part of it.
    shared, (lateral, pitch) = [each.function in _MIXED for each in outputs], _shared_gains(values)
    shares[shared, :3] *= np.divide((lateral, pitch, lateral), mixer_gains(values))
    return shares


def throw_ratios(axis: int, values: Mapping[str, float]) -> tuple[float, float]:
    """An axis's shorter and longer throw from the trim, as shares of their mean."""
    longer = [
        max(each.most - each.trim, each.trim - each.least) / abs(each.throw)
        for each in read_outputs(values)
        if each.is_mixed and each.surface().effect[axis] and 0 < each.least < each.trim < each.most
    ]
    most = float(np.mean(longer or [1.0]))
    return 2 - most, most


def effector_mixing(aircraft: Aircraft, values: Mapping[str, float]) -> Array:
    """Each effector's deflection for a full command on each axis: shape (effectors, 3), rad."""
    mixing, mixer = whole_travel(aircraft), aircraft.mixer()
    lateral, pitch = _shared_gains(values)
    for axis in (ROLL, YAW):
        shared = (mixer[axis] * mixer[PITCH]) != 0
        if not shared.any() and axis in mixed_axes(values):
            shared = mixer[[axis, PITCH]].any(axis=0)  # the file lists each pair as two axes
        mixing[shared, axis] *= lateral
        mixing[shared, PITCH] *= pitch
    return mixing


def _shared_gains(values: Mapping[str, float]) -> tuple[float, float]:
    """What an elevon or a V-tail gets of roll or yaw, and of pitch."""
    gain, offset = (values.get(name) or CONTROL[name] for name in ("MIXING_GAIN", "MIXING_OFFSET"))
    return gain * (1 + max(offset / 100, 0)), gain * (1 + max(-offset / 100, 0))
