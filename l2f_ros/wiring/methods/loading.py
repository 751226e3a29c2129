"""From a name in a scenario to a user's object. Only flying and replaying come here."""

from __future__ import annotations

import hashlib
import importlib
import inspect
import sys
import traceback
import typing
from collections.abc import Callable, Iterable, Mapping
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType
from typing import Any

from pydantic import TypeAdapter, ValidationError

from l2f_ros.core.errors import InputError
from l2f_ros.core.resources import share_directory
from l2f_ros.scenario import Scenario
from l2f_ros.scenario.methods import PARTS

ENTRY_POINT_GROUP = "l2f_ros.methods"
SHIPPED = {"indi": "control_laws.py:Indi", "pid": "control_laws.py:Pid"}
"""By name, among the examples."""
INPUTS = {
    "controller": ("state", "reference", "dynamics", "guidance", "model", "status"),
    "l1": ("rate_command",),
    "guidance": ("state", "status"),
    "modeling": ("state", "status"),
    "estimator": ("raw", "actuators", "state"),
}
"""What the `step` of each part may ask for, by the names of its arguments."""
REPLAYED = tuple(part for part in PARTS if part != "estimator")
"""A bag holds the states as they came out of the estimator, so no replay runs one."""

_NAMED = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)
_LIBRARIES = {"l2f_ros", "numpy", "scipy", *sys.stdlib_module_names}


class Method:
    """What stands in for one part. Making this imports the class and checks it, but builds none.

    `given` is a class or an object from a program, in place of the scenario's name.
    """

    def __init__(self, scenario: Scenario, part: str, given: Any = None) -> None:
        self.part, self._scenario, self._given = part, scenario, given
        self.is_object = given is not None and not isinstance(given, type)
        self._where = (scenario.name, f"methods.{part}") if given is None else ("replace", part)
        source = self._find(scenario.methods.name(part)) if given is None else given
        self.kind: type = type(source) if self.is_object else source
        self.inputs = self._step_inputs(source)
        self._arguments = {} if self.is_object else self._constructor_arguments()

    def build(self) -> Any:
        """A fresh object, or the one that was given."""
        if self.is_object:
            return self._given
        return self.run("could not be built", self.kind, **self._arguments)

    def run(self, failure: str, function: Callable[..., Any], /, *args: Any, **named: Any) -> Any:
        """Call the user's code. A program that gave its own object gets its own exception."""
        try:
            return function(*args, **named)
        except (Exception, SystemExit) as error:
            if self.is_object:
                raise
            raise self.error(f"{failure}: {_explained(error)}") from error

    def error(self, cause: str) -> InputError:
        """An error that names the part, and the class once that is known."""
        name = self.kind.__name__ if hasattr(self, "kind") else ""
        return InputError(*self._where, f"{name} {cause}".strip())

    def _find(self, name: str) -> type:
        if name.startswith("<"):
            raise self.error(f"{name} was an object given to fly, which no name can bring back")
        place = f"{share_directory() / 'examples' / SHIPPED[name]}" if name in SHIPPED else name
        source, _, attribute = place.rpartition(":")
        failure = f"'{name}' could not be imported"
        if not source:
            plugins = {entry.name: entry for entry in entry_points(group=ENTRY_POINT_GROUP)}
            if name not in plugins:
                known = ", ".join(sorted({*SHIPPED, *plugins}))
                cause = f"'{name}' is not one of {known}; name your own as file.py:Class"
                raise self.error(f"{cause} or module:Class")
            kind = self.run(failure, plugins[name].load)
        else:
            if source.endswith(".py") and not self.run(failure, Path(source).is_file):
                raise self.error(f"there is no file {source}")
            load = _import_file if source.endswith(".py") else importlib.import_module
            module = self.run(failure, load, source)
            if not hasattr(module, attribute):
                raise self.error(f"{source} has no class {attribute}")
            kind = getattr(module, attribute)
        if not isinstance(kind, type):
            raise self.error(f"'{name}' should be a class, not a {type(kind).__name__}")
        return kind

    def _step_inputs(self, source: Any) -> tuple[str, ...]:
        """The inputs that `step` names. With `**`, it also gets those of our own component."""
        if not callable(step := getattr(source, "step", None)):
            raise self.error("has no method called step")
        parameters = self._parameters(step)
        if not self.is_object and inspect.isfunction(inspect.getattr_static(source, "step", None)):
            parameters = parameters[1:]
        offered = INPUTS[self.part]
        for each in parameters:
            is_required = each.default is each.empty and each.kind != each.VAR_KEYWORD
            if is_required and each.kind != each.VAR_POSITIONAL and not _is_one_of(each, offered):
                cause = f"cannot be given '{each.name}'; its step may take {', '.join(offered)}"
                raise self.error(f"{cause}, by name")
        wanted = {each.name for each in parameters if _is_one_of(each, offered)}
        if any(each.kind == each.VAR_KEYWORD for each in parameters):
            added = {"state"} if self.part == "estimator" else {"reference", "dynamics"}
            wanted |= set(offered) - added
        return tuple(name for name in offered if name in wanted)

    def _constructor_arguments(self) -> dict[str, Any]:
        """The aircraft and our component's settings if it names them, and then its options."""
        scenario = self._scenario
        offered = {"aircraft": scenario.aircraft, "settings": getattr(scenario, PARTS[self.part])}
        if self.part == "controller":
            offered |= {"l1": scenario.l1, "estimator": scenario.estimator}
        parameters = self._parameters(self.kind)
        named = [each.name for each in parameters if each.kind in _NAMED]
        known = [name for name in named if name not in offered]
        takes_any = any(each.kind == each.VAR_KEYWORD for each in parameters)
        arguments = {name: offered[name] for name in named if name in offered}
        for name, value in scenario.methods.options(self.part).items():
            if name in offered or not (takes_any or name in known):
                raise self.error(f"has no option '{name}'; it has {', '.join(known) or 'none'}")
            arguments[name] = self._checked_option(name, value)
        for each in parameters:
            is_variadic = each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
            if each.default is each.empty and not is_variadic and each.name not in arguments:
                cause = f"needs '{each.name}'; its constructor may take {', '.join(offered)}"
                raise self.error(f"{cause} and the keys of methods.{self.part}_options, by name")
        return arguments

    def _checked_option(self, name: str, value: Any) -> Any:
        """The value as its argument's annotation asks, where there is one that can be read."""
        try:
            hints = typing.get_type_hints(self.kind.__init__, include_extras=True)  # type: ignore[misc]
            adapter = TypeAdapter(hints[name])
        except Exception:  # an annotation can hold anything
            return value
        try:
            return adapter.validate_python(value)
        except ValidationError as failure:
            cause = failure.errors()[0]["msg"].removeprefix("Input ")
            raise self.error(f"option '{name}' {cause}, not {value!r:.60}") from None

    def _parameters(self, function: Any) -> list[inspect.Parameter]:
        try:
            return list(inspect.signature(function).parameters.values())
        except (TypeError, ValueError):
            raise self.error("has no signature that Python can read") from None


def named_methods(scenario: Scenario, parts: Iterable[str] = PARTS) -> list[Method]:
    """Each class that a scenario names, imported and checked."""
    return [Method(scenario, part) for part in parts if scenario.methods.name(part)]


def fingerprints(scenario: Scenario) -> dict[str, str]:
    """By its name, a digest of the file that defines each class, which shows an edit."""
    found = {}
    for method in named_methods(scenario):
        file = Path(getattr(sys.modules.get(method.kind.__module__), "__file__", None) or "")
        if file.is_file():
            found[scenario.methods.name(method.part)] = hashlib.sha256(
                file.read_bytes()
            ).hexdigest()
    return found


def require_trust(scenario: Scenario, values: Mapping[str, Any], bag: object, flag: str) -> None:
    """Refuse to replay code that only the bag names. `values` are the user's own changes.

    An entry point needs no trust, since the user installed it as a method.
    """
    for part in REPLAYED:
        name, key = scenario.methods.name(part), f"methods.{part}"
        if ":" in name and key not in values and "methods" not in values:
            cause = f"replaying would run the code in '{name}'; if you trust it, give {flag}"
            raise InputError(bag, key, cause)


def _is_one_of(parameter: inspect.Parameter, names: Iterable[str]) -> bool:
    return parameter.kind in _NAMED and parameter.name in names


def _import_file(source: str) -> ModuleType:
    """Run a file once for each content, so that an edit shows. Its neighbours can be imported."""
    path = Path(source)
    code = path.read_bytes()
    name = f"l2f_method_{hashlib.sha256(bytes(path) + code).hexdigest()[:16]}"
    if name not in sys.modules:
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = source
        if str(path.parent) not in sys.path:
            sys.path.append(str(path.parent))
        try:
            exec(compile(code, source, "exec", dont_inherit=True), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]


def _explained(error: BaseException) -> str:
    """The exception, with the last line of the user's own code on its way."""
    places = [
        f" ({Path(frame.f_code.co_filename).name}, line {line})"
        for frame, line in traceback.walk_tb(error.__traceback__)
        if frame.f_globals.get("__name__", "").partition(".")[0] not in _LIBRARIES
    ]
    return f"{type(error).__name__}: {error}{''.join(places[-1:])}"
