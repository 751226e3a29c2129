"""Pilot and ground station for PX4."""

from __future__ import annotations

import os
import shutil
import subprocess
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from pyulog import ULog

from benchmarks.sitl.ground import STATION_PORT, NotFlownError
from benchmarks.sitl.station import CLIMB, Station
from l2f_ros.autopilots.mavlink.link import mavlink
from l2f_ros.core.frames import quaternion_to_attitude
from l2f_ros.core.signals import Array
from l2f_ros.simulator.sitl.px4 import AUTOSTART, Px4Bridge

STABILIZED, TAKEOFF, HOLD = (7, 0), (4, 2), (4, 3)
INSTANCE = 10 + os.getpid() % 200  # its lock and its shell's socket are files in /tmp
_BANK, _PITCH = 45, 30  # degrees at full stick, by default
_TRIES = 3
_LONGEST = 80.0  # s of autotune: 20 for each axis, and pauses
_AUX1 = 4  # of MANUAL_CONTROL's extensions
_TOPICS = (
    "vehicle_attitude",
    "vehicle_attitude_setpoint",
    "vehicle_angular_velocity",
    "vehicle_rates_setpoint",
    "vehicle_torque_setpoint",
)
_GAINS = [f"FW_{axis}R_{term}" for axis in "RPY" for term in ("P", "I", "FF")]
_GAINS += ["FW_R_TC", "FW_P_TC"]


def copy_start_up(program: Path, home: Path, airframe: Path) -> Path:
    """A copy of the build's start-up files, with our airframe and only one MAVLink port."""
    etc = Path(shutil.copytree(program.parents[1] / "etc", home / "start"))
    shutil.copy(airframe, etc / "init.d-posix/airframes")
    link = f"mavlink start -x -u 18570 -o {STATION_PORT} -r 400000 -m minimal\n"
    (etc / "init.d-posix/px4-rc.mavlink").write_text(link)
    return etc


def start_command(program: Path, etc: Path) -> tuple[list[str], dict[str, str]]:
    """The SITL's command and environment."""
    environment = {"PATH": os.environ["PATH"], "PX4_SYS_AUTOSTART": str(AUTOSTART)}
    return [str(program), "-d", "-i", str(INSTANCE), str(etc)], environment


def remove_lock() -> None:
    """A SITL that was killed leaves these files."""
    for name in ("px4_lock", "px4-sock"):
        Path(f"/tmp/{name}-{INSTANCE}").unlink(missing_ok=True)


class Px4Station(Station):
    """The sticks are a ground station's joystick."""

    log_name, tuned_name, settled = "flight.ulg", "tuned.params", 45.0
    input_parameters: ClassVar[dict[str, float]] = {
        "FW_AT_APPLY": 0,
        "FW_AT_AXES": 7,
        "SDLOG_PROFILE": 17,
    }

    system = INSTANCE + 1
    _switch = False

    def open_bridge(self) -> Px4Bridge:
        return Px4Bridge(self.plant, Px4Bridge.usual_port + INSTANCE)

    def setup(self) -> dict[str, float]:
        """It logs as a board does, and bears a joystick that is late on a busy computer."""
        has_rudder = self.plant.scenario.aircraft.mixer()[2].any()
        values = {"MIS_TAKEOFF_ALT": CLIMB, "COM_RC_LOSS_T": 30, "SDLOG_MODE": 0}
        return values | {"FW_AT_MAN_AUX": 1, "FW_AT_AXES": 7 if has_rudder else 3}

    def prepare(self, parameters: Path) -> tuple[list[str], dict[str, str]]:
        etc = copy_start_up(self.program, self.home, parameters)
        if "SDLOG_PROFILE" not in parameters.read_text():  # a short list is much faster
            (etc / "logging").mkdir(exist_ok=True)
            (etc / "logging/logger_topics.txt").write_text("".join(f"{t} 0\n" for t in _TOPICS))
        return start_command(self.program, etc)

    def end(self, process: subprocess.Popen[bytes]) -> None:
        super().end(process)
        remove_lock()

    def send_sticks(self) -> None:
        roll, pitch, throttle = self.sticks
        shares = -pitch / _PITCH, roll / _BANK, throttle, 0
        switch = {"enabled_extensions": _AUX1, "aux1": 1000 if self._switch else -1000}
        sticks = (round(1000 * share) for share in shares)
        self.link.mav.manual_control_send(self.system, *sticks, 0, **switch)

    def take_off(self) -> None:
        self.until(lambda: False, 10)
        self._enter(TAKEOFF)
        self.arm()
        if not self.until(lambda: self.plant.flown, 20):
            raise NotFlownError("it did not open the throttle")
        if not self.until(lambda: self._is_in(HOLD), 40):
            self._enter(HOLD)

    def take_sticks(self) -> None:
        self._enter(STABILIZED)

    def play_inputs(self) -> dict[str, Any]:
        self.texts.clear()
        self._switch, start = True, self.plant.time
        if not self.until(lambda: self.said("Autotune started"), 10):
            raise NotFlownError("its autotune did not start")
        # Its texts do not tell of every failure, so ask for its progress as QGroundControl does.
        verdicts: list[int] = []
        while not verdicts and self.plant.time < start + _LONGEST:
            self.link.command(mavlink.MAV_CMD_DO_AUTOTUNE_ENABLE, 1)
            for _ in range(10):
                self.tick()
                verdicts += [m.result for m in self.messages if _is_verdict(m)]
        seconds, self._switch = self.plant.time - start, False
        self.until(lambda: self.said("returned to idle"), 10)
        is_good = mavlink.MAV_RESULT_ACCEPTED in verdicts
        return {"seconds": seconds, "ended": "finished" if is_good else "failed"}

    def autotune(self) -> dict[str, Any]:
        """It applies its gains in the air, and may take them back. It is then tried again."""
        tries = [self.play_inputs()]
        while tries[-1]["ended"] != "finished" and len(tries) < _TRIES:
            self.fly_to(self.plant.flown + 10)
            tries.append(self.play_inputs())
        seconds = sum(each["seconds"] for each in tries)
        return {"seconds": seconds, "ended": tries[-1]["ended"], "gains": self.read(_GAINS)}

    def attitude_errors(self, log: Path) -> Array:
        topics = {"vehicle_attitude": "q", "vehicle_attitude_setpoint": "q_d"}
        ulog, series = ULog(str(log), list(topics)), []
        for topic, field in topics.items():
            data = ulog.get_dataset(topic).data
            quaternions = np.column_stack([data[f"{field}[{i}]"] for i in range(4)]).tolist()
            angles = np.degrees([quaternion_to_attitude(each)[:2] for each in quaternions])
            series.append((data["timestamp"] / 1e6, angles))
        (time, attitude), (asked_at, asked) = series
        latest = np.maximum(np.searchsorted(asked_at, time, "right") - 1, 0)
        return np.column_stack([time, attitude - asked[latest]])

    def _is_in(self, mode: tuple[int, int]) -> bool:
        beat = self.link.heartbeat
        return bool(beat) and beat.custom_mode >> 16 == mode[0] | mode[1] << 8

    def _enter(self, mode: tuple[int, int]) -> None:
        self.insist(
            lambda: self.link.command(mavlink.MAV_CMD_DO_SET_MODE, 1, *mode),
            lambda: self._is_in(mode),
            f"enter mode {mode}",
        )


def _is_verdict(message: Any) -> bool:
    return (
        message.get_type() == "COMMAND_ACK"
        and message.command == mavlink.MAV_CMD_DO_AUTOTUNE_ENABLE
        and message.result != mavlink.MAV_RESULT_IN_PROGRESS
    )
