"""The servos, motors and output pins that PX4's parameters describe."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from l2f_ros.autopilots.surfaces import Surface, direction, match_surfaces, whole_travel
from l2f_ros.core.aircraft import Aircraft, Px4Output
from l2f_ros.core.frames import vector3
from l2f_ros.core.parameters import FieldError
from l2f_ros.core.signals import ZERO3, Array

BANKS = ("PWM_MAIN", "PWM_AUX")  # in the order of SERVO_OUTPUT_RAW's ports
FIRST_MOTOR, FIRST_SERVO = 101, 201  # of the output functions
_PINS, _SURFACES, _ROTORS = 16, 8, 12
_PLANE, _STANDARD_VTOL, _CUSTOM = 1, 2, 9
_UNSUPPORTED = {3: "a tiltrotor", 4: "a tailsitter"}
_SIDES: dict[float, str] = dict.fromkeys((1, 5, 7, 13), "left") | dict.fromkeys(
    (2, 6, 8, 14), "right"
)
_UNMIXED = (9, 10, 11, 16, 17, 18)  # flaps, airbrake, wheel, spoilers: PX4 ignores their torques
_SURFACE_FIELDS = ("TYPE", "TRQ_R", "TRQ_P", "TRQ_Y", "TRIM", "FLAP")
_THRUST = 6.5  # the default of CA_ROTORn_CT
_WEAK = 0.05  # the allocator gives up an axis on which nothing has more effect
_TRIMS = ("TRIM_ROLL", "TRIM_PITCH", "TRIM_YAW")


def geometry_names(values: Mapping[str, float]) -> list[str]:
    """The parameters that every PX4 has for its airframe, given those read so far."""
    names = ["CA_AIRFRAME", "CA_SV_CS_COUNT", "CA_ROTOR_COUNT", *_TRIMS]
    for index in range(_count(values, "CA_SV_CS_COUNT", _SURFACES)):
        names += [f"CA_SV_CS{index}_{field}" for field in _SURFACE_FIELDS]
    if values.get("CA_AIRFRAME") in (_STANDARD_VTOL, _CUSTOM):
        for index in range(_count(values, "CA_ROTOR_COUNT", _ROTORS)):
            names += [f"CA_ROTOR{index}_A{axis}" for axis in "XYZ"]
    return names


def allocator_values(values: Mapping[str, float]) -> dict[str, float]:
    """Those of these parameters that give a surface or a plane's motor a share of a torque."""
    names = [
        f"CA_SV_CS{index}_TRQ_{axis}"
        for index in range(_count(values, "CA_SV_CS_COUNT", _SURFACES))
        for axis in "RPY"
    ]
    for index in _allocated_rotors(values):
        if any(values.get(f"CA_ROTOR{index}_P{axis}") for axis in "YZ"):
            names += [f"CA_ROTOR{index}_{field}" for field in ("PY", "PZ", "CT")]
    return {name: values[name] for name in names if values.get(name)}


def _allocated_rotors(values: Mapping[str, float]) -> range:
    """The motors that share one matrix with the surfaces. A VTOL's have their own."""
    is_shared = values.get("CA_AIRFRAME") in (_PLANE, _CUSTOM)
    return range(_count(values, "CA_ROTOR_COUNT", _ROTORS) * is_shared)


def _rotor_axis(values: Mapping[str, float], rotor: int) -> Array:
    """The way that it pushes. Every motor of a plane pushes forwards, whatever its axis says."""
    if values.get("CA_AIRFRAME") == _PLANE:
        return np.array([1.0, 0.0, 0.0])
    defaults = zip("XYZ", (0.0, 0.0, -1.0), strict=True)
    axis = np.array([values.get(f"CA_ROTOR{rotor}_A{name}", usual) for name, usual in defaults])
    return np.asarray(axis / (np.linalg.norm(axis) or 1.0))


def surface_allocation(values: Mapping[str, float]) -> Array:
    """Each servo's output for a full torque on each axis: shape (surfaces, 3).

    The allocator inverts one matrix of the surfaces and the motors, and does not normalise a
    plane's. So motors that are off the centre line take a part of yaw from the rudder.
    """
    count = _count(values, "CA_SV_CS_COUNT", _SURFACES)
    columns = [[*read_surface(values, index).effect, *ZERO3] for index in range(count)]
    for rotor in _allocated_rotors(values):
        thrust = values.get(f"CA_ROTOR{rotor}_CT", _THRUST) * _rotor_axis(values, rotor)
        place = [values.get(f"CA_ROTOR{rotor}_P{axis}", 0.0) for axis in "XYZ"]
        columns.append([*np.cross(place, thrust), *thrust])
    effects = np.nan_to_num(np.array(columns).reshape(-1, 6).T, posinf=0.0, neginf=0.0)
    effects[np.abs(effects).max(axis=1, initial=0.0) <= _WEAK] = 0.0
    return np.asarray(np.linalg.pinv(effects)[:count, :3])


def pin_names(values: Mapping[str, float]) -> list[str]:
    """The parameters of the output pins, which differ from board to board."""
    names = []
    for bank in BANKS:
        names.append(f"{bank}_REV")
        for number in range(1, _PINS + 1) if f"{bank}_REV" in values else ():
            names.append(f"{bank}_FUNC{number}")
            if values.get(names[-1]):
                names += [f"{bank}_MIN{number}", f"{bank}_MAX{number}"]
    return names


def _count(values: Mapping[str, float], name: str, most: int) -> int:
    return min(max(int(values.get(name, 0)), 0), most)


def read_surface(values: Mapping[str, float], index: int) -> Surface:
    """What the allocator takes a servo to do. They are counted from 0."""
    kind, *torque = (values.get(f"CA_SV_CS{index}_{field}", 0.0) for field in _SURFACE_FIELDS[:4])
    effect = vector3([0.0] * 3 if kind in _UNMIXED else torque)
    return Surface(f"Servo {index + 1}", effect, _SIDES.get(kind, ""))


class Pin(NamedTuple):
    """Where an output function comes out, and how it is scaled there."""

    port: int
    number: int  # from 1
    low: float  # us, for an output of -1
    high: float

    def output(self, pulse: float) -> float:
        """From -1 to 1 for a pulse in us. NaN outside the pin's range."""
        output = 2 * (pulse - self.low) / (self.high - self.low) - 1
        return output if abs(output) < 1.01 else math.nan


class Mixer:
    """`values` are PX4's parameters. One that is left out has PX4's default."""

    def __init__(self, values: Mapping[str, float]) -> None:
        self.values = values
        self.kind = int(values["CA_AIRFRAME"])
        self.surfaces: list[Surface] = []
        self.trims: list[float] = []  # which the allocator and the actuator test add
        retracted = []
        for index in range(_count(values, "CA_SV_CS_COUNT", _SURFACES)):
            trim, flap = (values.get(f"CA_SV_CS{index}_{field}", 0.0) for field in ("TRIM", "FLAP"))
            self.surfaces.append(read_surface(values, index))
            self.trims.append(trim)
            retracted.append(trim - flap)
        self.allocation = surface_allocation(values)
        level = self.allocation @ [values.get(name, 0.0) for name in _TRIMS]
        self.neutrals: list[float] = np.clip(retracted + level, -1.0, 1.0).tolist()
        """Each servo's output with the sticks centred and the flaps up."""
        rotors = range(_count(values, "CA_ROTOR_COUNT", _ROTORS))
        self.motors = tuple(index for index in rotors if self._pushes(index))
        self.pins = self._read_pins()

    def refusal(self) -> str:
        """Why Learn-to-Fly may only observe this airframe; empty if it may fly it."""
        if self.kind in (_PLANE, _STANDARD_VTOL, _CUSTOM):
            return ""
        kind = _UNSUPPORTED.get(self.kind, f"CA_AIRFRAME {self.kind}")
        return f"{kind} is not supported, only a plane or a standard VTOL"

    def servos(self, aircraft: Aircraft) -> list[tuple[Px4Output, ...]]:
        """Each effector's servos: those of the file, or else those that PX4 mixes to its axes.

        No parameter gives an angle, so the whole range of such a servo is taken for the
        effector's whole travel.
        """
        given = {servo.channel for effector in aircraft.effectors for servo in effector.px4}
        free = [channel for channel in range(len(self.surfaces)) if channel not in given]
        open_effectors = [effector for effector in aircraft.effectors if not effector.px4]
        matches = iter(match_surfaces(open_effectors, [self.surfaces[each] for each in free]))
        servos = []
        for index, effector in enumerate(aircraft.effectors):
            self._check_given(aircraft, index)
            found = effector.px4 or [
                Px4Output(channel=free[number], sign=sign, travel=effector.reach)
                for number, sign in next(matches)
            ]
            trims = [{"trim": servo.trim or self.neutrals[servo.channel]} for servo in found]
            servos.append(tuple(s.model_copy(update=t) for s, t in zip(found, trims, strict=True)))
        return servos

    def _check_given(self, aircraft: Aircraft, index: int) -> None:
        effector = aircraft.effectors[index]
        shares = (effector.roll, effector.pitch, effector.yaw)
        for number, servo in enumerate(effector.px4):
            field = f"effectors.{index}.px4.{number}"
            if servo.channel >= len(self.surfaces):
                raise FieldError(f"{field}.channel", f"PX4 has {len(self.surfaces)} surfaces")
            label, effect, _ = self.surfaces[servo.channel]
            if any(shares) and not np.dot(shares, effect):
                cause = f"PX4 does not mix {label} to the axes of '{effector.name}'"
                raise FieldError(f"{field}.channel", cause)
            if direction(effector, effect) == -servo.sign:
                cause = f"PX4 moves {label} the other way for '{effector.name}'"
                raise FieldError(f"{field}.sign", cause)

    def _pushes(self, rotor: int) -> bool:
        forward, side, down = _rotor_axis(self.values, rotor)
        return bool(forward > math.hypot(side, down))

    def _read_pins(self) -> dict[int, Pin]:
        """The first pin of each output function. SITL has no limits among its parameters."""
        values, pins = self.values, {}
        for port, bank in enumerate(BANKS):
            for number in range(1, _PINS + 1):
                low = values.get(f"{bank}_MIN{number}", 1000.0)
                high = values.get(f"{bank}_MAX{number}", 2000.0)
                if int(values.get(f"{bank}_REV", 0)) >> (number - 1) & 1:
                    low, high = high, low
                function = int(values.get(f"{bank}_FUNC{number}", 0))
                if function and function not in pins and low != high:
                    pins[function] = Pin(port, number, low, high)
        return pins

    def decode(self, function: int, pulses: Mapping[int, Sequence[float]]) -> float:
        """A function's output, -1 to 1, from the pulses on each port. NaN if it is not there."""
        pin = self.pins.get(function)
        if pin is None or pin.port not in pulses:
            return math.nan
        return pin.output(pulses[pin.port][pin.number - 1])


def mixer_of(values: Mapping[str, float]) -> Mixer | None:
    """The airframe, if these parameters describe one."""
    finite = {name: value for name, value in values.items() if math.isfinite(value)}
    return Mixer(finite) if "CA_AIRFRAME" in finite else None


def knows_mixing(values: Mapping[str, float]) -> bool:
    """Whether these parameters give every surface's torques. A bag may hold only some."""
    count = values.get("CA_SV_CS_COUNT", 0)
    surfaces = range(int(count) if 0 < count <= _SURFACES else 0)
    torques = {f"CA_SV_CS{index}_TRQ_{axis}" for index in surfaces for axis in "RPY"}
    return bool(torques) and {"CA_AIRFRAME", *torques} <= values.keys()


def effector_mixing(aircraft: Aircraft, values: Mapping[str, float]) -> Array:
    """Each effector's deflection for a full torque on each axis: shape (effectors, 3), rad."""
    mixer = mixer_of(values)
    if mixer is None or not knows_mixing(values):
        return whole_travel(aircraft)
    return np.array(
        [
            np.mean([mixer.allocation[s.channel] * s.sign * s.travel for s in group] or [ZERO3], 0)
            for group in mixer.servos(aircraft)
        ]
    )
