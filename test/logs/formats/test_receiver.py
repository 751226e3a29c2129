"""Logs of an autopilot that was only a logger."""

import numpy as np
import pytest
from log_writers import FORMATS, binary
from trainer import AIRCRAFT, flight

from l2f_ros.logs.formats.detect import read_raw_log
from l2f_ros.logs.mapping import Mapping

ROLL, PITCH, YAW = (-flight()[name] / 0.35 for name in ("aileron", "elevator", "rudder"))
STILL = 0 * ROLL
ELSEWHERE = 0.3 * np.sin(np.arange(len(ROLL)) / 3.7)


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.setitem(FORMATS, "RCIN", ("QHHHHH", "TimeUS,C1,C2,C3,C4,C5"))

    def raw(sticks, outputs=STILL, **parameters):
        for number, function in enumerate((4, 19, 21), 1):
            values = {"FUNCTION": function, "MIN": 1100, "TRIM": 1500, "MAX": 1900}
            parameters = {f"SERVO{number}_{k}": v for k, v in values.items()} | parameters
        rows = [("PARM", (1, *item)) for item in parameters.items()]
        motion = np.transpose([flight()[name] for name in ("p", "q", "r", "ax", "ay", "az")])
        for frame, pulses in enumerate(np.round(1500 + 400 * np.transpose(sticks)).astype(int)):
            stamp = 20_000 * frame
            rows += [("IMU", (stamp, 0, *motion[frame])), ("RCIN", (stamp, *pulses))]
            rows.append(("AETR", (stamp, *[4500 * ELSEWHERE[frame]] * 3, 0)))
            rows.append(("RCOU", (stamp, *[round(outputs[frame])] * 3)))
        (tmp_path / "a.BIN").write_bytes(binary(rows))
        return read_raw_log(tmp_path / "a.BIN", AIRCRAFT, Mapping(), print)

    return raw


def assert_sticks(log, wanted=(ROLL, PITCH, YAW)):
    assert len(log.surfaces) == len(wanted)
    for series, stick in zip(log.surfaces.values(), wanted, strict=True):
        assert np.ptp(series.values - stick) < 0.004


@pytest.mark.parametrize("outputs", [STILL, STILL + 1500, 1500 + 400 * ELSEWHERE])
def test_the_sticks_stand_for_outputs_that_moved_nothing(read, outputs):
    log = read([ROLL, PITCH, ELSEWHERE, YAW, STILL], outputs)
    assert_sticks(log)
    assert log.channels["throttle"].values == pytest.approx(0.5 + ELSEWHERE / 2, abs=0.002)
    assert "sticks in RCIN" in log.notes[0]


def test_the_receivers_parameters_are_honoured(read):
    settings = {"RCMAP_ROLL": 2, "RCMAP_PITCH": 5, "RC5_REVERSED": 1, "RC2_TRIM": 1540}
    sticks = [STILL, 0.1 + 1.25 * ROLL, STILL, YAW, -PITCH]
    log = read(sticks, RC2_MIN=1000, RC2_MAX=2000, **settings)
    assert_sticks(log)
    assert log.surfaces["roll_command"].values == pytest.approx(ROLL, abs=0.002)
    assert "By its parameters" in log.notes[0]


@pytest.mark.parametrize(
    ("sticks", "wanted"),
    [
        ([ELSEWHERE, ROLL, -ROLL, -PITCH, YAW], (ROLL, PITCH, YAW)),
        ([ROLL + PITCH, ROLL - PITCH, STILL, YAW, STILL], (ROLL, PITCH, YAW)),
        ([STILL, ROLL, ROLL, PITCH, STILL], (ROLL, PITCH)),
    ],
)
def test_the_motion_overrules_parameters_that_were_never_set(read, sticks, wanted):
    log = read(sticks)
    assert_sticks(log, wanted)
    assert "against its parameters" in log.notes[0]


def test_without_sticks_the_idle_commands_are_not_used(read):
    log = read([STILL] * 5)
    assert not log.surfaces
    assert "outputs (RCOU) never move" in log.why_no_surfaces
