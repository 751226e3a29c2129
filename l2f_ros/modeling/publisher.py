"""From an estimate to the model that is flown, which changes only on evidence."""

from __future__ import annotations

import dataclasses
import math

import numpy as np
from numpy.typing import NDArray

from l2f_ros.core.signals import COEFFICIENTS, MOTION_VARIABLES, Array, Channel, Model
from l2f_ros.dynamics.axes import DAMPING, STIFFNESS, Axes
from l2f_ros.dynamics.servo import servo_slopes
from l2f_ros.modeling.calibration import calibrated
from l2f_ros.modeling.estimator import ALIGNMENT, DOWNWASH, Estimate, Estimator
from l2f_ros.modeling.evidence import SURE, Evidence
from l2f_ros.modeling.plane import Observation
from l2f_ros.modeling.servo_fit import SERVO_SPREAD
from l2f_ros.modeling.terms import term_name

_MOTION = len(MOTION_VARIABLES)
_PRECISE = 0.25  # relative error of control power that is better than any prior's
_UNTESTED = 0.1  # the same that is needed in flight with no test input
_INFORMED = 0.55  # of the prior's spread: a greater error is mostly the prior's own
_READY_ROWS = 300
_NEGLIGIBLE = 0.25  # of that spread: a side effect with a smaller error needs no sign
# Of an airspeed that was not checked against the ground velocity:
_AIRSPEED_ERROR = 0.4  # m/s, of calibrated air data, which vanes are taken as a sign of
_PITOT_ERROR = 0.04  # relative, of any other
_CONDITION_ERROR = 0.03  # relative: a flight averages over speed, power and load factor
_FLOW_ERROR = 0.1  # relative, of an estimated flow angle
_WING_DAMPING = -0.3  # the Cl_p of a stubby wing
_HIDDEN_LAG = 0.5  # share of a lagging moment that is out of phase at its corner frequency
_READY = 0.15  # relative error of an axis's response: 1.2 dB or 9 degrees
_STILL_READY = 0.2  # Excite stops as the error passes _READY, and later fits scatter about it


class Publisher:
    """Holds the row of each coefficient that is in use, at first the prior's.

    A row is replaced whole, so its stiffness, damping and control power always belong together.
    `in_flight` is False for logs, whose surfaces may be signed either way.
    """

    def __init__(self, estimator: Estimator, *, in_flight: bool = True) -> None:
        self._estimator, self._in_flight = estimator, in_flight
        pool = estimator.pool
        self._axes = Axes(estimator.aircraft)
        self._names = np.array([[term_name(t or ()) for t in row] for row in pool.terms], object)
        self.parameters = pool.mean.copy()
        self._term_sigmas = pool.spread.copy()
        self._sigmas = pool.linear_spread.copy()
        self._extra = np.zeros(pool.mean.shape)  # the variances of the terms that are not linear
        self._mean_slopes = pool.linearise(estimator.conditions.mean)[1]
        self._main = np.zeros(self._sigmas.shape, bool)
        self._main[3:, _MOTION:] = self._axes.mixer != 0
        self._controls = self._main.copy()
        self._main[STIFFNESS] = self._main[DAMPING] = True
        self._covariances = np.zeros((3, 4, 4))
        for axis, picker in enumerate(self._pickers()):
            self._covariances[axis, :3, :3] = (picker * self._sigmas[3 + axis] ** 2) @ picker.T
        self._covariances[:, 3, 3] = (SERVO_SPREAD[:2] ** 2).sum()
        self._fitted = np.zeros(len(COEFFICIENTS), bool)
        self.forget_evidence()
        self._model = Model(variables=pool.linear_variables, r_squared=(0.0,) * len(COEFFICIENTS))
        self._describe()

    def forget_evidence(self) -> None:
        """Keep the rows, as no more than a prior: the aircraft has changed."""
        self.learned = np.zeros(len(COEFFICIENTS), bool)
        """Which rows come from the data."""
        self._identified = np.zeros(self._sigmas.shape)
        self._errors = np.full(3, _PRECISE)
        self._ready = 0

    def judge(self, estimate: Estimate) -> None:
        """Adopt each row of the estimate that the evidence favours."""
        estimator, pool = self._estimator, self._estimator.pool
        slopes = pool.linearise(estimator.conditions.mean)[1]
        found, used = (
            (slopes @ each[:, :, None])[:, :, 0] for each in (estimate.parameters, self.parameters)
        )
        sigmas = np.take_along_axis(estimate.sigmas, pool.linear_places, axis=1)
        ambiguity = np.broadcast_to(estimate.ambiguity, pool.mean.shape)
        ambiguity = np.take_along_axis(ambiguity, pool.linear_places, axis=1)
        adopted, reversed_ = np.zeros(len(COEFFICIENTS), bool), np.zeros(found.shape, bool)
        for plane, fit, seen in zip(
            estimator.planes, estimate.fits, estimate.observations, strict=True
        ):
            evidence = Evidence(plane, fit, seen.tested, found, used)
            for axis in plane.axes:
                reversed_[3 + axis] = self._judge_axis(axis, evidence, adopted)
            # Motion that no control caused was caused by the equation's own error.
            steered = [3 + axis for axis in plane.axes if self._axes.mixer[axis].any()]
            driven = adopted[steered].any() if steered else evidence.any_control_known()
            # A log's row need not be fit to fly on, so it may do without a control of its own.
            kept = steered if self._in_flight else []
            adopted[[row for row in plane.equations if row not in kept]] = driven
        adopted &= pool.plausible(found).all(axis=1)

        extra = estimate.chosen * estimate.sigmas**2
        np.put_along_axis(extra, pool.linear_places, 0.0, axis=1)
        hidden = _hidden_roll(found)
        known = self._known(found, np.hypot(np.maximum(sigmas, ambiguity / 2), hidden))
        known &= np.take_along_axis(estimate.chosen, pool.linear_places, 1)
        bounds = self._bounds(found, sigmas, estimate.observations[0])
        bounds = np.sqrt(bounds**2 + ambiguity**2 + hidden**2)
        for mine, theirs in (
            (self.parameters, estimate.parameters),
            (self._term_sigmas, estimate.sigmas),
            (self._sigmas, bounds),
            (self._extra, extra),
            (self._mean_slopes, slopes),
            (self._identified, known | reversed_),
        ):
            mine[adopted] = theirs[adopted]
        # A row that stays is known no better than the data now say.
        stays = self.learned & ~adopted
        self._sigmas[stays] = np.maximum(self._sigmas, bounds)[stays]
        self._identified[stays] *= (known | ~self._main | self._controls)[stays]
        self.learned |= adopted
        self._fitted |= adopted
        for axis in np.flatnonzero(self.learned[3:]).tolist():
            self._take_axis(axis, estimate, found, bool(adopted[3 + axis]))
        offsets, r_squared = estimator.residuals(self.parameters)
        self.parameters[:, 0] += offsets
        frequencies, gains, phases, coherences = estimate.responses.reshape(4, -1).tolist()
        self._model = dataclasses.replace(self._model, r_squared=tuple(r_squared.tolist()))
        if self.learned[3:].any():
            self._model.servo = tuple(estimate.servo.tolist())
            self._model.servo_sigmas = tuple(np.sqrt(estimate.servo_covariance.diagonal()).tolist())
        if any(frequencies):
            self._model.response_frequencies = tuple(frequencies)
            self._model.response_gains, self._model.response_phases = tuple(gains), tuple(phases)
            self._model.response_coherences = tuple(coherences)
        self._describe()

    def model(self, point: Array, scale: float = 1.0, error: float = math.nan) -> Model:
        """The model at `point`, with the fields that belong to the message left unset.

        The samples' airspeed is `scale` times the true one, give or take this relative `error`.
        """
        estimator = self._estimator
        regressors, slopes = estimator.pool.linearise(point)
        derivatives = (slopes @ self.parameters[:, :, None])[:, :, 0]
        curvature = ((slopes - self._mean_slopes) ** 2 @ self._extra[:, :, None])[:, :, 0]
        at_mean = (self._mean_slopes @ self.parameters[:, :, None])[:, :, 0]
        inertia = estimator.settings.inertia_uncertainty * derivatives
        inertia[:3] = 0.0
        if not error >= 0:
            vanes = not estimator.estimated & (Channel.ALPHA | Channel.BETA).value
            error = _AIRSPEED_ERROR / estimator.conditions.airspeed if vanes else _PITOT_ERROR
        model = dataclasses.replace(
            self._model,
            samples=estimator.conditions.samples,
            operating_point=tuple(point[: derivatives.shape[1]].tolist()),
            values=tuple((regressors * self.parameters).sum(axis=1).tolist()),
            derivatives=derivatives,
            sigmas=np.sqrt(self._sigmas**2 + curvature + inertia**2),
            identified=self._identified * (~self._main | (derivatives * at_mean > 0)),
            ready=self._ready,
        )
        return calibrated(model, self._fitted, scale, error)

    def _judge_axis(
        self, axis: int, evidence: Evidence, adopted: NDArray[np.bool_]
    ) -> NDArray[np.bool_]:
        """Mark a moment's row as `adopted` if it is better. Returns the controls that it reverses.

        To replace a prior it must have a sure control power, and either predict significantly
        better or be precise. To replace an earlier fit, whose data it includes, either a sure power
        or a better prediction will do. In flight a control changes its sign only on proof.
        """
        row, shares = 3 + axis, self._axes.mixer[axis]
        flipped = evidence.flipped(row, shares) & self._in_flight
        if not shares.any():
            return flipped
        error = evidence.power_error(row, shares)
        if flipped.any():
            better = evidence.proves_reversal(row, flipped)
        else:
            sound = error < (_UNTESTED if self._in_flight and not evidence.tested else 1 / SURE)
            # Feedback alone fits the controller's inverse, in which the damping is lost.
            sound &= evidence.tested or evidence.damped(row)
            contradicted = evidence.predicts_better(row)
            if self.learned[row]:
                better = sound or (contradicted and evidence.tested)
            else:
                better = sound and (contradicted or error < _PRECISE)
        adopted[row] = better
        if better or self.learned[row]:
            self._errors[axis] = error
        return flipped

    def _known(self, found: Array, sigmas: Array) -> NDArray[np.bool_]:
        """Which derivatives the data fix: in sign or, for a side effect, as small."""
        spread = self._estimator.pool.linear_spread
        informed = sigmas < _INFORMED * np.maximum(spread, 0.5 * np.abs(found))
        small = ~self._main & (sigmas < _NEGLIGIBLE * spread)
        return np.asarray(informed & ((np.abs(found) > SURE * sigmas) | small))

    def _bounds(self, found: Array, sigmas: Array, pitch: Observation) -> Array:
        """The standard errors, with what no residual shows.

        The data fix the reciprocal of a row's scale, as a time constant, so its interval is longer
        on the far side of the estimate, and that side is given. To that are added the errors of
        the flow angles and the axes, where no vane calibrates them.
        """
        estimator = self._estimator
        skew = np.ones((len(found), 1))
        skew[3:, 0] = np.where(self._axes.mixer.any(axis=1), 1 - 2 * self._errors.clip(0, 0.25), 1)
        variance = (sigmas / skew) ** 2
        guessed = np.array([bool(estimator.estimated & plane.flow) for plane in estimator.planes])
        scale = np.zeros(found.shape[1])
        scale[:2] = _FLOW_ERROR * guessed
        variance += (scale**2 + self._in_flight * _CONDITION_ERROR**2) * found**2
        inertia = estimator.aircraft.inertia
        variance[5] += (guessed[0] * ALIGNMENT * inertia.zz / inertia.xx * found[3]) ** 2
        if not pitch.rough and not pitch.clean:
            # Cm_alpha_dot is then part of Cm_q and, through the rate at which lift turns the
            # flight path, of Cm_alpha. A flight test's least squares report those sums by custom.
            aircraft, downwash = estimator.aircraft, DOWNWASH * found[4, 3]
            lift = estimator.conditions.density * aircraft.wing_area * aircraft.chord * found[2, 0]
            variance[4, [0, 3]] += np.square([downwash * lift / (4 * aircraft.mass), downwash])
        return np.sqrt(variance)

    def _pickers(self) -> Array:
        """(3 axes, 3, variables): stiffness, damping and power per stick from a moment's row."""
        pickers = np.zeros((3, 3, self._sigmas.shape[1]))
        pickers[range(3), 0, STIFFNESS[1]] = pickers[range(3), 1, DAMPING[1]] = 1.0
        pickers[:, 2, _MOTION:] = self._axes.mixer
        return pickers

    def _take_axis(self, axis: int, estimate: Estimate, found: Array, in_use: bool) -> None:
        """An axis's covariance, and whether that fixes its response well enough to tune on."""
        estimator = self._estimator
        plane, fit = estimator.planes[axis != 1], estimate.fits[axis != 1]
        covariance = fit.covariance[plane.equations.tolist().index(3 + axis)]
        if "alpha_dot" in plane.names:
            # It trades against stiffness and damping and leaves the response as it is.
            column = covariance[:, plane.names.index("alpha_dot")]
            variance = column[plane.names.index("alpha_dot")] + 1e-300
            covariance = covariance - np.outer(column, column) / variance
        picker = self._pickers()[axis]
        # Stiffness, damping, power, the servo's whole lag, and its time constant.
        wide = np.zeros((5, len(covariance)))
        wide[:3, : plane.linear], wide[3, -3:-1], wide[4, -2] = picker[:, plane.variables], 1.0, 1.0
        covariance = wide @ covariance @ wide.T
        self._covariances[axis] = covariance[:4, :4]
        if not estimator.estimated & Channel.SURFACES.value:
            self._covariances[axis, 3, 3] += estimate.servo_covariance.sum()
        limit = _STILL_READY if self._ready >> axis & 1 else _READY
        self._ready &= ~(1 << axis)
        s = 1j * estimate.responses[0, axis]
        if s.all() and estimate.observations[axis != 1].rows > _READY_ROWS:
            conditions = estimator.conditions
            scales = self._axes.scales(conditions.density, conditions.airspeed)[:, axis]
            values = picker @ found[3 + axis]
            stiffness, damping, _ = scales * values
            # The flow angle is the rate's integral, less what its own force turns the path by.
            flow = s + self._turning(found[(1, 2, 1)[axis], STIFFNESS[1][axis]])
            poles = s + damping + stiffness / flow
            power = np.full_like(s, 1 / (values[2] or 1e-30))
            delay, lag = servo_slopes(estimate.servo[1], s.imag)
            airframe = -scales[0] / flow / poles, -scales[1] / poles, power
            slopes = np.array([*airframe, delay, lag - delay])
            error = np.sqrt(
                np.einsum("in,ij,jn->", slopes.conj(), covariance, slopes).real / len(s)
            )
            self._ready |= int(error < limit and in_use) << axis

    def _turning(self, slope: float) -> float:
        """The rate of the flight path, rad/s per rad of a flow angle whose force has `slope`."""
        aircraft, conditions = self._estimator.aircraft, self._estimator.conditions
        force = 0.5 * conditions.density * conditions.airspeed * aircraft.wing_area * -slope
        return max(force / aircraft.mass, 0.0)

    def _describe(self) -> None:
        """List the terms in use, and their errors."""
        listed = np.nonzero(self.parameters)
        self._model = dataclasses.replace(
            self._model,
            term_coefficients=tuple(listed[0].tolist()),
            term_names=tuple(self._names[listed].tolist()),
            term_values=tuple(self.parameters[listed].tolist()),
            term_sigmas=tuple(self._term_sigmas[listed].tolist()),
            axis_covariances=tuple(self._covariances.ravel().tolist()),
        )


def _hidden_roll(found: Array) -> Array:
    """The error (6, variables) of derivatives that have less roll damping than any wing.

    Something that no term describes must then cancel it, such as a stall or a hidden feedback.
    That lags, so the damping differs with frequency, and a fit gives that of the test inputs.
    """
    errors = np.zeros(found.shape)
    errors[3, 2] = _HIDDEN_LAG * max(found[3, 2] - _WING_DAMPING, 0.0)
    return errors
