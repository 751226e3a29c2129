"""PX4's `simulator_mavlink`: it connects over TCP, and answers each HIL_SENSOR with its outputs."""

from __future__ import annotations

import math
import os
import shlex
import socket
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from l2f_ros.core.frames import body_to_ned
from l2f_ros.core.output import write_text
from l2f_ros.simulator.raw_sensors import RawSample
from l2f_ros.simulator.sitl.bridge import Bridge
from l2f_ros.simulator.sitl.plant import HOME, LaunchedPlant, Outputs
from l2f_ros.simulator.sitl.px4_airframe import (
    AUTOSTART,
    airframe_file,
    airframe_parameters,
    require_few_surfaces,
)
from l2f_ros.simulator.timing import STEP, STEPS_PER_FRAME

_OVERRIDES = {"IMU_INTEG_RATE": round(1 / STEP), "EKF2_MULTI_IMU": 0, "SENS_IMU_MODE": 1}
"""One IMU at the plant's rate. SITL's start-up would replace these if they were defaults."""

_FIELD = 0.2006, 0.0137, 0.4485  # gauss, north, east and down: the World Magnetic Model at HOME
_METRES_PER_DEGREE = 111_195.0  # on PX4's sphere
_IMU, _COMPASS, _BAROMETER, _PITOT = 0x3F, 0x1C0, 0x1A00, 0x400  # of HIL_SENSOR's fields_updated
_SLOW_STEPS, _GPS_STEPS = 4, 20  # 50 Hz and 10 Hz
_BOOT_WAIT = 0.02  # s
_LOCKSTEP_WAIT = 0.25  # s: well within the pause that `px4.sortie_pause` can allow


class Px4Bridge(Bridge):
    """The motor is on output 1, and the servos follow it."""

    name, usual_port, kind, file_name = "PX4", 4560, socket.SOCK_STREAM, f"{AUTOSTART}_l2f"

    def __init__(self, plant: LaunchedPlant, port: int | None = None) -> None:
        require_few_surfaces(plant.scenario.aircraft, plant.scenario.name)
        super().__init__(plant, port)
        self._mav: Any = mavlink.MAVLink(None, 1, mavlink.MAV_COMP_ID_PERIPHERAL)
        self._mav.robust_parsing = True
        self._steps, self._heard = 0, 0.0
        self._in_step = 0  # samples in a row that were answered
        self._answers = self._armed = False
        self._slow: tuple[float, ...] = ()

    def parameters(self) -> dict[str, float]:
        """Those of the airframe, and its outputs."""
        plant, scenario = self.plant, self.plant.scenario
        values = airframe_parameters(
            scenario.aircraft,
            plant.trim_throttle,
            plant.trim_pitch,
            pitot=scenario.plant.sensors.pitot,
        )
        return values | {
            "PWM_MAIN_FUNC1": 101,
            "PWM_MAIN_REV": sum(servo.reverse << bit for bit, servo in enumerate(plant.servos, 1)),
            **{f"PWM_MAIN_FUNC{index + 2}": 201 + index for index in range(len(plant.servos))},
        }

    def write_parameters(self, path: Path, values: Mapping[str, float]) -> None:
        """An airframe file."""
        overrides = [f"param set {name} {value}" for name, value in _OVERRIDES.items()]
        write_text(path, airframe_file(values, overrides))

    def advice(self, path: Path) -> str:
        """The commands, for PX4's build folder. Its instance sets its port."""
        instance = f" -i {self.port - self.usual_port}" if self.port > self.usual_port else ""
        return (
            f"cd build/px4_sitl_default\ncp {shlex.quote(str(path))} etc/init.d-posix/airframes/\n"
            f"PX4_SYS_AUTOSTART={AUTOSTART} bin/px4{instance}"
        )

    def _bind(self, port: int) -> None:
        if os.name == "posix":  # elsewhere, this would take a port that is in use
            self.endpoint.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        super()._bind(port)
        self.endpoint.listen(1)

    def _accept(self) -> None:
        with self.endpoint as listener:
            self.endpoint = listener.accept()[0]
        self.endpoint.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._heard = time.monotonic()

    def _exchange(self, sample: RawSample) -> Outputs:
        """PX4 does not answer every sample, and needs time to pass, while it starts and while a
        companion computer drives its outputs. It is waited for only while it keeps in step."""
        now = round(sample.time * 1e6)
        messages = [self._gps(sample, now)] if self._steps % _GPS_STEPS == 0 else []
        messages.append(self._sensors(sample, now))
        self._steps += 1
        if self._armed:
            self.endpoint.settimeout(_LOCKSTEP_WAIT if self._in_step >= STEPS_PER_FRAME else STEP)
        else:
            self.endpoint.settimeout(_BOOT_WAIT if self._answers else STEP)
        self.endpoint.sendall(b"".join(message.pack(self._mav) for message in messages))
        try:
            self._receive(now)
            self._in_step += 1
        except TimeoutError:
            if time.monotonic() - self._heard > self.patience:
                raise
            self._in_step = 0
        return self.outputs

    def _receive(self, now: int) -> None:
        """Take each answer, until that to the sample of this time."""
        while data := self.endpoint.recv(4096):
            for message in self._mav.parse_buffer(data) or ():
                if message.get_type() != "HIL_ACTUATOR_CONTROLS":
                    continue
                self._answers, self._heard = True, time.monotonic()
                self._armed = bool(message.mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED)
                throttle, *servos = (c if math.isfinite(c) else 0.0 for c in message.controls)
                self.outputs = Outputs(servos, throttle)
                if message.time_usec >= now:
                    return
        raise ConnectionResetError

    def _sensors(self, sample: RawSample, now: int) -> Any:
        updated = _IMU
        if self._steps % _SLOW_STEPS == 0:
            has_pitot = math.isfinite(sample.airspeed)
            updated |= _COMPASS | _BAROMETER | _PITOT * has_pitot
            height = self.plant.altitude - sample.position[2]
            kelvin = 288.15 - 0.0065 * height
            impact = sample.density / 2 * sample.airspeed * abs(sample.airspeed) if has_pitot else 0
            # PX4 takes a compass that never changes for a stuck one.
            field = _FIELD @ body_to_ned(sample.truth.attitude) + 1e-4 * math.sin(self._steps)
            pressure = 1013.25 * (kelvin / 288.15) ** 5.25588
            self._slow = (*field.tolist(), pressure, impact / 100, height, kelvin - 273.15)
        imu = (*sample.accelerometer, *sample.gyro)
        return self._mav.hil_sensor_encode(now, *imu, *self._slow, updated)

    def _gps(self, sample: RawSample, now: int) -> Any:
        north, east, down = sample.position
        latitude = HOME[0] + north / _METRES_PER_DEGREE
        longitude = HOME[1] + east / (_METRES_PER_DEGREE * math.cos(math.radians(latitude)))
        place = round(latitude * 1e7), round(longitude * 1e7)
        height = round((self.plant.altitude - down) * 1e3)
        velocity = [round(min(max(100 * part, -32767), 32767)) for part in sample.velocity]
        course = round(100 * math.degrees(math.atan2(velocity[1], velocity[0]))) % 36000
        motion = round(math.hypot(*velocity[:2])), *velocity, course
        fix, error, satellites = (3, 80, 14) if sample.has_gps else (0, 10_000, 0)
        return self._mav.hil_gps_encode(now, fix, *place, height, error, error, *motion, satellites)
