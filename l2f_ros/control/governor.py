"""The switching governor: limits each change of desired frequency to one that is provably safe.

One axis has the desired dynamics x' = A(w) x, with x = (angle error, rate) and

    A(w) = [[0, 1], [-w^2, -2 zeta w]].

V = x' P(w) x, with P(w) = [[w, zeta], [zeta, 1/w]], decays at exactly lambda = 2 zeta w. A change
of frequency multiplies V by at most mu, which depends only on the ratio of the two frequencies.
The governor keeps the paper's dwell-time condition true at every switch:

    ln(mu) <= (1 - a*) lambda interval.

V then falls at least as fast as exp(-a* lambda t), whatever frequencies the model asks for.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

DAMPING = 0.8
"""zeta, the damping ratio of the desired dynamics."""
MIN_FREQUENCY = 0.5
"""rad/s"""
MAX_FREQUENCY = 20.0
"""rad/s"""
DECAY_RESERVE = 0.1
"""a*, the share of the decay that switching may not use up."""

_DAMPED_SHARE = math.sqrt(1 - DAMPING**2)
_ROUNDING_GUARD = 1 - 1e-6


@dataclass(frozen=True, slots=True)
class Switch:
    """One governed change of desired frequency."""

    frequency: float
    """The frequency to fly from now on, rad/s."""
    margin: float
    """Time dwelt less time needed, s. The dwell-time condition holds where it is not negative."""


def govern(current: float, wanted: float, interval: float) -> Switch:
    """Move from `current` as far towards `wanted` (rad/s) as the dwell-time condition allows.

    `interval` (s) is how long `current` has been flown. `wanted` is first brought into the
    certified range, and a NaN leaves the frequency where it is.
    """
    if not (0 < current < math.inf and interval >= 0):
        raise ValueError(f"cannot govern from {current} rad/s held for {interval} s")
    if math.isnan(wanted):
        wanted = current
    frequency = min(max(wanted, MIN_FREQUENCY), MAX_FREQUENCY)
    needed = required_dwell_time(current, frequency)
    if needed > interval:
        ratio = largest_ratio(current, interval * _ROUNDING_GUARD)
        frequency = current * ratio if frequency > current else current / ratio
        needed = required_dwell_time(current, frequency)
    return Switch(frequency, interval - needed)


def decay_rate(frequency: float) -> float:
    """lambda = 2 zeta w (1/s), for which A' P + P A = -lambda P. Section III.A, equation (3)."""
    return 2 * DAMPING * frequency


def log_jump(current: float, following: float) -> float:
    """ln(mu) for the least mu with P(following) <= mu P(current). Section III.A, equation (3).

    sinh(ln(mu) / 2) = sinh(|ln(following / current)| / 2) / sqrt(1 - zeta^2).
    """
    return 2 * math.asinh(math.sinh(abs(math.log(following / current)) / 2) / _DAMPED_SHARE)


def required_dwell_time(current: float, following: float) -> float:
    """ln(mu) / ((1 - a*) lambda): how long (s) `current` must be flown before this switch.

    Section III.C, equation (13).
    """
    return log_jump(current, following) / ((1 - DECAY_RESERVE) * decay_rate(current))


def largest_ratio(current: float, interval: float) -> float:
    """The factor by which the frequency may rise or fall after `interval` (s) at `current`."""
    allowed_log_jump = (1 - DECAY_RESERVE) * decay_rate(current) * interval
    return math.exp(2 * math.asinh(_DAMPED_SHARE * math.sinh(min(allowed_log_jump, 700) / 2)))
