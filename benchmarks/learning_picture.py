"""Draw the README's picture from two flights: `python benchmarks/learning_picture.py FILE.png`."""

from __future__ import annotations

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from l2f_ros.guidance.course import Course
from l2f_ros.reports.flight_plots import draw_derivative
from l2f_ros.reports.page import BLUE, GREY, RED, panels, render_png
from l2f_ros.reports.plots import trace
from l2f_ros.scenario import load_scenario
from l2f_ros.simulator.runner import fly
from l2f_ros.studies.scoring.convergence import history
from l2f_ros.studies.scoring.timeline import Timeline

SHOWN = 20.0  # s


def picture() -> Figure:
    """pitch-unstable-16 on seed 0, with and without L1 and learning."""
    scenario = load_scenario("pitch-unstable-16")
    off = {"l1.enabled": False, "modeling.enabled": False, "duration": SHOWN}
    learning, fixed = Timeline(fly(scenario)), Timeline(fly(scenario.with_values(off)))
    figure, grid = panels(2, 2, 4.7, width_ratios=(3.2, 1))
    (pitch, track), (slope, spare) = grid
    spare.remove()
    track.set_subplotspec(track.get_gridspec()[:, 1])
    title = {"loc": "left", "fontsize": 11}
    legend = {"frameon": False, "fontsize": 9, "loc": "lower right", "borderaxespad": 0}

    pitch.set(xlim=(0, SHOWN), xticks=range(0, 21, 5), ylabel="pitch angle, deg")
    pitch.set_title("A static margin of \N{MINUS SIGN}16.4%, and a stable first guess", **title)
    for line, colour, label in (
        (fixed, RED, "no L1, no learning"),
        (learning, BLUE, "Learn-to-Fly"),
    ):
        angle = np.degrees(line.motion("attitude")[:, 1])
        trace(pitch, line.time, angle, colour, label, linewidth=1.6)
    pitch.legend(ncols=2, bbox_to_anchor=(1, 1), **legend)

    slope.set(
        xlim=(0, SHOWN), xticks=range(0, 21, 5), xlabel="time, s", ylabel=r"$C_{m_\alpha}$, 1/rad"
    )
    slope.set_title("It learns that it is unstable", **title)
    draw_derivative(slope, history(learning.record, "Cm", "alpha"))
    slope.axhline(0, color=GREY, linewidth=0.8)
    slope.legend(ncols=5, **legend)

    north, east, _ = learning.motion("position").T
    course = Course(scenario.aircraft, scenario.guidance).points()
    track.plot(*course.T[::-1], "--", color=GREY, linewidth=1)
    track.plot(east, north, color=BLUE, linewidth=1.3)
    track.set(xlabel="east, m", ylabel="north, m")
    track.set_aspect("equal", adjustable="datalim")
    track.set_title("and flies its laps", **title)
    note = f"Simulated. {learning.record.vehicle['note']}"
    figure.supxlabel(note, x=0.01, ha="left", fontsize=8.5, color=GREY)
    return figure


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    parser.parse_args().file.write_bytes(render_png(picture(), dpi=130))
