"""The l1 component: the switched L1 controller on the rate loop."""

from __future__ import annotations

import numpy as np

from l2f_ros.control.l1 import ControlFilter, L1Controller, Subsystem
from l2f_ros.control.settings import L1Settings
from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.frames import vector3
from l2f_ros.core.signals import FRAME_TIME, Adaptation, Array, RateCommand

_IDENTITY = np.eye(3)


class Augmentation:
    """Estimates the angular acceleration that the model misses, and cancels its slow part.

    The desired dynamics are omega_dot = -K omega + u. The predictor's u is what the model makes
    of the commands that were sent. So the PTI, the limits and the servos' lag are known
    inputs: L1 neither cancels the excitation nor winds up, and it is already settled when it is
    switched in.

    With `architecture: paper` it is the paper's section IV.D instead. The predictor takes L1's own
    output, and the filter acts on the rate command too.
    """

    def __init__(self, aircraft: Aircraft, settings: L1Settings) -> None:
        self._settings = settings
        self._as_printed = settings.architecture == "paper"
        self._controller: L1Controller | None = None
        self._last = RateCommand()
        self._sequence = -1

    def step(self, rate_command: RateCommand) -> Adaptation:
        """The adaptive command for one frame."""
        now = rate_command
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
        self._sequence += 1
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


def _subsystem(now: RateCommand) -> Subsystem:
    return Subsystem(-np.diag(now.rate_gains), _IDENTITY, _IDENTITY)


def _applied_input(last: RateCommand, now: RateCommand) -> list[float]:
    """The mean of u = omega_dot + K omega over the frame, by the model and gains that flew it."""
    return [
        0.5 * (last.expected_acceleration[i] + now.expected_acceleration[i] - now.model_step[i])
        + 0.5 * last.rate_gains[i] * (last.rates[i] + now.rates[i])
        for i in range(3)
    ]
