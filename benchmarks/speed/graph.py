"""The real graph, with its recorder: in real time, in lockstep, and when a node fails."""

from __future__ import annotations

import os
import signal
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import psutil

from benchmarks.speed import empty_chain
from benchmarks.speed.rows import Row
from l2f_ros.core.signals import FRAME_TIME
from l2f_ros.runtime.graph import Graph
from l2f_ros.scenario import load_scenario

SCENARIO = "pitch-unstable-16"
_SAMPLE_FRAMES = 250
_TURN_TIME = 20.0  # s
_LATENCY_TARGETS = {"median": 1.5, "p99": 2.0}


@dataclass
class Sample:
    """The nodes' use of the machine up to one frame."""

    frame: int
    time: float
    cpu: dict[str, float]
    resident: dict[str, int]
    stolen: float
    """Seconds for which a virtual machine's host has kept its processors waiting."""


def _fly(seconds: float, *, lockstep: bool) -> tuple[list[Sample], dict[str, str]]:
    """Samples through a flight, and the vehicle node's statistics."""
    scenario = load_scenario(SCENARIO, {"laps": 0, "duration": seconds})
    samples: list[Sample] = []
    with (
        tempfile.TemporaryDirectory() as folder,
        Graph(scenario, lockstep=lockstep, bag=Path(folder, "bag")) as graph,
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
        raise RuntimeError(f"in frame {graph.frame}, {outcome.result}: {outcome.reason}")
    return samples, graph.statistics


def _cpu_by_node(first: Sample, last: Sample) -> str:
    frames = last.frame - first.frame
    costs = (
        f"{name} {(last.cpu[name] - cpu) / frames * 1e3:.2f}" for name, cpu in first.cpu.items()
    )
    return f"CPU ms a frame: {', '.join(costs)}"


def latency(pairs: int) -> Iterator[Row]:
    """The graph against an empty chain, in turns, so that both meet the same load on the host."""
    own, empty = np.zeros((2, pairs, 2))
    for pair in range(pairs):
        empty[pair] = empty_chain.measure(_TURN_TIME)
        statistics = _fly(_TURN_TIME, lockstep=False)[1]
        own[pair] = [float(statistics[f"latency {name} ms"]) for name in _LATENCY_TARGETS]
    for (name, most), ours, theirs in zip(_LATENCY_TARGETS.items(), own.T, empty.T, strict=True):
        ratios = ours / theirs
        detail = (
            f"{np.median(ours):.2f} ms against {np.median(theirs):.2f} ms, "
            f"{empty_chain.HOPS} hops; {pairs} pairs from {ratios.min():.2f} to {ratios.max():.2f}"
        )
        ratio = float(np.median(ratios))
        yield Row(f"Latency, {name}", ratio, "times an empty chain", most=most, detail=detail)


def real_time(seconds: float) -> Iterator[Row]:
    """Missed frames, CPU and memory."""
    samples, statistics = _fly(seconds, lockstep=False)
    missed, frames = int(statistics["frames missed"]), round(seconds / FRAME_TIME)
    first, last = samples[0], samples[-1]
    detail = f"{missed} of {frames}; a host withheld {last.stolen - first.stolen:.1f} s of CPU"
    yield Row("Missed frames", 100 * missed / frames, "%", most=0.1, detail=detail)
    share = (sum(last.cpu.values()) - sum(first.cpu.values())) / (last.time - first.time)
    yield Row("Graph CPU", 100 * share, "% of a core", most=50, detail=_cpu_by_node(first, last))
    peak = max(sum(sample.resident.values()) for sample in samples) / 1e6
    detail = "resident, with shared libraries counted in each of the eight nodes"
    yield Row("Graph memory", peak, "MB", most=900, detail=detail)


def lockstep(seconds: float) -> Iterator[Row]:
    """Simulated time over wall time, once the nodes have started."""
    samples, _ = _fly(seconds, lockstep=True)
    first, last = samples[0], samples[-1]
    speed = (last.frame - first.frame) * FRAME_TIME / (last.time - first.time)
    yield Row("Graph in lockstep", speed, "times real time", 4, detail=_cpu_by_node(first, last))


def soak(seconds: float) -> Iterator[Row]:
    """Each node's memory at its peak, against that after the first tenth of a long flight."""
    samples, _ = _fly(seconds, lockstep=True)
    settled = samples[len(samples) // 10 :]
    growth = {
        name: (max(sample.resident[name] for sample in settled) - start) / 1e6
        for name, start in settled[0].resident.items()
    }
    detail = ", ".join(f"{name} {value:.1f}" for name, value in growth.items())
    measure = f"Most growth of a node in {seconds / 60:g} simulated minutes"
    yield Row(measure, max(growth.values()), "MB", most=5, detail=detail)


def hand_back(repeats: int) -> Iterator[Row]:
    """From the state of the last good command, which precedes the fault, to the hand-back."""
    scenario = load_scenario("nominal")
    delays: dict[str, float] = {}
    for name in ("ndi", "supervisor"):
        for fault, number in (("killed", signal.SIGKILL), ("stopped", signal.SIGSTOP)):
            for _ in range(repeats):
                with Graph(scenario, lockstep=False) as graph:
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
    yield Row("Hand-back", max(delays.values()), "ms", most=100, detail=detail)
