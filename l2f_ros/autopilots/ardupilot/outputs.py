"""Between the effectors' deflections and ArduPlane's servo pulses, by its own parameters."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from l2f_ros.autopilots.surfaces import Surface, match_surfaces
from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.filters import clip
from l2f_ros.core.parameters import FieldError
from l2f_ros.scenario.ardupilot import MAX_SERVO, ArduPilotSettings

SERVO_FIELDS = ("MIN", "TRIM", "MAX", "REVERSED")
# By SERVOn_FUNCTION: the roll, pitch and yaw that a positive output gives, and the side.
_FUNCTIONS = {
    4: ((1, 0, 0), ""),  # aileron
    19: ((0, 1, 0), ""),  # elevator
    21: ((0, 0, 1), ""),  # rudder
    24: ((1, 0, 0), "left"),  # flaperon
    25: ((1, 0, 0), "right"),  # flaperon
    77: ((-1, 1, 0), "left"),  # elevon
    78: ((1, 1, 0), "right"),  # elevon
    79: ((0, 1, 1), "left"),  # V-tail
    80: ((0, 1, -1), "right"),  # V-tail
}
_SPOILERS = (16, 17, 86, 87)
_PULSES = (500, 2500)  # us


def surface_servos(values: Mapping[str, float]) -> dict[int, int]:
    """The function of each servo that moves a control surface, by the n of SERVOn."""
    functions = {n: values.get(f"SERVO{n}_FUNCTION") for n in range(1, 33)}
    return {n: int(f) for n, f in functions.items() if f and (f in _FUNCTIONS or f in _SPOILERS)}


@dataclass(frozen=True)
class _Servo:
    number: int
    effector: int
    least: int
    trim: float
    most: int
    slope: float  # us per rad


class ServoMap:
    """A surface is linear in its pulse: zero at the trim, and its whole travel from MIN to MAX.

    The pulses are those after ArduPlane's mixer, so MIXING_GAIN and the like are in them.
    """

    def __init__(
        self, aircraft: Aircraft, settings: ArduPilotSettings, values: Mapping[str, float]
    ) -> None:
        """Raises a FieldError for an airframe that cannot be driven."""
        functions = surface_servos(values)
        for number, function in functions.items():
            if function in _SPOILERS:
                cause = "differential spoilers are not supported"
                raise FieldError(f"SERVO{number}_FUNCTION", cause)
            if number > MAX_SERVO:
                cause = f"surfaces must be on outputs 1 to {MAX_SERVO}"
                raise FieldError(f"SERVO{number}_FUNCTION", cause)
        self._servos = [
            _read_servo(values, number, index, sign / aircraft.effectors[index].reach)
            for number, (index, sign) in sorted(_assign(aircraft, settings, functions).items())
        ]
        self._owners = [servo.effector for servo in self._servos]
        self._shares = [1 / self._owners.count(index) for index in self._owners]
        self._fields = [f"servo{servo.number}_raw" for servo in self._servos]
        self._effectors = len(aircraft.effectors)
        self._centres = [servo.trim for servo in self._servos]
        self._excite_share = values.get("L2F_EXC_MAX", 0.0) / 100
        self.unused = sorted(functions.keys() - {servo.number for servo in self._servos})
        """Servos of surfaces that are no effector. ArduPlane keeps them."""
        self.summary = ", ".join(
            f"{aircraft.effectors[servo.effector].name} on SERVO{servo.number}"
            for servo in self._servos
        )

    def pulses_in(self, message: Any) -> list[int]:
        """The pulses of the effectors' servos in a SERVO_OUTPUT_RAW."""
        return [getattr(message, field) for field in self._fields]

    def deflections(self, pulses: Sequence[int]) -> tuple[float, ...]:
        """What `pulses_in` commands of each effector: the mean of its servos, rad."""
        deflections = [0.0] * self._effectors
        for servo, share, pulse in zip(self._servos, self._shares, pulses, strict=True):
            deflections[servo.effector] += share * (pulse - servo.trim) / servo.slope
        return tuple(deflections)

    def hold_flaps(self, pulses: Sequence[int]) -> None:
        """From now on keep the part of `pulses` that is no effector's, such as flaperons' droop."""
        deflections = self.deflections(pulses)
        self._centres = [
            pulse - servo.slope * deflections[servo.effector]
            for servo, pulse in zip(self._servos, pulses, strict=True)
        ]

    def pulses(self, deflections: Sequence[float]) -> dict[int, int]:
        """The pulse of each servo, within its limits, by the n of SERVOn."""
        return {
            s.number: round(clip(centre + s.slope * deflections[s.effector], s.least, s.most))
            for s, centre in zip(self._servos, self._centres, strict=True)
        }

    def offsets(self, deflections: Sequence[float]) -> dict[int, int]:
        """What to add to each servo's pulse, within the script's L2F_EXC_MAX."""
        offsets = {}
        for servo in self._servos:
            limit = max(int(self._excite_share * (servo.most - servo.least) / 2) - 1, 0)
            offset = clip(servo.slope * deflections[servo.effector], -limit, limit)
            offsets[servo.number] = round(offset)
        return offsets


def _assign(
    aircraft: Aircraft, settings: ArduPilotSettings, functions: Mapping[int, int]
) -> dict[int, tuple[int, int]]:
    """By servo: its effector's index, and the sign of its output for a positive deflection."""
    names, free = aircraft.effector_names, dict(functions)
    groups: list[tuple[list[int], list[int]]] = []  # effectors, and the servos to share out
    for name, numbers in settings.servos.items():
        if name not in names:
            raise FieldError("ardupilot.servos", f"the aircraft has no effector '{name}'")
        for number in numbers:
            if free.pop(number, None) is None:
                cause = f"SERVO{number} is given twice, or its function is no control surface"
                raise FieldError(f"ardupilot.servos.{name}", cause)
        groups.append(([names.index(name)], list(numbers)))
    groups.append(([i for i, name in enumerate(names) if name not in settings.servos], list(free)))
    assigned: dict[int, tuple[int, int]] = {}
    for indices, servos in groups:
        surfaces = [Surface(f"SERVO{n}", *_FUNCTIONS[functions[n]]) for n in servos]
        try:
            matches = match_surfaces([aircraft.effectors[index] for index in indices], surfaces)
        except FieldError as error:
            cause = f"{str(error).partition(';')[0]}; see SERVOn_FUNCTION and ardupilot.servos"
            raise FieldError(error.field, cause) from None
        for index, match in zip(indices, matches, strict=True):
            assigned |= {servos[place]: (index, sign) for place, sign in match}
    return assigned


def _read_servo(values: Mapping[str, float], number: int, effector: int, gain: float) -> _Servo:
    """`gain` is the output, of -1 to 1, for a rad of deflection."""
    least, trim, most, reverse = (values[f"SERVO{number}_{field}"] for field in SERVO_FIELDS)
    if not _PULSES[0] <= least < trim < most <= _PULSES[1]:
        cause = f"is {trim:g}, and must lie between MIN ({least:g}) and MAX ({most:g}), in us"
        raise FieldError(f"SERVO{number}_TRIM", cause)
    slope = (-gain if reverse else gain) * (most - least) / 2
    return _Servo(number, effector, round(least), trim, round(most), slope)
