"""The aircraft file: all that the controller is told about the airframe."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, field_validator, model_validator

from l2f_ros.core.errors import InputError
from l2f_ros.core.parameters import REQUIRED, FieldError, Settings, group, parameter, validate
from l2f_ros.core.proportions import check_aircraft
from l2f_ros.core.resources import shipped
from l2f_ros.core.signals import MOTION_VARIABLES, Array
from l2f_ros.core.yaml_files import read_yaml

FORMAT_VERSION = 1
MAX_EFFECTORS = 12
_RESERVED_NAMES = (*MOTION_VARIABLES, "alpha_dot", "q_gust", "r_gust", "throttle", "thrust", "bias")

NO_TRAVEL = {"min": -1.6, "max": 1.6}
"""What identification gives an effector that the aircraft file does not list."""


def _known_version(version: int) -> int:
    if version > FORMAT_VERSION:
        raise ValueError(f"version {version} is newer than this l2f_ros reads ({FORMAT_VERSION})")
    return version


FormatVersion = Annotated[int, AfterValidator(_known_version)]


class Inertia(Settings):
    """Moments of inertia about the centre of gravity, in body axes."""

    xx: float = parameter(REQUIRED, "kg m^2", "Roll inertia.", ge=1e-7, le=1e10)
    yy: float = parameter(REQUIRED, "kg m^2", "Pitch inertia.", ge=1e-7, le=1e10)
    zz: float = parameter(REQUIRED, "kg m^2", "Yaw inertia.", ge=1e-7, le=1e10)
    xz: float = parameter(0.0, "kg m^2", "Product of inertia; the matrix holds -xz.")
    error: float = parameter(
        0.0, "", "Relative standard error of moments that are estimated.", ge=0, le=1
    )

    def matrix(self) -> Array:
        """The inertia tensor, shape (3, 3)."""
        return np.array([[self.xx, 0, -self.xz], [0, self.yy, 0], [-self.xz, 0, self.zz]])

    @model_validator(mode="after")
    def _check_physical(self) -> Inertia:
        # A thin wing sits on the limit of the triangle inequality, so measured values
        # may cross it a little: 5% is allowed.
        least, middle, most = np.linalg.eigvalsh(self.matrix())
        if least <= 0 or most > 1.05 * (least + middle):
            raise ValueError(
                f"no body can have this inertia: its principal moments are {least:.4g}, "
                f"{middle:.4g} and {most:.4g}, but all must be positive and none may exceed "
                "the sum of the other two"
            )
        return self


def _one_or_minus_one(sign: int) -> int:
    if sign not in (-1, 1):
        raise ValueError(f"should be 1 or -1, not {sign}")
    return sign


_Sign = Annotated[int, AfterValidator(_one_or_minus_one)]


class Px4Output(Settings):
    """One PX4 servo channel that an effector drives."""

    channel: int = parameter(REQUIRED, "", "Index into ActuatorServos.control.", ge=0, le=14)
    sign: _Sign = parameter(1, "", "1 or -1: the output's sign for a positive deflection.")
    trim: float = parameter(0.0, "", "Output at zero deflection.", gt=-1, lt=1)
    travel: float = parameter(REQUIRED, "rad", "Deflection for an output of 1.", gt=0, le=1.6)


class GazeboJoint(Settings):
    """One joint of a Gazebo model that an effector drives."""

    joint: str = parameter(REQUIRED, "", "Its name in the SDF.", min_length=1, max_length=200)
    sign: _Sign = parameter(1, "", "1 or -1: the joint's angle for a positive deflection.")


class GazeboMotor(Settings):
    """What a Gazebo model's SDF does not say of its motor."""

    motor_speed: float | None = parameter(
        None, "rad/s", "At full throttle; by default, the SDF's maxRotVelocity.", gt=0
    )


class Effector(Settings):
    """A control surface, or several that move as one.

    `roll`, `pitch` and `yaw` say which way a positive deflection is meant to turn the aircraft
    (right wing down, nose up, nose right). They mix the pilot's sticks and sign the prior.
    One with no share of any axis is a configuration, as flaps are: it is modelled, but never moved.
    """

    name: str = parameter(
        REQUIRED, "", "Name in models and logs.", pattern=r"^[a-z][a-z0-9_]{0,31}$"
    )
    min: float = parameter(REQUIRED, "rad", "Lowest deflection.", ge=-1.6, le=0)
    max: float = parameter(REQUIRED, "rad", "Highest deflection.", ge=0, le=1.6)
    rate: float = parameter(5.0, "rad/s", "Fastest deflection rate.", gt=0, le=100)
    roll: float = parameter(0.0, "", "Share of the roll stick.", ge=-1, le=1)
    pitch: float = parameter(0.0, "", "Share of the pitch stick.", ge=-1, le=1)
    yaw: float = parameter(0.0, "", "Share of the yaw stick.", ge=-1, le=1)
    px4: tuple[Px4Output, ...] = parameter((), "", "PX4 servo channels.", max_length=4)
    gazebo: tuple[GazeboJoint, ...] = parameter(
        (), "", "A Gazebo model's joints; by default, that of the effector's name.", max_length=4
    )

    @property
    def reach(self) -> float:
        """Half of the travel, rad."""
        return (self.max - self.min) / 2

    @property
    def steers(self) -> bool:
        """Whether it has a share of any axis, which a flap has not."""
        return bool(self.roll or self.pitch or self.yaw)

    @property
    def is_flap(self) -> bool:
        """Whether it stands where the autopilot's flap setting puts it."""
        return not self.steers and "flap" in self.name

    @property
    def full(self) -> float:
        """The end of its travel that is further from zero, rad."""
        return max(self.max, self.min, key=abs)

    @property
    def has_travel(self) -> bool:
        """Whether an aircraft file gave its travel."""
        return {"min": self.min, "max": self.max} != NO_TRAVEL

    @field_validator("min", "max", mode="before")
    @classmethod
    def _check_radians(cls, angle: Any) -> Any:
        if isinstance(angle, int | float) and NO_TRAVEL["max"] < abs(angle) <= 90:
            radians = f"{angle:g} degrees is {math.radians(angle):.3g}"
            raise ValueError(f"should be in radians, and within 1.6 of zero; {radians}")
        return angle

    @model_validator(mode="after")
    def _check(self) -> Effector:
        if self.name in _RESERVED_NAMES:
            raise FieldError("name", f"'{self.name}' already names a variable of the model")
        if self.max - self.min < 1e-3:
            raise FieldError("max", "leaves the surface no travel above min")
        return self


class Airspeeds(Settings):
    """True airspeeds to fly at and between."""

    min: float = parameter(REQUIRED, "m/s", "Slowest safe airspeed.", ge=2, le=400)
    cruise: float = parameter(REQUIRED, "m/s", "Default airspeed command.", ge=2, le=400)
    max: float = parameter(REQUIRED, "m/s", "Fastest safe airspeed.", ge=2, le=600)

    @model_validator(mode="after")
    def _check_order(self) -> Airspeeds:
        if not self.min < self.cruise < self.max:
            raise FieldError("cruise", f"must lie between min ({self.min}) and max ({self.max})")
        return self


class Limits(Settings):
    """Attitudes beyond which the supervisor starts a recovery."""

    bank: float = parameter(math.radians(65), "rad", "Largest bank angle.", ge=0.2, le=1.5)
    pitch: float = parameter(math.radians(35), "rad", "Largest pitch angle.", ge=0.1, le=1.4)
    alpha: float = parameter(math.radians(14), "rad", "Largest angle of attack.", ge=0.05, le=1)


class Aircraft(Settings):
    """Mass, inertia and geometry identify a model. Flying needs effectors and airspeeds too."""

    format: FormatVersion = parameter(FORMAT_VERSION, "", "Version of the file format.", ge=1)
    name: str = parameter("aircraft", "", "Name shown in reports.", max_length=200)
    mass: float = parameter(REQUIRED, "kg", "Flying mass.", gt=0.005, le=1e6)
    inertia: Inertia = parameter(REQUIRED, "", "Moments of inertia.")
    wing_area: float = parameter(REQUIRED, "m^2", "Reference area.", gt=0.002, le=2000)
    span: float = parameter(REQUIRED, "m", "Wing span.", gt=0.05, le=200)
    chord: float = parameter(REQUIRED, "m", "Mean aerodynamic chord.", gt=0.01, le=50)
    effectors: tuple[Effector, ...] = parameter((), "", "Surfaces.", max_length=MAX_EFFECTORS)
    airspeed: Airspeeds | None = parameter(None, "", "Airspeeds: min, cruise and max.")
    limits: Limits = group(Limits, "Attitude limits.")
    powered: bool = parameter(True, "", "False for a glider, which holds airspeed with pitch.")
    gazebo: GazeboMotor = group(GazeboMotor, "A Gazebo model's motor.")

    @field_validator("name", mode="before")
    @classmethod
    def _name_as_text(cls, name: Any) -> Any:
        return str(name) if isinstance(name, int | float) else name

    @model_validator(mode="after")
    def _check_unique(self) -> Aircraft:
        names = self.effector_names
        for index, name in enumerate(names):
            if name in names[:index]:
                raise FieldError(f"effectors.{index}.name", f"'{name}' is used twice")
        return self

    @property
    def effector_names(self) -> tuple[str, ...]:
        """The order of every per-effector array."""
        return tuple(effector.name for effector in self.effectors)

    @property
    def inertia_error(self) -> float:
        """The relative standard error of the inertia: 0 unless the file marks it as estimated."""
        return self.inertia.error

    @property
    def speeds(self) -> Airspeeds:
        """The airspeeds of an aircraft that has passed `require_flyable`."""
        if self.airspeed is None:
            raise FieldError("airspeed", "is missing; flying needs min, cruise and max")
        return self.airspeed

    def mixer(self) -> Array:
        """Each effector's share of roll, pitch and yaw, shape (3, effectors)."""
        return np.array([[e.roll, e.pitch, e.yaw] for e in self.effectors]).reshape(-1, 3).T

    @property
    def rolls_by_rudder(self) -> bool:
        """Whether it has no ailerons: it yaws, and the wing's dihedral turns sideslip into roll.

        Its file gives the roll stick to a surface that is named a rudder, or to none.
        """
        rolling = [e.name for e in self.effectors if e.roll]
        if rolling:
            return all("rudder" in name for name in rolling)
        return any(e.yaw for e in self.effectors) and all(e.steers for e in self.effectors)

    @property
    def is_tailless(self) -> bool:
        """Whether every surface that pitches it also rolls it, as elevons do."""
        roll, pitch, _ = self.moments() != 0
        return bool(pitch.any() and roll[pitch].all())

    def moments(self) -> Array:
        """As `mixer`, but by the moment that each effector makes, whichever stick moves it."""
        shares = self.mixer()
        if self.rolls_by_rudder:
            shares[0], shares[2] = 0.0, np.where(shares[2] != 0, shares[2], shares[0])
        return shares

    def require_flyable(self) -> None:
        """Raise a FieldError unless the file holds all that flying needs."""
        _ = self.speeds
        roll, pitch, _yaw = self.mixer()
        for axis, shares in (("roll", roll), ("pitch", pitch)):
            if not (shares.any() or (axis == "roll" and self.rolls_by_rudder)):
                raise FieldError("effectors", f"flying needs an effector with a share of {axis}")


def find_file(name: str | Path, kind: str, folder: Path = Path()) -> Path:
    """The shipped file config/<kind>/<name>.yaml, or else the path `name` from `folder`."""
    known = shipped(kind)
    if isinstance(name, str) and name in known:
        return known[name]
    path = folder / name
    try:
        if path.exists():
            return path
    except OSError as error:
        raise InputError(name, "", f"cannot be read: {error.strerror}") from None
    raise InputError(path, "", f"no such file, and not one of the shipped {', '.join(known)}")


def load_aircraft(name: str | Path, folder: Path = Path(), *, to_fly: bool = False) -> Aircraft:
    """Read a shipped aircraft or an aircraft file, and judge its proportions."""
    path = find_file(name, "aircraft", folder)
    aircraft = read_aircraft(path, to_fly=to_fly)
    check_aircraft(aircraft, path)
    return aircraft


def read_aircraft(path: Path, *, to_fly: bool = False) -> Aircraft:
    """Read an aircraft file, whatever its proportions."""
    aircraft = validate(Aircraft, read_yaml(path), path)
    if to_fly:
        try:
            aircraft.require_flyable()
        except FieldError as error:
            raise InputError(path, error.field, str(error)) from None
    return aircraft


def is_command(effector: Effector) -> bool:
    """Whether a log gave an autopilot's own command, from -1 to 1, in place of an angle."""
    return not has_travel(effector) and effector.name.endswith("_command")


def has_travel(effector: Effector) -> bool:
    """Whether an aircraft file gave the effector's travel."""
    return effector.has_travel
