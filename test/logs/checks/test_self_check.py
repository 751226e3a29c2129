"""A log that contradicts itself is never fitted as it is."""

import re
from pathlib import Path

import numpy as np
import pytest
from log_writers import ulog
from trainer import AIRCRAFT, csv_text, flight

from l2f_ros.core.errors import InputError
from l2f_ros.core.frames import attitude_to_quaternion
from l2f_ros.logs.channels import RawLog
from l2f_ros.logs.checks.plausibility import check_plausible
from l2f_ros.logs.sampler import Readings

VANES, GPS, ATTITUDE = "alpha beta", "v_north v_east v_down", "roll pitch yaw"


@pytest.fixture
def read(read_log):
    return lambda channels, mapping=None: read_log(csv_text(channels), mapping, AIRCRAFT)


def times(factor, names):
    return lambda c: {name: factor * c[name] for name in names.split()}


def swapped(first, second):
    return lambda c: {first: c[second], second: c[first]}


def late(seconds, names):
    return lambda c: {n: np.interp(c["time"] - seconds, c["time"], c[n]) for n in names.split()}


def line_in(text):
    return re.search(r"'(corrections: .*?)'", text)[1]


def trust_in(text):
    return re.search(r"'(trust: .*?)'", text)[1]


def assert_mended(log, names):
    (segment,), truth = log.segments, flight()
    read = dict(zip("pqr", segment.rates.T, strict=True)) | {"airspeed": segment.airspeed}
    read |= dict(zip(("ax", "ay", "az"), segment.acceleration.T, strict=True))
    read |= dict(zip(ATTITUDE.split(), segment.attitude.T, strict=True))
    read |= dict(zip(log.effectors, segment.surfaces.T, strict=True))
    read |= {"alpha": segment.alpha, "beta": segment.beta}
    for name in read.keys() & set(names):
        error = (read[name] - np.interp(segment.time, truth["time"], truth[name]))[30:-30]
        assert np.sqrt(np.mean(error**2)) < 0.2 * truth[name].std() + 0.002, name


@pytest.mark.parametrize(
    ("left_out", "fault", "words"),
    [
        (GPS, times(-1, "alpha"), "alpha is reversed"),
        (f"{VANES} {GPS}", times(-1, "ay"), "ay is reversed"),
        (f"{VANES} {GPS}", times(-1, "r yaw"), "r and yaw are reversed"),
        (f"{ATTITUDE} {GPS}", times(-1, "q"), "q is reversed"),
        (VANES, times(-1, "v_down"), "v_down is reversed"),
        (GPS, swapped("p", "q"), "p is swapped with q"),
        (GPS, swapped("aileron", "elevator"), "elevator is swapped with aileron"),
        (GPS, times(np.pi / 180, "p q r"), r"p, q and r are in other units \(rad/s, not deg/s"),
        (GPS, times(180 / np.pi, ATTITUDE), r"yaw are in other units \(deg, not rad"),
        (GPS, times(3600 / 1852, "airspeed"), r"airspeed is in other units \(kt, not m/s"),
        (GPS, times(np.pi / 180, "elevator"), "elevator is in other units"),
        (GPS, times(1.6, "alpha"), r"alpha is 1\.[56]\d* times its true size"),
        (GPS, lambda c: {"az": -c["az"] - 9.80665}, "az is reversed.*az is offset by 9.81"),
        (GPS, late(0.4, "aileron elevator rudder"), "rudder are 400 ms late"),
        (VANES, times(-1, "q r ay az pitch yaw v_east v_down"), "v_down are reversed"),
    ],
)
def test_a_wrong_channel_is_named_with_the_line_that_mends_it(read, left_out, fault, words):
    channels = flight(left_out)
    wrong = fault(channels)
    with pytest.raises(InputError, match=words) as refusal:
        read(channels | wrong)
    assert set(refusal.value.field.split(", ")) == set(wrong)
    log = read(channels | wrong, line_in(refusal.value.cause))
    assert "mended" not in " ".join(log.notes)
    assert_mended(log, wrong)
    assert read(channels | wrong, trust_in(refusal.value.cause)).segments


@pytest.mark.parametrize(
    ("left_out", "fault", "words"),
    [
        (GPS, late(0.08, "alpha"), "alpha is 80 ms late"),
        (GPS, late(0.3, ATTITUDE), "yaw are 300 ms late"),
        (GPS, late(0.06, "p"), "p is 60 ms late"),
        (VANES, late(0.2, GPS), "v_down are 200 ms late"),
        (GPS, lambda c: {"q": c["q"] + 0.1}, r"q is offset by 0\.(1|09)"),
        ("", lambda c: {"alpha": c["alpha"] + 0.2}, r"alpha is offset by 0\.(2|19)"),
    ],
)
def test_a_late_or_offset_sensor_is_named_and_mended(read, left_out, fault, words):
    channels = flight(left_out)
    log = read(channels | fault(channels))
    assert re.search(f"{words}.*corrections", " ".join(log.notes))
    assert_mended(log, fault(channels))


@pytest.mark.parametrize("left_out", ["", VANES, f"{VANES} {GPS}", f"{VANES} {ATTITUDE}"])
def test_a_sound_log_is_left_alone(read, left_out):
    assert not re.search("mended|Check", " ".join(read(flight(left_out)).notes))


def test_surfaces_that_a_mixer_ties_together_are_not_blamed(read):
    channels = flight(GPS)
    assert read(channels | {"rudder": (-2 * channels["aileron"] + 1e-6).round(5)}).segments


def damper(gain, frames):
    """The aileron against the roll rate of so many frames ago."""
    return lambda rows: gain * rows[-frames]["p"] if len(rows) > frames else 0.0


def flinch(gain, frames):
    """The aileron against the roll acceleration, as a pilot meets a gust."""
    now, before = damper(gain, frames), damper(gain, frames + 1)
    return lambda rows: (now(rows) - before(rows)) / 0.02


@pytest.mark.parametrize(
    "pilot", [damper(0.02, 6), damper(0.06, 10), damper(0.02, 25), flinch(0.002, 10)]
)
def test_a_late_answer_to_gusts_is_not_taken_for_a_late_surface(read, pilot):
    """Every channel has the one clock, so any delay that is found is false."""
    assert not re.search("late|mended", " ".join(read(flight(GPS, pilot=pilot)).notes))


def test_the_line_includes_the_corrections_that_were_given(read):
    channels = flight(GPS)
    channels |= times(-1, "alpha p")(channels)
    with pytest.raises(InputError, match=r"\{p: \{scale: -1\}, alpha: \{scale: -1\}\}"):
        read(channels, "corrections: {p: {scale: -1}}")


def test_a_trusted_channel_is_taken_as_it_is(read):
    channels = flight(GPS, "q az")
    log = read(flight(GPS) | times(-1, "beta")(channels), "trust: [beta]")
    assert log.segments[0].beta == pytest.approx(-channels["beta"])


def test_an_attitude_from_another_flight_is_refused(read):
    channels = flight(GPS, VANES)
    channels["roll"] = 0.2 * np.sin(7.5 * channels["time"])
    with pytest.raises(InputError, match=r"roll and the gyros disagree.*ignore: \[roll\]"):
        read(channels)
    assert_mended(read(channels, "ignore: [roll]"), ["roll"])
    assert read(channels, "trust: [roll]").segments


@pytest.mark.parametrize(
    "fault",
    [
        lambda c: {"az": 0 * c["az"] + 1.0},
        lambda c: {"rudder": c["rudder"] + 9},
        lambda c: {"alpha": c["alpha"] + 1.3},
    ],
)
def test_a_refusal_names_the_way_past_it(read, fault):
    channels = flight(GPS, ATTITUDE)
    channels |= fault(channels)
    with pytest.raises(InputError) as refusal:
        read(channels)
    assert read(channels, trust_in(refusal.value.cause)).flying_time == pytest.approx(13)


def test_a_flight_that_is_too_slow_for_the_aircraft_file_can_be_claimed(read_log):
    heavy, text = AIRCRAFT.model_copy(update={"mass": 40.0}), csv_text(flight(VANES, "ax ay az"))
    with pytest.raises(InputError, match="not flying") as refusal:
        read_log(text, None, heavy)
    assert read_log(text, trust_in(refusal.value.cause), heavy).flying_time == pytest.approx(13)


def test_a_flight_that_is_half_inverted_is_not_blamed_on_az():
    values = np.zeros((100, 17))
    values[:, 11] = -9.8
    values[:49, [3, 11]] = np.pi, 9.8
    values[49:60, [3, 11]] = 1.4, 0.0
    log = RawLog(Path(), "", {"az": None})
    check_plausible(log, [Readings(values[:, 0], values, values[:, :0], None)])
    with pytest.raises(InputError, match=r"az: is usually 1 g"):
        check_plausible(log, [Readings(values[:, 0], values * [[1] * 11 + [-1] * 6], None, None)])


def test_an_autopilots_accelerometers_are_not_blamed_for_its_velocitys_timing(read_log):
    channels = flight() | late(-0.08, GPS)(flight())

    def columns(names):
        return np.column_stack([channels[name] for name in names.split()])

    topics = {
        "sensor_combined": {
            "gyro_rad": columns("p q r"),
            "accelerometer_m_s2": columns("ax ay az"),
        },
        "vehicle_attitude": {"q": np.array(list(map(attitude_to_quaternion, columns(ATTITUDE))))},
        "vehicle_local_position": dict(zip(("vx", "vy", "vz"), columns(GPS).T, strict=True)),
        "airspeed_validated": {"true_airspeed_m_s": channels["airspeed"]},
        "vehicle_torque_setpoint": {"xyz": -2 * columns("aileron elevator rudder")},
    }
    assert "ax: {delay" not in " ".join(read_log(ulog(topics)).notes)
