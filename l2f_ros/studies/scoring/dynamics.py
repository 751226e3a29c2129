"""What a flight says of the aircraft's dynamics and of the loops around it, for summary.json."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from l2f_ros.analysis.identification.flights import flight_performance, identify_flight
from l2f_ros.analysis.performance.document import performance_entries
from l2f_ros.bags.record import FlightRecord
from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.signals import COEFFICIENTS, FRAME_TIME, Array, Model
from l2f_ros.dynamics.axes import AXES
from l2f_ros.dynamics.linear_model import state_space
from l2f_ros.dynamics.modes import modes, stability
from l2f_ros.dynamics.responses import responses
from l2f_ros.dynamics.trim import level_drag, level_trim
from l2f_ros.studies.scoring.timeline import Timeline

MARGINS = ("gain", "phase", "delay")


def margin_history(line: Timeline) -> Array:
    """Shape (MARGINS, frames, axes). NaN on an axis that has none in the whole flight."""
    history = np.array([line.signal("rate_command", f"{kind}_margins", 3) for kind in MARGINS])
    return np.where((history > 0).any(axis=(0, 1)), history, np.nan)


def margins(line: Timeline) -> dict[str, Any]:
    """By axis, over the frames in Control. Zero is a loop that the model cannot show stable."""
    history, found = margin_history(line)[:, line.autonomous], {}
    for axis, name in enumerate(AXES):
        values = history[:, np.isfinite(history[:, :, axis]).all(axis=0), axis]
        found[name] = None if not values.size else _axis_margins(values)
    return found


def _axis_margins(values: Array) -> dict[str, Any]:
    return {
        kind: {"final": row[-1], "median": np.median(row), "least": row.min()}
        for kind, row in zip(MARGINS, values, strict=True)
    } | {"unproven_time": round(np.count_nonzero(values[0] == 0) * FRAME_TIME, 6)}


def readiness(record: FlightRecord) -> dict[str, float | None]:
    """For each axis with an effector: from when it stayed known well enough to tune on."""
    time = record.column("model", "frame") * FRAME_TIME
    ready, found = record.column("model", "ready").astype(int), {}
    for axis, shares in enumerate(record.scenario.aircraft.mixer()):
        if shares.any():
            since = np.flatnonzero(ready >> axis & 1 == 0).max(initial=-1) + 1
            found[AXES[axis]] = round(float(time[since]), 6) if since < len(time) else None
    return found


def fitted_responses(record: FlightRecord) -> dict[str, Any]:
    """The entries of summary.json that take a fit of their own, which campaigns do without."""
    result = identify_flight(record, Path(record.scenario.name))
    responses = result.responses if result else {}
    performance = flight_performance(record, Path(record.scenario.name))
    return {
        "fitted_responses": {axis: each.as_dict() for axis, each in responses.items()},
        **performance_entries(performance, record.scenario.aircraft),
    }


def model_dynamics(
    model: Model, aircraft: Aircraft, airspeed: float, density: float, throttle: float | None
) -> dict[str, Any]:
    """A model's modes, static margin and frequency responses, in level flight."""
    trim = level_trim(model, aircraft, airspeed, density, level_drag(model, throttle or 0.0))
    return {
        "stability": stability(model, aircraft, trim),
        "responses": responses(model, aircraft, trim),
    }


def dynamics(record: FlightRecord, truth: dict[str, dict[str, float]]) -> dict[str, Any]:
    """Those of the last model at the median condition flown, with the plant's, and the servo."""
    model, aircraft = record.model, record.scenario.aircraft
    flown = np.array([record.column("state", name) for name in ("airspeed", "density", "throttle")])
    flown = flown[:, np.isfinite(flown).all(axis=0) & (flown[0] > 0.5 * aircraft.speeds.min)]
    if model is None or not flown.size:
        return {"stability": None, "responses": {}, "servo": None}
    airspeed, density, throttle = np.median(flown, axis=1).tolist()
    found = model_dynamics(model, aircraft, airspeed, density, throttle)
    true = np.array(
        [[truth.get(row, {}).get(name) for name in model.variables] for row in COEFFICIENTS], float
    )
    trim, learned = level_trim(model, aircraft, airspeed, density), found["stability"]
    for name, mode in modes(state_space(aircraft, true, trim)[0]).items():
        # The truth holds nothing of drag or thrust, which decide the phugoid's damping.
        if name in learned["modes"] and name != "phugoid":
            learned["modes"][name]["truth"] = mode
    learned["static_margin"]["truth"] = true[4, 0] / (true[2, 0] or np.nan)
    parts = zip(("delay", "time_constant"), model.servo, model.servo_sigmas, strict=False)
    servo = {name: {"value": value, "sigma": sigma} for name, value, sigma in parts}
    return found | {"servo": servo if any(model.servo) else None}
