"""Moving the surfaces on the ground, so that a person can see whether the file has them right."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from l2f_ros.autopilots.findings import HOLD_TIME, Finding, expected_effect
from l2f_ros.autopilots.px4.outputs import OutputMap
from l2f_ros.autopilots.px4.parameter_check import MOST_MOTORS, MOST_SERVOS
from l2f_ros.core.aircraft import Aircraft
from l2f_ros.scenario.px4 import Px4Settings

if TYPE_CHECKING:  # it needs rclpy, which ArduPilot's check does not
    from l2f_ros.autopilots.px4.link import Px4Link

_ACTUATOR_TEST = 310
_FIRST_SERVO_FUNCTION = 1201  # PX4's own numbers are sent plus 1000
_ACCEPTED = 0
_COMMAND_GAP = 0.05


def move_surfaces(
    aircraft: Aircraft,
    link: Px4Link,
    wait: Callable[[float], None] = time.sleep,
    outputs: OutputMap | None = None,
) -> Iterator[Finding]:
    """Hold each effector at half its travel in turn. PX4 refuses this while it is armed.

    Each servo gets what it would in flight. PX4's test adds the allocator's trim, which flight
    does not, so that is taken off first if `outputs` knows it.
    """
    outputs = outputs or OutputMap(aircraft, Px4Settings(), MOST_SERVOS, MOST_MOTORS)
    trims = dict(enumerate(outputs.airframe.trims if outputs.airframe else ()))
    link.listen("vehicle_command_ack", 10)
    link.advertise("vehicle_command")
    wait(1.0)
    for effector, group in zip(aircraft.effectors, outputs.groups, strict=True):
        if not effector.steers:
            continue
        deflection = effector.full / 2
        flown = outputs.servos([deflection * (each is effector) for each in aircraft.effectors])
        for servo in group:
            function = _FIRST_SERVO_FUNCTION + servo.channel
            output = flown[servo.channel] - trims.get(servo.channel, 0.0)
            link.command(_ACTUATOR_TEST, output, HOLD_TIME, 0, 0, function)
            wait(_COMMAND_GAP)
        wait(4 * _COMMAND_GAP)
        results = [
            ack.result for ack in link.take("vehicle_command_ack") if ack.command == _ACTUATOR_TEST
        ]
        if set(results) != {_ACCEPTED}:
            advice = (
                "Disarm, press the safety switch if there is one, and set COM_MOT_TEST_EN to 1."
            )
            yield Finding(effector.name, "FAIL", "PX4 did not accept the actuator test", advice)
            return
        seen = f"now at {math.degrees(deflection):+.0f} degrees"
        advice = (
            f"It must be set to give {expected_effect(effector, deflection)}. "
            "If not, correct that servo's direction; if the angle is off, its travel."
        )
        yield Finding(effector.name, "look", seen, advice)
        wait(HOLD_TIME + 1)
