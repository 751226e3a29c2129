"""The flight in a bag. Its states went through the estimator as they were flown."""

from __future__ import annotations

import math
from array import array
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from l2f_ros.bags.flight import FlightBag
from l2f_ros.bags.flight_info import autopilot_parameters, full_throttle
from l2f_ros.bags.record import FlightRecord
from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.errors import InputError
from l2f_ros.core.parameters import FieldError
from l2f_ros.core.signals import FRAME_TIME, Array, Channel, Mode
from l2f_ros.core.travel import LOGGED, angle_scale
from l2f_ros.logs.airspeed import settle_airspeed
from l2f_ros.logs.channels import VELOCITY, RawLog, Series
from l2f_ros.logs.flight_data import MAX_FLIGHT, MIN_SEGMENT, FlightLog, Segment
from l2f_ros.logs.flight_phases import (
    NoFlight,
    Window,
    find_phases,
    stand_in_for,
    too_little_flight,
)
from l2f_ros.logs.resample import runs
from l2f_ros.logs.sampler import Readings
from l2f_ros.scenario import Scenario

_LONGEST_BRIDGE = 3  # lost frames in a row that are interpolated
_EXTRA = 4  # columns before those of Segment.row: the frame and the velocity
_AIRSPEED, _FAULTY = 9, 14  # in Segment.row
_ROW = (
    "attitude", "rates", "acceleration", "airspeed", "density", "alpha", "beta", "throttle",
    "faulty",
)  # fmt: skip
_MEASURED = {  # the columns of Readings that the estimator may have made up
    Channel.VELOCITY: slice(0, 3),
    Channel.AIRSPEED: slice(12, 13),
    Channel.ALPHA: slice(14, 15),
    Channel.BETA: slice(15, 16),
}


def read_state_bag(
    path: Path,
    aircraft: Aircraft | None,
    progress: Callable[[float], None],
    window: Window | None = None,
    trusted: Collection[str] = (),
) -> FlightLog:
    """Read the topic `state` of a bag that this package's nodes flew."""
    bag = FlightBag(path)
    values, count, estimated, lag = array("d"), -1, 0, math.nan
    sent: tuple[float, ...] = ()
    has_commands = has_tests = False
    scales = array("d")
    for topic, state in bag.signals(("state", "actuators")):
        if topic == "actuators":  # older bags hold the commands only here
            sent = state.surfaces if state.mode != Mode.EXCITE else ()
            continue
        count = len(state.surfaces) if count < 0 else count
        commands, tests = state.commands or sent, state.test_inputs
        has_commands, has_tests = has_commands or bool(commands), has_tests or any(tests)
        row = (
            state.frame, *state.velocity, *Segment.row(state),
            *(commands if len(commands) == count else state.surfaces),
            *(tests if len(tests) == count else (0.0,) * count),
        )  # fmt: skip
        if len(state.surfaces) == count and math.isfinite(sum(row)):
            values.extend(row)
            scales.append(state.airspeed_scale)
            estimated, lag = state.estimated, state.servo_lag
            if len(values) > len(row) * MAX_FLIGHT / FRAME_TIME + len(row):
                raise InputError(path, "", f"holds over {MAX_FLIGHT / 3600:g} hours; split it")
            if state.frame % 2000 == 0:
                # The bag's length is not known until it is read.
                progress(len(values) / (len(values) + len(row) * 30_000))
    if not values:
        raise InputError(bag.path, "state", "; ".join(["has no messages", *bag.warnings]))
    rows = np.frombuffer(values).reshape(-1, _EXTRA + _FAULTY + 1 + 3 * count)
    rows[:, _EXTRA + _AIRSPEED] *= np.frombuffer(scales)  # as the pitot read it
    effectors, order = _effectors(bag, aircraft.effector_names if aircraft else (), count)
    log = FlightLog(bag.path, "rosbag", 0.0, effectors, estimated=estimated)
    with suppress(InputError):  # another recorder may have missed `flight_info`
        log.parameters = autopilot_parameters(bag.scenario, bag.info.vehicle)
        log.full_throttle = full_throttle(bag.scenario)
        log.angles_from = _angles_from(bag.scenario)
    if aircraft and aircraft.effectors and log.angles_from != LOGGED:
        rows[:, -3 * count :] *= np.tile(_angle_scales(bag, aircraft, log.angles_from), 3)
    log.notes += [f"{warning}." for warning in bag.warnings]
    _fill(log, rows, order, (has_commands, has_tests), aircraft, window or Window(), trusted)
    if estimated & Channel.SURFACES:
        log.servo_lag = lag
    progress(1.0)
    return log


def read_record(record: FlightRecord, path: Path, window: Window) -> FlightLog:
    """The same from a flight in memory, whose states came from the bag at `path` or from none."""
    aircraft, frames = record.scenario.aircraft, record.column("state", "frame")
    count = len(aircraft.effectors)

    def per_effector(topic: str, name: str) -> Array:
        column = record.column(topic, name)
        return column if column.shape[1:] == (count,) else np.full((len(column), count), math.nan)

    surfaces, commands = per_effector("state", "surfaces"), per_effector("state", "commands")
    if np.isnan(commands).all() and len(sent := per_effector("actuators", "surfaces")):
        sent = np.where(
            (record.column("actuators", "mode") == Mode.EXCITE)[:, None], math.nan, sent
        )
        commands = sent[(np.searchsorted(record.column("actuators", "frame"), frames) - 1).clip(0)]
    names = ("frame", "velocity", *_ROW)
    sent = np.where(np.isnan(commands), surfaces, commands)
    rows = np.column_stack(
        [*(record.column("state", name) for name in names), surfaces, sent, 0 * sent]
    )
    rows[:, _EXTRA + _AIRSPEED] *= record.column("state", "airspeed_scale")
    if not len(rows := rows[np.isfinite(rows).all(axis=1)]):
        raise NoFlight(path, "state", "has no messages")
    estimated = int(record.column("state", "estimated")[-1])
    log = FlightLog(path, "rosbag", 0.0, aircraft.effector_names, estimated=estimated)
    log.parameters = autopilot_parameters(record.scenario, record.vehicle)
    log.full_throttle = full_throttle(record.scenario)
    log.angles_from = _angles_from(record.scenario)
    _fill(
        log, rows, list(range(count)), (not np.isnan(commands).all(), False), aircraft, window, ()
    )
    return log


def _fill(
    log: FlightLog,
    rows: Array,
    order: list[int],
    known: tuple[bool, bool],
    aircraft: Aircraft | None,
    window: Window,
    trusted: Collection[str],
) -> None:
    """`known` says whether the rows hold the commands, and the test inputs."""
    frames, first = np.unique(rows[:, 0], return_index=True)
    rows, count = rows[first], len(order)
    time = frames * FRAME_TIME
    log.duration = time[-1] - time[0] + FRAME_TIME
    raw = RawLog(log.path, log.kind)
    raw.channels = {name: Series(time, rows[:, 1 + index]) for index, name in enumerate(VELOCITY)}
    raw.channels["airspeed"] = Series(time, rows[:, _EXTRA + _AIRSPEED])
    if aircraft is None:
        aircraft = log.stand_in = stand_in_for(raw)
    phases = window.clip(log.path, find_phases(raw, aircraft, "flying" in trusted), 0.0)
    flying = np.zeros(len(time), bool)
    for start, end in phases.flights:
        flying |= (time >= start) & (time <= end)
    columns = [*range(_EXTRA, _EXTRA + _FAULTY + 1)]
    columns += [columns[-1] + 1 + block * count + i for block in range(3) for i in order]
    for a, b in runs(flying[1:] & flying[:-1] & (np.diff(frames) <= _LONGEST_BRIDGE + 1)):
        if time[b] - time[a] >= MIN_SEGMENT:
            segment = _segment(frames[a : b + 1], rows[a : b + 1, columns])
            surfaces, sent_rows, test_rows = np.hsplit(segment.surfaces, 3)
            log.segments.append(
                replace(
                    segment,
                    surfaces=surfaces,
                    commands=sent_rows if known[0] else None,
                    test_inputs=test_rows if known[1] else None,
                )
            )
    if window.is_short(log.flying_time):
        raise too_little_flight(log.path, phases, log.flying_time, " ".join(log.notes))

    _settle_airspeed(log, raw, aircraft, "airspeed" in trusted)
    if lost := round(frames[-1] - frames[0] + 1 - len(frames)):
        log.notes.append(f"{lost} frames are missing from the bag.")
    if names := [str(channel.name).lower() for channel in Channel if channel & log.estimated]:
        log.notes.append(f"Not measured, and so estimated in flight: {', '.join(names)}.")
    if log.estimated & Channel.SURFACES:
        log.surface_kind = "commanded"


def _settle_airspeed(log: FlightLog, raw: RawLog, aircraft: Aircraft, trusted: bool) -> None:
    """One scale for the whole flight, in place of the one that was learned on the way."""
    stretches = []
    for segment in log.segments:
        values = np.column_stack([
            *(raw.channels[name].at(segment.time) for name in VELOCITY), segment.attitude,
            segment.rates, segment.acceleration, segment.airspeed, segment.density, segment.alpha,
            segment.beta, np.asarray(segment.throttle),
        ])  # fmt: skip
        for channel, columns in _MEASURED.items():
            values[(segment.faulty | log.estimated) & channel != 0, columns] = math.nan
        stretches.append(Readings(segment.time, values, segment.surfaces, segment.faulty))
    log.segments = [
        replace(segment, velocity=readings.values[:, :3].copy())
        for segment, readings in zip(log.segments, stretches, strict=True)
    ]
    airspeed = settle_airspeed(stretches, aircraft, True, trusted)
    log.pitot_scale, log.airspeed_error = airspeed.scale, airspeed.error
    log.notes += airspeed.notes
    for segment, readings in zip(log.segments, stretches, strict=True) if airspeed.settled else ():
        segment.airspeed[:] = readings.values[:, 12]


def _effectors(
    bag: FlightBag, wanted: tuple[str, ...], count: int
) -> tuple[tuple[str, ...], list[int]]:
    """The effectors' names, and where each is among a state's surfaces."""
    try:
        flown = bag.scenario.aircraft.effector_names
    except InputError:
        flown = wanted
    if len(flown) != count:
        cause = f"has {count} surfaces; list as many effectors in the aircraft file, in order"
        raise InputError(bag.path, "state", cause)
    if wanted and set(wanted) != set(flown):
        cause = f"was flown with {', '.join(flown)}, but the aircraft file has {', '.join(wanted)}"
        raise InputError(bag.path, "effectors", cause)
    return wanted or flown, [flown.index(name) for name in wanted or flown]


def _angles_from(scenario: Scenario) -> str:
    backend = scenario.vehicle.backend
    return backend if backend in ("px4", "ardupilot") else LOGGED


def _angle_scales(bag: FlightBag, aircraft: Aircraft, autopilot: str) -> list[float]:
    """What mends each surface's angle, which the travel in the flight's own file gave."""
    given = {effector.name: effector for effector in aircraft.effectors}
    try:
        return [angle_scale(e, given[e.name], autopilot) for e in bag.scenario.aircraft.effectors]
    except FieldError as error:
        cause = f"against the aircraft file that was flown with, {error.field} {error}"
        raise InputError(bag.path, "effectors", cause) from None


def _segment(frames: Array, rows: Array) -> Segment:
    """Lost frames are interpolated. Each is as faulty as its two neighbours together."""
    every = np.arange(frames[0], frames[-1] + 1)
    if len(every) > len(frames):
        faulty = rows[:, _FAULTY].astype(np.int64)
        rows[:, :3] = np.unwrap(rows[:, :3], axis=0)
        rows = np.column_stack([np.interp(every, frames, column) for column in rows.T])
        rows[:, :3] = (rows[:, :3] + math.pi) % math.tau - math.pi
        after, before = np.searchsorted(frames, every), np.searchsorted(frames, every, "right") - 1
        rows[:, _FAULTY] = faulty[before] | faulty[after]
    return Segment.from_rows(every * FRAME_TIME, rows)
