"""The estimator of the aerodynamic model, as used both in flight and on logs."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.signals import FRAME_TIME, Array, Channel
from l2f_ros.dynamics.axes import Axes
from l2f_ros.modeling.flight_statistics import Conditions
from l2f_ros.modeling.frequency_response import POINTS, measured_servo, rate_response
from l2f_ros.modeling.global_model import Factor, select_terms
from l2f_ros.modeling.instrumental import Gaussian, PlaneFit, fit_planes
from l2f_ros.modeling.plane import Observation, Plane
from l2f_ros.modeling.pool import Pool
from l2f_ros.modeling.record import Record
from l2f_ros.modeling.rows import Columns, Rows
from l2f_ros.modeling.servo_fit import SERVO_GUESS, SERVO_LIMITS, SERVO_SPREAD
from l2f_ros.modeling.settings import ModelingSettings

_TIMING = Gaussian(np.zeros(3), np.array([0.002, 0.0, 0.0]))  # s, of measured surfaces
ALIGNMENT = 0.026
"""rad: the error of the axes, and so of alpha, on an aircraft that has no vanes."""
_GUST_TIE = 0.07  # share of Cm_q by which the answer to a rotary gust may differ from it
_TAILS = 1.5  # a spread grows to this many times the distance of the last estimate
_FIRST_PROBE = 250.0  # rows
_PROBE_GROWTH = 1.5
_RIVAL = 9.0  # chi^2 within which another fit may still be the true one
_TOP = 1.15  # of the cutoff: the highest frequency that is fitted
DOWNWASH = 0.2
"""The spread of Cm_alpha_dot, as a share of Cm_q."""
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
    ambiguity: Array | float = 0.0  # (6, width): half the distance to another fit that is as good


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
        self.timing_error = 0.0
        """s: of the commands against the motion, which a slow log leaves open."""
        self.least_delay = 0.0
        """s: a shorter one would have a surface move before its command was made."""
        self._mixer = aircraft.mixer()
        self._refitted = np.zeros(pool.mean.shape, bool)
        for plane in self.planes:
            self._refitted[plane.equations[:, None], plane.places] = True
            # A force keeps the rotary gust that goes with its damping, and no other unsteady term.
            forces = plane.equations < 3
            unsteady = plane.places[forces, plane.linear + (not plane.lateral) :]
            self._refitted[plane.equations[forces, None], unsteady] = False
        self._kept = self._refitted | (np.arange(pool.width) == 0)
        self.start(pool.mean)

    def start(self, prior: Array) -> None:
        """Drop all data, and take these parameters (6, width) as the prior."""
        self._prior = prior
        self._next_probe, self._valley = _FIRST_PROBE, 0.0
        self._rivals: list[PlaneFit] = []
        self.factor = Factor(self.columns.regression)
        self._record = Record(self.columns, self._capacity)
        self._last: list[Array | None] = [None] * len(self.planes)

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
        self.factor.add(smooth[:, : self.columns.regression])
        self._record.add(steps)
        return smooth, steps

    def interrupt(self) -> None:
        """End an unbroken run."""
        self.rows.restart()
        self._record.interrupt()

    def solve(self, passes: int = 1, *, responses: bool = True) -> Estimate:
        """Choose the terms again, and fit them. A pass takes the servo one step further."""
        pool = self.pool
        parameters, sigmas, chosen = self._prior.copy(), pool.spread.copy(), self._kept
        if self.factor.samples >= _ROWS_BEFORE_SELECTION:
            colour = 1 / float(self.rows.taps @ self.rows.taps)
            terms = select_terms(self.factor, pool, self._prior, self._kept, colour, self.settings)
            parameters, sigmas, chosen = terms.parameters, terms.sigmas, terms.chosen
        held = self.by_column(parameters * ~self._refitted)
        held[:, 0] = 0.0
        # The prior is of the whole slope, to which the terms that were chosen add.
        slopes = pool.linearise(self.conditions.mean)[1]
        added = (slopes @ ((parameters - self._prior) * ~self._refitted)[:, :, None])[:, :, 0]
        for _ in range(passes):
            fits, observations = self._fit_linear_terms(held, added)
        if self.estimated & Channel.SURFACES.value and self._is_mirrored(fits, observations):
            self.servo, self._last = np.zeros(3), [None] * len(self.planes)
            for _ in range(2):
                fits, observations = self._fit_linear_terms(held, added)
        rows = max(seen.rows * seen.tested for seen in observations)
        if self.estimated & Channel.SURFACES.value and rows > self._next_probe:
            self._next_probe = _PROBE_GROWTH * rows
            self._probe_a_slower_servo(held, added, fits, observations)
            fits, observations = self._fit_linear_terms(held, added)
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
            servo, covariance = self.servo[:2], fits[0].covariance[0, -3:-1, -3:-1]
        else:
            servo, covariance = measured_servo(observations, self.servo)
            self.servo = np.append(servo, self.servo[2])
        self.set_estimated(self.estimated)
        measured = np.zeros((4, 3, POINTS))
        for plane, seen in zip(self.planes, observations, strict=True) if responses else ():
            for axis, rate in zip(plane.axes, seen.rates, strict=True):
                measured[:, axis] = rate_response(seen, self._mixer[axis, plane.effectors], rate)
        apart = self._ambiguity(fits)
        return Estimate(
            parameters, sigmas, chosen, fits, observations, servo, covariance, measured, apart
        )

    def by_column(self, parameters: Array) -> Array:
        """Parameters (6, width) of the pool as weights (6, candidates) on the columns of a row."""
        weights = np.zeros((len(parameters), len(self.pool.distinct)))
        rows, places = np.nonzero(self.pool.real)
        weights[rows, self.pool.columns[rows, places]] = parameters[rows, places]
        return weights

    def residuals(self, parameters: Array) -> tuple[Array, Array]:
        """For these parameters, the change of bias (6,) that fits best, and R^2 (6,) with it."""
        root, count = self.factor.root(), len(self.pool.distinct)
        errors = root[:, count:] - root[:, :count] @ self.by_column(parameters).T
        variance = (root[1:, count:] ** 2).sum(axis=0)
        r_squared = 1 - (errors[1:] ** 2).sum(axis=0) / (variance + 1e-300)
        return errors[0] / (root[0, 0] or math.inf), r_squared.clip(0, 1) * (variance > 1e-20)

    def _ambiguity(self, fits: list[PlaneFit]) -> Array:
        """Half the distance (6, width) to the probe's rival, or the change with a longer lag.

        Under a frame, noise and the prior both press the lag against zero, and the airframe
        takes up what it lacks. So the lag may be as long as the data allow, up to a frame.
        """
        apart = np.zeros(self._prior.shape)
        lacking = FRAME_TIME - self.servo[:2].sum() if self.estimated & Channel.SURFACES else 0.0
        for plane, fit, rival in zip(self.planes, fits, self._rivals or fits, strict=True):
            with_lag = fit.covariance[:, :, -3:-1].sum(axis=2)
            variance = abs(with_lag[0, -3:-1].sum()) + 1e-300
            longer = min(lacking, math.sqrt(_RIVAL * variance))
            error = np.abs(rival.parameters - fit.parameters) / 2
            error = np.maximum(error, np.abs(with_lag[:, :-3]) / variance * longer)
            apart[plane.equations[:, None], plane.places] = error[:, : len(plane.names)]
        return apart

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

    def _probe_a_slower_servo(
        self, held: Array, added: Array, fits: list[PlaneFit], observations: list[Observation]
    ) -> None:
        """Fit again with the time constant held a step longer, and see how much worse that is.

        A servo and a fast axis are two lags in series, which the data may fit in either order. The
        likelihood then has a long flat floor, of which the curvature at its lowest point says
        nothing. The rise over the step gives the error to allow, and a fall is followed. If a
        second step, as far as the two lags' exchange, fits about as well, the bounds reach it too.
        """
        first = self.servo, self._last
        cost, freedom = self._moments_cost(fits, observations)

        def step(least: float = 0.0) -> tuple[list[PlaneFit], float]:
            longer = np.maximum(self.servo + SERVO_SPREAD * (0, 1, 0), (0.0, least, 0.0))
            self.servo = np.minimum(longer, SERVO_LIMITS[1])
            for _ in range(3):
                others = self._fit_linear_terms(held, added, hold_lag=True)[0]
            other = self._moments_cost(others, observations)[0]
            return others, (other - cost) / max(cost / freedom, 1.0)

        rise = step()[1]
        self._valley = SERVO_SPREAD[1] / math.sqrt(1 + max(rise, 0.0))
        best = first if rise > 0 else (self.servo, self._last)
        self._rivals = []
        swapped = self._roll_time(fits[1])
        if rise < _RIVAL or self.servo[1] < swapped < SERVO_LIMITS[1, 1]:
            others, rise = step(swapped * (swapped < SERVO_LIMITS[1, 1]))
            self._rivals = others if rise < _RIVAL else []
        self.servo, self._last = best

    def _roll_time(self, lateral: PlaneFit) -> float:
        """The time constant of the roll in this fit, s."""
        scales = Axes(self.aircraft).scales(self.conditions.density, self.conditions.airspeed)
        return 1 / max(float(scales[1, 0] * lateral.parameters[1, 1]), 1.0)

    def _moments_cost(self, fits: list[PlaneFit], observations: list[Observation]) -> Array:
        """The cost of the three moments' fits, and its degrees of freedom."""
        parts = [
            (fit.cost[row // 2], seen.bands.instruments.sum())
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
            top = _TOP * self.settings.cutoff
            seen = plane.observe(
                self._record,
                held[plane.equations],
                start,
                servo,
                top,
                not self.estimated & plane.flow,
            )
            problems.append((plane, seen, self._plane_prior(plane, added, last, seen), start))
        if servo is None:
            # Only test inputs tell a skew between the channels from an error of the model.
            room = 3 * _TIMING.spread * all(seen.tested for _, seen, _, _ in problems)
            fits = fit_planes(problems, _TIMING, np.zeros(3), np.array([-room, room]))[0]
        else:
            spread = _heavy_tailed(SERVO_SPREAD, servo - self.servo_guess)
            guess = Gaussian(self.servo_guess, spread)
            limits = np.where([False, hold_lag, False], servo, SERVO_LIMITS)
            limits[0, 0] = self.least_delay
            errors = self.timing_error, self._valley
            fits, servo = fit_planes(problems, guess, servo, limits, *errors)
        if not all(np.isfinite(fit.covariance.sum() + fit.parameters.sum()) for fit in fits):
            raise np.linalg.LinAlgError
        self.servo = self.servo if servo is None else servo
        self._last = [fit.parameters for fit in fits]
        return fits, [seen for _, seen, _, _ in problems]

    def _plane_prior(
        self, plane: Plane, added: Array, last: Array | None = None, seen: Observation | None = None
    ) -> Gaussian:
        """Of a plane's regressors, and then of the error in a flow angle that is estimated."""
        place = plane.equations[:, None], plane.places
        own = self._refitted[place]
        mean, spread = self._prior[place] * own, self.pool.spread[place] * own
        confirmed = 1.0 if seen is None else seen.confirmed[:, None]
        mean[:, : plane.linear] -= confirmed * added[plane.equations[:, None], plane.variables]
        if last is not None:
            spread = _heavy_tailed(spread, (last[:, :-1] - mean) * own)
        if "alpha_dot" in plane.names:
            q = plane.names.index("q")
            damping = (mean if last is None else last)[-1, q]
            beyond = 0.0 if last is None else _TAILS * abs(last[-1, plane.linear])
            spread[-1, plane.linear] = max(_GUST_TIE * abs(damping), beyond)
            spread[-1, plane.linear + 1] = DOWNWASH * abs(damping)
            mean[:, plane.linear] = 0.0  # of what the rotary gust has beyond the damping
            if damping >= mean[-1, q]:
                # Pitch damping may be many times the prior's, but no wing lacks it.
                spread[-1, q] = min(spread[-1, q], abs(mean[-1, q]) / 2 or math.inf)
        error = np.zeros((len(mean), 1))
        if self.estimated & plane.flow:
            spread[:, plane.linear] = 0.0  # the rotary gust
            slope = np.maximum(np.abs(mean), np.abs(mean if last is None else last[:, :-1]))
            error = ALIGNMENT * slope[:, :1] if plane.lateral else spread[:, :1]
        if seen is None or not seen.rough:
            # Only gusts tell the unsteady terms from the others, which then take their effect in.
            spread[:, plane.linear :] = 0.0
            error = error * plane.lateral
        return Gaussian(np.hstack([mean, 0 * error]), np.hstack([spread, error]))


def _heavy_tailed(spread: Array, distance: Array) -> Array:
    """A prior's spread for an estimate that far out. Aircraft differ more than by a normal law."""
    return np.asarray(np.maximum(spread, _TAILS * np.minimum(np.abs(distance), 2 * spread)))
