"""The linear part of a fit with its covariance, and the responses from command to rate."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft, signal

from l2f_ros.analysis.identification.unknowns import DELAY, INERTIA, LAG, LATE, PITOT, TERMS
from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.signals import COEFFICIENTS, FRAME_TIME, Array, Response
from l2f_ros.dynamics.axes import PITCH
from l2f_ros.dynamics.linear_model import LATERAL, RATE_STATES, STATES, state_space, transfer
from l2f_ros.dynamics.modes import modes
from l2f_ros.dynamics.trim import Trim

BAND = (0.15, 5.0)
"""Hz: where a simulated rate is set against the measured one."""

_MODES = ("roll", "short period", "Dutch roll")
_SHORT_PERIOD = slice(1, 3)
_GRID = np.geomspace(0.01, 0.5 / FRAME_TIME, 400)  # Hz
_PADDING = 400  # frames


def propagate(
    function: Callable[[Array], NDArray[Any]], values: Array, covariance: Array
) -> NDArray[Any]:
    """A root (..., n) of the covariance of a function of `values`, to first order."""
    free = np.flatnonzero(covariance.diagonal() > 0)
    sigmas, centre = np.sqrt(covariance.diagonal()[free]), function(values)
    steps = 1e-4 * sigmas[:, None] * (free[:, None] == np.arange(len(values)))
    slopes = np.zeros((*centre.shape, len(free)), centre.dtype)
    for index, step in enumerate(steps):
        slopes[..., index] = (function(values + step) - centre) / 1e-4
    sizes, directions = np.linalg.eigh(covariance[np.ix_(free, free)] / np.outer(sigmas, sigmas))
    return np.asarray(slopes @ (directions * np.sqrt(sizes.clip(0))))


def servo_response(values: Array, delay: Any, s: Any) -> Response:
    """Of the second-order servo in a fit's `values`, behind this delay, at the complex `s`."""
    lag = values[LAG] * s
    return np.asarray(np.exp(-s * delay) / (1 + lag + values[INERTIA] * lag**2))


@dataclass(frozen=True)
class LinearFit:
    """The aircraft as its own sensors see it. So no error of its mass or inertia is in here.

    `values` are the shared parameters of `unknowns`, and then the derivatives row by row.
    """

    aircraft: Aircraft
    values: Array
    covariance: Array
    trim: Trim
    reading: float  # m/s: the pitot's, at that trim
    play: Array  # (2, effectors): the gain and the delay in s that backlash amounted to
    hold: float  # s: half a frame, if each command was held for one
    axes: tuple[int, ...]  # those that a command moved, and a gyro measured
    refuted: tuple[int, ...] = ()  # those that a test input contradicts, whatever the covariance

    def _state_space(self, values: Array, reading: float, density: float) -> tuple[Array, Array]:
        trim = Trim(reading / values[PITOT], density, self.trim.alpha)
        return state_space(self.aircraft, values[TERMS:].reshape(len(COEFFICIENTS), -1), trim)

    def modes(self, reading: float, density: float) -> dict[str, dict[str, Any]]:
        """The fast ones that its axes decide, where the pitot gives this `reading`."""
        found = modes(self._state_space(self.values, reading, density)[0])
        return {_MODES[axis]: found[_MODES[axis]] for axis in self.axes if _MODES[axis] in found}

    def airframe(
        self, values: Array, reading: float, density: float, hertz: Array, upright: bool = True
    ) -> Response:
        """From surface to rate (3 axes, effectors, frequencies), with the airspeed held.

        Gravity pulls sideways in proportion to the bank only in a flight that stays `upright`.
        """
        a, b = self._state_space(values, reading, density)
        a[STATES.index("beta"), STATES.index("phi")] *= upright
        s = np.asarray(2j * math.pi * hertz)
        pitch, lateral = (transfer(a[own, own], b[own], s) for own in (_SHORT_PERIOD, LATERAL))
        return np.concatenate([0 * pitch[:1], pitch, 0 * pitch[:1], lateral])[list(RATE_STATES)]

    def servo(self, values: Array, hertz: Array, late: float) -> Response:
        """From command to the servos of each axis (3, 1, frequencies), `late` seconds later."""
        s = 2j * math.pi * hertz
        delays = values[DELAY] + late + values[LATE + (np.arange(3) != PITCH), None, None]
        return servo_response(values, delays, s)

    def backlash(self, hertz: Array) -> Response:
        """From servo to surface (effectors, frequencies), at the amplitudes that were flown."""
        gains, delays = self.play[:, :, None]
        return np.asarray(gains * np.exp(-2j * math.pi * hertz * delays))

    def response(
        self, hertz: Array, reading: float, density: float
    ) -> tuple[Response, Response, Response]:
        """From each stick to its rate (3, frequencies) with no backlash, a root (3, frequencies,
        n) of the covariance of its logarithm, and the factor that backlash put on it."""
        mixer = self.aircraft.mixer()[:, :, None]

        def paths(values: Array) -> Response:
            return (
                mixer
                * self.airframe(values, reading, density, hertz)
                * self.servo(values, hertz, self.hold)
            )

        centre = paths(self.values)
        whole = centre.sum(axis=1) + 1e-30
        root = propagate(
            lambda values: paths(values).sum(axis=1) / whole, self.values, self.covariance
        )
        return whole, root, ((centre * self.backlash(hertz)).sum(axis=1) + 1e-30) / whole

    def by_airspeed(self, hertz: Array, reading: float, density: float) -> Response:
        """d ln response / d ln airspeed (3, frequencies), from each stick to its rate."""
        mixer = self.aircraft.mixer()[:, :, None]
        slow, fast = (
            (mixer * self.airframe(self.values, speed, density, hertz)).sum(axis=1) + 1e-30
            for speed in reading * np.exp([-0.01, 0.01])
        )
        return np.asarray(np.log(fast / slow) / 0.02)

    def simulate(
        self, commands: Array, readings: Array, density: float, late: float, upright: bool
    ) -> Array:
        """The rates (frames, 3) that a run's commands (frames, effectors) alone lead to, if
        each was made `late` seconds after its frame.

        By the distance flown, an airframe answers alike at any speed, so that is the clock. The
        responses act on the whole run's spectrum, which serves for an unstable aircraft too.
        """
        reading = float(np.median(readings))
        clock = np.cumsum(readings) / reading
        even = np.arange(clock[0], clock[-1] + 1)
        airframe = self.airframe(self.values, reading, density, _GRID, upright)
        servos = self.servo(self.values, _GRID, late) * self.backlash(_GRID)
        rates = np.zeros((len(commands), 3))
        for axis, index in np.argwhere(np.abs(airframe).any(axis=2)):
            surface = np.interp(even, clock, _through(commands[:, index], servos[axis, index]))
            rates[:, axis] += np.interp(clock, even, _through(surface, airframe[axis, index]))
        return np.asarray(rates * (readings / reading)[:, None])


def _through(series: Array, response: Response) -> Array:
    """`response` is given on the grid. The series stands still beyond its ends."""
    size = fft.next_fast_len(len(series) + 4 * _PADDING, real=True)
    padded = np.pad(series, (_PADDING, _PADDING), "edge")
    padded = np.append(padded, np.linspace(padded[-1], padded[0], size - len(padded)))
    gains = np.interp(fft.rfftfreq(size, FRAME_TIME), _GRID, response)
    return np.asarray(fft.irfft(fft.rfft(padded) * gains, size)[_PADDING : _PADDING + len(series)])


def in_band(rates: Array) -> Array:
    """Rates (frames, 3) within BAND, with no lag."""
    sections = signal.butter(2, BAND, "bandpass", fs=1 / FRAME_TIME, output="sos")
    padding = min(len(rates) - 1, _PADDING)
    return np.asarray(signal.sosfiltfilt(sections, rates, axis=0, padtype="even", padlen=padding))
