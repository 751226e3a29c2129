"""The pieces of a time-history figure."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.transforms import ScaledTranslation

from l2f_ros.core.signals import Array
from l2f_ros.reports.page import GREY, WIDTH, panels, plain

Window = tuple[float, float]

_BINS = 700  # more than a panel has pixels


def strip_charts(
    titles: Sequence[str], columns: int, window: Window | None, row_height: float = 1.75
) -> tuple[Figure, list[Any]]:
    """One titled panel for each title, by rows. With a window they share that span of time."""
    rows = math.ceil(len(titles) / columns)
    height = rows * row_height + 0.55
    figure, grid = panels(rows, columns, height)
    # Fixed margins and label positions spare measuring everything before it is drawn.
    figure.set_layout_engine(None)
    figure.subplots_adjust(0.55 / WIDTH, 0.45 / height, 0.99, 1 - 0.55 / height, 0.06 * columns)
    figure.subplots_adjust(hspace=0.5 / (row_height - 0.5))
    charts = list(grid.flat)
    for spare in charts[len(titles) :]:
        spare.remove()
    for index, (axes, title) in enumerate(zip(charts, titles, strict=False)):
        axes.set_title(plain(title), loc="left", fontsize=9.5, pad=4, y=1.0)
        below = axes.transAxes + ScaledTranslation(0, -0.25, figure.dpi_scale_trans)
        axes.xaxis.set_label_coords(0.5, 0, below)
        axes.yaxis.set_label_coords(0, 0.5)
        axes.locator_params(nbins=5)
        axes.ticklabel_format(useOffset=False, style="plain")
        if window is not None:
            axes.set_xlim(window[0], max(window[1], window[0] + 0.1))
            if index >= len(titles) - columns:
                axes.set_xlabel("time, s")
    return figure, charts[: len(titles)]


def trace(
    axes: Any, time: Array, values: Array, colour: str, label: str = "", **style: Any
) -> None:
    """Draw what lies in the panel's span. A long series keeps the extremes of each pixel."""
    start, end = axes.get_xlim()
    inside = (time >= start) & (time <= end)
    time, values = time[inside], np.where(np.abs(values[inside]) < 1e12, values[inside], np.nan)
    if len(time) > 4 * _BINS:
        edges = np.linspace(0, len(time), _BINS, endpoint=False).astype(int)
        extremes = np.fmin.reduceat(values, edges), np.fmax.reduceat(values, edges)
        time, values = np.repeat(time[edges], 2), np.column_stack(extremes).ravel()
    axes.plot(time, values, **{"color": colour, "label": label, "linewidth": 0.9, **style})


def shade(charts: Sequence[Any], spans: Sequence[Window], label: str) -> None:
    """Grey out spans of time on every panel."""
    for axes in charts:
        start, end = axes.get_xlim()
        for first, last in spans:
            if first < end and last > start:
                axes.axvspan(first, last, color=GREY, alpha=0.12, linewidth=0, label=label)


def add_legend(figure: Figure) -> Figure:
    """One legend above all panels, with each label once."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True):
            entries.setdefault(label, handle)
    if entries:
        style: dict[str, Any] = {"frameon": False, "fontsize": 9, "borderaxespad": 0}
        figure.legend(
            list(entries.values()), list(entries), ncols=len(entries), loc="upper right", **style
        )
    return figure
