import pytest

from l2f_ros.core.errors import InputError
from l2f_ros.ros.description import NODE_NAMES
from l2f_ros.ros.settings import NodeSettings

rclpy = pytest.importorskip("rclpy")

from l2f_ros.ros.runtime.ros_parameters import configure


@pytest.fixture
def configured(probe):
    nodes = []

    def make(role, *assignments):
        given = [part for text in ("scenario:=nominal", *assignments) for part in ("-p", text)]
        node = rclpy.create_node(role, context=probe.node.context, cli_args=["--ros-args", *given])
        nodes.append(node)
        return node, *configure(node, role, NodeSettings)[1:]

    yield make
    for node in nodes:
        node.destroy_node()


def test_a_parameter_has_its_declaration_and_is_read_only(configured):
    node, scenario, changed = configured("vehicle", "plant.servos.lag:=0.05", "plant.delay:=0")
    assert (scenario.plant.servos.lag, scenario.plant.delay) == (0.05, 0)
    assert changed == {"plant.servos.lag": 0.05, "plant.delay": 0}
    descriptor = node.describe_parameter("plant.servos.lag")
    span = descriptor.floating_point_range[0]
    assert (descriptor.description[-3:], span.from_value, span.to_value) == ("[s]", 0.005, 0.5)
    assert not node.set_parameters([rclpy.Parameter("plant.servos.lag", value=0.04)])[0].successful


def test_a_nested_list_is_given_as_text(configured):
    _, scenario, _ = configured("guidance", "guidance.waypoints:='[[0, 0], [400, 0]]'")
    assert scenario.guidance.waypoints == ((0, 0), (400, 0))


def test_no_component_declares_the_plant(configured):
    for role in NODE_NAMES[1:]:
        assert configured(role)[0].get_parameters_by_prefix("plant") == {}


@pytest.mark.parametrize(
    ("assignment", "message"),
    [
        ("ndi.max_rol:=0.5", "did you mean 'max_roll'"),
        ("ndi.max_roll:=.nan", "ndi.max_roll"),
        ("ndi.max_roll:=steep", "ndi.max_roll: should be a valid number"),
        ("lokstep:=true", "did you mean 'lockstep'"),
        ("scenario:=nowhere", "no such file"),
        ("aircraft.mass:=3.0", "aircraft.mass: is shared by all nodes"),
    ],
)
def test_a_bad_parameter_is_refused(configured, assignment, message):
    with pytest.raises(InputError, match=message):
        configured("ndi", assignment)
