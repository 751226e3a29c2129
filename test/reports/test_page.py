import csv
import math
from html.parser import HTMLParser

import pytest

from l2f_ros.analysis.tuning.results import margin_text
from l2f_ros.core.errors import InputError
from l2f_ros.reports.extras import Extras
from l2f_ros.reports.page import Cell, Page, estimate, format_value, panels, plain, render_png

TEXT = '<script>alert("x")</script> & $\\frac{$'


class Parsed(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text, self.links = set(), [], []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "srcset", "href")]

    def handle_data(self, data):
        self.text.append(data)


def test_text_stays_text_and_nothing_is_loaded():
    page = Page(TEXT, TEXT)
    for add in (page.section, page.heading, page.paragraph, page.banner):
        add(TEXT)
    page.table([TEXT], [[TEXT], [Cell(TEXT, "bad")]], TEXT)
    page.facts({TEXT: TEXT})
    page.details(TEXT, TEXT)
    figure, axes = panels(1, 1, 1.0)
    axes[0, 0].set_title(plain(TEXT + "\N{CJK UNIFIED IDEOGRAPH-98DB}"))
    page.figure(figure, TEXT)

    parsed = Parsed(page.html())

    assert "script" not in parsed.tags
    assert parsed.text.count(TEXT) == 17
    assert all(link.startswith(("#", "data:image/png")) for link in parsed.links)


def test_a_page_never_replaces_a_file(tmp_path):
    Page("first").write(tmp_path / "report.html")
    with pytest.raises(FileExistsError):
        Page("second").write(tmp_path / "report.html")
    assert "first" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    ("value", "text"),
    [(1.5, "1.50"), (12345.6, "12346"), (99.99, "100"), (7, "7"), (0.0, "0"), (True, "yes")],
)
def test_numbers_have_three_figures(value, text):
    assert format_value(value) == text


def test_what_is_not_known_is_a_dash():
    assert format_value(None) == format_value(math.nan) == "\N{EN DASH}"


def test_tables_and_series_are_saved_with_numbers_in_full_and_text_as_text(tmp_path):
    page = Page("")
    page.section("../Gains")
    rows = [["=1+1", -1 / 3, Cell(estimate(-0.5, 0.25), "bad")], [" @SUM(A1)\n", math.nan, "-"]]
    page.table(["+Name", "Value", "Cm"], rows)
    page.facts({"Ready": True})
    page.series("history", lambda: {"time, s": [0.0, 0.02], "-flap, °": [-1, 2]})
    page.write(tmp_path / "report.html", Extras(csv=True))

    saved = {
        path.name: list(csv.reader(path.read_text("utf-8-sig").splitlines()))
        for path in (tmp_path / "csv").iterdir()
    }
    assert saved == {
        "gains.csv": [
            ["'+Name", "Value", "Cm", "Cm standard error"],
            ["'=1+1", repr(-1 / 3), "-0.5", "0.25"],
            ["' @SUM(A1) ", "", "'-", ""],
        ],
        "gains-2.csv": [["Name", "Value"], ["Ready", "yes"]],
        "history.csv": [["time, s", "'-flap, °"], ["0.0", "-1"], ["0.02", "2"]],
    }


def test_a_figure_is_saved_as_it_was_before_it_was_laid_out_for_a_phone(tmp_path):
    figure, grid = panels(2, 2, 3.0, sharex=True)
    figure.set_layout_engine(None)
    grid[0, 0].plot([0, 1], label="measured")
    grid[1, 0].set(xlabel="time, s", ylabel="gain")
    figure.legend()
    before, page = render_png(figure), Page("")
    page.figure(figure, name="Bode plot")
    page.write(tmp_path / "report.html", Extras(("svg", "pdf")))

    assert render_png(figure) == before
    assert b"<svg xmlns" in (tmp_path / "figures" / "bode-plot.svg").read_bytes()
    assert (tmp_path / "figures" / "bode-plot.pdf").read_bytes().startswith(b"%PDF")
    with pytest.raises(InputError, match="'eps' is not one of"):
        Extras(("eps",))


def test_a_margin_that_falls_short_is_not_rounded_up_to_the_aim():
    assert margin_text({"gain": 5.97, "phase": math.radians(44.8)}) == "5.9 dB, 44°"
    assert margin_text({"gain": 6.0, "phase": math.radians(45.2)}) == "6.0 dB, 45°"
