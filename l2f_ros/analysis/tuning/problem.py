"""What a design starts from: the plants of each axis, and which of them are known well enough."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from l2f_ros.analysis.identification.learned import Learned
from l2f_ros.analysis.identification.responses import CONTROL_BAND, FREQUENCIES, GOOD
from l2f_ros.analysis.identification.unknowns import LAG
from l2f_ros.analysis.tuning.estimate import (
    HOBBY_SERVO,
    STEADY,
    Estimate,
    estimate_of,
    rolls_through_sideslip,
)
from l2f_ros.analysis.tuning.inputs import Present
from l2f_ros.analysis.tuning.plants import CONTOUR, Family, Plants
from l2f_ros.autopilots.law import Air, Law
from l2f_ros.core.aircraft import has_travel, is_command
from l2f_ros.core.errors import InputError
from l2f_ros.core.filters import clip
from l2f_ros.core.parameters import FieldError
from l2f_ros.core.signals import MOTION_VARIABLES, Array
from l2f_ros.dynamics.axes import PITCH, ROLL, YAW, axis_places

_USUAL_RANGE = (0.65, 1.5)  # of the airspeed flown
_LEAST_RANGE = (0.5, 0.9)  # of the least airspeed. Half takes four times the lift coefficient.
_SAME_SHARE = 0.05
_MANOEUVRES = (
    "bank 30 degrees to each side in turn, sharply, about once a second",
    "push and pull by half a g in turn, sharply, about once a second",
    "press the rudder a third of the way to each side in turn, about once a second",
)


@dataclass
class Tuning:
    """A design, with all that is needed to judge it."""

    estimate: Estimate
    autopilot: Present
    speeds: Array  # true: the one flown, the least and the greatest
    mixing: Array
    has_pitot: bool  # that the design may rely on
    families: dict[int, Family] = field(default_factory=dict)  # of each axis that can be moved
    changes: dict[str, float] = field(default_factory=dict)
    unchanged: dict[int, str] = field(default_factory=dict)  # by axis: why, and the cure
    steady: list[int] = field(default_factory=list)  # those of them that get a feed-forward alone
    warnings: list[str] = field(default_factory=list)
    lacking: list[str] = field(default_factory=list)  # of speed and height

    @property
    def learned(self) -> Learned:
        """What the flight showed."""
        return self.estimate.learned

    @property
    def law(self) -> Law:
        """That of the autopilot's firmware."""
        return self.autopilot.law

    @property
    def present(self) -> dict[str, float]:
        """Every parameter as it is, with the defaults for those that are not known."""
        return self.law.defaults | self.autopilot.parameters

    @property
    def values(self) -> dict[str, float]:
        """Every parameter once the file is loaded."""
        return self.present | self.changes

    @property
    def gain_sets(self) -> dict[str, dict[str, float]]:
        """The present and the new parameters, to judge. Neither has a rudder mix that was turned
        off for being unknown."""
        mix = self.law.rudder_mix
        return {"present": self.present | {mix: self.values[mix]}, "new": self.values}

    @property
    def tuned(self) -> list[int]:
        """The axes that have a whole set of new gains."""
        return [axis for axis in self.families if axis not in self.unchanged]

    def plants(self, axis: int, values: dict[str, float]) -> Plants:
        """An axis's plants under these parameters."""
        return self.families[axis].plants(self.law, values, self.mixing, self.has_pitot)

    def output(self, axis: int) -> Array:
        """Each effector's motion for a full output, with the rudder that is mixed to roll."""
        mixed = self.values[self.law.rudder_mix] * (axis == ROLL)
        return np.asarray(self.mixing[:, axis] + mixed * self.mixing[:, YAW])


def prepare(
    learned: Learned,
    autopilot: Present,
    servo_lag: float | None,
    link_delay: float | None,
    without_pitot: bool,
) -> Tuning:
    """With no changes yet. An axis that is not known well enough is already `unchanged`."""
    law, known, warnings = autopilot.law, autopilot.parameters, list(autopilot.warnings)
    present = law.defaults | known
    mixing = _mixing(learned, law, present)
    needed = {name for names in law.gains for name in names if name} | {law.scaling_speed}
    is_mixed = any(map(is_command, learned.aircraft.effectors)) or law.knows_mixing(known)
    if not (needed <= known.keys() and is_mixed):
        warnings.append(
            f"{law.name}'s present parameters are not all known, so its default gains, filters and "
            "mixing stand in. If yours differ, save them and give --parameters FILE."
        )
    has_servo = learned.fit.covariance[LAG, LAG] > 0 if learned.fit else learned.servo
    if servo_lag is None and not has_servo:
        servo_lag = HOBBY_SERVO
        warnings.append(
            f"The data do not show the servos' lag, so {servo_lag:g} s is assumed. "
            "Give --servo-lag if you know it."
        )
    if learned.flown.by_sticks:
        warnings.append(
            "The autopilot only logged this flight. The gains hold if its full output moves each "
            "surface as far as the full stick did: check that on the ground."
        )
    link = learned.link_delay if link_delay is None else link_delay
    estimate = estimate_of(learned, servo_lag, link + _gyro_lag(learned))
    if rolls_through_sideslip(estimate.fit):
        warnings.append(
            "The aircraft rolls by its rudder. The propeller's wash makes that stronger, so the "
            "margins may not hold in slow flight with much throttle: try a climb with care."
        )
    has_pitot = law.has_pitot(present) and learned.flown.has_pitot and not without_pitot
    speeds = _speeds(learned, law, known)
    tuning = Tuning(estimate, autopilot, speeds, mixing, has_pitot, warnings=warnings)
    axes, mixed = [axis for axis in range(3) if mixing[:, axis].any()], tuning.output(ROLL)
    # A pilot need not have moved the rudder that the autopilot would mix to roll.
    if learned.fit and _is_good(estimate, ROLL, mixing[:, ROLL]) > _is_good(estimate, ROLL, mixed):
        tuning.changes[law.rudder_mix] = 0.0
    for axis in axes:
        if reason := obstacle(tuning, axis) or _ignorance(tuning, axis):
            tuning.unchanged[axis] = reason
    lateral = {axis for axis in axes if axis != PITCH and axis not in tuning.unchanged}
    found: dict[tuple[int, ...], Array] = {}  # roll and yaw share theirs, if both are known
    for axis in axes:
        if (group := tuple(sorted(lateral)) if axis in lateral else (axis,)) not in found:
            outputs = {each: tuning.output(each) for each in group}
            found[group] = estimate.candidates(outputs, speeds)
        slopes = law.output_slopes(axis, present)
        tuning.families[axis] = Family(estimate, axis, found[group], speeds, CONTOUR, slopes)
    return tuning


def _gyro_lag(learned: Learned) -> float:
    """ArduPlane gives out its gyros filtered. So that lag is in the fit, and in the law as well."""
    cutoff = learned.flown.parameters.get("INS_GYRO_FILTER", 0.0)
    return math.sqrt(2) / (math.tau * cutoff) if learned.fit and cutoff > 0 else 0.0


def _mixing(learned: Learned, law: Law, present: dict[str, float]) -> Array:
    aircraft = learned.aircraft
    if not aircraft.mixer().any():
        cause = (
            f"does not say which of {', '.join(aircraft.effector_names)} rolls, pitches or yaws; "
            "list the effectors in --aircraft FILE"
        )
        raise InputError(learned.source, "", cause)
    if not any(has_travel(each) or is_command(each) for each in aircraft.effectors):
        cause = (
            "the surfaces' travel is not known; give the angle of a full output as --travel "
            "DEGREES, or list the effectors in --aircraft FILE"
        )
        raise InputError(learned.source, "", cause)
    try:
        return law.mixing(aircraft, present)
    except FieldError as error:
        cause = f"does not fit {law.name}'s parameters: {error}"
        raise InputError(aircraft.name, error.field, cause) from None


def _speeds(learned: Learned, law: Law, parameters: dict[str, float]) -> Array:
    """The autopilot's range unless the flight was faster, or else a usual one and the aircraft
    file's. A pilot can always dive, so it reaches the greatest airspeed that is known of."""
    flown, names = learned.flown, (law.performance.least_airspeed, law.performance.most_airspeed)
    per_true, limits = Air.at(1.0, flown.density).equivalent, learned.aircraft.airspeed
    ends = [parameters.get(name, 0.0) / per_true for name in names]
    if ends[0] <= 0 or flown.airspeed > ends[1]:
        ends = [share * flown.airspeed for share in _USUAL_RANGE] + ([limits.min] if limits else [])
    most = max(*ends, *(flown.airspeeds or ()), limits.max if limits else 0.0)
    least = clip(min(ends), *(share * flown.airspeed for share in _LEAST_RANGE))
    return np.array([flown.airspeed, least, most])


def obstacle(tuning: Tuning, axis: int) -> str:
    """Why an axis gets no gain at all, however narrow its bounds, if there is a reason."""
    law, learned = tuning.law, tuning.learned
    if learned.fit and axis in learned.fit.refuted:
        return "its answer to the test input contradicts every fit. Look for a loose or soft part"
    by_autopilot = learned.fit and not (learned.link_delay or learned.flown.by_sticks)
    flown = law.motor_share(axis, learned.flown.parameters) if by_autopilot else 0.0
    if abs((share := law.motor_share(axis, tuning.present)) - flown) > _SAME_SHARE:
        return (
            f"the motors take {share:.0%} of its output, and the flight does not show what that "
            "does. Tune from the autopilot's own log of a flight with these parameters"
        )
    return law.obstacle(axis, tuning.present)


def _is_good(estimate: Estimate, axis: int, output: Array) -> bool:
    errors = estimate.errors(axis, output, 1j * math.tau * FREQUENCIES[CONTROL_BAND])
    return bool(0 < np.linalg.norm(errors) / math.sqrt(len(errors)) < GOOD)


def _ignorance(tuning: Tuning, axis: int) -> str:
    """Why an axis is not known well enough to tune on, with the cure; empty if it is."""
    learned, estimate, output = tuning.learned, tuning.estimate, tuning.output(axis)
    model = learned.model
    if learned.fit:
        known = _is_good(estimate, axis, output)
    elif model.axis_covariances:
        known = bool(model.ready >> axis & 1)
    else:
        stiffness, damping = axis_places(axis)
        places = [damping, *[stiffness] * (axis != ROLL)]
        moved = np.flatnonzero(learned.aircraft.mixer()[axis])
        places += [(3 + axis, len(MOTION_VARIABLES) + int(index)) for index in moved]
        known = all(model.identified[place] for place in places)
    if not known:
        return f"it is not known well enough. {cure(axis)}"
    # A rudder rolls the wrong way at first, and then the right way through sideslip.
    steady = estimate.rate(estimate.values, axis, output, tuning.speeds[0], STEADY).real.mean()
    if max(estimate.power(axis, output), steady * (axis == ROLL)) <= 0:
        is_output = any(map(is_command, learned.aircraft.effectors))
        against = "the autopilot's output" if is_output else "the aircraft file's signs"
        return f"its surfaces act against {against}. Check both on the ground"
    return ""


def cure(axis: int) -> str:
    """What to fly to learn an axis."""
    return f"Fly the test inputs of docs/gains.md, or by hand for 20 s: {_MANOEUVRES[axis]}"
