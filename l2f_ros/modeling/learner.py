"""The modeling component: takes every state, and publishes a model at 5 Hz."""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.signals import FRAMES_PER_MODEL, NO_FRAME, Channel, Model, State, Status
from l2f_ros.modeling.coefficients import SURFACES, sample_of
from l2f_ros.modeling.publication import Publisher
from l2f_ros.modeling.regression import GlobalRegression
from l2f_ros.modeling.screening import UNUSABLE
from l2f_ros.modeling.settings import ModelingSettings

_LAG_TOLERANCE = 0.008  # s
_FROZEN_FRAMES = 2
_PATIENCE = 25  # implausible fits in a row, after which the data behind them are dropped


class Learner:
    """Real-time global modeling. States are only stored until a model is due."""

    def __init__(self, aircraft: Aircraft, settings: ModelingSettings) -> None:
        self._aircraft = aircraft
        self._settings = settings
        self._columns = SURFACES.start + len(aircraft.effectors)
        self._sequence = 0
        self._surfaces: tuple[float, ...] = ()
        self._repeats = 0
        self._resets: int | None = None
        self._period: int | None = None
        self._state_frames: list[int] = []
        self._status_frames: list[int] = []
        self._reset()

    def _reset(self) -> None:
        self._regression = GlobalRegression(self._aircraft, self._settings)
        self._publisher = Publisher(self._regression)
        self._frames: list[int] = []
        self._samples: list[tuple[float, ...]] = []
        self._implausible = 0
        self._servo_lag: float | None = None

    def step(self, state: State, status: Status | None = None) -> Model | None:
        """Take one state. Returns a model on every tenth frame, or on the next one to arrive."""
        if status is not None:
            if self._resets is not None and status.model_resets > self._resets:
                self._reset()
            self._resets = status.model_resets
        learning = self._settings.enabled if status is None else status.learning
        self._state_frames.append(state.frame)
        self._status_frames.append(NO_FRAME if status is None else status.frame)
        if learning and not state.faulty & UNUSABLE and not self._surfaces_frozen(state):
            sample = sample_of(state)
            if len(sample) == self._columns:
                self._frames.append(state.frame)
                self._samples.append(sample)
        period, phase = divmod(state.frame, FRAMES_PER_MODEL)
        due = phase == 0 if self._period is None else period != self._period
        self._period = period
        if not due:
            return None
        if self._frames:
            self._follow_estimator(state)
            self._learn()
        model = dataclasses.replace(
            self._publisher.model,
            frame=state.frame,
            sequence=self._sequence,
            state_frames=tuple(self._state_frames),
            status_frames=tuple(self._status_frames),
        )
        self._sequence += 1
        self._state_frames, self._status_frames = [], []
        return model

    def _surfaces_frozen(self, state: State) -> bool:
        """Position sensors that all repeat one reading have failed. Estimates may stand still."""
        repeated = state.surfaces == self._surfaces and not state.estimated & Channel.SURFACES.value
        self._surfaces, self._repeats = state.surfaces, self._repeats + 1 if repeated else 0
        return self._repeats >= _FROZEN_FRAMES

    def _follow_estimator(self, state: State) -> None:
        """Surface positions that came from another servo model are that much less use now."""
        self._regression.set_estimated(state.estimated)
        if state.estimated & Channel.SURFACES.value and math.isfinite(state.servo_lag):
            if self._servo_lag is None:
                self._servo_lag = state.servo_lag
            moved = abs(state.servo_lag - self._servo_lag) / _LAG_TOLERANCE
            if moved > 0.5:
                self._servo_lag = state.servo_lag
                self._regression.forget(math.exp(-min(moved, 3.0)))

    def _learn(self) -> None:
        regression = self._regression
        before = regression.conditions.samples
        regression.add(np.array(self._frames), np.array(self._samples))
        self._frames, self._samples = [], []
        if regression.conditions.samples == before:
            return
        try:
            regression.solve()
        except np.linalg.LinAlgError:
            regression.discard_data()
            return
        self._publisher.update(regression.conditions.point)
        self._implausible = 0 if self._publisher.plausible else self._implausible + 1
        if self._implausible >= _PATIENCE:
            self._implausible = 0
            regression.discard_data()
