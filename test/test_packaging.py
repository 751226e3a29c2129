import os
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from l2f_ros import __version__
from l2f_ros.ros.description import NODE_NAMES

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

ROOT = Path(__file__).parents[1]


def test_ros_and_python_agree_on_the_version():
    assert ElementTree.parse(ROOT / "package.xml").findtext("version") == __version__


@pytest.mark.parametrize("python", ["3.10", "3.11"])
def test_every_dependency_is_pinned_within_its_range(python):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    text = "".join(path.read_text() for path in (ROOT / "requirements").glob("*.txt"))
    lines = [Requirement(line) for line in text.splitlines() if "==" in line.partition("#")[0]]
    environment = {"python_version": python, "platform_machine": "x86_64"}
    pins = {
        canonicalize_name(pin.name): str(pin.specifier).removeprefix("==")
        for pin in lines
        if pin.marker is None or pin.marker.evaluate(environment)
    }
    for group in (project["dependencies"], *project["optional-dependencies"].values()):
        for requirement in map(Requirement, group):
            assert pins[canonicalize_name(requirement.name)] in requirement.specifier


def test_pip_asks_for_no_jsbsim_on_aarch64():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    lines = [*project["dependencies"], *(ROOT / "requirements/base.txt").read_text().splitlines()]
    markers = [Requirement(line).marker for line in lines if line.startswith("jsbsim")]
    for machine, wanted in (("aarch64", False), ("x86_64", True)):
        assert [m.evaluate({"platform_machine": machine}) for m in markers] == [wanted] * 2


ON_THE_AIRCRAFT = """
import importlib, pkgutil, sys
sys.modules["jsbsim"] = sys.modules["matplotlib"] = None  # so that importing either fails
import l2f_ros
packages = "autopilots bags control core dynamics estimation excitation guidance modeling"
packages += " reports.live ros supervision wire wiring"
for package in packages.split():
    path = importlib.import_module(f"l2f_ros.{package}").__path__
    for module in pkgutil.walk_packages(path, f"l2f_ros.{package}."):
        if module.name != "l2f_ros.ros.launching":
            importlib.import_module(module.name)
import l2f_ros.cli.watch, l2f_ros.cli.check
from l2f_ros.bags.flight import FlightBag
from l2f_ros.studies.replay import Replay
from l2f_ros.scenario import load_scenario
load_scenario("px4-sih")
assert Replay(FlightBag(sys.argv[1])).run().compared
"""


def test_nothing_on_the_aircraft_needs_jsbsim_or_matplotlib():
    pytest.importorskip("rclpy")
    bag = ROOT / "test/bags/data/version_1.mcap.zstd"
    subprocess.run([sys.executable, "-c", ON_THE_AIRCRAFT, bag], check=True)


def test_colcon_installs_a_program_for_every_node():
    listed = re.search(r"foreach\(node (.*)\)", (ROOT / "CMakeLists.txt").read_text())
    assert set(listed[1].split()) == {*NODE_NAMES, "player"}


@pytest.mark.parametrize(
    ("variables", "wheels", "system"),
    [
        (["ROS=wheels"], True, False),
        (["ROS_DISTRO=jazzy"], False, True),
        (["ROS=none"], False, False),
    ],
)
def test_make_installs_the_ros_wheels_only_where_they_belong(tmp_path, variables, wheels, system):
    command = ["make", "--dry-run", "fly", f"VENV={tmp_path}/new", *variables]
    plan = subprocess.check_output(command, cwd=ROOT, env={"PATH": os.environ["PATH"]}, text=True)
    assert ("requirements/ros.txt" in plan, "--system-site-packages" in plan) == (wheels, system)
    assert "l2f fly pitch-unstable-16" in plan


def test_the_wheel_holds_the_source_and_the_data(tmp_path):
    folders = ("l2f_ros", "config", "examples", "launch", "models", "msg", "srv", "resource")
    for folder in folders:
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("*.pyc"))
    for path in ROOT.iterdir():
        if path.is_file():
            shutil.copy(path, tmp_path)
    build = "from setuptools import build_meta; build_meta.build_wheel('dist')"
    subprocess.run([sys.executable, "-c", build], cwd=tmp_path, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("dist/*-py3-none-any.whl"))) as wheel:
        held = {name.split("data/share/l2f_ros/")[-1] for name in wheel.namelist()}
    files = (path for folder in folders[:-1] for path in (tmp_path / folder).rglob("*"))
    wanted = {path.relative_to(tmp_path).as_posix() for path in files if path.is_file()}
    assert {name for name in wanted - held if not name.endswith(".pyc")} == set()
    assert {"CMakeLists.txt", "package.xml"} <= held
