"""Bounds on the peak of a switched system's output, from a certificate and plain linear algebra."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from l2f_ros.analysis.certificates.design import norm
from l2f_ros.analysis.certificates.lyapunov import Certificate, SwitchedFamily
from l2f_ros.control.l1.matrices import Array

_RATE_SHARES = (0.1, 0.3, 0.5, 0.7, 0.8, 0.9, 0.95, 0.99, 0.999)


def output_reach(certificate: Certificate, output: Array) -> float:
    """The largest |C x| over x' P x <= 1, in any mode."""
    return max(math.sqrt(norm(output @ np.linalg.solve(p, output.T))) for p in certificate.matrices)


def state_reach(certificate: Certificate, entry: Array) -> float:
    """The largest sqrt(x' P x) over x = `entry` w with |w| <= 1, in any mode."""
    return max(math.sqrt(norm(entry.T @ p @ entry)) for p in certificate.matrices)


def forced_reach(
    family: SwitchedFamily,
    certificate: Certificate,
    inputs: Sequence[Sequence[Array]],
    dwell_time: float,
) -> float:
    """The largest sqrt(x' P x) under x' = A x + E w with |w| <= 1, starting from rest.

    Completing the square gives V' <= -rate V + g for any rate below lambda. V then stays under
    (g / rate) mu (1 - q) / (1 - mu q), where q = exp(-rate dwell_time).
    """
    slowest = math.log(certificate.jump) / dwell_time
    if slowest >= certificate.decay_rate:
        return math.inf
    peaks = []
    for share in _RATE_SHARES:
        rate = slowest + share * (certificate.decay_rate - slowest)
        supply = max(
            norm((p @ e).T @ np.linalg.solve(a.T @ p + p @ a + rate * p, p @ e))
            for p, vertices, mode in zip(certificate.matrices, family.vertices, inputs, strict=True)
            for a, e in zip(vertices, mode, strict=True)
        )
        left = math.exp(-rate * dwell_time)
        peaks.append(supply / rate * certificate.jump * (1 - left) / (1 - certificate.jump * left))
    return math.sqrt(min(peaks))


def repeated_kick_reach(certificate: Certificate, entry: Array, dwell_time: float) -> float:
    """The largest sqrt(x' P x) when every switch moves x by `entry` w, with |w| <= 1."""
    left = math.sqrt(certificate.jump) * math.exp(-certificate.decay_rate * dwell_time / 2)
    return state_reach(certificate, entry) / (1 - left) if left < 1 else math.inf
