"""Between the effectors' deflections and ArduPlane's servo pulses, by its own parameters."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from l2f_ros.autopilots.ardupilot.mixer import Output, read_outputs
from l2f_ros.autopilots.ardupilot.parameters import SPOILERS
from l2f_ros.autopilots.surfaces import flap_weights, match_surfaces
from l2f_ros.core.aircraft import Aircraft, Effector
from l2f_ros.core.filters import clip
from l2f_ros.core.parameters import FieldError
from l2f_ros.scenario.ardupilot import MAX_SERVO, ArduPilotSettings

_PULSES = (500, 2500)  # us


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
        outputs = {each.number: each for each in read_outputs(values) if each.steers}
        for number, output in outputs.items():
            if output.function in SPOILERS:
                cause = "differential spoilers are not supported"
                raise FieldError(f"SERVO{number}_FUNCTION", cause)
            if number > MAX_SERVO:
                cause = f"surfaces must be on outputs 1 to {MAX_SERVO}"
                raise FieldError(f"SERVO{number}_FUNCTION", cause)
        self._servos = [
            _servo(outputs[number], index, sign / aircraft.effectors[index].reach)
            for number, (index, sign) in sorted(_assign(aircraft, settings, outputs).items())
        ]
        self._owners = [servo.effector for servo in self._servos]
        self._shares = [1 / self._owners.count(index) for index in self._owners]
        self._fields = [f"servo{servo.number}_raw" for servo in self._servos]
        self._effectors = len(aircraft.effectors)
        self._centres = [servo.trim for servo in self._servos]
        self._excite_share = values.get("L2F_EXC_MAX", 0.0) / 100
        self.flaps = {
            index: self._flap_reading(effector, settings, values)
            for index, effector in enumerate(aircraft.effectors)
            if not effector.steers
        }
        """By effector that steers no axis: the outputs that show it, with their weights."""
        self.unused = sorted(outputs.keys() - {servo.number for servo in self._servos})
        """Servos of surfaces that are no effector. ArduPlane keeps them."""
        self.summary = ", ".join(
            f"{aircraft.effectors[servo.effector].name} on SERVO{servo.number}"
            for servo in self._servos
        )

    def _flap_reading(
        self, effector: Effector, settings: ArduPilotSettings, values: Mapping[str, float]
    ) -> list[tuple[Output, float]]:
        given = settings.servos.get(effector.name, ())
        outputs = [
            each
            for each in read_outputs(values)
            if each.per_flap and each.number <= MAX_SERVO and 0 < each.least < each.most
            if (each.number in given if given else effector.is_flap)
        ]
        steering = np.zeros((len(outputs), self._effectors))
        for row, output in enumerate(outputs):
            for servo in self._servos:
                if servo.number == output.number:
                    steering[row, servo.effector] = servo.slope / output.throw
        weights = effector.full * flap_weights(np.array([o.per_flap for o in outputs]), steering)
        return [pair for pair in zip(outputs, weights.round(9).tolist(), strict=True) if pair[1]]

    def with_flaps(self, deflections: Sequence[float], message: Any) -> tuple[float, ...]:
        """The `deflections`, or else NaN, with the flaps as a SERVO_OUTPUT_RAW shows them."""
        angles = list(deflections or [math.nan] * self._effectors)
        for index, reading in self.flaps.items():
            pulses = [getattr(message, f"servo{output.number}_raw") for output, _ in reading]
            pairs = zip(reading, pulses, strict=True) if all(pulses) else ()
            angles[index] = math.fsum(weight * out.share(pulse) for (out, weight), pulse in pairs)
        return tuple(angles if self.flaps else deflections)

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
    aircraft: Aircraft, settings: ArduPilotSettings, outputs: Mapping[int, Output]
) -> dict[int, tuple[int, int]]:
    """By servo: its effector's index, and the sign of its output for a positive deflection."""
    names, free = aircraft.effector_names, dict(outputs)
    groups: list[tuple[list[int], list[int]]] = []  # effectors, and the servos to share out
    for name, numbers in settings.servos.items():
        if name not in names:
            raise FieldError("ardupilot.servos", f"the aircraft has no effector '{name}'")
        if not aircraft.effectors[names.index(name)].steers:
            continue
        for number in numbers:
            if free.pop(number, None) is None:
                cause = f"SERVO{number} is given twice, or its function is no control surface"
                raise FieldError(f"ardupilot.servos.{name}", cause)
        groups.append(([names.index(name)], list(numbers)))
    groups.append(([i for i, name in enumerate(names) if name not in settings.servos], list(free)))
    assigned: dict[int, tuple[int, int]] = {}
    for indices, servos in groups:
        surfaces = [outputs[number].surface() for number in servos]
        try:
            matches = match_surfaces([aircraft.effectors[index] for index in indices], surfaces)
        except FieldError as error:
            cause = f"{str(error).partition(';')[0]}; see SERVOn_FUNCTION and ardupilot.servos"
            raise FieldError(error.field, cause) from None
        for index, match in zip(indices, matches, strict=True):
            assigned |= {servos[place]: (index, sign) for place, sign in match}
    return assigned


def _servo(output: Output, effector: int, gain: float) -> _Servo:
    """`gain` is the output, of -1 to 1, for a rad of deflection."""
    number, _, least, trim, most, _ = output
    if not _PULSES[0] <= least < trim < most <= _PULSES[1]:
        cause = f"is {trim:g}, and must lie between MIN ({least:g}) and MAX ({most:g}), in us"
        raise FieldError(f"SERVO{number}_TRIM", cause)
    return _Servo(number, effector, round(least), trim, round(most), gain * output.throw)
