"""The tables of one flight."""

from __future__ import annotations

import math

import numpy as np

from l2f_ros.core.signals import FRAME_TIME, Channel, Mode
from l2f_ros.reports.page import Cell, Page, format_value
from l2f_ros.reports.verdict import Summary, measures, scaled
from l2f_ros.studies.scoring.convergence import TOLERANCE, damage_time
from l2f_ros.studies.scoring.timeline import Timeline
from l2f_ros.wiring.stages import STAGES

_MAX_ROWS = 60
_MODES = {0: "Safety mode", 1: "Pass-through mode", 2: "Autopilot engaged", 3: "Excite mode"}


def measure_table(page: Page, summary: Summary, with_targets: bool) -> None:
    """The headline figures."""
    rows: list[list[object]] = []
    for measure in measures(summary):
        rows.append([measure.name, measure.text])
        if with_targets and measure.target is not None:
            met = measure.value is not None and measure.value <= measure.target
            verdict = Cell("met", "good") if met else Cell("missed", "bad")
            rows[-1] += [f"at most {measure.target:g}{measure.unit}", verdict]
    header = ["Measure", "Result", *(["Target", ""] if with_targets else [])]
    if rows:
        page.table(
            header,
            [row + [""] * (len(header) - len(row)) for row in rows],
            f"Scored against the {summary['scored_against']}"
            + (", while the autopilot flew." if summary["engagements"] else ".")
            + (" The targets are those set for pitch-unstable-16 and damage." * with_targets),
        )


def tracking_table(page: Page, summary: Summary) -> None:
    """RMS and peak of each tracking error."""
    degrees = 180 / math.pi
    columns = {
        "roll": ("Roll, deg", degrees),
        "pitch": ("Pitch, deg", degrees),
        "sideslip": ("Sideslip, deg", degrees),
        "altitude": ("Altitude, m", 1.0),
        "airspeed": ("Airspeed, m/s", 1.0),
        "cross_track": ("Cross-track, m", 1.0),
    }
    page.table(
        ["Error", *(title for title, _ in columns.values())],
        [
            [label, *(scaled(summary["tracking"][n][key], f) for n, (_, f) in columns.items())]
            for key, label in (("rms", "RMS"), ("peak", "Peak"))
        ],
    )


def engagement_table(page: Page, summary: Summary) -> None:
    """The condition at each engagement, and the transient after it."""
    angles = ("bank", "heading", "alpha", "surface_step", "peak_roll_error", "peak_pitch_error")
    rows = [
        [
            round(item["time"], 2),
            item["airspeed"],
            *(_rounded(scaled(item[key])) for key in angles),
            item["peak_load_change"],
        ]
        for item in summary["engagements"][:_MAX_ROWS]
    ]
    header = ["Engaged at, s", "Airspeed, m/s", "Bank, deg", "Heading, deg", "Alpha, deg"]
    header += ["First surface step, deg", "Roll error, deg", "Pitch error, deg", "Load change, g"]
    if rows:
        page.table(header, rows, "The last three columns are peaks over the 3 s after engagement.")


def _rounded(value: float | None) -> float | None:
    return None if value is None else round(value, 3)


def event_table(page: Page, line: Timeline, summary: Summary) -> None:
    """What happened when."""
    events = [(item["time"], f"Protection: {item['reason']}") for item in summary["protection"]]
    events += [
        (time, "The model noticed a change") for time in summary["learning"]["changes_noticed"]
    ]
    for index in np.flatnonzero(np.diff(line.mode, prepend=Mode.NONE)):
        events.append((line.time[index], _MODES.get(int(line.mode[index]), "Unknown mode")))
    for field, name in (("pti", "PTI"), ("l1", "L1"), ("learning", "Learning")):
        position = np.nan_to_num(line.signal("status", field, hold=True), nan=1)
        for index in np.flatnonzero(np.diff(position, prepend=1)):
            events.append(
                (line.time[index], f"{name} switched {'on' if position[index] else 'off'}")
            )
    laps = np.nan_to_num(line.signal("guidance", "laps", hold=True))
    for index in np.flatnonzero(np.diff(laps, prepend=0) > 0):
        events.append((line.time[index], f"Lap {laps[index]:.0f} flown"))
    for stage in STAGES:
        frames, sequence = (line.record.column(stage.outputs[-1], f) for f in ("frame", "sequence"))
        for frame in frames[1:][np.diff(sequence) < 0]:
            events.append((frame * FRAME_TIME, f"The {stage.name} node restarted"))
    if damage_time(line.record) <= summary["duration"]:
        events.append((damage_time(line.record), "The simulated damage happens"))
    events.sort(key=lambda event: event[0])
    rest = len(events) - _MAX_ROWS
    rows = [(f"{time:.2f}", text) for time, text in events[:_MAX_ROWS]]
    rows.append((f"{summary['duration']:.2f}", f"End: {summary['outcome']}"))
    page.table(["Time, s", "Event"], rows, f"{rest} later events are left out." * (rest > 0))


def notice_table(page: Page, summary: Summary) -> None:
    """What the pilot was told."""
    notices = summary["notices"]
    rest = len(notices) - _MAX_ROWS
    rows = [(f"{item['time']:.2f}", item["text"]) for item in notices[:_MAX_ROWS]]
    if rows:
        caption = f"{rest} later notices are in summary.json." * (rest > 0)
        page.table(["Time, s", "Notice to the pilot"], rows, caption)


def margin_table(page: Page, summary: Summary) -> None:
    """Each axis's margins at the end of Control, and their medians over it."""
    factors = {"gain": 1.0, "phase": 180 / math.pi, "delay": 1000.0}
    rows = [
        [
            axis.capitalize(),
            *(found[kind][key] * f for key in ("final", "median") for kind, f in factors.items()),
            found["unproven_time"],
        ]
        for axis, found in summary["margins"].items()
        if found
    ]
    header = ["Margins at the end", "Gain, dB", "Phase, deg", "Delay, ms"]
    header += ["Median, dB", "Median, deg", "Median, ms", "Not shown stable for, s"]
    if rows:
        page.table(header, rows, "Predicted from the model: the least over its uncertainty.")


def sensor_notes(page: Page, line: Timeline) -> None:
    """Which plotted signals are not measurements."""
    estimated, faulty = (line.signal("state", name).astype(int) for name in ("estimated", "faulty"))
    names = {int(channel): str(channel.name).lower() for channel in Channel}
    if lacking := [name for bit, name in names.items() if (estimated & bit).any()]:
        page.paragraph(f"Estimated, for want of a sensor: {', '.join(lacking)}.")
    times = {name: np.count_nonzero(faulty & bit) * FRAME_TIME for bit, name in names.items()}
    if bad := [f"{name} for {time:.2f} s" for name, time in times.items() if time]:
        page.paragraph(f"Rejected or not known, and so replaced by a stand-in: {', '.join(bad)}.")


def convergence_table(page: Page, summary: Summary) -> None:
    """The main derivatives beside the plant's."""
    rows = []
    for name, item in summary["learning"]["main_derivatives"].items():
        coefficient, _, variable = name.partition("_")
        entry = summary["derivatives"][coefficient][variable]
        errors = [
            None
            if item[key] is None
            else Cell(100 * item[key], "good" if abs(item[key]) <= TOLERANCE else "bad")
            for key in ("error_at_15_s", "final_error")
        ]
        rows.append([name, _estimate(entry), entry["truth"], *errors, item["settling_time"]])
    page.table(
        ["", "Learned", "Plant", "Error at 15 s, %", "At the end, %", "Within 15% from, s"],
        rows,
        "The plant's values are its linearisation at the trim point. Bounds are 95%.",
    )


def linearisation_table(page: Page, summary: Summary) -> None:
    """Every derivative of the last model."""
    table = summary["derivatives"]
    variables = list(next(iter(table.values())))
    page.table(
        ["", *table],
        [
            [variable, *(_estimate(row[variable]) for row in table.values())]
            for variable in variables
        ],
        "The last model, per radian, with nondimensional rates and 95% bounds. A value in "
        "brackets was not identified from this flight's data: it is what the controller assumed.",
    )


def term_table(page: Page, summary: Summary) -> None:
    """The terms that each coefficient's model chose."""
    model = summary["model"]
    rows = [
        [name, model["r_squared"].get(name), ", ".join(terms)]
        for name, terms in model["terms"].items()
    ]
    page.table(["", "R²", "Terms"], rows, f"The global model after {model['samples']} samples.")


def _estimate(entry: Summary) -> object:
    value = format_value(entry["value"])
    if not entry["identified"]:
        return Cell(f"({value})", "muted")
    return f"{value} ± {format_value(scaled(entry['sigma'], 1.96), 2)}"
