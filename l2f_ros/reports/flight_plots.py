"""The figures of one flight. As in the paper, responses are blue and commands are red."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from l2f_ros.core.signals import Array, Mode
from l2f_ros.dynamics.axes import AXES
from l2f_ros.guidance.course import Course
from l2f_ros.reports.page import BLUE, GREEN, GREY, ORANGE, RED, panels
from l2f_ros.reports.plots import Window, add_legend, shade, strip_charts, trace
from l2f_ros.studies.scoring.convergence import TOLERANCE, History, history, main_derivatives
from l2f_ros.studies.scoring.dynamics import margin_history
from l2f_ros.studies.scoring.timeline import Timeline


def flown(line: Timeline, values: Array) -> Array:
    """A command, blanked outside Control."""
    return np.where(line.autonomous, values, np.nan)


def _finish(figure: Figure, charts: Sequence[Any], line: Timeline) -> Figure:
    shade(charts, line.spans(~line.autonomous), "not in Control")
    return add_legend(figure)


def overview(line: Timeline, window: Window) -> Figure:
    """The main plot: how well roll, pitch and altitude followed their commands."""
    wanted = np.degrees(line.signal("rate_command", "attitude_command", 3)).T
    responses = *np.degrees(line.attitude).T, line.altitude
    commands = *wanted[:2], line.signal("guidance", "altitude")
    figure, charts = strip_charts(["Roll, deg", "Pitch, deg", "Altitude, m"], 3, window, 2.1)
    for axes, response, command in zip(charts, responses, commands, strict=True):
        trace(axes, line.time, response, BLUE, "response")
        if np.isfinite(command := flown(line, command)).any():
            trace(axes, line.time, command, RED, "command", alpha=0.8)
    return _finish(figure, charts, line)


def ground_track(line: Timeline, window: Window) -> Figure:
    """The path over the ground beside the course, with the height and the cross-track error."""
    figure, grid = panels(2, 2, 4.6)
    grid[1, 0].remove()
    track = grid[0, 0]
    track.set_subplotspec(track.get_gridspec()[:, 0])
    course = Course(line.record.scenario.aircraft, line.record.scenario.guidance)
    north, east, _ = line.motion("position").T
    track.plot(*course.points().T[::-1], color=RED, linewidth=1, linestyle="--", label="course")
    track.plot(*np.array(course.waypoints).T[::-1], "D", color=RED, ms=4, label="waypoints")
    if not line.autonomous.all():
        piloted = np.where(line.autonomous, np.nan, east)
        track.plot(piloted, north, color=GREY, linewidth=0.8, label="not in Control")
    track.plot(flown(line, east), north, color=BLUE, linewidth=1.2, label="Control")
    track.plot(east[:1], north[:1], "o", color=GREEN, ms=6, label="start")
    track.plot(east[-1:], north[-1:], "x", color="black", ms=6, label="end")
    track.set(xlabel="east, m", ylabel="north, m")
    track.set_aspect("equal", adjustable="datalim")
    track.legend(fontsize=8.5, frameon=False, loc="upper left")
    height, offset = grid[:, 1]
    height.set(xlim=window, ylabel="altitude, m")
    offset.set(xlim=window, ylabel="cross-track error, m", xlabel="time, s")
    trace(height, line.time, line.altitude, BLUE)
    trace(height, line.time, flown(line, line.signal("guidance", "altitude")), RED)
    trace(offset, line.time, flown(line, line.errors["cross_track"]), BLUE)
    shade(grid[:, 1], line.spans(~line.autonomous), "")
    return figure


def _course_angle(angle: Array) -> Array:
    """Degrees from -45 to 315, broken where they wrap."""
    degrees = (np.degrees(angle) + 45) % 360 - 45
    return np.where(np.abs(np.diff(degrees, prepend=degrees[:1])) > 180, np.nan, degrees)


def command_and_response(line: Timeline, window: Window) -> Figure:
    """The paper's nine panels: attitudes, rates, and the guidance variables."""
    attitude, rates = np.degrees(line.attitude), np.degrees(line.motion("rates"))
    wanted = np.degrees(line.signal("rate_command", "attitude_command", 3))
    wanted_rates = np.degrees(line.signal("rate_command", "rate_command", 3))
    if not np.nan_to_num(wanted_rates).any():  # a law that has no rate loop
        wanted_rates[:] = np.nan
    north, east, down = line.motion("velocity").T
    pairs = {
        "Roll φ, deg": (attitude[:, 0], wanted[:, 0]),
        "Pitch θ, deg": (attitude[:, 1], wanted[:, 1]),
        "Sideslip β, deg": (np.degrees(line.signal("state", "beta")), wanted[:, 2]),
        **{
            f"{axis.capitalize()} rate {'pqr'[i]}, deg/s": (rates[:, i], wanted_rates[:, i])
            for i, axis in enumerate(AXES)
        },
        "Course, deg": (
            _course_angle(np.arctan2(east, north)),
            _course_angle(line.signal("guidance", "course")),
        ),
        "Flight-path angle, deg": (
            np.degrees(np.arctan2(-down, np.hypot(north, east))),
            np.degrees(line.signal("guidance", "flight_path")),
        ),
        "True airspeed, m/s": (
            line.signal("state", "airspeed"),
            line.signal("guidance", "airspeed"),
        ),
    }
    figure, charts = strip_charts(list(pairs), 3, window)
    for axes, (response, command) in zip(charts, pairs.values(), strict=True):
        trace(axes, line.time, response, BLUE, "response")
        trace(axes, line.time, flown(line, command), RED, "command", alpha=0.8)
    return _finish(figure, charts, line)


def surfaces(line: Timeline, window: Window) -> Figure:
    """Each effector with the amplitude of its test input, the throttle, alpha and the load."""
    count = len(line.effectors)
    titles = [f"{name}, deg" for name in line.effectors]
    titles += ["Throttle", "Angle of attack, deg", "Test-input amplitude, deg"]
    figure, charts = strip_charts(titles, 3, window)
    measured = np.degrees(line.signal("state", "surfaces", count))
    ours = np.isin(line.mode, (Mode.PASS_THROUGH, Mode.AUTONOMOUS))
    commands = np.where(ours[:, None], line.surfaces, line.signal("state", "commands", count))
    throttle = np.where(
        ours, line.signal("actuators", "throttle"), line.signal("state", "throttle")
    )
    level = line.signal("status", "pti_level")[:, None]
    amplitudes = np.degrees(line.signal("excitation", "amplitudes", count)) * level
    for index, name in enumerate(line.effectors):
        trace(charts[index], line.time, np.degrees(commands[:, index]), RED, "command")
        trace(charts[index], line.time, measured[:, index], BLUE, "response")
        colour = (GREEN, ORANGE, GREY)[index % 3]
        trace(charts[-1], line.time, amplitudes[:, index], colour, name if index < 3 else "")
    trace(charts[-3], line.time, throttle, RED)
    trace(charts[-2], line.time, np.degrees(line.signal("state", "alpha")), BLUE)
    return _finish(figure, charts, line)


def adaptive_command(line: Timeline, window: Window) -> Figure:
    """What L1 added to each axis, above that axis's tracking error."""
    errors = ("roll", "pitch", "sideslip")
    titles = [f"Adaptive command in {axis}, rad/s²" for axis in AXES]
    titles += [f"{name.capitalize()} error, deg" for name in errors]
    figure, charts = strip_charts(titles, 3, window)
    for axis, name in enumerate(errors):
        trace(charts[axis], line.time, applied_adaptation(line, axis), GREEN)
        trace(charts[3 + axis], line.time, flown(line, np.degrees(line.errors[name])), BLUE)
    return _finish(figure, charts, line)


def applied_adaptation(line: Timeline, axis: int) -> Array:
    """The part of L1's command that reached the surfaces."""
    command = line.signal("adaptation", "command", 3)[:, axis]
    return flown(line, command * line.signal("status", "l1_level"))


def gains(line: Timeline, window: Window) -> Figure:
    """Each axis's desired frequency and gains, above the spare dwell time of each change."""
    titles = [f"{axis.capitalize()}: frequency and gains, 1/s" for axis in AXES]
    titles += [f"{axis.capitalize()}: spare dwell time, s" for axis in AXES]
    figure, charts = strip_charts(titles, 3, window)
    for field, colour, label in (
        ("rate_gains", ORANGE, "rate gain"),
        ("frequencies", BLUE, "desired frequency"),
        ("attitude_gains", GREEN, "attitude gain"),
    ):
        for axis, values in enumerate(line.signal("rate_command", field, 3).T):
            trace(charts[axis], line.time, values, colour, label, linewidth=1.2)
    for axis in range(3):
        charts[axis].set_ylim(bottom=0)
        charts[3 + axis].plot(*line.switches(axis), ".", color=BLUE, ms=2.5)
        charts[3 + axis].axhline(0, color=RED, linewidth=1, label="dwell-time limit")
    return _finish(figure, charts, line)


def margin_plot(line: Timeline, window: Window) -> Figure:
    """Each axis's gain, phase and delay margins in Control."""
    titles = ["Gain margin, dB", "Phase margin, deg", "Delay margin, ms"]
    figure, charts = strip_charts(titles, 3, window, 2.4)
    for axes, values, factor, aim in zip(
        charts, margin_history(line), (1, np.degrees(1), 1000), (6, 45, None), strict=True
    ):
        for axis, colour in enumerate((BLUE, GREEN, ORANGE)):
            if np.isfinite(shown := flown(line, factor * values[:, axis])).any():
                trace(axes, line.time, shown, colour, AXES[axis], linewidth=1.2)
        if aim:
            axes.axhline(aim, color=RED, linewidth=0.8, linestyle="--", label="6 dB and 45°")
        axes.set_ylim(bottom=0)
    return _finish(figure, charts, line)


def derivatives(line: Timeline, window: Window) -> Figure:
    """The main derivatives with their 95% bounds, beside the plant's where it is known."""
    pairs = main_derivatives(line.record.scenario.aircraft)
    histories = [history(line.record, *pair) for pair in pairs[::2] + pairs[1::2]]
    figure, charts = strip_charts([f"{past.name}, 1/rad" for past in histories], 3, window, 2.0)
    for axes, past in zip(charts, histories, strict=True):
        draw_derivative(axes, past)
    return add_legend(figure)


def draw_derivative(axes: Any, past: History) -> None:
    """One derivative's history. The scale follows the values, since early bounds are vast."""
    start, end = axes.get_xlim()
    shown = np.flatnonzero((past.time >= start) & (past.time <= end))
    shown = shown[:: len(shown) // 2000 + 1]
    time, value, truth = past.time[shown], past.value[shown], past.truth[shown]
    if np.isfinite(truth).any():
        band = {"color": GREEN, "alpha": 0.12, "linewidth": 0, "label": f"within {TOLERANCE:.0%}"}
        axes.plot(time, truth, color=GREEN, linewidth=1.2, linestyle="--", label="plant")
        axes.fill_between(time, truth * (1 - TOLERANCE), truth * (1 + TOLERANCE), **band)
    style = {"linewidth": 1.3, "drawstyle": "steps-post"}
    learned = past.identified[shown]
    prior = ~learned | np.roll(~learned, 1)
    axes.plot(time, np.where(prior, value, np.nan), color=GREY, label="not identified", **style)
    axes.plot(time, np.where(learned, value, np.nan), color=BLUE, label="learned", **style)
    axes.margins(y=0.2)
    axes.set_ylim(axes.get_ylim())
    bound = np.where(learned, 1.96 * past.sigma[shown], np.nan)
    band = {"color": BLUE, "alpha": 0.25, "linewidth": 0, "label": "95% bounds"}
    axes.fill_between(time, value - bound, value + bound, step="post", **band)
