"""The liveliest seconds of a log, on which its channels are compared with each other."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from l2f_ros.core.signals import FRAME_TIME, Array
from l2f_ros.logs.channels import RATES
from l2f_ros.logs.resample import Sampled
from l2f_ros.logs.sampler import LONGEST_BRIDGE, LogSampler

_LENGTH = 6.0  # s of one excerpt
_FOR_EACH_AXIS = 4
_BLOCK = 3  # frames that are averaged into one sample
_HIGHEST = 2.0  # Hz: above this, logs differ in their filters
_PAD = 160  # frames on either side of an excerpt, for delays
STEP = _BLOCK * FRAME_TIME


class Fix(NamedTuple):
    """A channel as `scale * channel + offset`, taken `delay` seconds later in the log."""

    channel: str
    scale: float = 1.0
    offset: float = 0.0
    delay: float = 0.0

    def after(self, earlier: Fixes) -> Fix:
        """The one fix that does this to channels that already have the `earlier` fixes."""
        channel, scale, offset, delay = earlier.get(self.channel, Fix(self.channel))
        return Fix(
            channel, self.scale * scale, self.scale * offset + self.offset, self.delay + delay
        )


Fixes = dict[str, Fix]


class Excerpts:
    """Equal stretches of flight. An array of them has the shape (excerpts, samples)."""

    def __init__(self, sampler: LogSampler, flights: list[tuple[float, float]]) -> None:
        self.channels = sampler.channels | sampler.surfaces
        self.surfaces = tuple(sampler.surfaces)
        spans = sampler.spans(flights)
        length = min(_LENGTH, max((end - start for start, end in spans), default=0.0))
        size = max(int(length / STEP), 1)
        starts = [t for a, b in spans for t in np.arange(a, b - size * STEP + 1e-6, size * STEP)]
        frames = np.array(starts).reshape(-1, 1) + np.arange(size * _BLOCK) * FRAME_TIME
        self._frames = frames[self._liveliest(frames)] if size > 20 else frames[:0]
        self._padded: dict[str, Array] = {}
        self._cache: dict[tuple[str, float], Array] = {}
        self.density = sampler.density(self._frames[:, :1].ravel())[0][:, None]
        self.zero = np.zeros((len(self._frames), size))
        place = (np.arange(size) + 0.5) / size
        waves = np.cos(np.pi * np.outer(place, np.arange(1, int(2 * _HIGHEST * size * STEP) + 1)))
        basis = np.linalg.qr(np.column_stack([np.vander(place, 3), waves[:, 2:]]))[0]
        self._basis = basis[:, 3:] / np.sqrt(size)

    def __len__(self) -> int:
        return len(self._frames)

    def read(self, fix: Fix) -> Array:
        """A channel once fixed. It is NaN throughout an excerpt in which it has a gap."""
        key = fix.channel, fix.delay
        if key not in self._cache:
            self._cache[key] = self._shifted(*key)
        return fix.scale * self._cache[key] + fix.offset

    def band(self, values: Array) -> Array:
        """Components free of bias, drift and vibration. Their squares sum to the mean square."""
        return np.asarray(values @ self._basis)

    def _liveliest(self, frames: Array) -> list[int]:
        chosen: list[int] = []
        for name in RATES:
            if name in self.channels:
                rates = self.channels[name].series.at(frames[:, ::_BLOCK])
                low, high = np.quantile(rates, [0.05, 0.95], axis=1)
                order = np.argsort(low - high, kind="stable").tolist()
                chosen += [index for index in order if index not in chosen][:_FOR_EACH_AXIS]
        return sorted(chosen)

    def _shifted(self, name: str, delay: float) -> Array:
        if name not in self._padded:
            self._padded[name] = self._sample(self.channels[name])
        size = self._frames.shape[1]
        start, share = divmod(min(max(_PAD + delay / FRAME_TIME, 0), 2 * _PAD - 1), 1)
        values = self._padded[name][:, int(start) : int(start) + size + 1]
        values = values[:, :-1] + share * np.diff(values)
        return np.asarray(values.reshape(len(self), -1, _BLOCK).mean(axis=2))

    def _sample(self, channel: Sampled) -> Array:
        frames = self._frames[:, :1] + np.arange(-_PAD, self._frames.shape[1] + _PAD) * FRAME_TIME
        values = np.array([channel.at(row) for row in frames])
        coarse = self._frames[:, ::10]
        values[channel.in_gap(coarse.ravel(), LONGEST_BRIDGE).reshape(coarse.shape).any(axis=1)] = (
            np.nan
        )
        return values


def derivative(values: Array) -> Array:
    """The rate of change along each excerpt."""
    rates = np.empty_like(values)
    rates[:, 1:-1] = (values[:, 2:] - values[:, :-2]) / (2 * STEP)
    rates[:, 0], rates[:, -1] = (
        (values[:, 1] - values[:, 0]) / STEP,
        (values[:, -1] - values[:, -2]) / STEP,
    )
    return rates


def integral(values: Array) -> Array:
    """The integral along each excerpt, by trapezoids."""
    return np.asarray((values.cumsum(axis=1) - values / 2) * STEP)
