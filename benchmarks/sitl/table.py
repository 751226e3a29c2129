"""The results as Markdown, and whether they meet the targets."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from benchmarks.sitl.card import OSCILLATION
from benchmarks.sitl.stages import Case

_LONGEST_INPUTS = 45.0  # s, on ArduPlane
_GAINS = ("defaults", "autotuned", "tuned")
_COLUMNS = (
    *("Autopilot", "Airframe", "Seed", "Inputs, s", "Autotune, s"),
    *("Defaults", "Autotune", "`l2f tune`", "Rates, °/s", "Missed"),
)


def error(result: dict[str, Any], part: str) -> float:
    """The RMS of roll and pitch together, in degrees."""
    return math.inf if "lost" in result else math.hypot(*result[part]) / math.sqrt(2)


def shaking(result: dict[str, Any]) -> float:
    """The worst RMS of a rate with the sticks still, in deg/s."""
    return math.inf if "lost" in result else max(*result["loiter_rates"], *result["fast_rates"])


def misses(case: Case) -> list[str]:
    """The targets that a case misses, or else the stages that it lacks."""
    results = {stage: case.result(stage) or {} for stage in ("inputs", "tune", *_GAINS)}
    if lacking := [stage for stage, result in results.items() if not result]:
        return [f"no {stage}" for stage in lacking]
    if "lost" in results["tuned"]:
        return ["lost"]
    found = [] if results["tune"]["gains"] else ["no gains"]
    if case.autopilot == "ardupilot" and results["inputs"]["seconds"] > _LONGEST_INPUTS:
        found.append("long inputs")
    if shaking(results["tuned"]) > OSCILLATION:
        found.append("unstable")
    for part in ("loiter", "steps"):
        *others, ours = (error(results[gains], part) for gains in _GAINS)
        if ours > min(others):
            found.append(f"{part} by {ours - min(others):.2f}°")
    return found


def table(cases: Sequence[Case]) -> str:
    """One row a case. Errors are in loiter / in stick steps."""
    rows = [list(_COLUMNS), ["---"] * len(_COLUMNS)]
    for case in cases:
        airframe = case.airframe + ("" if case.has_pitot else ", no pitot")
        judged = [case.result(gains) for gains in _GAINS]
        row = [case.autopilot, airframe, str(case.seed)]
        row += [_seconds(case.result(stage)) for stage in ("inputs", "autotune")]
        row += [_errors(result) for result in judged]
        row.append(" / ".join(f"{shaking(result):.0f}" if result else "-" for result in judged))
        rows.append([*row, ", ".join(misses(case))])
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def _seconds(result: dict[str, Any] | None) -> str:
    if result is None:
        return "-"
    is_whole = result["ended"] in ("finished", "L2FX done")
    return f"{result['seconds']:.0f}" + ("" if is_whole else f" ({result['ended']})")


def _errors(result: dict[str, Any] | None) -> str:
    if result is None or "lost" in result:
        return "lost" if result else "-"
    return f"{error(result, 'loiter'):.2f} / {error(result, 'steps'):.2f}"
