"""The plant's servos: a plain one for E1's hidden loops, and one as a model aircraft has it."""

from __future__ import annotations

import math

from l2f_ros.scenario.plant import Servos
from l2f_ros.simulator.timing import STEP

_DAMPING = 0.7  # of a second-order servo


class Servo:
    """Moves once per JSBSim step."""

    def __init__(self, settings: Servos, low: float, high: float, position: float = 0.0) -> None:
        self.position = position
        self._low, self._high = low, high
        self._fraction = 1 - math.exp(-STEP / settings.lag)
        self._max_move = settings.rate * STEP

    def step(self, command: float) -> float:
        """The position one step later. This is the simulator's innermost loop, so it is inline."""
        low, high, limit = self._low, self._high, self._max_move
        command = low if command < low else high if command > high else command
        move = self._fraction * (command - self.position)
        self.position += -limit if move < -limit else limit if move > limit else move
        return self.position


class Drive:
    """Resolution, deadband, lag, rate limit, backlash and trim error, in that order."""

    def __init__(
        self, settings: Servos, low: float, high: float, position: float, trim_error: float
    ) -> None:
        self.target = self._shaft = self._horn = position - trim_error
        """The command that the servo is following."""
        self._low, self._high, self._offset = low, high, trim_error
        self._resolution, self._deadband = settings.resolution, settings.deadband
        self._play = settings.backlash / 2
        self._max_move = settings.rate * STEP
        self._speed = 0.0  # rad a step
        self._gains = _step_response(settings)

    def command(self, angle: float) -> None:
        """Take a new command."""
        if self._resolution:
            angle = round(angle / self._resolution) * self._resolution
        angle = self._low if angle < self._low else self._high if angle > self._high else angle
        if abs(angle - self.target) > self._deadband:
            self.target = angle

    def run(self, steps: range, gain: float) -> list[float]:
        """`gain` times the horn's angle after each step. The innermost loop, so all inline."""
        move_by_error, move_by_speed, speed_by_error, speed_by_speed = self._gains
        target, limit, play, offset = self.target, self._max_move, self._play, self._offset
        shaft, speed, horn = self._shaft, self._speed, self._horn
        angles = []
        for _ in steps:
            error = target - shaft
            move = move_by_error * error
            if move_by_speed:
                move += move_by_speed * speed
                speed = speed_by_error * error + speed_by_speed * speed
                speed = -limit if speed < -limit else limit if speed > limit else speed
            shaft += -limit if move < -limit else limit if move > limit else move
            if horn < shaft - play:
                horn = shaft - play
            elif horn > shaft + play:
                horn = shaft + play
            angles.append(gain * (horn + offset))
        self._shaft, self._speed, self._horn = shaft, speed, horn
        return angles


def _step_response(settings: Servos) -> tuple[float, float, float, float]:
    """The exact move and the next speed, each from the error and from the speed.

    Either order has a mean lag of `settings.lag`, which is 2 zeta / omega for the second.
    """
    if settings.order == 1:
        return 1 - math.exp(-STEP / settings.lag), 0.0, 0.0, 0.0
    omega = 2 * _DAMPING / settings.lag * STEP
    decay, turn = _DAMPING * omega, omega * math.sqrt(1 - _DAMPING**2)
    cos, sin = math.exp(-decay) * math.cos(turn), math.exp(-decay) * math.sin(turn) / turn
    return 1 - cos - decay * sin, sin, omega**2 * sin, cos - decay * sin
