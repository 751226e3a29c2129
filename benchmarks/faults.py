"""Each fault on each small airframe with `hobby`, and flights with none.

    python benchmarks/faults.py [FAULT ...] [--seeds N] [--first N] [--set key=value ...]

The fault `none` flies the hobby campaign's flights, and counts the pitot's false alarms.
"""

import argparse

import numpy as np

from l2f_ros.core.signals import FRAME_TIME
from l2f_ros.scenario import load_scenario, parse_assignments
from l2f_ros.simulator.runner import InProcessFlight
from l2f_ros.studies.campaign.plan import load_plan

AIRFRAMES = ("x8", "aerosonde", "ultrastick", "park-flyer")
SIGNS = ("Pitot failed", "Handed back", "Warning")


def failures(fault, onset, effectors):
    return {
        "stuck": {"pitot_stuck": onset},
        "blocked": {"pitot_blocked": onset},
        "leaking": {"pitot_blocked": onset, "pitot_leak": 3},
        "drift-up": {"pitot_drift": onset, "pitot_drift_rate": 0.01},
        "drift-down": {"pitot_drift": onset, "pitot_drift_rate": -0.01},
        "motor": {"motor_stop": onset},
        "jam-first": {"jam": onset, "jam_effector": effectors[0]},
        "jam-second": {"jam": onset, "jam_effector": effectors[1]},
        "gps": {"gps_loss": onset},
    }[fault]


def fly(scenario, onset):
    """A line with the outcome, the height lost after `onset` and the first notices; how often
    the pitot was rejected; and the seconds flown."""
    newest, heights, notices = {}, [], []
    flight = InProcessFlight(scenario, newest.__setitem__)
    while (outcome := flight.step()) is None:
        time, notice = flight.frame * FRAME_TIME - onset, newest["status"].notice
        if notice.startswith(SIGNS):
            notices.append(f"{time:.1f} s {notice}")
        if time >= 0:
            heights.append(-newest["truth"].position[2])
    flight.bridge.vehicle.close()
    loss = heights[0] - min(heights) if heights else np.nan
    line = f"{outcome.result:12} lost {loss:5.1f} m  {'; '.join(notices[:3])}"
    return line, sum(SIGNS[0] in notice for notice in notices), flight.frame * FRAME_TIME


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    every = "stuck blocked leaking drift-up drift-down motor jam-first jam-second gps none"
    parser.add_argument("faults", nargs="*", default=every.split())
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--set", action="append", default=[])
    args = parser.parse_args()
    values = parse_assignments(args.set)
    for fault in args.faults:
        alarms = flown = 0
        for seed in range(args.first, args.first + args.seeds):
            for index, name in enumerate(AIRFRAMES):
                run, onset = seed * len(AIRFRAMES) + index, 0.0
                if fault == "none":
                    scenario = load_plan("hobby").flight_scenario(run).with_values(values)
                else:
                    onset = 15.0 + 7 * (run % 5)
                    scenario = load_scenario(name, {"seed": run, "duration": onset + 45, "laps": 0})
                    failure = failures(fault, onset, scenario.aircraft.effector_names)
                    scenario = scenario.with_values({"plant.failures": failure} | values)
                line, rejected, seconds = fly(scenario, onset)
                alarms, flown = alarms + rejected, flown + seconds
                print(f"{fault:10} {scenario.plant.model:10} {run:3} {line}", flush=True)
        if fault == "none":
            print(f"{alarms} false alarms of the pitot in {flown / 3600:.2f} hours")


if __name__ == "__main__":
    main()
