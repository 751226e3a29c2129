"""Turns models into gains, a little after each frame, and switches to them at the model rate."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from l2f_ros.control.gains import loop_lag
from l2f_ros.control.inversion import Inversion, is_mirrored, is_same, is_usable
from l2f_ros.control.scheduling.axis import MAX_LAG
from l2f_ros.control.scheduling.gain_set import Condition, GainSet
from l2f_ros.control.scheduling.schedules import MarginSchedule, TableSchedule
from l2f_ros.control.settings import L1Settings, NdiSettings
from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.frames import vector3
from l2f_ros.core.signals import (
    FRAME_TIME,
    FRAMES_PER_MODEL,
    NO_FRAME,
    SEA_LEVEL_DENSITY,
    ZERO3,
    Model,
    State,
)
from l2f_ros.dynamics.search import Steps, finish
from l2f_ros.dynamics.speed_margins import estimate_error
from l2f_ros.modeling.prior import prior_model

_STEPS_PER_FRAME = 4  # of gain design, about 0.3 ms each
_START, _SWITCH = 1, 4  # frames after a model is due
_RELEARNING_SAMPLES = 400
_PRESSURE_CHANGE = 0.04  # relative, that calls for a new design
_LONGEST_REST = 50  # frames between designs, after which noise and lag are looked at again

_NOISE_MEMORY = 200  # frames
_THIRD_DIFFERENCE_GAIN = 20.0  # on the variance of white noise


class Scheduler:
    """A model is flown only together with gains that were designed for it.

    A frame only takes up gains that are ready. They are designed in `catch_up`, and only when the
    model or the flight condition has moved, or the last search was still on its way.

    Attributes:
        gain_set: What to fly. It exists from the first `step`.
        switch_margins: At the last switch, the time dwelt less the time needed, s.
    """

    def __init__(
        self, aircraft: Aircraft, ndi: NdiSettings, l1: L1Settings, learns_lag: bool
    ) -> None:
        self._aircraft, self._learns_lag = aircraft, learns_lag
        self._schedule: MarginSchedule | TableSchedule = MarginSchedule(ndi, l1)
        self._model = self._prior = prior_model(aircraft)
        self._inversion = Inversion(aircraft, self._prior, self._prior)
        self._noise = NoiseMeter()
        if l1.architecture == "paper":
            self._schedule = TableSchedule(aircraft, ndi, l1)
        else:  # the long first search is kept out of the first frame
            cruise = State(density=SEA_LEVEL_DENSITY), aircraft.speeds.cruise, l1.enabled, ZERO3
            finish(self._schedule.design(self._condition(*cruise)))
        self._steps: Steps[GainSet] | None = None
        self._ready: GainSet | None = None
        self._catching_up = False
        self._model_frame = self._switch_frame = NO_FRAME
        self.gain_set: GainSet
        self.switch_margins = ZERO3
        self._offered: Model | None = None
        self._designed_for: Model | None = None
        self._unheeded: tuple[State, float, bool, Sequence[float]] | None = None

    def take(self, model: Model) -> None:
        """Offer a model for the next design. Only the first, or a reversal, is urgent."""
        if model.frame != self._model_frame:
            self._model_frame, self._offered = model.frame, model
            if self._switch_frame == NO_FRAME or self.gain_set.condition.inversion.opposes(model):
                self._examine()

    def _examine(self) -> None:
        """Keep the model that was offered, if it is new and fit to fly."""
        model, self._offered = self._offered, None
        if model is None or is_same(model, self._model):
            return
        # A restarted modeling node begins afresh. The last model flies until it has caught up.
        self._catching_up |= model.sequence < self._model.sequence
        self._catching_up &= model.samples < min(self._model.samples, _RELEARNING_SAMPLES)
        sound = is_usable(model, self._prior) and not is_mirrored(model, self._prior)
        if sound and not self._catching_up:
            self._model = model
            self._follow_signs()

    def _follow_signs(self) -> None:
        """A surface that proves to be reversed cannot wait for a design, and needs no new one."""
        if self._switch_frame != NO_FRAME:
            reversed_ = self.gain_set.condition.inversion.signed_as(self._model)
            if reversed_ is not None:
                self._inversion, self._steps, self._ready = reversed_, None, None
                self._fly(reversed_)

    def _fly(self, inversion: Inversion) -> None:
        condition = replace(self.gain_set.condition, inversion=inversion)
        self.gain_set = replace(self.gain_set, condition=condition)

    def step(self, state: State, airspeed: float, adapting: bool, floors: list[float]) -> None:
        """One frame. `floors` are the least authority to assume, which cannot wait for a design."""
        self._unheeded = state, airspeed, adapting, floors
        if self._switch_frame == NO_FRAME:
            steps = self._schedule.design(self._condition(state, airspeed, adapting, floors))
            self.gain_set, self._switch_frame = finish(steps), state.frame
        phase = state.frame % FRAMES_PER_MODEL
        dwelt = state.frame - self._switch_frame
        if self._ready is not None and phase == _SWITCH and dwelt >= FRAMES_PER_MODEL:
            self.gain_set, self._ready, self._switch_frame = self._ready, None, state.frame
            needed = self.gain_set.dwell_times
            self.switch_margins = vector3([dwelt * FRAME_TIME - each for each in needed])
        if any(floors) and (stronger := self.gain_set.condition.inversion.raised_to(floors)):
            self._fly(stronger)

    def catch_up(self) -> None:
        """Take the design a few steps further, or start one if it is due."""
        if self._unheeded is None:
            return
        (state, airspeed, adapting, floors), self._unheeded = self._unheeded, None
        self._noise.add(state)
        self._examine()
        idle = self._steps is None and self._ready is None
        due = idle and state.frame % FRAMES_PER_MODEL == _START
        if due and self._is_outdated(state, airspeed, adapting):
            self._steps = self._schedule.design(self._condition(state, airspeed, adapting, floors))
        if self._steps is not None:
            try:
                for _ in range(_STEPS_PER_FRAME):
                    next(self._steps)
            except StopIteration as done:
                self._steps, self._ready = None, done.value
                self._ready.prepare()

    def _is_outdated(self, state: State, airspeed: float, adapting: bool) -> bool:
        condition = self.gain_set.condition
        pressure = 0.5 * state.density * airspeed**2
        return (
            self._model is not self._designed_for
            or not self._schedule.settled
            or adapting != condition.adapting
            or abs(pressure / condition.pressure - 1) > _PRESSURE_CHANGE
            or state.frame - self._switch_frame > _LONGEST_REST
        )

    def _condition(
        self, state: State, airspeed: float, adapting: bool, floors: Sequence[float]
    ) -> Condition:
        self._designed_for = self._model
        self._inversion = inversion = Inversion(
            self._aircraft, self._model, self._prior, self._inversion, floors
        )
        # The state repeats the model's lag, but too late for this design.
        servo = self._model.servo if self._learns_lag else ()
        lag = min(loop_lag(state, servo) - FRAME_TIME / 2, MAX_LAG)
        axes = [
            inversion.axis(index, state.density, airspeed, lag, noise)
            for index, noise in enumerate(self._noise.by_axis())
        ]
        if error := estimate_error(state):
            axes = [axis and axis.at_uncertain_speed(error) for axis in axes]
        return Condition(inversion, tuple(axes), 0.5 * state.density * airspeed**2, lag, adapting)


class NoiseMeter:
    """Measures by third differences, which vibration fills and the aircraft's motion does not."""

    def __init__(self) -> None:
        self._rows: list[tuple[float, ...]] = []
        self._variances = np.zeros(7)
        self._count = 0

    def add(self, state: State) -> None:
        """Keep one frame."""
        self._rows.append((*state.attitude[:2], *state.rates, state.alpha, state.beta))

    def by_axis(self) -> list[tuple[float, float, float]]:
        """The RMS noise of each axis's angle, rate and flow angle."""
        if len(self._rows) > 3:
            differences = np.diff(np.array(self._rows), 3, axis=0)
            del self._rows[:-3]
            self._count = min(self._count + len(differences), _NOISE_MEMORY)
            variances = (differences * differences).mean(axis=0) / _THIRD_DIFFERENCE_GAIN
            self._variances += (variances - self._variances) * len(differences) / self._count
        roll, pitch, p, q, r, alpha, beta = map(math.sqrt, self._variances.tolist())
        return [(roll, p, 0.0), (pitch, q, alpha), (beta, r, beta)]
