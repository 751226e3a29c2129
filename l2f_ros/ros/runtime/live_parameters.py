"""Setting a node's parameters in flight. A change takes effect between two steps."""

from __future__ import annotations

from collections import deque
from pathlib import Path
from typing import Any

from rcl_interfaces.msg import SetParametersResult
from rclpy.parameter import Parameter
from std_msgs.msg import String

from l2f_ros.bags import parameter_changes
from l2f_ros.core.errors import InputError
from l2f_ros.core.yaml_files import read_text
from l2f_ros.ros.runtime.base import LOGBOOK, FlightNode
from l2f_ros.ros.runtime.ros_parameters import given_value, parsed_value, plain_value, ros_value
from l2f_ros.scenario import Scenario

_MAX_SCHEDULE_BYTES = 8 * 2**20


class LiveParameters:
    """Checks each request as it comes, in any thread, and keeps it for the node's next step."""

    def __init__(self, node: FlightNode, role: str) -> None:
        self._node = node
        self._scenario = node.scenario
        self._accepted: deque[tuple[dict[str, Any], Scenario]] = deque()
        self._publisher = node.create_publisher(String, parameter_changes.TOPIC, LOGBOOK)
        file = node.settings.changes
        lines = read_text(Path(file), _MAX_SCHEDULE_BYTES).splitlines() if file else []
        schedule = [parameter_changes.parse_change(line, file) for line in lines if line.strip()]
        self._schedule = deque(change for change in schedule if change.node == role)
        node.add_on_set_parameters_callback(self._check)

    def take(self, frame: int) -> Scenario | None:
        """The scenario that holds from this frame on, if it has changed. The change is recorded."""
        while self._schedule and self._schedule[0].frame <= frame:
            values = self._schedule.popleft().values
            parameters = [Parameter(key, value=ros_value(value)) for key, value in values.items()]
            if reason := self._node.set_parameters_atomically(parameters).reason:
                self._node.get_logger().warning(reason)
        merged: dict[str, Any] = {}
        scenario = None
        while self._accepted:
            values, scenario = self._accepted.popleft()
            merged |= values
        if scenario is not None:
            self._publisher.publish(String(data=parameter_changes.Change(frame, merged).to_json()))
        return scenario

    def _check(self, parameters: list[Any]) -> Any:
        source = self._node.get_fully_qualified_name()
        try:
            values = {}
            for parameter in parameters:
                if parameter.value is None:
                    raise InputError(source, parameter.name, "cannot be deleted; set it to 'null'")
                values[parameter.name] = parsed_value(given_value(parameter), None, source)
            self._scenario = scenario = parameter_changes.changed(self._scenario, values, source)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        if values:
            self._accepted.append(({key: plain_value(scenario, key) for key in values}, scenario))
        return SetParametersResult(successful=True)
