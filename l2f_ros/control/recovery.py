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
from l2f_ros.core.signals import FRAME_TIME, GRAVITY, State, Status, Vector3

MAX_LOAD = 3.0  # g
REJOIN_TIME = 10.0  # s after a recovery, over which the course's turns and climbs are faded in
_PUSH = 0.5  # of the load that may be pulled: a cambered wing has less lift inverted
_MAX_HELIX = 0.1  # p b / 2 V: about what full aileron gives
_MAX_ROLL_RATE = 2.5  # rad/s
_PITCH_GAIN = 2.0  # 1/s
_DIVE = 0.4  # rad: the most that the nose is lowered to gain speed
_CLIMB = 0.3  # of the pitch limit: the most that it is raised to lose speed
_LOAD_LAG = 0.15  # s
_SLACK = 0.2  # rad: the most by which the nose may trail its command
_CRUISE_THROTTLE = 0.6
_UPRIGHT = 0.5  # of the limits of bank and pitch
_CALM_RATE = 0.5  # rad/s of pitch: the pull is over
_SPEED_MARGIN = 0.25  # of the way from a limit of speed to cruise


def down(attitude: Vector3) -> Vector3:
    """The direction of gravity in body axes."""
    roll, pitch, _ = attitude
    return -math.sin(pitch), math.cos(pitch) * math.sin(roll), math.cos(pitch) * math.cos(roll)


def bank_to_level(gravity: Vector3, slowness: float = 1.0) -> float:
    """The roll that turns the lift upwards: the bank at the horizon, and none at the vertical.

    `slowness` is the rate of a pull over that of a roll. From an inverted dive steeper than its
    arccotangent, the quickest way out is to pull through.
    """
    x, y, z = gravity
    return -math.atan2(y, z + max(slowness * x, -x))


def is_upset(aircraft: Aircraft, state: State) -> bool:
    """Whether the aircraft is outside a limit of attitude, alpha or speed."""
    limits, speeds, (roll, pitch, _) = aircraft.limits, aircraft.speeds, state.attitude
    return (
        abs(roll) > limits.bank
        or abs(pitch) > limits.pitch
        or abs(state.alpha) > limits.alpha
        or not speeds.min <= state.airspeed <= speeds.max
    )


def is_recovered(aircraft: Aircraft, state: State) -> bool:
    """Whether the aircraft is upright and on the wing, with room to spare in each."""
    limits, speeds, (roll, pitch, _) = aircraft.limits, aircraft.speeds, state.attitude
    slowest, fastest = (v + _SPEED_MARGIN * (speeds.cruise - v) for v in (speeds.min, speeds.max))
    return (
        abs(roll) < _UPRIGHT * limits.bank
        and abs(pitch) < _UPRIGHT * limits.pitch
        and abs(state.alpha) < limits.alpha
        and abs(state.rates[1]) < _CALM_RATE
        and slowest < state.airspeed < fastest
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
        self._slowness = GRAVITY * aircraft.span / (_MAX_HELIX * aircraft.speeds.cruise**2)
        self._rolls_by_rudder = aircraft.rolls_by_rudder
        self._load, self._behind = math.nan, 0.0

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
        bank = bank_to_level(gravity, self._slowness)
        per_load = GRAVITY / airspeed  # how fast a load of 1 g turns the path
        pitch = clip(airspeed / speeds.cruise - 1, -_DIVE, _CLIMB * aircraft.limits.pitch)
        raise_nose = _PITCH_GAIN * (pitch - state.attitude[1])
        # A pull with the lift far from upright only tightens the spiral.
        wanted = z + math.cos(bank) ** 3 * raise_nose / per_load
        most = min((airspeed / speeds.min) ** 2, MAX_LOAD)
        load = clip(wanted, _PUSH * most * min(z, 0.0), most)
        if math.isnan(self._load):
            self._load, self._behind = clip(z + state.rates[1] / per_load, -most, most), 0.0
        self._load = load = lag(self._load, load, _LOAD_LAG)

        limit = aircraft.limits.alpha
        stalled = state.alpha - clip(state.alpha, -limit, limit)
        q = per_load * (load - z) - _PITCH_GAIN * stalled
        # Holding the nose to the integral of q is the stiffness that an unstable aircraft needs.
        self._behind = clip(self._behind + (q - state.rates[1]) * FRAME_TIME, -_SLACK, _SLACK)
        fastest = min(_MAX_HELIX * 2 * airspeed / aircraft.span, _MAX_ROLL_RATE)
        p, r, steer = clip(gains[0] * bank, -fastest, fastest), per_load * y, gains[2] * state.beta
        if self._rolls_by_rudder:  # its loop is from bank to yaw rate, and sideslip does the rest
            p, r, steer = 0.0, 0.0, gains[2] * bank
        return Manoeuvre(
            (p, q + gains[1] * self._behind, r + steer),
            (load, (p, q, r)),
            (0.0, pitch),
            self._throttle(airspeed, x),
        )

    def _throttle(self, airspeed: float, dive: float) -> float:
        """Idle when fast or in a dive, and little until the ailerons can hold the torque."""
        if not self._aircraft.powered:
            return 0.0
        speed = airspeed / self._aircraft.speeds.cruise
        return clip(min(speed, _CRUISE_THROTTLE + 2 * (1 - speed) - 1.5 * dive), 0.0, 1.0)
