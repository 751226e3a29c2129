"""The wind and the pitot's scale, from one fit to a whole flight.

The ground velocity less the wind is the air velocity. The pitot gives its length, and the attitude
and the flow angles its direction. What is left along and across the path is the gust. The fit is
by maximum likelihood on the gusts' innovations, which a pilot's answer to them does not bias, and
these have Student's distribution, so that a sensor that goes wrong for a while has little say.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.ndimage import gaussian_filter1d
from scipy.sparse.linalg import splu

from l2f_ros.core.signals import Array
from l2f_ros.estimation.wind_filter import WIND_ALOFT

PITOT_ERROR = 0.08  # relative, before a flight has shown more

# The constants of a flight. The last four are the offsets and slopes of the two flow angles.
_SCALE, _WASH, _HEADING, _SHEAR, _OFFSET, _SLOPE, _COUNT = 0, 1, 2, 3, 5, 7, 9
_WIND = 5.0  # m/s, the usual size of each component
_DRIFT = 0.006  # (m/s)^2 per s, of the mean wind
_KNOT = 10  # samples between the points at which the mean wind is found
_COURSE = 2.0  # samples over which the path is smoothed
_GUST_LENGTHS = (260.0, 175.0, 67.0)  # m along, across and below the path: MIL-F-8785C at 100 m
_LIGHT_GUST = 1.0  # m/s, which counts for as much as `_FREEDOM` samples
_SPEED_CHANGE = 0.15  # the same, of an airspeed that nothing measures
_FREEDOM = 4.0  # of Student's distribution
_UNMODELLED = 0.01  # relative: what no length of flight averages out, such as rising air
_ITERATIONS = 30
_LONGEST_STEP, _LAST_STEP = 0.3, 5e-4  # of the wind over the speed, and of the scale


class Samples(NamedTuple):
    """A flight about once a second. NaN is not measured."""

    time: Array
    velocity: Array  # (N, 3) over the ground, all finite
    height: Array  # m above the mean of the minutes around
    axes: Array  # (N, 2, 3): the body's y and z in north-east-down
    angles: Array  # (N, 2): beta and alpha, but for an offset and a factor near 1
    reading: Array  # the pitot's
    throttle: Array  # less its mean, and zero if it is not known


class Triangle(NamedTuple):
    """What the fit found. Errors are standard errors."""

    wind: Array  # (N, 2) north and east, without the shear
    shear: Array  # (2,) per m of height
    scale: float  # the pitot's reading over the airspeed
    scale_error: float  # relative
    level_error: float  # relative, of the mean speed through that wind as the mean airspeed
    gust: float  # m/s along the path
    wash: float  # what a full throttle adds to the pitot's reading, m/s
    wash_error: float


def fit_triangle(samples: Samples) -> Triangle:
    """By Gauss-Newton steps, with new weights and gust strengths between them."""
    model = _Model(samples)
    values = model.prior_mean.copy()
    variances = model.usual_gusts**2
    channel = model.channel
    for _ in range(_ITERATIONS):
        residuals, jacobian = model.innovations(values)
        for _ in range(5):
            weights = (_FREEDOM + 1) / (_FREEDOM + residuals**2 / variances[channel])
            squares = np.bincount(channel, weights * residuals**2, 3)
            variances = (squares + _FREEDOM * model.usual_gusts**2) / (
                np.bincount(channel, minlength=3) + _FREEDOM
            )
        weighted = jacobian.T @ sparse.diags(weights / variances[channel])
        solve = splu(sparse.csc_matrix(weighted @ jacobian + model.prior)).solve
        step = solve(-(weighted @ residuals) - model.prior @ (values - model.prior_mean))
        size = max(np.abs(step[_COUNT:]).max() / model.speed, abs(step[_SCALE]))
        values += step / max(size / _LONGEST_STEP, 1.0)
        if size < _LAST_STEP:
            break

    def error(row: Array) -> float:
        return math.sqrt(max(row @ solve(row), 0.0) * (_FREEDOM + 3) / (_FREEDOM + 1))

    air = model.air(values)
    speed = np.maximum(np.linalg.norm(air, axis=1), 1.0)
    level = np.asarray(model.jacobian(air / speed[:, None], {}).mean(axis=0)).ravel()
    # Without a pitot, the gusts across the path speak for those along it.
    gust = math.sqrt(variances[0 if model.has_pitot else 1])
    spans = np.minimum(np.diff(samples.time), 2.0).sum() * speed.mean() / (2 * _GUST_LENGTHS[0])
    level_error = math.hypot(error(level), gust / math.sqrt(1 + spans)) / float(speed.mean())
    unit = np.eye(2, len(values))
    return Triangle(
        model.between_knots @ values[_COUNT:].reshape(2, -1).T,
        values[_SHEAR : _SHEAR + 2],
        math.exp(values[_SCALE]) if model.has_pitot else 1.0,
        math.hypot(error(unit[_SCALE]), _UNMODELLED) if model.has_pitot else PITOT_ERROR,
        math.hypot(level_error, _UNMODELLED),
        gust,
        float(values[_WASH]),
        error(unit[_WASH]),
    )


class _Model:
    """The parameters are the constants, and then the wind at the knots: north, and then east.

    With no pitot, the airspeed is taken to wander about a constant, as widely as the data show.
    """

    def __init__(self, samples: Samples) -> None:
        self._samples = samples
        time = samples.time
        speeds = np.fmax(np.linalg.norm(samples.velocity, axis=1), samples.reading)
        self.speed = max(float(speeds.mean()), 1.0)
        self.has_pitot = bool(np.isfinite(samples.reading).any())
        self._reading = samples.reading if self.has_pitot else np.full(len(time), self.speed)
        along = _LIGHT_GUST if self.has_pitot else _SPEED_CHANGE * self.speed
        self.usual_gusts = np.array([along, _LIGHT_GUST, _LIGHT_GUST])

        knots = np.append(time[:-1:_KNOT], time[-1])
        left, share = np.divmod(np.interp(time, knots, np.arange(len(knots)) * (1 - 1e-12)), 1)
        places = np.tile(np.arange(len(time)), 2), np.concatenate([left, left + 1]).astype(int)
        self.between_knots = sparse.csr_matrix((np.concatenate([1 - share, share]), places))

        errors = [PITOT_ERROR if self.has_pitot else 1.0, self.speed if self.has_pitot else 1e-3]
        errors += [0.1, 0.02, 0.02, 0.03, 0.1, 1.0, 1.0]  # rad, 1/s twice, rad twice, factors
        steps = sparse.eye(len(knots)) - sparse.eye(len(knots), k=-1)
        wind = max(_WIND, WIND_ALOFT * self.speed)
        walk = steps.T @ sparse.diags(1 / np.append(wind**2, _DRIFT * np.diff(knots))) @ steps
        self.prior = sparse.block_diag([np.diag(np.power(errors, -2.0)), walk, walk], "csr")
        self.prior_mean = np.zeros(self.prior.shape[0])
        self.prior_mean[_SLOPE:_COUNT] = 1.0

        across = np.isfinite(samples.angles + samples.axes.sum(axis=2)).T
        known = [np.isfinite(self._reading), *across]
        self._rows = np.flatnonzero(np.concatenate(known))
        self.channel = self._rows // len(time)
        elapsed = np.diff(np.tile(time, 3)[self._rows], prepend=0.0)
        elapsed[np.diff(self.channel, prepend=-1) > 0] = math.inf
        kept = np.exp(-elapsed * self.speed / np.array(_GUST_LENGTHS)[self.channel])
        size = len(kept)
        earlier = sparse.diags(kept) @ sparse.eye(size, k=-1)
        self._whiten = sparse.diags((1 - kept**2) ** -0.5) @ (sparse.eye(size) - earlier)

    def air(self, values: Array) -> Array:
        """The velocity through the mean wind."""
        wind = self.between_knots @ values[_COUNT:].reshape(2, -1).T
        air = self._samples.velocity.copy()
        air[:, :2] -= wind + np.outer(self._samples.height, values[_SHEAR : _SHEAR + 2])
        return air

    def jacobian(self, by_air: Array, constants: dict[int, Array | float]) -> sparse.csr_matrix:
        """Of a quantity at each sample, from its slopes by the air velocity and by constants."""
        dense = np.zeros((len(by_air), _COUNT))
        dense[:, _SHEAR : _SHEAR + 2] = -by_air[:, :2] * self._samples.height[:, None]
        for index, slope in constants.items():
            dense[:, index] = slope
        winds = [self.between_knots.multiply(-by_air[:, [axis]]) for axis in (0, 1)]
        return sparse.hstack([sparse.csr_matrix(dense), *winds], "csr")

    def innovations(self, values: Array) -> tuple[Array, sparse.csr_matrix]:
        """What is new in each gust, scaled to the gust's own variance, and its Jacobian."""
        samples, air = self._samples, self.air(values)
        speed = np.maximum(np.linalg.norm(air, axis=1), 1.0)
        path, scale = air / speed[:, None], math.exp(values[_SCALE])
        gusts = [scale * speed + values[_WASH] * samples.throttle - self._reading]
        # A gust moves the aircraft within a sample. So the slopes are instruments, taken at the
        # mean speed and along the mean path: turns speak, and the answers to gusts do not.
        course = gaussian_filter1d(path, _COURSE, axis=0, mode="reflect")
        course /= np.maximum(np.linalg.norm(course, axis=1, keepdims=True), 0.1)
        by_scale = scale * speed.mean()
        slopes = [self.jacobian(scale * course, {_SCALE: by_scale, _WASH: samples.throttle})]
        sin, cos = math.sin(values[_HEADING]), math.cos(values[_HEADING])
        turned = np.nan_to_num(samples.axes) @ [[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]]
        for index, angle in enumerate(np.nan_to_num(samples.angles).T):
            axis = turned[:, index]
            found = (axis * path).sum(axis=1)
            expected = values[_OFFSET + index] + values[_SLOPE + index] * angle
            gusts.append(self.speed * (found - expected))
            constants = {
                _HEADING: axis[:, 0] * path[:, 1] - axis[:, 1] * path[:, 0],
                _OFFSET + index: -1.0,
                _SLOPE + index: -angle,
            }
            by_air = (axis - (axis * course).sum(axis=1, keepdims=True) * course) / speed[:, None]
            slopes.append(self.speed * self.jacobian(by_air, constants))
        return (
            self._whiten @ np.concatenate(gusts)[self._rows],
            self._whiten @ sparse.vstack(slopes, "csr")[self._rows],
        )
