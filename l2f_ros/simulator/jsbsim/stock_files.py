"""Finding a JSBSim model, refusing what is no aeroplane, and loading it with no input or output."""

from __future__ import annotations

import copy
import difflib
import os
import re
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import jsbsim

from l2f_ros.core.errors import InputError
from l2f_ros.core.resources import share_directory
from l2f_ros.simulator.jsbsim.engine import open_engine
from l2f_ros.simulator.jsbsim.propeller import add_moments, has_own_thrust
from l2f_ros.simulator.jsbsim.weather import scale_rotary_gusts

MAX_BYTES = 20 * 1024 * 1024
_MAX_MISSING_PROPERTIES = 100
_MISSING_PROPERTY = re.compile(r"The property (\S+) does not exist")

# JSBSim opens the sockets and files of these elements even with input and output turned off.
# A child is another model, which may declare its own.
_STRIPPED = ("input", "output", "child")


def stock_root() -> Path:
    """The folder of JSBSim's own aircraft/, engine/ and systems/."""
    return Path(jsbsim.get_default_root_dir())


def named_models() -> dict[str, Path]:
    """The main file of each stock and shipped model, by name."""
    roots = (stock_root() / "aircraft", share_directory() / "models")
    files = (folder / f"{folder.name}.xml" for root in roots for folder in sorted(root.glob("*")))
    return {file.stem: file for file in files if file.is_file()}


def find_model(model: str) -> Path:
    """The main file of a model, given its name, its folder or that file."""
    known = named_models()
    if model in known:
        return known[model]
    path = Path(model).expanduser()
    if os.path.isfile(path):
        return path.resolve()
    if model and os.path.isdir(path):
        return _main_file(path.resolve())
    lowered = {name.lower(): name for name in known}
    close = difflib.get_close_matches(model.lower(), lowered, 1)
    hint = f"did you mean '{lowered[close[0]]}'?" if close else "known: " + ", ".join(known)
    raise InputError(model or "''", "", f"is neither a JSBSim model's name nor a folder; {hint}")


def _main_file(folder: Path) -> Path:
    """<folder>/<folder>.xml as JSBSim expects, or else the folder's only model."""
    usual = folder / f"{folder.name}.xml"
    # A folder that was renamed may have the name of one of its initial conditions.
    if os.path.isfile(usual) and not _opens_with(usual, b"<initialize"):
        return usual
    found = [file for file in sorted(folder.glob("*.xml")) if _opens_with(file, b"<fdm_config")]
    if len(found) == 1:
        return found[0]
    cause = "holds several JSBSim models: name the file of one" if found else f"has no {usual.name}"
    raise InputError(folder, "", cause)


def _opens_with(file: Path, tag: bytes) -> bool:
    if not file.is_file():
        return False
    with file.open("rb") as stream:
        return tag in stream.read(16384)


def _parse(path: Path) -> Element:
    try:
        if path.stat().st_size > MAX_BYTES:
            raise InputError(path, "", f"is larger than the limit of {MAX_BYTES >> 20} MiB")
        return ElementTree.parse(path).getroot()
    except OSError as error:
        raise InputError(path, "", f"cannot be read: {error.strerror}") from None
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        raise InputError(path, "", f"is not XML: {error}") from None


class _Log(jsbsim.FGLogger):
    """Keeps JSBSim's errors for our own message, and the rest off the terminal."""

    def __init__(self) -> None:
        self.errors: list[str] = []

    def set_level(self, level: jsbsim.LogLevel) -> None:
        self.log_level = level

    def message(self, message: str) -> None:
        if self.log_level in (jsbsim.LogLevel.ERROR, jsbsim.LogLevel.FATAL):
            self.errors = [*self.errors[-20:], message]


class ModelFile:
    """The description of one fixed-wing model. Its own files are only read."""

    def __init__(self, model: str) -> None:
        self.name = model
        self.path = find_model(model)
        self.root = _parse(self.path)
        if self.root.tag == "FDM_CONFIG":
            raise InputError(model, "", "is in JSBSim's old format, which it no longer reads")
        if self.root.tag != "fdm_config":
            raise InputError(self.path, "", f"is no JSBSim model: it holds <{self.root.tag}>")
        for element in list(self.root):
            if element.tag in _STRIPPED:
                self.root.remove(element)
        self._check_kind()

    @contextmanager
    def guarded(self) -> Iterator[_Log]:
        """Silence JSBSim, and turn its exceptions into an InputError."""
        log, previous = _Log(), jsbsim.get_logger()
        jsbsim.set_logger(log)
        try:
            yield log
        except RuntimeError as error:
            raise self._unusable(str(error) or "".join(log.errors)) from None
        finally:
            jsbsim.set_logger(previous)

    def load(
        self, weight: float = 0.0, at: Sequence[float] = (), inertia: Sequence[float] = ()
    ) -> Any:
        """A new FGFDMExec, started in the air.

        `weight` (lb) is added `at` a structural position (in), and `inertia` (slug ft^2) to the
        moments xx, yy and zz and the product xz.
        """
        root = copy.deepcopy(self.root)
        if weight or any(inertia):
            self._add_ballast(root, weight, at, inertia)
        folder = self.path.parent
        # On Windows no relative path leads to another drive.
        near = None if folder.drive == Path(tempfile.gettempdir()).resolve().drive else folder
        with self.guarded() as log, tempfile.TemporaryDirectory("", "l2f-", near) as scratch:
            stem = Path(scratch).resolve() / "model"
            ElementTree.ElementTree(root).write(f"{stem}.xml", encoding="utf-8")
            fdm = open_engine()
            # The copy is named from the model's folder, where its other files are looked for.
            shared = [str(self._shared_folder(kind)) for kind in ("engine", "systems")]
            if not fdm.load_model_with_paths(
                os.path.relpath(stem, folder), str(folder), *shared, False
            ):
                raise self._unusable("".join(log.errors))
            _start(fdm)
        return fdm

    def add_propeller_moments(self, strength: float) -> None:
        """Give every instance that is loaded from now on the moments of `plant.propeller`."""
        root = self.root
        if root.find("external_reactions") is None:
            ElementTree.SubElement(root, "external_reactions")
        thrusters = list(map(self._include, self._section(root, "propulsion").iter("thruster")))
        has_own = any(part is not None and part.tag == "propeller" for part in thrusters)
        reactions = self._section(root, "external_reactions")
        if thrusters or has_own_thrust(reactions):
            add_moments(reactions, strength, torque=not has_own)

    def scale_rotary_gusts(self, factor: float) -> None:
        """Give every instance that is loaded from now on `plant.weather.rotary_gusts`."""
        scale_rotary_gusts(self._section(self.root, "aerodynamics"), factor)

    def _unusable(self, reason: str) -> InputError:
        reason = re.sub(r"In file \S*model\.xml: line \d+", "", reason)
        return InputError(self.name, "", f"JSBSim cannot run it: {' '.join(reason.split())[:300]}")

    def _shared_folder(self, kind: str) -> Path:
        """The engine or systems folder of the model's own JSBSim tree, or else the stock one."""
        beside = self.path.parent.parent.parent / kind
        in_tree = self.path.parent.parent.name == "aircraft" and beside.is_dir()
        return beside if in_tree else stock_root() / kind

    def _include(self, element: Element) -> Element | None:
        """The document that an element's `file` attribute names, if it can be found."""
        name = element.get("file", "").removesuffix(".xml") + ".xml"
        folders = ("", "Engines", "engines", "Engine", "engine", self._shared_folder("engine"))
        files = (self.path.parent / folder / name for folder in folders)
        return next((_parse(file) for file in files if file.is_file()), None)

    def _section(self, root: Element, tag: str) -> Element:
        """A top-level section, with what it keeps in another file brought in."""
        section = root.find(tag)
        if section is None:
            return Element(tag)
        included = self._include(section) if "file" in section.attrib else None
        if included is not None:
            section.extend(included)
            section.attrib = included.attrib | section.attrib
            del section.attrib["file"]
        return section

    def _check_kind(self) -> None:
        propulsion = self._section(self.root, "propulsion")
        parts = [*propulsion.iter("engine"), *propulsion.iter("thruster")]
        kinds = {part.tag for part in map(self._include, parts) if part is not None}
        upward = [
            abs(_number(pitch)) > (1.0 if pitch.get("unit", orient.get("unit")) == "RAD" else 60)
            for orient in propulsion.iterfind("engine/thruster/orient")
            for pitch in orient.iterfind("pitch")
        ]
        if self.root.find("buoyant_forces") is not None:
            kind = "a balloon or an airship"
        elif "rotor" in kinds or (len(upward) == len(parts) / 2 > 0 and all(upward)):
            kind = "a helicopter or a multicopter"
        elif "rocket_engine" in kinds:
            kind = "a rocket"
        else:
            return
        raise InputError(self.name, "", f"is {kind}; only aeroplanes and gliders can be flown")

    def _add_ballast(
        self, root: Element, weight: float, at: Sequence[float], inertia: Sequence[float]
    ) -> None:
        balance = self._section(root, "mass_balance")
        signs = (1, 1, 1, 1 if balance.get("negated_crossproduct_inertia") == "false" else -1)
        for tag, sign, extra in zip(("ixx", "iyy", "izz", "ixz"), signs, inertia, strict=True):
            moment = balance.find(tag)
            if moment is None:
                moment = ElementTree.SubElement(balance, tag)
            per_slug_ft2 = 1.35594 if moment.get("unit") == "KG*M2" else 1.0
            moment.text = repr(_number(moment) + sign * extra * per_slug_ft2)
        ballast = ElementTree.SubElement(balance, "pointmass", name="ballast")
        ElementTree.SubElement(ballast, "weight", unit="LBS").text = repr(weight)
        location = ElementTree.SubElement(ballast, "location", unit="IN")
        for axis, value in zip("xyz", at, strict=True):
            ElementTree.SubElement(location, axis).text = repr(value)


def _number(element: Element) -> float:
    """An element's value. What is no number is left for JSBSim to refuse."""
    try:
        return float(element.text or "")
    except ValueError:
        return 0.0


def _start(fdm: Any) -> None:
    """Run the model once. Properties that it expects of a host, such as FlightGear, read zero."""
    fdm["ic/h-sl-ft"] = 3000.0
    fdm["ic/u-fps"] = 150.0
    for _ in range(_MAX_MISSING_PROPERTIES):
        try:
            fdm.run_ic()
        except jsbsim.BaseError as error:
            missing = _MISSING_PROPERTY.search(str(error))
            if missing is None:
                raise
            fdm[missing[1]] = 0.0
            fdm.resume_integration()
        else:
            return
    fdm.run_ic()
