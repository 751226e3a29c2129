"""The estimator of the global model, as used both in flight and on logs."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from l2f_ros.compat.retired.modeling.change import ChangeDetector
from l2f_ros.compat.retired.modeling.conditions import Conditions
from l2f_ros.compat.retired.modeling.factor import RecursiveFactor
from l2f_ros.compat.retired.modeling.fit import Fit, Fitter
from l2f_ros.compat.retired.modeling.gates import (
    DisturbanceGate,
    ExcitationGate,
    ManoeuvreGate,
    prediction_errors,
)
from l2f_ros.compat.retired.modeling.linearisation import Evidence, Linearisation, linearise
from l2f_ros.compat.retired.modeling.sensor_errors import SensorErrors
from l2f_ros.compat.retired.modeling.weighting import Weighting, shapes
from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.signals import COEFFICIENTS, FRAME_TIME, FRAMES_PER_MODEL, Array, Channel
from l2f_ros.modeling.coefficients import RigidBody
from l2f_ros.modeling.pool import Pool
from l2f_ros.modeling.screening import MAX_BRIDGED_FRAMES, Screen
from l2f_ros.modeling.settings import ModelingSettings

_BLOCK = FRAMES_PER_MODEL + MAX_BRIDGED_FRAMES + 1


class GlobalRegression:
    """Takes samples in blocks with `add`, and chooses and fits a model with `solve`."""

    fit: Fit

    def __init__(
        self, aircraft: Aircraft, settings: ModelingSettings, focus: Array | None = None
    ) -> None:
        """`focus` is the `activity` of an earlier pass, for those coefficients that are to be
        fitted over the manoeuvres alone, and zero for the others."""
        self.settings = settings
        self.pool = pool = Pool(aircraft, settings)
        self._screen = Screen(aircraft)
        self.conditions = Conditions(pool.variables, len(pool.linear_variables))
        self.changes = 0
        self.estimated = 0
        """Channel mask of what the samples hold estimates of, for want of a sensor."""
        self._body = RigidBody(aircraft)
        self._errors = SensorErrors(aircraft)
        self._weighting = Weighting(settings.cutoff, self.estimated, pool.width + 1)
        self._mixer = aircraft.mixer() != 0
        self._controls = np.zeros((len(COEFFICIENTS), pool.core))
        for row, shares in enumerate(self._mixer, start=3):
            names = {name for name, s in zip(aircraft.effector_names, shares, strict=True) if s}
            self._controls[row] = pool.marks(names)[row]
        self._manoeuvres = None if focus is None else ManoeuvreGate(self._controls, focus)
        self.discard_data()

    @property
    def activity(self) -> Array:
        """How much each coefficient's own controls moved when they were in use, shape (6,)."""
        return self._excitation.usual

    def discard_data(self) -> None:
        """Go back to the prior."""
        self._start(self.pool.mean / self.pool.spread)

    def set_estimated(self, estimated: int) -> None:
        """Say which channels no sensor measures in the samples to come."""
        if shapes(estimated) != shapes(self.estimated):
            self._weighting = Weighting(self.settings.cutoff, estimated, self.pool.width + 1)
        self.estimated = estimated

    def forget(self, kept: float) -> None:
        """Keep only this fraction of the information."""
        self._factor.forget(kept)

    def add(self, frames: NDArray[np.int64], samples: Array) -> None:
        """Take a block of samples, laid out as in `coefficients`, with their rising frames."""
        for continues, run in self._screen.runs(frames, samples):
            if not continues:
                self.interrupt()
            for start in range(0, len(run) - 1, _BLOCK):
                self.add_screened(run[start : start + _BLOCK + 1])

    def add_screened(self, samples: Array) -> None:
        """Take up to MAX_ROWS + 1 successive samples, of which the first ended the last call."""
        variables, coefficients = self._body.measure(samples)
        self.conditions.observe(variables, samples[0])
        self._add_rows(variables, coefficients)

    def interrupt(self) -> None:
        """End an unbroken run. The next fit uses all of it for the bounds too."""
        self._body.restart()
        self._weighting.restart()
        self._factor.interrupt()

    def solve(self) -> None:
        """Choose the terms again, and fit them to all that has been added."""
        has_vane = not self.estimated & Channel.ALPHA.value
        self.fit = self._fitter.fit(self._weighting.colour, has_vane)

    def linearise(self, point: Array) -> tuple[Array, Linearisation]:
        """The six coefficients at `point`, and their derivatives there, from the last fit."""
        pool, fit = self.pool, self.fit
        regressors, gradient = pool.linearise(point)
        gradient *= pool.spread[:, None]
        derivatives = (gradient @ fit.parameters[:, :, None])[:, :, 0]
        energy = fit.energy[np.arange(len(fit.energy))[:, None], pool.linear_places]
        evidence = Evidence(
            pool.linear_spread,
            self._errors.noise(self.conditions, self.estimated, self._weighting.noise_gain),
            energy / (pool.linear_spread**2 * fit.samples[:, None]),
            self._errors.scale(self.conditions, self.estimated, derivatives),
            self._mixer,
        )
        values = (regressors * pool.spread * fit.parameters).sum(axis=1)
        return values, linearise(fit, gradient, derivatives, evidence)

    def _start(self, mean: Array) -> None:
        """Begin with no data, and with these scaled parameters as the prior."""
        pool = self.pool
        self._factor = RecursiveFactor(len(COEFFICIENTS), pool.width + 1)
        self._detector = ChangeDetector(
            pool.marks({"bias", *pool.linear_variables}), self._controls
        )
        self._excitation = ExcitationGate(self._controls)
        self._disturbance = DisturbanceGate()
        self._fitter = Fitter(self._factor, mean, pool, self.settings)
        self.solve()

    def _add_rows(self, variables: Array, coefficients: Array) -> None:
        regressors = self.pool.regressors(variables) * self.pool.spread[:, None]
        rows = np.concatenate([regressors, coefficients.T[:, :, None]], axis=2)
        rows = self._weighting.apply(rows)
        weights = self._excitation.weights(rows)
        if self.conditions.near_stall:
            # Errors here are neither outliers nor damage: they are what is to be learned.
            weights = np.ones(rows.shape[:2])
        else:
            errors = prediction_errors(self.fit, rows)
            weights = weights * self._disturbance.weights(errors)
            watching = self.settings.detect_changes
            if watching and self._detector.changed(self.fit, rows, errors):
                self.changes += 1
                self._start(self.fit.parameters)
                return
        if self._manoeuvres is not None:
            weights = self._manoeuvres.weights(rows, weights)
        if self.settings.memory is not None:
            self.forget(math.exp(-len(variables) * FRAME_TIME / self.settings.memory))
        self._factor.add(rows, weights)
