import json
import math

import numpy as np
import pytest

from l2f_ros.bags.record import FlightRecord
from l2f_ros.core import signals
from l2f_ros.core.signals import FRAME_TIME, Mode, Outcome
from l2f_ros.scenario import load_scenario
from l2f_ros.studies.scoring.convergence import main_derivatives, power_off
from l2f_ros.studies.scoring.summary import summarise

VARIABLES = (*signals.MOTION_VARIABLES, "aileron", "elevator", "rudder")
ENGAGED = 50


def model(frame, cm_alpha):
    derivatives = np.ones((6, 8))
    derivatives[4, 0] = cm_alpha
    return signals.Model(
        frame,
        variables=VARIABLES,
        operating_point=(0.0,) * 8,
        derivatives=derivatives,
        sigmas=np.full((6, 8), 0.1),
        identified=np.ones((6, 8)),
    )


def plant(cm_alpha):
    table = {name: dict.fromkeys(VARIABLES, 1.0) for name in signals.COEFFICIENTS}
    table["Cm"]["alpha"] = cm_alpha
    return {"derivatives": table}


def made_up_flight(cm_alpha=lambda time: 0.5, lost=(), values=None):
    """20 s. The pilot flies the first; the measured attitude and height are wrong throughout."""
    record = FlightRecord(load_scenario("nominal", values))
    record.vehicle, record.outcome = plant(0.5), Outcome("completed", "", 2)
    for frame in range(1001):
        time, flown = frame * FRAME_TIME, frame >= ENGAGED
        pitch = {10: 0.9, 100: -0.06}.get(frame, 0.02)
        record.add("state", signals.State(frame, (0, 0, -50), attitude=(1, 1, 1)))
        record.add("truth", signals.Truth(frame, (0, 0, -103), attitude=(0.03, pitch, 0)))
        record.add("guidance", signals.Guidance(frame, altitude=100, laps=int(time >= 12)))
        if frame % 10 == 0:
            record.add("model", model(frame, cm_alpha(time)))
        if frame in lost:
            continue
        frequencies = (2.0, 3.0 + (frame >= 200) + (frame >= 300), 2.0)
        margins = (-1.0, 0.05 if frame < 300 else 0.15, -1.0)
        command = signals.RateCommand(frame, frame, frequencies=frequencies, switch_margins=margins)
        record.add("rate_command", command)
        mode = Mode.AUTONOMOUS if flown else Mode.SAFETY
        record.add("actuators", signals.Actuators(frame, mode=mode, surfaces=(0.3 * time, 0, 0)))
    return record


def test_tracking_is_scored_on_the_truth_while_the_autopilot_flies():
    summary = summarise(made_up_flight(lost=(400, 401)))

    assert (summary["outcome"], summary["laps"], summary["duration"]) == ("completed", 2, 20)
    assert summary["tracking"]["pitch"]["peak"] == pytest.approx(0.06)
    assert summary["tracking"]["roll"]["rms"] == pytest.approx(0.03)
    assert summary["tracking"]["altitude"]["peak"] == pytest.approx(3)
    assert summary["surfaces"]["effectors"]["aileron"]["activity"] == pytest.approx(0.3)
    assert summary["surfaces"]["activity"] == pytest.approx(0.3 / math.sqrt(3))
    assert (summary["missed_frames"], summary["first_lap_time"]) == (2, 12)
    (engagement,) = summary["engagements"]
    assert engagement["time"] == 1
    assert engagement["surface_step"] == pytest.approx(0.3 * FRAME_TIME)
    assert (summary["switches"]["count"], summary["switches"]["min_margin"]) == (2, 0.05)
    assert summary["derivatives"]["Cm"]["alpha"] == {
        "value": 0.5,
        "sigma": 0.1,
        "identified": True,
        "truth": 0.5,
    }
    json.dumps(summary, allow_nan=False)


def test_a_derivative_counts_as_learned_only_once_it_stays():
    def cm_alpha(time):
        return -0.1 if time < 1.5 or 2.5 < time < 2.9 else 0.6 if time < 16.9 else 0.55

    learning = summarise(made_up_flight(cm_alpha))["learning"]

    assert learning["start"] == 1
    assert learning["cm_alpha_sign_time"] == pytest.approx(2)
    assert learning["error_at_15_s"] == pytest.approx(0.2)
    assert learning["final_error"] == pytest.approx(0.1)
    assert learning["settling_time"] == pytest.approx(16)
    assert summarise(made_up_flight(lambda time: -1))["learning"]["cm_alpha_sign_time"] is None


def test_the_truth_changes_with_the_damage():
    record = made_up_flight(
        lambda time: 0.5 if time < 13.9 else 1, values={"plant.damage.time": 10}
    )
    record.vehicle["after_damage"] = plant(1.0)
    summary = summarise(record)
    assert summary["learning"]["settling_time"] == 0
    assert summary["learning"]["relearning_time"] == pytest.approx(4)
    assert summary["learning"]["error_10_s_after_damage"] == 0
    assert summary["derivatives"]["Cm"]["alpha"]["truth"] == 1


def test_a_derivative_that_is_zero_has_no_relative_error():
    record = made_up_flight(lambda time: 0.55)
    record.vehicle["derivatives"]["Cl"]["p"] = 1e-17
    learning = summarise(record)["learning"]
    assert learning["main_derivatives"]["Cl_p"]["final_error"] is None
    assert learning["final_error"] == pytest.approx(0.1)


def test_an_empty_record_has_a_summary():
    summary = summarise(FlightRecord(load_scenario("nominal")))
    assert (summary["outcome"], summary["derivatives"]) == ("unfinished", {})
    assert summary["tracking"]["pitch"] == {"rms": None, "peak": None}


def test_a_flying_wing_has_no_rudder_among_its_main_derivatives():
    pairs = main_derivatives(load_scenario("flying-wing").aircraft)
    assert [coefficient for coefficient, _ in pairs] == ["Cm", "Cm", "Cl", "Cl", "Cn"]


def test_the_lift_curve_follows_the_spline_terms():
    stalling = model(0, 0)
    stalling.term_coefficients = (2, 2, 2, 4)
    stalling.term_names = ("alpha", "alpha_above_10", "thrust", "alpha")
    stalling.term_values = (-5.0, 8.0, 1.0, 1.0)
    alphas = np.radians([5, 15])
    assert power_off(stalling, "CZ", alphas) == pytest.approx(np.radians([-25, -35]))
