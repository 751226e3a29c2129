"""Parameters that may be set in flight, and the JSON on the topic that records each change."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any, NamedTuple

from l2f_ros.core.errors import InputError
from l2f_ros.scenario import Scenario

TOPIC = "parameter_changes"
LIVE_KEYS = (
    "guidance.airspeed",
    "guidance.altitude",
    "guidance.turn_radius",
    "guidance.waypoints",
    "pti.max_travel",
    "pti.rest_level",
    "pti.strength",
)


class Change(NamedTuple):
    """New values of one node's keys, which it first used in `frame`."""

    frame: int
    values: dict[str, Any]

    @property
    def node(self) -> str:
        """The node, which is also the section of the scenario."""
        return next(iter(self.values)).partition(".")[0]

    def to_json(self) -> str:
        """The text of the message."""
        return json.dumps(self._asdict())


def parse_change(text: str, source: object) -> Change:
    """Read the text of a message."""
    try:
        data = json.loads(text)
        change = Change(int(data["frame"]), dict(data["values"]))
    except (ValueError, TypeError, LookupError, OverflowError, RecursionError):
        change = Change(0, {})
    if not change.values:
        raise InputError(source, TOPIC, "should hold JSON with a frame and values")
    return change


def changed(scenario: Scenario, values: Mapping[str, Any], source: object) -> Scenario:
    """The scenario after a change in flight, checked as it would have been on the ground."""
    for key, value in values.items():
        if key not in LIVE_KEYS:
            raise InputError(source, key, "cannot be set in flight")
        if isinstance(value, str):
            raise InputError(source, key, "takes numbers in flight, not text or a file's name")
    # Positions are measured from the origin, which would otherwise follow the first waypoint.
    implied: dict[str, Any] = {"guidance.origin": scenario.guidance.geodetic_origin()}
    if "guidance.waypoints" in values:
        implied |= {"guidance.plan": "", "guidance.plan_notes": [], "guidance.lowest_altitude": 0}
    return scenario.with_values({**implied, **values}, source)
