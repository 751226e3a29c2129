"""The live page: its data, its server, a real browser, and a real graph."""

import dataclasses
import http.client
import json
import math
import os
import re
import signal
import socket
from contextlib import ExitStack, closing
from unittest import mock
from urllib.parse import urlsplit

import pytest

from l2f_ros.bags.flight_info import describe_flight, parse_flight_info
from l2f_ros.cli.main import main
from l2f_ros.cli.report import publish
from l2f_ros.core.errors import InputError
from l2f_ros.core.signals import Channel, Model, Outcome, Status
from l2f_ros.reports.live.board import Board
from l2f_ros.reports.live.server import serving
from l2f_ros.scenario import load_scenario
from l2f_ros.simulator.runner import InProcessFlight

NAME = "<img src=x onerror=alert(1)> & co"


def flown_board(seconds, **values):
    scenario = load_scenario("nominal", {"duration": seconds, "name": NAME} | values)
    board = Board()
    flight = InProcessFlight(scenario, board.add)
    text = describe_flight(scenario, flight.bridge.vehicle.describe(), "in-process")
    board.begin(parse_flight_info(text, "test"))
    flight.run()
    board._flight._heard = math.inf  # so that it stays live, however slow the test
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
    assert (data["mode"], data["faults"], data["time"]) == ("Control", ["Recovering: bank"], 6)
    assert (data["warnings"], data["outcome"], len(data["margins"])) == (
        ["recovery: bank"],
        None,
        3,
    )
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
        slow = b"", b"GET /flight.json HT", b"GET / HTTP/1.0\r\nHost: localhost\r\n\r\n"
        for request in slow * 70:
            stalled = socket.create_connection((address.hostname, address.port))
            stack.enter_context(stalled).sendall(request)
        with board._lock:  # as a reader holds it
            board.add("status", Status(99, notice="Model good"))
        assert b"Model good" in ask(address, "/flight.json")[1]


def colour(tab, selector):
    """In one call, since a redraw between two would leave an element that has no style."""
    found = tab.evaluate("name => getComputedStyle(document.querySelector(name)).color", selector)
    red, green, blue = map(int, re.findall(r"\d+", found))
    return "red" if red > 2 * green else "green" if green > max(red, blue) else "neither"


def test_a_browser_draws_it(address, phone):
    phone.goto(address.geturl())
    phone.wait_for_selector("#derivatives svg path.flown", state="attached")
    assert phone.inner_text("#name") == f"{NAME} (E1)"
    assert phone.inner_text("#flying") == "Learn-to-Fly is flying"
    assert phone.locator("#activity .on").all_inner_texts() == ["Test inputs on", "Learning on"]
    page = phone.inner_html("main")
    assert all(text in page for text in ("Recovering: bank", "Yaw"))
    assert len(re.findall(r'd="M[\d. ]+L[^"]+" class="flown"', page)) == 1 + 2 + 6
    assert "NaN" not in page
    assert phone.evaluate("document.documentElement.scrollWidth") == 390


def test_the_first_screen_says_who_flies_what_is_ready_and_any_fault(phone):
    board = flown_board(0.5)
    state, model = (board._flight.last[topic] for topic in ("state", "model"))
    board.add("model", dataclasses.replace(model, ready=0b011))
    for frame in range(26, 200):
        failed = {"faulty": Channel.AIRSPEED, "test_inputs": (0.0,) * 3}
        board.add("state", dataclasses.replace(state, frame=frame, **failed))
    board.add("status", Status(199, pti=True, learning=True, notice="Warning: aileron jammed"))
    with serving(board, port=0) as url:
        phone.goto(url)
        phone.wait_for_selector("#ready li")
        shown = json.loads(board.to_json())
    assert shown["flying"] == "The autopilot or the pilot is flying"
    assert shown["activity"] == {"Test inputs": "idle", "Learning": "idle", "L1": "off"}
    chips = phone.locator("#ready li").all_inner_texts()
    assert chips == ["Roll ready", "Pitch ready", "Yaw not ready"]
    faults = phone.locator("#faults li")
    assert faults.all_inner_texts()[-2:] == ["The pitot has failed", "Warning: aileron jammed"]
    assert colour(phone, "#faults li") == "red"
    assert phone.locator("main").bounding_box()["y"] < 844


def test_another_law_is_named_and_gets_none_of_our_margins():
    shown = json.loads(flown_board(0.5, **{"methods.controller": "pid"}).to_json())
    assert (shown["flying"], shown["loops"]) == ("Your controller is flying: pid", {})


@pytest.mark.parametrize(
    ("outcome", "title", "laps", "tone"),
    [
        (Outcome("completed", "", 2), "Completed", "2 laps", "green"),
        (
            Outcome("lost", "it hit the ground", 1),
            "Aircraft lost: it hit the ground",
            "1 lap ",
            "red",
        ),
        (None, "Interrupted: the flight stopped before its end", "0 laps", "neither"),
    ],
)
def test_the_ending_tells_lost_from_completed(phone, outcome, title, laps, tone):
    board = flown_board(0.5)
    board.end(outcome)
    board.set_gone(True)
    with serving(board, port=0) as url:
        phone.goto(url)
        phone.wait_for_selector("#ending p")
    assert (phone.inner_text("#flying"), colour(phone, "#flying")) == (title, tone)
    assert phone.inner_text("#figures").startswith(laps)


@pytest.mark.usefixtures("no_figures")
def test_the_ending_leads_to_the_report_after_the_command_has_exited(
    phone, tmp_path, capsys, monkeypatch
):
    def watch_and_publish(*arguments):
        phone.goto(re.search(r"Live page: (\S+)", capsys.readouterr().out)[1])
        publish(*arguments)
        phone.wait_for_selector("#ending a")

    monkeypatch.setattr("l2f_ros.cli.fly.publish", watch_and_publish)
    arguments = ["--in-process", "--duration", "0.5", "--watch", "--port", "0"]
    assert main(["fly", "nominal", *arguments, "--out", str(tmp_path)]) == 0
    assert "Verdict: bad" in phone.inner_text("#ending")  # too short to show any loop stable
    with phone.context.expect_page() as report:
        phone.click("#ending a")
    assert report.value.inner_text("h1") == "Flight report: nominal"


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
        probe.until(lambda: "dead or hung" in " ".join(shown()["faults"]))
        assert shown()["ending"] is None
        for process in graph.processes.values():
            process.send_signal(signal.SIGINT)
        probe.until(board.ending)
        assert board.ending()["level"] != "good"


def test_fly_serves_it(tmp_path, capsys, monkeypatch):
    seen = []

    def look(*_):
        url = re.search(r"Live page: (\S+)", capsys.readouterr().out)[1]
        seen.append(json.loads(ask(urlsplit(url), "/flight.json")[1]))

    monkeypatch.setattr("l2f_ros.cli.fly.publish", look)
    arguments = ["--in-process", "--duration", "0.5", "--watch", "--port", "0"]
    assert main(["fly", "nominal", *arguments, "--out", str(tmp_path)]) == 0
    assert (seen[0]["time"], seen[0]["ending"]["title"]) == (0.5, "Flown to the time limit")
