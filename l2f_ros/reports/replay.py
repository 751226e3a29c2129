"""The summary and the report of a replay."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from l2f_ros.bags.record import FlightRecord
from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.signals import FRAME_TIME, Array, Model
from l2f_ros.dynamics.axes import AXES
from l2f_ros.studies.replay import Comparison
from l2f_ros.studies.scoring.convergence import history, main_derivatives
from l2f_ros.studies.scoring.summary import FORMAT_VERSION, linearisation, model_terms

if TYPE_CHECKING:
    from l2f_ros.reports.page import Page

OPEN_LOOP = (
    "This is open loop: the components see the recorded states, and the aircraft does not "
    "respond to what they now command."
)


def derivative_rows(
    aircraft: Aircraft, recorded: Model | None, replayed: Model | None
) -> list[tuple[str, float, float]]:
    """The name of each main derivative, with its value in both models."""
    if recorded is None or replayed is None:
        return []
    old, new = linearisation(recorded, {}), linearisation(replayed, {})
    return [
        (f"{row}_{column}", old[row][column]["value"], new[row][column]["value"])
        for row, column in main_derivatives(aircraft)
    ]


def replay_summary(
    result: Comparison, values: Mapping[str, Any], replayed: FlightRecord
) -> dict[str, Any]:
    """The comparison and the replayed model, as plain data."""
    return {
        "format": FORMAT_VERSION,
        "open_loop": True,
        "set": dict(values),
        "identical": result.identical,
        "compared": result.compared,
        "unchecked": result.unchecked,
        "differences": [
            {
                "signal": item.signal,
                "frame": item.frame,
                "count": item.count,
                "largest": item.largest,
            }
            for item in result.differences.values()
        ],
        "derivatives": linearisation(replayed.model, {}),
        "model": model_terms(replayed.model),
    }


def replay_page(
    recorded: FlightRecord, replayed: FlightRecord, result: Comparison, changes: Sequence[str]
) -> Page:
    """What was flown, under what the components compute now."""
    from l2f_ros.reports.page import BLUE, GREY, Page
    from l2f_ros.reports.plots import add_legend, strip_charts, trace

    page = Page(f"Replay: {recorded.scenario.name}", ", ".join(changes) or "unchanged")
    page.banner(OPEN_LOOP, "warning")
    if note := recorded.vehicle.get("note"):
        page.paragraph(str(note))
    for title, record in (("Recorded", recorded), ("Replayed", replayed)):
        if others := record.scenario.methods.describe():
            page.paragraph(f"{title}: {others}")
    page.facts({"Bit-identical": result.identical, "Messages compared": result.compared})
    time = recorded.column("state", "frame") * FRAME_TIME
    old, new = _curves(recorded), _curves(replayed)
    figure, charts = strip_charts(list(old) or [""], 3, (time.min(), time.max()))
    for axes, title in zip(charts, old, strict=False):
        trace(axes, *old[title], GREY, "recorded", linewidth=1.6, alpha=0.6)
        trace(axes, *new.get(title, (time[:0], time[:0])), BLUE, "replayed")
    page.figure(add_legend(figure), name="replay")
    for name, curves in (("recorded", old), ("replayed", new)):
        page.series(name, partial(_columns, time, curves))
    if result.differences:
        page.table(
            ["Signal", "First frame", "Messages", "Largest change"],
            [(d.signal, d.frame, d.count, d.largest) for d in result.differences.values()],
            name="differences",
        )
    return page


def _columns(time: Array, curves: dict[str, tuple[Any, Any]]) -> dict[str, Array]:
    """Every curve in each frame. One that is published less often is empty in between."""
    time = np.unique(time)
    columns = {"time, s": time.round(6)}
    for title, (own, values) in curves.items():
        columns[title] = np.full(len(time), np.nan)
        _, rows, places = np.intersect1d(time, own, return_indices=True)
        columns[title][rows] = values[places]
    return columns


def _curves(record: FlightRecord) -> dict[str, tuple[Any, Any]]:
    aircraft = record.scenario.aircraft
    curves = {}
    for topic, field, names, title, factor in (
        ("actuators", "surfaces", aircraft.effector_names, "{} command, deg", 180 / np.pi),
        ("adaptation", "command", AXES, "Adaptive command in {}, rad/s²", 1),
        ("rate_command", "frequencies", AXES, "Desired frequency in {}, rad/s", 1),
    ):
        time = record.column(topic, "frame") * FRAME_TIME
        for name, values in zip(names, record.column(topic, field).T, strict=False):
            curves[title.format(name)] = time, factor * values
    for pair in main_derivatives(aircraft):
        past = history(record, *pair)
        curves[f"{past.name}, 1/rad"] = past.time, past.value
    return curves
