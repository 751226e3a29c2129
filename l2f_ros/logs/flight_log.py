"""Reading the flight in a log of any kind, for identification."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from l2f_ros.core.aircraft import MAX_EFFECTORS, Aircraft
from l2f_ros.core.errors import InputError
from l2f_ros.core.proportions import check_aircraft
from l2f_ros.core.signals import FRAME_TIME, Channel
from l2f_ros.logs.airspeed import assume_airspeed, settle_airspeed
from l2f_ros.logs.channels import (
    ACCELERATIONS,
    ATTITUDE,
    RATES,
    VELOCITY,
    IncompleteLog,
    RawLog,
    plain_name,
)
from l2f_ros.logs.checks.against_aircraft import check_flight, check_left_out
from l2f_ros.logs.checks.layout import check_layout
from l2f_ros.logs.checks.plausibility import check_plausible
from l2f_ros.logs.checks.self_check import check_against_itself
from l2f_ros.logs.completion import complete, differentiate
from l2f_ros.logs.flight_data import MAX_FLIGHT, FlightLog, Segment
from l2f_ros.logs.flight_phases import (
    Window,
    find_phases,
    refuse_if_denied,
    stand_in_for,
    too_little_flight,
)
from l2f_ros.logs.formats.detect import is_bag, read_raw_log, read_raw_parts
from l2f_ros.logs.mapping import Mapping, correct, load_mapping
from l2f_ros.logs.reconstruction import Reconstruction
from l2f_ros.logs.resample import Sampled
from l2f_ros.logs.sampler import LogSampler, Readings
from l2f_ros.logs.stand_in import stand_in

__all__ = ["FlightLog", "Segment", "read_flight_log"]

Progress = Callable[[float], None]

_BOOM_ERROR = 0.4  # m/s, of the pitot on a boom with vanes, which will have been calibrated
_READING_SHARE = 0.2  # of the progress
_SLOWEST_ATTITUDE = 4.0  # Hz: below this, the gyros give a better one
_COEFFICIENTS = ("Cl", "Cm", "Cn", "CX", "CY", "CZ")
_KNOWN_SCALE = 0.005  # the airspeed comes corrected, and the estimator is to leave it so
_SETTLED = int(Channel.AIRSPEED | Channel.VELOCITY)  # what the wind triangle has judged
_STALLED = int(Channel.AIRSPEED | Channel.ALPHA | Channel.BETA)


def read_flight_log(
    path: Path,
    aircraft: Aircraft | None,
    mapping: Path | None = None,
    progress: Progress | None = None,
) -> FlightLog:
    """The flying parts of a log at 50 Hz, with what was not measured estimated.

    `mapping` is a mapping file, and `progress` is called with the fraction done. Raises an
    InputError if the file is bad, or holds no flight or too little of it. Without an aircraft,
    the log is read with a `stand_in` that flies at its speeds.
    """
    return read_flight(Path(path), (), aircraft, load_mapping(mapping), Window(), progress)


def read_flight(
    path: Path,
    parts: Sequence[Path],
    aircraft: Aircraft | None,
    mapping: Mapping,
    window: Window,
    progress: Progress | None,
) -> FlightLog:
    """The flight at `path`, or else the one that `parts` make together."""
    report = progress or (lambda fraction: None)

    def reading(done: float) -> None:
        report(_READING_SHARE * done)

    if aircraft is not None:
        check_aircraft(aircraft)
    try:
        if parts:
            raw = read_raw_parts(path, parts, aircraft or stand_in(), mapping, reading)
        elif is_bag(path):
            from l2f_ros.logs.formats.state_bag import read_state_bag

            log = read_state_bag(path, aircraft, report, window, mapping.trusted)
            if aircraft is not None:
                check_layout(aircraft, log.parameters, path)
                check_flight(log, aircraft, mapping.trusted)
            return log
        else:
            raw = read_raw_log(path, aircraft or stand_in(), mapping, reading)
    except OSError as error:
        raise InputError(path, "", f"cannot be read: {error.strerror or error}") from None
    return _extract_flight(
        raw,
        aircraft,
        mapping,
        window,
        lambda done: report(_READING_SHARE + (1 - _READING_SHARE) * done),
    )


def _extract_flight(
    raw: RawLog, given: Aircraft | None, mapping: Mapping, window: Window, progress: Progress
) -> FlightLog:
    if given and not mapping.effectors and not raw.by_sticks:
        check_layout(given, raw.initial_parameters, raw.path)
    ignored = set(map(plain_name, mapping.ignore))  # also of what a quaternion gave
    for name in raw.channels.keys() - mapping.columns.keys():
        if plain_name(name) in ignored:
            del raw.channels[name]
    if "landed" in ignored:
        raw.airborne = None
    origin = min((float(series.time[0]) for series in raw.channels.values()), default=0.0)
    correct(raw, mapping.corrections)
    derived = differentiate(raw)
    _drop_dead_channels(raw)
    aircraft = given or stand_in_for(raw)
    phases = find_phases(raw, aircraft, "flying" in mapping.trusted)
    if not phases.flights:
        refuse_if_denied(raw, aircraft)
    if not raw.channels:
        raise too_little_flight(raw.path, phases, 0.0, "")
    effectors = aircraft.effector_names or tuple(raw.surfaces)[:MAX_EFFECTORS]
    sampler = LogSampler(raw, effectors, mapping.density, origin)
    slow, hopeless = sampler.slow_channels()
    too_slow = f"Channels that are too slow: {', '.join(slow)}." if slow else ""
    phases = window.clip(raw.path, phases, origin)
    flying = sum(end - start for start, end in phases.flights)
    if window.is_short(flying):
        raise too_little_flight(raw.path, phases, flying, too_slow)
    if aircraft.effectors:
        check_left_out(raw, effectors, phases.flights)
    log = FlightLog(raw.path, raw.kind, sampler.duration, effectors, notes=raw.notes)
    log.stand_in = None if given else aircraft
    log.unusable, log.paired = _unusable(raw, effectors), raw.paired
    log.parameters, log.initial_parameters = raw.parameters, raw.initial_parameters
    log.firmware, log.battery_scale = raw.firmware, raw.battery_scale
    log.command_rate, log.from_autopilot = sampler.surface_rate, raw.from_autopilot
    log.airspeed_assumed, log.by_sticks = not raw.has_speed, raw.by_sticks
    if raw.from_autopilot and not mapping.effectors:
        log.angles_from = "ardupilot" if "ArduPilot" in raw.kind else "px4"
    if hopeless:
        raise InputError(
            raw.path, "", too_slow + " Is the unit of time right?" * (not raw.from_autopilot)
        )
    gyro = next(sampler.channels[name] for name in RATES if raw.has(name))
    log.gyro_rate = gyro.rate
    if min(flying, len(gyro.series.time) * gyro.interval) > MAX_FLIGHT:
        raise InputError(
            raw.path, "", f"holds over {MAX_FLIGHT / 3600:g} hours of flight; split it"
        )
    if check_against_itself(raw, sampler, phases.flights, given, mapping):
        sampler = LogSampler(raw, effectors, mapping.density, origin)
    stretches = list(sampler.stretches(phases.flights))
    unbroken = sum(len(readings.time) for readings in stretches) * FRAME_TIME
    if window.is_short(unbroken):
        raise too_little_flight(
            raw.path, phases, unbroken, f"The rest has gaps in its rates or surfaces. {too_slow}"
        )
    check_plausible(raw, stretches, mapping.trusted)
    log.notes += filter(None, (too_slow, sampler.density(np.zeros(1))[1]))
    if flying - unbroken > 0.5:
        log.notes.append(f"Gaps take {flying - unbroken:.1f} s out of the flight.")
    if foreign := [name for name in raw.surfaces if name not in effectors]:
        log.notes.append(
            f"Left out, as the aircraft file has no such effector: {', '.join(foreign)}."
        )
    del sampler, gyro
    if raw.has_speed:
        forces = raw.has(*ACCELERATIONS)
        airspeed = settle_airspeed(stretches, aircraft, forces, "airspeed" in mapping.trusted)
    else:
        airspeed = assume_airspeed(stretches, aircraft)
    log.notes += airspeed.notes
    log.pitot_scale, log.airspeed_error = airspeed.scale, airspeed.error
    if airspeed.measured and raw.has("alpha", "beta") and not raw.has(*VELOCITY):
        speed = np.nanmedian(np.concatenate([readings.values[:, 12] for readings in stretches]))
        log.airspeed_error = min(_BOOM_ERROR / float(speed), airspeed.error)
    log.estimated = derived | complete(raw, stretches) | Channel.AIRSPEED * (not airspeed.measured)
    log.surface_kind = mapping.surfaces or raw.surface_kind
    _estimate(log, raw, aircraft, stretches, airspeed.settled, progress)
    for segment in log.segments:  # as at the top of a stall turn
        segment.faulty[segment.airspeed < phases.least_speed] |= _STALLED
    if given:
        check_flight(log, given, mapping.trusted)
    return log


def _drop_dead_channels(raw: RawLog) -> None:
    """A sensor that is not fitted is often logged as zeros. A part of a vector is of no use."""
    air = ("airspeed", "indicated_airspeed", "dynamic_pressure", "density", "altitude")
    for group in (
        VELOCITY,
        ACCELERATIONS,
        ATTITUDE,
        ("yaw",),
        ("alpha", "beta"),
        ("alpha",),
        *((name,) for name in air),
    ):
        if raw.has(*group) and not any(raw.channels[name].values.any() for name in group):
            speeds = raw.channels.keys() & {*air[:3], *VELOCITY}
            if not speeds or not speeds <= set(group):
                raw.notes.append(f"Always zero, and so taken as not measured: {', '.join(group)}.")
                for name in group:
                    del raw.channels[name]
    for name in ATTITUDE if raw.has(*RATES) else ():
        if raw.has(name) and (rate := Sampled(raw.channels[name], 0.0).rate) < _SLOWEST_ATTITUDE:
            remedy = f": {raw.remedies['attitude']}" if raw.from_autopilot else ""
            raw.notes.append(f"At {rate:.2g} Hz, {name} is too slow to use{remedy}.")
            del raw.channels[name]
    if not raw.has(*VELOCITY):
        for name in VELOCITY:
            raw.channels.pop(name, None)


def _unusable(raw: RawLog, effectors: tuple[str, ...]) -> dict[str, str]:
    """What the log cannot give. Raises an InputError if that leaves nothing to identify."""
    advice = "name them as in docs/logs.md, or give a mapping file"
    if not any(raw.has(name) for name in RATES):
        remedy = f"to log them, {raw.remedies['rates']}" if raw.from_autopilot else advice
        raise IncompleteLog(raw.path, "p, q, r", f"no angular rates were recognised; {remedy}")
    if not raw.surfaces.keys() & effectors:
        field = ", ".join(effectors) or "elevator, aileron, rudder"
        cause = f"no control surfaces were recognised; {raw.why_no_surfaces or advice}"
        raise IncompleteLog(raw.path, field, cause)
    reasons = {name: f"the log has no {name}" for name in effectors if name not in raw.surfaces}
    for name, coefficient in zip((*RATES, *ACCELERATIONS), _COEFFICIENTS, strict=True):
        if not raw.has(name):
            reasons[coefficient] = f"the log has no {name}"
            if name in RATES:
                reasons[name] = reasons[coefficient]
    for angle, gyros, force, moments in (
        ("alpha", ("q",), "az", ("CX", "CZ", "Cm")),
        ("beta", ("p", "r"), "ay", ("CY", "Cl", "Cn")),
    ):
        if not raw.has(angle) and not (raw.has(*gyros, force) or raw.has(*ATTITUDE, *VELOCITY)):
            # Without its flow angle, the other derivatives of a plane of motion come out wrong.
            reason = (
                f"the log has no {angle}, nor {' and '.join((*gyros, force))} to estimate it from"
            )
            reasons = dict.fromkeys((angle, *moments), reason) | reasons
    if not raw.has_speed:
        angles = [name for name in ("alpha", "beta") if not raw.has(name)]
        reason = "the log has no airspeed, dynamic pressure or ground velocity"
        reasons = dict.fromkeys((*angles, *_COEFFICIENTS), reason) | reasons
    return reasons


def _estimate(
    log: FlightLog,
    raw: RawLog,
    aircraft: Aircraft,
    stretches: list[Readings],
    settled: bool,
    progress: Progress,
) -> None:
    """Fill the log's segments, and say what was estimated. A `settled` airspeed is kept."""
    kind = log.surface_kind
    vanes = raw.has("alpha", "beta")
    reconstruction = Reconstruction(aircraft, log.effectors, kind != "measured", _KNOWN_SCALE)
    if not vanes:
        reconstruction.rehearse(stretches)
    total, done = sum(len(readings.time) for readings in stretches), 0

    def advance(frames: int) -> None:
        nonlocal done
        done += frames
        progress(done / total)

    while stretches:
        readings = stretches.pop(0)
        commands = None if log.surface_kind == "measured" else readings.surfaces
        segment = replace(reconstruction.run(readings, advance), commands=commands)
        if settled:
            segment.airspeed[:] = readings.values[:, 12]
            segment.faulty[:] = segment.faulty & ~_SETTLED | readings.bridged
        log.segments.append(segment)
    for segment in log.segments:
        # What was worked out here cannot be a sensor that sticks or jumps.
        segment.faulty[:] &= ~int(log.estimated & (Channel.ATTITUDE | Channel.ACCELERATION))
        for angle in log.unusable.keys() & {"alpha", "beta"}:
            getattr(segment, angle)[:] = 0.0

    if kind != "measured":
        log.estimated |= Channel.SURFACES
        log.servo_lag = reconstruction.servo_lag
    angles = [name for name in ("alpha", "beta") if not raw.has(name) and name not in log.unusable]
    for name in angles:
        log.estimated |= Channel[name.upper()]
    if angles:
        lacking = "" if raw.has(*VELOCITY) else ", without a ground velocity"
        log.notes.append(f"Not measured, and so estimated: {' and '.join(angles)}{lacking}.")
    log.estimated = int(log.estimated)
