"""The verdict tells the truth both ways. Each case changes one thing in a sound flight."""

import dataclasses
import math

import pytest

from l2f_ros.bags.record import FlightRecord
from l2f_ros.core.signals import Channel, Mode, Outcome, Protection
from l2f_ros.reports.flight_tables import event_table
from l2f_ros.reports.page import Page
from l2f_ros.reports.verdict import verdict_lines
from l2f_ros.studies.scoring.summary import summarise
from l2f_ros.studies.scoring.timeline import Timeline

FLOWN = Outcome("time limit")
NO_YAW = dict.fromkeys(("gain_margins", "phase_margins", "delay_margins"), (7.0, 7.0, 0.0))


@pytest.fixture
def changed(flown):
    """The record of the sound flight, with some fields of one topic set from `start` to `end`."""

    def record_of(topic="", start=0, end=math.inf, outcome=FLOWN, values=None, **fields):
        record = FlightRecord(flown.scenario.with_values(values or {}))
        record.outcome = outcome
        for name, signal in flown.signals:
            if name != topic or not start <= signal.frame / 50 < end:
                record.add(name, signal)
            elif fields:
                record.add(name, dataclasses.replace(signal, **fields))
        return record

    return record_of


@pytest.mark.parametrize(
    ("change", "level", "reason"),
    [
        ({}, "good", "Every loop ended stable"),
        ({"topic": "truth"}, "good", "by the aircraft's own sensors"),
        ({"topic": "state", "start": 4, "end": 4.1, "faulty": Channel.RATES}, "good", "no fault"),
        ({"topic": "state", "end": 2, "faulty": Channel.ALPHA | Channel.BETA}, "good", "no fault"),
        (
            {"topic": "state", "start": 4, "faulty": Channel.AIRSPEED},
            "caution",
            "The pitot failed at 4.0 s.",
        ),
        (
            {"topic": "state", "start": 4, "end": 6, "faulty": Channel.POSITION},
            "caution",
            "out for 2.0 s",
        ),
        ({"values": {"plant.failures.pitot_drift": 3}}, "caution", "at 3.0 s raised no warning"),
        ({"values": {"plant.failures.pitot_drift": 30}}, "good", "no fault"),
        ({"topic": "model", "start": 9, "ready": 0b011}, "caution", "Yaw was not ready"),
        ({"topic": "rate_command", **NO_YAW}, "bad", "Yaw was never shown to be stable."),
        ({"topic": "rate_command", "start": 9, **NO_YAW}, "bad", "stable at the end"),
        (
            {"topic": "rate_command", "gain_margins": (7, 4.5, 7)},
            "caution",
            "pitch margins are thin",
        ),
        ({"topic": "rate_command", "gain_margins": (7, 2.7, 7)}, "bad", "2.7 dB"),
        ({"topic": "rate_command", "phase_margins": (0.6, 1, 1)}, "caution", "34°"),
        ({"topic": "rate_command", "attitude_command": (0.3, 0, 0)}, "caution", "too large"),
        (
            {
                "topic": "status",
                "start": 5,
                "end": 6,
                "protection": Protection.RECOVERY,
                "reason": "bank",
            },
            "caution",
            "once, at 5.0 s: bank",
        ),
        (
            {
                "topic": "status",
                "start": 5,
                "end": 6,
                "protection": Protection.HANDED_BACK,
                "reason": "jam",
            },
            "bad",
            "handed back at 5.0 s: jam",
        ),
        (
            {"topic": "status", "start": 5, "end": 5.01, "notice": "Cannot hold height"},
            "caution",
            "Cannot hold",
        ),
        ({"topic": "actuators", "start": 5, "end": 6}, "caution", "50 of the frames"),
        (
            {"outcome": Outcome("lost", "it hit the ground")},
            "bad",
            "lost at 10.0 s: it hit the ground",
        ),
        ({"outcome": Outcome("handed back", "no link")}, "bad", "no link"),
        ({"outcome": Outcome("interrupted")}, "caution", "interrupted at 10.0 s"),
        ({"outcome": None}, "caution", "the recording stops before"),
    ],
)
def test_a_flight_gets_the_level_of_its_worst_finding(changed, change, level, reason):
    summary = summarise(changed(**change))
    reasons = summary["verdict"]["reasons"]
    assert summary["verdict"]["level"] == level, reasons
    assert reason in " ".join(reasons)
    assert verdict_lines(summary)[-len(reasons) - 1 :] == [
        f"Verdict: {level}",
        *(f"  {each}" for each in reasons),
    ]


def test_a_damaged_recording_calls_for_caution(changed):
    assert summarise(changed(), ["a chunk is damaged"])["verdict"] == {
        "level": "caution",
        "reasons": ["The recording has a problem: a chunk is damaged."],
    }


def test_a_model_that_is_surely_wrong_calls_for_caution(changed):
    record = changed()
    record.vehicle = {"derivatives": {"Cm": {"elevator": -20.0}}}
    (reason,) = summarise(record)["verdict"]["reasons"]
    assert reason.startswith("Cm_elevator is 9")


def test_a_back_end_may_describe_itself_in_another_form(changed):
    record = changed()
    record.vehicle = {"derivatives": [[0.0] * 8] * 6}
    assert "Verdict: good" in verdict_lines(summarise(record))


def test_another_law_is_named_and_gets_none_of_our_margins(changed):
    summary = summarise(changed(values={"methods.controller": "no_such_module:Law"}))
    assert summary["margins"] == dict.fromkeys(("roll", "pitch", "yaw"))
    assert summary["verdict"]["level"] == "good"
    said = "\n".join(verdict_lines(summary))
    assert "no_such_module:Law, not Learn-to-Fly's, flew for 10.0 s" in said
    assert "margins of this control law are not known" in said
    assert "dB" not in said


def test_a_lap_before_control_is_not_listed_and_times_say_what_they_count_from(changed):
    record = changed("actuators", 0, 4, Outcome("completed", laps=1), mode=Mode.SAFETY)
    frames, laps = (record.column("guidance", name) for name in ("frame", "laps"))
    laps[(frames >= 100) & (frames < 200) | (frames >= 400)] = 1
    record.vehicle = {"derivatives": {"Cm": {"alpha": 1.0}}}
    page, summary = Page(""), summarise(record)
    event_table(page, Timeline(record), summary)
    assert page.html().count("Lap ") == 1
    assert "8.00</td><td>Lap 1 flown" in page.html()
    assert "after Control began at 4.0 s" in "".join(verdict_lines(summary))
