"""The graph as its users meet it: services, sticks, parameters and the clock."""

import json

import numpy as np
import pytest

from l2f_ros.bags.flight import FlightBag
from l2f_ros.modeling.model_file import read_prior
from l2f_ros.studies.replay import Replay

pytest.importorskip("rclpy")

from rcl_interfaces.srv import GetParameters, SetParametersAtomically
from rclpy.parameter import Parameter
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Imu, Joy, NavSatFix
from std_srvs.srv import SetBool, Trigger

from l2f_ros.msg import Actuators, Guidance, Model, Status
from l2f_ros.srv import SaveModel, SetMode

CHANGES = [
    {
        "guidance.airspeed": 29,
        "guidance.altitude": 2010.0,
        "guidance.waypoints": [[0, 0], [900, 0]],
    },
    {"pti.strength": 0.5},
]


def test_a_commanded_flight_can_be_replayed_and_played_into_live_nodes(probe, make_graph, tmp_path):
    graph = make_graph("nominal", {"laps": 0, "plant.altitude": 2000}, lockstep=True, composed=True)
    graph.nodes["ndi"].parameters["ndi.max_roll"] = 0.6
    joystick = probe.node.create_publisher(Joy, "joy", 1)
    graph.start()
    probe.until(lambda: graph.frame >= 200)
    for kind, topic in ((Status, "status"), (Model, "model"), (Clock, "/clock")):
        probe.watch(kind, topic)

    assert probe.see("/clock", lambda _: True).clock.sec >= 4
    names = ["use_sim_time", "ndi.max_roll"]
    values = probe.call(GetParameters, "ndi/get_parameters", names=names).values
    assert (values[0].bool_value, values[1].double_value) == (True, 0.6)
    see_the_aircraft(probe)
    set_parameters_in_flight(probe)
    use_the_model_services(probe, tmp_path / "model.json")
    for switch in ("pti", "l1", "learning"):
        assert probe.call(SetBool, f"set_{switch}", data=False).success
    probe.see("status", lambda status: not (status.pti or status.l1 or status.learning))
    take_over_and_give_back(probe, joystick)
    graph.close()

    bag = FlightBag(graph.bag)
    assert bag.scenario.ndi.max_roll == 0.6
    assert [change.values for change in bag.changes] == CHANGES
    assert Replay(bag).run().identical

    values = json.loads(bag.scenario.to_json())
    live = make_graph(
        "nominal", values, lockstep=True, namespace="again", replay=(graph.bag, ""), composed=True
    )
    live.start()
    live.wait()
    live.close()
    recorded, played = bag.record(), FlightBag(live.bag).record()
    count = len(recorded.column("actuators", "frame"))
    for field in ("frame", "mode", "surfaces", "throttle"):
        expected = recorded.column("actuators", field)[: count - 1]
        np.testing.assert_array_equal(played.column("actuators", field)[: count - 1], expected)


def see_the_aircraft(probe):
    from tf2_msgs.msg import TFMessage

    for kind, topic in ((TFMessage, "/tf"), (Imu, "imu"), (NavSatFix, "fix")):
        probe.watch(kind, topic)
    (transform,) = probe.see("/tf", lambda _: True).transforms
    assert (transform.header.frame_id, transform.child_frame_id) == ("map", "base_link")
    assert transform.transform.translation.z == pytest.approx(2000, abs=30)
    assert probe.see("imu", lambda _: True).linear_acceleration.z > 0
    assert probe.see("fix", lambda _: True).altitude == pytest.approx(2000, abs=30)


def set_parameters_in_flight(probe):
    def ask(values):
        parameters = [
            Parameter(key, value=json.dumps(value) if isinstance(value, list) else value)
            for key, value in values.items()
        ]
        service = f"{next(iter(values)).partition('.')[0]}/set_parameters_atomically"
        messages = [parameter.to_parameter_msg() for parameter in parameters]
        return probe.call(SetParametersAtomically, service, parameters=messages).result

    assert "must lie between" in ask({"guidance.airspeed": 200.0}).reason
    assert "a file's name" in ask({"guidance.waypoints": "other.plan"}).reason
    assert not ask({"guidance.max_flight_path": 0.2}).successful
    probe.watch(Guidance, "guidance")
    assert ask(CHANGES[0]).successful
    probe.see("guidance", lambda guidance: (guidance.airspeed, guidance.altitude) == (29, 2010))
    assert ask(CHANGES[1]).successful


def use_the_model_services(probe, path):
    assert probe.call(SaveModel, "save_model", path=str(path)).success
    assert read_prior(path)
    again = probe.call(SaveModel, "save_model", path=str(path))
    assert not again.success
    assert "never overwritten" in again.message
    assert probe.call(Trigger, "reset_model").success
    probe.see("model", lambda model: model.samples < model.frame - 200)


def take_over_and_give_back(probe, joystick):
    assert "not one of" in probe.call(SetMode, "set_mode", mode="aerobatic").message
    probe.watch(Actuators, "actuators")
    sticks = Joy(axes=[0.0, 0.0, 0.0, 0.5], buttons=[1, 0, 0])
    timer = probe.node.create_timer(0.005, lambda: joystick.publish(sticks))
    probe.see("actuators", lambda command: (command.mode, command.throttle) == (0, 0.5))
    refused = probe.call(SetMode, "set_mode", mode="autonomous")
    assert (refused.success, refused.message) == (False, "the pilot's switch is at safety")
    sticks.buttons = [0, 1, 0]
    probe.see("status", lambda status: status.mode == Status.MODE_PASS_THROUGH)
    assert probe.call(SetMode, "set_mode", mode="autonomous").success
    probe.see("status", lambda status: status.mode == Status.MODE_AUTONOMOUS)
    timer.cancel()
