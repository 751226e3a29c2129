"""What PX4 has only on MAVLink: parameters, its own outputs, home, wind and the pilot's screen."""

from __future__ import annotations

import math
from collections import deque
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from l2f_ros.autopilots.mavlink.link import Link
from l2f_ros.autopilots.mavlink.parameters import ParameterReader
from l2f_ros.autopilots.px4.parameter_check import required_names, wanted_names
from l2f_ros.core.signals import FRAME_TIME, NAN3, Vector3
from l2f_ros.scenario.mavlink import MavlinkSettings

OUTPUT_RATE = 100.0  # Hz asked for, so that each frame has a sample no older than half a frame
LEAST_OUTPUT_RATE = 0.8 / FRAME_TIME
_STALE_TIME = 0.15  # s: long enough for the frames in which Offboard begins
_ASK_TIME = 2.0
_SAME_CLOCK = 200_000  # us between stamps that are both since boot
_WRAP = 2**32  # of SERVO_OUTPUT_RAW.time_usec
_HEARD = (
    mavlink.MAVLINK_MSG_ID_SERVO_OUTPUT_RAW,
    mavlink.MAVLINK_MSG_ID_HOME_POSITION,
    mavlink.MAVLINK_MSG_ID_PARAM_VALUE,
    mavlink.MAVLINK_MSG_ID_WIND_COV,
)
_PULSES = [f"servo{number}_raw" for number in range(1, 17)]


class Telemetry:
    """`poll` never waits. It reads parameters and asks for a stream, and changes nothing else."""

    def __init__(self, settings: MavlinkSettings) -> None:
        self.link = Link(settings, only=_HEARD)
        self.parameters: dict[str, float] = {}
        """Empty until all are in. A new dictionary after each change that PX4 announces."""
        self.home_down: float | None = None
        self.wind: Vector3 = NAN3
        """PX4's newest estimate, which it streams unasked while it has one."""
        self._reader = ParameterReader(self.link, ())
        self._asked: set[str] = set()
        self._news = True
        self._outputs: dict[int, deque[Any]] = {}
        self._arrivals: dict[int, float] = {}
        self._ask_time = -math.inf

    @property
    def values(self) -> dict[str, float]:
        """The parameters that have come so far."""
        return {name: value for name, value in self._reader.values.items() if math.isfinite(value)}

    def poll(self, now: float) -> None:
        """Take what has arrived, and ask for what is lacking."""
        messages = self.link.receive()
        for message in messages:
            kind = message.get_type()
            if kind == "SERVO_OUTPUT_RAW":
                self._outputs.setdefault(message.port, deque(maxlen=20)).append(message)
                self._arrivals[message.port] = now
            elif kind == "HOME_POSITION" and math.isfinite(message.z):
                self.home_down = message.z
            elif kind == "WIND_COV":
                self.wind = message.wind_x, message.wind_y, 0.0
            elif kind == "PARAM_VALUE":
                self._news = True
        self.link.send_heartbeat()
        if self.link.heartbeat is None:
            return
        if self._news:
            self._read_parameters(messages)
        if now - self._ask_time > _ASK_TIME:
            self._ask_time = now
            if self.rate(0, now) < LEAST_OUTPUT_RATE:
                self.link.request_stream(mavlink.MAVLINK_MSG_ID_SERVO_OUTPUT_RAW, OUTPUT_RATE)
            if self.home_down is None:
                self.link.request_stream(mavlink.MAVLINK_MSG_ID_HOME_POSITION, 1.0)

    def rate(self, port: int, now: float) -> float:
        """How often a port's outputs come, in Hz on PX4's clock."""
        samples = self._outputs.get(port) or deque()
        if len(samples) < 2 or now - self._arrivals[port] > _STALE_TIME:
            return 0.0
        span = (samples[-1].time_usec - samples[0].time_usec) % _WRAP
        return float(1e6 * (len(samples) - 1) / max(span, 1))

    def pulses(self, now: float, stamp: int = 0) -> dict[int, list[int]]:
        """The pulses in us on each port that streams fast enough, as they stood at `stamp`.

        With time sync on, PX4's DDS stamps are on another clock, and the newest are taken.
        """
        pulses = {}
        for port, samples in self._outputs.items():
            if self.rate(port, now) >= LEAST_OUTPUT_RATE:
                due = (s for s in reversed(samples) if (stamp - s.time_usec) % _WRAP < _SAME_CLOCK)
                sample = next(due, samples[-1])
                pulses[port] = [getattr(sample, name) for name in _PULSES]
        return pulses

    def latest(self) -> dict[int, list[int]]:
        """The newest pulses on each port that has been heard, however slowly."""
        newest = ((port, samples[-1]) for port, samples in self._outputs.items())
        return {port: [getattr(sample, name) for name in _PULSES] for port, sample in newest}

    def _read_parameters(self, messages: list[Any]) -> None:
        """In rounds, since some values say which others there are."""
        reader = self._reader
        reader.step(messages)
        if not reader.done:
            return
        values = self.values
        names = [name for name in wanted_names(values) if name not in self._asked]
        names += [name for name in required_names(values) if name not in reader.values]
        self._asked.update(names)
        reader.ask(names)
        if not names:
            self._news = False
            self.parameters = values if values != self.parameters else self.parameters
