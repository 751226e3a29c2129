import pytest

from l2f_ros.core.errors import InputError
from l2f_ros.ros.description import describe_graph
from l2f_ros.ros.runtime.stand_ins import optional_topics
from l2f_ros.scenario import load_scenario


def test_the_graph_has_a_recorder_only_if_it_has_a_bag(tmp_path):
    scenario = load_scenario("nominal")
    nodes = describe_graph(scenario, tmp_path, lockstep=True, bag=tmp_path / "bag", namespace="a/b")
    assert {node.name for node in nodes} == {
        *("vehicle", "ndi", "l1", "supervisor", "guidance", "pti", "modeling", "recorder")
    }
    assert {node.namespace for node in nodes} == {"/a/b"}
    assert load_scenario(nodes[0].parameters["scenario"]) == scenario
    assert len(describe_graph(scenario, tmp_path, lockstep=True)) == 7


@pytest.mark.parametrize("namespace", ["uav 1", "1st", "a//b", "é", "a" * 101, "x -p seed:=1"])
def test_a_bad_namespace_is_refused(tmp_path, namespace):
    with pytest.raises(InputError, match="should be a short ROS name"):
        describe_graph(load_scenario("nominal"), tmp_path, lockstep=True, namespace=namespace)


def test_an_earlier_bag_is_refused(tmp_path):
    with pytest.raises(InputError, match="never overwritten"):
        describe_graph(load_scenario("nominal"), tmp_path, lockstep=True, bag=tmp_path)


@pytest.mark.parametrize(
    ("external", "optional"),
    [
        ((), set()),
        (("l1",), set()),
        (("ndi", "l1"), {"adaptation"}),
        (("ndi", "l1", "supervisor"), {"rate_command", "adaptation", "status"}),
    ],
)
def test_a_flight_waits_only_for_those_topics_of_the_users_that_it_needs(external, optional):
    assert optional_topics(external) == optional
