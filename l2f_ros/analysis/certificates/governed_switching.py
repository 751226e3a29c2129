"""The paper's desired dynamics under the switching governor: its Assumption 2, at 5 Hz."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from l2f_ros.analysis.certificates.lyapunov import decay_rate, jump
from l2f_ros.control import gains, governor
from l2f_ros.core.signals import MODEL_TIME, Array

_FREQUENCIES_CHECKED = 200


@dataclass(frozen=True)
class GovernedSwitching:
    """Assumption 2 for the desired dynamics, with lambda and mu taken switch by switch.

    Attributes:
        frequencies: the lowest and highest frequency covered, rad/s.
        dwell_time: the longest time that any switch needs, s.
        decay_per_frequency: the least lambda / w.
        largest_jump: the largest mu of any switch.
    """

    frequencies: tuple[float, float]
    dwell_time: float
    decay_per_frequency: float
    largest_jump: float


def lyapunov_matrix(frequency: float) -> Array:
    """P(w) = [[w, zeta], [zeta, 1/w]], scaled so that P >= I over the governor's range."""

    def unscaled(w: float) -> Array:
        return np.array([[w, governor.DAMPING], [governor.DAMPING, 1 / w]])

    ends = [unscaled(governor.MIN_FREQUENCY), unscaled(governor.MAX_FREQUENCY)]
    return unscaled(frequency) / float(np.linalg.eigvalsh(ends).min())


def check_switching() -> GovernedSwitching:
    """Ask for the largest step each way from every frequency, and measure it with eigenvalues.

    The dynamics are built from the gains that are flown, and none of the governor's own formulas
    for lambda or mu is used.
    """
    low, high = governor.MIN_FREQUENCY, governor.MAX_FREQUENCY
    dwell_times, decays, jumps = [], [], []
    for current in np.geomspace(low, high, _FREQUENCIES_CHECKED).tolist():
        before = lyapunov_matrix(current)
        k_rate, k_angle = gains.rate_gain(current), gains.attitude_gain(current)
        rate = decay_rate(np.array([[0, 1], [-k_rate * k_angle, -k_rate]]), before)
        decays.append(rate / current)
        for wanted in (low, high):
            flown = governor.govern(current, wanted, MODEL_TIME).frequency
            jumps.append(jump(before, lyapunov_matrix(flown)))
            dwell_times.append(np.log(jumps[-1]) / ((1 - governor.DECAY_RESERVE) * rate))
    return GovernedSwitching((low, high), float(max(dwell_times)), min(decays), max(jumps))
