"""What the live page shows, gathered from a flight's signals in bounded memory."""

from __future__ import annotations

import json
import math
import threading
import time
from collections import deque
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
)
from l2f_ros.guidance.course import Course
from l2f_ros.scenario import Scenario
from l2f_ros.studies.scoring.convergence import main_derivatives, true_derivatives

_ATTITUDE_FRAMES, _ATTITUDE_POINTS = 5, 200  # the last 20 s
_TRACK_FRAMES, _TRACK_POINTS = 25, 600  # the last five minutes
_MODEL_POINTS = 160  # over the whole flight, which is thinned as it grows
_NOTICES = 6
_MODES = {
    Mode.SAFETY: "Observe",
    Mode.PASS_THROUGH: "Pass-through",
    Mode.AUTONOMOUS: "Control",
    Mode.EXCITE: "Excite",
}


class Board:
    """One thread adds to it, and never waits for those that read it."""

    def __init__(self) -> None:
        self._flight: _Flight | None = None
        self._lock = threading.Lock()  # among the readers
        self._cached = -math.inf, b""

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
            flight.notices.appendleft((state and state.frame * FRAME_TIME, text))

    def report(self, source: str, trouble: str) -> None:
        """Note what a node says is wrong with it; nothing if it is well."""
        if self._flight is not None:
            self._flight.troubles[source] = trouble

    def end(self, outcome: Outcome | None) -> None:
        """Show how the flight ended."""
        if self._flight is not None:
            self._flight.outcome = outcome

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
        self._plant = FlightRecord(info.scenario)
        self._plant.vehicle = info.vehicle
        self._pairs = main_derivatives(info.scenario.aircraft)
        self.last: dict[str, Any] = {}
        self._heard = time.monotonic()
        self._attitudes: deque[Any] = deque(maxlen=_ATTITUDE_POINTS)
        self._commands: deque[Any] = deque(maxlen=_ATTITUDE_POINTS)
        self._track: deque[Any] = deque(maxlen=_TRACK_POINTS)
        self.notices: deque[Any] = deque(maxlen=_NOTICES)
        self._models: list[Model] = []
        self._stride = 1

    def add(self, topic: str, signal: Any) -> None:
        self.last[topic], frame = signal, signal.frame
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
            self.notices.appendleft((frame * FRAME_TIME, signal.notice))
        elif topic == "model" and signal.sequence % self._stride == 0:
            self._models.append(signal)
            if len(self._models) > _MODEL_POINTS:
                self._models, self._stride = self._models[::2], 2 * self._stride

    def describe(self) -> dict[str, Any]:
        scenario, last = self._plant.scenario, dict(self.last)
        state, status, guidance = (last.get(topic) for topic in ("state", "status", "guidance"))
        warnings = [f"{source}: {text}" for source, text in dict(self.troubles).items() if text]
        if status is not None and status.reason:
            step = Protection(status.protection).name.lower().replace("_", " ")
            warnings.insert(0, f"{step}: {status.reason}" if status.protection else status.reason)
        return {
            "name": f"{scenario.name} ({scenario.aircraft.name})",
            "silence": time.monotonic() - self._heard,
            "outcome": self.outcome and [self.outcome.result, self.outcome.reason],
            "time": state and state.frame * FRAME_TIME,
            "heading": state and math.degrees(state.attitude[2]),
            "altitude": state and -state.position[2],
            "airspeed": state and state.airspeed,
            "laps": guidance and guidance.laps,
            "mode": status and _MODES.get(status.mode),
            "switches": status
            and {"PTI": status.pti, "L1": status.l1, "Learning": status.learning},
            "warnings": warnings,
            "notices": list(self.notices),
            "course": self.course,
            "track": list(self._track),
            "attitudes": list(self._attitudes),
            "commands": list(self._commands),
            "derivatives": self._derivatives(last.get("model")),
            "margins": self._margins(last.get("rate_command")),
        }

    def _margins(self, command: RateCommand | None) -> list[tuple[float, ...]]:
        """Each axis's margins of gain, phase and delay; none for an axis with no surface."""
        if command is None:
            return [()] * 3
        margins = command.gain_margins, command.phase_margins, command.delay_margins
        steered = [row.any() for row in self._plant.scenario.aircraft.mixer()]
        return [tuple(kind[axis] for kind in margins) if steered[axis] else () for axis in range(3)]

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


def _course(scenario: Scenario) -> list[list[float]]:
    points: list[list[float]] = Course(scenario.aircraft, scenario.guidance).points(8).tolist()
    return [[round(north, 1), round(east, 1)] for north, east in points]


def _angles(frame: int, angles: tuple[float, ...]) -> list[float]:
    """The time, and roll and pitch in degrees."""
    return [round(value, 2) for value in (frame * FRAME_TIME, *map(math.degrees, angles[:2]))]
