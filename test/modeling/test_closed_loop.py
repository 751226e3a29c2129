"""One axis under feedback, in gusts, with a servo that no sensor measures."""

import numpy as np
import pytest

from l2f_ros.core.aircraft import load_aircraft
from l2f_ros.core.signals import FRAME_TIME, GRAVITY, Channel, State
from l2f_ros.dynamics.axes import loop_covariance
from l2f_ros.modeling import instrumental
from l2f_ros.modeling.learner import Learner
from l2f_ros.modeling.model_file import model_document
from l2f_ros.modeling.prior import prior_model
from l2f_ros.modeling.servo_fit import SERVO_SPREAD
from l2f_ros.modeling.settings import ModelingSettings
from l2f_ros.scenario import load_scenario
from l2f_ros.simulator.runner import fly

E1, AIRSPEED, DENSITY, STEPS = load_aircraft("e1"), 27.0, 1.2, 10
PER_MOMENT = 0.5 * DENSITY * AIRSPEED**2 * E1.wing_area * E1.span / E1.inertia.xx
PER_RATE = E1.span / (2 * AIRSPEED)
PLANAR = E1.model_copy(update={"inertia": E1.inertia.model_copy(update={"xz": 0.0})})
PRIOR = prior_model(E1).derivatives
SIGN = np.sign(PRIOR[3, 5])
ESTIMATED = (Channel.ALPHA | Channel.BETA | Channel.SURFACES).value


def roll(seconds, *, damping=-0.3, power=0.25, delay=0.04, lag=0.04, gust=0.15, pti=0.02, seed=0):
    """The states of a roll damper's flight. `power` is positive for the sign of the prior."""
    random, step = np.random.default_rng(seed), FRAME_TIME / STEPS
    frequencies = 2 * np.pi * np.arange(3, 19, 3) / 7
    phases = random.uniform(0, 2 * np.pi, 6)
    p = bank = surface = air = command = test = 0.0
    sent, states = [0.0] * round(delay / step), []
    for frame in range(round(seconds / FRAME_TIME) + 1):
        noise = (0.003 * random.standard_normal(6)).tolist()
        states.append(
            State(
                frame=frame,
                attitude=(0.0, 0.0, 0.0),
                rates=(p + noise[0], noise[1], noise[2]),
                acceleration=(noise[3], noise[4], noise[5] - GRAVITY),
                airspeed=AIRSPEED,
                density=DENSITY,
                alpha=0.0,
                beta=0.0,
                surfaces=(SIGN * surface, 0.0, 0.0),
                throttle=0.5,
                estimated=ESTIMATED,
                commands=(SIGN * command, 0.0, 0.0),
                test_inputs=(SIGN * test, 0.0, 0.0),
            )
        )
        test = pti * float(np.sin(frequencies * frame * FRAME_TIME + phases).sum())
        command = float(np.clip(test - 0.05 * states[-1].rates[0] - 0.15 * bank, -0.4, 0.4))
        for push in random.standard_normal(STEPS).tolist():
            sent.append(command)
            surface += (sent.pop(0) - surface) * step / max(lag, step)
            air += -7 * air * step + gust * push * (14 * step) ** 0.5
            p += step * PER_MOMENT * (damping * PER_RATE * (p + air) + power * surface)
            bank += step * p
    return states


def learn(states):
    learner = Learner(PLANAR, ModelingSettings())
    return [model for model in map(learner.step, states) if model is not None]


@pytest.fixture(scope="module")
def gusty():
    return roll(60)


@pytest.fixture(scope="module")
def model(gusty):
    return learn(gusty)[-1]


def test_the_instruments_remove_the_bias_that_least_squares_has(gusty, model, monkeypatch):
    assert model.identified[3, [2, 5]].all()
    assert model.derivatives[3, 2] == pytest.approx(-0.3, rel=0.2)
    # The likelihood is flat along the servo's lag, which scales both alike.
    ratio = model.derivatives[3, 5] / model.derivatives[3, 2]
    assert ratio == pytest.approx(0.25 * SIGN / -0.3, rel=0.05)
    assert abs(model.derivatives[3, 2] + 0.3) < 2 * model.sigmas[3, 2]
    monkeypatch.setattr(instrumental, "_FIRST_SAMPLES", 1e9)
    plain = learn(gusty[:1500])[-1]
    assert plain.derivatives[3, 2] != pytest.approx(-0.3, rel=0.3)


def test_a_roll_that_a_lagging_loop_has_undamped_is_never_called_damped():
    values = {"plant.servos.lag": 0.06, "plant.roll_pole": 0.8, "seed": 102, "duration": 16}
    record = fly(load_scenario("roll-unstable", values))
    truth = record.vehicle["derivatives"]["Cl"]["p"]
    found, identified = (record.column("model", f)[:, 3, 2] for f in ("derivatives", "identified"))
    assert found[-1] < 0 < truth
    assert record.model.identified[3, 5]
    assert not identified.any()
    assert truth - found[-1] < 2.5 * record.model.sigmas[3, 2]


def test_under_a_frame_of_lag_the_bounds_widen_as_far_as_noise_leaves_it_open():
    states, random = roll(15, delay=0.0, lag=0.0, gust=0.0), np.random.default_rng(1)
    exact = learn(states)[-1]
    assert exact.sigmas[3, 2] < 0.02
    for state in states:
        state.rates = (state.rates[0] + 0.05 * random.standard_normal(), *state.rates[1:])
    model = learn(states)[-1]
    assert model.sigmas[3, 2] > 1.2 * exact.sigmas[3, 2]
    assert abs(model.derivatives[3, 2] + 0.3) < 2 * model.sigmas[3, 2]


def test_the_servo_is_found_within_its_bounds(model):
    lag_sigma = loop_covariance(model, 0)[3, 3] ** 0.5
    assert abs(sum(model.servo) - 0.08) < 2.5 * lag_sigma
    assert lag_sigma < 0.6 * np.hypot(*SERVO_SPREAD[:2])


def test_a_servo_of_second_order_is_not_taken_for_pitch_stiffness():
    values = {"plant.sensors.pitot_scale": 1, "duration": 25, "laps": 0}
    records = [fly(load_scenario("ultrastick", values | {"seed": seed})) for seed in range(4)]
    truth = [records[0].vehicle["derivatives"]["Cm"][name] for name in ("alpha", "elevator")]
    found = np.mean([record.model.derivatives[4, [0, 6]] for record in records], axis=0)
    assert found == pytest.approx(truth, rel=0.15)


def test_the_measured_response_is_the_plants(model):
    fields = ("frequencies", "gains", "phases", "coherences")
    omega, gain, phase, coherence = (np.array(getattr(model, f"response_{f}"))[:6] for f in fields)
    s = 1j * omega
    plant = (
        PER_MOMENT * 0.25 / (s + PER_MOMENT * PER_RATE * 0.3) * np.exp(-0.04 * s) / (1 + 0.04 * s)
    )
    assert np.abs(gain * np.exp(1j * phase) / plant - 1).max() < 0.25
    assert np.median(coherence) > 0.8
    assert model_document(model, E1)["response_gains"][:6] == gain.tolist()


def test_only_the_axis_that_was_excited_is_ready(model):
    assert model.ready == 0b001
    assert (model.derivatives[4:] == PRIOR[4:]).all()


@pytest.mark.parametrize("seed", range(3))
def test_feedback_alone_changes_nothing(seed):
    models = learn(roll(20, pti=0.0, seed=seed))
    assert all((each.derivatives[3:] == PRIOR[3:]).all() for each in models)
    assert not any(each.ready for each in models)


def test_a_reversed_control_is_learned_from_the_test_input_and_only_from_it():
    states = roll(2, power=-0.25, gust=0.05)
    assert learn(states)[-1].derivatives[3, 5] * SIGN < 0
    for state in states:
        state.test_inputs = (0.0, 0.0, 0.0)
    assert all(each.derivatives[3, 5] * SIGN > 0 for each in learn(states))


def test_a_very_fast_axis_with_no_servo_lag_keeps_its_signs():
    models = learn(roll(15, damping=-1.2, power=0.5, delay=0.0, lag=0.0, gust=0.03))
    assert all(each.derivatives[3, 5] * SIGN > 0 for each in models)
    found = models[-1].derivatives[3]
    assert found[5] * SIGN / found[2] == pytest.approx(0.5 / -1.2, rel=0.1)


def test_a_servo_that_can_change_places_with_the_roll_gives_a_response_and_honest_parts():
    flights = (roll(35, damping=-0.6, delay=0.0, lag=0.14, gust=0.05, seed=k) for k in range(3))
    models = [learn(states)[-1] for states in flights]
    for model in models:
        errors = model.derivatives[3, [2, 5]] - [-0.6, 0.25 * SIGN]
        assert (np.abs(errors) < 2 * model.sigmas[3, [2, 5]]).all()
    assert sum(model.ready == 0b001 for model in models) >= 2
