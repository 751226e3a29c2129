import gzip
import re

import numpy as np
import pytest

from l2f_ros.core.errors import InputError
from l2f_ros.logs.formats import csv_log

EVERYTHING = ("rates", "acceleration", "airspeed", "attitude", "alpha", "beta", "surfaces")


def by_line(change):
    return lambda text: "\n".join(change(text.splitlines())) + "\n"


def header(change):
    return by_line(lambda lines: [change(lines[0]), *lines[1:]])


def body(change):
    return by_line(lambda lines: [lines[0], *map(change, lines[1:])])


def european(text):
    return text.replace(",", ";").replace(".", ",")


def units_below(line):
    return re.sub(r" \[.*?\]", "", line) + "\n" + ",".join(re.findall(r"\[(.*?)\]", line))


def clock(line, prefix):
    time, rest = line.split(",", 1)
    return f"{prefix}12:30:{float(time):06.3f},{rest}"


SAVED = {
    "clean": lambda text: text,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16 with tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "code page": lambda text: ("Flug über Köln\n" + text.replace("^2", "²")).encode("cp1252"),
    "windows lines": lambda text: text.replace("\n", "\r\n"),
    "old mac lines": lambda text: text.replace("\n", "\r"),
    "decimal commas": european,
    "quoted decimal commas": body(lambda line: '"' + european(line).replace(";", '","') + '"'),
    "spaces": lambda text: text.replace(",", "   "),
    "title": lambda text: "sep=,\nFlight 12, E1\nTime, 10:30\n\n# rate: 50 Hz\n" + text,
    "commented header": header(lambda line: "# " + line),
    "row of units": header(units_below),
    "row of units, european": lambda text: european(header(units_below)(text)),
    "wrapped header": header(lambda line: '"' + line.replace(" ", "\n").replace(",", '","') + '"'),
    "upper case": header(str.upper),
    "blank rows": body(lambda line: line + "\n\n,,,"),
    "trailing commas": body(lambda line: line + ",,"),
    "column of text": by_line(
        lambda lines: [f'{line},"note, {n}"' for n, line in enumerate(lines)]
    ),
    "header again": by_line(lambda lines: [*lines[:99], lines[0], *lines[99:], "Total,1,2"]),
    "repeated rows": body(lambda line: f"{line}\n{line}"),
    "newest first": by_line(lambda lines: [lines[0], *lines[:0:-1]]),
    "units in cells": body(lambda line: line.replace(",", " s,", 1) + "rad"),
    "clock": body(lambda line: clock(line, "")),
    "dates": body(lambda line: clock(line, "2025-06-01T")),
    "gzip": lambda text: gzip.compress(text.encode()),
    "cut short": lambda text: text[:-60],
    "zeros after a power cut": lambda text: text[:-60] + "\0" * 100_000,
}


@pytest.mark.parametrize("way", SAVED)
def test_every_way_of_saving_gives_the_flight(flown, read_log, as_csv, way):
    log = read_log(SAVED[way](as_csv(flown.table())), "surfaces: measured")
    assert log.effectors == ("aileron", "elevator", "rudder")
    flown.assert_read(log, EVERYTHING, 1e-6)


def test_empty_cells_are_filled_from_their_neighbours(flown, read_log, as_csv):
    table = flown.table()
    for index, values in enumerate(table.values()):
        values[20 + 7 * index] = np.nan
    table["time [s]"][0] = np.nan
    log = read_log(as_csv(table).replace(",,", ",#N/A,", 3), "surfaces: measured")
    flown.assert_read(log, ("rates", "alpha", "surfaces"), 0.03)
    assert log.flying_time == pytest.approx(0.02 * len(flown["frame"]))
    assert not log.segments[0].faulty.any()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: "", "is empty"),
        (by_line(lambda lines: lines[:1]), "no rows of data"),
        (by_line(lambda lines: lines[1:]), "no header was recognised"),
        (header(lambda line: line.replace("time", "tick")), "no column is recognised as time"),
        (lambda text: text.replace("\n0.2,", "\n0.2,x"), r"line 12, column 'roll \[rad\]': 'x"),
        (body(lambda line: line.replace(".", ",")), "line 2: has 4. cells.*decimal commas"),
        (lambda text: bytes(range(1, 256)) * 2 + b"\0abc\n", "is not text"),
        (lambda text: text + "1" * 70_000, "has a line of over"),
        (lambda text: b"PK\x03\x04", "workbook"),
    ],
)
def test_a_bad_file_is_refused_with_the_cause(flown, read_log, as_csv, change, message):
    with pytest.raises(InputError, match=message):
        read_log(change(as_csv(flown.table())))


def test_too_many_values_are_refused(flown, read_log, monkeypatch):
    monkeypatch.setattr(csv_log, "MAX_VALUES", 1000)
    with pytest.raises(InputError, match="more than 1,000 values"):
        read_log(flown.table())
