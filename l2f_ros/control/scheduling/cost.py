"""What makes one set of gains better than another.

Of the gains that keep the margins, the best give the least attitude error in gusts for the least
surface motion. Each weight outranks what the lesser terms can gain, so it acts as a constraint.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from l2f_ros.control.governor import DAMPING, MAX_FREQUENCY, MIN_FREQUENCY
from l2f_ros.control.scheduling.open_loop import FREQUENCIES, Adaptation, OpenLoop
from l2f_ros.core.signals import FRAME_TIME, Array, Response
from l2f_ros.dynamics.axes import PITCH
from l2f_ros.dynamics.margins import DECIBELS, clearance

LARGEST_SPREADS = (math.log(1.25), math.log(3.0), math.radians(8))
"""How much stronger, weaker and off in phase a plant is allowed for. No gains could keep the
margins over all that an unlearned aircraft may be."""
GAIN_TIP = 1.1 * DECIBELS * math.log(2)
"""dB. It keeps 6, though the phase moves by up to a fifth of its margin between frequencies."""
LEAST_CLEARANCE = 2 / 3
"""4 dB and 30 degrees. An axis that cannot hold its attitude on full margins may go down to it."""

_TOLERABLE_ERROR = math.radians(2.0)  # RMS, in the gusts below
_LEAST_ATTITUDE_GAIN = 1.5  # 1/s: three times the course loop's,
_ATTITUDE_GAIN_TIMES_LAG = 0.2  # unless the lag forbids it
_GUST = 0.015  # rad RMS of surface that would cancel light gusts, with equal power in each octave
_KNOWN_INPUT = 0.15 * (FREQUENCIES > 2)  # of that power: the PTI, which L1 leaves alone
_FLOW_GUST = 0.015  # m/s: the intensity of the rate of a flow angle in light gusts, times airspeed
_RATE_ERROR = 0.01  # rad/s: of a gyro's bias and alignment, which only the attitude gain opposes
_MOTION_WEIGHT = 0.5  # halving the error is worth four times the surface motion,
_FREE_MOTION = 0.1  # and motion under this many rad/s hardly counts
_HARSH_MOTION = 0.7  # rad/s, where it begins to count as its square
_SATURATING_ERROR = 0.12  # rad: a smaller attitude error never asks for the whole travel
_PASSABLE = 0.4  # the clearance that is kept on such an aircraft

_WHITE = FREQUENCIES * math.log(FREQUENCIES[1] / FREQUENCIES[0]) / math.pi
_RATE = (2 / FRAME_TIME * np.sin(FREQUENCIES * FRAME_TIME / 2)) ** 2


@dataclass(frozen=True, slots=True)
class Wishes:
    """What the settings ask for. The margins come first."""

    adaptation: Adaptation = "bias_free"
    frequencies: tuple[float, float] = (MIN_FREQUENCY, MAX_FREQUENCY)
    bandwidth: float | None = None


class Cost:
    """The cost of many candidates at once. Their gains are columns, and the results are flat."""

    def __init__(self, loop: OpenLoop, wishes: Wishes, cautious: bool) -> None:
        self._axis = axis = loop.axis
        self._wishes = wishes
        spreads = loop.gain_spread, loop.gain_spread, loop.phase_spread
        # A cautious design flies other plants too, which stand for the uncertainty.
        self._spreads = [
            np.minimum(spread, 0.0 if cautious else most)
            for spread, most in zip(spreads, LARGEST_SPREADS, strict=True)
        ]
        self._share = 1 / 3 if cautious else 1.0
        self._moments = (_GUST * axis.power) ** 2 / len(FREQUENCIES)
        self._flow_gusts = _FLOW_GUST / axis.airspeed * _WHITE / (FREQUENCIES**2 + axis.heave**2)
        self._flow_gusts *= axis.index == PITCH

    def of_model(
        self,
        loop: OpenLoop,
        response: Response,
        feedback: list[Response],
        common: Response,
        attitude: Array,
    ) -> tuple[Array, Array]:
        """The cost on the model's own plant, and the clearance across its uncertainty."""
        clear = clearance(response, GAIN_TIP, *self._spreads)
        error, motion = self._performance(loop, response, feedback, common, attitude)
        cost = self._share * error + _MOTION_WEIGHT * motion + np.exp(2 * motion) / _HARSH_MOTION**2
        cost += 30 * _excess(1 - clear)
        if clear.min() < LEAST_CLEARANCE:
            cost += 200 * _excess(LEAST_CLEARANCE - clearance(response, GAIN_TIP))
        if not self._axis.holds_flow:
            cost += 15 * _excess(error - math.log(_TOLERABLE_ERROR))
        return cost, clear

    def of_corner(
        self,
        loop: OpenLoop,
        response: Response,
        feedback: list[Response],
        common: Response,
        attitude: Array,
    ) -> Array:
        """What a cautious design adds for each of its other plants."""
        error, _ = self._performance(loop, response, feedback, common, attitude)
        return self._share * error + 60 * _excess(_PASSABLE - clearance(response, GAIN_TIP))

    def of_gains(self, stiffness: Array, attitude: Array, bandwidth: Array) -> Array:
        """For gains outside the settings or the travel, or too low to hold an attitude."""
        axis, wishes = self._axis, self._wishes
        low, high = (frequency**2 for frequency in wishes.frequencies)
        high = max(min(high, axis.power * axis.travel / _SATURATING_ERROR), low)
        cost = 5 * _excess(np.log(low / stiffness)) + 50 * _excess(np.log(stiffness / high))
        if wishes.bandwidth is not None:
            cost += 5 * np.abs(np.log(bandwidth / wishes.bandwidth))
        if not axis.holds_flow:
            least = min(_LEAST_ATTITUDE_GAIN, _ATTITUDE_GAIN_TIMES_LAG / (axis.lag + FRAME_TIME))
            cost += 15 * _excess(np.log(least / attitude))
            cost += 15 * _excess(np.log((2 * DAMPING * least) ** 2 / stiffness))
        return cost[:, 0]

    def _performance(
        self,
        loop: OpenLoop,
        response: Response,
        feedback: list[Response],
        common: Response,
        attitude_gain: Array,
    ) -> tuple[Array, Array]:
        """The logarithms of the RMS error and of the RMS surface rate."""
        axis = loop.axis
        sensitivity = 1 / _power(1 + response)
        angle, rate, flow = axis.noise
        if axis.holds_flow:
            noise = _power(feedback[0] + feedback[2]) * flow**2
        else:
            noise = _power(feedback[0]) * angle**2 + _power(feedback[2]) * flow**2
        noise = (noise + _power(feedback[1]) * rate**2) * (_WHITE * FRAME_TIME / axis.power**2)
        # A flow angle's gust makes a moment, less what feeding that angle back takes away.
        uncancelled = _power(axis.stiffness - feedback[2] * common * loop.actuator)
        moments = self._moments + uncancelled * self._flow_gusts
        known = self._moments * _KNOWN_INPUT * _power(common)
        error = (sensitivity * (moments + known)) @ _power(loop.to_angle)
        if not axis.holds_flow:
            error += (_RATE_ERROR / attitude_gain[..., 0]) ** 2
        surface = _power(response) * (moments / axis.power**2) + noise * _power(common)
        motion = (sensitivity * surface) @ _RATE + _FREE_MOTION**2
        return 0.5 * np.log(error), 0.5 * np.log(motion)


def _excess(values: Array) -> Array:
    return np.maximum(values, 0.0)


def _power(response: Response) -> Array:
    return response.real**2 + response.imag**2
