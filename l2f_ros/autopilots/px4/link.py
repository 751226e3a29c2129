"""PX4's uXRCE-DDS topics: their names, types and quality of service."""

from __future__ import annotations

import importlib
import math
from collections.abc import Callable
from typing import Any

from rclpy.qos import QoSProfile, ReliabilityPolicy

from l2f_ros.core.errors import InputError
from l2f_ros.wire.inlets import Inlet, Polled

OUT_TOPICS = {
    "vehicle_odometry": "VehicleOdometry",
    "sensor_combined": "SensorCombined",
    "vehicle_local_position": "VehicleLocalPosition",
    "airspeed_validated": "AirspeedValidated",
    "vehicle_status": "VehicleStatus",
    "vehicle_control_mode": "VehicleControlMode",
    "vehicle_land_detected": "VehicleLandDetected",
    "manual_control_setpoint": "ManualControlSetpoint",
    "vehicle_gps_position": "SensorGps",
    "vehicle_command_ack": "VehicleCommandAck",
    "message_format_response": "MessageFormatResponse",
}
IN_TOPICS = {
    "offboard_control_mode": "OffboardControlMode",
    "actuator_servos": "ActuatorServos",
    "actuator_motors": "ActuatorMotors",
    "vehicle_command": "VehicleCommand",
    "message_format_request": "MessageFormatRequest",
}
_COMMANDS = IN_TOPICS | {  # with the two that only Excite needs of px4_msgs
    "vehicle_attitude_setpoint": "VehicleAttitudeSetpoint",
    "vehicle_rates_setpoint": "VehicleRatesSetpoint",
}

SET_MODE = 176
MODES = {  # PX4's custom main mode and sub-mode
    "altitude": (2, 0),
    "position": (3, 0),
    "hold": (4, 3),
    "return": (4, 5),
    "land": (4, 6),
    "offboard": (6, 0),
    "stabilized": (7, 0),
}
_COMPANION_COMPONENT = 191


def message_type(topic: str) -> Any:
    """The px4_msgs class of one of the topics above."""
    name = (OUT_TOPICS | _COMMANDS)[topic]
    try:
        return getattr(importlib.import_module("px4_msgs.msg"), name)
    except (ImportError, AttributeError):
        raise InputError(
            "px4_msgs",
            name,
            "cannot be imported; build the px4_msgs release of your firmware (v1.16 or v1.17) "
            "and source its workspace",
        ) from None


def topic_name(namespace: str, topic: str, version: int) -> str:
    """The ROS name of a PX4 topic, which ends in _v<version> unless the version is 0."""
    name = f"fmu/{'in' if topic in _COMMANDS else 'out'}/{topic}"
    if version:
        name += f"_v{version}"
    return f"{namespace.rstrip('/')}/{name}" if namespace else name


class Px4Link:
    """Subscriptions and publishers on one node. All are best effort, as PX4's are."""

    def __init__(self, node: Any, namespace: str) -> None:
        self.system_id = 0  # of the autopilot, from vehicle_status
        self._node = node
        self._namespace = namespace
        self._polled = Polled()
        self._inlets: dict[str, Inlet] = {}
        self._publishers: dict[str, Any] = {}

    def name(self, topic: str) -> str:
        """The full name under which this px4_msgs expects a topic."""
        version = getattr(message_type(topic), "MESSAGE_VERSION", 0)
        return str(self._node.resolve_topic_name(topic_name(self._namespace, topic, version)))

    def listen(self, topic: str, depth: int, callback: Callable[[Any], None] | None = None) -> None:
        """Subscribe. Without a callback, the newest `depth` messages wait for `take`."""
        self.listen_to(topic, message_type(topic), self.name(topic), depth, callback)

    def listen_to(
        self,
        key: str,
        kind: Any,
        name: str,
        depth: int,
        callback: Callable[[Any], None] | None = None,
    ) -> None:
        """Subscribe in the same way to a topic that is not PX4's."""
        subscription = self._node.create_subscription(
            kind,
            name,
            callback or (lambda _: None),
            _best_effort(depth),
            callback_group=None if callback else self._polled,
        )
        self._inlets[key] = Inlet(subscription)

    def take(self, topic: str) -> list[Any]:
        """The waiting messages, oldest first."""
        return self._inlets[topic].drain()

    def advertise(self, *topics: str) -> None:
        """Create publishers, ahead of need so that discovery is over by then."""
        for topic in topics:
            self._publishers[topic] = self._node.create_publisher(
                message_type(topic), self.name(topic), _best_effort(4)
            )

    def send(self, topic: str, **fields: Any) -> None:
        """Publish with a timestamp of 0, which PX4 replaces by its own time."""
        publisher = self._publishers[topic]
        publisher.publish(publisher.msg_type(**fields))

    def command(self, command: int, *parameters: float, sender: int = _COMPANION_COMPONENT) -> None:
        """Send a VehicleCommand. Parameters left out are NaN. The answer goes to `sender`."""
        values = (*parameters, *[math.nan] * (7 - len(parameters)))
        self.send(
            "vehicle_command",
            command=command,
            target_system=self.system_id,
            target_component=1,
            source_system=self.system_id,
            source_component=sender,
            from_external=True,
            **{f"param{number}": float(value) for number, value in enumerate(values, 1)},
        )

    def set_mode(self, mode: str) -> None:
        """Command one of MODES."""
        self.command(SET_MODE, 1, *MODES[mode])


def _best_effort(depth: int) -> QoSProfile:
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)
