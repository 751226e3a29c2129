import dataclasses
import html
import math

import numpy as np
import pytest

from l2f_ros import api
from l2f_ros.bags.flight import FlightBagWriter
from l2f_ros.bags.flight_info import describe_flight, parse_flight_info
from l2f_ros.bags.record import FlightRecord
from l2f_ros.core.signals import Channel
from l2f_ros.reports.flight import flight_page
from l2f_ros.reports.plots import strip_charts, trace
from l2f_ros.scenario import load_scenario
from l2f_ros.simulator.runner import InProcessFlight
from l2f_ros.studies.flight import Flight
from l2f_ros.studies.scoring.summary import summarise

SCENARIO = load_scenario("flying-wing", {"duration": 1})


@pytest.fixture(scope="module")
def signals():
    found = []
    InProcessFlight(SCENARIO, lambda *item: found.append(item)).run()
    return found


def page_of(signals, monkeypatch):
    monkeypatch.setattr("l2f_ros.reports.page.render_png", lambda figure: b"")
    record = FlightRecord(SCENARIO)
    for topic, signal in signals:
        record.add(topic, signal)
    info = parse_flight_info(describe_flight(SCENARIO, {}, "realtime"), "test")
    return flight_page(Flight(record, info, ["a.mcap is damaged"]), summarise(record)).html()


def test_a_real_flight_is_scored_on_its_measurements(signals, monkeypatch):
    page = page_of([item for item in signals if item[0] != "truth"], monkeypatch)
    assert "Scored against the measurements" in page
    assert "simulated" not in page.partition("Configuration</h2>")[0]
    assert "a.mcap is damaged" in page


def test_a_flight_whose_nodes_were_all_silent_has_a_report(signals, monkeypatch):
    page = page_of([item for item in signals if item[0] == "state"], monkeypatch)
    assert "Ground track" in page
    assert "Derivatives" not in page
    assert "Unfinished" in page_of([], monkeypatch)


def test_signals_that_were_not_measured_are_named(signals, monkeypatch):
    masks = {"estimated": Channel.ALPHA | Channel.BETA, "faulty": Channel.AIRSPEED}
    states = [(t, dataclasses.replace(s, **masks)) for t, s in signals if t == "state"]
    page = page_of(states, monkeypatch)
    assert "for want of a sensor: alpha, beta." in page
    assert "stand-in: airspeed for 1.02 s." in page


def test_a_simulation_that_diverged_has_a_report(signals, monkeypatch):
    last = next(signal for topic, signal in reversed(signals) if topic == "truth")
    wild = dataclasses.replace(last, position=(math.nan, math.inf, 1e300), rates=(math.inf,) * 3)
    page = page_of([(t, wild if signal is last else signal) for t, signal in signals], monkeypatch)
    assert "Command and response" in page


def test_the_scenario_in_a_report_can_be_flown_again(tmp_path, monkeypatch):
    text = page_of([], monkeypatch).partition("<pre>")[2].partition("</pre>")[0]
    (tmp_path / "again.yaml").write_text(html.unescape(text))
    assert load_scenario(tmp_path / "again.yaml") == SCENARIO


def test_a_long_trace_keeps_its_extremes():
    time, values = np.linspace(0, 3600, 180_000), np.zeros(180_000)
    values[[12_345, 99_999]] = 5, -3
    _, (axes,) = strip_charts(["spikes"], 1, (0, 3600))
    trace(axes, time, values, "black")
    drawn = axes.lines[0].get_ydata()
    assert (drawn.max(), drawn.min(), len(drawn)) == (5, -3, 1400)


def test_a_flight_whose_models_are_empty_still_has_a_report(tmp_path, monkeypatch):
    monkeypatch.setattr("l2f_ros.reports.page.render_png", lambda figure: b"")
    scenario = api.load_scenario("nominal", {"duration": 1})
    writer = FlightBagWriter(tmp_path / "bag", scenario, {})

    def sink(topic, signal):
        writer.add(topic, api.Model(frame=signal.frame) if topic == "model" else signal)

    writer.close(api.InProcessFlight(scenario, sink).run())
    assert "Flight" in api.report(tmp_path / "bag", tmp_path / "out").read_text("utf-8")
