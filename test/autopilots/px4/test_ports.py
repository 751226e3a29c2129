"""Finding PX4's outputs on SERVO_OUTPUT_RAW, for each order in which a board starts its drivers."""

import math

import pytest

from l2f_ros.autopilots.px4.ports import Ports, pin_names

SERVOS, MOTOR = [1250, 1500, 1750], 1600
WANTED = {201: -0.5, 202: 0, 203: 0.5, 101: 0.2}
DSHOT = 109 + 0.6 * 1890


def bank(name, *functions, dshot=False, **more):
    values = {f"FUNC{n}": function for n, function in enumerate(functions, 1)}
    values |= {"REV": 0, "TIM0": 400, "TIM1": -3 if dshot else 400} | more
    return {f"PWM_{name}_{field}": value for field, value in values.items()}


def heard(*ports):
    return {port: [*own, *[0] * 16][:16] for port, own in enumerate(ports) if own is not None}


ALL = (201, 202, 203, 101)


@pytest.mark.parametrize(
    ("values", "pulses"),
    [
        (bank("MAIN", *ALL), heard([*SERVOS, MOTOR])),
        (bank("MAIN", *ALL), heard([*SERVOS, MOTOR, *[900] * 12])),
        (bank("MAIN", *ALL), heard(None, [*SERVOS, MOTOR])),
        (bank("MAIN", *ALL), heard([1400, 1400], [*SERVOS, MOTOR])),
        (bank("MAIN", *ALL, dshot=True), heard([0, 0, 0, DSHOT], SERVOS)),
        (bank("MAIN", *ALL[:3]) | bank("AUX", 101), heard(SERVOS, [MOTOR])),
        (bank("MAIN", *ALL[:3]) | bank("AUX", 101, dshot=True), heard(SERVOS, [DSHOT])),
        (bank("MAIN", 201, 101) | bank("AUX", 202, 203), heard([1250, MOTOR], SERVOS[1:])),
        (bank("MAIN") | bank("AUX", *ALL), heard([], [*SERVOS, MOTOR])),
        (bank("MAIN", 203, 202, 201) | bank("AUX", *ALL), heard([*SERVOS, MOTOR])),
    ],
    ids=[
        "no IO chip",
        "SITL",
        "DShot gave up its place late",
        "CAN took that place",
        "DShot before the servos",
        "an IO chip",
        "an IO chip and DShot",
        "servos on both banks",
        "all on AUX",
        "the IO chip is not fitted",
    ],
)
def test_each_output_is_read_from_the_port_that_has_it(values, pulses):
    assert Ports(values).read(pulses) == pytest.approx(WANTED)


def test_a_motor_on_dshot_is_not_taken_for_a_servo_of_the_third_driver():
    ports = Ports(bank("MAIN", 201, 202) | bank("AUX", 101, 0, 0, 0, 203, dshot=True))
    assert ports.read(heard(SERVOS[:2], [DSHOT])).keys() == {201, 202, 101}
    assert "behind DShot" in ports.obstacle([201, 202, 203])
    assert not ports.obstacle([201, 202])


def test_a_zero_on_dshot_is_a_stopped_motor_once_it_has_run_there():
    ports = Ports(bank("MAIN", *ALL[:3]) | bank("AUX", 101, dshot=True))
    assert [ports.read(heard(SERVOS, [n])).get(101) for n in (0, 1999, 0)] == [None, 1, -1]


def test_one_banks_pulses_are_not_read_as_the_others():
    ports = Ports(bank("MAIN", 201, 202) | bank("AUX", 203, 204))
    assert ports.read(heard(SERVOS[:2])).keys() == {201, 202}
    assert ports.read(heard(None, SERVOS[:2])).keys() == {203, 204}


@pytest.mark.parametrize(
    ("more", "outputs"),
    [
        ({"MIN1": 1200, "REV": 1}, [math.nan, 0.5, 0, -0.5]),
        ({"CENT1": 1600}, [-0.75, -1 / 3, 0, 0.5]),
        ({"CENT1": 1600, "REV": 1}, [0.75, 1 / 3, 0, -0.5]),
        ({"CENT1": -1}, [-0.7, -0.2, 0.2, 0.6]),
    ],
)
def test_a_pin_is_read_through_its_limits_centre_and_reversal(more, outputs):
    ports = Ports(bank("MAIN", 201, **more))
    read = [ports.read(heard([pulse]))[201] for pulse in (1150, 1400, 1600, 1800)]
    assert read == pytest.approx(outputs, nan_ok=True)


def test_centres_are_asked_for_only_where_the_firmware_has_them():
    assert "PWM_MAIN_CENT2" not in pin_names(bank("MAIN", *ALL))
    assert "PWM_MAIN_CENT2" in pin_names(bank("MAIN", *ALL, CENT1=-1))


def test_gazebos_motors_are_on_port_0_and_its_servos_on_port_1():
    values = bank("MAIN") | {"SIM_GZ_EN": 1, "SIM_GZ_EC_REV": 0, "SIM_GZ_SV_REV": 0b100}
    values |= {f"SIM_GZ_SV_FUNC{n}": 200 + n for n in (1, 2, 3)}
    values |= {"SIM_GZ_EC_FUNC1": 101, "SIM_GZ_EC_MIN1": 10, "SIM_GZ_EC_MAX1": 1600}
    ports = Ports(values)
    assert ports.read(heard([964], [250, 500, 250])) == pytest.approx(WANTED)
    assert ports.read(heard([964])).keys() == {101}
    assert [ports.likely_port(each) for each in ports.banks_of([201])] == [1]
    assert "SIM_GZ_EC_MAX1" in pin_names(values)
