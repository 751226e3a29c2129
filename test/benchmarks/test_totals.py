"""The tables that the manual holds, from made-up flights."""

import math

import numpy as np

from benchmarks import model_coverage
from benchmarks.fleet import certificates, energy, no_pitot, performance, starts, upsets


def test_a_lost_start_is_counted_and_left_out_of_the_errors():
    flights = [
        starts.Start("jet-1", "time limit", 8.0, 2.0, 7.0, False, (), 0),
        starts.Start("jet-2", "time limit", 12.0, 3.0, 9.0, False, (), 0),
        starts.Start("jet-3", "handed back", 90.0, 40.0, math.inf, False, (), 0),
    ]
    assert starts.totals("jet", flights) == ["jet", "2 of 3", "12°", "10°", "2.5°", "8 s"]


def test_each_speed_has_its_own_errors():
    flights = [
        energy.Flight("jet-1", speed, "", height, 0.5, 1.0, 2.0, 2.0, 1.1, ())
        for speed, height in (("least", 2.0), ("least", 12.0), ("cruise", 30.0))
    ]
    row = ["least", "2 of 2", "1", "7.0 m, 12.0 m", "0.5 m, 0.5 m"]
    assert energy.totals("least", flights) == row


def test_an_upset_gives_its_median_and_its_greatest_loss_of_height():
    flights = [
        upsets.Recovery("jet-1", "time limit", True, 2.0, height, 0.9, 3.0, True, ())
        for height in (10.0, 20.0, 60.0)
    ]
    row = ["drop", "3 of 4", "3", "2.0 s", "20 m", "90%", "3.0 g", "60 m"]
    assert upsets.totals("drop", flights, 4) == row


def test_coverage_without_a_pitot_comes_with_its_width():
    errors, claims = np.array([0.1, -0.1]), np.array([0.04, 0.06])
    misses, widths = np.array([1.0, -3.0]), np.array([0.1, 0.1])
    flight = no_pitot.Flight("jet-1", "time limit", 9.0, 1.2, errors, claims, misses, widths, ())
    assert no_pitot.totals([flight]) == [
        ["Identified main derivatives", "22%", "50%", "±20%"],
        ["Airspeed in the first 15 s", "10%", "50%", "±10%"],
    ]


def test_coverage_of_the_performance_comes_with_its_width():
    figures = np.full((len(performance.NAMES), 3), math.nan)
    figures[0], figures[3] = (10.5, 0.4, 10.0), (0.55, 0.01, 0.5)
    assert performance.totals([performance.Card("jet-1", "", 0.0, 0.0, figures)]) == [
        ["`best_glide_ratio`", "1 of 1", "1", "5.0%", "5.0%", "1", "±8.0%"],
        ["`trim_throttle`", "1 of 1", "0", "5.0%", "5.0%", "0", "±2.0%"],
    ]


def test_coverage_of_a_certificate_comes_with_its_width():
    loops = [
        certificates.Loop("roll", True, True, 1.0, 7.0, 2.0),
        certificates.Loop("pitch", False, False, 4.0, 0.0, 4.0),
    ]
    verdicts = [certificates.Verdict("jet-1", 60.0, ["pitch"], loops)]
    row = ["60 s", "0 of 1", "0 of 1", "7.0 dB", "1 of 2", "3.0 to 1"]
    assert certificates.totals(60.0, verdicts) == row


def test_coverage_of_the_model_comes_with_the_width_of_the_same_bounds(capsys):
    score = {"within": [True, False], "widths": [0.1, 0.2], "close": [True], "all": [1.0, 4.0]}
    score |= {"costs": [], "main": 3, "wrong": 0, "changes": 0, "lost": 0, "ready": 8.0}
    model_coverage.print_row("x8", [score])
    cells = capsys.readouterr().out.strip("| \n").split(" | ")
    row = dict(zip(model_coverage.HEADINGS, cells, strict=True))
    assert (row["Within 2 sigma"], row["Median 2 sigma bound"]) == ("50%", "±30%")
    assert (row["Any past 3.5 sigma"], row["Median time to ready"]) == ("1 of 2", "8 s")
