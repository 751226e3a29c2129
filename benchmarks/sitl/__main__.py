"""Fly the test inputs on real SITL, tune from the log alone, load the gains, and fly again.

    python -m benchmarks.sitl --ardupilot PATH --px4 PATH --out DIR

It prints a table, and exits with 1 if a target is missed or a stage is lacking.
"""

from __future__ import annotations

import argparse
import os
import shutil
import sys
import time
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # before numpy loads

from benchmarks.sitl.stages import AIRFRAMES, STAGES, STATIONS, Case
from benchmarks.sitl.station import NotFlownError
from benchmarks.sitl.table import misses, table
from l2f_ros.core.errors import InputError
from l2f_ros.simulator.sitl.plant import SitlEndedError

_ISOLATED = "L2F_SITL_ISOLATED"


def main() -> int:
    """Run the chosen stages of the chosen cases, unless they are done."""
    parser = argparse.ArgumentParser(
        "python -m benchmarks.sitl", description=__doc__.split("\n")[0]
    )
    add = parser.add_argument
    add("--ardupilot", type=Path, metavar="PATH", help="your build's arduplane")
    add("--px4", type=Path, metavar="PATH", help="your build's bin/px4")
    add("--out", type=Path, required=True, metavar="DIR", help="folder of the stages")
    add("--airframes", nargs="+", choices=AIRFRAMES, default=list(AIRFRAMES))
    add("--seeds", nargs="+", type=int, default=[1, 2, 3], metavar="N")
    stages = "; ".join(f"{stage}: {job}" for stage, job in STAGES.items())
    add("--stages", nargs="*", choices=STAGES, default=list(STAGES), metavar="STAGE", help=stages)
    add("--again", action="store_true", help="repeat these stages even if they are done")
    args = parser.parse_args()
    programs = {name: path.resolve() for name in STATIONS if (path := getattr(args, name))}
    if not programs:
        parser.error("give --ardupilot, --px4 or both")
    for name, path in programs.items():
        if not (path.is_file() and os.access(path, os.X_OK)):
            parser.error(f"--{name}: {path} is not a program")
        if name == "px4" and not (path.parent.parent / "etc/init.d-posix").is_dir():
            parser.error(f"--px4: {path} is not in the bin folder of a SITL build")
    if min(args.seeds) < 0:
        parser.error("--seeds: a seed cannot be negative")
    if _ISOLATED not in os.environ:
        _isolate(parser)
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


def _isolate(parser: argparse.ArgumentParser) -> None:
    """Start again with a network of loopback alone, since a SITL listens on every address."""
    if not (shutil.which("unshare") and shutil.which("ip")):
        parser.error("it needs Linux's unshare and ip, to keep the SITL off the network")
    inside = ["sh", "-c", 'ip link set lo up && exec "$@"', "sh", *sys.orig_argv]
    os.execvpe("unshare", ["unshare", "-r", "-n", *inside], os.environ | {_ISOLATED: "1"})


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
