import dataclasses

import numpy as np
import pytest

from l2f_ros.control.augmentation import Augmentation
from l2f_ros.control.settings import L1Settings
from l2f_ros.core.aircraft import load_aircraft
from l2f_ros.core.signals import FRAME_TIME, RateCommand


def run(
    modelled, unmodelled, *, gain=lambda k: 8.0, steps=None, frames=range(150), law="bias_free"
):
    """The adaptive command on one axis whose acceleration is `modelled + unmodelled`."""
    l1 = Augmentation(load_aircraft("e1"), L1Settings(law=law))
    steps = steps or {}
    rate, offset, commands = 0.0, 0.0, []
    for k in range(max(frames) + 1):
        if k:
            rate += FRAME_TIME * (0.5 * (modelled(k - 1) + modelled(k)) + unmodelled)
        offset += steps.get(k, 0.0)
        signal = RateCommand(
            frame=k,
            sequence=k,
            rates=(rate,) * 3,
            expected_acceleration=(modelled(k) + offset,) * 3,
            model_step=(steps.get(k, 0.0),) * 3,
            rate_gains=(gain(k),) * 3,
            filter_bandwidths=(10.0,) * 3,
        )
        if k in frames:
            commands.append(l1.step(signal).command[0])
    return np.array(commands)


def test_a_constant_disturbance_is_cancelled_but_for_the_papers_bias():
    assert run(lambda k: 0.0, 2.0)[-1] == pytest.approx(-2.0, rel=0.01)
    biased = -2.0 * np.exp(-8.0 * FRAME_TIME)
    assert run(lambda k: 0.0, 2.0, law="paper")[-1] == pytest.approx(biased, rel=0.01)


def test_the_excitation_is_not_cancelled():
    assert np.abs(run(lambda k: 5 * np.sin(0.15 * k), 0.0)).max() < 0.05


def test_a_gain_switch_gives_no_bump():
    commands = run(lambda k: 0.0, 2.0, gain=lambda k: 4.0 if k < 100 else 12.0)
    assert np.abs(commands[90:] + 2.0).max() < 0.02


def test_what_a_new_model_learns_leaves_the_adaptive_command_in_the_same_frame():
    commands = run(lambda k: 0.0, 2.0, steps={100: 2.0})
    assert commands[99] == pytest.approx(-2.0, abs=0.02)
    assert np.abs(commands[100:]).max() < 0.02


def test_lost_frames_give_no_bump():
    commands = run(lambda k: 0.0, 2.0, frames=[*range(100), *range(103, 150)])
    assert np.abs(commands[90:] + 2.0).max() < 0.05


def test_the_papers_architecture_filters_the_reference_with_the_estimate():
    l1 = Augmentation(load_aircraft("e1"), L1Settings(architecture="paper"))
    rate, inputs, kept = 0.0, [], np.exp(-8.0 * FRAME_TIME)
    for k in range(300):
        reference = 0.5 * (k > 0)
        signal = RateCommand(k, k, rate_command=(reference,) * 3, rates=(rate,) * 3)
        signal.rate_gains, signal.filter_bandwidths = (8.0,) * 3, (10.0,) * 3
        inputs.append(8.0 * reference + l1.step(signal).command[0])
        rate = kept * rate + (1 - kept) * (inputs[-1] + 2.0 * (k >= 100)) / 8.0
    assert inputs[5] == pytest.approx(4.0 * (1 - np.exp(-10.0 * 0.1)))
    assert inputs[-1] == pytest.approx(4.0 - 2.0 * kept)
    signal = dataclasses.replace(
        signal, frame=300, expected_acceleration=(1.5,) * 3, adapting=False
    )
    assert l1.step(signal).command == pytest.approx((1.5,) * 3)


def signal_at(frame, **changes):
    known = {"rates": (0.3,) * 3, "rate_gains": (8.0,) * 3, "filter_bandwidths": (10.0,) * 3}
    return RateCommand(**{"frame": frame, "sequence": frame} | known | changes)


def test_it_starts_and_restarts_from_a_steady_flight():
    l1 = Augmentation(load_aircraft("e1"), L1Settings())
    signals = [signal_at(k, sequence=k - 5, expected_acceleration=(2.0,) * 3) for k in (5, 6, 7)]
    signals.append(signal_at(8, sequence=0, expected_acceleration=(-1.0,) * 3))
    signals.append(signal_at(11, expected_acceleration=(0.0,) * 3, model_step=(1.0,) * 3))
    found = [l1.step(each) for each in signals]
    assert [each.command[0] for each in found] == pytest.approx([2, 2, 2, -1, 0], abs=0.01)
    assert [(each.frame, each.sequence) for each in found[::2]] == [(5, 0), (7, 2), (11, 4)]
    assert found[2].estimate == pytest.approx((-2.0,) * 3, rel=0.01)
    assert found[2].prediction_error[0] > 0.01


@pytest.mark.parametrize(("published", "bandwidth"), [(30.0, 30.0), (0.0, 4.0)])
def test_the_filter_takes_the_published_bandwidth_or_else_the_setting(published, bandwidth):
    l1 = Augmentation(load_aircraft("e1"), L1Settings(bandwidth=4.0))
    l1.step(signal_at(0))
    found = l1.step(signal_at(1, rates=(0.32,) * 3, filter_bandwidths=(published,) * 3))
    share = 1 - np.exp(-bandwidth * FRAME_TIME)
    assert found.command[0] == pytest.approx(-share * found.estimate[0])
    assert found.estimate[0] == pytest.approx(0.02 / FRAME_TIME, rel=0.01)


def test_the_papers_architecture_holds_its_trim_over_lost_frames():
    l1 = Augmentation(load_aircraft("e1"), L1Settings(architecture="paper"))
    steady = {"rate_command": (0.3,) * 3, "expected_acceleration": (1.5,) * 3}
    found = [l1.step(signal_at(k, **steady)) for k in (0, 1, 5, 6)]
    assert found[2].command == found[1].command == pytest.approx((1.5,) * 3, abs=0.1)
    assert max(abs(each.prediction_error[0]) for each in found) < 0.05


@pytest.mark.parametrize("architecture", ["augmentation", "paper"])
@pytest.mark.parametrize("field", ["rate_gains", "filter_bandwidths"])
@pytest.mark.parametrize("bad", [0.0, -3.0, np.nan, np.inf, 1e300, 1e-300])
def test_an_axis_with_no_usable_gain_is_left_alone(architecture, field, bad):
    def last_command(**fields):
        l1 = Augmentation(load_aircraft("e1"), L1Settings(architecture=architecture))
        sound = {"rate_gains": (8.0,) * 3, "filter_bandwidths": (10.0,) * 3}
        signals = [RateCommand(k, k, rates=(0.04 * k,) * 3, **sound | fields) for k in range(9)]
        return [l1.step(signal) for signal in signals][-1].command

    roll, _, yaw = last_command()
    good = 8.0 if field == "rate_gains" else 10.0
    assert roll < -1
    assert last_command(**{field: (good, bad, good)}) == pytest.approx((roll, 0.0, yaw))
    assert last_command(**{field: (bad,) * 3}) == (0.0, 0.0, 0.0)


def test_it_starts_again_after_a_message_that_is_not_finite():
    l1 = Augmentation(load_aircraft("e1"), L1Settings())
    sound = {"rate_gains": (8.0,) * 3, "filter_bandwidths": (10.0,) * 3}
    rates = [np.nan if k == 5 else 0.04 * k for k in range(60)]
    outputs = [l1.step(RateCommand(k, k, rates=(x,) * 3, **sound)) for k, x in enumerate(rates)]
    assert outputs[5].command == (0.0, 0.0, 0.0)
    assert [output.sequence for output in outputs] == list(range(60))
    assert outputs[-1].command[0] == pytest.approx(-2.0, rel=0.01)
