"""A process of the graph is stopped in flight, and the outcome must say what that did."""

import signal

import psutil
import pytest

from l2f_ros.bags.record import FlightRecord
from l2f_ros.core.signals import Outcome, State, Status
from l2f_ros.scenario import load_scenario
from l2f_ros.studies.flight import Flight, fly_through_graph


def fly_stopping(tmp_path, monkeypatch, node, duration):
    pytest.importorskip("rclpy")
    monkeypatch.setattr("l2f_ros.ros.graph.LONGEST_SILENCE", 4.0)
    stopped = []

    def stop(frame, _):
        if frame >= 50 and not stopped:
            nodes = psutil.Process().children()
            stopped.extend(p for p in nodes if any(word.endswith(node) for word in p.cmdline()))
            stopped[0].send_signal(signal.SIGSTOP)

    values = {"duration": duration, "laps": 0, "plant.end_on_hand_back": False}
    scenario = load_scenario("nominal", values | {"plant.autopilot": True})
    return fly_through_graph(scenario, tmp_path / "bag", True, stop, namespace="uav1")


def test_a_stopped_vehicle_node_ends_the_flight(tmp_path, monkeypatch):
    flight = fly_stopping(tmp_path, monkeypatch, "vehicle", 600)
    assert flight.record.outcome == Outcome("lost", "the vehicle node was stopped for 4 s")


def test_a_stopped_recorder_makes_the_flight_unfinished(tmp_path, monkeypatch):
    flight = fly_stopping(tmp_path, monkeypatch, "modeling,recorder", 6)
    assert flight.record.outcome.result == "unfinished"
    assert flight.record.outcome.reason.endswith("but the flight went on to 6.0 s")
    assert flight.warnings[0].startswith("the background process was stopped")


@pytest.mark.parametrize(
    ("flown", "result", "reason"),
    [
        (Outcome("completed", "", 2), "unfinished", ""),
        (Outcome("lost", "it fell", 2), "lost", "it fell; "),
    ],
)
def test_a_gap_in_the_recording_is_in_the_outcome(flown, result, reason):
    record = FlightRecord(load_scenario("nominal"))
    record.outcome = flown
    for frame in (*range(51), *range(200, 210)):
        record.add("state", State(frame=frame))
    gap = "the recording lacks the flight from 1.0 to 4.0 s"
    assert Flight(record, None, []).record.outcome == Outcome(result, reason + gap, 2)


@pytest.mark.parametrize(("sequence", "result"), [(1, "completed"), (200, "unfinished")])
def test_an_autopilots_silence_is_not_taken_for_the_recorders(sequence, result):
    record = FlightRecord(load_scenario("nominal", {"vehicle.backend": "px4"}))
    record.outcome = Outcome("completed")
    record.add("status", Status(frame=0, sequence=0))
    record.add("status", Status(frame=200, sequence=sequence))
    assert Flight(record, None, []).record.outcome.result == result
