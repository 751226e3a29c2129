"""The certificate of the flight design: governed desired dynamics, and the L1 rate loop."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from l2f_ros.analysis.certification import Certification, certify, check_assumptions
from l2f_ros.analysis.design import Design, Mode, Uncertainty
from l2f_ros.analysis.lyapunov import decay_rate, jump
from l2f_ros.control import gains, governor
from l2f_ros.control.l1 import AdaptiveLaw, ControlFilter, Subsystem
from l2f_ros.control.l1.matrices import Array
from l2f_ros.control.settings import L1Settings, NdiSettings
from l2f_ros.core.signals import FRAME_TIME, MODEL_TIME

WHOLE_RANGE_INPUT_GAIN = (0.5, 2.0)
"""At any gain and bandwidth, the true control effectiveness may be this multiple of the model's,"""
WHOLE_RANGE_THETA = 0.25
"""and the rate damping may be wrong by this much, 1/s."""

CRUISE_FREQUENCIES = (2.5, 5.0)
"""Theorem 1 is worked out for these frequencies (rad/s), which are a small aircraft's,"""
CRUISE_BANDWIDTH = 10.0
"""at this bandwidth (rad/s) or the nearest that the settings allow,"""
CRUISE_INPUT_GAIN_ERROR = 0.3
CRUISE_THETA = 2.0
CRUISE_DISTURBANCE = 1.0
"""and for these errors in effectiveness (share), damping (1/s) and all else (rad/s^2)."""

COVERS = (
    "Each axis's desired attitude dynamics, under any sequence of frequencies that the model asks "
    "for; and each axis's linear rate loop with L1, within the stated uncertainty."
)
DOES_NOT_COVER = (
    "The nonlinear aircraft, coupling between axes and between the two loops, moments that depend "
    "on flow angles, servo lag, delay, saturation, sensor noise, and whether the model converges."
)

_FREQUENCIES_CHECKED = 200
_HALVINGS = 3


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


@dataclass(frozen=True)
class FlightCertification:
    """What is proved of the flight design.

    Attributes:
        governed: the desired attitude dynamics.
        rate_loop: Assumptions 2 and 4 over every gain and bandwidth that the settings allow.
        cruise_bounds: Theorem 1 in cruise. While it does not admit the frame time, another
            follows with half the errors in effectiveness and damping. These are reported, and
            are no part of being certified.
    """

    governed: GovernedSwitching
    rate_loop: Certification
    cruise_bounds: list[Certification]

    @property
    def failures(self) -> list[str]:
        """Why the design is not certified, one sentence each."""
        failures = list(self.rate_loop.failures)
        if self.governed.dwell_time > MODEL_TIME:
            failures.append(
                f"The desired dynamics need a dwell time of {self.governed.dwell_time:.3g} s, "
                f"not {MODEL_TIME:g} s."
            )
        return failures

    def as_dict(self) -> dict[str, Any]:
        """Plain data, as `l2f certify --json` prints it."""
        return {
            "certified": not self.failures,
            "failures": self.failures,
            "dwell_time": self.governed.dwell_time,
            "switching_interval": MODEL_TIME,
            "decay_reserve": governor.DECAY_RESERVE,
            "desired_dynamics": {"P_at_1_rad_s": lyapunov_matrix(1.0).tolist()}
            | asdict(self.governed),
            "rate_loop": _rate_loop_dict(self.rate_loop),
            "cruise_bounds": [_rate_loop_dict(result) for result in self.cruise_bounds],
            "covers": COVERS,
            "does_not_cover": DOES_NOT_COVER,
        }


def certify_flight(ndi: NdiSettings, l1: L1Settings) -> FlightCertification:
    """Certify the controller that these settings fly."""
    whole_range = rate_loop_design(
        (ndi.min_frequency, ndi.max_frequency),
        gains.bandwidth_range(l1),
        _scalar_uncertainty(WHOLE_RANGE_INPUT_GAIN, WHOLE_RANGE_THETA),
        l1.law,
    )
    return FlightCertification(
        check_switching(), check_assumptions(whole_range), _cruise_bounds(ndi, l1)
    )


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


def rate_loop_design(
    frequencies: Iterable[float],
    bandwidths: Iterable[float],
    uncertainty: Uncertainty,
    law: AdaptiveLaw,
) -> Design:
    """One axis's rate error, x' = -K x + omega u + theta x + d, between the given extremes."""
    modes = [
        Mode(Subsystem(-gains.rate_gain(frequency), 1.0), ControlFilter.constant(bandwidth))
        for frequency, bandwidth in itertools.product(frequencies, bandwidths)
    ]
    return Design(modes, uncertainty, FRAME_TIME, MODEL_TIME, law=law, continuum=True)


def _cruise_bounds(ndi: NdiSettings, l1: L1Settings) -> list[Certification]:
    frequencies = np.clip(CRUISE_FREQUENCIES, ndi.min_frequency, ndi.max_frequency).tolist()
    bandwidth = float(np.clip(CRUISE_BANDWIDTH, *gains.bandwidth_range(l1)))
    results: list[Certification] = []
    for halvings in range(_HALVINGS + 1):
        error, theta = CRUISE_INPUT_GAIN_ERROR / 2**halvings, CRUISE_THETA / 2**halvings
        uncertainty = _scalar_uncertainty((1 - error, 1 + error), theta, CRUISE_DISTURBANCE)
        results.append(certify(rate_loop_design(frequencies, [bandwidth], uncertainty, l1.law)))
        if results[-1].certified:
            break
    return results


def _scalar_uncertainty(
    input_gains: Iterable[float], theta: float, disturbance: float = 0.0
) -> Uncertainty:
    one = np.eye(1)
    return Uncertainty(
        [gain * one for gain in input_gains], [-theta * one, theta * one], disturbance
    )


def _rate_loop_dict(result: Certification) -> dict[str, Any]:
    modes, sets = result.design.modes, result.design.uncertainty
    rate_gains = [-mode.subsystem.a.item() for mode in modes]
    bandwidths = [mode.filter.d.item() for mode in modes]
    return {
        "rate_gain": [min(rate_gains), max(rate_gains)],
        "bandwidth": [min(bandwidths), max(bandwidths)],
        "input_gain": [gain.item() for gain in sets.input_gains],
        "theta": [theta.item() for theta in sets.thetas],
        "disturbance": sets.disturbance,
    } | result.as_dict()
