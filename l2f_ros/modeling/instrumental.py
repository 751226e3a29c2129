"""Equation error in the frequency domain, with instruments, and with the servo as parameters.

Feedback carries gusts and noise into the surfaces, so least squares drifts towards the inverse of
the controller. The test inputs and the gusts in the flow angles owe nothing to the equation's
error. Only the part of the data that they explain is fitted, and the rest gives the noise.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from l2f_ros.core.signals import FRAME_TIME, Array
from l2f_ros.modeling.plane import Observation, Plane
from l2f_ros.modeling.servo_fit import SERVO_SIZE

_FIRST_SAMPLES = 18.0  # with so few, the instruments explain everything and least squares counts
# Of one row in light turbulence, until there are data. Rolling gusts are strong and unmeasured.
_GUESSED_ERROR = np.array([0.01, 0.005, 0.03, 0.008, 0.01, 0.002])
_GUESS_ROWS = 20
_SHARED_SAMPLES = 4.0  # that a band's noise borrows from its neighbours
_FEEDBACK = 0.3  # the least correlation with the error that is allowed a command, unlike the PTI
_STEPS = 2
_LARGEST_STEP = np.array([0.04, 0.04, 0.25, 1.0])  # within which the servo's slopes hold


@dataclass(slots=True)
class Gaussian:
    """A belief about parameters that are independent. A `spread` of zero fixes one."""

    mean: Array
    spread: Array


@dataclass(slots=True)
class PlaneFit:
    """The estimates of a plane's three equations."""

    parameters: Array  # (3, n): the regressors, the gust and the leak
    covariance: Array  # (3, n + 4, n + 4): of those, then of the servo's parameters
    tested_covariance: Array  # the same as the instruments alone would leave it
    r_squared: Array  # (3,) over the rows and frequencies that count
    cost: Array  # (3,) -2 ln likelihood: how much of each error the instruments still explain
    with_slope: Array  # (3, n): each one's covariance with a lift slope that gave the gusts


class _Equations:
    """The Gauss-Newton problem of one plane, in units of the prior's spread about its mean."""

    def __init__(self, plane: Plane, seen: Observation, prior: Gaussian, start: Array) -> None:
        self._plane, self._seen, self._prior = plane, seen, prior
        self.scaled = (start - prior.mean) * prior.spread / (prior.spread**2 + 1e-300)
        self._size = size = start.shape[1]
        bands = seen.bands
        samples = bands.samples[0]
        self.plain = 1 / (1 + (samples.sum() / _FIRST_SAMPLES) ** 2)
        self._guess_weight = 1 / (1 + (seen.rows / _GUESS_ROWS) ** 2)
        self.young = seen.rows < 4 * _GUESS_ROWS
        """With few data the noise depends much on the fit. More steps find a reversal in time."""
        self._guess = seen.points * (0.5 * FRAME_TIME * _GUESSED_ERROR[plane.equations, None]) ** 2
        self._outputs = (
            np.einsum("ebee->e", (bands.explained + bands.remainder)[..., -3:, -3:]) + 1e-200
        )
        total = samples.sum() + 1e-9
        self._freedom = samples * max(1 - plane.linear / total, 0.5)
        self._neighbours = np.exp(-(np.subtract.outer(*[np.arange(len(samples))] * 2) ** 2.0))
        self._slopes = np.zeros((3, bands.explained.shape[-1], size + SERVO_SIZE))
        self._slopes[:, np.arange(size), np.arange(size)] = -prior.spread
        self._moments = (plane.equations >= 3)[:, None]

    @property
    def parameters(self) -> Array:
        """In physical units."""
        return np.asarray(self._prior.mean + self._prior.spread * self.scaled)

    def normal_equations(self, shift: Array, spread: Array) -> tuple[Array, Array]:
        """Information (3, n + 4, n + 4) and gradient, with the servo moved by `shift`."""
        bands, size, plane = self._seen.bands, self._size, self._plane
        theta = self.parameters
        power = theta[:, plane.first_effector : plane.linear]
        count = power.shape[1]
        # An equation's error is `error` times the columns, and `slopes` is its derivative.
        moved = (shift[:, None] * power[:, None]).reshape(3, -1)
        error = np.concatenate([-theta, -moved, np.eye(3)], axis=1)
        slopes, own = self._slopes, np.arange(count)
        for kind in range(SERVO_SIZE):
            rows = size + kind * count + own
            places = plane.first_effector + own
            slopes[:, rows, places] = -shift[kind] * self._prior.spread[:, places]
            slopes[:, rows, size + kind] = -spread[kind] * power * self._moments
        both = np.concatenate([slopes, error[:, :, None]], axis=2)[:, None]
        turned = both.transpose(0, 1, 3, 2)
        explained, remainder = turned @ bands.explained @ both, turned @ bands.remainder @ both

        misfit = np.maximum(explained[:, :, -1, -1], 0.0)
        squares = misfit + np.maximum(remainder[:, :, -1, -1], 0.0) + 1e-300
        self._unexplained = squares.sum(axis=1) / self._outputs
        self._cost = -np.log(1 - np.minimum(misfit / squares, 0.999)) @ bands.samples[0]
        noise = self._noise(squares, misfit)[:, :, None, None]
        # The instruments explain a little of the noise by chance. The remainder shows how that
        # noise enters each regressor, so that it can be taken out (limited-information ML).
        share = (1 - self.plain) * bands.samples / np.maximum(bands.samples - bands.instruments, 1)
        leak = remainder[:, :, -1:] * (np.minimum(share, 2.0) / squares)[:, :, None, None]
        leak[..., -1] = 0.0
        purge = np.eye(size + SERVO_SIZE + 1) - np.eye(size + SERVO_SIZE + 1)[-1, :, None] * leak
        turned = purge.transpose(0, 1, 3, 2) / noise
        chance = (1 - self.plain) * np.minimum(
            bands.instruments / np.maximum(bands.samples - bands.instruments, 1), 1.0
        )
        self._tested = _beyond_chance(
            (turned @ explained @ purge).sum(axis=1),
            (turned @ (remainder * chance[..., None, None]) @ purge).sum(axis=1)[:, :-1, :-1],
        )
        sums = self._tested + self.plain * (remainder / noise).sum(axis=1)
        gradient = sums[:, :-1, -1]
        gradient[:, :size] += self.scaled
        return sums[:, :-1, :-1] + np.diag(np.arange(size + SERVO_SIZE) < size), gradient

    def _noise(self, squares: Array, misfit: Array) -> Array:
        """The variance (3, bands) of one sample of each equation's error.

        What the instruments explain of it beyond chance is a fault of the model, and a command may
        hold feedback. Neither averages out, so both widen the bounds. The greater the error's share
        of the moment, the more of the command is an answer to it.
        """
        bands, freedom = self._seen.bands, self._freedom
        nearby = (squares @ self._neighbours + self._guess_weight * self._guess) / (
            freedom @ self._neighbours + self._guess_weight + 1e-9
        )
        borrowed = _SHARED_SAMPLES if len(freedom) > 1 else 1e9
        noise = (squares + borrowed * nearby) / (freedom + borrowed)
        spare = np.maximum(
            bands.instruments.sum(axis=1, keepdims=True) - self._plane.linear, _SHARED_SAMPLES
        )
        noise *= np.maximum((misfit / noise).sum(axis=1, keepdims=True) / spare, 1.0)
        if not self._seen.tested:
            correlation = self._unexplained.clip(_FEEDBACK, 1.0)[:, None]
            noise *= 1 + correlation**2 * bands.samples / np.maximum(bands.instruments, 1.0)
        return np.asarray(noise + 1e-200)

    def result(self, covariance: Array, servo_spread: Array) -> PlaneFit:
        """The fit, given the scaled covariance (3, n + 4, n + 4)."""
        scale = np.concatenate([self._prior.spread, np.tile(servo_spread, (3, 1))], axis=1)
        scale = scale[:, :, None] * scale[:, None]
        alone = np.linalg.inv(self._tested[:, :-1, :-1] + np.eye(self._size + SERVO_SIZE))
        return PlaneFit(
            self.parameters,
            covariance * scale,
            alone * scale,
            (1 - self._unexplained).clip(0, 1),
            self._cost,
            np.zeros_like(self.scaled),
        )


def _beyond_chance(sums: Array, chance: Array) -> Array:
    """Normal equations (3, n + 1, n + 1), less the information (3, n, n) that is only noise.

    The gradient has slope H, the information beyond chance, and variance H + chance. Weighting it
    by H (H + chance)^-1 leaves to the prior whatever the instruments hardly move (Bekker, 1994).
    """
    values, vectors = np.linalg.eigh(sums[:, :-1, :-1] - chance)
    real = (vectors * np.maximum(values, 0.0)[:, None]) @ vectors.transpose(0, 2, 1)
    both = np.concatenate([real, sums[:, :-1, -1:]], axis=2)
    sums[:, :-1] = real @ np.linalg.solve(real + chance + 1e-4 * np.eye(real.shape[1]), both)
    return sums


def fit_planes(
    problems: Sequence[tuple[Plane, Observation, Gaussian, Array]],
    servo_prior: Gaussian,
    servo: Array,
    limits: Array,
) -> tuple[list[PlaneFit], Array]:
    """The most probable parameters of every plane, and of the `servo` that they share.

    Each problem is a plane, its observation at `servo`, its prior and a starting point. The
    equations are coupled by the servo alone, which is solved for first, within its `limits`.
    """
    planes = [_Equations(*problem) for problem in problems]
    spread, shift = servo_prior.spread, np.zeros(SERVO_SIZE)
    rest, common = slice(-SERVO_SIZE), slice(-SERVO_SIZE, None)
    low, high = np.clip(limits - servo, -_LARGEST_STEP, _LARGEST_STEP)
    inverse_spread = spread / (spread**2 + 1e-300)
    for _ in range(_STEPS * (1 + any(plane.young for plane in planes))):
        information = np.eye(SERVO_SIZE)
        gradient = (servo + shift - servo_prior.mean) * inverse_spread
        reduced = []
        for plane in planes:
            normal, slope = plane.normal_equations(shift, spread)
            inverse = np.linalg.inv(normal[:, rest, rest])
            coupling, own = inverse @ normal[:, rest, common], inverse @ slope[:, rest, None]
            # Least squares finds a servo that is too fast, so it has no say in this.
            say = (1 - plane.plain) ** 2
            information += say * (
                normal[:, common, common] - normal[:, common, rest] @ coupling
            ).sum(0)
            gradient += say * (slope[:, common] - (normal[:, common, rest] @ own)[:, :, 0]).sum(0)
            reduced.append((inverse, coupling, own[:, :, 0]))
        bounds = (low - shift) * inverse_spread, (high - shift) * inverse_spread
        # Gauss-Newton overshoots in the split of the lag, and would swing from fit to fit. So the
        # time constant goes only half of its way.
        drag = np.diag([0.0, 1 / np.linalg.inv(information)[1, 1], 0.0, 0.0])
        step = bounded_step(information + drag, gradient + drag @ (shift * inverse_spread), *bounds)
        shift = shift + step * spread
        for plane, (_, coupling, own) in zip(planes, reduced, strict=True):
            plane.scaled = plane.scaled - own - coupling @ step
    shared, fits = np.linalg.inv(information), []
    for plane, (inverse, coupling, _) in zip(planes, reduced, strict=True):
        through = np.concatenate([-coupling, np.tile(np.eye(SERVO_SIZE), (3, 1, 1))], axis=1)
        covariance = through @ shared @ through.transpose(0, 2, 1)
        covariance[:, rest, rest] += inverse
        fits.append(plane.result(covariance, spread))
    return fits, servo + shift


def along(covariances: Array, weights: Array) -> Array:
    """The part of each covariance (count, n, n) that goes with the error of one weighted sum."""
    columns = covariances @ weights[..., None]
    variances = weights[..., None, :] @ columns + 1e-300
    return np.asarray(columns * columns.transpose(0, 2, 1) / variances)


def downwash_part(plane: Plane, fit: PlaneFit) -> Array:
    """The part of a fit's covariance that goes with alpha_dot.

    That trades against stiffness and damping, and leaves the response as it is.
    """
    weights = np.zeros(fit.covariance.shape[1])
    weights[: len(plane.names)] = [name == "alpha_dot" for name in plane.names]
    return along(fit.covariance, weights)


def bounded_step(information: Array, gradient: Array, low: Array, high: Array) -> Array:
    """Newton's step, with each element that would pass a bound held at it in turn."""
    step, free = np.zeros(len(gradient)), np.ones(len(gradient), bool)
    while free.any():
        pull = gradient[free] + information[free][:, ~free] @ step[~free]
        step[free] = -np.linalg.solve(information[free][:, free], pull)
        beyond = np.maximum(low - step, step - high) * free
        if beyond.max() <= 0:
            break
        worst = beyond.argmax()
        step[worst], free[worst] = np.clip(step[worst], low[worst], high[worst]), False
    return step
