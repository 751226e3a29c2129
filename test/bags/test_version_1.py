"""Bags written by release 0.1.0. Every later release must open them: never write them again."""

import json
from collections import Counter
from pathlib import Path

import pytest

from l2f_ros import __version__
from l2f_ros.bags.flight import FlightBag
from l2f_ros.cli.main import main
from l2f_ros.core.signals import Mode
from l2f_ros.studies.replay import Replay
from l2f_ros.studies.scoring.summary import summarise

PATH = Path(__file__).parent / "data" / "version_1.mcap.zstd"  # flown in-process
GRAPH = PATH.with_name("version_1_graph.mcap.zstd")


def test_it_opens_whole():
    bag = FlightBag(PATH)
    signals = list(bag.signals())

    assert (bag.scenario.name, bag.scenario.seed) == ("pitch-unstable-16", 5)
    assert (bag.outcome.result, bag.warnings) == ("time limit", [])
    every_frame = "state pilot truth rate_command adaptation actuators status guidance excitation"
    expected = dict.fromkeys(every_frame.split(), 16) | {"model": 2}
    assert Counter(topic for topic, _ in signals) == expected
    last = dict(signals)["actuators"]
    assert last.surfaces == (0.007932257920728929, -0.03047952164026438, 0.03978091457013967)


def test_it_is_scored_as_it_was():
    summary = summarise(FlightBag(PATH).record())
    assert summary["tracking"]["pitch"]["peak"] == pytest.approx(0.005002828442356638)
    assert summary["derivatives"]["Cm"]["alpha"]["truth"] == pytest.approx(0.6634924457292576)
    assert summary["engagements"][0]["time"] == pytest.approx(0.1)


def test_every_output_can_be_checked_by_replay():
    """They need not be equal: the components and the processor may have changed."""
    result = Replay(FlightBag(PATH)).run()
    assert (result.compared, result.unchecked) == (6 * 16 + 2, {})


def test_a_bag_from_the_graph_reports_and_identifies(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("l2f_ros.reports.page.render_png", lambda figure: b"")
    assert main(["report", str(GRAPH), "--out", str(tmp_path)]) == 0
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["execution"], summary["duration"]) == ("lockstep", 5.2)
    assert "warning" not in capsys.readouterr().err
    assert main(["identify", str(GRAPH), "--aircraft", "e1", "--json"]) == 0
    learned = json.loads(capsys.readouterr().out)["derivatives"]["Cm"]["elevator"]["value"]
    assert learned == pytest.approx(summary["derivatives"]["Cm"]["elevator"]["truth"], rel=0.25)


def test_replay_names_the_other_version_before_any_result(capsys):
    assert main(["replay", str(PATH)]) in (0, 1)
    first, *_ = capsys.readouterr().out.splitlines()
    assert first.startswith(f"The bag was recorded with l2f_ros 0.1.0, and this is {__version__}.")


def test_it_plays_through_the_live_nodes(make_graph):
    old = FlightBag(GRAPH)
    values = json.loads(old.scenario.to_json())
    graph = make_graph("nominal", values, lockstep=True, composed=True, replay=(GRAPH, ""))
    graph.start()
    assert graph.wait() == old.outcome
    graph.close()
    played, recorded = FlightBag(graph.bag).record(), old.record()
    assert played.column("state", "rates").tolist() == recorded.column("state", "rates").tolist()
    assert played.column("actuators", "frame").tolist() == list(range(261))
    assert set(played.column("actuators", "mode")) == {Mode.AUTONOMOUS}
