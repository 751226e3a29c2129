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
