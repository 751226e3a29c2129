import math

import pytest

from l2f_ros.core.signals import FRAME_TIME, Actuators, Mode
from l2f_ros.ros.runtime.watchdog import Latencies, Watchdog


def answered(frames, *, simulated):
    """A watchdog whose last state went out at the time 0, and was answered in 2 ms."""
    watchdog = Watchdog(simulated=simulated)
    for frame in range(frames):
        now = (frame + 1 - frames) * FRAME_TIME
        watchdog.on_frame(frame, now)
        watchdog.on_command(Actuators(frame, mode=Mode.AUTONOMOUS), now + 0.002)
    return watchdog


def test_nothing_is_due_before_the_first_state():
    watchdog = Watchdog(simulated=False)
    watchdog.on_frame(None, 5.0)
    assert watchdog.deadline == math.inf


@pytest.mark.parametrize("simulated", [True, False])
@pytest.mark.parametrize(
    ("states", "reason"), [(True, "no command from the supervisor"), (False, "the state is stale")]
)
def test_silence_hands_back_within_100_ms_and_only_once(simulated, states, reason):
    watchdog = answered(10, simulated=simulated)
    for silent in range(1, 5):
        assert watchdog.deadline > silent * FRAME_TIME
        watchdog.on_frame(9 + silent if states else None, silent * FRAME_TIME)
    assert watchdog.deadline == pytest.approx(0.092)
    assert watchdog.expire(watchdog.deadline) == reason
    assert watchdog.deadline == math.inf
    assert watchdog.statistics() == {
        "frames missed": "3",
        "latency median ms": "2.00",
        "latency p99 ms": "2.00",
        "last hand-back ms": "92.0",
    }


def test_a_simulation_that_stands_still_is_not_silent():
    watchdog = answered(10, simulated=True)
    watchdog.on_frame(10, 60.0)
    assert watchdog.deadline == math.inf


def test_a_late_command_counts_from_its_own_state():
    watchdog = answered(10, simulated=False)
    for silent in (1, 2, 3):
        watchdog.on_frame(9 + silent, silent * FRAME_TIME)
    watchdog.on_command(Actuators(10), 0.07)
    assert (watchdog.unanswered, watchdog.deadline) == (2, pytest.approx(FRAME_TIME + 0.092))


def test_quantiles():
    latencies = Latencies()
    assert latencies.quantile(0.5) == 0
    for milliseconds in (*range(1, 100), 60_000):
        latencies.add(milliseconds / 1000)
    assert [latencies.quantile(share) for share in (0.5, 0.99, 1)] == pytest.approx(
        [0.05, 0.099, 0.1]
    )
