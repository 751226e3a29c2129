"""The linear model with named states, for MATLAB and for python-control."""

from __future__ import annotations

import io
import math
from dataclasses import replace

import numpy as np
from scipy.io import savemat

from l2f_ros.analysis.export.aerodynamics import aerodynamics, steady_point
from l2f_ros.analysis.export.polar import measured_polar, with_polar
from l2f_ros.analysis.export.provenance import own_servo, provenance
from l2f_ros.analysis.identification.learned import Learned
from l2f_ros.analysis.performance.model import Steady
from l2f_ros.core.signals import GRAVITY, Array
from l2f_ros.dynamics.linear_model import STATES, state_space
from l2f_ros.dynamics.trim import jacobian

_UNITS = (
    "The states are changes from level flight, in m/s, rad and rad/s. The inputs are the "
    "surfaces' own deflections, after the servos, and the throttle from 0 to 1."
)
_MODULE = """\
{notes}

import control

A = {a}
B = {b}
STATES = {states!r}
INPUTS = {inputs!r}
AIRSPEED, DENSITY, ALPHA = {trim.airspeed:.6g}, {trim.density:.6g}, {trim.alpha:.6g}
SERVO_DELAY, SERVO_TIME_CONSTANT = {servo[0]:.6g}, {servo[1]:.6g}

C = [[float(row == column) for column in STATES] for row in STATES]
system = control.ss(A, B, C, 0, states=STATES, inputs=INPUTS, outputs=STATES)
"""


def linear_model(learned: Learned) -> tuple[Array, Array, list[str]]:
    """A and B for STATES, and the names of the inputs."""
    trim, aircraft = learned.trim(), learned.aircraft
    derivatives, speed = learned.model.derivatives, trim.airspeed
    if fit := measured_polar(learned):
        steady = Steady(fit)
        trim = replace(trim, drag=float(steady.drag(speed)))
        derivatives = with_polar(derivatives, steady, speed, trim.alpha)
    a, b = state_space(aircraft, derivatives, trim)
    if not aircraft.powered:
        return a, b, list(aircraft.effector_names)
    if fit:
        level = np.array([speed, steady.trim(speed)])
        ((by_speed, push),) = GRAVITY * jacobian(
            lambda at: steady.thrust(*at)[None], level, np.full(2, 1e-3)
        )
        a[0, 0] += by_speed
    else:
        linear, squared = aerodynamics(learned).thrust
        push = GRAVITY * (linear + 2 * squared * steady_point(learned)["throttle"])
    throttle = np.zeros(len(STATES))
    throttle[:2] = push * math.cos(trim.alpha), -push * math.sin(trim.alpha) / trim.airspeed
    return a, np.column_stack([b, throttle]), [*aircraft.effector_names, "throttle"]


def matlab_file(learned: Learned) -> bytes:
    """A MAT file whose variables are named like the properties of MATLAB's `ss`."""
    (a, b, inputs), trim = linear_model(learned), learned.trim()
    names = {"StateName": STATES, "InputName": inputs, "OutputName": STATES}
    names["Notes"] = [*provenance(learned), _UNITS]
    variables = {
        "A": a,
        "B": b,
        "C": np.eye(len(a)),
        "D": np.zeros_like(b),
        **{name: np.array(texts, dtype=object) for name, texts in names.items()},
        "trim": {"airspeed": trim.airspeed, "density": trim.density, "alpha": trim.alpha},
        "servo": dict(zip(("delay", "time_constant"), own_servo(learned), strict=True)),
    }
    stream = io.BytesIO()
    savemat(stream, variables, oned_as="column")
    return stream.getvalue()


def python_module(learned: Learned) -> str:
    """The source of a module that defines `system`, a python-control StateSpace."""
    a, b, inputs = linear_model(learned)
    # The first two lines of a module may declare its encoding, so the user's text comes later.
    notes = ["A linear model for python-control.", _UNITS, *provenance(learned)]
    return _MODULE.format(
        notes="\n".join(f"# {line}" for line in notes),
        a=_literal(a),
        b=_literal(b),
        states=list(STATES),
        inputs=inputs,
        trim=learned.trim(),
        servo=own_servo(learned),
    )


def _literal(matrix: Array) -> str:
    rows = ([float(f"{value:.7g}") for value in row] for row in matrix)
    return "[\n" + "".join(f"    {row},\n" for row in rows) + "]"
