"""The bridge, the log reader and the tuner read one mixer, and so agree on each servo."""

import numpy as np
import pytest

from l2f_ros.autopilots.ardupilot.mixer import (
    effector_mixing,
    mixer_gains,
    mixing_matrix,
    read_outputs,
)
from l2f_ros.autopilots.ardupilot.outputs import ServoMap
from l2f_ros.core.aircraft import load_aircraft
from l2f_ros.scenario.ardupilot import ArduPilotSettings


def servos(*functions):
    return {
        f"SERVO{number}_{name}": value
        for number, function in enumerate(functions, 1)
        for name, value in zip(
            ("FUNCTION", "MIN", "TRIM", "MAX", "REVERSED"),
            (function, 1100, 1500, 1900, number == 1),
            strict=True,
        )
    }


def test_a_flying_wings_pulses_mean_the_same_to_all_three():
    values = servos(77, 78) | {"MIXING_GAIN": 0.6, "MIXING_OFFSET": 25}
    x8, outputs, command = load_aircraft("x8"), read_outputs(values), [0.4, 0.5, 0.0]
    # Roll gives 0.6 * 1.25 * 0.4 = 0.3 and pitch 0.6 * 0.5 = 0.3, so the left elevon stands still.
    pulses = [1500, 1500 + 400 * 0.6]
    shares = mixing_matrix(outputs, values)[:, :3] @ np.multiply(mixer_gains(values), command)
    assert [o.share(pulse) for o, pulse in zip(outputs, pulses, strict=True)] == pytest.approx(
        shares
    )
    deflections = ServoMap(x8, ArduPilotSettings(), values).deflections(pulses)
    assert deflections == pytest.approx((0, -0.6 * 0.44))
    assert effector_mixing(x8, values) @ command == pytest.approx(deflections)


def test_a_reversed_surface_counts_from_its_trim_and_a_throttle_from_its_end():
    assert [each.share(1700) for each in read_outputs(servos(19, 19))] == [-0.5, 0.5]
    assert [each.share(1700) for each in read_outputs(servos(70, 70))] == [0.25, 0.75]
