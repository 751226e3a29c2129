"""The files of `l2f tune` with their report, and its verdict for a terminal."""

from __future__ import annotations

import math
import textwrap
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from l2f_ros.analysis.tuning.plants import JUDGED
from l2f_ros.analysis.tuning.results import caveats, loop_response, step_responses
from l2f_ros.analysis.tuning.tune import Tuning
from l2f_ros.autopilots.law import Law
from l2f_ros.core.output import output_directory, printable, write_json
from l2f_ros.core.parameter_file import ParameterFile, write_parameter_file
from l2f_ros.dynamics.axes import AXES, YAW
from l2f_ros.dynamics.margins import GAIN_MARGIN, PHASE_MARGIN
from l2f_ros.dynamics.modes import stability
from l2f_ros.reports.dynamics import stability_tables
from l2f_ros.reports.page import BLUE, GREY, RED, Cell, Page, panels

Document = dict[str, Any]

CAUTION = (
    "These are predictions. Save the present parameters, load the new ones on the ground, and try "
    "them high up, with a switch to manual flight at hand."
)


def tuning_files(law: Law) -> tuple[str, str, str]:
    """The names of the parameter file, the document and the report."""
    return law.file[0], "tuning.json", "report.html"


def write_tuning(
    tuning: Tuning, document: Document, saved: ParameterFile | None, out: Path | None, default: Path
) -> Path:
    """Write the files into `out`, or else into a new folder like `default`, and return that.

    The parameter file is for the vehicle of the `saved` one. With no changes there is none.
    """
    page, names = tuning_page(tuning, document), tuning_files(tuning.law)
    folder = output_directory(out, names, default)
    write_json(folder / names[1], document)
    page.write(folder / names[2])
    if tuning.changes:
        heading = f"From l2f tune, for {printable(tuning.learned.aircraft.name)}."
        notes = [heading, *caveats(document), CAUTION]
        comments = [line for note in notes for line in textwrap.wrap(note, 90)]
        system = saved.system if saved else int(tuning.present.get("MAV_SYS_ID", 1))
        kind = tuning.law.file[1]
        write_parameter_file(folder / names[0], tuning.changes, kind, None, comments, system)
    return folder


def tuning_verdict(document: Document) -> tuple[str, list[str]]:
    """The headline, and the caveats."""
    axes, speeds = document["axes"], document["airspeeds"]
    tuned = [name for name, axis in axes.items() if axis["tuned"]]
    headline = "No axis has new gains."
    if tuned:
        headline = (
            f"New {document['autopilot']} gains for {', '.join(tuned)}. They keep 6 dB and 45° "
            f"over the model's uncertainty, from {speeds['min']:.0f} to {speeds['max']:.0f} m/s."
        )
    return headline, caveats(document)


def margin_text(margins: dict[str, float]) -> str:
    """Gain and phase margin in a few characters."""
    if not margins["gain"]:
        return "unstable"
    phase = math.degrees(margins["phase"])
    return f"{margins['gain']:.1f} dB, " + ("any phase" if phase >= 180 else f"{phase:.0f}°")


def tuning_page(tuning: Tuning, document: Document) -> Page:
    """The verdict, the parameters, the margins and the step responses, and then the detail."""
    learned, (headline, notes) = tuning.learned, tuning_verdict(document)
    page = Page(f"{tuning.law.name} gains for {learned.aircraft.name}", f"From {learned.source}")
    page.banner(headline, "good" if tuning.tuned else "bad")
    for caveat in notes:
        page.banner(caveat, "warning")
    if tuning.changes:
        page.paragraph(f"Load {tuning.law.file[0]} with the ground station. {CAUTION}")
    _margins(page, document)
    if tuning.tuned:
        page.figure(
            _steps(tuning),
            "At the airspeed flown, with thin lines for the least and the greatest. The model is "
            "linear: it has no backlash, and no limit of rate or travel. An unstable response is "
            "not drawn.",
        )
    if tuning.changes:
        page.table(
            ["Parameter", "Present", "New"],
            [
                [n, *(f"{v:.4g}" for v in both.values())]
                for n, both in document["parameters"].items()
            ],
        )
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
    page.section("Modes and static margin")
    stability_tables(page, stability(learned.model, learned.aircraft, learned.trim()))
    page.section("What the design assumed")
    page.facts(_assumptions(tuning))
    return page


def _margins(page: Page, document: Document) -> None:
    def cell(margins: dict[str, float]) -> Cell:
        enough = margins["gain"] >= GAIN_MARGIN and margins["phase"] >= PHASE_MARGIN
        delay = f", {1000 * margins['delay']:.0f} ms" if 0 < margins["delay"] < 1 else ""
        return Cell(margin_text(margins) + delay, "good" if enough else "bad")

    cases = [(gains, plant) for gains in ("present", "new") for plant in ("nominal", "worst")]
    rows = [
        [name.capitalize(), *(cell(axis[gains][plant]) for gains, plant in cases)]
        for name, axis in document["axes"].items()
        if axis["tuned"]
    ]
    if rows:
        page.table(
            ["Margins", "Present gains", "At worst", "New gains", "At worst"],
            rows,
            "Gain, phase and delay margins of the estimate at the airspeed flown, and the least "
            "within two standard errors of it at any airspeed.",
        )


def _sets(tuning: Tuning) -> list[tuple[str, dict[str, float], str]]:
    return [("present", tuning.present, GREY), ("new", tuning.values, BLUE)]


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
    servo, law, learned = tuning.servo, tuning.law, tuning.learned
    left_out = sum(learned.servo or (0,)) - servo.delay - servo.time_constant
    facts: dict[str, object] = {
        "Servo delay, s": servo.delay,
        "Servo time constant, s": servo.time_constant,
        "Learned lag that is not in this loop, s": max(round(left_out, 6), 0.0),
    }
    for axis in tuning.families:
        moved = zip(learned.aircraft.effector_names, tuning.mixing[:, axis], strict=True)
        facts[f"A full {AXES[axis]} output"] = ", ".join(
            f"{name} {angle:+.3g}" for name, angle in moved if abs(angle) > 1e-9
        )
    gains = {name for names in law.gains for name in names} | tuning.changes.keys()
    return facts | {name: f"{tuning.present[name]:g}" for name in law.defaults if name not in gains}
