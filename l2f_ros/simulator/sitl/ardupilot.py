"""ArduPlane's JSON back end: it sends its pulses over UDP, and waits for a line of sensors."""

from __future__ import annotations

import math
import shlex
import socket
import struct
from collections.abc import Mapping
from pathlib import Path

from l2f_ros.core.errors import InputError
from l2f_ros.core.parameter_file import write_parameter_file
from l2f_ros.simulator.raw_sensors import RawSample
from l2f_ros.simulator.sitl.bridge import LOOPBACK, Bridge
from l2f_ros.simulator.sitl.plant import HOME, LaunchedPlant, Outputs, SitlEndedError
from l2f_ros.simulator.timing import STEP

_PULSES = struct.Struct("<HHI16H")  # magic, frame rate, frame count, and the first 16 outputs
_MAGIC = (18458, 29569)  # of 16 and of 32 outputs
_THROTTLE = 3
_SERVOS = [number for number in range(1, 17) if number != _THROTTLE]
_FUNCTIONS = {
    "aileron": 4,
    "elevator": 19,
    "rudder": 21,
    "left elevon": 77,
    "right elevon": 78,
    "left V-tail": 79,
    "right V-tail": 80,
    "fixed": 0,
}
_VECTOR = "[%.5f,%.5f,%.5f]"
_SENSORS = (
    f'"imu":{{"gyro":{_VECTOR},"accel_body":{_VECTOR}}},"position":{_VECTOR},'
    f'"attitude":{_VECTOR},"velocity":{_VECTOR},"airspeed":%.3f,"no_time_sync":1}}\n'
).encode()
_ROUND_UP = 1e-8  # s: ArduPlane cuts each step down to whole microseconds


class ArduPlaneBridge(Bridge):
    """ArduPlane makes its own GPS, barometer and compass from the position and the attitude."""

    name, usual_port, kind, file_name = "ArduPlane", 9002, socket.SOCK_DGRAM, "l2f.param"

    def __init__(self, plant: LaunchedPlant, port: int | None = None) -> None:
        if plant.scenario.plant.failures.gps_loss is not None:
            cause = "ArduPlane simulates its own GPS; turn that off with its SIM_GPS parameters"
            raise InputError(plant.scenario.name, "plant.failures.gps_loss", cause)
        super().__init__(plant, port)
        self._peer = LOOPBACK, 0
        self._count, self._rate, self._clock = -1, 0, 0.0

    def parameters(self) -> dict[str, float]:
        """With the names of ArduPlane 4.5 and later."""
        plant, speeds = self.plant, self.plant.scenario.aircraft.speeds
        values: dict[str, float] = {
            "SIM_RATE_HZ": round(1 / STEP),
            "AIRSPEED_MIN": round(speeds.min),
            "AIRSPEED_CRUISE": speeds.cruise,
            "AIRSPEED_MAX": round(speeds.max),
            "TRIM_THROTTLE": round(100 * plant.trim_throttle),
            "PTCH_TRIM_DEG": round(math.degrees(plant.trim_pitch), 1),
            "WP_LOITER_RAD": plant.loiter_radius,
            "SERVO4_FUNCTION": 0,
        }
        values |= {"ARSPD_USE": 1} if plant.scenario.plant.sensors.pitot else {"ARSPD_TYPE": 0}
        outputs = [(_FUNCTIONS[role], reverse) for role, reverse in plant.servos]
        for number, (function, reverse) in zip(
            [_THROTTLE, *_SERVOS], [(70, False), *outputs], strict=False
        ):
            fields = {"FUNCTION": function, "REVERSED": int(reverse), "MIN": 1000, "MAX": 2000}
            values |= {f"SERVO{number}_{field}": value for field, value in fields.items()}
        return values

    def write_parameters(self, path: Path, values: Mapping[str, float]) -> None:
        """A file for `--defaults`."""
        write_parameter_file(path, values, "mission_planner")

    def arguments(self, path: Path) -> list[str]:
        """Those of `arduplane`."""
        home = f"{HOME[0]:g},{HOME[1]:g},{self.plant.altitude:.0f},0"
        model = ["--model", "JSON", "--sim-port-out", str(self.port)]
        return [*model, "--home", home, "--wipe", "--defaults", str(path)]

    def advice(self, path: Path) -> str:
        """The command."""
        return shlex.join(["arduplane", *self.arguments(path)])

    def _accept(self) -> None:
        self._receive()
        self.endpoint.settimeout(self.patience)

    def _exchange(self, sample: RawSample) -> Outputs:
        """A SIM_RATE_HZ above the plant's rate gets each sample several times."""
        airspeed = max(sample.airspeed, 0.0) if math.isfinite(sample.airspeed) else 0.0
        motion = (*sample.position, *sample.truth.attitude, *sample.velocity, airspeed)
        sensors = _SENSORS % (*sample.gyro, *sample.accelerometer, *motion)
        repeats = max(round(self._rate * STEP), 1)
        for _ in range(repeats):
            self._clock += STEP / repeats + _ROUND_UP
            self.endpoint.sendto(b'\n{"timestamp":%.9f,%b' % (self._clock, sensors), self._peer)
            pulses = self._receive()
        # An output that is switched off has no pulse.
        servos = [(pulses[number - 1] or 1500) / 500 - 3 for number in _SERVOS]
        return Outputs(servos, pulses[_THROTTLE - 1] / 1000 - 1)

    def _receive(self) -> list[int]:
        """The next frame's pulses. ArduPlane repeats a frame whose answer is slow."""
        while True:
            packet, peer = self.endpoint.recvfrom(256)
            if len(packet) < _PULSES.size:
                continue
            magic, rate, count, *pulses = _PULSES.unpack_from(packet)
            if magic not in _MAGIC or count == self._count:
                continue
            if count < self._count:
                raise SitlEndedError("ArduPlane has restarted, or a second one uses this port")
            self._peer, self._rate, self._count = peer, rate, count
            return pulses
