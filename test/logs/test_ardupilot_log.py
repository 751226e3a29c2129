import numpy as np
import pytest
from log_writers import binary, text

from l2f_ros.core.aircraft import Effector
from l2f_ros.core.errors import InputError
from l2f_ros.logs.formats import read_raw_log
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
    assert (log.segments[0].surfaces - flown["surfaces"]).std() < 0.012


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
    ],
)
def test_the_mixer_is_undone(tmp_path, bare_e1, functions, pulses, parameters, commands):
    assert outputs(tmp_path, bare_e1, functions, pulses, **parameters) == pytest.approx(commands)


def test_an_elevon_moves_as_its_servo_does(tmp_path, e1):
    sides = (("left", 0.5), ("right", -0.5))
    elevons = [Effector(name=n, min=-0.4, max=0.4, roll=roll, pitch=-0.5) for n, roll in sides]
    wing = e1.model_copy(update={"effectors": tuple(elevons)})
    assert outputs(tmp_path, wing, (77, 78, 0), (1450, 1650, 0)) == pytest.approx([0.05, -0.15])
