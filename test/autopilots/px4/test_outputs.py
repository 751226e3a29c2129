import math

import pytest

from l2f_ros.autopilots.px4.outputs import OutputMap
from l2f_ros.core.parameters import FieldError
from l2f_ros.scenario import load_scenario


def output_map(values=None, name="px4-gazebo-classic-plane"):
    scenario = load_scenario(name, values)
    return OutputMap(scenario.aircraft, scenario.px4, 8, 12)


def test_sign_trim_and_travel():
    servo = {"channel": 2, "sign": -1, "trim": 0.1, "travel": 0.8}
    outputs = output_map({"aircraft.effectors.1.px4": [servo], "px4.fixed_servos": {4: -1}})
    expected = [0.2, -0.2, 0.1 - 0.5, 0.3, -1, *[math.nan] * 3]
    assert outputs.servos((0.2, 0.4, -0.3)) == pytest.approx(expected, nan_ok=True)


def test_outputs_stay_within_the_limits():
    outputs = output_map({"px4.motors": [0, 2]})
    assert outputs.servos((9, -9, 0))[:3] == pytest.approx([0.53, -0.53, 0.53])
    assert outputs.motors(7)[:3] == pytest.approx([0.6, math.nan, 0.6], nan_ok=True)
    assert outputs.motors(-1)[0] == 0


def test_a_glider_keeps_its_motors_disarmed():
    assert all(map(math.isnan, output_map({"aircraft.powered": False}).motors(1)))


@pytest.mark.parametrize("name", ["px4-sih", "px4-gazebo-advanced-plane", "px4-gazebo-rc-cessna"])
def test_shipped_files_raise_the_nose_as_px4_does(name):
    elevator = 1 if name == "px4-sih" else 2
    assert output_map(name=name).servos((0, -0.1, 0))[elevator] > 0


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"aircraft.effectors.1.px4.0.channel": 0}, "already belongs to 'aileron'"),
        ({"aircraft.effectors.1.px4.0.channel": 8}, "channels 0 to 7"),
        ({"aircraft.effectors.1.px4.0.travel": 0.3}, "beyond -1..1"),
        ({"px4.fixed_servos": {2: 0}}, "belongs to an effector"),
    ],
)
def test_a_map_that_cannot_work_is_refused(values, cause):
    with pytest.raises(FieldError, match=cause):
        output_map(values)
