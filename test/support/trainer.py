"""A small rigid aircraft with known derivatives, flown open loop, for tests of log reading."""

from functools import cache

import numpy as np
from scipy.spatial.transform import Rotation

from l2f_ros.core.aircraft import Aircraft

MASS, AREA, SPAN, CHORD = 3.0, 0.5, 1.8, 0.28
INERTIA = np.array([0.22, 0.2, 0.4])
AIRCRAFT = Aircraft.model_validate(
    {
        "mass": MASS,
        "inertia": dict(zip(("xx", "yy", "zz"), INERTIA.tolist(), strict=True)),
        "wing_area": AREA,
        "span": SPAN,
        "chord": CHORD,
    }
)
TRUTH = {
    "Cl": {"beta": -0.07, "p": -0.45, "r": 0.1, "aileron": -0.18},
    "Cm": {"alpha": -0.8, "q": -12.0, "elevator": -1.1},
    "Cn": {"beta": 0.09, "p": -0.03, "r": -0.12, "rudder": -0.07},
}
UNITS = {
    "s": "time",
    "m/s": "airspeed v_north v_east v_down",
    "rad": "alpha beta roll pitch yaw aileron elevator rudder",
    "rad/s": "p q r",
    "m/s^2": "ax ay az",
}
UNIT = {name: unit for unit, names in UNITS.items() for name in names.split()}
_NOISE = {"s": 0, "m/s": 0.03, "rad": 3e-4, "rad/s": 0.002, "m/s^2": 0.04}
_HERTZ = {"aileron": (0.3, 0.9, 1.5), "elevator": (0.4, 1.0, 1.6), "rudder": (0.5, 0.8, 1.4)}
_WIND = np.array([2.0, -1.5, 0.0])


def _motion(time, state, answer=None):
    """The state's rate, and every channel. With an `answer`, only that much aileron is real."""
    velocity, rates, (roll, pitch, yaw) = state[:3], state[3:6], state[6:]
    speed = np.linalg.norm(velocity)
    alpha, beta = np.arctan2(velocity[2], velocity[0]), np.arcsin(velocity[1] / speed)
    surfaces = {
        name: 0.02 * sum(np.sin(2 * np.pi * f * time + n * n) for n, f in enumerate(hertz))
        for name, hertz in _HERTZ.items()
    }
    surfaces["aileron"] -= 0.1 * (0.4 * np.sin(0.4 * time) - roll)  # a pilot's gentle turns
    shown = {} if answer is None else {"aileron": answer}
    surfaces["aileron"] += answer or 0.0
    lengths = np.array([SPAN, CHORD, SPAN])
    variables = {"alpha": alpha - 0.04, "beta": beta} | surfaces
    variables |= dict(zip("pqr", rates * lengths / (2 * speed), strict=True))
    moments = [sum(v * variables[name] for name, v in row.items()) for row in TRUTH.values()]
    load = 0.5 * 1.225 * speed**2 * AREA
    force = load / MASS * np.array([-0.04, -0.45 * beta, -0.105 - 4.8 * alpha]) + [1.7, 0, 0]
    sin, cos = np.sin(roll), np.cos(roll)
    gravity = 9.80665 * np.array([-np.sin(pitch), sin * np.cos(pitch), cos * np.cos(pitch)])
    spin = np.array([[0, -rates[2], rates[1]], [rates[2], 0, -rates[0]], [-rates[1], rates[0], 0]])
    turn = (rates[1] * sin + rates[2] * cos) / np.cos(pitch)
    change = [
        *force + gravity - spin @ velocity,
        *(load * lengths * moments - spin @ (INERTIA * rates)) / INERTIA,
        *(rates[0] + turn * np.sin(pitch), rates[1] * cos - rates[2] * sin, turn),
    ]
    names = "time airspeed alpha beta p q r ax ay az roll pitch yaw"
    values = (time, speed, alpha, beta, *rates, *force, roll, pitch, yaw)
    return np.array(change), dict(zip(names.split(), values, strict=True)) | surfaces | shown


@cache
def _flight(pilot=None):
    state, rows, bodies = np.array([18.0, 0, 0.72, 0, 0, 0, 0, 0.04, 1.0]), [], []
    for time in np.arange(650) * 0.02:
        answer = pilot and pilot(rows)
        first, row = _motion(time, state, answer)
        rows.append(row)
        bodies.append(state[:3])
        second = _motion(time + 0.01, state + 0.01 * first, answer)[0]
        third = _motion(time + 0.02, state + 0.02 * (2 * second - first), answer)[0]
        state = state + 0.02 * (first + 4 * second + third) / 6
    table = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    turns = Rotation.from_euler("ZYX", np.transpose([table[n] for n in ("yaw", "pitch", "roll")]))
    table |= dict(
        zip(("v_north", "v_east", "v_down"), (turns.apply(bodies) + _WIND).T, strict=True)
    )
    random = np.random.default_rng(1)
    return {
        n: (v + _NOISE[UNIT[n]] * random.standard_normal(len(v))).round(6) for n, v in table.items()
    }


def flight(*left_out, pilot=None):
    """13 s of every channel, by name and in SI, but those that are left out.

    With a `pilot`, gusts roll the aircraft, and the aileron is `pilot(the rows so far)`.
    """
    gone = " ".join(left_out).split()
    return {name: values.copy() for name, values in _flight(pilot).items() if name not in gone}


def headed(channels):
    """With each unit in its name."""
    return {f"{n} [{UNIT[n]}]" if n in UNIT else n: values for n, values in channels.items()}


def csv_text(channels):
    table = headed(channels)
    rows = np.column_stack(list(table.values())).tolist()
    return "\n".join([",".join(table), *(",".join(map(repr, row)) for row in rows)]) + "\n"
