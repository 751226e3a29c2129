"""What a bag says about its flight: the JSON on the latched topics `flight_info` and `outcome`."""

from __future__ import annotations

import dataclasses
import json
import os
import platform
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timezone
from importlib import metadata
from typing import TYPE_CHECKING, Any

from l2f_ros import __version__
from l2f_ros.core.errors import InputError
from l2f_ros.core.output import json_ready
from l2f_ros.core.parameters import Settings, validate
from l2f_ros.scenario import Scenario
from l2f_ros.scenario.course import as_recorded

if TYPE_CHECKING:
    from l2f_ros.core.signals import Outcome

FORMAT_VERSION = 1
_MAX_CHARACTERS = 4 * 2**20


@dataclass(frozen=True)
class FlightInfo:
    """All that is needed to run a flight's components again, and to score it."""

    scenario: Scenario
    vehicle: dict[str, Any]
    execution: str
    """`lockstep`, `realtime` or `in-process`."""
    versions: dict[str, str]
    started: str
    unknown_keys: tuple[str, ...] = ()
    """Parameters of the release that flew, which this one does not have."""


def versions() -> dict[str, str]:
    """The software on which a flight's exact numbers depend."""
    found = {"l2f_ros": __version__, "python": platform.python_version()}
    for package in ("numpy", "jsbsim", "rclpy"):
        try:
            found[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            continue
    if distribution := os.environ.get("ROS_DISTRO"):
        found["ros"] = distribution
    return found | {"platform": f"{platform.system()} {platform.machine()}"}


def describe_flight(scenario: Scenario, vehicle: dict[str, Any], execution: str) -> str:
    """The text of `flight_info`, from the resolved scenario and the back end's `describe`."""
    return json.dumps(
        {
            "format": FORMAT_VERSION,
            "started": datetime.now(timezone.utc).isoformat(timespec="seconds"),
            "execution": execution,
            "seed": scenario.seed,
            "versions": versions(),
            "scenario": scenario.model_dump(mode="json"),
            "vehicle": json_ready(vehicle),
        }
    )


def full_throttle(scenario: Scenario) -> float:
    """The autopilot's motor output at a recorded throttle of 1."""
    return scenario.px4.max_throttle if scenario.vehicle.backend == "px4" else 1.0


def autopilot_parameters(scenario: Scenario, vehicle: dict[str, Any]) -> dict[str, float]:
    """Those that the back end read at the start, or else those of the scenario's saved file."""
    told = vehicle.get("parameters") or scenario.px4.parameters
    items = told.items() if isinstance(told, dict) else ()
    return {name: value for name, value in items if isinstance(value, int | float)}


def parse_flight_info(text: str, source: object) -> FlightInfo:
    """Read the text of `flight_info`."""
    kinds = {"format": int, "scenario": dict, "vehicle": dict, "versions": dict}
    data = _parse(text, source, "flight_info", kinds | {"execution": str, "started": str})
    unknown = tuple(_drop_unknown_keys(data["scenario"], Scenario))
    with as_recorded():
        scenario = validate(Scenario, data["scenario"], source)
    return FlightInfo(
        scenario, data["vehicle"], data["execution"], data["versions"], data["started"], unknown
    )


def _drop_unknown_keys(data: dict[str, Any], kind: type[Settings]) -> Iterator[str]:
    for key in list(data):
        if key not in kind.model_fields:
            del data[key]
            yield key
            continue
        group = kind.model_fields[key].annotation
        if isinstance(data[key], dict) and isinstance(group, type) and issubclass(group, Settings):
            yield from (f"{key}.{inner}" for inner in _drop_unknown_keys(data[key], group))


def outcome_to_json(outcome: Outcome) -> str:
    """The text of `outcome`."""
    return json.dumps(dataclasses.asdict(outcome))


def outcome_from_json(text: str, source: object = "outcome") -> Outcome:
    """Read the text of `outcome`."""
    from l2f_ros.core.signals import Outcome

    data = _parse(text, source, "outcome", {"result": str, "reason": str, "laps": int})
    return Outcome(data["result"], data["reason"], data["laps"])


def _parse(text: str, source: object, topic: str, kinds: dict[str, type]) -> dict[str, Any]:
    if len(text) > _MAX_CHARACTERS:
        raise InputError(source, topic, f"is larger than the limit of {_MAX_CHARACTERS >> 20} MiB")
    try:
        data = json.loads(text)
    except (ValueError, RecursionError):
        data = None
    if not isinstance(data, dict):
        raise InputError(source, topic, "does not hold a JSON object")
    version = data.get("format")
    if isinstance(version, int) and version > FORMAT_VERSION:
        cause = f"version {version} is newer than this l2f_ros reads ({FORMAT_VERSION})"
        raise InputError(source, f"{topic}.format", cause)
    for key, kind in kinds.items():
        if not isinstance(data.get(key), kind):
            raise InputError(source, f"{topic}.{key}", f"is missing, or is no {kind.__name__}")
    return data
