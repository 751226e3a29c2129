"""Theorem 1: how far the adaptive loop can be from the reference system.

The error between the two obeys e' = A_bar e + N eta_tilde, with N = [0; B_f; D_f] and
eta_tilde = B^+ (x_tilde' - A x_tilde). In z = e - N B^+ x_tilde the derivative drops out:

    z' = A_bar z + (A_bar N B^+ - N B^+ A) x_tilde.

This takes the place of the paper's H, J and G. Three small terms that the paper does not have
make the bounds hold for the controller as it runs: its output is held between samples, its
estimate carries over a switch, and it may use the bias-free law.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from l2f_ros.analysis.certificates.design import Design, Mode, norm
from l2f_ros.analysis.certificates.lmi import least_peak_certificates
from l2f_ros.analysis.certificates.lyapunov import Certificate
from l2f_ros.analysis.certificates.peak_gains import (
    forced_reach,
    output_reach,
    repeated_kick_reach,
    state_reach,
)
from l2f_ros.analysis.certificates.sampling import SamplingTerms, sampling_terms
from l2f_ros.control.l1 import reference_system
from l2f_ros.control.l1.matrices import Array

SHORTEST_SAMPLE_TIME = 1e-9
"""s. A design that needs faster sampling than this has no admissible sample time."""

Entry = Callable[[Mode, Array, Array], Array]


@dataclass(frozen=True)
class Bounds:
    """What holds at all times, at one sample time (s). Sizes are Euclidean norms.

    Attributes:
        delta_0: bounds the prediction error x_hat - x.
        delta_1: bounds x_ref - x.
        delta_2: bounds u_ref - u.
        rho_r, rho_ur: bound x_ref and u_ref.
    """

    sample_time: float
    delta_0: float
    delta_1: float
    delta_2: float
    rho_r: float
    rho_ur: float


class PerformanceBounds:
    """Theorem 1 for a design whose reference system has a certificate at its dwell time.

    Every gain below is a vector of three: from one cause to the peaks of |x|, |u| and |x_f|.
    """

    def __init__(self, design: Design, certificate: Certificate) -> None:
        self._design = design
        self._family = design.reference_family()
        self._certificate = certificate
        self._candidates = [certificate]
        first = design.modes[0]
        states, order = first.subsystem.states, first.filter.order
        rows = np.eye(states + order + first.filter.inputs)
        self._outputs = (rows[:states], rows[states + order :], rows[states : states + order])
        into_filter = rows[:, states:]
        self._from_prediction_error = self._forced_gain(_prediction_error_entry)
        self._from_hold_error = self._forced_gain(_hold_error_entry)
        self._from_estimate = self._forced_gain(lambda *_: into_filter)
        self._reference_peaks = (
            design.uncertainty.disturbance * self._forced_gain(_disturbance_entry)
            + design.reference * self._forced_gain(_reference_entry)
            + design.initial_state * self._gain(lambda found: self._free_reach(found, states))
        )
        self._from_switch = self._gain(
            lambda found: repeated_kick_reach(found, into_filter, design.dwell_time)
        )
        self._fastest_decay = max(found.decay_rate for found in self._candidates)

    def at(self, sample_time: float) -> Bounds | None:
        """The bounds at this sample time, or None if it is too long for the theorem.

        The errors are driven by the uncertainty, whose size D_omega rho_u + D_theta rho + D_d
        grows with the errors in turn. The sample time is admissible where that loop's gain is
        below one, and the bounds are its fixed point.
        Section III.C, equations (31) to (35), with these deltas in place of equation (30).
        """
        sets = self._design.uncertainty
        terms = sampling_terms(self._design, sample_time)
        from_uncertainty, from_hold = self._error_gains(terms, sample_time)
        growth = np.array([sets.theta_size, sets.input_gain_size, 0.0])
        hold_growth = np.array([0.0, terms.hold_per_drive, terms.hold_per_filter_state])
        loop = np.outer(from_uncertainty, growth) + np.outer(from_hold, hold_growth)
        if not np.isfinite(loop).all() or np.abs(np.linalg.eigvals(loop)).max() >= 1:
            return None
        demand = max(norm(mode.subsystem.k) for mode in self._design.modes) * self._design.reference
        forcing = from_uncertainty * sets.disturbance + from_hold * terms.hold_per_drive * demand
        errors = np.linalg.solve(np.eye(3) - loop, loop @ self._reference_peaks + forcing)
        uncertainty = growth @ (self._reference_peaks + errors) + sets.disturbance
        sizes = (terms.prediction_error * uncertainty, *errors[:2], *self._reference_peaks[:2])
        return Bounds(sample_time, *(float(size) for size in sizes))

    def admits(self, sample_time: float) -> bool:
        """Whether the theorem holds at this sample time, within the design's delta_0 if any."""
        bounds, wanted = self.at(sample_time), self._design.prediction_error
        return bounds is not None and (wanted is None or bounds.delta_0 < wanted)

    def largest_sample_time(self) -> float | None:
        """The longest admissible sample time (s) to 0.1%, or None if there is none."""
        # Each switch falls on a sample, so no sample time exceeds the dwell time.
        short, long = SHORTEST_SAMPLE_TIME, min(self._design.dwell_time, 10 / self._fastest_decay)
        if not self.admits(short):
            return None
        if self._design.sample_time > long and self.admits(self._design.sample_time):
            return self._design.sample_time
        while long > short * 1.001:
            middle = math.sqrt(short * long)
            short, long = (middle, long) if self.admits(middle) else (short, middle)
        return short

    def _error_gains(self, terms: SamplingTerms, sample_time: float) -> tuple[Array, Array]:
        """The errors for a unit of uncertainty, and for a unit of error in holding the output."""
        direct = [
            [
                0.0,
                norm(mode.filter.d @ _pseudo_inverse(mode)),
                norm(mode.filter.b @ _pseudo_inverse(mode)),
            ]
            for mode in self._design.modes
        ]
        from_hold = self._from_hold_error + np.array([0.0, 1.0, 0.0])
        # A carried estimate acts over one sample, during which it is given no credit for decay.
        spread = math.exp(min(self._fastest_decay * sample_time / 2, 50))
        from_sampled_error = (
            terms.law_difference * self._from_estimate
            + terms.switch_kick * spread * self._from_switch
            + terms.adaptation_gain * terms.hold_per_drive * from_hold
        )
        from_error = self._from_prediction_error + np.max(direct, axis=0)
        return terms.prediction_error * from_error + terms.alpha_3 * from_sampled_error, from_hold

    def _forced_gain(self, entry: Entry) -> Array:
        """The gain from a bounded signal that enters as z' = A_bar z + entry w."""
        inputs = self._design.at_vertices(entry)
        if not any(e.any() for mode in inputs for e in mode):
            return np.zeros(3)
        jump, dwell_time = self._certificate.jump, self._design.dwell_time
        slowest = math.log(jump) / dwell_time
        rates = [slowest + share * (self._certificate.decay_rate - slowest) for share in (0.5, 0.9)]
        tuned = [self._certificate]
        for output in self._outputs[:2]:
            tuned += least_peak_certificates(self._family, inputs, output, rates, jump)
        self._candidates += tuned[1:]
        return self._gain(
            lambda found: forced_reach(self._family, found, inputs, dwell_time), tuned
        )

    def _free_reach(self, found: Certificate, states: int) -> float:
        """The largest sqrt(V) from |x(0)| = 1: V never regains its first value."""
        if found.dwell_time() > self._design.dwell_time:
            return math.inf
        return state_reach(found, self._outputs[0][:states].T)

    def _gain(
        self, reach: Callable[[Certificate], float], among: list[Certificate] | None = None
    ) -> Array:
        """The best bound on each output over the certificates, given how far V can get in each."""
        reaches = [(found, reach(found)) for found in among or self._candidates]
        gains = [
            [size * output_reach(found, output) for output in self._outputs]
            for found, size in reaches
            if size < math.inf
        ]
        return np.array(np.min(gains, axis=0))


def _pseudo_inverse(mode: Mode) -> Array:
    return np.asarray(np.linalg.pinv(mode.subsystem.b), dtype=float)


def _prediction_error_entry(mode: Mode, gain: Array, theta: Array) -> Array:
    """A_bar N B^+ - N B^+ A. Section III.C: it stands for H, J and G in equation (27)."""
    into_filter = np.vstack([np.zeros_like(mode.subsystem.b), mode.filter.input_matrix])
    entry = into_filter @ _pseudo_inverse(mode)
    a_bar = reference_system(mode.subsystem, mode.filter, gain, theta).a
    return np.asarray(a_bar @ entry - entry @ mode.subsystem.a)


def _hold_error_entry(mode: Mode, gain: Array, theta: Array) -> Array:
    """The held output differs from the filter's. The plant feels it, and so does the estimate."""
    return np.vstack(
        [mode.subsystem.b @ gain, mode.filter.input_matrix @ (gain - np.eye(len(gain)))]
    )


def _disturbance_entry(mode: Mode, gain: Array, theta: Array) -> Array:
    return reference_system(mode.subsystem, mode.filter, gain, theta).b


def _reference_entry(mode: Mode, gain: Array, theta: Array) -> Array:
    return reference_system(mode.subsystem, mode.filter, gain, theta).e
