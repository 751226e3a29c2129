"""Stability and its margins, from a loop's frequency response. Frequency is the last dimension."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from l2f_ros.core.signals import Array
from l2f_ros.dynamics.linear_model import Response

GAIN_MARGIN = 6.0  # dB
PHASE_MARGIN = math.radians(45)

FREQUENCIES = np.concatenate([np.geomspace(0.002, 0.3, 18)[:-1], np.geomspace(0.3, 150, 150)])
CONTOUR = np.asarray(1j * FREQUENCIES + 0.03 * np.exp(-FREQUENCIES / 0.1), np.complex128)
"""The imaginary axis, bent round the integrators. So a drift that takes over 23 s to double, which
the guidance takes out, does not count as unstable."""
_FROM = int(np.searchsorted(FREQUENCIES, 0.3))  # any slower, the guidance is in the loop too
_MOST_GAIN = 40.0  # dB


class Margins(NamedTuple):
    """Zero if the loop is unstable."""

    gain: Array  # dB, up or down
    phase: Array  # rad, of lag or lead
    delay: Array  # s


def is_stable(loop: Response, characteristic: Response) -> NDArray[np.bool_]:
    """By the argument principle: with no zero right of CONTOUR, the phase ends as it began."""
    closed = characteristic * (1 + loop)
    turned = np.angle(closed[..., 1:] * closed[..., :-1].conj()).sum(axis=-1)
    return np.asarray(np.abs(turned) < 0.6 * math.pi)


def _nichols(loop: Response) -> tuple[Array, Array]:
    """Gain in dB, and phase from the critical point."""
    loop = loop[..., _FROM:]
    return 10 * np.log10(loop.real**2 + loop.imag**2 + 1e-30), np.angle(-loop)


def _crossings(gain: Array, phase: Array) -> tuple[Array, Array]:
    """Between each two frequencies: the gain at the critical phase and the phase at unit gain,
    or infinity where the loop does not cross."""
    rise, turn = np.diff(gain), (np.diff(phase) + math.pi) % math.tau - math.pi
    gain, phase = gain[..., :-1], phase[..., :-1]
    with np.errstate(divide="ignore", invalid="ignore"):
        return (
            np.where(phase * (phase + turn) < 0, gain - phase / turn * rise, np.inf),
            np.where(gain * (gain + rise) < 0, phase - gain / rise * turn, np.inf),
        )


def margins(loop: Response, characteristic: Response) -> Margins:
    """The least over every crossing."""
    gains, phases = _crossings(*_nichols(loop))
    crosses = np.isfinite(phases)
    delays = np.where(crosses, phases, -1e-9) % math.tau / FREQUENCIES[_FROM + 1 :]
    stable = is_stable(loop, characteristic)
    return Margins(
        np.abs(gains).min(axis=-1, initial=_MOST_GAIN) * stable,
        np.abs(phases).min(axis=-1, initial=math.pi) * stable,
        np.where(crosses, delays, np.inf).min(axis=-1, initial=1.0) * stable,
    )


def clearance(loop: Response) -> Array:
    """1 where the loop touches the diamond on the Nichols chart whose tips are the two margins.

    Outside it, the loop has both margins, and cannot be upset by a part of each at once.
    """
    gain, phase = _nichols(loop)
    gains, phases = _crossings(gain, phase)
    between = np.minimum(np.abs(gains) / GAIN_MARGIN, np.abs(phases) / PHASE_MARGIN)
    at_points = np.abs(gain) / GAIN_MARGIN + np.abs(phase) / PHASE_MARGIN
    return np.asarray(np.minimum(between.min(axis=-1), at_points.min(axis=-1)))
