"""The servos' delay and time constant, from a bank of candidates."""

from __future__ import annotations

import functools
import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.signals import FRAME_TIME, Array, State
from l2f_ros.dynamics.servo import SampledServo, mean_lag
from l2f_ros.estimation.settings import EstimatorSettings

# A candidate is a mean lag from sample to sample, and the share of it that is first-order.
_LAG_STEPS = np.r_[0:0.06:0.005, 0.06:0.12:0.01, 0.12:0.29:0.02]
_LAGS, _SHARES = (grid.ravel() for grid in np.meshgrid(_LAG_STEPS, (0.0, 0.25, 0.5, 0.75)))
_TAPS = 64  # frames of a candidate's impulse response
_BAND_PASS = np.convolve(np.hanning(17)[1:-1], [1, -1])  # 1 to 4 Hz: above gusts, below noise
# Frames left out after a break, and then between the first estimates. Sensors show the lag at once,
# and a loop that was designed for too short a one diverges within a second.
_MEASURED_START, _INFERRED_START = (5, 5), (len(_BAND_PASS) + 4, 25)
_LAST_BLOCK = 150  # frames between estimates, in the end
_MEMORY = 6000  # frames
_FRAMES_PER_INDEPENDENT_SAMPLE = 12
_PRIOR_SIGMAS = (0.03, 0.07)  # s, below and above the first guess: servos are seldom faster
_SHARE_COST = 0.8  # log RSS per share squared: gusts make a pure delay look a little better
_INSTRUMENT_TAPS = slice(_TAPS - 47, _TAPS - 14, 2)  # the commands of 14 to 46 frames before
_PLAIN_SHARE = 0.003  # of plain least squares, for inputs that their own past does not predict


@functools.cache
def _responses() -> Array:
    """Each candidate's filtered impulse response, oldest tap first: (candidates, taps)."""
    servos = map(SampledServo.of_mean_lags, _LAGS * (1 - _SHARES), _LAGS * _SHARES)
    count = _TAPS - len(_BAND_PASS) + 1
    return np.array([np.convolve(servo.taps(count), _BAND_PASS)[::-1] for servo in servos])


def _filter(columns: Array, count: int) -> Array:
    """The last `count` rows, through the same filter as the candidates: (columns, count)."""
    windows = sliding_window_view(columns, len(_BAND_PASS), axis=0)[-count:]
    return np.asarray(windows @ _BAND_PASS[::-1]).T


class LagEstimator:
    """Runs the commands through every candidate servo, and weighs each by what it explains.

    Measured surfaces are regressed on each candidate's. Without them, the three moments are
    regressed on alpha, beta, the rates and each candidate's surfaces. A candidate's weight is its
    likelihood, RSS^(-n/2), times a prior about the first guess; the estimate is the weighted mean.

    Feedback carries gusts and noise into the commands, which makes a servo look faster than it
    is. The moments are therefore fitted with older commands as instrumental variables.
    """

    def __init__(self, aircraft: Aircraft, settings: EstimatorSettings) -> None:
        self.delay = settings.servo_delay
        self.smoothing = mean_lag(settings.servo_time_constant)
        """The mean lag of the first-order part, from sample to sample."""
        self._inertia = aircraft.inertia.matrix()
        self._effectors = len(aircraft.effectors)
        guess = self.delay + self.smoothing
        self._log_prior = -0.5 * ((_LAGS - guess) / np.where(guess > _LAGS, *_PRIOR_SIGMAS)) ** 2
        self._guess, self._guessed_share = guess, self.smoothing / (guess or 1.0)
        self._share_cost = _SHARE_COST * (_SHARES - self._guessed_share) ** 2
        self._rows: list[tuple[float, ...]] = []
        self._measured: bool | None = None
        self._frames = 0.0
        self._sums: list[Array] = []
        _responses()

    @property
    def lag(self) -> float:
        """The whole lag from command to surface, s. Holding a command adds half a frame."""
        return self.delay + self.smoothing + FRAME_TIME / 2

    def restart(self) -> None:
        """Note a break in the data."""
        self._rows.clear()

    def add(self, command: tuple[float, ...], state: State, measured: bool) -> None:
        """Take one frame. `measured` says whether the state's surfaces come from sensors."""
        if measured != self._measured:
            self._measured, self._frames, self._sums = measured, 0.0, []
            self.restart()
            # Until the first estimate, the lag is the prior's mean.
            mean = self._guess + math.sqrt(2 / math.pi) * (_PRIOR_SIGMAS[1] - _PRIOR_SIGMAS[0])
            self.smoothing = mean * self._guessed_share
            self.delay = mean - self.smoothing
        row = command + (
            state.surfaces
            if measured
            else (*state.rates, state.alpha, state.beta, state.airspeed, state.dynamic_pressure)
        )
        rows = self._rows
        unfitted, first_block = _MEASURED_START if measured else _INFERRED_START
        if not rows:
            # The commands before a break are unknown. Those just after it stand in for them,
            # and are not themselves fitted.
            rows.extend([row] * (_TAPS - unfitted))
        rows.append(row)
        if len(rows) - _TAPS >= min(first_block + self._frames / 8, _LAST_BLOCK):
            self._update(np.array(rows))
            del rows[:-_TAPS]

    def _update(self, block: Array) -> None:
        count = len(block) - _TAPS
        commands, seen = block[:, : self._effectors], block[:, self._effectors :]
        history = sliding_window_view(commands.T, _TAPS, axis=1)
        surfaces = (_responses() @ history.reshape(-1, _TAPS).T).reshape(-1, *history.shape[:2])
        if self._measured:
            sums = _surface_sums(surfaces[:, :, 1:], _filter(seen, count))
        else:
            instruments = np.diff(history[:, 1:, _INSTRUMENT_TAPS]).transpose(0, 2, 1)
            instruments = instruments.reshape(-1, count)
            sums = _moment_sums(surfaces, self._motion_and_moments(seen, count), instruments)
        keep = 1 - count / _MEMORY
        self._frames = self._frames * keep + count
        self._sums = [old * keep + new for old, new in zip(self._sums, sums, strict=False)] or sums
        samples = self._frames / _FRAMES_PER_INDEPENDENT_SAMPLE
        if self._measured:
            residuals = _surface_residuals(*self._sums)
        else:
            residuals = _moment_residuals(*self._sums)
            samples = max(samples - 3 - self._effectors, 0.0)  # a fit to fewer says nothing
            samples = min(samples, _PLAIN_SHARE * samples + len(self._sums[-1]) / 2)
        score = self._log_prior - 0.5 * samples * (np.log(residuals).sum(axis=1) + self._share_cost)
        weights = np.exp(score - score.max())
        weights /= weights.sum()
        self.smoothing = float(weights @ (_LAGS * _SHARES))
        self.delay = float(weights @ _LAGS) - self.smoothing

    def _motion_and_moments(self, motion: Array, count: int) -> Array:
        """Flow angles, rates over airspeed and moments over dynamic pressure, shape (8, count).

        All are taken midway between frames, where a difference of rates is centred.
        """
        rates, angles, airspeed, pressure = np.split((motion[1:] + motion[:-1]) / 2, [3, 5, 6], 1)
        moments = np.diff(motion[:, :3], axis=0) @ self._inertia / FRAME_TIME
        moments += np.cross(rates, rates @ self._inertia)
        return _filter(np.hstack([angles, rates / airspeed, moments / pressure]), count)


def _moment_sums(surfaces: Array, shared: Array, instruments: Array) -> list[Array]:
    """X X', X Z' and Z Z', where X is each candidate's surfaces above the shared rows."""
    own = (surfaces[:, :, 1:] + surfaces[:, :, :-1]) / 2
    candidates, size, count = own.shape
    others = np.vstack([shared, instruments])
    products = np.empty((candidates, size + len(shared), size + len(others)))
    products[:, :size, :size] = own @ own.transpose(0, 2, 1)
    products[:, :size, size:] = (own.reshape(-1, count) @ others.T).reshape(candidates, size, -1)
    products[:, size:, size:] = shared @ others.T
    width = products.shape[1]
    products[:, size:, :size] = products[:, :size, size:width].transpose(0, 2, 1)
    return [products[:, :, :width], products[:, :, width:], instruments @ instruments.T]


def _moment_residuals(xx: Array, xz: Array, zz: Array) -> Array:
    """Each moment's residual sum of squares within the instruments' span: (candidates, 3)."""
    inverse = np.linalg.inv(zz + np.diag(1e-6 * zz.diagonal() + 1e-12))
    weighted = (xz.reshape(-1, len(zz)) @ inverse).reshape(xz.shape)
    sums = weighted @ xz.transpose(0, 2, 1) + _PLAIN_SHARE * xx
    normal, cross = sums[:, :-3, :-3], sums[:, :-3, -3:]
    total = sums[0].diagonal()[-3:]
    ridge = 1e-6 * normal.diagonal(axis1=1, axis2=2).max(axis=0) + 1e-12
    explained = (cross * np.linalg.solve(normal + np.diag(ridge), cross)).sum(axis=1)
    return np.asarray(np.maximum(total - explained, 0) + 2e-4 * total + 1e-30)


def _surface_sums(x: Array, y: Array) -> list[Array]:
    """The sums xx, xy and yy of each candidate's surfaces x and the measured ones y."""
    return [np.einsum("cen,cen->ce", x, x), np.einsum("cen,en->ce", x, y), (y * y).sum(axis=1)]


def _surface_residuals(xx: Array, xy: Array, yy: Array) -> Array:
    """Each surface's residual sum of squares. Its gain is free, so a reversed servo fits too."""
    return np.asarray(np.maximum(yy - xy * xy / (xx + 1e-12), 0) + 1e-3 * yy + 1e-30)
