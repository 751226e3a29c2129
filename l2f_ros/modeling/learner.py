"""The modeling component: takes every state, and publishes a model that is safe to fly on."""

from __future__ import annotations

import numpy as np

from l2f_ros.aircraft import Aircraft
from l2f_ros.modeling.coefficients import SURFACES, sample_of
from l2f_ros.modeling.regression import GlobalRegression
from l2f_ros.modeling.screening import UNUSABLE
from l2f_ros.modeling.settings import ModelingSettings
from l2f_ros.modeling.terms import term_name
from l2f_ros.signals import FRAMES_PER_MODEL, NO_FRAME, Model, State, Status


class Learner:
    """Real-time global modeling."""

    def __init__(self, aircraft: Aircraft, settings: ModelingSettings) -> None:
        self._aircraft = aircraft
        self._settings = settings
        self._columns = SURFACES.start + len(aircraft.effectors)
        self._sequence = 0
        self._resets: int | None = None
        self._period: int | None = None
        self._state_frames: list[int] = []
        self._status_frames: list[int] = []
        self._reset()

    def _reset(self) -> None:
        self._regression = regression = GlobalRegression(self._aircraft, self._settings)
        self._frames: list[int] = []
        self._samples: list[tuple[float, ...]] = []
        self._held = regression.linearise(regression.point)[1].derivatives
        self._names = [[term_name(t or ()) for t in terms] for terms in regression.pool.terms]

    def step(self, state: State, status: Status | None = None) -> Model | None:
        """Take one state. Returns a model on every tenth frame, or on the next one to arrive."""
        if status is not None:
            if self._resets is not None and status.model_resets > self._resets:
                self._reset()
            self._resets = status.model_resets
        learning = self._settings.enabled if status is None else status.learning
        self._state_frames.append(state.frame)
        self._status_frames.append(NO_FRAME if status is None else status.frame)
        if learning and not state.faulty & UNUSABLE:
            sample = sample_of(state)
            if len(sample) == self._columns:
                self._frames.append(state.frame)
                self._samples.append(sample)
        period = state.frame // FRAMES_PER_MODEL
        due = period != self._period if self._period is not None else state.frame % 10 == 0
        self._period = period
        return self._publish(state.frame) if due else None

    def _publish(self, frame: int) -> Model:
        regression = self._regression
        if self._frames:
            regression.add(np.array(self._frames), np.array(self._samples))
            self._frames, self._samples = [], []
            regression.solve()
        fit, pool = regression.fit, regression.pool
        values, linear = regression.linearise(regression.point)
        derivatives = self._held + linear.trust * (linear.derivatives - self._held)
        self._held = np.where(linear.trust >= 1, derivatives, self._held)
        terms = [
            (row, place, fit.covariance[row, k, k])
            for row in range(6)
            for k, place in enumerate(fit.selection.places[row].tolist())
            if fit.selection.active[row, k] and pool.terms[row][place] is not None
        ]
        physical = fit.parameters * pool.spread
        model = Model(
            frame=frame,
            sequence=self._sequence,
            state_frames=tuple(self._state_frames),
            status_frames=tuple(self._status_frames),
            samples=regression.samples,
            variables=pool.linear_variables,
            operating_point=tuple(regression.point[: len(pool.linear_variables)].tolist()),
            values=tuple(values.tolist()),
            derivatives=derivatives,
            sigmas=np.where(
                linear.trust >= 1,
                linear.sigmas,
                np.maximum(linear.sigmas, regression._spread * (1 - linear.trust)),
            ),
            identified=(linear.trust >= 1).astype(float),
            r_squared=tuple(fit.r_squared.tolist()),
            term_coefficients=tuple(row for row, _, _ in terms),
            term_names=tuple(self._names[row][place] for row, place, _ in terms),
            term_values=tuple(float(physical[row, place]) for row, place, _ in terms),
            term_sigmas=tuple(float(abs(v) ** 0.5 * pool.spread[r, p]) for r, p, v in terms),
            changes=regression.changes,
        )
        self._sequence += 1
        self._state_frames, self._status_frames = [], []
        return model
