"""Parameters that may be set in flight, and the JSON on the topic that records each change."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any, NamedTuple

from l2f_ros.core.errors import InputError
from l2f_ros.core.parameters import validate
from l2f_ros.excitation.settings import PtiSettings
from l2f_ros.scenario import Scenario
from l2f_ros.scenario.course import as_recorded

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
    if all(key.startswith("pti.") for key in values):
        return scenario.model_copy(update={"pti": _test_inputs(scenario.pti, values, source)})
    # Positions are measured from the origin, which would otherwise follow the first waypoint.
    implied: dict[str, Any] = {"guidance.origin": scenario.guidance.geodetic_origin()}
    if "guidance.waypoints" in values:
        implied |= {"guidance.plan": "", "guidance.plan_notes": [], "guidance.lowest_altitude": 0}
    with as_recorded():  # the floor cannot be set in flight
        return scenario.with_values({**implied, **values}, source)


def _test_inputs(settings: PtiSettings, values: Mapping[str, Any], source: object) -> PtiSettings:
    """No other section's checks depend on these, so the rest of the scenario is not read again."""
    own = {key.removeprefix("pti."): value for key, value in values.items()}
    try:
        return validate(PtiSettings, settings.model_dump(mode="json") | own, source)
    except InputError as error:
        raise InputError(source, f"pti.{error.field}".rstrip("."), error.cause) from None
