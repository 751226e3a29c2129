import json
import math
from pathlib import Path

import pytest
from rosbags.typesys import Stores, get_typestore

from l2f_ros.bags.definitions import typestore
from l2f_ros.core.signals import Channel, State
from l2f_ros.guidance.settings import project
from l2f_ros.scenario import load_scenario
from l2f_ros.wire.aircraft_view import TF, TYPES, AircraftView, geodetic
from l2f_ros.wire.display import DISPLAY_TYPES
from l2f_ros.wire.messages import TOPIC_TYPES


def show(scenario="nominal", origin=None, faulty=0):
    """An aircraft that heads east, level, 100 m north of the origin and 90 m up."""
    state = State(0, (100, 0, -90), (0, 25, 0), (0, 0, math.pi / 2), (1, 2, 3), (0, 0, -9.8))
    state.faulty = faulty
    due = AircraftView(load_scenario(scenario), "/uav1").add(state, 0, origin)
    return {name: typestore().deserialize_cdr(data, TYPES[name]) for name, data in due}


def xyz(vector):
    return vector.x, vector.y, vector.z


def test_it_follows_rep_103_in_a_frame_of_its_own():
    shown = show()
    (tf,), imu, (shape,) = shown[TF].transforms, shown["imu"], shown["airframe"].markers
    assert (tf.header.frame_id, tf.child_frame_id) == ("map", "uav1/base_link")
    assert xyz(tf.transform.translation) == (0, 100, 90)
    assert tf.transform.rotation.w == imu.orientation.w == pytest.approx(1)
    assert (xyz(imu.angular_velocity), xyz(imu.linear_acceleration)) == ((1, -2, -3), (0, 0, 9.8))
    assert imu.header.frame_id == shape.header.frame_id == tf.child_frame_id
    assert (shape.type, shape.frame_locked, len(shape.points) % 3) == (shape.TRIANGLE_LIST, True, 0)


def test_there_is_a_fix_only_with_an_origin_and_a_position():
    fix = show("px4-sih", (47.0, 8.0, 400.0))["fix"]
    assert (fix.status.status, fix.altitude) == (0, 490)
    assert (fix.latitude, fix.longitude) == pytest.approx((47.0008993, 8.0), abs=1e-7)
    assert show("px4-sih")["fix"].status.status == -1
    assert show(faulty=Channel.POSITION)["fix"].status.status == -1


@pytest.mark.parametrize("origin", [(47.0, 8.0), (-33.0, 179.99), (0.0, 0.0)])
def test_a_fix_projects_back_to_its_position(origin):
    latitude, longitude, _ = geodetic((-3000.0, 5000.0, 0.0), (*origin, 0.0))
    assert abs(longitude) <= 180
    assert project(latitude, longitude, origin) == pytest.approx((-3000, 5000), abs=1e-4)


def test_humble_lays_out_every_standard_message_as_we_do():
    def fields(store, kind):
        lines = store.generate_msgdef(kind, ros_version=2)[0].splitlines()
        return [line for line in lines if "=" not in line]

    humble = get_typestore(Stores.ROS2_HUMBLE)
    for kind in (*TYPES.values(), *DISPLAY_TYPES.values(), *TOPIC_TYPES.values()):
        assert kind.startswith("l2f_ros") or fields(humble, kind) == fields(typestore(), kind)


def test_the_generated_tf2_msgs_has_the_real_type_hash():
    pytest.importorskip("rclpy")
    from l2f_ros.ros.tf2_msgs import load

    assert load()
    import tf2_msgs

    prefix = Path(tf2_msgs.__file__).parents[2]
    if not (file := prefix / "share/tf2_msgs/msg/TFMessage.json").exists():
        pytest.skip("the real tf2_msgs is installed")
    hashes = {e["type_name"]: e["hash_string"] for e in json.loads(file.read_text())["type_hashes"]}
    assert hashes[TYPES[TF]] == typestore().hash_rihs01(TYPES[TF])
