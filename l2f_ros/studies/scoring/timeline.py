"""A flight's signals on one time base, whatever was late, lost or repeated."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from l2f_ros.bags.record import FlightRecord
from l2f_ros.core.frames import body_to_ned
from l2f_ros.core.signals import FRAME_TIME, Array, Breach, Mode, Protection

Mask = NDArray[np.bool_]

MODE_NAMES: dict[int, str] = {
    Mode.SAFETY: "Observe",
    Mode.PASS_THROUGH: "Pass-through",
    Mode.AUTONOMOUS: "Control",
    Mode.EXCITE: "Excite",
}


class Timeline:
    """Every array has one row for each frame in which a state was published."""

    def __init__(self, record: FlightRecord) -> None:
        self.record = record
        self.frames = np.unique(record.column("state", "frame"))
        self.time: Array = self.frames * FRAME_TIME
        self.has_truth = record.column("truth", "frame").size > 0
        self.effectors = record.scenario.aircraft.effector_names

    def signal(self, topic: str, field: str, width: int = 0, *, hold: bool = False) -> Array:
        """A field in each frame: NaN where it was not published, or with `hold` its last value.

        `width` is the length of a field that is a vector.
        """
        frames, values = self.record.column(topic, "frame"), self.record.column(topic, field)
        result = np.full((len(self.frames), width) if width else len(self.frames), np.nan)
        if values.size:
            order = np.argsort(frames, kind="stable")
            place = np.searchsorted(frames[order], self.frames, side="right") - 1
            found = (place >= 0) & (hold or frames[order][place] == self.frames)
            result[found] = values[order[place[found]]]
        return result

    def motion(self, field: str) -> Array:
        """Position, velocity, attitude or rates: the truth if there is one, else as measured."""
        return self.signal("truth" if self.has_truth else "state", field, 3)

    @cached_property
    def mode(self) -> Array:
        """Who flew."""
        return np.nan_to_num(self.signal("actuators", "mode", hold=True), nan=Mode.SAFETY)

    @cached_property
    def autonomous(self) -> Mask:
        """The frames flown in Control."""
        return np.asarray(self.mode == Mode.AUTONOMOUS)

    @cached_property
    def in_upset(self) -> Mask:
        """The frames of a recovery from an upset, in which no command is being tracked."""
        named = np.zeros(len(self.frames), dtype=bool)
        for frame, reason in self.record.reasons:
            named[self.frames >= frame] = reason == Breach.UPSET
        return np.asarray(named & (self.signal("status", "protection") == Protection.RECOVERY))

    @cached_property
    def surfaces(self) -> Array:
        """The commanded deflections, shape (frames, effectors)."""
        return self.signal("actuators", "surfaces", len(self.effectors))

    @cached_property
    def altitude(self) -> Array:
        """Height above the origin."""
        return -self.motion("position")[:, 2]

    @cached_property
    def attitude(self) -> Array:
        """Roll and pitch of the IMU's axes, which are the ones that a command refers to."""
        attitude, tilt = self.motion("attitude")[:, :2], self.record.scenario.plant.sensors.imu_tilt
        if not (tilt and self.has_truth):
            return attitude
        (sin_roll, sin_pitch), (cos_roll, cos_pitch) = np.sin(attitude.T), np.cos(attitude.T)
        down = np.array([-sin_pitch, sin_roll * cos_pitch, cos_roll * cos_pitch])
        x, y, z = body_to_ned((tilt, tilt, 0.0)).T @ down
        return np.column_stack([np.arctan2(y, z), np.arctan2(-x, np.hypot(y, z))])

    @cached_property
    def errors(self) -> dict[str, Array]:
        """Response less command. Sideslip, airspeed and cross-track are always as measured."""
        command = self.signal("rate_command", "attitude_command", 3)
        attitude = self.attitude
        return {
            "roll": attitude[:, 0] - command[:, 0],
            "pitch": attitude[:, 1] - command[:, 1],
            "sideslip": self.signal("state", "beta") - command[:, 2],
            "altitude": self.altitude - self.signal("guidance", "altitude"),
            "airspeed": self.signal("state", "airspeed") - self.signal("guidance", "airspeed"),
            "cross_track": self.signal("guidance", "cross_track"),
        }

    def between(self, start: float, end: float) -> Mask:
        """The frames from `start` up to `end`, in seconds."""
        return (self.time >= start) & (self.time < end)

    def spans(self, mask: Mask) -> list[tuple[float, float]]:
        """The start and the end, in seconds, of each run of frames in `mask`."""
        edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
        return [
            (float(self.time[first]), float(self.time[after - 1]) + FRAME_TIME / 2)
            for first, after in zip(edges[::2], edges[1::2], strict=True)
        ]

    def switches(self, axis: int) -> tuple[Array, Array]:
        """The time and the dwell-time margin of each change of an axis's desired frequency."""
        time = self.record.column("rate_command", "frame") * FRAME_TIME
        if not time.size:
            return time, time
        frequency = self.record.column("rate_command", "frequencies")[:, axis]
        restarted = self.record.column("rate_command", "sequence") == 0
        changed = (np.diff(frequency, prepend=frequency[0]) != 0) & ~restarted
        return time[changed], self.record.column("rate_command", "switch_margins")[changed, axis]
