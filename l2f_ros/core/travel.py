"""What the surfaces' travel in an aircraft file means for the angles in a log."""

from __future__ import annotations

import numpy as np

from l2f_ros.core.aircraft import Effector
from l2f_ros.core.parameters import FieldError
from l2f_ros.core.signals import Array

LOGGED = "log"
"""Where angles are from, if no autopilot's outputs (`px4` or `ardupilot`) were scaled to them."""

_SAME = 0.02  # relative: travels are written to a few digits


def angle_scale(old: Effector, new: Effector, angles_from: str | None) -> float:
    """What a flight's angles are multiplied by, when its aircraft file is corrected to `new`.

    An autopilot knows no angles, so its outputs were scaled by the file's travel. Raises a
    FieldError if no one factor mends that, or if it is not known where the angles are from.
    """
    if angles_from == LOGGED:
        return 1.0
    shares = np.array([[each.roll, each.pitch, each.yaw] for each in (old, new)])
    sign = -1.0 if shares[0] @ shares[1] < 0 else 1.0
    by_servo = angles_from != "ardupilot"
    before, after = (_throws(each, by_servo) for each in (old, new))
    after = after if sign > 0 else after[::-1]
    scale = float(after.sum() / before.sum())
    rewired = by_servo and old.px4 and new.px4 and _wiring(old, sign) != _wiring(new, 1.0)
    if rewired or not np.allclose(sign * shares[0], shares[1]):
        raise FieldError(new.name, "is mixed or wired in another way")
    if not np.allclose(scale * before, after, rtol=_SAME):
        raise FieldError(new.name, "has its travel changed more on one side than on the other")
    if angles_from is None and not np.allclose([sign * scale, new.reach / old.reach], 1.0, _SAME):
        cause = "has another travel or sign, and it is not recorded whether its angles were "
        raise FieldError(new.name, cause + "measured or worked out from the travel")
    return 1.0 if angles_from is None else sign * scale


def _throws(effector: Effector, by_servo: bool) -> Array:
    """The deflections at a servo's two ends, without their signs."""
    if by_servo and effector.px4:
        return np.full(2, np.mean([servo.travel for servo in effector.px4]))
    return np.array([-effector.min, effector.max])


def _wiring(effector: Effector, sign: float) -> set[tuple[int, float, float]]:
    return {(servo.channel, sign * servo.sign, servo.trim) for servo in effector.px4}
