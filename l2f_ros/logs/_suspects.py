"""The ways in which a log's channels go wrong, as fixes to try."""

from __future__ import annotations

import itertools
import math
from collections.abc import Collection, Iterator

from l2f_ros.logs._excerpts import Fix, Fixes
from l2f_ros.logs.channels import ACCELERATIONS, ATTITUDE, KINDS, RATES, VELOCITY
from l2f_ros.logs.units import EXAMPLES, to_si

GROUPS = (RATES, ACCELERATIONS, ATTITUDE, VELOCITY, ("alpha", "beta"))
IMU = (*RATES, *ACCELERATIONS)
_GAINS = (0.001, 0.01, 0.1, 0.4, 0.65, 1.5, 2.5, 10.0, 100.0, 1000.0)  # where a search starts
_REVERSED_TOGETHER = (
    ("p", "roll"),
    ("q", "pitch"),
    ("r", "yaw"),
    ("r", "yaw", "beta"),
    ("pitch", "yaw"),
    ("q", "r", "pitch", "yaw"),
    ("q", "r", "ay", "az", "pitch", "yaw"),  # forward-left-up
    ("q", "r", "ay", "az", "pitch", "yaw", "v_east", "v_down"),
)


def unit_ratios(name: str) -> dict[float, str]:
    """Each factor that mends a channel whose unit was mistaken, with the two units."""
    kind = KINDS.get(name, "angle")
    sizes = {unit: to_si(unit, kind) or 1.0 for unit in EXAMPLES[kind]}
    return {
        sizes[real] / sizes[stated]: f"{real}, not {stated}"
        for real, stated in itertools.permutations(sizes, 2)
    }


def sets_with(suspects: Collection[str], present: Collection[str]) -> list[tuple[str, ...]]:
    """Each suspect alone, and with the channels that come from the same sensor."""
    groups = [tuple(name for name in group if name in present) for group in GROUPS]
    shared = [group for group in groups if len(group) > 1 and set(group) & set(suspects)]
    return [*((name,) for name in suspects), *shared]


def gains(names: tuple[str, ...], gross: bool) -> Iterator[Fixes]:
    """Other units and gains. Unless the misfit is `gross`, only those near one."""
    factors = [*unit_ratios(names[0]), *_GAINS]
    if gross:
        factors += [-factor for factor in (1.0, *unit_ratios(names[0]))]
    for factor in factors:
        if gross or 0.3 < factor < 3.3:
            yield {name: Fix(name, factor) for name in names}


def other_axes(suspects: Collection[str], present: Collection[str]) -> Iterator[Fixes]:
    """Sensors that are mounted, wired or counted the other way round."""
    for names in _REVERSED_TOGETHER:
        yield {name: Fix(name, -1.0) for name in names if name in present}
    for groups in (*((group,) for group in GROUPS), (RATES, ACCELERATIONS)):
        if not any(name in suspects for group in groups for name in group):
            continue
        size = len(groups[0])
        for order in itertools.permutations(range(size)):
            for signs in itertools.product((1.0, -1.0), repeat=size):
                yield {
                    name: Fix(group[index], sign)
                    for group in groups
                    for name, index, sign in zip(group, order, signs, strict=True)
                    if name in present and (group[index], sign) != (name, 1.0)
                }
    # East-north-up and forward-left-up, as ROS has them.
    world = {"v_north": Fix("v_east"), "v_east": Fix("v_north"), "v_down": Fix("v_down", -1.0)}
    attitude = {"pitch": Fix("pitch", -1.0), "yaw": Fix("yaw", -1.0, math.pi / 2)}
    body = {name: Fix(name, -1.0) for name in ("q", "r", "ay", "az")}
    for fixes in (attitude, attitude | body, attitude | world, attitude | body | world):
        yield {name: fix for name, fix in fixes.items() if name in present}
    yield {"yaw": attitude["yaw"]}
    for angle in (-math.pi / 2, math.pi / 2, math.pi):
        yield {"yaw": Fix("yaw", 1.0, angle)}
