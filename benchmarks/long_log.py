"""Time and memory on long logs: python benchmarks/long_log.py [--read] [MINUTES...].

The log is the costliest kind, with no vanes and with commands for surfaces: a simulated flight,
repeated to the length asked for. It goes through `l2f identify`, or with --read is only read.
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
READ = """
import sys
from l2f_ros.core.aircraft import load_aircraft
from l2f_ros.logs.flight_log import read_flight_log
read_flight_log(sys.argv[1], load_aircraft("e1"))
"""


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


def identify(minute: Array, minutes: int, folder: Path, read_only: bool = False) -> str:
    """One line of figures. Each repeat follows a gap, so that its start is no sensor fault."""
    log = folder / f"{minutes}.csv"
    with log.open("w") as file:
        print(HEADER, file=file)
        for repeat in range(minutes):
            np.savetxt(file, minute + 61 * repeat * np.eye(minute.shape[1])[0], "%.7g", ",")
    command = ["-m", "l2f_ros", "identify", str(log), "--aircraft", "e1"]
    command = ["-c", READ, str(log)] if read_only else [*command, "--out", f"{folder}/{minutes}"]
    start = time.perf_counter()
    process = subprocess.Popen([sys.executable, *command], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    wall, cpu = time.perf_counter() - start, usage.ru_utime + usage.ru_stime
    if status:
        raise SystemExit("the log could not be read or identified")
    return (
        f"{minutes:3} min: {cpu:5.1f} s of CPU ({60 * minutes / cpu:.0f} times real time), "
        f"{wall:5.1f} s by the clock, {usage.ru_maxrss / 1024:.0f} MB"
    )


def main() -> None:
    """Print a line for each length."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("minutes", type=int, nargs="*", default=[15, 60])
    parser.add_argument("--read", action="store_true", help="only read the log")
    arguments, minute = parser.parse_args(), simulate()
    with tempfile.TemporaryDirectory() as folder:
        for minutes in arguments.minutes:
            print(identify(minute, minutes, Path(folder), arguments.read), flush=True)


if __name__ == "__main__":
    main()
