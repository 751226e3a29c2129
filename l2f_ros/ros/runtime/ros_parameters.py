"""ROS parameters from the declarations. Only those whose changes are recorded can be set."""

from __future__ import annotations

import json
from collections.abc import Mapping
from operator import attrgetter
from pathlib import Path
from typing import Any

from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python
from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor

from l2f_ros.bags.parameter_changes import LIVE_KEYS
from l2f_ros.core.errors import InputError
from l2f_ros.core.parameters import Settings, declarations, validate
from l2f_ros.core.yaml_files import parse_yaml, read_text
from l2f_ros.ros.description import NODE_NAMES, owns
from l2f_ros.ros.reference import constraints, limits, unit
from l2f_ros.ros.settings import NodeSettings
from l2f_ros.scenario import Scenario, load_scenario

_RESERVED = ("use_sim_time", "start_type_description_service", "qos_overrides")
_MAX_RESOLVED_BYTES = 8 * 2**20


def configure(
    node: Any, role: str, kind: type[NodeSettings]
) -> tuple[Any, Scenario, dict[str, Any]]:
    """Validate and declare a node's parameters.

    Returns its own settings, the scenario, and the keys of it that ROS parameters changed.
    """
    source = f"parameters of {node.get_fully_qualified_name()}"
    given = {
        name: given_value(parameter)
        for name, parameter in node._parameter_overrides.items()
        if not name.startswith(_RESERVED)
    }
    keys = {name for name in given if name.partition(".")[0] in Scenario.model_fields}
    settings = validate(kind, {name: given[name] for name in given.keys() - keys}, source)
    for key in keys:
        if not any(owns(name, key) for name in NODE_NAMES):
            raise InputError(source, key, "is shared by all nodes, so it is set in the scenario")
    fields = dict(declarations(Scenario))
    values = {key: parsed_value(given[key], fields.get(key), source) for key in sorted(keys)}
    scenario = _read_scenario(settings.scenario)
    if values:
        scenario = scenario.with_values(values, source)
    own = {key: field for key, field in fields.items() if owns(role, key)}
    _declare(node, settings, dict(declarations(kind)))
    _declare(node, scenario, own)
    changed = {
        key: plain_value(scenario, key) for key in own if any(_within(k, key) for k in values)
    }
    return settings, scenario, changed


def given_value(parameter: Any) -> Any:
    return list(parameter.value) if hasattr(parameter.value, "append") else parameter.value


def _within(given: str, key: str) -> bool:
    return f"{given}.".startswith(f"{key}.") or key.startswith(f"{given}.")


def _read_scenario(name: str) -> Scenario:
    """A resolved scenario is JSON, which is far quicker to read than YAML."""
    if not name.endswith(".json"):
        return load_scenario(name)
    try:
        data = json.loads(read_text(Path(name), _MAX_RESOLVED_BYTES))
    except (ValueError, RecursionError) as error:
        raise InputError(name, "", f"is not JSON: {error}") from None
    return validate(Scenario, data, name)


def parsed_value(value: Any, field: FieldInfo | None, source: str) -> Any:
    """ROS has no nested lists and no empty value, so those are given as YAML text."""
    is_text = field is not None and field.annotation is str
    return parse_yaml(value, source) if isinstance(value, str) and not is_text else value


def plain_value(settings: Settings, key: str) -> Any:
    return to_jsonable_python(attrgetter(key)(settings))


def ros_value(value: Any) -> Any:
    return value if isinstance(value, bool | int | float | str) else json.dumps(value)


def _declare(node: Any, settings: Settings, fields: Mapping[str, FieldInfo]) -> None:
    parameters = []
    for key, field in fields.items():
        value = ros_value(plain_value(settings, key))
        parameters.append((key, value, _descriptor(field, value, live=key in LIVE_KEYS)))
    node.declare_parameters("", parameters, ignore_override=True)


def _descriptor(field: FieldInfo, value: Any, *, live: bool) -> Any:
    in_unit = f" [{unit(field)}]" if unit(field) else ""
    descriptor = ParameterDescriptor(
        description=f"{field.description}{in_unit}",
        additional_constraints=constraints(field),
        read_only=not live,
        dynamic_typing=live,  # so that 25, 25.0 and null are all taken
    )
    bounds = limits(field)
    low, high = bounds.get("ge", bounds.get("gt")), bounds.get("le", bounds.get("lt"))
    if low is not None and high is not None:
        if isinstance(value, float):
            span = FloatingPointRange(from_value=float(low), to_value=float(high))
            descriptor.floating_point_range = [span]
        elif isinstance(value, int):
            descriptor.integer_range = [IntegerRange(from_value=low, to_value=high, step=1)]
    return descriptor
