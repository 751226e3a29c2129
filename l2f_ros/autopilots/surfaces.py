"""Which of an autopilot's servos belong to which effector, found from what each is mixed to do."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from l2f_ros.core.aircraft import Aircraft, Effector
from l2f_ros.core.parameters import FieldError
from l2f_ros.core.signals import Array, Vector3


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
    names decides.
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
        if not found:
            cause = f"no servo of the autopilot is mixed to the axes of '{effector.name}'"
            raise FieldError("effectors", cause)
    return matches


def whole_travel(aircraft: Aircraft) -> Array:
    """The mixing in which a full output takes the effectors of its axis to the end of travel."""
    mixer = aircraft.mixer().T
    largest = np.abs(mixer).max(axis=0, initial=1e-9)
    return np.asarray(mixer / largest * [[effector.reach] for effector in aircraft.effectors])
