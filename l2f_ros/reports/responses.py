"""The first part of an identification's report: grades, responses, and simulated rates."""

from __future__ import annotations

import math
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from l2f_ros.analysis.identification.document import verdict_text
from l2f_ros.analysis.identification.identify import Identification
from l2f_ros.analysis.identification.linear_fit import BAND
from l2f_ros.analysis.identification.responses import FREQUENCIES, GOOD, SimulatedRates
from l2f_ros.core.signals import FRAME_TIME, Array
from l2f_ros.dynamics.axes import AXES
from l2f_ros.reports.dynamics import Curve, bode_columns, bounded_bode
from l2f_ros.reports.page import BLUE, ORANGE, Cell, Columns, Page, Tone, panels

_MAX_POINTS = 3000
_MAX_PLOTTED_LOGS = 12
_CLOSE_UP = 500  # frames
_TONES: dict[str, Tone] = {"good": "good", "rough": "warning", "agrees": "good", "differs": "bad"}


def response_results(page: Page, result: Identification, document: dict[str, Any]) -> None:
    """`document` is the result's JSON."""
    _grades(page, document)
    _validation(page, document)
    logs = [*zip(document["logs"], result.rates, strict=True)][:_MAX_PLOTTED_LOGS]
    checks = [*zip(document["validation"], result.checks, strict=True)][:_MAX_PLOTTED_LOGS]
    page.section("Simulated and measured rates")
    for entry, rates in [*logs, *((entry, check.rates) for entry, check in checks)]:
        if len(rates.time):
            page.heading(entry["path"] + " (validation)" * ("axes" in entry))
            caption = (
                f"The rates from {BAND[0]:g} to {BAND[1]:g} Hz. The simulation has only the "
                "commands and the airspeed, so it lacks what gusts did. Each axis's second panel "
                "is the part in which it moves most."
            )
            page.figure(_rates(rates, list(result.responses)), caption)
            columns = partial(_columns, rates, list(result.responses))
            page.series(f"rates {Path(entry['path']).stem}", columns)
    if result.responses:
        page.section("Fitted responses")
        curves = {
            f"{axis}, from {each.input}": [
                Curve(
                    "",
                    ORANGE,
                    each.gains * np.exp(1j * each.phases),
                    each.gain_sigmas / each.gains + 1j * each.phase_sigmas,
                )
            ]
            for axis, each in result.responses.items()
        }
        airspeed = next(iter(result.responses.values())).airspeed
        caption = f"From the command to the rate at {airspeed:.1f} m/s, with 95% bounds."
        page.figure(bounded_bode(FREQUENCIES, curves), caption)
        page.series("fitted-responses", lambda: bode_columns(FREQUENCIES, curves))


def _columns(rates: SimulatedRates, fixed: list[str]) -> Columns:
    columns = {"time [s]": rates.time}
    for index, axis in enumerate(AXES):
        columns[f"measured {axis} rate [rad/s]"] = rates.measured[:, index]
        if axis in fixed:
            columns[f"simulated {axis} rate [rad/s]"] = rates.simulated[:, index]
    return columns


def _toned(word: str) -> Cell:
    return Cell(word, _TONES.get(word, "muted"))


def _grades(page: Page, document: dict[str, Any]) -> None:
    rows = []
    for axis, grade in document["grades"].items():
        response = document["fitted_responses"].get(axis)
        named = [
            ", ".join(name for name, own in grade["derivatives"].items() if own == word)
            for word in ("good", "rough", "unknown")
        ]
        advice = "; ".join(grade["fly_next"])
        share = response and f"{response['explained']:.0%}"
        rows.append([axis.capitalize(), _toned(grade["response"]), share, *named, advice])
    page.table(
        ["Axis", "Response", "Rate explained", "Good derivatives", "Rough", "Unknown", "Fly next"],
        rows,
        f"A good result has a standard error under {GOOD:.0%}. Tuning needs a good response.",
        "grades",
    )


def _validation(page: Page, document: dict[str, Any]) -> None:
    rows = [
        [
            log["path"],
            axis.capitalize(),
            _toned(entry["verdict"]),
            f"{entry['explained']:.0%}" if "explained" in entry else None,
            verdict_text(entry).split(": ", 1)[1].replace("+-", "±"),
        ]
        for log in document["validation"]
        for axis, entry in log["axes"].items()
    ]
    if rows:
        page.table(
            [
                "Validation log",
                "Axis",
                "Verdict",
                "Rate explained",
                "Its own fit against the model",
            ],
            rows,
            "A verdict rests on the responses and their bounds. The share that is explained also "
            "depends on how rough the air was. ± is one standard error.",
            "validation",
        )


def _rates(rates: SimulatedRates, fixed: list[str]) -> Figure:
    figure, grid = panels(len(AXES), 2, 6.0, width_ratios=(3, 2))
    for axis, (whole, close) in enumerate(grid):
        lines = [("measured", BLUE, 1.3, rates.measured[:, axis])]
        if AXES[axis] in fixed:
            lines.append(("simulated", ORANGE, 1.0, rates.simulated[:, axis]))
        energy = np.convolve(lines[-1][3] ** 2, np.ones(min(_CLOSE_UP, len(rates.time))), "valid")
        part = slice(int(energy.argmax()), int(energy.argmax()) + _CLOSE_UP)
        for label, colour, width, values in lines:
            for axes, shown in ((whole, slice(None)), (close, part)):
                line = thinned(rates.time[shown], np.degrees(values[shown]))
                axes.plot(*line, color=colour, lw=width, label=label)
        whole.set_ylabel(f"{AXES[axis]} rate, deg/s")
        if AXES[axis] not in fixed:
            whole.set_title("No response was fixed", loc="left", fontsize=9)
    for axes in grid[-1]:
        axes.set_xlabel("time in the log, s")
    handles = max(
        (axes.get_legend_handles_labels() for axes in grid[:, 0]), key=lambda h: len(h[0])
    )
    figure.legend(*handles, loc="outside upper left", ncols=2, frameon=False)
    return figure


def thinned(time: Array, values: Array) -> tuple[Array, Array]:
    """The extremes of each stretch of a long history, with the line broken at gaps."""
    stride = math.ceil(len(time) / _MAX_POINTS)
    if stride > 1:
        starts = np.arange(0, len(time), stride)
        extremes = [np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)]
        time, values = np.repeat(time[starts], 2), np.column_stack(extremes).ravel()
    gaps = 1 + np.flatnonzero(np.diff(time) > 2 * stride * FRAME_TIME)
    return np.insert(time, gaps, np.nan), np.insert(values, gaps, np.nan)
