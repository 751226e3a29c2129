"""Whether logs may be fitted together, by their autopilots' parameters, or set side by side."""

from __future__ import annotations

import math
import re
import warnings
from collections.abc import Mapping, Sequence

from l2f_ros.autopilots.ardupilot.mixer import mixed_axes, read_outputs
from l2f_ros.autopilots.ardupilot.parameters import with_servo_functions
from l2f_ros.autopilots.px4.ports import FIRST_SERVO
from l2f_ros.core.aircraft import Aircraft, is_command
from l2f_ros.core.errors import InputError, InputWarning
from l2f_ros.core.travel import LOGGED
from l2f_ros.logs.checks.layout import describe, layout_of
from l2f_ros.logs.flight_data import FlightLog

_SAME = 0.08  # relative: less than the margin of any gain will notice
_IDENTITIES = (
    "SYS_AUTOSTART", "MAV_SYS_ID", "CAL_GYRO0_ID",
    "SYSID_THISMAV", "MAV_SYSID", "BRD_SERIAL_NUM", "INS_GYR_ID",
)  # fmt: skip
_APART = "Give each aircraft's logs, and each set-up's, apart; `l2f compare` sets two side by side"


def check_same_aircraft(logs: Sequence[FlightLog]) -> None:
    """Refuse logs whose surfaces differ, or in which one command meant different deflections.

    Another board or vehicle number gives a warning, since either may change on one aircraft.
    """
    for index, log in enumerate(logs):
        for earlier in logs[:index]:
            if LOGGED not in (log.angles_from, earlier.angles_from):
                _check_set_up(log, earlier)
        if index and (name := _other_identity(log, logs[0])):
            cause = f"is not that of {logs[0].path}. Logs are fitted together, as of one aircraft."
            warnings.warn(InputWarning(log.path, name, cause), stacklevel=2)


def _other_identity(log: FlightLog, first: FlightLog) -> str:
    shared = [name for name in _IDENTITIES if name in log.parameters and name in first.parameters]
    return next((name for name in shared if log.parameters[name] != first.parameters[name]), "")


def _check_set_up(log: FlightLog, earlier: FlightLog) -> None:
    if log.angles_from != earlier.angles_from:
        cause = f"was flown with {log.angles_from}, but {earlier.path} with {earlier.angles_from}"
        raise InputError(log.path, "", f"{cause}. {_APART}")
    own, other = (each.initial_parameters or each.parameters for each in (log, earlier))
    has_commands = any(name.endswith("_command") for name in log.effectors)
    if found := set_up_difference(own, other, earlier.path, has_commands):
        raise InputError(log.path, found[0], f"{found[1]}. {_APART}")


def set_up_difference(
    values: Mapping[str, float], earlier: Mapping[str, float], source: object, has_commands: bool
) -> tuple[str, str] | None:
    """The field and the cause, if these parameters drive the surfaces unlike those of `source`."""
    values, earlier = (
        with_servo_functions({k: v for k, v in each.items() if math.isfinite(v)})
        for each in (values, earlier)
    )
    own, other = (describe(layout_of(each)[0]) for each in (values, earlier))
    if own and other and own != other:
        return "surfaces", f"has {own}, but {source} has {other}"
    scales = _scales(earlier, has_commands)
    for key, (name, value) in _scales(values, has_commands).items():
        if key in scales and not math.isclose(value, scales[key][1], rel_tol=_SAME):
            return name, (
                f"is {value:g}, but {scales[key][1]:g} in {source}, so the same command moved the "
                "surfaces by another angle"
            )
    return None


def _scales(values: dict[str, float], has_commands: bool) -> dict[object, tuple[str, float]]:
    """All that a unit of a log's surfaces is in proportion to, each with a name.

    Angles are shares of a servo's range. Commands, from before the mixer, also have its gains.
    """
    scales = dict[object, tuple[str, float]]()
    for output in read_outputs(values):
        if output.steers:
            name = f"SERVO{output.number}_MAX - SERVO{output.number}_MIN"
            scales[output.number, output.function] = name, output.most - output.least
    for name, function in values.items():
        if (pin := re.fullmatch(r"(PWM_\w+)_FUNC(\d+)", name)) and 0 <= function - FIRST_SERVO < 8:
            most, least = (f"{pin[1]}_{end}{pin[2]}" for end in ("MAX", "MIN"))
            steers = any(values.get(f"CA_SV_CS{function - FIRST_SERVO:.0f}_TRQ_{a}") for a in "RPY")
            if steers and {most, least} <= values.keys():
                scales[name, function] = f"{most} - {least}", values[most] - values[least]
    if has_commands:
        gains = r"CA_SV_CS\d_TRQ_[RPY]" + "|MIXING_GAIN|MIXING_OFFSET" * bool(mixed_axes(values))
        scales |= {k: (k, abs(value)) for k, value in values.items() if re.fullmatch(gains, k)}
    return scales


def check_comparable(first: Aircraft, second: Aircraft, sources: Sequence[object]) -> None:
    """Refuse to compare angles with commands, and warn if the angles may be on two scales."""
    if any(map(is_command, first.effectors)) != any(map(is_command, second.effectors)):
        cause = (
            f"this and {sources[0]} cannot be compared: one is per radian, and the other per unit "
            "of the autopilot's commands. Give the log with the other's aircraft file (--aircraft)"
        )
        raise InputError(sources[1], "surfaces", cause)
    reaches = {each.name: each.reach for each in first.effectors if each.has_travel}
    for each in second.effectors:
        reach = reaches.get(each.name, each.reach)
        if each.has_travel and not math.isclose(each.reach, reach, rel_tol=0.02):
            cause = (
                f"has another travel than in {sources[0]}. If its angles are from an autopilot, "
                "that alone shows as a change; give one aircraft file for both (--aircraft)."
            )
            warnings.warn(InputWarning(sources[1], each.name, cause), stacklevel=2)
