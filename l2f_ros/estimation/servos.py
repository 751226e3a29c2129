"""Surface positions from their commands."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import replace

from l2f_ros.core.aircraft import Effector
from l2f_ros.core.signals import FRAME_TIME, Actuators
from l2f_ros.dynamics.servo import SampledServo, mean_lag
from l2f_ros.estimation.settings import EstimatorSettings

MAX_DELAY = 0.3
_MEMORY = SampledServo.of_mean_lags(MAX_DELAY, 0.0).memory
_WIDENING = 0.024  # s added to a first guess: servos are often much slower, and seldom faster


class ServoLag:
    """The first guess of the servos, and then the model's estimate, for `ServoModel.step`."""

    def __init__(self, settings: EstimatorSettings) -> None:
        delay, smoothing = settings.servo_delay, mean_lag(settings.servo_time_constant)
        widening = _WIDENING if settings.estimate_servos else 0.0
        share = smoothing / (delay + smoothing or 1.0)
        self.delay, self.smoothing = delay + (1 - share) * widening, smoothing + share * widening

    @property
    def lag(self) -> float:
        """The whole lag from command to surface, s. Holding a command adds half a frame."""
        return self.delay + self.smoothing + FRAME_TIME / 2

    def follow(self, servo: tuple[float, ...]) -> None:
        """Take `Model.servo`, which includes the hold. One that is absent or absurd is ignored."""
        if len(servo) == 2 and all(0 <= part < 1 for part in servo):
            self.delay = max(servo[0] - FRAME_TIME / 2, 0.0)
            self.smoothing = max(sum(servo) - FRAME_TIME / 2 - self.delay, 0.0)


class ServoModel:
    """A delay, then a first-order lag within each effector's rate and travel.

    With no delay and no lag, a surface stands at the command made one frame before.
    """

    def __init__(self, effectors: Sequence[Effector]) -> None:
        self._limits = [(e.min, e.max, e.rate * FRAME_TIME) for e in effectors]
        self._flaps = [index for index, e in enumerate(effectors) if not e.steers]
        self.positions: tuple[float, ...] = (0.0,) * len(effectors)
        self.command = self.positions
        self._commands: deque[tuple[float, ...]] = deque(maxlen=_MEMORY)

    def restart(self) -> None:
        """Take the next command to have stood for a long time."""
        self._commands.clear()

    def with_flaps(self, reported: Sequence[float], sent: Actuators | None) -> Actuators | None:
        """What was `sent`, with the flaps where a back end `reported` them. They are not ours."""
        if not self._flaps or len(reported) != len(self._limits):
            return sent
        sent = sent or Actuators()
        surfaces = list(sent.surfaces if len(sent.surfaces) == len(reported) else self.command)
        for index in self._flaps:
            surfaces[index] = reported[index] if math.isfinite(reported[index]) else surfaces[index]
        return replace(sent, surfaces=tuple(surfaces))

    def take(self, command: tuple[float, ...]) -> None:
        """Keep the newest command. One that is not finite or of another size is ignored."""
        if len(command) == len(self._limits) and math.isfinite(sum(command)):
            self.command = command
        if not self._commands:
            self.positions = tuple(
                min(max(value, low), high)
                for value, (low, high, _) in zip(self.command, self._limits, strict=True)
            )
            self._commands.extend([self.command] * (self._commands.maxlen or 0))
        self._commands.appendleft(self.command)

    def step(self, delay: float, smoothing: float) -> tuple[float, ...]:
        """The positions one frame on. `smoothing` is the `mean_lag` of the time constant."""
        if not self._commands:
            return self.positions
        servo = SampledServo.of_mean_lags(min(delay, MAX_DELAY), smoothing)
        unlimited = servo.step(self.positions, self._commands)
        positions = []
        for now, wanted, (low, high, most) in zip(
            self.positions, unlimited, self._limits, strict=True
        ):
            moved = (
                now + most if wanted > now + most else now - most if wanted < now - most else wanted
            )
            positions.append(high if moved > high else low if moved < low else moved)
        self.positions = tuple(positions)
        return self.positions
