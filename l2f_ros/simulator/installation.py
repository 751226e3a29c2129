"""What the sensors feel where they are mounted, before their own noise.

Each part changes, in place, a list of values in the order of `sensors.ERRORS`.
"""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from l2f_ros.core.filters import lag
from l2f_ros.core.frames import body_to_ned, wrap
from l2f_ros.core.signals import FRAME_TIME
from l2f_ros.scenario.plant import PlantSettings, Sensors
from l2f_ros.simulator.physics import Physics

_IDLE_TONE, _TONE_RANGE = 40.0, 110.0  # Hz
_MOTOR_LAG = 0.1  # s
_BLOCK = 500


def _mounting(sensors: Sensors) -> list[list[float]]:
    """The IMU's three axes, in body axes."""
    axes: list[list[float]] = body_to_ned((sensors.imu_tilt, sensors.imu_tilt, 0.0)).T.tolist()
    return axes


class Imu:
    """Offset, bending, tilt and vibration, sampled every `interval` seconds with no filter."""

    def __init__(
        self, sensors: Sensors, physics: Physics, interval: float, random: np.random.Generator
    ) -> None:
        self._physics, self._interval, self._random = physics, interval, random
        self._offset = sensors.imu_offset
        self._axes = _mounting(sensors) if sensors.imu_tilt else []
        self._sizes = [sensors.gyro_vibration] * 3 + [sensors.accelerometer_vibration] * 3
        self._shakes = any(self._sizes)
        self.is_ideal = not (self._shakes or self._axes or self._offset or sensors.bending)
        self._phases = random.uniform(0, math.tau, 6).tolist()
        self._angle, self._motor = 0.0, physics.throttle
        self._broadband: list[list[float]] = []

    def apply(self, values: list[float], *, shaken: bool = True) -> None:
        """Change the rates and the specific force."""
        p, q, r, x, y, z = values[9:15]
        if offset := self._offset:
            _, q_dot, r_dot = self._physics.body.angular_acceleration()
            x -= offset * (q * q + r * r)
            y += offset * (p * q + r_dot)
            z += offset * (p * r - q_dot)
        bend_p, bend_q = self._physics.bending_rates
        p, q = p + bend_p, q + bend_q
        felt = [p, q, r, x, y, z]
        if self._axes:
            felt = [a * p + b * q + c * r for a, b, c in self._axes]
            felt += [a * x + b * y + c * z for a, b, c in self._axes]
        values[9:15] = self._shaken(felt) if self._shakes and shaken else felt

    def _shaken(self, felt: list[float]) -> list[float]:
        """Half of the power is a tone at the motor's speed, and half is broadband."""
        if not self._broadband:
            self._broadband = self._random.normal(0, math.sqrt(0.5), (_BLOCK, 6)).tolist()
        tone = float(self._physics.motor_runs)
        self._motor = lag(self._motor, self._physics.throttle, _MOTOR_LAG, self._interval)
        self._angle += math.tau * (_IDLE_TONE + _TONE_RANGE * self._motor) * self._interval
        return [
            value + size * (tone * math.sin(self._angle + phase) + noise)
            for value, size, phase, noise in zip(
                felt, self._sizes, self._phases, self._broadband.pop(), strict=True
            )
        ]


class Pitot:
    """Scale, lag and failures, sampled every `interval` seconds."""

    def __init__(self, plant: PlantSettings, interval: float) -> None:
        self._failures, self._interval = plant.failures, interval
        self._scale, self._lag = plant.sensors.pitot_scale, plant.sensors.pitot_lag
        self._input = self._reading = math.nan
        onsets = (
            plant.failures.pitot_drift,
            plant.failures.pitot_blocked,
            plant.failures.pitot_stuck,
        )
        self.is_ideal = (self._scale, self._lag, *onsets) == (1, 0, None, None, None)

    def apply(self, values: list[float], time: float) -> None:
        """Change the airspeed."""
        failures, now = self._failures, self._scale * values[15]
        if failures.pitot_drift is not None and time > failures.pitot_drift:
            now *= max(1 + failures.pitot_drift_rate * (time - failures.pitot_drift), 0.0)
        if math.isnan(self._reading):
            self._reading = now
        elif failures.pitot_blocked is not None and time >= failures.pitot_blocked:
            self._reading = lag(self._reading, 0.0, failures.pitot_leak, self._interval)
        elif failures.pitot_stuck is not None and time >= failures.pitot_stuck:
            pass
        elif self._lag:
            # Exact for an input that is a ramp between samples.
            behind = (now - self._input) * self._lag / self._interval
            settling = lag(self._reading - self._input + behind, 0.0, self._lag, self._interval)
            self._reading = now - behind + settling
        else:
            self._reading = now
        self._input, values[15] = now, self._reading


class Navigation:
    """A flight stack's position, velocity and attitude, once a frame: late, tilted and skewed."""

    def __init__(self, sensors: Sensors) -> None:
        frames, self._fraction = divmod(round(sensors.navigation_lag / FRAME_TIME, 9), 1)
        self._history: deque[list[float]] = deque(maxlen=int(frames) + 2)
        self._axes = _mounting(sensors) if sensors.imu_tilt else []
        self._heading_error = sensors.heading_error
        self.is_ideal = not (sensors.navigation_lag or sensors.imu_tilt or sensors.heading_error)

    def apply(self, values: list[float]) -> None:
        """Change the position, the velocity and the attitude."""
        history = self._history
        history.append(values[:9])
        while len(history) != history.maxlen:
            history.append(history[0])
        older, newer = history[0], history[1]
        values[:9] = newer
        if share := self._fraction:
            values[:6] = [b + share * (a - b) for a, b in zip(older[:6], newer, strict=False)]
            values[6:9] = [newer[i] + share * wrap(older[i] - newer[i]) for i in (6, 7, 8)]
        if self._axes:
            values[6:9] = self._tilted(*values[6:9])
        values[8] += self._heading_error

    def _tilted(self, roll: float, pitch: float, yaw: float) -> list[float]:
        """The Euler angles of the IMU's axes."""
        sin_roll, cos_roll = math.sin(roll), math.cos(roll)
        sin_pitch, cos_pitch = math.sin(pitch), math.cos(pitch)
        down = [cos_pitch * (sin_roll * y + cos_roll * z) - sin_pitch * x for x, y, z in self._axes]
        x, y, z = self._axes[0]
        ahead = cos_pitch * x + sin_pitch * (sin_roll * y + cos_roll * z)
        aside = cos_roll * y - sin_roll * z
        return [
            math.atan2(down[1], down[2]),
            math.atan2(-down[0], math.hypot(ahead, aside)),
            yaw + math.atan2(aside, ahead),
        ]


def has_gps(plant: PlantSettings, time: float) -> bool:
    """Whether there is a fix."""
    start, duration = plant.failures.gps_loss, plant.failures.gps_loss_duration
    return start is None or not 0 <= time - start < (duration or math.inf)
