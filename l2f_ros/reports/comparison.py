"""The report of `l2f compare`."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from l2f_ros.analysis.identification.compare import LIMIT, Comparison, change_text
from l2f_ros.analysis.identification.responses import FREQUENCIES
from l2f_ros.reports.dynamics import Curve, bode_columns, bounded_bode
from l2f_ros.reports.page import BLUE, GREY, ORANGE, Cell, Page, panels

_SIDES = (("A", BLUE, "o"), ("B", ORANGE, "x"))


def comparison_page(comparison: Comparison, document: dict[str, Any]) -> Page:
    """The verdict on each axis, with the responses and the modes overlaid."""
    page = Page("Comparison", "A is {}, and B is {}".format(*document["sources"]))
    if changed := document["changed"]:
        page.banner(f"B differs from A in {' and '.join(changed)}.", "bad")
    elif comparison.axes:
        page.banner(f"No change is seen in {', '.join(comparison.axes)}.", "good")
    if lacking := document["not_compared"]:
        text = f"Not compared, since A or B does not fix the response: {', '.join(lacking)}."
        page.banner(text, "warning")
    if not comparison.axes:
        return page
    rows = [
        [
            axis.capitalize(),
            Cell("changed", "bad") if entry["changed"] else Cell("the same", "good"),
            change_text(entry).replace("+-", "±"),
            entry["standard_errors"],
        ]
        for axis, entry in document["axes"].items()
    ]
    page.table(
        ["Axis", "Verdict", "B against A, where they differ most", "Standard errors"],
        rows,
        f"± is one standard error. An axis has changed if it is more than {LIMIT} of them out.",
        "changes",
    )
    curves = {
        axis: [
            Curve(label, colour, response, sigmas)
            for (label, colour, _), response, sigmas in zip(
                _SIDES, each.responses, each.sigmas, strict=True
            )
        ]
        for axis, each in comparison.axes.items()
    }
    page.figure(
        bounded_bode(FREQUENCIES, curves),
        f"From the stick to the body rate at {comparison.reading:.1f} m/s on the pitot, without "
        "backlash. The bands are 95% bounds.",
        "responses",
    )
    page.series("responses", lambda: bode_columns(FREQUENCIES, curves))
    page.section("Modes")
    modes = document["modes"]
    page.table(
        ["Mode", "A: frequency, rad/s", "B: frequency, rad/s", "A: damping", "B: damping"],
        [
            [name[0].upper() + name[1:]]
            + [each[name][key] for key in ("frequency", "damping") for each in modes]
            for name in modes[0]
            if name in modes[1]
        ],
        "A fast mode can trade places with the servo's lag, so the verdict rests on the responses.",
    )
    page.figure(_poles(modes), "The poles of those modes.")
    return page


def _poles(modes: list[dict[str, Any]]) -> Figure:
    figure, ((axes,),) = panels(1, 1, 3.6)
    for (label, colour, marker), own in zip(_SIDES, modes, strict=True):
        poles = np.reshape([pole for mode in own.values() for pole in mode["poles"]], (-1, 2))
        axes.plot(*poles.T, marker, color=colour, mfc="none", ms=8, label=label)
    for name, mode in modes[0].items():
        axes.annotate(name, mode["poles"][0], (6, 6), textcoords="offset points", fontsize=9)
    axes.axvline(0, color=GREY, linewidth=0.8)
    axes.set(xlabel="real part, 1/s", ylabel="imaginary part, rad/s")
    axes.margins(0.12)
    axes.legend(frameon=False)
    return figure
