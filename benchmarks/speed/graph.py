"""The real graph, with its recorder: in real time, in lockstep, and when a node fails."""

from __future__ import annotations

import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import psutil

from benchmarks.speed import empty_chain
from benchmarks.speed.baseline import REFERENCE_STEP, bare_timer, reference_step
from benchmarks.speed.rows import Row, ratio
from l2f_ros.core.signals import FRAME_TIME, SILENT_FRAMES
from l2f_ros.ros.graph import Graph
from l2f_ros.ros.runtime.watchdog import REPLY_TIMEOUT
from l2f_ros.scenario import load_scenario

SCENARIO = "pitch-unstable-16"
_SAMPLE_FRAMES = 250
_TURN_TIME = 20.0  # s
_LATENCY_TARGETS = {"median": 1.5, "p99": 2.0}
_EMPTY = "an empty chain"
_FAULTS = {"killed": signal.SIGKILL, "stopped": signal.SIGSTOP}
# Work that takes a core and sweeps its caches, and ends by itself.
_BUSY = """
import os, sys, time
parent, end, block = os.getppid(), time.monotonic() + float(sys.argv[1]), bytes(2**25)
while os.getppid() == parent and time.monotonic() < end:
    bytearray(block)
"""


@dataclass
class Sample:
    """The nodes' use of the machine up to one frame."""

    frame: int
    time: float
    cpu: dict[str, float]
    resident: dict[str, int]
    stolen: float
    """Seconds for which a virtual machine's host has kept its processors waiting."""


def _fly(
    seconds: float, *, lockstep: bool, composed: bool = True
) -> tuple[list[Sample], dict[str, str]]:
    """Samples through a flight, and the vehicle node's statistics."""
    scenario = load_scenario(SCENARIO, {"laps": 0, "duration": seconds})
    samples: list[Sample] = []
    with (
        tempfile.TemporaryDirectory() as folder,
        Graph(scenario, lockstep=lockstep, composed=composed, bag=Path(folder, "bag")) as graph,
    ):
        for node in graph.nodes.values():
            node.parameters["patience"] = 60.0  # a busy computer is not a dead node
        graph.start()
        nodes = {name: psutil.Process(process.pid) for name, process in graph.processes.items()}

        def sample(frame: int, laps: int) -> None:
            if not samples or frame >= samples[-1].frame + _SAMPLE_FRAMES:
                cpu = {name: sum(node.cpu_times()[:2]) for name, node in nodes.items()}
                resident = {name: node.memory_info().rss for name, node in nodes.items()}
                stolen = getattr(psutil.cpu_times(), "steal", 0.0)
                samples.append(Sample(frame, time.monotonic(), cpu, resident, stolen))

        outcome = graph.wait(sample)
    if outcome.failed:
        mode = "composed" if composed else "separate"
        raise RuntimeError(f"{mode}, in frame {graph.frame}, {outcome.result}: {outcome.reason}")
    return samples, graph.statistics


def _cpu_by_node(first: Sample, last: Sample) -> str:
    frames = last.frame - first.frame
    costs = (
        f"{name} {(last.cpu[name] - cpu) / frames * 1e3:.2f}" for name, cpu in first.cpu.items()
    )
    return f"CPU ms a frame: {', '.join(costs)}"


def _cpu(samples: list[Sample]) -> float:
    """% of a core, at 50 frames a second."""
    first, last = samples[0], samples[-1]
    used = sum(last.cpu.values()) - sum(first.cpu.values())
    return 100 * used / ((last.frame - first.frame) * FRAME_TIME)


def _memory(samples: list[Sample]) -> float:
    return max(sum(sample.resident.values()) for sample in samples) / 1e6


def latency(pairs: int) -> Iterator[Row]:
    """A process for each node against an empty chain, in turns, so that both meet the same load."""
    own, empty = np.zeros((2, pairs, 2))
    for pair in range(pairs):
        empty[pair] = empty_chain.measure(_TURN_TIME)[:2]
        statistics = _fly(_TURN_TIME, lockstep=False, composed=False)[1]
        own[pair] = [float(statistics[f"latency {name} ms"]) for name in _LATENCY_TARGETS]
    for (name, most), ours, theirs in zip(_LATENCY_TARGETS.items(), own.T, empty.T, strict=True):
        ratios = ours / theirs
        detail = (
            f"{np.median(ours):.2f} ms against {np.median(theirs):.2f} ms, "
            f"{empty_chain.HOPS} hops; {pairs} pairs from {ratios.min():.2f} to {ratios.max():.2f}"
        )
        middle = float(np.median(ratios))
        against = ratio(middle, 1, _EMPTY)
        yield Row(f"Latency, {name}", middle, "times", most=most, detail=detail, ratio=against)


def composed(pairs: int) -> Iterator[Row]:
    """The composed mode against a process for each node, in turns."""
    figures = np.zeros((2, pairs, 3))
    for pair in range(pairs):
        for mode in (0, 1):
            samples, statistics = _fly(_TURN_TIME, lockstep=False, composed=bool(mode))
            delay = float(statistics["latency median ms"])
            figures[mode, pair] = _cpu(samples), _memory(samples), delay
    units = {"CPU": "% of a core", "memory": "MB", "median latency": "ms"}
    for (name, unit), apart, joined in zip(units.items(), figures[0].T, figures[1].T, strict=True):
        ratios = joined / apart
        detail = (
            f"{np.median(joined):.3g} against {np.median(apart):.3g} {unit}; "
            f"{pairs} pairs from {ratios.min():.2f} to {ratios.max():.2f}"
        )
        middle = float(np.median(ratios))
        against = ratio(middle, 1, "a process for each node")
        yield Row(f"Composed, {name}", middle, "times", most=0.5, detail=detail, ratio=against)


def loaded(seconds: float) -> Iterator[Row]:
    """A composed flight while two busy processes compete for each core. A hand-back fails it."""
    command = [sys.executable, "-c", _BUSY, str(seconds + 600)]
    busy = [subprocess.Popen(command) for _ in range(2 * (os.cpu_count() or 1))]
    try:
        empty = empty_chain.measure(_TURN_TIME)
        statistics = _fly(seconds, lockstep=False)[1]
    finally:
        for process in busy:
            process.kill()
            process.wait()
    delay = float(statistics["latency p99 ms"])
    detail = f"{statistics['frames missed']} frames missed; real-time priority "
    detail += statistics["real-time priority"]
    against = "p99 latency " + ratio(delay, empty.p99, _EMPTY)
    count = float(float(statistics["last hand-back ms"]) > 0)
    measure = f"Hand-backs in {seconds / 60:.3g} loaded minutes"
    yield Row(measure, count, "", most=0, detail=detail, ratio=against)


def real_time(seconds: float) -> Iterator[Row]:
    """Missed frames, CPU and memory of the composed mode."""
    empty = empty_chain.measure(min(seconds, 3 * _TURN_TIME))
    samples, statistics = _fly(seconds, lockstep=False)
    missed, frames = int(statistics["frames missed"]), round(seconds / FRAME_TIME)
    first, last = samples[0], samples[-1]
    detail = f"{missed} of {frames}; a host withheld {last.stolen - first.stolen:.1f} s of CPU"
    share = 100 * missed / frames
    against = ratio(share, empty.missed, _EMPTY)
    yield Row("Missed frames", share, "%", most=0.1, detail=detail, ratio=against)
    detail, against = _cpu_by_node(first, last), ratio(_cpu(samples), empty.cpu, _EMPTY)
    yield Row("Graph CPU", _cpu(samples), "% of a core", most=50, detail=detail, ratio=against)
    detail = "resident, with shared libraries counted in each process"
    against = ratio(_memory(samples), empty.memory, _EMPTY)
    yield Row("Graph memory", _memory(samples), "MB", most=900, detail=detail, ratio=against)


def lockstep(seconds: float) -> Iterator[Row]:
    """Simulated time over wall time, once the nodes have started."""
    samples, _ = _fly(seconds, lockstep=True)
    first, last = samples[0], samples[-1]
    speed = (last.frame - first.frame) * FRAME_TIME / (last.time - first.time)
    against = "a frame takes " + ratio(FRAME_TIME / speed, reference_step(), REFERENCE_STEP)
    detail = _cpu_by_node(first, last)
    yield Row("Graph in lockstep", speed, "times real time", 4, detail=detail, ratio=against)


def soak(seconds: float) -> Iterator[Row]:
    """Each node's memory at its peak, against that after the first tenth of a long flight."""
    samples, _ = _fly(seconds, lockstep=True)
    settled = samples[len(samples) // 10 :]
    growth = {
        name: (max(sample.resident[name] for sample in settled) - start) / 1e6
        for name, start in settled[0].resident.items()
    }
    detail = ", ".join(f"{name} {value:.1f}" for name, value in growth.items())
    measure = f"Most growth of a process in {seconds / 60:g} simulated minutes"
    against = ratio(_memory(settled), _memory(settled[:1]), "the memory at the start")
    yield Row(measure, max(growth.values()), "MB", most=5, detail=detail, ratio=against)


def hand_back(repeats: int) -> Iterator[Row]:
    """From the state of the last good command, which precedes the fault, to the hand-back."""
    scenario = load_scenario("nominal")
    delays: dict[str, float] = {}
    for name in ("ndi", "supervisor", "control"):
        for fault, number in _FAULTS.items():
            for _ in range(repeats):
                with Graph(scenario, lockstep=False, composed=name == "control") as graph:
                    graph.start()

                    def strike(
                        frame: int, laps: int, name: str = name, number: int = number
                    ) -> None:
                        if frame >= 50 and graph.processes[name].poll() is None:
                            os.kill(graph.processes[name].pid, number)

                    graph.wait(strike)
                delay = float(graph.statistics["last hand-back ms"])
                delays[f"{name} {fault}"] = max(delay, delays.get(f"{name} {fault}", 0))
    detail = f"worst of {repeats}: " + ", ".join(f"{case} {ms:g}" for case, ms in delays.items())
    worst = max(delays.values())
    timer = bare_timer(SILENT_FRAMES * FRAME_TIME + REPLY_TIMEOUT, repeats * len(delays))
    against = ratio(worst, timer * 1e3, "a bare timer")
    yield Row("Hand-back", worst, "ms", most=100, detail=detail, ratio=against)
