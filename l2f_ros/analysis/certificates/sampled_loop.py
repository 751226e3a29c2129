"""One axis's closed loop from frame to frame, exactly as the flight classes sample it.

The state is the angle, the rate, the flow angle, the surface and, where the rudder rolls, the roll
rate; then what the controller remembers: the expected surface and its mean, the last rate and flow
angle, and L1's command; then the commands that are still on their way.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm

from l2f_ros.control.expected_surfaces import TRIM_SHARE
from l2f_ros.control.scheduling.axis import Axis, AxisGains
from l2f_ros.control.scheduling.open_loop import Adaptation
from l2f_ros.core.signals import FRAME_TIME, GRAVITY, Array
from l2f_ros.dynamics.axes import ROLL
from l2f_ros.dynamics.servo import DELAY_SHARE, Servo

_ANGLE, _RATE, _FLOW, _SURFACE, _ROLL_RATE = range(5)
_EXPECTED, _TRIM, _LAST_RATE, _LAST_FLOW, _ADAPTIVE, _SENT = range(5, 11)
_MOVING = [_ROLL_RATE, _RATE, _FLOW, _SURFACE]


@dataclass(frozen=True, eq=False)
class Rolling:
    """What makes the yaw axis of an aircraft without ailerons its whole lateral motion.

    Gain design takes the roll rate to follow the sideslip at once. Here it has its own equation.
    Each row is by the roll rate, the yaw rate, the flow angle and the surface.
    """

    roll: Array  # the rolling acceleration
    yaw: Array  # the yawing acceleration that the axis leaves out
    alpha: float


@dataclass(frozen=True, eq=False)
class Plant:
    """The true axis. Its lag is a delay, by `delay_share`, and then a time constant."""

    axis: Axis
    delay_share: float = DELAY_SHARE
    rolling: Rolling | None = None
    """It is needed for an axis with a dihedral."""


@dataclass(frozen=True, eq=False)
class AxisLaw:
    """A model of the axis, and the gains that fly with it."""

    axis: Axis
    gains: AxisGains
    adaptation: Adaptation = "bias_free"


class SampledLoop:
    """The transition matrices of one plant under any law with a lag of up to `longest_lag` (s)."""

    def __init__(self, plant: Plant, longest_lag: float) -> None:
        axis = plant.axis
        part, whole = math.modf(plant.delay_share * axis.lag / FRAME_TIME)
        self._whole = int(whole)
        self._unit = np.eye(
            _SENT + max(self._whole + 1, Servo.of_lag(longest_lag).sampled().memory)
        )
        dynamics = _dynamics(plant)
        # The older command acts for the first `part` of the frame.
        first, second = (expm(dynamics * share * FRAME_TIME)[:-1] for share in (part, 1 - part))
        self._free, self._older = second[:, :-1] @ first[:, :-1], second[:, :-1] @ first[:, -1]
        self._newer = second[:, -1]
        self._angle = _FLOW if axis.holds_flow else _ANGLE
        self._sensed = _ROLL_RATE if axis.dihedral else _FLOW
        unused = [_FLOW, _LAST_FLOW] if axis.index == ROLL else [_ANGLE] * axis.holds_flow
        unused += [] if axis.dihedral else [_ROLL_RATE]
        self._used = [index for index in range(len(self._unit)) if index not in unused]

    def frame(self, law: AxisLaw, before: AxisLaw | None = None) -> Array:
        """x[k + 1] = A x[k]. With `before`, that of the frame in which `law` takes its place."""
        x, before = self._unit, before or law
        axis, gains, sent = law.axis, law.gains, self._unit[_SENT:]
        (surface,) = Servo.of_lag(axis.lag).sampled().step([x[_EXPECTED]], [[row] for row in sent])

        # Where the rudder rolls, the flow angle is taken from the roll rate.
        flow = x[self._sensed] / (axis.dihedral or 1.0)
        last_flow = x[_LAST_FLOW] / (before.axis.dihedral or 1.0)
        trim = x[_TRIM] + TRIM_SHARE * (surface - x[_TRIM])
        model_step = (axis.power - before.axis.power) * trim
        last = _expected(before, x[_LAST_RATE], last_flow, x[_EXPECTED])
        mean = (last + _expected(law, x[_RATE], flow, surface) - model_step) / 2
        half = before.gains.rate / 2
        change = half / math.tanh(half * FRAME_TIME) * (x[_RATE] - x[_LAST_RATE])
        kept = math.exp(-gains.bandwidth * FRAME_TIME)
        adaptive = kept * x[_ADAPTIVE] - (1 - kept) * _bias(before) * (change - mean)
        adaptive = (adaptive + _bias(law) * model_step) * (law.adaptation != "off")

        free = -axis.damping * x[_RATE] + axis.stiffnesses(gains.share)[0] * flow
        demand = gains.rate * (-gains.attitude * x[self._angle] - x[_RATE]) - free + adaptive
        command = FRAME_TIME * demand / axis.power + gains.smoothing * sent[0]
        commands = np.vstack([command / (FRAME_TIME + gains.smoothing), sent])
        plant = self._free @ x[:_EXPECTED] + np.outer(self._newer, commands[self._whole])
        plant += np.outer(self._older, commands[self._whole + 1])
        memory = surface, trim, x[_RATE], x[self._sensed], adaptive
        whole_state = np.vstack([plant, *memory, commands[:-1]])
        used: Array = whole_state[np.ix_(self._used, self._used)]
        return used


def decay_rate(transition: Array, interval: float = FRAME_TIME) -> float:
    """That of the slowest mode, 1/s. It is negative for a loop that diverges."""
    return -math.log(float(np.abs(np.linalg.eigvals(transition)).max())) / interval


def _dynamics(plant: Plant) -> Array:
    """The rates of the plant's states, by those states and then by a command that is held."""
    axis, rolling = plant.axis, plant.rolling
    speed = 1 / ((1 - plant.delay_share) * axis.lag)
    dynamics = np.zeros((_EXPECTED + 1, _EXPECTED + 1))
    dynamics[_ANGLE, _RATE] = 1
    dynamics[_RATE, _RATE : _SURFACE + 1] = -axis.damping, axis.stiffness, axis.power
    dynamics[_FLOW, _RATE : _FLOW + 1] = 1, -axis.heave
    dynamics[_SURFACE, [_SURFACE, -1]] = -speed, speed
    if axis.dihedral:
        assert rolling is not None
        dynamics[_ANGLE, [_ROLL_RATE, _RATE]] = 1, rolling.alpha
        dynamics[_FLOW, [_ANGLE, _ROLL_RATE]] = -GRAVITY / axis.airspeed, -rolling.alpha
        dynamics[_ROLL_RATE, _MOVING] = rolling.roll
        dynamics[_RATE, _MOVING] += rolling.yaw
    return dynamics


def _expected(law: AxisLaw, rate: Array, flow: Array, surface: Array) -> Array:
    """RateCommand.expected_acceleration."""
    axis = law.axis
    stiffness: float = axis.stiffnesses(law.gains.share)[1]
    return -axis.damping * rate + stiffness * flow + axis.power * surface


def _bias(law: AxisLaw) -> float:
    """The share of a steady moment that the adaptive law finds."""
    return math.exp(-law.gains.rate * FRAME_TIME) if law.adaptation == "paper" else 1.0
