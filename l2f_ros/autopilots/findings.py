"""The findings of `l2f check`, and the checks that are the same for every autopilot."""

from __future__ import annotations

import math
import os
import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from l2f_ros.core.aircraft import Aircraft, Effector
from l2f_ros.core.frames import body_to_ned
from l2f_ros.core.proportions import proportions
from l2f_ros.core.signals import GRAVITY, Array, State, Vector3
from l2f_ros.guidance.course import Course
from l2f_ros.scenario import Scenario

MIN_FREE_BYTES = 10**9
FARTHEST_WAYPOINT = 2000.0  # m to any point of the course
_MAX_TILT_ERROR = math.radians(10)

NO_PITOT = "The airspeed will be estimated from the wind. Fly a full circle before you engage."
HOLD_TIME = 3.0  # s: the longest that PX4 holds an actuator test
_EFFECTS = (("roll left", "roll right"), ("nose down", "nose up"), ("nose left", "nose right"))


@dataclass(frozen=True)
class Finding:
    """One line of the check. `advice` says what to do about a warning or a failure."""

    subject: str
    level: Literal["ok", "look", "warn", "FAIL"]
    seen: str
    advice: str = ""


def judge(subject: str, good: bool, seen: str, advice: str, *, vital: bool = True) -> Finding:
    """A pass, or else a failure or, unless it is `vital`, a warning."""
    if good:
        return Finding(subject, "ok", seen)
    return Finding(subject, "FAIL" if vital else "warn", seen, advice)


def check_proportions(aircraft: Aircraft) -> Iterator[Finding]:
    """Values that are likely to be in the wrong unit."""
    for each in proportions(aircraft):
        yield judge(each.field, each.is_usual, each.seen, each.advice, vital=not each.is_possible)


def check_disk(folder: Path) -> Finding:
    """Whether a bag can be recorded in `folder`, which need not exist yet."""
    folder = folder.absolute()
    existing = next(path for path in (folder, *folder.parents) if path.exists())
    if not (existing.is_dir() and os.access(existing, os.W_OK)):
        advice = "Choose another folder with --out, and give the launch file the same as out:=."
        return Finding("disk", "FAIL", f"{existing} is not a folder that can be written", advice)
    free = shutil.disk_usage(existing).free
    return judge(
        "disk",
        free >= MIN_FREE_BYTES,
        f"{free / 1e9:.1f} GB free in {existing}",
        f"Free at least {MIN_FREE_BYTES / 1e9:.0f} GB for the bag, or record elsewhere.",
    )


def check_place(scenario: Scenario, state: State, advice: str) -> Iterator[Finding]:
    """Whether there is a position, or else the `advice`, and whether the course is near it."""
    located = math.isfinite(sum(state.position + state.velocity + state.attitude))
    seen = "north {:.0f} m, east {:.0f} m, down {:.0f} m".format(*state.position)
    yield judge("position", located, seen if located else "none", advice)
    if located:
        points = Course(scenario.aircraft, scenario.guidance).points()
        distance = float(np.linalg.norm(points - state.position[:2], axis=1).max())
        yield judge(
            "course",
            distance <= FARTHEST_WAYPOINT,
            f"its farthest point is {distance:.0f} m away",
            "Check that the waypoints are for this field, with latitude first.",
            vital=False,
        )


def check_at_rest(attitude: Vector3, mean_force: Array) -> Finding:
    """At rest the accelerometers must read 1 g, upward by the autopilot's own attitude."""
    size = float(np.linalg.norm(mean_force))
    upward = -float((body_to_ned(attitude) @ mean_force)[2])
    return judge(
        "units and axes",
        abs(size - GRAVITY) < 0.5 and upward > size * math.cos(_MAX_TILT_ERROR),
        f"the accelerometers read {size:.2f} m/s^2, of which {upward:.2f} is upward",
        "At rest both should be 9.81. Keep the aircraft still; calibrate the sensors.",
    )


def check_flap(effector: Effector, servos: str, remedy: str) -> Finding:
    """For an effector that steers no axis: whether any `servos` tell its position."""
    seen = f"is read from {servos}" if servos else "is taken to stand at zero"
    advice = f"No servo tells its position. {remedy}"
    return judge(effector.name, bool(servos), f"{seen}, and never moved", advice, vital=False)


def expected_effect(effector: Effector, deflection: float) -> str:
    """What the aircraft file says that this deflection does in flight."""
    shares = (effector.roll, effector.pitch, effector.yaw)
    effects = [
        words[share * deflection > 0]
        for share, words in zip(shares, _EFFECTS, strict=True)
        if share
    ]
    return " and ".join(effects) or "no roll, pitch or yaw"
