"""The fit after a flight, on a plant that shares no code with it."""

from dataclasses import replace

import numpy as np
import pitching
import pytest
from pitching import pitching_log
from trainer import AIRCRAFT

from l2f_ros.analysis.identification.identify import identify
from l2f_ros.analysis.identification.responses import FREQUENCIES
from l2f_ros.analysis.identification.servo_path import servo_taps, with_play
from l2f_ros.core.signals import FRAME_TIME
from l2f_ros.dynamics.axes import PITCH, loop_covariance
from l2f_ros.modeling.settings import ModelingSettings

PLACES = ([2, 4, 4, 4], [0, 0, 3, 5])
TRUTH = np.array([pitching.CZ_ALPHA, pitching.CM_ALPHA, pitching.CM_Q, pitching.CM_ELEVATOR])


def fitted(log, aircraft=AIRCRAFT):
    return identify([log], aircraft, ModelingSettings())


def errors_of(response, truth):
    """In standard errors, of the gain and of the phase."""
    change = np.log(response.gains * np.exp(1j * response.phases) / truth)
    return np.abs(
        [change.real * response.gains / response.gain_sigmas, change.imag / response.phase_sigmas]
    )


@pytest.mark.parametrize("tail", [0.0, 1.0, 2.5])
def test_the_derivatives_do_not_depend_on_how_gusts_reach_the_tail(tail):
    model = fitted(pitching_log(1, 60, tail=tail)).model
    assert model.identified[PLACES].all()
    assert (np.abs(model.derivatives[PLACES] - TRUTH) < 2.5 * model.sigmas[PLACES]).all()
    assert (model.sigmas[PLACES] < 0.25 * np.abs(TRUTH)).all()
    assert sum(model.servo) == pytest.approx(pitching.DELAY + pitching.LAG, abs=0.02)


def test_the_bounds_of_a_response_match_its_scatter():
    responses = [fitted(pitching_log(seed, 8)).responses["pitch"] for seed in range(10, 20)]
    errors = np.array([errors_of(each, pitching.response(FREQUENCIES)) for each in responses])
    assert 0.4 < np.sqrt((errors**2).mean()) < 1.5


def test_three_seconds_give_a_response():
    response = fitted(pitching_log(2, 3.0, stick=0.1)).responses["pitch"]
    assert response.error < 0.2
    assert errors_of(response, pitching.response(FREQUENCIES)).max() < 3


def test_an_unstable_aircraft_is_fitted_and_simulated():
    result = fitted(pitching_log(3, cm_alpha=0.45))
    assert abs(result.model.derivatives[4, 0] - 0.45) < 2.5 * result.model.sigmas[4, 0] < 0.45
    assert result.responses["pitch"].explained > 0.7


def test_a_stabiliser_that_only_answers_gusts_gives_nothing_wrong():
    for seed in range(3):
        model = fitted(pitching_log(seed, 60, stick=0.0)).model
        wrong = np.abs(model.derivatives[PLACES] - TRUTH) > 3 * model.sigmas[PLACES]
        assert not (wrong * model.identified[PLACES]).any()
        assert not model.ready


def test_a_response_needs_no_mass_inertia_or_accelerometer():
    log, truth = pitching_log(4), pitching.response(FREQUENCIES)
    inertia = AIRCRAFT.inertia.model_copy(update={"yy": 0.35})
    wrong = AIRCRAFT.model_copy(update={"mass": 4.5, "inertia": inertia})
    bare = replace(log, unusable=dict.fromkeys(("CX", "CY", "CZ"), "no accelerometers"))
    for response in (fitted(log, wrong).responses["pitch"], fitted(bare).responses["pitch"]):
        assert response.error < 0.1
        assert errors_of(response, truth).max() < 3


def test_a_slow_logger_gives_the_same_response():
    log = pitching_log(5, 60)
    (part,) = log.segments

    def thinned(columns):
        return np.column_stack([np.interp(part.time, part.time[::2], c[::2]) for c in columns.T])

    slow = {name: thinned(getattr(part, name)) for name in ("rates", "acceleration", "commands")}
    log = replace(log, segments=[replace(part, **slow)], gyro_rate=25.0, command_rate=25.0)
    response = fitted(log).responses["pitch"]
    assert response.gains == pytest.approx(np.abs(pitching.response(FREQUENCIES)), rel=0.1)


def test_there_is_one_covariance_and_an_estimated_inertia_cancels_in_the_loop():
    log = pitching_log(6)
    inertia = AIRCRAFT.inertia.model_copy(update={"error": 0.25})
    exact = fitted(log).model
    guessed = fitted(log, AIRCRAFT.model_copy(update={"inertia": inertia})).model
    for model in (exact, guessed):
        variances = np.reshape(model.axis_covariances, (3, 4, 4))[PITCH].diagonal()[:3]
        assert np.sqrt(variances) == pytest.approx(model.sigmas[PLACES][1:])
    added = np.sqrt(guessed.sigmas[4, 5] ** 2 - exact.sigmas[4, 5] ** 2)
    assert added == pytest.approx(0.25 * abs(exact.derivatives[4, 5]), rel=0.01)
    assert loop_covariance(guessed, PITCH) == pytest.approx(loop_covariance(exact, PITCH), rel=0.01)


def test_a_term_that_rests_on_one_second_of_a_long_flight_is_not_identified():
    log = pitching_log(7, 120)
    (part,) = log.segments
    burst = np.sin(2 * np.pi * part.time) * (np.abs(part.time - 61.5) < 0.5)
    commands = np.column_stack([part.commands, 0.2 * burst])
    rates = part.rates + np.outer(0.5 * np.roll(burst, 8), [0, 1, 0])
    part = replace(part, commands=commands, surfaces=commands, rates=rates)
    model = fitted(replace(log, effectors=("elevator", "flap"), segments=[part])).model
    assert model.identified[4, 5]
    assert abs(model.derivatives[4, 6]) < 2 * model.sigmas[4, 6]


@pytest.mark.parametrize("inertia", [0.0, 0.25, 0.5])
def test_the_servo_s_taps_have_its_response(inertia):
    s = 2j * np.pi * np.array([0.5, 1.0, 2.0])
    wanted = np.exp(-0.033 * s) / (1 + 0.06 * s + inertia * (0.06 * s) ** 2)
    for held in (False, True):
        taps = servo_taps(0.033, 0.06, inertia, held)
        ages = FRAME_TIME * (np.arange(len(taps)) + 0.5 * held)
        assert np.exp(-np.outer(s, ages)) @ taps == pytest.approx(wanted, abs=0.008)


def test_backlash_is_taken_up_before_the_surface_moves():
    shaft = np.array([0.0, 0.3, 1.0, 0.8, 0.1, -1.0, -0.2, 2.0])
    assert with_play(shaft, 1.0) == pytest.approx([0, 0, 0.5, 0.5, 0.5, -0.5, -0.5, 1.5])
    assert with_play(shaft, 0.0) == pytest.approx(shaft)


def test_rates_that_owe_nothing_to_the_commands_give_no_response():
    log = pitching_log(0, 6)
    (part,) = log.segments
    for rates in (0 * part.rates, 0.3 * np.random.default_rng(0).standard_normal(part.rates.shape)):
        result = fitted(replace(log, segments=[replace(part, rates=rates)]))
        assert not result.responses
        assert not result.model.identified[4].any()
