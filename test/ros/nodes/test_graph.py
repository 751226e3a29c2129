import signal
import subprocess
import sys

import psutil
import pytest

from l2f_ros.bags.flight import FlightBag
from l2f_ros.core.errors import InputError
from l2f_ros.ros.description import NODE_NAMES
from l2f_ros.ros.processes import COMPOSED
from l2f_ros.simulator.runner import InProcessFlight
from l2f_ros.studies.replay import Replay
from l2f_ros.wire import messages
from l2f_ros.wire.display import DISPLAY_TYPES

pytest.importorskip("rclpy")


def by_frame(signals):
    """Every message but the truth's, which passes through a quaternion."""
    return {(t, s.frame): messages.encode(t, s) for t, s in signals if t != "truth"}


def interface(node, namespace):
    """The nodes in a namespace, with the topics that each publishes and its services."""
    return {
        (name, offered.removeprefix(namespace), *types)
        for name, place in node.get_node_names_and_namespaces()
        if place == namespace
        for ask in (
            node.get_publisher_names_and_types_by_node,
            node.get_service_names_and_types_by_node,
        )
        for offered, types in ask(name, place)
    }


def test_both_modes_look_alike_and_equal_their_in_process_flights(probe, make_graph):
    card = [
        {"action": "doublets", "duration": 2, "pti": True},
        {"action": "autopilot", "duration": 9},
    ]
    graphs = [
        make_graph("pitch-unstable-16", {"duration": 5, "seed": 3}, lockstep=True, namespace="one"),
        make_graph(
            "sequential-l1",
            {"duration": 4, "plant.pilot": card},
            lockstep=True,
            namespace="two",
            composed=True,
        ),
    ]
    for graph in graphs:
        for node in graph.nodes.values():
            node.parameters["patience"] = 60.0
        graph.start(*(COMPOSED if graph is graphs[1] else NODE_NAMES[1:]))
    waiting = {f"/{place}/{name}" for place in ("one", "two") for name in NODE_NAMES[1:]}
    probe.until(lambda: waiting <= probe.reports.keys())
    probe.until(lambda: len({name for name, *_ in interface(probe.node, "/one")}) == 7)
    probe.until(lambda: interface(probe.node, "/one") == interface(probe.node, "/two"))
    for graph in graphs:
        graph.start("vehicle")
    for graph, namespace in zip(graphs, ("/one", "/two"), strict=True):
        outcome = graph.wait()
        graph.close()
        assert {process.returncode for process in graph.processes.values()} == {0}
        expected = []
        flight = InProcessFlight(graph.scenario, lambda *item, kept=expected: kept.append(item))
        bag = FlightBag(graph.bag)
        assert outcome == flight.run() == bag.outcome
        assert by_frame(bag.signals()) == by_frame(expected)
        assert (bag.namespace, bag.scenario, bag.warnings) == (namespace, graph.scenario, [])
        assert len(bag.record().column("truth", "frame")) == flight.frame
        assert {f"{namespace}/{name}" for name in DISPLAY_TYPES} <= bag.reader.first.keys()
        assert {"/tf", f"{namespace}/imu", f"{namespace}/fix"} <= bag.reader.first.keys()
    assert [len(graph.processes) for graph in graphs] == [8, 3]


def test_what_a_node_refuses_is_raised_and_nothing_is_left(make_graph):
    graph = make_graph("nominal", {}, lockstep=True)
    graph.nodes["ndi"].parameters["ndi.max_roll"] = 3.0
    graph.start("ndi")
    with pytest.raises(InputError, match=r"parameters of /ndi: ndi\.max_roll: should be less"):
        graph.wait()
    graph.close()
    assert graph.processes["ndi"].returncode == 2


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_an_ended_command_leaves_no_process_and_a_whole_bag(probe, tmp_path, ending):
    arguments = ["fly", "nominal", "--set", "laps=0", "--out", str(tmp_path)]
    with psutil.Popen([sys.executable, "-m", "l2f_ros", *arguments], stderr=subprocess.PIPE) as fly:
        try:
            probe.until(lambda: any(f.stat().st_size > 2e5 for f in tmp_path.glob("bag/*.mcap")))
            nodes = fly.children()
            sockets = {c.laddr.ip for node in nodes for c in node.net_connections("inet")}
        finally:
            fly.send_signal(ending)
        assert b"Traceback" not in fly.communicate()[1]
    assert (len(nodes), sockets) == (3, {"127.0.0.1"})
    probe.until(lambda: not any(map(is_alive, nodes)))
    bag = FlightBag(tmp_path / "bag")
    assert Replay(bag).run().identical
    assert bag.warnings == []


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
