"""The whole graph over DDS, with the ArduPlane test double on the wall clock over MAVLink."""

import time

import pytest
from arduplane_double import HIGH, LOW, MIDDLE, STEP_MS, ArduPlaneDouble

pytest.importorskip("rclpy")

from l2f_ros.bags.flight import FlightBag
from l2f_ros.core.signals import Mode
from l2f_ros.ros.graph import Graph


def run(plane, seconds, until=lambda: False):
    due = time.monotonic()
    for _ in range(round(1000 * seconds / STEP_MS)):
        due = max(due + STEP_MS / 1000, time.monotonic() - STEP_MS / 1000)
        time.sleep(max(due - time.monotonic(), 0))
        plane.step()
        if until():
            return True
    return False


def engage(plane, position):
    """Throw the switch, and again if a stall of this computer ends the step."""
    for _ in range(60):
        plane.switch = LOW
        run(plane, 0.5)
        plane.switch = position
        engaged = run(plane, 0.5, lambda: plane.overridden)
        if engaged and not run(plane, 1.0, lambda: not plane.overridden):
            return
    raise AssertionError(plane.texts)


def test_the_three_steps_are_flown_told_and_recorded_and_a_kill_returns_the_aircraft(tmp_path):
    plane = ArduPlaneDouble()
    graph = Graph(plane.scenario(), lockstep=False, composed=True, bag=tmp_path / "bag")
    with plane.socket, graph:
        graph.start()
        assert run(plane, 120, lambda: graph.poll() or graph.frame > 0)
        engage(plane, MIDDLE)
        assert plane.pulses != plane.own_pulses
        assert plane.scripted_throttle is None
        engage(plane, HIGH)
        assert plane.scripted_throttle is not None
        graph.processes["vehicle"].kill()
        assert run(plane, 0.2, lambda: not plane.overridden)
    assert {"L2F: Excite engaged", "L2F: Control engaged"} <= set(plane.texts)
    assert plane.texts[-1] == "L2F off: the computer is silent"
    record = FlightBag(tmp_path / "bag").record()
    assert set(record.column("status", "mode")) == {Mode.SAFETY, Mode.EXCITE, Mode.AUTONOMOUS}
    assert record.column("state", "commands")[:20].any()  # the autopilot's, while observing
