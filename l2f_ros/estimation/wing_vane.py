"""A flow angle at the frame rate, with the wing or the fuselage serving as its vane."""

from __future__ import annotations

from collections.abc import Sequence
from operator import mul

import numpy as np

from l2f_ros.core.filters import clip

_BLOCK = 50  # frames between updates of the force's model
_LAGS = np.array([0, 2, 5, 8, 12, 18, 25])  # frames by which the instruments are delayed
_HISTORY = int(_LAGS[-1]) + 1
_TAPS = np.arange(_HISTORY, _HISTORY + _BLOCK)[:, None] - _LAGS
_AGES = np.subtract.outer(np.arange(_BLOCK), np.arange(_BLOCK))
_NOISE_FRAMES = 100  # over which the accelerometer's noise is averaged
_MEMORY = 240  # blocks
_MAX_ANGLE = 1.0


class WingVane:
    """One angle, from its inertial rate and from the force C = slope angle + c . others + zero.

    A scalar Kalman filter weighs the two in every frame, by the gusts and the vibration. The
    force's model is fitted once a second, to data that the same gain has whitened. Gusts and
    vibration reach both sides of that equation, so it is fitted with instrumental variables.
    """

    def __init__(
        self, means: Sequence[float], sigmas: Sequence[float], slopes: tuple[float, float]
    ) -> None:
        """The prior of the slope, per rad, and then of c; and the range of the slope."""
        self.slope, *self._others = means
        self._slopes = slopes
        self._prior, self._prior_information = np.array(means), np.diag(1 / np.square(sigmas))
        self._sums = np.zeros(())  # Z' [Z X y], of instruments, regressors and force
        self._noise = 0.0  # variance of the force coefficient
        self._frames = 0
        self.zero = 0.0
        self.start(0.0, 0.0)

    def start(self, angle: float, variance: float) -> None:
        """Begin again at `angle`, keeping the model."""
        self.angle, self.variance = angle, variance
        self._rows: list[tuple[float, ...]] = []
        self._whitened = np.zeros(len(self._prior) + 1)
        self._turned = self._residual = 0.0

    def follow(self, angle: float, force: float, others: Sequence[float]) -> None:
        """Take the angle of a real vane, and move the zero so that this force means it."""
        self.angle = angle
        self.zero = force - self.slope * angle - sum(map(mul, self._others, others))
        self._rows.clear()

    def shift(self, change: float) -> None:
        """Correct the angle, and the zero with it."""
        self.angle = clip(self.angle + change, -_MAX_ANGLE, _MAX_ANGLE)
        self.zero -= change * self.slope

    def coast(self, turn: float, towards: float, share: float) -> None:
        """A frame in which the force says nothing."""
        angle = self.angle + turn + share * (towards - self.angle)
        self.angle = clip(angle, -_MAX_ANGLE, _MAX_ANGLE)
        self._rows.clear()

    def step(
        self,
        turn: float,
        drift: float,
        force: float,
        others: Sequence[float],
        instruments: Sequence[float],
    ) -> None:
        """One frame, in which the aircraft's own motion changed the angle by `turn`, and gusts
        added `drift` to its variance."""
        slope, rows = self.slope, self._rows
        angle, variance = self.angle + turn, self.variance + drift
        innovation = force - slope * angle - sum(map(mul, self._others, others)) - self.zero
        if rows:
            # White noise of variance R changes by 2 R from frame to frame.
            self._frames += self._frames < _NOISE_FRAMES
            noise = ((innovation - self._residual) ** 2 - drift * slope * slope) / 2
            self._noise += (noise - self._noise) / self._frames
        explained = variance * slope * slope
        # Until there are a few samples, the noise may be anything.
        noise = max(self._noise, 0.1 * explained) if self._frames >= 4 else 1.0
        gain = explained / (explained + noise)
        self.angle = clip(angle + gain * innovation / slope, -_MAX_ANGLE, _MAX_ANGLE)
        self.variance, self._residual = (1 - gain) * variance, (1 - gain) * innovation
        self._turned += turn
        rows.append((self._turned, *others, force, *instruments))
        if len(rows) == _HISTORY + _BLOCK:
            self._fit(gain)
            del rows[:_BLOCK]

    def _fit(self, gain: float) -> None:
        """Two-stage least squares on all blocks so far, with the prior."""
        rows, size = np.array(self._rows), len(self._prior)
        model = np.array((self.slope, *self._others))
        changes = np.diff(rows[_HISTORY - 1 :, : size + 1], axis=0)
        changes[0] += (1 - gain) * self._whitened
        whitened = np.tril(((1 - gain) ** _AGES[:, 0])[_AGES]).dot(changes)
        self._whitened = whitened[-1]
        inputs = rows[:, size + 1 :]
        instruments = (inputs[_TAPS] - inputs[_TAPS - 1]).reshape(_BLOCK, -1)
        # A block with a stall, a bump or a fault has large residuals, and counts for less.
        residuals = whitened[:, -1] - whitened[:, :-1].dot(model)
        weight = _BLOCK / (residuals.dot(residuals) + 1e-7)
        sums = weight * instruments.T.dot(np.hstack([instruments, whitened]))
        self._sums = self._sums * (1 - 1 / _MEMORY) + sums
        count = len(sums)
        zz, zx = self._sums[:, :count], self._sums[:, count:]
        ridge = 1e-3 * zz.trace() / max(count, 1) + 1e-9
        normal = zx.T.dot(np.linalg.solve(zz + ridge * np.eye(count), zx))
        fitted = np.linalg.solve(
            normal[:-1, :-1] + self._prior_information,
            normal[:-1, -1] + self._prior_information.dot(self._prior),
        )
        fitted[0] = clip(fitted.item(0), *self._slopes)
        self.slope, *self._others = fitted.tolist()
