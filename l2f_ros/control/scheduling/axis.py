"""One axis as gain design sees it: a linear plant, and the gains that fly it."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from l2f_ros.core.signals import GRAVITY, Array
from l2f_ros.dynamics.axes import YAW

MAX_LAG = 0.4
"""s, from command to surface."""


@dataclass(frozen=True, slots=True, eq=False)
class Axis:
    """rate' = -damping rate + stiffness flow + power surface, and flow' = rate - heave flow.

    `flow` is alpha in pitch and -beta in yaw. The controlled angle is the integral of the rate,
    but in yaw it is `flow`. A positive stiffness is unstable.

    A yaw axis that has a `dihedral` stands in for ailerons. Its controlled angle is the bank, with
    bank' = dihedral flow, and gravity takes g bank / airspeed from flow'.
    """

    index: int
    damping: float  # 1/s
    stiffness: float  # 1/s^2
    heave: float  # 1/s
    power: float  # rad/s^2 per rad of stick
    lag: float  # s, from command to surface
    travel: float = 0.4  # rad of stick
    airspeed: float = 20.0  # m/s
    covariance: Array = field(default_factory=lambda: np.zeros((4, 4)))
    """Of stiffness, damping, ln(power) and lag."""
    noise: tuple[float, float, float] = (0.0, 0.0, 0.0)
    """RMS of the measured angle, rate and flow angle."""
    dihedral: float = 0.0  # 1/s

    @property
    def holds_flow(self) -> bool:
        """Whether the controlled angle is `flow`."""
        return self.index == YAW and not self.dihedral

    def at_uncertain_speed(self, error: float) -> Axis:
        """With this relative standard error of the airspeed in its covariance.

        Stiffness and power go with the square of the airspeed, and damping with the airspeed.
        """
        change = error * np.array([2 * self.stiffness, self.damping, 2.0, 0.0])
        return replace(self, covariance=self.covariance + np.outer(change, change))

    def stiffnesses(self, share: Any) -> tuple[Any, Any]:
        """The stiffness that inversion cancels, and the one that L1 knows of and leaves alone.

        Only a stiffness that destabilises is cancelled, by the given share. One that helps in yaw
        works for the goal of no sideslip. In pitch it turns the nose into every gust, so there L1
        opposes its slow part.
        """
        inverted = share * max(self.stiffness, 0.0)
        return inverted, inverted + (min(self.stiffness, 0.0) if self.index == YAW else 0.0)


@dataclass(frozen=True, slots=True)
class AxisGains:
    """Of one axis."""

    attitude: float  # 1/s: K_phi, K_theta or K_beta
    rate: float  # 1/s: K_p, K_q or K_r, the airframe's own damping included
    bandwidth: float  # rad/s, of the L1 filter
    smoothing: float = 0.0  # s: the mean lag of a low-pass before the allocator
    share: float = 1.0  # of a destabilising stiffness, that inversion cancels

    @property
    def frequency(self) -> float:
        """The natural frequency of the desired dynamics, rad/s."""
        return math.sqrt(self.attitude * self.rate)


def drift(before: Axis, now: Axis) -> float:
    """The largest change of a parameter, as a share of what it does near the crossover."""
    crossover = 0.4 / before.lag
    reach = abs(before.damping) + crossover
    return max(
        abs(now.damping - before.damping) / reach,
        abs(now.stiffness - before.stiffness) / (abs(before.stiffness) + reach * crossover),
        abs(math.log(now.lag / before.lag)),
        abs(now.dihedral - before.dihedral) / (before.dihedral or 1.0),
        abs(math.log(now.power / before.power)) / 4,  # inversion takes care of this one
        abs(abs(now.covariance[2, 2]) ** 0.5 - abs(before.covariance[2, 2]) ** 0.5) / 4,
    )


def sideslip_loop(yaw: Axis, gains: AxisGains) -> tuple[float, float]:
    """Where the rudder rolls: the roll rate per bank error (1/s), and the time to reach it (s)."""
    spring = gains.rate * yaw.heave + GRAVITY / yaw.airspeed * yaw.dihedral - yaw.stiffness
    return yaw.dihedral * gains.frequency**2 / spring, (gains.rate + yaw.heave) / spring
