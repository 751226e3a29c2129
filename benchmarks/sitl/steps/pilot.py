"""The pilot of an ArduPlane that runs by itself: a take-off, a circle, and then the switch."""

from __future__ import annotations

import time
from pathlib import Path

from benchmarks.sitl.ardupilot import LOITER, TAKEOFF, WARM_UP, enter, send_radio
from benchmarks.sitl.ground import GroundStation, NotFlownError
from benchmarks.sitl.station import CLIMB
from l2f_ros.autopilots.mavlink.link import mavlink

_RATE = 10  # Hz, of the message that tells the time
_PATIENCE = 60.0  # s of the wall's clock


class Pilot(GroundStation):
    """Takes the time and the height from ArduPlane."""

    def __init__(self, folder: Path) -> None:
        super().__init__(folder)
        self.switch = False
        self.height = self._time = 0.0
        self._heard = time.monotonic()

    @property
    def time(self) -> float:
        return self._time

    def tick(self) -> None:
        send_radio(0, 0, 0, self.switch)
        self.listen(1 / _RATE)
        for message in self.messages:
            if message.get_type() == "GLOBAL_POSITION_INT":
                self._time, self.height = message.time_boot_ms / 1e3, message.relative_alt / 1e3
                self._heard = time.monotonic()
            elif message.get_type() == "HEARTBEAT" and not self._time:
                self.link.request_stream(mavlink.MAVLINK_MSG_ID_GLOBAL_POSITION_INT, _RATE)
        if time.monotonic() - self._heard > _PATIENCE:
            raise NotFlownError(f"ArduPlane is silent; see {self.folder}")

    def wait(self, seconds: float) -> None:
        """Leave everything as it is."""
        self.until(lambda: False, seconds)

    def take_off(self, height: float = CLIMB) -> None:
        """Climb to near `TKOFF_ALT`, and begin to circle."""
        self.wait(WARM_UP)
        enter(self, TAKEOFF)
        self.arm()
        if not self.until(lambda: self.height > 0.9 * height, 120):
            raise NotFlownError(f"it climbed only {self.height:.0f} m; see {self.folder}")
        enter(self, LOITER)
