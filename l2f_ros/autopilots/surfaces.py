"""Which of an autopilot's servos belong to which effector, found from what each is mixed to do."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from l2f_ros.core.aircraft import Aircraft, Effector
from l2f_ros.core.parameters import FieldError
from l2f_ros.core.signals import Array, Vector3

_LEAST_DROOP = 0.05  # of an output at full flap: less is lost in the servos' trims


class Surface(NamedTuple):
    """A servo as the autopilot's mixer sees it."""

    label: str
    effect: Vector3  # of a positive output: right wing down, nose up, nose right
    side: str = ""  # left, right, or neither


def direction(effector: Effector, effect: Vector3) -> int:
    """1 or -1 if `effect` turns about the effector's axes, all its way or all against. Else 0."""
    shares = (effector.roll, effector.pitch, effector.yaw)
    pairs = [(share, part) for share, part in zip(shares, effect, strict=True) if share or part]
    signs = {int(math.copysign(1, share * part)) if share * part else 0 for share, part in pairs}
    return signs.pop() if len(signs) == 1 else 0


def match_surfaces(
    effectors: Sequence[Effector], surfaces: Sequence[Surface]
) -> list[list[tuple[int, int]]]:
    """Each effector's surfaces, as (index, sign of the output for a positive deflection).

    Where two effectors fit one surface, as separate ailerons do, `left` or `right` in their
    names decides. An effector that steers no axis has none.
    """
    matches: list[list[tuple[int, int]]] = [[] for _ in effectors]
    for index, (label, effect, side) in enumerate(surfaces):
        fits = [number for number, each in enumerate(effectors) if direction(each, effect)]
        named = [number for number in fits if side in effectors[number].name.split("_")]
        if len(fits) > 1 and len(named) != 1:
            names = " and ".join(f"'{effectors[number].name}'" for number in fits)
            cause = f"{label} fits {names}; put left and right in their names"
            raise FieldError("effectors", cause)
        for number in named or fits:
            matches[number].append((index, direction(effectors[number], effect)))
    for effector, found in zip(effectors, matches, strict=True):
        if effector.steers and not found:
            cause = f"no servo of the autopilot is mixed to the axes of '{effector.name}'"
            raise FieldError("effectors", cause)
    return matches


def flap_weights(per_flap: Array, per_effector: Array) -> Array:
    """The weights on the servos' outputs, less those with the flaps up, that give the flap setting.

    `per_flap` (servos,) is what full flap adds to each output, and `per_effector` (servos, any)
    what steering adds. Servos that do not steer tell it best. Without such, it is the droop that no
    steering explains. The weights are all zero if nothing shows the flaps.
    """
    own = per_flap * ~per_effector.any(axis=1)
    if not own.any():
        own = per_flap - per_effector @ np.linalg.lstsq(per_effector, per_flap, rcond=None)[0]
    size = float(own @ own)
    return np.asarray(own / size if size > _LEAST_DROOP**2 else 0 * own)


def whole_travel(aircraft: Aircraft) -> Array:
    """The mixing in which a full output takes the effectors of its axis to the end of travel."""
    mixer = aircraft.mixer().T
    largest = np.abs(mixer).max(axis=0, initial=1e-9)
    return np.asarray(mixer / largest * [[effector.reach] for effector in aircraft.effectors])
