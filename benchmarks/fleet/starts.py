"""How the first minute goes, on airframes that nobody tuned to.

python -m benchmarks.fleet.starts PLANT [--first SEED] [--seeds N] [--jobs N] [--seconds S]
"""

from __future__ import annotations

import argparse
import math
from dataclasses import dataclass

import numpy as np

from benchmarks.fleet.flights import (
    alarms,
    arguments,
    attitude_errors,
    draw_scenario,
    each_seed,
    print_totals,
)
from l2f_ros import api
from l2f_ros.core.signals import FRAME_TIME, MOTION_VARIABLES

HEADINGS = (
    *("Kind", "Finished", "Worst error", "Median peak error", "Median RMS error"),
    "Median time to ready",
)
LARGEST_ERROR = 35.0
"""Degrees of roll or pitch, beyond which a start has gone wrong."""


@dataclass(frozen=True)
class Start:
    """One flight. `ready` is when every axis with a control first was, s."""

    name: str
    ending: str
    peak: float
    rms: float
    ready: float
    reversed_: bool
    alarms: tuple[str, ...]
    recoveries: int

    @property
    def finished(self) -> bool:
        """Whether it flew to the end, and near its commands throughout."""
        return self.ending == "time limit" and self.peak < LARGEST_ERROR


def judge(args: argparse.Namespace, seed: int) -> Start:
    """Fly one seed. Every control is wired as its file says, and nothing fails."""
    scenario, vehicle = draw_scenario(args, seed, args.seconds)
    record = api.fly(scenario, vehicle=vehicle)
    errors, mixer = attitude_errors(record), scenario.aircraft.moments()
    wanted = sum(1 << axis for axis, shares in enumerate(mixer) if shares.any())
    ready = record.column("model", "ready").astype(int) & wanted == wanted
    frames = record.column("model", "frame")[ready]
    flown = record.column("rate_command", "effectiveness").reshape(-1, *mixer.shape)
    controls = np.s_[:, 3:, len(MOTION_VARIABLES) :]
    claimed = record.column("model", "derivatives") * record.column("model", "identified")
    return Start(
        scenario.aircraft.name,
        f"{record.outcome.result} {record.outcome.reason}".strip(),
        float(np.abs(errors).max()),
        float(np.sqrt((errors**2).mean())),
        frames[0] * FRAME_TIME if len(frames) else math.inf,
        bool((flown * flown[0] * (mixer != 0) < 0).any())
        or bool((claimed[controls] * flown[0] * (mixer != 0) < 0).any()),
        alarms(record),
        sum(text.startswith("Recovering") for _, text in record.notices),
    )


def totals(kind: str, starts: list[Start]) -> list[str]:
    """The row of one kind of airframe. Its errors and times are of the flights that finished."""
    finished = [(start.peak, start.rms, start.ready) for start in starts if start.finished]
    table = np.array(finished or [[math.nan] * 3])
    peak, rms, ready = np.median(table, axis=0)
    errors = f"{table[:, 0].max():.0f}°", f"{peak:.0f}°", f"{rms:.1f}°"
    return [kind, f"{len(finished)} of {len(starts)}", *errors, f"{ready:.0f} s"]


def main() -> None:
    """Print a row for each seed, and the totals."""
    parser = arguments(__doc__, first=20_000, seeds=200)
    parser.add_argument("--seconds", type=float, default=60.0)
    starts = []
    print("| Airframe | Ending | Peak, RMS error | Ready | Notes |\n|---|---|---|---|---|")
    for start in each_seed(judge, parser.parse_args()):
        starts.append(start)
        notes = [*start.alarms, *["reversed"] * start.reversed_, *["recovery"] * start.recoveries]
        figures = f"{start.peak:.0f}°, {start.rms:.1f}° | {start.ready:.0f} s"
        print(f"| {start.name} | {start.ending} | {figures} | {'; '.join(notes)} |", flush=True)
    kinds: dict[str, list[Start]] = {}
    for start in starts:
        kinds.setdefault(start.name.rpartition("-")[0], []).append(start)
    print_totals(HEADINGS, [totals(*each) for each in (*kinds.items(), ("All", starts))])
    ready = np.array([start.ready for start in starts])
    print(
        f"\nOf {len(starts)}, {sum(start.finished for start in starts)} finished within "
        f"{LARGEST_ERROR:.0f}°, {sum(start.reversed_ for start in starts)} reversed a control, "
        f"{sum(bool(start.alarms) for start in starts)} gave an alarm and "
        f"{sum(start.recoveries > 0 for start in starts)} flew a recovery. "
        f"{np.isfinite(ready).sum()} became ready, at a median of {np.median(ready):.1f} s."
    )


if __name__ == "__main__":
    main()
