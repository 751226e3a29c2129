import numpy as np
import pytest

from l2f_ros.logs.channels import Series
from l2f_ros.logs.formats.table import run_forward
from l2f_ros.logs.resample import Sampled, frames_between

FRAMES = frames_between(1.0, 9.0, 0.0)


def wave(time):
    return np.sin(6 * time)


def test_uneven_samples_are_interpolated():
    time = np.cumsum(np.random.default_rng(0).uniform(0.005, 0.04, 500))
    assert Sampled(Series(time, wave(time)), 0).at(FRAMES) == pytest.approx(wave(FRAMES), abs=0.01)


def test_vibration_is_not_aliased():
    time = np.arange(0, 10, 0.0025)
    values = wave(time) + np.sin(2 * np.pi * 49 * time)
    assert Sampled(Series(time, values), 0).at(FRAMES) == pytest.approx(wave(FRAMES), abs=0.03)


def test_a_coarse_clock_is_spread_out():
    time = np.arange(500) / 50
    sampled = Sampled(Series(np.arange(500) // 5 / 10, wave(time)), 0)
    assert sampled.at(FRAMES) == pytest.approx(wave(FRAMES))


def test_a_stamp_that_sticks_once_is_moved_on():
    time = np.arange(500) / 50
    stamps = time.copy()
    stamps[200] = stamps[199]
    assert Sampled(Series(stamps, wave(time)), 0).at(FRAMES) == pytest.approx(wave(FRAMES))


def test_a_held_reading_shows_its_own_rate():
    time = np.arange(500) / 50
    assert Sampled(Series(time, wave(np.arange(500) // 25 / 2)), 0).rate == pytest.approx(2)


@pytest.mark.parametrize(
    ("spoil", "steps"),
    [
        (lambda time: np.where(np.arange(200) == 50, 0.0, time), {0.02, 0.04}),
        (lambda time: np.concatenate([time[100:], time[:100]]), {0.02, 1.0}),
        (np.random.default_rng(0).permutation, {0.02}),
    ],
)
def test_time_is_made_to_run_forward(spoil, steps):
    notes = []
    time, _ = run_forward(spoil(100 + np.arange(200) / 50), notes)
    assert set(np.diff(time).round(6)) == steps
    assert len(notes) == 1
