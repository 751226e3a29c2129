"""The report of `l2f identify`."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from l2f_ros.analysis.identification.flown import flown_in
from l2f_ros.analysis.identification.identify import Identification
from l2f_ros.analysis.identification.prediction import Prediction
from l2f_ros.core.signals import COEFFICIENTS
from l2f_ros.modeling.coefficients import AUXILIARY_VARIABLES
from l2f_ros.reports.dynamics import response_section, stability_tables
from l2f_ros.reports.page import (
    BLUE,
    GREY,
    ORANGE,
    Cell,
    Columns,
    Page,
    Quantity,
    estimate,
    format_value,
    panels,
    plain,
)
from l2f_ros.reports.performance import has_performance, performance_section
from l2f_ros.reports.responses import response_results, thinned
from l2f_ros.studies.scoring.dynamics import model_dynamics

_MAX_POINTS = 3000
_MAX_PLOTTED_LOGS = 12
_NOT_ANGLES = ("p", "q", "r", *AUXILIARY_VARIABLES)


def identification_page(result: Identification, document: dict[str, Any]) -> Page:
    """The derivatives, terms, fit, residuals and coverage. `document` is the result's JSON."""
    flying = sum(log["flying_time"] for log in document["logs"])
    page = Page(f"Model of {result.aircraft.name}", f"Identified from {flying:.0f} s of flight")
    if result.fit is not None:
        response_results(page, result, document)
    page.section("Derivatives")
    _derivatives(page, document)
    flown = flown_in([log for log, _ in result.fitted])
    found = model_dynamics(
        result.model, result.aircraft, flown.airspeed, flown.density, flown.throttle
    )
    if not has_performance(document):
        page.fold()
    performance_section(page, document)
    page.fold()
    page.section("Modes and static margin")
    stability_tables(page, found["stability"])
    response_section(page, found["responses"])
    _terms(page, document)
    for title, key, predictions in (
        ("Fit", "logs", result.fitted),
        ("Validation", "validation", result.validation),
    ):
        if predictions:
            page.section(title)
        for index, (entry, (_, prediction)) in enumerate(
            zip(document[key], predictions, strict=True)
        ):
            _log(page, entry, prediction if index < _MAX_PLOTTED_LOGS else None)
    _coverage(page, result, document)
    return page


def _derivatives(page: Page, document: dict[str, Any]) -> None:
    derivatives = document["derivatives"]
    known = [
        name for name in COEFFICIENTS if any(e["identified"] for e in derivatives[name].values())
    ]
    unknown = [name for name in COEFFICIENTS if name not in known]
    if known:
        page.banner(f"The data support derivatives of {', '.join(known)}.", "good")
    if unknown:
        page.banner(f"Nothing is identified of {', '.join(unknown)}.", "warning")

    def cell(entry: dict[str, Any]) -> object:
        if not entry["identified"]:
            return Cell(entry["reason"], "muted")
        return estimate(entry["value"], entry["sigma"], 4)

    rows: list[list[object]] = [
        [variable, *(cell(derivatives[name][variable]) for name in COEFFICIENTS)]
        for variable in document["operating_point"]
    ]
    r_squared = document["r_squared"]
    rows.append(
        ["R²", *(Quantity(format_value(r_squared[name]), r_squared[name]) for name in COEFFICIENTS)]
    )
    page.table(
        ["Variable", *COEFFICIENTS],
        rows,
        "Per radian, at the mean of the data. ± is one standard error. Rates are pb/2V, qc/2V and "
        "rb/2V. The errors take the aircraft file's mass as exact, and its inertia too unless that "
        "is marked as estimated. Where there is no number, the reason stands instead.",
    )


def _terms(page: Page, document: dict[str, Any]) -> None:
    page.section("Terms")
    page.table(
        ["Coefficient", "Term", "Parameter", "Standard error"],
        [
            [term["coefficient"], term["term"], term["value"], term["sigma"]]
            for term in document["terms"]
            if term["identified"]
        ],
        "The terms of the global model that the data support. alpha_above_K is the angle of attack "
        "beyond K degrees, in radians. These errors are the fit's alone.",
    )


def _log(page: Page, entry: dict[str, Any], prediction: Prediction | None) -> None:
    page.heading(entry["path"])
    page.paragraph(f"{entry['flying_time']:.1f} s of flight in {entry['duration']:.1f} s of log.")
    for note in entry["notes"]:
        page.paragraph(note)
    labels = {
        "r_squared": "R²",
        "r_squared_without_offset": "R² without the offset",
        "rms_error": "RMS error",
        "offset": "Offset",
    }
    fit = entry["fit"]
    rows = [[label, *(fit[name][key] for name in COEFFICIENTS)] for key, label in labels.items()]
    page.table(["", *COEFFICIENTS], rows)
    if prediction is not None:
        caption = "Measured and modelled coefficients, filtered alike, and their difference."
        page.figure(_histories(prediction), caption)
        page.series(f"coefficients {Path(entry['path']).stem}", lambda: _columns(prediction))


def _columns(prediction: Prediction) -> Columns:
    return {"time [s]": prediction.time} | {
        f"{kind} {name}": values[:, row]
        for row, name in enumerate(COEFFICIENTS)
        for kind, values in (("measured", prediction.measured), ("modelled", prediction.predicted))
    }


def _histories(prediction: Prediction) -> Figure:
    figure, axes = panels(len(COEFFICIENTS), 2, 9.5, sharex=True, width_ratios=(3, 2))
    time = prediction.time - prediction.time[0]
    for row, name in enumerate(COEFFICIENTS):
        measured, predicted = prediction.measured[:, row], prediction.predicted[:, row]
        axes[row, 0].plot(*thinned(time, measured), color=BLUE, lw=1.2, label="measured")
        axes[row, 0].plot(*thinned(time, predicted), color=ORANGE, lw=0.9, label="model")
        axes[row, 1].plot(*thinned(time, measured - predicted), color=GREY, lw=0.8)
        axes[row, 0].set_ylabel(name)
        axes[row, 1].set_ylabel(f"{name} residual")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper left", ncols=2)
    for bottom in axes[-1]:
        bottom.set_xlabel(f"Time from {prediction.time[0]:.1f} s (s)")
    return figure


def _coverage(page: Page, result: Identification, document: dict[str, Any]) -> None:
    page.section("Coverage")
    scales = {name: 1.0 if name in _NOT_ANGLES else math.degrees(1) for name in result.variables}
    labels = {name: name if name in _NOT_ANGLES else f"{name} (deg)" for name in result.variables}
    page.table(
        ["Variable", "Least", "5%", "Median", "95%", "Greatest"],
        [
            [labels[name], *(scales[name] * level for level in levels.values())]
            for name, levels in document["coverage"].items()
        ],
        "Outside these ranges the model is an extrapolation. Rates are nondimensional.",
    )
    variables = np.concatenate([prediction.variables for _, prediction in result.fitted])
    variables = variables[:: math.ceil(len(variables) / (2 * _MAX_POINTS))]
    others = result.model.variables[1:]
    rows = math.ceil(len(others) / 4)
    figure, axes = panels(rows, 4, 2.3 * rows)
    for column, (name, plot) in enumerate(zip(others, axes.flat, strict=False), start=1):
        plot.plot(np.degrees(variables[:, 0]), scales[name] * variables[:, column], ".", ms=1.5)
        plot.set(xlabel=labels["alpha"], ylabel=plain(labels[name]))
    for plot in axes.flat[len(others) :]:
        plot.set_visible(False)
    page.figure(figure, "Each variable against the angle of attack. A thin line means correlation.")
    if result.rejected:
        page.paragraph(f"{result.rejected} samples were left out as frozen, jumping or too slow.")
