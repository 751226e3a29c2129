"""A user's class, and a user's plain node, in the real graph."""

import os
import subprocess
import sys

import numpy as np
import pytest

from l2f_ros import api
from l2f_ros.core.resources import share_directory

pytest.importorskip("rclpy")


def patient(graph):
    for node in graph.nodes.values():
        node.parameters["patience"] = 60.0
    return graph


def test_a_plain_node_stands_in_for_ndi_with_no_handshake(probe, make_graph):
    graph = patient(
        make_graph(
            "nominal", {"duration": 3, "methods.external": "ndi"}, lockstep=True, composed=True
        )
    )
    graph.start()
    probe.until(lambda: probe.reports["/vehicle"][1] == "waiting for the graph")
    assert "ndi" not in graph.processes
    node = subprocess.Popen(
        [sys.executable, str(share_directory() / "examples" / "plain_node.py")],
        env=os.environ | {"ROS_DOMAIN_ID": str(graph.domain), "ROS_LOG_DIR": str(graph.bag.parent)},
    )
    try:
        assert graph.wait().result == "time limit"
        graph.close()  # first, since DDS waits for a reader that was killed
    finally:
        node.kill()
        node.wait()
    assert {process.returncode for process in graph.processes.values()} == {0}
    record = api.load_flight(graph.bag)
    roll, rate = record.column("state", "attitude")[:, 0], record.column("state", "rates")[:, 0]
    sent = record.column("actuators", "surfaces") - record.column("actuators", "test_inputs")
    assert sent[:, 0] == pytest.approx(0.4 * roll + 0.03 * rate, abs=1e-9)
    assert len(record.column("adaptation", "frame")) == len(roll) == 151
    assert record.scenario.methods.replaced() == {"controller": "an external node"}
    replayed = api.replay(graph.bag)
    assert (replayed.identical, replayed.foreign) == (True, ["ndi"])


def test_a_named_class_flies_in_the_graph_as_it_does_in_process(make_graph):
    values = {"duration": 2, "methods.controller": "indi"}
    graph = patient(make_graph("nominal", values, lockstep=True, composed=True))
    graph.start()
    graph.wait()
    graph.close()
    flights = api.load_flight(graph.bag), api.fly(graph.scenario)
    assert np.array_equal(*(each.column("actuators", "surfaces") for each in flights))
    assert api.replay(graph.bag).identical


def test_a_wrong_name_is_refused_before_any_node_starts(make_graph):
    with pytest.raises(api.InputError, match="'indy' is not one of"):
        make_graph("nominal", {"methods.controller": "indy"}, lockstep=True)
