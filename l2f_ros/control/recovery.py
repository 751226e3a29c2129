"""Recovery from an upset: unload, roll the lift upright the shortest way, and then pull.

It is the technique that pilots are taught for a stall and for a nose-low attitude. The attitude
enters only as the direction of gravity in body axes, so the vertical is no special case. The lift
that there is to pull with comes from the aircraft file's least speed, so no model is needed.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.filters import clip, lag
from l2f_ros.core.signals import GRAVITY, Channel, State, Status, Vector3
from l2f_ros.dynamics.wing import lift_slope

MAX_LOAD = 3.0  # g
_PUSH = 0.5  # of the load that may be pulled: a cambered wing has less lift inverted
_MAX_HELIX = 0.1  # p b / 2 V: about what full aileron gives
_MAX_ROLL_RATE = 2.5  # rad/s
_PITCH_GAIN = 2.0  # 1/s
_PITCH_RANGE = (-0.4, 0.1)  # rad: of the attitude that is aimed for
_LOAD_LAG = 0.1  # s, of the command and of the measurement
_UPRIGHT = 0.5  # of the limits of bank and pitch
_SPEED_MARGIN = 0.25  # of the way from the least speed to cruise


def down(attitude: Vector3) -> Vector3:
    """The direction of gravity in body axes."""
    roll, pitch, _ = attitude
    return -math.sin(pitch), math.cos(pitch) * math.sin(roll), math.cos(pitch) * math.cos(roll)


def bank_to_level(gravity: Vector3) -> float:
    """The roll that turns the lift upwards. It is the bank angle at the horizon, and fades to zero
    at the vertical. From an inverted dive steeper than 45 degrees, the shortest way is to pull."""
    x, y, z = gravity
    return -math.atan2(y, z + abs(x))


def is_upset(aircraft: Aircraft, state: State) -> bool:
    """Whether the aircraft is outside a limit of attitude, alpha or speed that levelling mends."""
    limits, speeds, (roll, pitch, _) = aircraft.limits, aircraft.speeds, state.attitude
    return (
        abs(roll) > limits.bank
        or abs(pitch) > limits.pitch
        or abs(state.alpha) > limits.alpha
        or state.airspeed < speeds.min
        or (state.airspeed > speeds.max and not is_recovered(aircraft, state))
    )


def is_recovered(aircraft: Aircraft, state: State) -> bool:
    """Whether the aircraft is upright and on the wing, with room to spare in each."""
    limits, speeds, (roll, pitch, _) = aircraft.limits, aircraft.speeds, state.attitude
    return (
        abs(roll) < _UPRIGHT * limits.bank
        and abs(pitch) < _UPRIGHT * limits.pitch
        and abs(state.alpha) < limits.alpha
        and state.airspeed > speeds.min + _SPEED_MARGIN * (speeds.cruise - speeds.min)
    )


@dataclass(frozen=True, slots=True)
class Manoeuvre:
    """One frame of a recovery. It takes the place of the first two loops."""

    rate_command: Vector3
    planned: tuple[float, Vector3]
    """The load factor and the body rates of flying it exactly."""
    attitude: tuple[float, float]
    """The roll and pitch that it is to end in."""
    throttle: float


class UpsetRecovery:
    """Flies for as long as the supervisor's reason is an upset."""

    def __init__(self, aircraft: Aircraft) -> None:
        self._aircraft = aircraft
        self._lift_slope = lift_slope(aircraft) * aircraft.wing_area / (aircraft.mass * GRAVITY)
        self._load = self._felt = math.nan

    def step(
        self, state: State, status: Status | None, airspeed: float, gains: Vector3
    ) -> Manoeuvre | None:
        """What to fly, if there is an upset. `gains` are those of the attitude loop, 1/s."""
        aircraft, speeds = self._aircraft, self._aircraft.speeds
        # The supervisor has yet to speak in the first frame, and L1 starts from what is planned.
        if not (status.in_upset if status else not state.frame and is_upset(aircraft, state)):
            self._load = math.nan
            return None
        gravity = x, y, z = down(state.attitude)
        bank, per_load = bank_to_level(gravity), GRAVITY / airspeed
        pitch = clip(airspeed / speeds.cruise - 1, *_PITCH_RANGE)
        raise_nose = _PITCH_GAIN * (pitch - state.attitude[1])
        # A pull with the lift far from upright only tightens the spiral.
        wanted = z + math.cos(bank) ** 3 * raise_nose / per_load
        most = min((airspeed / speeds.min) ** 2, MAX_LOAD)
        load = clip(wanted, _PUSH * most * min(z, 0.0), most)
        felt = -state.acceleration[2] / GRAVITY
        if math.isnan(self._load):
            self._load = self._felt = clip(felt, -most, most)
        self._load = load = lag(self._load, load, _LOAD_LAG)
        self._felt = lag(self._felt, felt, _LOAD_LAG)

        more_alpha = (load - self._felt) / (0.5 * state.density * airspeed**2 * self._lift_slope)
        if not state.faulty & Channel.ALPHA:
            limit = aircraft.limits.alpha
            more_alpha = clip(more_alpha, -limit - state.alpha, limit - state.alpha)
        fastest = min(_MAX_HELIX * 2 * airspeed / aircraft.span, _MAX_ROLL_RATE)
        p, q, r = clip(gains[0] * bank, -fastest, fastest), per_load * (load - z), per_load * y
        return Manoeuvre(
            (p, q + gains[1] * more_alpha, r + gains[2] * state.beta),
            (load, (p, q, r)),
            (0.0, pitch),
            self._throttle(airspeed, x),
        )

    def _throttle(self, airspeed: float, dive: float) -> float:
        """Idle in a dive. A propeller's torque needs airspeed for the ailerons to hold it."""
        if not self._aircraft.powered:
            return 0.0
        speed = airspeed / self._aircraft.speeds.cruise
        return clip(min(speed, 2.6 - 2 * speed - 1.5 * dive), 0.0, 1.0)
