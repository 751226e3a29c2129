import math

import pytest

from l2f_ros.logs.formats.cells import decimal_mark, parse_clock, parse_number


@pytest.mark.parametrize(
    ("cell", "mark", "value"),
    [
        ("54,813.06", ".", 54813.06),
        ("54.813,06", ",", 54813.06),
        ("54 813,06", ",", 54813.06),
        ("0.125", ",", 0.125),
        ("1,5E-03", ",", 0.0015),
        ("\N{MINUS SIGN}2.5", ".", -2.5),
        ("(2.5)", ".", -2.5),
        ("N/A", ".", math.nan),
    ],
)
def test_numbers(cell, mark, value):
    assert parse_number(cell, mark) == pytest.approx(value, nan_ok=True)


def test_cells_that_can_be_read_both_ways_do_not_vote():
    assert decimal_mark(["1.234", "2.345", "0,5"]) == ","
    assert decimal_mark(["1,234", "2,345", "0.5"]) == "."


def test_clock_times():
    assert parse_clock("01:02:03.5") == 3723.5
    assert parse_clock("1970-01-02T01:00:00.25+01:00") == 86400.25
    assert parse_clock("12.5") is None
