"""The real server's life: how it starts, where it listens, and how it ends."""

import json
import os
import re
import signal
import subprocess
import sys
import time
from contextlib import closing, suppress
from pathlib import Path

import pytest
from plank_sdf import write_plank

from l2f_ros.bags.flight import FlightBag
from l2f_ros.cli.main import main
from l2f_ros.core.errors import InputError
from l2f_ros.scenario import load_scenario
from l2f_ros.simulator.gazebo import server
from l2f_ros.simulator.vehicle import SimulatedVehicle
from l2f_ros.studies.replay import Replay

pytestmark = pytest.mark.usefixtures("gazebo")

GRAPH = pytest.param([], id="graph")


@pytest.fixture
def servers(tmp_path, monkeypatch):
    """Lists the living servers that this test started, by a mark in their environment."""
    monkeypatch.setenv("L2F_TEST", str(tmp_path))

    def living():
        found = []
        for process in Path("/proc").glob("[0-9]*"):
            with suppress(OSError):
                is_ours = f"L2F_TEST={tmp_path}\0".encode() in (process / "environ").read_bytes()
                if is_ours and b"plugin.py" in (process / "cmdline").read_bytes():
                    found.append(int(process.name))
        return found

    return living


def until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.2)


def start_flight(out, *flags):
    command = [sys.executable, "-m", "l2f_ros", "fly", "gazebo", "--out", str(out), *flags]
    flight = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)

    def is_flying():
        with suppress(InputError):
            return len(FlightBag(out).record().column("state", "frame")) > 20

    until(lambda: flight.poll() or is_flying())
    return flight


@pytest.mark.parametrize("flags", [["--in-process"], GRAPH])
def test_a_server_that_dies_leaves_a_reason_and_a_bag_that_replays(tmp_path, servers, flags):
    if not flags:
        pytest.importorskip("rclpy")
    flight = start_flight(tmp_path / "out", *flags)
    (pid,) = servers()
    os.kill(pid, signal.SIGKILL)
    printed, errors = flight.communicate(timeout=120)
    assert (flight.returncode, "Traceback" in errors, servers()) == (1, False, []), errors
    assert "Gazebo's server stopped: its process died" in printed
    bag = FlightBag(tmp_path / "out")
    record = bag.record()
    assert bag.outcome.result == json.loads((tmp_path / "out/summary.json").read_text())["outcome"]
    assert len(record.column("truth", "frame")) == len(record.column("state", "frame")) > 20
    assert Replay(bag).run().identical


def test_the_server_ends_with_a_flight_that_is_killed(tmp_path, servers):
    flight = start_flight(tmp_path / "out", "--in-process")
    assert servers()
    flight.kill()
    flight.communicate()
    until(lambda: not servers())


def test_it_listens_on_loopback_and_a_hung_one_ends_the_flight(servers, monkeypatch):
    monkeypatch.setenv("GZ_IP", "192.0.2.1")
    with closing(SimulatedVehicle(load_scenario("gazebo"))) as vehicle:
        assert vehicle.read(1).outcome is None
        (pid,) = servers()
        own = {os.readlink(link) for link in Path(f"/proc/{pid}/fd").iterdir()}
        rows = [row.split() for row in Path("/proc/net/tcp").read_text().splitlines()[1:]]
        assert {row[1][:8] for row in rows if f"socket:[{row[9]}]" in own} == {"0100007F"}
        os.kill(pid, signal.SIGSTOP)
        monkeypatch.setattr(server, "TIMEOUT", 0.2)
        assert "did not answer" in vehicle.read(2).outcome.reason
    assert not servers()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (("<child>on_fin", "<child>nowhere"), "Gazebo could not load it: .*nowhere"),
        (("<link_name>hull", "<link_name>body"), "Gazebo could not load it: Link with name.body"),
        (("model://battery", "model://cells"), "Gazebo could not load it: .*cells"),
        (("<motorConstant>1e-5", "<motorConstant>1e-8"), "its motors give too little thrust"),
        (
            ("<ixx>0.08</ixx><iyy>0.06</iyy><izz>0.13", "<ixx>1e-4</ixx><iyy>1e-4</iyy><izz>1e-4"),
            "too quick for steps",
        ),
    ],
    ids=["joint", "system", "include", "thrust", "inertia"],
)
def test_a_model_that_cannot_fly_is_refused(tmp_path, servers, capsys, change, message):
    model, out = write_plank(tmp_path, change, battery="battery" in change[0]), tmp_path / "out"
    assert main(["fly", "gazebo", "--gazebo", str(model), "--in-process", "--out", str(out)]) == 2
    assert re.search(f"l2f: error: .*model.sdf: .*{message}", capsys.readouterr().err)
    assert (servers(), out.exists()) == ([], False)


def test_a_world_that_does_not_load_leaves_the_graph_s_folder_free(tmp_path, servers, capsys):
    pytest.importorskip("rclpy")
    model = write_plank(tmp_path, ("<child>on_fin", "<child>nowhere"), battery=False)
    assert main(["fly", "gazebo", "--gazebo", str(model), "--out", str(tmp_path / "out")]) == 2
    assert "Gazebo could not load it" in capsys.readouterr().err
    assert (servers(), (tmp_path / "out").exists()) == ([], False)


def test_the_window_needs_a_screen(tmp_path, capsys, monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(name, raising=False)
    assert main(["fly", "gazebo", "--gui", "--out", str(tmp_path / "out")]) == 2
    assert "--gui: needs a screen" in capsys.readouterr().err
