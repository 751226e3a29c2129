"""Laying a page-wide figure out again as one column of panels, for a phone."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from typing import Any

from matplotlib.figure import Figure

WIDTH = 3.7  # inches, at which the labels keep their size on a screen 390 px wide
_PANEL, _GAP, _LEGEND_ROW = 1.5, 0.7, 0.2  # inches
_LEGEND_COLUMNS = 2


@contextlib.contextmanager
def stacked(figure: Figure) -> Iterator[None]:
    """Within, the panels stand one above another, each with the labels that it shared."""
    panels: list[Any] = [
        axes for axes in figure.axes if axes.get_visible() and axes.get_label() != "<colorbar>"
    ]
    with contextlib.ExitStack() as undo:
        if panels and all(axes.get_subplotspec() for axes in panels):
            _share_labels(panels, undo)
            _stack(figure, _in_reading_order(panels), undo)
        yield


def _place(axes: Any) -> tuple[int, int]:
    spec = axes.get_subplotspec()
    return spec.rowspan.start, spec.colspan.start


def _in_reading_order(panels: list[Any]) -> list[Any]:
    """By columns where only the top row has titles, as in a Bode plot, and otherwise by rows."""
    by_columns = all(bool(axes.get_title("left")) == (_place(axes)[0] == 0) for axes in panels)
    return sorted(panels, key=lambda axes: _place(axes)[:: -1 if by_columns else 1])


def _share_labels(panels: list[Any], undo: contextlib.ExitStack) -> None:
    """A panel without a label takes its row's, or its column's."""
    for name, along, side in (("xaxis", 1, "labelbottom"), ("yaxis", 0, "labelleft")):
        labels = {
            _place(axes)[along]: text
            for axes in panels
            if (text := getattr(axes, name).label.get_text())
        }
        for axes in panels:
            axis = getattr(axes, name)
            if not axis.label.get_text():
                undo.callback(axis.label.set_text, "")
                axis.label.set_text(labels.get(_place(axes)[along], ""))
            if not axis.get_major_ticks(1)[0].label1.get_visible():
                undo.callback(axis.set_tick_params, **{side: False})
                axis.set_tick_params(**{side: True})


def _stack(figure: Figure, panels: list[Any], undo: contextlib.ExitStack) -> None:
    top = 0.3 + _LEGEND_ROW * _fold_legends(figure, undo)
    heights = [_PANEL * (1.0 if axes.get_aspect() == "auto" else 2.0) for axes in panels]
    height = top + sum(heights) + _GAP * (len(panels) - 0.35)
    undo.callback(figure.set_size_inches, figure.get_figwidth(), figure.get_figheight())
    figure.set_size_inches(WIDTH, height)
    grid = figure.add_gridspec(len(panels), 1, height_ratios=heights)
    if figure.get_layout_engine() is None:
        margins = {"left": 0.55 / WIDTH, "right": 0.97, "top": 1 - top / height}
        grid.update(**margins, bottom=0.65 * _GAP / height, hspace=_GAP / _PANEL)
    for row, axes in enumerate(panels):
        undo.callback(_move, axes, axes.get_subplotspec())
        _move(axes, grid[row])
    for spare in (axes for axes in figure.axes if not axes.get_visible()):
        spare.remove()  # or the layout would still make room for its column


def _move(axes: Any, place: Any) -> None:
    """The layout measures a colour bar from where it stands, so that must be beside its panel."""
    axes.set_subplotspec(place)
    box = axes.get_position()
    for bar in filter(None, (drawn.colorbar for drawn in (*axes.collections, *axes.images))):
        bar.ax.set_position((box.x1, box.y0, 0.03 * box.width, box.height))
        bar.ax.set_in_layout(True)


def _fold_legends(figure: Figure, undo: contextlib.ExitStack) -> int:
    """Replace a legend that runs across the top with a narrow one, and count its rows."""
    wide = figure.legends[:]
    labels = [text.get_text() for legend in wide for text in legend.get_texts()]
    if not labels:
        return 0
    undo.callback(setattr, figure, "legends", wide)
    figure.legends = []
    handles: list[Any] = [handle for legend in wide for handle in legend.legend_handles]
    place: Any = "outside upper left" if figure.get_layout_engine() else "upper left"
    figure.legend(
        handles, labels, loc=place, ncols=_LEGEND_COLUMNS, frameon=False, fontsize=9, borderpad=0
    )
    return -(-len(labels) // _LEGEND_COLUMNS)
