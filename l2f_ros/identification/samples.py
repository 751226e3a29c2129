"""Flight logs as the blocks of samples that the modeling takes in flight."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from l2f_ros.aircraft import Aircraft, Effector
from l2f_ros.errors import InputError
from l2f_ros.modeling.screening import UNUSABLE
from l2f_ros.parameters import validate
from l2f_ros.signals import FRAMES_PER_MODEL, Array

if TYPE_CHECKING:
    from l2f_ros.logs.flight_log import FlightLog, Segment

Block = tuple[NDArray[np.int64], Array]

_USUAL_SHARES: dict[str, dict[str, float]] = {
    "aileron": {"roll": -1},
    "elevator": {"pitch": -1},
    "rudder": {"yaw": -1},
}


def with_effectors(aircraft: Aircraft, logs: Sequence[FlightLog]) -> Aircraft:
    """The aircraft with the effectors of the logs, if its file lists none."""
    names = tuple(logs[0].effectors)
    for log in logs[1:]:
        if set(log.effectors) != set(names):
            cause = f"has {_listed(log.effectors)}, but {logs[0].path} has {_listed(names)}"
            raise InputError(log.path, "surfaces", cause)
    if aircraft.effectors:
        return aircraft
    travel = {"min": -1.6, "max": 1.6}
    effectors = [
        validate(Effector, {"name": name} | travel | _USUAL_SHARES.get(name, {}), logs[0].path)
        for name in names
    ]
    return aircraft.model_copy(update={"effectors": tuple(effectors)})


def _listed(names: Sequence[str]) -> str:
    return ", ".join(names) or "none"


def blocks(
    log: FlightLog, segment: Segment, aircraft: Aircraft, missing: Collection[str]
) -> Iterator[Block]:
    """A segment's usable samples with their frames. The `missing` variables are held at zero."""
    named = dict(zip(log.effectors, segment.surfaces.T, strict=True))
    named |= {"alpha": segment.alpha, "beta": segment.beta}
    if segment.throttle is not None:
        named["throttle"] = segment.throttle
    columns = [
        np.zeros(len(segment.time)) if name in missing or name not in named else named[name]
        for name in ("throttle", "alpha", "beta", *aircraft.effector_names)
    ]
    motion = segment.rates, segment.acceleration, segment.attitude[:, :2]
    samples = np.column_stack([*motion, segment.airspeed, segment.density, *columns])
    usable = segment.faulty & UNUSABLE == 0
    for start in range(0, len(samples), FRAMES_PER_MODEL):
        frames = start + np.flatnonzero(usable[start : start + FRAMES_PER_MODEL])
        if len(frames):
            yield frames, samples[frames]
