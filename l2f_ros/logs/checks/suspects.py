"""The ways in which a log's channels go wrong, as fixes to try."""

from __future__ import annotations

import itertools
import math
from collections.abc import Collection, Iterator
from functools import cache

from l2f_ros.logs.channels import ACCELERATIONS, ATTITUDE, KINDS, RATES, VELOCITY
from l2f_ros.logs.checks.excerpts import Fix, Fixes
from l2f_ros.logs.units import EXAMPLES, to_si

GROUPS = (RATES, ACCELERATIONS, ATTITUDE, VELOCITY, ("alpha", "beta"))
IMU = (*RATES, *ACCELERATIONS)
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


@cache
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


def nearest_gain(name: str, gain: float) -> float:
    """A gain to three digits, or the change of sign or of units that it nearly is."""
    near = min((1.0, *unit_ratios(name)), key=lambda ratio: abs(math.log(ratio / abs(gain))))
    close = abs(math.log(near / abs(gain))) < (0.25 if near == 1 else 0.15)
    return math.copysign(near, gain) if close else float(f"{gain:.3g}")


def other_axes(suspects: Collection[str], present: Collection[str]) -> Iterator[Fixes]:
    """Sensors that are mounted, wired or counted the other way round."""
    for names in _REVERSED_TOGETHER:
        if set(names) & set(suspects):
            yield {name: Fix(name, -1.0) for name in names if name in present}
    for groups in (*((group,) for group in GROUPS), (RATES, ACCELERATIONS)):
        wrong = [index for index, name in enumerate(groups[0]) if name in suspects]
        for first, second in itertools.combinations(wrong, 2):
            for order in ((first, second), (second, first)):
                for signs in itertools.product((1.0, -1.0), repeat=2):
                    yield {
                        group[place]: Fix(group[index], sign)
                        for group in groups
                        for place, index, sign in zip((first, second), order, signs, strict=True)
                        if group[place] in present and (index, sign) != (place, 1.0)
                    }
        if len(wrong) == 3:
            for shift in (1, 2):
                yield {g[n]: Fix(g[n - shift]) for g in groups for n in wrong if g[n] in present}
    if not {"pitch", "yaw"} & set(suspects):
        return
    # With these, the axes of ROS become forward-right-down.
    attitude = {"pitch": Fix("pitch", -1.0), "yaw": Fix("yaw", -1.0, math.pi / 2)}
    body = {name: Fix(name, -1.0) for name in ("q", "r", "ay", "az")}
    for fixes in (attitude, attitude | body, {"yaw": attitude["yaw"]}):
        yield {name: fix for name, fix in fixes.items() if name in present}
    for angle in (-math.pi / 2, math.pi / 2, math.pi):
        yield {"yaw": Fix("yaw", 1.0, angle)}
