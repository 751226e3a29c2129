"""The firmware's version from what a log states and from its parameters' names, and its law."""

import math

import numpy as np
import pytest
from scipy import signal

from l2f_ros.autopilots.firmware import find_law
from l2f_ros.autopilots.law import Air
from l2f_ros.core.errors import InputError
from l2f_ros.dynamics.axes import PITCH, ROLL, YAW

S = 1j * np.array([1.0, 10.0, 40.0])
EVERY = [("px4", f"PX4 1.{n}.0") for n in range(13, 19)]
EVERY += [("ardupilot", f"ArduPlane 4.{n}.2") for n in range(1, 8)]


def law_of(stated, **values):
    law = find_law("px4" if stated.startswith("PX4") else "ardupilot", values, stated, "log")
    return law, law.defaults | values


def paths(stated, axis=ROLL, speed=15.0, **values):
    law, values = law_of(stated, **values)
    return law.paths(axis, values, Air(speed, speed), S)


@pytest.mark.parametrize(
    ("autopilot", "names", "stated", "version"),
    [
        ("px4", "", "", "1.13 to 1.18"),
        ("px4", "FW_RR_P FW_THR_CRUISE", "", "1.13"),
        ("px4", "FW_RR_D FW_ARSP_MODE", "", "1.14"),
        ("px4", "FW_USE_AIRSPD FW_SPOILERS_DESC", "", "1.15"),
        ("px4", "FW_USE_AIRSPD FW_T_THR_LOW_HGT ASPD_FALLBACK_GW", "", "1.16"),
        ("px4", "FW_USE_AIRSPD ASPD_FALLBACK FW_T_SPD_STD", "", "1.17"),
        ("px4", "FW_GC_EN", "", "1.18"),
        ("px4", "FW_GC_EN", "PX4 1.16.1", "1.16"),
        ("px4", "FW_USE_AIRSPD", "PX4 1.14.0-dev", "1.15"),
        ("px4", "FW_USE_AIRSPD", "PX4 0.0.0-dev", "1.15 to 1.18"),
        ("px4", "FW_RR_D", "ArduPlane 4.0.9", "1.14 to 1.18"),
        ("ardupilot", "SERVO1_FUNCTION", "", "4.1 to 4.7"),
        ("ardupilot", "TRIM_ARSPD_CM RLL_RATE_P", "", "4.1 to 4.4"),
        ("ardupilot", "TRIM_ARSPD_CM", "ArduPlane 4.5.0-dev", "4.4"),
        ("ardupilot", "AIRSPEED_CRUISE AIRSPEED_STALL SYSID_THISMAV", "", "4.6"),
        ("ardupilot", "Q_FRAME_CLASS", "ArduPilot 4.3.8", "4.3"),
    ],
)
def test_the_version_is_found(autopilot, names, stated, version):
    law = find_law(autopilot, dict.fromkeys(names.split(), 0.0), stated, "log")
    assert law.version == version
    assert ("No version is stated" in " ".join(law.remarks(law.defaults))) == (" to " in version)


@pytest.mark.parametrize(
    ("autopilot", "values", "stated", "words"),
    [
        ("ardupilot", {"RLL2SRV_P": 2, "TRIM_ARSPD_CM": 1400}, "", "RLL2SRV_P.*4.0 or older"),
        ("ardupilot", {}, "ArduPlane 4.0.9", "ArduPlane 4.0, .*4.1 to 4.7"),
        ("ardupilot", {}, "ArduPlane 3.5.2", "ArduPlane 3.5"),
        ("ardupilot", {}, "ArduPlane 4.8.0-dev", "ArduPlane 4.8"),
        ("ardupilot", {"RLL_ANGLE_P": 0}, "ArduPlane 4.7.0", "RLL_ANGLE_P.*4.8 or newer"),
        ("ardupilot", {"ATC_RAT_RLL_P": 0.1}, "", "ArduCopter"),
        ("ardupilot", {"ATC_STR_RAT_P": 0.1}, "", "ArduRover"),
        ("ardupilot", {}, "ArduCopter 4.5.1", "ArduCopter 4.5.1"),
        ("ardupilot", {"TRIM_ARSPD_CM": 1400}, "ArduPlane 4.5.7", "4.4 or older.*ArduPlane 4.5"),
        ("ardupilot", {"LIM_ROLL_CD": 1, "AIRSPEED_MIN": 9}, "", "LIM_ROLL_CD.*AIRSPEED_MIN"),
        ("px4", {}, "PX4 1.12.3", "PX4 1.12, .*1.13 to 1.18"),
        ("px4", {}, "PX4 1.19.0-alpha", "PX4 1.19"),
        ("px4", {}, "PX4 2.14.0", "PX4 2.14"),
        ("px4", {"IMU_GYRO_NF_FREQ": 0}, "", "1.12 or older"),
        ("px4", {"FW_RR_D": 0}, "PX4 1.13.3", "FW_RR_D.*1.14 or newer"),
        ("px4", {"MAV_TYPE": 2}, "", "MAV_TYPE.*rotorcraft"),
        ("px4", {"MC_ROLLRATE_P": 0.1}, "", "MC_ROLLRATE_P.*rotorcraft"),
        ("px4", {"CA_AIRFRAME": 4, "FW_RR_P": 0.1}, "", "CA_AIRFRAME.*tailsitter"),
    ],
)
def test_other_firmware_is_refused_by_name(autopilot, values, stated, words):
    with pytest.raises(InputError, match=f"my.log.*{words}"):
        find_law(autopilot, values, stated, "my.log")


def test_an_allocator_that_is_off_does_not_make_a_multicopter():
    assert law_of("PX4 1.13.3", CA_AIRFRAME=0, SYS_CTRL_ALLOC=0, MAV_TYPE=1)[0].version == "1.13"


@pytest.mark.parametrize(("autopilot", "stated"), EVERY)
def test_each_law_has_only_the_names_of_its_firmware(autopilot, stated):
    law = find_law(autopilot, {}, stated, "log")
    assert find_law(autopilot, law.defaults, stated, "log").version == law.version
    names = {*law.performance, *law.depends_on(law.defaults), *(n for g in law.gains for n in g)}
    assert names - {""} <= law.defaults.keys()
    assert {law.scaling_speed, law.rudder_mix} <= law.depends_on(law.defaults).keys()
    for axis in (ROLL, PITCH, YAW):
        assert all(np.isfinite(path).all() for path in paths(stated, axis))


def test_arduplane_4_4_has_its_own_units():
    law, values = law_of("ArduPlane 4.4.4", TRIM_ARSPD_CM=1400, LIM_PITCH_MAX=1200)
    assert law.airspeeds(values) == (9, 14, 22)
    assert (law.performance.trim_airspeed, law.airspeed_value(17.3)) == ("TRIM_ARSPD_CM", 1730)
    assert law.steepest_pitch(values) == pytest.approx(math.radians(12))
    assert law_of("ArduPlane 4.5.0")[0].airspeed_value(17.3) == 17.3
    assert [kind for _, kind in law.files] == ["mission_planner", "qgc"]


def test_px4_1_13_has_no_derivative_and_runs_at_the_attitudes_rate():
    law, values = law_of("PX4 1.13.3")
    assert [names.derivative for names in law.gains] == ["", "", ""]
    assert (law.performance.trim_throttle, law.loop_rate(values)) == ("FW_THR_CRUISE", 200)


@pytest.mark.parametrize(("minor", "limit"), [(13, 20), (14, 20), (15, 20), (16, 30), (18, 30)])
def test_older_px4_stops_scaling_at_its_greatest_airspeed(minor, limit):
    fast, trim = (paths(f"PX4 1.{minor}.0", speed=speed).feedback for speed in (30.0, 15.0))
    assert fast / trim == pytest.approx((15 / limit) ** 2)


def test_px4_filters_the_derivative_lower_from_1_17():
    assert [law_of(f"PX4 1.{n}.0")[1]["IMU_DGYRO_CUTOFF"] for n in (16, 17)] == [30, 20]


def test_gain_compression_is_named():
    for stated, values, named in (("17", {}, 0), ("18", {}, 1), ("18", {"FW_GC_EN": 0}, 0)):
        law, values = law_of(f"PX4 1.{stated}.0", **values)
        assert sum("FW_GC_EN" in remark for remark in law.remarks(values)) == named


def test_d_ff_is_counted_at_both_scales():
    only = {"RLL_RATE_P": 0, "RLL_RATE_I": 0, "RLL_RATE_FF": 0, "RLL_RATE_D_FF": 0.01}
    slow, usual = (paths("ArduPlane 4.5.7", speed=speed, **only).forward for speed in (10.0, 15.0))
    assert slow / usual == pytest.approx((1.5**2 + 1.5) / 2)


@pytest.mark.parametrize(
    ("stated", "values", "has"),
    [
        ("PX4 1.16.0", {}, True),
        ("PX4 1.16.0", {"SYS_HAS_NUM_ASPD": 0}, False),
        ("PX4 1.16.0", {"FW_USE_AIRSPD": 0}, False),
        ("PX4 1.14.0", {"FW_ARSP_MODE": 1}, False),
        ("ArduPlane 4.5.7", {"ARSPD_TYPE": 1, "ARSPD_USE": 1}, True),
        ("ArduPlane 4.5.7", {"ARSPD_TYPE": 1, "ARSPD_USE": 0}, False),
        ("ArduPlane 4.5.7", {"ARSPD_TYPE": 0}, False),
        ("ArduPlane 4.5.7", {"ARSPD_USE": 0, "ARSPD2_TYPE": 8, "ARSPD2_USE": 1}, True),
    ],
)
def test_a_pitot_is_told_from_the_parameters(stated, values, has):
    law, values = law_of(stated, **values)
    assert law.has_pitot(values) == has


def test_the_airspeeds_that_a_blind_autopilot_goes_by():
    law, values = law_of("PX4 1.16.0", SYS_HAS_NUM_ASPD=0)
    assert law.blind_airspeeds(values, 25.0) == (15,)
    assert law.blind_airspeeds(values | {"ASPD_FALLBACK_GW": 1}, 25.0) == (15, 30)
    law, values = law_of("ArduPlane 4.5.7")
    assert law.blind_airspeeds(values, 25.0) == (20, 30)
    assert Air(30.0, 25.0).believing(20.0) == (24, 20)


def test_notches_are_modelled_and_named():
    step, plain = 1 / 50, paths("ArduPlane 4.5.7")
    notch = {"RLL_RATE_NEF": 2, "FILT2_TYPE": 1, "FILT2_NOTCH_FREQ": 8, "FILT2_NOTCH_ATT": 200}
    # The same filter by another formula: this Q is of the width between the half-power points.
    width = 2 * math.atan(math.sin(math.tau * 8 * step) / 4) / (math.tau * step)
    wanted = signal.freqz(*signal.iirnotch(8, 8 / width, 50), S.imag * step)[1]
    assert paths("ArduPlane 4.5.7", **notch).feedback / plain.feedback == pytest.approx(wanted)
    for stated, own in (
        ("ArduPlane 4.5.7", {"INS_HNTCH_ENABLE": 1, "INS_HNTCH_FREQ": 6.37, "INS_HNTCH_BW": 3}),
        ("PX4 1.15.4", {"IMU_GYRO_NF1_FRQ": 6.37, "IMU_GYRO_NF1_BW": 3}),
    ):  # fmt: skip
        change = paths(stated, **own).feedback / paths(stated).feedback
        assert np.abs(change) == pytest.approx([1, 1, 0], abs=0.03)
        assert np.angle(change[1]) < -0.1
        law, values = law_of(stated, **own)
        assert own.items() <= law.depends_on(values).items()
    law, values = law_of("ArduPlane 4.5.7", PTCH_RATE_NTF=1)
    assert "FILT1" in law.obstacle(PITCH, values)
    assert not law.obstacle(ROLL, values)


def test_a_trim_off_the_middle_gives_two_slopes():
    servo = {"FUNCTION": 19, "MIN": 1100, "TRIM": 1600, "MAX": 1900}
    law, values = law_of("ArduPlane 4.5.7", **{f"SERVO2_{name}": v for name, v in servo.items()})
    assert [law.output_slopes(axis, values) for axis in (ROLL, PITCH)] == [(1, 1), (0.75, 1.25)]
    assert "pitch servos' SERVOn_TRIM" in law.remarks(values)[0]
