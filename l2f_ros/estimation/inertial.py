"""Position, velocity, attitude, rates and acceleration: screened, each standing in for another."""

from __future__ import annotations

import math

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.signals import FRAME_TIME, GRAVITY, NAN3, ZERO3, Channel, State, Vector3
from l2f_ros.dynamics.kinematics import (
    advance,
    blend,
    rates_between,
    rotation,
    to_body,
    to_world,
    turn,
)
from l2f_ros.estimation.monitor import SensorMonitor

_LARGEST_MOMENTS = (0.2, 1.0, 0.12)  # Cl, Cm and Cn that no surface or gust exceeds
_LARGEST_FORCE_STEP = 0.5  # of a force coefficient, in one frame
_MAX_RATE = 40.0  # rad/s: the range of a flight gyro
_MAX_ACCELERATION = 30 * GRAVITY
_NO_ROTATION = NAN3 * 3


class InertialSensors:
    """Fills the five inertial fields of a state. `matrix` is the rotation of its attitude."""

    def __init__(self, aircraft: Aircraft, screening: bool) -> None:
        self.position = SensorMonitor(2e7, screening)
        self.velocity = SensorMonitor(1000.0, screening)
        self.attitude = SensorMonitor(2.0, screening)
        self.rates = SensorMonitor(math.inf, screening)
        self.acceleration = SensorMonitor(_MAX_ACCELERATION, screening)
        self.channels = (
            (int(Channel.POSITION), self.position),
            (int(Channel.VELOCITY), self.velocity),
            (int(Channel.ATTITUDE), self.attitude),
            (int(Channel.RATES), self.rates),
            (int(Channel.ACCELERATION), self.acceleration),
        )
        self.matrix = rotation(ZERO3)
        self._had_attitude = self._had_velocity = False
        self._force_step = _LARGEST_FORCE_STEP * aircraft.wing_area / aircraft.mass
        # A servo that needs several frames for its travel builds a moment up gradually, and
        # the monitor's gate grows with it.
        suddenness = max(
            (4 * e.rate * FRAME_TIME / (e.max - e.min) for e in aircraft.effectors), default=1.0
        )
        area = aircraft.wing_area * min(max(suddenness, 0.4), 1.0)
        inertia, (roll, pitch, yaw) = aircraft.inertia, _LARGEST_MOMENTS
        # Times these, a change of rates is the least dynamic pressure times time that makes it.
        self._weights = (
            inertia.xx / (area * aircraft.span * roll),
            inertia.yy / (area * aircraft.chord * pitch),
            inertia.zz / (area * aircraft.span * yaw),
        )
        self._rate_floor = 0.2 * max(self._weights)

    def fill(self, state: State, raw: State, last: State, time: float, flying: bool) -> None:
        """Set the fields of `state` from `raw`, or else from `last`, which is `time` old."""
        witness = 0.0 if flying else None
        frames = time / FRAME_TIME
        pressure = last.dynamic_pressure

        p, q, r = raw.rates
        p0, q0, r0 = last.rates
        wp, wq, wr = self._weights
        has_rates = self.rates.accepts(
            (p * wp, q * wq, r * wr) if math.hypot(p, q, r) < _MAX_RATE else NAN3,
            (p0 * wp, q0 * wq, r0 * wr),
            pressure * time + self._rate_floor if flying else math.inf,
            witness,
        )
        rates = raw.rates if has_rates else last.rates

        matrix = rotation(raw.attitude) if math.hypot(*raw.attitude) < 1e4 else _NO_ROTATION
        turning = math.hypot(*rates) + (0.0 if has_rates else 5.0)
        has_attitude = self.attitude.accepts(matrix, self.matrix, 0.1 + 3 * turning * time, witness)
        if has_attitude:
            state.attitude = raw.attitude
            if not has_rates and self._had_attitude:
                rates = blend(rates, rates_between(last.attitude, raw.attitude, time), 0.6)
        else:
            state.attitude = turn(last.attitude, blend(last.rates, rates, 0.5), time)
            matrix = rotation(state.attitude)
            if not has_rates and self.rates.faulty:
                rates = blend(rates, ZERO3, 0.05)
        state.rates, self.matrix = rates, matrix

        reach = (GRAVITY + pressure * self._force_step) * frames if flying else math.inf
        has_force = self.acceleration.accepts(raw.acceleration, last.acceleration, reach, witness)
        force = raw.acceleration if has_force else last.acceleration

        reach = 2.0 + 2 * (math.hypot(*force) + GRAVITY) * time
        has_velocity = self.velocity.accepts(raw.velocity, last.velocity, reach, witness)
        if has_velocity:
            state.velocity = raw.velocity
            if not has_force and self._had_velocity:
                north, east, down = advance(raw.velocity, last.velocity, -1.0)
                seen = to_body(matrix, (north / time, east / time, down / time - GRAVITY))
                force = blend(force, seen, 0.1)
        else:
            north, east, down = to_world(matrix, force)
            state.velocity = advance(last.velocity, (north, east, down + GRAVITY), time)
            state.velocity = _with_barometer(state.velocity, raw.velocity)
        state.acceleration = force

        reach = 5.0 + 2 * math.hypot(*state.velocity) * time
        if self.position.accepts(raw.position, last.position, reach, witness):
            state.position = raw.position
        else:
            state.position = advance(last.position, state.velocity, time)
            state.position = _with_barometer(state.position, raw.position)
        self._had_attitude, self._had_velocity = has_attitude, has_velocity


def _with_barometer(stand_in: Vector3, reading: Vector3) -> Vector3:
    """Without satellites, a back end may still give the vertical part."""
    alone = math.isnan(reading[0]) and abs(reading[2] - stand_in[2]) < 1e4
    return (stand_in[0], stand_in[1], reading[2]) if alone else stand_in
