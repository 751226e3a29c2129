import io

import numpy as np
import pytest
from log_writers import FORMATS, binary, text
from scipy.io import savemat

from l2f_ros.core.aircraft import Effector
from l2f_ros.core.errors import InputError
from l2f_ros.logs.formats.detect import read_raw_log
from l2f_ros.logs.mapping import Mapping

TRAVEL = np.array([0.44, 0.52, 0.52])


def messages(flown, outputs):
    commands = -flown["commands"] / TRAVEL
    for number, function in enumerate((4, 19, 21), 1):
        values = {"FUNCTION": function, "MIN": 1000, "TRIM": 1500, "MAX": 2000, "REVERSED": 1}
        for name, value in values.items():
            yield "PARM", (1, f"SERVO{number}_{name}", value)
    columns = (flown[n] for n in ("rates", "acceleration", "attitude", "velocity", "airspeed"))
    for frame, (rates, force, attitude, velocity, speed) in enumerate(zip(*columns, strict=True)):
        stamp = 5_000_000 + 20_000 * frame
        roll, pitch, yaw = np.degrees(attitude)
        yield "IMU", (stamp, 0, *rates, *force)
        yield "IMU", (stamp, 1, *[9.0] * 6)
        yield "ATT", (stamp, roll, pitch, yaw % 360)
        yield "XKF1", (stamp, 0, *velocity)
        yield "ARSP", (stamp, 0, speed, 1)
        yield "STAT", (stamp, 1)
        if outputs == "AETR":
            yield "AETR", (stamp, *4500 * commands[frame], 40.0)
        else:
            yield "RCOU", (stamp, *(round(1500 - 500 * command) for command in commands[frame]))


@pytest.mark.parametrize(("save", "outputs"), [(binary, "AETR"), (binary, "RCOU"), (text, "AETR")])
def test_a_flight_is_read(flown, read_log, e1, save, outputs):
    log = read_log(save(messages(flown, outputs)), aircraft=e1)
    flown.assert_read(log, error=2e-4)
    assert np.abs(log.segments[0].commands - flown["commands"]).max() < 1e-3


def test_a_cut_off_log_is_read_as_far_as_it_goes(flown, read_log, capfd):
    content = binary(messages(flown, "AETR"))
    assert read_log(content[: len(content) * 7 // 10]).flying_time == pytest.approx(7, abs=0.2)
    for size in (2, 50, 900):
        with pytest.raises(InputError, match=r"cut.off"):
            read_log(content[:size])
    middle = len(content) // 2
    assert read_log(content[:middle] + b"\x07" * 999 + content[middle:]).flying_time > 9
    assert capfd.readouterr() == ("", "")


def outputs(tmp_path, aircraft, functions, pulses, **parameters):
    """The surfaces of a log in which AETR is at rest, as when a script moves the servos."""
    for number, function in enumerate(functions, 1):
        values = {"FUNCTION": function, "MIN": 1100, "TRIM": 1500, "MAX": 1900}
        parameters = {f"SERVO{number}_{name}": value for name, value in values.items()} | parameters
    rows = [("PARM", (1, *item)) for item in parameters.items()]
    for stamp in (10, 20):
        rows += [("IMU", (stamp, 0, *[1.0] * 6)), ("AETR", (stamp, 0, 0, 0, 0))]
        rows.append(("RCOU", (stamp, *pulses)))
    (tmp_path / "a.BIN").write_bytes(binary([*rows, ("PARM", (30, "SERVO1_TRIM", 1234))]))
    log = read_raw_log(tmp_path / "a.BIN", aircraft, Mapping(), print)
    assert (log.initial_parameters["SERVO1_TRIM"], log.parameters["SERVO1_TRIM"]) == (1500, 1234)
    return [series.values[0] for series in log.surfaces.values()]


@pytest.mark.parametrize(
    ("functions", "pulses", "parameters", "commands"),
    [
        ((4, 19, 21), (1700, 1400, 1540), {"SERVO2_REVERSED": 1}, (0.5, 0.25, 0.1)),
        ((77, 78, 0), (1450, 1650, 0), {}, (0.5, 0.25)),
        ((77, 78, 0), (1400, 1800, 0), {"MIXING_GAIN": 1}, (0.5, 0.25)),
        ((4, 79, 80), (1700, 1570, 1530), {}, (0.5, 0.25, 0.1)),
        ((24, 25, 19), (1780, 1620, 1600), {}, (0.5, 0.25, 0.2)),  # the last is the flap
        ((77, 78, 4), (1450, 1650, 1700), {}, (0.5, 0.25)),
        ((79, 80, 21), (1570, 1530, 1540), {}, (0, 0.25, 0.1)),
        ((77, 78, 0), (1400, 1700, 0), {"MIXING_OFFSET": 50}, (0.5, 0.25)),
    ],
)
def test_the_mixer_is_undone(tmp_path, bare_e1, functions, pulses, parameters, commands):
    assert outputs(tmp_path, bare_e1, functions, pulses, **parameters) == pytest.approx(commands)


def test_an_elevon_moves_as_its_servo_does(tmp_path, e1):
    sides = (("left", 0.5), ("right", -0.5))
    elevons = [Effector(name=n, min=-0.4, max=0.4, roll=roll, pitch=-0.5) for n, roll in sides]
    wing = e1.model_copy(update={"effectors": tuple(elevons)})
    assert outputs(tmp_path, wing, (77, 78, 0), (1450, 1650, 0)) == pytest.approx([0.05, -0.15])


@pytest.fixture
def formats(monkeypatch):
    """Gives messages other layouts, for one test."""

    def change(**layouts):
        for name, layout in layouts.items():
            monkeypatch.setitem(FORMATS, name, layout)

    return change


def read_rows(tmp_path, aircraft, rows, **parameters):
    rows = [*(("PARM", (1, *item)) for item in parameters.items()), *rows]
    rows += [("IMU", (stamp, 0, *[1.0] * 6)) for stamp in (10, 20)]
    (tmp_path / "a.BIN").write_bytes(binary(rows))
    return read_raw_log(tmp_path / "a.BIN", aircraft, Mapping(), print)


@pytest.mark.parametrize(
    ("functions", "more", "throttles"),
    [
        ((70, 0), {}, [0.7, 0.25]),
        ((70, 0), {"THR_MIN": -50}, [0.4, -0.5]),
        ((70, 0), {"THR_MIN": -50, "SERVO2_REVERSED": 1}, [-0.4, 0.5]),
        ((73, 74), {}, [0.6, 0.375]),
    ],
)
def test_the_throttle_of_reverse_thrust_and_of_a_twin(tmp_path, e1, functions, more, throttles):
    for number, function in enumerate((4, *functions), 1):
        values = {"FUNCTION": function, "MIN": 1100, "TRIM": 1500, "MAX": 1900}
        more = {f"SERVO{number}_{name}": value for name, value in values.items()} | more
    rows = [("RCOU", (10, 1400, 1660, 1500)), ("RCOU", (20, 1600, 1300, 1500))]
    log = read_rows(tmp_path, e1, rows, **more)
    assert log.channels["throttle"].values == pytest.approx(throttles)


def test_battery_compensation_is_of_the_chosen_battery(formats, tmp_path, e1):
    formats(BAT=("QBf", "TimeUS,Inst,VoltR"))
    rows = [("BAT", (stamp, n, volts)) for stamp in (10, 20) for n, volts in enumerate((7, 14))]
    limits = {"FWD_BAT_VOLT_MIN": 13, "FWD_BAT_VOLT_MAX": 16.8, "FWD_BAT_IDX": 1}
    assert read_rows(tmp_path, e1, rows, **limits).battery_scale == pytest.approx(1.2)
    assert read_rows(tmp_path, e1, rows).battery_scale is None


@pytest.mark.parametrize(
    ("name", "values", "firmware"),
    [
        ("MSG", ("ArduPlane V4.3.2",), "ArduPlane 4.3.2"),
        ("VER", (4, 5, 7, 255, "Acme V1.0", 3), "ArduPlane 4.5.7"),
        ("MSG", ("ChibiOS V4.1",), ""),
    ],
)
def test_the_firmware_is_read(formats, tmp_path, e1, name, values, firmware):
    formats(MSG=("QN", "TimeUS,Message"), VER=("QBBBBNB", "TimeUS,Maj,Min,Pat,FWT,FWS,BU"))
    assert read_rows(tmp_path, e1, [(name, (1, *values))]).firmware == firmware


def exported(rows, instances=("IMU", "XKF1", "ARSP")):
    """The MAT-file that Mission Planner makes of these messages."""
    tables = {}
    for line, (name, values) in enumerate(rows):
        if name == "PARM":
            tables.setdefault(name, []).append(values[-2:])
        else:
            key = f"{name}_{values[1]}" if name in instances else name
            tables.setdefault(key, []).append((line, *values))
    variables = {k: np.array(v, object if k == "PARM" else float) for k, v in tables.items()}
    for name, (_, labels) in FORMATS.items():
        variables[f"{name}_label"] = np.array(f"LineNo,{labels}\r\n".split(","), object)
    file = io.BytesIO()
    savemat(file, variables)
    return file.getvalue()


def test_mission_planners_matlab_export_is_read_as_the_log(flown, read_log, e1):
    log = read_log(exported(messages(flown, "RCOU")), aircraft=e1)
    flown.assert_read(log, error=2e-4)
    assert np.abs(log.segments[0].commands - flown["commands"]).max() < 1e-3
    assert log.parameters["SERVO2_FUNCTION"] == 19


def test_an_absurd_value_in_an_export_is_a_missing_one(flown, read_log, e1):
    rows = list(messages(flown, "RCOU"))
    place = [n for n, (name, _) in enumerate(rows) if name == "RCOU"][200]
    rows[place] = ("RCOU", (rows[place][1][0], 1e300, 1e300, 1e300))
    (segment,) = read_log(exported(rows)).segments
    assert np.abs(segment.surfaces).max() < 1


def test_an_export_can_still_be_mapped_by_column(flown, tmp_path, e1):
    (tmp_path / "a.mat").write_bytes(exported(messages(flown, "RCOU")))
    columns = {"time": ("IMU_0(:,2)", "us"), "q": ("IMU_0(:,5)", "rad/s")}
    mapping = Mapping(columns={n: {"column": c, "unit": u} for n, (c, u) in columns.items()})
    log = read_raw_log(tmp_path / "a.mat", e1, mapping, print)
    assert log.channels["q"].values == pytest.approx(flown["rates"][:, 1])


@pytest.fixture
def old_messages(flown, formats):
    """A flight as ArduPlane 3.2 logs it, with a second aileron and a trim of its own."""

    def rows(output="Ch", **changed):
        formats(
            PARM=("Nf", "Name,Value"),
            IMU=("Iffffff", "TimeMS,GyrX,GyrY,GyrZ,AccX,AccY,AccZ"),
            ATT=("IccC", "TimeMS,Roll,Pitch,Yaw"),
            EKF1=("Ifff", "TimeMS,VN,VE,VD"),
            ARSP=("If", "TimeMS,Airspeed"),
            RCOU=("Ihhhhh", "TimeMS," + ",".join(f"{output}{n}" for n in range(1, 6))),
        )
        parameters = {"ELEVON_MIXING": 0, "RC5_FUNCTION": 4}
        for n, sign in enumerate((-1, 1, 1, -1, 1), 1):
            values = {"MIN": 1000, "TRIM": 1500, "MAX": 2000, "REV": sign}
            parameters |= {f"RC{n}_{name}": value for name, value in values.items()}
        found = [("PARM", item) for item in (parameters | changed).items()]
        for name, (stamp, *values) in messages(flown, "RCOU"):
            if name == "RCOU":
                aileron, elevator, rudder = values
                values = [aileron, 3000 - elevator, 1400, rudder, 2900 - aileron]
            elif name in ("PARM", "STAT") or (name == "IMU" and values[0]):
                continue
            elif name != "ATT":
                values = values[1:2] if name == "ARSP" else values[1:]
            found.append((name.replace("XKF", "EKF"), (stamp // 1000, *values)))
        return found

    return rows


@pytest.mark.parametrize(
    ("save", "output"),
    [
        (binary, "Chan"),
        (lambda rows: "1\n\nArduPlane V3.2.0\nFree RAM: 1696\nAPM 2\n" + text(rows), "Ch"),
        (lambda rows: exported(rows, instances=()), "C"),
    ],
)
def test_a_flight_of_old_firmware_is_read(flown, old_messages, read_log, e1, save, output):
    log = read_log(save(old_messages(output)), aircraft=e1)
    flown.assert_read(log, error=2e-4)
    assert np.abs(log.segments[0].commands - flown["commands"]).max() < 1e-3
    assert log.segments[0].throttle == pytest.approx(0.4)
    assert "estimated: alpha and beta." in " ".join(log.notes)


@pytest.mark.parametrize("setting", ["ELEVON_OUTPUT", "VTAIL_OUTPUT", "RCMAP_ROLL"])
def test_old_mixing_is_not_guessed(old_messages, read_log, setting):
    content = binary(old_messages(**{setting: 2}))
    with pytest.raises(InputError, match=rf"{setting} selects .* mapping file, from RCOU\.Ch1"):
        read_log(content)
    mapping = "effectors: {aileron: {column: RCOU.Ch1, unit: mrad, offset: -1500}}"
    assert read_log(content, mapping).effectors == ("aileron",)


def test_a_log_without_outputs_says_how_to_log_them(flown, read_log):
    with pytest.raises(InputError, match=r"no servo outputs .* LOG_BITMASK"):
        read_log(binary(row for row in messages(flown, "RCOU") if row[0] != "RCOU"))


def test_an_old_gps_is_timed_from_boot_and_not_by_the_week(formats, tmp_path, e1):
    formats(GPS=("BIfffI", "Status,TimeMS,Spd,GCrs,VZ,T"))
    rows = [("GPS", (3, 400_000_000 + stamp, 20, 90, 0, stamp)) for stamp in (7000, 7200)]
    (tmp_path / "a.BIN").write_bytes(binary(rows))
    east = read_raw_log(tmp_path / "a.BIN", e1, Mapping(), print).channels["v_east"]
    assert np.array(east) == pytest.approx(np.array([[7, 7.2], [20, 20]]))


def test_air_data_are_taken_while_healthy(formats, tmp_path, e1):
    formats(ARSP=("QfB", "TimeUS,Airspeed,Health"), BARO=("Qf", "TimeUS,Press"))
    rows = [("ARSP", row) for row in ((10, 20, 1), (20, 77, 0), (30, 21, 1))]
    rows += [("BARO", row) for row in ((10, 101325), (20, 89874.6))]
    (tmp_path / "a.BIN").write_bytes(binary(rows))
    channels = read_raw_log(tmp_path / "a.BIN", e1, Mapping(), print).channels
    assert list(channels["indicated_airspeed"].values) == [20, 21]
    assert channels["altitude"].values == pytest.approx([0, 1000], abs=0.1)


@pytest.mark.parametrize(
    ("parameters", "used", "primary", "speeds"),
    [
        ({}, ((0, 0, 0), (0, 0, 0)), 0, [10, 11, 12]),
        ({}, ((0, 0, 0), (0, 0, 0)), 1, [20, 21, 22]),
        ({}, ((0, 0, 0), (1, 1, 1)), 0, [20, 21, 22]),
        ({"ARSPD_USE": 2}, ((1, 1, 1), (1, 1, 1)), 0, [20, 21, 22]),
        ({"ARSPD_USE": 2}, ((1, 0, 1),), 0, [10, 12]),
        ({"ARSPD_USE": 2}, ((0, 0, 0),), 0, []),
    ],
)
def test_the_pitot_is_the_one_that_was_used(
    formats, tmp_path, e1, parameters, used, primary, speeds
):
    formats(ARSP=("QBfBBB", "TimeUS,I,Airspeed,U,H,Pri"))
    rows = [("PARM", (1, *item)) for item in parameters.items()]
    for n in range(3):
        rows += [("STAT", (10 * n, 1))]
        rows += [
            ("ARSP", (10 * n, i, 10 * i + 10 + n, u[n], 1, primary)) for i, u in enumerate(used)
        ]
    (tmp_path / "a.BIN").write_bytes(binary(rows))
    log = read_raw_log(tmp_path / "a.BIN", e1, Mapping(), print)
    assert [value for series in log.channels.values() for value in series.values] == speeds
    assert ("wash" in " ".join(log.notes)) == (len(used) == 1)


def test_a_vtols_hover_is_no_flight_on_the_wing(formats, tmp_path, e1):
    formats(QTUN=("Qf", "TimeUS,ThO"))
    rows = [("STAT", (n * 10**6, 1)) for n in range(4)]
    rows += [("QTUN", (n * 10**5, 0.4)) for n in range(12)]
    (tmp_path / "a.BIN").write_bytes(binary(rows))
    log = read_raw_log(tmp_path / "a.BIN", e1, Mapping(), print)
    assert list(log.airborne.values) == [0, 0, 1, 1]


def test_the_velocity_is_the_primary_cores(formats, tmp_path, e1):
    formats(XKF4=("QBb", "TimeUS,C,PI"))
    rows = [("XKF1", (n, core, 5 + core, 0, 0)) for n in (1, 2) for core in (0, 1)]
    (tmp_path / "a.BIN").write_bytes(binary([*rows, ("XKF4", (1, 0, 1)), ("XKF4", (2, 0, 1))]))
    log = read_raw_log(tmp_path / "a.BIN", e1, Mapping(), print)
    assert list(log.channels["v_north"].values) == [6, 6]


def test_servos_beyond_their_travel_are_reported(old_messages, read_log, e1):
    assert "beyond" not in " ".join(read_log(binary(old_messages()), aircraft=e1).notes)
    narrow = binary(old_messages(RC1_MIN=1495, RC1_MAX=1505))
    assert "the roll servos go beyond" in " ".join(read_log(narrow, aircraft=e1).notes)


def test_a_copters_log_is_called_so(flown, formats, read_log):
    formats(MSG=("QN", "TimeUS,Message"))
    content = binary([("MSG", (1, "ArduCopter V4.1")), *messages(flown, "RCOU")])
    with pytest.raises(InputError, match="is a log of ArduCopter"):
        read_log(content)
    mapping = "effectors: {aileron: {column: RCOU.C1, unit: mrad, offset: -1500}}"
    flown.assert_read(read_log(content, mapping), error=2e-4)


def test_messages_without_stamps_are_not_called_cut_off(formats, read_log):
    formats(IMU=("fff", "GyrX,GyrY,GyrZ"))
    with pytest.raises(InputError, match="has no time stamps"):
        read_log(binary([("IMU", (0, 0, 0))] * 9))
