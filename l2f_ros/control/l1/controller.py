"""The sampled L1 controller: state predictor, piecewise-constant adaptive law and control law."""

from __future__ import annotations

import math
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from l2f_ros.control.l1.filter import ControlFilter
from l2f_ros.control.l1.matrices import Array, as_vector, hold_matrices, inverse
from l2f_ros.control.l1.subsystem import Subsystem
from l2f_ros.core.errors import InputError

AdaptiveLaw = Literal["paper", "bias_free"]


class SampledSubsystem:
    """A subsystem's predictor and adaptive law over one sample time.

    Below, Phi = exp(A Ts), Gamma is the integral of exp(A t) over a sample, and
    eta = (eta_1, eta_2) holds the m matched and n - m unmatched uncertainties.
    """

    def __init__(self, subsystem: Subsystem, sample_time: float, law: AdaptiveLaw) -> None:
        self.subsystem = subsystem
        self._transition, integral = hold_matrices(subsystem.a, sample_time)
        self._uncertainty_effect = integral.dot(subsystem.b_full)
        self._input_effect = integral.dot(subsystem.b)
        bias_free_gain = -inverse(self._uncertainty_effect)
        self._paper_gain = bias_free_gain.dot(self._transition)
        self.adaptation_gain: Array = self._paper_gain if law == "paper" else bias_free_gain

    def predict(self, prediction: Array, error: Array, applied: Array) -> Array:
        """Advance x_hat' = A x_hat + B (u + eta_1) + B_perp eta_2 by one sample, exactly.

        The predictor runs on the paper's estimate under both laws, since that is the one which
        cancels `error` within the sample. Section III.B, equation (4).
        """
        advanced: Array = self._transition.dot(prediction)
        advanced += self._input_effect.dot(applied)
        advanced += self._uncertainty_effect.dot(self._paper_gain.dot(error))
        return advanced

    def adapt(self, error: Array) -> Array:
        """The estimate of eta from the prediction error x_tilde = x_hat - x.

        paper:      [B, B_perp]^-1 A (exp(-A Ts) - I)^-1 x_tilde
                    = -(Gamma [B, B_perp])^-1 Phi x_tilde
        bias_free:  -(Gamma [B, B_perp])^-1 x_tilde

        A constant uncertainty leaves x_tilde = -Gamma B eta_1, so the first is short by the factor
        Phi and the second is exact. Section III.B, equation (5).
        """
        estimate: Array = self.adaptation_gain.dot(error)
        return estimate

    def settled_estimate(self, matched: Array) -> Array:
        """The estimate that a constant matched uncertainty gives."""
        return self.adapt(-self._input_effect.dot(matched))


class L1Controller:
    """Makes x' = A x + B (omega u + theta' x + d) follow x' = A x + B k r.

    Call `step` once every `sample_time` (s), and hold its result until the next call. `switch`,
    `set_filter` and `shift` describe changes that happen at the next sample: call them before its
    `step`, which still judges the interval just ended by what held during it.

    Attributes:
        output: u (m).
        estimate: the matched uncertainty eta_1 (m), which lumps (omega - I) u + theta' x + d.
        unmatched_estimate: eta_2 (n - m), along the columns of the subsystem's `b_perp`.
        prediction: x_hat (n) at the last sample.
        prediction_error: x_hat - x (n) at the last sample.
    """

    def __init__(
        self,
        subsystem: Subsystem,
        filter: ControlFilter,
        sample_time: float,
        law: AdaptiveLaw = "bias_free",
    ) -> None:
        if not 0 < sample_time < math.inf:
            raise InputError(
                "L1Controller", "sample_time", f"must be positive, not {sample_time} s"
            )
        if law not in get_args(AdaptiveLaw):
            raise InputError("L1Controller", "law", f"must be 'paper' or 'bias_free', not {law!r}")
        self.sample_time = sample_time
        self.law = law
        self._states, self._inputs = subsystem.states, subsystem.inputs
        self._active = self._upcoming = SampledSubsystem(subsystem, sample_time, law)
        self._filter_state: Array = np.zeros(self._inputs)
        self.set_filter(filter)
        self.reset()

    @property
    def subsystem(self) -> Subsystem:
        """The subsystem that the next output will be computed for."""
        return self._upcoming.subsystem

    @property
    def output(self) -> Array:
        return -self._filter_state[-self._inputs :]

    @property
    def estimate(self) -> Array:
        return self._estimate[: self._inputs].copy()

    @property
    def unmatched_estimate(self) -> Array:
        return self._estimate[self._inputs :].copy()

    def reset(self, x: ArrayLike | None = None, output: ArrayLike | None = None) -> None:
        """Forget the past, and start the filter from `output` (zero by default).

        `x` is the state now, one sample before the next `step`. Without it the next `step` starts
        the predictor from the state that it is given.
        """
        self._active = self._upcoming
        self._started = x is not None
        self.prediction = np.zeros(self._states) if x is None else _vector("x", x, self._states)
        self.prediction_error: Array = np.zeros(self._states)
        self._estimate: Array = np.zeros(self._states)
        self._pending_shift: Array | None = None
        self._pending_prediction: Array | None = None
        self._filter_state = np.zeros_like(self._filter_state)
        if output is not None:
            self._filter_state[-self._inputs :] = -_vector("output", output, self._inputs)
        self._held = self.output

    def step(
        self, x: ArrayLike, r: ArrayLike | None = None, applied: ArrayLike | None = None
    ) -> Array:
        """Take the state `x` (n) and the reference `r` (m, zero by default), and return u (m).

        `applied` (m) is the input that really acted over the interval just ended. It replaces the
        controller's last output in the predictor, so that limits, lags and inputs added by others
        are not taken for uncertainty. A refused sample leaves the controller as it was.
        """
        state = _vector("x", x, self._states)
        acted = self._held if applied is None else _vector("applied", applied, self._inputs)
        demand = None if r is None else self.subsystem.k.dot(_vector("r", r, self._inputs))
        self._observe(state, acted)
        self._filter(self._estimate[: self._inputs], demand)
        self._held = self.output
        return self._held.copy()

    def switch(self, subsystem: Subsystem, prediction: ArrayLike | None = None) -> None:
        """Change the desired dynamics at the next sample. The estimate and the output carry over.

        `prediction` (n) re-initialises the predictor at that sample instead. That sample's
        estimate then comes from the re-initialisation error, and no later one does.
        """
        if (subsystem.states, subsystem.inputs) != (self._states, self._inputs):
            raise InputError(
                "L1Controller",
                "subsystem",
                f"needs {self._states} states and {self._inputs} inputs, "
                f"not {subsystem.states} and {subsystem.inputs}",
            )
        if prediction is not None:
            self._pending_prediction = _vector("prediction", prediction, self._states)
        self._upcoming = SampledSubsystem(subsystem, self.sample_time, self.law)

    def set_filter(self, filter: ControlFilter) -> None:
        """Change D0(s). The output carries over, and so do D0's states if its order stays."""
        if filter.inputs != self._inputs:
            raise InputError(
                "L1Controller",
                "filter",
                f"needs {self._inputs} channels, not {filter.inputs}",
            )
        self.filter = filter
        self._filter_transition, integral = hold_matrices(filter.loop_matrix(), self.sample_time)
        self._filter_input = integral.dot(filter.input_matrix)
        if len(self._filter_state) != filter.order + self._inputs:
            self._filter_state = np.concatenate([np.zeros(filter.order), -self.output])

    def shift(self, offset: ArrayLike) -> None:
        """The matched uncertainty changes by a known `offset` (m) at the next sample.

        The estimate and the output move at once to where they would settle, with no transient.
        Use it when a baseline controller takes over part of what this one was cancelling.
        """
        change = self._upcoming.settled_estimate(_vector("offset", offset, self._inputs))
        self._estimate = self._estimate + change
        self._filter_state[-self._inputs :] += change[: self._inputs]
        earlier = self._pending_shift
        self._pending_shift = change if earlier is None else earlier + change

    def _observe(self, state: Array, applied: Array) -> None:
        """Run the predictor up to this sample, then the adaptive law."""
        if self._pending_prediction is not None:
            self.prediction, self._pending_prediction = self._pending_prediction, None
            self._active = self._upcoming
        elif self._started:
            self.prediction = self._active.predict(self.prediction, self.prediction_error, applied)
        else:
            self.prediction = state
        self.prediction_error = self.prediction - state
        self._estimate = self._active.adapt(self.prediction_error)
        if self._pending_shift is not None:
            self._estimate += self._pending_shift
        self._active, self._started, self._pending_shift = self._upcoming, True, None

    def _filter(self, estimate: Array, demand: Array | None) -> None:
        """Advance u = -D0(s)/s (u + eta_1 - k r) over the coming sample, exactly.

        The output is the value at the end of that sample, so that holding it adds no lag.
        Section III.B, equation (6).
        """
        drive = estimate if demand is None else estimate - demand
        self._filter_state = self._filter_transition.dot(self._filter_state)
        self._filter_state += self._filter_input.dot(drive)


def _vector(name: str, value: ArrayLike, size: int) -> Array:
    return as_vector("L1Controller", name, value, size)
