"""The margins and responses that a set of parameters gives, as plain data."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from l2f_ros.analysis.tuning.design import NOMINAL, open_loop
from l2f_ros.analysis.tuning.plants import FREQUENCIES, JUDGED, Family, Plants
from l2f_ros.analysis.tuning.problem import Tuning
from l2f_ros.core.output import json_ready
from l2f_ros.core.signals import Array, Response
from l2f_ros.dynamics.axes import AXES, ROLL, YAW
from l2f_ros.dynamics.margins import GAIN_MARGIN, PHASE_MARGIN, Margins, margins

FORMAT_VERSION = 1
_STEP, _POINTS, _SHOWN = 0.01, 1600, 400  # s, and counts of such steps
_DECAY = 0.5  # 1/s: leaves 0.03% of a response to wrap round
_RUDDER_STEP = 0.1  # of a full output


def loop_response(tuning: Tuning, axis: int, values: dict[str, float]) -> Response:
    """The open loop of every plant whose pitot has not failed, on CONTOUR."""
    plants = tuning.plants(axis, values)
    loops = open_loop(tuning.law.paths(axis, values, plants.air, plants.s), plants)
    return np.asarray(loops[~plants.failed])


def _margins(tuning: Tuning, axis: int, values: dict[str, float], plants: Plants) -> Margins:
    loop = open_loop(tuning.law.paths(axis, values, plants.air, plants.s), plants)
    return margins(loop[:, JUDGED], FREQUENCIES[JUDGED], plants.is_stable(loop))


def axis_margins(tuning: Tuning, axis: int, values: dict[str, float]) -> dict[str, Any]:
    """Of the estimate at the airspeed flown, and the least of any plant at any airspeed: as the
    aircraft is, and with no pitot."""
    plants = tuning.plants(axis, values)
    found = _margins(tuning, axis, values, plants)._asdict()
    blind = plants.failed if tuning.has_pitot else ~plants.failed
    cases = {"nominal": [0], "worst": ~plants.failed, "without_pitot": blind}
    return {
        case: {kind: float(each[rows].min()) for kind, each in found.items()}
        for case, rows in cases.items()
    }


def step_responses(tuning: Tuning, axis: int, values: dict[str, float]) -> tuple[Array, Array]:
    """Time, and the estimate's response at each of the three airspeeds; NaN if it is unstable.

    It is the attitude for a unit step of its command. In yaw it is the sideslip, in rad, for a
    step added to the output. Both come from the inverse Laplace transform.
    """
    s = np.asarray(_DECAY + 1j * math.tau * np.fft.rfftfreq(_POINTS, _STEP), np.complex128)
    family = Family(tuning.estimate, axis, tuning.estimate.values[None], tuning.speeds, s)
    plants = family.plants(tuning.law, values, tuning.mixing, tuning.has_pitot).take(slice(NOMINAL))
    paths = tuning.law.paths(axis, values, plants.air, s)
    ahead = paths.forward * paths.to_rate * plants.attitude
    closed = (-_RUDDER_STEP * plants.flow if axis == YAW else ahead) / (
        1 + open_loop(paths, plants)
    )
    time = _STEP * np.arange(_SHOWN, dtype=np.float64)
    response = np.fft.irfft(closed / s)[:, :_SHOWN] / _STEP * np.exp(_DECAY * time)
    found = _margins(tuning, axis, values, tuning.plants(axis, values).take(slice(NOMINAL)))
    return time, np.where(found.gain[:, None] > 0, response, np.nan)


def tuning_document(tuning: Tuning) -> dict[str, Any]:
    """The contents of tuning.json. Margins are in dB, rad and s, and zero is unstable."""
    law, sets = tuning.law, tuning.gain_sets
    basis, known = law.depends_on(tuning.values), tuning.autopilot.parameters
    if ROLL in tuning.tuned and YAW in tuning.unchanged:
        basis |= {name: tuning.values[name] for name in law.gains[YAW] if name}
    basis = {name: value for name, value in basis.items() if name not in tuning.changes}
    document = {
        "format": FORMAT_VERSION,
        "autopilot": law.name,
        "firmware": law.version,
        "aircraft": tuning.learned.aircraft.name,
        "source": str(tuning.learned.source),
        "airspeeds": dict(zip(("flown", "min", "max"), tuning.speeds, strict=True)),
        "pitot": law.has_pitot(tuning.present) and tuning.learned.flown.has_pitot,
        "servo": tuning.estimate.servo._asdict(),
        "loop_rate": law.loop_rate(tuning.present),
        "parameters": {
            name: {"present": tuning.present[name], "new": value}
            for name, value in tuning.changes.items()
        },
        "depends_on": basis,
        "assumed": sorted((basis.keys() | tuning.changes.keys()) - known.keys()),
        "axes": {
            AXES[axis]: {
                "tuned": axis in tuning.tuned,
                "feed_forward_only": axis in tuning.steady,
                "reason": tuning.unchanged.get(axis, ""),
                **{name: axis_margins(tuning, axis, values) for name, values in sets.items()},
            }
            for axis in tuning.families
        },
        "warnings": tuning.warnings,
        "not_shown_by_the_flight": tuning.lacking,
    }
    return dict(json_ready(document))


def is_enough(margins: dict[str, float]) -> bool:
    """Whether these margins of a `tuning_document` are those that a design must keep."""
    return margins["gain"] >= GAIN_MARGIN and margins["phase"] >= PHASE_MARGIN


def margin_text(margins: dict[str, float], lost: str = "no margin") -> str:
    """Gain and phase margin in a few characters, or the word for having `lost` them."""
    if not margins["gain"]:
        return lost
    gain, phase = margins["gain"], math.degrees(margins["phase"])
    # One that falls just short must not be rounded up to the aim.
    if gain < GAIN_MARGIN:
        gain = min(gain, GAIN_MARGIN - 0.1)
    if margins["phase"] < PHASE_MARGIN:
        phase = min(phase, math.degrees(PHASE_MARGIN) - 1)
    return f"{gain:.1f} dB, " + ("any phase" if phase >= 180 else f"{phase:.0f}°")


def caveats(document: dict[str, Any]) -> list[str]:
    """Why each axis of a `tuning_document` is not tuned, what a failed pitot would cost, and
    then its warnings."""
    found, short = [], []
    for name, axis in document["axes"].items():
        if axis["feed_forward_only"]:
            outcome = "gets a new feed-forward and no other gain, so its margins are not known"
            found.append(f"{name.capitalize()} {outcome}: {axis['reason']}.")
        elif not axis["tuned"]:
            found.append(f"{name.capitalize()} is left unchanged: {axis['reason']}.")
        elif not is_enough(blind := axis["new"]["without_pitot"]):
            left = f"keeps {margin_text(blind)}" if blind["gain"] else "can be unstable"
            short.append(f"{name} {left}")
    if short:
        found.append(
            "With the pitot gone, the new gains do not keep 6 dB and 45°. In the worst case "
            f"{'; '.join(short)}. Give --without-pitot for gains that do."
        )
    return [*found, *document["warnings"]]
