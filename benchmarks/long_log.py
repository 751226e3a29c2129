"""Time and memory of `l2f identify` on long logs: python benchmarks/long_log.py [MINUTES...].

The log is the costliest kind, with no vanes and with commands for surfaces: a simulated flight,
repeated to the length asked for.
"""

from __future__ import annotations

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

from l2f_ros.core.signals import FRAME_TIME, Array
from l2f_ros.scenario import load_scenario
from l2f_ros.simulator.runner import InProcessFlight

HEADER = (
    "time [s],airspeed [m/s],p [rad/s],q [rad/s],r [rad/s],roll [rad],pitch [rad],yaw [rad],"
    "ax [m/s^2],ay [m/s^2],az [m/s^2],v_north [m/s],v_east [m/s],v_down [m/s],"
    "aileron [rad],elevator [rad],rudder [rad]"
)


def simulate() -> Array:
    """The columns of HEADER for a minute of flight."""
    signals: dict[str, list[Any]] = {"state": [], "actuators": []}
    scenario = load_scenario("no-vanes", {"duration": 60})
    InProcessFlight(scenario, lambda topic, signal: signals.get(topic, []).append(signal)).run()
    motion = [
        (s.frame * FRAME_TIME, s.airspeed, *s.rates, *s.attitude, *s.acceleration, *s.velocity)
        for s in signals["state"]
    ]
    commands = [actuators.surfaces for actuators in signals["actuators"]]
    return np.hstack([motion, commands])[: round(60 / FRAME_TIME)]


def identify(minute: Array, minutes: int, folder: Path) -> str:
    """One line of figures. Each repeat follows a gap, so that its start is no sensor fault."""
    log = folder / f"{minutes}.csv"
    with log.open("w") as file:
        print(HEADER, file=file)
        for repeat in range(minutes):
            np.savetxt(file, minute + 61 * repeat * np.eye(minute.shape[1])[0], "%.7g", ",")
    command = [sys.executable, "-m", "l2f_ros", "identify", str(log), "--aircraft", "e1"]
    start = time.perf_counter()
    process = subprocess.Popen(
        [*command, "--out", str(folder / str(minutes))], stdout=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    wall, cpu = time.perf_counter() - start, usage.ru_utime + usage.ru_stime
    if status:
        raise SystemExit("l2f identify failed")
    return (
        f"{minutes:3} min: {cpu:5.1f} s of CPU ({60 * minutes / cpu:.0f} times real time), "
        f"{wall:5.1f} s by the clock, {usage.ru_maxrss / 1024:.0f} MB"
    )


def main() -> None:
    """Print a line for each length."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("minutes", type=int, nargs="*", default=[15, 60])
    lengths, minute = parser.parse_args().minutes, simulate()
    with tempfile.TemporaryDirectory() as folder:
        for minutes in lengths:
            print(identify(minute, minutes, Path(folder)), flush=True)


if __name__ == "__main__":
    main()
