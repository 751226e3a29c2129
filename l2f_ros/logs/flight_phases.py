"""When in a log the aircraft was flying."""

from __future__ import annotations

import math
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.errors import InputError
from l2f_ros.core.signals import SEA_LEVEL_DENSITY, Array
from l2f_ros.dynamics.wing import slowest_flight
from l2f_ros.logs.channels import VELOCITY, RawLog, Series
from l2f_ros.logs.flight_data import MIN_FLIGHT
from l2f_ros.logs.resample import runs
from l2f_ros.logs.stand_in import stand_in

_MARGIN = 1.2  # over the speed below which the wing cannot carry the aircraft
_DIP = 3.0  # s: a stall or a lull that is no landing
_CLEAR_HEIGHT = 2.0  # m above where the take-off began or the landing ended
_SETTLING = 2.0  # s more that are left out of a launch and of a landing
_LAUNCH_SPEED = 0.6  # of a flight's usual speed: no manoeuvre in mid-flight begins or ends below it
_STANDING = 1.5  # m/s over the ground
_TRUST = (
    "If it did fly, write 'trust: [flying]' in a mapping file (--map), and give the flight's "
    "times with --from and --to."
)


class NoFlight(InputError):
    """A sound log with too little flight in it, which a batch can do without."""


class Window(NamedTuple):
    """The part of a log that is wanted, in seconds from its start, and the least that will do."""

    start: float = 0.0
    end: float = math.inf
    least: float = MIN_FLIGHT

    def is_short(self, flying: float) -> bool:
        """Whether these seconds are too few. The samples at either end stand for some time too."""
        return flying < 0.9 * self.least

    def clip(self, path: Path, phases: Phases, origin: float) -> Phases:
        """The flight within it. The log starts at `origin`."""
        start, end = origin + self.start, origin + self.end
        flights = [(max(a, start), min(b, end)) for a, b in phases.flights if a < end and b > start]
        if flights != phases.flights and self.is_short(sum(b - a for a, b in flights)):
            first, last = phases.flights[0][0] - origin, phases.flights[-1][1] - origin
            cause = (
                f"--from and --to leave less than {self.least:g} s of the flight, which lasts from "
                f"{first:.1f} to {last:.1f} s after the start of the log"
            )
            raise NoFlight(path, "", cause)
        return phases._replace(flights=flights)


class Phases(NamedTuple):
    """The start and end of each flight in a log, in the log's time."""

    flights: list[tuple[float, float]]
    top_speed: float
    least_speed: float  # that counts as flight
    moved: bool  # whether it went as if to fly
    trimmed: bool = False  # whether any of the log was judged not to be flight


def _ground_speed(log: RawLog) -> Series | None:
    if not log.has(*VELOCITY):
        return None
    time = log.channels["v_north"].time
    return Series(time, np.linalg.norm([log.channels[name].at(time) for name in VELOCITY], axis=0))


def _airspeed(log: RawLog) -> Series | None:
    """Near enough to tell flight by: any kind of airspeed will do."""
    if log.has("dynamic_pressure"):
        time, pressure = log.channels["dynamic_pressure"]
        return Series(time, np.sqrt(2 * np.maximum(pressure, 0) / SEA_LEVEL_DENSITY))
    return log.channels.get("indicated_airspeed") or log.channels.get("airspeed")


def _speeds(log: RawLog) -> Series | None:
    """The ground speed counts too, so that a flight goes on when its pitot tube fails."""
    known = [series for series in (_airspeed(log), _ground_speed(log)) if series is not None]
    if not known:
        return None
    time = np.unique(np.concatenate([series.time for series in known]))
    return Series(time, np.max([series.at(time) for series in known], axis=0))


def stand_in_for(log: RawLog) -> Aircraft:
    """An aircraft that flies at this log's speeds."""
    speeds = _speeds(log)
    return stand_in(None if speeds is None else speeds.values)


def find_phases(log: RawLog, aircraft: Aircraft, throughout: bool = False) -> Phases:
    """Flight is a speed that the wing can fly at, clear of the ground, that the autopilot
    does not deny. A log that flies `throughout` is taken whole."""
    least = _MARGIN * slowest_flight(aircraft, SEA_LEVEL_DENSITY)
    speeds, ground = _speeds(log), _ground_speed(log)
    if speeds is None or throughout:
        ends = [series.time[[0, -1]] for series in log.channels.values()]
        flights = [(float(np.min(ends)), float(np.max(ends)))] if ends else []
        if log.airborne is not None and not throughout:
            time, airborne = log.airborne
            flights = [(float(time[a]), float(time[b - 1])) for a, b in runs(airborne > 0.5)]
        return Phases(flights, 0.0, 0.0 if throughout else least, bool(flights))
    time, speed = speeds
    fast = speed > least
    moving = speed > min(least, 8.0)
    if log.airborne is not None:
        fast &= log.airborne.at(time) > 0.5
        moving &= log.airborne.at(time) > 0.5
    for start, end in runs(~fast):
        if start > 0 and end < len(time) and time[end] - time[start - 1] < _DIP:
            fast[start:end] = True
    heights = _heights(log, time)
    flights = []
    for start, end in runs(fast):
        if ground is not None and ground.at(time[start:end]).max() < _STANDING:
            moving[start:end] = False  # wind in the pitot tube of a parked aircraft
            continue
        part = slice(start, end)
        own, times = [height[part] for height in heights], time[part]
        first = _clear_from(times, speed[part], own, start > 0)
        backwards = [height[::-1] for height in own]
        last = -_clear_from(-times[::-1], speed[part][::-1], backwards, end < len(time))
        if first <= last:
            flights.append((first, last))
    top = max(float(np.quantile(speed, 0.999)), 0.0)  # a pitot tube at rest can read below zero
    moved = bool(moving.mean() * (time[-1] - time[0]) > 0.5)
    return Phases(flights, top, least, moved, flights != [(time[0], time[-1])])


def _clear_from(time: Array, speed: Array, heights: list[Array], from_ground: bool) -> float:
    """When the launch is over. With time reversed, it finds the landing.

    A log that begins in flight may still begin in its launch: slow, and at its lowest.
    """
    slow = speed[time <= time[0] + 0.2].mean() < _LAUNCH_SPEED * np.median(speed)
    low = all(height[0] < np.quantile(height, 0.1) + _CLEAR_HEIGHT for height in heights)
    if not (from_ground or (slow and low)):
        return float(time[0])
    clear = np.ones(len(time), bool)
    for height in heights:
        clear &= np.abs(height - height[0]) > _CLEAR_HEIGHT
    return float(time[clear.argmax()]) + _SETTLING if clear.any() else math.inf


def refuse_if_denied(log: RawLog, aircraft: Aircraft) -> None:
    """For a log with no flight in it: say so if only the autopilot's word stands against one."""
    if log.airborne is None or not log.has_speed:
        return
    phases = find_phases(replace(log, airborne=None), aircraft)
    if (flying := sum(end - start for start, end in phases.flights)) >= MIN_FLIGHT:
        cause = (
            f"the autopilot says that the aircraft was not flying, though for {flying:.0f} s it is "
            f"clear of the ground and above {phases.least_speed:.1f} m/s. If it did fly on its "
            "wing, write 'ignore: [landed]' in a mapping file (--map)"
        )
        if log.why_no_surfaces:
            cause += f". Also, {log.why_no_surfaces}"
        raise NoFlight(log.path, "", cause)


def too_little_flight(path: Path, phases: Phases, flying: float, more: str) -> InputError:
    """The refusal of a log that has only `flying` seconds to use. `more` is said after it."""
    if flying == 0 and not phases.moved:
        cause = (
            f"the aircraft was not flying: its speed stays below {phases.top_speed + 0.05:.1f} "
            f"m/s, and this aircraft needs {phases.least_speed:.1f} m/s"
        )
        if phases.top_speed > phases.least_speed or not phases.top_speed:
            cause = "the aircraft was not flying: it never leaves the ground"
        return NoFlight(path, "", f"{cause}. {_TRUST}")
    cause = (
        f"too little flight: {flying:.1f} s clear of the ground and above "
        f"{phases.least_speed:.1f} m/s, where identification needs {MIN_FLIGHT:g} s or more."
    )
    if flying == 0:
        cause += " The aircraft moves, but was not flying; is the aircraft file the right one?"
    trust = _TRUST if phases.trimmed else ""
    return NoFlight(path, "", " ".join(filter(None, (cause, more.strip(), trust))))


def _heights(log: RawLog, time: Array) -> list[Array]:
    """Each measure of height that must show the aircraft clear of the ground.

    An autopilot's climb rate can be off by a metre a second, and its barometer feels the airflow,
    so neither is believed alone.
    """
    heights = [log.channels["altitude"].at(time)] if log.has("altitude") else []
    if log.has("v_down") and (log.from_autopilot or not heights):
        steps = np.minimum(np.diff(time, prepend=time[0]), 1.0)
        heights = [height for height in heights if np.ptp(height) > _CLEAR_HEIGHT]  # or it is stuck
        heights.append(-np.cumsum(log.channels["v_down"].at(time) * steps))
    return heights
