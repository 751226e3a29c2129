"""Attitude that was logged as a quaternion."""

from __future__ import annotations

import numpy as np
from scipy.spatial.transform import Rotation

from l2f_ros.core.errors import InputError
from l2f_ros.core.signals import Array
from l2f_ros.logs.channels import ATTITUDE, KINDS, RATES, RawLog, Series

_SETS = (("qw", "qx", "qy", "qz"), ("q0", "q1", "q2", "q3"), ("q1", "q2", "q3", "q4"))
# How else four columns hold a rotation: their order as x, y, z, w, and the sign of w.
_CONVENTIONS = {
    "": ([1, 2, 3, 0], 1),
    "its scalar part last": ([0, 1, 2, 3], 1),
    "the rotation from the earth to the body": ([1, 2, 3, 0], -1),
    "its scalar part last, and the rotation from the earth to the body": ([0, 1, 2, 3], -1),
}


def euler_angles(rotations: Rotation) -> Array:
    """Roll, pitch and yaw, shape (n, 3)."""
    x, y, z, w = rotations.as_quat().T
    roll = np.arctan2(2 * (w * x + y * z), 1 - 2 * (x * x + y * y))
    pitch = np.arcsin(np.clip(2 * (w * y - z * x), -1, 1))
    return np.column_stack([roll, pitch, np.arctan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z))])


def convert_quaternion(log: RawLog) -> None:
    """Replace a quaternion by Euler angles, where the log has none of its own.

    The scalar part is taken to come first, unless the gyros clearly say otherwise.
    """
    names = next((names for names in _SETS if log.has(*names)), ())
    parts = [log.channels[name] for name in names]
    for name in [name for name in log.channels if KINDS[name] == "number"]:
        del log.channels[name]
    if not parts or log.has(*ATTITUDE):
        return
    time = parts[0].time
    values = np.column_stack([s.values if len(s.time) == len(time) else s.at(time) for s in parts])
    length = np.linalg.norm(values, axis=1)
    usual = float(np.median(length))
    sound = np.abs(length - usual) < 0.05 * usual
    if not usual:
        return
    if sound.mean() < 0.5 or sound.sum() < 2:
        raise InputError(log.path, ", ".join(names), "are no quaternion: their length varies")
    time, values = time[sound], values[sound]
    rotations = {
        how: Rotation.from_quat(values[:, order] * [1, 1, 1, sign])
        for how, (order, sign) in _CONVENTIONS.items()
    }
    best = ""
    if log.has(*RATES):
        misfits = {how: _misfit(log, time, turns) for how, turns in rotations.items()}
        best = min(misfits, key=lambda how: misfits[how] * (3 if how else 1))
    if best:
        log.notes.append(f"By the gyros, the quaternion holds {best}.")
    for name, angle in zip(ATTITUDE, euler_angles(rotations[best]).T, strict=True):
        log.channels.setdefault(name, Series(time, angle))


def _misfit(log: RawLog, time: Array, rotations: Rotation) -> float:
    """The usual angle between the turn that the gyros measure and that of the attitude."""
    starts = np.unique(np.linspace(0, len(time) - 2, 2000).astype(int))
    ends = np.clip(np.searchsorted(time, time[starts] + 0.1), starts + 1, len(time) - 1)
    turned = (rotations[starts].inv() * rotations[ends]).as_rotvec()
    middle, span = (time[starts] + time[ends]) / 2, time[ends] - time[starts]
    measured = np.column_stack([log.channels[name].at(middle) * span for name in RATES])
    return float(np.quantile(np.linalg.norm(turned - measured, axis=1), 0.75))
