"""Checking what a user gives the tuner, and each part of it against the others."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Real
from pathlib import Path

import numpy as np

from l2f_ros.analysis.identification.learned import Learned
from l2f_ros.autopilots.firmware import LAW_KINDS, find_law
from l2f_ros.autopilots.law import Air, Law
from l2f_ros.core.aircraft import has_travel, is_command
from l2f_ros.core.errors import InputError
from l2f_ros.core.parameter_file import ParameterFile, read_parameter_file, recognise_autopilot
from l2f_ros.logs.checks.layout import check_layout
from l2f_ros.logs.checks.same_aircraft import set_up_difference

_LONGEST_LAG = 0.5  # s
_LARGEST_VALUE = 1e6
_TRAVELS = (1.0, 90.0)  # degrees
_WIRING = re.compile("SERVO|CA_|PWM_")
_SLACK = 1.05  # by which a pitot or a surface's sensor may be out


@dataclass(frozen=True)
class Present:
    """An autopilot as it is: its firmware's law, and those of its parameters that are known."""

    law: Law
    parameters: dict[str, float]
    system: int = 1  # its MAVLink address
    warnings: list[str] = field(default_factory=list)


def check_lag(name: str, lag: float | None) -> None:
    """Refuse a time, in seconds, that no servo or link takes."""
    if lag is not None and not 0 <= lag <= _LONGEST_LAG:
        raise InputError(name, "", f"should be from 0 to {_LONGEST_LAG} s, not {lag:g}")


def check_travel(name: str, travel: Sequence[float]) -> None:
    """Refuse all but one angle, or one for each axis, in radians."""
    if len(travel) not in (1, 3):
        raise InputError(name, "", "should be one angle, or three: for roll, pitch and yaw")
    for degrees in map(math.degrees, travel):
        if not _TRAVELS[0] <= round(degrees, 6) <= _TRAVELS[1]:
            cause = f"should be from {_TRAVELS[0]:g} to {_TRAVELS[1]:g} degrees, not {degrees:g}"
            raise InputError(name, "", cause)


def with_travel(learned: Learned, name: str, travel: Sequence[float]) -> Learned:
    """For a log of angles, where a full output turns the surfaces of each axis by `travel`."""
    aircraft, effectors = learned.aircraft, []
    if any(has_travel(each) or is_command(each) for each in aircraft.effectors):
        cause = "is only for a log of the surfaces' angles, with no effectors in an aircraft file"
        raise InputError(name, "", cause)
    for effector, shares in zip(aircraft.effectors, aircraft.mixer().T, strict=True):
        reach = float((np.asarray(travel) * (shares != 0)).max())
        low, high = learned.coverage.get(effector.name, (0.0, 0.0))
        if reach and (high - low) / 2 > _SLACK * reach:
            cause = (
                f"gives {effector.name} {math.degrees(reach):g} degrees each way, but in "
                f"{learned.source} it moves over {math.degrees(high - low):.0f} degrees"
            )
            raise InputError(name, "", cause)
        effectors.append(effector.model_copy(update={"min": -reach, "max": reach} if reach else {}))
    return replace(learned, aircraft=aircraft.model_copy(update={"effectors": tuple(effectors)}))


def read_present(path: Path, autopilot: str | None) -> ParameterFile:
    """A ground station's parameter file, which must be of this autopilot and of an aeroplane."""
    saved = read_parameter_file(path)
    if saved.autopilot is None or saved.autopilot != (autopilot or saved.autopilot):
        whose = LAW_KINDS[autopilot].name if autopilot else "PX4's or ArduPlane"
        raise InputError(path, "", f"does not hold {whose}'s parameters")
    find_law(saved.autopilot, saved.values, saved.firmware, path)
    return saved


def as_present(values: Mapping[str, object], origin: str) -> ParameterFile:
    """Parameters that a program gives by name."""
    numbers = {}
    for name, value in values.items():
        if not isinstance(value, Real):
            raise InputError(origin, name, f"should be a number, not {value!r:.40}")
        numbers[name] = float(value)
    return ParameterFile(numbers, {}, "mission_planner", recognise_autopilot(numbers))


def present_of(
    learned: Learned, autopilot: str | None, saved: ParameterFile | None, origin: str | Path
) -> Present:
    """The parameters that were `saved` at `origin`, over those of the flight."""
    flown, given = learned.flown, saved.values if saved else {}
    logger = recognise_autopilot(flown.parameters) or _autopilot_named(flown.firmware)
    autopilot = autopilot or (saved and saved.autopilot) or logger
    if not autopilot:
        cause = "does not say which autopilot the gains are for; give --for px4 or --for ardupilot"
        raise InputError(learned.source, "", cause)
    if logger not in (None, autopilot) and any(map(is_command, learned.aircraft.effectors)):
        own, other = (LAW_KINDS[each or ""].name for each in (logger, autopilot))
        cause = (
            f"was logged by {own}, whose outputs need not move the surfaces as far as {other}'s. "
            f"Give --for {logger}, or the surfaces' travel in --aircraft FILE"
        )
        raise InputError(learned.source, "", cause)
    logged = flown.parameters if logger == autopilot else {}
    if logged and not flown.by_sticks:
        _check_set_up(learned, logged | given, origin if given else learned.source)
    if saved and given:
        law, parameters, warnings = _after_flight(learned, autopilot, logged, saved, origin)
    else:
        law, parameters, warnings = _as_flown(learned, autopilot, logged), dict(logged), []
    divisors = {names.time_constant for names in law.gains} | {law.scaling_speed}
    for name in parameters.keys() & {*law.defaults, *law.depends_on(law.defaults | parameters)}:
        value, where = parameters[name], origin if name in given else learned.source
        if not abs(value) < _LARGEST_VALUE:
            raise InputError(where, name, f"cannot be {value:g}")
        if name in divisors and value <= 0:
            raise InputError(where, name, f"should be above 0, not {value:g}")
    parameters = {name: value for name, value in parameters.items() if math.isfinite(value)}
    warnings += _check_airspeeds(learned, law, parameters, logged, origin)
    address = parameters.get("MAV_SYS_ID") or parameters.get("MAV_SYSID")
    system = int(address or parameters.get("SYSID_THISMAV") or 1)
    system = saved.system if saved and saved.types else system
    return Present(law, parameters, system, [*law.remarks(parameters), *warnings])


def _autopilot_named(firmware: str) -> str | None:
    product = firmware.partition(" ")[0]
    return "px4" if product == "PX4" else "ardupilot" if product.startswith("Ardu") else None


def _check_set_up(learned: Learned, values: dict[str, float], origin: str | Path) -> None:
    """The responses are to the outputs as they were set up at the start of the log."""
    flown, has_commands = learned.flown, any(map(is_command, learned.aircraft.effectors))
    start = f"{learned.source}{' at its start' * bool(flown.at_start)}"
    if found := set_up_difference(values, flown.parameters | flown.at_start, start, has_commands):
        advice = "Give this aircraft's parameters, and a flight that was made as it is now set up"
        raise InputError(origin, found[0], f"{found[1]}. {advice}")


def _as_flown(learned: Learned, autopilot: str, logged: dict[str, float]) -> Law:
    try:
        return find_law(autopilot, logged, learned.flown.firmware, learned.source)
    except InputError as error:
        advice = "If the firmware has changed since, save its parameters and give --parameters FILE"
        raise InputError(error.source, error.field, f"{error.cause}. {advice}") from None


def _after_flight(
    learned: Learned,
    autopilot: str,
    logged: dict[str, float],
    saved: ParameterFile,
    origin: str | Path,
) -> tuple[Law, dict[str, float], list[str]]:
    """The firmware may have changed since the flight, if the file shows its own."""
    given, firmware = saved.values, learned.flown.firmware
    law = find_law(autopilot, given, saved.firmware, origin)
    check_layout(learned.aircraft, given, origin)
    both = logged | given
    try:
        return find_law(autopilot, both, saved.firmware or firmware, origin), both, []
    except InputError:
        if law.other_vehicle(both) or not (saved.firmware or law.releases.evidence(given)):
            _as_flown(learned, autopilot, logged)
            raise
        flown = firmware if " " in firmware else "other firmware"
        warning = (
            f"The flight was made with {flown}. The gains are for that of "
            f"{origin}, which is {law.name} {law.version}."
        )
        kept = {k: v for k, v in logged.items() if k in law.defaults or _WIRING.match(k)}
        return law, kept | given, [warning]


def _check_airspeeds(
    learned: Learned,
    law: Law,
    parameters: dict[str, float],
    logged: dict[str, float],
    origin: str | Path,
) -> list[str]:
    """A pilot may fly beyond the autopilot's limits. Limits from elsewhere that shut out the usual
    airspeed of the flight are another aircraft's."""
    flown, names = learned.flown, law.performance
    speed, slack = Air.at(flown.airspeed, flown.density).equivalent, _SLACK + flown.airspeed_error
    for name, is_beyond in (
        (names.least_airspeed, parameters.get(names.least_airspeed, 0) > slack * speed),
        (names.most_airspeed, parameters.get(names.most_airspeed, math.inf) < speed / slack),
    ):
        if not is_beyond:
            continue
        fact = f"is {parameters[name]:g} m/s, but {learned.source} was flown at {speed:.0f} m/s"
        if logged.get(name) != parameters[name]:
            cause = f"{fact}. Give this aircraft's parameters, or set its airspeeds first"
            raise InputError(origin, name, cause)
        return [f"{name} {fact}. Set the autopilot's airspeeds before it flies by itself."]
    return []
