"""From samples to the rows that are fitted: every signal of the regression, through one filter.

Products and splines are formed first, so z = x theta holds exactly for the filtered signals too.
The filter decides only which frequencies count.
"""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.signals import COEFFICIENTS, FRAME_TIME, MOTION_VARIABLES, Array, State
from l2f_ros.modeling.coefficients import RATES, SURFACES, RigidBody, sample_of
from l2f_ros.modeling.pool import Pool
from l2f_ros.modeling.servo_fit import TAPS, Backlash, servo_taps
from l2f_ros.modeling.weighting import impulse_response

BLOCK = 100
"""The most rows that are made at once."""
SHELF = (0.1, 0.6)
"""Hz. Below it, where trim and estimated flow angles wander, a signal counts for a sixth."""
GUST_TIME = 2.0
"""s for which the inertial sensors alone can follow the flow angles."""


def full_sample(state: State) -> tuple[float, ...]:
    """`sample_of`, then the commands, then the test inputs.

    A state that gives neither is taken to be of an open-loop test with its surfaces as the inputs.
    """
    commands = state.commands or state.surfaces
    return (*sample_of(state), *commands, *(state.test_inputs or commands))


class Columns:
    """Where each signal stands in a row. The first `regression` are the global model's."""

    def __init__(self, pool: Pool, effectors: int) -> None:
        sizes = [len(pool.distinct), len(COEFFICIENTS), 2, 3, *[effectors] * 3]
        ends = np.cumsum(sizes).tolist()
        (_, self.coefficients, self.gusts, self.rates, self.commands, self.tests, self.play) = (
            np.arange(end - size, end) for size, end in zip(sizes, ends, strict=True)
        )
        self.regression, self.count = ends[1], ends[-1]
        self._terms = pool.distinct
        self.surfaces = np.array(self.of(*pool.linear_variables[len(MOTION_VARIABLES) :]), int)

    def of(self, *variables: str) -> list[int]:
        """The columns of these variables' linear terms."""
        return [self._terms.index((name,)) for name in variables]


class Rows:
    """Makes rows from the successive samples of a run."""

    def __init__(self, aircraft: Aircraft, pool: Pool, cutoff: float) -> None:
        self._pool, self._effectors = pool, len(aircraft.effectors)
        self._body = RigidBody(aircraft)
        self._backlash = Backlash(self._effectors)
        self.taps = impulse_response(cutoff, SHELF)
        ages = np.subtract.outer(np.arange(BLOCK), np.arange(1 - len(self.taps), BLOCK))
        inside = (ages >= 0) & (ages < len(self.taps))
        self._convolution = inside * self.taps[ages.clip(0, len(self.taps) - 1)]
        ages = np.subtract.outer(np.arange(BLOCK), np.arange(-1, BLOCK))
        self._leak = (ages >= 0) * (1 - FRAME_TIME / GUST_TIME) ** np.abs(ages)
        self._leak[:, 1:] *= FRAME_TIME
        self._servo_taps: Array | None = None
        self._play = 0.0
        self.restart()

    def restart(self) -> None:
        """Take the next samples as following a gap."""
        self._body.restart()
        self._history: Array | None = None
        self._commands: Array | None = None
        self._gusts = np.zeros((1, 2))

    def use_servo(self, servo: Array | None) -> None:
        """Take the surfaces from their commands through this servo, or as measured for None."""
        self._servo_taps = None if servo is None else servo_taps(*servo[:-1])[::-1]
        self._play = 0.0 if servo is None else float(servo[-1])

    def unfiltered(self, samples: Array) -> tuple[Array, Array]:
        """The variables and the rows between n + 1 samples, with n <= BLOCK."""
        count, end = len(samples) - 1, SURFACES.start + self._effectors
        variables, coefficients, gust_rates = self._body.measure_with_gusts(samples[:, :end])
        self._gusts = self._leak[:count, : count + 1] @ np.concatenate(
            [self._gusts[-1:], gust_rates]
        )
        # A sample's command is the one that has stood since the sample before.
        inputs = samples[1:, end:]
        commands = inputs[:, : self._effectors]
        if self._commands is None:
            self._commands = np.repeat(commands[:1], TAPS - 1, axis=0)
        self._commands = np.concatenate([self._commands[1 - TAPS :], commands])
        play = np.zeros_like(commands)
        if self._servo_taps is not None:
            shafts = sliding_window_view(self._commands, TAPS, axis=0) @ self._servo_taps
            play = self._backlash.lost_motion(shafts)
            first = len(MOTION_VARIABLES)
            variables[:, first : first + self._effectors] = shafts + self._play * play
        rates = 0.5 * (samples[1:, RATES] + samples[:-1, RATES])
        parts = [self._pool.evaluate(variables), coefficients, self._gusts, rates, inputs, play]
        return variables, np.concatenate(parts, axis=1)

    def filtered(self, rows: Array) -> tuple[Array, Array]:
        """The next rows through the filter, and the step of each from the row before."""
        if self._history is None:
            self._history = np.repeat(rows.mean(axis=0, keepdims=True), len(self.taps) - 1, axis=0)
            self._last = self._history[:1] * self.taps.sum()
        window = np.concatenate([self._history, rows])
        self._history = window[len(rows) :]
        smooth = self._convolution[: len(rows), : len(window)] @ window
        steps = smooth - np.concatenate([self._last, smooth[:-1]])
        self._last = smooth[-1:]
        return smooth, steps
