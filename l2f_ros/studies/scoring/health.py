"""What went wrong in a flight, whether or not that ended it: `health` in summary.json."""

from __future__ import annotations

from typing import Any

import numpy as np

from l2f_ros.core.signals import FRAME_TIME, Channel, Protection
from l2f_ros.studies.scoring.convergence import damage_time
from l2f_ros.studies.scoring.timeline import Timeline
from l2f_ros.wiring.stages import STAGES

SHORTEST_FAILURE = 0.5  # s: a sensor that is rejected for less has had a glitch
SENSORS = {
    Channel.AIRSPEED: "pitot",
    Channel.POSITION: "position fix",
    Channel.VELOCITY: "velocity fix",
    Channel.ATTITUDE: "attitude reference",
    Channel.RATES: "gyro",
    Channel.ACCELERATION: "accelerometer",
    Channel.ALPHA: "angle-of-attack vane",
    Channel.BETA: "sideslip vane",
    Channel.SURFACES: "surface position sensor",
}

_VANES = int(Channel.ALPHA | Channel.BETA)
_SIMULATED = {
    "motor_stop": "motor failure",
    "jam": "jam",
    "pitot_stuck": "stuck pitot",
    "pitot_blocked": "blocked pitot",
    "pitot_drift": "drift of the pitot",
    "gps_loss": "loss of GPS",
}


def failed_sensors(faulty: Any, estimated: Any, airborne: Any) -> Any:
    """The Channel mask of sensors that the aircraft has and does not believe, for one state or
    for arrays of them. Both vanes at once are only being ignored, as they are in a take-off."""
    failed = faulty & ~estimated
    return (failed & ~(_VANES * (faulty & _VANES == _VANES))) * airborne


def health(line: Timeline) -> dict[str, Any]:
    """Times are in seconds of the flight."""
    step = line.signal("status", "protection", hold=True)
    return {
        "sensor_failures": _sensor_failures(line),
        "hand_backs": _reasoned(line, step == Protection.HANDED_BACK),
        "recoveries": _reasoned(line, step == Protection.RECOVERY),
        "restarts": _restarts(line),
        "simulated_failures": _simulated_failures(line),
    }


def _restarts(line: Timeline) -> list[dict[str, Any]]:
    """Each time that a node began again."""
    found = []
    for stage in STAGES:
        frames, sequence = (line.record.column(stage.outputs[-1], f) for f in ("frame", "sequence"))
        for frame in frames[1:][np.diff(sequence) < 0]:
            found.append({"time": round(frame * FRAME_TIME, 6), "node": stage.name})
    return found


def _sensor_failures(line: Timeline) -> list[dict[str, Any]]:
    """For each sensor that failed: when it first did, for how long in all, and if to the end."""
    faulty, estimated = (line.signal("state", name).astype(int) for name in ("faulty", "estimated"))
    airborne = line.signal("state", "airspeed") > 0.5 * line.record.scenario.aircraft.speeds.min
    failed, found = failed_sensors(faulty, estimated, airborne), []
    for channel, name in SENSORS.items():
        spans = line.spans(failed & int(channel) != 0)
        if spans := [(start, end) for start, end in spans if end - start >= SHORTEST_FAILURE]:
            found.append(
                {
                    "sensor": name,
                    "time": round(spans[0][0], 6),
                    "duration": round(sum(end - start + FRAME_TIME / 2 for start, end in spans), 6),
                    "recovered": not faulty[-1] & channel,
                }
            )
    return found


def _reasoned(line: Timeline, frames: Any) -> list[dict[str, Any]]:
    """The start of each run of these frames, with the supervisor's reason at the time."""
    changes = [frame * FRAME_TIME for frame, _ in line.record.reasons]
    reasons = ["", *(reason for _, reason in line.record.reasons)]
    return [
        {"time": round(start, 6), "reason": reasons[np.searchsorted(changes, start, "right")]}
        for start, _ in line.spans(frames)
    ]


def _simulated_failures(line: Timeline) -> list[dict[str, Any]]:
    """What the scenario did to the simulated aircraft before the flight was over."""
    failures = line.record.scenario.plant.failures
    times = {name: getattr(failures, key) for key, name in _SIMULATED.items()}
    times["damage"] = damage_time(line.record)
    end = line.time.max(initial=0) if line.has_truth else 0
    return [{"time": t, "failure": name} for name, t in times.items() if t is not None and t < end]
