"""What to fly, so that a derivative that was withheld can be identified."""

from __future__ import annotations

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.signals import MOTION_VARIABLES

# Per variable: the axis whose controls move it, and how. %s is those controls.
_MANOEUVRES = {
    "alpha": (1, "a 3-2-1-1 on %s, with pulses of about half a short period"),
    "q": (1, "quick doublets on %s, then slow ones, so that q and alpha part"),
    "beta": (2, "doublets on %s at the Dutch roll's period, then hands off"),
    "r": (2, "quick doublets on %s, then a slow sideslip to each side"),
    "p": (0, "bank-to-bank rolls with sharp steps on %s"),
}
_AXES = ("roll", "pitch", "yaw")
_USUAL = ("the aileron", "the elevator", "the rudder")


def manoeuvre(aircraft: Aircraft, variable: str) -> str:
    """The input that moves `variable` apart from the others."""
    if variable not in MOTION_VARIABLES:
        return f"sharp doublets on {variable} alone, with no mixing and no stabiliser"
    axis, text = _MANOEUVRES[variable]
    controls = [
        effector.name
        for effector in aircraft.effectors
        if getattr(effector, _AXES[axis]) or effector.name == f"{_AXES[axis]}_command"
    ]
    return text % (" and ".join(controls) or _USUAL[axis])
