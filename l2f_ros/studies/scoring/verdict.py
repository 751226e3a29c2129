"""Whether a flight was good, calls for caution, or was bad, and why: `verdict` in summary.json.

The level is the worst of what the checks find. They read only the summary, so a real flight is
judged as a simulated one is, but for the two checks that need the truth.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import Any, Literal, NamedTuple

from l2f_ros.core.signals import FRAME_TIME, Outcome
from l2f_ros.dynamics.margins import GAIN_MARGIN, PHASE_MARGIN, Margins

Summary = dict[str, Any]
Level = Literal["good", "caution", "bad"]
LEVELS: tuple[Level, ...] = ("good", "caution", "bad")

WARNING = "Warning: "
"""Begins the supervisor's notice of a failure that is flown on through."""

_SHORTFALL = "Cannot hold "
# The gain design aims at 6 dB and 45 degrees, and a sound flight ends within a little of that.
_THIN, _TOO_THIN = (5.0, math.radians(40)), (3.0, math.radians(20))  # dB and rad
_POOR_TRACKING, _NO_TRACKING = math.radians(10), math.radians(20)  # RMS
_OFTEN_SATURATED, _OFTEN_MISSED = 0.1, 0.01  # shares of the frames
_FAR_OFF, _SURELY_OFF = 0.5, 3.0  # a derivative's relative error, and its standard errors
_MOST_OF_A_KIND = 3


class Finding(NamedTuple):
    """A sentence about the flight. A good one is given only if the whole flight is good."""

    level: Level
    text: str


def judge(summary: Summary) -> dict[str, Any]:
    """The level, and its reasons with the worst first."""
    checks = _ending, _failures, _stability, _readiness, _tracking, _protection, _software, _model
    found = [finding for check in checks for finding in check(summary)]
    found.sort(key=lambda finding: -LEVELS.index(finding.level))
    level = found[0].level
    reasons = [each.text for each in found if each.level != "good" or level == "good"]
    return {"level": level, "reasons": reasons}


def final_margins(summary: Summary) -> dict[str, Margins]:
    """Those of each loop at the end of Control: zero for one that was not shown to be stable."""
    return {
        axis: Margins(*(found[kind]["final"] for kind in Margins._fields)) if found else Margins()
        for axis, found in summary.get("margins", {}).items()
        if found or axis in summary.get("never_shown_stable", ())
    }


def margin_level(gain: float, phase: float) -> Level:
    """Of one loop's margins, in dB and radians."""
    if gain < _TOO_THIN[0] or phase < _TOO_THIN[1]:
        return "bad"
    return "caution" if gain < _THIN[0] or phase < _THIN[1] else "good"


def is_fault(notice: str) -> bool:
    """Whether a notice of the supervisor reports a failure, or a command that cannot be met."""
    return notice.startswith((WARNING, _SHORTFALL))


def only_learned(summary: Summary) -> bool:
    """Whether the autopilot flew throughout, and was meant to."""
    meant = summary.get("supervisor_mode") in ("observe", "excite") or summary.get("excite_time")
    return bool(meant) and not summary["engagements"]


def listed(names: Iterable[str]) -> str:
    """As in "roll, pitch and yaw"."""
    *first, last = names
    return f"{', '.join(first)} and {last}" if first else last


def _axes_were(axes: list[str]) -> str:
    return f"{listed(axes).capitalize()} {'was' if len(axes) == 1 else 'were'}"


def _health(summary: Summary, key: str) -> list[Any]:
    return list(summary.get("health", {}).get(key, ()))


def _ending(summary: Summary) -> Iterator[Finding]:
    result, at = summary["outcome"], f"at {summary['duration']:.1f} s"
    why = f": {summary['reason']}" if summary["reason"] else ""
    if result == "lost":
        yield Finding("bad", f"The aircraft was lost {at}{why}.")
    elif result == "never engaged":
        yield Finding("bad", f"Learn-to-Fly was never engaged{why}.")
    elif hand_backs := _health(summary, "hand_backs"):
        for each in hand_backs[:_MOST_OF_A_KIND]:
            yield Finding(
                "bad", "The aircraft was handed back at {time:.1f} s: {reason}.".format(**each)
            )
    elif Outcome(result).failed:
        yield Finding("bad", f"The aircraft was handed back by {summary['duration']:.1f} s{why}.")
    if result == "interrupted":
        yield Finding("caution", f"The flight was interrupted {at}{why}.")
    elif result not in ("completed", "time limit") and not Outcome(result).failed:
        yield Finding("caution", f"The flight is not known in full{why}.")
    elif not (Outcome(result).failed or summary["engagements"] or only_learned(summary)):
        text = "Control was never engaged; supervisor.mode sets the mode at the start."
        yield Finding("caution", text)
    yield Finding("good", "The flight was flown to its end, and no fault was seen.")


def _failures(summary: Summary) -> Iterator[Finding]:
    noticed = []
    for each in _health(summary, "sensor_failures"):
        end = f", and was out for {each['duration']:.1f} s" if each["recovered"] else ""
        yield Finding("caution", f"The {each['sensor']} failed at {each['time']:.1f} s{end}.")
        noticed.append(each["time"] + each["duration"])
    told: dict[str, float] = {}
    for each in summary.get("notices", ()):
        if is_fault(each["text"]):
            told.setdefault(each["text"].removeprefix(WARNING), each["time"])
            noticed.append(each["time"])
    for text, time in list(told.items())[:_MOST_OF_A_KIND]:
        yield Finding("caution", f"The pilot was warned at {time:.1f} s: {text}.")
    noticed += [each["time"] for each in _health(summary, "hand_backs")]
    for each in _health(summary, "simulated_failures"):
        if max(noticed, default=-1) < each["time"]:
            text = "The simulated {failure} at {time:.1f} s raised no warning.".format(**each)
            yield Finding("caution", text)


def _stability(summary: Summary) -> Iterator[Finding]:
    margins = final_margins(summary)
    if not margins:
        if summary["engagements"]:
            yield Finding("good", "The stability margins of this control law are not known.")
        return
    lacking = [axis for axis, found in margins.items() if not found.gain]
    if never := summary.get("never_shown_stable", []):
        yield Finding("bad", f"{_axes_were(never)} never shown to be stable.")
    if lost := [axis for axis in lacking if axis not in never]:
        yield Finding("bad", f"{_axes_were(lost)} not shown to be stable at the end.")
    aim = f"{GAIN_MARGIN:.0f} dB and {math.degrees(PHASE_MARGIN):.0f}°"
    finals = {axis: found[:2] for axis, found in margins.items() if axis not in lacking}
    for axis, (gain, phase) in finals.items():
        if (level := margin_level(gain, phase)) != "good":
            found = f"{gain:.1f} dB and {math.degrees(phase):.0f}°"
            yield Finding(level, f"The {axis} margins are thin: {found}, where the aim is {aim}.")
    if finals:
        gain, phase = map(min, zip(*finals.values(), strict=True))
        least = f"{gain:.1f} dB and {math.degrees(phase):.0f}°"
        yield Finding("good", f"Every loop ended stable, and the least margins were {least}.")


def _readiness(summary: Summary) -> Iterator[Finding]:
    if not summary.get("ready_is_known"):
        return
    ready = summary["ready"]
    if lacking := [axis for axis, time in ready.items() if time is None]:
        yield Finding(
            "caution", f"{_axes_were(lacking)} not ready: not learned well enough to tune on."
        )
    elif ready:
        yield Finding(
            "good", f"Every axis was learned, and ready from {max(ready.values()):.1f} s."
        )


def _tracking(summary: Summary) -> Iterator[Finding]:
    if (error := summary["tracking"]["attitude"]["rms"]) is not None:
        level = LEVELS[(error > _POOR_TRACKING) + (error > _NO_TRACKING)]
        by = ", by the aircraft's own sensors" * (summary["scored_against"] != "truth")
        large = " That is too large." * (level != "good")
        yield Finding(level, f"The RMS attitude error was {math.degrees(error):.1f}°{by}.{large}")
    if (share := summary["surfaces"]["saturated_fraction"] or 0) > _OFTEN_SATURATED:
        yield Finding("caution", f"A surface was at its limit for {share:.0%} of Control.")


def _protection(summary: Summary) -> Iterator[Finding]:
    if acts := _health(summary, "recoveries"):
        count = "once," if len(acts) == 1 else f"{len(acts)} times, first"
        first = "at {time:.1f} s: {reason}".format(**acts[0])
        yield Finding("caution", f"Protection acted to recover the aircraft {count} {first}.")


def _software(summary: Summary) -> Iterator[Finding]:
    for each in _health(summary, "restarts")[:_MOST_OF_A_KIND]:
        yield Finding("caution", "The {node} node restarted at {time:.1f} s.".format(**each))
    if (missed := summary["missed_frames"]) * FRAME_TIME > _OFTEN_MISSED * summary["duration"]:
        yield Finding("caution", f"No command is recorded for {missed} of the frames.")
    for problem in _health(summary, "recording")[:_MOST_OF_A_KIND]:
        if problem not in summary["reason"]:
            yield Finding("caution", f"The recording has a problem: {problem}.")


def _model(summary: Summary) -> Iterator[Finding]:
    """A model that is far from the truth, and sure of itself."""
    for name, item in summary["learning"]["main_derivatives"].items():
        coefficient, _, variable = name.partition("_")
        entry = summary["derivatives"].get(coefficient, {}).get(variable)
        if not (entry and entry["identified"]) or abs(item["final_error"] or 0) <= _FAR_OFF:
            continue
        if abs(entry["value"] - entry["truth"]) > _SURELY_OFF * (entry["sigma"] or 0):
            off = f"{abs(item['final_error']):.0%}"
            yield Finding("caution", f"{name} is {off} from the truth, outside its bounds.")
