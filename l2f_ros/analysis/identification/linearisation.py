"""From a fit to the derivatives about the centre of gravity, and their one covariance.

Some errors leave the likelihood flat: the airspeed's level, where the IMU sits, how it is tilted,
and the inertia. Each only turns one set of derivatives into another, and is carried through.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from l2f_ros.analysis.identification.instrument import Bands, rival
from l2f_ros.analysis.identification.linear_fit import LinearFit, in_band, propagate
from l2f_ros.analysis.identification.prediction import Prediction, compare_coefficients
from l2f_ros.analysis.identification.refine import Refined
from l2f_ros.analysis.identification.samples import ScreenedLog
from l2f_ros.analysis.identification.servo_path import SETTLING, Timing
from l2f_ros.analysis.identification.unknowns import (
    DELAY,
    INERTIA,
    LAG,
    LATE,
    PITOT,
    TERMS,
)
from l2f_ros.core.signals import COEFFICIENTS, FRAME_TIME, MOTION_VARIABLES, Array, Model
from l2f_ros.dynamics.axes import DAMPING, PITCH, STIFFNESS
from l2f_ros.dynamics.trim import Trim
from l2f_ros.modeling.calibration import scale_powers
from l2f_ros.modeling.coefficients import AIRSPEED, DENSITY
from l2f_ros.modeling.installation import hidden_alpha
from l2f_ros.modeling.terms import term_name

# Standard errors on an aircraft without vanes. One that has them was also calibrated.
_OFFSET = 0.2  # chords by which the IMU is ahead of the centre of gravity, or below it
_TILT = 0.026  # rad of its pitch
_FARTHEST = 0.33  # relative error of a scale, beyond which it is not identified in any case
_SKEW = 0.005  # s between the accelerometers and the gyros


class Roots(NamedTuple):
    """Of covariances. The last axis is over independent errors."""

    derivatives: Array  # (6, variables, n)
    axes: Array  # (3, 4, n): each one's stiffness, damping, control power and lag
    cancelling: Array  # the part of that which leaves the response from stick to gyro as it is
    near: Array  # of the derivatives, towards zero


class Linearisation:
    """At the mean of the `sources`."""

    def __init__(self, refined: Refined, sources: Sequence[ScreenedLog]) -> None:
        self._refined, self._sources, self._pool = refined, sources, refined.unknowns.pool
        self._names = [[term_name(term or ()) for term in terms] for terms in self._pool.terms]
        self._powers = np.array([scale_powers(tuple(names)) for names in self._names])
        self._parameters = refined.unknowns.parameters(refined.values).copy()
        runs = [
            (run, source.timing) for source in sources for _, run in source.runs if len(run) > 1
        ]
        self._samples = sum(len(run) - 1 for run, _ in runs)
        point, offsets = np.zeros(len(self._pool.variables)), np.zeros(len(COEFFICIENTS))
        for variables, measured, predicted in (self._evaluate(*each) for each in runs):
            point += variables.sum(axis=0) / self._samples
            offsets += (measured - predicted).sum(axis=0) / self._samples
        self._parameters[:, 0] += offsets
        self._point, (self._regressors, self._slopes) = point, self._pool.linearise(point)
        air = np.concatenate([run[:, [AIRSPEED, DENSITY]] for run, _ in runs])
        airspeed, density = np.median(air, axis=0).tolist()
        self._trim = Trim(airspeed, density, float(point[0]))

    def _as_sensed(self, values: Array, scale: float) -> Array:
        """The derivatives (6, variables) in the IMU's axes and at its place, if the log's airspeed
        is `scale` times the true one."""
        parameters = self._refined.unknowns.parameters(values) * scale**self._powers
        return np.asarray((self._slopes @ parameters[:, :, None])[:, :, 0])

    def _evaluate(self, run: Array, timing: Timing) -> tuple[Array, Array, Array]:
        weights = self._pool.by_column(self._parameters).T
        parts = [
            (variables, measured, self._pool.evaluate(variables) @ weights)
            for variables, measured in self._refined.measure(run, timing)
        ]
        variables, measured, predicted = map(np.concatenate, zip(*parts, strict=True))
        return variables, measured, predicted

    def predict(self, source: ScreenedLog, cutoff: float) -> Prediction:
        """The model's coefficients over a log, up to `cutoff` Hz."""
        evaluate = functools.partial(self._evaluate, timing=source.timing)
        return compare_coefficients(
            source, evaluate, cutoff, self._refined.unknowns.sensors.estimated
        )

    def model(self, roots: Roots, r_squared: Array) -> Model:
        """With the covariance of these roots, and with nothing yet marked as identified."""
        refined, pool = self._refined, self._pool
        derivatives, sigmas = (
            self._as_sensed(refined.values, 1.0),
            np.linalg.norm(roots.derivatives, axis=2),
        )
        errors = refined.unknowns.parameters(np.sqrt(refined.covariance.diagonal()))
        listed = np.nonzero(self._parameters)
        model = Model(
            samples=self._samples,
            variables=pool.linear_variables,
            operating_point=tuple(self._point[: derivatives.shape[1]].tolist()),
            values=tuple((self._regressors * self._parameters).sum(axis=1).tolist()),
            derivatives=derivatives,
            sigmas=sigmas,
            r_squared=tuple(r_squared.tolist()),
            term_coefficients=tuple(listed[0].tolist()),
            term_names=tuple(np.array(self._names)[listed].tolist()),
            term_values=tuple(self._parameters[listed].tolist()),
            term_sigmas=tuple(errors[listed].tolist()),
            axis_covariances=_squared(roots.axes),
            cancelling_covariances=_squared(roots.cancelling),
        )
        if refined.unknowns.sensors.commands and refined.unknowns.planes:
            spread = propagate(_first_order_servo, refined.values, refined.covariance)
            model.servo = tuple(_first_order_servo(refined.values).tolist())
            model.servo_sigmas = tuple(np.linalg.norm(spread, axis=1).tolist())
        return model

    @functools.cached_property
    def _needed(self) -> NDArray[np.bool_]:
        """The derivatives of the responses: neither the drag nor a coupling of the planes."""
        unknowns = self._refined.unknowns
        factors = np.take_along_axis(unknowns.fitted, self._pool.linear_places, axis=1)
        factors[3:] |= self._as_sensed(unknowns.prior.mean, 1.0)[3:] != 0
        factors[0], factors[1, 1], factors[2, 0] = False, True, True
        return factors

    def _reduced(self, values: Array) -> Array:
        scale, shared = values[PITOT], values[:TERMS].copy()
        shared[PITOT] *= self._sources[0].log.pitot_scale
        return np.append(shared, self._needed * self._as_sensed(values, scale))

    def check(self, fit: LinearFit, measured: Mapping[int, Bands]) -> LinearFit:
        """Widen every bound to reach a fit that the `measured` responses bear out. Returns `fit`
        with those bounds, and without an axis for which there is no such fit."""
        refined, axes = self._refined, list(fit.axes)
        covariance = refined.covariance.copy()
        for axis in measured.keys() & axes:
            move = rival(
                fit, axis, measured[axis], refined.values, refined.covariance, self._reduced
            )
            if move is None:
                axes.remove(axis)
            else:
                covariance += np.outer(move, move)
        self._refined = replace(refined, covariance=covariance)
        root = propagate(self._reduced, refined.values, covariance)
        refuted = tuple(axis for axis in fit.axes if axis not in axes)
        return replace(fit, covariance=root @ root.T, axes=tuple(axes), refuted=refuted)

    def linear_fit(self) -> LinearFit:
        """What the responses need."""
        refined, unknowns, log = self._refined, self._refined.unknowns, self._sources[0].log
        root = propagate(self._reduced, refined.values, refined.covariance)
        moments = {row - 3 for plane in unknowns.planes for row in plane.rows}
        moved = [name not in unknowns.sensors.still for name in unknowns.aircraft.effector_names]
        steered = np.abs(unknowns.aircraft.mixer()) @ moved
        return LinearFit(
            unknowns.aircraft,
            self._reduced(refined.values),
            root @ root.T,
            self._trim,
            self._trim.airspeed * log.pitot_scale,
            self._backlash(),
            FRAME_TIME / 2 * (unknowns.sensors.commands and self._sources[0].timing.held),
            tuple(axis for axis in range(3) if steered[axis] and axis in moments),
        )

    def _backlash(self) -> Array:
        """The gain and the delay (2, effectors) that come nearest to it in this flight: under
        the test inputs, if there were any."""
        aircraft = self._refined.unknowns.aircraft
        sums = np.zeros((2, len(aircraft.effectors), 3, 3))
        for source in self._sources:
            for start, run in (each for each in source.runs if len(each[1]) > SETTLING):
                shaft, horn = map(in_band, self._refined.servos(run, source.timing))
                columns = np.array([shaft, np.gradient(shaft, FRAME_TIME, axis=0), horn])
                played = source.played(start, len(run)) @ np.abs(aircraft.mixer()) > 0
                sums += np.einsum("ine,jne,kne->keij", columns, columns, [played, played | True])
        sums = np.where(sums[0, :, :1, :1] > 0, sums[0], sums[1])
        gains = ((sums[:, 0, 2] + 1e-12) / (sums[:, 0, 0] + 1e-12)).clip(0.01)
        return np.array([gains, -sums[:, 1, 2] / (gains * sums[:, 1, 1] + 1e-12)])

    def roots(self, inertia_error: float) -> Roots:
        """With this relative error of each moment of inertia."""
        refined, unknowns = self._refined, self._refined.unknowns
        aircraft, count = unknowns.aircraft, len(refined.values)
        bare = not (unknowns.sensors.vane(False) and unknowns.sensors.vane(True))
        mounting = bare * np.array([*[_OFFSET * aircraft.chord] * 2, _TILT, _TILT, _SKEW])
        flat = np.array([unknowns.sensors.pitot_error, *mounting, *[inertia_error] * 3])
        values = np.append(refined.values, 0 * flat)
        covariance = linalg.block_diag(refined.covariance, np.diag(flat**2))

        def results(values: Array) -> Array:
            found = self._installed(
                self._as_sensed(values[:count], 1 + values[count]), values[count + 1 :]
            )
            lag = values[DELAY] + values[LAG] + values[LATE + (np.arange(3) != PITCH)]
            return listed(found, lag)

        def listed(found: Array, lag: Array) -> Array:
            power = (found[3:, len(MOTION_VARIABLES) :] * aircraft.moments()).sum(axis=1)
            return np.append(np.transpose([found[STIFFNESS], found[DAMPING], power, lag]), found)

        def split(rows: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
            shape = (len(COEFFICIENTS), -1, *rows.shape[1:])
            return rows[12:].reshape(shape), rows[:12].reshape(3, 4, *rows.shape[1:])

        root = propagate(results, values, covariance)
        common = propagate(lambda each: each[count:], values, covariance)
        cancelling = root @ np.linalg.pinv(common) @ common
        derivatives, axes = split(np.arange(len(root)))
        far = _far_side(root - cancelling, results(values), [derivatives[2, 0], *axes[:, 2]])
        # A model has one servo, from which each plane's own is this far.
        apart = np.zeros((len(root), 1))
        apart[axes[:, 3]] = np.ptp(values[LATE : LATE + 2]) / 2
        if not unknowns.sensors.vane(False):
            found, sigma = split(results(values))[0], np.linalg.norm(root[derivatives[2, 3]])
            errors = hidden_alpha(aircraft, found, self._trim.density, float(sigma))
            hidden = np.transpose([listed(each, np.zeros(3)) for each in errors])
            root, cancelling = np.hstack([root, hidden]), np.hstack([cancelling, hidden])
        whole, cancelling = np.hstack([root, far, apart]), np.hstack([cancelling, far])
        return Roots(*split(whole), split(cancelling)[1], split(root)[0])

    def _installed(self, sensed: Array, errors: Array) -> Array:
        aircraft = self._refined.unknowns.aircraft
        ahead, below, roll, pitch, skew = errors[:5]
        lengths = np.array([aircraft.span, aircraft.chord, aircraft.span])
        inertia = aircraft.inertia.matrix()
        turned = np.array([[1, 0, pitch], [0, 1, -roll], [-pitch, roll, 1]])
        spin = turned @ np.linalg.solve(inertia, lengths[:, None] * sensed[3:])
        forces = turned @ sensed[:3] - aircraft.mass * np.cross(spin, [ahead, 0, below], axis=0)
        found = np.vstack([forces, (1 + errors[5:, None]) * (inertia @ spin) / lengths[:, None]])
        # What the IMU's own alpha, beta and rates are, in terms of the aircraft's.
        seen = np.eye(sensed.shape[1])
        seen[2:5, 2:5] = lengths[:, None] * turned.T / lengths
        seen[0, 1], seen[1, 0] = -roll, roll
        seen[0, 3] = -2 * ahead / aircraft.chord
        seen[1, [2, 4]] = 2 * np.array([-below, ahead]) / aircraft.span
        turning = (
            self._trim.density * self._trim.airspeed * aircraft.wing_area / (2 * aircraft.mass)
        )
        seen[:2] += skew * turning * sensed[[2, 1]]
        return np.asarray(found @ seen)


def _far_side(root: Array, centre: Array, scales: list[int]) -> Array:
    """The errors (quantities, scales) to add, since the data fix a scale's reciprocal.

    That is a time constant. If its relative error is r, the scale's own interval of two errors
    is longer on the far side, by 1 / (1 - 2 r), and all that goes with the scale follows.
    """
    sigmas = np.linalg.norm(root[scales], axis=1) + 1e-300
    relative = np.minimum(sigmas / (np.abs(centre[scales]) + 1e-300), _FARTHEST)
    return np.asarray(root @ root[scales].T / sigmas * np.sqrt((1 - 2 * relative) ** -2 - 1))


def _squared(roots: Array) -> tuple[float, ...]:
    return tuple((roots @ roots.transpose(0, 2, 1)).ravel().tolist())


def _first_order_servo(values: Array) -> Array:
    """The delay and the time constant with the fitted servo's lag, and its loss of gain."""
    constant = values[LAG] * math.sqrt(max(1 - 2 * values[INERTIA], 0.0))
    whole = max(values[DELAY] + values[LAG] + values[LATE : LATE + 2].mean(), 0.0)
    return np.array([max(whole - constant, 0.0), min(constant, whole)])
