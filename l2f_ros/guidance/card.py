"""The performance card: climbs, level flight and glides, at airspeeds ever further from cruise."""

from __future__ import annotations

import math
from collections.abc import Generator, Iterator
from itertools import pairwise

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.filters import clip, lag, slew
from l2f_ros.core.signals import (
    FRAME_TIME,
    GRAVITY,
    Breach,
    Channel,
    Guidance,
    Mode,
    Protection,
    State,
    Status,
)
from l2f_ros.dynamics.speed_margins import safe_command
from l2f_ros.guidance.course import Progress
from l2f_ros.guidance.settings import GuidanceSettings
from l2f_ros.guidance.stall_watch import StallWatch

_STEPS = (0, 1 / 2, -1 / 3, 1, -2 / 3, -1)  # of the way from cruise to the fastest or the slowest
_INSIDE = 0.25, 0.45  # of the way from a limit of airspeed to cruise: in calm air, and at most
_OVER_LEAST, _OVER_WIND = 1.12, 1.5  # factors that the slowest step keeps
_GUST_MARGIN = 3.0  # RMS errors of the airspeed, between a step and the limit
_ERROR_TIME = 30.0  # s over which that RMS is taken
_ACCELERATION, _BRAKING = 0.08 * GRAVITY, 0.15 * GRAVITY  # the second only above cruise
_STALL_DECELERATION = 0.5  # m/s^2: the usual knot a second
_CLIMB_TIME, _LEVEL_TIME, _GLIDE_TIME = 20.0, 10.0, 20.0  # s at most, once the airspeed is set
_THROTTLE_RATE = 0.25  # 1/s: so that the nose keeps up
_RETURN_SLOPE = 0.03  # back down to the course: no steeper than a good glide
_HELD_BACK = 0.3  # what a second counts for, while a turn keeps a fast step from its airspeed
_LEAST_TIME = 3.0  # s of a glider's step
_LEVELLING = 2.0  # s of climb or descent that it takes to level off
_PUSH_OVER = 3.0  # the same from full throttle
_SWEEP, _SWEEP_FRAMES = 0.04, 50  # how far below full the throttle is swept, and how often
_TURN_BANK = math.radians(38)  # what a turn of the course may need, downwind
_PREVIEW = 3.0  # s before a turn at which the command has slowed for it
_STRAIGHT = 0.05  # rad of turn, within which a leg is straight
_STALL_WAIT = 120.0  # s for a leg that is long enough
_LIKELY_STALL = 0.75  # of the least airspeed
_LONGEST_STOP = 3.0  # s that a surface may stand at its stop
_USUAL_THROTTLE, _ALL_THROTTLE = 0.65, 0.97
_RESTART_FRAME = 50  # a node that first finds Control engaged after this was started again
_EDGES = {Breach.SLOW: -1, Breach.ALPHA: -1, Breach.FAST: 1}
_AIRSPEED = int(Channel.AIRSPEED)


def usual_card_time(settings: GuidanceSettings) -> float:
    """Enough for the wait for the model and the whole card, s."""
    return (360.0 + 120.0 * settings.stall_approach) * settings.performance_card


class PerformanceCard:
    """Changes the commands of the course while it runs. Once it has ended, it stays so.

    The card is a generator, which yields once a frame.
    """

    def __init__(self, aircraft: Aircraft, settings: GuidanceSettings) -> None:
        self._aircraft, self._settings = aircraft, settings
        self._card: Iterator[None] | None = self._fly() if settings.performance_card else None
        self._state, self._status = State(), Status()
        self._progress: Progress
        self._started = self._stalling = False
        self._task = ""
        self._speed = aircraft.speeds.cruise
        self._throttle: float | None = None
        self._lever = 0.0  # the throttle on its way to that
        self._height = self._target = 0.0  # above the course
        self._closed: set[float] = set()  # the sides of cruise, -1 or 1, whose edge was found
        self._mean_square = self._at_stop = 0.0
        self._warnings = 0

    @property
    def running(self) -> bool:
        """Whether there is more of it to fly."""
        return self._card is not None

    def step(
        self,
        state: State,
        status: Status | None,
        progress: Progress,
        base: float,
        time: float = FRAME_TIME,
    ) -> float:
        """Go on, and return the altitude to hold. `base` is that of the course.

        While the card runs, `time` is one frame.
        """
        if self._card is None or status is None:
            lower = self._target - _RETURN_SLOPE * state.airspeed * time
            self._target = max(lower, 0.0) if status and status.mode == Mode.AUTONOMOUS else 0.0
            return base + self._target
        self._state, self._status, self._progress = state, status, progress
        self._height = -state.position[2] - base
        if self._started and (trouble := self._trouble()):
            self._end(f"Card stopped: {trouble}")
        else:
            next(self._card, None)
        return base + (self._target if self._throttle is None else self._height)

    def amend(self, guidance: Guidance) -> Guidance:
        """The course's commands, with the card's airspeed and throttle."""
        guidance.task = self._task
        if self._started and self.running:
            guidance.airspeed, guidance.stalling = self._speed, self._stalling
            guidance.fixed_throttle = self._throttle is not None
            now = self._lever if guidance.fixed_throttle else self._status.throttle
            wanted = now if self._throttle is None else self._throttle
            guidance.throttle = self._lever = slew(now, wanted, _THROTTLE_RATE * FRAME_TIME)
        return guidance

    def yield_to_new_course(self) -> None:
        """Leave the rest of the card, if it has begun, and the height that it has gained."""
        if self._started and self.running:
            self._end("Card stopped: the course was changed")
        self._target = 0.0

    @property
    def _in_control(self) -> bool:
        return self._status.mode == Mode.AUTONOMOUS

    def _end(self, task: str) -> None:
        self._card, self._task = None, task
        self._level_off()

    def _trouble(self) -> str:
        """Why the card must stop, if it must. Near a limit of speed it only goes no further."""
        state, status = self._state, self._status
        self._at_stop = max(self._at_stop + FRAME_TIME * (1 if status.saturated else -1), 0.0)
        if not self._in_control:
            return "Control is off"
        if status.protection >= Protection.RECOVERY:
            return status.reason
        if status.protection and status.reason in (Breach.FLOOR, Breach.GEOFENCE):
            return f"near the {status.reason}"
        if status.warnings != self._warnings:
            return "a warning was given"
        if state.faulty & _AIRSPEED and not self._stalling:
            return "the airspeed is in doubt"
        if self._at_stop > _LONGEST_STOP and not self._stalling:
            return "a surface is at its stop"
        return ""

    def _fly(self) -> Iterator[None]:
        if self._in_control and self._status.frame > _RESTART_FRAME:
            self._card, self._task = None, "Card stopped: guidance has restarted"
            return
        while not (self._in_control and self._status.model_good) or self._status.protection:
            self._task = "Card: waiting for the model" if self._in_control else ""
            yield
        self._started, self._warnings = True, self._status.warnings
        self._lever = self._status.throttle
        self._speed = proven = slowest = cruise = self._aircraft.speeds.cruise
        slow_first = sorted(_STEPS, key=lambda share: (share > 0, abs(share)))  # to save height
        for number, share in enumerate(_STEPS if self._aircraft.powered else slow_first, 1):
            side, title = math.copysign(1, share) * bool(share), f"Card {number}/{len(_STEPS)}"
            if side in self._closed:
                continue
            speed = cruise + abs(share) * (self._limit(side) - cruise)
            if self._aircraft.powered:
                yield from self._climb(title, (cruise + proven) / 2)
                yield from self._level(title, speed, side)
            if side not in self._closed:
                yield from self._glide(title, speed, side)
            proven = cruise if side in self._closed else speed
            slowest = min(slowest, proven)
        ending = (yield from self._stall(slowest)) if self._settings.stall_approach else ""
        self._end(f"Card done{ending}")

    def _limit(self, side: float) -> float:
        """The furthest airspeed to fly on one side of cruise, in the air that has been felt."""
        speeds, gusts = self._aircraft.speeds, _GUST_MARGIN * math.sqrt(self._mean_square)
        room = abs((speeds.max if side > 0 else speeds.min) - speeds.cruise)
        limit = speeds.cruise + side * room * (1 - clip(gusts / room, *_INSIDE))
        least = max(_OVER_LEAST * speeds.min, _OVER_WIND * math.hypot(*self._state.wind[:2]))
        return safe_command(speeds, self._state, max(limit, min(least, speeds.cruise)))

    def _climb(self, title: str, speed: float) -> Iterator[None]:
        top = self._settings.card_height
        if self._level_height() < top / 2:
            self._task = f"{title}: full throttle at {speed:.0f} m/s"
            for _ in self._hold(speed, _CLIMB_TIME):
                # At one steady speed, the motor's vibration may alias to a steady force.
                self._throttle = 1 - _SWEEP * abs(
                    self._state.frame % _SWEEP_FRAMES * 2 / _SWEEP_FRAMES - 1
                )
                yield
                if self._level_height(_PUSH_OVER) >= top:
                    break
            self._throttle = _USUAL_THROTTLE
            while self._lever != _USUAL_THROTTLE:
                yield

    def _level_off(self) -> None:
        self._throttle = None
        self._target = clip(self._level_height(), 0.0, self._settings.card_height)

    def _level(self, title: str, speed: float, side: float) -> Iterator[None]:
        self._task = f"{title}: level at {speed:.0f} m/s"
        self._level_off()
        throttle = _USUAL_THROTTLE
        for _ in self._hold(speed, _LEVEL_TIME, side):
            throttle = lag(throttle, self._status.throttle, _LEVELLING)
            if side and throttle > _ALL_THROTTLE:
                self._closed.add(side)
            yield

    def _glide(self, title: str, speed: float, side: float) -> Iterator[None]:
        """Down to the course. A glider's course sinks with it, and each step has its share."""
        if self._aircraft.powered:  # the airspeed overshoots as the throttle closes
            speed = min(speed, (speed + self._aircraft.speeds.cruise) / 2)
        self._task, self._throttle = f"{title}: glide at {speed:.0f} m/s", 0.0
        share, start = self._settings.card_height / len(_STEPS), self._energy_height()
        for time in self._hold(speed, _GLIDE_TIME, side):
            if self._aircraft.powered and self._level_height() <= 0:
                break
            spent = time > _LEAST_TIME and start - self._energy_height() > share
            if spent and not self._aircraft.powered:
                break
            yield

    def _hold(self, speed: float, duration: float, side: float = 0) -> Iterator[float]:
        """Ease the command to `speed`, and yield the time since it got there."""
        time = 0.0
        while time < duration and side not in self._closed:
            wanted = self._for_the_turns(speed)
            braking = self._speed > max(wanted, self._aircraft.speeds.cruise)
            rate = _BRAKING if braking else _ACCELERATION
            self._speed = slew(self._speed, wanted, rate * FRAME_TIME)
            if time or self._speed == wanted:
                time += FRAME_TIME * (_HELD_BACK if self._speed < speed - 0.1 else 1.0)
            if time > _LEVELLING:  # only a shortfall, since a steep climb gathers speed
                error = min(self._state.airspeed - self._speed, 0.0)
                self._mean_square = lag(self._mean_square, 2 * error * error, _ERROR_TIME)
            if self._status.protection and _EDGES.get(self._status.reason) == side:
                self._closed.add(side)
            yield time

    def _for_the_turns(self, speed: float) -> float:
        """No faster than the next turn can be flown downwind, and no slower than its bank needs."""
        state, cruise = self._state, self._aircraft.speeds.cruise
        if speed <= cruise:
            return min(speed / math.sqrt(max(math.cos(state.attitude[0]), 0.5)), cruise)
        wind, ground = math.hypot(*state.wind[:2]), max(math.hypot(*state.velocity[:2]), 1.0)
        seconds = range(math.ceil(_PREVIEW + (speed - cruise) / _BRAKING) + 1)
        headings = [self._progress.heading(second * ground) for second in seconds]
        for second, (before, after) in enumerate(pairwise(headings)):
            radius = ground / max(abs(after - before), 1e-6)
            most = math.sqrt(GRAVITY * math.tan(_TURN_BANK) * radius) - wind
            speed = min(speed, max(most, cruise) + _BRAKING * max(second - _PREVIEW, 0.0))
        return speed

    def _turn(self, ahead: float) -> float:
        return abs(self._progress.heading(ahead) - self._progress.heading())

    def _level_height(self, time: float = _LEVELLING) -> float:
        return self._height - time * self._state.velocity[2]

    def _energy_height(self) -> float:
        return self._state.airspeed**2 / (2 * GRAVITY) - self._state.position[2]

    def _stall(self, speed: float) -> Generator[None, None, str]:
        """Slow down at idle on a straight leg, and return how that ended. The supervisor's
        protection then flies the recovery."""
        speeds, powered = self._aircraft.speeds, self._aircraft.powered
        if self._state.estimated & _AIRSPEED:
            return ": no stall without a pitot"
        if powered:
            yield from self._climb("Card", speeds.cruise)
            self._level_off()
        self._task = "Card: stall approach on the next straight"
        needed = (speed - _LIKELY_STALL * speeds.min) / _STALL_DECELERATION + _LEVELLING
        for time in self._hold(speed, _STALL_WAIT):
            ahead = needed * math.hypot(*self._state.velocity[:2])
            if time > _LEVELLING and self._turn(ahead) < _STRAIGHT / 2:
                break
            yield
        else:
            return ": no leg is long enough for the stall"
        self._task, self._throttle, self._stalling = "Card: approaching the stall", 0.0, True
        watch = StallWatch(self._aircraft, self._state)
        while self._turn(self._speed) < _STRAIGHT and (self._level_height() > 0 or not powered):
            self._speed = slew(self._speed, speeds.min / 2, _STALL_DECELERATION * FRAME_TIME)
            if sign := watch.step(self._state, at_stop=self._at_stop > _LONGEST_STOP):
                return f": {sign} at {watch.speed:.1f} m/s"
            yield
        return f": no stall down to {watch.speed:.1f} m/s"
