"""What a logged test input adds to the fit."""

from dataclasses import replace

import numpy as np
import pitching
import pytest
from pitching import pitching_log
from scipy import signal
from trainer import AIRCRAFT

from l2f_ros.analysis.identification.identify import identify
from l2f_ros.analysis.identification.instrument import compare_rates
from l2f_ros.analysis.identification.responses import CONTROL_BAND, FREQUENCIES
from l2f_ros.analysis.identification.samples import best_excited
from l2f_ros.analysis.identification.servo_path import Timing, horns, with_play
from l2f_ros.modeling.settings import ModelingSettings


def fitted(log, **changes):
    log = replace(log, segments=[replace(log.segments[0], **changes)])
    return identify([log], AIRCRAFT, ModelingSettings())


def test_feedback_of_gusts_does_not_bias_the_measured_response_and_its_errors_are_honest():
    misses, plain = [], []
    for seed in range(20):
        test, gust = np.random.default_rng(seed).standard_normal((2, 2000))
        command = (test - gust) / 1.8  # test - rate, where rate = 0.8 command + gust
        rate, everywhere = 0.8 * command + gust, np.ones(2000, bool)
        bands = compare_rates(test, rate, command, everywhere)
        misses += [*((bands.ratios - 0.8) / bands.sigmas)]
        plain += [*compare_rates(command, rate, command, everywhere).ratios.real]
    assert np.sqrt(np.mean(np.abs(misses) ** 2) / 2) == pytest.approx(1, abs=0.15)
    assert np.mean(plain) < 0


def test_a_sound_fit_keeps_its_bounds_and_the_measured_response_is_the_true_one():
    log = pitching_log(0, 30, logged=True)
    result, blind = fitted(log), fitted(log, test_inputs=None)
    assert result.responses["pitch"].error < 1.1 * blind.responses["pitch"].error
    omega, gains = (
        np.reshape(each, (3, -1))[1]
        for each in (result.model.response_frequencies, result.model.response_gains)
    )
    assert gains[1:] == pytest.approx(np.abs(pitching.response(omega[1:] / 2 / np.pi)), rel=0.2)


def test_a_mode_that_the_model_lacks_widens_the_bounds_or_withholds_the_response():
    log, omega = pitching_log(1, 40, stick=0.1, gust=0.3, logged=True), 2 * np.pi * 1.2
    mode = signal.bilinear([1, 1.2 * omega, omega**2], [1, 0.4 * omega, omega**2], 50)
    rates = signal.lfilter(*mode, log.segments[0].rates, axis=0)
    truth = pitching.response(FREQUENCIES) * signal.freqz(*mode, FREQUENCIES, fs=50)[1]

    def miss(response):
        change = np.log(response.gains * np.exp(1j * response.phases) / truth)[CONTROL_BAND]
        return np.sqrt(np.mean(np.abs(change) ** 2)) / response.error

    assert miss(fitted(log, rates=rates, test_inputs=None).responses["pitch"]) > 3
    checked = fitted(log, rates=rates).responses.get("pitch")
    assert checked is None or miss(checked) < 2


def test_the_stretch_with_the_test_input_comes_first():
    frames = np.arange(6000)
    sizes = np.select([frames < 1500, frames < 4500], [3.0, 0.7], 1.0)
    run, tested = np.column_stack([sizes * np.sin(0.15 * frames), frames]), frames >= 4500

    def chosen(*arguments):
        return np.concatenate(best_excited([run], [0], *arguments))[:, 1]

    assert chosen(1500).max() < 1800
    assert chosen(1500, [tested]).min() == 4500
    assert set(chosen(6000, [tested])) & {1000, 3000, 5000} == {1000, 5000}


def test_the_backlash_of_elevons_is_each_servos_own():
    roll, pitch = np.cumsum(np.random.default_rng(0).normal(0, 0.05, (2, 200)), axis=1)
    found = horns({0: roll, 1: pitch}, 0.1, Timing(False, 0, 1, ((0, 0.6), (1, 0.5))))
    for side in (-1, 1):
        servo = with_play(0.5 * pitch + side * 0.6 * roll, 0.1)
        assert 0.5 * found[1] + side * 0.6 * found[0] == pytest.approx(servo)
