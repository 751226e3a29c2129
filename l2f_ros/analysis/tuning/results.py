"""The margins and responses that a set of parameters gives, as plain data."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from l2f_ros.analysis.tuning.design import open_loop
from l2f_ros.analysis.tuning.plants import FREQUENCIES, JUDGED, Family, candidates
from l2f_ros.analysis.tuning.tune import Tuning
from l2f_ros.core.output import json_ready
from l2f_ros.core.signals import Array, Response
from l2f_ros.dynamics.axes import AXES, YAW
from l2f_ros.dynamics.margins import Margins, margins

FORMAT_VERSION = 1
_STEP, _POINTS, _SHOWN = 0.01, 1600, 400  # s, and counts of such steps
_DECAY = 0.5  # 1/s: leaves 0.03% of a response to wrap round
_RUDDER_STEP = 0.1  # of a full output


def loop_response(tuning: Tuning, axis: int, values: dict[str, float]) -> Response:
    """The open loop of every plant, on CONTOUR."""
    plants = tuning.plants(axis, values)
    return open_loop(tuning.law.paths(axis, values, plants.air, plants.s), plants)


def _margins(tuning: Tuning, axis: int, values: dict[str, float]) -> Margins:
    plants = tuning.plants(axis, values)
    loop = open_loop(tuning.law.paths(axis, values, plants.air, plants.s), plants)
    return margins(loop[:, JUDGED], FREQUENCIES[JUDGED], plants.is_stable(loop))


def axis_margins(tuning: Tuning, axis: int, values: dict[str, float]) -> dict[str, Any]:
    """Of the estimate at the airspeed flown, and the least of any plant at any airspeed."""
    found = _margins(tuning, axis, values)
    return {
        "nominal": {kind: float(each[0]) for kind, each in found._asdict().items()},
        "worst": {kind: float(each.min()) for kind, each in found._asdict().items()},
    }


def step_responses(tuning: Tuning, axis: int, values: dict[str, float]) -> tuple[Array, Array]:
    """Time, and the estimate's response at each of the three airspeeds; NaN if it is unstable.

    It is the attitude for a unit step of its command. In yaw it is the sideslip, in rad, for a
    step added to the output. Both come from the inverse Laplace transform.
    """
    s = np.asarray(_DECAY + 1j * math.tau * np.fft.rfftfreq(_POINTS, _STEP), np.complex128)
    nominal = candidates(tuning.learned, axis, tuning.servo)[:1]
    family = Family(tuning.learned, axis, nominal, tuning.speeds, s)
    plants = family.plants(tuning.law, values, tuning.mixing)
    paths = tuning.law.paths(axis, values, plants.air, s)
    ahead = paths.forward * paths.to_rate * plants.attitude
    closed = (-_RUDDER_STEP * plants.flow if axis == YAW else ahead) / (
        1 + open_loop(paths, plants)
    )
    time = _STEP * np.arange(_SHOWN, dtype=np.float64)
    response = np.fft.irfft(closed / s)[:, :_SHOWN] / _STEP * np.exp(_DECAY * time)
    found = _margins(tuning, axis, values)
    return time, np.where(found.gain[: len(tuning.speeds), None] > 0, response, np.nan)


def tuning_document(tuning: Tuning) -> dict[str, Any]:
    """The contents of tuning.json. Margins are in dB, rad and s, and zero is unstable."""
    law, sets = tuning.law, {"present": tuning.present, "new": tuning.values}
    document = {
        "format": FORMAT_VERSION,
        "autopilot": law.name,
        "aircraft": tuning.learned.aircraft.name,
        "source": str(tuning.learned.source),
        "airspeeds": dict(zip(("flown", "min", "max"), tuning.speeds, strict=True)),
        "servo": {"delay": tuning.servo.delay, "time_constant": tuning.servo.time_constant},
        "loop_rate": law.loop_rate(tuning.present),
        "parameters": {
            name: {"present": tuning.present[name], "new": value}
            for name, value in tuning.changes.items()
        },
        "axes": {
            AXES[axis]: {
                "tuned": axis in tuning.tuned,
                "reason": tuning.unchanged.get(axis, ""),
                **{name: axis_margins(tuning, axis, values) for name, values in sets.items()},
            }
            for axis in tuning.families
        },
        "warnings": tuning.warnings,
        "not_shown_by_the_flight": tuning.lacking,
    }
    return dict(json_ready(document))


def caveats(document: dict[str, Any]) -> list[str]:
    """Why each axis of a `tuning_document` is left unchanged, and then its warnings."""
    unchanged = [
        f"{name.capitalize()} is left unchanged: {axis['reason']}."
        for name, axis in document["axes"].items()
        if not axis["tuned"]
    ]
    return [*unchanged, *document["warnings"]]
