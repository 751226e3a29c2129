"""ArduPlane's DataFlash logs, binary (.BIN) and text (.log)."""

from __future__ import annotations

import contextlib
import math
from functools import partial
from pathlib import Path

import numpy as np
from pymavlink import DFReader

from l2f_ros.autopilots.ardupilot.mixer import (
    Output,
    mixed_axes,
    mixer_gains,
    mixing_matrix,
    read_outputs,
)
from l2f_ros.autopilots.ardupilot.parameters import THROTTLES, unknown_mixing, with_servo_functions
from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.errors import InputError
from l2f_ros.dynamics.axes import AXES
from l2f_ros.logs.channels import ACCELERATIONS, ATTITUDE, RATES, VELOCITY, RawLog, Series, mean_of
from l2f_ros.logs.formats.autopilot import (
    add_axis_commands,
    apply_mapping,
    named_messages,
    parsing,
    put,
    sampled,
    scaled,
)
from l2f_ros.logs.formats.battery import dataflash_battery_scale
from l2f_ros.logs.formats.dataflash import Logged, Messages, require_messages
from l2f_ros.logs.formats.logged_inputs import SCRIPT_MESSAGE, add_script_inputs, with_script_pulses
from l2f_ros.logs.formats.receiver import Stick, add_sticks, moved_nothing
from l2f_ros.logs.mapping import Mapping

_KIND = "ArduPilot log"
_FILTERS = ("XKF1", "NKF1", "EKF1")  # the newest first
_MESSAGES = (
    "AETR", "ARSP", "ASP2", "ATT", "BARO", "GPS", "IMU", "RCIN", "RCO2", "RCO3", "RCOU", "STAT",
    "BAT", "NKF4", "QTUN", "XKF4", SCRIPT_MESSAGE, *_FILTERS,
)  # fmt: skip
_REMEDIES = {
    **dict.fromkeys(("rates", "accelerations"), "set bit 7 (IMU) of LOG_BITMASK"),
    **dict.fromkeys(("attitude", "velocity"), "set bit 0 (fast attitude) of LOG_BITMASK"),
    "surfaces": "set bit 13 (RC) of LOG_BITMASK",
}
_OUTPUTS = {"RCOU": range(1, 15), "RCO2": range(15, 19), "RCO3": range(19, 33)}
_PULSE_FIELDS = ("C", "Ch", "Chan")  # before the output's number, by the version
_PASSED_THROUGH = (0, 1, *range(51, 67), *range(140, 156))  # of SERVOn_FUNCTION
_STICKS = {"ROLL": 1, "PITCH": 2, "YAW": 4, "THROTTLE": 3}  # the defaults of RCMAP
_STICK_PULSES = {"MIN": 1100.0, "TRIM": 1500.0, "MAX": 1900.0}
_FULL_COMMAND = 4500
_IN_PROPWASH = 2  # of ARSPD_USE
_GPS_3D_FIX = 3
_GAS_CONSTANT = 287.053  # J/(kg K), of dry air
_LAPSE_RATE = 0.0065  # K/m
_DEGREE = math.pi / 180


def read_dataflash(path: Path, aircraft: Aircraft, mapping: Mapping) -> RawLog:
    """Read a DataFlash log as far as it is whole."""
    log = RawLog(path, _KIND)
    with path.open("rb") as file:
        binary = file.read(1) == b"\xa3"
    require_messages(path, binary)
    kind = DFReader.DFReader_binary if binary else DFReader.DFReader_text
    with parsing(log), contextlib.closing(kind(str(path), zero_time_base=True)) as reader:
        messages = Logged(reader, binary, {*_MESSAGES, *named_messages(mapping)})
        return read_messages(path, messages, aircraft, mapping)


def read_messages(path: Path, messages: Messages, aircraft: Aircraft, mapping: Mapping) -> RawLog:
    log = RawLog(path, _KIND, surface_kind="commanded")
    if messages.unstamped("IMU") or messages.unstamped("ATT"):
        cause = (
            "has no time stamps in its messages: it is from a very early ArduPilot, or from PX4's "
            "sdlog2. Export it as CSV with a column of time"
        )
        raise InputError(path, "", cause)
    if messages.other_vehicle and not mapping.effectors:
        cause = (
            f"is a log of Ardu{messages.other_vehicle}, not of ArduPlane. If it was made in an "
            "aeroplane, give the surfaces in a mapping file"
        )
        raise InputError(path, "", cause)
    _add_motion(log, messages)
    _add_air_data(log, messages)
    log.airborne = _on_the_wing(messages)
    log.initial_parameters, log.parameters = messages.parameters, messages.last_parameters
    log.firmware = messages.firmware
    log.battery_scale = dataflash_battery_scale(messages, log.airborne)
    log.remedies = {
        group: f"{remedy}, and LOG_FILE_RATEMAX to 0" for group, remedy in _REMEDIES.items()
    }
    parameters = with_servo_functions(messages.parameters)
    *commands, flap, throttle = _commands(messages, parameters)
    put(log, ["throttle"], [throttle])
    if not mapping.effectors and not _flown_by_sticks(log, aircraft, messages, commands):
        add_axis_commands(
            log, aircraft, commands, flap, mixer_gains(parameters), mixed_axes(parameters)
        )
        add_script_inputs(log, aircraft, messages, mixer_gains(parameters), mixed_axes(parameters))
        log.why_no_surfaces = _why_no_surfaces(messages) if not any(commands) else ""
        if aircraft.effectors:
            _note_overtravel(log, commands)
    fields = {f"{n}.{f}": partial(messages.get, n, f) for n, f in messages.fields()}
    apply_mapping(log, aircraft, mapping, dict(fields))
    if not log.channels and log.airborne is None:
        raise InputError(path, "", "is an ArduPilot log that is cut off before its first sample")
    return log


def _flown_by_sticks(
    log: RawLog, aircraft: Aircraft, messages: Messages, commands: list[Series | None]
) -> bool:
    """Take the surfaces from the receiver, if the autopilot's commands did not move them."""
    values, sticks = messages.parameters, {}
    for n in range(1, 15):
        if pulse := _pulse(messages, "RCIN", n):
            least, trim, most = (values.get(f"RC{n}_{k}", v) for k, v in _STICK_PULSES.items())
            backwards = values.get(f"RC{n}_REVERSED") or values.get(f"RC{n}_REV", 1) < 0
            sticks[n] = Stick(pulse, least, trim, most, -1.0 if backwards else 1.0)
    if any(commands):
        if not moved_nothing(log, commands, sticks):
            return False
    elif _outputs_move(messages) is not False:
        return False
    stated = [int(values.get(f"RCMAP_{name}", n)) for name, n in _STICKS.items()]
    return add_sticks(log, aircraft, sticks, stated, "RCIN")


def _pulse(messages: Messages, message: str, number: int) -> Series | None:
    """A channel's pulses, for as long as it is switched on."""
    spellings = (messages.get(message, f"{field}{number}") for field in _PULSE_FIELDS)
    pulse = next(filter(None, spellings), None)
    if pulse is None or (live := pulse.values > 0).sum() < 2:
        return None
    return Series(pulse.time[live], pulse.values[live])


def _outputs_move(messages: Messages) -> bool | None:
    """Whether the autopilot moved a servo by itself, or None if its outputs were not logged."""
    if not any(messages.get("RCOU", f"{field}1") for field in _PULSE_FIELDS):
        return None
    functions = messages.parameters
    return any(
        (pulse := _pulse(messages, message, n)) and np.ptp(pulse.values)
        for message, numbers in _OUTPUTS.items()
        for n in numbers
        if functions.get(f"SERVO{n}_FUNCTION") not in (*_PASSED_THROUGH, *THROTTLES)
    )


def _note_overtravel(log: RawLog, commands: list[Series | None]) -> None:
    """A pilot's stick can pass straight to a servo, and a trim can be far from the middle."""
    for axis, series in zip(AXES, commands, strict=True):
        if series and (beyond := np.mean(np.abs(series.values) > 1.05)) > 0.01:
            log.notes.append(
                f"In {beyond:.0%} of the log the {axis} servos go beyond the full travel that the "
                "parameters give, and are cut off there. A mapping file can give their true angles."
            )


def _why_no_surfaces(messages: Messages) -> str:
    first = next(
        (f"{field}1" for field in _PULSE_FIELDS if messages.get("RCOU", f"{field}1")), None
    )
    if first is None:
        return f"the log has no servo outputs (RCOU); to log them, {_REMEDIES['surfaces']}"
    if not _outputs_move(messages):
        return (
            "the autopilot's outputs (RCOU) never move, and no stick does in RCIN; to log the "
            f"sticks, {_REMEDIES['surfaces']}"
        )
    setting = unknown_mixing(messages.parameters)
    cause = (
        f"the mixing that {setting} selects is not known here"
        if setting
        else "the log's parameters give no output the function of a surface"
    )
    return f"{cause}; give the surfaces in a mapping file, from RCOU.{first} and the rest"


def _add_motion(log: RawLog, messages: Messages) -> None:
    get = messages.get
    put(log, RATES, [get("IMU", f"Gyr{axis}") for axis in "XYZ"])
    put(log, ACCELERATIONS, [get("IMU", f"Acc{axis}") for axis in "XYZ"])
    for name in ("ATT", *_FILTERS):
        if not log.has(*ATTITUDE):
            put(log, ATTITUDE, [scaled(get(name, f), _DEGREE) for f in ("Roll", "Pitch", "Yaw")])
    for name in _FILTERS:
        if not log.has(*VELOCITY):
            primary = get(name.replace("1", "4"), "PI")
            for core in (np.median(primary.values).round() if primary else None, None):
                if not log.has(*VELOCITY):
                    put(log, VELOCITY, [get(name, f, instance=core) for f in ("VN", "VE", "VD")])
    speed, course, down = (get("GPS", f, "Status", _GPS_3D_FIX) for f in ("Spd", "GCrs", "VZ"))
    if speed and course and not log.has(*VELOCITY):
        track = course.at(speed.time) * _DEGREE
        north, east = (Series(speed.time, speed.values * part(track)) for part in (np.cos, np.sin))
        put(log, VELOCITY, [north, east, down])


def _on_the_wing(messages: Messages) -> Series | None:
    """When the autopilot says that it flew, but for a VTOL's hover, in which it logs QTUN."""
    flying, hover = messages.get("STAT", "isFlying"), messages.get("QTUN", "ThO")
    if flying is None or hover is None:
        return flying
    lifting = hover.time[hover.values > 0]
    after, before = (np.searchsorted(lifting, flying.time + step) for step in (0.5, -0.5))
    return Series(flying.time, flying.values * (after == before))


def _add_air_data(log: RawLog, messages: Messages) -> None:
    put(log, ["indicated_airspeed"], [_pitot(log, messages)])
    if pressure := messages.get("BARO", "Press", "Health"):
        # The barometer's own temperature is the circuit board's, so the standard one is used.
        positive = np.maximum(pressure.values, 1000.0)
        temperature = 288.15 * (positive / 101325) ** 0.190263
        log.channels["density"] = Series(pressure.time, positive / (_GAS_CONSTANT * temperature))
        log.channels["altitude"] = Series(pressure.time, (288.15 - temperature) / _LAPSE_RATE)


def _pitot(log: RawLog, messages: Messages) -> Series | None:
    """The pitot that the autopilot used, or else its primary one, for as long as it was sound."""
    fields, values = messages.fields(), messages.parameters
    healthy = "Health" if ("ARSP", "Health") in fields else "H"  # by the version
    second = ("ARSP", 1) if ("ARSP", "I") in fields else ("ASP2", None)
    choices = []
    for number, (name, instance) in enumerate((("ARSP", 0), second)):
        get = partial(messages.get, name, valid=healthy, instance=instance)
        if speed := get("Airspeed"):
            use = values.get(("ARSPD_USE", "ARSPD2_USE")[number], 0)
            used, primary = get("U"), get("Pri") or get("Primary")
            chosen = np.median(primary.values) if primary else values.get("ARSPD_PRIMARY", 0)
            is_used = bool(used.values.any() if used else use)
            choices.append(((use != _IN_PROPWASH, is_used, chosen == number), number, speed, used))
    if not choices:
        return None
    (clear, _, _), number, speed, used = max(choices, key=lambda choice: choice[0])
    if number:
        log.notes.append("The airspeed is the second pitot's, which the autopilot preferred.")
    if clear:
        return speed
    log.notes.append(
        "ARSPD_USE says that the pitot is in the propeller's wash, so it is used only while the "
        "autopilot used it, with the throttle closed."
    )
    return used and sampled(speed.time, np.where(used.at(speed.time) == 1, speed.values, np.nan))


def _commands(messages: Messages, parameters: dict[str, float]) -> list[Series | None]:
    """Roll, pitch, yaw, flap and throttle, as shares of the servos' travel.

    They come from the servo outputs. Only a log without those gives them from before the mixer.
    """
    commands = _servo_commands(messages, parameters)
    fields = zip(("Ail", "Elev", "Rudd"), mixer_gains(parameters), strict=True)
    before = [scaled(messages.get("AETR", field), gain / _FULL_COMMAND) for field, gain in fields]
    if _outputs_move(messages) is False and not any(commands[:3]):
        return [None] * 5
    if not any(commands[:3]):
        commands[:3] = before
    elif not all(commands[:2]):  # a mixer that is not known here, such as split ailerons
        commands[:3] = [own or other for own, other in zip(commands, before, strict=False)]
    commands[4] = commands[4] or scaled(messages.get("AETR", "Thr"), 0.01)
    return commands


def _servo_commands(messages: Messages, parameters: dict[str, float]) -> list[Series | None]:
    """The same from the servo outputs, which hold whatever acts after the mixer, such as a script.

    A surface is linear in its pulse, and stays put when the autopilot moves a trim, so one line
    serves for the whole log.
    """
    surfaces: dict[Output, Series] = {}
    motors, reverses = [], parameters.get("THR_MIN", 0) < 0
    for output in read_outputs(parameters):
        message = next(name for name, numbers in _OUTPUTS.items() if output.number in numbers)
        wanted = output.least < output.most and (output.is_mixed or output.function in THROTTLES)
        pulse = _pulse(messages, message, output.number)
        if wanted and (pulse := with_script_pulses(messages, output.number, pulse)):
            if output.is_mixed:
                surfaces[output] = Series(pulse.time, output.share(pulse.values))
            else:
                motors.append(Series(pulse.time, output.throttle(pulse.values, reverses=reverses)))
    return [*_unmix(surfaces, parameters), mean_of(motors)]


def _unmix(servos: dict[Output, Series], parameters: dict[str, float]) -> list[Series | None]:
    """The least-squares inverse of the mixer. An axis that the servos do not fix is None."""
    if not servos:
        return [None] * 4
    time = max((series.time for series in servos.values()), key=len)
    shares = mixing_matrix(list(servos), parameters)
    inverse = np.linalg.pinv(shares)
    fixed = np.isclose(np.diag(inverse @ shares), 1)
    commands = inverse @ [series.at(time) for series in servos.values()]
    return [
        Series(time, row) if known else None for row, known in zip(commands, fixed, strict=True)
    ]
