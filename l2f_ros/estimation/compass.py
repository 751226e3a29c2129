"""Noticing that a flight stack has corrected its heading."""

from __future__ import annotations

import math

from l2f_ros.core.frames import wrap
from l2f_ros.core.signals import Vector3
from l2f_ros.dynamics.kinematics import Rotation

_CORRECTION = 0.15  # rad: twice the error that the wind filter expects of a compass
_MEMORY = 4.0  # s, within which a gyro's bias adds up to far less
_STEEP = 0.25  # cos^2 of the pitch beyond which there is no heading to speak of


class CompassCheck:
    """Sums the recent change of heading that the gyros did not feel."""

    def __init__(self) -> None:
        self._heading, self._unfelt, self._correcting = math.nan, 0.0, False
        self._rate = 0.0

    def correcting(self, matrix: Rotation, rates: Vector3, time: float) -> bool:
        """Take a frame. True from when a correction shows until it has mostly died away."""
        level = matrix[7] * matrix[7] + matrix[8] * matrix[8]
        before = self._heading
        self._heading = math.atan2(matrix[3], matrix[0]) if level > _STEEP else math.nan
        earlier, self._rate = (
            self._rate,
            (rates[1] * matrix[7] + rates[2] * matrix[8]) / max(level, _STEEP),
        )
        change = self._heading - before
        if change != change:
            return False
        felt = 0.5 * (earlier + self._rate) * time
        self._unfelt += wrap(change) - felt - self._unfelt * time / _MEMORY
        self._correcting = abs(self._unfelt) > _CORRECTION / (1 + self._correcting)
        return self._correcting
