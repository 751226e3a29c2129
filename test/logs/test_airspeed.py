"""The airspeed of a whole log, on circles through a known wind."""

import numpy as np
import pytest
from scipy.signal import lfilter
from trainer import AIRCRAFT

from l2f_ros.core.signals import Channel
from l2f_ros.logs.airspeed import settle_airspeed
from l2f_ros.logs.sampler import Readings

TIME = np.arange(4000) * 0.02
PITOT, THROTTLE = 12, 16


def circling(seed=0, turn=0.15, gust=1.0):
    """The readings of a flat turn in a wind of 5 m/s, and the true airspeed."""
    random = np.random.default_rng(seed)
    kept = np.exp(-0.02 * 18 / 200)
    noise = random.normal(0, gust * np.sqrt(1 - kept**2), (2, 3 * len(TIME)))
    gusts = lfilter([1], [1, -kept], noise)[:, -len(TIME) :]
    # The gusts are frozen in the air, and the aircraft is carried along with the slow ones.
    carried = lfilter([0.005], [1, -0.995], gusts - gusts[:, :1]) + gusts[:, :1]
    track = turn * TIME
    own = 18 * np.array([np.cos(track), np.sin(track)])
    air = own + carried - gusts
    values = np.full((len(TIME), 17), np.nan)
    values[:, :3] = np.column_stack([*(own + carried + [[4], [-3]]), 0 * TIME])
    yaw = np.arctan2(air[1], air[0])
    north, east = np.gradient(values[:, :2], 0.02, axis=0).T
    forces = north * np.cos(yaw) + east * np.sin(yaw), east * np.cos(yaw) - north * np.sin(yaw)
    values[:, 3:6] = np.column_stack([0 * TIME, 0 * TIME, yaw + 0.05])
    values[:, 9:12] = np.column_stack([*forces, 0 * TIME - 9.80665])
    values[:, PITOT], values[:, 13], values[:, 15] = np.hypot(*air), 1.225, 0.0
    return values, values[:, PITOT].copy()


def settle(values, trusted=False):
    readings = Readings(TIME, values, values[:, :0], np.zeros(len(TIME), np.int64))
    return settle_airspeed([readings], AIRCRAFT, True, trusted), readings


@pytest.mark.parametrize("scale", [1.08, np.nan])
def test_the_level_is_within_its_error(scale):
    scores = []
    for seed in range(12):
        values, truth = circling(seed)
        values[:, PITOT] *= scale
        result, _ = settle(values)
        assert result.error < 0.04
        assert result.measured == np.isfinite(scale)
        scores.append((values[:, PITOT].mean() / truth.mean() - 1) / result.error)
    assert 0.4 < np.sqrt(np.mean(np.square(scores))) < 1.4


def test_one_scale_holds_from_the_first_frame():
    values, truth = circling(gust=0.3)
    values[:, PITOT] *= 0.85
    result, _ = settle(values)
    assert result.scale == pytest.approx(0.85, abs=0.02)
    assert values[:, PITOT] * result.scale == pytest.approx(0.85 * truth)
    assert "and was corrected" in result.notes[0]


def test_straight_flight_leaves_the_pitot_alone_and_in_doubt():
    values, truth = circling(turn=0)
    result, _ = settle(values)
    assert values[:, PITOT] == pytest.approx(truth)
    assert result.error > 0.06


def test_the_wind_aloft_is_not_taken_for_the_pitots_scale():
    values, truth = circling(turn=0)
    values[:, [0, PITOT]] += 200 + 35, 200
    settle(values)
    assert values[:, PITOT] == pytest.approx(truth + 200)


def test_a_velocity_that_drifts_does_not_correct_a_true_pitot():
    values, truth = circling(gust=0.3)
    values[:300, 0] -= 2 * TIME[:300]
    result, _ = settle(values)
    assert values[:, PITOT] == pytest.approx(truth, rel=0.02)
    assert np.isnan(values[:300, 0]).all()
    assert "contradicts the accelerometers" in result.notes[0]


def test_a_gap_in_the_only_speed_is_marked():
    values, truth = circling(gust=0.3)
    values[:, PITOT] = values[1000:1500, :3] = np.nan
    _, readings = settle(values)
    assert values[:, PITOT] == pytest.approx(truth, rel=0.06)
    assert list(np.flatnonzero(readings.bridged == Channel.AIRSPEED)) == list(range(1000, 1500))


@pytest.mark.parametrize(
    "fault",
    [
        lambda speed: speed * np.exp(-np.maximum(TIME - 15, 0)),  # blocked
        lambda speed: np.where(TIME < 40, speed, speed[2000]),  # frozen
        lambda speed: speed + 7 * (np.abs(TIME - 30) < 5),  # water in the tube
    ],
)
def test_a_pitot_that_fails_is_replaced_unless_it_is_trusted(fault):
    values, truth = circling(gust=0.3)
    values[:, PITOT] = fault(truth)
    assert not settle(values, trusted=True)[0].notes
    assert values[:, PITOT] == pytest.approx(fault(truth))
    result, _ = settle(values)
    assert values[:, PITOT] == pytest.approx(truth, rel=0.06)
    assert "trust: [airspeed]" in result.notes[0]


def test_a_pitot_in_the_propellers_wash_is_found_by_the_throttle():
    values, truth = circling(gust=0.3)
    values[:, THROTTLE] = 0.5 + 0.2 * np.sin(0.7 * TIME)
    values[:, PITOT] += 7 * values[:, THROTTLE]
    result, _ = settle(values)
    assert values[:, PITOT] == pytest.approx(truth, rel=0.06)
    assert "propeller's wash" in result.notes[0]
