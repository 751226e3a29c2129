"""The l1 component: the switched L1 controller on the rate loop."""

from __future__ import annotations

import math

from l2f_ros.control.l1.axis import AxisL1
from l2f_ros.control.settings import L1Settings
from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.signals import Adaptation, RateCommand

_SLOWEST, _FASTEST = 1e-3, 1e3  # 1/s: the gains and bandwidths that can be sampled


class Augmentation:
    """Estimates the angular acceleration that the model misses, and cancels its slow part.

    The desired dynamics are omega_dot = -K omega + u. The predictor's u is what the model makes
    of the commands that were sent. So the PTI, the limits and the servos' lag are known
    inputs: L1 neither cancels the excitation nor winds up, and it is already settled when it is
    switched in.

    With `architecture: paper` it is the paper's section IV.D instead. The predictor takes L1's own
    output, and the filter acts on the rate command too.

    Another controller may publish no rate gain or bandwidth for an axis. There are then no desired
    dynamics to hold that axis to, and nothing is added to it.
    """

    def __init__(self, aircraft: Aircraft, settings: L1Settings) -> None:
        self._settings = settings
        self._as_printed = settings.architecture == "paper"
        self._axes: list[AxisL1 | None] = [None] * 3
        self._last = RateCommand()
        self._sequence = -1

    def step(self, rate_command: RateCommand) -> Adaptation:
        """The adaptive command for one frame."""
        self._sequence += 1
        now, last, self._last = rate_command, self._last, rate_command
        finite = _is_finite(now)
        if not finite or now.sequence == 0:
            self._axes = [None] * 3
        fly = self._replace if self._as_printed else self._augment
        rows = [(0.0, 0.0, 0.0)] * 3
        for index, earlier in enumerate(self._axes if finite else ()):
            self._axes[index] = axis = self._tuned(earlier, now, index)
            if axis is not None:
                command = fly(axis, index, last if earlier else None, now)
                rows[index] = command, axis.estimate, axis.prediction_error
        return Adaptation(now.frame, self._sequence, *zip(*rows, strict=True))

    def _tuned(self, axis: AxisL1 | None, now: RateCommand, index: int) -> AxisL1 | None:
        """The gains were designed with their bandwidth, which heeds the setting if it can."""
        gain = now.rate_gains[index]
        bandwidth = now.filter_bandwidths[index] or self._settings.bandwidth or 0.0
        if axis is not None and gain == axis.gain and bandwidth == axis.bandwidth:
            return axis
        if not (_SLOWEST <= gain <= _FASTEST and _SLOWEST <= bandwidth <= _FASTEST):
            return None
        if axis is None:
            return AxisL1(gain, bandwidth, "paper" if self._as_printed else self._settings.law)
        axis.switch(gain, bandwidth)
        return axis

    def _augment(self, axis: AxisL1, i: int, last: RateCommand | None, now: RateCommand) -> float:
        rate, expected, step = now.rates[i], now.expected_acceleration[i], now.model_step[i]
        if last is None:
            # Take the flight to be steady: all that the model expects is then its own error.
            axis.reset(rate, expected)
        elif now.frame != last.frame + 1:
            axis.reset(rate, axis.output + step)
        else:
            # The mean of u = omega_dot + K omega over the frame, by the model and gains that flew.
            accelerations = last.expected_acceleration[i] + expected - step
            applied = 0.5 * (accelerations + last.rate_gains[i] * (last.rates[i] + rate))
            axis.step(rate, applied, 0.0, -step)
        return axis.output

    def _replace(self, axis: AxisL1, i: int, last: RateCommand | None, now: RateCommand) -> float:
        """u takes the place of the inversion's k r. Until it is in use, it waits at the trim."""
        rate, reference = now.rates[i], axis.gain * now.rate_command[i]
        if last is None or not now.adapting:
            axis.reset(rate, reference + now.expected_acceleration[i])
        elif now.frame != last.frame + 1:
            axis.reset(rate, axis.output)
        else:
            axis.step(rate, axis.output, now.rate_command[i])
        return axis.output - reference


def _is_finite(now: RateCommand) -> bool:
    parts = (*now.rates, *now.rate_command, *now.expected_acceleration, *now.model_step)
    return math.isfinite(sum(parts))
