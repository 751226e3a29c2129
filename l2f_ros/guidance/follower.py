"""The guidance component: follow the course over the ground, at its altitude."""

from __future__ import annotations

import math
from dataclasses import fields
from itertools import pairwise
from operator import attrgetter
from typing import Any

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.averaging import SLOW_FRAMES, StateAverage
from l2f_ros.core.filters import clip
from l2f_ros.core.frames import wrap
from l2f_ros.core.signals import (
    PREVIEW_STEP,
    Breach,
    Channel,
    Guidance,
    Mode,
    Protection,
    State,
    Status,
    frame_of,
)
from l2f_ros.dynamics.speed_margins import safe_command
from l2f_ros.guidance.card import PerformanceCard
from l2f_ros.guidance.course import Course, Progress
from l2f_ros.guidance.settings import GuidanceSettings

_LOOK_AHEAD = 5.0  # s of flight in which a cross-track error is to close
_PREVIEW = 2.0  # s of path whose mean curvature is fed forward, to cover the time to roll
_PREVIEW_STEPS = 8
_ALTITUDE_GAIN = 0.35  # 1/s
_ALTITUDE_INTEGRAL_GAIN = 0.02  # 1/s^2
_CLIMB_DAMPING = 0.3
_ESTIMATE_MARGIN = 1.1  # of the cruise speed
_GUST_MARGIN, _LARGEST_MARGIN = 1.0, 0.1  # m/s, and as a share of a limit of speed
_AIRSPEED = int(Channel.AIRSPEED)
_COMMANDS = attrgetter(*[field.name for field in fields(Guidance)[3:]])


def course_command(path_heading: float, cross_track: float, look_ahead: float) -> float:
    """The ground track that aims at the path `look_ahead` metres on, whatever the wind."""
    return wrap(path_heading - math.atan2(cross_track, look_ahead))


def eased_course(guidance: Guidance, speed: float, share: float) -> float:
    """The course command, had it aimed 1 / `share` times as far ahead: for a slow aircraft."""
    look_ahead = _look_ahead(speed, guidance.airspeed) / share
    return course_command(path_heading(guidance, speed), guidance.cross_track, look_ahead)


def path_heading(guidance: Guidance, speed: float) -> float:
    """The direction of the path that the course command aims at, given the ground speed."""
    return guidance.course + math.atan2(guidance.cross_track, _look_ahead(speed, guidance.airspeed))


def turn_rate_ahead(guidance: Guidance, time: float) -> float:
    """The rate of turn that the path will need after `time`, or as far ahead as is known."""
    rates = guidance.turn_rates or (guidance.course_rate,)
    index, share = divmod(clip(time / PREVIEW_STEP - 0.5, 0, len(rates) - 1), 1)
    return (1 - share) * rates[int(index)] + share * rates[min(int(index) + 1, len(rates) - 1)]


def _look_ahead(speed: float, airspeed: float) -> float:
    return _LOOK_AHEAD * max(speed, 0.5 * airspeed)


def climb_command(altitude_error: float, climb_error: float) -> float:
    """The climb rate that closes an altitude error, m/s."""
    return _ALTITUDE_GAIN * altitude_error + _CLIMB_DAMPING * climb_error


class PathFollower:
    """Gives course, flight-path angle and airspeed commands.

    They are worked out at the slow rate, and repeated in the frames between.
    """

    def __init__(self, aircraft: Aircraft, settings: GuidanceSettings) -> None:
        self._aircraft = aircraft
        self._course = Course(aircraft, settings)
        self._earlier_laps = 0.0  # on the courses that this one replaced
        self._powered = aircraft.powered
        self._max_flight_path = settings.max_flight_path
        self._progress: Progress | None = None
        self._altitude = 0.0
        self._exciting = False
        self._integral = 0.0
        self._card = PerformanceCard(aircraft, settings)
        self._sequence = -1
        self._average = StateAverage()
        self._commands: tuple[Any, ...] = ()  # as the fields of Guidance that follow its frames
        self._situation: object = None

    def reconfigure(self, settings: GuidanceSettings) -> None:
        """Take a new speed, altitude or course, and join it where it is nearest."""
        self._course = Course(self._aircraft, settings)
        self._earlier_laps += self._progress.laps if self._progress else 0.0
        self._progress = None
        self._card.yield_to_new_course()

    def step(self, state: State, status: Status | None = None) -> Guidance:
        """The commands for this frame. Until engagement they follow the aircraft."""
        self._sequence += 1
        situation = state.faulty & _AIRSPEED, status and (status.mode, status.protection)
        # The card times its manoeuvres by the frame.
        urgent = self._progress is None or situation != self._situation or self._card.running
        self._situation = situation
        if mean := self._average.add(state, now=urgent or state.frame % SLOW_FRAMES == 0):
            self._commands = _COMMANDS(self._steer(mean, status))
        return Guidance(state.frame, self._sequence, frame_of(status), *self._commands)

    def _steer(self, state: State, status: Status | None) -> Guidance:
        north, east, down = state.position
        v_north, v_east, v_down = state.velocity
        engaged = status is None or status.mode in (Mode.AUTONOMOUS, Mode.EXCITE)
        if self._progress is None or (not engaged and state.frame % 10 == 0):
            self._progress = Progress(self._course, north, east, math.atan2(v_east, v_north))
            self._altitude, self._integral = -down, 0.0
            self._earlier_laps *= engaged
        progress = self._progress
        progress.update(north, east)
        if status is not None:
            if self._exciting and status.mode == Mode.AUTONOMOUS:
                self._earlier_laps = -progress.laps  # laps count from the start of Control
            self._exciting = status.mode == Mode.EXCITE
        if self._card.running:
            self._earlier_laps = -progress.laps

        speed = math.hypot(v_north, v_east)
        airspeed = self._airspeed(state)
        headings = [progress.heading(k * PREVIEW_STEP * speed) for k in range(_PREVIEW_STEPS + 1)]
        heading, look_ahead = headings[0], _look_ahead(speed, airspeed)
        course = course_command(heading, progress.cross_track, look_ahead)
        aligned = math.cos(course - heading) ** 2
        turn_rates = tuple([aligned * (b - a) / PREVIEW_STEP for a, b in pairwise(headings)])
        course_rate = aligned * (progress.heading(_PREVIEW * speed) - heading) / _PREVIEW

        altitude, slope = progress.altitude() or (self._altitude, 0.0)
        if not self._powered:
            altitude, slope = -down, 0.0
        altitude = self._card.step(state, status, progress, altitude, self._average.time)
        flight_path = self._flight_path(altitude + down, slope * speed, -v_down, state.airspeed)

        if status is not None and status.protection == Protection.RECOVERY:
            if status.reason == Breach.GEOFENCE:
                # The course is inside every fence, which the origin need not be.
                course = course_command(heading, progress.cross_track, look_ahead / 2)
            elif status.reason == Breach.FLOOR:
                flight_path = self._max_flight_path
                self._altitude = max(self._altitude, -down)
        guidance = Guidance(
            course=course,
            course_rate=course_rate,
            flight_path=flight_path,
            airspeed=airspeed,
            altitude=altitude,
            cross_track=progress.cross_track,
            segment=progress.index,
            laps=int(self._earlier_laps + progress.laps),
            turn_rates=turn_rates,
        )
        return self._card.amend(guidance)

    def _airspeed(self, state: State) -> float:
        """The course's speed, kept far enough inside the limits that gusts seldom pass them.

        An estimated airspeed has a wider margin, and after the pitot fails it is above cruise.
        """
        speeds = self._aircraft.speeds
        margin = min(_GUST_MARGIN, _LARGEST_MARGIN * speeds.min)
        least = min(speeds.min + margin, speeds.cruise)
        if state.faulty & _AIRSPEED:
            least = min(_ESTIMATE_MARGIN * speeds.cruise, (speeds.cruise + speeds.max) / 2)
        wanted = max(least, min(self._course.airspeed, max(speeds.max - margin, speeds.cruise)))
        return safe_command(speeds, state, wanted)

    def _flight_path(self, error: float, path_climb: float, climb: float, airspeed: float) -> float:
        wanted = path_climb + climb_command(error, path_climb - climb) + self._integral
        angle = wanted / max(airspeed, 1.0)
        if abs(angle) < 0.5 * self._max_flight_path:
            self._integral += _ALTITUDE_INTEGRAL_GAIN * error * self._average.time
        return clip(angle, -self._max_flight_path, self._max_flight_path)
