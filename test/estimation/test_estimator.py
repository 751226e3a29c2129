import math
from dataclasses import astuple, replace

import numpy as np
import pytest

from l2f_ros.core.aircraft import load_aircraft
from l2f_ros.core.signals import Actuators, Channel, State
from l2f_ros.estimation.estimator import StateEstimator
from l2f_ros.estimation.settings import EstimatorSettings
from l2f_ros.modeling.learner import Learner
from l2f_ros.modeling.settings import ModelingSettings

# Per channel: the size of a spike, and how far its stand-in may be off within one second.
CHANNELS = {
    "position": (50, 2.0),
    "velocity": (10, 0.6),
    "attitude": (0.5, 0.02),
    "rates": (3, 0.4),
    "acceleration": (60, 6.0),
    "airspeed": (15, 1.5),
    "alpha": (0.4, 0.03),
    "beta": (0.4, 0.06),
    "surfaces": (0.5, 0.02),
}
START, END = 300, 350


def spoil(readings, name, change, start=START, end=END):
    for k in range(start, end):
        value = change(np.array(getattr(readings[k], name))).tolist()
        readings[k] = replace(readings[k], **{name: tuple(value) if np.ndim(value) else value})
    return readings


def is_finite(state):
    return np.isfinite(np.hstack(astuple(state))).all()


def flagged(states):
    return [state.frame for state in states if state.faulty]


def test_sound_readings_pass_unchanged(flight):
    readings = flight.readings()
    states = flight.estimate(readings)
    for name in CHANNELS:
        assert np.array_equal(flight.column(states, name), flight.column(readings, name))
    assert {(state.faulty, state.estimated) for state in states} == {(0, 0)}


@pytest.mark.parametrize("name", CHANNELS)
@pytest.mark.parametrize("kind", ["nan", "infinity", "spike", "frozen"])
def test_a_fault_is_flagged_and_stood_in_for(flight, name, kind):
    spike, tolerance = CHANNELS[name]
    readings = flight.readings()[: END + 30]
    before = np.array(getattr(readings[START - 1], name))
    change = {
        "nan": lambda value: value * math.nan,
        "infinity": lambda value: value + math.inf,
        "spike": lambda value: value + spike,
        "frozen": lambda value: before,
    }[kind]
    states = flight.estimate(spoil(readings, name, change))
    found = START + 4 * (kind == "frozen")
    assert set(range(found, END)) <= set(flagged(states))
    assert set(flagged(states)) <= set(range(START, END))
    assert {state.faulty for state in states} == {0, Channel[name.upper()]}
    assert np.abs(flight.error(states[found:], name)).max() < tolerance


@pytest.mark.parametrize("noise", [0, 1, 10])
def test_violent_flight_is_not_flagged(fly, noise):
    values = {"l1.enabled": False, "modeling.enabled": False, "plant.weather.turbulence": 3}
    flight = fly("pitch-unstable-16", values)
    assert np.abs(flight.column(flight.states, "rates")).max() > 1
    assert flagged(flight.estimate(flight.readings(noise))) == []


def test_still_air_without_noise_is_not_flagged(fly):
    flight = fly("nominal", {"plant.weather.turbulence": 0, "pti.enabled": False, "duration": 8})
    assert flagged(flight.estimate(flight.readings(0))) == []


@pytest.mark.parametrize("name", ["airspeed", "position", "velocity", "alpha"])
@pytest.mark.parametrize("held", [False, True])
def test_a_slow_sensor_is_not_flagged(flight, name, held):
    readings = flight.readings()[:500]
    for k in range(500):
        if k % 5:
            last = np.array(getattr(readings[k - 1], name))
            spoil(readings, name, lambda _, last=last: last if held else last * math.nan, k, k + 1)
    states = flight.estimate(readings)
    assert flagged(states) == []
    assert np.abs(flight.error(states, name)).max() < 2 * CHANNELS[name][1] + 0.05


@pytest.mark.parametrize("start", [0, START])
@pytest.mark.parametrize("share", [0.0, 0.2])
def test_a_pitot_tube_that_reads_low_is_never_believed(flight, start, share):
    end = len(flight.states)
    states = flight.estimate(spoil(flight.readings(), "airspeed", lambda v: share * v, start, end))
    assert flagged(states) == list(range(start, end))
    # With no reading at all, the wind along the track is unknown until the first turn.
    assert np.abs(flight.error(states, "airspeed")).max() < (3 if start else 8)


def test_a_pitot_tube_that_ices_over_slowly_is_dropped(flight):
    readings = flight.readings()
    for k in range(START, len(readings)):
        readings[k].airspeed *= max(1 - (k - START) / 250, 0)
    states = flight.estimate(readings)
    assert all(state.faulty == Channel.AIRSPEED for state in states[START + 200 :])
    # It fails before the first turn, so the crosswind is known no better than the heading.
    assert abs(flight.error(states, "airspeed")[-1]) < 0.15 * flight.states[-1].airspeed


def test_a_jump_that_stays_is_taken_for_a_reset(flight):
    end = len(flight.states)
    states = flight.estimate(spoil(flight.readings(), "position", lambda v: v + 80, START, end))
    assert flagged(states) == list(range(START, START + 100))


def test_a_bad_first_reading_does_not_lock_good_ones_out(flight):
    states = flight.estimate(spoil(flight.readings()[:100], "position", lambda v: v + 500, 0, 1))
    assert np.abs(flight.error(states[3:], "position")).max() < 2


def test_lost_frames_are_bridged(flight):
    random = np.random.default_rng(2)
    readings = flight.readings(without=("alpha", "beta", "surfaces"))
    kept = [raw for raw in readings if random.random() > 0.1 and not 600 < raw.frame < 640]
    states = flight.estimate(kept)
    assert flagged(states) == []
    assert flight.error(states, "alpha").std() < 0.012
    assert states[-1].servo_lag == pytest.approx(0.05, abs=0.012)


def test_rubbish_never_gives_a_state_that_is_not_finite():
    estimator = StateEstimator(load_aircraft("e1"), EstimatorSettings())
    random = np.random.default_rng(3)
    values = [math.nan, math.inf, -math.inf, 0.0, 1e300, -1e30, 1.0, -0.3, 0.01, 25.0]

    def draw(count):
        return tuple(random.choice(values, count).tolist())

    assert is_finite(estimator.step(State(), None))
    for frame in range(1, 3000):
        raw = State(frame, *(draw(3) for _ in range(5)), *draw(4), draw(3), *draw(1))
        assert is_finite(estimator.step(raw, Actuators(surfaces=draw(3), throttle=draw(1)[0])))


def test_an_aircraft_on_the_ground_is_sound_and_learns_nothing():
    estimator = StateEstimator(load_aircraft("e1"), EstimatorSettings())
    zero = (0.0, 0.0, 0.0)
    for frame in range(300):
        raw = State(frame, zero, zero, zero, zero, (0.0, 0.0, -9.8), -0.4, 1.2)
        state = estimator.step(raw, Actuators(surfaces=(0.1 * (frame % 7),) * 3))
        assert (state.faulty, state.airspeed, state.alpha, state.wind) == (0, 0, 0, zero)
    assert state.estimated == Channel.ALPHA | Channel.BETA | Channel.SURFACES
    assert state.servo_lag == pytest.approx(0.075, abs=0.002)  # the first guess, widened


def test_commands_that_do_not_reach_the_surfaces_teach_nothing(fly):
    flight = fly("nominal", {"plant.delay": 0.08})
    readings = flight.readings(without=("surfaces",))
    states = flight.estimate([replace(raw, faulty=Channel.SURFACES) for raw in readings])
    assert {state.faulty for state in states} == {256}
    learner = Learner(flight.aircraft, ModelingSettings())
    assert {model.servo for model in map(learner.step, states) if model} == {()}
