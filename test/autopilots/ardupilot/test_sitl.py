"""`l2f fly` on ArduPlane: what it refuses, and how its flights end, against the test double."""

import select

import pytest
from arduplane_double import FBWA, HIGH, LOW, MIDDLE

from l2f_ros.bags.flight import FlightBag
from l2f_ros.cli.main import main

SITL = {"SIM_SPEEDUP": 1, "SIM_OH_MASK": 0}
STEPS = ["supervisor.mode=excite", "supervisor.after_excite=autonomous"]


@pytest.fixture
def fly(tmp_path, monkeypatch):
    monkeypatch.setattr("l2f_ros.cli.fly.publish", lambda flight, out, extras: None)

    def run(plane, *settings, pilot=()):
        """`pilot` has the attributes of the double to set, by the second of its clock."""
        step, due = plane.step, dict(pilot)

        def piloted():
            vars(plane).update(due.pop(plane.ms / 1000, {}))
            if select.select([plane.socket], [], [], 0)[0]:
                plane._peer = None  # the flight has another socket than the check before it
            step()

        plane.step = piloted
        link = ["vehicle.backend=ardupilot", f"ardupilot.mavlink.url={plane.url}"]
        flags = [part for each in (*link, *settings) for part in ("--set", each)]
        status = main(["fly", "ultrastick", "--in-process", "--out", str(tmp_path), *flags])
        return status, FlightBag(tmp_path).outcome if (tmp_path / "bag").exists() else None

    return run


@pytest.mark.parametrize(
    "parameters", [{}, SITL | {"SIM_OH_MASK": 15}], ids=["hardware", "simulation on hardware"]
)
def test_hardware_is_refused_before_the_flight(make_plane, fly, capsys, parameters):
    plane = make_plane(parameters=parameters)
    assert fly(plane) == (2, None)
    printed = capsys.readouterr()
    assert "is not SITL" in printed.err
    assert not printed.out
    assert {each.get_type() for each in plane.received} == {"HEARTBEAT", "PARAM_REQUEST_READ"}


def test_a_missing_autopilot_is_named(make_plane, fly, capsys):
    plane = make_plane()
    plane.bytes_per_second, plane.flying = 0, False
    assert fly(plane) == (2, None)
    assert "no ArduPlane is heard: nothing arrives" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("settings", "pilot", "status", "outcome", "reason"),
    [
        (["supervisor.mode=observe"], {4: {"armed": False}}, 0, "completed", "disarmed"),
        (["duration=3"], {4: {"switch": HIGH}}, 0, "time limit", "time limit"),
        (["duration=2"], {}, 1, "never engaged", "Control was not reached"),
        ([], {4: {"switch": HIGH}, 4.5: {"mode": FBWA}}, 1, "handed back", "mode"),
        (
            [],
            {4: {"switch": MIDDLE}, 4.3: {"switch": LOW}, 4.6: {"armed": False}},
            1,
            "never engaged",
            "Control was not reached",
        ),
        (
            [*STEPS, "supervisor.excite_time=5"],
            {4: {"switch": HIGH}},
            1,
            "never engaged",
            "Control was not reached: Excite timed out",
        ),
    ],
)
def test_a_flight_ends_by_itself_and_fails_short_of_its_step(
    make_plane, fly, settings, pilot, status, outcome, reason
):
    plane = make_plane(parameters=SITL)
    found, ending = fly(plane, "supervisor.mode=safety", *settings, pilot=pilot)
    assert (found, ending.result) == (status, outcome)
    assert reason in ending.reason
    assert not plane.overridden


def test_a_sitl_that_stops_ends_the_flight(make_plane, fly, monkeypatch):
    monkeypatch.setattr("l2f_ros.studies.flight.LONGEST_SILENCE", 0.0)
    plane = make_plane(parameters=SITL)
    status, ending = fly(plane, "supervisor.mode=observe", pilot={4: {"bytes_per_second": 0}})
    assert (status, ending.result) == (1, "lost")
    assert "sent nothing" in ending.reason
