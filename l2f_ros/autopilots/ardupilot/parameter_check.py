"""Which of ArduPlane's parameters matter, and whether they are safe."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping

from l2f_ros.autopilots.ardupilot.law import option_names
from l2f_ros.autopilots.ardupilot.mixer import SERVO_FIELDS, read_outputs
from l2f_ros.autopilots.ardupilot.outputs import ServoMap
from l2f_ros.autopilots.ardupilot.parameters import (
    CONTROL,
    LAST_OLD_NAMES,
    OLD_NAMES,
    RELEASES,
    by_any_name,
)
from l2f_ros.autopilots.ardupilot.script import SWITCH_OPTION
from l2f_ros.autopilots.findings import Finding, check_flap, judge
from l2f_ros.core.parameters import FieldError
from l2f_ros.scenario import Scenario
from l2f_ros.scenario.ardupilot import MAX_SERVO

Values = Mapping[str, float]

_CHANNELS = range(1, 17)
_ALWAYS = (
    *(f"SERVO{number}_FUNCTION" for number in range(1, MAX_SERVO + 1)),
    *(f"RC{number}_OPTION" for number in _CHANNELS),
    *("SCHED_LOOP_RATE", "THR_FAILSAFE", "FLTMODE_CH", "SERVO_AUTO_TRIM"),
    *("INS_GYRO_FILTER", "INS_ACCEL_FILTER"),
)
# A build or a version may lack these.
_OPTIONAL = (
    *("SCR_ENABLE", "L2F_COMPID", "L2F_EXC_MAX", "MAV_SYSID", "SYSID_THISMAV", "SERVO_32_ENABLE"),
    *("Q_TAILSIT_ENABLE", "ROLL_LIMIT_DEG", "SCR_HEAP_SIZE"),
)
_SCRIPT_SIZE, _ROOMY_HEAP = 45_000, 100_000  # bytes: l2f.lua as it loads, and with room to run
_LOOP_RATE = 200  # Hz
_FILTER_BAND = (10, 40)  # Hz


def _required(values: Values) -> list[str]:
    numbers = [each.number for each in read_outputs(values) if each.steers]
    return [*_ALWAYS, *(f"SERVO{n}_{field}" for n in numbers for field in SERVO_FIELDS)]


def names_to_read(values: Values) -> list[str]:
    """The parameters to ask for, given those that are known so far."""
    more = range(MAX_SERVO + 1, 33) if values.get("SERVO_32_ENABLE") else ()
    functions = (f"SERVO{number}_FUNCTION" for number in more)
    names = [*_required(values), *CONTROL, *_OPTIONAL, *option_names(values), *functions]
    flaps = [each.number for each in read_outputs(values) if each.per_flap]
    names += [f"SERVO{number}_{field}" for number in flaps for field in SERVO_FIELDS]
    if values and not values.keys() & OLD_NAMES.keys():  # last, since a name that it lacks is slow
        names += [*(old for old, _ in OLD_NAMES.values()), "RLL2SRV_P"]
    return list(dict.fromkeys(names))


def missing(values: Values) -> list[str]:
    """The parameters that every ArduPlane has, and that have no number in `values`."""
    return [name for name in _required(values) if not math.isfinite(values.get(name, math.nan))]


def check_parameters(scenario: Scenario, values: Values) -> Iterator[Finding]:
    """Judge the parameters for as much as the scenario allows: Observe, Excite or Control."""
    if absent := missing(values):
        seen = f"{absent[0]} and {len(absent) - 1} more are missing"
        yield Finding("parameters", "FAIL", seen, "Save all of an ArduPlane's parameters.")
        return
    yield from _check_observe(scenario, values)
    supervisor = scenario.supervisor
    if supervisor.mode != "observe":
        yield from _check_excite(scenario, values)
        if supervisor.mode != "excite" or supervisor.after_excite != "observe":
            advice = (
                "Set it to 0: under Control it would move the trims without end, and save them."
            )
            yield _judge(values, "SERVO_AUTO_TRIM", not values["SERVO_AUTO_TRIM"], advice)


def _judge(values: Values, name: str, good: bool, advice: str, *, vital: bool = True) -> Finding:
    seen = f"is {values[name]:g}" if name in values else "is missing"
    return judge(name, good, seen, advice, vital=vital)


def _check_observe(scenario: Scenario, values: Values) -> Iterator[Finding]:
    name = "MAV_SYSID" if "MAV_SYSID" in values else "SYSID_THISMAV"
    system = scenario.ardupilot.mavlink.system
    advice = f"Make it agree with ardupilot.mavlink.system, which is {system}."
    yield _judge(values, name, values.get(name) == system, advice)
    try:
        servos = ServoMap(scenario.aircraft, scenario.ardupilot, values)
    except FieldError as error:
        yield Finding("servos", "FAIL", f"{error.field}: {error}")
    else:
        yield Finding("servos", "ok", servos.summary)
        for index, reading in servos.flaps.items():
            names = ", ".join(f"SERVO{output.number}" for output, _ in reading)
            remedy = "It needs 'flap' in its name, and a flap or flaperons on outputs 1 to 16."
            yield check_flap(scenario.aircraft.effectors[index], names, remedy)
        if servos.unused:
            seen = f"no effector has {', '.join(f'SERVO{number}' for number in servos.unused)}"
            advice = "If a surface is on it, add that to the aircraft file: the model lacks it."
            yield Finding("servos", "warn", seen, advice)
    if values.get("Q_TAILSIT_ENABLE"):
        yield _judge(values, "Q_TAILSIT_ENABLE", False, "A tailsitter is not supported.")
    advice = "Set it to 300 and reboot: a slower loop cannot stream the state at 50 Hz evenly."
    yield _judge(values, "SCHED_LOOP_RATE", values["SCHED_LOOP_RATE"] >= _LOOP_RATE, advice)
    for name in ("INS_GYRO_FILTER", "INS_ACCEL_FILTER"):
        good = _FILTER_BAND[0] <= values[name] <= _FILTER_BAND[1]
        advice = "20 suits samples at 50 Hz. Less adds lag; more, or 0, lets vibration alias."
        yield _judge(values, name, good, advice, vital=False)


def _check_scripting(values: Values) -> Iterator[Finding]:
    for name, span in RELEASES.evidence(values):
        if span.last <= LAST_OLD_NAMES:
            seen = f"is ArduPlane {RELEASES.text(span)}, since it has {name}"
            advice = "l2f.lua needs 4.5 or newer. Update, or stay with supervisor.mode observe."
            yield Finding("firmware", "FAIL", seen, advice)
            break
    advice = "Set it to 1, copy l2f.lua to APM/scripts on the card, and reboot."
    if "SCR_ENABLE" not in values:
        advice = "This build has no scripting, which needs a board with over 1 MB of flash."
    yield _judge(values, "SCR_ENABLE", values.get("SCR_ENABLE") == 1, advice)
    if (heap := values.get("SCR_HEAP_SIZE")) is not None:
        advice = f"l2f.lua takes 45 kB to load, and more to run. Set it to {_ROOMY_HEAP} or more."
        yield _judge(
            values, "SCR_HEAP_SIZE", heap >= _ROOMY_HEAP, advice, vital=heap < _SCRIPT_SIZE
        )


def _check_excite(scenario: Scenario, values: Values) -> Iterator[Finding]:
    yield from _check_scripting(values)
    own = scenario.ardupilot.mavlink.own_component
    advice = f"l2f.lua makes this parameter as it loads. It must be {own}, this computer's ID."
    yield _judge(values, "L2F_COMPID", values.get("L2F_COMPID") == own, advice)
    if "L2F_COMPID" in values:
        advice = "It is the largest test input, in percent of a servo's throw: 40 is usual."
        yield _judge(values, "L2F_EXC_MAX", 0 < values.get("L2F_EXC_MAX", 0) <= 100, advice)
    advice = "Set it to 1, so that ArduPlane notices a lost RC link and acts on it."
    yield _judge(values, "THR_FAILSAFE", values["THR_FAILSAFE"] == 1, advice)
    switches = [n for n in _CHANNELS if values[f"RC{n}_OPTION"] == SWITCH_OPTION]
    yield judge(
        "switch",
        len(switches) == 1,
        f"is on RC{switches[0]}" if len(switches) == 1 else f"{len(switches)} channels have it",
        f"Set RCn_OPTION to {SWITCH_OPTION} for one three-position switch.",
    )
    advice = "The pilot needs a flight mode switch, on a channel of its own."
    yield _judge(values, "FLTMODE_CH", values["FLTMODE_CH"] not in (0, *switches), advice)
    aircraft = scenario.aircraft
    if found := by_any_name(values, "ROLL_LIMIT_DEG"):
        name, bank = found
        most = math.degrees(aircraft.limits.bank)
        advice = f"Excite pauses near limits.bank, {most:.0f} degrees. Keep this well below it."
        yield _judge(values, name, bank < most, advice, vital=False)
    if found := by_any_name(values, "AIRSPEED_CRUISE"):
        name, cruise = found
        least, most = aircraft.speeds.min, aircraft.speeds.max
        advice = f"Nothing engages outside the aircraft file's {least:g} to {most:g} m/s."
        yield _judge(values, name, least < cruise < most, advice, vital=False)
