"""This tree beside an earlier release, in turns, so that both meet the same load.

The release is taken from the repository's history.
"""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.speed.rows import Row, ratio

RELEASE = "f000b68"
_NAME = f"release {RELEASE}"
_ROOT = Path(__file__).parents[2]
_GRAPH_SECONDS = 60


@contextmanager
def _trees() -> Iterator[tuple[Path, Path]]:
    """This tree, and the release's."""
    archive = subprocess.run(["git", "archive", RELEASE], cwd=_ROOT, capture_output=True)
    if archive.returncode:
        raise RuntimeError(f"this copy's git history does not hold {RELEASE}")
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["tar", "-x"], cwd=folder, input=archive.stdout, check=True)
        yield _ROOT, Path(folder)


def _trial(tree: Path, name: str, size: int) -> Any:
    source = (Path(__file__).parent / "trial.py").read_text("utf-8")
    done = subprocess.run(
        [sys.executable, "-c", source, name, str(size)],
        cwd=tree,
        env=os.environ | {"PYTHONPATH": str(tree)},
        capture_output=True,
        text=True,
    )
    if done.returncode:
        raise RuntimeError(f"{name}: {done.stderr.strip().splitlines()[-1:]}")
    return json.loads(done.stdout.splitlines()[-1])


def _in_turns(name: str, size: int, pairs: int) -> Any:
    """This tree's figures and then the release's, each with a row for every pair."""
    with _trees() as trees:
        figures = [[_trial(tree, name, size) for tree in trees] for _ in range(pairs)]
    return np.swapaxes(figures, 0, 1)


def _paired(ours: Any, theirs: Any, unit: str) -> tuple[float, str]:
    ratios = ours / theirs
    detail = (
        f"{np.median(ours):.3g} against {np.median(theirs):.3g} {unit}; "
        f"{len(ratios)} pairs from {ratios.min():.2f} to {ratios.max():.2f}"
    )
    return float(np.median(ratios)), detail


def in_process(pairs: int) -> Iterator[Row]:
    """A whole flight as `l2f fly --in-process` makes it, bag included, by the wall clock."""
    ours, theirs = _in_turns("in_process", 0, pairs)
    gain, detail = _paired(ours, theirs, "times real time")
    against, speed = ratio(gain, 1, _NAME), float(np.median(ours))
    yield Row("In-process flight", speed, "times real time", 40, detail=detail, ratio=against)
    yield Row("In-process flight, gain", gain, "times", 2, ratio=against)


def graph_cpu(pairs: int) -> Iterator[Row]:
    """The composed graph in real time, over the first minute."""
    share, detail = _paired(*_in_turns("graph", _GRAPH_SECONDS, pairs), "% of a core")
    against = ratio(share, 1, _NAME)
    yield Row("Composed graph's CPU", share, "times", most=0.6, detail=detail, ratio=against)


def critical_path(repeats: int) -> Iterator[Row]:
    """The estimator, ndi, l1 and the supervisor, in the slowest frame of a thousand."""
    (median, slowest), (old_median, old_slowest) = (
        _in_turns("critical_path", repeats, 1)[:, 0] * 1e6
    )
    detail = f"{slowest:.0f} and {median:.0f} µs, against {old_slowest:.0f} and {old_median:.0f} µs"
    against = ratio(slowest, old_slowest, _NAME)
    yield Row("Slowest frame", slowest / median, "medians", most=3, detail=detail, ratio=against)


def results(seeds: int) -> Iterator[Row]:
    """What the speed costs in flight: geometric means over five scenarios."""
    ours, theirs = _in_turns("results", seeds, 1)[:, 0]
    names = "Attitude error", "Height error", "Surface activity"
    for name, ratios in zip(names, (ours / theirs).T, strict=True):
        mean = float(np.exp(np.log(ratios).mean()))
        detail = f"{len(ratios)} flights from {ratios.min():.2f} to {ratios.max():.2f}"
        yield Row(name, mean, "times", most=1.05, detail=detail, ratio=ratio(mean, 1, _NAME))
