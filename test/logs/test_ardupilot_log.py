
import numpy as np
import pytest
from log_writers import binary, text

from l2f_ros.core.errors import InputError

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
