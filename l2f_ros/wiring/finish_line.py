"""Ending a flight on its laps or on time, whatever the back end."""

from __future__ import annotations

import math
from collections.abc import Iterable

from l2f_ros.core.signals import FRAME_TIME, Guidance, Mode, Outcome, State, Truth
from l2f_ros.guidance.card import usual_card_time
from l2f_ros.guidance.course import Course, Progress
from l2f_ros.scenario import MAX_DURATION, Scenario
from l2f_ros.supervision.notices import is_setback

_USUAL_EXCITE = 30.0  # s

LAPS_FLOWN = "the laps are flown"
TIME_IS_UP = "the time limit is reached"
EXCITE_ENDED = "Excite has ended"
OBSERVED = "the autopilot was observed"
DISARMED = "the autopilot has disarmed"
_RESULTS = dict.fromkeys((LAPS_FLOWN, EXCITE_ENDED, OBSERVED), "completed")
_RESULTS |= {TIME_IS_UP: "time limit"}
_STEPS = {Mode.SAFETY: "Observe", Mode.EXCITE: "Excite", Mode.AUTONOMOUS: "Control"}

LONGEST_SILENCE = 10.0  # s of the clock, after which a SITL is taken to have stopped


def leads_to_control(scenario: Scenario) -> bool:
    """Whether the flight goes through Excite to Control, where its laps then begin."""
    return (scenario.supervisor.mode, scenario.supervisor.after_excite) == ("excite", "autonomous")


def usual_duration(scenario: Scenario, excite: float = _USUAL_EXCITE) -> float:
    """How long the flight should take, s, if Excite takes `excite`."""
    course = Course(scenario.aircraft, scenario.guidance)
    laps = scenario.laps * course.length / course.airspeed if scenario.laps else math.inf
    before = sum(manoeuvre.duration for manoeuvre in scenario.plant.pilot)
    before += usual_card_time(scenario.guidance)
    if leads_to_control(scenario):
        before += scenario.supervisor.observe_time + excite
    return min(before + laps, scenario.duration or MAX_DURATION)


class Laps:
    """The laps that count towards the scenario's, from a running count along the course."""

    def __init__(self, scenario: Scenario) -> None:
        self._wanted = scenario.laps
        self._flown = self._start = 0.0

    @property
    def flown(self) -> int:
        """Whole laps, up to when they last counted."""
        return int(self._flown)

    @property
    def done(self) -> bool:
        """Never, if the scenario asks for no laps."""
        return 0 < self._wanted <= self._flown

    def follow(self, count: float, *, counting: bool = True) -> None:
        """Take the running count. If it goes back, as when guidance restarts, so do the laps."""
        self._start = min(self._start, count) if counting else count
        if counting:
            self._flown = count - self._start

    def carry_over(self) -> None:
        """Keep what has been flown, since the running count is about to start again from zero."""
        self._start = -self._flown


class Engagement:
    """When an autopilot gets control back: after the scenario's laps, or after its duration.

    The laps are those that guidance counts while Learn-to-Fly is in Control.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.laps = Laps(scenario)
        self._duration = scenario.duration or math.inf
        self._count = 0

    def ending(self, guidance: Iterable[Guidance], time: float, *, in_control: bool) -> str:
        """The reason to hand back, if there is one, after `time` seconds of an engagement."""
        for message in guidance:
            self._count = message.laps
        self.laps.follow(self._count, counting=in_control)
        if in_control and self.laps.done:
            return LAPS_FLOWN
        return TIME_IS_UP if time >= self._duration else ""


class Goal:
    """The last of the three steps that a flight with an autopilot is meant to reach.

    A flight that ends short of it has failed, however smoothly it ended.
    """

    def __init__(self, scenario: Scenario, *, excites: bool = False) -> None:
        """`excites` is true if the switch selects Excite, whatever the supervisor's mode."""
        settings = scenario.supervisor
        self.step = Mode.AUTONOMOUS
        if settings.mode == "observe":
            self.step = Mode.SAFETY
        elif (excites or settings.mode == "excite") and settings.after_excite == "observe":
            self.step = Mode.EXCITE
        self.setback = ""
        """The latest word on why a step was not taken."""
        self._reached = False

    def reach(self, mode: int) -> None:
        """Note that `mode` acts on the aircraft; for SAFETY, that the autopilot is observed."""
        self._reached |= mode == self.step

    def hear(self, notice: str) -> None:
        """Take one of the supervisor's notices."""
        self.setback = notice if is_setback(notice) else self.setback

    def outcome(self, reason: str, laps: int = 0) -> Outcome:
        """That of a flight which ended for this reason."""
        result = _RESULTS.get(reason, "handed back")
        if result == "handed back" and reason != DISARMED:
            return Outcome(result, reason, laps)
        if not self._reached:
            cause = self.setback or reason
            return Outcome("never engaged", f"{_STEPS[self.step]} was not reached: {cause}")
        if reason == DISARMED and self.step != Mode.AUTONOMOUS:
            result = "completed"
        return Outcome(result, reason, laps)


def fell_silent(laps: int) -> Outcome:
    """The end of a flight whose SITL has stopped."""
    return Outcome("lost", f"the autopilot sent nothing for {LONGEST_SILENCE:.0f} s", laps)


class FinishLine:
    """Ends a flight by its motion. A simulation always ends; a real one, only as it was asked."""

    def __init__(self, scenario: Scenario, *, simulated: bool = True) -> None:
        self._course = Course(scenario.aircraft, scenario.guidance)
        self._laps = Laps(scenario)
        ample = 3 * usual_duration(scenario, scenario.supervisor.excite_time)
        self._limit = scenario.duration or (min(ample, MAX_DURATION) if simulated else math.inf)
        self._limit_is_asked_for = scenario.duration is not None or not scenario.laps
        self._progress: Progress | None = None
        self._card_time = usual_card_time(scenario.guidance)

    def change_course(self, scenario: Scenario) -> None:
        """Count on along a course, or at a speed, that was set in flight."""
        self._course = Course(scenario.aircraft, scenario.guidance)
        self._laps.carry_over()
        self._progress = None
        if not self._limit_is_asked_for and self._limit < MAX_DURATION:
            self._limit = min(self._limit + 3 * usual_duration(scenario), MAX_DURATION)

    @property
    def laps(self) -> int:
        """Whole laps so far."""
        return self._laps.flown

    def judge(self, motion: Truth | State, *, counting: bool = True) -> Outcome | None:
        """The outcome, once there is one. Laps start in the first frame that is `counting`."""
        (north, east, _), (v_north, v_east, _) = motion.position, motion.velocity
        progress = self._progress
        if counting and self._card_time > 0:
            self._card_time -= FRAME_TIME
        elif progress is None:
            if counting and math.isfinite(north + east + v_north + v_east):
                self._progress = Progress(self._course, north, east, math.atan2(v_east, v_north))
        elif math.isfinite(north + east):
            progress.update(north, east)
            self._laps.follow(progress.laps)
            if self._laps.done:
                return Outcome("completed", "", self.laps)
        if motion.frame * FRAME_TIME < self._limit - 1e-9:
            return None
        if self._limit_is_asked_for:
            return Outcome("time limit", "", self.laps)
        return Outcome("lost", "it did not get round in three times the usual time", self.laps)
