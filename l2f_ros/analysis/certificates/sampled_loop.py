"""One axis's closed loop from frame to frame, exactly as the flight classes sample it.

The state is the angle, the rate, the flow angle and the surface; then what the controller
remembers: the expected surface and its mean, the last rate and flow angle, and L1's command; then
the commands that are still on their way.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm

from l2f_ros.control.expected_surfaces import TRIM_SHARE
from l2f_ros.control.scheduling.axis import Axis, AxisGains
from l2f_ros.control.scheduling.open_loop import Adaptation
from l2f_ros.core.signals import FRAME_TIME, Array
from l2f_ros.dynamics.axes import ROLL, YAW
from l2f_ros.dynamics.servo import DELAY_SHARE, Servo

_ANGLE, _RATE, _FLOW, _SURFACE = range(4)
_EXPECTED, _TRIM, _LAST_RATE, _LAST_FLOW, _ADAPTIVE, _SENT = range(4, 10)


@dataclass(frozen=True, eq=False)
class Plant:
    """The true axis. Its lag is a delay, by `delay_share`, and then a time constant."""

    axis: Axis
    delay_share: float = DELAY_SHARE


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
        speed = 1 / ((1 - plant.delay_share) * axis.lag)
        dynamics = np.zeros((5, 5))
        dynamics[_ANGLE, _RATE] = 1
        dynamics[_RATE, _RATE : _SURFACE + 1] = -axis.damping, axis.stiffness, axis.power
        dynamics[_FLOW, _RATE : _FLOW + 1] = 1, -axis.heave
        dynamics[_SURFACE, _SURFACE:] = -speed, speed
        # The older command acts for the first `part` of the frame.
        first, second = (expm(dynamics * share * FRAME_TIME)[:4] for share in (part, 1 - part))
        self._free, self._older = second[:, :4] @ first[:, :4], second[:, :4] @ first[:, 4]
        self._newer = second[:, 4]
        self._angle = _FLOW if axis.index == YAW else _ANGLE
        unused = {ROLL: [_FLOW, _LAST_FLOW], YAW: [_ANGLE]}.get(axis.index, [])
        self._used = [index for index in range(len(self._unit)) if index not in unused]

    def frame(self, law: AxisLaw, before: AxisLaw | None = None) -> Array:
        """x[k + 1] = A x[k]. With `before`, that of the frame in which `law` takes its place."""
        x, before = self._unit, before or law
        axis, gains, sent = law.axis, law.gains, self._unit[_SENT:]
        (surface,) = Servo.of_lag(axis.lag).sampled().step([x[_EXPECTED]], [[row] for row in sent])

        trim = x[_TRIM] + TRIM_SHARE * (surface - x[_TRIM])
        model_step = (axis.power - before.axis.power) * trim
        last = _expected(before, x[_LAST_RATE], x[_LAST_FLOW], x[_EXPECTED])
        mean = (last + _expected(law, x[_RATE], x[_FLOW], surface) - model_step) / 2
        half = before.gains.rate / 2
        change = half / math.tanh(half * FRAME_TIME) * (x[_RATE] - x[_LAST_RATE])
        kept = math.exp(-gains.bandwidth * FRAME_TIME)
        adaptive = kept * x[_ADAPTIVE] - (1 - kept) * _bias(before) * (change - mean)
        adaptive = (adaptive + _bias(law) * model_step) * (law.adaptation != "off")

        free = -axis.damping * x[_RATE] + axis.stiffnesses(gains.share)[0] * x[_FLOW]
        demand = gains.rate * (-gains.attitude * x[self._angle] - x[_RATE]) - free + adaptive
        command = FRAME_TIME * demand / axis.power + gains.smoothing * sent[0]
        commands = np.vstack([command / (FRAME_TIME + gains.smoothing), sent])
        plant = self._free @ x[:4] + np.outer(self._newer, commands[self._whole])
        plant += np.outer(self._older, commands[self._whole + 1])
        whole_state = np.vstack([plant, surface, trim, x[_RATE], x[_FLOW], adaptive, commands[:-1]])
        used: Array = whole_state[np.ix_(self._used, self._used)]
        return used


def decay_rate(transition: Array, interval: float = FRAME_TIME) -> float:
    """That of the slowest mode, 1/s. It is negative for a loop that diverges."""
    return -math.log(float(np.abs(np.linalg.eigvals(transition)).max())) / interval


def _expected(law: AxisLaw, rate: Array, flow: Array, surface: Array) -> Array:
    """RateCommand.expected_acceleration."""
    axis = law.axis
    stiffness: float = axis.stiffnesses(law.gains.share)[1]
    return -axis.damping * rate + stiffness * flow + axis.power * surface


def _bias(law: AxisLaw) -> float:
    """The share of a steady moment that the adaptive law finds."""
    return math.exp(-law.gains.rate * FRAME_TIME) if law.adaptation == "paper" else 1.0
