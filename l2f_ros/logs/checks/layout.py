"""An aircraft file's surfaces against those that an autopilot's parameters give it."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping

from l2f_ros.autopilots.ardupilot.mixer import read_outputs
from l2f_ros.autopilots.ardupilot.parameters import SPOILERS, with_servo_functions
from l2f_ros.autopilots.px4.mixer import read_surface
from l2f_ros.core.aircraft import Aircraft, is_command
from l2f_ros.core.errors import InputError, InputWarning
from l2f_ros.dynamics.axes import AXES, PITCH, ROLL, YAW

_PAIRS = {ROLL: "elevons", YAW: "a V-tail"}  # by the axis that shares its surfaces with pitch
_UNMIXED = (1, *range(51, 67), *range(94, 110), *range(140, 156))  # a stick's or a script's outputs
_TAILSITTER = 4  # of CA_AIRFRAME: its torques are in the axes of its hover
_MOST_SURFACES = 8

Layout = set[frozenset[int]]
"""The axes of each kind of surface."""


def check_layout(aircraft: Aircraft, parameters: Mapping[str, float], source: object) -> None:
    """Raise an InputError if PX4's or ArduPlane's parameters in `source` give other surfaces.

    What may be sound gives a warning: an autopilot often keeps a rudder's output where there is
    no rudder, and a file may list a mixed pair as two axes. Parameters that do not give the
    surfaces are not judged.
    """
    own = {
        frozenset(axis for axis in range(3) if shares[axis])
        for effector, shares in zip(aircraft.effectors, aircraft.mixer().T, strict=True)
        if effector.steers and not is_command(effector)
    }
    theirs, is_whole = layout_of(parameters)
    if not own or not theirs:
        return
    our_axes, their_axes = (set().union(*layout) for layout in (own, theirs))
    our_pairs, their_pairs = _pairs(own), _pairs(theirs)
    lacking = our_axes - their_axes - ({ROLL} if YAW in their_axes - our_axes else set())
    both = (
        f"the aircraft file of '{aircraft.name}' has {describe(own)}, but by these parameters the "
        f"autopilot has {describe(theirs)}"
    )
    if our_pairs - their_pairs or their_pairs - our_axes or (lacking and is_whole):
        cause = f"{both}. Give this aircraft's own file; `l2f new-aircraft --layout` writes one"
        raise InputError(source, "effectors", cause)
    if their_pairs - our_pairs:
        cause = (
            f"{both}. If the file is this aircraft's, its surfaces stand for the mixer's inputs."
        )
        warnings.warn(InputWarning(source, "effectors", cause), stacklevel=2)
    elif their_axes - our_axes and not our_pairs:
        cause = f"{both}. That is right only if no surface is on the other outputs."
        warnings.warn(InputWarning(source, "effectors", cause), stacklevel=2)


def layout_of(parameters: Mapping[str, float]) -> tuple[Layout, bool]:
    """Empty if it is not known. Also whether no other output can be moving a surface."""
    values = {name: value for name, value in parameters.items() if math.isfinite(value)}
    if "CA_SV_CS_COUNT" in values:
        unused = values.get("SYS_CTRL_ALLOC") == 0 or values.get("CA_AIRFRAME") == _TAILSITTER
        count = 0 if unused else min(int(values["CA_SV_CS_COUNT"]), _MOST_SURFACES)
        effects = [read_surface(values, index).effect for index in range(count)]
        is_whole = all(f"CA_SV_CS{index}_TYPE" in values for index in range(count))
    else:
        values = with_servo_functions(values)
        outputs = read_outputs(values)
        effects = [output.surface().effect for output in outputs if output.is_mixed]
        is_whole = all(f"SERVO{n}_FUNCTION" in values for n in range(1, 5))
        is_whole &= not any(output.function in _UNMIXED for output in outputs)
        if any(output.function in SPOILERS for output in outputs):  # split elevons, which also yaw
            effects, is_whole = [], False
    layout = {frozenset(axis for axis in range(3) if each[axis]) for each in effects if any(each)}
    axes = set().union(*layout)
    return layout if PITCH in axes and len(axes) > 1 else set(), is_whole


def describe(layout: Layout) -> str:
    """As in `elevons and a surface for yaw`."""
    pairs = _pairs(layout)
    plain = sorted({axis for axes in layout if not _pairs({axes}) for axis in axes})
    names = [AXES[axis] for axis in plain]
    listed = " and ".join(filter(None, (", ".join(names[:-1]), *names[-1:])))
    words = [_PAIRS[axis] for axis in sorted(pairs)]
    words += [f"{'separate surfaces' if names[1:] else 'a surface'} for {listed}"] * bool(names)
    return " and ".join(words)


def _pairs(layout: Layout) -> set[int]:
    return {axis for axis in _PAIRS if any({axis, PITCH} <= axes for axes in layout)}
