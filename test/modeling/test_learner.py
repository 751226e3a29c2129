import dataclasses
import math
import pickle

import numpy as np
import pytest

from l2f_ros.core.signals import Channel, Status
from l2f_ros.modeling.learner import Learner
from l2f_ros.modeling.prior import prior_model
from l2f_ros.modeling.settings import ModelingSettings
from l2f_ros.scenario import load_scenario
from l2f_ros.simulator.runner import fly
from l2f_ros.studies.scoring.convergence import history, main_derivatives


def terms(model, row):
    listed = zip(model.term_coefficients, model.term_names, model.term_values, strict=True)
    return {name: value for index, name, value in listed if index == row}


def test_the_derivatives_are_found_within_their_bounds(bench, clean):
    model = bench.learn(clean)[-1]
    known = model.identified > 0
    assert known[bench.derivatives != 0].all()
    assert bench.worst_error(model) < 0.04
    assert (np.abs(model.derivatives - bench.derivatives) < 3 * model.sigmas)[known].all()


@pytest.mark.parametrize("factor", [0.0, 0.5, 2.5])
def test_the_data_overrule_drydens_pitch_gust(bench, factor):
    model = bench.learn(bench.states(12, pitch_gust=factor))[-1]
    known = model.identified > 0
    assert known[bench.derivatives != 0].all()
    assert model.derivatives[4, [0, 3, 6]] == pytest.approx([0.5, -9, -0.6], rel=0.1)
    assert (np.abs(model.derivatives - bench.derivatives) < 2 * model.sigmas)[known].all()


def test_it_starts_from_the_prior_and_never_strays_far(bench, clean):
    models, prior = bench.learn(clean), prior_model(bench.aircraft)
    assert models[0].derivatives == pytest.approx(prior.derivatives)
    assert models[0].values == pytest.approx(prior.values)
    assert max((np.abs(m.derivatives - bench.derivatives) / prior.sigmas).max() for m in models) < 1


def test_a_product_and_a_stall_are_chosen_and_nothing_else(bench):
    def sweep(time, u):
        return u + np.eye(5)[0] * 0.12 * (1 - math.cos(0.4 * time))

    def nonlinear(time, x):
        return np.array([0, 0, 6 * max(x[0] - math.radians(12), 0), 0, 0, 0.3 * x[0] * x[5]])

    model = bench.learn(bench.states(20, inputs=sweep, extra=nonlinear))[-1]
    assert terms(model, 2)["alpha_above_12"] == pytest.approx(6, rel=0.05)
    assert terms(model, 5)["aileron*alpha"] == pytest.approx(0.3, rel=0.1)
    assert set(terms(model, 1)) == {"bias", "beta", "p", "r", "aileron", "rudder"}
    assert model.changes == 0


def test_a_surface_that_never_moves_keeps_its_prior(bench):
    models = bench.learn(bench.states(12, inputs=lambda time, u: u * [1, 1, 1, 1, 0]))
    prior = prior_model(bench.aircraft)
    assert all(m.derivatives[5, 7] == pytest.approx(prior.derivatives[5, 7]) for m in models)
    assert not models[-1].identified[:, 7].any()
    assert models[-1].sigmas[5, 7] >= 0.99 * prior.sigmas[5, 7]
    assert models[-1].identified[3, 5]


def test_a_reversed_surface_is_found_within_a_second_or_so(bench):
    states = bench.states(1.2, extra=lambda time, x: -2 * bench.derivatives[:, 5] * x[5])
    model = bench.learn(states)[-1]
    assert model.identified[3, 5]
    assert model.derivatives[3, 5] > 0.1


@pytest.fixture(scope="module")
def damaged(bench):
    return bench.states(18, extra=lambda time, x: np.eye(6)[3] * 0.1 * x[5] * (time > 8))


def test_damage_is_noticed_and_learned(bench, damaged):
    models = bench.learn(damaged)
    assert [models[index].changes for index in (40, 55, -1)] == [0, 1, 1]
    assert models[-1].derivatives[3, 5] == pytest.approx(-0.1, rel=0.05)


def test_a_dropped_payload_is_noticed_in_the_lift(bench, clean):
    def lighter(state):
        return dataclasses.replace(state, acceleration=tuple(np.divide(state.acceleration, 0.75)))

    models = bench.learn(clean[:350] + list(map(lighter, clean[350:])))
    assert [models[index].changes for index in (34, -1)] == [0, 1]
    assert abs(models[-1].derivatives[2, 0] + 4.2 / 0.75) < 2 * models[-1].sigmas[2, 0]


@pytest.mark.parametrize("learning", [True, False])
def test_a_jump_of_the_trim_has_the_model_learned_afresh_from_the_last(bench, clean, learning):
    learner = Learner(bench.aircraft, ModelingSettings())
    before = [learner.step(state, Status(learning=True, changes=2)) for state in clean[:201]][-1]
    after = [learner.step(state, Status(learning=learning, changes=3)) for state in clean[201:211]]
    assert (before.changes, after[-1].changes) == (0, learning)
    assert before.identified[3, 5] > after[-1].identified[3, 5] or not learning
    assert after[-1].derivatives[3, 5] == pytest.approx(before.derivatives[3, 5], rel=0.05)


def test_forgetting_follows_a_slow_drift(bench):
    states = bench.states(20, extra=lambda time, x: np.eye(6)[4] * 0.01 * time * x[6])
    forgetful, faithful = (
        bench.learn(states, detect_changes=False, memory=memory)[-1].derivatives[4, 6]
        for memory in (2, None)
    )
    assert forgetful == pytest.approx(-0.42, abs=0.02)
    assert faithful < -0.48


@pytest.mark.parametrize("field", ["rates", "acceleration", "airspeed", "alpha", "surfaces"])
@pytest.mark.parametrize("fault", ["nan", "spike", "frozen"])
def test_a_failed_sensor_does_not_poison_the_model(bench, clean, field, fault):
    states = clean[:480]
    for frame in range(303, 304 if fault == "spike" else 403):
        value = np.array(getattr(clean[303 if fault == "frozen" else frame], field))
        value = {"nan": value * np.nan, "spike": value + 0.5, "frozen": value}[fault]
        value = tuple(value) if value.ndim else float(value)
        states[frame] = dataclasses.replace(clean[frame], **{field: value})
    models = bench.learn(states)
    # A spike that passes the screen can put a term into the global model for a few seconds.
    passing = 0.1 if fault == "spike" else 0.06
    assert max(bench.worst_error(model) for model in models[30:]) < passing
    assert bench.worst_error(models[-1]) < 0.1
    assert models[-1].changes == 0


def test_samples_marked_faulty_are_skipped(bench, clean):
    states = [dataclasses.replace(state, faulty=Channel.SURFACES.value) for state in clean[:100]]
    assert bench.learn(states)[-1].samples == 0


def test_lost_frames_lose_no_model_and_little_accuracy(bench, clean):
    kept = np.random.default_rng(0).random(len(clean)) > 0.1
    kept[[0, -1]] = True
    states = [state for state, keep in zip(clean, kept, strict=True) if keep]
    models = bench.learn(states)
    assert [model.frame // 10 for model in models] == list(range(61))
    assert [f for model in models for f in model.state_frames] == [s.frame for s in states]
    assert bench.worst_error(models[-1]) < 0.05


def test_an_implausible_fit_leaves_the_last_good_model(bench):
    states = bench.states(8, extra=lambda time, x: np.eye(6)[1] * 40 * x[1])
    for model in bench.learn(states):
        assert abs(model.derivatives[1, 1]) < 16
    assert bench.worst_error(bench.learn(states)[20]) < 0.1


def test_the_switches_hold_and_reset_the_model(bench, clean):
    learner, prior = Learner(bench.aircraft, ModelingSettings()), prior_model(bench.aircraft)

    def run(states, **switches):
        return [learner.step(state, Status(**switches)) for state in states][-1]

    learned = run(clean[:201], learning=True)
    held = run(clean[201:301], learning=False)
    reset = run(clean[301:311], learning=False, model_resets=1)
    assert (held.derivatives == learned.derivatives).all()
    assert learned.identified.any()
    assert reset.derivatives == pytest.approx(prior.derivatives)
    assert reset.sequence == 31


def test_uncertain_inertia_widens_the_bounds_of_the_moments_alone(bench, clean):
    plain, wide = (bench.learn(clean[:201], inertia_uncertainty=u)[-1] for u in (0, 0.2))
    assert wide.sigmas[3:] == pytest.approx(np.hypot(plain.sigmas, 0.2 * plain.derivatives)[3:])
    assert (wide.sigmas[:3] == plain.sigmas[:3]).all()


def test_memory_does_not_grow(bench, clean):
    learner, sizes = Learner(bench.aircraft, ModelingSettings()), []
    for repeat in range(5):
        for state in clean[:600]:
            learner.step(dataclasses.replace(state, frame=state.frame + 700 * repeat))
        sizes.append(len(pickle.dumps(learner)))
    assert max(sizes) < 1.15 * min(sizes)


@pytest.mark.parametrize(("name", "tolerance"), [("pitch-unstable-16", 0.2), ("no-vanes", 0.25)])
def test_an_unstable_aircraft_is_learned_in_closed_loop_in_turbulence(name, tolerance):
    scenario = load_scenario(name, {"duration": 15.1})
    record = fly(scenario)
    for pair in main_derivatives(scenario.aircraft):
        assert abs(history(record, *pair).error_at(15.0)) < tolerance, pair
    stability = history(record, "Cm", "alpha")
    assert abs(stability.value[-1] - stability.truth[-1]) < 1.5 * stability.sigma[-1]
    assert (stability.value[stability.time >= (2.5 if name == "no-vanes" else 2)] > 0).all()


def test_a_quiet_spell_in_the_slowest_gusts_is_not_taken_for_calm_air():
    record = fly(load_scenario("pitch-unstable-16", {"seed": 105, "duration": 15, "laps": 0}))
    cm_alpha = record.column("model", "derivatives")[35:, 4, 0]
    assert cm_alpha == pytest.approx(record.vehicle["derivatives"]["Cm"]["alpha"], rel=0.2)
