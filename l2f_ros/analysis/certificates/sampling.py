"""The terms of Theorem 1 that depend on the sample time Ts."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from l2f_ros.analysis.certificates.design import Design, Mode, norm
from l2f_ros.control.l1.controller import SampledSubsystem
from l2f_ros.control.l1.matrices import Array, hold_matrices

_INTERVALS = 64


@dataclass(frozen=True)
class SamplingTerms:
    """Each term is the worst over the modes, and over one sample.

    Attributes:
        alpha_1: max |exp(A t)|.
        alpha_2: the integral of |exp(A t) A (exp(-A Ts) - I)^-1|.
        alpha_3: the integral of |exp(A t) B|. At samples, |x_tilde| <= alpha_3 |uncertainty|.
        adaptation_gain: |eta_1| for a unit of x_tilde.
        law_difference: the extra rate of the filter's state for a unit of x_tilde, where the filter
            is fed another estimate than the predictor: |[B_f; D_f] B^+ A| under the bias-free law.
        switch_kick: how far a switch moves the filter's part of the error, for a unit of x_tilde.
        hold_per_drive, hold_per_filter_state: how far the held output is from the continuous
            filter's, for a unit of u + eta_1 - k r and for a unit of x_f.
    """

    alpha_1: float
    alpha_2: float
    alpha_3: float
    adaptation_gain: float
    law_difference: float
    switch_kick: float
    hold_per_drive: float
    hold_per_filter_state: float

    @property
    def prediction_error(self) -> float:
        """Lemma 1: delta_0 for a unit of uncertainty, (alpha_1 + alpha_2 + 1) alpha_3.

        Section III.C, equation (17).
        """
        return (self.alpha_1 + self.alpha_2 + 1) * self.alpha_3


def sampling_terms(design: Design, sample_time: float) -> SamplingTerms:
    """The terms of `design` at `sample_time` (s), which need not be the design's own.

    The alphas are those of section III.C, before equation (16).
    """
    modes = [_SampledMode(mode, design, sample_time) for mode in design.modes]
    kicks = [_switch_kick(modes[i], modes[j], design, sample_time) for i, j in design.switches()]
    return SamplingTerms(
        alpha_1=max(mode.alpha_1 for mode in modes),
        alpha_2=max(mode.alpha_2 for mode in modes),
        alpha_3=max(mode.alpha_3 for mode in modes),
        adaptation_gain=max(norm(mode.adaptation_gain) for mode in modes),
        law_difference=max(mode.law_difference for mode in modes),
        switch_kick=max(kicks, default=0.0),
        hold_per_drive=max(mode.hold_per_drive for mode in modes),
        hold_per_filter_state=max(mode.hold_per_filter_state for mode in modes),
    )


class _SampledMode:
    def __init__(self, mode: Mode, design: Design, sample_time: float) -> None:
        subsystem, filter = mode.subsystem, mode.filter
        inputs = subsystem.inputs
        paper = SampledSubsystem(subsystem, sample_time, "paper").adaptation_gain
        flown = SampledSubsystem(subsystem, sample_time, design.law).adaptation_gain
        self.filter_input = filter.input_matrix
        self.pseudo_inverse = np.linalg.pinv(subsystem.b)
        self.adaptation_gain = flown[:inputs]
        self.law_difference = norm(filter.input_matrix @ (flown - paper)[:inputs])

        plant = _transitions(subsystem.a, sample_time)
        self.alpha_1 = float(_norms(plant).max())
        self.alpha_2 = _integral(plant @ subsystem.b_full @ paper, sample_time)
        self.alpha_3 = _integral(plant @ subsystem.b, sample_time)

        output = _transitions(filter.loop_matrix(), sample_time)[:, -inputs:]
        self.hold_per_drive = _integral(output @ filter.input_matrix, sample_time)
        self.hold_per_filter_state = _integral(
            output @ np.vstack([filter.a, filter.c]), sample_time
        )


def _switch_kick(
    before: _SampledMode, after: _SampledMode, design: Design, sample_time: float
) -> float:
    """z = e - N B^+ x_tilde jumps with N B^+, and with x_tilde if the predictor restarts."""
    old = before.filter_input @ before.pseudo_inverse
    new = after.filter_input @ after.pseudo_inverse
    carried = sample_time * after.filter_input @ (before.adaptation_gain - after.adaptation_gain)
    continued = norm(old - new) + norm(carried)
    return max(continued, norm(old) + norm(new)) if design.reinitialised else continued


def _transitions(a: Array, duration: float) -> Array:
    """exp(A t) at even steps from 0 to `duration`."""
    step = hold_matrices(a, duration / _INTERVALS)[0]
    powers = [np.eye(len(a))]
    for _ in range(_INTERVALS):
        powers.append(powers[-1] @ step)
    return np.array(powers)


def _norms(matrices: Array) -> Array:
    return np.linalg.norm(matrices, 2, axis=(1, 2)) if matrices.size else np.zeros(len(matrices))


def _integral(matrices: Array, duration: float) -> float:
    """The integral of the norm, taking the larger end of each interval."""
    norms = _norms(matrices)
    return float(np.maximum(norms[:-1], norms[1:]).mean() * duration)
