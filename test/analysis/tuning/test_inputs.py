import dataclasses
import math

import pytest
from known_model import known

from l2f_ros.analysis.tuning.inputs import as_present, present_of, read_present, with_travel
from l2f_ros.core.aircraft import NO_TRAVEL
from l2f_ros.core.errors import InputError

SERVOS = {
    f"SERVO{number}_{name}": value
    for number, function in enumerate((4, 19, 70, 21), 1)
    for name, value in (("FUNCTION", function), ("MIN", 1100), ("TRIM", 1500), ("MAX", 1900))
}
LOGGED = SERVOS | {"AIRSPEED_CRUISE": 17, "AIRSPEED_MAX": 24, "SCHED_LOOP_RATE": 300}


def flight(parameters=LOGGED, firmware="ArduPlane 4.5.7", **flown):
    learned = known()
    flown |= {"parameters": parameters, "firmware": firmware}
    return dataclasses.replace(learned, flown=learned.flown.model_copy(update=flown))


def with_effectors(learned, names):
    effectors = tuple(
        effector.model_copy(update=NO_TRAVEL | {"name": name})
        for effector, name in zip(learned.aircraft.effectors, names, strict=True)
    )
    aircraft = learned.aircraft.model_copy(update={"effectors": effectors})
    return dataclasses.replace(learned, aircraft=aircraft)


def present(learned, given=None, autopilot=None):
    return present_of(learned, autopilot, as_present(given or {}, "mine.param"), "mine.param")


def test_the_log_says_which_autopilot_and_which_firmware():
    found = present(flight(LOGGED | {"SYSID_THISMAV": 4}))
    assert (found.law.name, found.law.version, found.system) == ("ArduPlane", "4.5", 4)
    assert not found.warnings
    with pytest.raises(InputError, match="give --for"):
        present(known())


@pytest.mark.parametrize("firmware", ["ArduPlane 4.5.7", "ArduPlane 3.9.11"])
def test_a_file_of_other_firmware_decides_the_law(firmware):
    found = present(flight(firmware=firmware), {"RLL_RATE_P": 0.1, "TRIM_ARSPD_CM": 1400})
    assert found.law.performance.trim_airspeed == "TRIM_ARSPD_CM"
    assert "AIRSPEED_CRUISE" not in found.parameters
    assert found.parameters["SCHED_LOOP_RATE"] == 300
    assert f"The flight was made with {firmware}" in found.warnings[-1]


@pytest.mark.parametrize(
    ("learned", "given", "message"),
    [
        (flight(SERVOS, "ArduPlane 4.0.9"), {}, "ArduPlane 4.0.*give --parameters"),
        (flight(SERVOS, "ArduPlane 4.0.9"), {"SCALING_SPEED": 15}, "known: .*ArduPlane 4.0"),
        (flight(SERVOS | {"FRAME_CLASS": 1}), {"RLL_RATE_P": 0.1}, "known: FRAME_CLASS"),
        (flight(), {"AIRSPEED_MAX": 13}, "mine.param: AIRSPEED_MAX: is 13 m/s, but"),
        (flight(), {"AIRSPEED_MIN": 22}, "mine.param: AIRSPEED_MIN: is 22 m/s, but"),
        (flight(), {"SERVO1_MAX": 2200}, "mine.param: SERVO1_MAX - SERVO1_MIN: is 1100, but 800"),
        (flight(at_start={"SERVO2_MIN": 1300}), {}, "is 800, but 600 in known at its start"),
        (flight(), {"SERVO1_FUNCTION": 77, "SERVO2_FUNCTION": 78}, "has elevons"),
        (flight(), {"SCALING_SPEED": math.nan}, "SCALING_SPEED: cannot be nan"),
    ],
)
def test_parameters_that_are_not_the_flight_s_are_refused(learned, given, message):
    with pytest.raises(InputError, match=message):
        present(learned, given, "ardupilot")


def test_a_pilot_may_fly_beyond_the_autopilot_s_own_limits():
    logged = LOGGED | {"AIRSPEED_MAX": 13}
    for given in ({}, logged):
        assert "Set the autopilot's airspeeds" in present(flight(logged), given).warnings[0]


def test_one_autopilot_s_outputs_are_not_the_other_s():
    outputs = with_effectors(flight(), ("roll_command", "pitch_command", "yaw_command"))
    with pytest.raises(InputError, match="was logged by ArduPlane"):
        present(outputs, autopilot="px4")
    assert present(flight(), autopilot="px4").parameters == {}


def test_a_copter_s_file_is_refused_before_any_log_is_read(tmp_path):
    (path := tmp_path / "copter.param").write_text("SERVO1_FUNCTION,33\nATC_RAT_RLL_P,0.1\n")
    with pytest.raises(InputError, match="ArduCopter"):
        read_present(path, "ardupilot")


def test_a_travel_is_given_by_axis_and_must_hold_what_was_flown():
    angles = with_effectors(known(), known().aircraft.effector_names)
    aircraft = with_travel(angles, "--travel", [0.3, 0.4, 0.5]).aircraft
    assert (abs(aircraft.mixer()) @ [each.max for each in aircraft.effectors]).tolist() == [
        0.3,
        0.4,
        0.5,
    ]
    with pytest.raises(InputError, match="it moves over 11 degrees"):
        with_travel(angles, "--travel", [0.05])
    with pytest.raises(InputError, match="only for a log of the surfaces' angles"):
        with_travel(known(), "--travel", [0.3])
