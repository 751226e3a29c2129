"""Real processes are killed and stopped, and real messages are lost, delayed and repeated.

In real time a stall of this computer is a fault too, and rightly causes a hand-back. Those tests
then engage or fly again. The test in lockstep is the one that allows no hand-back at all.
"""

import random
import resource
import signal

import numpy as np
import pytest

from l2f_ros.bags.flight import FlightBag
from l2f_ros.core.signals import SILENT_FRAMES, Mode
from l2f_ros.studies.replay import Replay

pytest.importorskip("rclpy")

from l2f_ros import msg
from l2f_ros.srv import SetMode

FLY_ON = {"plant.end_on_hand_back": False, "plant.altitude": 1000}
STEADY_FRAMES = 25
OFF_PATH = ("l1", "guidance", "pti", "modeling", "recorder")
USES = {  # whether a frame's status and command show that a node took part in it
    "l1": lambda status, command: status.adaptation_frame == status.frame and status.l1_level == 1,
    "pti": lambda status, command: status.excitation_frame >= status.frame - 5,
    "guidance": lambda status, command: command.guidance_frame >= command.frame - 5,
    "modeling": lambda status, command: command.model_frame >= command.frame - 20,
}


class Watcher:
    """Follows a flight in which nodes fail."""

    def __init__(self, probe, graph, settle=250):
        self.probe, self.graph = probe, graph
        self._engaged_frame = 0
        # Before the start, the probe's subscriptions would count as the graph's own.
        probe.until(lambda: graph.frame >= 0)
        probe.watch(msg.Status, "status")
        probe.watch(msg.Actuators, "actuators")
        self.until(lambda: graph.frame >= settle)

    def until(self, condition):
        """Wait until the condition holds in autonomous flight that has lasted a while."""
        probe = self.probe

        def holds():
            assert self.graph.outcome is None
            if len(probe.last) < 2:
                return False
            status = probe.last["status"]
            if status.mode != Mode.AUTONOMOUS:
                self._engage(status)
                return False
            return status.frame >= self._engaged_frame + STEADY_FRAMES and condition()

        probe.until(holds)

    def _engage(self, status):
        assert not self.graph.nodes["vehicle"].parameters["lockstep"], status.reason
        # There is no reason if the stall made the supervisor miss the start.
        assert status.reason in ("no rate command from ndi", "")
        assert self.probe.call(SetMode, "set_mode", mode="autonomous").success
        self._engaged_frame = self.probe.see("status", lambda _: True).frame

    def expect(self, missing):
        """Wait until the graph flies with just these nodes missing, and reports them."""
        last, reports = self.probe.last, self.probe.reports
        named = f"dead or hung: {', '.join(missing)}" if missing else "every node is running"

        def settled():
            return reports["/vehicle: graph"][:2] == (2 * bool(missing), named) and all(
                uses(last["status"], last["actuators"]) == (name not in missing)
                for name, uses in USES.items()
            )

        self.until(settled)


def assert_commands_are_safe(record):
    effectors = record.scenario.aircraft.effectors
    surfaces, throttle = (record.column("actuators", name) for name in ("surfaces", "throttle"))
    assert (surfaces >= [effector.min for effector in effectors]).all()
    assert (surfaces <= [effector.max for effector in effectors]).all()
    assert ((throttle >= 0) & (throttle <= 1)).all()
    assert (np.diff(record.column("actuators", "frame")) > 0).all()


def test_each_off_path_node_can_die_and_rejoin(probe, make_graph):
    graph = make_graph("nominal", {"laps": 0}, lockstep=True)
    for node in graph.nodes.values():
        node.parameters["patience"] = 1.0
    graph.start()
    watcher = Watcher(probe, graph)
    for name in OFF_PATH[:-1]:
        graph.processes[name].kill()
        graph.processes[name].wait()
        watcher.expect([name])
        graph.start(name)
    watcher.expect([])
    graph.processes["ndi"].kill()
    outcome = graph.wait()
    graph.close()

    assert (outcome.result, outcome.reason) == ("handed back", "no rate command from ndi")
    bag = FlightBag(graph.bag)
    record, replay = bag.record(), Replay(bag).run()
    assert replay.identical
    assert replay.restarts == dict.fromkeys(OFF_PATH[:-1], 1)
    assert_commands_are_safe(record)
    flown = record.column("actuators", "mode") == Mode.AUTONOMOUS
    frames = record.column("actuators", "frame")
    np.testing.assert_array_equal(frames[flown], np.arange(flown.sum()))
    assert frames[~flown][0] == frames[flown][-1] + SILENT_FRAMES
    # No surface jumps: in a frame, its speed changes by about half of its servo's limit at most.
    # Speed would not tell: without L1, the answer to the test inputs is a third faster, and smooth.
    jumps = np.abs(np.diff(record.column("actuators", "surfaces")[flown], 2, axis=0)).max(axis=1)
    for topic in ("adaptation", "guidance", "excitation", "model"):
        sent = record.column(topic, "frame").astype(int)
        back = np.flatnonzero(record.column(topic, "sequence") == 0)[-1]
        for change in sent[back - 1 : back + 1]:
            assert jumps[max(change - 2, 0) : change + 8].max() < 0.053
    # Where the deaths happen to fall, one swing of the rudder to the test inputs may be sharper.
    assert np.sort(jumps)[-3] < 0.053
    assert np.ptp(record.column("truth", "position")[:, 2]) < 30


def test_the_off_path_nodes_can_hang_and_the_disk_can_fill_in_real_time(probe, make_graph):
    graph = make_graph("nominal", {"laps": 0} | FLY_ON, lockstep=False)
    graph.start()
    watcher = Watcher(probe, graph)
    for number, missing in ((signal.SIGSTOP, OFF_PATH), (signal.SIGCONT, ())):
        for name in OFF_PATH:
            graph.processes[name].send_signal(number)
        watcher.expect(missing)

    recorder = graph.processes["recorder"]
    resource.prlimit(recorder.pid, resource.RLIMIT_FSIZE, (1, resource.RLIM_INFINITY))
    watcher.until(lambda: probe.reports["/recorder"][0] == 2)
    assert "cannot be written" in probe.reports["/recorder"][1]
    resource.prlimit(recorder.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
    watcher.until(lambda: probe.reports["/recorder"][0] == 0)
    whole_until = graph.frame

    recorder.kill()
    watcher.expect(["recorder"])
    graph.start("recorder")
    watcher.expect([])
    restarted = graph.frame
    watcher.until(lambda: graph.frame > restarted + 50)
    graph.close()
    frames = FlightBag(graph.bag).record().column("state", "frame")
    np.testing.assert_array_equal(frames[: whole_until - 50], np.arange(whole_until - 50))
    assert frames[-1] > restarted


def test_the_composed_loop_outlasts_a_hung_background_and_rejoins_after_a_kill(probe, make_graph):
    values = {"laps": 0, "plant.autopilot": True} | FLY_ON
    graph = make_graph("nominal", values, lockstep=False, composed=True)
    graph.start()
    watcher = Watcher(probe, graph, settle=0)
    for number, missing in ((signal.SIGSTOP, ("modeling", "recorder")), (signal.SIGCONT, ())):
        graph.processes["background"].send_signal(number)
        watcher.expect(missing)
    graph.processes["control"].kill()
    graph.processes["control"].wait()
    killed = graph.frame
    probe.until(lambda: "no command from the supervisor" in probe.reports["/vehicle"][1])
    graph.start("control")
    probe.until(lambda: graph.outcome or probe.last["status"].frame > killed + 50)
    assert (graph.outcome, probe.last["status"].mode) == (None, Mode.SAFETY)
    probe.until(lambda: probe.reports["/vehicle"][0] == 0 or graph.outcome)
    graph.close()
    replay = Replay(FlightBag(graph.bag)).run()
    assert (replay.identical, replay.restarts["supervisor"]) == (True, 1)


def start_flight(probe, make_graph, composed):
    """A real-time flight that is under way, on the first try that no stall ends."""
    for _ in range(10):
        graph = make_graph("nominal", {}, lockstep=False, composed=composed)
        graph.start()
        probe.until(lambda graph=graph: graph.frame >= STEADY_FRAMES or graph.outcome)
        if graph.outcome is None:
            return graph
        graph.close()
    raise AssertionError(f"the graph never held control: {graph.outcome}")


@pytest.mark.parametrize(
    ("name", "fault"),
    [("ndi", signal.SIGSTOP), ("control", signal.SIGSTOP), ("supervisor", signal.SIGKILL)],
)
def test_control_is_handed_back_after_the_silent_frames_in_real_time(
    probe, make_graph, name, fault
):
    graph = start_flight(probe, make_graph, composed=name == "control")
    graph.processes[name].send_signal(fault)
    assert graph.wait().result == "handed back"
    graph.processes[name].kill()  # woken, it would answer the last state after all
    graph.close()
    bag = FlightBag(graph.bag)
    record = bag.record()
    flown = record.column("actuators", "frame")[
        record.column("actuators", "mode") == Mode.AUTONOMOUS
    ]
    if name == "control":  # its last burst is lost, but the states tell which commands were flown
        changed = np.diff(record.column("state", "commands"), axis=0).any(axis=1)
        flown = record.column("state", "frame")[:-1][changed]
    # The flight ends with the first state after the hand-back. A supervisor that is struck as it
    # publishes may have reached the vehicle node and not the recorder.
    assert graph.frame - flown[-1] <= SILENT_FRAMES + 1 + (name == "supervisor")
    assert_commands_are_safe(record)
    assert Replay(bag).run().identical


class BadLink:
    """Loses a tenth of a topic's messages, and repeats and delays some more."""

    def __init__(self, node, kind, topic, reader):
        self.name = f"to_{reader}/{topic}"
        self._random = random.Random(self.name)
        self._held = []
        self._publisher = node.create_publisher(kind, self.name, 100)
        node.create_subscription(kind, topic, self._pass_on, 100, raw=True)

    def _pass_on(self, data):
        draw = self._random.random()
        if 0.1 <= draw < 0.15:
            self._held.append(data)
        elif draw >= 0.15:
            for sent in [data] * (1 + (draw > 0.9)) + self._held:
                self._publisher.publish(sent)
            self._held = []


def test_a_flight_over_bad_links_stays_safe_and_replays_exactly(probe, make_graph):
    graph = make_graph("nominal", {"duration": 12} | FLY_ON, lockstep=False)
    links = {
        "ndi": {"state": msg.State, "model": msg.Model, "guidance": msg.Guidance},
        "supervisor": {"adaptation": msg.Adaptation, "excitation": msg.Excitation},
        "modeling": {"state": msg.State, "status": msg.Status},
    }
    for reader, topics in links.items():
        for topic, kind in topics.items():
            graph.nodes[reader].remappings[topic] = BadLink(probe.node, kind, topic, reader).name
    graph.start()
    probe.until(lambda: graph.outcome)
    graph.close()

    assert graph.outcome.result == "time limit"
    assert int(probe.reports["/ndi"][2]["messages rejected"]) > 20
    bag = FlightBag(graph.bag)
    record = bag.record()
    assert len(record.column("state", "frame")) == 601
    assert len(record.column("rate_command", "frame")) < 0.9 * 601
    assert Replay(bag).run().identical
    assert_commands_are_safe(record)
    pitch = record.model.derivatives[4]
    assert pitch[record.model.variables.index("alpha")] < 0
    assert np.isfinite(record.column("model", "derivatives")).all()
