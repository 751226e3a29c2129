"""Fly the test inputs on real SITL, tune from the log alone, load the gains, and fly again.

    python -m benchmarks.sitl --ardupilot PATH --px4 PATH --out DIR

It prints a table, and exits with 1 if a target is missed or a stage is lacking.
"""

from __future__ import annotations

import argparse
import os
import sys
import time
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # before numpy loads

from benchmarks.sitl.ground import NotFlownError
from benchmarks.sitl.programs import add_program_arguments, chosen_programs, isolate
from benchmarks.sitl.stages import AIRFRAMES, STAGES, Case
from benchmarks.sitl.table import misses, table
from l2f_ros.core.errors import InputError
from l2f_ros.simulator.sitl.plant import SitlEndedError


def main() -> int:
    """Run the chosen stages of the chosen cases, unless they are done."""
    parser = argparse.ArgumentParser(
        "python -m benchmarks.sitl", description=__doc__.split("\n")[0]
    )
    add = parser.add_argument
    add_program_arguments(parser)
    add("--out", type=Path, required=True, metavar="DIR", help="folder of the stages")
    add("--airframes", nargs="+", choices=AIRFRAMES, default=list(AIRFRAMES))
    add("--seeds", nargs="+", type=int, default=[1, 2, 3], metavar="N")
    stages = "; ".join(f"{stage}: {job}" for stage, job in STAGES.items())
    add("--stages", nargs="*", choices=STAGES, default=list(STAGES), metavar="STAGE", help=stages)
    add("--again", action="store_true", help="repeat these stages even if they are done")
    args = parser.parse_args()
    programs = chosen_programs(parser, args)
    if min(args.seeds) < 0:
        parser.error("--seeds: a seed cannot be negative")
    isolate(parser)
    cases = [
        Case(autopilot, airframe, seed, args.out.resolve())
        for autopilot in programs
        for airframe in args.airframes
        for seed in args.seeds
    ]
    for case in cases:
        for stage in STAGES:
            if stage in args.stages and (args.again or case.result(stage) is None):
                _run(case, stage, programs[case.autopilot])
    print(table(cases))
    return int(any(map(misses, cases)))


def _run(case: Case, stage: str, program: Path) -> None:
    start, outcome = time.monotonic(), "done"
    try:
        case.run(stage, program)
    except (NotFlownError, SitlEndedError, InputError) as error:
        outcome = f"FAILED: {error}"
    name = case.folder(stage).relative_to(case.out)
    print(f"{name}, {time.monotonic() - start:.0f} s: {outcome}", file=sys.stderr, flush=True)


if __name__ == "__main__":
    sys.exit(main())
