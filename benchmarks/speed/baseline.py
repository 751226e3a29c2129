"""Baselines that hold none of the package's code, so that a ratio to one cancels the computer."""

from __future__ import annotations

import math
import statistics
import time

import numpy as np

REFERENCE_STEP = "a reference step"
_STEPS = 2000


def reference_step() -> float:
    """The CPU time, s, of a fixed mix of small arrays and plain Python, like that of a frame."""
    matrix, costs = np.eye(6) + 0.1, []
    for _ in range(5):
        start, state = time.process_time(), np.ones(6)
        for step in range(_STEPS):
            state = np.clip(np.linalg.solve(matrix, state + 0.1), -1, 1)
            sum(math.sin(value + step) for value in state.tolist() * 10)
        costs.append((time.process_time() - start) / _STEPS)
    return statistics.median(costs)


def bare_timer(seconds: float, repeats: int) -> float:
    """The longest that a sleep of `seconds` takes, s."""
    spans = []
    for _ in range(repeats):
        start = time.monotonic()
        time.sleep(seconds)
        spans.append(time.monotonic() - start)
    return max(spans)
