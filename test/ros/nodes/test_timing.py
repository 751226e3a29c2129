"""Real-time nodes in this process, where lateness can be scripted and work counted."""

import dataclasses
import inspect
import sys
import threading
from types import SimpleNamespace

import pytest

from l2f_ros.core.signals import FRAME_TIME, SILENT_FRAMES, Mode

pytest.importorskip("rclpy")

from l2f_ros.ros.nodes import vehicle
from l2f_ros.ros.nodes.composed import ControlLoop
from l2f_ros.ros.nodes.stage import StageNode
from l2f_ros.ros.nodes.supervisor import SupervisorNode
from l2f_ros.ros.processes import COMPOSED
from l2f_ros.ros.runtime import base


@pytest.fixture
def make_node(start_ros, monkeypatch):
    """A real-time node that takes its graph for ready, and leaves this process as it is."""
    start_ros(None, "-p", "scenario:=nominal", "-p", "priority:=0")
    nodes = []
    monkeypatch.setattr(base.FlightNode, "is_ready", lambda _: True)
    monkeypatch.setattr(base.gc, "freeze", lambda: None)
    monkeypatch.setattr(base.gc, "disable", lambda: None)

    def make(kind, role):
        lifetime = SimpleNamespace(
            over=False, failed=False, check_parent=lambda: None, tell=lambda **_: True
        )
        nodes.append(kind(role, lifetime))
        return nodes[-1]

    yield make
    for node in nodes:
        node.destroy_node()


def count_calls(function):
    calls = []
    sys.setprofile(lambda frame, event, _: calls.append(event == "call"))
    try:
        function()
    finally:
        sys.setprofile(None)
    return sum(calls)


def test_the_first_warning_in_flight_is_no_more_work_than_a_later_one(make_node, monkeypatch):
    for cache in ("modulesbyfile", "_filesbymodname"):
        monkeypatch.setattr(inspect, cache, {})
    node = make_node(SupervisorNode, "supervisor")
    node.lifetime.over = True
    node.run()
    node.lifetime.over = False
    counts = []
    for trouble in ("one trouble", "another"):
        node.health = lambda trouble=trouble: (base.WARN, trouble, {})
        counts.append(count_calls(node.publish_diagnostics))
    assert counts[0] < 2 * counts[1]


@pytest.mark.parametrize(
    ("backlog", "stepped", "mode"),
    [((0, 1, 2), [0, 2], Mode.AUTONOMOUS), ((7, 8, 9), [9], Mode.SAFETY)],
)
def test_a_late_supervisor_tells_a_new_flight_from_a_restart(make_node, backlog, stepped, mode):
    node = make_node(SupervisorNode, "supervisor")
    level = vehicle.Bridge(node.scenario).read(0).state
    node.trigger.add(dataclasses.replace(level, frame=frame) for frame in backlog)
    statuses = []

    def keep(state, outputs):
        statuses.append(outputs[1])
        node.lifetime.over = state.frame == backlog[-1]

    node.stepped = keep
    node.work()
    assert [(status.frame, status.mode) for status in statuses] == [(f, mode) for f in stepped]


def test_a_composed_node_that_raises_is_dead_alone(start_ros):
    start_ros(None, "-p", "scenario:=nominal", "-p", "composed:=true")
    lifetime = SimpleNamespace(over=False, failed=False)
    kinds = {"supervisor": SupervisorNode}
    nodes = {name: kinds.get(name, StageNode)(name, lifetime) for name in COMPOSED["control"]}
    loop, bridge = ControlLoop(list(nodes.values())), vehicle.Bridge(nodes["ndi"].scenario)
    deaths, statuses = {5: "pti", 10: "l1", 15: "ndi"}, []
    for frame in range(20):
        if frame in deaths:
            nodes[deaths[frame]].component = None
        loop._frame(bridge.read(frame).state)
        statuses.append(nodes["supervisor"]._status)
    for thread in set(threading.enumerate()) - {threading.current_thread()}:
        thread.join(0 if thread.daemon else None)
    assert [node.frame for node in nodes.values()] == [14, 9, 19, 19, 4]
    flown = [status.frame for status in statuses if status.mode == Mode.AUTONOMOUS]
    assert flown == list(range(14 + SILENT_FRAMES))
    assert (statuses[-1].reason, lifetime.failed) == ("no rate command from ndi", True)
    for node in nodes.values():
        node.destroy_node()


@pytest.mark.parametrize("step_time", [0.0, 0.6 * FRAME_TIME, 3 * FRAME_TIME])
def test_a_slow_simulation_hands_back_after_as_many_frames(make_node, monkeypatch, step_time):
    node = make_node(vehicle.VehicleNode, "vehicle")
    clock, read = SimpleNamespace(now=100.0), node.bridge.read

    def sleep(inlets, seconds):
        clock.now += max(seconds, 1e-6)

    def read_slowly(frame):
        clock.now += step_time
        node.lifetime.over = frame > 50
        return read(frame)

    monkeypatch.setattr(vehicle, "time", SimpleNamespace(monotonic=lambda: clock.now))
    node.wait, node.bridge.read, node._await_graph = sleep, read_slowly, lambda: None
    node.work()
    # Nothing answers. The flight ends with the first state after the hand-back.
    assert (node.frame, node.lifetime.failed) == (SILENT_FRAMES, True)
