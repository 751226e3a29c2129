"""One plane's equations of motion over a record, as errors for the prediction-error method.

Without a vane, a flow angle is the one that the gyros and accelerometers integrate to. It owes
nothing to the lift slope that is fitted on it. The gusts that it lacks are part of the error,
where the noise model finds them in the force and takes them out of the moment.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import ndimage, signal

from l2f_ros.analysis.identification.linear_fit import in_band
from l2f_ros.analysis.identification.servo_path import NUDGES, SETTLING, Timing, horns, shafts
from l2f_ros.analysis.identification.unknowns import (
    ALPHA_BIAS,
    DELAY,
    INERTIAL,
    LATE,
    PITOT,
    PLAY,
    VANE,
    Plane,
)
from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.signals import FRAME_TIME, GRAVITY, MOTION_VARIABLES, Array
from l2f_ros.modeling.coefficients import (
    ACCELERATION,
    AIRSPEED,
    ALPHA,
    BETA,
    DENSITY,
    PITCH,
    RATES,
    ROLL,
    SURFACES,
    THROTTLE,
)
from l2f_ros.modeling.terms import knot_of
from l2f_ros.modeling.unsteady import inertial_flow_rates

_SPEED_TIME = 0.5  # s over which the airspeed is smoothed
_COARSE = 10  # samples over which the slopes by the present measurements are taken as constant
_NUDGE = 1e-4
_FLOOR = 0.02
"""Seeded noise that rises with frequency is added to each measurement, as this share of its motion.
Otherwise a clean log's fit is decided far above the aircraft's modes, where no rigid model holds.
"""


class PlaneEquations:
    """`runs` are unbroken samples, each ending with the commands.

    The surfaces follow from those, unless they are `measured`.
    """

    def __init__(
        self, aircraft: Aircraft, plane: Plane, runs: list[Array], timing: Timing, measured: bool
    ) -> None:
        self._aircraft, self._plane, self._timing = aircraft, plane, timing
        self._late = LATE + plane.lateral
        self._servo = [] if measured else [*range(LATE), self._late]
        self._others = [PITOT] + [ALPHA_BIAS] * plane.lateral
        self._others += [plane.lift] if plane.lift else []
        self.places = np.array([*self._servo, *self._others, *plane.terms])
        self._terms = list(dict.fromkeys(term for _, term in plane.terms.values()))
        self._where = (
            [plane.rows.index(row) for row, _ in plane.terms.values()],
            [self._terms.index(term) for _, term in plane.terms.values()],
        )
        self._factors = {factor for term in self._terms for factor in term}
        first = SURFACES.start + len(aircraft.effectors) * (not measured)
        used = [
            index
            for index, name in enumerate(aircraft.effector_names)
            if name in self._factors or index in dict(timing.paired)
        ]
        self._inputs = [{index: run[:, first + index] for index in used} for run in runs]
        stride, width = timing.stride, _SPEED_TIME / FRAME_TIME
        self.interval = stride * FRAME_TIME
        ages = np.concatenate([np.arange(0, len(run), stride) for run in runs])
        self.ages = ages // stride
        self.counted, self._starts = (ages >= SETTLING).astype(float), np.flatnonzero(ages == 0)
        self._samples = samples = np.concatenate([run[::stride] for run in runs]).T
        random, columns = np.random.default_rng(0), [*range(ACCELERATION.stop)]
        for column in columns + [ALPHA + plane.lateral] * (VANE in plane.rows):
            size = _FLOOR * in_band(samples[column]).std()
            samples[column] += size * np.diff(random.standard_normal(len(ages) + 1))
        speeds = [
            ndimage.gaussian_filter1d(run[:, AIRSPEED], width, mode="nearest") for run in runs
        ]
        self._speed = np.concatenate([speed[::stride] for speed in speeds])
        self._load = 0.5 * samples[DENSITY] * self._speed**2 * aircraft.wing_area
        roll, pitch = samples[ROLL], samples[PITCH]
        down = [-np.sin(pitch), np.sin(roll) * np.cos(pitch), np.cos(roll) * np.cos(pitch)]
        self._acceleration = samples[ACCELERATION] * (not plane.lift) + GRAVITY * np.array(down)
        self._moments = np.array([3 <= row < VANE for row in plane.rows])
        self._lengths = np.array([aircraft.span, aircraft.chord, aircraft.span])
        self._measure()

    def _measure(self) -> None:
        """The steps of each left side, and what turns an error into one of a measurement."""
        aircraft, samples, rows = self._aircraft, self._samples, self._plane.rows
        inertia, rates = aircraft.inertia.matrix(), samples[RATES]
        mean = self._middle(rates)
        gyroscopic = np.cross(mean, inertia @ mean, axis=0)
        moments = inertia @ self._steps(rates) / self.interval + gyroscopic
        every = [
            *aircraft.mass * samples[ACCELERATION] / self._load,
            *moments / self._lengths[:, None] / self._load,
            samples[ALPHA + self._plane.lateral],
        ]
        sides = np.array([every[row] for row in rows])
        sides[np.ix_(self._moments, self._starts)] = sides[np.ix_(self._moments, self._starts + 1)]
        self._sides = self._steps(sides)
        units = np.zeros((VANE + 1, VANE + 1))
        units[:3, :3] = np.eye(3) / aircraft.mass
        axes = np.array([row - 3 for row in rows if 3 <= row < VANE])
        units[np.ix_(3 + axes, 3 + axes)] = (
            self.interval * np.linalg.inv(inertia[np.ix_(axes, axes)]) * self._lengths[axes]
        )
        self._units = units[np.ix_(rows, rows)] * self._load[::_COARSE, None, None]
        if VANE in rows:
            self._units[:, -1, -1] = 1.0

    def _steps(self, series: Array) -> Array:
        steps = np.diff(series, prepend=0.0)
        steps[..., self._starts] = 0.0
        return steps

    def _middle(self, series: Array) -> Array:
        return series - self._steps(series) / 2

    def _surfaces(self, values: Array) -> dict[str, Array]:
        timing, late, runs = self._timing, values[self._late], self._inputs
        if self._servo:
            moved = ({i: shafts(each, values, timing, late) for i, each in r.items()} for r in runs)
            runs = [horns(run, values[PLAY], timing) for run in moved]
        names = self._aircraft.effector_names
        return {
            names[i]: np.concatenate([run[i][:: timing.stride] for run in runs]) for i in runs[0]
        }

    def _flow(self, values: Array) -> tuple[Array, Array]:
        """The integrated flow angle, and its slopes (7, coarse) by the present measurements.

        With no accelerometer, the force that turns the flight path is the model's.
        """
        samples, plane = self._samples, self._plane
        flow = samples[ALPHA : BETA + 1].T + np.array([values[ALPHA_BIAS], 0.0])
        per_speed = values[PITOT] / self._speed
        rate = inertial_flow_rates(flow, samples[RATES].T, (self._acceleration * per_speed).T)
        turning = max(-values[plane.lift], 0.0) if plane.lift else 0.0
        turning *= np.mean(self._load * per_speed) / self._aircraft.mass * self.interval / 2
        gain = self.interval / 2 / (1 + turning)
        poles = [1.0, (turning - 1) / (turning + 1)]
        alpha, per_speed = flow[::_COARSE, 0], per_speed[::_COARSE]
        slopes, sin, cos = np.zeros((VANE + 1, len(alpha))), np.sin(alpha), np.cos(alpha)
        if plane.lateral:
            slopes[1], slopes[3], slopes[5] = per_speed, sin, -cos
        else:
            slopes[0], slopes[2], slopes[4] = -sin * per_speed, cos * per_speed, 1.0
        return signal.lfilter([2 * gain], poles, self._middle(rate[plane.lateral])), gain * slopes

    def _regressors(self, values: Array, surfaces: dict[str, Array]) -> tuple[Array, Array]:
        """Each term's steps (terms, samples), and its slopes (coarse, terms, equations) by the
        present measurements."""
        samples, plane = self._samples, self._plane
        scales = self._lengths[:, None] / (2 * self._speed)
        motion = [*samples[ALPHA : BETA + 1], *samples[RATES] * scales]
        variables = surfaces | dict(zip(MOTION_VARIABLES, motion, strict=True))
        variables["throttle"] = samples[THROTTLE]
        variables["thrust"] = samples[THROTTLE] * self._aircraft.mass * GRAVITY / self._load
        own = np.eye(VANE + 1)[:, :, None]
        slopes = {name: own[3 + axis] * scales[axis, ::_COARSE] for axis, name in enumerate("pqr")}
        slopes[plane.flow] = own[VANE]
        variables[INERTIAL[0]], slopes[INERTIAL[0]] = self._flow(values)
        for name in self._factors - variables.keys():
            variables[name] = np.maximum(variables["alpha"] - (knot_of(name) or 0.0), 0.0)
            slopes[name] = slopes.get("alpha", 0.0) * (variables[name][::_COARSE] > 0)
        unmeasured = () if VANE in plane.rows else (plane.flow,)
        terms = [INERTIAL if term == unmeasured else term for term in self._terms]
        regressors = np.array([math.prod(variables[name] for name in term) for term in terms])
        through = np.zeros((len(terms), VANE + 1, len(self._units)))
        for index, term in enumerate(terms):
            for place, name in enumerate(term):
                others = [variables[other][::_COARSE] for other in term[:place] + term[place + 1 :]]
                through[index] += slopes.get(name, 0.0) * math.prod(others)
        return self._steps(regressors), through[:, plane.rows].transpose(2, 0, 1)

    def _solve(self, values: Array, regressors: Array, through: Array) -> tuple[Array, Array]:
        """The errors' steps, and the map (equations, equations, samples) that gave them.

        A right side holds the present measurements too, so the equations are solved for those.
        That map varies with the airspeed. It acts on steps, since a level may have drifted far.
        """
        weights = np.zeros((len(self._sides), len(regressors)))
        weights[self._where] = values[list(self._plane.terms)]
        model = weights @ regressors
        model[self._moments] = self._middle(model[self._moments])
        halved = weights * np.where(self._moments, 0.5, 1.0)[:, None]
        own = np.eye(len(model)) - halved @ through @ self._units
        solved = np.linalg.inv(own).transpose(1, 2, 0)
        solved = np.repeat(solved, _COARSE, axis=2)[:, :, : model.shape[1]]
        return np.einsum("ijn,jn->in", solved, self._sides - model), solved

    def errors(self, values: Array) -> Array:
        """Shape (equations, samples)."""
        steps = self._solve(values, *self._regressors(values, self._surfaces(values)))[0]
        return np.cumsum(steps, axis=-1)

    def slopes(self, values: Array) -> Array:
        """Shape (places, equations, samples)."""
        surfaces = self._surfaces(values)
        regressors, through = self._regressors(values, surfaces)
        errors, solved = self._solve(values, regressors, through)
        slopes: list[Array] = []
        for place in self.places[: -len(self._plane.terms)].tolist():
            if place == self._late:
                slopes.append(slopes[DELAY])
                continue
            nudge = NUDGES[place] if place in self._servo else _NUDGE
            nudged = values + nudge * (np.arange(len(values)) == place)
            moved = surfaces if place in self._others else self._surfaces(nudged)
            slopes.append(
                (self._solve(nudged, *self._regressors(nudged, moved))[0] - errors) / nudge
            )
        # A term counts as the past predicts it, without the present sample's own error.
        through = np.repeat(through @ self._units, _COARSE, axis=0)[: errors.shape[1]]
        present = np.einsum("nti,in->tn", through, errors)
        sides = regressors - present, self._middle(regressors) - present / 2
        for row, term in zip(*self._where, strict=True):
            slopes.append(-solved[:, row] * sides[int(self._moments[row])][term])
        return np.cumsum(slopes, axis=-1)
