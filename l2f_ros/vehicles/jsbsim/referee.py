"""Judges a simulated flight from the true motion, without asking the autopilot."""

from __future__ import annotations

import math

from l2f_ros.core.signals import FRAME_TIME, Outcome, Truth
from l2f_ros.guidance.course import Course, Progress
from l2f_ros.scenario import MAX_DURATION, Scenario

_MIN_HEIGHT = 3.0  # m
_MAX_ROLL = math.radians(120)
_MAX_PITCH = math.radians(80)


def expected_duration(scenario: Scenario) -> float:
    """How long the flight should take, s: for a progress display."""
    course = Course(scenario.aircraft, scenario.guidance)
    laps = scenario.laps * course.length / course.airspeed if scenario.laps else math.inf
    card = sum(manoeuvre.duration for manoeuvre in scenario.plant.pilot)
    return min(card + laps, scenario.duration or MAX_DURATION)


class Referee:
    """Counts the laps that follow the pilot model's test card, and sees when the flight is over."""

    def __init__(self, scenario: Scenario) -> None:
        self._course = Course(scenario.aircraft, scenario.guidance)
        self._wanted_laps = scenario.laps
        self._limit = scenario.duration or min(3 * expected_duration(scenario), MAX_DURATION)
        self._limit_is_asked_for = scenario.duration is not None or not scenario.laps
        self._progress: Progress | None = None

    @property
    def laps(self) -> int:
        """Whole laps so far."""
        return int(self._progress.laps) if self._progress else 0

    def judge(self, truth: Truth, *, counting: bool = True) -> Outcome | None:
        """The outcome, once there is one. Laps start in the first frame that is `counting`."""
        north, east, down = truth.position
        roll, pitch, _ = truth.attitude
        time = truth.frame * FRAME_TIME
        if not math.isfinite(north + down + roll + sum(truth.rates)):
            return Outcome("lost", "the simulation diverged", self.laps)
        if -down < _MIN_HEIGHT:
            return Outcome("lost", "it reached the ground", self.laps)
        if abs(roll) > _MAX_ROLL or abs(pitch) > _MAX_PITCH:
            return Outcome("lost", "it departed from controlled flight", self.laps)
        if self._progress is not None:
            self._progress.update(north, east)
        elif counting:
            track = math.atan2(truth.velocity[1], truth.velocity[0])
            self._progress = Progress(self._course, north, east, track)
        if self._wanted_laps and self.laps >= self._wanted_laps:
            return Outcome("completed", "", self.laps)
        if time < self._limit - 1e-9:
            return None
        if self._limit_is_asked_for:
            return Outcome("time limit", "", self.laps)
        return Outcome("lost", "it did not get round in three times the usual time", self.laps)
