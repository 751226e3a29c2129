"""The estimator of the global model, as used both in flight and on logs."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from l2f_ros.aircraft import Aircraft
from l2f_ros.modeling.change import ChangeDetector
from l2f_ros.modeling.coefficients import AIRSPEED, RigidBody
from l2f_ros.modeling.factor import RecursiveFactor
from l2f_ros.modeling.fit import Fit, FitRules, fit_model
from l2f_ros.modeling.gates import DisturbanceGate, ExcitationGate, prediction_errors
from l2f_ros.modeling.linearisation import Evidence, Linearisation, linearise
from l2f_ros.modeling.pool import TYPICAL_COEFFICIENTS, Pool
from l2f_ros.modeling.prior import TRIM_ALPHA
from l2f_ros.modeling.screening import Screen
from l2f_ros.modeling.settings import ModelingSettings
from l2f_ros.modeling.weighting import BLOCK, Weighting
from l2f_ros.signals import COEFFICIENTS, FRAME_TIME, Array, Channel

_ROLL_CORNER = 0.16  # Hz for each metre of span
_GUESSED_RESIDUAL = 0.06
_POINT_TIME = 0.5
_RESOLUTION = {"p": 1e-4, "q": 2e-5, "r": 1e-4}
_ANGLE_RESOLUTION = 5e-4
_NEW_ALPHA = 0.06
_AIRSPEED_ERROR = 0.3  # m/s
_ESTIMATE_ERROR = 0.06
_REGRESSORS = (Channel.ALPHA | Channel.BETA | Channel.SURFACES).value


class GlobalRegression:
    """Takes samples in blocks with `add`, and chooses and fits a model with `solve`."""

    def __init__(self, aircraft: Aircraft, settings: ModelingSettings) -> None:
        self.pool = pool = Pool(aircraft, settings)
        self.screen = Screen(aircraft)
        self.samples = 0
        self.changes = 0
        self.estimated = 0
        """Channel mask of what the samples hold estimates of, for want of a sensor."""
        self.point = np.zeros(len(pool.variables))
        """The variables, averaged over about the last half second."""
        self.point[0] = TRIM_ALPHA
        self._settings = settings
        self.cutoff = settings.cutoff
        self._body = RigidBody(aircraft)
        corners = np.full(len(COEFFICIENTS), math.inf)
        corners[COEFFICIENTS.index("Cl")] = max(_ROLL_CORNER * aircraft.span, 0.5)
        self._weighting = Weighting(settings.cutoff, corners, pool.width + 1)
        guess = (_GUESSED_RESIDUAL * TYPICAL_COEFFICIENTS) ** 2
        pitch = COEFFICIENTS.index("Cm")
        tied = [term in (("q",), ("q_gust",)) for term in pool.terms[pitch]]
        tie = (tied * pool.spread[pitch])[: pool.core]
        self._rules = FitRules(
            pool.core, settings.max_terms, settings.penalty, self._weighting.colour, guess, tie
        )
        names = pool.linear_variables
        self._linear = np.array([[terms.index((name,)) for name in names] for terms in pool.terms])
        self.spread = np.take_along_axis(pool.spread, self._linear, axis=1)
        self._controls = np.zeros((len(COEFFICIENTS), pool.core))
        for row, shares in enumerate(aircraft.mixer(), start=3):
            self._controls[row, self._linear[row, 5:][shares != 0]] = 1.0
        self._watched = np.array(
            [
                [t is not None and t != ("q_gust",) for t in terms[: pool.core]]
                for terms in pool.terms
            ],
            dtype=float,
        )
        self._resolution = np.array([_RESOLUTION.get(name, _ANGLE_RESOLUTION) for name in names])
        self._roughness = np.zeros(len(names))
        self._rough_samples = 0
        self._airspeed = 1.0
        self.discard_data()

    def discard_data(self) -> None:
        """Go back to the prior."""
        self._start(self.pool.mean / self.pool.spread)

    def _start(self, mean: Array) -> None:
        self._mean = mean
        self._factor = RecursiveFactor(len(COEFFICIENTS), self.pool.width + 1)
        self._detector = ChangeDetector(self._watched)
        self._excitation = ExcitationGate(self._controls)
        self._disturbance = DisturbanceGate()
        self._usual_alpha, self._alpha_samples, self._unfamiliar = 0.0, 0, 0.0
        self.fit: Fit = fit_model(self._factor, mean, self._rules.guessed_variance, self._rules)

    def add(self, frames: NDArray[np.int64], samples: Array) -> None:
        """Take a block of samples, laid out as in `coefficients`, with their rising frames."""
        for continues, run in self.screen.runs(frames, samples):
            self._airspeed += (
                (run[-1, AIRSPEED] - self._airspeed) * len(run) / (self.samples + len(run))
            )
            if not continues:
                self._body.restart()
                self._weighting.restart()
                self._factor.interrupt()
            for start in range(0, len(run) - 1, BLOCK):
                self._add_rows(*self._body.measure(run[start : start + BLOCK + 1]))

    def solve(self) -> Fit:
        """Choose the terms again, and fit them to all that has been added."""
        self.fit = fit_model(self._factor, self._mean, self.fit.variance, self._rules)
        return self.fit

    def linearise(self, point: Array) -> tuple[Array, Linearisation]:
        """The six coefficients at `point`, and their derivatives there, from the last fit."""
        regressors, gradient = self.pool.linearise(point)
        values = (regressors * self.pool.spread * self.fit.parameters).sum(axis=1)
        return values, linearise(self.fit, gradient * self.pool.spread[:, None], self.evidence())

    def evidence(self) -> Evidence:
        """The noise and the motion of each variable, and the error of the scale."""
        white = self._roughness / max(self._rough_samples, 1)
        energy = self.fit.energy[np.arange(len(self._linear))[:, None], self._linear]
        estimated = _ESTIMATE_ERROR if self.estimated & _REGRESSORS else 0.0
        return Evidence(
            self.spread,
            self._weighting.noise_gain[:, None] * white + self._resolution**2,
            energy / (self.spread**2 * self.fit.samples[:, None]),
            math.hypot(2 * _AIRSPEED_ERROR / self._airspeed, estimated),
        )

    def _add_rows(self, variables: Array, coefficients: Array) -> None:
        count = len(variables)
        regressors = self.pool.regressors(variables) * self.pool.spread[:, None]
        rows = np.concatenate([regressors, coefficients.T[:, :, None]], axis=2)
        rows = self._weighting.apply(rows)
        self._observe(variables)
        weights = self._excitation.weights(rows)
        if self._unfamiliar > 0:
            weights = np.ones(rows.shape[:2])
        else:
            errors, surprises = prediction_errors(self.fit, rows)
            weights = weights * self._disturbance.weights(surprises)
            watching = self._settings.detect_changes
            if watching and self._detector.changed(self.fit, rows, errors, surprises):
                self.changes += 1
                self._start(self.fit.parameters)
                return
        if self._settings.memory is not None:
            self._factor.forget(math.exp(-count * FRAME_TIME / self._settings.memory))
        self._factor.add(rows, weights)
        self.samples += count

    def _observe(self, variables: Array) -> None:
        """Follow the operating point, the sensors' noise, and whether alpha is unusually high."""
        count = len(variables)
        mean = variables.sum(axis=0) / count
        share = max(1 - math.exp(-count * FRAME_TIME / _POINT_TIME), count / (self.samples + count))
        self.point = self.point + share * (mean - self.point)
        # The third difference of white noise, once averaged in pairs, has 2.5 times its variance.
        linear = variables[:, : len(self._roughness)]
        if count > 3:
            third = linear[3:] - linear[:-3] + 3 * (linear[1:-2] - linear[2:-1])
            self._roughness += (third * third).sum(axis=0) / 2.5
            self._rough_samples += count - 3
        # Errors near the stall are neither outliers nor damage: they are what is to be learned.
        self._alpha_samples += count
        self._usual_alpha += (mean[0] - self._usual_alpha) * count / self._alpha_samples
        high = mean[0] > min(self._usual_alpha + _NEW_ALPHA, 0.2)
        self._unfamiliar = 1.0 if high else self._unfamiliar - count * FRAME_TIME
