"""Time from a fault to the arrival of the hand-back command at the PX4 test double.

The whole graph runs in real time, and its processes are really killed and stopped.

    python benchmarks/hand_back.py [--trials 10]
"""

import argparse
import importlib
import random
import statistics
import sys
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "test" / "autopilots" / "px4"))

FAULTS = (
    ("hang", "supervisor"),
    ("kill", "supervisor"),
    ("hang", "ndi"),
    ("kill", "ndi"),
    ("silence", "vehicle_odometry"),
)


def time_hand_back(rig, fault, target):
    """Engage, inflict one fault and repair it. Returns the delay in ms."""
    px4 = rig.px4
    rig.engage(0.5 + random.randrange(2) * 0.01)
    heard = len(px4.heard)
    if fault == "silence":
        moment, px4.silent = time.time(), {target}
    else:
        time.sleep(random.uniform(0, 0.009))
        moment = rig.inflict(fault, target)
    rig.run(0.5)
    arrival = next(at for _, topic, *_, at in px4.heard[heard:] if topic == "vehicle_command")
    px4.silent = set()
    if fault == "hang":
        rig.inflict("resume", target)
    elif fault == "kill":
        rig.graph.processes[target].wait()
        rig.graph.start(target)
    return 1e3 * (arrival - moment)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--trials", type=int, default=10)
    trials = parser.parse_args().trials
    importlib.import_module("px4_double_messages").load()
    rigs, double = map(importlib.import_module, ("px4_rigs", "px4_double"))
    with rigs.private_node() as node:
        rig = rigs.ProcessRig(node, double.e1_on_px4())
        with rig.graph:
            rig.graph.start()
            for fault, target in FAULTS:
                delays = [time_hand_back(rig, fault, target) for _ in range(trials)]
                median, worst = statistics.median(delays), max(delays)
                print(f"{fault} {target}: median {median:.0f} ms, worst {worst:.0f} ms", flush=True)


if __name__ == "__main__":
    main()
