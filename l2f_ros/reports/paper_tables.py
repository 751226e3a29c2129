"""The tables of the flight-test matrix."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from l2f_ros.reports.page import Cell, Page
from l2f_ros.reports.verdict import TONES, verdict_of
from l2f_ros.studies.paper import EARLY_TIME, QUIET_FRACTION, Sortie
from l2f_ros.studies.scoring.convergence import TOLERANCE
from l2f_ros.studies.scoring.summary import peak
from l2f_ros.studies.scoring.verdict import LEVELS

DEGREES = 180 / math.pi
_COMPARED = (
    "Flown to the end",
    "Early peak pitch error, deg",
    "Early RMS error, deg",
    "Late RMS error, deg",
    "Late surface activity, deg/s",
)
Flights = Sequence[Sortie]


def by_scenario(sorties: Iterable[Sortie], kind: str) -> dict[str, list[Sortie]]:
    """The sorties of one kind, by the name of their scenario."""
    chosen = (sortie for sortie in sorties if sortie.kind == kind)
    return {name: list(run) for name, run in itertools.groupby(chosen, lambda s: s.name)}


def values(flights: Flights, path: str) -> Any:
    """A dotted key of each flight's summary, with NaN where it is not known."""
    found: list[Any] = [flight.summary for flight in flights]
    for key in path.split("."):
        found = [item.get(key) if item else None for item in found]
    return np.array(found, dtype=float)


def kept(flights: Flights) -> list[Sortie]:
    """The flights that were flown to their end."""
    return [f for f in flights if f.summary["outcome"] in ("completed", "time limit")]


def _over(flights: Flights, path: str, reduce: Callable[[Any], Any], factor: float = 1.0) -> float:
    return factor * float(reduce(values(flights, path))) if flights else math.nan


def _share(flights: Flights) -> Cell:
    count = len(kept(flights))
    return Cell(f"{count} of {len(flights)}", "good" if count == len(flights) else "bad")


def _worst_time(flights: Flights, key: str) -> object:
    times = values(flights, f"learning.{key}")
    missing = int(np.isnan(times).sum())
    return f"never, in {missing} of {len(times)}" if missing else float(times.max())


def verdict_table(page: Page, matrix: dict[str, list[Sortie]]) -> None:
    """Each scenario's worst verdict."""
    rows = []
    for name, flights in matrix.items():
        verdicts = [verdict_of(flight.summary) for flight in flights]
        worst = max(verdicts, key=lambda verdict: LEVELS.index(verdict["level"]))
        level, count = worst["level"], sum(each["level"] == worst["level"] for each in verdicts)
        reasons = "" if level == "good" else " ".join(worst["reasons"])
        rows.append([name, Cell(f"{level} in {count} of {len(flights)}", TONES[level]), reasons])
    page.table(
        ["Scenario", "Worst verdict", "Reasons in the first such flight"], rows, name="verdicts"
    )


def plant_table(page: Page, matrix: dict[str, list[Sortie]]) -> None:
    """Each instability, from the plant's own linearisation."""
    rows = []
    for name, flights in matrix.items():
        plant = flights[0].summary["plant"]
        for label, part in ((name, plant), (f"{name}, afterwards", plant.get("after_damage"))):
            if part and "derivatives" in part:
                slopes, margin = part["derivatives"], part.get("static_margin")
                percent = None if margin is None else 100 * margin
                damping = round(slopes["Cl"]["p"], 6)
                rows.append(
                    [label, percent, slopes["Cm"]["alpha"], damping, part.get("time_to_double")]
                )
    page.table(
        ["Plant", "Static margin, %", "Cm_alpha", "Cl_p", "Time to double, s"],
        rows,
        "With the hidden loops closed. The time to double is that of the fastest unstable pole, "
        "which in a statically stable aircraft may be the slow spiral mode.",
    )


def tracking_table(page: Page, matrix: dict[str, list[Sortie]]) -> None:
    """How each scenario was flown."""
    header = ["Scenario", "Flown to the end", "Peak pitch error, deg", "Peak roll error, deg"]
    header += ["Peak altitude error, m", "RMS attitude error, deg", "Least spare dwell time, s"]
    rows = [
        [
            name,
            _share(flights),
            _over(flights, "tracking.pitch.peak", np.max, DEGREES),
            _over(flights, "tracking.roll.peak", np.max, DEGREES),
            _over(flights, "tracking.altitude.peak", np.max),
            _over(flights, "tracking.attitude.rms", np.median, DEGREES),
            round(_over(flights, "switches.min_margin", np.min), 6),
        ]
        for name, flights in matrix.items()
    ]
    caption = (
        "Peaks are the worst of all seeds, and RMS is the median, with the test inputs on. After "
        "a pilot's test card the peaks include the distance from the course at engagement. "
        "No spare dwell time means that a change of gain was cut to the largest size allowed."
    )
    page.table(header, rows, caption)


def learning_table(page: Page, matrix: dict[str, list[Sortie]]) -> None:
    """How soon and how well each scenario's model was learned."""
    header = ["Scenario", "Sign of Cm_alpha right after, s", "Within 15% after 15 s"]
    header += ["Worst error after 15 s, %", "After a lap, %", "At the end, %"]
    rows = []
    for name, flights in matrix.items():
        good = int((values(flights, "learning.error_at_15_s") <= 0.15).sum())
        keys = ("error_at_15_s", "error_at_first_lap", "final_error")
        errors = [_over(flights, f"learning.{key}", np.max, 100) for key in keys]
        sign = _worst_time(flights, "cm_alpha_sign_time")
        rows.append([name, sign, f"{good} of {len(flights)}", *errors])
    caption = (
        "Times count from the first engagement, in any mode but Observe. "
        "The worst seed, and the worst of six derivatives: Cm_alpha, Cl_p, Cn_beta and the power "
        "of each axis's surface. The truth is the plant's linearisation at cruise. A "
        "derivative that is zero, as Cl_p is in roll-neutral, has no relative error."
    )
    page.table(header, rows, caption)


def damage_facts(page: Page, flights: Flights) -> None:
    """How soon the damage was noticed, and learned."""
    start = flights[0].summary["plant"]["after_damage"]["time"]
    delays = [
        min(
            (t - start for t in f.summary["learning"]["changes_noticed"] if t >= start),
            default=None,
        )
        for f in flights
    ]
    noticed = [delay for delay in delays if delay is not None]
    within = int((values(flights, "learning.error_10_s_after_damage") <= TOLERANCE).sum())
    soon = int((values(flights, "learning.relearning_time") <= 10).sum())
    page.facts(
        {
            "Noticed": f"{len(noticed)} of {len(flights)}",
            "Longest time to notice, s": max(noticed, default=None),
            "All six derivatives within 15%, 10 s after it": f"{within} of {len(flights)}",
            "And from then on": f"{soon} of {len(flights)}",
            "Longest time to that, s": _worst_time(flights, "relearning_time"),
        }
    )


def engagement_facts(page: Page, flights: Flights) -> None:
    """The worst transient of all engagements on all seeds."""
    items = [item for flight in flights for item in flight.summary["engagements"]]
    facts: dict[str, object] = {"Engagements on all seeds": len(items)}
    for key, label, factor in (
        ("surface_step", "Largest first surface step, deg", DEGREES),
        ("peak_roll_error", "Largest roll error within 3 s, deg", DEGREES),
        ("peak_pitch_error", "Largest pitch error within 3 s, deg", DEGREES),
        ("peak_load_change", "Largest load change within 3 s, g", 1.0),
    ):
        facts[label] = round(factor * peak(np.array([item[key] for item in items], dtype=float)), 6)
    page.facts(facts)


def stall_facts(page: Page, flights: Flights) -> None:
    """How well the break of the lift curve was learned."""

    def miss(key: str) -> Any:
        return values(flights, f"learning.stall.{key}") - values(
            flights, f"learning.stall.true_{key}"
        )

    page.facts(
        {
            "The plant's stall angle, deg": _over(
                flights, "learning.stall.true_alpha", np.max, DEGREES
            ),
            "Worst error of the learned one, deg": DEGREES * np.abs(miss("alpha")).max(),
            "The plant's greatest CL": _over(flights, "learning.stall.true_lift", np.max),
            "Worst error of the learned one": np.abs(miss("lift")).max(),
        }
    )


def variant(flights: Flights, l1: bool, learning: bool) -> list[Sortie]:
    """The flights of a comparison that had these switches."""
    return [
        f for f in flights if (f.scenario.l1.enabled, f.scenario.modeling.enabled) == (l1, learning)
    ]


def _compared(flights: Flights) -> list[object]:
    return [
        _share(flights),
        _over(flights, "early.pitch.peak", np.median, DEGREES),
        _over(flights, "early.attitude.rms", np.median, DEGREES),
        _over(kept(flights), "late.attitude.rms", np.median, DEGREES),
        _over(kept(flights), "late.activity", np.median, DEGREES),
    ]


def architecture_table(page: Page, sorties: Flights) -> None:
    """The paper's architecture beside the default."""
    compared, rows = by_scenario(sorties, "comparison"), []
    for name, printed in by_scenario(sorties, "architecture").items():
        rows.append([name, "default", *_compared(variant(compared[name], True, True))])
        rows.append([name, "paper", *_compared(printed)])
    page.table(
        ["Scenario", "Architecture", *_COMPARED],
        rows,
        "The paper's cancels the whole model, takes its gains from its table, and filters the rate "
        "command with the estimate. Its L1 also opposes the test inputs. The seeds are the same.",
    )


def comparison_table(page: Page, compared: dict[str, list[Sortie]]) -> None:
    """L1 on and off, by learning on and off."""
    header = ["Scenario", "Learning", "L1", *_COMPARED]
    rows: list[list[object]] = []
    for name, flights in compared.items():
        for learning, l1 in itertools.product((True, False), repeat=2):
            chosen = variant(flights, l1, learning)
            rows.append(
                [
                    name,
                    *("on" if switch else "off" for switch in (learning, l1)),
                    *_compared(chosen),
                ]
            )
    caption = (
        f"Medians over the same seeds. Early is the first {EARLY_TIME:g} s, with the test inputs "
        f"on. They are switched off after {QUIET_FRACTION:.0%} of every flight, and late is the "
        "rest, for the flights that lasted. RMS error is of roll and pitch together. With "
        "learning off, NDI flies on the generic stable prior."
    )
    page.table(header, rows, caption)


def l1_findings(compared: dict[str, list[Sortie]]) -> list[str]:
    """In words, what switching L1 on did to the late error with learning on."""
    groups: dict[str, list[str]] = {"lowers": [], "changes by under 5%": [], "raises": []}
    for name, flights in compared.items():
        on, off = (kept(variant(flights, l1, True)) for l1 in (True, False))
        ratio = _over(on, "late.attitude.rms", np.median) / _over(
            off, "late.attitude.rms", np.median
        )
        if math.isfinite(ratio):
            verb = "lowers" if ratio < 0.95 else "raises" if ratio > 1.05 else "changes by under 5%"
            groups[verb].append(f"{name} ({ratio - 1:+.0%})")
    return [
        f"With learning on, L1 {verb} the late RMS error in {', '.join(names)}."
        for verb, names in groups.items()
        if names
    ]
