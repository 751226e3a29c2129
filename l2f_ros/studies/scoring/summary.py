"""The measures of a flight: summary.json. Units are SI and radians, and null is not known."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from l2f_ros.bags.record import FlightRecord
from l2f_ros.core.output import json_ready
from l2f_ros.core.signals import COEFFICIENTS, FRAME_TIME, GRAVITY, Array, Mode, Model
from l2f_ros.dynamics.axes import AXES
from l2f_ros.studies.scoring import dynamics
from l2f_ros.studies.scoring.convergence import (
    TOLERANCE,
    damage_time,
    history,
    learned_lift,
    main_derivatives,
    true_derivatives,
)
from l2f_ros.studies.scoring.health import health
from l2f_ros.studies.scoring.timeline import MODE_NAMES, Mask, Timeline
from l2f_ros.studies.scoring.verdict import judge

FORMAT_VERSION = 1
CHECK_TIME = 15.0  # s of learning at which the derivatives are compared
TRANSIENT_TIME = 3.0  # s after an engagement


def summarise(record: FlightRecord, warnings: Iterable[str] = ()) -> dict[str, Any]:
    """Score a flight, as plain data. Tracking counts only in Control.

    `warnings` are what was found wrong with its recording.
    """
    line, scenario, outcome = Timeline(record), record.scenario, record.outcome
    end = float(line.time[-1]) if line.time.size else 0.0
    laps = np.nan_to_num(line.signal("guidance", "laps"))
    first_lap = float(line.time[laps >= 1][0]) if (laps >= 1).any() else None
    truth, excited = true_derivatives(record, end), line.mode == Mode.EXCITE
    summary = {
        "format": FORMAT_VERSION,
        "scenario": scenario.name,
        "aircraft": scenario.aircraft.name,
        "seed": scenario.seed,
        "verdict": None,
        "methods": scenario.methods.replaced(),
        "outcome": outcome.result if outcome else "unfinished",
        "reason": outcome.reason if outcome else "the recording stops before the flight's end",
        "laps": outcome.laps if outcome else int(laps.max(initial=0)),
        "duration": round(end, 6),
        "autonomous_time": round(int(line.autonomous.sum()) * FRAME_TIME, 6),
        "excite_time": round(int(excited.sum()) * FRAME_TIME, 6),
        "supervisor_mode": scenario.supervisor.mode,
        "first_lap_time": first_lap,
        "missed_frames": _missed_frames(line),
        "scored_against": "truth" if line.has_truth else "measurements",
        "tracking": tracking(line, line.autonomous & ~line.in_upset),
        "surfaces": surface_activity(line, line.autonomous),
        "engagements": [_engagement(line, *span) for span in line.spans(line.autonomous)],
        "protection": [
            {"time": round(frame * FRAME_TIME, 6), "reason": reason}
            for frame, reason in record.reasons
            if reason
        ],
        "notices": [
            {"time": round(frame * FRAME_TIME, 6), "text": text} for frame, text in record.notices
        ],
        "health": health(line) | {"recording": list(warnings)},
        **dynamics.margins(line),
        "switches": _switches(line),
        "learning": _learning(line, first_lap),
        "derivatives": linearisation(record.model, truth),
        "ready": dynamics.readiness(record),
        "ready_is_known": dynamics.readiness_is_known(record),
        **dynamics.dynamics(record, end),
        "model": model_terms(record.model),
        "plant": record.vehicle,
    }
    if summary["outcome"] == "handed back" and np.all(line.mode == Mode.SAFETY):
        summary["outcome"] = "never engaged"  # as earlier releases recorded it
    plain = dict(json_ready(summary))
    return plain | {"verdict": judge(plain)}


def rms(values: Array) -> float:
    """The root mean square of the finite values; NaN if there are none."""
    values = values[np.isfinite(values)]
    return (
        float(np.hypot.reduce(np.abs(values))) / math.sqrt(values.size) if values.size else math.nan
    )


def peak(values: Array) -> float:
    """The largest finite magnitude; NaN if there is none."""
    values = values[np.isfinite(values)]
    return float(np.abs(values).max()) if values.size else math.nan


def tracking(line: Timeline, frames: Mask) -> dict[str, dict[str, float]]:
    """RMS and peak of each tracking error over some frames. `attitude` is hypot(roll, pitch)."""
    errors = line.errors | {"attitude": np.hypot(line.errors["roll"], line.errors["pitch"])}
    return {name: {"rms": rms(e[frames]), "peak": peak(e[frames])} for name, e in errors.items()}


def surface_activity(line: Timeline, frames: Mask) -> dict[str, Any]:
    """How hard the surfaces were commanded. Activity is the RMS rate, in rad/s."""
    rates = (np.diff(line.surfaces, axis=0) / np.diff(line.time)[:, None])[frames[1:] & frames[:-1]]
    saturated = line.signal("status", "saturated")[frames]
    return {
        "activity": rms(rates),
        "saturated_fraction": float(np.mean(saturated == 1)) if saturated.size else None,
        "effectors": {
            name: {"activity": rms(rates[:, index]), "peak": peak(line.surfaces[frames, index])}
            for index, name in enumerate(line.effectors)
        },
    }


def _missed_frames(line: Timeline) -> int:
    """Frames, up to the last one, for which there is no actuator command."""
    if not line.frames.size:
        return 0
    answered = np.isfinite(line.signal("actuators", "frame")[:-1]).sum()
    return int(line.frames[-1] - line.frames[0] - answered)


def _engagement(line: Timeline, start: float, end: float) -> dict[str, Any]:
    """The condition in which Control began, and the transient that followed."""
    window = line.between(start, min(end, start + TRANSIENT_TIME))
    first = int(window.argmax())
    attitude = line.motion("attitude")[first]
    load = -line.signal("state", "acceleration", 3)[:, 2] / GRAVITY
    surfaces = line.surfaces
    return {
        "time": start,
        "duration": round(end - start + FRAME_TIME / 2, 6),
        "bank": attitude[0],
        "heading": attitude[2] % math.tau,
        "airspeed": line.signal("state", "airspeed")[first],
        "alpha": line.signal("state", "alpha")[first],
        "surface_step": peak(surfaces[first] - surfaces[first - 1]) if first else None,
        "peak_roll_error": peak(line.errors["roll"][window]),
        "peak_pitch_error": peak(line.errors["pitch"][window]),
        "peak_load_change": peak(load[window] - load[first]),
    }


def _switches(line: Timeline) -> dict[str, Any]:
    axes = {name: line.switches(axis)[1] for axis, name in enumerate(AXES)}

    def describe(margins: Array) -> dict[str, Any]:
        return {"count": margins.size, "min_margin": margins.min() if margins.size else None}

    whole = describe(np.concatenate(list(axes.values())))
    return whole | {"axes": {name: describe(margins) for name, margins in axes.items()}}


def _learning(line: Timeline, first_lap: float | None) -> dict[str, Any]:
    """Times count from `start`, the first frame out of safety mode, or from the damage."""
    record = line.record
    active = line.time[line.mode != Mode.SAFETY]
    start = float(active[0]) if active.size else 0.0
    damage = damage_time(record)
    main, scored = {}, []
    for pair in main_derivatives(record.scenario.aircraft):
        past = history(record, *pair)
        good = np.abs(past.error) <= TOLERANCE
        main[past.name] = {
            "error_at_15_s": past.error_at(start + CHECK_TIME),
            "error_at_first_lap": past.error_at(first_lap),
            "error_10_s_after_damage": past.error_at(damage + 10),
            "final_error": past.error[-1] if past.time.size else None,
            "settling_time": past.settling_time(good, start, damage),
            "relearning_time": past.settling_time(good, damage),
        }
        if not past.vanishes.any():
            scored.append(main[past.name])
    stability = history(record, "Cm", "alpha")
    right_sign = stability.value * stability.truth > 0
    changes = record.column("model", "changes")
    noticed = record.column("model", "frame")[np.diff(changes, prepend=0) > 0] * FRAME_TIME
    return {
        "start": start,
        "start_mode": MODE_NAMES.get(line.mode[line.time == start][0]) if active.size else None,
        "cm_alpha_sign_time": stability.settling_time(right_sign, start, damage),
        **{key: _worst(row[key] for row in scored) for key in main["Cm_alpha"]},
        "changes_noticed": noticed,
        "stall": _stall(record),
        "main_derivatives": main,
    }


def _stall(record: FlightRecord) -> dict[str, float] | None:
    """The peak of the learned lift curve and of the plant's, if the flight went past it."""
    curve, flown = record.vehicle.get("lift_curve"), peak(record.column("state", "alpha"))
    if not curve or record.model is None:
        return None
    alphas, true_lift = np.array(curve["alpha"]), np.array(curve["CL"])
    if not flown > alphas[true_lift.argmax()]:
        return None
    lift = learned_lift(record.model, alphas[alphas <= flown])
    return {
        "alpha": alphas[lift.argmax()],
        "lift": lift.max(),
        "true_alpha": alphas[true_lift.argmax()],
        "true_lift": true_lift.max(),
    }


def _worst(values: Iterable[float | None]) -> float:
    """The largest magnitude; NaN if any is not known."""
    return float(np.abs(np.array(list(values) or [None], dtype=float)).max())


def linearisation(model: Model | None, truth: dict[str, dict[str, float]]) -> dict[str, Any]:
    """By coefficient and variable: the value, its standard error, its source and the truth."""
    if model is None:
        return {}
    return {
        coefficient: {
            variable: {
                "value": model.derivatives[row, column],
                "sigma": model.sigmas[row, column],
                "identified": bool(model.identified[row, column]),
                "truth": truth.get(coefficient, {}).get(variable),
            }
            for column, variable in enumerate(model.variables)
        }
        for row, coefficient in enumerate(COEFFICIENTS)
    }


def model_terms(model: Model | None) -> dict[str, Any] | None:
    """The global model: its chosen terms, and how well they fit."""
    if model is None:
        return None
    terms: dict[str, dict[str, Any]] = {coefficient: {} for coefficient in COEFFICIENTS}
    for row, name, value, sigma in zip(
        model.term_coefficients, model.term_names, model.term_values, model.term_sigmas, strict=True
    ):
        terms[COEFFICIENTS[row]][name] = {"value": value, "sigma": sigma}
    return {
        "samples": model.samples,
        "operating_point": dict(zip(model.variables, model.operating_point, strict=False)),
        "r_squared": dict(zip(COEFFICIENTS, model.r_squared, strict=False)),
        "terms": terms,
    }
