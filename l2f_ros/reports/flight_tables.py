"""The tables of one flight."""

from __future__ import annotations

import math

import numpy as np

from l2f_ros.core.signals import FRAME_TIME, Channel, Mode
from l2f_ros.reports.page import Cell, Page, Quantity, estimate, format_value
from l2f_ros.reports.verdict import TONES, Summary, counted_from, measures, scaled
from l2f_ros.studies.scoring.convergence import TOLERANCE
from l2f_ros.studies.scoring.timeline import MODE_NAMES, Timeline
from l2f_ros.studies.scoring.verdict import final_margins, margin_level

_MAX_ROWS = 60


def measure_table(page: Page, summary: Summary, with_targets: bool) -> None:
    """The headline figures."""
    rows: list[list[object]] = []
    for measure in measures(summary):
        result = Quantity(measure.text, measure.value, unit=measure.unit.strip())
        rows.append([measure.name, result])
        if with_targets and measure.target is not None:
            met = measure.value is not None and measure.value <= measure.target
            verdict = Cell(met, "good" if met else "bad")
            rows[-1] += [f"at most {measure.target:g}{measure.unit}", verdict]
    header = ["Measure", "Result", *(["Target", "Met"] if with_targets else [])]
    if rows:
        page.table(
            header,
            [row + [""] * (len(header) - len(row)) for row in rows],
            f"Scored against the {summary['scored_against']}"
            + (", in Control." if summary["engagements"] else ".")
            + (" The targets are those set for pitch-unstable-16 and damage." * with_targets),
            "measures",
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
    """What happened when, with what the pilot was told."""
    events = [(item["time"], item["text"]) for item in summary.get("notices", ())]
    if not events:  # as in the bag of an earlier release
        for index in np.flatnonzero(np.diff(line.mode, prepend=Mode.NONE)):
            events.append((line.time[index], f"Mode: {MODE_NAMES.get(line.mode[index])}"))
    events += [
        (item["time"], f"Protection acted: {item['reason']}") for item in summary["protection"]
    ]
    events += [
        (time, "The model noticed a change") for time in summary["learning"]["changes_noticed"]
    ]
    for field, name in (("pti", "Test inputs"), ("l1", "L1"), ("learning", "Learning")):
        position = np.nan_to_num(line.signal("status", field, hold=True), nan=1)
        for index in np.flatnonzero(np.diff(position, prepend=1)):
            events.append(
                (line.time[index], f"{name} switched {'on' if position[index] else 'off'}")
            )
    events += [(time, f"Lap {lap} flown") for lap, time in enumerate(_lap_times(line, summary), 1)]
    health = summary.get("health", {})
    for item in health.get("restarts", ()):
        events.append((item["time"], f"The {item['node']} node restarted"))
    for item in health.get("simulated_failures", ()):
        events.append((item["time"], f"Simulated {item['failure']}"))
    events.sort(key=lambda event: event[0])
    rest = len(events) - _MAX_ROWS
    events = [*events[:_MAX_ROWS], (summary["duration"], f"End: {summary['outcome']}")]
    rows = [(Quantity(f"{time:.2f}", round(float(time), 6)), text) for time, text in events]
    page.table(["Time, s", "Event"], rows, f"{rest} later events are left out." * (rest > 0))


def _lap_times(line: Timeline, summary: Summary) -> list[float]:
    """Those of the laps that counted. Guidance also counts laps before Control, and starts anew."""
    laps = np.nan_to_num(line.signal("guidance", "laps", hold=True))
    counted = line.autonomous if summary["engagements"] else True
    times: list[float] = line.time[(np.diff(laps, prepend=0) > 0) & counted].tolist()
    return times[: summary["laps"]]


def margin_table(page: Page, summary: Summary) -> None:
    """Each axis's margins at the end of Control."""
    rows = []
    for axis, (gain, phase, delay) in final_margins(summary).items():
        values = [gain, scaled(phase), 1000 * delay] if gain else ["not shown stable", None, None]
        cells = [Cell(value, TONES[margin_level(gain, phase)]) for value in values]
        found = summary["margins"][axis] or {"unproven_time": summary["autonomous_time"]}
        rows.append([axis.capitalize(), *cells, found["unproven_time"]])
    header = ["Loop", "Gain margin, dB", "Phase margin, deg", "Delay margin, ms"]
    if rows:
        page.table(
            [*header, "Time not shown stable, s"],
            rows,
            "At the end of Control. They are predicted from the model, and are the least over its "
            "uncertainty. A loop is not shown stable while that uncertainty is too large.",
            "margins",
        )
    elif summary["engagements"]:
        page.paragraph("The stability margins of this control law are not known.")


def ready_table(page: Page, summary: Summary) -> None:
    """From when each axis was ready."""
    if summary.get("ready_is_known"):
        page.table(
            ["Axis", "Ready from, s"],
            [
                [axis.capitalize(), Cell("not ready", "warning") if time is None else time]
                for axis, time in summary["ready"].items()
            ],
            "An axis is ready once its response is known well enough to design gains on.",
            "ready",
        )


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
        [
            "Derivative",
            "Learned",
            "Plant",
            "Error after 15 s, %",
            "Error at the end, %",
            "Within 15% after, s",
        ],
        rows,
        f"Times count from {'when ' * bool(summary['learning']['start'])}{counted_from(summary)}. "
        "± is one standard error. The plant's values are its linearisation at the trim point, as "
        "they appear with the mass and inertia of the aircraft file.",
    )


def linearisation_table(page: Page, summary: Summary) -> None:
    """Every derivative of the last model."""
    table = summary["derivatives"]
    variables = list(next(iter(table.values())))
    page.table(
        ["Variable", *table],
        [
            [variable, *(_estimate(row[variable]) for row in table.values())]
            for variable in variables
        ],
        "The last model, per radian, with nondimensional rates. ± is one standard error. A value "
        "in brackets was not identified from this flight's data: it was assumed.",
    )


def term_table(page: Page, summary: Summary) -> None:
    """The terms that each coefficient's model chose."""
    model = summary["model"]
    rows = [
        [name, model["r_squared"].get(name), ", ".join(terms)]
        for name, terms in model["terms"].items()
    ]
    page.table(
        ["Coefficient", "R²", "Terms"],
        rows,
        f"The global model after {model['samples']} samples.",
        "terms",
    )


def _estimate(entry: Summary) -> object:
    if not entry["identified"]:
        return Cell(Quantity(f"({format_value(entry['value'])})", None), "muted")
    return estimate(entry["value"], entry["sigma"])
