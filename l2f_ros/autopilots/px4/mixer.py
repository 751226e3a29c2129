"""The servos and motors that PX4's parameters describe."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from l2f_ros.autopilots.px4.parameters import RELEASES
from l2f_ros.autopilots.px4.ports import FIRST_MOTOR, Ports
from l2f_ros.autopilots.surfaces import (
    Surface,
    direction,
    flap_weights,
    match_surfaces,
    whole_travel,
)
from l2f_ros.core.aircraft import Aircraft, Px4Output
from l2f_ros.core.frames import vector3
from l2f_ros.core.parameters import FieldError
from l2f_ros.core.signals import ZERO3, Array

_SURFACES, _ROTORS = 8, 12
_PLANE, _STANDARD_VTOL, _CUSTOM = 1, 2, 9
_UNSUPPORTED = {3: "a tiltrotor", 4: "a tailsitter"}
_SIDES: dict[float, str] = dict.fromkeys((1, 5, 7, 13), "left") | dict.fromkeys(
    (2, 6, 8, 14), "right"
)
_UNMIXED = (9, 10, 11, 16, 17, 18)  # flaps, airbrake, wheel, spoilers: PX4 ignores their torques
_FLAPS = (9, 10)
_ONE_SIDED_DROOP = 18  # the release from which retracted flaps leave other surfaces at their trim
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
    found = {name: values[name] for name in names if values.get(name)}
    return found | {name: values[name] for name in rotor_names(values) if name in values}


def _allocated_rotors(values: Mapping[str, float]) -> range:
    """The motors that share a torque with the surfaces. A VTOL's have a matrix of their own, and
    a single one is left no freedom by the thrust."""
    count = _count(values, "CA_ROTOR_COUNT", _ROTORS)
    return range(count if count > 1 and values.get("CA_AIRFRAME") in (_PLANE, _CUSTOM) else 0)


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


def surface_shares(values: Mapping[str, float]) -> Array:
    """The share of each torque that the allocator leaves to the surfaces: 1 but for a twin."""
    allocation = surface_allocation(values)
    effects = np.array([read_surface(values, index).effect for index in range(len(allocation))])
    shares = (effects.reshape(-1, 3) * allocation).sum(axis=0)
    return np.where(shares > 1e-6, shares, 1.0)  # an axis that has no surface


def rotor_names(values: Mapping[str, float]) -> list[str]:
    """The parameters by which several motors of a plane take a share of a torque."""
    fields = ("PY", "PZ", "CT")
    return [f"CA_ROTOR{rotor}_{field}" for rotor in _allocated_rotors(values) for field in fields]


def _count(values: Mapping[str, float], name: str, most: int) -> int:
    return min(max(int(values.get(name, 0)), 0), most)


def read_surface(values: Mapping[str, float], index: int) -> Surface:
    """What the allocator takes a servo to do. They are counted from 0."""
    kind, *torque = (values.get(f"CA_SV_CS{index}_{field}", 0.0) for field in _SURFACE_FIELDS[:4])
    effect = vector3([0.0] * 3 if kind in _UNMIXED else torque)
    return Surface(f"Servo {index + 1}", effect, _SIDES.get(kind, ""))


class Mixer:
    """`values` are PX4's parameters. One that is left out has PX4's default."""

    def __init__(self, values: Mapping[str, float]) -> None:
        self.values = values
        self.kind = int(values["CA_AIRFRAME"])
        self.surfaces: list[Surface] = []
        self.trims: list[float] = []  # which the allocator and the actuator test add
        self._per_flap: list[float] = []  # what full flap adds to each output
        retracted, one_sided = [], RELEASES.likely(values).first >= _ONE_SIDED_DROOP
        for index in range(_count(values, "CA_SV_CS_COUNT", _SURFACES)):
            trim, flap = (values.get(f"CA_SV_CS{index}_{field}", 0.0) for field in ("TRIM", "FLAP"))
            self.surfaces.append(read_surface(values, index))
            self.trims.append(trim)
            up = 0.0 if one_sided and values.get(f"CA_SV_CS{index}_TYPE") not in _FLAPS else -flap
            retracted.append(trim + up)
            self._per_flap.append(flap - up)
        self.allocation = surface_allocation(values)
        level = self.allocation @ [values.get(name, 0.0) for name in _TRIMS]
        self.neutrals: list[float] = np.clip(retracted + level, -1.0, 1.0).tolist()
        """Each servo's output with the sticks centred and the flaps up."""
        rotors = range(_count(values, "CA_ROTOR_COUNT", _ROTORS))
        self.motors = tuple(index for index in rotors if self._pushes(index))
        self.ports = Ports(values)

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

    def flap_weights(self, steering: Array) -> dict[int, float]:
        """By channel, for the flap setting. `steering` is (surfaces, any), as in `allocation`."""
        weights = flap_weights(np.array(self._per_flap), steering).round(9)
        return {channel: weight for channel, weight in enumerate(weights.tolist()) if weight}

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

    def throttle(self, motors: Sequence[int], outputs: Mapping[int, float]) -> float:
        """The mean command of those motors that are among `Ports.read`'s outputs, or NaN."""
        reversible = int(self.values.get("CA_R_REV", 0))
        commands = [
            output if reversible >> motor & 1 else (output + 1) / 2
            for motor in motors
            if math.isfinite(output := outputs.get(FIRST_MOTOR + motor, math.nan))
        ]
        return sum(commands) / len(commands) if commands else math.nan


def mixer_of(values: Mapping[str, float]) -> Mixer | None:
    """The airframe, if these parameters describe one."""
    finite = {name: value for name, value in values.items() if math.isfinite(value)}
    return Mixer(finite) if "CA_AIRFRAME" in finite else None


def knows_mixing(values: Mapping[str, float]) -> bool:
    """Whether these parameters give every surface's torques. A bag may hold only some."""
    count = values.get("CA_SV_CS_COUNT", 0)
    surfaces = range(int(count) if 0 < count <= _SURFACES else 0)
    torques = {f"CA_SV_CS{index}_TRQ_{axis}" for index in surfaces for axis in "RPY"}
    is_on = values.get("SYS_CTRL_ALLOC", 1)  # 1.13 mixes by a file unless it is told otherwise
    return bool(torques and is_on) and {"CA_AIRFRAME", *torques} <= values.keys()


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
