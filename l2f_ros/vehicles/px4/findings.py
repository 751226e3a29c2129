"""The checks of `l2f check` that need no autopilot."""

from __future__ import annotations

import math
import os
import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.signals import GRAVITY
from l2f_ros.vehicles.px4.sensing import SEA_LEVEL_DENSITY

MIN_FREE_BYTES = 10**9
_GYRATION = (0.02, 0.6)  # radius over span; real aircraft lie near 0.1 to 0.3
_AREA = (0.5, 1.5)  # over span times chord
_MAX_LIFT = 2.0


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
    """Warn of values that are possible, but more likely to be in the wrong unit."""
    inertia = aircraft.inertia
    radii = [
        math.sqrt(moment / aircraft.mass) / aircraft.span
        for moment in (inertia.xx, inertia.yy, inertia.zz)
    ]
    yield judge(
        "inertia",
        _GYRATION[0] <= min(radii) and max(radii) <= _GYRATION[1],
        "radii of gyration are {:.2f}, {:.2f} and {:.2f} of the span".format(*radii),
        "0.1 to 0.3 is usual. Give inertia in kg m^2, mass in kg and span in m.",
        vital=False,
    )
    fill = aircraft.wing_area / (aircraft.span * aircraft.chord)
    yield judge(
        "wing",
        _AREA[0] <= fill <= _AREA[1],
        f"the area is {fill:.2f} of span times chord",
        "It should be near 1. Give the area in m^2, and span and chord in m.",
        vital=False,
    )
    if aircraft.airspeed is not None:
        pressure = 0.5 * SEA_LEVEL_DENSITY * aircraft.airspeed.min**2
        lift = aircraft.mass * GRAVITY / (pressure * aircraft.wing_area)
        yield judge(
            "airspeed.min",
            lift <= _MAX_LIFT,
            f"level flight there needs a lift coefficient of {lift:.2f}",
            "The wing will have stalled. Raise airspeed.min, or correct mass and wing_area.",
            vital=False,
        )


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
