"""A fit against the response that the test inputs alone measure.

Feedback carries gusts and noise into the commands, but not into a test input. So the response
from that input to a rate, over the one from it to the command, is the aircraft's whatever the
noise (the instrumental-variable estimate: Wellstead, Automatica 17, 1981).
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, stats

from l2f_ros.analysis.identification.linear_fit import BAND, LinearFit, propagate
from l2f_ros.core.signals import FRAME_TIME, Array, Response
from l2f_ros.modeling.frequency_response import POINTS

LEAST_FRAMES = 200
"""In which a test input must have played to count."""

_LEAST_LINES = 6  # of the spectrum in a band, to tell its noise by
_TAPER = 15  # frames
_WEAK = 0.3  # a band with a greater relative error checks nothing
_DISTORTION = 0.03  # by which any servo departs from a linear one
_CHANCE = 0.01  # of widening a sound fit
_DOUBTS = np.geomspace(1, 1e4, 81)  # factors on the covariance that are tried


class Bands(NamedTuple):
    """One axis's measured response over its fitted one, in each of a few bands."""

    hertz: Array
    ratios: Response
    sigmas: Array  # of the real and of the imaginary part of a ratio
    coherences: Array  # of the instrument with the measured rate


def compare_rates(
    instrument: Array, measured: Array, simulated: Array, where: NDArray[np.bool_]
) -> Bands:
    """Over the frames `where` is true. Each band holds a like part of the instrument's power.

    The simulated rate stands for the commands, so the fitted response divides out.
    """
    window = ndimage.uniform_filter1d(1.0 * where, _TAPER, mode="constant")
    z, y, x = np.fft.rfft((np.array([instrument, measured, simulated]) * window)[:, window > 1e-9])
    hertz = np.linspace(0, 0.5 / FRAME_TIME, len(z))
    power = np.abs(z) ** 2 + 1e-30
    shares = (np.cumsum(power) - power / 2) / power.sum()
    inside = np.flatnonzero((shares > 0.005) & (shares < 0.995) | (power == power.max()))
    edges = [inside[0]]
    for edge in np.searchsorted(shares, np.arange(1, POINTS) / POINTS):
        if (edge := max(edge, edges[-1] + _LEAST_LINES)) <= inside[-1] - _LEAST_LINES:
            edges.append(edge)
    parts = np.searchsorted([*edges, inside[-1] + 1], np.arange(len(z)), "right")
    bands = parts == 1 + np.arange(len(edges))[:, None]
    lines, own, shared = bands.sum(axis=1), bands @ power, np.abs(z * x) + 1e-30
    to_rate, to_command = bands @ (z.conj() * y), bands @ (z.conj() * x) + 1e-30
    ratios = to_rate / to_command
    noise = (bands * np.abs(y - ratios[:, None] * x) ** 2).sum(axis=1) / np.maximum(lines - 1, 1e-9)
    return Bands(
        (bands @ (hertz * shared) / (bands @ shared)).clip(BAND[0]),
        ratios,
        np.sqrt(noise * own / 2) / np.abs(to_command),
        np.abs(to_rate) ** 2 / (own * (bands @ np.abs(y) ** 2 + 1e-30)),
    )


def rival(
    fit: LinearFit,
    axis: int,
    bands: Bands,
    values: Array,
    covariance: Array,
    reduced: Callable[[Array], Array],
) -> Array | None:
    """How far `values` must move for the fit to agree with these bands, or None if no move will do.

    It is zero where they agree as it is. Otherwise the covariance is scaled up until they do, as
    by Birge's ratio, and the move is the one that the bands then call for. `reduced` turns
    `values` into the fit's.
    """
    strong = bands.sigmas < _WEAK
    if not strong.any():
        return np.zeros(len(values))
    hertz, mixer = bands.hertz[strong], fit.aircraft.mixer()[axis]
    air = fit.reading, fit.trim.density

    def response(each: Array) -> Response:
        own = reduced(each)
        return np.asarray(mixer @ (fit.airframe(own, *air, hertz) * fit.servo(own, hertz, 0))[axis])

    root = propagate(response, values, covariance) / (response(values)[:, None] + 1e-30)
    root, misses = (np.concatenate([a.real, a.imag]) for a in (root, bands.ratios[strong] - 1))
    backlash = np.abs(np.log(fit.response(hertz, *air)[2][axis])) / 2
    noise = np.diag(np.tile(bands.sigmas[strong] ** 2 + backlash**2 + _DISTORTION**2, 2))
    for doubt in _DOUBTS:
        weighed = np.linalg.solve(doubt * root @ root.T + noise, misses)
        if misses @ weighed < stats.chi2.isf(_CHANCE, len(misses)) and doubt == 1:
            return np.zeros(len(values))
        if misses @ weighed < len(misses):
            move = doubt * root.T @ weighed
            return np.asarray(propagate(lambda each: each, values, covariance) @ move)
    return None
