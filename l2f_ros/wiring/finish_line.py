"""Ending a flight on its laps or on time, whatever the back end."""

from __future__ import annotations

import math

from l2f_ros.core.signals import FRAME_TIME, Outcome, State, Truth
from l2f_ros.guidance.course import Course, Progress
from l2f_ros.scenario import MAX_DURATION, Scenario

_USUAL_EXCITE = 30.0  # s


def leads_to_control(scenario: Scenario) -> bool:
    """Whether the flight goes through Excite to Control, where its laps then begin."""
    return (scenario.supervisor.mode, scenario.supervisor.after_excite) == ("excite", "autonomous")


def usual_duration(scenario: Scenario, excite: float = _USUAL_EXCITE) -> float:
    """How long the flight should take, s, if Excite takes `excite`."""
    course = Course(scenario.aircraft, scenario.guidance)
    laps = scenario.laps * course.length / course.airspeed if scenario.laps else math.inf
    before = sum(manoeuvre.duration for manoeuvre in scenario.plant.pilot)
    if leads_to_control(scenario):
        before += scenario.supervisor.observe_time + excite
    return min(before + laps, scenario.duration or MAX_DURATION)


class FinishLine:
    """Counts laps and time. A simulation always ends; a real flight, only as it was asked to."""

    def __init__(self, scenario: Scenario, *, simulated: bool = True) -> None:
        self._course = Course(scenario.aircraft, scenario.guidance)
        self._wanted_laps = scenario.laps
        ample = 3 * usual_duration(scenario, scenario.supervisor.excite_time)
        self._limit = scenario.duration or (min(ample, MAX_DURATION) if simulated else math.inf)
        self._limit_is_asked_for = scenario.duration is not None or not scenario.laps
        self._progress: Progress | None = None
        self._earlier_laps = 0.0  # on the courses that this one replaced

    def change_course(self, scenario: Scenario) -> None:
        """Count on along a course, or at a speed, that was set in flight."""
        self._course = Course(scenario.aircraft, scenario.guidance)
        self._earlier_laps += self._progress.laps if self._progress else 0.0
        self._progress = None
        if not self._limit_is_asked_for and self._limit < MAX_DURATION:
            self._limit = min(self._limit + 3 * usual_duration(scenario), MAX_DURATION)

    @property
    def laps(self) -> int:
        """Whole laps so far."""
        return int(self._earlier_laps + (self._progress.laps if self._progress else 0))

    def judge(self, motion: Truth | State, *, counting: bool = True) -> Outcome | None:
        """The outcome, once there is one. Laps start in the first frame that is `counting`."""
        (north, east, _), (v_north, v_east, _) = motion.position, motion.velocity
        progress = self._progress
        if progress is None:
            if counting and math.isfinite(north + east + v_north + v_east):
                self._progress = Progress(self._course, north, east, math.atan2(v_east, v_north))
        elif math.isfinite(north + east):
            progress.update(north, east)
            if 0 < self._wanted_laps <= progress.laps:
                return Outcome("completed", "", self.laps)
        if motion.frame * FRAME_TIME < self._limit - 1e-9:
            return None
        if self._limit_is_asked_for:
            return Outcome("time limit", "", self.laps)
        return Outcome("lost", "it did not get round in three times the usual time", self.laps)
