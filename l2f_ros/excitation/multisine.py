"""Orthogonal, phase-optimised multisines: one test input for each effector.

Every input is a sum of harmonics of one period, and no two inputs share a harmonic. They are
therefore orthogonal over a period, and all effectors can be excited at once.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from l2f_ros.core.errors import InputError

Array = NDArray[np.float64]

MAX_HARMONIC = 2000
"""The highest harmonic number that a design may use."""
MAX_HARMONICS_PER_INPUT = 200
MAX_EFFORT = 100

_STARTS_PER_EFFORT = 32
_FINALISTS_PER_EFFORT = 3
_GOLDEN_RATIO = (1 + math.sqrt(5)) / 2


@dataclass(frozen=True)
class Multisine:
    """u(t) = sum_k amplitudes[k] sin(2 pi harmonics[k] t / period + phases[k]).

    The period is in seconds and the phases are in radians. A designed multisine starts at zero
    and has a peak magnitude of one.
    """

    harmonics: tuple[int, ...]
    amplitudes: tuple[float, ...]
    phases: tuple[float, ...]
    period: float

    @property
    def frequencies(self) -> Array:
        """The frequency of each harmonic, Hz."""
        return np.array([harmonic / self.period for harmonic in self.harmonics])

    def sample(self, times: ArrayLike) -> Array:
        """The signal at `times` (s), in the shape of `times`."""
        angles = np.multiply.outer(np.asarray(times, dtype=float), math.tau * self.frequencies)
        return np.asarray((np.sin(angles + self.phases) * self.amplitudes).sum(axis=-1))

    def relative_peak_factor(self) -> float:
        """(max - min) / (2 sqrt(2) rms) of the continuous signal: 1 for a single sine."""
        return relative_peak_factor(_dense_period(self))


def relative_peak_factor(samples: ArrayLike) -> float:
    """(max - min) / (2 sqrt(2) rms) of one period of samples."""
    signal = np.asarray(samples, dtype=float)
    return float(np.ptp(signal) / (2 * math.sqrt(2 * np.mean(signal**2))))


def design_multisines(
    count: int, period: float, low_hz: float, high_hz: float, effort: int = 1
) -> list[Multisine]:
    """`count` orthogonal multisines of flat spectrum that share the band `low_hz` to `high_hz`.

    The result depends on the arguments alone. The search takes time in proportion to `effort`.
    """
    return [
        optimise_multisine(harmonics, [1.0] * len(harmonics), period, effort)
        for harmonics in interleave_harmonics(count, period, low_hz, high_hz)
    ]


def interleave_harmonics(
    count: int, period: float, low_hz: float, high_hz: float
) -> list[tuple[int, ...]]:
    """Deal the harmonics of `period` (s) that lie in the band to `count` inputs in turn."""
    if count < 1:
        raise InputError("multisine", "inputs", f"must be at least 1, not {count}")
    _check_period(period)
    if not 0 <= low_hz <= high_hz < math.inf:
        raise InputError("multisine", "band", f"needs 0 <= low <= high, not {low_hz}, {high_hz} Hz")
    if high_hz * period > MAX_HARMONIC:
        raise InputError(
            "multisine",
            "band",
            f"{high_hz:g} Hz is past harmonic {MAX_HARMONIC} of a {period:g} s period; "
            "shorten the period or lower the band",
        )
    band = range(
        max(1, math.ceil(low_hz * period - 1e-9)),
        math.floor(high_hz * period + 1e-9) + 1,
    )
    if len(band) < count:
        raise InputError(
            "multisine",
            "band",
            f"{low_hz:g} to {high_hz:g} Hz holds {len(band)} harmonics of a {period:g} s period, "
            f"too few for {count} inputs; lengthen the period or widen the band",
        )
    return [tuple(band[first::count]) for first in range(count)]


def optimise_multisine(
    harmonics: Sequence[int],
    amplitudes: Sequence[float],
    period: float,
    effort: int = 1,
) -> Multisine:
    """The multisine of least relative peak factor found for these harmonics and amplitudes.

    Only the ratios of `amplitudes` matter: the result is scaled to a peak of one.
    """
    _check_period(period)
    _check_spectrum(harmonics, amplitudes)
    if not 1 <= effort <= MAX_EFFORT:
        raise InputError("multisine", "effort", f"must be from 1 to {MAX_EFFORT}, not {effort}")
    weights = np.array(amplitudes, dtype=float) / max(amplitudes)
    weights /= np.linalg.norm(weights)
    phases = _search_phases(np.array(harmonics), weights, effort)
    numbers = tuple(int(harmonic) for harmonic in harmonics)
    raw = Multisine(numbers, tuple(weights), tuple(phases), period)
    phases = phases + math.tau * raw.frequencies * _gentlest_zero_crossing(raw)
    return Multisine(
        numbers,
        tuple((weights / _peak(raw)).tolist()),
        tuple(math.remainder(phase, math.tau) for phase in phases),
        float(period),
    )


def _check_period(period: float) -> None:
    if not 0 < period < math.inf:
        raise InputError("multisine", "period", f"must be a positive time, not {period} s")


def _check_spectrum(harmonics: Sequence[int], amplitudes: Sequence[float]) -> None:
    if not 1 <= len(harmonics) <= MAX_HARMONICS_PER_INPUT:
        raise InputError(
            "multisine",
            "harmonics",
            f"an input takes 1 to {MAX_HARMONICS_PER_INPUT} of them, not {len(harmonics)}",
        )
    if not all(1 <= harmonic <= MAX_HARMONIC and harmonic % 1 == 0 for harmonic in harmonics):
        raise InputError(
            "multisine", "harmonics", f"must be whole numbers from 1 to {MAX_HARMONIC}"
        )
    if len(set(harmonics)) != len(harmonics):
        raise InputError("multisine", "harmonics", "one is listed twice")
    if len(amplitudes) != len(harmonics) or not all(0 < size < math.inf for size in amplitudes):
        raise InputError("multisine", "amplitudes", "each harmonic needs one, above zero")


def _search_phases(harmonics: NDArray[np.int_], weights: Array, effort: int) -> Array:
    """Descend from many starts on a coarse grid, then refine the best few on a fine one."""
    starts = _starting_phases(weights, _STARTS_PER_EFFORT * effort)
    batches = [
        _descend(harmonics, weights, batch, 10, sharpness=(2, 30), step=(0.5, 0.05), steps=80)
        for batch in np.split(starts, effort)
    ]
    finalists = np.vstack([batch[:_FINALISTS_PER_EFFORT] for batch in batches])
    refined = _descend(
        harmonics,
        weights,
        finalists,
        48,
        sharpness=(30, 600),
        step=(0.04, 0.002),
        steps=100,
    )
    return np.array(refined[0])


def _starting_phases(weights: Array, count: int) -> Array:
    """Schroeder's phases, then an irrational lattice: well spread, and with no random state."""
    rates = np.sqrt(np.arange(len(weights)) + _GOLDEN_RATIO) % 1
    starts: Array = math.tau * (np.outer(np.arange(count) ** 2, rates) % 1)
    starts[0] = -math.tau * np.cumsum(np.cumsum(weights**2))
    return starts


def _descend(
    harmonics: NDArray[np.int_],
    weights: Array,
    phases: Array,
    points_per_cycle: int,
    sharpness: tuple[float, float],
    step: tuple[float, float],
    steps: int,
) -> Array:
    """Improve each row of `phases` (starts x harmonics), and return the rows best first.

    max(u) - min(u) is smoothed to (log sum exp(s u) + log sum exp(-s u)) / s. The sharpness s
    rises while the length of the momentum step (rad) falls.
    """
    points = points_per_cycle * int(harmonics.max())
    waves = np.exp(1j * np.outer(harmonics, np.arange(points) * (math.tau / points)))
    basis = np.vstack([waves.imag, waves.real])
    count = len(harmonics)
    velocity = np.zeros_like(phases)
    for sharp, length in zip(
        np.geomspace(*sharpness, steps), np.geomspace(*step, steps), strict=True
    ):
        cosines, sines = weights * np.cos(phases), weights * np.sin(phases)
        signal = sharp * np.hstack([cosines, sines]) @ basis
        pull = (_softmax(signal) - _softmax(-signal)) @ basis.T
        gradient = cosines * pull[:, count:] - sines * pull[:, :count]
        gradient /= np.linalg.norm(gradient, axis=1, keepdims=True) + 1e-12
        velocity = 0.7 * velocity - length * gradient
        phases = phases + velocity
    signal = np.hstack([weights * np.cos(phases), weights * np.sin(phases)]) @ basis
    return phases[np.argsort(np.ptp(signal, axis=1), kind="stable")]


def _softmax(values: Array) -> Array:
    # The floor keeps exp() out of the subnormal range, where it is many times slower.
    shares: Array = np.exp(np.maximum(values - values.max(axis=1, keepdims=True), -40.0))
    shares /= shares.sum(axis=1, keepdims=True)
    return shares


def _dense_period(multisine: Multisine) -> Array:
    """One period, at 256 points to a cycle of the highest harmonic."""
    points = 256 * max(multisine.harmonics)
    spectrum = np.zeros(points // 2 + 1, dtype=complex)
    turns = np.exp(1j * np.array(multisine.phases))
    spectrum[list(multisine.harmonics)] = -0.5j * points * turns * multisine.amplitudes
    return np.fft.irfft(spectrum, points)


def _peak(multisine: Multisine) -> float:
    """The largest magnitude, from a parabola through each crest of the dense samples."""
    middle = np.abs(_dense_period(multisine))
    before, after = np.roll(middle, 1), np.roll(middle, -1)
    crest = (middle > before) & (middle >= after)
    rise = (after - before)[crest] ** 2 / (8 * (2 * middle - before - after)[crest])
    return float(np.max(middle[crest] + rise))


def _gentlest_zero_crossing(multisine: Multisine) -> float:
    """The time (s) at which the signal rises through zero most slowly."""
    signal = _dense_period(multisine)
    following = np.roll(signal, -1)
    rising = np.flatnonzero((signal <= 0) & (following > 0))
    spacing = multisine.period / len(signal)
    early = float(rising[np.argmin((following - signal)[rising])]) * spacing
    for _ in range(40):
        spacing /= 2
        if multisine.sample(early + spacing) <= 0:
            early += spacing
    return early
