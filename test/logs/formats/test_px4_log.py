import struct
from pathlib import Path

import numpy as np
import pytest
from log_writers import ulog
from pyulog.ulog2csv import convert_ulog2csv

from l2f_ros.core.aircraft import Effector, Px4Output
from l2f_ros.core.errors import InputError
from l2f_ros.core.frames import attitude_to_quaternion
from l2f_ros.logs.channels import RawLog
from l2f_ros.logs.flight_log import read_flight_log
from l2f_ros.logs.flight_phases import find_phases
from l2f_ros.logs.formats.detect import read_raw_log
from l2f_ros.logs.formats.px4_log import Topics, add_topics
from l2f_ros.logs.mapping import Mapping

TRAVEL = np.array([0.44, 0.52, 0.52])


@pytest.fixture
def topics(flown):
    return {
        "sensor_combined": {
            "gyro_rad": flown["rates"],
            "accelerometer_m_s2": flown["acceleration"],
        },
        "vehicle_attitude": {"q": np.array(list(map(attitude_to_quaternion, flown["attitude"])))},
        "vehicle_local_position": dict(zip(("vx", "vy", "vz"), flown["velocity"].T, strict=True)),
        "airspeed_validated": {"true_airspeed_m_s": flown["airspeed"]},
        "vehicle_land_detected": {"landed": 0 * flown["airspeed"]},
    }


@pytest.fixture
def commands(flown):
    return -flown["commands"] / TRAVEL


@pytest.fixture
def wired(e1):
    effectors = tuple(
        effector.model_copy(update={"px4": (Px4Output(channel=n, sign=-1, travel=TRAVEL[n]),)})
        for n, effector in enumerate(e1.effectors)
    )
    return e1.model_copy(update={"effectors": effectors})


def assert_surfaces(flown, log):
    flown.assert_read(log)
    (segment,) = log.segments
    assert (segment.commands - flown["commands"][: len(segment.time)]).std() < 1e-3


def test_an_old_log_is_mixed_by_the_aircraft_file(flown, topics, commands, read_log, e1):
    content = ulog(topics | {"actuator_controls_0": {"control": commands}})
    assert_surfaces(flown, read_log(content, aircraft=e1))
    log = read_log(content)
    assert log.effectors == ("roll_command", "pitch_command", "yaw_command")
    assert "per unit of command, not per radian" in log.notes[0]


def test_direct_actuator_flight_ignores_px4s_torques(flown, topics, commands, read_log, wired):
    topics["actuator_servos"] = {"control": commands}
    topics["vehicle_torque_setpoint"] = {"xyz": commands[::-1]}
    assert_surfaces(flown, read_log(ulog(topics), aircraft=wired))


def test_slow_servos_are_filled_in_from_torques(flown, topics, commands, read_log, wired):
    slow = np.where(flown["frame"][:, None] % 5, np.nan, commands)
    topics["actuator_servos"] = {"control": slow}
    assert "10 Hz (needs 20: set bit 4 (high rate) of SDLOG_PROFILE" in " ".join(
        read_log(ulog(topics), aircraft=wired).notes
    )
    topics["vehicle_torque_setpoint"] = {"xyz": 0.5 * commands}
    log = read_log(ulog(topics), aircraft=wired)
    assert "too slow" not in " ".join(log.notes)
    assert_surfaces(flown, log)


def test_servos_are_understood_by_the_allocators_parameters(flown, topics, commands, read_log, e1):
    topics["actuator_servos"] = {"control": np.column_stack([-commands[:, 0], commands])}
    shares = {"0_TRQ_R": -0.5, "1_TRQ_R": 0.5, "2_TRQ_P": 1, "3_TRQ_Y": 1}
    content = ulog(topics, {f"CA_SV_CS{name}": share for name, share in shares.items()})
    assert_surfaces(flown, read_log(content, aircraft=e1))


def allocated(e1, rows, parameters, servos, motors, effectors=(), **others):
    """The raw log of two samples of these outputs, with these effectors in the aircraft file."""
    for index, row in enumerate(rows):
        parameters |= {f"CA_SV_CS{index}_TRQ_{a}": x for a, x in zip("RPY", row, strict=True)}
    parameters |= {"CA_SV_CS_COUNT": len(rows), "CA_ROTOR_COUNT": len(motors)}
    fields = {
        topic: {f"control[{n}]": value for n, value in enumerate(values)}
        for topic, values in (("actuator_servos", servos), ("actuator_motors", motors))
    }
    data = {
        (topic, 0): {"timestamp": np.array([1e6, 2e6])} | {k: np.full(2, v) for k, v in own.items()}
        for topic, own in (fields | others).items()
    }
    log = RawLog(Path("a.ulg"), "PX4 ULog", parameters=parameters, initial_parameters=parameters)
    add_topics(log, Topics(data), e1.model_copy(update={"effectors": effectors}), Mapping())
    return log


@pytest.mark.parametrize(
    "rows",
    [
        [(-0.5, 0, 0), (0.5, 0, 0), (0, 1, 0), (0, 0, 1)],
        [(-0.3, 0.7, 0), (0.3, 0.7, 0), (0, 0, 0.4)],
        [(1, 0, 0), (0, 0.5, 0.5), (0, 0.5, -0.5)],
    ],
    ids=["plain", "elevons", "V-tail"],
)
@pytest.mark.parametrize("arm", [0, 0.3])
def test_the_commands_are_px4s_own_outputs(e1, rows, arm):
    effects = [[*row, 0] for row in rows] + [[0, 0, -6.5 * y, 6.5] for y in (-arm, arm)]
    *servos, left, right = np.linalg.pinv(np.transpose(effects)) @ [0.1, -0.2, 0.3, 6.5]
    twin = {"CA_AIRFRAME": 1, "CA_ROTOR0_PY": -arm, "CA_ROTOR1_PY": arm}
    log = allocated(e1, rows, twin, servos, (left, right))
    assert [each.values[0] for each in log.surfaces.values()] == pytest.approx([0.1, -0.2, 0.3])
    assert log.channels["throttle"].values[0] == pytest.approx(0.5)


def test_listed_flaps_are_read_from_their_servo(e1):
    flaps = {"CA_AIRFRAME": 1, "CA_SV_CS2_TYPE": 9, "CA_SV_CS2_FLAP": 1}
    effectors = (*e1.effectors[:2], Effector(name="flaps", min=0, max=0.6))
    log = allocated(e1, [(1, 0, 0), (0, 1, 0), (0, 0, 0)], flaps, (0.1, 0.2, 0.5), [0.5], effectors)
    assert log.surfaces["flaps"].values == pytest.approx(0.45)


def test_a_vtols_throttle_is_its_pushers_and_the_batterys_part_is_known(e1):
    vtol = {"CA_AIRFRAME": 2, "CA_ROTOR1_AX": 1, "CA_ROTOR1_AZ": 0, "FW_BAT_SCALE_EN": 1}
    log = allocated(e1, [(1, 0, 0)], vtol, [0.1], (0.0, 0.6), battery_status={"scale": 1.15})
    assert (log.channels["throttle"].values[0], log.battery_scale) == (0.6, 1.15)


@pytest.mark.parametrize(
    ("release", "firmware"), [(0x010F04FF, "PX4 1.15.4"), (0x01110040, "PX4 1.17.0-alpha"), (0, "")]
)
def test_the_firmware_is_read(topics, commands, read_log, release, firmware):
    content = ulog(topics | {"actuator_controls_0": {"control": commands}})
    key = b"uint32_t ver_sw_release"
    info = struct.pack(f"<HcB{len(key)}sI", len(key) + 5, b"I", len(key), key, release)
    assert read_log(content[:16] + info + content[16:]).firmware == firmware


def test_a_parameter_of_a_damaged_type_is_left_out(topics, commands, read_log):
    content = ulog(topics | {"actuator_controls_0": {"control": commands}}, {"A": 1.0, "B": 2.0})
    assert read_log(content.replace(b"float A", b"flout A")).parameters == {"B": 2.0}


def test_a_mapping_reaches_any_topic(flown, topics, commands, read_log):
    topics |= {"actuator_controls_0": {"control": commands}, "boom": {"aoa": flown["alpha"]}}
    log = read_log(ulog(topics), "columns: {alpha: {column: boom.aoa, unit: rad}}")
    flown.assert_read(log, ("alpha",))


def test_a_cut_off_log_is_read_as_far_as_it_goes(topics, commands, read_log):
    content = ulog(topics | {"actuator_controls_0": {"control": commands}})
    assert read_log(content[: len(content) * 7 // 10]).flying_time == pytest.approx(7, abs=0.2)
    for size in (6, 40, 700):
        with pytest.raises(InputError, match=r"cut.off|too little flight"):
            read_log(content[:size])


def test_a_damaged_header_does_not_hang_the_parser(read_log):
    # The last message claims 10003 bytes, so stepping back over it lands on the one before.
    padding = struct.pack("<Hc", 9999, b"z") + bytes(9999)
    with pytest.raises(InputError, match="damaged or cut-off"):
        read_log(ulog({}) + padding + struct.pack("<Hc", 10003, b"z"))


def test_the_pitot_is_the_one_that_px4_selected(e1):
    stamps = np.arange(4) * 1e5
    data = {
        ("airspeed", n): {"timestamp": stamps, "true_airspeed_m_s": stamps * 0 + n} for n in (0, 1)
    }
    data["airspeed_validated", 0] = {"timestamp": stamps, "airspeed_source": stamps * 0 + 2}
    log = RawLog(Path(), "")
    add_topics(log, Topics(data), e1, Mapping())
    assert list(log.channels["airspeed"].values) == [1] * 4


def test_the_land_detector_is_believed(topics, commands, read_log):
    topics["vehicle_land_detected"]["landed"] += 1
    with pytest.raises(InputError, match="was not flying"):
        read_log(ulog(topics | {"actuator_controls_0": {"control": commands}}))


def test_a_flight_that_the_land_detector_denies_can_be_claimed(flown, topics, commands, read_log):
    topics["vehicle_land_detected"]["landed"] += 1
    content = ulog(topics | {"actuator_controls_0": {"control": commands}})
    with pytest.raises(InputError, match=r"autopilot says .* for 10 s .*ignore: \[landed\]"):
        read_log(content)
    flown.assert_read(read_log(content, "ignore: [landed]"))


def test_the_commands_of_a_px4_that_only_rides_along_are_no_surfaces(
    flown, topics, commands, read_log, e1
):
    never = 0 * flown["airspeed"]
    topics["vehicle_land_detected"]["landed"] += 1
    topics["actuator_controls_0"] = {"control": commands}
    topics["actuator_armed"] = {"armed": never, "prearmed": never}
    for mapping in (None, "ignore: [landed]"):
        with pytest.raises(InputError, match="PX4 was never armed"):
            read_log(ulog(topics), mapping)
    topics["input_rc"] = {"values": 1500 + 500 * commands * [1, -1, 1]}
    stated = {"RC_MAP_ROLL": 1, "RC_MAP_PITCH": 2, "RC_MAP_YAW": 3}
    assert_surfaces(flown, read_log(ulog(topics, stated), None, e1))
    content = ulog(topics | {"input_rc": {"values": 1500 + 1000 * flown["commands"]}})
    sticks = [
        f"  {name}: {{column: 'input_rc.values[{n}]', unit: mrad, offset: -1500}}"
        for n, name in enumerate(e1.effector_names)
    ]
    assert_surfaces(
        flown, read_log(content, "\n".join(["ignore: [landed]", "effectors:", *sticks]), e1)
    )
    glider = ulog(topics | {"actuator_armed": {"armed": never, "prearmed": never + 1}})
    assert_surfaces(flown, read_log(glider, "ignore: [landed]", e1))


@pytest.mark.parametrize(
    ("sink", "height"),
    [
        (lambda t: 1.0 + 2.0 * (t < 7), lambda t: 2 * np.maximum(7 - t, 0)),  # a biased sink rate
        (lambda t: 2.0 * (t < 7), lambda t: 3 * (10 - t)),  # a barometer that feels the speed
        (lambda t: 2.0 * (t < 7), lambda t: 0 * t),  # or that is stuck
    ],
)
def test_a_landing_ends_where_both_heights_say_so(topics, commands, tmp_path, e1, sink, height):
    time = 0.02 * np.arange(len(commands))
    speed = np.where(time < 9.5, 25.0, 0.0)
    topics["airspeed_validated"] = {"true_airspeed_m_s": speed}
    topics["vehicle_local_position"] = {"vx": speed, "vy": 0 * time, "vz": sink(time)}
    topics["vehicle_air_data"] = {"baro_alt_meter": 300 + height(time)}
    (tmp_path / "a.ulg").write_bytes(ulog(topics))
    (flight,) = find_phases(read_raw_log(tmp_path / "a.ulg", e1, Mapping(), print), e1).flights
    assert flight == pytest.approx((5, 5 + 6 - 2), abs=0.05)


def test_a_stopped_motor_is_no_throttle(topics, commands, read_log):
    running = np.arange(len(commands)) // 100 % 2 == 0
    motors = np.column_stack([np.where(running, 0.6, np.nan), running])
    topics |= {"actuator_controls_0": {"control": commands}, "actuator_motors": {"control": motors}}
    assert read_log(ulog(topics)).segments[0].throttle == pytest.approx(0.6 * running, abs=1e-6)


def test_flight_on_rotors_is_refused(topics, commands, read_log):
    topics["actuator_controls_0"] = topics["actuator_controls_1"] = {"control": commands}
    with pytest.raises(InputError, match="log of a rotorcraft"):
        read_log(ulog(topics, {"MAV_TYPE": 2}))
    always = np.ones(len(commands))
    topics["vehicle_status"] = {"is_vtol": always, "vehicle_type": always}
    with pytest.raises(InputError, match="autopilot says that the aircraft was not flying"):
        read_log(ulog(topics, {"MAV_TYPE": 22}))
    topics["vehicle_status"]["vehicle_type"] = 2 * always
    assert read_log(ulog(topics, {"MAV_TYPE": 22})).flying_time == pytest.approx(10, abs=0.1)


def test_what_a_log_lacks_is_said_in_px4s_terms(topics, read_log):
    with pytest.raises(InputError, match=r"no angular rates .* SDLOG_PROFILE"):
        read_log(ulog({"vehicle_local_position": topics["vehicle_local_position"]}))
    with pytest.raises(InputError, match="never leaves the ground"):
        read_log(ulog({"airspeed": {"true_airspeed_m_s": np.full(100, -1.2)}}))


def test_rejected_and_synthetic_airspeeds_are_not_measurements(topics, commands, tmp_path, e1):
    speed = topics["airspeed_validated"]["true_airspeed_m_s"]
    source = np.resize(np.repeat([1, -1, 0, 4, 2], 100), len(speed))
    wrong = np.where(np.isin(source, (1, 2)), speed, 77)
    topics["airspeed_validated"] = {"true_airspeed_m_s": wrong, "airspeed_source": source}
    topics["airspeed"] = {"true_airspeed_m_s": wrong}
    (tmp_path / "a.ulg").write_bytes(ulog(topics))
    log = read_raw_log(tmp_path / "a.ulg", e1, Mapping(), print)
    assert log.channels["airspeed"].values == pytest.approx(speed[wrong != 77])
    assert "For 6 s PX4 had rejected its airspeed" in log.notes[0]


def test_the_folder_of_ulog2csv_gives_the_same_flight(flown, topics, commands, tmp_path, e1):
    topics["actuator_servos"] = {"control": np.where(flown["frame"][:, None] % 5, np.nan, commands)}
    topics["vehicle_torque_setpoint"] = {"xyz": commands}
    (tmp_path / "log_7.ulg").write_bytes(ulog(topics))
    convert_ulog2csv(str(tmp_path / "log_7.ulg"), None, None, ",", None, None)
    assert_surfaces(flown, read_flight_log(tmp_path, e1))
