"""The frequency response of one axis's whole loop, cut at the surfaces, and its margins.

The controller is taken as it is sampled. With v the demand plus L1's command, F the smoothing,
S the servo that L1 expects, C its filter, and H the mean over a frame:

    v = -K K_a angle - (K - damping) rate - inverted_stiffness flow - C estimate
    estimate = d(rate)/dt - H (predicted_stiffness flow - damping rate + S F v)
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from l2f_ros.control.scheduling.axis import DELAY_SHARE, YAW, Axis, AxisGains, servo_taps
from l2f_ros.core.signals import FRAME_TIME, Array

Adaptation = Literal["off", "paper", "bias_free"]
Response = NDArray[np.complex128]

GAIN_MARGIN = math.log(2.0)  # 6 dB
PHASE_MARGIN = math.radians(45)
STANDARD_ERRORS = 2.0
FREQUENCIES = np.geomspace(0.15, 120.0, 72)  # rad/s

_S = 1j * FREQUENCIES
_BACK = np.exp(-_S * FRAME_TIME)  # 1/z
_MEAN = (1 + _BACK) / 2
_HOLD = (1 - _BACK) / (_S * FRAME_TIME)
_GRID = np.arange(len(FREQUENCIES))
_FINE_GRID = np.linspace(0, _GRID[-1], 1000)
_FINE_FREQUENCIES = np.geomspace(FREQUENCIES[0], FREQUENCIES[-1], len(_FINE_GRID))
_GAIN_TIP = 1.1 * GAIN_MARGIN  # the phase moves by up to a fifth of its margin between frequencies
_LARGEST_MARGINS = (40.0, math.pi, 1.0)


@dataclass(frozen=True, slots=True)
class Margins:
    """The least over the model's uncertainty. All are zero if the loop may be unstable."""

    gain: float = 0.0  # dB, up or down
    phase: float = 0.0  # rad
    delay: float = 0.0  # s


class OpenLoop:
    """An axis's loop for any gains. Gains may be arrays, with the frequencies as last dimension.

    Attributes:
        to_angle: From an angular acceleration to the controlled angle, with no control.
        gain_spread, phase_spread: Of ln|plant| and its phase, at `STANDARD_ERRORS`.
    """

    def __init__(self, axis: Axis, adaptation: Adaptation) -> None:
        self.axis, self.adaptation = axis, adaptation
        poles = (_S + axis.damping) * (_S + axis.heave) - axis.stiffness
        to_flow = 1 / poles
        to_rate = (_S + axis.heave) * to_flow
        self.to_angle = to_flow if axis.index == YAW else to_rate / _S
        self._poles = poles if axis.index == YAW else poles * _S
        servo = np.exp(-_S * DELAY_SHARE * axis.lag) / (1 + _S * (1 - DELAY_SHARE) * axis.lag)
        self.actuator = _HOLD * servo
        self._paths = [self.actuator * path for path in (self.to_angle, to_rate, to_flow)]
        whole, part, pole = servo_taps(axis.lag)
        delayed = _BACK ** (whole + 1) * (1 - part + part * _BACK)
        self._expected = _MEAN * delayed * (1 - pole) / (1 - pole * _BACK)
        slopes = np.array([to_flow, -to_rate, np.ones_like(_S), -_S])
        self.gain_spread, self.phase_spread = (
            STANDARD_ERRORS * np.sqrt(np.abs((part * (axis.covariance @ part)).sum(axis=0)))
            for part in (slopes.real, slopes.imag)
        )

    def controller(
        self, stiffness: Any, rate_gain: Any, bandwidth: Any, smoothing: Any, share: Any
    ) -> tuple[list[Response], Response]:
        """The feedback of angle, rate and flow, and the factor that they have in common.

        `stiffness` is the product of the attitude gain and the rate gain.
        """
        axis = self.axis
        smooth = FRAME_TIME / (FRAME_TIME + smoothing * (1 - _BACK))
        pole = np.exp(-bandwidth * FRAME_TIME)
        adaptive = (1 - pole) / (1 - pole * _BACK) * (self.adaptation != "off")
        if self.adaptation == "paper":
            adaptive = adaptive * np.exp(-rate_gain * FRAME_TIME)
        difference = 0.5 * rate_gain / np.tanh(0.5 * rate_gain * FRAME_TIME) * (1 - _BACK)
        on_rate = rate_gain - axis.damping + adaptive * (difference + axis.damping * _MEAN)
        inverted, predicted = axis.stiffnesses(share)
        on_flow = inverted - adaptive * predicted * _MEAN
        return [stiffness, on_rate, on_flow], smooth / (1 - adaptive * self._expected * smooth)

    def response(self, feedback: list[Response], common: Response) -> Response:
        """The loop transfer L, for what `controller` gave."""
        angle, rate, flow = self._paths
        loop: Response = (feedback[0] * angle + (feedback[1] * rate + feedback[2] * flow)) * common
        return loop

    def is_stable(self, loop: Response, common: Response) -> bool:
        """Mikhailov's criterion: the characteristic function turns as that of a stable loop."""
        characteristic = (1 + loop) * self._poles / common
        # The smoothing's own pole is in `common`. Its phase is back near zero at the last point.
        turned = np.angle(characteristic[1:] / characteristic[:-1]).sum()
        quarters = 2 if self.axis.index == YAW else 3
        start = np.angle(characteristic[0])
        end = start + turned
        return bool(abs(start) < 0.5 * math.pi and abs(end - quarters * math.pi / 2) < math.pi)

    def margins(self, gains: AxisGains) -> Margins:
        """Gain, phase and delay margins."""
        feedback, common = self.controller(
            gains.attitude * gains.rate, gains.rate, gains.bandwidth, gains.smoothing, gains.share
        )
        loop = self.response(feedback, common)
        if not self.is_stable(loop, common):
            return Margins()
        gain, phase, gain_spread, phase_spread = (
            np.interp(_FINE_GRID, _GRID, each)
            for each in (
                np.log(np.abs(loop) + 1e-12),
                np.unwrap(np.angle(-loop)),
                self.gain_spread,
                self.phase_spread,
            )
        )
        lead = phase % math.tau
        to_instability = np.minimum(lead, math.tau - lead)
        unity = _may_cross(gain, gain_spread)
        opposed = _may_cross(np.sin(phase / 2), np.sin(np.minimum(phase_spread, math.pi) / 2))
        found = (
            (np.abs(gain) - gain_spread)[opposed] * 20 / math.log(10),
            (to_instability - phase_spread)[unity],
            ((lead - phase_spread) / _FINE_FREQUENCIES)[unity],
        )
        least = [
            float(v.min(initial=most)) for v, most in zip(found, _LARGEST_MARGINS, strict=True)
        ]
        return Margins(*least) if min(least) > 0 else Margins()


def clearance(loop: Response, stronger: Any, weaker: Any, phase_spread: Any) -> Array:
    """How far the loop stays from instability on the Nichols chart.

    At 1 it touches the diamond whose tips are the two margins, widened for a plant that may
    be `stronger` or `weaker` by these logarithms, and off in phase.
    """
    signed = np.log(np.abs(loop) + 1e-12)
    gain = np.maximum(np.maximum(signed - weaker, -stronger - signed), 0)
    phase = np.maximum(math.pi - np.abs(np.angle(loop)) - phase_spread, 0)
    at_points = gain / _GAIN_TIP + phase / PHASE_MARGIN
    # Between two frequencies the gain may reach 1, give or take its spread.
    edges = signed + stronger
    before, after = edges[..., :-1], edges[..., 1:]
    step = np.abs(before) / (np.abs(before - after) + 1e-12)
    crossing = (phase[..., :-1] + step * np.diff(phase)) / PHASE_MARGIN
    between = np.where(before * after < 0, crossing, at_points[..., 1:])
    nearest: Array = np.minimum(between, at_points[..., :-1]).min(axis=-1)
    return nearest


def _may_cross(value: Array, spread: Array) -> NDArray[np.bool_]:
    """Where `value` is within `spread` of zero, or passes through it before the next point."""
    near: NDArray[np.bool_] = np.abs(value) <= spread
    near[:-1] |= value[:-1] * value[1:] < 0
    return near
