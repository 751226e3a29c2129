"""The servo that the modeling fits, which all effectors share.

It is exp(-s delay) / (1 + lag s + inertia (lag s)^2), and then backlash. An inertia of 0 is of
first order, and one of 0.5 is damped at 0.7. Fitted without it, such a servo is taken for a slow
airframe with too much stiffness.
"""

from __future__ import annotations

import numpy as np

from l2f_ros.core.signals import FRAME_TIME, Array, Response
from l2f_ros.dynamics.servo import SampledServo

TAPS = 40
PLAY = np.radians(1.0)
"""The free play that `Backlash` simulates. The last parameter of a servo scales its effect."""

# Delay in s, lag in s, inertia, and backlash in units of PLAY.
SERVO_GUESS = np.array([0.04, 0.04, 0.25, 0.7])
SERVO_SPREAD = np.array([0.04, 0.04, 0.25, 0.7])
SERVO_LIMITS = np.array([[0.0, 0.0, 0.0, 0.0], [0.3, 0.25, 0.7, 4.0]])
SERVO_SIZE = len(SERVO_GUESS)
LAGS = slice(-SERVO_SIZE, 2 - SERVO_SIZE)
"""Where the delay and the lag stand among parameters that end with the servo's."""

_NUDGE = 1e-5


def servo_taps(delay: float, lag: float, inertia: float = 0.0) -> Array:
    """The impulse response, with s as a backward difference. Its mean lag is `delay` + `lag`."""
    first, second = lag / FRAME_TIME, inertia * lag * (lag + FRAME_TIME) / FRAME_TIME**2
    positions = [0.0, 0.0]
    for command in SampledServo.of_mean_lags(delay, 0.0).taps(TAPS).tolist():
        pull = command + (first + 2 * second) * positions[-1] - second * positions[-2]
        positions.append(pull / (1 + first + second))
    return np.asarray(np.array(positions[2:]) / sum(positions))


def through_servo(commands: Array, servo: Array, stride: int) -> Array:
    """Every `stride`th position that `commands` (effectors, n) lead to, then its slope by each of
    `servo`, the arguments of `servo_taps`. The shape is (1 + arguments, effectors, n / stride).

    A slope must be filtered before a record is windowed. Taken from the spectrum, it gains a part
    that no surface has, and the fit then seems to tell the servo from the airframe.
    """
    servos = servo + _NUDGE * np.eye(len(servo) + 1, len(servo), -1)
    taps = [servo_taps(*each) for each in servos.tolist()]
    kernels = np.array([taps[0], *((nudged - taps[0]) / _NUDGE for nudged in taps[1:])])
    count = commands.shape[1]
    paths = [np.convolve(each, kernel)[:count:stride] for kernel in kernels for each in commands]
    return np.reshape(paths, (len(kernels), len(commands), -(-count // stride)))


def response_slopes(servo: Array, frequencies: Array) -> Response:
    """d ln H by the delay, the lag and the inertia, at rad/s."""
    _, lag, inertia, _ = servo
    s = (1 - np.exp(-1j * frequencies * FRAME_TIME)) / FRAME_TIME
    by_lag = s + inertia * (2 * lag + FRAME_TIME) * s**2
    by_inertia = lag * (lag + FRAME_TIME) * s**2
    poles = 1 + lag * s + inertia * by_inertia
    return np.array([-1j * frequencies, -by_lag / poles, -by_inertia / poles])


def first_order(servo: Array, covariance: Array) -> tuple[Array, Array]:
    """The delay and time constant with this servo's mean lag and its gain at 1 / lag rad/s.

    Also their covariance, from that of the servo.
    """
    delay, lag, inertia, _ = servo
    slopes = np.array([[1, inertia, lag, 0], [0, 1 - inertia, -lag, 0]])
    return np.array([delay + inertia * lag, (1 - inertia) * lag]), slopes @ covariance @ slopes.T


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
