"""What PX4 says of itself: mode, arming, the pilot's sticks, and whether it is a simulator."""

from __future__ import annotations

import math
from collections import deque
from typing import Any

from l2f_ros.autopilots.px4.handover import FlightStatus
from l2f_ros.autopilots.px4.link import Px4Link
from l2f_ros.core.signals import Mode, Pilot, Switch
from l2f_ros.scenario.px4 import Px4Settings

NAV_HOLD = 4
NAV_OFFBOARD = 14
NAV_TAKE_OFF = 17
NAV_LAND = 18
STICK_TIME = 0.5  # s after which the last stick positions no longer count
_ARMED = 2
FIXED_WING = 2
_BUS_MASK = 0b111
_SIMULATED_BUS = 4
_IMU_SAMPLES = 100
_SWITCHED = 0.5  # nearer the middle an AUX selects nothing, since one that is not mapped reads 0

MONITORED = (
    "vehicle_status",
    "vehicle_control_mode",
    "vehicle_land_detected",
    "manual_control_setpoint",
    "vehicle_gps_position",
)


class Monitor:
    """The newest of PX4's slow topics."""

    def __init__(self, link: Px4Link) -> None:
        self.status: Any = None
        self.flight = FlightStatus()
        self.landed = True
        self.allocating: bool | None = None
        """In Offboard, whether PX4's own loops drive the outputs. None until it has said."""
        self._link = link
        self._gps_device: int | None = None
        self._imu_periods: deque[int] = deque(maxlen=_IMU_SAMPLES)
        self._sticks: Any = None
        self._stick_time = -math.inf
        for topic in MONITORED:
            link.listen(topic, 1)

    def poll_mode(self) -> FlightStatus | None:
        """PX4's mode, if there is news of it.

        Both topics are sent on a change, but v1.17 holds vehicle_status back for up to 200 ms,
        and either may be lost. Whichever was stamped later counts.
        """
        news = []
        selected = self.flight.offboard_selected
        for status in self._link.take("vehicle_status"):
            self.status = status
            self._link.system_id = status.system_id
            selected = status.nav_state_user_intention == NAV_OFFBOARD
            armed = status.arming_state == _ARMED
            news.append((status.timestamp, armed, status.nav_state == NAV_OFFBOARD))
        for mode in self._link.take("vehicle_control_mode"):
            news.append((mode.timestamp, mode.flag_armed, mode.flag_control_offboard_enabled))
            self.allocating = mode.flag_control_allocation_enabled if news[-1][2] else None
        if not news:
            return None
        _, armed, offboard = max(news)
        self.flight = FlightStatus(armed, offboard, selected)
        return self.flight

    def poll_slow(self) -> None:
        """Take the land detector and the GPS."""
        for message in self._link.take("vehicle_land_detected"):
            self.landed = message.landed
        for message in self._link.take("vehicle_gps_position"):
            self._gps_device = message.device_id

    def add_imu(self, message: Any) -> None:
        """Take a SensorCombined, for the regularity of its clock."""
        self._imu_periods.append(message.gyro_integral_dt)

    @property
    def simulated(self) -> bool | None:
        """True for SITL: a simulated GPS, and no hardware in the loop. None until known.

        Gazebo Classic's GPS names no device, and nor does PX4's fake one for the bench. Then the
        IMU must keep a lockstep simulator's time, in whole milliseconds with no jitter.
        """
        device, periods = self._gps_device, self._imu_periods
        if self.status is None or device is None or len(periods) < _IMU_SAMPLES:
            return None
        lockstep = all(period and period % 1000 == 0 for period in periods)
        simulated_gps = device & _BUS_MASK == _SIMULATED_BUS or (device == 0 and lockstep)
        return simulated_gps and not self.status.hil_state

    @property
    def landing(self) -> bool:
        """Whether PX4 is in Land, where it flies slowly, with its flaps and spoilers out."""
        return self.status is not None and self.status.nav_state == NAV_LAND

    def obstacle(self) -> str:
        """Why PX4 is in no state to be taken over; empty if it is."""
        if self.status is None:
            return "no vehicle_status from PX4"
        if self.status.vehicle_type != FIXED_WING or self.status.in_transition_mode:
            return "the vehicle is not in fixed-wing flight"
        if not self.flight.armed:
            return "PX4 is not armed"
        return "the aircraft is on the ground" if self.landed else ""

    def pilot(self, settings: Px4Settings, now: float) -> Pilot | None:
        """The sticks, and the modes that the switches select. None without a radio link."""
        for message in self._link.take("manual_control_setpoint"):
            self._sticks, self._stick_time = message, now
        sticks = self._sticks
        if now - self._stick_time > STICK_TIME or not sticks.valid:
            return None
        if not math.isfinite(sticks.roll + sticks.pitch + sticks.yaw + sticks.throttle):
            return None
        pilot = Pilot(0, (sticks.roll, -sticks.pitch, sticks.yaw), (sticks.throttle + 1) / 2)
        if abs(position := getattr(sticks, f"aux{settings.mode_aux}", 0.0)) > _SWITCHED:
            low = Mode.EXCITE if settings.engage == "excite" else Mode.PASS_THROUGH
            pilot.mode = Mode.AUTONOMOUS if position > 0 else low
        if math.isfinite(position := getattr(sticks, f"aux{settings.pti_aux}", math.nan)):
            pilot.pti = Switch.ON if position > _SWITCHED else Switch.OFF
        return pilot
