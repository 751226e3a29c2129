import math

import numpy as np

from l2f_ros.bags.record import FlightRecord
from l2f_ros.core.signals import State, Status
from l2f_ros.scenario import load_scenario


def test_a_field_is_nan_until_it_is_known():
    record = FlightRecord(load_scenario("nominal"))
    for frame in range(600):
        record.add("state", State(frame, commands=(1.0, frame) if frame >= 260 else ()))
    expected = [(1.0, frame) if frame >= 260 else (math.nan,) * 2 for frame in range(600)]
    np.testing.assert_array_equal(record.column("state", "commands"), expected)


def test_notices_are_kept_with_their_frames():
    record = FlightRecord(load_scenario("nominal"))
    for frame, notice in enumerate(["Control engaged", "", "Model good"]):
        record.add("status", Status(frame, notice=notice))
    assert record.notices == [(0, "Control engaged"), (2, "Model good")]
