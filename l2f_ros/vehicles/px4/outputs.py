"""From deflections and throttle to PX4's servo and motor outputs."""

from __future__ import annotations

import math
from collections.abc import Sequence

from l2f_ros.core.aircraft import Aircraft, Px4Output
from l2f_ros.core.parameters import FieldError
from l2f_ros.scenario.px4 import Px4Settings

_ROUNDING = 0.01  # of an output: travels and limits are written to a few digits


def servo_output(servo: Px4Output, deflection: float) -> float:
    """trim + sign * deflection / travel, before clipping to -1..1."""
    return servo.trim + servo.sign * deflection / servo.travel


def check_channels(aircraft: Aircraft, channels: int) -> None:
    """Raise a FieldError unless every effector has servos of its own that reach its limits."""
    owners: dict[int, str] = {}
    for index, effector in enumerate(aircraft.effectors):
        if not effector.px4:
            raise FieldError(
                f"effectors.{index}.px4",
                f"is missing; give '{effector.name}' a servo, as in [{{channel: 0, travel: 0.4}}]",
            )
        for number, servo in enumerate(effector.px4):
            field = f"effectors.{index}.px4.{number}"
            if servo.channel >= channels:
                raise FieldError(f"{field}.channel", f"this PX4 has channels 0 to {channels - 1}")
            if servo.channel in owners:
                raise FieldError(
                    f"{field}.channel",
                    f"{servo.channel} already belongs to '{owners[servo.channel]}'; "
                    "declare a surface that serves two axes as one effector with two shares",
                )
            owners[servo.channel] = effector.name
            for limit in (effector.min, effector.max):
                if abs(output := servo_output(servo, limit)) > 1 + _ROUNDING:
                    raise FieldError(
                        f"{field}.travel",
                        f"a deflection of {limit} rad needs an output of {output:.2f}, beyond "
                        "-1..1; correct travel and trim, or narrow min and max",
                    )


class OutputMap:
    """Fills the control arrays of ActuatorServos and ActuatorMotors. NaN is disarmed."""

    def __init__(self, aircraft: Aircraft, settings: Px4Settings, servos: int, motors: int) -> None:
        """`servos` and `motors` are the lengths of the firmware's arrays."""
        check_channels(aircraft, servos)
        taken = {servo.channel for effector in aircraft.effectors for servo in effector.px4}
        self._idle_servos = [math.nan] * servos
        for channel, output in settings.fixed_servos.items():
            if channel in taken or channel >= servos:
                cause = "belongs to an effector" if channel in taken else "is not on this PX4"
                raise FieldError("px4.fixed_servos", f"channel {channel} {cause}")
            self._idle_servos[channel] = output
        self._effectors = aircraft.effectors
        self._driven = [aircraft.powered and motor in settings.motors for motor in range(motors)]
        self._max_throttle = settings.max_throttle

    def servos(self, deflections: Sequence[float]) -> list[float]:
        """Outputs within -1..1 for finite deflections, one per effector."""
        outputs = self._idle_servos.copy()
        for effector, deflection in zip(self._effectors, deflections, strict=True):
            limited = min(max(deflection, effector.min), effector.max)
            for servo in effector.px4:
                outputs[servo.channel] = min(max(servo_output(servo, limited), -1.0), 1.0)
        return outputs

    def motors(self, throttle: float) -> list[float]:
        """Outputs within 0..1 for a finite throttle."""
        output = self._max_throttle * min(max(throttle, 0.0), 1.0)
        return [output if driven else math.nan for driven in self._driven]
