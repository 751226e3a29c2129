"""The result of an identification as JSON data and as text for a terminal."""

from __future__ import annotations

import math
from collections import defaultdict
from typing import TYPE_CHECKING, Any

from l2f_ros.analysis.identification.flown import flown_in
from l2f_ros.analysis.identification.identify import Identification
from l2f_ros.analysis.identification.prediction import Prediction
from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.output import printable
from l2f_ros.core.signals import MOTION_VARIABLES
from l2f_ros.dynamics.axes import AXES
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
    document: dict[str, Any] = model_document(result.model, result.aircraft, result.reasons) | {
        "coverage": result.coverage(),
        "flight": flown_in([log for log, _ in result.fitted]).model_dump(mode="json"),
        "fitted_over_manoeuvres": list(result.windowed),
        "rejected_samples": result.rejected,
        "logs": [_log_entry(*entry) for entry in result.fitted],
        "validation": [_log_entry(*entry) for entry in result.validation],
    }
    if withheld:
        _add_withheld(document["derivatives"], result)
    return document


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
    lines += ["", "Derivatives per radian, with one standard error:"]
    for coefficient, derivatives in document["derivatives"].items():
        terms = [t["term"] for t in document["terms"] if t["coefficient"] == coefficient]
        fit = f"R^2 {document['r_squared'][coefficient]:.3f}"
        if coefficient in document["fitted_over_manoeuvres"]:
            fit += " over the manoeuvres"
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
    advice = {
        variable: entry["manoeuvre"]
        for derivatives in document["derivatives"].values()
        for variable, entry in derivatives.items()
        if "manoeuvre" in entry
    }
    if advice:
        lines += ["", "A withheld estimate may be far outside its bounds. To identify one, fly:"]
        lines += [f"  {variable:<16}{text}" for variable, text in advice.items()]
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
