"""The slow states of the flight path, from the triangle of ground, air and wind velocity."""

from __future__ import annotations

import math

import numpy as np

from l2f_ros.core.filters import clip
from l2f_ros.core.signals import ZERO3, Array, Vector3
from l2f_ros.dynamics.kinematics import Rotation, advance, air_velocity, blend, to_body, to_world

# The state: mean wind north and east; gusts along, across and below the path; the pitot's scale;
# the errors of the heading and of the two flow angles; the IMU's tilt in roll; and by how much the
# airspeed was too high when it was guessed.
GUST, SCALE, HEADING, ALPHA_ERROR, BETA_ERROR, TILT, GUESS_ERROR = 2, 5, 6, 7, 8, 9, 10
_FIRST_SIGMAS = (6.0, 6.0, 0.0, 0.0, 0.0, 0.08, 0.08, 0.05, 0.01, 0.025, 0.0)
_ERROR_DRIFTS = (2e-6, 2e-6, 2e-6, 1e-6, 0.0, 0.0)  # variance per s, from the scale on
WIND_ALOFT = 0.25
"""Of the speed: the usual size of each component of the wind that a fast aircraft flies in."""
_WIND_CHANGE = 0.3  # m/s in `wind_time`
_WIND_SHEAR = 0.02  # variance, (m/s)^2, per m of climb or descent
# MIL-F-8785C at 100 m: each gust's variance over the vertical one's, and its first-order length.
# The first is that of 25 m: slow gusts along the path must not pass for an error of the pitot.
GUST_VARIANCES, GUST_LENGTHS = (3.5, 1.9, 1.0), (260.0, 175.0, 67.0)
LIGHT_TURBULENCE, _CALM = 0.6, 0.01  # (m/s)^2
_AVERAGING_TIME = 10.0  # s, of the turbulence
_DEAD_BAND = 0.2  # rad, or share of the airspeed: gusts move the path and the wings by less
_VELOCITY_VARIANCE = 0.1**2
# rad. With no pitot the airspeed comes from how the drift changes with the heading. An error of the
# sideslip is in both, and would pull the airspeed down in every turn. A sideslip that is worked out
# from the force at an unknown airspeed may also be wrong by all of its size.
_SIDESLIP_NOISE = 0.06
_PATH_TIME = 0.6  # s over which the path is then smoothed, so that a Dutch roll is no turn
_AGREEMENT = 1.5  # sigmas
_DOUBTED_HEADING = 0.3  # rad: the error of a compass that is being corrected


class WindFilter:
    """A Kalman filter on ground velocity = air velocity + wind + gust.

    The air velocity has the errors of the sensors in it. Their sensitivities are taken along the
    mean path, so that turns reveal them and the aircraft's answer to a gust does not seem to.
    `turbulence`, the variance of the vertical gust, is learned from the innovations.
    """

    def __init__(self, wind_time: float, pitot_error: float) -> None:
        self.state = np.zeros(len(_FIRST_SIGMAS))
        self.state[SCALE] = 1.0
        self.covariance = np.diag(np.square(_FIRST_SIGMAS))
        self.covariance[SCALE, SCALE] = pitot_error**2
        self._drift, self._pitot_error = _WIND_CHANGE**2 / wind_time, pitot_error
        self.restart()

    def restart(self) -> None:
        """Forget the weather, and keep the sensors' errors."""
        self.turbulence = LIGHT_TURBULENCE
        self.has_speed = False
        """Whether a reading or a guess has said how fast the aircraft flies."""
        self._age = 0.0
        self._path = self._wing = self._recent = ZERO3
        self._path_share = 1.0
        self.state[:SCALE] = self.covariance[:SCALE] = self.covariance[:, :SCALE] = 0.0
        gusts = np.multiply(GUST_VARIANCES, self.turbulence)
        self.covariance[:SCALE, :SCALE] = np.diag([*np.square(_FIRST_SIGMAS[:GUST]), *gusts])

    def doubt(self) -> None:
        """Unlearn what a wrong heading taught. The wind stays, as no more than a guess."""
        self.has_speed = False
        self.state[GUST:] = 0.0
        self.state[SCALE] = 1.0
        self.covariance = np.diag(np.square(_FIRST_SIGMAS))
        self.covariance[SCALE, SCALE] = self._pitot_error**2
        self.covariance[HEADING, HEADING] = _DOUBTED_HEADING**2
        gusts = np.arange(GUST, SCALE)
        self.covariance[gusts, gusts] = np.multiply(GUST_VARIANCES, self.turbulence)

    def first_belief(self) -> tuple[Array, Array]:
        """The means and variances, before any reading, of the states that `adopt` takes."""
        return np.array((0.0, 0.0, 0.0, 1.0)), np.square((*_FIRST_SIGMAS[:3], self._pitot_error))

    def adopt(self, mean: Array, covariance: Array) -> None:
        """Replace what a failed pitot taught by another estimate: of the wind north and east and
        the gust, all as the pitot reads them, and of its scale."""
        scale, places = clip(mean.item(3), 0.5, 1.5), [0, 1, GUST, SCALE]
        self.state[places] = *(mean[:3] / scale), scale
        slopes = np.diag([*[1 / scale] * 3, 1.0])
        slopes[:3, 3] = -mean[:3] / scale**2
        variances = np.maximum(self.covariance.diagonal(), np.square(_FIRST_SIGMAS))
        self.covariance = np.diag(variances)
        self.covariance[np.ix_(places, places)] = slopes @ covariance @ slopes.T

    def guess(self, speed: float, error: float, velocity: Vector3, path: Vector3) -> float:
        """With no pitot, take the airspeed along `path` to be `speed`, give or take `error`.

        Returns what that and the wind make of it. The error of this result becomes a state, so
        that later turns tell it, as in a fixed-point smoother.
        """
        row = _along(path[0], path[1])
        over_ground = float(np.dot(velocity, path))
        innovation = over_ground - speed - row.dot(self.state)
        self._update(row[None], np.array([innovation]), error**2)
        spread = self.covariance.dot(row)
        spread[GUESS_ERROR] = spread.dot(row)
        self.covariance[GUESS_ERROR] = self.covariance[:, GUESS_ERROR] = spread
        self.state[GUESS_ERROR], self.has_speed = 0.0, True
        return over_ground - float(row.dot(self.state))

    def allow_wind(self, size: float) -> None:
        """Make the standard error of each component of the wind at least this."""
        for axis in range(GUST):
            self.covariance[axis, axis] = max(self.covariance.item(axis, axis), size**2)

    def take_wind(self, wind: Vector3, error: float) -> None:
        """Take another estimate of the mean wind, with the standard error of each component."""
        self._update(np.eye(GUST, len(self.state)), wind[:GUST] - self.state[:GUST], error**2)

    def growth(self, climb: float) -> float:
        """Of the mean wind's variance, per s."""
        return self._drift + _WIND_SHEAR * max(abs(climb) - 1.0, 0.0)

    def predict(self, airspeed: float, climb: float, time: float) -> None:
        """Let `time` pass."""
        kept = [math.exp(-airspeed * time / length) for length in GUST_LENGTHS]
        gusts = [
            self.turbulence * v * (1 - k * k) for v, k in zip(GUST_VARIANCES, kept, strict=True)
        ]
        wind = self.growth(climb) * time
        decay = np.array((1.0, 1.0, *kept, *[1.0] * len(_ERROR_DRIFTS)))
        self.state *= decay
        self.covariance *= decay * decay[:, None]
        growth = (wind, wind, *gusts, *[time * drift for drift in _ERROR_DRIFTS])
        self.covariance.flat[:: len(decay) + 1] += growth
        self._age += time
        self._path_share = min(time / _PATH_TIME, 1.0)
        self._share = time / min(self._age + 1.0, _AVERAGING_TIME)

    def correct(
        self, velocity: Vector3, matrix: Rotation, readings: Vector3, beta_per_tilt: float
    ) -> None:
        """Take the pitot's reading, which may be NaN, alpha and beta."""
        x = self.state.tolist()
        reading, alpha, beta = readings
        has_pitot = reading == reading
        speed = reading / x[SCALE] if has_pitot else self.airspeed(velocity)
        beta -= x[BETA_ERROR] + beta_per_tilt * x[TILT]
        air = to_world(matrix, air_velocity(speed, alpha - x[ALPHA_ERROR], beta))
        north, east, down = _turn(air, -x[HEADING])
        gust = velocity[0] - x[0] - north, velocity[1] - x[1] - east, velocity[2] - down
        wing = matrix[1], matrix[4], matrix[7]
        path = advance(ZERO3, air, x[SCALE])  # as read, so that a new scale does not move it
        if not has_pitot and self._recent != ZERO3:
            path = blend(self._recent, path, self._path_share)
        self._recent = path
        self._path, self._wing = _drag(self._path, path), _drag(self._wing, wing)
        axes, mean = _path_axes(self._path, self._wing), math.hypot(*self._path)
        (n0, e0, _), (n1, e1, _), (n2, e2, _) = axes
        rows = np.array((
            (n0, e0, 1, 0, 0, -mean, 0, 0, 0, 0, 0),
            (n1, e1, 0, 1, 0, 0, mean * (n1 * e0 - e1 * n0), 0, -mean, -mean * beta_per_tilt, 0),
            (n2, e2, 0, 0, 1, 0, mean * (n2 * e0 - e2 * n0), -mean, 0, 0, 0),
        ))  # fmt: skip
        innovations = np.dot(axes, gust) - x[GUST:SCALE]
        noise = np.full(3, _VELOCITY_VARIANCE)
        if not has_pitot:
            noise[1] += (_SIDESLIP_NOISE**2 + readings[2] ** 2) * mean**2
            rows, innovations, noise = rows[1:], innovations[1:], noise[1:]
        self.has_speed |= has_pitot
        variances = self._update(rows, innovations, noise)
        surprise = min(innovations.item(-1) ** 2 / variances.item(-1), 9.0)
        self.turbulence = clip(self.turbulence * (1 + self._share * (surprise - 1)), _CALM, 25.0)

    def _update(self, rows: Array, innovations: Array, noise: Array | float) -> Array:
        """Kalman's correction. Returns the covariance of the innovations."""
        spread = rows.dot(self.covariance)
        variances: Array = spread.dot(rows.T)
        variances.flat[:: len(rows) + 1] += noise
        gains = np.linalg.solve(variances, spread)
        self.state += innovations.dot(gains)
        self.state[SCALE] = clip(self.state.item(SCALE), 0.5, 1.5)
        covariance = self.covariance - spread.T.dot(gains)
        self.covariance = (covariance + covariance.T) / 2
        return variances

    def wind(self, scale: float) -> Vector3:
        """The mean wind, given that the pitot has this scale."""
        covariance = self.covariance
        share = (scale - self.state.item(SCALE)) / max(covariance.item(SCALE, SCALE), 1e-12)
        north, east = (self.state.item(i) + share * covariance.item(i, SCALE) for i in (0, 1))
        return north, east, 0.0

    def airspeed(self, velocity: Vector3) -> float:
        """The speed through the wind and the gust."""
        north, east, gust = self.state[: GUST + 1].tolist()
        return math.dist(velocity, (north, east, 0.0)) - float(gust)

    def airspeed_error(self, velocity: Vector3) -> float:
        """The standard error of `airspeed`, m/s."""
        north, east, down = advance(velocity, (self.state.item(0), self.state.item(1), 0.0), -1.0)
        speed = max(math.hypot(north, east, down), 1e-3)
        row = _along(north / speed, east / speed)
        return math.sqrt(max(row.dot(self.covariance.dot(row)), 0.0))

    def explains(self, reading: float, velocity: Vector3) -> bool:
        """Whether the pitot might well read this, in the mean wind and the usual gusts."""
        north, east, down = advance(velocity, (self.state.item(0), self.state.item(1), 0.0), -1.0)
        speed = max(math.hypot(north, east, down), 1e-3)
        row = np.array((-north / speed, -east / speed, 0, 0, 0, speed, 0, 0, 0, 0, 0))
        gusts = GUST_VARIANCES[0] * max(self.turbulence, LIGHT_TURBULENCE)
        error = reading - self.state.item(SCALE) * speed
        return bool(error**2 < _AGREEMENT**2 * (row.dot(self.covariance.dot(row)) + gusts))

    def mean_angles(self, velocity: Vector3, matrix: Rotation) -> tuple[float, float]:
        """Alpha and beta of the motion through the mean wind."""
        x = self.state.tolist()
        air = velocity[0] - x[0], velocity[1] - x[1], velocity[2]
        u, v, w = to_body(matrix, _turn(air, x[HEADING]))
        return math.atan2(w, abs(u)), math.atan2(v, math.hypot(u, w))


def _along(north: float, east: float) -> Array:
    """The row that gives the air's motion along a path with these direction cosines."""
    row = np.zeros(len(_FIRST_SIGMAS))
    row[: GUST + 1] = north, east, 1.0
    return row


def _turn(vector: Vector3, angle: float) -> Vector3:
    sin, cos = math.sin(angle), math.cos(angle)
    return vector[0] * cos - vector[1] * sin, vector[0] * sin + vector[1] * cos, vector[2]


def _drag(reference: Vector3, vector: Vector3) -> Vector3:
    """`reference`, moved only as far as it takes to stay within the dead band of `vector`."""
    if reference == ZERO3:
        return vector
    distance = math.dist(reference, vector)
    excess = distance - _DEAD_BAND * math.hypot(*vector)
    return blend(reference, vector, excess / distance) if excess > 0 else reference


def _path_axes(path: Vector3, wing: Vector3) -> tuple[Vector3, Vector3, Vector3]:
    """Unit vectors along the path, towards the right wing and towards the belly."""
    size = max(math.hypot(*path), 1e-3)
    a, b, c = path[0] / size, path[1] / size, path[2] / size
    d, e, f = advance(wing, (a, b, c), -(a * wing[0] + b * wing[1] + c * wing[2]))
    return (a, b, c), (d, e, f), (b * f - c * e, c * d - a * f, a * e - b * d)
