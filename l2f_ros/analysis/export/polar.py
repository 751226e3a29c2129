"""The measured drag and thrust, which take the place of the model's CX where a flight has them."""

from __future__ import annotations

import math

import numpy as np

from l2f_ros.analysis.identification.learned import Learned
from l2f_ros.analysis.performance.document import (
    FIGURES,
    KEY,
    UNMEASURED_KEY,
    figure_text,
    performance_entries,
)
from l2f_ros.analysis.performance.model import Performance, Steady
from l2f_ros.core.signals import Array


def measured_polar(learned: Learned) -> Performance | None:
    """The fit of the flight's performance, if it fixes the drag, and the thrust of level flight."""
    fit, aircraft = learned.flown.performance, learned.aircraft
    found = performance_entries(fit, aircraft)[KEY]
    if fit is None or "drag_polar" not in found:
        return None
    pushes = "trim_throttle" in found and Steady(fit).thrust(fit.airspeed, 1.0) > 0
    return fit if pushes or not aircraft.powered else None


def with_polar(derivatives: Array, steady: Steady, airspeed: float, alpha: float) -> Array:
    """The derivatives, with those of CX = -(CD + CZ sin alpha) / cos alpha in level flight."""
    lift, (_, linear, squared) = float(steady.lift(airspeed)), steady.polar
    cos, sin, changed = math.cos(alpha), math.sin(alpha), np.array(derivatives)
    changed[0] = (linear + 2 * squared * lift - sin) / cos * derivatives[2]
    changed[0, 0] += lift * (1 - float(steady.drag(airspeed)) * sin) / cos**2
    return changed


def performance_notes(learned: Learned) -> list[str]:
    """Whether the export's drag and thrust were measured, and what follows from them."""
    fit, forces = measured_polar(learned), "drag and thrust" if learned.aircraft.powered else "drag"
    if fit is None:
        return [
            f"Unmeasured: {forces}. Do not take glide, sink, climb or stall from this model. The "
            "scenario 'performance' measures them."
        ]
    entries = performance_entries(fit, learned.aircraft)
    throttles = ", at throttles of {:.2f} to {:.2f}".format(*fit.throttles)
    lines = [
        "Measured: {}, from {:.1f} to {:.1f} m/s".format(forces, *fit.airspeeds)
        + f"{throttles * learned.aircraft.powered}."
    ]
    for name, (title, _, _) in FIGURES.items():
        if name in entries[KEY]:
            lines.append(f"  {title:<18}{figure_text(entries[KEY], name)}")
        elif name in entries[UNMEASURED_KEY]:
            lines.append(f"  {title:<18}unmeasured")
    return [*lines, "The model's lift need not stall where the aircraft's does."]
