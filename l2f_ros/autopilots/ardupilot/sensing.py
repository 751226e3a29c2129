"""Building a State from ArduPlane's MAVLink streams."""

from __future__ import annotations

import math
from typing import Any

from l2f_ros.autopilots.mavlink.link import mavlink
from l2f_ros.core.frames import quaternion_to_attitude
from l2f_ros.core.signals import FRAME_TIME, GRAVITY, SEA_LEVEL_DENSITY, State
from l2f_ros.guidance.settings import project

FRAME_RATE = 1 / FRAME_TIME
# ATTITUDE will not do: ArduPlane takes PTCH_TRIM_DEG off its pitch.
FRAME_STREAMS = ("ATTITUDE_QUATERNION", "GLOBAL_POSITION_INT", "SERVO_OUTPUT_RAW", "RAW_IMU")
STREAM_RATES = {
    **dict.fromkeys((*FRAME_STREAMS, "VFR_HUD"), FRAME_RATE),
    "SYS_STATUS": 5.0,
    "SCALED_PRESSURE": 1.0,
    "HOME_POSITION": 1.0,
    "WIND": 1.0,
}
GPS = mavlink.MAV_SYS_STATUS_SENSOR_GPS
PITOT = mavlink.MAV_SYS_STATUS_SENSOR_DIFFERENTIAL_PRESSURE
RADIO = mavlink.MAV_SYS_STATUS_SENSOR_RC_RECEIVER

_FRAME_US = round(1e6 * FRAME_TIME)
_PITOT_FRAMES = 6  # ArduPlane reads the pitot at 10 Hz, and repeats the value in between
_STATUS_FRAMES = 75  # for which a SYS_STATUS is believed
_SEA_LEVEL = (1013.25, SEA_LEVEL_DENSITY)  # hPa and kg/m^3
_DENSITY_EXPONENT = 0.8097  # of the pressure ratio, in the standard troposphere


def _since(later: int, earlier: int) -> int:
    """The difference of two times in us, of which the messages keep as few as 32 bits."""
    return (later - earlier + 2**31) % 2**32 - 2**31


class StateBuilder:
    """Collects messages until FRAME_STREAMS have all come for one instant."""

    def __init__(self, origin: tuple[float, float] | None) -> None:
        """`origin` is the latitude and longitude to report position from; None for home."""
        self.latest: dict[str, Any] = {}
        self.stamp = 0
        """The autopilot's time of the last whole frame, ms."""
        self.sample: tuple[Any, ...] = ()
        """Its messages, in the order of FRAME_STREAMS."""
        self._origin = origin
        self._frames = 0
        self._status_age = self._pitot_age = _STATUS_FRAMES
        self._pitot = math.nan

    @property
    def origin(self) -> tuple[float, float, float] | None:
        """Latitude and longitude of position's zero. Heights are from home, as in a mission."""
        if (home := self.latest.get("HOME_POSITION")) is None:
            return None
        latitude, longitude = self._origin or (home.latitude * 1e-7, home.longitude * 1e-7)
        return latitude, longitude, math.nan

    def is_healthy(self, sensor: int) -> bool:
        """Whether ArduPlane has this sensor, and has lately called it sound."""
        if self._status_age >= _STATUS_FRAMES:
            return False
        status = self.latest["SYS_STATUS"]
        sound = status.onboard_control_sensors_present & status.onboard_control_sensors_health
        return bool(sound & sensor)

    def add(self, message: Any) -> None:
        """Take one of STREAM_RATES."""
        kind, latest = message.get_type(), self.latest
        if kind == "SERVO_OUTPUT_RAW" and message.port:
            return
        latest[kind] = message
        if kind == "SYS_STATUS":
            self._status_age = 0
        if kind not in FRAME_STREAMS or not all(name in latest for name in FRAME_STREAMS):
            return
        sample = attitude, position, servos, imu = tuple(latest[name] for name in FRAME_STREAMS)
        time = 1000 * attitude.time_boot_ms
        others = (1000 * position.time_boot_ms, servos.time_usec, imu.time_usec)
        if any(abs(_since(other, time)) >= _FRAME_US // 2 for other in others):
            return
        step = round((attitude.time_boot_ms - self.stamp) * 1000 / _FRAME_US)
        if not self.sample or step < -FRAME_RATE:  # the first frame, or the first since a reboot
            step = 1
        if step > 0:
            self.stamp, self.sample = attitude.time_boot_ms, sample
            self._frames += step
            self._status_age += step
            self._pitot_age += step

    def take_frames(self) -> int:
        """How many frames the newest whole one lies after the one at the last call."""
        frames, self._frames = self._frames, 0
        return frames

    def build(self, effectors: int) -> State:
        """The state of the newest whole frame. What ArduPlane has not measured is NaN."""
        attitude, position, _, imu = self.sample
        state = State(
            rates=(attitude.rollspeed, attitude.pitchspeed, attitude.yawspeed),
            surfaces=(math.nan,) * effectors,
        )
        scale = GRAVITY / 1000
        state.acceleration = (scale * imu.xacc, scale * imu.yacc, scale * imu.zacc)
        quaternion = (attitude.q1, attitude.q2, attitude.q3, attitude.q4)
        if 0.9 < math.hypot(*quaternion) < 1.1:
            state.attitude = quaternion_to_attitude(quaternion)
        state.position = (math.nan, math.nan, -position.relative_alt / 1000)
        # With no GPS, ArduPlane goes on sending a position that is reckoned or stale.
        if (origin := self.origin) and self.is_healthy(GPS):
            north, east = project(position.lat * 1e-7, position.lon * 1e-7, origin[:2])
            state.position = (north, east, state.position[2])
            state.velocity = (position.vx / 100, position.vy / 100, position.vz / 100)
        self._add_air_data(state)
        return state

    def _add_air_data(self, state: State) -> None:
        """The barometer's own temperature is the board's, so the air's is the standard one."""
        display, barometer = self.latest.get("VFR_HUD"), self.latest.get("SCALED_PRESSURE")
        # It is exactly zero until ArduPlane begins to estimate it, and named by where it is from.
        if (wind := self.latest.get("WIND")) is not None and 0 < wind.speed < math.inf:
            source = math.radians(wind.direction % 360)
            state.wind = (-wind.speed * math.cos(source), -wind.speed * math.sin(source), 0.0)
        if display is not None:
            state.throttle = display.throttle / 100
        if display is None or barometer is None or not barometer.press_abs > 0:
            return
        ratio = (barometer.press_abs / _SEA_LEVEL[0]) ** _DENSITY_EXPONENT
        state.density = _SEA_LEVEL[1] * ratio
        fresh = display.airspeed != self._pitot or self._pitot_age >= _PITOT_FRAMES
        if fresh and self.is_healthy(PITOT):  # otherwise it is ArduPlane's own estimate
            self._pitot, self._pitot_age = display.airspeed, 0
            state.airspeed = display.airspeed / math.sqrt(ratio)
