import dataclasses
import math
import random
from collections import defaultdict

import pytest

from l2f_ros.bags.flight import FlightBag, FlightBagWriter
from l2f_ros.bags.parameter_changes import Change, changed, parse_change
from l2f_ros.core.errors import InputError
from l2f_ros.core.signals import Mode, Request, Switch
from l2f_ros.guidance.follower import PathFollower
from l2f_ros.scenario import load_scenario
from l2f_ros.simulator.runner import InProcessFlight
from l2f_ros.studies.replay import Replay
from l2f_ros.wiring.stages import STAGES

SCENARIO = load_scenario("pitch-unstable-16", {"duration": 3})


def fly(scenario=SCENARIO, before_frame=lambda flight: None, replace=None):
    signals = []
    flight = InProcessFlight(scenario, lambda *item: signals.append(item), replace)
    while flight.step(before_frame(flight)) is None:
        pass
    return signals


def bag_of(tmp_path, signals, scenario=SCENARIO):
    writer = FlightBagWriter(tmp_path / "bag", scenario, {})
    for topic, signal in signals:
        writer.add(topic, signal)
    writer.close(None)
    return FlightBag(tmp_path / "bag")


def without(signals, topic, frames):
    return [
        (name, signal) for name, signal in signals if name != topic or signal.frame not in frames
    ]


@pytest.fixture(scope="module")
def signals():
    return fly()


class BadLink:
    """A component behind a link that loses triggers, and makes the other inputs late."""

    def __init__(self, stage, seed):
        self.stage, self.random = stage, random.Random(seed)
        self.restart()

    def restart(self):
        self.component, self.seen = self.stage.build(SCENARIO), defaultdict(list)

    def step(self, **inputs):
        if self.random.random() < 0.1:
            return None if len(self.stage.outputs) == 1 else (None, None)
        for topic in self.stage.previous:
            self.seen[topic].append(inputs[topic])
            inputs[topic] = self.random.choice(self.seen[topic][-4:])
        if "adaptation" in inputs and self.random.random() < 0.1:
            inputs["adaptation"] = None
        return self.component.step(**inputs)


def test_an_unchanged_replay_checks_every_output(tmp_path, signals):
    result = Replay(bag_of(tmp_path, signals)).run()
    assert result.identical
    assert result.compared == sum(topic not in ("state", "truth") for topic, _ in signals)


def test_late_and_lost_messages_and_restarts_replay_exactly(tmp_path):
    links = {stage.name: BadLink(stage, seed) for seed, stage in enumerate(STAGES)}
    restarts = {40: "l1", 55: "modeling", 70: "pti", 85: "guidance", 100: "ndi", 140: "supervisor"}

    def before_frame(flight):
        if flight.frame in restarts:
            links[restarts[flight.frame]].restart()
        return {30: Request(reset_model=True), 60: Request(l1=Switch.OFF)}.get(flight.frame)

    signals = fly(before_frame=before_frame, replace=links)
    arrivals = random.Random(0)
    signals += signals[-40:]
    signals.sort(key=lambda item: item[1].frame + arrivals.uniform(0, 5))
    result = Replay(bag_of(tmp_path, signals)).run()

    assert result.identical, result
    assert result.restarts == dict.fromkeys(restarts.values(), 1)


def test_the_pilots_sticks_and_switches_replay(tmp_path):
    card = [{"action": "doublets", "duration": 1, "pti": True}]
    scenario = load_scenario("sequential-l1", {"duration": 2, "plant.pilot": card})
    signals = fly(scenario)
    modes = {signal.mode for topic, signal in signals if topic == "actuators"}
    assert modes == {Mode.PASS_THROUGH, Mode.AUTONOMOUS}
    assert Replay(bag_of(tmp_path, signals, scenario)).run().identical


def test_parameters_set_in_flight_replay_exactly_and_end_with_their_node(tmp_path):
    changes = [Change(30, {"guidance.airspeed": 30.0}), Change(60, {"pti.strength": 0.4})]

    def before_frame(flight):
        for change in changes:
            if change.frame == flight.frame:
                settings = getattr(changed(SCENARIO, change.values, "test"), change.node)
                flight.components[change.node].reconfigure(settings)
        if flight.frame == 100:
            flight.components["guidance"] = PathFollower(SCENARIO.aircraft, SCENARIO.guidance)

    bag = bag_of(tmp_path, fly(before_frame=before_frame))
    assert {"guidance.airspeed", "excitation.amplitudes"} < set(Replay(bag).run().differences)
    bag.changes = changes
    assert Replay(bag).run().identical


def test_a_new_course_keeps_the_origin():
    course = {"guidance.geodetic": True, "guidance.waypoints": [[47, 8], [47.01, 8]]}
    moved = {"guidance.waypoints": [[47.005, 8], [47.01, 8]]}
    assert changed(SCENARIO.with_values(course), moved, "test").guidance.origin == (47, 8)


@pytest.mark.parametrize("text", ["", "[]", '{"frame": 1e999, "values": {}}', '{"frame": 1}'])
def test_a_damaged_change_is_refused(text):
    with pytest.raises(InputError, match="parameter_changes: should hold JSON"):
        parse_change(text, "bag")


def test_one_changed_bit_is_named(tmp_path, signals):
    def nudge(topic, signal):
        if (topic, signal.frame) != ("actuators", 77):
            return signal
        aileron, elevator, rudder = signal.surfaces
        return dataclasses.replace(signal, surfaces=(aileron, math.nextafter(elevator, 1), rudder))

    result = Replay(bag_of(tmp_path, [(t, nudge(t, s)) for t, s in signals])).run()

    (difference,) = result.differences.values()
    assert (difference.signal, difference.element) == ("actuators.surfaces", "[1]")
    assert (difference.frame, difference.count, result.identical) == (77, 1, False)


def test_outputs_that_the_recorder_missed_are_bridged(tmp_path, signals):
    for topic, frames in (("rate_command", (0, 1, 50)), ("model", (30,)), ("status", (90,))):
        signals = without(signals, topic, frames)
    assert Replay(bag_of(tmp_path, signals)).run().identical


class Mortal:
    """A component that dies after frame 40, and is started again at frame `back`."""

    def __init__(self, stage, back):
        self.stage, self.back = stage, back
        self.lives = stage.build(SCENARIO), stage.build(SCENARIO)

    def step(self, **inputs):
        frame = inputs[self.stage.trigger].frame
        return None if 40 < frame < self.back else self.lives[frame > 40].step(**inputs)


@pytest.mark.parametrize("back", [70, 1000])
@pytest.mark.parametrize("name", ["l1", "guidance", "pti", "modeling"])
def test_the_last_outputs_of_a_killed_node_are_bridged(tmp_path, name, back):
    (stage,) = (stage for stage in STAGES if stage.name == name)
    signals = fly(replace={name: Mortal(stage, back)})
    result = Replay(bag_of(tmp_path, without(signals, stage.outputs[0], (38, 39, 40)))).run()
    assert result.identical, result
    assert result.restarts[name] == (back == 70)


def test_a_bag_that_lacks_inputs_is_not_called_identical_or_different(tmp_path, signals):
    result = Replay(bag_of(tmp_path, [item for item in signals if item[1].frame >= 25])).run()
    assert not result.identical
    assert not result.differences
    assert result.unchecked["ndi"] == 25


def test_a_node_that_was_not_recorded_is_not_called_identical(tmp_path, signals):
    result = Replay(bag_of(tmp_path, without(signals, "guidance", range(200)))).run()
    assert (result.identical, result.silent) == (False, ["guidance"])
    assert result.unchecked == {"ndi": 1, "supervisor": 1}


def test_a_bag_cut_off_within_a_frame_replays(tmp_path, signals):
    assert Replay(bag_of(tmp_path, without(signals, "state", (149, 150)))).run().identical


def test_what_if_passes_new_outputs_down_the_graph(tmp_path, signals):
    replay = Replay(bag_of(tmp_path, signals), {"modeling.enabled": False})
    models = []
    result = replay.run(lambda topic, signal: topic == "model" and models.append(signal))

    assert models[-1].samples == 0 < replay.last_model().samples
    assert {"model.derivatives", "rate_command.demand", "actuators.surfaces"} < set(
        result.differences
    )
    assert not any(signal.startswith("guidance.") for signal in result.differences)


@pytest.mark.parametrize("key", ["plant.delay", "seed"])
def test_what_if_refuses_keys_that_could_have_no_effect(tmp_path, signals, key):
    with pytest.raises(InputError, match=f"{key}: cannot change a recorded state"):
        Replay(bag_of(tmp_path, signals[:10]), {key: 0})
