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
from l2f_ros.scenario import Scenario
from l2f_ros.studies.scoring.convergence import true_derivatives, true_plant
from l2f_ros.studies.scoring.timeline import Mask, Timeline

MARGINS = ("gain", "phase", "delay")


def loops_with_margins(scenario: Scenario) -> Mask:
    """The axes whose margins the controller works out: none, if the law is not our own design."""
    ours = not scenario.methods.own_loop and scenario.l1.architecture != "paper"
    return np.asarray(scenario.aircraft.moments().any(axis=1) & ours)


def margin_history(line: Timeline) -> Array:
    """Shape (MARGINS, frames, axes). Zero is not shown stable, and NaN is not worked out."""
    history = np.array([line.signal("rate_command", f"{kind}_margins", 3) for kind in MARGINS])
    # The bag of an earlier release has no margins, nor any of the fields that came with them.
    recorded = (history > 0).any() or line.record.column("rate_command", "cancelled_shares").size
    return np.where(loops_with_margins(line.record.scenario) & bool(recorded), history, np.nan)


def margins(line: Timeline) -> dict[str, Any]:
    """`margins` by axis, over the frames in Control, where zero is not shown stable. A loop that
    had no margin in the whole flight has no entry there, and is in `never_shown_stable`."""
    history, found, never = margin_history(line), {}, []
    for axis, name in enumerate(AXES):
        values = history[:, line.autonomous & np.isfinite(history[:, :, axis]).all(axis=0), axis]
        found[name] = (
            _axis_margins(values) if values.size and (history[..., axis] > 0).any() else None
        )
        if values.size and not values[0].any():
            never.append(name)
    return {"margins": found, "never_shown_stable": never}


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


def readiness_is_known(record: FlightRecord) -> bool:
    """False for a modeling that does not judge it, and for a user's law that learns nothing."""
    scenario, model = record.scenario, record.model
    if scenario.methods.own_loop and not scenario.modeling.enabled:
        return False
    if model is None or not model.samples:
        return "modeling" not in scenario.methods.replaced()
    return bool(model.axis_covariances or record.column("model", "ready").any())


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


def dynamics(record: FlightRecord, end: float) -> dict[str, Any]:
    """Those of the last model at the median condition flown, with the plant's, and the servo."""
    model, aircraft = record.model, record.scenario.aircraft
    flown = np.array([record.column("state", name) for name in ("airspeed", "density", "throttle")])
    flown = flown[:, np.isfinite(flown).all(axis=0) & (flown[0] > 0.5 * aircraft.speeds.min)]
    if model is None or not flown.size:
        return {"stability": None, "responses": {}, "servo": None}
    airspeed, density, throttle = np.median(flown, axis=1).tolist()
    found = model_dynamics(model, aircraft, airspeed, density, throttle)
    truth = true_derivatives(record, end)
    true = np.array(
        [[truth.get(row, {}).get(name) for name in model.variables] for row in COEFFICIENTS], float
    )
    trim, learned = level_trim(model, aircraft, airspeed, density), found["stability"]
    for name, mode in modes(state_space(aircraft, true, trim)[0]).items():
        # The truth holds nothing of drag or thrust, which decide the phugoid's damping.
        if name in learned["modes"] and name != "phugoid":
            learned["modes"][name]["truth"] = mode
    # The first is as the aircraft file's mass and inertia make it appear, the second as it is.
    learned["static_margin"]["truth"] = true[4, 0] / (true[2, 0] or np.nan)
    learned["static_margin"]["plant"] = true_plant(record, end).get("static_margin")
    parts = zip(("delay", "time_constant"), model.servo, model.servo_sigmas, strict=False)
    servo = {name: {"value": value, "sigma": sigma} for name, value, sigma in parts}
    return found | {"servo": servo if any(model.servo) else None}
