"""`certify_flight`: the verdict on the sampled loop, beside an analysis of an ideal rate loop."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from l2f_ros.analysis.certificates.certification import Certification, certify, check_assumptions
from l2f_ros.analysis.certificates.design import Design, Mode, Uncertainty
from l2f_ros.analysis.certificates.flight_certificate import FlightCertificate, certify_scenario
from l2f_ros.analysis.certificates.governed_switching import GovernedSwitching
from l2f_ros.compat.retired.gains import bandwidth_range
from l2f_ros.control import gains
from l2f_ros.control.l1 import AdaptiveLaw, ControlFilter, Subsystem
from l2f_ros.control.settings import L1Settings, NdiSettings
from l2f_ros.core.signals import FRAME_TIME, MODEL_TIME
from l2f_ros.scenario import load_scenario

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

_HALVINGS = 3


@dataclass(frozen=True)
class FlightCertification:
    """What is proved of the flight design.

    `rate_loop` and `cruise_bounds` are of a loop with no hold, delay or servo, which does not fly.
    They are no part of being certified.
    """

    governed: GovernedSwitching
    rate_loop: Certification
    cruise_bounds: list[Certification]
    sampled: FlightCertificate | None = None

    @property
    def failures(self) -> list[str]:
        """Why the design is not certified, one sentence each."""
        return self.sampled.failures if self.sampled else ["The sampled loop was not checked."]

    def as_dict(self) -> dict[str, Any]:
        """Plain data, as `l2f certify --json` prints it."""
        verdict = {"certified": not self.failures, "failures": self.failures}
        return (self.sampled.as_dict() if self.sampled else {}) | verdict


def certify_flight(ndi: NdiSettings, l1: L1Settings) -> FlightCertification:
    """Certify the controller that these settings fly on the scenario `nominal`."""
    whole_range = rate_loop_design(
        (ndi.min_frequency, ndi.max_frequency),
        bandwidth_range(l1),
        _scalar_uncertainty(WHOLE_RANGE_INPUT_GAIN, WHOLE_RANGE_THETA),
        l1.law,
    )
    sampled = certify_scenario(load_scenario("nominal").model_copy(update={"ndi": ndi, "l1": l1}))
    return FlightCertification(
        sampled.governed, check_assumptions(whole_range), _cruise_bounds(ndi, l1), sampled
    )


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
    bandwidth = float(np.clip(CRUISE_BANDWIDTH, *bandwidth_range(l1)))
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
