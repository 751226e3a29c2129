"""Modes, static margin and Bode plots, which the reports of a flight and of logs share."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from l2f_ros.core.signals import Array, Response
from l2f_ros.reports.page import BLUE, GREY, ORANGE, Cell, Columns, Page, format_value, panels

_GOOD_COHERENCE = 0.6
_MODE_KEYS = ("frequency", "damping", "time_constant", "time_to_double")


def stability_tables(page: Page, stability: dict[str, Any]) -> None:
    """The static margin and the modes, from `dynamics.modes.stability`."""
    margin, modes = stability["static_margin"], stability["modes"]
    plant = "" if margin.get("plant") is None else f" The plant's is {margin['plant']:+.1%}."
    if margin["assumed"] or not np.isfinite(margin["value"] or 0.0):
        lacking = ", ".join(margin["assumed"]) or "CZ_alpha"
        page.paragraph(f"The static margin is not known, for want of {lacking}.{plant}")
    else:
        page.paragraph(
            f"The learned static margin is {margin['value']:+.1%} ± {margin['sigma']:.1%} of the "
            f"chord, where positive is stable and ± is one standard error.{plant}"
        )
    has_truth = any("truth" in mode for mode in modes.values())
    rows = []
    for name, mode in modes.items():
        cells: list[object] = [mode[key] for key in _MODE_KEYS]
        if mode["assumed"]:
            cells = [c if c is None else Cell(float(f"{c:.2g}"), "muted") for c in cells]
        truth = [mode.get("truth", {}).get(key) for key in _MODE_KEYS[:2]] * has_truth
        rows.append([name[0].upper() + name[1:], *cells, *truth, ", ".join(mode["assumed"])])
    header = ["Mode", "Frequency, rad/s", "Damping ratio", "Time constant, s", "Doubles in, s"]
    page.table(
        [*header, *["Plant's frequency", "Plant's damping"] * has_truth, "Not identified"],
        rows,
        f"With the surfaces held, in level flight at {stability['airspeed']:.1f} m/s. A grey mode "
        "rests on the prior for the derivatives in its last column, and is not a measurement.",
    )


def response_section(page: Page, responses: dict[str, dict[str, Any]]) -> None:
    """Bode plots with coherence, from `dynamics.responses.responses`."""
    if not responses:
        return
    page.section("Frequency responses")
    for axis, response in responses.items():
        if ratio := response["ratio_only"]:
            page.banner(
                f"{axis.capitalize()}: the data fix this response, and control power over "
                f"{ratio['over']} as a ratio ({format_value(ratio['value'])} ± "
                f"{ratio['relative_sigma']:.0%}), but not the size of either "
                f"(± {ratio['relative_sigma_of_each']:.0%} or more). "
                "± is one standard error.",
                "warning",
            )
    page.figure(
        bode(responses),
        "From the stick to the body rate, servo included. The line is what the derivatives give, "
        "without the gain that backlash takes from a small input. "
        f"A hollow point has a coherence below {_GOOD_COHERENCE}, and is mostly noise or gusts.",
    )


def bode(responses: dict[str, dict[str, Any]]) -> Figure:
    """Gain, phase and coherence, with a column for each axis."""
    figure, grid = panels(3, len(responses), 5.6, sharex=True, height_ratios=(3, 3, 2))
    for (axis, response), (gain, phase, coherence) in zip(responses.items(), grid.T, strict=True):
        data = {key: np.array(row, float) for key, row in response.items() if key != "ratio_only"}
        frequency, good = data["frequency"], data["coherence"] >= _GOOD_COHERENCE
        for axes, measured, modelled in (
            (gain, 20 * np.log10(data["gain"]), 20 * np.log10(data["model_gain"])),
            (phase, np.degrees(data["phase"]), np.degrees(data["model_phase"])),
            (coherence, data["coherence"], np.nan * data["model_gain"]),
        ):
            axes.plot(data["model_frequency"], modelled, color=ORANGE, linewidth=1.3, label="model")
            axes.plot(frequency[good], measured[good], "o", color=BLUE, ms=4, label="measured")
            axes.plot(frequency[~good], measured[~good], "o", color=BLUE, mfc="none", ms=4)
        gain.set_title(axis.capitalize(), loc="left", fontsize=10)
        coherence.axhline(_GOOD_COHERENCE, color=GREY, linewidth=0.8, linestyle="--")
        coherence.set(xlabel="frequency, rad/s", ylim=(0, 1.08))
    log_frequency(grid[-1, 0])
    for axes, label in zip(grid[:, 0], ("gain, dB of 1/s", "phase, deg", "coherence"), strict=True):
        axes.set_ylabel(label)
    figure.legend(
        *grid[0, 0].get_legend_handles_labels(), loc="outside upper right", ncols=2, frameon=False
    )
    return figure


class Curve(NamedTuple):
    """A response, with the relative error of its gain plus 1j times the error of its phase."""

    label: str
    colour: str
    response: Response
    sigmas: Response


def bounded_bode(hertz: Array, curves: dict[str, list[Curve]]) -> Figure:
    """Gain and phase with bands of two standard errors, and a column for each axis."""
    figure, grid = panels(2, len(curves), 4.6, sharex=True)
    for (axis, own), (gain, phase) in zip(curves.items(), grid.T, strict=True):
        for label, colour, response, sigmas in own:
            angles = np.unwrap(np.angle(response / own[0].response[0])) + np.angle(
                own[0].response[0]
            )
            for axes, values, errors, unit in (
                (gain, np.log(np.abs(response)), sigmas.real, 20 / np.log(10)),
                (phase, angles, sigmas.imag, np.degrees(1)),
            ):
                axes.plot(hertz, unit * values, color=colour, label=label)
                bounds = unit * (values - 2 * errors), unit * (values + 2 * errors)
                axes.fill_between(hertz, *bounds, color=colour, alpha=0.18, linewidth=0)
        gain.set_title(axis.capitalize(), loc="left", fontsize=10)
        phase.set_xlabel("frequency, Hz")
    log_frequency(grid[-1, 0])
    grid[0, 0].set_ylabel("gain, dB of 1/s")
    grid[1, 0].set_ylabel("phase, deg")
    if len(own) > 1:
        grid[0, 0].legend(frameon=False)
    return figure


def bode_columns(hertz: Array, curves: dict[str, list[Curve]]) -> Columns:
    """The numbers of `bounded_bode`, for CSV."""
    columns = {"frequency [Hz]": hertz}
    for axis, own in curves.items():
        for label, _, response, sigmas in own:
            name = f"{label} {axis}".strip()
            columns[f"{name}: gain [1/s]"] = np.abs(response)
            columns[f"{name}: gain standard error [1/s]"] = sigmas.real * np.abs(response)
            columns[f"{name}: phase [rad]"] = np.unwrap(np.angle(response))
            columns[f"{name}: phase standard error [rad]"] = sigmas.imag
    return columns


def log_frequency(axes: Any) -> None:
    """A logarithmic x axis with plain numbers at 1, 2 and 5."""
    axes.set_xscale("log")
    low, high = axes.get_xlim()
    ticks = np.outer(10.0 ** np.arange(-2, 3), (1, 2, 5)).ravel()
    ticks = ticks[(ticks >= low) & (ticks <= high)]
    axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    axes.xaxis.set_minor_formatter(NullFormatter())
