"""Each axis's measured response from stick to rate, beside the one that its derivatives give."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.signals import FRAME_TIME, Model
from l2f_ros.dynamics.axes import AXES, axis_values
from l2f_ros.dynamics.linear_model import RATE_STATES, state_space, transfer
from l2f_ros.dynamics.servo import Servo
from l2f_ros.dynamics.trim import Trim

_NAMES = (("Cl_beta", "Cl_p"), ("Cm_alpha", "Cm_q"), ("Cn_beta", "Cn_r"))
_CURVE_POINTS = 40
_LOOSE = 0.15  # a relative standard error beyond which a derivative's own size is in question


def responses(model: Model, aircraft: Aircraft, trim: Trim) -> dict[str, dict[str, Any]]:
    """By axis, as plain data. An axis whose response was not measured is left out."""
    fields = ("frequencies", "gains", "phases", "coherences")
    columns = [np.array(getattr(model, f"response_{field}")) for field in fields]
    if len({len(column) for column in columns}) > 1 or len(columns[0]) % 3:
        return {}
    table = np.reshape(columns, (len(fields), 3, len(columns[0]) // 3))
    a, b = state_space(aircraft, model.derivatives, trim)
    delay, lag = model.servo or (0.0, 0.0)
    found = {}
    for axis, name in enumerate(AXES):
        rows = table[:, axis]
        rows = rows[:, np.isfinite(rows).all(axis=0) & (rows[[0, 1, 3]] > 0).all(axis=0)]
        stick = b @ aircraft.mixer()[axis]
        if not (rows.size and stick.any() and np.isfinite(a).all()):
            continue
        frequency, gain, phase, coherence = rows[:, np.argsort(rows[0])]
        drawn = np.geomspace(frequency[0] / 3, 1.5 * frequency[-1], _CURVE_POINTS)
        s = np.asarray(1j * drawn, np.complex128)
        servo = Servo(delay + FRAME_TIME / 2, lag).response(s) if delay + lag else 1.0
        modelled = transfer(a, stick[:, None], s)[RATE_STATES[axis], 0] * servo
        modelled_phase = np.unwrap(np.angle(modelled))
        turns = np.round((phase - np.interp(frequency, drawn, modelled_phase)) / math.tau)
        found[name] = {
            "frequency": frequency,
            "gain": gain,
            "phase": phase - math.tau * turns,
            "coherence": coherence,
            "model_frequency": drawn,
            "model_gain": np.abs(modelled),
            "model_phase": modelled_phase,
            "ratio_only": ratio_only(model, aircraft, axis),
        }
    return found


def ratio_only(model: Model, aircraft: Aircraft, axis: int) -> dict[str, Any] | None:
    """The ratio of control power to damping or stiffness, if it is known far better than either."""
    values = axis_values(model, aircraft, axis)
    if len(model.axis_covariances) != 48 or not values.all():
        return None
    relative = np.reshape(model.axis_covariances, (3, 4, 4))[axis, :3, :3] / np.outer(
        values, values
    )
    for other in (1, 0):
        ratio = math.sqrt(abs(relative[2, 2] + relative[other, other] - 2 * relative[2, other]))
        each = math.sqrt(abs(min(relative[2, 2], relative[other, other])))
        if each > _LOOSE and ratio < 0.5 * each:
            return {
                "over": _NAMES[axis][other],
                "value": values[2] / values[other],
                "relative_sigma": ratio,
                "relative_sigma_of_each": each,
            }
    return None
