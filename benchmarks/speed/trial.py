"""One measurement, printed as JSON, of whichever l2f_ros is first on the path.

It imports only by the paths of release 0.2.0, which every later one keeps.
"""

from __future__ import annotations

import gc
import json
import sys
import tempfile
import time
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import psutil

from l2f_ros.core.signals import FRAME_TIME
from l2f_ros.estimation.estimator import StateEstimator
from l2f_ros.scenario import load_scenario
from l2f_ros.sim.flight import fly_in_process
from l2f_ros.sim.runner import InProcessFlight, fly

SCENARIO = "pitch-unstable-16"
_FLOWN = ("nominal", SCENARIO, f"{SCENARIO}-hobby", "x8", "ultrastick")
_SETTLING = 100  # frames in which the nodes may still be starting


def in_process(_: int) -> float:
    """Times real time, by the wall clock, of two laps with their bag."""
    with tempfile.TemporaryDirectory() as folder:
        for name, values in (("imports", {"duration": 1}), ("bag", {})):
            scenario, start = load_scenario(SCENARIO, values), time.perf_counter()
            flight = fly_in_process(scenario, Path(folder, name), False, lambda *_: None)
        elapsed = time.perf_counter() - start
    return len(flight.record.column("state", "frame")) * FRAME_TIME / elapsed


def graph(seconds: int) -> float:
    """The % of a core that the composed graph takes in real time, with its recorder."""
    from l2f_ros.runtime.graph import Graph

    scenario, used = load_scenario(SCENARIO, {"laps": 0, "duration": seconds}), {}
    with (
        tempfile.TemporaryDirectory() as folder,
        Graph(scenario, lockstep=False, composed=True, bag=Path(folder, "bag")) as flight,
    ):
        flight.start()
        processes = [psutil.Process(process.pid) for process in flight.processes.values()]

        def sample(frame: int, laps: int) -> None:
            if _SETTLING <= frame < seconds / FRAME_TIME and frame not in used:
                used[frame] = sum(sum(process.cpu_times()[:2]) for process in processes)

        if (outcome := flight.wait(sample)).failed:
            sys.exit(f"{outcome.result}: {outcome.reason}")
    first, last = min(used), max(used)
    return 100 * (used[last] - used[first]) / ((last - first) * FRAME_TIME)


def critical_path(repeats: int) -> list[float]:
    """The median and the slowest frame in a thousand, s of CPU from the sensors to the command.

    The same flight is repeated, and each frame counts at its quickest, which leaves out the host.
    """
    costs = np.min([_frame_costs() for _ in range(repeats)], axis=0)
    return list(np.quantile(costs, (0.5, 0.999)))


def _frame_costs() -> list[float]:
    flight, costs = InProcessFlight(load_scenario(SCENARIO), lambda *_: None), [0.0]

    def timed(step: Any) -> Any:
        def call(*arguments: Any, **inputs: Any) -> Any:
            start = time.thread_time()
            result = step(*arguments, **inputs)
            costs[-1] += time.thread_time() - start
            return result

        return call

    for name in ("ndi", "l1", "supervisor"):
        flight.components[name].step = timed(flight.components[name].step)
    gc.disable()  # as a node does
    with patch.object(StateEstimator, "step", timed(StateEstimator.step)):
        while flight.step() is None:
            costs.append(0.0)
    return costs


def results(seeds: int) -> list[list[float]]:
    """Each flight's RMS error of attitude and of height, and its surfaces' RMS step."""
    rows = []
    for name in _FLOWN:
        for seed in range(seeds):
            column = fly(load_scenario(name, {"seed": seed, "duration": 60})).column
            aims = column("rate_command", "attitude_command")[:, :2]
            attitude = column("truth", "attitude")[:, :2] - aims
            height = column("guidance", "altitude") + column("truth", "position")[:, 2]
            steps = np.diff(column("actuators", "surfaces"), axis=0)
            rows.append([float(np.sqrt(np.mean(each**2))) for each in (attitude, height, steps)])
    return rows


if __name__ == "__main__":
    trials = {trial.__name__: trial for trial in (in_process, graph, critical_path, results)}
    print(json.dumps(trials[sys.argv[1]](int(sys.argv[2]))))
