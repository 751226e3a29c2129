"""The l1 component: the switched L1 controller on the rate loop."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from l2f_ros.control.l1 import ControlFilter, L1Controller, Subsystem
from l2f_ros.control.settings import L1Settings
from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.frames import vector3
from l2f_ros.core.signals import FRAME_TIME, Adaptation, Array, RateCommand, Vector3

_IDENTITY = np.eye(3)
_SLOWEST, _FASTEST = 1e-3, 1e3  # 1/s: the gains and bandwidths that can be sampled


class Augmentation:
    """Estimates the angular acceleration that the model misses, and cancels its slow part.

    The desired dynamics are omega_dot = -K omega + u. The predictor's u is what the model makes
    of the commands that were sent. So the PTI, the limits and the servos' lag are known
    inputs: L1 neither cancels the excitation nor winds up, and it is already settled when it is
    switched in.

    With `architecture: paper` it is the paper's section IV.D instead. The predictor takes L1's own
    output, and the filter acts on the rate command too.

    Another controller may publish no rate gain or bandwidth for an axis. There are then no desired
    dynamics to hold that axis to, and nothing is added to it.
    """

    def __init__(self, aircraft: Aircraft, settings: L1Settings) -> None:
        self._settings = settings
        self._as_printed = settings.architecture == "paper"
        self._controller: L1Controller | None = None
        self._last = RateCommand()
        self._sequence = -1
        self._design: tuple[Vector3, Vector3] | None = None
        self._served = [True] * 3

    def step(self, rate_command: RateCommand) -> Adaptation:
        """The adaptive command for one frame."""
        self._sequence += 1
        if (design := (rate_command.rate_gains, rate_command.filter_bandwidths)) != self._design:
            served = [self._can_serve(*axis) for axis in zip(*design, strict=True)]
            self._controller = self._controller if served == self._served else None
            self._design, self._served = design, served
        if not (any(self._served) and _is_finite(rate_command)):
            self._controller = None
            return Adaptation(rate_command.frame, self._sequence)
        if all(self._served):
            return self._adapt(rate_command)
        return self._adapt_in_part(rate_command)

    def _can_serve(self, gain: float, bandwidth: float) -> bool:
        bandwidth = bandwidth or self._settings.bandwidth or 0.0
        return _SLOWEST <= gain <= _FASTEST and _SLOWEST <= bandwidth <= _FASTEST

    def _adapt_in_part(self, now: RateCommand) -> Adaptation:
        """The axes are independent, so the others run on a stand-in gain and are then dropped."""

        def served(values: Vector3, otherwise: float) -> Vector3:
            return vector3(np.where(self._served, values, otherwise).tolist())

        gains, bandwidths = served(now.rate_gains, 1.0), served(now.filter_bandwidths, 1.0)
        whole = self._adapt(replace(now, rate_gains=gains, filter_bandwidths=bandwidths))
        parts = whole.command, whole.estimate, whole.prediction_error
        return Adaptation(whole.frame, whole.sequence, *(served(part, 0.0) for part in parts))

    def _adapt(self, now: RateCommand) -> Adaptation:
        last: RateCommand | None = self._last
        controller = self._controller
        if controller is None or now.sequence == 0:
            law = "paper" if self._as_printed else self._settings.law
            controller = L1Controller(_subsystem(now), self._filter(now), FRAME_TIME, law)
            self._controller, last = controller, None
        else:
            self._switch(controller, now)
        command = (self._replace if self._as_printed else self._augment)(controller, last, now)
        self._last = now
        return Adaptation(
            frame=now.frame,
            sequence=self._sequence,
            command=vector3(command.tolist()),
            estimate=vector3(controller.estimate.tolist()),
            prediction_error=vector3(controller.prediction_error.tolist()),
        )

    def _augment(
        self, controller: L1Controller, last: RateCommand | None, now: RateCommand
    ) -> Array:
        if last is None:
            # Take the flight to be steady: all that the model expects is then its own error.
            controller.reset(now.rates, output=now.expected_acceleration)
        elif now.frame != last.frame + 1:
            controller.reset(now.rates, output=controller.output + now.model_step)
        else:
            if any(now.model_step):
                controller.shift([-step for step in now.model_step])
            controller.step(now.rates, applied=_applied_input(last, now))
        return controller.output

    def _replace(
        self, controller: L1Controller, last: RateCommand | None, now: RateCommand
    ) -> Array:
        """u takes the place of the inversion's k r. Until it is in use, it waits at the trim."""
        reference: Array = np.multiply(now.rate_gains, now.rate_command)
        if last is None or not now.adapting:
            controller.reset(now.rates, output=reference + now.expected_acceleration)
        elif now.frame != last.frame + 1:
            controller.reset(now.rates, output=controller.output)
        else:
            controller.step(now.rates, reference)
        return controller.output - reference

    def _switch(self, controller: L1Controller, now: RateCommand) -> None:
        if now.rate_gains != self._last.rate_gains:
            controller.switch(_subsystem(now))
        if now.filter_bandwidths != self._last.filter_bandwidths:
            controller.set_filter(self._filter(now))

    def _filter(self, now: RateCommand) -> ControlFilter:
        """The gains were designed with their bandwidth, which heeds the setting if it can."""
        fixed = self._settings.bandwidth
        return ControlFilter.constant(np.diag([each or fixed for each in now.filter_bandwidths]))


def _is_finite(now: RateCommand) -> bool:
    parts = (*now.rates, *now.rate_command, *now.expected_acceleration, *now.model_step)
    return math.isfinite(sum(parts))


def _subsystem(now: RateCommand) -> Subsystem:
    return Subsystem(-np.diag(now.rate_gains), _IDENTITY, _IDENTITY)


def _applied_input(last: RateCommand, now: RateCommand) -> list[float]:
    """The mean of u = omega_dot + K omega over the frame, by the model and gains that flew it."""
    return [
        0.5 * (last.expected_acceleration[i] + now.expected_acceleration[i] - now.model_step[i])
        + 0.5 * last.rate_gains[i] * (last.rates[i] + now.rates[i])
        for i in range(3)
    ]
