"""Which parts of a flight are a user's own. These are only names: nothing is imported here."""

from __future__ import annotations

import json
import re
from pathlib import Path, PurePath
from typing import Any, Literal

from pydantic import field_validator, model_validator

from l2f_ros.core.parameters import FieldError, Settings, parameter

PARTS = {
    "controller": "ndi",
    "l1": "l1",
    "guidance": "guidance",
    "modeling": "modeling",
    "estimator": "estimator",
}
"""What a class can replace, and the name of our component that it replaces."""

_NAME = re.compile(r"|[\w.-]+|(\w+(\.\w+)*|[^\x00-\x1f]+\.py):\w+|<\w+>")
_TITLES = {"l1": "adaptive law", "pti": "source of test inputs"}
_MAX_OPTIONS = 65536  # characters of JSON, which every bag and every node carries
_Node = Literal["ndi", "l1", "supervisor", "guidance", "pti", "modeling"]


def _method(description: str) -> Any:
    return parameter("", "", description, max_length=1000)


def _options() -> Any:
    return parameter({}, "", "Arguments of its constructor.")


class MethodSettings(Settings):
    """A name is a shipped one, an entry point, `module:Class` or `file.py:Class`."""

    controller: str = _method("A class in place of ndi: indi, pid, or your own.")
    controller_options: dict[str, Any] = _options()
    l1: str = _method("A class in place of the L1 augmentation.")
    l1_options: dict[str, Any] = _options()
    guidance: str = _method("A class in place of guidance.")
    guidance_options: dict[str, Any] = _options()
    modeling: str = _method("A class in place of real-time modeling.")
    modeling_options: dict[str, Any] = _options()
    estimator: str = _method("A class in place of the state estimator.")
    estimator_options: dict[str, Any] = _options()
    external: tuple[_Node, ...] = parameter(
        (), "", "Nodes to leave out of the graph, because you run your own.", max_length=6
    )

    @field_validator(*PARTS)
    @classmethod
    def _check_name(cls, name: str) -> str:
        if not _NAME.fullmatch(name):
            raise ValueError(f"should be a name, module:Class or file.py:Class, not {name[:60]!r}")
        return name

    @field_validator(*(f"{part}_options" for part in PARTS))
    @classmethod
    def _check_options(cls, options: dict[str, Any]) -> dict[str, Any]:
        try:
            text = json.dumps(options, allow_nan=False)
        except (TypeError, ValueError, RecursionError):
            raise ValueError("may hold only finite numbers, text, lists and mappings") from None
        if len(text) > _MAX_OPTIONS:
            raise ValueError(f"is over {_MAX_OPTIONS} characters; give the name of a file instead")
        return dict(json.loads(text))

    @field_validator("external", mode="before")
    @classmethod
    def _read_nodes(cls, nodes: Any) -> Any:
        if isinstance(nodes, str):
            nodes = nodes.replace(",", " ").split()
        if isinstance(nodes, list | tuple):
            return ["ndi" if node == "controller" else node for node in nodes]
        return nodes

    @model_validator(mode="after")
    def _check_agreement(self) -> MethodSettings:
        for part, component in PARTS.items():
            if self.options(part) and not self.name(part):
                raise FieldError(f"{part}_options", f"needs a class in methods.{part}")
            if self.name(part) and component in self.external:
                raise FieldError(part, f"would not run, since methods.external has {component}")
        return self

    def name(self, part: str) -> str:
        """What stands in for one of PARTS, or nothing."""
        return str(getattr(self, part))

    def options(self, part: str) -> dict[str, Any]:
        """The arguments of its constructor."""
        return dict(getattr(self, f"{part}_options"))

    def replaced(self) -> dict[str, str]:
        """Each part that is not ours, with a short name for what took its place."""
        named = {part: PurePath(self.name(part)).name for part in PARTS if self.name(part)}
        nodes = ("controller" if node == "ndi" else node for node in self.external)
        return named | dict.fromkeys(nodes, "an external node")

    def describe(self) -> str:
        """The same in a sentence, or nothing."""
        parts = [f"{_TITLES.get(part, part)} is {name}" for part, name in self.replaced().items()]
        listed = " and the ".join(filter(None, (", the ".join(parts[:-1]), *parts[-1:])))
        return f"The {listed}, not Learn-to-Fly's." if parts else ""

    @property
    def own_loop(self) -> bool:
        """Whether the loop from gyro to servo is not ours, so that our margins do not hold."""
        return (
            not self.replaced().keys().isdisjoint({"controller", "l1", "estimator", "supervisor"})
        )


def anchored(name: str, folder: Path) -> str:
    """A method's name, with its file found from `folder` if it has one."""
    source, _, kind = name.rpartition(":")
    if not source.endswith(".py") or not _NAME.fullmatch(name):
        return name
    return f"{(folder / source).absolute()}:{kind}"


def anchor_methods(data: dict[str, Any], folder: Path) -> None:
    """Anchor each name in a scenario's data, so that every process finds the same file."""
    methods = data.get("methods")
    for part in PARTS if isinstance(methods, dict) else ():
        if isinstance(name := data["methods"].get(part), str):
            data["methods"][part] = anchored(name, folder)
