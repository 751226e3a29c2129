"""A flight's summary in words, for the terminal and the top of its report."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, Literal

from l2f_ros.analysis.performance.document import performance_lines
from l2f_ros.studies.scoring.summary import CHECK_TIME
from l2f_ros.studies.scoring.verdict import WARNING, final_margins, judge, listed, only_learned

Summary = dict[str, Any]
Tone = Literal["good", "bad", "warning"]

TONES: dict[str, Tone] = {"good": "good", "caution": "warning", "bad": "bad"}

_MOST_WARNINGS = 3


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
    if summary["outcome"] in ("completed", "time limit") and only_learned(summary):
        if excited := summary["excite_time"]:
            return f"Added test inputs for {excited:.1f} s of {time}. {_readiness(summary)}"
        return f"Observed for {time}, and sent nothing. {_readiness(summary)}"
    if summary["outcome"] == "completed":
        return f"Completed {laps} in {time}."
    if summary["outcome"] == "time limit":
        return f"Flew to the time limit: {time} and {laps}."
    return f"{summary['outcome'].capitalize()} after {time} and {laps}{': ' if why else ''}{why}."


def who_flew(summary: Summary) -> str:
    """Whose control law flew, and for how long; empty if Control was never engaged."""
    if not summary["engagements"]:
        return ""
    name = summary.get("methods", {}).get("controller")
    law = f"The controller {name}, not Learn-to-Fly's," if name else "Learn-to-Fly"
    if name == "an external node":
        law = "An external node, not Learn-to-Fly's controller,"
    return f"{law} flew for {summary['autonomous_time']:.1f} s."


def other_methods(summary: Summary) -> str:
    """The parts that were a user's own, beyond what `who_flew` says."""
    methods = dict(summary.get("methods", {}))
    if summary["engagements"]:
        methods.pop("controller", None)
    parts = [f"{part} ({name})" for part, name in methods.items()]
    return f"Replaced by the user's own: {listed(parts)}." if parts else ""


def counted_from(summary: Summary) -> str:
    """The moment from which the times of learning are counted."""
    learning = summary["learning"]
    if not learning["start"]:
        return "the start"
    return f"{learning.get('start_mode') or 'engagement'} began at {learning['start']:.1f} s"


def _readiness(summary: Summary) -> str:
    """Whether the model is good enough to tune on, in a sentence."""
    ready = summary["ready"]
    if not (lacking := [axis for axis, time in ready.items() if time is None]):
        return f"The model was good enough to tune on from {max(ready.values()):.1f} s."
    cure = "more of it" if summary["excite_time"] else "Excite"
    return f"Not known well enough to tune on: {', '.join(lacking)}; that needs {cure}."


def verdict_of(summary: Summary) -> dict[str, Any]:
    """The level and its reasons. A summary that an earlier release saved is judged now."""
    return dict(summary.get("verdict") or judge(summary))


def verdict_tone(summary: Summary) -> Tone:
    """The colour of the verdict."""
    return TONES[verdict_of(summary)["level"]]


def _warnings(summary: Summary) -> list[str]:
    """The failures that were flown on through, each in a sentence."""
    told = [each for each in summary.get("notices", ()) if each["text"].startswith(WARNING)]
    return [f"At {each['time']:.1f} s: {each['text'].removeprefix(WARNING)}." for each in told]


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
        summary["engagements"] or only_learned(summary) or summary["outcome"] == "never engaged"
    ):
        return "Control was never engaged; supervisor.mode sets the mode at the start."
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
    truth, since = plant.get("derivatives"), counted_from(summary)
    if isinstance(truth, dict) and summary["model"] and summary["model"]["samples"]:
        if (truth.get("Cm", {}).get("alpha") or 0) > 0:
            name = "Time to learn that Cm_alpha is positive"
            name += f", after {since}" * bool(learning["start"])
            found.append(Measure(name, learning["cm_alpha_sign_time"], " s", 2, "never"))
        early, late = (scaled(learning[key], 100) for key in ("error_at_15_s", "final_error"))
        worst = "Worst main derivative's error"
        found.append(Measure(f"{worst} {CHECK_TIME:.0f} s after {since}", early, "%", 15))
        found.append(Measure(f"{worst} at the end", late, "%"))
        if summary["duration"] > plant.get("after_damage", {}).get("time", math.inf):
            time = learning["relearning_time"]
            found.append(Measure("Back within 15% after the damage", time, " s", 10, "never"))
    if margins := final_margins(summary).values():
        gain, phase, _ = map(min, zip(*margins, strict=True))
        unproven = "not shown stable"
        found.append(Measure("Least gain margin at the end", gain or None, " dB", None, unproven))
        found.append(
            Measure("Least phase margin at the end", scaled(phase or None), degree, None, unproven)
        )
    return [measure for measure in found if measure.text]


def verdict_lines(summary: Summary) -> list[str]:
    """For a terminal: how the flight ended, its figures, and last the verdict with its reasons."""
    lines = [f"{headline(summary)} {notice(summary)}".strip()]
    if summary.get("methods"):
        lines.append(f"{who_flew(summary)} {other_methods(summary)}".strip())
    rows = {measure.name: measure.text for measure in measures(summary)}
    if summary["missed_frames"]:
        rows["Frames without a command"] = str(summary["missed_frames"])
    width = max([40, *map(len, rows)])
    lines += [f"  {name:{width}}  {text}" for name, text in rows.items()]
    if note := summary["plant"].get("note"):
        lines.append(str(note))
    verdict = verdict_of(summary)
    lines += [*performance_lines(summary), f"Verdict: {verdict['level']}"]
    return lines + [f"  {reason}" for reason in verdict["reasons"]]
