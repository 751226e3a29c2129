"""A report's section on drag, thrust, glide, climb and stall."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from l2f_ros.analysis.performance.document import FIGURES, KEY, UNMEASURED_KEY, figure_text
from l2f_ros.reports.page import BLUE, GREY, ORANGE, Cell, Page, Quantity, panels

_CURVES = {
    "drag_polar": ("Drag coefficient", ""),
    "sink_rates": ("Sink at idle (m/s)", "least_sink"),
    "climb_rates": ("Climb at full throttle (m/s)", "best_climb"),
    "trim_throttles": ("Throttle of level flight", ""),
    "thrusts": ("Thrust at full throttle (N)", ""),
}
_COLUMNS = 3


def has_performance(document: dict[str, Any]) -> bool:
    """Whether the flight measured more than its trim."""
    return any(not name.startswith("trim") for name in document.get(KEY, {}))


def performance_section(page: Page, document: dict[str, Any]) -> None:
    """From summary.json, or from the JSON of an identification."""
    if KEY not in document:
        return
    found, lacking = document[KEY], document[UNMEASURED_KEY]
    page.section("Performance")
    page.table(
        (),
        [
            [title, _quantity(found, name)]
            if name in found
            else [title, Cell(f"Unmeasured: {lacking[name]}.", "muted")]
            for name, (title, _, _) in FIGURES.items()
            if name in found or name in lacking
        ],
        "± is one standard error. Speeds are true airspeeds, for the air that was flown in and the "
        "aircraft file's mass. The glide includes the drag of the idle propeller, and the thrust "
        "is what the throttle adds to that.",
    )
    if names := [name for name in _CURVES if name in found]:
        page.figure(
            _curves(found, names),
            "The fit near the airspeeds that were flown, with 95% bounds. Dots mark the "
            "best glide, the least sink and the best climb.",
        )


def _quantity(found: dict[str, Any], name: str) -> Quantity:
    text, entry = figure_text(found, name).replace("+-", "±"), found[name]
    return Quantity(text, entry["value"], entry["sigma"], FIGURES[name][1].strip())


def _curves(found: dict[str, Any], names: list[str]) -> Figure:
    rows = -(-len(names) // _COLUMNS)
    figure, grid = panels(rows, _COLUMNS, 2.9 * rows)
    for spare in grid.flat[len(names) :]:
        spare.set_visible(False)
    for axes, name in zip(grid.flat, names, strict=False):
        curve, (label, optimum) = found[name], _CURVES[name]
        along = curve.get("lift_coefficients", curve["airspeeds"])
        values, bound = np.array(curve["values"]), 2 * np.array(curve["sigmas"])
        axes.fill_between(along, values - bound, values + bound, color=BLUE, alpha=0.18, lw=0)
        axes.plot(along, values, color=BLUE)
        axes.set(
            ylabel=label, xlabel="Lift coefficient" if name == "drag_polar" else "Airspeed (m/s)"
        )
        if rate := found.get(f"{optimum}_rate"):
            axes.plot(found[f"{optimum}_speed"]["value"], rate["value"], "o", color=ORANGE)
        if name == "sink_rates" and (speed := found.get("best_glide_speed")):
            sink = speed["value"] / np.hypot(1, found["best_glide_ratio"]["value"])
            axes.plot(speed["value"], sink, "o", color=GREY)
        axes.set_ylim(bottom=min(0, *(values - bound)))
    return figure
