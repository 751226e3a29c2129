"""A learned model whose numbers are given, for tests of what is made from one."""

import dataclasses
import json
from pathlib import Path

import numpy as np

from l2f_ros.analysis.identification.flown import Flown
from l2f_ros.analysis.identification.learned import Learned
from l2f_ros.core.aircraft import load_aircraft
from l2f_ros.core.signals import COEFFICIENTS, GRAVITY, MOTION_VARIABLES, Model
from l2f_ros.dynamics.axes import axis_values
from l2f_ros.modeling.model_file import model_document

ALPHA, THROTTLE, DENSITY = 0.04, 0.4, 1.19
MOTION = {
    "CX": {"alpha": 0.2},
    "CY": {"beta": -0.5, "r": 0.15},
    "CZ": {"alpha": -4.6, "q": -6.0},
    "Cl": {"beta": -0.05, "p": -0.42, "r": 0.1},
    "Cm": {"alpha": -0.7, "q": -9.0},
    "Cn": {"beta": 0.06, "p": -0.04, "r": -0.12},
}
STICKS = {"CY": (0, 0, -0.15), "CZ": (0, 0.3, 0), "Cl": (0.15, 0, 0), "Cm": (0, 0.8, 0)}
STICKS["Cn"] = (-0.005, 0, 0.05)


def known(aircraft="ultrastick", error=0.08, extra_terms=(), **changes):
    """In level flight at cruise, with a relative standard error of `error` on everything."""
    aircraft = load_aircraft(aircraft) if isinstance(aircraft, str) else aircraft
    mixer, speed = aircraft.mixer(), aircraft.speeds.cruise
    shares = mixer / np.maximum((mixer**2).sum(axis=1, keepdims=True), 1)
    derivatives = np.array(
        [
            [*(MOTION[c].get(v, 0.0) for v in MOTION_VARIABLES), *STICKS.get(c, (0, 0, 0)) @ shares]
            for c in COEFFICIENTS
        ]
    )
    weight = aircraft.mass * GRAVITY / (0.5 * DENSITY * speed**2 * aircraft.wing_area)
    values = weight * np.array([np.sin(ALPHA), 0, -np.cos(ALPHA), 0, 0, 0])
    variables = MOTION_VARIABLES + aircraft.effector_names
    biases = values - ALPHA * derivatives[:, 0] - [0.3 * THROTTLE * weight, 0, 0, 0, 0, 0]
    terms = [(row, "bias", bias) for row, bias in enumerate(biases)] + [(0, "thrust", 0.3)]
    terms += [(r, variables[c], derivatives[r, c]) for r, c in np.argwhere(derivatives).tolist()]
    rows, names, numbers = zip(*terms, *extra_terms, strict=True)
    model = Model(
        samples=3000,
        variables=variables,
        operating_point=(ALPHA,) + (0.0,) * (len(variables) - 1),
        values=tuple(values),
        derivatives=derivatives,
        sigmas=error * np.abs(derivatives),
        identified=np.ones_like(derivatives),
        r_squared=(0.9,) * 6,
        term_coefficients=rows,
        term_names=names,
        term_values=numbers,
        term_sigmas=(0.01,) * len(terms + list(extra_terms)),
        servo=(0.04, 0.03),
        servo_sigmas=(0.005, 0.005),
        ready=7,
    )
    sigmas = [[*error * axis_values(model, aircraft, axis), 0.005] for axis in range(3)]
    model.axis_covariances = tuple(np.ravel([np.diag(np.square(row)) for row in sigmas]))
    coverage = dict.fromkeys(variables, (-0.1, 0.1))
    flown = Flown(airspeed=speed, density=DENSITY, throttle=THROTTLE)
    return Learned(Path("known"), aircraft, dataclasses.replace(model, **changes), flown, coverage)


def write_known(path, learned):
    """As a model file."""
    document = model_document(learned.model, learned.aircraft)
    path.write_text(json.dumps(document | {"flight": learned.flown.model_dump(mode="json")}))
    return str(path)
