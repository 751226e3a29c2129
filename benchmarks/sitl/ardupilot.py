"""Pilot and ground station for ArduPlane."""

from __future__ import annotations

import shutil
import socket
import struct
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from pymavlink.DFReader import DFReader_binary

from benchmarks.sitl.ground import STATION_PORT, GroundStation, NotFlownError
from benchmarks.sitl.station import CLIMB, Station, Sticks
from l2f_ros.autopilots.mavlink.link import mavlink
from l2f_ros.core.resources import share_directory
from l2f_ros.core.signals import Array
from l2f_ros.simulator.sitl.ardupilot import ArduPlaneBridge
from l2f_ros.simulator.sitl.bridge import LOOPBACK

FBWA, AUTOTUNE, LOITER, TAKEOFF = 5, 8, 12, 13
TO_STATION = ("--serial0", f"udpclient:{LOOPBACK}:{STATION_PORT}")
WARM_UP = 35  # s: it measures the IMU's rate for its first 30
_RADIO_PORT = 5501
_BANK, _UP, _DOWN = 45, 20, 25  # degrees at full stick, by default
_SCRIPT_SPEED = 2.0  # its scripts run by the wall's clock, and must keep up
_LONGEST_AXIS = 240.0  # s of autotune
_GAINS = [
    *(
        f"{axis}_RATE_{term}"
        for axis in ("RLL", "PTCH")
        for term in ("P", "I", "D", "FF", "IMAX", "FLTT", "FLTE", "FLTD", "SMAX")
    ),
    *("RLL2SRV_TCONST", "RLL2SRV_RMAX", "PTCH2SRV_TCONST", "PTCH2SRV_RMAX_UP", "PTCH2SRV_RMAX_DN"),
]


def send_radio(roll: float, pitch: float, throttle: float, switch: bool) -> None:
    """The sticks as shares of their throw, and channel 7 low or high."""
    shares = roll, pitch, 2 * throttle - 1, 0, 0, 0, 1 if switch else -1, 0
    pulses = [round(1500 + 400 * share) for share in shares]
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as radio:
        radio.sendto(struct.pack("<8H", *pulses), (LOOPBACK, _RADIO_PORT))


def enter(station: GroundStation, mode: int) -> None:
    """Change the flight mode."""
    station.insist(
        lambda: station.link.command(mavlink.MAV_CMD_DO_SET_MODE, 1, mode),
        lambda: station.link.heartbeat and station.link.heartbeat.custom_mode == mode,
        f"enter mode {mode}",
    )


def rudder_mix(model: str) -> dict[str, float]:
    """With the default rudder mix, the default gains lose the Ultra Stick in its take-off."""
    return {"KFF_RDDRMIX": 0} if model == "ultrastick" else {}


class ArduPlaneStation(Station):
    """The sticks and the switch arrive on SITL's radio port."""

    log_name, tuned_name, settled = "flight.BIN", "tuned.param", 60.0
    input_parameters: ClassVar[dict[str, float]] = {"SCR_ENABLE": 1, "RC7_OPTION": 300}

    bridge: ArduPlaneBridge
    _switch = False

    def open_bridge(self) -> ArduPlaneBridge:
        return ArduPlaneBridge(self.plant)

    def setup(self) -> dict[str, float]:
        mix = rudder_mix(self.plant.scenario.plant.model)
        return {"TKOFF_ALT": CLIMB, "FLTMODE_CH": 0, "SCR_ENABLE": 0} | mix

    def prepare(self, parameters: Path) -> tuple[list[str], None]:
        (self.home / "scripts").mkdir()
        shutil.copy(share_directory() / "config/ardupilot/l2f_excite.lua", self.home / "scripts")
        return [str(self.program), *self.bridge.arguments(parameters), *TO_STATION], None

    def send_sticks(self) -> None:
        roll, pitch, throttle = self.sticks
        send_radio(roll / _BANK, pitch / (_UP if pitch > 0 else _DOWN), throttle, self._switch)

    def take_off(self) -> None:
        self.until(lambda: False, WARM_UP)
        enter(self, TAKEOFF)
        self.arm()
        if not self.until(lambda: self.plant.flown, 20):
            raise NotFlownError("it did not open the throttle")
        self.fly_to(15)
        enter(self, LOITER)

    def take_sticks(self) -> None:
        enter(self, FBWA)

    def play_inputs(self) -> dict[str, Any]:
        self.bridge.speed = _SCRIPT_SPEED
        self.texts.clear()
        self._switch, start = True, self.plant.time
        self.until(lambda: self._script_texts()[1:] or self.said("refused"), 60)
        seconds, self._switch, self.bridge.speed = self.plant.time - start, False, 0
        if not self.said("L2FX started"):
            raise NotFlownError(f"the script did not start: {self._script_texts()}")
        return {"seconds": seconds, "ended": self._script_texts()[-1]}

    def autotune(self) -> dict[str, Any]:
        """Full stick from side to side until roll is finished, and then the same in pitch."""
        self.sticks = Sticks(throttle=self.plant.trim_throttle)
        enter(self, AUTOTUNE)
        start, height, unfinished = self.plant.time, self.motion[-1][-1], []
        for axis in ("Roll", "Pitch"):
            end, side = self.plant.time + _LONGEST_AXIS, 1
            while not self.said(f"{axis}: Finished") and self.plant.time < end:
                climb = float(np.clip(0.3 * (height - self.motion[-1][-1]), -5, 5))
                slow = self.plant.scenario.aircraft.speeds.cruise - self.sample.true_airspeed
                throttle = float(np.clip(self.plant.trim_throttle + 0.05 * slow, 0, 1))
                if axis == "Roll":
                    self.sticks, hold = Sticks(side * _BANK, climb, throttle), 1.5
                else:
                    self.sticks, hold = Sticks(0, side * _UP, throttle), 1.2 + 0.05 * side * climb
                self.fly_to(self.plant.flown + hold)
                side = -side
            unfinished += [] if self.said(f"{axis}: Finished") else [axis.lower()]
        seconds, self.sticks = self.plant.time - start, Sticks(throttle=self.plant.trim_throttle)
        enter(self, LOITER)
        ended = f"{' and '.join(unfinished)} unfinished" if unfinished else "finished"
        return {"seconds": seconds, "ended": ended, "gains": self.read(_GAINS)}

    def attitude_errors(self, log: Path) -> Array:
        """Its logged setpoint of pitch counts from PTCH_TRIM_DEG, and its logged pitch does not."""
        reader, rows, trim = DFReader_binary(str(log)), [], 0.0
        while (row := reader.recv_match(type=["ATT", "PARM"], strict=True)) is not None:
            if row.get_type() == "ATT":
                errors = row.Roll - row.DesRoll, row.Pitch - row.DesPitch - trim
                rows.append((row.TimeUS / 1e6, *errors))
            elif row.Name == "PTCH_TRIM_DEG":
                trim = row.Value
        reader.close()
        return np.array(rows)

    def _script_texts(self) -> list[str]:
        return [text for text in self.texts if text.startswith("L2FX")]
