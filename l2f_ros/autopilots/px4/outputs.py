"""From deflections and throttle to PX4's servo and motor outputs."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from l2f_ros.autopilots.px4.mixer import Mixer
from l2f_ros.autopilots.px4.ports import FIRST_SERVO
from l2f_ros.core.aircraft import Aircraft, Px4Output
from l2f_ros.core.filters import clip
from l2f_ros.core.parameters import FieldError
from l2f_ros.scenario.px4 import Px4Settings

_ROUNDING = 0.01  # of an output: travels and limits are written to a few digits


def servo_output(servo: Px4Output, deflection: float) -> float:
    """trim + sign * deflection / travel, before clipping to -1..1."""
    return servo.trim + servo.sign * deflection / servo.travel


def check_channels(aircraft: Aircraft, channels: int) -> None:
    """Raise a FieldError unless all that steers has servos of its own that reach its limits."""
    for index, effector in enumerate(aircraft.effectors):
        if effector.steers and not effector.px4:
            raise FieldError(
                f"effectors.{index}.px4",
                f"is missing; give '{effector.name}' a servo, as in [{{channel: 0, travel: 0.4}}], "
                "or set px4.mavlink.url or px4.parameters to take it from PX4",
            )
    _check_given_servos(aircraft, channels)


def _check_given_servos(aircraft: Aircraft, channels: int) -> None:
    owners: dict[int, str] = {}
    for index, effector in enumerate(aircraft.effectors):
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

    def __init__(
        self,
        aircraft: Aircraft,
        settings: Px4Settings,
        servos: int,
        motors: int,
        airframe: Mixer | None = None,
    ) -> None:
        """`servos` and `motors` are the lengths of the firmware's arrays."""
        self.airframe = airframe
        self._resting = [math.nan] * servos  # the outputs at zero deflection
        if airframe is None:
            check_channels(aircraft, servos)
            self.groups = [effector.px4 for effector in aircraft.effectors]
        else:
            _check_given_servos(aircraft, servos)
            self.groups = airframe.servos(aircraft)
            self._resting[: len(airframe.neutrals)] = airframe.neutrals
        self.flaps = _flap_readings(aircraft, self.groups, airframe)
        """By effector that steers no axis: the weight and the zero of each output that shows it."""
        self.groups = [() if i in self.flaps else group for i, group in enumerate(self.groups)]
        self.functions = [FIRST_SERVO + servo.channel for group in self.groups for servo in group]
        """PX4's numbers for the servos that steer."""
        self._fixed = settings.fixed_servos
        trims = {servo.channel: servo.trim for group in self.groups for servo in group}
        for channel in self._fixed:
            if channel in trims or channel >= servos:
                cause = "belongs to an effector" if channel in trims else "is not on this PX4"
                raise FieldError("px4.fixed_servos", f"channel {channel} {cause}")
        zeros = {n: zero for reading in self.flaps.values() for n, (_, zero) in reading.items()}
        for channel, output in (zeros | trims | self._fixed).items():
            self._resting[channel] = output
        self._effectors = aircraft.effectors
        self.driven = _driven_motors(settings, airframe, motors) if aircraft.powered else ()
        self._motors = motors
        self._max_throttle = settings.max_throttle

    def servos(self, deflections: Sequence[float]) -> list[float]:
        """Outputs within -1..1 for finite deflections, one per effector. Flaps stay as they are."""
        outputs = self._resting.copy()
        for effector, group, deflection in zip(
            self._effectors, self.groups, deflections, strict=True
        ):
            limited = clip(deflection, effector.min, effector.max)
            for servo in group:
                moved = outputs[servo.channel] + servo.sign * limited / servo.travel
                outputs[servo.channel] = clip(moved, -1.0, 1.0)
        return outputs

    def motors(self, throttle: float) -> list[float]:
        """Outputs within 0..1 for a finite throttle."""
        output = self._max_throttle * clip(throttle, 0.0, 1.0)
        return [output if motor in self.driven else math.nan for motor in range(self._motors)]

    def deflections(self, outputs: Sequence[float]) -> tuple[float, ...]:
        """What PX4's own servo outputs come to: for each effector, the mean of its servos."""
        deflections = [
            sum(s.sign * s.travel * (outputs[s.channel] - s.trim) / len(group) for s in group)
            for group in self.groups
        ]
        for index, reading in self.flaps.items():
            angle = math.fsum(weight * (outputs[n] - zero) for n, (weight, zero) in reading.items())
            deflections[index] = angle if math.isfinite(angle) else 0.0
        return tuple(deflections)

    def hold(self, outputs: Sequence[float]) -> None:
        """Keep what no steering accounts for in PX4's outputs: flaps, flaperons and spoilers."""
        resting = list(outputs)
        for group, deflection in zip(self.groups, self.deflections(outputs), strict=True):
            for servo in group:
                resting[servo.channel] -= servo.sign * deflection / servo.travel
        for channel, output in enumerate(resting):
            if math.isfinite(output) and channel not in self._fixed:
                self._resting[channel] = output


def _flap_readings(
    aircraft: Aircraft, groups: Sequence[Sequence[Px4Output]], airframe: Mixer | None
) -> dict[int, dict[int, tuple[float, float]]]:
    """The servos that the file gives, or else those that PX4's flap setting moves."""
    readings = {}
    for index, (effector, own) in enumerate(zip(aircraft.effectors, groups, strict=True)):
        if effector.steers:
            continue
        readings[index] = {s.channel: (s.sign * s.travel / len(own), s.trim) for s in own}
        if effector.is_flap and airframe and not own:
            steering = np.zeros((len(airframe.surfaces), len(groups)))
            for column, group in enumerate(groups):
                for servo in group if aircraft.effectors[column].steers else ():
                    steering[servo.channel, column] = servo.sign / servo.travel
            readings[index] = {
                channel: (effector.full * weight, airframe.neutrals[channel])
                for channel, weight in airframe.flap_weights(steering).items()
            }
    return readings


def _driven_motors(settings: Px4Settings, airframe: Mixer | None, count: int) -> tuple[int, ...]:
    """With nothing known, all: PX4 ignores a motor that it lacks, and a twin needs both."""
    if airframe is None:
        return tuple(range(count)) if settings.motors is None else settings.motors
    if not (airframe.motors or airframe.refusal()):
        raise FieldError("powered", "PX4 has no motor that pushes forward")
    if settings.motors is not None and set(settings.motors) != set(airframe.motors):
        cause = f"the motors that push forward are {list(airframe.motors)}; leave this setting out"
        raise FieldError("px4.motors", cause)
    return airframe.motors
