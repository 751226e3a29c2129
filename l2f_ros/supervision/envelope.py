"""Envelope protection: the PTI backs off, then a recovery is flown, then control is handed back."""

from __future__ import annotations

import math

from l2f_ros.control.recovery import REJOIN_TIME
from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.fences import FENCE_MARGIN
from l2f_ros.core.filters import lag
from l2f_ros.core.frames import wrap
from l2f_ros.core.signals import FRAME_TIME, GRAVITY, ZERO3, Breach, Protection, RateCommand, State
from l2f_ros.dynamics.speed_margins import speed_limits
from l2f_ros.supervision.settings import SupervisorSettings
from l2f_ros.supervision.upsets import UpsetWatch

NEAR = 0.9  # of a limit
FLOOR_MARGIN = 10.0  # m: how near is near the floor
_BACK_OFF_TIME = 0.1  # s past a limit in which backing off may be enough
_CALM_TIME = 1.0  # s inside the limits before a step down
_UNRECOVERABLE = {Breach.BANK: math.radians(100), Breach.PITCH: math.radians(65)}
_RUNAWAY_RATES = (2.2, 1.5)  # rad/s of roll and pitch: several times what is ever commanded
_RUNAWAY_TIME = 0.25  # s
_UPSETS = (Breach.ALPHA, Breach.BANK, Breach.PITCH, Breach.SIDESLIP, Breach.TRACKING)
_KEPT_IN_UPSET = (Breach.FLOOR, Breach.FAST, Breach.GEOFENCE)
_UPSET_DECAY = 0.2  # s of upset that are forgotten in each second without one
_SINK_TIME = 2.0  # s: how far ahead the floor is watched
_UNRECOVERABLE_SINK = 2.0  # m/s, below the floor
_MAX_SIDESLIP = math.radians(20)
_MAX_FREE_SIDESLIP = math.radians(25)  # with no yaw control to hold it: some roll through sideslip
_SIDESLIP_TIME = 0.5  # s over which its RMS is taken: one swing of a Dutch roll is no breach
_MAX_ERROR, _MAX_RMS_ERROR = math.radians(35), math.radians(17)  # of roll or pitch
_ERROR_TIME = 4.0  # s over which that RMS is taken


class EnvelopeGuard:
    """Climbs the steps of Protection one at a time, and comes down them once the flight is calm."""

    def __init__(self, aircraft: Aircraft, settings: SupervisorSettings) -> None:
        self._aircraft = aircraft
        self._settings = settings
        allowed = settings.recovery_time
        full_turn = math.tau * aircraft.speeds.cruise / (GRAVITY * math.tan(math.radians(35)))
        self._allowed = {
            Breach.BANK: allowed,
            Breach.PITCH: allowed,
            Breach.ALPHA: allowed,
            Breach.SIDESLIP: allowed,
            Breach.TRACKING: allowed,
            Breach.SLOW: 2 * allowed,
            Breach.FAST: 2 * allowed,
            Breach.FLOOR: 3 * allowed,
            Breach.GEOFENCE: 3 * allowed + full_turn,
        }
        holds_yaw = any(each.yaw and not each.roll for each in aircraft.effectors)
        self._max_sideslip = _MAX_SIDESLIP if holds_yaw else _MAX_FREE_SIDESLIP
        self._watch = UpsetWatch(aircraft, settings.recovery_time)
        self._clear_centre, self._clear = (0.0, 0.0), 0.0
        self.stalling = False
        """Whether the stall is approached on purpose, which lifts the two limits before it."""
        self.reset()

    @property
    def upset(self) -> bool:
        """Whether the recovery from an upset is being flown."""
        return self._watch.active

    @property
    def off_course(self) -> bool:
        """Whether an upset, or the gentle return from one, keeps guidance from being followed."""
        return self.upset or self._watch.since < REJOIN_TIME

    def reset(self) -> None:
        """Forget all breaches."""
        self.protection = Protection.NONE
        self.reason = ""
        self._watch.reset()
        self._outside: dict[str, float] = {}
        self._calm = self._upset = self._error = self._mean_square = 0.0
        self._sideslip, self._commanded = math.nan, ZERO3

    def step(self, state: State, *, flying: bool, command: RateCommand | None = None) -> None:
        """Update `protection` and `reason`. Unless the autopilot is `flying`, the pilot is, and
        may leave the envelope on purpose: only the PTI then yields, and only to attitude.
        `command` is given while it drives the surfaces."""
        self._track(state, command)
        usage, was_upset = self._usage(state), self.upset
        at_ease = flying and not (self.protection or self._settings.engage_in_upset)
        if at_ease and max(usage.values()) <= NEAR and not self._runaway(state):  # most frames
            self._outside = {}
            self._repeated_upset()
            return
        if not flying:
            usage = {name: usage[name] for name in _UNRECOVERABLE}
            self._watch.reset()
        elif self._settings.engage_in_upset and (command or was_upset):
            tilted = any(usage[name] > 1 for name in _UNRECOVERABLE)
            astray = not was_upset and self._error > _MAX_ERROR
            self._watch.step(state, sudden=tilted or astray or bool(self._runaway(state)))
        if self.upset:
            usage = {name: usage[name] for name in _KEPT_IN_UPSET}
        elif self.stalling:
            usage |= {Breach.ALPHA: 0.0, Breach.SLOW: 0.0}
        near = [name for name, used in usage.items() if used > NEAR]
        self._outside = {
            name: self._outside.get(name, 0.0) + FRAME_TIME for name in near if usage[name] > 1
        }
        wanted, reason = self._wanted(state, near, flying=flying)
        if self.upset:
            lost = reason if wanted == Protection.HANDED_BACK else self._dive(state)
            self.reason = lost or self._watch.failure or Breach.UPSET
            failed = self.reason != Breach.UPSET
            self.protection = Protection.HANDED_BACK if failed else Protection.RECOVERY
            self._calm = self._mean_square = 0.0
            return
        if was_upset:
            self.protection = Protection.NONE
        if flying and (lost := self._repeated_upset() or self._runaway(state) or self._dive(state)):
            wanted, reason = Protection.HANDED_BACK, lost
        if wanted >= self.protection:
            self.protection = Protection(min(wanted, self.protection + 1))
            self.reason, self._calm = reason, 0.0
        elif (calm := self._calm + FRAME_TIME) < _CALM_TIME:
            self._calm = calm
        else:
            self.protection, self.reason, self._calm = wanted, reason, 0.0

    def breaches(self, state: State) -> list[str]:
        """The limits that `state` is outside, the most urgent first."""
        return [name for name, used in self._usage(state).items() if used > 1]

    def _track(self, state: State, command: RateCommand | None) -> None:
        """The error's mean square is of its part within the limit, so one gust soon fades. It
        stops just past its own limit, so that a recovery that works ends in time."""
        (roll, pitch, _), wanted = state.attitude, command.attitude_command if command else None
        self._error = max(abs(wrap(roll - wanted[0])), abs(pitch - wanted[1])) if wanted else 0.0
        self._commanded = wanted or ZERO3
        mean_square = lag(self._mean_square, min(_MAX_ERROR, self._error) ** 2, _ERROR_TIME)
        self._mean_square = min(mean_square, (_MAX_RMS_ERROR / NEAR) ** 2)
        self._sideslip = math.sqrt(lag(self._slip(state) ** 2, state.beta**2, _SIDESLIP_TIME))

    def _slip(self, state: State) -> float:
        """The RMS sideslip, or before an engagement the present one."""
        return abs(state.beta) if math.isnan(self._sideslip) else self._sideslip

    def _wanted(self, state: State, near: list[str], *, flying: bool) -> tuple[Protection, str]:
        if not near:
            return Protection.NONE, ""
        angles = {Breach.BANK: state.attitude[0], Breach.PITCH: state.attitude[1]}
        outside = self._outside if flying else {}
        for name, time in outside.items():
            if time > self._allowed[name] or abs(angles.get(name, 0)) > _UNRECOVERABLE.get(name, 1):
                return Protection.HANDED_BACK, name
        for name, time in outside.items():
            if time > _BACK_OFF_TIME:
                return Protection.RECOVERY, name
        return Protection.PTI_BACKED_OFF, near[0]

    def _repeated_upset(self) -> str:
        """The limit that is passed now, if upsets keep coming back.

        An aircraft that oscillates from one limit to another leaves each of them in good time,
        and loses height all the while.
        """
        upset = next((name for name in _UPSETS if name in self._outside), "")
        self._upset = max(self._upset + FRAME_TIME * (1 if upset else -_UPSET_DECAY), 0.0)
        return upset if self._upset > self._settings.recovery_time else ""

    def _dive(self, state: State) -> str:
        """The floor, if recovery has had its turn and the aircraft still sinks through it."""
        below = -state.position[2] < self._settings.altitude_floor
        warned = self._outside.get(Breach.FLOOR, 0.0) > _SINK_TIME / 2
        return Breach.FLOOR if below and warned and state.velocity[2] > _UNRECOVERABLE_SINK else ""

    def _runaway(self, state: State) -> str:
        """The attitude limit that a runaway rate is about to pass.

        A small aircraft reaches such a rate in a quick swing about level, and stops as quickly. So
        the attitude must be halfway there, and beyond its command.
        """
        if abs(state.rates[0]) <= _RUNAWAY_RATES[0] and abs(state.rates[1]) <= _RUNAWAY_RATES[1]:
            return ""
        limits = self._aircraft.limits
        for axis, (name, limit) in enumerate(
            ((Breach.BANK, limits.bank), (Breach.PITCH, limits.pitch))
        ):
            sign = math.copysign(1, state.attitude[axis])
            angle, rate = sign * state.attitude[axis], sign * state.rates[axis]
            least = max(limit / 2, limit - _RUNAWAY_TIME * rate, sign * self._commanded[axis])
            if rate > _RUNAWAY_RATES[axis] and angle > least:
                return name
        return ""

    def _usage(self, state: State) -> dict[str, float]:
        """How much of each limit is used, the most urgent first. 1 is the limit."""
        limits, speeds, settings = self._aircraft.limits, self._aircraft.speeds, self._settings
        slowest, fastest = speed_limits(speeds, state)
        north, east, down = state.position
        if state.velocity[2] > 0:
            down += _SINK_TIME * state.velocity[2]
        return {
            Breach.ALPHA: abs(state.alpha) / limits.alpha,
            Breach.BANK: abs(state.attitude[0]) / limits.bank,
            Breach.PITCH: abs(state.attitude[1]) / limits.pitch,
            Breach.SLOW: (speeds.cruise - state.airspeed) / (speeds.cruise - slowest),
            Breach.FLOOR: 1 + (settings.altitude_floor + down) * (1 - NEAR) / FLOOR_MARGIN,
            Breach.FAST: (state.airspeed - speeds.cruise) / (fastest - speeds.cruise),
            Breach.SIDESLIP: self._slip(state) / self._max_sideslip,
            Breach.TRACKING: max(
                self._error / _MAX_ERROR, math.sqrt(self._mean_square) / _MAX_RMS_ERROR
            ),
            Breach.GEOFENCE: self._fence_usage(north, east),
        }

    def _fence_usage(self, north: float, east: float) -> float:
        """A mission's fences are measured again only once the aircraft may have come near one."""
        settings = self._settings
        used = math.hypot(north, east) / (settings.geofence or math.inf)
        if settings.plan_fences and math.dist((north, east), self._clear_centre) >= self._clear:
            clearance = min(fence.clearance(north, east) for fence in settings.plan_fences)
            self._clear_centre, self._clear = (north, east), clearance - FENCE_MARGIN
            used = max(used, 1 - clearance * (1 - NEAR) / FENCE_MARGIN)
        return used
