"""The parameter reference, from the declarations: `python -m l2f_ros.ros.reference`."""

from __future__ import annotations

import itertools
import json
import sys
import types
import typing
from collections.abc import Iterable, Iterator
from typing import Any

from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.parameters import Settings, declarations
from l2f_ros.ros.settings import NodeSettings, PlayerSettings, RecorderSettings
from l2f_ros.scenario import Scenario

_LIMITS = {
    "gt": "above {}",
    "ge": "at least {}",
    "lt": "below {}",
    "le": "at most {}",
    "max_length": "length up to {}",
}
_TYPE_NAMES = {bool: "bool", int: "integer", float: "number", str: "text", dict: "mapping"}
_INTRODUCTION = """\
# Parameters

This page is generated from the declarations in the source: `make docs` writes it again.

Each key goes in a scenario file or after `--set`. Those of a node's section are also ROS
parameters of that node, under the same dotted name. The vehicle node has `seed`, `laps`,
`duration`, `vehicle`, `estimator`, `plant`, `px4` and `ardupilot`. A list or `null` is given to
ROS as YAML text. [A few](graph.md#parameters-in-flight) can be set in flight.

An interval takes any number, and includes an end with a square bracket.
"""


def unit(field: FieldInfo) -> str:
    """A declaration's unit, or nothing."""
    extra = field.json_schema_extra
    return str(extra.get("unit", "")) if isinstance(extra, dict) else ""


def limits(field: FieldInfo) -> dict[str, Any]:
    """A declaration's bounds, by pydantic's names."""
    return {
        name: getattr(item, name)
        for name in _LIMITS
        for item in field.metadata
        if getattr(item, name, None) is not None
    }


def constraints(field: FieldInfo) -> str:
    """A declaration's bounds or choices, in words."""
    if typing.get_origin(field.annotation) is typing.Literal:
        return ", ".join(map(str, typing.get_args(field.annotation)))
    bounds = limits(field)
    if bounds.keys() == {"ge", "le"}:
        return f"{_number(bounds['ge'])} to {_number(bounds['le'])}"
    return ", ".join(_LIMITS[name].format(_number(value)) for name, value in bounds.items())


def reference_page() -> str:
    """The text of docs/parameters.md."""
    top = {n: field for n, field in Scenario.model_fields.items() if not _group(field.annotation)}
    sections = [_section("Scenario", "", top.items())]
    sections.append(_section("Aircraft file", "", _rows(Aircraft)))
    for name, field in Scenario.model_fields.items():
        kind = _group(field.annotation)
        if kind is not None and kind is not Aircraft:
            sections.append(_section(f"`{name}`", field.description or "", _rows(kind, f"{name}.")))
    note = "ROS parameters that are no part of a scenario. The launch files set them."
    sections.append(_section("Every node", note, _rows(NodeSettings)))
    for title, kind in (("The recorder", RecorderSettings), ("The player", PlayerSettings)):
        own = [(key, field) for key, field in _rows(kind) if key not in NodeSettings.model_fields]
        sections.append(_section(title, "", own))
    return "\n".join([_INTRODUCTION, *sections])


def _group(annotation: Any) -> type[Settings] | None:
    return annotation if isinstance(annotation, type) and issubclass(annotation, Settings) else None


def _rows(kind: type[Settings], prefix: str = "") -> Iterator[tuple[str, FieldInfo]]:
    """Every parameter, with those inside optional groups and lists of groups."""
    for key, field in declarations(kind, prefix):
        yield key, field
        is_list = typing.get_origin(field.annotation) is tuple
        for inner in filter(None, map(_group, typing.get_args(field.annotation))):
            yield from _rows(inner, f"{key}.N." if is_list else f"{key}.")


def _section(title: str, note: str, rows: Iterable[tuple[str, FieldInfo]]) -> str:
    lines = [f"## {title}", "", *([note, ""] if note else [])]
    lines += ["| Key | Default | Accepts | Meaning |", "|---|---|---|---|"]
    for cells, alike in itertools.groupby(rows, lambda row: _cells(row[1])):
        keys = ", ".join(f"`{key}`" for key, _ in alike)
        lines.append(f"| {keys} | {cells} |")
    return "\n".join(lines) + "\n"


def _cells(field: FieldInfo) -> str:
    meaning = (field.description or "").replace("|", "\\|")
    return f"{_default(field)} | {_accepted(field)} | {meaning}"


def _accepted(field: FieldInfo) -> str:
    """Type, interval, unit and length. An interval alone stands for a number."""
    kind, bounds = _type_name(field.annotation), limits(field)
    if typing.get_origin(field.annotation) is typing.Literal:
        return constraints(field)
    length = f", length ≤{bounds.pop('max_length')}" if "max_length" in bounds else ""
    ends = {name: _number(value) for name, value in bounds.items()}
    low = f"[{ends['ge']}" if "ge" in ends else f"({ends.get('gt', '-∞')}"
    high = f"{ends['le']}]" if "le" in ends else f"{ends.get('lt', '∞')})"
    interval = f"{low}, {high}" if ends else ""
    parts = "" if interval and kind == "number" else kind, interval, unit(field)
    return " ".join(filter(None, parts)) + length


def _type_name(annotation: Any) -> str:
    origin, parts = typing.get_origin(annotation), typing.get_args(annotation)
    if origin in (types.UnionType, typing.Union):
        return " or ".join(_type_name(part) for part in parts if part is not type(None))
    if origin is typing.Annotated:
        return _type_name(parts[0])
    if origin is typing.Literal:
        return "choice"
    if origin in (tuple, list):
        return "list" if parts[-1] is ... or origin is list else f"list of {len(parts)}"
    return _TYPE_NAMES.get(origin or annotation, "mapping")


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value = to_jsonable_python(field.get_default(call_default_factory=True))
    return f"`{_number(value) if isinstance(value, float) else json.dumps(value)}`"


def _number(value: float) -> str:
    return str(value) if isinstance(value, int) else f"{value:.5g}"


if __name__ == "__main__":
    sys.stdout.buffer.write(reference_page().encode())
