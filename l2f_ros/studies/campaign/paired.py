"""Differences between two variants that flew the same draws, with 95% confidence intervals."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import stats


def mean_difference(
    first: Sequence[float | None], second: Sequence[float | None]
) -> dict[str, Any]:
    """The mean of `second` less `first`, over the pairs that have both, with Student's interval.

    It is empty if there is no pair, and one pair gives no interval.
    """
    values = np.array([first, second], dtype=float)
    before, after = values[:, np.isfinite(values).all(axis=0)]
    differences, pairs = after - before, len(after)
    if not pairs:
        return {}
    mean, low, high = float(differences.mean()), None, None
    if pairs > 1:
        reach = float(stats.t.ppf(0.975, pairs - 1) * differences.std(ddof=1)) / math.sqrt(pairs)
        low, high = mean - reach, mean + reach
    return _difference(float(before.mean()), float(after.mean()), pairs, mean, low, high)


def share_difference(first: Sequence[bool], second: Sequence[bool]) -> dict[str, Any]:
    """The share of successes in `second` less that in `first`, with Bonett and Price's interval.

    Only the pairs that disagree say anything. One is added to each kind, so that the interval
    keeps its coverage when there are few or none.
    """
    pairs = len(first)
    gained = sum(b and not a for a, b in zip(first, second, strict=True))
    lost = sum(a and not b for a, b in zip(first, second, strict=True))
    up, down = (gained + 1) / (pairs + 2), (lost + 1) / (pairs + 2)
    reach = float(stats.norm.ppf(0.975)) * math.sqrt((up + down - (up - down) ** 2) / (pairs + 2))
    low, high = max(up - down - reach, -1.0), min(up - down + reach, 1.0)
    shares = sum(first) / pairs, sum(second) / pairs
    return _difference(*shares, pairs, (gained - lost) / pairs, low, high)


def _difference(
    baseline: float, variant: float, pairs: int, value: float, low: float | None, high: float | None
) -> dict[str, Any]:
    return {
        "pairs": pairs,
        "baseline_mean": baseline,
        "variant_mean": variant,
        "difference": value,
        "low": low,
        "high": high,
    }


def direction(difference: dict[str, Any]) -> str:
    """`higher` or `lower` if the interval leaves out zero, and otherwise nothing."""
    low, high = difference["low"], difference["high"]
    return "" if low is None or low <= 0 <= high else "higher" if low > 0 else "lower"
