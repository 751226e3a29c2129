"""What a flight of the three steps shows, and a table of several."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.sitl.steps.flight import BUILT_IN, Flight
from l2f_ros.bags.flight import FlightBag
from l2f_ros.core.signals import COEFFICIENTS, FRAME_TIME, MOTION_VARIABLES, Mode
from l2f_ros.wiring.vehicle import open_vehicle

Truth = Mapping[str, Mapping[str, float]]

_MAIN = ("Cl_p", "Cl_control", "Cm_alpha", "Cm_q", "Cm_control", "Cn_beta", "Cn_r", "Cn_control")
_TRAVEL = 0.35  # rad for a full output, as in config/aircraft/ardupilot-plane.yaml
_BUILT_IN: Truth = {  # of ArduPlane's --model plane
    "Cl": {"p": -1.0, "aileron": 0.2 / _TRAVEL},
    "Cm": {"alpha": -5.0, "q": -20.0, "elevator": -0.8 / _TRAVEL},
    "Cn": {"beta": 0.328, "r": -1.0, "rudder": -0.08 / _TRAVEL},
}


class Derivative(NamedTuple):
    """At the end of Excite."""

    value: float
    sigma: float
    identified: bool
    truth: float


class Score(NamedTuple):
    """Of a flight that reached Control. Angles are in degrees."""

    excite_time: float
    excite_height: float  # the range of the height, m
    roll_error: float  # RMS in Control, as are the next
    height_error: float
    derivatives: dict[str, Derivative]


def read_flight(folder: Path, truth: Truth) -> tuple[str, Score | None]:
    """How the flight in this folder of `l2f fly` ended, and its score."""
    summary = json.loads((folder / "summary.json").read_text())
    record = FlightBag(folder).record()
    ending = f"{record.outcome.result}: {record.outcome.reason}" if record.outcome else "unfinished"
    frames, modes = (record.column("actuators", field) for field in ("frame", "mode"))
    excite = frames[modes == Mode.EXCITE]
    if not (len(excite) and (modes == Mode.AUTONOMOUS).any()):
        return ending, None
    last = np.flatnonzero(record.column("model", "frame") <= excite[-1])[-1]
    model = [record.column("model", key)[last] for key in ("derivatives", "sigmas", "identified")]
    aircraft, derivatives = record.scenario.aircraft, {}
    variables = MOTION_VARIABLES + aircraft.effector_names
    for name in _MAIN:
        coefficient, variable = name.split("_")
        row = COEFFICIENTS.index(coefficient)
        if variable == "control":  # of the first effector that serves the axis
            serving = np.flatnonzero(aircraft.mixer()[row - 3])
            if not len(serving):
                continue
            variable = aircraft.effector_names[serving[0]]
        value, sigma, identified = (table[row, variables.index(variable)] for table in model)
        derivatives[name] = Derivative(value, sigma, bool(identified), truth[coefficient][variable])
    down = record.column("state", "position")[np.isin(record.column("state", "frame"), excite), 2]
    roll, height = (summary["tracking"][key]["rms"] for key in ("roll", "altitude"))
    seconds = (excite[-1] - excite[0]) * FRAME_TIME
    return ending, Score(seconds, np.ptp(down), np.degrees(roll), height, derivatives)


def truth_of(flight: Flight) -> Truth:
    """In level flight at the cruise speed, per commanded radian."""
    if flight.airframe == BUILT_IN:
        return _BUILT_IN
    return open_vehicle(flight.served()).describe()["derivatives"]


def table(columns: Mapping[str, Sequence[tuple[str, Score | None]]]) -> str:
    """Markdown, with a column for each airframe's flights."""
    cells = {title: _cells(flights) for title, flights in columns.items()}
    titles = dict.fromkeys(title for column in cells.values() for title in column)
    rows = [["", *cells], ["---"] * (len(cells) + 1)]
    rows += [[title, *(column.get(title, "") for column in cells.values())] for title in titles]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def _cells(flights: Sequence[tuple[str, Score | None]]) -> dict[str, str]:
    completed = sum(ending.startswith("completed") for ending, _ in flights)
    cells = {"Flights completed": f"{completed} of {len(flights)}"}
    scores = [score for _, score in flights if score]
    if not scores:
        return cells

    def span(figure: Callable[[Score], float], digits: int, unit: str) -> str:
        ends = (f"{pick(map(figure, scores)):.{digits}f}" for pick in (min, max))
        return " to ".join(dict.fromkeys(ends)) + unit

    every = [each for score in scores for each in score.derivatives.values()]
    found = [each for each in every if each.identified]
    within = sum(abs(each.value - each.truth) <= 2 * each.sigma for each in found)
    cells |= {
        "Excite lasted": span(lambda score: score.excite_time, 0, " s"),
        "Range of height in Excite": span(lambda score: score.excite_height, 0, " m"),
        "RMS roll error in Control": span(lambda score: score.roll_error, 1, "°"),
        "RMS height error in Control": span(lambda score: score.height_error, 1, " m"),
        "Main derivatives identified": f"{len(found)} of {len(every)}",
        "Of those, within two standard errors": str(within),
    }
    for name in scores[0].derivatives:
        value, sigma, identified, truth = np.median([s.derivatives[name] for s in scores], axis=0)
        estimate = f"{value:.3g} ± {sigma:.2g}" if identified > 0.5 else "withheld"
        cells[f"`{name}`"] = f"{estimate} ({truth:.3g})"
    return cells
