"""A flight's summary in words, for the terminal and the top of its report."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

Summary = dict[str, Any]


@dataclass(frozen=True)
class Measure:
    """One headline figure, in the unit in which it is shown. `missing` stands in for None."""

    name: str
    value: float | None
    unit: str
    target: float | None = None
    missing: str = ""

    @property
    def text(self) -> str:
        """The value with its unit."""
        return self.missing if self.value is None else f"{self.value:.1f}{self.unit}"


def scaled(value: float | None, factor: float = 180 / math.pi) -> float | None:
    """A summary's value in another unit: by default, degrees."""
    return None if value is None else value * factor


def headline(summary: Summary) -> str:
    """How the flight ended, in a sentence."""
    laps = f"{summary['laps']} lap{'' if summary['laps'] == 1 else 's'}"
    time, why = f"{summary['duration']:.1f} s", summary["reason"]
    if summary["outcome"] == "completed":
        return f"Completed {laps} in {time}."
    if summary["outcome"] == "time limit":
        return f"Flew to the time limit: {time} and {laps}."
    return f"{summary['outcome'].capitalize()} after {time} and {laps}{': ' if why else ''}{why}."


def notice(summary: Summary) -> str:
    """What the outcome alone would hide; empty if there is nothing."""
    acts = summary["protection"]
    if not summary["engagements"]:
        return "The autopilot was never engaged; supervisor.mode sets the mode at the start."
    if not acts:
        return ""
    count = "once," if len(acts) == 1 else f"{len(acts)} times, first"
    return f"Protection acted {count} at {acts[0]['time']:.1f} s: {acts[0]['reason']}."


def measures(summary: Summary) -> list[Measure]:
    """The figures that apply to this flight, with the targets set for `pitch-unstable-16`."""
    tracking, learning, plant = summary["tracking"], summary["learning"], summary["plant"]
    degree = "\N{DEGREE SIGN}"
    found = [
        Measure("Peak pitch-tracking error", scaled(tracking["pitch"]["peak"]), degree, 6),
        Measure("Peak altitude error", tracking["altitude"]["peak"], " m", 10),
        Measure("RMS attitude-tracking error", scaled(tracking["attitude"]["rms"]), degree),
    ]
    if "derivatives" in plant and summary["model"] and summary["model"]["samples"]:
        if (plant["derivatives"].get("Cm", {}).get("alpha") or 0) > 0:
            time = learning["cm_alpha_sign_time"]
            found.append(Measure("Cm_alpha positive for good after", time, " s", 2, "never"))
        early, late = (scaled(learning[key], 100) for key in ("error_at_15_s", "final_error"))
        found.append(Measure("Worst main derivative's error at 15 s", early, "%", 15))
        found.append(Measure("Worst main derivative's error at the end", late, "%"))
        if summary["duration"] > plant.get("after_damage", {}).get("time", math.inf):
            time = learning["relearning_time"]
            found.append(Measure("Back within 15% after the damage", time, " s", 10, "never"))
    return [measure for measure in found if measure.text]


def verdict_lines(summary: Summary) -> list[str]:
    """The verdict for a terminal."""
    lines = [f"{headline(summary)} {notice(summary)}".strip()]
    lines += [f"  {measure.name:42}{measure.text}" for measure in measures(summary)]
    if summary["missed_frames"]:
        lines.append(f"  {'Frames without a command':42}{summary['missed_frames']}")
    if note := summary["plant"].get("note"):
        lines.append(str(note))
    return lines
