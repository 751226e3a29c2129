import dataclasses
import math

import numpy as np
import pytest
from known_model import known
from scipy.linalg import block_diag

from l2f_ros.bags.record import FlightRecord
from l2f_ros.core.signals import Actuators, Mode, Outcome, RateCommand, State, Status, Truth
from l2f_ros.dynamics.axes import axis_values
from l2f_ros.dynamics.modes import modes, stability
from l2f_ros.dynamics.responses import responses
from l2f_ros.reports.dynamics import response_section
from l2f_ros.reports.page import Page
from l2f_ros.reports.verdict import verdict_lines
from l2f_ros.scenario import load_scenario
from l2f_ros.studies.scoring.summary import summarise
from l2f_ros.studies.scoring.timeline import Timeline


def pair(frequency, damping):
    return [[0, 1], [-(frequency**2), -2 * damping * frequency]]


def test_modes_are_named_and_measured():
    found = modes(block_diag(pair(0.5, 0.1), pair(8, 1.25), 0.1, pair(4, 0.2), -20))
    assert (found["short period"]["frequency"], found["short period"]["damping"]) == (
        pytest.approx((8, 1.25))
    )
    assert found["phugoid"]["frequency"] == pytest.approx(0.5)
    assert found["Dutch roll"]["damping"] == pytest.approx(0.2)
    assert found["roll"]["time_constant"] == pytest.approx(0.05)
    assert found["spiral"]["time_to_double"] == pytest.approx(10 * math.log(2))
    diverging = modes(block_diag(2, -9, pair(0.5, 0.1), pair(4, 0.2), pair(1, 0.5)))
    assert diverging["short period"]["frequency"] is None
    assert diverging["short period"]["time_to_double"] == pytest.approx(math.log(2) / 2)
    assert "roll-spiral" in diverging


def test_a_mode_says_what_it_takes_from_the_prior():
    learned = known()
    learned.model.identified[5, 4] = 0
    found = stability(learned.model, learned.aircraft, learned.trim())
    assert found["static_margin"]["value"] == pytest.approx(0.7 / 4.6)
    assert [found["modes"][name]["assumed"] for name in ("roll", "Dutch roll")] == [[], ["Cn_r"]]


def test_a_response_that_is_fixed_only_as_a_ratio_says_so(monkeypatch):
    measured = {"frequencies": (2, 8), "gains": (9, 8), "phases": (6, 5), "coherences": (0.9, 0.3)}
    learned = known(**{f"response_{key}": (*row, *row, 0, 0) for key, row in measured.items()})
    model, aircraft = learned.model, learned.aircraft
    covariances = np.reshape(model.axis_covariances, (3, 4, 4))
    scale = np.append(0.4 * axis_values(model, aircraft, 0) * [0, 1, 1], 0)
    covariances[0] += np.outer(scale, scale)
    model.axis_covariances = tuple(covariances.flat)
    found, page = responses(model, aircraft, learned.trim()), Page("")
    assert list(found) == ["roll", "pitch"]
    assert found["roll"]["phase"] == pytest.approx([6 - math.tau, 5 - math.tau])
    assert found["roll"]["ratio_only"]["value"] == pytest.approx(0.15 / -0.42)
    assert found["pitch"]["ratio_only"] is None
    monkeypatch.setattr("l2f_ros.reports.page.render_png", lambda figure: b"")
    response_section(page, found)
    assert "control power over Cl_p as a ratio" in page.html()


def summary_of(setting, mode, outcome, ready=0, reason="", margins=(0.0, 0.0, 0.0)):
    record = FlightRecord(load_scenario("ultrastick", {"supervisor.mode": setting}))
    model, record.outcome = known().model, outcome
    for frame in range(101):
        record.add("state", State(frame, airspeed=17.0, density=1.2, throttle=0.4))
        record.add("actuators", Actuators(frame, mode=mode, surfaces=(0.0,) * 3))
        record.add("status", Status(frame, reason=reason, notice="Model good" * (frame == 50)))
        now = tuple(margin * (frame >= 25) for margin in margins)
        record.add("rate_command", RateCommand(frame, **dict.fromkeys(KINDS, now)))
        record.add("model", dataclasses.replace(model, frame=frame, ready=ready * (frame >= 50)))
    return summarise(record)


KINDS = ("gain_margins", "phase_margins", "delay_margins")


def test_attitude_error_is_that_of_the_imu_s_axes():
    record = FlightRecord(load_scenario("nominal", {"plant.sensors.imu_tilt": 0.03}))
    record.add("state", State(0))
    record.add("truth", Truth(0, attitude=(0.0, 0.1, 2.0)))
    record.add("rate_command", RateCommand(0, attitude_command=(0.03, 0.12, 0.0)))
    errors = Timeline(record).errors
    assert (errors["roll"][0], errors["pitch"][0]) == pytest.approx((0, 0.01), abs=1e-9)


def test_margins_and_notices_are_summarised():
    summary = summary_of("autonomous", Mode.AUTONOMOUS, Outcome("time limit"), margins=(7, 9, 0))
    assert summary["margins"]["roll"]["gain"] == {"final": 7, "median": 7, "least": 0}
    assert summary["margins"]["pitch"]["unproven_time"] == 0.5
    assert (summary["margins"]["yaw"], summary["never_shown_stable"]) == (None, ["yaw"])
    assert summary["notices"] == [{"time": 1.0, "text": "Model good"}]
    assert "Least gain margin at the end not shown stable" in " ".join(
        "".join(verdict_lines(summary)).split()
    )


@pytest.mark.parametrize(
    ("flight", "verdict"),
    [
        (
            ("observe", Mode.SAFETY, Outcome("completed", laps=1), 0b010),
            "Observed for 2.0 s, and sent nothing. "
            "Not known well enough to tune on: roll, yaw; that needs Excite.",
        ),
        (
            ("excite", Mode.EXCITE, Outcome("time limit"), 0b111),
            "Added test inputs for 2.0 s of 2.0 s. "
            "The model was good enough to tune on from 1.0 s.",
        ),
        (
            ("safety", Mode.SAFETY, Outcome("handed back", "no switch")),
            "Never engaged in 2.0 s: no switch.",
        ),
        (
            ("excite", Mode.SAFETY, Outcome("time limit"), 0b111, "refused: bank"),
            "Observed for 2.0 s, and sent nothing. "
            "The model was good enough to tune on from 1.0 s. "
            "At 0.0 s engagement was refused: bank.",
        ),
    ],
)
def test_a_flight_that_was_not_ours_has_its_own_verdict(flight, verdict):
    assert verdict_lines(summary_of(*flight))[0] == verdict
