"""What a campaign keeps of each flight. This is the code that runs in a worker."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from l2f_ros import __version__
from l2f_ros.core.errors import InputError
from l2f_ros.core.output import json_ready
from l2f_ros.core.parameters import validate
from l2f_ros.core.signals import COEFFICIENTS, Array
from l2f_ros.scenario import Scenario
from l2f_ros.simulator.runner import fly
from l2f_ros.studies.scoring.convergence import main_derivatives
from l2f_ros.studies.scoring.summary import summarise

Result = dict[str, Any]

CRASHED = "crashed"
"""The outcome of a flight that no worker finished. It is flown again on resuming."""
REFUSED = "refused"
"""The outcome of a flight whose values do not go together, so that it could not start."""

MEASURES = (
    "laps",
    "duration",
    "peak_pitch_error",
    "rms_attitude_error",
    "peak_altitude_error",
    "surface_activity",
    "cm_alpha_sign_time",
    "rms_cross_track_error",
    "rms_altitude_error",
    "rms_airspeed_error",
)


def succeeded(result: Result) -> bool:
    """Whether a flight ended as asked: with its laps flown, or at the duration that was set."""
    return result["outcome"] in ("completed", "time limit")


def unflown(outcome: str, reason: str) -> Result:
    """The result of a flight that gave no measures."""
    return {"outcome": outcome, "reason": reason, **dict.fromkeys(MEASURES), "derivatives": {}}


def fly_one(scenario_data: dict[str, Any], version: str = __version__) -> Result:
    """Fly a scenario given as plain data. A fault in one flight is a result, not an exception."""
    if version != __version__:
        return unflown(CRASHED, f"the worker has l2f_ros {__version__}, not {version}")
    try:
        scenario = validate(Scenario, scenario_data, "scenario")
        return measure(scenario, summarise(fly(scenario)))
    except InputError as error:
        return unflown(REFUSED, str(error))
    except Exception as error:
        return unflown(CRASHED, f"{type(error).__name__}: {error}")


def measure(scenario: Scenario, summary: dict[str, Any]) -> Result:
    """The result of a flight, from its summary."""
    tracking = summary["tracking"]
    result = {
        "outcome": summary["outcome"],
        "reason": summary["reason"],
        "laps": summary["laps"],
        "duration": summary["duration"],
        "peak_pitch_error": tracking["pitch"]["peak"],
        "rms_attitude_error": tracking["attitude"]["rms"],
        "peak_altitude_error": tracking["altitude"]["peak"],
        "surface_activity": summary["surfaces"]["activity"],
        "cm_alpha_sign_time": summary["learning"]["cm_alpha_sign_time"],
        **{
            f"rms_{name}_error": tracking[name]["rms"]
            for name in ("cross_track", "altitude", "airspeed")
        },
        "derivatives": _derivatives(scenario, summary["derivatives"], _physical(summary)),
    }
    return dict(json_ready(result))


def observable(scenario: Scenario, moments: Array) -> Array:
    """What true derivatives of Cl, Cm and Cn look like to someone with the wrong inertia.

    A flight shows angular acceleration, J_true^-1 M, and the learner multiplies that by J_told.
    So no estimator can do better than L^-1 J_told J_true^-1 L C, with L = diag(b, c, b).
    """
    aircraft = scenario.aircraft
    told = aircraft.inertia.matrix()
    root = np.sqrt(scenario.plant.inertia_scale)
    lengths = np.array([aircraft.span, aircraft.chord, aircraft.span])
    acceleration = np.linalg.solve(told * np.outer(root, root), lengths * moments)
    return np.asarray(told @ acceleration / lengths)


def _physical(summary: dict[str, Any]) -> dict[str, Any]:
    """The derivatives for the true inertia, where the plant's are for the one that was told."""
    plant = summary.get("plant", {})
    if summary["duration"] >= plant.get("after_damage", {}).get("time", math.inf):
        plant = plant["after_damage"]
    return dict(plant.get("physical_derivatives", {}))


def _derivatives(
    scenario: Scenario, learned: dict[str, Any], physical: dict[str, Any]
) -> dict[str, dict[str, float]]:
    """The main derivatives. `fit_sigma` is `sigma` without the stated uncertainty of inertia."""
    found = {}
    moments = COEFFICIENTS[3:]
    for coefficient, variable in main_derivatives(scenario.aircraft) if learned else ():
        entry = learned[coefficient][variable]
        truths = [learned[moment][variable]["truth"] for moment in moments]
        if None in (entry["value"], entry["sigma"], *truths):
            continue
        if physical:
            truth, seen = physical[coefficient][variable], entry["truth"]
        else:
            truth = entry["truth"]
            seen = observable(scenario, np.array(truths))[moments.index(coefficient)]
        widening = scenario.modeling.inertia_uncertainty * entry["value"]
        found[f"{coefficient}_{variable}"] = {
            "value": entry["value"],
            "sigma": entry["sigma"],
            "truth": truth,
            "fit_sigma": math.sqrt(max(entry["sigma"] ** 2 - widening**2, 0.0)),
            "observable": seen,
        }
    return found
