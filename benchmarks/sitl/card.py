"""The flight that judges a set of gains: loiter, stick steps, and a dash at the top speed."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from benchmarks.sitl.ground import NotFlownError
from benchmarks.sitl.station import Station, Sticks
from l2f_ros.core.signals import Array
from l2f_ros.simulator.sitl.plant import CrashError

OSCILLATION = 15.0  # deg/s RMS
_UPSET = math.radians(80)

# Times from when the aircraft is on its circle.
LOITER = 0, 20
STEPS = LOITER[1] + 5, LOITER[1] + 25
DOUBLET = STEPS[1] + 10
FAST = DOUBLET + 4, DOUBLET + 12

_STEPS = ((25, 0), (0, 0), (-25, 0), (0, 0), (0, 8), (0, -8), (20, 5), (0, 0))  # roll and pitch
_DIVE = -5.0


def judge(station: Station, gains: Mapping[str, float]) -> dict[str, Any]:
    """Errors are of roll and pitch, and rates of all three axes. With `lost`, there are none."""
    try:
        with station.flying(gains, keep_log=True):
            _fly(station)
            loaded = station.read(gains)
            station.fly_to(station.plant.flown + 3)  # for the log to be written
    except CrashError as error:
        return {"lost": str(error)}
    if wrong := [
        n for n in gains if not math.isclose(loaded.get(n, math.nan), gains[n], rel_tol=1e-4)
    ]:
        raise NotFlownError(f"the autopilot did not take {', '.join(wrong)}")
    errors = station.attitude_errors(station.folder / station.log_name)
    motion = np.array(station.motion)
    errors[:, 0] -= station.plant.time - station.plant.flown + station.settled
    motion[:, 0] -= station.settled
    return measure(errors, motion)


def measure(errors: Array, motion: Array) -> dict[str, Any]:
    """From `Station.attitude_errors` and `Station.motion`, with the card's times."""
    if np.abs(motion[:, 2:4]).max() > _UPSET:
        return {"lost": f"it passed {math.degrees(_UPSET):.0f} degrees of bank or pitch"}
    result: dict[str, Any] = {"top_speed": _within(motion, FAST)[:, 0].mean()}
    for name, span in (("loiter", LOITER), ("steps", STEPS)):
        result[name] = np.sqrt(np.mean(_within(errors, span) ** 2, axis=0))
    for name, span in (("loiter_rates", LOITER), ("fast_rates", FAST)):
        result[name] = np.degrees(_within(motion, span)[:, 3:6].std(axis=0))
    return result


def _within(rows: Array, span: tuple[float, float]) -> Array:
    return rows[(rows[:, 0] >= span[0]) & (rows[:, 0] < span[1]), 1:]


def _fly(station: Station) -> None:
    trim, start = station.plant.trim_throttle, station.settled
    station.fly_to(start + LOITER[1])
    station.sticks = Sticks(throttle=trim)
    station.take_sticks()
    station.fly_to(start + STEPS[0])
    for end, (roll, pitch) in zip(np.linspace(*STEPS, len(_STEPS) + 1)[1:], _STEPS, strict=True):
        station.sticks = Sticks(roll, pitch, trim)
        station.fly_to(start + end)
    top = station.plant.scenario.aircraft.speeds.max
    while (flown := station.plant.flown - start) < FAST[1]:
        side = {0: 1, 1: -1}.get(math.floor(2 * (flown - DOUBLET)), 0)
        throttle = min(max(0.9 + 0.2 * (top - station.sample.true_airspeed), 0), 1)
        station.sticks = Sticks(10 * side, _DIVE + 3 * side, throttle)
        station.tick()
    station.sticks = Sticks(throttle=trim)
