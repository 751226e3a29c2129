"""Notices that the sticks which hold a flight condition have jumped."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from operator import mul
from typing import NamedTuple

import numpy as np

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.averaging import SLOW_TIME
from l2f_ros.core.signals import GRAVITY, Array, Channel, State
from l2f_ros.dynamics.axes import PITCH, ROLL, YAW

_SMOOTHING = SLOW_TIME / 0.8  # of each of two low-pass stages
_STRIDE = 3  # samples: smoothed like that, one stands for so many
_STEP = _STRIDE * SLOW_TIME
_ALIKE = 10  # samples
_DELAY = 39  # samples
# Of the fit, over a sample's, in the order of `_sample`.
_FIRST_COVARIANCE = np.diag([100.0, 30.0, 1000.0, 10.0, 30.0, 30.0, 30.0, 1.0, 1.0])
_CONDITION = len(_FIRST_COVARIANCE)
# What a change of throttle, and of 1/V^2, adds to an error. Gusts do not teach their effect.
_EXTRAPOLATION = np.array([4.0, 8.0])
_FORGETTING = 1e-6
_DRIFT_TIME = 20.0  # s in which the fit follows a trim that moves slowly
_LEAST_JUMP = np.radians([1.5, 0.4, 3.5])  # of roll, pitch and yaw
_SURE_JUMP = np.radians([2.0, 1.5, math.inf])  # the rudder of a healthy aircraft wanders far
_JUMP_SIGMAS, _SURE_SIGMAS = np.array([2.3, 1.7, 2.3]), 3.0
_FEW = 100  # samples, from which a standard deviation may be half of the true one
_TRIM_ERROR = 0.1  # of the trim, which the linear fit does not foretell exactly
_BY_AIRSPEED = 0.3  # rad of stick that a relative error of 1 in the airspeed may stand for
_SUSPECT, _PROVEN = 0.5, 3.0  # s of evidence at which the fit stops learning, and which proves it
_AIRSPEED = int(Channel.AIRSPEED)


class Jump(NamedTuple):
    """One that is not `sure` is worth learning afresh, but a healthy aircraft may show it too."""

    axis: int
    sure: bool


class TrimMonitor:
    """Learns the sticks that hold each motion, and notices when they jump.

    A surface that jams off its trim leaves a moment which the others have to hold, and so does a
    dropped payload. Each stick is fitted to the motion alone, so that one axis's fault stays out of
    the others. The fit is recursive least squares on slow signals, and the test is Page's
    cumulative sum. The fit takes each sample only after a delay, so that it cannot learn a jump
    before it has seen one, as the aerodynamic model would.
    """

    def __init__(self, aircraft: Aircraft) -> None:
        mixer = aircraft.mixer()
        self._sticks = (mixer / np.abs(mixer).sum(axis=1, keepdims=True).clip(1e-9)).tolist()
        self._speed = aircraft.speeds.cruise
        kinds = [YAW if aircraft.rolls_by_rudder else ROLL, PITCH, YAW]  # of each stick's surface
        self._least, self._sure = _LEAST_JUMP[kinds], _SURE_JUMP[kinds]
        self._guessing = False
        self.restart()

    def restart(self) -> None:
        """Forget all that was learned."""
        self._filtered = [[0.0] * (_CONDITION + 3) for _ in range(2)]
        self._waiting: deque[tuple[Array, Array]] = deque(maxlen=_DELAY // _STRIDE + 1)
        self._trims = np.zeros((_CONDITION, 3))
        self._covariance = _FIRST_COVARIANCE.copy()
        self._variances, self._usual = np.zeros(3), np.zeros(len(_EXTRAPOLATION))
        self._steps = self._samples = 0
        self._extrapolation = 0.0
        self._evidence = np.zeros(3)  # the running sum of the jump's excess over its limit

    def step(self, state: State) -> Jump | None:
        """Take the mean state over SLOW_TIME. After a jump it starts again."""
        guessing = bool((state.faulty | state.estimated) & _AIRSPEED)
        if guessing != self._guessing:
            self._guessing = guessing
            self.restart()
        self._steps += 1
        sample: Sequence[float] = self._sample(state)
        share = max(_SMOOTHING, 1 / self._steps)
        for stage in self._filtered:
            stage[:] = sample = [a + share * (b - a) for a, b in zip(stage, sample, strict=True)]
        if self._steps % _STRIDE:
            return None
        # A pitot's error is a scale, which the fit takes in. An estimate's comes and goes.
        error = (state.airspeed_error if state.airspeed_error >= 0 else 1.0) if guessing else 0.0
        jump = self._test(np.array(sample), error)
        if jump:
            self.restart()
        return jump

    def _sample(self, state: State) -> tuple[float, ...]:
        """The motion, scaled as its coefficients are, and then the sticks."""
        reading = state.airspeed * (1.0 if self._guessing else state.airspeed_scale)
        ratio = self._speed / max(reading, 0.5 * self._speed)
        (ax, ay, az), (p, q, r) = state.acceleration, state.rates
        per_force = ratio * ratio / GRAVITY
        forces = az * per_force + 1, ay * per_force, ax * per_force
        rates = p * ratio, q * ratio, r * ratio
        sticks = [sum(map(mul, row, state.commands)) for row in self._sticks]
        return 1.0, *forces, *rates, state.throttle - 0.5, ratio * ratio - 1, *sticks

    def _test(self, sample: Array, airspeed_error: float) -> Jump | None:
        condition = sample[:_CONDITION]
        trims = condition.dot(self._trims)
        # Neighbouring samples are alike, so a new condition is less known than it seems.
        leverage = 1 + _ALIKE * float(condition.dot(self._covariance.dot(condition)))
        if self._evidence.max() < _PROVEN / 2:  # a change of speed that follows is the jump's doing
            away = _EXTRAPOLATION * (condition[-2:] - self._usual)
            self._extrapolation = float(away.dot(away))
        errors = np.abs(sample[_CONDITION:] - trims) / math.sqrt(leverage + self._extrapolation)
        self._waiting.append((sample, errors * errors * (self._samples > 0)))
        if len(self._waiting) > _DELAY // _STRIDE and self._evidence.max() < _SUSPECT:
            self._learn(*self._waiting.popleft())
        if self._samples < 2 * _DELAY:
            return None
        sigmas = np.sqrt(self._variances) * (1 + _FEW / (self._samples - _DELAY))
        slack = _TRIM_ERROR * np.abs(trims)
        slack[PITCH] += _BY_AIRSPEED * airspeed_error
        jumps = errors / np.maximum(_JUMP_SIGMAS * sigmas, self._least + slack)
        self._evidence = np.maximum(self._evidence + np.minimum(jumps - 1, 1.0) * _STEP, 0.0)
        if self._evidence.max() < _PROVEN:
            return None
        sizes = errors / np.maximum(_SURE_SIGMAS * sigmas, self._sure + slack)
        sizes[ROLL] *= errors[ROLL] > 2 * errors[YAW]  # or else it may be a rudder's sideslip
        sure = bool(sizes.max() > 1)
        return Jump(int((sizes if sure else self._evidence).argmax()), sure)

    def _learn(self, sample: Array, squares: Array) -> None:
        self._samples += _STRIDE
        condition = sample[:_CONDITION]
        self._usual += (condition[-2:] - self._usual) * max(
            _STEP / _DRIFT_TIME, _STRIDE / self._samples
        )
        spread = self._covariance.dot(condition)
        gain = spread / (1 / _STRIDE + condition.dot(spread))
        self._trims += gain[:, None] * (sample[_CONDITION:] - condition.dot(self._trims))
        self._covariance -= gain[:, None] * spread
        self._covariance += (_FIRST_COVARIANCE - self._covariance) * (_STRIDE * _FORGETTING)
        self._covariance[0, 0] += _STRIDE * (SLOW_TIME / _DRIFT_TIME) ** 2
        count = min(max(self._samples - _DELAY, _STRIDE), 400)
        self._variances += (squares - self._variances) * (_STRIDE / count)
