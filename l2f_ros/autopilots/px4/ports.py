"""Which port of SERVO_OUTPUT_RAW has each of PX4's outputs, and how it is scaled there.

A port is no bank of pins. It is the place of a driver in the order of starting: the IO chip's if
there is one, then DShot's if it has a motor, then that of the processor's own PWM pins. No
parameter gives that order in full, and only ports 0 and 1 have a stream. So a port is known by what
it carries: a pulse on each of a bank's servo pins, and none on the pins that have no function.
Gazebo's bridge has two banks of its own, which always start in the same order.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

BANKS = MAIN, AUX = "PWM_MAIN", "PWM_AUX"
GAZEBO_BANKS = "SIM_GZ_EC", "SIM_GZ_SV"  # the motors on port 0, and the servos on port 1
PORTS = (0, 1)
FIRST_MOTOR, FIRST_SERVO = 101, 201  # of the output functions
Pulses = Mapping[int, Sequence[float]]
"""What each port has for its pins."""

_MOTORS, _SERVOS = range(FIRST_MOTOR, FIRST_MOTOR + 12), range(FIRST_SERVO, FIRST_SERVO + 15)
_PINS, _TIMERS = range(1, 17), range(6)
_SHORTEST, _LONGEST = 800, 2200  # us
_SILENT = (0, 900)  # on a pin with no function: the second is SITL's
_DSHOT = -3  # this value of PWM_*_TIMn and those below it
_DSHOT_FULL, _DSHOT_IDLE = 1999, 0.055  # the second is the default of DSHOT_MIN


def pin_names(values: Mapping[str, float]) -> list[str]:
    """The parameters of the pins, given those read so far. They differ from board to board."""
    names = ["SIM_GZ_EN"]
    for bank in _bank_names(values):
        names += [f"{bank}_REV", f"{bank}_CENT1"]
        if f"{bank}_REV" not in values:
            continue
        names += [f"{bank}_TIM{timer}" for timer in _TIMERS]
        names += ["DSHOT_MIN"] * _has_dshot(values, bank)
        fields = ("MIN", "MAX", *["CENT"] * (f"{bank}_CENT1" in values))
        for number in _PINS:
            names.append(f"{bank}_FUNC{number}")
            if values.get(names[-1]):
                names += [f"{bank}_{field}{number}" for field in fields]
    return list(dict.fromkeys(names))


def _bank_names(values: Mapping[str, float]) -> tuple[str, str]:
    return GAZEBO_BANKS if values.get("SIM_GZ_EN") else BANKS


def _has_dshot(values: Mapping[str, float], bank: str) -> bool:
    return any(values.get(f"{bank}_TIM{timer}", 0) <= _DSHOT for timer in _TIMERS)


class Pin(NamedTuple):
    """Where an output function comes out, and how it is scaled there."""

    function: int
    number: int  # from 1
    low: float  # us, for an output of -1
    centre: float
    high: float

    def output(self, pulse: float) -> float:
        """From -1 to 1 for a pulse in us. NaN outside the pin's range."""
        is_high = (pulse - self.centre) * (self.high - self.low) > 0
        throw = self.high - self.centre if is_high else self.centre - self.low
        output = (pulse - self.centre) / (throw or self.high - self.low)
        return output if abs(output) < 1.01 else math.nan


def _read_pin(values: Mapping[str, float], bank: str, number: int) -> Pin:
    """SITL has no limits among its parameters. From 1.18 a servo may have a centre of its own."""
    function = int(values.get(f"{bank}_FUNC{number}", 0))
    least = 0.0 if bank in GAZEBO_BANKS else 1000.0
    low, centre, high = (
        values.get(f"{bank}_{field}{number}", usual)
        for field, usual in (("MIN", least), ("CENT", -1.0), ("MAX", least + 1000.0))
    )
    if function not in _SERVOS or not _SHORTEST <= centre <= _LONGEST:
        centre = (low + high) / 2
    if int(values.get(f"{bank}_REV", 0)) >> (number - 1) & 1:
        low, high = high, low
    return Pin(function, number, low, centre, high)


class _Bank:
    """The pins whose parameters share a prefix. Some of its motors may be on DShot."""

    def __init__(self, values: Mapping[str, float], name: str) -> None:
        self.name, self.has_dshot = name, _has_dshot(values, name)
        pins = [_read_pin(values, name, number) for number in _PINS]
        self.pins = [pin for pin in pins if pin.function and pin.low != pin.high]
        self.motors = [pin for pin in self.pins if pin.function in _MOTORS]
        self._unused = [pin.number for pin in pins if not pin.function]
        self._pulsed = [pin.number for pin in self.pins if pin.function in _SERVOS]
        self._pulsed += [pin.number for pin in self.motors if not self.has_dshot]

    def fits(self, pulses: Sequence[float]) -> bool:
        """Whether this could be what its PWM driver puts out."""
        return (
            bool(self._pulsed)
            and all(_SHORTEST <= _at(pulses, number) <= _LONGEST for number in self._pulsed)
            and all(_at(pulses, number) in _SILENT for number in self._unused)
        )

    def fits_dshot(self, pulses: Sequence[float]) -> bool:
        """The same for its DShot driver, which has nothing on any pin but a motor's."""
        motors = {pin.number for pin in self.motors}
        return self.has_dshot and not any(_at(pulses, n) for n in _PINS if n not in motors)


def _at(pulses: Sequence[float], number: int) -> float:
    return pulses[number - 1] if number <= len(pulses) else 0


class Ports:
    """`values` are PX4's parameters."""

    def __init__(self, values: Mapping[str, float]) -> None:
        self._banks = [_Bank(values, name) for name in _bank_names(values)]
        self._has_io = any(name.startswith(AUX) for name in values)  # and then that chip has MAIN
        self._idle = max(int(values.get("DSHOT_MIN", _DSHOT_IDLE) * _DSHOT_FULL), 1)
        self._on_dshot: set[Pin] = set()  # those that have been seen to run there
        self.functions = {pin.function for bank in self._banks for pin in bank.pins}
        """Those that are on a pin."""

    def locate(self, pulses: Pulses) -> dict[str, int]:
        """The port of each bank's PWM outputs, where one of these has them."""
        if self._banks[0].name in GAZEBO_BANKS:
            return {name: port for port, name in enumerate(GAZEBO_BANKS) if port in pulses}
        found: dict[str, int] = {}
        for bank in self._banks:
            ports = PORTS[:1] if self._has_io and bank.name == MAIN else PORTS
            for port in (each for each in ports if each in pulses and each not in found.values()):
                if bank.fits(pulses[port]):
                    found[bank.name] = port
                    break
        return found

    def read(self, pulses: Pulses) -> dict[int, float]:
        """Each function that can be heard, from -1 to 1. NaN if its pulse is outside its range."""
        located = self.locate(pulses)
        outputs: dict[int, float] = {}
        free = [pulses[port] for port in PORTS if port in pulses and port not in located.values()]
        for bank in reversed(self._banks):  # a function that is on both is read from MAIN
            if bank.name in located:
                own = pulses[located[bank.name]]
                outputs |= {p.function: p.output(_at(own, p.number)) for p in reversed(bank.pins)}
            for own in filter(bank.fits_dshot, free):
                outputs |= self._read_dshot(bank, own)
        return outputs

    def _read_dshot(self, bank: _Bank, pulses: Sequence[float]) -> dict[int, float]:
        """A zero is a stopped motor, or one that is on PWM."""
        self._on_dshot.update(pin for pin in bank.motors if _at(pulses, pin.number))
        outputs = {}
        for pin in self._on_dshot.intersection(bank.motors):
            share = (_at(pulses, pin.number) - self._idle) / max(_DSHOT_FULL - self._idle, 1)
            outputs[pin.function] = 2 * max(share, 0.0) - 1
        return outputs

    def banks_of(self, functions: Collection[int]) -> list[str]:
        """The banks from which these are read."""
        firsts = {pin.function: bank.name for bank in reversed(self._banks) for pin in bank.pins}
        used = {firsts.get(each) for each in functions}
        return [bank.name for bank in self._banks if bank.name in used]

    def obstacle(self, functions: Collection[int]) -> str:
        """Why these servos can be on no stream, if the parameters show that."""
        main, aux = self._banks
        if AUX in self.banks_of(functions) and main.pins and aux.has_dshot:
            return "the AUX servos are behind DShot, where PX4 has no stream of them"
        return ""

    def likely_port(self, bank: str) -> int:
        """Where a bank that is not heard should be."""
        first, second = self._banks
        return int(bank == second.name or (not self._has_io and first.has_dshot))
