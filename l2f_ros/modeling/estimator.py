"""The estimator of the aerodynamic model in flight."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.signals import FRAME_TIME, Array, Channel
from l2f_ros.dynamics.axes import Axes
from l2f_ros.dynamics.wing import lift_slope
from l2f_ros.modeling.flight_statistics import Conditions
from l2f_ros.modeling.frequency_response import POINTS, rate_response
from l2f_ros.modeling.global_model import Factor, select_terms
from l2f_ros.modeling.installation import ALIGNMENT, DOWNWASH
from l2f_ros.modeling.instrumental import Gaussian, PlaneFit, fit_planes
from l2f_ros.modeling.measured_servo import measured_servo
from l2f_ros.modeling.plane import LEAST_LIFT, Observation, Plane
from l2f_ros.modeling.pool import Pool
from l2f_ros.modeling.record import Record
from l2f_ros.modeling.rows import Columns, Rows
from l2f_ros.modeling.servo_fit import (
    SERVO_GUESS,
    SERVO_LIMITS,
    SERVO_SIZE,
    SERVO_SPREAD,
    first_order,
)
from l2f_ros.modeling.settings import ModelingSettings
from l2f_ros.modeling.trim_drift import TrimDrift

_TIMING = Gaussian(np.zeros(SERVO_SIZE), 0.002 * np.eye(SERVO_SIZE)[0])  # s, of measured surfaces
_GUST_TIE = 0.07  # share of Cm_q by which Dryden's pitch gust may act otherwise than a rate
_LIFT_ERROR = 0.15  # relative, of a lift slope that is worked out from the wing's shape
_MASS_ERROR = 0.25  # relative, once the aircraft has changed: it may have dropped a payload
_BETA_ERROR = 0.05  # rad, of a sideslip that no vane measures
_GUST_ERROR = 0.2  # relative, of the size of a gust that is worked out from the lift
_TAILS = 1.5  # a spread grows to this many times the distance of the last estimate
# The most of that distance that counts, in spreads. It is less for the servo, and for a fit with
# its lag held, which would otherwise pay for any lag with an ever faster roll.
_REACH, _SERVO_REACH = 4.0, 2.0
_FLOW = ("alpha", "beta")
_FIRST_PROBE = 250.0  # rows
_PROBE_GROWTH = 1.5
_RIVAL = 25.0  # chi^2 within which another fit may still be the true one
_TOP = 1.15  # of the cutoff: the highest frequency that is fitted
_ROWS_BEFORE_SELECTION = 150


@dataclass(slots=True)
class Estimate:
    """What the data say. Whether to believe it is for the publisher to judge."""

    parameters: Array  # (6, width) of the pool's terms
    sigmas: Array  # (6, width)
    chosen: NDArray[np.bool_]  # (6, width)
    fits: list[PlaneFit]
    observations: list[Observation]
    servo: Array  # (2,) delay and time constant
    servo_covariance: Array  # (2, 2)
    responses: Array  # (4, 3, POINTS): frequency, gain, phase and coherence of each axis
    rival: Array  # (6, variables + 1): errors of the derivatives and the lag, by the profile


class Estimator:
    """Takes samples with `add`, and fits a model to them with `solve`.

    Least squares on the QR factor chooses the terms, and sizes those that are not linear. The
    linear ones are then fitted again with instruments, since feedback biases them most.
    """

    def __init__(self, aircraft: Aircraft, settings: ModelingSettings, capacity: int) -> None:
        """The linear terms rest on the best `capacity` rows."""
        self.aircraft, self.settings, self._capacity = aircraft, settings, capacity
        self.pool = pool = Pool(aircraft, settings)
        self.columns = Columns(pool, len(aircraft.effectors))
        self.rows = Rows(aircraft, pool, settings.cutoff)
        self.conditions = Conditions(pool.variables)
        self.planes = [Plane(aircraft, pool, self.columns, lateral) for lateral in (False, True)]
        self.estimated = 0
        """Channel mask of what no sensor measures."""
        self.servo = self.servo_guess = SERVO_GUESS
        self._mixer = aircraft.moments()
        self._sticks = np.where(self._mixer != 0, self._mixer, aircraft.mixer())
        self._refitted = np.zeros(pool.mean.shape, bool)
        for plane in self.planes:
            self._refitted[plane.equations[:, None], plane.places] = True
            # A force keeps the rotary gust that goes with its damping, and no other unsteady term.
            forces = plane.equations < 3
            unsteady = plane.places[forces, plane.linear + (not plane.lateral) :]
            self._refitted[plane.equations[forces, None], unsteady] = False
        self.refitted = np.take_along_axis(self._refitted, pool.linear_places, axis=1)
        """Which derivatives (6, variables) are fitted with instruments."""
        self._kept = self._refitted | (np.arange(pool.width) == 0)
        # Without a vane, alpha repeats the lift, has an offset that wanders, and shows no stall.
        # Beta likewise repeats the side force.
        by_vane = [[any(f.startswith(_FLOW) for f in t or ()) for t in row] for row in pool.terms]
        self._need_vanes = np.array(by_vane) & ~self._kept
        self._need_vanes[1:3] = True
        self.start(pool.mean)

    def start(self, prior: Array, *, changed: bool = False) -> None:
        """Drop all data, and take these parameters (6, width) as the prior."""
        self._prior = prior
        self._lift_error = math.hypot(_LIFT_ERROR, _MASS_ERROR * changed)
        self._next_probe = _FIRST_PROBE
        self._profile: list[tuple[float, Array, list[PlaneFit]]] = []  # chi^2, servo and fits
        self.factor = Factor(self.columns.regression)
        self._record = Record(self.columns, self._capacity)
        self.drift = TrimDrift(self.columns, self._capacity)
        self._last: list[Array | None] = [None] * len(self.planes)

    @property
    def sees_mass(self) -> bool:
        """Only measured air data tell another mass from another angle of attack or airspeed."""
        return not self.estimated & (Channel.ALPHA | Channel.AIRSPEED).value

    def set_estimated(self, estimated: int) -> None:
        """Say which channels no sensor measures in the samples to come."""
        self.estimated = estimated
        self.rows.use_servo(self.servo if estimated & Channel.SURFACES.value else None)

    def add(self, samples: Array) -> tuple[Array, Array]:
        """Take successive samples, of which the first ended the last call. Returns `filtered`."""
        variables, rows = self.rows.unfiltered(samples)
        self.conditions.observe(variables, samples[0])
        smooth, steps = self.rows.filtered(rows)
        if self.settings.memory is not None:
            kept = math.exp(-len(rows) * FRAME_TIME / self.settings.memory)
            self.factor.forget(kept)
            self._record.forget(kept)
            self.drift.forget(kept)
        self.factor.add(smooth[:, : self.columns.regression])
        self._record.add(steps)
        if not self.conditions.near_stall:
            self.drift.add(rows, steps)
        return smooth, steps

    def interrupt(self) -> None:
        """End an unbroken run."""
        self.rows.restart()
        self._record.interrupt()

    def solve(self, *, responses: bool = True) -> Estimate:
        """Choose the terms again, and fit them. Each call takes the servo a step further."""
        pool = self.pool
        parameters, sigmas, chosen = self._prior.copy(), pool.spread.copy(), self._kept
        if self.factor.samples >= _ROWS_BEFORE_SELECTION:
            colour = 1 / float(self.rows.taps @ self.rows.taps)
            allowed = ~self._need_vanes | (not self.estimated & Channel.ALPHA.value)
            terms = select_terms(
                self.factor, pool, self._prior, chosen, colour, self.settings, allowed
            )
            parameters, sigmas, chosen = terms.parameters, terms.sigmas, terms.chosen
        held = self.pool.by_column(parameters * ~self._refitted)
        held[:, 0] = 0.0
        # The prior is of the whole slope, to which the terms that were chosen add.
        slopes = pool.linearise(self.conditions.mean)[1]
        added = (slopes @ ((parameters - self._prior) * ~self._refitted)[:, :, None])[:, :, 0]
        fits, observations = self._fit_linear_terms(held, added)
        if self.estimated & Channel.SURFACES.value and self._is_mirrored(fits, observations):
            self.servo, self._last = np.zeros(SERVO_SIZE), [None] * len(self.planes)
            for _ in range(2):
                fits, observations = self._fit_linear_terms(held, added)
        rows = max(seen.rows * seen.tested for seen in observations)
        if probing := rows > self._next_probe:
            self._next_probe = _PROBE_GROWTH * rows
        if self.estimated & Channel.SURFACES.value and probing:
            self._profile_the_servo(held, added, fits, observations)
            fits, observations = self._fit_linear_terms(held, added)
        rival = self._rival(fits)
        if observations[0].rough:
            fits[0] = _weigh_dryden(self.planes[0], fits[0])
        for plane, fit, seen in zip(self.planes, fits, observations, strict=True):
            parameters[plane.equations, 1:] *= seen.confirmed[:, None]
            place, count = (plane.equations[:, None], plane.places), len(plane.names)
            errors = np.sqrt(np.abs(np.einsum("eii->ei", fit.covariance)[:, :count]))
            own = self._refitted[place]
            parameters[place] = np.where(own, fit.parameters[:, :count], parameters[place])
            sigmas[place] = np.where(own, errors, sigmas[place])
            if seen.rough and not plane.lateral:
                tied = plane.equations, plane.places[:, plane.linear]
                parameters[tied] = fit.parameters[:, plane.linear] - fit.parameters[:, 1]
        if self.estimated & Channel.SURFACES.value:
            shared = fits[0].covariance[0, -SERVO_SIZE:, -SERVO_SIZE:]
            servo, covariance = first_order(self.servo, shared)
            covariance[1, 1] += max(rival[0, -1] ** 2 - covariance.sum(), 0.0)
        else:
            search = probing or self._next_probe == _FIRST_PROBE
            servo, covariance = measured_servo(
                self._record,
                self.columns,
                self.rows.taps,
                self.servo_guess,
                self.servo,
                search=search,
            )
            self.servo = np.array([*servo, 0.0, self.servo[-1]])
        self.set_estimated(self.estimated)
        measured = np.zeros((4, 3, POINTS))
        for plane, seen in zip(self.planes, observations, strict=True) if responses else ():
            for axis, rate in zip(plane.axes, seen.rates, strict=True):
                measured[:, axis] = rate_response(seen, self._sticks[axis, plane.effectors], rate)
        return Estimate(
            parameters, sigmas, chosen, fits, observations, servo, covariance, measured, rival
        )

    def residuals(self, parameters: Array) -> tuple[Array, Array]:
        """For these parameters, the change of bias (6,) that fits best, and R^2 (6,) with it."""
        root, count = self.factor.root(), len(self.pool.distinct)
        errors = root[:, count:] - root[:, :count] @ self.pool.by_column(parameters).T
        variance = (root[1:, count:] ** 2).sum(axis=0)
        r_squared = 1 - (errors[1:] ** 2).sum(axis=0) / (variance + 1e-300)
        return errors[0] / (root[0, 0] or math.inf), r_squared.clip(0, 1) * (variance > 1e-20)

    def _is_mirrored(self, fits: list[PlaneFit], observations: list[Observation]) -> bool:
        """Whether an axis has lost its damping and reversed its control, both at once.

        That leaves the steady response as it was. It is how a fit pays for a servo that is too
        slow, with a negative time constant, and the way out is to start from one with no lag.
        """
        for plane, fit, seen in zip(self.planes, fits, observations, strict=True):
            for axis in plane.axes if seen.rows > _ROWS_BEFORE_SELECTION else ():
                row = fit.parameters[(3 + axis) // 2]
                power = (
                    row[plane.first_effector : plane.linear] @ self._mixer[axis, plane.effectors]
                )
                if power < 0 < row[plane.variables.index(2 + axis)]:
                    return True
        return False

    def _profile_the_servo(
        self, held: Array, added: Array, fits: list[PlaneFit], observations: list[Observation]
    ) -> None:
        """Fit again with the time constant held at longer values, and see how much worse that is.

        A servo and a fast axis are two lags in series, which the data may fit in either order. The
        likelihood then has a long flat floor, of which the curvature at its lowest point says
        nothing. So its profile is taken a step away, and with the two lags exchanged. A fall is
        followed.
        """
        best = self.servo, self._last
        cost, freedom = self._moments_cost(fits, observations)
        profile = [(0.0, self.servo, fits)]
        step, exchanged = self.servo[1] + SERVO_SPREAD[1], self._roll_time(fits[1])
        for constant in (step, max(step + SERVO_SPREAD[1], exchanged)):
            self.servo = np.minimum((self.servo[0], constant, *self.servo[2:]), SERVO_LIMITS[1])
            for _ in range(3):
                others = self._fit_linear_terms(held, added, hold_lag=True)[0]
            rise = (self._moments_cost(others, observations)[0] - cost) / max(cost / freedom, 1.0)
            profile.append((rise, self.servo, others))
            if constant == step and rise < 0:
                best = self.servo, self._last
            if rise > _RIVAL and not constant < exchanged < SERVO_LIMITS[1, 1]:
                break
        self.servo, self._last = best
        least = min(rise for rise, _, _ in profile)
        self._profile = [(rise - least, servo, each) for rise, servo, each in profile]

    def _rival(self, fits: list[PlaneFit]) -> Array:
        """The least errors (6, variables + 1) of derivatives and lag that the profile allows.

        No likely point of it may lie more standard errors from the fit than its chi^2 says.
        """
        errors = np.zeros((6, len(self.pool.linear_variables) + 1))
        for rise, servo, others in self._profile:
            share = math.sqrt(max(1 / (1 + rise) - 1 / (1 + _RIVAL), 0.0))
            lag = share * (servo - self.servo)[:2].sum()
            if abs(lag) > abs(errors[0, -1]):
                errors[:, -1] = lag
                for plane, fit, other in zip(self.planes, fits, others, strict=True):
                    apart = (other.parameters - fit.parameters)[:, : plane.linear]
                    errors[plane.equations[:, None], plane.variables] = share * apart
        return errors

    def _roll_time(self, lateral: PlaneFit) -> float:
        """The time constant of the roll in this fit, s."""
        scales = Axes(self.aircraft).scales(self.conditions.density, self.conditions.airspeed)
        return 1 / max(float(scales[1, 0] * lateral.parameters[1, 1]), 1.0)

    def _moments_cost(self, fits: list[PlaneFit], observations: list[Observation]) -> Array:
        """The cost of the three moments' fits, and its degrees of freedom."""
        parts = [
            (fit.cost[row // 2], seen.bands.instruments[row // 2].sum())
            for plane, fit, seen in zip(self.planes, fits, observations, strict=True)
            for row in plane.equations[plane.equations >= 3]
        ]
        return np.asarray(np.sum(parts, axis=0))

    def _fit_linear_terms(
        self, held: Array, added: Array, *, hold_lag: bool = False
    ) -> tuple[list[PlaneFit], list[Observation]]:
        servo = self.servo if self.estimated & Channel.SURFACES.value else None
        problems = []
        for plane, last in zip(self.planes, self._last, strict=True):
            start = self._plane_prior(plane, added).mean if last is None else last
            seen = plane.observe(
                self._record,
                held[plane.equations],
                start,
                servo,
                _TOP * self.settings.cutoff,
                not self.estimated & plane.flow,
                self.conditions.airspeed,
            )
            reach = _SERVO_REACH if hold_lag else _REACH
            prior = self._plane_prior(plane, added, last, seen, reach)
            problems.append((plane, seen, prior, start))
        if servo is None:
            # Only test inputs tell a skew between the channels from an error of the model.
            room = 3 * _TIMING.spread * all(seen.tested for _, seen, _, _ in problems)
            fits = fit_planes(problems, _TIMING, _TIMING.mean, np.array([-room, room]))[0]
        else:
            guess = Gaussian(
                self.servo_guess,
                _heavy_tailed(SERVO_SPREAD, servo - self.servo_guess, _SERVO_REACH),
            )
            limits = np.where([False, hold_lag, False, False], servo, SERVO_LIMITS)
            fits, servo = fit_planes(problems, guess, servo, limits)
        _, pitch, _, start = problems[0]
        if self.estimated & Channel.ALPHA.value and pitch.rough:
            _carry_lift_error(self.planes[0], fits[0], start)
        if not all(np.isfinite(fit.covariance.sum() + fit.parameters.sum()) for fit in fits):
            raise np.linalg.LinAlgError
        self.servo = self.servo if servo is None else servo
        self._last = [fit.parameters for fit in fits]
        return fits, [seen for _, seen, _, _ in problems]

    def _plane_prior(
        self,
        plane: Plane,
        added: Array,
        last: Array | None = None,
        seen: Observation | None = None,
        reach: float = _REACH,
    ) -> Gaussian:
        """Of a plane's regressors, the error in an estimated flow angle, and the leak."""
        place = plane.equations[:, None], plane.places
        own = self._refitted[place]
        mean, spread = self._prior[place] * own, self.pool.spread[place] * own
        confirmed = 1.0 if seen is None else seen.confirmed[:, None]
        mean[:, : plane.linear] -= confirmed * added[plane.equations[:, None], plane.variables]
        guessed = self.estimated & plane.flow
        if guessed and not plane.lateral:
            # In gusts the inputs take long to tell the lift slope, and the wing's shape helps.
            mean[plane.force, 0] = -lift_slope(self.aircraft)
            spread[plane.force, 0] = self._lift_error * lift_slope(self.aircraft)
        if last is not None:
            spread = _heavy_tailed(spread, (last[:, :-2] - mean) * own, reach)
        if "alpha_dot" in plane.names:
            q = plane.names.index("q")
            damping = (mean if last is None else last)[-1, q]
            # Dryden's air turns the tail as a pitch rate would. Other air may do less or more.
            spread[-1, plane.linear] = abs(damping)
            spread[-1, plane.linear + 1] = DOWNWASH * abs(damping)
            mean[:, plane.linear] = 0.0  # of what the rotary gust has beyond the damping
            if damping >= mean[-1, q]:
                # Pitch damping may be many times the prior's, but no wing lacks it.
                spread[-1, q] = min(spread[-1, q], abs(mean[-1, q]) / 2 or math.inf)
        error, leak = np.zeros((2, len(mean), 1))
        if plane.lateral:
            aircraft, inertia = self.aircraft, self.aircraft.inertia
            leak[-1] = ALIGNMENT * inertia.zz * aircraft.chord / (inertia.yy * aircraft.span)
            # With no ailerons the roll rate follows the sideslip, and cannot be told from it.
            spread[:, plane.names.index("p")] *= not aircraft.rolls_by_rudder
        if guessed:
            spread[:, plane.linear] *= not plane.lateral  # the rotary gust
            slope = np.maximum(np.abs(mean), np.abs(mean if last is None else last[:, :-2]))
            error = slope[:, :1] * (ALIGNMENT if plane.lateral else _GUST_ERROR)
            error[plane.force] *= plane.lateral
            if not plane.lateral:
                leak = _BETA_ERROR * slope[:, :1]
        if guessed or plane.lateral:
            # The gust is worked out with this force, whose noise would then be on both sides.
            spread[plane.force, plane.linear :] = 0.0
        if seen is None or not seen.rough:
            # Only gusts tell the unsteady terms from the others, which then take their effect in.
            spread[:, plane.linear :] = 0.0
            error = error * plane.lateral
        return Gaussian(np.hstack([mean, 0 * error, 0 * leak]), np.hstack([spread, error, leak]))


def _carry_lift_error(plane: Plane, fit: PlaneFit, start: Array) -> None:
    """Correct a fit whose gust was the lift left unexplained by the parameters at the `start`.

    What is wrong in those is taken for a gust, so each other equation errs in proportion.
    """
    own, lift = slice(plane.linear), fit.parameters[plane.force]
    shares = (fit.parameters[:, :1] + fit.parameters[:, -2:-1]) / min(lift[0], -LEAST_LIFT)
    shares[plane.force] = 1.0
    fit.with_slope[:, own] = shares * fit.covariance[plane.force, 0, own]
    shares[plane.force] = 0.0
    fit.parameters[:, own] += shares * (lift - start[plane.force])[own]
    fit.covariance[:, own, own] += shares[:, None] ** 2 * fit.covariance[plane.force, own, own]


def _weigh_dryden(plane: Plane, fit: PlaneFit) -> PlaneFit:
    """Average the pitching moment's fit in any air with its fit in Dryden's, by their odds.

    In Dryden's air a rotary gust acts as a pitch rate does, which tells Cm_q well. The odds start
    even, and the data multiply them by the Savage-Dickey ratio. Where the two fits differ and
    neither is ruled out, the bounds hold both.
    """
    parameters, covariance = fit.parameters.copy(), fit.covariance.copy()
    damping, excess = parameters[-1, [1, plane.linear]]
    column = covariance[-1, plane.linear].copy()
    variance = column[plane.linear] + (_GUST_TIE * damping) ** 2 + 1e-300
    odds = abs(damping) / math.sqrt(variance) * math.exp(-0.5 * excess**2 / variance)
    weight, shift = odds / (1 + odds), -column * excess / variance
    parameters[-1] += weight * shift[:-SERVO_SIZE]
    covariance[-1] += weight * (
        (1 - weight) * np.outer(shift, shift) - np.outer(column, column) / variance
    )
    return replace(fit, parameters=parameters, covariance=covariance)


def _heavy_tailed(spread: Array, distance: Array, reach: float) -> Array:
    """A prior's spread for an estimate that far out. Aircraft differ more than by a normal law."""
    return np.asarray(np.maximum(spread, _TAILS * np.minimum(np.abs(distance), reach * spread)))
