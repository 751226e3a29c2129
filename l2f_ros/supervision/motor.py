"""Noticing a motor that has stopped."""

from __future__ import annotations

import math

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.signals import FRAME_TIME, GRAVITY, State
from l2f_ros.supervision.notices import Notices

_FULL_THROTTLE = 0.9
_MOTOR_TIME = 2.0  # s at full throttle
_LOST_HEIGHT = 4.0  # m of energy height
_LEAST_DRAG = 0.03 * GRAVITY
_STEEP_BANK = math.radians(50)


class MotorMonitor:
    """A motor has failed if, at full throttle, drag exceeds thrust and energy runs out.

    The accelerometers show the first, and a downdraught does not deceive them. Height and speed
    show the second, and an error in the angle of attack does not deceive those.
    """

    def __init__(self, aircraft: Aircraft, notices: Notices) -> None:
        self._aircraft, self._notices = aircraft, notices
        self._time = self._energy = self._push = 0.0

    def step(self, state: State) -> str:
        """The failure, or nothing."""
        if not self._aircraft.powered:
            return ""
        energy = state.airspeed**2 / (2 * GRAVITY) - state.position[2]
        ax, _, az = state.acceleration
        self._push += FRAME_TIME * (
            ax * math.cos(state.alpha) + az * math.sin(state.alpha) - self._push
        )
        if not (state.throttle >= _FULL_THROTTLE and abs(state.attitude[0]) < _STEEP_BANK):
            self._time, self._energy = 0.0, energy
            return ""
        self._energy = max(self._energy, energy) if self._time else energy
        self._time += FRAME_TIME
        sinking = self._time > _MOTOR_TIME and self._energy - energy > _LOST_HEIGHT
        return "motor stopped or lost power" if sinking and self._push < -_LEAST_DRAG else ""
