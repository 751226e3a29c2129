"""Tracking of PX4's own fixed-wing controller on a scenario's course, in SITL.

Run it after a sortie with px4.sortie_lands=false, while PX4 circles. It feeds PX4 the course as
Offboard path setpoints over SITL's MAVLink port, and sets FW_AIRSPD_TRIM to the course's speed.

    python benchmarks/px4_own_controller.py px4-sih
"""

import argparse
import math

import numpy as np
from pymavlink import mavutil

from l2f_ros.core.frames import quaternion_to_attitude
from l2f_ros.guidance.course import Course, Progress
from l2f_ros.scenario import load_scenario

IGNORE_YAW = 0b110000000000
SET_MODE, SET_INTERVAL, ATTITUDE_TARGET = 176, 511, 83
OFFBOARD, HOLD = (1, 6, 0), (1, 4, 3)


def command(link, number, *parameters):
    link.mav.command_long_send(1, 1, number, 0, *parameters, *[0] * (7 - len(parameters)))


def send_path(link, progress, speed, down):
    """The nearest point of the course, with its direction and curvature."""
    segment = progress.segment
    heading = progress.heading()
    north, east = segment.point(min(max(progress.along, 0), segment.length))
    # PX4 v1.16 takes an acceleration to the left as a turn to the right.
    cos, sin, pull = math.cos(heading), math.sin(heading), -(speed**2) * segment.curvature
    motion = (north, east, down, speed * cos, speed * sin, 0, -pull * sin, pull * cos, 0)
    link.mav.set_position_target_local_ned_send(0, 1, 1, 1, IGNORE_YAW, *motion, 0, 0)


def fly(link, course, laps):
    """Errors of roll, pitch, cross-track and altitude, from the moment of entering Offboard."""
    errors, progress, sent = [], None, 0
    while progress is None or progress.laps < laps:
        here = link.recv_match(type="LOCAL_POSITION_NED", blocking=True, timeout=5)
        if here is None:
            raise SystemExit("PX4 SITL is silent")
        if progress is None:
            progress, down = Progress(course, here.x, here.y, math.atan2(here.vy, here.vx)), here.z
        progress.update(here.x, here.y)
        send_path(link, progress, course.airspeed, down)
        sent += 1
        if sent == 20:
            command(link, SET_MODE, *OFFBOARD)
        elif sent > 25:
            attitude = link.messages["ATTITUDE"]
            roll, pitch, _ = quaternion_to_attitude(link.messages["ATTITUDE_TARGET"].q)
            angles = np.degrees([attitude.roll - roll, attitude.pitch - pitch])
            errors.append((*angles, progress.cross_track, here.z - down))
    command(link, SET_MODE, *HOLD)
    return np.array(errors)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("scenario")
    scenario = load_scenario(parser.parse_args().scenario)
    course = Course(scenario.aircraft, scenario.guidance)
    link = mavutil.mavlink_connection("udpin:127.0.0.1:14540")
    if link.wait_heartbeat(timeout=10) is None:
        raise SystemExit("no PX4 SITL on port 14540")
    link.param_set_send("FW_AIRSPD_TRIM", course.airspeed)
    command(link, SET_INTERVAL, ATTITUDE_TARGET, 10_000)
    errors = fly(link, course, scenario.laps)
    names = ("roll, deg", "pitch, deg", "cross-track, m", "altitude, m")
    for name, error in zip(names, errors.T, strict=True):
        whole, late = (math.sqrt(np.mean(part**2)) for part in (error, error[len(error) // 2 :]))
        print(f"{name}: rms {whole:.2f}, peak {abs(error).max():.2f}; second half rms {late:.2f}")


if __name__ == "__main__":
    main()
