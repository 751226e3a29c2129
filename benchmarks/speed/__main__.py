"""`python -m benchmarks.speed [--short] [PART ...]` prints a table, and exits with 1 on a miss."""

from __future__ import annotations

import argparse
import os
import platform
import sys

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # before numpy loads

from benchmarks.speed import components, graph, release
from benchmarks.speed.rows import HEADER
from l2f_ros.ros.description import ros_available

PARTS = {  # the function, and its size in a full run and in a short one
    "in-process": (release.in_process, 7, 1),
    "graph-cpu": (release.graph_cpu, 3, 1),
    "slowest-frame": (release.critical_path, 3, 2),
    "results": (release.results, 4, 1),
    "latency": (graph.latency, 11, 1),
    "composed": (graph.composed, 5, 1),
    "real-time": (graph.real_time, 600, 20),
    "lockstep": (graph.lockstep, 120, 30),
    "hand-back": (graph.hand_back, 3, 1),
    "modeling": (components.modeling, 60, 20),
    "campaign": (components.campaign, 24, 6),
    "loaded": (graph.loaded, 600, 20),
    "soak": (graph.soak, 3600, 120),
}
ON_REQUEST = ("loaded", "soak")


def main() -> int:
    """Run the chosen parts in turn."""
    parser = argparse.ArgumentParser(prog="make bench", description="Measure against the targets.")
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}")
    parser.add_argument("--short", action="store_true", help="seven minutes, and rougher figures")
    args = parser.parse_args()
    for name in set(args.parts) - set(PARTS):
        parser.error(f"'{name}' is not one of {', '.join(PARTS)}")
    load = os.getloadavg()[0]
    print(f"{os.cpu_count()} {platform.machine()} cores, load {load:.1f}, Python {sys.version[:6]}")
    print(f"\n{HEADER}", flush=True)
    met = True
    for name in args.parts or [part for part in PARTS if part not in ON_REQUEST]:
        measure, full, short = PARTS[name]
        needs_ros = measure.__module__ == graph.__name__ or measure is release.graph_cpu
        if needs_ros and not ros_available():
            print(f"| {name} | not measured | | | | ROS 2 is not installed |")
            continue
        try:
            for row in measure(short if args.short else full):
                print(row, flush=True)
                met &= row.met
        except RuntimeError as error:
            print(f"| {name} | not measured | | | FAILED | {error} |", flush=True)
            met = False
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())
