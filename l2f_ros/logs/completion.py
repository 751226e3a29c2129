"""The motion that a log lacks, worked out from the motion that it has.

A whole log is at hand, so these are smoothers: they look ahead as well as back, and add no lag.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d
from scipy.spatial.transform import Rotation, Slerp

from l2f_ros.core.signals import FRAME_TIME, GRAVITY, Array, Channel
from l2f_ros.logs.channels import (
    ACCELERATIONS,
    ATTITUDE,
    POSITION,
    RATES,
    SPEEDS,
    VELOCITY,
    RawLog,
    Series,
)
from l2f_ros.logs.quaternion import euler_angles
from l2f_ros.logs.resample import Sampled
from l2f_ros.logs.sampler import Readings

_LEVELLING = 4.0  # s over which gravity and the track are averaged to hold the gyros' drift
_KNOTS = 10  # frames between the points at which the drift is found
_DOWN = np.array([0.0, 0.0, 1.0])


def differentiate(log: RawLog) -> int:
    """Velocity from position and rates from attitude, as motion capture needs.

    Returns the Channel mask of what was added.
    """
    added = 0
    if log.has(*POSITION) and not log.has(*VELOCITY):
        for name, place in zip(VELOCITY, POSITION, strict=True):
            time, values = Sampled(log.channels[place], 0.0).series
            if len(time) > 2:
                log.channels[name] = Series(
                    (time[1:] + time[:-1]) / 2, np.diff(values) / np.diff(time)
                )
        log.notes.append("The ground velocity is the change of position.")
    for name in POSITION:
        log.channels.pop(name, None)
    if log.has(*ATTITUDE) and not log.channels.keys() & set(RATES):
        angles = [Series(s.time, np.unwrap(s.values)) for s in map(log.channels.get, ATTITUDE) if s]
        time = Sampled(angles[0], 0.0).series.time
        if len(time) > 2:
            turns = _rotations(np.column_stack([angle.at(time) for angle in angles]))
            rates = (turns[:-1].inv() * turns[1:]).as_rotvec() / np.diff(time)[:, None]
            for name, rate in zip(RATES, rates.T, strict=True):
                log.channels[name] = Series((time[1:] + time[:-1]) / 2, rate)
            log.notes.append("The log has no gyros: the rates are the change of attitude.")
            added |= Channel.RATES
    return added


def complete(log: RawLog, stretches: list[Readings]) -> int:
    """Fill in the attitude and the accelerometers. Returns the Channel mask of what was."""
    forces = bool(log.channels.keys() & set(ACCELERATIONS))
    added = 0
    for readings in stretches:
        values = readings.values
        if not log.has(*ATTITUDE):
            added |= Channel.ATTITUDE
            values[:, 3:6] = _attitude(log, values, forces)
        if not forces:
            added |= Channel.ACCELERATION
            values[:, 9:12] = _specific_force(log, values)
            if log.has(*ATTITUDE, *VELOCITY):
                _fill_flow_angles(values, _wind(values) * any(map(log.has, SPEEDS)))
    if added & Channel.ATTITUDE:
        lacking = ", ".join(name for name in ATTITUDE if not log.has(name))
        log.notes.append(f"Worked out from the gyros and the other sensors: {lacking}.")
    if added & Channel.ACCELERATION:
        log.notes.append("The log has no accelerometers, so it gives the moments but no forces.")
    return added


def _rotations(attitude: Array) -> Rotation:
    return Rotation.from_euler("ZYX", attitude[:, ::-1])


def _bridged(columns: Array, absent: float = 0.0) -> Array:
    """With straight lines across gaps."""
    index, result = np.arange(len(columns)), np.full(columns.shape, absent)
    for source, target in zip(columns.T, result.T, strict=True):
        if (known := np.isfinite(source)).any():
            target[:] = np.interp(index, index[known], source[known])
    return result


def _air_velocity(values: Array) -> Array:
    """In body axes. Without a vane its angle is zero; without a pitot, the ground speed serves."""
    ground = np.linalg.norm(values[:, :3], axis=1)
    speed = values[:, 12] if np.isfinite(values[:, 12]).any() else ground
    speed, alpha, beta = _bridged(np.column_stack([speed, values[:, 14:16]])).T
    direction = [np.cos(alpha) * np.cos(beta), np.sin(beta), np.sin(alpha) * np.cos(beta)]
    return np.asarray((speed * direction).T)


def _wind(values: Array) -> Array:
    """The steady wind that best gives the airspeed. It is zero in a direction never flown in."""
    ground, speed = values[:, :3], values[:, 12]
    known = np.isfinite(speed + ground.sum(axis=1))
    wind = np.zeros(3)
    for _ in range(6 if known.any() else 0):
        air = ground[known] - wind
        size = np.maximum(np.linalg.norm(air, axis=1), 1.0)
        slopes = air[:, :2] / size[:, None]
        pull = slopes.T @ (size - speed[known]) / len(size) - 0.01 * wind[:2]
        wind[:2] += np.linalg.solve(slopes.T @ slopes / len(size) + 0.01 * np.eye(2), pull)
    return wind


def _specific_force(log: RawLog, values: Array) -> Array:
    """f = dv/dt + omega x v - g, from the vanes if there are any, or else the ground velocity."""
    attitude = _rotations(
        _bridged(np.column_stack([_unwrapped(angle) for angle in values[:, 3:6].T]))
    )
    if log.has(*VELOCITY) and not log.has("alpha", "beta"):
        velocity = _bridged(values[:, :3])
    else:
        velocity = attitude.apply(_air_velocity(values))
    change = np.gradient(
        gaussian_filter1d(velocity, 1.5, axis=0, mode="nearest"), FRAME_TIME, axis=0
    )
    return np.asarray(attitude.inv().apply(change - GRAVITY * _DOWN))


def _fill_flow_angles(values: Array, wind: Array) -> None:
    """Those of the motion through a steady wind: with no forces, nothing tells of the gusts."""
    known = np.flatnonzero(np.isfinite(values[:, :6]).all(axis=1))
    if len(known):
        u, v, w = _rotations(values[known, 3:6]).inv().apply(values[known, :3] - wind).T
        angles = np.column_stack([np.arctan2(w, u), np.arctan2(v, np.hypot(u, w))])
        vanes = values[known, 14:16]
        values[known, 14:16] = np.where(np.isnan(vanes), angles, vanes)


def _unwrapped(angle: Array) -> Array:
    result = angle.copy()
    known = np.isfinite(angle)
    result[known] = np.unwrap(angle[known])
    return result


def _attitude(log: RawLog, values: Array, forces: bool) -> Array:
    """Roll, pitch and yaw: the gyros' turning, with its drift taken out."""
    rates = _bridged(values[:, 6:9])
    knots = np.unique(np.append(np.arange(0, len(values), _KNOTS), len(values) - 1))
    bias = np.zeros(3)
    for _ in range(2):  # the second time, without the bias that the first has shown
        turned = _accumulated(((rates[1:] + rates[:-1]) / 2 - bias) * FRAME_TIME)
        drift = _levelling(log, values, turned, forces, knots)
        steps = (drift[:-1].inv() * drift[1:]).as_rotvec() / (np.diff(knots)[:, None] * FRAME_TIME)
        bias -= turned[knots[:-1]].inv().apply(steps).mean(axis=0)
    angles = euler_angles(Slerp(knots, drift)(np.arange(len(values))) * turned)
    for index, name in enumerate(ATTITUDE):
        if log.has(name):
            angles[:, index] = values[:, 3 + index]
    return angles


def _accumulated(turns: Array) -> Rotation:
    """No turn, and then the running product of these, in log n passes over the array."""
    steps = np.vstack([np.zeros(3), turns])
    quaternions, span = Rotation.from_rotvec(steps).as_quat(), 1
    while span < len(steps):
        first, second = Rotation(quaternions[:-span]), Rotation(quaternions[span:])
        quaternions[span:] = (first * second).as_quat()
        span *= 2
    return Rotation(quaternions)


def _levelling(
    log: RawLog, values: Array, turned: Rotation, forces: bool, knots: NDArray[np.intp]
) -> Rotation:
    """At each knot, the rotation from the frame in which the gyros began to north-east-down."""

    def mean(columns: Array) -> Array:
        blocks = np.add.reduceat(columns, knots)
        return np.asarray(
            gaussian_filter1d(blocks, _LEVELLING / (_KNOTS * FRAME_TIME), axis=0, mode="constant")
        )

    air = turned.apply(_air_velocity(values))
    if log.has("pitch") and (log.has("roll") or not log.has("p")):
        tilt = _bridged(np.column_stack([_unwrapped(values[:, 3]), values[:, 4], 0 * air[:, 0]]))
        down = turned.apply(_rotations(tilt).inv().apply(_DOWN))
    else:
        # With no accelerometers, the lift is taken to be along the body's z axis.
        turning = np.cross(_bridged(values[:, 6:9]), _air_velocity(values))[:, 2:]
        force = _bridged(values[:, 9:12]) if forces else (turning - GRAVITY) * _DOWN
        down = np.gradient(air, FRAME_TIME, axis=0) - turned.apply(force)
    down = mean(down) + 1e-9 * _DOWN
    down /= np.linalg.norm(down, axis=1, keepdims=True)
    # Each knot's frame is the last one, turned by the least that brings it level.
    turns = np.cross(down[1:], down[:-1])
    first = Rotation.align_vectors([_DOWN], down[:1])[0]
    level = first * _accumulated(turns)
    level = Rotation.from_rotvec(np.cross(level.apply(down), _DOWN)) * level
    if not log.has(*VELOCITY):
        return level
    north, east, _ = (_bridged(values[:, :3]) - _wind(values)).T
    x, y, _ = Slerp(knots, level)(np.arange(len(values))).apply(air).T
    sine, cosine = mean(np.column_stack([east * x - north * y, north * x + east * y])).T
    return Rotation.from_rotvec(np.outer(np.arctan2(sine, cosine), _DOWN)) * level
