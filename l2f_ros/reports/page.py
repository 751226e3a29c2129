"""A self-contained HTML page. Every string that it is given is shown as text, never as markup."""

from __future__ import annotations

import base64
import io
import math
import numbers
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any, Literal

from matplotlib.figure import Figure

from l2f_ros import __version__
from l2f_ros.core.output import printable, write_text

Tone = Literal["good", "bad", "warning", "muted"]

BLUE, RED, GREEN, ORANGE, PURPLE, GREY = (
    "#0b63b0",
    "#d1361f",
    "#1b8a5a",
    "#d98a00",
    "#7d4fb0",
    "#6b7280",
)
COLOURS = (BLUE, ORANGE, GREEN, PURPLE, RED, GREY)
WIDTH = 11.0  # inches
_DPI = 110

_STYLE = """
body{font:15px/1.5 system-ui,sans-serif;color:#1c2330;background:#fff;max-width:1120px;
margin:0 auto;padding:24px 20px 48px;overflow-wrap:break-word}
h1{font-size:28px;margin:0}h2{font-size:20px;margin:36px 0 8px;border-bottom:1px solid #d9dee5}
h3{font-size:16px;margin:22px 0 4px}p{max-width:84ch}
nav{margin:10px 0}nav a{margin-right:14px;color:#0b63b0;text-decoration:none;display:inline-block}
.muted,figcaption,footer{color:#5b6472}figcaption,footer{font-size:13.5px}footer{margin-top:40px}
.good{color:#14693f}.bad{color:#b3261e}.warning{color:#8a5a00}td.good,td.bad{font-weight:600}
.banner{padding:9px 14px;border-left:5px solid;background:#f3f5f8;margin:12px 0}
.banner.good{background:#eaf6ef}.banner.bad{background:#fdeeec}.banner.warning{background:#fff6e0}
figure{margin:14px 0;break-inside:avoid}img{max-width:100%;height:auto}.scroll{overflow-x:auto}
table{border-collapse:collapse;font-size:14px;font-variant-numeric:tabular-nums}
th,td{padding:4px 12px;border-bottom:1px solid #e4e8ee;text-align:left;vertical-align:top}
thead th{background:#f3f5f8;vertical-align:bottom}.number{text-align:right}
td:first-child{white-space:nowrap}
pre{background:#f3f5f8;padding:10px;font-size:12.5px;white-space:pre-wrap}
details.fold{margin:0;border-top:1px solid #d9dee5}details.fold>summary{padding:9px 0}
summary h2{display:inline;font-size:17px;border:0;margin:0 0 0 4px}p+details.fold,
figure+details.fold,.banner+details.fold{margin-top:28px}
summary{cursor:pointer}details{margin:10px 0}figcaption{margin-top:6px;max-width:110ch}
"""


@dataclass(frozen=True)
class Cell:
    """A table cell with a colour."""

    value: object
    tone: Tone


def format_value(value: object, digits: int = 3) -> str:
    """A value as a table shows it: `digits` significant figures, and a dash for None or NaN."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, numbers.Real) and not isinstance(value, numbers.Integral):
        number = float(value)
        if math.isnan(number):
            return "\N{EN DASH}"
        if 10 ** (digits - 1) <= abs(number) < 1e9:
            return f"{number:.0f}"
        return f"{number:#.{digits}g}".rstrip(".") if number else "0"
    return "\N{EN DASH}" if value is None else str(value)


def plain(text: str) -> str:
    """A user's text for a plot label, kept from being read as mathtext or hidden from a legend."""
    text = printable(text).replace("$", r"\$")
    return " " + text if text.startswith("_") else text


def panels(rows: int, columns: int, height: float, **options: Any) -> tuple[Figure, Any]:
    """A page-wide figure `height` inches high, and its axes with shape (rows, columns).

    `options` go to `Figure.subplots`. No pyplot state or display is involved.
    """
    figure = Figure(figsize=(WIDTH, height), layout="constrained")
    grid = figure.subplots(rows, columns, squeeze=False, **options)
    for axes in grid.flat:
        axes.set_prop_cycle(color=COLOURS)
        axes.grid(color="#e4e8ee", linewidth=0.7)
        axes.set_axisbelow(True)
        axes.tick_params(labelsize=8.5, length=2, color=GREY)
        axes.spines[["top", "right"]].set_visible(False)
        axes.spines[["left", "bottom"]].set_color(GREY)
        axes.xaxis.label.set_size(9.5)
        axes.yaxis.label.set_size(9.5)
    return figure, grid


def render_png(figure: Figure, dpi: int = _DPI) -> bytes:
    """The figure as a PNG file."""
    image = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(image, format="png", dpi=dpi, metadata={"Software": None})
    return image.getvalue()


class Page:
    """A report, built from the top down. It loads nothing and runs no script."""

    def __init__(self, title: str, subtitle: str = "") -> None:
        self._title = title
        self._subtitle = subtitle
        self._sections: list[str] = []
        self._parts: list[str] = []
        self._folding = False
        self._closing = ""

    def fold(self) -> None:
        """Fold away every section from here on: each shows its title until it is clicked."""
        self._folding = True

    def section(self, title: str) -> None:
        """Start a section. It is listed at the top of the page, unless it is folded away."""
        if self._folding:
            opening = f'<details class="fold"><summary><h2>{escape(title)}</h2></summary>'
            self._parts.append(self._closing + opening)
            self._closing = "</details>"
            return
        self._parts.append(f'<h2 id="s{len(self._sections)}">{escape(title)}</h2>')
        self._sections.append(title)

    def heading(self, title: str) -> None:
        """Add a heading within a section."""
        self._parts.append(f"<h3>{escape(title)}</h3>")

    def paragraph(self, text: str) -> None:
        """Add running text."""
        self._parts.append(f"<p>{escape(text)}</p>")

    def banner(self, text: str, tone: Tone = "muted") -> None:
        """Add a verdict or a caveat that stands out."""
        self._parts.append(f'<div class="banner {escape(tone)}">{escape(text)}</div>')

    def table(
        self, header: Sequence[str], rows: Iterable[Sequence[object]], caption: str = ""
    ) -> None:
        """Add a table. Cells are values for `format_value`, or Cell; numbers align right."""
        cells = [list(row) for row in rows]
        numeric = {i for row in cells for i, cell in enumerate(row) if _is_number(cell)}
        lines = ["".join(_cell("td", c, i in numeric) for i, c in enumerate(row)) for row in cells]
        head = "".join(_cell("th", name, i in numeric) for i, name in enumerate(header))
        self._captioned(
            '<div class="scroll"><table>'
            + (f"<thead><tr>{head}</tr></thead>" if head else "")
            + "".join(f"<tr>{line}</tr>\n" for line in lines)
            + "</table></div>",
            caption,
        )

    def facts(self, facts: Mapping[str, object]) -> None:
        """Add a list of names and values."""
        self.table((), [(Cell(name, "muted"), format_value(v)) for name, v in facts.items()])

    def figure(self, figure: Figure, caption: str = "") -> None:
        """Add a matplotlib figure, as an embedded image."""
        data = base64.b64encode(render_png(figure)).decode()
        self._captioned(
            f'<img alt="{escape(caption)}" src="data:image/png;base64,{data}">', caption
        )

    def details(self, title: str, text: str) -> None:
        """Add preformatted text that is folded away."""
        self._parts.append(
            f"<details><summary>{escape(title)}</summary><pre>{escape(text)}</pre></details>"
        )

    def html(self) -> str:
        """The whole page."""
        links = (f'<a href="#s{i}">{escape(name)}</a>' for i, name in enumerate(self._sections))
        lines = [
            '<!doctype html><html lang="en"><head><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width,initial-scale=1">',
            '<meta http-equiv="Content-Security-Policy" '
            "content=\"default-src 'none'; img-src data:; style-src 'unsafe-inline'\">",
            f"<title>{escape(self._title)}</title><style>{_STYLE}</style></head><body>",
            f"<h1>{escape(self._title)}</h1>",
            f'<div class="muted">{escape(self._subtitle)}</div>',
            "" if self._folding else f"<nav>{' '.join(links)}</nav>",
            *self._parts,
            self._closing,
            f"<footer>Made by l2f_ros {__version__}.</footer></body></html>\n",
        ]
        return "\n".join(lines)

    def write(self, path: Path) -> None:
        """Save the page as a new file. FileExistsError if there is one already."""
        write_text(path, self.html())

    def _captioned(self, markup: str, caption: str) -> None:
        below = f"<figcaption>{escape(caption)}</figcaption>" if caption else ""
        self._parts.append(f"<figure>{markup}{below}</figure>")


def _is_number(cell: object) -> bool:
    value = cell.value if isinstance(cell, Cell) else cell
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def _cell(tag: str, cell: object, numeric: bool) -> str:
    value, tone = (cell.value, cell.tone) if isinstance(cell, Cell) else (cell, "")
    classes = f"{'number' if numeric else ''} {tone}".strip()
    attribute = f' class="{escape(classes)}"' if classes else ""
    return f"<{tag}{attribute}>{escape(format_value(value))}</{tag}>"
