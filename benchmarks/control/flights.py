"""Flying and scoring, the same way for every control benchmark."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from benchmarks.control.px4_law import Px4Controller, Px4Gains, Shaping
from l2f_ros.bags.record import FlightRecord
from l2f_ros.core.resources import shipped
from l2f_ros.core.signals import FRAME_TIME, Request, Switch
from l2f_ros.scenario import Scenario, load_scenario
from l2f_ros.simulator.jsbsim.stock import stock_values
from l2f_ros.simulator.runner import InProcessFlight, fly
from l2f_ros.studies.scoring.convergence import TOLERANCE, history, main_derivatives
from l2f_ros.studies.scoring.summary import surface_activity, tracking
from l2f_ros.studies.scoring.timeline import Timeline

LEARNING_TIME = 20.0
"""s. The PTI is switched off then."""
SCORING_START = 25.0
"""s"""
RINGING_ACTIVITY = 2.0
"""A flight whose surface activity has grown by more than this factor is ringing."""


@dataclass(frozen=True)
class Score:
    """Of one flight. Errors are RMS, in degrees, and activity is RMS surface rate in deg/s."""

    survived: bool
    attitude: float
    roll: float
    pitch: float
    sideslip: float
    activity: float
    peak_pitch: float
    """Over the whole flight, learning included."""


def scenario_for(case: str, seed: int, values: Mapping[str, Any] | None = None) -> Scenario:
    """A shipped scenario, or else `nominal` on the stock JSBSim model of that name."""
    chosen = {"seed": seed, **(values or {})}
    if case in shipped("scenarios"):
        return load_scenario(case, chosen)
    return load_scenario("nominal", stock_values(case) | chosen)


class Learned(FlightRecord):
    """The record of a Learn-to-Fly flight."""

    shaping: Shaping
    """How it shaped its attitude commands at the end."""


def fly_learning(scenario: Scenario, learning_time: float = LEARNING_TIME) -> Learned:
    """Fly Learn-to-Fly, and switch its PTI off once it has had time to learn."""
    record = Learned(scenario)
    flight = InProcessFlight(scenario, record.add)
    record.vehicle = flight.bridge.vehicle.describe()
    while record.outcome is None:
        due = flight.frame == round(learning_time / FRAME_TIME)
        record.outcome = flight.step(Request(pti=Switch.OFF) if due else None)
    flight.bridge.vehicle.close()
    gain_set = flight.components["ndi"].gain_set
    record.shaping = Shaping(gain_set.speeds, gain_set.max_roll_rate, gain_set.lags)
    return record


def fly_px4(scenario: Scenario, gains: Px4Gains, shaping: Shaping) -> FlightRecord:
    """Fly PX4's law, with no PTI, L1 or model."""
    controller = Px4Controller(scenario, gains, shaping)
    return fly(scenario, {"ndi": controller, "l1": None, "pti": None, "modeling": None})


def score(record: FlightRecord, start: float = SCORING_START) -> Score:
    """Score a flight against the truth, from `start` (s) to its end."""
    line = Timeline(record)
    window = line.between(start, math.inf)
    errors = tracking(line, window)
    figures = [errors[name]["rms"] for name in ("attitude", "roll", "pitch", "sideslip")]
    figures.append(surface_activity(line, window)["activity"])
    figures.append(tracking(line, line.autonomous)["pitch"]["peak"])
    survived = record.outcome is not None and record.outcome.result == "completed"
    return Score(survived, *map(math.degrees, figures))


def time_to_model(record: FlightRecord) -> float:
    """When the main derivatives of all three axes come within 15% for the rest of the learning."""
    times = []
    for pair in main_derivatives(record.scenario.aircraft):
        past = history(record, *pair)
        time = past.settling_time(np.abs(past.error) <= TOLERANCE, 0.0, LEARNING_TIME)
        times.append(math.inf if time is None else time)
    return max(times)


def mean_of(scores: Sequence[Score], measure: str) -> float:
    """The mean over the flights that survived; NaN if none did."""
    values = [getattr(each, measure) for each in scores if each.survived]
    return float(np.mean(values)) if values else math.nan


def survival(scores: Sequence[Score]) -> str:
    """As in 9/10."""
    return f"{sum(each.survived for each in scores)}/{len(scores)}"


def print_header(*names: str) -> None:
    """Start a Markdown table."""
    print_row(*names)
    print("|" + "---|" * len(names))


def print_row(*cells: object) -> None:
    """Print a row of it at once, since the next may take minutes."""
    texts = [("-" if math.isnan(c) else f"{c:.3g}") if isinstance(c, float) else c for c in cells]
    print("|", " | ".join(map(str, texts)), "|", flush=True)
