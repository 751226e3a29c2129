"""What of an exported model was measured, and over which range."""

from __future__ import annotations

import math

from l2f_ros import __version__
from l2f_ros.analysis.export.polar import measured_polar, performance_notes
from l2f_ros.analysis.identification.learned import Learned
from l2f_ros.core.aircraft import is_command
from l2f_ros.core.output import printable
from l2f_ros.core.signals import COEFFICIENTS
from l2f_ros.dynamics.trim import thrust_terms


def assumed_derivatives(learned: Learned) -> list[str]:
    """The derivatives that the data did not identify, and that are not zero."""
    model = learned.model
    return [
        f"{coefficient}_{variable}"
        for row, coefficient in enumerate(COEFFICIENTS)
        for column, variable in enumerate(model.variables)
        if not model.identified[row, column] and abs(model.derivatives[row, column]) > 1e-9
    ]


def provenance(learned: Learned) -> list[str]:
    """Lines of text, in which the user's own names are made printable."""
    flown, aircraft = learned.flown, learned.aircraft
    assumed = assumed_derivatives(learned)
    if measured_polar(learned):
        assumed = [name for name in assumed if not name.startswith("CX")]
    elif aircraft.powered and thrust_terms(learned.model) is None:
        assumed.append("how much of CX is thrust" if flown.thrust_slope else "the thrust")
    lines = [
        f"{aircraft.name}, as l2f_ros {__version__} learned it from {learned.source.name}, at "
        f"{flown.airspeed:.1f} m/s and {flown.density:.3f} kg/m^3.",
        f"From the prior, wholly or in part: {', '.join(assumed) or 'nothing'}.",
        "Servos: a delay of {:.3f} s, then a lag of {:.3f} s.".format(*own_servo(learned))
        if learned.servo
        else "Servos: the data do not show their lag, so they have none here.",
        *performance_notes(learned),
    ]
    if not learned.coverage:
        lines.append("The model file does not say what range its data covered.")
    else:
        lines.append("The data covered these ranges. Outside them the model is an extrapolation.")
    if flown.airspeeds:
        lines.append("  {:<16}{:>9.1f} to {:.1f} m/s".format("airspeed", *flown.airspeeds))
    lengths = {"p": aircraft.span, "q": aircraft.chord, "r": aircraft.span}
    commands = [effector.name for effector in aircraft.effectors if is_command(effector)]
    for name in learned.model.variables:
        if name in learned.coverage:
            scale, unit = (100.0, "%") if name in commands else (math.degrees(1), "deg")
            if name in lengths:
                scale, unit = scale * 2 * flown.airspeed / lengths[name], "deg/s"
            low, high = (scale * value for value in learned.coverage[name])
            lines.append(f"  {name:<16}{low:>9.1f} to {high:.1f} {unit}")
    return [printable(line, "?") for line in lines]


def own_servo(learned: Learned) -> tuple[float, float]:
    """Delay and time constant of the aircraft's servos, without our own link."""
    return learned.servo_without(learned.link_delay)
