"""From a flight's fitted responses and an autopilot's present parameters to its new ones."""

from __future__ import annotations

import math

import numpy as np

from l2f_ros.analysis.identification.learned import Learned
from l2f_ros.analysis.identification.responses import GOOD
from l2f_ros.analysis.tuning.design import NOMINAL, design, robustness
from l2f_ros.analysis.tuning.estimate import STEADY
from l2f_ros.analysis.tuning.inputs import Present
from l2f_ros.analysis.tuning.performance import energy_settings, trim_airspeed
from l2f_ros.analysis.tuning.problem import Tuning, cure, obstacle, prepare
from l2f_ros.autopilots.law import Air
from l2f_ros.dynamics.axes import AXES, PITCH, ROLL, YAW
from l2f_ros.dynamics.linear_model import RATE_STATES

_MOST_LAG = math.radians(60)  # at STEADY, of a rate that is said to follow its command


def tune(
    learned: Learned,
    autopilot: Present,
    servo_lag: float | None = None,
    link_delay: float | None = None,
    without_pitot: bool = False,
) -> Tuning:
    """The gains of an axis that is tuned do not depend on any of the present ones."""
    tuning = prepare(learned, autopilot, servo_lag, link_delay, without_pitot)
    law, flown, known = tuning.law, learned.flown, autopilot.parameters
    name, scaling = law.performance.trim_airspeed, law.scaling_speed
    speed = trim_airspeed(law, tuning.present, flown, limited=law.performance[0] in known)
    if name == scaling and name in known:
        speed = None  # a change would rescale the trims, and any axis that is left as it is
    elif name == scaling:
        speed = speed or round(Air.at(flown.airspeed, flown.density).equivalent, 1)
    settings = {name: law.airspeed_value(speed)} if speed else {}
    if scaling not in known:  # the gains mean nothing without it
        settings.setdefault(scaling, law.defaults[scaling])
    tuning.changes |= settings
    _design_axes(tuning)
    if ROLL not in (*tuning.tuned, *tuning.steady):
        tuning.changes.pop(law.rudder_mix, None)
    elif law.rudder_mix in tuning.changes:
        tuning.warnings.append(
            f"The flight does not show what the rudder adds to roll, so {law.rudder_mix} becomes 0."
        )
    if not (tuning.tuned or tuning.steady):
        tuning.changes.clear()
    elif speed:
        tuning.warnings.append(f"{name} becomes the {speed:g} m/s that was flown.")
    if learned.aircraft.powered:
        found, tuning.lacking = energy_settings(law, tuning.values, flown)
        tuning.changes |= found
    return tuning


def _design_axes(tuning: Tuning) -> None:
    """Roll and yaw each change the other's plant. So yaw is tuned only with roll, and roll alone
    is designed with the yaw loop open."""
    unknown = [axis for axis in tuning.unchanged if not obstacle(tuning, axis)]
    if PITCH in tuning.tuned:
        _design_plane(tuning, [PITCH])
    if YAW in tuning.tuned and ROLL not in tuning.unchanged:
        _design_plane(tuning, [axis for axis in (ROLL, YAW) if axis in tuning.tuned])
    if ROLL in tuning.tuned and YAW not in tuning.tuned:
        _design_plane(tuning, [ROLL])
    if YAW in tuning.tuned and ROLL in tuning.unchanged:
        tuning.unchanged[YAW] = "its gains depend on those of roll, which are not tuned"
    if ROLL in tuning.tuned and YAW in tuning.unchanged:
        _subdue_yaw(tuning)
    for axis in unknown if tuning.learned.fit else ():
        if axis != YAW:
            _set_feed_forward(tuning, axis)


def _design_plane(tuning: Tuning, axes: list[int]) -> None:
    """The axes take turns until all hold. If they do not, the last is left unchanged."""
    law, found = tuning.law, dict[str, float]()
    plane = (PITCH,) if axes == [PITCH] else (ROLL, YAW)
    values = tuning.values | {name: 0.0 for axis in plane for name in law.gains[axis][:4] if name}
    if YAW in axes and (name := law.gains[YAW].feed_forward):
        values[name] = found[name] = _turn_feed_forward(tuning)
    for turn, axis in enumerate(axes * 3 if len(axes) > 1 else axes, 1):
        found |= design(law, axis, values | found, tuning.plants(axis, values | found)) or {}
        if len(axes) > 1 and turn < 3:
            continue  # roll has yet to gain from the damping that yaw now has
        if all(
            law.gains[each].proportional in found and _holds(tuning, each, values | found)
            for each in axes
        ):
            tuning.changes |= found
            return
    tuning.unchanged[axes[-1]] = (
        "no gains keep 6 dB and 45 degrees over the model's uncertainty from "
        f"{tuning.speeds[1]:.0f} to {tuning.speeds[2]:.0f} m/s. Narrow the range of airspeeds, or "
        f"learn more of {AXES[axes[-1]]}. {cure(axes[-1])}"
    )


def _holds(tuning: Tuning, axis: int, values: dict[str, float]) -> bool:
    plants = tuning.plants(axis, values)
    return bool(robustness(tuning.law, axis, values, plants)[~plants.failed].min() >= 1)


def _subdue_yaw(tuning: Tuning) -> None:
    """Turn off as few of the present yaw gains as leave roll its margins."""
    p, i, d, ff, _ = tuning.law.gains[YAW]
    for names in ((), (i,), (p, i, d), (p, i, d, ff)):
        off = {name: 0.0 for name in names if name and tuning.present[name]}
        if _holds(tuning, ROLL, tuning.values | off):
            break
    if off:
        tuning.changes |= off
        tuning.warnings.append(
            f"{', '.join(off)} would take roll's margins away, and yaw is not tuned, so the file "
            f"sets {'them' if len(off) > 1 else 'it'} to 0."
        )


def _per_feed_forward(tuning: Tuning, axis: int) -> float:
    """The output for a steady rate command of 1 rad/s and a feed-forward of 1, as it was flown."""
    names, air = tuning.law.gains[axis], tuning.plants(axis, tuning.values).air
    only = tuning.values | dict.fromkeys(filter(None, names[:3]), 0.0) | {names.feed_forward: 1.0}
    return float(abs(tuning.law.paths(axis, only, air, np.array([0.1j])).forward.flat[0]))


def _rounded(tuning: Tuning, gain: float) -> float:
    return float(f"{min(max(gain, 0.0), tuning.law.most_gain):.3g}")


def _turn_feed_forward(tuning: Tuning) -> float:
    """The rudder that balances the yaw damping in a steady turn."""
    estimate, r = tuning.estimate, RATE_STATES[YAW]
    damping = -estimate.state_space(estimate.values, tuning.speeds[0])[0][r, r]
    power = estimate.power(YAW, tuning.output(YAW))
    return _rounded(tuning, damping / (power * _per_feed_forward(tuning, YAW)))


def _set_feed_forward(tuning: Tuning, axis: int) -> None:
    """The output that holds a steady rate, if the data fix it and the present gains bear it."""
    estimate, output, name = (
        tuning.estimate,
        tuning.output(axis),
        tuning.law.gains[axis].feed_forward,
    )
    response = estimate.rate(estimate.values, axis, output, tuning.speeds[0], STEADY)
    error = np.linalg.norm(estimate.errors(axis, output, STEADY).real.mean(axis=0))
    if not (0 < error < GOOD and np.abs(np.angle(response)).max() < _MOST_LAG):
        return
    gain = {name: _rounded(tuning, 1 / (np.abs(response).mean() * _per_feed_forward(tuning, axis)))}
    old, new = (
        robustness(tuning.law, axis, values, tuning.plants(axis, values).take(slice(NOMINAL))).min()
        for values in (tuning.values, tuning.values | gain)
    )
    if new > 0 or old < 0:
        tuning.changes |= gain
        tuning.steady.append(axis)
        tuning.unchanged[axis] = (
            f"only its steady response is known, within {2 * error:.0%}. {cure(axis)}"
        )
