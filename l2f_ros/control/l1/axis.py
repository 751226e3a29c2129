"""The L1 controller of one body rate, which is `L1Controller` for x' = -k x + u in closed form.

The flight's three axes are independent, and with one state each needs no matrices.
"""

from __future__ import annotations

import math

from l2f_ros.control.l1.controller import AdaptiveLaw
from l2f_ros.core.signals import FRAME_TIME


class AxisL1:
    """Its methods and attributes mean what those of `L1Controller` do.

    Below, Phi = exp(-k Ts) and Gamma = (1 - Phi) / k.
    """

    def __init__(self, gain: float, bandwidth: float, law: AdaptiveLaw) -> None:
        self._law = law
        self.switch(gain, bandwidth)
        self.reset(0.0, 0.0)

    def switch(self, gain: float, bandwidth: float) -> None:
        """Take another k and another bandwidth of the filter, both in 1/s, at the next sample."""
        self.gain, self.bandwidth = gain, bandwidth
        transition = math.exp(-gain * FRAME_TIME)
        share = transition if self._law == "paper" else 1.0  # of an uncertainty that is estimated
        self._upcoming = transition, -math.expm1(-gain * FRAME_TIME) / gain, share
        self._passed = -math.expm1(-bandwidth * FRAME_TIME)

    def reset(self, rate: float, output: float) -> None:
        """Forget the past, and start from this rate and this output."""
        self._active, self._rate, self.output = self._upcoming, rate, output
        self.estimate = self.prediction_error = 0.0

    def step(self, rate: float, applied: float, reference: float = 0.0, shift: float = 0.0) -> None:
        """One sample. The uncertainty changes by the known `shift` at it.

        Section III.B. The predictor's estimate cancels its last error within the sample, so
        equation (4) leaves x_hat = Phi x + Gamma u, from the last x. Equation (5) is
        eta = -Phi (x_hat - x) / Gamma, and equation (6) is a low-pass filter of k r - eta.
        """
        transition, integral, share = self._active
        self.prediction_error = transition * self._rate + integral * applied - rate
        self._active, self._rate = self._upcoming, rate
        shift *= self._active[2]
        self.estimate = shift - share * self.prediction_error / integral
        output = self.output - shift
        self.output = output + self._passed * (self.gain * reference - self.estimate - output)
