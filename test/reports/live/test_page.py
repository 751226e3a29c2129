"""The live page: its data, its server, a real browser, and a real graph."""

import html
import http.client
import json
import os
import re
import shutil
import socket
import subprocess
from contextlib import ExitStack, closing
from unittest import mock
from urllib.parse import urlsplit

import pytest

from l2f_ros.bags.flight_info import describe_flight, parse_flight_info
from l2f_ros.cli.main import main
from l2f_ros.core.errors import InputError
from l2f_ros.core.signals import Model, Status
from l2f_ros.reports.live.board import Board
from l2f_ros.reports.live.server import serving
from l2f_ros.scenario import load_scenario
from l2f_ros.simulator.runner import InProcessFlight

NAME = "<img src=x onerror=alert(1)> & co"
BROWSER = shutil.which("chromium") or shutil.which("chromium-browser")


def flown_board(seconds):
    scenario = load_scenario("nominal", {"duration": seconds, "name": NAME})
    board = Board()
    flight = InProcessFlight(scenario, board.add)
    text = describe_flight(scenario, flight.bridge.vehicle.describe(), "in-process")
    board.begin(parse_flight_info(text, "test"))
    flight.run()
    return board


@pytest.fixture(scope="module")
def address():
    board = flown_board(6)
    board.add("status", Status(300, mode=2, protection=2, reason="bank", notice="Recovering: bank"))
    with serving(board, port=0) as url:
        yield urlsplit(url)


def ask(address, path, method="GET", **headers):
    with closing(http.client.HTTPConnection(address.netloc, timeout=60)) as connection:
        connection.request(method, path, headers=headers)
        response = connection.getresponse()
        return response.status, response.read()


def test_the_derivatives_close_in_on_the_plants(address):
    data = json.loads(ask(address, "/flight.json")[1])
    assert (data["mode"], data["warnings"], data["time"]) == ("Control", ["recovery: bank"], 6)
    rows = next(item["rows"] for item in data["derivatives"] if item["name"] == ["Cm", "elevator"])
    assert rows[-1][1] == pytest.approx(rows[-1][3], rel=0.25)
    assert rows[-1][2] < rows[0][2]


def test_a_long_flight_takes_bounded_memory():
    board = flown_board(0.5)
    last = board._flight.last["model"]
    for number in range(5000):
        parts = {name: getattr(last, name) for name in ("derivatives", "sigmas", "identified")}
        board.add("model", Model(10 * number, number, variables=last.variables, **parts))
    rows = json.loads(board.to_json())["derivatives"][0]["rows"]
    assert 80 <= len(rows) <= 161
    assert (rows[0][0], rows[-1][0]) == (0, 999.8)


def test_it_is_read_only_local_and_self_contained(address):
    assert address.hostname == "127.0.0.1"
    assert ask(address, "/flight.json", "POST")[0] == 501
    assert ask(address, "/page.html")[0] == 404
    assert ask(address, "/flight.json", Host="elsewhere.example")[0] == 403
    assert b"://" not in ask(address, "/")[1]
    with pytest.raises(InputError, match="in use"), serving(Board(), port=address.port):
        pass


def test_stalled_browsers_hold_up_neither_the_flight_nor_another_browser():
    board = flown_board(0.5)
    with serving(board, port=0) as url, ExitStack() as stack:
        address = urlsplit(url)
        for request in (b"", b"GET /flight.json HT", b"GET / HTTP/1.0\r\nHost: localhost\r\n\r\n"):
            stalled = socket.create_connection((address.hostname, address.port))
            stack.enter_context(stalled).sendall(request)
        with board._lock:  # as a reader holds it
            board.add("status", Status(99, notice="Model good"))
        assert b"Model good" in ask(address, "/flight.json")[1]


@pytest.mark.skipif(BROWSER is None, reason="needs Chromium")
def test_a_browser_draws_it(address, tmp_path):
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync dump-dom virtual-time-budget=300"
    flags += " no-sandbox" * (os.geteuid() == 0)
    command = [BROWSER, *(f"--{flag}" for flag in flags.split()), f"--user-data-dir={tmp_path}"]
    command += ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", address.geturl()]
    # The ROS wheels put their own libraries on this path.
    environment = {name: value for name, value in os.environ.items() if name != "LD_LIBRARY_PATH"}
    result = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=180)
    page = result.stdout.partition("<script>")[0]
    assert f'<h1 id="name">{html.escape(NAME)} (E1)</h1>' in page
    assert all(text in page for text in (">Control<", "recovery: bank", "Recovering: bank", "Yaw"))
    assert len(re.findall(r'd="M[\d. ]+L[^"]+" class="flown"', page)) == 1 + 2 + 6
    assert "NaN" not in page


def test_it_follows_a_running_graph(probe, make_graph):
    from l2f_ros.reports.live.listener import listening

    graph = make_graph("nominal", {"laps": 0}, lockstep=True, namespace="uav1", composed=True)
    board = Board()

    def shown():
        return json.loads(board.to_json()) or {}

    with mock.patch.dict(os.environ), listening(board, probe.domain):
        graph.start()
        probe.until(lambda: shown().get("derivatives") and shown()["commands"])
        assert (shown()["name"], shown()["mode"]) == ("nominal (E1)", "Control")
        probe.until(lambda: "Control engaged" in str(shown()["notices"]))
        graph.processes["control"].kill()
        probe.until(lambda: "dead or hung" in " ".join(shown()["warnings"]))


def test_fly_serves_it(tmp_path, capsys, monkeypatch):
    seen = []

    def look(flight, out):
        url = re.search(r"Live page: (\S+)", capsys.readouterr().out)[1]
        seen.append(json.loads(ask(urlsplit(url), "/flight.json")[1]))

    monkeypatch.setattr("l2f_ros.cli.fly.publish", look)
    arguments = ["--in-process", "--duration", "0.5", "--watch", "--port", "0"]
    assert main(["fly", "nominal", *arguments, "--out", str(tmp_path)]) == 0
    assert (seen[0]["time"], seen[0]["outcome"]) == (0.5, ["time limit", ""])
