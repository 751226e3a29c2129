import math

import pytest

from l2f_ros.bags.definitions import typestore
from l2f_ros.core.resources import share_directory
from l2f_ros.core.signals import State
from l2f_ros.core.yaml_files import read_yaml
from l2f_ros.scenario import load_scenario
from l2f_ros.wire.aircraft_view import SHAPE
from l2f_ros.wire.display import DISPLAY_TYPES, Display

WAYPOINTS = [[0, 0, 80], [500, 0, 100], [500, 400, 120]]


def show(frames):
    display = Display(load_scenario("nominal", {"guidance.waypoints": WAYPOINTS}))
    states = (State(k, position=(k, 5, -90), attitude=(0, 0, 0)) for k in range(frames))
    return [message for state in states for message in display.add("state", state)]


def test_the_display_is_east_north_up():
    shown = {name: typestore().deserialize_cdr(data, kind) for name, kind, data in show(51)}
    pose = shown["pose"].pose
    assert (pose.position.x, pose.position.y, pose.position.z) == (5, 50, 90)
    assert pose.orientation.z == pytest.approx(math.sin(math.pi / 4))
    assert [point.pose.position.y for point in shown["path"].poses] == [0, 50]
    positions = [point.pose.position for point in shown["waypoints"].poses]
    assert [[point.y, point.x, point.z] for point in positions] == WAYPOINTS
    line, spheres = shown["markers"].markers
    assert (line.type, spheres.type) == (line.LINE_STRIP, line.SPHERE_LIST)
    assert (len(spheres.points), spheres.color.a, spheres.header.frame_id) == (3, 1, "map")


def test_the_generated_messages_read_it():
    serialization = pytest.importorskip("rclpy.serialization")
    from l2f_ros.ros.runtime.base import message_class

    shown = {n: serialization.deserialize_message(d, message_class(k)) for n, k, d in show(1)}
    assert [marker.ns for marker in shown["markers"].markers] == ["course", "waypoints"]
    assert shown["path"].poses == [shown["pose"]]


def test_the_path_stops_growing_and_the_course_is_sent_once():
    shown = show(6000)
    sizes = [len(data) for name, _, data in shown if name == "path"]
    assert sizes[-1] == sizes[len(sizes) // 2]
    assert [name for name, _, _ in shown].count("markers") == 1


def test_rviz_is_set_up_for_every_topic():
    configuration = read_yaml(share_directory() / "config" / "rviz" / "flight.rviz")
    displays = configuration["Visualization Manager"]["Displays"]
    assert {item["Topic"]["Value"] for item in displays if "Topic" in item} == {
        *DISPLAY_TYPES,
        SHAPE,
    }
