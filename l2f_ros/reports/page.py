"""A self-contained HTML page. Every string that it is given is shown as text, never as markup."""

from __future__ import annotations

import base64
import io
import itertools
import math
import numbers
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any, Literal

from matplotlib import rc_context
from matplotlib.figure import Figure
from PIL import Image

from l2f_ros import __version__
from l2f_ros.core.output import file_name, printable, write_bytes, write_text
from l2f_ros.reports import phone
from l2f_ros.reports.extras import CSV_FOLDER, FIGURE_FOLDER, Extras, csv_file

Tone = Literal["good", "bad", "warning", "muted"]
Columns = Mapping[str, Iterable[object]]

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
_DPI, _PHONE_DPI = 110, 190
_PHONE = "screen and (max-width:700px)"
_MOST_PHONE_COLUMNS = 3  # a table with more shows each row as a card
_NO_DATES: dict[str, dict[str, None]] = {
    "png": {"Software": None},
    "svg": {"Date": None},
    "pdf": {"CreationDate": None},
}

# What is folded follows its <details> rather than lying inside, so that any browser prints it.
_STYLE = """
body{font:15px/1.5 system-ui,sans-serif;color:#1c2330;background:#fff;max-width:1120px;
margin:0 auto;padding:20px 20px 48px;overflow-wrap:anywhere;print-color-adjust:exact}
h1{font-size:26px;line-height:1.25;margin:0}
h2{font-size:20px;margin:30px 0 8px;border-bottom:1px solid #d9dee5}
h3{font-size:16px;margin:22px 0 4px}h2,h3,details{break-after:avoid}p{max-width:84ch;margin:10px 0}
nav{margin:10px 0}nav a{margin-right:14px;color:#0b63b0;text-decoration:none;display:inline-block}
.muted,figcaption,footer{color:#5b6472}figcaption,footer{font-size:13.5px}footer{margin-top:40px}
.good{color:#14693f}.bad{color:#b3261e}.warning{color:#8a5a00}td.good,td.bad{font-weight:600}
.banner{padding:9px 14px;border-left:5px solid;background:#f3f5f8;margin:12px 0}
.banner.good{background:#eaf6ef}.banner.bad{background:#fdeeec}.banner.warning{background:#fff6e0}
.banner ul{margin:4px 0 0;padding-left:20px;color:#1c2330}
figure{margin:14px 0;break-inside:avoid}img{max-width:100%;height:auto}
table{border-collapse:collapse;font-size:14px;font-variant-numeric:tabular-nums}
th,td{padding:4px 10px;border-bottom:1px solid #e4e8ee;text-align:left;vertical-align:top;
overflow-wrap:break-word}td.long{overflow-wrap:anywhere}
thead th{background:#f3f5f8;vertical-align:bottom}.number{text-align:right}.scroll{overflow-x:auto}
pre{background:#f3f5f8;padding:10px;font-size:12.5px;white-space:pre-wrap}
details.fold{margin:0;border-top:1px solid #d9dee5}details.fold>summary{padding:9px 0}
summary h2{display:inline;font-size:17px;border:0;margin:0 0 0 4px}p+details.fold,
figure+details.fold,.banner+details.fold{margin-top:28px}
summary{cursor:pointer}details{margin:10px 0}figcaption{margin-top:6px;max-width:110ch}
@media screen{details:not([open])+.folded{display:none}}
@media PHONE{
body{padding:12px 12px 32px}h1{font-size:20px}
.banner{padding:8px 10px;font-size:14px;line-height:1.35}
img{display:block;width:100%;max-width:440px}table{width:100%}th,td{padding:4px 5px}
.cards,.cards tbody{display:block}.cards thead,.cards td:empty{display:none}
.cards tr{display:flex;flex-wrap:wrap;padding:6px 0;border-bottom:1px solid #d9dee5}
.cards td{flex:1 0 30%;border:0;padding:2px 8px 2px 0;text-align:left;overflow-wrap:anywhere}
.cards td:first-child,.cards td.long{flex-basis:95%}.cards td:first-child{font-weight:600}
.cards td::before{content:attr(data-label);display:block;font-size:12px;font-weight:400;
color:#5b6472}
}
@page{margin:12mm}
@media print{
details::details-content{display:none}.folded{break-before:avoid}pre{columns:3}
body{font-size:12px;padding:0}nav{display:none}summary{list-style:none}.scroll{overflow:visible}
table,figcaption,pre{font-size:10px}th,td{padding:3px 5px}
}
""".replace("PHONE", _PHONE)
_LONG = 24  # characters: a longer text may break anywhere, as a path must


@dataclass(frozen=True)
class Cell:
    """A table cell with a colour."""

    value: object
    tone: Tone


@dataclass(frozen=True)
class Quantity:
    """A cell that shows `text`. In CSV its value, standard error and unit have a column each."""

    text: str
    value: float | None
    sigma: float | None = None
    unit: str = ""

    def __str__(self) -> str:
        return self.text


def estimate(value: float | None, sigma: float | None, digits: int = 3) -> Quantity:
    """A value ± one standard error, which is what ± means on every page."""
    return Quantity(f"{format_value(value, digits)} ± {format_value(sigma, 2)}", value, sigma)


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


def render_png(figure: Figure, dpi: int | None = None) -> bytes:
    """The figure as a PNG file. Without `dpi` it is made for a page: small, in 256 colours."""
    if dpi is not None:
        return _render(figure, "png", dpi)
    dpi = _DPI if figure.get_figwidth() > phone.WIDTH else _PHONE_DPI
    pixels = Image.open(io.BytesIO(_render(figure, "tiff", dpi))).convert("RGB")
    image = io.BytesIO()
    few = pixels.quantize(method=Image.Quantize.FASTOCTREE)
    few.putpalette([255 if level > 251 else level for level in few.getpalette() or ()])  # white
    few.save(image, "png")
    return image.getvalue()


def _render(figure: Figure, kind: str, dpi: int) -> bytes:
    image = io.BytesIO()
    # Journals refuse the Type 3 fonts that are matplotlib's default.
    with warnings.catch_warnings(), rc_context({"pdf.fonttype": 42, "svg.hashsalt": "l2f"}):
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(image, format=kind, dpi=dpi, metadata=_NO_DATES.get(kind))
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
        self._topic = "summary"
        self._figures: dict[str, Figure] = {}
        self._sheets: dict[str, Callable[[], Iterable[Iterable[object]]]] = {}

    def fold(self) -> None:
        """Fold away every section from here on: each shows its title until it is clicked."""
        self._folding = True

    def section(self, title: str) -> None:
        """Start a section. It is listed at the top of the page, unless it is folded away."""
        self._topic = title
        if self._folding:
            opening = f'<details class="fold"><summary><h2>{escape(title)}</h2></summary></details>'
            self._parts.append(f'{self._closing}{opening}<div class="folded">')
            self._closing = "</div>"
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

    def verdict(self, title: str, reasons: Iterable[str], tone: Tone) -> None:
        """Add a verdict with the list of its reasons."""
        items = "".join(f"<li>{escape(reason)}</li>" for reason in reasons)
        self._parts.append(
            f'<div class="banner {escape(tone)}" id="verdict"><strong>{escape(title)}</strong>'
            f"<ul>{items}</ul></div>"
        )

    def table(
        self,
        header: Sequence[str],
        rows: Iterable[Sequence[object]],
        caption: str = "",
        name: str = "",
    ) -> None:
        """Add a table. Cells are values for `format_value`, Quantity or Cell; numbers align right.

        `name` is that of its CSV file, by default the section's title.
        """
        cells = [list(row) for row in rows]
        numeric = {i for row in cells for i, cell in enumerate(row) if _is_number(cell)}
        cards = len(header) > _MOST_PHONE_COLUMNS
        labels = dict(enumerate(header if cards else ()))
        lines = [
            "".join(_cell("td", c, i in numeric, labels.get(i, "")) for i, c in enumerate(row))
            for row in cells
        ]
        head = "".join(_cell("th", title, i in numeric) for i, title in enumerate(header))
        self._captioned(
            '<div class="scroll">'
            + ('<table class="cards">' if cards else "<table>")
            + (f"<thead><tr>{head}</tr></thead>" if head else "")
            + "".join(f"<tr>{line}</tr>\n" for line in lines)
            + "</table></div>",
            caption,
        )
        self._sheets[self._new_name(name, self._sheets)] = lambda: _sheet(header, cells)

    def facts(self, facts: Mapping[str, object], name: str = "") -> None:
        """Add a list of names and values."""
        self.table((), [(Cell(key, "muted"), value) for key, value in facts.items()], name=name)

    def figure(self, figure: Figure, caption: str = "", name: str = "") -> None:
        """Add a matplotlib figure as two embedded images, of which a phone shows the narrow one.

        `name` is that of its file, by default the section's title.
        """
        wide = _data_address(figure)
        with phone.stacked(figure):
            narrow = _data_address(figure)
        self._captioned(
            f'<picture><source media="{_PHONE}" srcset="{narrow}">'
            f'<img alt="{escape(caption or name or self._topic)}" src="{wide}"></picture>',
            caption,
        )
        self._figures[self._new_name(name, self._figures)] = figure

    def series(self, name: str, columns: Callable[[], Columns]) -> None:
        """Offer columns of equal length as a CSV file. They are made only if it is asked for."""

        def rows() -> Iterable[Iterable[object]]:
            made = columns()
            return itertools.chain([made], zip(*made.values(), strict=True))

        self._sheets[self._new_name(name, self._sheets)] = rows

    def details(self, title: str, text: str) -> None:
        """Add preformatted text that is folded away."""
        self._parts.append(
            f"<details><summary>{escape(title)}</summary></details>"
            f'<div class="folded"><pre>{escape(text)}</pre></div>'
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

    def write(self, path: Path, extras: Extras | None = None) -> None:
        """Save the page as a new file, and `extras` beside it. FileExistsError if one is there."""
        write_text(path, self.html())
        extras = extras or Extras()
        for folder in extras.folders:
            (path.parent / folder).mkdir(exist_ok=True)
        for (name, figure), kind in itertools.product(self._figures.items(), extras.figures):
            write_bytes(path.parent / FIGURE_FOLDER / f"{name}.{kind}", _render(figure, kind, 300))
        for name, rows in self._sheets.items() if extras.csv else ():
            write_bytes(path.parent / CSV_FOLDER / f"{name}.csv", csv_file(rows()))

    def _new_name(self, name: str, taken: Mapping[str, object]) -> str:
        stem = file_name(name or self._topic).lower()
        names = itertools.chain([stem], (f"{stem}-{count}" for count in itertools.count(2)))
        return next(each for each in names if each not in taken)

    def _captioned(self, markup: str, caption: str) -> None:
        below = f"<figcaption>{escape(caption)}</figcaption>" if caption else ""
        self._parts.append(f"<figure>{markup}{below}</figure>")


def _data_address(figure: Figure) -> str:
    return f"data:image/png;base64,{base64.b64encode(render_png(figure)).decode()}"


def _content(cell: object) -> object:
    return cell.value if isinstance(cell, Cell) else cell


def _is_number(cell: object) -> bool:
    return isinstance(_content(cell), numbers.Real) and not isinstance(_content(cell), bool)


def _cell(tag: str, cell: object, numeric: bool, label: str = "") -> str:
    text, tone = format_value(_content(cell)), cell.tone if isinstance(cell, Cell) else ""
    classes = " ".join(filter(None, ("number" * numeric, "long" * (len(text) > _LONG), tone)))
    attributes = f' class="{escape(classes)}"' * bool(classes)
    attributes += f' data-label="{escape(label)}"' * bool(label)
    return f"<{tag}{attributes}>{escape(text)}</{tag}>"


def _sheet(header: Sequence[str], cells: list[list[object]]) -> Iterable[Iterable[object]]:
    """A table's rows for CSV."""
    columns: list[list[object]] = []
    for index, column in enumerate(itertools.zip_longest(*cells)):
        title = header[index] if index < len(header) else "Value" if index else "Name"
        found = list(map(_content, column))
        values = [c if not isinstance(c, Quantity) or c.value is None else c.value for c in found]
        columns.append([title or "Name", *values])
        for part, suffix in (("sigma", "standard error"), ("unit", "unit")):
            parts = [getattr(c, part) if isinstance(c, Quantity) else None for c in found]
            if any(each not in (None, "") for each in parts):
                columns.append([f"{title} {suffix}", *parts])
    return zip(*columns, strict=True) if columns else [header]
