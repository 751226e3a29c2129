import numpy as np
import pytest
from log_writers import FORMATS, binary, ulog

from l2f_ros.logs.formats.detect import read_raw_log
from l2f_ros.logs.mapping import Mapping

LABELS = "TimeUS,Roll,Pitch,Yaw,Mask,P1,P2,P3,P4,P5,P6,P7,P8"


def wave(time):
    return 0.3 * np.sin(2 * np.pi * 3 * time)


def script_log(loop_rate, imu_every=1):
    """Elevons on outputs 2 and 3, which the script rolls from 6 to 8 s, and again from 9 to 10.

    Returns the messages, and the roll command in each pass of the main loop.
    """
    rows, passes = [("PARM", (1, "SCHED_LOOP_RATE", loop_rate))], []
    for number, function in ((1, 70), (2, 77), (3, 78)):
        values = {"FUNCTION": function, "MIN": 1000, "TRIM": 1500, "MAX": 2000}
        rows += [("PARM", (1, f"SERVO{number}_{name}", value)) for name, value in values.items()]
    pulses, end = None, 0
    for ms in range(5000, 11_000):
        if ms % 20 == 3 and (6000 < ms < 8000 or 9000 < ms < 10_000):
            roll = wave(ms / 1000)
            pulses, end = (round(1500 - 500 * roll), round(1500 + 500 * roll)), ms + 20
            rows.append(("L2FX", (1000 * ms, roll, 0.0, 0.0, 0b110, *pulses, *[0] * 6)))
        if ms % (step := 1000 // loop_rate) == 0:
            now = pulses if ms < end else (1500, 1500)
            passes.append((ms / 1000, (now[1] - now[0]) / 500))
            if ms % (step * imu_every) == 0:
                rows.append(("IMU", (1000 * ms, 0, *[1.0] * 6)))
            if ms % 40 == 0:
                rows.append(("RCOU", (1000 * ms, 1400, *now)))
    return rows, np.transpose(passes)


@pytest.mark.parametrize(
    ("loop_rate", "imu_every", "error"), [(50, 1, 0.01), (250, 1, 0.01), (250, 5, 0.04)]
)
def test_the_scripts_pulses_are_timed_as_the_main_loop_sent_them(
    tmp_path, monkeypatch, bare_e1, loop_rate, imu_every, error
):
    monkeypatch.setitem(FORMATS, "L2FX", ("Qfffiiiiiiiii", LABELS))
    rows, (times, sent) = script_log(loop_rate, imu_every)
    (tmp_path / "a.BIN").write_bytes(binary(rows))
    log = read_raw_log(tmp_path / "a.BIN", bare_e1, Mapping(), print)
    time, roll = log.surfaces["roll_command"]
    playing = (time > 6.1) & (time < 7.9)
    assert np.diff(time[playing]) == pytest.approx(0.02, abs=1e-5)
    assert np.diff(time[(time > 8.1) & (time < 8.9)]) == pytest.approx(0.04)
    assert np.diff(time).min() > 0.009
    band = (times > 6.3) & (times <= 7.3)
    turns = [np.exp(-6j * np.pi * each) for each in (times[band], time[playing][:50])]
    true, read = np.mean(sent[band] * turns[0]), np.mean(roll[playing][:50] * turns[1])
    assert abs(np.angle(read / true)) < error  # 0.02 rad is 1 ms
    assert abs(read / true) == pytest.approx(1, abs=0.01)
    assert log.paired == {"roll_command": 0.5, "pitch_command": 0.5}
    (signal,) = log.test_inputs.values()
    assert signal.at(time[playing] + 0.002) == pytest.approx(roll[playing], abs=0.003)
    assert not signal.at(np.array([5.0, 8.1, 8.9, 10.1])).any()


def test_the_autotunes_signal_reaches_the_segment(flown, read_log, e1):
    frames = flown["frame"]
    signal = np.outer(np.sin(frames // 5) * (frames >= 100), [0, 1, 0])
    logged = np.where(((frames % 5 > 0) | (frames > 200))[:, None], np.nan, signal)
    topics = {
        "sensor_combined": {
            "gyro_rad": flown["rates"],
            "accelerometer_m_s2": flown["acceleration"],
        },
        "airspeed_validated": {"true_airspeed_m_s": flown["airspeed"]},
        "vehicle_torque_setpoint": {"xyz": -flown["commands"] / [0.44, 0.52, 0.52]},
    }
    assert read_log(ulog(topics)).segments[0].test_inputs is None
    topics["autotune_attitude_control_status"] = {"rate_sp": logged}
    content = ulog(topics, {"FW_PR_FF": 0.3, "FW_PR_P": 0.1})
    inside = (frames % 5 > 0) & (frames < 205)
    (segment,) = read_log(content).segments
    assert segment.test_inputs[inside] == pytest.approx(0.4 * signal[inside], abs=1e-4)
    assert not segment.test_inputs[251:].any()  # PX4 drops a signal that is a second old
    (segment,) = read_log(content, aircraft=e1).segments
    assert segment.test_inputs[inside] == pytest.approx(-0.52 * 0.4 * signal[inside], abs=1e-3)
