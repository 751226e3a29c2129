import itertools

import pytest

from l2f_ros.autopilots.px4.clock import FrameClock


def frames_of(stamps, arrivals=None):
    clock = FrameClock()
    pairs = zip(stamps, arrivals or stamps, strict=True)
    return [clock.take_frames() if clock.accept(*pair) else None for pair in pairs]


@pytest.mark.parametrize("steps", [(10,), (8, 12), (8, 8, 8, 16), (10.05,), (20,)])
def test_frames_come_one_at_a_time_at_50_hz(steps):
    stamps = [1e-3 * t for t in itertools.accumulate(steps * (2000 // len(steps)))]
    frames = frames_of(stamps)
    assert max(frames) == 1
    assert sum(frames) == pytest.approx(stamps[-1] * 50, rel=0.006)


def test_late_and_repeated_samples_are_dropped():
    stamps = [0.01, 0.02, 0.02, 0.04, 0.03, 0.05, 0.06]
    assert frames_of(stamps, [0.01 * k for k in range(7)]) == [0, 1, None, 1, None, 0, 1]


def test_a_silence_skips_frames():
    assert frames_of([0.01, 0.02, 0.52]) == [0, 1, 25]
