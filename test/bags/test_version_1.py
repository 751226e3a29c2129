"""A bag written by release 0.1.0. Every later release must open it, so never write it again."""

from collections import Counter
from pathlib import Path

import pytest

from l2f_ros.bags.flight import FlightBag
from l2f_ros.replay import Replay
from l2f_ros.scoring.summary import summarise

PATH = Path(__file__).parent / "data" / "version_1.mcap.zstd"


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
