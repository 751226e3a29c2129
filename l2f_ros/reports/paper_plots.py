"""The figures of the paper that a single flight's report does not have."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from l2f_ros.core.signals import Array, Model
from l2f_ros.reports.flight_plots import applied_adaptation, draw_derivative
from l2f_ros.reports.page import BLUE, GREEN, GREY, ORANGE, RED
from l2f_ros.reports.plots import Window, add_legend, strip_charts, trace
from l2f_ros.studies.scoring.convergence import history, learned_lift, main_derivatives, power_off
from l2f_ros.studies.scoring.timeline import Timeline


def _pitch(line: Timeline) -> Array:
    return np.degrees(line.motion("attitude")[:, 1])


def adaptive_input(line: Timeline, window: Window) -> Figure:
    """The pitch angle above the adaptive command in pitch."""
    titles = ["Pitch θ, deg", "Adaptive command in pitch, rad/s²"]
    figure, (angle, command) = strip_charts(titles, 1, window)
    wanted = np.degrees(line.signal("rate_command", "attitude_command", 3)[:, 1])
    trace(angle, line.time, _pitch(line), BLUE, "response")
    trace(angle, line.time, wanted, RED, "command")
    trace(command, line.time, applied_adaptation(line, 1), GREEN)
    return add_legend(figure)


def pilot_overlay(autopilot: Timeline, pilot: Timeline, window: Window) -> Figure:
    """The same aircraft and air flown by both, with what was learned meanwhile."""
    titles = ["Pitch θ, deg", "Elevator command, deg", "Cm_alpha, 1/rad"]
    titles.append("K_alpha: elevator that cancels alpha")
    figure, (angle, surface, slope, gain) = strip_charts(titles, 2, window, 2.1)
    elevator = main_derivatives(autopilot.record.scenario.aircraft)[1][1]
    for line, colour, label in ((pilot, RED, "pilot model"), (autopilot, BLUE, "Learn-to-Fly")):
        command = line.surfaces[:, line.effectors.index(elevator)]
        trace(angle, line.time, _pitch(line), colour, label, linewidth=1.3)
        trace(surface, line.time, np.degrees(command), colour, linewidth=1.1)
    stability, power = (history(autopilot.record, "Cm", name) for name in ("alpha", elevator))
    draw_derivative(slope, stability)
    trace(gain, power.time, -stability.value / power.value, BLUE, drawstyle="steps-post")
    return add_legend(figure)


def variants(lines: Mapping[str, Timeline], window: Window) -> Figure:
    """The pitch error of several controllers on one aircraft, each in its own panel."""
    figure, charts = strip_charts([f"Pitch error, deg: {name}" for name in lines], 2, window)
    for axes, line, colour in zip(charts, lines.values(), (BLUE, GREEN, ORANGE, RED), strict=False):
        axes.sharey(charts[0])
        trace(axes, line.time, np.degrees(line.errors["pitch"]), colour, linewidth=1.2)
    return figure


def lift_curve(line: Timeline, model: Model) -> Figure:
    """The learned normal force and lift beside the plant's, up to the largest alpha flown."""
    record, truth = line.record, line.record.vehicle["lift_curve"]
    aircraft = record.scenario.aircraft
    alpha = line.signal("state", "alpha")
    pressure = 0.5 * line.signal("state", "density") * line.signal("state", "airspeed") ** 2
    force = aircraft.mass * line.signal("state", "acceleration", 3)[:, 2]
    sweep = np.linspace(max(alpha.min(), truth["alpha"][0]), alpha.max(), 200)
    figure, charts = strip_charts(["Normal force -CZ", "Lift CL"], 2, None, 3.2)
    measured = -force / (pressure * aircraft.wing_area)
    charts[0].plot(np.degrees(alpha), measured, ".", ms=1, color=GREY, alpha=0.3)
    plants = -np.array(truth["CZ"]), truth["CL"]
    models = -power_off(model, "CZ", sweep), learned_lift(model, sweep)
    for axes, plant, learned in zip(charts, plants, models, strict=True):
        axes.plot(np.degrees(truth["alpha"]), plant, "--", color=GREEN, label="plant")
        axes.plot(np.degrees(sweep), learned, color=BLUE, label="learned")
        axes.set_xlabel("angle of attack, deg")
    return add_legend(figure)
