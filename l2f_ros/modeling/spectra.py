"""One plane of motion in the frequency domain, split by what the instruments explain."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from l2f_ros.core.signals import FRAME_TIME, Array, Response
from l2f_ros.modeling.rows import SHELF

DECIMATION = 2
_SHORTEST = 64  # points of a transform
_LOWEST = 0.1  # Hz
_MOST_BANDS = 7
_WHITE_FROM = 3.0  # rad/s: above it a moment's error is taken as white within a band


def transform(steps: Array, top: float, *, flat: bool = False) -> tuple[Array, Response, int]:
    """Frequencies up to `top` Hz in rad/s, the transform (columns, frequencies), and its points.

    `steps` (columns, rows) are decimated. Their differencing and the shelf are taken out again.
    Unless it is to be `flat`, the lowest frequencies then count for less.
    """
    grain = 1 << max(steps.shape[1].bit_length() - 4, 0)  # for a length with small factors
    points = max(-(-steps.shape[1] // grain) * grain, _SHORTEST)
    hertz = np.fft.rfftfreq(points, DECIMATION * FRAME_TIME)
    first, last = np.searchsorted(hertz, (_LOWEST, top))
    hertz = hertz[first:last]
    omega = 2 * np.pi * hertz
    gain = (
        np.hypot(hertz, SHELF[1])
        / np.hypot(hertz, SHELF[0])
        / (omega if flat else np.hypot(omega, _WHITE_FROM))
    )
    return omega, np.fft.rfft(steps, points)[:, first:last] * gain, points


@dataclass(slots=True)
class Bands:
    """Real sums of products of the columns over each band, of shape (bands, columns, columns)."""

    explained: Array  # within the span of the instruments
    remainder: Array
    samples: Array  # (bands,) independent real numbers in each
    instruments: Array  # (bands,) those of them that the instruments take


def project(signals: Response, instruments: Response, fill: float, fewest: float = 2.0) -> Bands:
    """Regress the signals on the instruments, with a complex gain that is constant in each band.

    `fill` is the share of the transform's points that hold data. A band has at least `fewest`
    samples for each that the instruments take, and bands widen with frequency.
    """
    count, bins = instruments.shape
    bands = int(np.clip(bins * fill / (fewest * max(count, 1)), 1, _MOST_BANDS))
    shares = np.linspace(0, 1, bands + 1) ** 1.5
    least = min(fewest * count / max(fill, 1e-3), bins / bands)
    edges = np.round(least * np.arange(bands + 1) + (bins - least * bands) * shares).astype(int)
    widths = np.diff(edges)
    offsets = np.arange(widths.max())
    index = np.minimum(edges[:-1, None] + offsets, bins - 1)
    both = np.concatenate([instruments, signals])[:, index] * (offsets < widths[:, None])
    both = both.transpose(1, 0, 2)
    products = both @ both.conj().transpose(0, 2, 1)
    own, cross = products[:, :count, :count], products[:, :count, count:]
    sizes = np.einsum("bii->bi", own).real
    damped = own + (1e-9 * sizes + 1e-300)[:, :, None] * np.eye(count)
    explained = (cross.conj().transpose(0, 2, 1) @ np.linalg.solve(damped, cross)).real
    samples = 2.0 * widths * fill
    taken = np.minimum(2.0 * (sizes > 0).sum(axis=1), samples)
    return Bands(explained, products[:, count:, count:].real - explained, samples, taken)
