"""ArduPlane's servo outputs, as the roll, pitch, yaw and flap that they make."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from l2f_ros.logs.channels import Series

Parameters = dict[str, float]

_OUTPUTS = {"RCOU": range(1, 15), "RCO2": range(15, 19), "RCO3": range(19, 33)}
_THROTTLES = (70, 73, 74)
_FLAPS = (2, 3)
# By SERVOn_FUNCTION: the servo's share of roll, pitch, yaw and flap, before MIXING_GAIN.
_SHARES = {
    4: (1, 0, 0, 0),
    19: (0, 1, 0, 0),
    21: (0, 0, 1, 0),
    **dict.fromkeys(_FLAPS, (0, 0, 0, 1)),
    24: (1, 0, 0, 1),  # flaperons
    25: (1, 0, 0, -1),
    77: (-1, 1, 0, 0),  # elevons
    78: (1, 1, 0, 0),
    79: (0, 1, 1, 0),  # V-tail
    80: (0, 1, -1, 0),
}
_MIXED = {77: 0, 78: 0, 79: 2, 80: 2}  # the axis that shares the servo with pitch
# Before SERVOn_FUNCTION, the first four outputs were the aileron, elevator, throttle and rudder,
# as long as these parameters had these values.
_FIRST_FOUR = {1: 4, 2: 19, 3: 70, 4: 21}
_PLAIN = {
    **dict.fromkeys(("ELEVON_MIXING", "ELEVON_OUTPUT", "VTAIL_OUTPUT", "SERVO_RNG_ENABLE"), 0),
    **{f"RCMAP_{stick}": n for n, stick in enumerate(("ROLL", "PITCH", "THROTTLE", "YAW"), 1)},
}


def _is_old_plane(parameters: Parameters) -> bool:
    return "ELEVON_MIXING" in parameters and "SERVO1_FUNCTION" not in parameters


def unknown_mixing(parameters: Parameters) -> str:
    """The parameter of old firmware, if any, by which its first four outputs are not plain."""
    changed = (name for name, plain in _PLAIN.items() if parameters.get(name, plain) != plain)
    return next(changed, "") if _is_old_plane(parameters) else ""


def with_servo_functions(parameters: Parameters) -> Parameters:
    """With SERVOn_* for old firmware, in which an output shares RCn_* with its input."""
    if not _is_old_plane(parameters) or unknown_mixing(parameters):
        return parameters
    # The other outputs repeat the first four, but for the flaps.
    others = {n: parameters.get(f"RC{n}_FUNCTION", 0.0) for n in _OUTPUTS["RCOU"]}
    functions = {n: function for n, function in others.items() if function in _FLAPS} | _FIRST_FOUR
    servos: Parameters = {}
    for n, function in functions.items():
        servos[f"SERVO{n}_FUNCTION"] = function
        servos[f"SERVO{n}_REVERSED"] = float(parameters.get(f"RC{n}_REV", 1) < 0)
        for name in ("MIN", "TRIM", "MAX"):
            servos[f"SERVO{n}_{name}"] = parameters.get(f"RC{n}_{name}", 0.0)
    return parameters | servos


def _functions(parameters: Parameters) -> dict[int, int]:
    """Each output's function, by its number."""
    found = {n: parameters.get(f"SERVO{n}_FUNCTION", 0.0) for ns in _OUTPUTS.values() for n in ns}
    return {n: int(value) for n, value in found.items() if 0 < value < 1000}


def mixed_axes(parameters: Parameters) -> set[int]:
    """Roll (0) if the aircraft has elevons, and yaw (2) if it has a V-tail."""
    return {_MIXED[function] for function in _functions(parameters).values() if function in _MIXED}


def mixer_gains(parameters: Parameters) -> list[float]:
    """The share of a servo's travel that a full roll, pitch and yaw command takes."""
    gains = [1.0, 1.0, 1.0]
    gain = parameters.get("MIXING_GAIN") or 0.5
    offset = parameters.get("MIXING_OFFSET", 0.0) / 100
    for axis in mixed_axes(parameters):
        gains[axis] = gain * (1 + max(offset, 0))
        if _SHARES[19] not in map(_SHARES.get, _functions(parameters).values()):
            gains[1] = gain * (1 + max(-offset, 0))
    return gains


def servo_commands(
    get: Callable[[str, str], Series | None], parameters: Parameters
) -> list[Series | None]:
    """Roll, pitch, yaw, flap and throttle, as shares of the servos' travel.

    These hold whatever acts after the mixer, such as a script. A surface is linear in its pulse,
    and stays put when the autopilot moves a trim, so one line serves for the whole log.
    """
    servos: list[tuple[int, Series]] = []
    for number, function in _functions(parameters).items():
        low, trim, high, reverse = (
            parameters.get(f"SERVO{number}_{name}", 0.0)
            for name in ("MIN", "TRIM", "MAX", "REVERSED")
        )
        message = next(name for name, numbers in _OUTPUTS.items() if number in numbers)
        wanted = low < high and function in (*_SHARES, *_THROTTLES)
        spellings = (get(message, f"{field}{number}") for field in ("C", "Ch", "Chan"))
        pulse = next(filter(None, spellings), None) if wanted else None
        if pulse is None or (live := pulse.values > 0).sum() < 2:  # zero is an output switched off
            continue
        if function in (*_FLAPS, *_THROTTLES):
            share = (pulse.values - (high if reverse else low)) / (high - low)
        else:
            share = 2 * (pulse.values - trim) / (high - low)
        servos.append((function, Series(pulse.time[live], (-share if reverse else share)[live])))
    throttle = next((series for function, series in servos if function in _THROTTLES), None)
    return [*_unmix([servo for servo in servos if servo[0] in _SHARES], parameters), throttle]


def _unmix(servos: list[tuple[int, Series]], parameters: Parameters) -> list[Series | None]:
    """The least-squares inverse of the mixer. An axis that the servos do not fix is None."""
    if not servos:
        return [None] * 4
    time = servos[0][1].time
    shares = np.array([_SHARES[function] for function, _ in servos], float)
    # Beside a plain elevator, elevons take only the mixer's part of its travel.
    plain = mixer_gains({k: v for k, v in parameters.items() if v != 19 or "FUNCTION" not in k})
    shares[[function in _MIXED for function, _ in servos], 1] *= (
        plain[1] / mixer_gains(parameters)[1]
    )
    inverse = np.linalg.pinv(shares)
    fixed = np.isclose(np.diag(inverse @ shares), 1)
    commands = inverse @ [series.at(time) for _, series in servos]
    return [
        Series(time, row) if known else None for row, known in zip(commands, fixed, strict=True)
    ]
