"""The launch files, under the real `launch_test` and `ros2 launch`."""

import importlib.util
import os
import shutil
import subprocess
from pathlib import Path

import pytest

from l2f_ros.core.resources import share_directory
from l2f_ros.scenario import load_scenario
from l2f_ros.studies.flight import fly_in_process

pytestmark = pytest.mark.skipif(
    not (
        importlib.util.find_spec("launch_ros")
        and shutil.which("ros2")
        and shutil.which("launch_test")
    ),
    reason="launch_ros, launch_testing and ros2 have no wheels: they need a system ROS 2",
)


@pytest.fixture
def run(tmp_path):
    def run_in_folder(*command):
        environment = {name: value for name, value in os.environ.items() if name != "ROS_DOMAIN_ID"}
        environment["ROS_LOG_DIR"] = str(tmp_path / "log")
        result = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=400
        )
        return result.returncode, result.stdout + result.stderr

    return run_in_folder


def launch_file(name):
    return str(share_directory() / "launch" / f"{name}.launch.py")


def test_the_simulation_passes_its_launch_test(run):
    status, output = run("launch_test", str(Path(__file__).with_name("sim_launch_test.py")))
    assert status == 0, output


def test_a_bag_is_played_into_the_live_nodes(run, tmp_path):
    scenario = load_scenario("pitch-unstable-16", {"duration": 3})
    fly_in_process(scenario, tmp_path / "bag", False, lambda *_: None)
    status, output = run(
        "ros2", "launch", launch_file("replay"), "bag:=bag", "lockstep:=true", "composed:=false"
    )
    assert status == 0, output
    assert output.count("process started") == 7
    assert "0 of 151 commands differ from the recorded ones" in output
    assert not (tmp_path / "flights").exists()


@pytest.mark.parametrize(
    ("argument", "message"),
    [
        ("scenario:=nowhere", "no such file"),
        ("set:=ndi.max_rol=1", "did you mean 'max_roll'"),
        ("record:=maybe", "record: should be true or false"),
        ("namespace:=uav 1", "should be a short ROS name"),
    ],
)
def test_a_bad_argument_is_refused_before_anything_starts(run, tmp_path, argument, message):
    status, output = run("ros2", "launch", launch_file("sim"), argument)
    assert status != 0
    assert message in output
    assert "process started" not in output
    assert not (tmp_path / "flights").exists()
