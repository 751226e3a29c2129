"""The slow motion of a flight: ten samples a second, of what its performance depends on."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.signals import FRAME_TIME, GRAVITY, Array, Channel
from l2f_ros.logs.resample import runs

if TYPE_CHECKING:
    from l2f_ros.logs.flight_data import FlightLog, Segment

_FRAMES = 5
SAMPLE_TIME = _FRAMES * FRAME_TIME
BLOCK = 10
"""So many samples are averaged into one observation."""

_SAME_FLAP = 0.1  # of its travel
# Where an autopilot's outputs are not heard, its throttle is as unknown as its surfaces.
_NEEDED = int(Channel.AIRSPEED | Channel.ATTITUDE | Channel.VELOCITY | Channel.SURFACES)


class Samples(NamedTuple):
    """An unbroken stretch, with the samples along the last axis. Forces are over the weight."""

    airspeed: Array
    density: Array
    throttle: Array
    climb: Array  # of the energy height h + V^2 / 2g, m/s
    incidence: Array  # of the path over the ground: the angle of attack, but for the gusts
    bank: Array
    pull: Array  # the share of the pitch control's nose-up travel that is used
    sideways: Array  # the horizontal force across the heading
    forward: Array  # (2, N): by the accelerometers, and by the change of ground velocity
    normal: Array  # (2, N): the same, upwards


def stretches(log: FlightLog, aircraft: Aircraft) -> Iterator[Samples]:
    """The parts of a log with sound sensors, a known throttle, and the flaps as they mostly are."""
    flaps = [
        (log.effectors.index(effector.name), _SAME_FLAP * 2 * effector.reach)
        for effector in aircraft.effectors
        if not effector.steers and effector.has_travel and effector.name in log.effectors
    ]
    usual = np.median(np.concatenate([part.surfaces for part in log.segments]), axis=0)
    pulling = _pulling(log.effectors, aircraft)
    for part in log.segments:
        if part.velocity is None or (aircraft.powered and part.throttle is None):
            continue
        sound = (part.faulty & _NEEDED == 0) & np.isfinite(part.velocity).all(axis=1)
        for index, tolerance in flaps:
            sound &= np.abs(part.surfaces[:, index] - usual[index]) < tolerance
        for start, end in runs(sound):
            if (count := (end - start) // _FRAMES) >= BLOCK:
                frames = slice(start, start + count * _FRAMES)
                yield _samples(part, part.velocity, pulling, frames, powered=aircraft.powered)


def _pulling(names: Sequence[str], aircraft: Aircraft) -> Array:
    """The weights on the surfaces that give `Samples.pull`. They are zero with no known travel."""
    stops = {
        each.name: each.max if each.pitch > 0 else each.min
        for each in aircraft.effectors
        if each.pitch and each.has_travel
    }
    return np.array([1 / (stops[n] * len(stops)) if stops.get(n) else 0.0 for n in names])


def _samples(
    part: Segment, velocity: Array, pulling: Array, frames: slice, *, powered: bool
) -> Samples:
    def mean(values: Array) -> Array:
        return np.asarray(values.reshape(-1, _FRAMES, *values.shape[1:]).mean(axis=1))

    attitude, airspeed = part.attitude[frames], mean(part.airspeed[frames])
    axes = mean(Rotation.from_euler("ZYX", attitude[:, ::-1]).as_matrix())
    velocity, yaw = mean(velocity[frames]), attitude[_FRAMES // 2 :: _FRAMES, 2]
    force = np.gradient(velocity, SAMPLE_TIME, axis=0) / GRAVITY - (0, 0, 1)
    body = np.array([mean(part.acceleration[frames]) / GRAVITY, (force[:, None] @ axes)[:, 0]])
    throttle = mean(part.throttle[frames]) if powered and part.throttle is not None else 0 * yaw
    slope = np.arcsin(np.clip(-velocity[:, 2] / airspeed, -1, 1))
    return Samples(
        airspeed,
        mean(part.density[frames]),
        throttle.clip(0, 1),
        np.gradient(airspeed**2 / (2 * GRAVITY), SAMPLE_TIME) - velocity[:, 2],
        mean(attitude[:, 1]) - slope,
        mean(np.abs(attitude[:, 0])),
        mean(part.surfaces[frames]) @ pulling,
        force[:, 1] * np.cos(yaw) - force[:, 0] * np.sin(yaw),
        body[:, :, 0],
        -body[:, :, 2],
    )


def spread(residuals: Array) -> float:
    """The standard deviation about zero, had there been no outliers."""
    return 1.4826 * float(np.median(np.abs(residuals))) + 1e-9
