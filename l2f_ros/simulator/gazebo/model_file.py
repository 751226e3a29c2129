"""A model's SDF, made ready for our plugin to fly."""

from __future__ import annotations

import codecs
import math
import os
import re
import subprocess
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, fromstring

import numpy as np

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.errors import InputError, InputWarning
from l2f_ros.core.output import printable
from l2f_ros.core.signals import Array
from l2f_ros.core.yaml_files import read_bytes
from l2f_ros.scenario import Scenario
from l2f_ros.simulator.gazebo.elements import element
from l2f_ros.simulator.gazebo.install import find_gazebo

MAX_BYTES = 2 * 1024 * 1024
MAX_LINKS = 200
THRUST = "l2f_thrust"
"""In a motor's system, a, b and c of a thrust of a n^2 + b n + c n V, for throttle n. Gazebo
ignores it, and its own motor keeps its thrust at any airspeed."""
INERTIA = {"ixx": (0, 0), "iyy": (1, 1), "izz": (2, 2), "ixy": (0, 1), "ixz": (0, 2), "iyz": (1, 2)}

_AERODYNAMICS = ("LiftDrag", "AdvancedLiftDrag")
_MOTOR, _SERVO = "MulticopterMotorModel", "JointPositionController"
_STIFF = 1e6  # N m s: a damping that keeps a joint where the plugin has put it
_DEFAULT_DENSITY = 1.2041  # of both aerodynamic systems
_REMOTE = re.compile(r"\s*(?!model:|file:|package:)[a-z]+://", re.IGNORECASE)


@dataclass(frozen=True)
class Motor:
    """A propeller, which pulls along the z axis of its link."""

    link: str
    thrust: tuple[float, float, float]  # as in THRUST
    torque: float  # about that axis, over thrust, m
    lag: float


class ModelFile:
    """Keeps the links, the joints and Gazebo's aerodynamic systems.

    The plugin takes the place of the servos and the motors, and joints that it does not drive are
    fixed. Sensors and other systems go, since they may need a screen or open a socket. So does a
    shape that would have to be downloaded.
    """

    def __init__(self, source: Path | str, text: str, scenario: Scenario) -> None:
        """`source` is the file that holds `text`, or the name of a model that has none."""
        self.source, self.span = str(source), scenario.aircraft.span
        folders = [source.parent, source.parent.parent] if isinstance(source, Path) else []
        known = filter(None, [*map(str, folders), os.environ.get("GZ_SIM_RESOURCE_PATH")])
        self.resource_path = os.pathsep.join(known)
        self.root = self._parse(text)
        if self.root.find("model//include") is not None:
            self.root = self._parse(self._with_includes())
        model = self.root[0]
        self._links = dict(_parts(model, "link"))
        if not 0 < len(self._links) <= MAX_LINKS:
            cause = f"has {len(self._links)} links, and should have from 1 to {MAX_LINKS}"
            raise InputError(source, "model", cause)
        self.joints: list[str] = []
        self.linkages: list[tuple[int, float, float, float]] = []
        """For each of `joints`: its effector, its sign, and its lowest and highest angle."""
        self._connect(dict(_parts(model, "joint")), scenario.aircraft)
        self._read_systems(model, scenario.aircraft)
        self._strip(model, keep_shapes=scenario.vehicle.gui)
        self._scale(scenario.plant.mass_scale, scenario.plant.inertia_scale)

    def _parse(self, text: str) -> Element:
        if "<!ENTITY" in text:
            raise InputError(self.source, "", "defines XML entities, which SDF does not need")
        try:
            root = fromstring(text.lstrip("\ufeff \t\r\n"))
        except ParseError as error:
            raise InputError(self.source, "", f"is not valid XML: {error}") from None
        if root.tag != "sdf" or [child.tag for child in root] != ["model"]:
            found = "a world" if root.find("world") is not None else "something else"
            raise InputError(self.source, "", f"should hold one <model> in <sdf>, not {found}")
        for uri in root.iterfind(".//include/uri"):
            if _REMOTE.match(uri.text or ""):
                cause = f"{printable(uri.text or '').strip()} would be downloaded; save it beside "
                raise InputError(self.source, "include", cause + "this model, and use model://NAME")
        return root

    def _with_includes(self) -> str:
        """As sdformat reads it, which looks in local folders only."""
        environment = find_gazebo().environment() | {"SDF_PATH": self.resource_path}
        command = ["gz", "sdf", "--print", self.source]
        try:
            done = subprocess.run(
                command,
                env=environment,
                capture_output=True,
                text=True,
                errors="replace",
                timeout=20,
            )
        except (OSError, subprocess.TimeoutExpired) as error:
            raise InputError(self.source, "include", f"`gz sdf` failed: {error}") from None
        if done.returncode or "<sdf" not in done.stdout:
            said = re.findall(r"Msg: (.*)", done.stderr) or [f"exit status {done.returncode}"]
            raise InputError(self.source, "", f"Gazebo could not load it: {printable(said[0])}")
        return done.stdout

    def _connect(self, joints: dict[str, Element], aircraft: Aircraft) -> None:
        hinges = [name for name, joint in joints.items() if joint.get("type") == "revolute"]
        for index, effector in enumerate(aircraft.effectors):
            named = [(each.joint, each.sign) for each in effector.gazebo]
            usual = [(name, 1) for name in hinges if name.partition("-")[0] == effector.name]
            for name, sign in named or usual or [(effector.name, 1)]:
                if name not in hinges or name in self.joints:
                    free = ", ".join(hinge for hinge in hinges if hinge not in self.joints)
                    cause = (
                        f"has no free revolute joint '{name}' for the effector {effector.name}. "
                        "Name its joints in the aircraft file, as in `gazebo: [{joint: servo_0, "
                        f"sign: -1}}]`. The free ones are: {free or 'none'}"
                    )
                    raise InputError(self.source, "", printable(cause))
                low = self._number(joints[name], "axis/limit/lower", -math.inf)
                high = self._number(joints[name], "axis/limit/upper", math.inf)
                self.joints.append(name)
                self.linkages.append((index, sign, low, high))
        for name, joint in joints.items():
            if joint.findtext("parent", "").strip() == "world":
                raise InputError(self.source, f"joint {name}", "fixes the aircraft to the world")
            if name not in self.joints:
                joint.set("type", "fixed")
            for axis in joint.iterfind("axis"):
                _remove(axis, "limit", "dynamics")
                axis.append(element("dynamics", damping=_STIFF))

    def _read_systems(self, model: Element, aircraft: Aircraft) -> None:
        systems = [
            (scoped.rpartition("::")[2], scoped.removesuffix(plugin.get("name", "")), plugin)
            for scoped, plugin in _parts(model, "plugin")
        ]
        wings = [plugin for kind, _, plugin in systems if kind in _AERODYNAMICS]
        if not wings:
            raise InputError(
                self.source, "", "has no LiftDrag or AdvancedLiftDrag system to fly by"
            )
        self.density = self._number(wings[0], "air_density", _DEFAULT_DENSITY)
        if not self.density > 0:
            raise InputError(self.source, "air_density", "should be above 0")
        self.motors = [
            self._motor(plugin, scope, aircraft.gazebo.motor_speed)
            for kind, scope, plugin in systems
            if kind == _MOTOR and aircraft.powered
        ]
        if aircraft.powered and not self.motors:
            cause = f"has no {_MOTOR} system, but the aircraft file says that it is powered"
            raise InputError(self.source, "", cause)
        others = sorted({kind for kind, *_ in systems} - {*_AERODYNAMICS, _MOTOR, _SERVO})
        if others:
            cause = f"these systems are left out: {', '.join(others)}"
            warnings.warn(InputWarning(self.source, "", cause), stacklevel=1)
        for parent in list(model.iter()):
            parent[:] = [child for child in parent if child.tag != "plugin" or child in wings]

    def _motor(self, plugin: Element, scope: str, speed: float | None) -> Motor:
        link = scope + plugin.findtext("linkName", "").strip()
        if link not in self._links:
            raise InputError(self.source, "linkName", f"the model has no link '{printable(link)}'")
        speed = min(self._number(plugin, "maxRotVelocity", 838.0), speed or math.inf)
        static = self._number(plugin, "motorConstant", 8.54858e-6) * speed**2
        a, b, c = (
            self._number(plugin, f"{THRUST}/{name}", usual)
            for name, usual in zip("abc", (static, 0.0, 0.0), strict=True)
        )
        turn = 1 if plugin.findtext("turningDirection", "").strip() == "cw" else -1
        torque = turn * self._number(plugin, "momentConstant", 0.016)
        return Motor(link, (a, b, c), torque, self._number(plugin, "timeConstantUp", 0.0125))

    def _strip(self, model: Element, *, keep_shapes: bool) -> None:
        model.set("name", "aircraft")
        _remove(model, "pose", "static")
        for part in list(model.iter()):
            _remove(part, "sensor", "collision", "light", "projector", "particle_emitter")
        for link in self._links.values():
            for shape in link.findall("visual"):
                if not keep_shapes or any(map(_REMOTE.match, shape.itertext())):
                    link.remove(shape)

    def _scale(self, mass_scale: float, inertia_scale: tuple[float, float, float]) -> None:
        root = np.sqrt(inertia_scale)
        for name, link in self._links.items():
            mass, tensor = self._number(link, "inertial/mass", 1.0), np.eye(3)
            for key, (row, column) in INERTIA.items():
                value = self._number(link, f"inertial/inertia/{key}", float(row == column))
                tensor[row, column] = tensor[column, row] = value
            if not (mass > 0 and np.linalg.eigvalsh(tensor)[0] > 0):
                raise InputError(
                    self.source, f"link {name}", "its mass and inertia must be above 0"
                )
            places = link.findall("inertial/pose")
            _remove(link, "inertial")
            link.append(inertial(mass * mass_scale, tensor * np.outer(root, root), *places))

    def _number(self, parent: Element, path: str, default: float) -> float:
        text = parent.findtext(path)
        try:
            # Only a joint's limit, whose default is infinite, may be so itself.
            if text is not None and not math.isfinite(float(text)) and float(text) != default:
                raise ValueError
            return default if text is None else float(text)
        except ValueError:
            field = printable(f"{parent.tag} {parent.get('name', '')}: {path}")
            raise InputError(self.source, field, f"should be a number, not {text!r:.40}") from None


def read_model(path: Path, scenario: Scenario) -> ModelFile:
    """The model in a file."""
    data = read_bytes(path, MAX_BYTES)
    encoding = "utf-16" if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8"
    try:
        return ModelFile(path, data.decode(encoding, errors="replace"), scenario)
    except RecursionError:
        raise InputError(path, "", "its elements are nested too deeply") from None


def inertial(mass: float, tensor: Array, *more: Element) -> Element:
    """With the nearest inertia that Gazebo takes: no principal moment may reach the others' sum.

    Published values for a thin wing often pass that limit a little.
    """
    moments, axes = np.linalg.eigh(tensor)
    excess = max(moments[2] - 0.99999 * (moments[0] + moments[1]), 0.0)
    tensor = axes @ np.diag(moments + excess / 3 * np.array([1, 1, -1])) @ axes.T
    entries = {key: f"{tensor[index] + 0:.7g}" for key, index in INERTIA.items()}
    return element("inertial", element("inertia", **entries), *more, mass=mass)


def _parts(model: Element, tag: str, scope: str = "") -> Iterator[tuple[str, Element]]:
    """With those of nested models, by their scoped names."""
    for part in model.iterfind(tag):
        yield scope + part.get("name", ""), part
    for inner in model.iterfind("model"):
        yield from _parts(inner, tag, f"{scope}{inner.get('name')}::")


def _remove(parent: Element, *tags: str) -> None:
    parent[:] = [child for child in parent if child.tag not in tags]
