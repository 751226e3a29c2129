"""The live page's first screen: who is flying, what is at work, what is ready, and any fault."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from l2f_ros.core.signals import FRAME_TIME, Mode, Model, Protection, State, Status
from l2f_ros.dynamics.axes import AXES
from l2f_ros.scenario import Scenario
from l2f_ros.studies.scoring.dynamics import loops_with_margins
from l2f_ros.studies.scoring.health import SENSORS, SHORTEST_FAILURE, failed_sensors
from l2f_ros.studies.scoring.verdict import WARNING, is_fault
from l2f_ros.wiring.vehicle import AUTOPILOTS

_RECENT = 1.5  # s for which a test input or a block of samples shows that its part is at work
_SHORTFALL_TIME = 20.0  # s for which a command that could not be met is shown
_MOST_WARNINGS = 4
_STEPS = {
    Protection.PTI_BACKED_OFF: "Test inputs paused",
    Protection.RECOVERY: "Recovering",
    Protection.HANDED_BACK: "Handed back",
}


class Condition:
    """Follows a flight's signals. A switch that is on does not mean that anything is happening."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._slowest = 0.5 * scenario.aircraft.speeds.min
        self.loops: list[bool] = loops_with_margins(scenario).tolist()
        self._time = 0.0
        self._excited = self._learned = -math.inf
        self._samples = self._failed = 0
        self._failed_since: dict[str, float] = {}
        self._warnings: dict[str, float] = {}

    def take_state(self, state: State) -> None:
        """Note test inputs and failed sensors."""
        self._time = now = state.frame * FRAME_TIME
        if any(state.test_inputs):
            self._excited = now
        failed = failed_sensors(state.faulty, state.estimated, state.airspeed > self._slowest)
        if failed != self._failed:
            self._failed, since = failed, self._failed_since
            self._failed_since = {n: since.get(n, now) for c, n in SENSORS.items() if failed & c}

    def take_model(self, model: Model) -> None:
        """Note whether the model has taken samples."""
        if model.samples != self._samples:
            self._samples, self._learned = model.samples, model.frame * FRAME_TIME

    def take_notice(self, text: str) -> None:
        """Keep a warning, which the supervisor gives only once."""
        if is_fault(text):
            self._warnings = dict([*self._warnings.items(), (text, self._time)][-_MOST_WARNINGS:])

    def describe(self, last: Mapping[str, Any]) -> dict[str, Any]:
        """`last` is the newest signal of each topic."""
        status, model = last.get("status"), last.get("model")
        steered = [row.any() for row in self._scenario.aircraft.mixer()]
        ready = model.ready if model else 0
        return {
            "flying": status and self._flying(status),
            "methods": self._scenario.methods.describe(),
            "activity": self._activity(status) if status else {},
            "ready": {name: bool(ready >> i & 1) for i, name in enumerate(AXES) if steered[i]},
            "faults": self._faults(status),
        }

    def _flying(self, status: Status) -> str:
        if status.mode == Mode.AUTONOMOUS:
            law = self._scenario.methods.replaced().get("controller")
            return f"Your controller is flying: {law}" if law else "Learn-to-Fly is flying"
        if status.mode == Mode.PASS_THROUGH:
            return "The pilot is flying"
        autopilot = AUTOPILOTS.get(self._scenario.vehicle.backend, "The autopilot")
        return f"{autopilot} or the pilot is flying"

    def _activity(self, status: Status) -> dict[str, str]:
        """Each part is on, off, or idle: switched on with nothing to do."""
        adapting = status.mode == Mode.AUTONOMOUS and status.l1_level > 0
        parts = {
            "Test inputs": (status.pti, self._time - self._excited < _RECENT),
            "Learning": (status.learning, self._time - self._learned < _RECENT),
        }
        if not self._scenario.methods.own_loop:
            parts["L1"] = status.l1, adapting
        return {
            name: "on" if acts else "idle" if on else "off" for name, (on, acts) in parts.items()
        }

    def _faults(self, status: Status | None) -> list[str]:
        faults = [
            f"The {name} has failed"
            for name, since in self._failed_since.items()
            if self._time - since >= SHORTEST_FAILURE
        ]
        if status is not None and status.reason:
            step = _STEPS.get(Protection(status.protection))
            faults.append(f"{step}: {status.reason}" if step else f"Engagement {status.reason}")
        return faults + [
            text
            for text, time in self._warnings.items()
            if text.startswith(WARNING) or self._time - time < _SHORTFALL_TIME
        ]
