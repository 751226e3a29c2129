"""The servo that the modeling fits, which all effectors share: delay, lag and backlash."""

from __future__ import annotations

import numpy as np

from l2f_ros.core.signals import Array
from l2f_ros.dynamics.servo import SampledServo

TAPS = 40
PLAY = np.radians(1.0)
"""The free play that `Backlash` simulates. The third parameter of a servo scales its effect."""

# Delay in s, time constant in s, and backlash in units of PLAY.
SERVO_GUESS = np.array([0.04, 0.04, 0.7])
SERVO_SPREAD = np.array([0.04, 0.04, 0.7])
SERVO_LIMITS = np.array([[0.0, 0.0, 0.0], [0.3, 0.25, 4.0]])

_NUDGE = 1e-5  # s


def through_servo(commands: Array, servo: Array, stride: int) -> Array:
    """Every `stride`th position that `commands` (effectors, n) lead to, then its slopes by the
    delay and by the time constant, shape (3, effectors, n / stride).

    A slope must be filtered before a record is windowed. Taken from the spectrum, it gains a part
    that no surface has, and the fit then seems to tell the servo from the airframe.
    """
    nudged_lags = servo[:2] + _NUDGE * np.eye(3, 2, -1)
    taps = [SampledServo.of_mean_lags(*lags).taps(TAPS) for lags in nudged_lags]
    kernels = np.array([taps[0], *((nudged - taps[0]) / _NUDGE for nudged in taps[1:])])
    count = commands.shape[1]
    paths = [np.convolve(each, kernel)[:count:stride] for kernel in kernels for each in commands]
    return np.reshape(paths, (3, len(commands), -(-count // stride)))


class Backlash:
    """A surface that follows its servo only once the free play is taken up."""

    def __init__(self, count: int) -> None:
        self._horns = [0.0] * count

    def lost_motion(self, shafts: Array) -> Array:
        """Surface less servo, for the next positions (n, effectors) of the servos."""
        half, lost = PLAY / 2, []
        for index, positions in enumerate(shafts.T.tolist()):
            horn = self._horns[index]
            for shaft in positions:
                gap = horn - shaft
                gap = half if gap > half else -half if gap < -half else gap
                horn = shaft + gap
                lost.append(gap)
            self._horns[index] = horn
        return np.array(lost).reshape(shafts.shape[::-1]).T
