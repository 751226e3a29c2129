"""Judges a simulated flight from the true motion, without asking the autopilot."""

from __future__ import annotations

import math

from l2f_ros.core.signals import Outcome, Truth
from l2f_ros.scenario import Scenario
from l2f_ros.wiring.finish_line import FinishLine, usual_duration

_MIN_HEIGHT = 3.0  # m
_MAX_ROLL = math.radians(120)
_MAX_PITCH = math.radians(80)


def expected_duration(scenario: Scenario) -> float:
    """How long the flight should take, s: for a progress display."""
    return usual_duration(scenario)


class Referee:
    """Counts the laps that follow the pilot model's test card, and sees when the flight is over."""

    def __init__(self, scenario: Scenario) -> None:
        self._finish = FinishLine(scenario)
        # Where an upset is to be recovered from, only the ground loses the aircraft.
        self._any_attitude = bool(scenario.plant.upset or scenario.supervisor.engage_in_upset)

    @property
    def laps(self) -> int:
        """Whole laps so far."""
        return self._finish.laps

    def change_course(self, scenario: Scenario) -> None:
        """Count the laps on along a course that was set in flight."""
        self._finish.change_course(scenario)

    def judge(self, truth: Truth, *, counting: bool = True) -> Outcome | None:
        """The outcome, once there is one. Laps start in the first frame that is `counting`."""
        north, _, down = truth.position
        roll, pitch, _ = truth.attitude
        if not math.isfinite(north + down + roll + sum(truth.rates)):
            return Outcome("lost", "the simulation diverged", self.laps)
        if -down < _MIN_HEIGHT:
            return Outcome("lost", "it reached the ground", self.laps)
        if (abs(roll) > _MAX_ROLL or abs(pitch) > _MAX_PITCH) and not self._any_attitude:
            return Outcome("lost", "it departed from controlled flight", self.laps)
        return self._finish.judge(truth, counting=counting)
