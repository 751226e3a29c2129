"""From a learned model and an autopilot's present parameters to its new ones."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from l2f_ros.analysis.identification.learned import Learned
from l2f_ros.analysis.tuning.design import design, robustness
from l2f_ros.analysis.tuning.performance import energy_settings, trim_airspeed
from l2f_ros.analysis.tuning.plants import CONTOUR, Family, Plants, UncertainServo, candidates
from l2f_ros.autopilots.ardupilot.law import ArduPlaneLaw
from l2f_ros.autopilots.law import Air, Law
from l2f_ros.autopilots.px4.law import Px4Law
from l2f_ros.core.aircraft import has_travel, is_command
from l2f_ros.core.errors import InputError
from l2f_ros.core.parameters import FieldError
from l2f_ros.core.signals import MOTION_VARIABLES, Array
from l2f_ros.dynamics.axes import AXES, PITCH, ROLL, YAW, axis_places, axis_values
from l2f_ros.dynamics.linear_model import RATE_STATES, state_space
from l2f_ros.dynamics.servo import Servo

LAWS: dict[str, Law] = {"px4": Px4Law(), "ardupilot": ArduPlaneLaw()}

_HOBBY_SERVO = 0.1  # s
_LAG_ERROR = 0.2  # of such a lag: one standard error
_USUAL_RANGE = (0.75, 1.4)  # of the airspeed flown
_MANOEUVRES = (
    "bank 30 degrees to each side in turn, sharply, about once a second",
    "push and pull by half a g in turn, sharply, about once a second",
    "press the rudder a third of the way to each side in turn, about once a second",
)


@dataclass
class Tuning:
    """A design, with all that is needed to judge it."""

    learned: Learned
    law: Law
    present: dict[str, float]
    servo: UncertainServo
    speeds: Array  # true: the one flown, the least and the greatest
    mixing: Array
    families: dict[int, Family] = field(default_factory=dict)  # of each axis that can be moved
    changes: dict[str, float] = field(default_factory=dict)
    unchanged: dict[int, str] = field(default_factory=dict)  # by axis: why, and the cure
    warnings: list[str] = field(default_factory=list)
    lacking: list[str] = field(default_factory=list)  # of speed and height

    @property
    def values(self) -> dict[str, float]:
        """Every parameter once the file is loaded."""
        return self.present | self.changes

    @property
    def tuned(self) -> list[int]:
        """The axes that have new gains."""
        return [axis for axis in self.families if axis not in self.unchanged]

    def plants(self, axis: int, values: dict[str, float]) -> Plants:
        """An axis's plants under these parameters."""
        return self.families[axis].plants(self.law, values, self.mixing)


def tune(
    learned: Learned,
    law: Law,
    parameters: dict[str, float],
    servo_lag: float | None = None,
    link_delay: float | None = None,
) -> Tuning:
    """`parameters` are the autopilot's present ones, as far as they are known."""
    tuning = _prepare(learned, law, parameters, servo_lag, link_delay)
    names = law.performance
    speed = trim_airspeed(law, tuning.present, learned.flown, limited=names[0] in parameters)
    if law.scaling_speed == names.trim_airspeed and law.scaling_speed not in parameters:
        # The gains mean nothing without it, so the file has to set it.
        speed = speed or round(Air.at(learned.flown.airspeed, learned.flown.density).equivalent, 1)
        tuning.present[law.scaling_speed] = speed
    elif law.scaling_speed == names.trim_airspeed:
        speed = None  # a change would rescale the trims, and any axis that is left as it is
    _design_axes(tuning)
    if tuning.tuned and speed:
        tuning.changes[names.trim_airspeed] = speed
        tuning.warnings.append(f"{names.trim_airspeed} becomes the {speed:g} m/s that was flown.")
    if learned.aircraft.powered:
        found, tuning.lacking = energy_settings(law, tuning.values, learned.flown)
        tuning.changes |= found
    return tuning


def _prepare(
    learned: Learned,
    law: Law,
    parameters: dict[str, float],
    servo_lag: float | None,
    link_delay: float | None,
) -> Tuning:
    aircraft, present, warnings = learned.aircraft, law.defaults | parameters, []
    if not any(has_travel(each) or is_command(each) for each in aircraft.effectors):
        cause = "the surfaces' travel is not known; list the effectors in --aircraft FILE"
        raise InputError(learned.source, "", cause)
    if not aircraft.mixer().any():
        raise InputError(learned.source, "", "no effector has a share of roll, pitch or yaw")
    steering = {name for names in law.gains for name in names if name} | {law.scaling_speed}
    if not (steering <= parameters.keys() and law.knows_mixing(parameters)):
        warnings.append(
            f"{law.name}'s present parameters are not all known, so its default gains, filters and "
            "mixing stand in. If yours differ, save them and give --parameters FILE."
        )
    try:
        mixing = law.mixing(aircraft, present)
    except FieldError as error:
        cause = f"does not fit {law.name}'s parameters: {error}"
        raise InputError(aircraft.name, error.field, cause) from None
    if servo_lag is None and learned.servo is None:
        servo_lag = _HOBBY_SERVO
        warnings.append(
            f"The data do not show the servos' lag, so {servo_lag:g} s is assumed. "
            "Give --servo-lag if you know it."
        )
    if servo_lag is None:
        delay, lag = learned.servo_without(learned.link_delay if link_delay is None else link_delay)
        sigmas = learned.model.servo_sigmas or (0.0, 0.0)
        sigma = math.nan if learned.model.axis_covariances else math.hypot(*sigmas)
        servo = UncertainServo(delay, lag, sigma, min(sigmas))
    else:
        sigma = _LAG_ERROR * servo_lag
        servo = UncertainServo(*Servo.of_lag(servo_lag), sigma, sigma)
    speeds = _speeds(learned, law, parameters)
    tuning = Tuning(learned, law, present, servo, speeds, mixing, warnings=warnings)
    for axis in range(3):
        if mixing[:, axis].any():
            each = candidates(learned, axis, servo)
            tuning.families[axis] = Family(learned, axis, each, speeds, CONTOUR)
            if reason := law.obstacle(axis, present) or _ignorance(learned, axis):
                tuning.unchanged[axis] = reason
    return tuning


def _speeds(learned: Learned, law: Law, parameters: dict[str, float]) -> Array:
    """The range of the aircraft file, or else the autopilot's, or else a usual one."""
    flown, names = learned.flown, law.performance
    ends = [share * flown.airspeed for share in _USUAL_RANGE]
    if learned.aircraft.airspeed:
        ends = [learned.aircraft.airspeed.min, learned.aircraft.airspeed.max]
    elif all(parameters.get(name, 0) > 0 for name in (names.least_airspeed, names.most_airspeed)):
        per_true = Air.at(1.0, flown.density).equivalent
        ends = [parameters[name] / per_true for name in (names.least_airspeed, names.most_airspeed)]
    return np.array([flown.airspeed, min(*ends, flown.airspeed), max(*ends, flown.airspeed)])


def _ignorance(learned: Learned, axis: int) -> str:
    """Why an axis is not known well enough to tune on, with the cure; empty if it is."""
    model, shares = learned.model, learned.aircraft.mixer()[axis]
    if model.axis_covariances:
        known = bool(model.ready >> axis & 1)
    else:
        stiffness, damping = axis_places(axis)
        places = [damping, *[stiffness] * (axis != ROLL)]
        places += [(3 + axis, len(MOTION_VARIABLES) + int(i)) for i in np.flatnonzero(shares)]
        known = all(model.identified[place] for place in places)
    if not known:
        return f"it is not known well enough. {_cure(axis)}"
    if axis_values(model, learned.aircraft, axis)[2] <= 0:
        return "its surfaces act against the aircraft file's signs. Check both on the ground"
    return ""


def _cure(axis: int) -> str:
    return f"Fly Excite until the model is good, or by hand for 20 s: {_MANOEUVRES[axis]}"


def _design_axes(tuning: Tuning) -> None:
    """Roll and yaw each change the other's plant, so they take turns until both hold."""
    law = tuning.law
    for plane in ((PITCH,), (YAW, ROLL)):
        axes = [axis for axis in plane if axis in tuning.tuned]
        while axes and (failed := _design_plane(tuning, axes)) is not None:
            for name in (name for axis in axes for name in law.gains[axis]):
                tuning.changes.pop(name, None)
            axes.remove(failed)
            tuning.unchanged[failed] = (
                "no gains keep 6 dB and 45 degrees over the model's uncertainty from "
                f"{tuning.speeds[1]:.0f} to {tuning.speeds[2]:.0f} m/s. Narrow the aircraft file's "
                f"airspeeds, or learn more of {AXES[failed]}. {_cure(failed)}"
            )


def _design_plane(tuning: Tuning, axes: list[int]) -> int | None:
    """Returns an axis that is left without its margins, if there is one."""
    law, designed, failing = tuning.law, set(), axes
    if YAW in axes and (name := law.gains[YAW].feed_forward):
        tuning.changes[name] = _turn_feed_forward(tuning, name)
    for turn, axis in enumerate((ROLL, YAW) * 3 if len(axes) > 1 else axes, 1):
        if gains := design(law, axis, tuning.values, tuning.plants(axis, tuning.values)):
            tuning.changes |= gains
            designed.add(axis)
        if len(axes) > 1 and turn < 3:
            continue  # roll has yet to gain from the damping that yaw now has
        failing = [
            each
            for each in axes
            if each not in designed
            or robustness(law, each, tuning.values, tuning.plants(each, tuning.values)).min() < 1
        ]
        if not failing:
            return None
    return failing[0]


def _turn_feed_forward(tuning: Tuning, name: str) -> float:
    """The rudder that balances the yaw damping in a steady turn."""
    law, learned = tuning.law, tuning.learned
    a, b = state_space(learned.aircraft, learned.model.derivatives, learned.trim())
    only = dict.fromkeys(filter(None, law.gains[YAW]), 0.0) | {name: 1.0}
    air, r = Air.at(learned.flown.airspeed, learned.flown.density), RATE_STATES[YAW]
    per_gain = abs(law.paths(YAW, tuning.values | only, air, np.array([1j])).forward[0])
    gain = -a[r, r] / (b[r] @ tuning.mixing[:, YAW] * per_gain)
    return float(f"{min(max(gain, 0.0), law.most_gain):.3g}")
