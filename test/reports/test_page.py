import math
from html.parser import HTMLParser

import pytest

from l2f_ros.reports.page import Cell, Page, format_value, panels, plain

TEXT = '<script>alert("x")</script> & $\\frac{$'


class Parsed(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text, self.links = set(), [], []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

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
