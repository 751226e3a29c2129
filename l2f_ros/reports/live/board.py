"""What the live page shows, gathered from a flight's signals in bounded memory."""

from __future__ import annotations

import json
import math
import threading
import time
from collections import deque
from pathlib import Path
from typing import Any

from l2f_ros.bags.flight_info import FlightInfo
from l2f_ros.bags.record import FlightRecord
from l2f_ros.core.output import json_ready
from l2f_ros.core.signals import (
    COEFFICIENTS,
    FRAME_TIME,
    Mode,
    Model,
    Outcome,
    Protection,
    RateCommand,
    Status,
)
from l2f_ros.dynamics.axes import AXES
from l2f_ros.guidance.course import Course
from l2f_ros.reports.live.condition import Condition
from l2f_ros.scenario import Scenario
from l2f_ros.studies.scoring.convergence import main_derivatives, true_derivatives
from l2f_ros.studies.scoring.timeline import MODE_NAMES
from l2f_ros.studies.scoring.verdict import margin_level

_ATTITUDE_FRAMES, _ATTITUDE_POINTS = 5, 200  # the last 20 s
_TRACK_FRAMES, _TRACK_POINTS = 25, 600  # the last five minutes
_MODEL_POINTS = 160  # over the whole flight, which is thinned as it grows
_NOTICES = 6
_ENDINGS = {
    "completed": ("Completed", "good"),
    "time limit": ("Flown to the time limit", "good"),
    "lost": ("Aircraft lost", "bad"),
    "handed back": ("Handed back", "bad"),
    "never engaged": ("Never engaged", "bad"),
}


class Board:
    """One thread adds to it, and never waits for those that read it."""

    def __init__(self) -> None:
        self._flight: _Flight | None = None
        self._lock = threading.Lock()  # among the readers
        self._cached = -math.inf, b""
        self.report_page = b""
        """The flight's report, once there is one."""

    def begin(self, info: FlightInfo) -> None:
        """Show a new flight."""
        self._flight = _Flight(info)

    def add(self, topic: str, signal: Any) -> None:
        """Take one signal of `stages.TOPICS`."""
        if self._flight is not None:
            self._flight.add(topic, signal)

    def redraw(self, scenario: Scenario) -> None:
        """Show a course that was changed in flight."""
        if self._flight is not None:
            self._flight.course = _course(scenario)

    def notify(self, text: str) -> None:
        """Show a notice that came apart from its status. One from before any state has no time."""
        if (flight := self._flight) is not None:
            state = flight.last.get("state")
            flight.notify(state and state.frame * FRAME_TIME, text)

    def report(self, source: str, trouble: str) -> None:
        """Note what a node says is wrong with it; nothing if it is well."""
        if self._flight is not None:
            self._flight.troubles[source] = trouble

    def end(self, outcome: Outcome | None) -> None:
        """Show how the flight ended."""
        if self._flight is not None:
            self._flight.outcome = outcome

    def set_gone(self, gone: bool) -> None:
        """Note whether the vehicle's node has left. With no outcome, that is an interruption."""
        if self._flight is not None:
            self._flight.gone = gone

    def ending(self) -> dict[str, Any] | None:
        """How the flight ended, as the page says it; None until it has."""
        return self._flight.ending() if self._flight else None

    def offer_report(self, path: Path, verdict: dict[str, Any]) -> None:
        """Show the verdict, and lead to the report that was written at `path`."""
        if self._flight is not None:
            self.report_page = path.read_bytes()
            self._flight.report = {"path": str(path), **verdict}

    def to_json(self, max_age: float = 0.2) -> bytes:
        """The page's data. However many ask, it is made at most once in `max_age` seconds."""
        with self._lock:
            if time.monotonic() - self._cached[0] >= max_age:
                data = self._flight and self._flight.describe()
                self._cached = time.monotonic(), json.dumps(json_ready(data)).encode()
            return self._cached[1]


class _Flight:
    def __init__(self, info: FlightInfo) -> None:
        self.course = _course(info.scenario)
        self.troubles: dict[str, str] = {}
        self.outcome: Outcome | None = None
        self.gone = False
        self.report: dict[str, Any] | None = None
        self._condition = Condition(info.scenario)
        self._plant = FlightRecord(info.scenario)
        self._plant.vehicle = info.vehicle
        self._pairs = main_derivatives(info.scenario.aircraft)
        self.last: dict[str, Any] = {}
        self._heard = time.monotonic()
        self._attitudes: deque[Any] = deque(maxlen=_ATTITUDE_POINTS)
        self._commands: deque[Any] = deque(maxlen=_ATTITUDE_POINTS)
        self._track: deque[Any] = deque(maxlen=_TRACK_POINTS)
        self._notices: deque[Any] = deque(maxlen=_NOTICES)
        self._models: list[Model] = []
        self._stride = 1

    def add(self, topic: str, signal: Any) -> None:
        self.last[topic], frame = signal, signal.frame
        if topic == "state":
            self._condition.take_state(signal)
        elif topic == "model":
            self._condition.take_model(signal)
        if topic == "state" and frame % _ATTITUDE_FRAMES == 0:
            self._heard = time.monotonic()
            self._attitudes.append(_angles(frame, signal.attitude))
            if frame % _TRACK_FRAMES == 0:
                self._track.append([round(metres, 1) for metres in signal.position[:2]])
        elif topic == "rate_command" and frame % _ATTITUDE_FRAMES == 0:
            # In the other modes the command is not what anybody flies.
            flown = getattr(self.last.get("status"), "mode", None) == Mode.AUTONOMOUS
            self._commands.append(_angles(frame, signal.attitude_command if flown else ()))
        elif topic == "status" and signal.notice:
            self.notify(frame * FRAME_TIME, signal.notice)
        elif topic == "model" and signal.sequence % self._stride == 0:
            self._models.append(signal)
            if len(self._models) > _MODEL_POINTS:
                self._models, self._stride = self._models[::2], 2 * self._stride

    def notify(self, time: float | None, text: str) -> None:
        self._notices.appendleft((time, text))
        self._condition.take_notice(text)

    def ending(self) -> dict[str, Any] | None:
        outcome = self.outcome
        if outcome is None and self.gone:
            laps = getattr(self.last.get("guidance"), "laps", 0)
            outcome = Outcome("interrupted", "the flight stopped before its end", laps)
        if outcome is None:
            return None
        title, level = _ENDINGS.get(outcome.result, (outcome.result.capitalize(), "caution"))
        return {"title": title, "level": level, "reason": outcome.reason, "laps": outcome.laps}

    def describe(self) -> dict[str, Any]:
        scenario, last = self._plant.scenario, dict(self.last)
        state, status, guidance = (last.get(topic) for topic in ("state", "status", "guidance"))
        troubles = [f"{source}: {text}" for source, text in dict(self.troubles).items() if text]
        condition, loops = self._condition.describe(last), self._loops(last.get("rate_command"))
        if not self.gone:  # nodes that are shutting down complain of one another
            condition["faults"] += troubles
        return (
            condition
            | _released_keys(status, troubles, self.outcome, loops)
            | {
                "name": f"{scenario.name} ({scenario.aircraft.name})",
                "silence": time.monotonic() - self._heard,
                "ending": self.ending(),
                "report": self.report,
                "time": state and state.frame * FRAME_TIME,
                "heading": state and math.degrees(state.attitude[2]),
                "altitude": state and -state.position[2],
                "airspeed": state and state.airspeed,
                "laps": guidance and guidance.laps,
                "mode": status and MODE_NAMES.get(status.mode),
                "notices": list(self._notices),
                "course": self.course,
                "track": list(self._track),
                "attitudes": list(self._attitudes),
                "commands": list(self._commands),
                "derivatives": self._derivatives(last.get("model")),
                "loops": loops,
            }
        )

    def _loops(self, command: RateCommand | None) -> dict[str, dict[str, Any]]:
        """The margins of each loop for which the controller works them out."""
        if command is None:
            return {}
        margins = zip(
            command.gain_margins, command.phase_margins, command.delay_margins, strict=True
        )
        return {
            name: {"values": values, "level": margin_level(*values[:2])}
            for name, values, known in zip(AXES, margins, self._condition.loops, strict=True)
            if known
        }

    def _derivatives(self, newest: Model | None) -> list[dict[str, Any]]:
        """Each main derivative's estimates and standard errors, and in simulation its truth."""
        if newest is None:
            return []
        models = [*(model for model in self._models[:] if model is not newest), newest]
        truths = [true_derivatives(self._plant, model.frame * FRAME_TIME) for model in models]
        described = []
        for coefficient, variable in self._pairs:
            if variable not in newest.variables:
                continue
            place = COEFFICIENTS.index(coefficient), newest.variables.index(variable)
            rows = [
                (
                    round(model.frame * FRAME_TIME, 2),
                    model.derivatives.item(place),
                    model.sigmas.item(place),
                    truth.get(coefficient, {}).get(variable),
                )
                for model, truth in zip(models, truths, strict=True)
            ]
            known = bool(newest.identified[place])
            described.append({"name": [coefficient, variable], "identified": known, "rows": rows})
        return described


def _released_keys(
    status: Status | None, troubles: list[str], outcome: Outcome | None, loops: dict[str, Any]
) -> dict[str, Any]:
    """What flight.json held in version 0.2, for programs that read it. The page does not."""
    warnings = list(troubles)
    if status is not None and status.reason:
        step = Protection(status.protection).name.lower().replace("_", " ")
        warnings.insert(0, f"{step}: {status.reason}" if status.protection else status.reason)
    return {
        "outcome": outcome and [outcome.result, outcome.reason],
        "switches": status and {"PTI": status.pti, "L1": status.l1, "Learning": status.learning},
        "warnings": warnings,
        "margins": [loops.get(axis, {}).get("values", ()) for axis in AXES],
    }


def _course(scenario: Scenario) -> list[list[float]]:
    points: list[list[float]] = Course(scenario.aircraft, scenario.guidance).points(8).tolist()
    return [[round(north, 1), round(east, 1)] for north, east in points]


def _angles(frame: int, angles: tuple[float, ...]) -> list[float]:
    """The time, and roll and pitch in degrees."""
    return [round(value, 2) for value in (frame * FRAME_TIME, *map(math.degrees, angles[:2]))]
