"""A probe for the tests that fly the real graph. They count frames: the clock only ends a hang."""

import os
import time
from collections import defaultdict
from contextlib import ExitStack
from unittest import mock

import pytest

from l2f_ros.ros.graph import Graph
from l2f_ros.ros.network import private_domain, stay_on_loopback
from l2f_ros.scenario import load_scenario

HANG = 180  # s


class Probe:
    """An ordinary rclpy node beside the graph, which uses the generated messages."""

    def __init__(self, context):
        import rclpy
        from diagnostic_msgs.msg import DiagnosticArray
        from rclpy.executors import SingleThreadedExecutor

        self.node = rclpy.create_node("probe", context=context)
        self.executor = SingleThreadedExecutor(context=context)
        self.executor.add_node(self.node)
        self.domain = context.get_domain_id()
        self.graphs = []
        self.last = {}
        self.reports = defaultdict(lambda: (0, "", {}))
        self.node.create_subscription(DiagnosticArray, "/diagnostics", self._on_reports, 100)

    def _on_reports(self, array):
        for status in array.status:
            values = {item.key: item.value for item in status.values}
            self.reports[status.name] = status.level[0], status.message, values

    def watch(self, kind, topic, qos=1):
        self.node.create_subscription(kind, topic, lambda m: self.last.update({topic: m}), qos)

    def until(self, condition):
        deadline = time.monotonic() + HANG
        while not (result := condition()):
            for graph in self.graphs:
                if graph.outcome is None:
                    graph.poll()
            assert time.monotonic() < deadline, dict(self.reports)
            self.executor.spin_once(timeout_sec=0.05)
        return result

    def see(self, topic, condition):
        """The next message on a watched topic that meets the condition."""
        self.last.pop(topic, None)
        self.until(lambda: topic in self.last and condition(self.last[topic]))
        return self.last[topic]

    def call(self, kind, name, **fields):
        client = self.node.create_client(kind, name)
        assert client.wait_for_service(HANG)
        answer = client.call_async(kind.Request(**fields))
        self.until(answer.done)
        self.node.destroy_client(client)
        return answer.result()


@pytest.fixture
def start_ros():
    """Starts a context, or with None the default one, on loopback in a domain of its own."""
    rclpy = pytest.importorskip("rclpy")
    with ExitStack() as stack:

        def start(context, *arguments):
            domain = private_domain()
            stack.callback(domain.release)
            with mock.patch.dict(os.environ):
                stay_on_loopback()
                rclpy.init(
                    args=["--ros-args", "--disable-external-lib-logs", *arguments],
                    context=context,
                    domain_id=domain.number,
                    signal_handler_options=rclpy.SignalHandlerOptions.NO,
                )
            stack.callback(rclpy.shutdown, context=context, uninstall_handlers=False)

        yield start


@pytest.fixture
def probe(start_ros):
    import rclpy

    context = rclpy.Context()
    start_ros(context)
    probe = Probe(context)
    yield probe
    probe.executor.shutdown()
    probe.node.destroy_node()


@pytest.fixture
def make_graph(probe, tmp_path):
    """Describes a graph on the probe's domain, recording to `graph.bag`, and ends it afterwards."""
    with ExitStack() as stack:

        def make(name, values, **options):
            scenario, bag = load_scenario(name, values), tmp_path / f"bag{len(probe.graphs)}"
            graph = stack.enter_context(Graph(scenario, domain=probe.domain, bag=bag, **options))
            graph.scenario, graph.bag = scenario, bag
            probe.graphs.append(graph)
            return graph

        yield make
