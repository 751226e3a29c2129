"""From a command to its surface: a delay, a first-order lag and backlash, shared by all servos."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from l2f_ros.core.signals import FRAME_TIME, Array

Spectrum = NDArray[np.complex128]

TAPS = 40
PLAY = np.radians(1.0)
"""The free play that `Backlash` simulates. The third parameter of a servo scales its effect."""

# Delay in s, time constant in s, and backlash in units of PLAY.
SERVO_GUESS = np.array([0.04, 0.04, 0.7])
SERVO_SPREAD = np.array([0.04, 0.04, 0.7])
SERVO_LIMITS = np.array([[0.0, 0.0, 0.0], [0.3, 0.25, 4.0]])

_AGES = np.arange(TAPS)
_NUDGE = 1e-5  # s


def servo_taps(delay: float, time_constant: float) -> Array:
    """The impulse response from frame to frame, whose mean lag is the sum of the two."""
    pole = time_constant / (time_constant + FRAME_TIME)
    delayed = np.maximum(1 - np.abs(_AGES - delay / FRAME_TIME), 0.0)
    taps = np.convolve(delayed, pole**_AGES)[:TAPS]
    return np.asarray(taps / taps.sum())


def through_servo(commands: Array, servo: Array, stride: int) -> Array:
    """Every `stride`th position that `commands` (effectors, n) lead to, then its slopes by the
    delay and by the time constant, shape (3, effectors, n / stride).

    A slope must be filtered before a record is windowed. Taken from the spectrum, it gains a part
    that no surface has, and the fit then seems to tell the servo from the airframe.
    """
    taps = [servo_taps(*(servo[:2] + change)) for change in _NUDGE * np.eye(3, 2, -1)]
    kernels = np.array([taps[0], *((nudged - taps[0]) / _NUDGE for nudged in taps[1:])])
    count = commands.shape[1]
    paths = [np.convolve(each, kernel)[:count:stride] for kernel in kernels for each in commands]
    return np.reshape(paths, (3, len(commands), -(-count // stride)))


def servo_slopes(time_constant: float, frequencies: Array) -> tuple[Spectrum, Spectrum]:
    """d ln H / d delay and d ln H / d time constant of those taps, at frequencies in rad/s."""
    s = (1 - np.exp(-1j * frequencies * FRAME_TIME)) / FRAME_TIME
    return np.asarray(-1j * frequencies), -s / (1 + s * time_constant)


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
