"""Fly Observe, Excite and two laps of Control on real SITL, with `l2f serve` and `l2f fly`.

    python -m benchmarks.sitl.steps --ardupilot PATH --px4 PATH --out DIR

PX4 needs px4_msgs and the Micro XRCE-DDS Agent. Flights that are in DIR already are kept. It
prints a table, and exits with 1 unless every flight was completed.
"""

from __future__ import annotations

import argparse
import shutil
import sys
from pathlib import Path

from benchmarks.sitl.ground import NotFlownError
from benchmarks.sitl.programs import add_program_arguments, chosen_programs, isolate
from benchmarks.sitl.stages import AIRFRAMES
from benchmarks.sitl.steps.flight import BUILT_IN, Flight
from benchmarks.sitl.steps.score import Score, read_flight, table, truth_of

_USUAL = {"ardupilot": (BUILT_IN, "ultrastick"), "px4": AIRFRAMES}


def main() -> int:
    """Fly each airframe under each autopilot, once for each seed."""
    parser = argparse.ArgumentParser(
        "python -m benchmarks.sitl.steps", description=__doc__.split("\n")[0]
    )
    add = parser.add_argument
    add_program_arguments(parser)
    add("--agent", default="MicroXRCEAgent", metavar="PATH", help="for PX4")
    add("--out", type=Path, required=True, metavar="DIR", help="folder of the flights")
    add("--airframes", nargs="+", choices=(BUILT_IN, *AIRFRAMES))
    add("--seeds", nargs="+", type=int, default=[1, 2, 3], metavar="N")
    add("--speed", type=float, default=1.0, metavar="X", help="below 1, for a busy computer")
    args = parser.parse_args()
    programs, agent = chosen_programs(parser, args), shutil.which(args.agent)
    if "px4" in programs and agent is None:
        parser.error(f"--agent: {args.agent} is not a program")
    if "px4" in programs and BUILT_IN in (args.airframes or ()):
        parser.error(f"--airframes: {BUILT_IN} is ArduPlane's; for PX4's, l2f fly px4-sih")
    isolate(parser)
    columns: dict[str, list[tuple[str, Score | None]]] = {}
    for autopilot, program in programs.items():
        for airframe in args.airframes or _USUAL[autopilot]:
            for seed in args.seeds:
                flight = Flight(autopilot, airframe, seed, args.out.resolve())
                try:
                    if not flight.is_flown:
                        flight.fly(program, str(Path(agent or "").absolute()), args.speed)
                    result = read_flight(flight.folder / "flight", truth_of(flight))
                except NotFlownError as error:
                    result = f"not flown: {error}", None
                print(f"{flight.folder.name}: {result[0]}", file=sys.stderr, flush=True)
                columns.setdefault(f"{autopilot}, {airframe}", []).append(result)
    print(table(columns))
    endings = [ending for results in columns.values() for ending, _ in results]
    return int(not all(ending.startswith("completed") for ending in endings))


if __name__ == "__main__":
    sys.exit(main())
