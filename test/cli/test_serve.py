"""`l2f serve`, against a peer that sends ArduPlane's frames."""

import json
import socket
import struct
from concurrent.futures import ThreadPoolExecutor

import pytest

from l2f_ros.cli.main import main
from l2f_ros.core.parameter_file import read_parameter_file
from l2f_ros.simulator.sitl.bridge import Bridge


def free_port():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@pytest.mark.parametrize(
    ("frames", "patience", "status", "said"),
    [(1000, 30, 0, "Flew for 0.1 s"), (1, 0.05, 1, "ArduPlane has not answered")],
)
def test_it_writes_the_parameters_and_flies_until_either_side_ends(
    tmp_path, capsys, monkeypatch, frames, patience, status, said
):
    monkeypatch.setattr(Bridge, "patience", patience)
    port, count = free_port(), 0
    words = f"serve x8 --to ardupilot --port {port} --speed 0 --duration 0.1 --seed 2 --set"
    with ThreadPoolExecutor(1) as pool, socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as peer:
        served = pool.submit(main, [*words.split(), "plant.altitude=70", "--out", str(tmp_path)])
        peer.settimeout(0.05)
        while count < frames and not served.done():
            peer.sendto(
                struct.pack("<HHI16H", 18458, 200, count, *[1500] * 16), ("127.0.0.1", port)
            )
            try:
                count = round(200 * json.loads(peer.recv(1000))["timestamp"])
            except (TimeoutError, ConnectionError):
                continue
        assert served.result() == status
    printed = "".join(capsys.readouterr())
    assert said in printed
    assert f"--sim-port-out {port} --home 50,10,70,0" in printed
    assert read_parameter_file(tmp_path / "l2f.param").values["SERVO1_FUNCTION"] == 77


@pytest.mark.parametrize(
    "words",
    ["--port 70000", "--speed nan", "--duration -1", "--set plant.failures.gps_loss=5"],
)
def test_bad_input_is_named_and_leaves_nothing(tmp_path, capsys, words):
    out = tmp_path / "out"
    assert main(["serve", "x8", "--to", "ardupilot", "--out", str(out), *words.split()]) == 2
    assert words.removeprefix("--set ").replace("=", " ").split()[0] in capsys.readouterr().err
    assert not out.exists()
