"""Which of a listing's controls stands for which effector of the aircraft file."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from l2f_ros.core.aircraft import Aircraft, Effector
from l2f_ros.core.errors import InputError
from l2f_ros.core.signals import Array
from l2f_ros.dynamics.aerodynamics import LIFT, PITCH, ROLL, YAW
from l2f_ros.dynamics.handbook import stick_shares
from l2f_ros.modeling.listings.listing import Control

MOMENTS = [ROLL, PITCH, YAW]
_SYMMETRIC = np.array([1.0, 0, 0, 1, 0])
_NAME_LENGTH = 12  # AVL cuts longer ones
_USUAL_NAMES = ("ail", "ele", "rud")
_AXES = ("rolls", "pitches", "yaws")
_NOTHING = 2e-3  # a moment per radian
_LEAST_ARM = {False: 1.0, True: 0.1}  # of an elevator's lift, in chords: with a tail, and without
_NO_STEERING = ("flap", "camber", "slat", "spoil", "brake")


def effector_slopes(
    controls: Sequence[Control], aircraft: Aircraft, source: object
) -> dict[str, Array]:
    """The derivatives by each effector that a control stands for.

    A control that has an effector's name is that effector. Others are known by what they do. A
    listing does not say which way a control moves its surface, so the aircraft file signs them.
    """
    found, rest = {}, []
    for control in _first_of_each(controls, aircraft):
        name = control.name.lower()
        same = [e for e in aircraft.effectors if e.name[:_NAME_LENGTH] == name]
        if len(same) == 1 and np.abs(control.slopes).max() > _NOTHING:
            found[same[0].name] = _signed(control, same[0], aircraft, source)
        else:
            rest.append(control)
    sticks = [_stick(rest, axis, aircraft, source) for axis in range(3)]
    for effector, shares in zip(aircraft.effectors, stick_shares(aircraft).T, strict=True):
        used = [(share, stick) for share, stick in zip(shares, sticks, strict=True) if share]
        if used and all(stick.any() for _, stick in used):
            found.setdefault(effector.name, np.sum([s * stick for s, stick in used], axis=0))
    flaps = [e for e in aircraft.effectors if e.is_flap]
    lifting = [control for control in rest if _is_flap(control, aircraft)]
    if len(flaps) == len(lifting) == 1:
        found.setdefault(flaps[0].name, _signed(lifting[0], flaps[0], aircraft, source))
    return found


def _first_of_each(controls: Sequence[Control], aircraft: Aircraft) -> list[Control]:
    """A file may list a control at several points. One with no name is told by what it does."""
    kinds: dict[object, Control] = {}
    for control in controls:
        axes = [bool(_part(control, axis, aircraft).any()) for axis in range(3)]
        lateral = max(control.slopes[ROLL], control.slopes[YAW], key=abs)
        side = _is_one_sided(control) and control.slopes[LIFT] * lateral > 0
        kinds.setdefault(control.name or (*axes, side), control)
    return list(kinds.values())


def _signed(control: Control, effector: Effector, aircraft: Aircraft, source: object) -> Array:
    slopes = np.array(control.slopes)
    if not effector.steers:
        lifts = slopes[LIFT] * effector.full > 0
        return slopes if lifts == effector.is_flap else -slopes
    shares = aircraft.moments()[:, aircraft.effectors.index(effector)]
    turning = (shares * slopes[MOMENTS])[np.abs(shares) > 0.5 * np.abs(shares).max()]
    if np.abs(turning).min() < _NOTHING * np.abs(shares).max() or np.ptp(np.sign(turning)):
        cause = (
            "does not turn the aircraft as the effector of that name does: per radian it gives "
            "Cl {:.3f}, Cm {:.3f} and Cn {:.3f}".format(*slopes[MOMENTS])
        )
        raise InputError(source, control.name, cause)
    return np.asarray(np.sign(turning[0]) * slopes)


def _is_flap(control: Control, aircraft: Aircraft) -> bool:
    if control.name:
        return "flap" in control.name.lower() and abs(control.slopes[ROLL]) < _NOTHING
    return abs(control.slopes[LIFT]) > 0.05 and not any(
        _part(control, axis, aircraft).any() for axis in range(3)
    )


def _part(control: Control, axis: int, aircraft: Aircraft) -> Array:
    """What a control does about one axis, signed to turn the aircraft positively; or zeros."""
    slopes = np.array(control.slopes)
    roll, pitch, yaw = np.abs(slopes[MOMENTS])
    is_elevator = pitch > _LEAST_ARM[aircraft.is_tailless] * abs(slopes[LIFT])
    is_elevator &= pitch > max(roll, yaw) or _is_one_sided(control)
    acts = (roll > yaw, is_elevator, yaw >= roll)[axis] and abs(slopes[MOMENTS[axis]]) > _NOTHING
    part = slopes * (_SYMMETRIC if axis == 1 else 1 - _SYMMETRIC)
    return np.asarray(acts * np.sign(slopes[MOMENTS[axis]]) * part)


def _stick(controls: Sequence[Control], axis: int, aircraft: Aircraft, source: object) -> Array:
    """The derivatives by all the surfaces of one axis together, or zeros if none is listed."""
    acting = [
        control
        for control in controls
        if _part(control, axis, aircraft).any()
        and not any(word in control.name.lower() for word in _NO_STEERING)
    ]
    single = [control for control in acting if _is_one_sided(control)]
    whole = [control for control in acting if control not in single]
    if len(whole) > 1:
        usual = [control for control in whole if _USUAL_NAMES[axis] in control.name.lower()]
        if not usual:
            names = ", ".join(control.name for control in whole)
            cause = f"each {_AXES[axis]} the aircraft; name the controls as its effectors are named"
            raise InputError(source, names, cause)
        whole = usual
    chosen = whole or (single if len(single) > 1 else [])
    return sum((_part(control, axis, aircraft) for control in chosen), np.zeros(5))


def _is_one_sided(control: Control) -> bool:
    """Whether it moves a surface on one side only, and so both lifts and rolls or yaws."""
    slopes = np.abs(control.slopes)
    lateral = max(slopes[ROLL], slopes[YAW])
    return bool(lateral > max(_NOTHING, 0.01 * slopes[LIFT]) and slopes[LIFT] > 2 * lateral)
