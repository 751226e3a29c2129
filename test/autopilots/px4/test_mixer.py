"""Servos, motors and the parameter check, from PX4's parameters."""

import math

import pytest
from px4_double_mavlink import SOUND, surfaces

from l2f_ros.autopilots.px4.excite import Setpoints
from l2f_ros.autopilots.px4.law import Px4Law
from l2f_ros.autopilots.px4.mixer import Mixer
from l2f_ros.autopilots.px4.outputs import OutputMap
from l2f_ros.autopilots.px4.parameter_check import check_parameters
from l2f_ros.cli.main import main
from l2f_ros.core.parameter_file import write_parameter_file
from l2f_ros.core.parameters import FieldError
from l2f_ros.scenario import load_scenario

PLANE = surfaces((1, -0.5, 0, 0), (2, 0.5, 0, 0), (3, 0, 1, 0), (4, 0, 0, 1), (9, 0, 0, 0))
WING = surfaces((5, -0.5, 0.5, 0), (6, 0.5, 0.5, 0))
EXCITE = {"supervisor.mode": "excite"}
BEHIND_DSHOT = {"PWM_MAIN_FUNC3": 0, "PWM_AUX_FUNC5": 203, "PWM_AUX_TIM0": -3}
TRAVEL = 0.44  # of the shipped small aircraft


def output_map(parameters, name="ultrastick", values=None):
    scenario = load_scenario(name, values)
    return OutputMap(scenario.aircraft, scenario.px4, 8, 12, Mixer(SOUND | parameters))


def test_signs_and_trims_come_from_the_mixing_and_the_flap_is_up():
    outputs = output_map(PLANE | {"CA_SV_CS2_TRIM": 0.1, "TRIM_ROLL": 0.04})
    expected = [-0.5 - 0.04, 0.5 + 0.04, 0.1 + 0.25, -0.1, -1, *[math.nan] * 3]
    deflections = (0.5 * TRAVEL, -0.25 * TRAVEL, 0.1 * TRAVEL)
    assert outputs.servos(deflections) == pytest.approx(expected, nan_ok=True)
    assert outputs.deflections(expected) == pytest.approx(deflections)


def test_elevons_find_their_sides():
    assert output_map(WING, "x8").servos((0.22, 0))[:2] == pytest.approx([-0.5, 0])


def test_separate_ailerons_are_told_apart_by_name():
    def effectors(*names):
        pair = [{"name": name, "roll": roll} for name, roll in zip(names, (-1, 1), strict=True)]
        rows = (*pair, {"name": "elevator", "pitch": -1})
        return {"aircraft.effectors": [row | {"min": -0.4, "max": 0.4} for row in rows]}

    outputs = output_map(PLANE, values=effectors("right_aileron", "left_aileron"))
    assert outputs.servos((0.2, 0.1, 0))[:2] == pytest.approx([-0.25, -0.5])
    with pytest.raises(FieldError, match="put left and right in their names"):
        output_map(PLANE, values=effectors("one", "other"))


def with_flaps(**flap):
    own = [each.model_dump() for each in load_scenario("ultrastick").aircraft.effectors]
    return {"aircraft.effectors": [*own, {"name": "flaps", "min": 0, "max": 0.6} | flap]}


@pytest.mark.parametrize("flap", [{}, {"px4": [{"channel": 4, "travel": 0.6, "trim": -0.5}]}])
def test_listed_flaps_pass_the_check_and_are_read_but_never_driven(flap):
    scenario = load_scenario("ultrastick", with_flaps(**flap) | EXCITE)
    found = {each.subject: each for each in check_parameters(scenario, SOUND | PLANE)}
    assert "FAIL" not in {each.level for each in found.values()}
    assert found["flaps"].seen == "is read from Servo 5, and never moved"
    outputs, had = output_map(PLANE, values=with_flaps(**flap)), [0, 0, 0, 0, 0.0]
    assert outputs.deflections(had) == pytest.approx((0, 0, 0, 0.3))
    outputs.hold(had)
    assert outputs.servos((0, 0, 0, 0.6))[:5] == pytest.approx(had)


@pytest.mark.parametrize(("release", "up"), [({}, 0.2), ({"FW_GC_EN": 0}, 0.0)])
def test_the_droop_of_flaperons_tells_the_flap_setting(release, up):
    """Before 1.18, PX4 maps the setting to -1..1 for every surface, and since only for flaps."""
    flaperons = PLANE | {"CA_SV_CS_COUNT": 4, "CA_SV_CS0_FLAP": -0.2, "CA_SV_CS1_FLAP": -0.2}
    outputs = output_map(flaperons | release, values=with_flaps())
    assert outputs.servos((0, 0, 0, 0))[:2] == pytest.approx([up, up])
    assert outputs.deflections([-0.7, 0.3, 0, 0]) == pytest.approx((0.5 * TRAVEL, 0, 0, 0.6))


def test_flaps_that_px4_lacks_only_warn():
    scenario = load_scenario("ultrastick", with_flaps())
    found = check_parameters(scenario, SOUND | PLANE | {"CA_SV_CS_COUNT": 4})
    assert [(each.subject, each.level) for each in found if each.level != "ok"] == [
        ("flaps", "warn")
    ]


def test_flaperons_keep_their_droop():
    outputs = output_map(PLANE)
    had = [-0.3 - 0.1, -0.3 + 0.1, 0.2, 0.0, 0.6]
    outputs.hold(had)
    assert outputs.servos(outputs.deflections(had))[:5] == pytest.approx(had)
    assert outputs.servos((0, 0, 0))[:5] == pytest.approx([-0.3, -0.3, 0, 0, 0.6])


@pytest.mark.parametrize(
    ("parameters", "driven"),
    [
        ({"CA_ROTOR_COUNT": 2}, [0, 1]),
        ({"CA_AIRFRAME": 2, "CA_ROTOR_COUNT": 5, "CA_ROTOR4_AX": 1, "CA_ROTOR4_AZ": 0}, [4]),
    ],
    ids=["twin", "standard VTOL"],
)
def test_the_throttle_goes_to_every_motor_that_pushes_and_no_other(parameters, driven):
    motors = output_map(PLANE | parameters).motors(0.5)
    assert [index for index, output in enumerate(motors) if output == 0.5] == driven
    assert sum(map(math.isnan, motors)) == 12 - len(driven)


TWIN = {"CA_ROTOR_COUNT": 2, "CA_ROTOR0_PY": -0.3, "CA_ROTOR1_PY": 0.3}


def test_a_twins_motors_take_most_of_yaw_from_the_rudder():
    aircraft, law = load_scenario("ultrastick").aircraft, Px4Law()
    single, twin = (SOUND | PLANE | more for more in ({}, TWIN))
    share = 1 / (1 + 2 * (6.5 * 0.3) ** 2)
    assert share == pytest.approx(0.116, abs=5e-4)
    assert law.mixing(aircraft, twin) == pytest.approx(law.mixing(aircraft, single) * [1, 1, share])
    assert [law.motor_share(axis, twin) for axis in range(3)] == pytest.approx([0, 0, 1 - share])
    assert "88% of its yaw output" in law.remarks(twin)[0]
    assert law.depends_on(law.defaults | twin).items() >= {("CA_ROTOR1_PY", 0.3)}
    assert law.motor_share(2, twin | {"CA_AIRFRAME": 2}) == 0


@pytest.mark.parametrize(("arm", "refused"), [(0.04, False), (0.3, True)])
def test_a_twins_rudder_gets_its_test_input_unless_the_motors_would_swing(arm, refused):
    outputs = output_map(PLANE | TWIN | {"CA_ROTOR0_PY": -arm, "CA_ROTOR1_PY": arm})
    setpoints, level = Setpoints(load_scenario("ultrastick").aircraft, outputs), (0, 0, 0)
    torque = setpoints.fields(level, 0.5, (0, 0, 0.01), level, 15.0)["yaw"] * (0.3 + 0.05)
    assert abs(torque) / (1 + 2 * (6.5 * arm) ** 2) * TRAVEL == pytest.approx(0.01)
    assert ("CA_ROTORn_PY" in setpoints.obstacle()) == refused


def test_px4s_rate_controller_turns_the_setpoints_into_the_test_inputs():
    """Its law with an integrator, at 1.25 times the trim speed, while nothing rotates."""
    outputs = output_map(PLANE | {"FW_ARSP_SCALE_EN": 1, "FW_RR_I": 0.5})
    setpoints, integral, level = (
        Setpoints(load_scenario("ultrastick").aircraft, outputs),
        0,
        (0,) * 3,
    )
    for frame in range(100):
        test = 0.05 * math.sin(frame / 8)
        rate = setpoints.fields(level, 0.5, (test, 0, 0), level, 18.75)["roll"]
        integral += 0.5 * rate * 0.02
        torque = 0.8 * 0.5 * rate + 0.64 * (0.05 * rate + integral)
        assert torque * TRAVEL == pytest.approx(test)


def problems(parameters, values=None):
    findings = check_parameters(load_scenario("ultrastick", values), SOUND | PLANE | parameters)
    return {finding.subject: finding.level for finding in findings if finding.level != "ok"}


@pytest.mark.parametrize(
    ("parameters", "values", "found"),
    [
        ({}, {}, {}),
        ({"COM_OF_LOSS_T": 1.0}, {}, {"COM_OF_LOSS_T": "FAIL"}),
        ({"COM_OF_LOSS_T": math.nan}, {}, {"parameters": "warn", "COM_OF_LOSS_T": "FAIL"}),
        ({"COM_OBL_RC_ACT": 7}, {}, {"COM_OBL_RC_ACT": "FAIL"}),
        ({"COM_OBL_RC_ACT": 0}, {}, {"COM_OBL_RC_ACT": "warn"}),
        ({"COM_RCL_EXCEPT": 6}, {}, {"COM_RCL_EXCEPT": "FAIL"}),
        ({"RC_MAP_FLTMODE": 0}, {}, {"RC_MAP_FLTMODE": "FAIL"}),
        ({}, {"px4.pti_aux": 2}, {"RC_MAP_AUX2": "FAIL"}),
        ({"FW_AIRSPD_STALL": 13.0}, {}, {"FW_AIRSPD_STALL": "FAIL"}),
        ({"IMU_INTEG_RATE": 200}, {}, {"IMU_INTEG_RATE": "warn"}),
        ({"UXRCE_DDS_CFG": 102, "SER_TEL2_BAUD": 57600}, {}, {"SER_TEL2_BAUD": "FAIL"}),
        ({"UXRCE_DDS_CFG": 102, "SER_TEL2_BAUD": 921600}, {}, {"SER_TEL2_BAUD": "warn"}),
        ({"MAV_1_CONFIG": 102, "MAV_1_FORWARD": 0}, {}, {"MAV_1_FORWARD": "warn"}),
        ({"FW_ACRO_YAW_EN": 0}, EXCITE, {"FW_ACRO_YAW_EN": "FAIL"}),
        ({"FW_ACRO_YAW_EN": 0, "ASPD_FALLBACK": 0}, EXCITE, {}),  # 1.17
        ({"FW_ACRO_YAW_EN": 0, "FW_GC_EN": 1}, EXCITE, {"FW_GC_EN": "warn"}),
        (TWIN, {}, {"CA_ROTOR0_PY": "warn"}),
        (TWIN, EXCITE, {"CA_ROTOR0_PY": "FAIL"}),
        (BEHIND_DSHOT, {}, {"PWM_AUX outputs": "warn"}),
        (BEHIND_DSHOT, {"px4.mavlink.url": "udpin:127.0.0.1:14540"}, {"PWM_AUX outputs": "FAIL"}),
        ({"CA_AIRFRAME": 4}, {}, {"CA_AIRFRAME": "FAIL"}),
        ({"CA_SV_CS3_TRQ_Y": 0.0}, {}, {"effectors": "FAIL"}),
        ({"CA_ROTOR_COUNT": 0}, {}, {"powered": "FAIL"}),
    ],
)
def test_the_parameter_check(parameters, values, found):
    assert problems(parameters, values) == found


@pytest.mark.parametrize(("loss", "status"), [(0.3, 0), (1.0, 1)])
def test_a_saved_file_is_checked_with_no_autopilot(tmp_path, capsys, loss, status):
    write_parameter_file(tmp_path / "a.params", SOUND | WING | {"COM_OF_LOSS_T": loss}, "qgc")
    (tmp_path / "s.yaml").write_text("aircraft: x8\npx4: {parameters: a.params}\n")
    assert main(["check", "--aircraft", "x8", "--parameters", str(tmp_path / "a.params")]) == status
    assert "left_elevon: Servo 1, sign -1" in capsys.readouterr().out
    arguments = ["--scenario", str(tmp_path / "s.yaml"), "--set", "vehicle.backend=px4"]
    assert main(["check", *arguments]) == status


def test_an_aircraft_that_is_on_a_moving_command_is_asked_for_its_rate():
    setpoints = Setpoints(load_scenario("ultrastick").aircraft, output_map(PLANE))
    for roll in (0.0, 0.006, 0.012):
        fields = setpoints.fields((roll, 0, 0), 0.5, (), (roll, 0, 0), 15.0)
    assert fields["roll"] == pytest.approx(0.3)
