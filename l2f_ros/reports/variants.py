"""The paired differences between a campaign's variants, for its report and for the terminal."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from l2f_ros.reports.page import BLUE, GREY, Page, panels, plain
from l2f_ros.studies.campaign.measures import Result, succeeded
from l2f_ros.studies.campaign.paired import direction
from l2f_ros.studies.campaign.plan import Plan

_DEGREES = 180 / math.pi
MEASURE_LABELS = {
    "rms_attitude_error": ("RMS attitude error, deg", _DEGREES),
    "peak_pitch_error": ("Peak pitch error, deg", _DEGREES),
    "rms_cross_track_error": ("RMS cross-track error, m", 1.0),
    "rms_altitude_error": ("RMS altitude error, m", 1.0),
    "peak_altitude_error": ("Peak altitude error, m", 1.0),
    "rms_airspeed_error": ("RMS airspeed error, m/s", 1.0),
    "surface_activity": ("RMS surface rate, deg/s", _DEGREES),
    "cm_alpha_sign_time": ("Time to the right sign of Cm_alpha, s", 1.0),
}
"""Each measure's title, and the factor from SI to its unit there."""

_LABELS = {"success": ("Share finished, %", 100.0), **MEASURE_LABELS}
_PLOTTED = ("rms_attitude_error", "rms_cross_track_error", "rms_altitude_error", "surface_activity")
_NUMBERS = ("baseline_mean", "variant_mean", "difference", "low", "high")


def _scaled(differences: dict[str, Any]) -> Iterator[tuple[str, dict[str, Any]]]:
    for name, (label, scale) in _LABELS.items():
        if found := differences.get(name):
            yield label, found | {key: found[key] and found[key] * scale for key in _NUMBERS}


def with_interval(difference: dict[str, Any]) -> str:
    """As `+0.31 (+0.12 to +0.5)`."""
    value, low, high = (difference[key] for key in ("difference", "low", "high"))
    return f"{value:+.3g}" + ("" if low is None else f" ({low:+.3g} to {high:+.3g})")


def findings(summary: dict[str, Any]) -> Iterator[str]:
    """For each variant, a sentence on how its main measures differ from the baseline's."""
    for variant, differences in summary["differences"].items():
        main = {name: differences.get(name) for name in ("success", *_PLOTTED)}
        shown = [
            f"{label.partition(',')[0]} is {direction(found)}."
            for label, found in _scaled(main)
            if direction(found)
        ]
        said = " ".join(shown) or "No main measure differs clearly."
        yield f"{variant} against {summary['baseline']}: {said}"


def difference_lines(summary: dict[str, Any]) -> Iterator[str]:
    """The tables of differences, as text."""
    for variant, differences in summary["differences"].items():
        yield f"{variant} less {summary['baseline']}, on the same draws:"
        yield f"  {'':38}{'pairs':>6}{'baseline':>10}{'variant':>10}  difference (95% interval)"
        for label, found in _scaled(differences):
            means = f"{found['baseline_mean']:10.3g}{found['variant_mean']:10.3g}"
            line = f"  {label:38}{found['pairs']:6}{means}  {with_interval(found)}"
            yield f"{line}  {direction(found)}".rstrip()


def add_differences(
    page: Page, plan: Plan, results: Sequence[Result], summary: dict[str, Any]
) -> None:
    """Add the section that sets each variant against the baseline."""
    baseline = summary["baseline"]
    page.section("Paired differences")
    page.figure(
        _differences_figure(plan, results, summary),
        f"Each variant less {baseline}, so that left of the line is a smaller value. A grey dot is "
        "one draw that both finished. The blue bar is the mean with its 95% confidence interval.",
    )
    for variant, differences in summary["differences"].items():
        page.heading(f"{variant} less {baseline}")
        page.table(
            ("Measure", "Pairs", baseline, variant, "Difference", "from", "to", "Finding"),
            [
                (
                    label,
                    found["pairs"],
                    *(found[key] for key in _NUMBERS),
                    direction(found) or "unclear",
                )
                for label, found in _scaled(differences)
            ],
            "Means over the draws that both finished, so read the first row first. From and to "
            "bound the difference with 95% confidence. It is unclear if they include zero.",
            name=f"differences-{variant}",
        )


def _differences_figure(plan: Plan, results: Sequence[Result], summary: dict[str, Any]) -> Figure:
    variants = list(summary["differences"])
    figure, grid = panels(2, 2, 2 * (0.9 + 0.45 * len(variants)), sharey=True)
    for panel, name in zip(grid.flat, _PLOTTED, strict=True):
        label, scale = MEASURE_LABELS[name]
        measured = [result[name] if succeeded(result) else None for result in results]
        values = scale * np.array(measured, dtype=float)
        first = values[plan.flights_of(summary["baseline"])]
        panel.axvline(0, color="black", linewidth=0.8)
        for row, variant in enumerate(variants):
            each = values[plan.flights_of(variant)] - first
            panel.plot(each, row + np.linspace(0.15, 0.35, len(each)), ".", color=GREY)
            if found := summary["differences"][variant].get(name):
                panel.plot(scale * found["difference"], row, "o", color=BLUE)
                if found["low"] is not None:
                    panel.hlines(
                        row, scale * found["low"], scale * found["high"], BLUE, linewidth=2
                    )
        panel.set_xlabel(label)
        panel.set_yticks(range(len(variants)), map(plain, variants))
        panel.set_ylim(len(variants) - 0.4, -0.4)
    return figure
