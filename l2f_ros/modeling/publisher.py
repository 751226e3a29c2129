"""From an estimate to the model that is flown, which changes only on evidence."""

from __future__ import annotations

import dataclasses
import math

import numpy as np
from numpy.typing import NDArray

from l2f_ros.core.signals import COEFFICIENTS, MOTION_VARIABLES, Array, Channel, Model
from l2f_ros.dynamics.axes import DAMPING, PITCH, ROLL, STIFFNESS, YAW, Axes
from l2f_ros.modeling import installation
from l2f_ros.modeling.calibration import calibrated, scale_powers
from l2f_ros.modeling.estimator import Estimate, Estimator
from l2f_ros.modeling.evidence import SURE, Evidence
from l2f_ros.modeling.instrumental import along, downwash_part
from l2f_ros.modeling.readiness import response_error
from l2f_ros.modeling.servo_fit import LAGS, SERVO_SPREAD
from l2f_ros.modeling.terms import term_name

_MOTION = len(MOTION_VARIABLES)
_VANES = (Channel.ALPHA | Channel.BETA).value
_PRECISE = 0.25  # relative error of control power that is better than any prior's
_UNTESTED = 0.1  # the same that is needed with no test input
_INFORMED = 0.55  # of the prior's spread: a greater error is mostly the prior's own
_NEGLIGIBLE = 0.25  # of that spread: a side effect with a smaller error needs no sign
# Of an airspeed that was not checked against the ground velocity:
_AIRSPEED_ERROR = 0.4  # m/s, of calibrated air data, which vanes are taken as a sign of
_PITOT_ERROR = 0.04  # relative, of any other
_CONDITION_ERROR = 0.03  # relative: a flight averages over speed, power and load factor
_READY = 0.15  # relative error of an axis's response: 1.2 dB or 9 degrees
_STILL_READY = 0.3  # the same, up to which a later fit may take a ready axis's place


class Publisher:
    """Holds the row of each coefficient that is in use, at first the prior's.

    A row is replaced whole, so its stiffness, damping and control power always belong together.
    """

    def __init__(self, estimator: Estimator) -> None:
        self._estimator = estimator
        pool = estimator.pool
        self._axes = Axes(estimator.aircraft)
        self._names = np.array([[term_name(t or ()) for t in row] for row in pool.terms], object)
        self.parameters = pool.mean.copy()
        self._term_sigmas = pool.spread.copy()
        self._extra = np.zeros(pool.mean.shape)  # the variances of the terms that are not linear
        self._mean_slopes = pool.linearise(estimator.conditions.mean)[1]
        self._main = np.zeros(pool.linear_spread.shape, bool)
        self._main[3:, _MOTION:] = self._axes.mixer != 0
        self._controls = self._main.copy()
        self._main[STIFFNESS] = self._main[DAMPING] = True
        # Of each row's derivatives and then the servo's lag: all of it, and the part that cancels.
        spread = np.column_stack([pool.linear_spread, np.full(6, math.hypot(*SERVO_SPREAD[:2]))])
        self._covariances = _diagonal(spread**2)
        self._cancelling = np.zeros_like(self._covariances)
        # An axis's stiffness, damping, power per stick and lag, from those of its moment.
        self._pickers = np.zeros((3, 4, spread.shape[1]))
        self._pickers[range(3), 0, STIFFNESS[1]] = self._pickers[range(3), 1, DAMPING[1]] = 1.0
        self._pickers[:, 2, _MOTION:-1], self._pickers[:, 3, -1] = self._axes.mixer, 1.0
        self._fitted = np.zeros(len(COEFFICIENTS), bool)
        self.forget_evidence()
        self._model = Model(variables=pool.linear_variables, r_squared=(0.0,) * len(COEFFICIENTS))
        self._describe()

    def forget_evidence(self) -> None:
        """Keep the rows, as no more than a prior: the aircraft has changed."""
        self.learned = np.zeros(len(COEFFICIENTS), bool)
        """Which rows come from the data."""
        self._identified = np.zeros(self._main.shape)
        self._errors = np.full(3, _PRECISE)
        self._ready = 0

    def judge(self, estimate: Estimate) -> None:
        """Adopt each row of the estimate that the evidence favours."""
        estimator, pool = self._estimator, self._estimator.pool
        slopes = pool.linearise(estimator.conditions.mean)[1]
        found, used = (
            (slopes @ each[:, :, None])[:, :, 0] for each in (estimate.parameters, self.parameters)
        )
        adopted, reversed_ = self._choose_rows(estimate, found, used)

        extra = estimate.chosen * estimate.sigmas**2
        np.put_along_axis(extra, pool.linear_places, 0.0, axis=1)
        felt, cancelling = self._fit_covariances(estimate)
        cancelling += _products(installation.hidden_roll(found))
        if estimator.estimated & Channel.ALPHA.value:
            density, sigma = estimator.conditions.density, _sigmas(felt + cancelling)[2, 3]
            hidden = installation.hidden_alpha(estimator.aircraft, found, density, sigma)
            cancelling += _products(hidden)
        # A rival fit lies on the side away from zero, and so casts less doubt on a sign.
        doubt = np.maximum(_sigmas(felt + cancelling), np.abs(estimate.rival[:, :-1]) / 2)
        known = self._known(found, doubt) & estimator.refitted
        cancelling += _products(self._unseen_errors(found, estimate))
        cancelling[3:, :-1, :-1] += self._far_side(felt[3:])[:, :-1, :-1]
        cancelling += _beyond(estimate.rival, felt + cancelling)
        felt += _diagonal(_padded(_CONDITION_ERROR * found) ** 2)
        for mine, theirs in (
            (self.parameters, estimate.parameters),
            (self._term_sigmas, estimate.sigmas),
            (self._covariances, felt + cancelling),
            (self._cancelling, cancelling),
            (self._extra, extra),
            (self._mean_slopes, slopes),
            (self._identified, known | reversed_),
        ):
            mine[adopted] = theirs[adopted]
        # A row that stays is known no better than the data now say.
        stays = self.learned & ~adopted
        self._covariances[stays] = (felt + cancelling + _products((found - used)[None]))[stays]
        self._cancelling[stays] = cancelling[stays]
        self._identified[stays] *= (known | ~self._main | self._controls)[stays]
        self.learned |= adopted
        self._fitted |= adopted
        offsets, r_squared = estimator.residuals(self.parameters)
        self.parameters[:, 0] += offsets
        frequencies, gains, phases, coherences = estimate.responses.reshape(4, -1).tolist()
        self._model = dataclasses.replace(self._model, r_squared=tuple(r_squared.tolist()))
        if self.learned[3:].any() or not estimator.estimated & Channel.SURFACES.value:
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
        if not error >= 0:
            vanes = not estimator.estimated & _VANES
            error = _AIRSPEED_ERROR / estimator.conditions.airspeed if vanes else _PITOT_ERROR
        scales = np.array([error * scale_powers(self._model.variables) * derivatives, derivatives])
        scales[1, :3] = 0.0
        scales[1] *= max(estimator.aircraft.inertia_error, estimator.settings.inertia_uncertainty)
        common = _products(scales * self._fitted[:, None])
        covariances = self._covariances + common + _diagonal(_padded(curvature))
        if self.learned[3 + PITCH] and not estimator.sees_mass:
            drift = estimator.drift.errors(estimator.pool.by_column(self.parameters), at_mean)
            covariances += _products(drift * self._fitted[:, None])
        model = dataclasses.replace(
            self._model,
            samples=estimator.conditions.samples,
            operating_point=tuple(point[: derivatives.shape[1]].tolist()),
            values=tuple((regressors * self.parameters).sum(axis=1).tolist()),
            derivatives=derivatives,
            sigmas=_sigmas(covariances),
            axis_covariances=tuple(self._by_axis(covariances).ravel().tolist()),
            cancelling_covariances=tuple(self._by_axis(self._cancelling + common).ravel().tolist()),
            identified=self._identified * (~self._main | (derivatives * at_mean > 0)),
            ready=self._ready,
        )
        return calibrated(model, self._fitted, scale)

    def _choose_rows(
        self, estimate: Estimate, found: Array, used: Array
    ) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """The rows (6,) to adopt, and the controls (6, variables) that they reverse.

        It also settles which axes are ready. One stays so until a vague fit contradicts it.
        """
        estimator = self._estimator
        plausible = np.asarray(estimator.pool.plausible(found).all(axis=1))
        adopted, reversed_ = np.zeros(len(COEFFICIENTS), bool), np.zeros(found.shape, bool)
        for plane, fit, seen in zip(
            estimator.planes, estimate.fits, estimate.observations, strict=True
        ):
            evidence = Evidence(plane, fit, seen.tested, found, used)
            for axis in plane.axes:
                row, was_ready = 3 + axis, self._ready >> axis & 1
                reversed_[row] = self._judge_axis(axis, evidence, adopted)
                error = response_error(estimator, estimate, axis, found)
                ready = adopted[row] and error < (_STILL_READY if was_ready else _READY)
                if was_ready and not ready and not evidence.predicts_better(row):
                    adopted[row], ready = False, True
                self._ready = self._ready & ~(1 << axis) | int(ready and plausible[row]) << axis
            # Motion that no control caused was caused by the equation's own error.
            steered = [3 + axis for axis in plane.axes if self._axes.mixer[axis].any()]
            driven = adopted[steered].any() if steered else evidence.any_control_known()
            adopted[[row for row in plane.equations if row not in steered]] = driven
            if plane.lateral and estimator.aircraft.rolls_by_rudder:
                # The roll is then known by its response to the rudder, whose error came last.
                adopted[3 + ROLL] &= error < 1 / SURE
                self._ready = self._ready & ~(1 << ROLL) | (self._ready >> YAW & 1) << ROLL
        return adopted & plausible, reversed_

    def _judge_axis(
        self, axis: int, evidence: Evidence, adopted: NDArray[np.bool_]
    ) -> NDArray[np.bool_]:
        """Mark a moment's row as `adopted` if it is better. Returns the controls that it reverses.

        To replace a prior it must have a sure control power, and either predict significantly
        better or be precise. To replace an earlier fit, whose data it includes, either a sure power
        or a better prediction will do. A control changes its sign only on proof.
        """
        row, shares = 3 + axis, self._axes.mixer[axis]
        flipped = evidence.flipped(row, shares)
        if not shares.any():
            return flipped
        error = evidence.power_error(row, shares)
        if flipped.any():
            better = evidence.proves_reversal(row, flipped)
        else:
            sound = error < (1 / SURE if evidence.tested else _UNTESTED)
            # Feedback alone fits the controller's inverse, in which the damping is lost.
            # So does a roll that its control hardly drives, as the whole row then shrinks.
            sound &= evidence.damped(row) or (
                evidence.tested and (axis != ROLL or error < _PRECISE)
            )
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
        informed[1::2, 2] &= not self._estimator.aircraft.rolls_by_rudder
        return np.asarray(informed & ((np.abs(found) > SURE * sigmas) | small))

    def _fit_covariances(self, estimate: Estimate) -> tuple[Array, Array]:
        """Each row's covariance as fitted: the part that a loop feels, and the part that cancels.

        That is what alpha_dot brings, which trades against stiffness and damping.
        """
        estimator = self._estimator
        sigmas = np.take_along_axis(estimate.sigmas, estimator.pool.linear_places, axis=1)
        whole = _diagonal(_padded(sigmas * ~estimator.refitted) ** 2)
        cancelling = np.zeros_like(whole)
        for plane, fit in zip(estimator.planes, estimate.fits, strict=True):
            picker = np.zeros((whole.shape[1], fit.covariance.shape[1]))
            picker[plane.variables, range(plane.linear)] = picker[-1, LAGS] = 1.0
            whole[plane.equations] += picker @ fit.covariance @ picker.T
            cancelling[plane.equations] = picker @ downwash_part(plane, fit) @ picker.T
        if not estimator.estimated & Channel.SURFACES.value:
            whole[:, -1, -1] += estimate.servo_covariance.sum()
        return whole - cancelling, cancelling

    def _unseen_errors(self, found: Array, estimate: Estimate) -> Array:
        """Those of `installation` that apply, shape (causes, 6, variables)."""
        estimator, pitch = self._estimator, estimate.observations[0]
        aircraft, distance = estimator.aircraft, estimator.settings.imu_position_error
        vanes = not estimator.estimated & _VANES
        errors = [installation.imu_position(aircraft, found, distance, vanes)]
        errors.append(installation.imu_tilt(aircraft, found))
        if aircraft.rolls_by_rudder:
            errors.append(installation.roll_rate_terms(found))
        if not pitch.rough:
            errors.append(installation.downwash(aircraft, found, estimator.conditions.density))
        return np.concatenate(errors)

    def _far_side(self, covariances: Array) -> Array:
        """What to add to the moments' covariances, for the scale of each.

        The data fix its reciprocal, as a time constant, so its interval is longer on the far side
        of the estimate, and that side is given. The response is known no worse for it.
        """
        excess = 1 / (1 - 2 * self._errors.clip(0, 0.25)) ** 2 - 1
        return np.asarray(excess[:, None, None] * along(covariances, self._pickers[:, 2]))

    def _by_axis(self, covariances: Array) -> Array:
        """Those of the rows, as each axis's (3, 4, 4)."""
        return np.asarray(self._pickers @ covariances[3:] @ self._pickers.transpose(0, 2, 1))

    def _describe(self) -> None:
        """List the terms in use, and their errors."""
        listed = np.nonzero(self.parameters)
        self._model = dataclasses.replace(
            self._model,
            term_coefficients=tuple(listed[0].tolist()),
            term_names=tuple(self._names[listed].tolist()),
            term_values=tuple(self.parameters[listed].tolist()),
            term_sigmas=tuple(self._term_sigmas[listed].tolist()),
        )


def _padded(array: Array) -> Array:
    """With a zero for the lag after the variables."""
    return np.concatenate([array, np.zeros((*array.shape[:-1], 1))], axis=-1)


def _diagonal(variances: Array) -> Array:
    return np.asarray(variances[:, None] * np.eye(variances.shape[1]))


def _sigmas(covariances: Array) -> Array:
    """Of the derivatives (6, variables)."""
    return np.asarray(np.sqrt(np.abs(np.einsum("rii->ri", covariances)[:, :-1])))


def _beyond(errors: Array, covariances: Array) -> Array:
    """What the rows' covariances lack, to have at least these correlated standard errors."""
    lacking = np.sign(errors) * np.sqrt((errors**2 - np.einsum("rii->ri", covariances)).clip(0))
    return np.asarray(lacking[:, None] * lacking[..., None])


def _products(errors: Array) -> Array:
    """The rows' covariances due to independent `errors` (causes, 6, variables)."""
    return np.asarray(np.einsum("cri,crj->rij", *[_padded(errors)] * 2))
