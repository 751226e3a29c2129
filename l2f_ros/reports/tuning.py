"""The files of `l2f tune` with their report, and its verdict for a terminal."""

from __future__ import annotations

import math
import textwrap
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from l2f_ros.analysis.tuning.plants import JUDGED
from l2f_ros.analysis.tuning.problem import Tuning
from l2f_ros.analysis.tuning.results import (
    caveats,
    is_enough,
    loop_response,
    margin_text,
    step_responses,
)
from l2f_ros.autopilots.firmware import LAW_KINDS
from l2f_ros.core.aircraft import is_command
from l2f_ros.core.output import output_directory, printable, write_json
from l2f_ros.core.parameter_file import REAL32, write_parameter_file
from l2f_ros.dynamics.axes import AXES, YAW
from l2f_ros.dynamics.margins import GAIN_MARGIN, PHASE_MARGIN
from l2f_ros.dynamics.modes import stability
from l2f_ros.logs.stand_in import stand_in
from l2f_ros.reports.dynamics import stability_tables
from l2f_ros.reports.page import BLUE, GREY, RED, Cell, Columns, Page, Quantity, panels
from l2f_ros.reports.parameter_meanings import parameter_meanings

Document = dict[str, Any]

CAUTION = (
    "These are predictions. Save the present parameters, load the new ones on the ground, and try "
    "them high up, with a switch to manual flight at hand."
)

DOCUMENT, REPORT = "tuning.json", "report.html"

_STATIONS = {"qgc": "QGroundControl", "mission_planner": "Mission Planner"}
_DEPENDS = "The gains were designed for these values. If one of them changes, tune again."
_CASES = {
    ("present", "nominal"): "Present gains",
    ("present", "worst"): "Present, at worst",
    ("new", "nominal"): "New gains",
    ("new", "worst"): "New, at worst",
}


def tuning_files(autopilot: str | None = None) -> list[str]:
    """The names of this autopilot's parameter files, or of any's, and of the other results."""
    kinds = [kind for name, kind in LAW_KINDS.items() if autopilot in (None, name, kind.name)]
    return [*dict.fromkeys(name for kind in kinds for name, _ in kind.files), DOCUMENT, REPORT]


def write_gains(tuning: Tuning, document: Document, out: Path | None, default: Path) -> Path:
    """Write all but the report into `out`, or else into a new folder like `default`, and return
    that. With no changes there is no parameter file."""
    law = tuning.law
    folder = output_directory(out, tuning_files(law.name), default)
    types = {name: law.types.get(name, REAL32) for name in tuning.changes}
    for name, kind in law.files if tuning.changes else ():
        comments, system = _comments(document), tuning.autopilot.system
        write_parameter_file(folder / name, tuning.changes, kind, types, comments, system)
    write_json(folder / DOCUMENT, document)
    return folder


def _comments(document: Document) -> list[str]:
    """In ASCII, and with nothing that a ground station could take for a row."""
    firmware = f"{document['autopilot']} {document['firmware']}"
    heading = f"From l2f tune, for {_subject(document)} on {firmware}."
    notes = [heading, headline(document), *caveats(document), CAUTION, _DEPENDS]
    notes += [f"  {name} = {text}" for name, text in _basis(document).items()]
    plain = (printable(note).replace("°", " degrees").encode("ascii", "replace") for note in notes)
    return [line for note in plain for line in textwrap.wrap(note.decode(), 90)]


def _subject(document: Document) -> str:
    name, source = document["aircraft"], Path(document["source"]).name
    return f"the aircraft of {source}" if name == stand_in().name else str(name)


def _value(document: Document, name: str, value: float) -> str:
    return f"{value:.6g}" + " (the default, assumed)" * (name in document["assumed"])


def _basis(document: Document) -> dict[str, str]:
    return {name: _value(document, name, v) for name, v in document["depends_on"].items()}


def _changes(document: Document) -> list[list[str]]:
    return [
        [name, _value(document, name, both["present"]), f"{both['new']:.6g}"]
        for name, both in document["parameters"].items()
    ]


def headline(document: Document) -> str:
    """Which axes have new gains, and what those keep."""
    axes, speeds = document["axes"], document["airspeeds"]
    tuned, steady = (
        ", ".join(name for name, axis in axes.items() if axis[key])
        for key in ("tuned", "feed_forward_only")
    )
    partly = f" A new feed-forward alone for {steady}." if steady else ""
    if not tuned:
        return partly.strip() or "No axis has new gains."
    holds = all(is_enough(axis["new"]["without_pitot"]) for axis in axes.values() if axis["tuned"])
    pitot = "with or without the pitot" if holds else "while the pitot works"
    return (
        f"New gains for {tuned} on {document['autopilot']} {document['firmware']}. They keep 6 dB "
        f"and 45° over the model's uncertainty, from {speeds['min']:.0f} to {speeds['max']:.0f} "
        f"m/s, {pitot if document['pitot'] else 'with no pitot'}.{partly}"
    )


def tuning_lines(document: Document) -> list[str]:
    """The headline, the margins and every change, for a terminal."""
    margins = [
        [name, *(_margin(axis, *case) for case in _CASES)]
        for name, axis in document["axes"].items()
        if axis["tuned"]
    ]
    lines = [headline(document)]
    for header, rows in (
        (["Margins", *_CASES.values()], margins),
        (["Parameter", "Present", "New"], _changes(document)),
    ):
        widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
        table = ("  " + "   ".join(map(str.ljust, row, widths)).rstrip() for row in (header, *rows))
        lines += ["", *table] if rows else []
    return lines


def _margin(axis: Document, gains: str, case: str) -> str:
    return margin_text(axis[gains][case], "unstable" if case == "nominal" else "no margin")


def tuning_page(tuning: Tuning, document: Document) -> Page:
    """The verdict, the parameters, the margins and the step responses, and then the detail."""
    learned = tuning.learned
    page = Page(f"{tuning.law.name} gains for {_subject(document)}", f"From {learned.source}")
    page.banner(
        headline(document), "good" if tuning.tuned else "warning" if tuning.steady else "bad"
    )
    for caveat in caveats(document):
        page.banner(caveat, "warning")
    if tuning.changes:
        files = " or ".join(f"{name} with {_STATIONS[kind]}" for name, kind in tuning.law.files)
        page.paragraph(f"Load {files}. {CAUTION}")
        page.section("Parameters to change")
        _parameters(page, tuning, document)
    if tuning.tuned:
        page.section("Margins")
        _margins(page, document)
        page.section("Step responses")
        page.figure(
            _steps(tuning),
            "At the airspeed flown, with thin lines for the least and the greatest. The model is "
            "linear: it has no limit of rate or travel. An unstable response is not drawn.",
        )
        page.series("step-responses", lambda: _step_columns(tuning))
    page.fold()
    if tuning.tuned:
        page.section("Loops")
        page.figure(
            _nichols(tuning),
            "Each loop cut at the autopilot's output, on a Nichols chart. The faint lines are the "
            "new gains on every plant of the design. All stay outside the diamond.",
        )
    if tuning.lacking:
        page.section("Settings that this flight does not show")
        for line in tuning.lacking:
            page.paragraph(line)
    if learned.model.identified.any():
        page.section("Modes and static margin")
        stability_tables(page, stability(learned.model, learned.aircraft, learned.trim()))
    page.section("What the design assumed")
    page.paragraph(_DEPENDS)
    page.facts(_assumptions(tuning) | _basis(document))
    return page


def _parameters(page: Page, tuning: Tuning, document: Document) -> None:
    known = parameter_meanings(tuning.law)
    rows = [
        [
            name,
            Quantity(present, both["present"]),
            Quantity(new, both["new"]),
            *known.get(name, ("", "")),
        ]
        for (name, present, new), both in zip(
            _changes(document), document["parameters"].values(), strict=True
        )
    ]
    page.table(["Parameter", "Present", "New", "Unit", "Meaning"], rows, name="parameters")


def _step_columns(tuning: Tuning) -> Columns:
    columns = {}
    for axis in tuning.tuned:
        what = (
            "sideslip for a tenth of rudder [rad]"
            if axis == YAW
            else f"{AXES[axis]} for a unit step"
        )
        for label, values in tuning.gain_sets.items():
            columns["time [s]"], responses = step_responses(tuning, axis, values)
            for speed, response in zip(tuning.speeds, responses, strict=True):
                columns[f"{label} gains at {speed:.1f} m/s: {what}"] = response
    return columns


def _margins(page: Page, document: Document) -> None:
    def cell(axis: Document, gains: str, case: str) -> Cell:
        margins = axis[gains][case]
        delay = f", {1000 * margins['delay']:.0f} ms" if 0 < margins["delay"] < 1 else ""
        return Cell(_margin(axis, gains, case) + delay, "good" if is_enough(margins) else "bad")

    cases = _CASES | ({("new", "without_pitot"): "With no pitot"} if document["pitot"] else {})
    rows = [
        [name.capitalize(), *(cell(axis, *case) for case in cases)]
        for name, axis in document["axes"].items()
        if axis["tuned"]
    ]
    if rows:
        page.table(
            ["Axis", *cases.values()],
            rows,
            "Gain, phase and delay margins of the estimate at the airspeed flown. A worst case is "
            "the least within two standard errors of it, at any airspeed.",
        )


def _sets(tuning: Tuning) -> list[tuple[str, dict[str, float], str]]:
    pairs = zip(tuning.gain_sets.items(), (GREY, BLUE), strict=True)
    return [(label, values, colour) for (label, values), colour in pairs]


def _steps(tuning: Tuning) -> Figure:
    figure, grid = panels(1, len(tuning.tuned), 3.2)
    for axis, axes in zip(tuning.tuned, grid[0], strict=True):
        for label, values, colour in _sets(tuning):
            time, responses = step_responses(tuning, axis, values)
            responses = np.degrees(responses) if axis == YAW else 10 * responses
            axes.plot(time, responses[0], color=colour, linewidth=1.8, label=label)
            axes.plot(time, responses[1:].T, color=colour, linewidth=0.6, alpha=0.6)
        title = "Sideslip for a tenth of rudder, deg"
        if axis != YAW:
            title = f"{AXES[axis].capitalize()} for a step of 10°, deg"
            axes.axhline(10, color=RED, linewidth=0.8, linestyle="--")
        axes.set_title(title, loc="left", fontsize=10)
        axes.set(xlabel="time, s", xlim=(0, time[-1]))
    grid[0, 0].legend(frameon=False, fontsize=9, loc="lower right")
    return figure


def _nichols(tuning: Tuning) -> Figure:
    figure, grid = panels(1, len(tuning.tuned), 3.6)
    for axis, axes in zip(tuning.tuned, grid[0], strict=True):
        for label, values, colour in _sets(tuning):
            loops = loop_response(tuning, axis, values)[:, JUDGED]
            gain, phase = 20 * np.log10(np.abs(loops) + 1e-9), np.angle(-loops, deg=True) - 180
            phase[:, 1:][np.abs(np.diff(phase)) > 180] = np.nan
            if label == "new":
                axes.plot(phase.T, gain.T, color=colour, linewidth=0.4, alpha=0.12)
            axes.plot(phase[0], gain[0], color=colour, linewidth=1.6, label=label, zorder=3)
        across = math.degrees(PHASE_MARGIN) * np.array([-1, 0, 1, 0]) - 180
        axes.fill(across, GAIN_MARGIN * np.array([0, 1, 0, -1]), color=RED, alpha=0.25, lw=0)
        axes.set_title(f"{AXES[axis].capitalize()}: gain, dB", loc="left", fontsize=10)
        axes.set(xlabel="phase, deg", xlim=(-360, 0), ylim=(-30, 30), xticks=range(-360, 1, 90))
    grid[0, 0].legend(frameon=False, fontsize=9, loc="upper left")
    return figure


def _assumptions(tuning: Tuning) -> dict[str, object]:
    servo, effectors = tuning.estimate.servo, tuning.learned.aircraft.effectors
    facts: dict[str, object] = {"Servo delay, s": servo.delay, "Servo lag, s": servo.time_constant}
    for axis in () if any(map(is_command, effectors)) else tuning.families:
        moved = zip(effectors, tuning.mixing[:, axis], strict=True)
        facts[f"A full {AXES[axis]} output, rad"] = ", ".join(
            f"{effector.name} {angle:+.3g}" for effector, angle in moved if abs(angle) > 1e-9
        )
    return facts
