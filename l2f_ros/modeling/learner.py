"""The modeling component: takes every state, and publishes a model at 5 Hz."""

from __future__ import annotations

import contextlib
import copy
import math

import numpy as np

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.signals import (
    FRAME_TIME,
    FRAMES_PER_MODEL,
    NO_FRAME,
    Array,
    Channel,
    Model,
    State,
    Status,
)
from l2f_ros.dynamics.axes import Axes
from l2f_ros.modeling.change_detection import WATCHED, ChangeDetector
from l2f_ros.modeling.coefficients import SURFACES
from l2f_ros.modeling.estimator import Estimator
from l2f_ros.modeling.flaps import FlapWatch
from l2f_ros.modeling.publisher import Publisher
from l2f_ros.modeling.rows import BLOCK, full_sample
from l2f_ros.modeling.screening import UNUSABLE, Screen
from l2f_ros.modeling.servo_fit import SERVO_GUESS, SERVO_LIMITS
from l2f_ros.modeling.settings import ModelingSettings

_FROZEN_FRAMES = 2
_CAPACITY = 4096  # rows, or 82 s
_GROWTH = 0.1  # of the data, between fits
_LONGEST_WAIT = 250  # rows between fits
_MOST_PATIENCE = 4  # times those two. With every axis ready, a fit that changes little doubles it.
_SETTLED = 0.5  # standard errors: the most that such a fit moves a moment's derivative
_LONGEST_BLOCK = 50  # samples
_ROWS_FOR_RESPONSE = 150
_SAME_CHANGE = 250  # rows within which the supervisor sees a change that was seen here


class Learner:
    """Real-time global modeling. States are stored, and then taken in as a block.

    At first every model has a new block and a new fit. Later a second of flight adds little, so
    blocks grow to that length, and the models between them repeat the last. The fit is repeated
    whenever the data have grown by a share.
    """

    def __init__(self, aircraft: Aircraft, settings: ModelingSettings) -> None:
        self._aircraft = aircraft
        self._settings = settings
        self._effectors = len(aircraft.effectors)
        self._sequence = 0
        self._controlled = Axes(aircraft).controlled
        self._surfaces: tuple[float, ...] = ()
        self._repeats = 0
        self._resets: int | None = None
        self._jumps: int | None = None
        self._flaps = FlapWatch(aircraft)
        self._period: int | None = None
        self._state_frames: list[int] = []
        self._status_frames: list[int] = []
        self._first_lag = math.nan
        self._calibration = 1.0, math.nan  # the scale of the samples' airspeed, and its error
        self._reset()

    def _reset(self) -> None:
        self._screen = Screen(self._aircraft, 2 * self._effectors)
        self._estimator = Estimator(self._aircraft, self._settings, _CAPACITY)
        self._publisher = Publisher(self._estimator)
        self._frames: list[int] = []
        self._samples: list[tuple[float, ...]] = []
        self._changes = 0
        self._guess_servo()
        self._begin()

    def _guess_servo(self) -> None:
        """Start from the lag that the bridge gave at first, which is the user's guess."""
        if 0 < self._first_lag < 1:
            guess = np.array([self._first_lag / 2, self._first_lag / 2, *SERVO_GUESS[2:]])
            self._estimator.servo = self._estimator.servo_guess = guess.clip(*SERVO_LIMITS)

    def _begin(self) -> None:
        self._detector = ChangeDetector(self._estimator.columns)
        self._weights = self._estimator.pool.by_column(self._publisher.parameters)
        self._rows = self._fitted_rows = 0
        self._tested, self._patience = False, 1
        self._model: Model | None = None

    def step(self, state: State, status: Status | None = None) -> Model | None:
        """Take one state. Returns a model on every tenth frame, or on the next one to arrive."""
        if self._period is None:
            self._first_lag = state.servo_lag
            self._guess_servo()
        if status is not None:
            if self._resets is not None and status.model_resets > self._resets:
                self._reset()
            self._resets = status.model_resets
            self._follow_trim(status)
        if self._flaps.moved(state):  # the errors that follow are no sign of damage
            self._detector = ChangeDetector(self._estimator.columns)
        learning = self._settings.enabled if status is None else status.learning
        # In an upset the flow angles are ill known, and far from those that the model is for.
        learning &= status is None or not status.in_upset
        self._state_frames.append(state.frame)
        self._status_frames.append(NO_FRAME if status is None else status.frame)
        if learning and not state.faulty & UNUSABLE and not self._surfaces_frozen(state):
            sample = full_sample(state)
            if len(sample) == SURFACES.start + 3 * self._effectors:
                self._frames.append(state.frame)
                self._samples.append(sample)
        if not state.faulty & Channel.AIRSPEED.value:  # a failed pitot's stand-in gives no samples
            self._calibration = state.airspeed_scale, state.airspeed_error
        period, phase = divmod(state.frame, FRAMES_PER_MODEL)
        due = phase == 0 if self._period is None else period != self._period
        self._period = period
        if not due:
            return None
        if self._model is None or self._block_is_due(state):
            self._model = self._renewed(state)
        model = copy.copy(self._model)
        model.frame, model.sequence, model.changes = state.frame, self._sequence, self._changes
        model.state_frames = tuple(self._state_frames)
        model.status_frames = tuple(self._status_frames)
        self._sequence += 1
        self._state_frames, self._status_frames = [], []
        return model

    def _renewed(self, state: State) -> Model:
        """Take in the samples that wait, and linearise the model afresh."""
        fitted_rows = self._fitted_rows
        if self._frames:
            self._learn(state)
        model = self._publisher.model(self._estimator.conditions.point, *self._calibration)
        if self._model is not None and self._fitted_rows != fitted_rows:
            still = np.abs(model.derivatives - self._model.derivatives) <= _SETTLED * model.sigmas
            settled = not self._controlled & ~model.ready and still[3:].all()
            self._patience = min(2 * self._patience, _MOST_PATIENCE) if settled else 1
        if self._estimator.conditions.near_stall:
            self._patience = 1
        return model

    def _block_is_due(self, state: State) -> bool:
        """Near the stall the model's slopes change quickly, and new inputs call for a new fit."""
        if not self._frames or self._estimator.conditions.near_stall:
            return True
        if not self._tested and any(state.test_inputs):
            return True
        waited = state.frame - self._frames[0] + 1
        return waited >= _LONGEST_BLOCK or self._fit_is_due(self._rows + waited)

    def _fit_is_due(self, rows: int) -> bool:
        remembered = min(self._fitted_rows, (self._settings.memory or math.inf) / FRAME_TIME)
        wait = min(_GROWTH * remembered, _LONGEST_WAIT) * self._patience
        return rows - self._fitted_rows > wait

    def _follow_trim(self, status: Status) -> None:
        """Learn afresh when the supervisor has seen the trim jump."""
        jumped = self._jumps is not None and status.changes > self._jumps
        self._jumps = status.changes
        known = self._changes and self._rows < _SAME_CHANGE
        if jumped and status.learning and self._settings.detect_changes and not known:
            self._relearn()

    def _relearn(self) -> None:
        """Drop the data, and keep the model as the prior."""
        self._changes += 1
        self._estimator.start(self._publisher.parameters.copy(), changed=True)
        self._publisher.forget_evidence()
        self._begin()

    def _surfaces_frozen(self, state: State) -> bool:
        """Position sensors that all repeat one reading have failed. Estimates may stand still."""
        repeated = state.surfaces == self._surfaces and not state.estimated & Channel.SURFACES.value
        self._surfaces, self._repeats = state.surfaces, self._repeats + 1 if repeated else 0
        return self._repeats >= _FROZEN_FRAMES

    def _learn(self, state: State) -> None:
        estimator = self._estimator
        # Surfaces that come with no commands can only be taken as they are.
        estimated = state.estimated & ~(0 if state.commands else Channel.SURFACES.value)
        if estimated != estimator.estimated:
            estimator.set_estimated(estimated)
        frames, samples = np.array(self._frames), np.array(self._samples)
        self._frames, self._samples = [], []
        if not self._tested and samples[:, samples.shape[1] - self._effectors :].any():
            # What came before the first test input says little, so fits are frequent again.
            self._tested, self._rows, self._fitted_rows = True, 0, 0
        for continues, run in self._screen.runs(frames, samples):
            if not continues:
                estimator.interrupt()
            for start in range(0, len(run) - 1, BLOCK):
                self._take(run[start : start + BLOCK + 1])
        if self._fit_is_due(self._rows):
            self._fitted_rows = self._rows
            with contextlib.suppress(np.linalg.LinAlgError):
                self._publisher.judge(estimator.solve(responses=self._rows > _ROWS_FOR_RESPONSE))
            self._weights = estimator.pool.by_column(self._publisher.parameters)

    def _take(self, samples: Array) -> None:
        estimator, publisher = self._estimator, self._publisher
        smooth, steps = estimator.add(samples)
        self._rows += len(smooth)
        # Errors near the stall are no damage: they are what is to be learned.
        if not self._settings.detect_changes or estimator.conditions.near_stall:
            return
        learned = publisher.learned[WATCHED]
        learned[-1] &= estimator.sees_mass
        weights = self._weights[WATCHED]
        for start in range(0, len(smooth), FRAMES_PER_MODEL):
            part = slice(start, start + FRAMES_PER_MODEL)
            if self._detector.changed(weights, learned, smooth[part], steps[part]):
                self._relearn()
                return
