"""The result of an identification as JSON data and as text for a terminal."""

from __future__ import annotations

import math
from collections import defaultdict
from typing import TYPE_CHECKING, Any

import numpy as np

from l2f_ros.analysis.identification.compare import change_text
from l2f_ros.analysis.identification.fit_file import KEY as FIT_KEY
from l2f_ros.analysis.identification.fit_file import fit_entry
from l2f_ros.analysis.identification.flown import flown_in
from l2f_ros.analysis.identification.identify import NO_AIRCRAFT, Check, Identification
from l2f_ros.analysis.identification.prediction import Prediction
from l2f_ros.analysis.identification.responses import GOOD, explained
from l2f_ros.analysis.performance.document import performance_entries, performance_lines
from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.output import printable
from l2f_ros.core.signals import MOTION_VARIABLES
from l2f_ros.dynamics.axes import AXES, axis_places
from l2f_ros.modeling.model_file import model_document

if TYPE_CHECKING:
    from l2f_ros.logs.flight_log import FlightLog

# Per variable: the axis whose controls move it, and how. %s is those controls.
_MANOEUVRES = {
    "alpha": (1, "a 3-2-1-1 on %s, with pulses of about half a short period"),
    "q": (1, "quick doublets on %s, then slow ones, so that q and alpha part"),
    "beta": (2, "doublets on %s at the Dutch roll's period, then hands off"),
    "r": (2, "quick doublets on %s, then a slow sideslip to each side"),
    "p": (0, "bank-to-bank rolls with sharp steps on %s"),
}
_USUAL = ("the aileron", "the elevator", "the rudder")


def result_document(result: Identification, withheld: bool = False) -> dict[str, Any]:
    """A model file, with the logs, the ranges that they cover and the validation added.

    With `withheld`, a derivative that is not identified gains its estimate and a manoeuvre.
    """
    sources = {log.angles_from for log, _ in result.fitted}
    flown = flown_in([log for log, _ in result.fitted], result.aircraft)
    document: dict[str, Any] = model_document(result.model, result.aircraft, result.reasons) | {
        "coverage": result.coverage(),
        "flight": flown.model_dump(mode="json"),
        "angles_from": sources.pop() if len(sources) == 1 else None,
        "airspeed_assumed": any(log.airspeed_assumed for log, _ in result.fitted),
        "fitted_over_manoeuvres": list(result.windowed),
        "rejected_samples": result.rejected,
        "logs": [_log_entry(*entry) for entry in result.fitted],
        "validation": [_log_entry(*entry) for entry in result.validation],
        "fitted_responses": {axis: each.as_dict() for axis, each in result.responses.items()},
        "grades": _grades(result),
        **performance_entries(flown.performance, result.aircraft),
    }
    for entry, check in zip(document["validation"], result.checks, strict=False):
        entry["axes"] = _verdicts(result, check)
    if result.fit is not None:
        document[FIT_KEY] = fit_entry(result.fit)
    if withheld:
        _add_withheld(document["derivatives"], result)
    return document


def _grades(result: Identification) -> dict[str, dict[str, Any]]:
    """By axis: how well its response and its main derivatives are known, and what to fly next."""
    model, grades = result.model, {}
    for axis, shares in enumerate(result.aircraft.mixer()):
        columns = [place[1] for place in axis_places(axis)]
        columns += (len(MOTION_VARIABLES) + np.flatnonzero(shares)).tolist()
        errors = np.where(
            model.identified, model.sigmas / (np.abs(model.derivatives) + 1e-30), np.inf
        )
        derivatives = {
            model.variables[column]: _grade(errors[3 + axis, column]) for column in columns
        }
        response = result.responses.get(AXES[axis])
        grade = _grade(response.error if response else math.inf)
        wanted = [name for name, own in derivatives.items() if own != "good"]
        if grade != "good" and shares.any():
            wanted = [model.variables[columns[1]]]
        elif any(log.stand_in for log, _ in result.fitted):
            wanted = []
        advice = dict.fromkeys(manoeuvre(result.aircraft, name) for name in wanted[:2])
        grades[AXES[axis]] = {"response": grade, "derivatives": derivatives, "fly_next": [*advice]}
    return grades


def _grade(error: float) -> str:
    return "good" if error < GOOD else "rough" if error < math.inf else "unknown"


def _verdicts(result: Identification, check: Check) -> dict[str, dict[str, Any]]:
    """By axis: whether a validation log `agrees`, `differs` or has `not tested` the response."""
    shares, verdicts = explained([check.rates]), {}
    for axis, name in enumerate(AXES):
        entry: dict[str, Any] = {"verdict": "not tested"}
        if name in result.responses:
            entry["explained"] = float(shares[axis])
        if (each := check.comparison.axes.get(name)) is not None:
            entry |= {"verdict": "differs" if each.changed else "agrees", **each.as_dict()}
        verdicts[name] = entry
    return verdicts


def verdict_text(entry: dict[str, Any]) -> str:
    """One axis's verdict on a validation log, in words."""
    if entry["verdict"] == "not tested":
        return "not tested: the model or this log does not fix the response"
    return f"{entry['verdict']}: {change_text(entry)}"


def _response_lines(document: dict[str, Any]) -> list[str]:
    lines = ["", "Responses from command to rate at 1 Hz, with one standard error:"]
    for axis in AXES:
        text = "not fixed by these data"
        if each := document.get("fitted_responses", {}).get(axis):
            at = each["frequencies"].index(1.0)
            phase, sigma = (math.degrees(each[key][at]) for key in ("phases", "phase_sigmas"))
            text = (
                f"{document['grades'][axis]['response']}: {each['gains'][at]:.3g} +- "
                f"{each['gain_sigmas'][at]:.2g} rad/s per unit of {each['input']}, {phase:.0f} +- "
                f"{sigma:.0f} deg, at {each['airspeed']:.1f} m/s; explains {each['explained']:.0%}"
            )
        lines.append(f"  {axis:<7}{text}")
    for log in document["validation"]:
        lines += ["", f"Validation on {log['path']}:"]
        lines += [f"  {axis:<7}{verdict_text(each)}" for axis, each in log.get("axes", {}).items()]
    return lines


def _add_withheld(derivatives: dict[str, dict[str, Any]], result: Identification) -> None:
    """`value` stays null, so that no program takes such an estimate for a result."""
    lacking = {name for log, _ in result.fitted for name in log.unusable}
    for coefficient, row in derivatives.items():
        for variable, entry in row.items():
            if entry["identified"] or lacking & {coefficient, variable}:
                continue
            value, sigma = result.withheld.get((coefficient, variable), (math.nan, math.nan))
            known = math.isfinite(value + sigma)
            entry["withheld"] = {"value": value, "sigma": sigma} if known else None
            entry["manoeuvre"] = manoeuvre(result.aircraft, variable)


def _log_entry(log: FlightLog, prediction: Prediction) -> dict[str, Any]:
    return {
        "path": str(log.path),
        "kind": log.kind,
        "duration": log.duration,
        "flying_time": log.flying_time,
        "notes": list(log.notes),
        "fit": prediction.scores(),
    }


def result_text(document: dict[str, Any]) -> str:
    """The derivatives with their standard errors, and what could not be identified."""
    lines = []
    for log in document["logs"] + document["validation"]:
        lines.append(f"{log['path']}: {log['flying_time']:.1f} s of flight")
        lines += [f"  {note}" for note in log["notes"]]
    lines += _response_lines(document)
    wanting = document["derivatives"]["Cm"]["q"].get("reason") == NO_AIRCRAFT
    heading = "Derivatives per radian, with one standard error:"
    lines += ["", "For the derivatives, give --aircraft FILE." if wanting else heading]
    for coefficient, derivatives in () if wanting else document["derivatives"].items():
        terms = [t["term"] for t in document["terms"] if t["coefficient"] == coefficient]
        fit = f"R^2 {document['r_squared'][coefficient]:.3f}"
        for log in document["validation"]:
            fit += f", {log['fit'][coefficient]['r_squared']:.3f} in validation"
        lines += ["", f"{coefficient}  {fit}; terms: {', '.join(terms)}"]
        unknown = defaultdict(list)
        for variable, entry in derivatives.items():
            if entry["identified"]:
                lines.append(f"  {variable:<16}{entry['value']:>10.4f} +- {entry['sigma']:.2g}")
            elif guess := entry.get("withheld"):
                estimate = f"{guess['value']:>10.4f} +- {guess['sigma']:.2g}"
                lines.append(f"  {variable:<16}{estimate}  WITHHELD ({entry['reason']})")
            else:
                unknown[entry["reason"]].append(variable)
        lines += [f"  not identified ({why}): {', '.join(v)}" for why, v in unknown.items()]
    if figures := performance_lines(document):
        lines += ["", *figures]
    advice = {
        variable: entry["manoeuvre"]
        for derivatives in document["derivatives"].values()
        for variable, entry in derivatives.items()
        if "manoeuvre" in entry
    }
    if advice:
        lines += ["", "A withheld estimate may be far outside its bounds. To identify one, fly:"]
        lines += [f"  {variable:<16}{text}" for variable, text in advice.items()]
    elif any(each["fly_next"] for each in document.get("grades", {}).values()):
        lines += ["", "To learn more, fly:"]
        for axis, each in document["grades"].items():
            lines += [f"  {axis:<7}{text}" for text in each["fly_next"]]
    return "\n".join(printable(line, "?") for line in lines)


def manoeuvre(aircraft: Aircraft, variable: str) -> str:
    """The input that moves `variable` apart from the others."""
    if variable not in MOTION_VARIABLES:
        return f"sharp doublets on {variable} alone, with no mixing and no stabiliser"
    axis, text = _MANOEUVRES[variable]
    controls = [
        effector.name
        for effector in aircraft.effectors
        if getattr(effector, AXES[axis]) or effector.name == f"{AXES[axis]}_command"
    ]
    return text % (" and ".join(controls) or _USUAL[axis])
