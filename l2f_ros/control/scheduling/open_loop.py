"""The frequency response of one axis's whole loop, cut at the surfaces, and its margins.

The controller is taken as it is sampled. With v the demand plus L1's command, F the smoothing,
S the servo that L1 expects, C its filter, and H the mean over a frame:

    v = -K K_a angle - (K - damping) rate - inverted_stiffness flow - C estimate
    estimate = d(rate)/dt - H (predicted_stiffness flow - damping rate + S F v)
"""

from __future__ import annotations

from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from l2f_ros.control.scheduling.axis import Axis, AxisGains
from l2f_ros.core.signals import FRAME_TIME, GRAVITY, Response
from l2f_ros.dynamics.margins import STANDARD_ERRORS, Margins, is_stable, margins
from l2f_ros.dynamics.servo import Servo

Adaptation = Literal["off", "paper", "bias_free"]

FREQUENCIES = np.geomspace(0.15, 120.0, 72)  # rad/s

_S = np.asarray(1j * FREQUENCIES, np.complex128)
_BACK = np.exp(-_S * FRAME_TIME)  # 1/z
_MEAN = (1 + _BACK) / 2
_HOLD = (1 - _BACK) / (_S * FRAME_TIME)


class OpenLoop:
    """An axis's loop for any gains. Gains may be arrays, with the frequencies as last dimension.

    Attributes:
        to_angle: From an angular acceleration to the controlled angle, with no control.
        gain_spread, phase_spread: Of ln|plant| and its phase, at `STANDARD_ERRORS`.
    """

    def __init__(self, axis: Axis, adaptation: Adaptation) -> None:
        self.axis, self.adaptation = axis, adaptation
        per_flow = _S + axis.heave + GRAVITY / axis.airspeed * axis.dihedral / _S
        poles = (_S + axis.damping) * per_flow - axis.stiffness
        to_flow = 1 / poles
        to_rate = per_flow * to_flow
        turning = axis.dihedral * to_flow if axis.dihedral else to_rate
        self.to_angle = to_flow if axis.holds_flow else turning / _S
        self._poles = poles if axis.holds_flow else poles * _S
        servo = Servo.of_lag(axis.lag)
        self.actuator = _HOLD * servo.response(_S)
        self._paths = [self.actuator * path for path in (self.to_angle, to_rate, to_flow)]
        self._expected = _MEAN * _BACK * servo.sampled().response(FREQUENCIES)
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

    def is_stable(self, loop: Response, common: Response) -> NDArray[np.bool_]:
        """Whether each loop is stable once it is closed, for what `controller` gave."""
        # The smoothing's own pole is in `common`. Its phase is back near zero at the last point.
        order = 2 if self.axis.holds_flow else 3
        return is_stable((1 + loop) * self._poles / common, order)

    def margins(self, gains: AxisGains) -> Margins:
        """The least gain, phase and delay margins over the model's uncertainty."""
        feedback, common = self.controller(
            gains.attitude * gains.rate, gains.rate, gains.bandwidth, gains.smoothing, gains.share
        )
        loop = self.response(feedback, common)
        stable, spreads = self.is_stable(loop, common), (self.gain_spread, self.phase_spread)
        return Margins(*map(float, margins(loop, FREQUENCIES, stable, *spreads)))
