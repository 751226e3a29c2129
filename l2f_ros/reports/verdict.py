"""A flight's summary in words, for the terminal and the top of its report."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, Literal

from l2f_ros.analysis.performance.document import performance_lines

Summary = dict[str, Any]

_WARNING, _MOST_WARNINGS = "Warning: ", 3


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
    if summary["outcome"] == "never engaged":
        return f"Never engaged in {time}{': ' if why else ''}{why}."
    if summary["outcome"] in ("completed", "time limit") and _only_learned(summary):
        if excited := summary["excite_time"]:
            return f"Added test inputs for {excited:.1f} s of {time}. {_readiness(summary)}"
        return f"Observed for {time}, and sent nothing. {_readiness(summary)}"
    if summary["outcome"] == "completed":
        return f"Completed {laps} in {time}."
    if summary["outcome"] == "time limit":
        return f"Flew to the time limit: {time} and {laps}."
    return f"{summary['outcome'].capitalize()} after {time} and {laps}{': ' if why else ''}{why}."


def _only_learned(summary: Summary) -> bool:
    """Whether another autopilot flew throughout, and was meant to."""
    meant = summary.get("supervisor_mode") in ("observe", "excite") or summary.get("excite_time")
    return bool(meant) and not summary["engagements"]


def _readiness(summary: Summary) -> str:
    """Whether the model is good enough to tune on, in a sentence."""
    ready = summary["ready"]
    if not (lacking := [axis for axis, time in ready.items() if time is None]):
        return f"The model was good enough to tune on from {max(ready.values()):.1f} s."
    cure = "more of it" if summary["excite_time"] else "Excite"
    return f"Not known well enough to tune on: {', '.join(lacking)}; that needs {cure}."


def verdict_tone(summary: Summary) -> Literal["good", "bad", "warning"]:
    """The colour of the headline."""
    if summary["outcome"] not in ("completed", "time limit"):
        return "bad" if summary["outcome"] in ("lost", "handed back") else "warning"
    if _warnings(summary):
        return "warning"
    if _only_learned(summary):
        return "warning" if None in summary["ready"].values() else "good"
    return "good" if summary["engagements"] else "warning"


def _warnings(summary: Summary) -> list[str]:
    """The failures that were flown on through, each in a sentence."""
    told = [each for each in summary.get("notices", ()) if each["text"].startswith(_WARNING)]
    return [f"At {each['time']:.1f} s: {each['text'].removeprefix(_WARNING)}." for each in told]


def notice(summary: Summary) -> str:
    """What the outcome alone would hide; empty if there is nothing."""
    return " ".join([*_warnings(summary)[:_MOST_WARNINGS], _protection(summary)]).strip()


def _protection(summary: Summary) -> str:
    acts = summary["protection"]
    if refusals := [act for act in acts if act["reason"].startswith("refused")]:
        acts = [act for act in acts if act not in refusals]
        if not summary["engagements"] and not summary.get("excite_time"):
            return f"At {refusals[-1]['time']:.1f} s engagement was {refusals[-1]['reason']}."
    if not (
        summary["engagements"] or _only_learned(summary) or summary["outcome"] == "never engaged"
    ):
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
    if margins := [axis for axis in summary.get("margins", {}).values() if axis]:
        gain, phase = (min(axis[kind]["final"] for axis in margins) for kind in ("gain", "phase"))
        unproven = "not shown stable"
        found.append(Measure("Least gain margin at the end", gain or None, " dB", None, unproven))
        found.append(Measure("Least phase margin at the end", scaled(phase or None), degree))
    return [measure for measure in found if measure.text]


def verdict_lines(summary: Summary) -> list[str]:
    """The verdict for a terminal."""
    lines = [f"{headline(summary)} {notice(summary)}".strip()]
    lines += [f"  {measure.name:42}{measure.text}" for measure in measures(summary)]
    if summary["missed_frames"]:
        lines.append(f"  {'Frames without a command':42}{summary['missed_frames']}")
    if note := summary["plant"].get("note"):
        lines.append(str(note))
    return lines + performance_lines(summary)
