"""From samples at any times to frames at 50 Hz."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from l2f_ros.core.signals import FRAME_TIME, Array
from l2f_ros.logs.channels import Series

Mask = NDArray[np.bool_]

_DIGITS = 6  # stamps are compared to the microsecond


class Sampled:
    """One channel, with its time counted from `origin` and its repeated stamps spread out.

    `held` says to look for a slow sensor whose value was written again until its next reading.
    """

    def __init__(self, series: Series, origin: float, held: bool = True) -> None:
        series = _spread(Series(np.round(series.time - origin, _DIGITS), series.values))
        self.series = _without_holds(series) if held else series
        steps = np.diff(self.series.time)
        self.interval = _usual(steps) if len(steps) else np.inf

    @property
    def rate(self) -> float:
        """Samples per second, gaps aside."""
        return 1 / self.interval

    def at(self, times: Array) -> Array:
        """The value at each frame. A faster channel is averaged over it, against aliasing."""
        if self.interval > 1.25 * FRAME_TIME:
            return _curved(self.series, times, 2.6 * self.interval)
        if self.interval > 0.75 * FRAME_TIME:
            return self.series.at(times)
        return frame_means(self.series, times)

    def in_gap(self, times: Array, shortest: float) -> Mask:
        """Which frames lie in a gap that is longer than `shortest` and than usual."""
        time = self.series.time
        limit = max(shortest, 2.6 * self.interval)
        padded = np.concatenate([[-np.inf], time, [np.inf]])
        after = np.searchsorted(time, times) + 1
        before, following = times - padded[after - 1], padded[after] - times
        outside = np.isinf(before + following)
        nearest = np.minimum(before, following)
        inside = (before + following > limit) & (nearest > 1e-5)
        return np.asarray(np.where(outside, nearest > limit / 2, inside))


def frame_means(series: Series, times: Array) -> Array:
    """The mean over each frame, of straight lines between the samples."""
    time, values = series
    near = slice(
        max(np.searchsorted(time, times[0] - 1) - 1, 0),
        np.searchsorted(time, times[-1] + 1) + 1,
    )
    time, values = time[near], values[near]
    area = np.concatenate([[0], np.cumsum(np.diff(time) * (values[1:] + values[:-1]) / 2)])
    edges = np.clip(np.append(times, times[-1] + FRAME_TIME) - FRAME_TIME / 2, time[0], time[-1])
    left = np.clip(np.searchsorted(time, edges, "right") - 1, 0, len(time) - 1)
    areas = area[left] + (edges - time[left]) * (values[left] + np.interp(edges, time, values)) / 2
    widths = np.diff(edges)
    means = np.diff(areas) / np.maximum(widths, 1e-9)
    return np.where(widths > 1e-4, means, np.interp(times, time, values))


def frames_between(start: float, end: float, origin: float) -> Array:
    """The times of the frames from `start` to `end`, in step with a sample at `origin`."""
    first, last = np.ceil((start - origin) / FRAME_TIME - 1e-4), (end - origin) / FRAME_TIME + 1e-4
    return np.round(origin + np.arange(first, np.floor(last) + 1) * FRAME_TIME, _DIGITS)


def runs(mask: Mask) -> list[tuple[int, int]]:
    """The start and end, exclusive, of each run of True."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def _curved(series: Series, times: Array, longest: float) -> Array:
    """Cubic interpolation, and straight lines across steps longer than `longest`.

    Straight lines between samples at 10 Hz lose 12% of a motion at 2 Hz, and these curves 2%.
    """
    time, values = series
    if len(time) < 3:
        return series.at(times)
    left = np.clip(np.searchsorted(time, times) - 1, 0, len(time) - 2)
    before, after = np.maximum(left - 1, 0), np.minimum(left + 2, len(time) - 1)
    step, rise = time[left + 1] - time[left], values[left + 1] - values[left]
    first = (values[left + 1] - values[before]) / (time[left + 1] - time[before]) * step - rise
    second = (values[after] - values[left]) / (time[after] - time[left]) * step - rise
    share = np.clip((times - time[left]) / step, 0, 1)
    bend = share * (1 - share) * ((1 - share) * first - share * second)
    return np.asarray(values[left] + share * rise + bend * (step <= longest))


def _usual(steps: Array) -> float:
    """The mean step, leaving out gaps. Unlike the median, it is right for samples in bursts."""
    return float(steps[steps <= 2.6 * np.quantile(steps, 0.9)].mean())


def _spread(series: Series) -> Series:
    """Samples that share a stamp are averaged, unless the clock is too coarse to part most."""
    time, values = series
    if (np.diff(time) > 0).all():
        return series
    stamps, first, counts = np.unique(time, return_index=True, return_counts=True)
    if len(stamps) < 2:
        return Series(stamps, values[:1])
    room = np.append(np.diff(stamps), np.median(np.diff(stamps)))
    usual = float(np.median(room / counts))
    # A stamp that stuck is followed by the room for its samples. A mere repeat is not.
    stuck = (counts > 1) & (room > (counts - 0.5) * usual) | (np.median(counts) > 1)
    step = np.where(stuck, np.minimum(room / counts, 1.5 * usual), 0.0)
    place = np.arange(len(time)) - np.repeat(first, counts)
    time = np.round(time + place * np.repeat(step, counts), _DIGITS)
    stamps, first, counts = np.unique(time, return_index=True, return_counts=True)
    return Series(stamps, np.add.reduceat(values, first) / counts)


def _without_holds(series: Series) -> Series:
    """Only the new readings, if they come at a steady fraction of the rows' rate."""
    changes = np.flatnonzero(np.diff(series.values)) + 1
    if len(changes) < 5:
        return series
    lengths = np.diff(changes)
    usual = np.median(lengths)
    regular = np.mean(np.abs(lengths - usual) <= (usual > 2.5) + 0.1 * usual)
    if usual < 2 or regular < 0.9 or np.mean(lengths == 1) > 0.02:
        return series
    # Where the value stands still for longer, the sensor is taken to have gone on reading it.
    starts = np.concatenate([[0], changes])
    spans = np.diff(starts, append=len(series.time))
    place = np.arange(len(series.time)) - np.repeat(starts, spans)
    keep = (place == 0) | ((place % int(usual) == 0) & (np.repeat(spans, spans) - place >= usual))
    return Series(series.time[keep], series.values[keep])
