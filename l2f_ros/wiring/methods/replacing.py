"""The objects and classes that a program gives to `fly` in place of our components."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from l2f_ros.core.errors import InputError
from l2f_ros.scenario import Scenario
from l2f_ros.scenario.methods import PARTS
from l2f_ros.wiring.methods.parts import build_part
from l2f_ros.wiring.stages import STAGES

_KEYS = {stage.name: stage.name for stage in STAGES} | PARTS
_PART_OF = {component: part for part, component in PARTS.items()}


def replace_components(
    scenario: Scenario, replace: Mapping[str, Any]
) -> tuple[Scenario, dict[str, Any]]:
    """The scenario that names what was given, and the components for it. None is a dead node."""
    if not isinstance(replace, Mapping):
        raise InputError("replace", "", 'should be a mapping, as in {"controller": MyLaw}')
    given: dict[str, Any] = {}
    names: dict[str, Any] = {}
    for key, value in replace.items():
        if (component := _KEYS.get(key)) is None:
            raise InputError("replace", str(key), f"is not one of {', '.join(_KEYS)}")
        if component in given:
            raise InputError("replace", key, "is given twice, as ndi and as controller")
        if isinstance(value, str):
            cause = "should be an object or a class; a name goes in the scenario's methods"
            raise InputError("replace", key, cause)
        if value is None and component == "estimator":
            raise InputError("replace", key, "cannot be left out")
        given[component] = value
        if value is not None and component in _PART_OF:
            kind = value if isinstance(value, type) else type(value)
            names[_PART_OF[component]] = "<{}>".format(re.sub(r"\W", "_", kind.__name__))
        elif value is not None and (isinstance(value, type) or not hasattr(value, "step")):
            raise InputError("replace", key, "should be an object with a method called step")
    if names:
        methods = scenario.methods.model_copy(update=names)
        scenario = scenario.model_copy(update={"methods": methods})
    for part in names:
        given[PARTS[part]] = build_part(scenario, part, given[PARTS[part]])
    return scenario, given
