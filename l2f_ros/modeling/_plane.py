"""The three equations of one plane of motion, set up for instrumental variables."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.signals import Array, Channel
from l2f_ros.modeling._record import Record, activity
from l2f_ros.modeling._rows import GUST_TIME, Columns
from l2f_ros.modeling._servo import servo_slopes, servo_taps
from l2f_ros.modeling._spectra import DECIMATION, Bands, Spectrum, project, transform
from l2f_ros.modeling.pool import Pool

_OUTLIER = 4.0  # standard deviations
_REDNESS = 5.0  # power in the lowest band over that in the highest


@dataclass(slots=True)
class Observation:
    """A plane's record in the frequency domain.

    The columns of `bands` are the regressors, the gust, the surfaces' slopes by each parameter of
    the servo, and the three coefficients.
    """

    bands: Bands
    points: int  # of the transform
    rows: float  # that count in full
    tested: bool  # the instruments are the test inputs, and not the whole commands
    frequencies: Array
    inputs: Spectrum  # those instruments
    commands: Spectrum
    surfaces: Spectrum
    rates: Spectrum


class Plane:
    """Longitudinal (CX, CZ, Cm) or lateral (CY, Cl, Cn) motion.

    Attributes:
        equations: Its rows among the six coefficients.
        effectors: Those that are meant to act in it, and those with no share of any axis.
        names: Its regressors: the motion, the effectors from `first_effector`, and from `linear`
            the unsteady terms.
        places: Where each regressor stands in the pool, shape (3, names).
    """

    def __init__(self, aircraft: Aircraft, pool: Pool, columns: Columns, lateral: bool) -> None:
        roll, pitch, yaw = aircraft.mixer() != 0
        own, other = (roll | yaw, pitch) if lateral else (pitch, roll | yaw)
        self.effectors = np.flatnonzero(own | ~other)
        self.equations = np.array([1, 3, 5] if lateral else [0, 2, 4])
        self.lateral = lateral
        self.axes = [0, 2] if lateral else [1]
        self.flow = (Channel.BETA if lateral else Channel.ALPHA).value
        motion = ["beta", "p", "r"] if lateral else ["alpha", "q"]
        self.names = motion + [aircraft.effector_names[index] for index in self.effectors]
        self.first_effector, self.linear = len(motion), len(self.names)
        self.variables = [pool.variables.index(name) for name in self.names]
        self.names += ["r_gust"] if lateral else ["q_gust", "alpha_dot"]
        self.places = np.array(
            [[pool.terms[row].index((name,)) for name in self.names] for row in self.equations]
        )
        self._columns = columns
        self._regressors = [*columns.of(*self.names), columns.gusts[int(lateral)]]

    def observe(
        self,
        record: Record,
        held: Array,
        parameters: Array,
        servo: Array | None,
        top: float,
        vane: bool,
    ) -> Observation:
        """Transform the record, up to `top` Hz.

        `held` (3, candidates) are the terms that are not fitted here, and `parameters`
        (3, regressors + 1) the last estimates of those that are, which tell the outliers. With a
        `servo`, the surfaces are worked out from their commands.

        With no `vane`, alpha is still well estimated from the normal force. Its gust gets a
        parameter of its own, and the damping is taken to answer the pitch rate relative to the air.
        The side force is too weak for that, so beta is what the inertial sensors alone give. An
        error in alpha adds to that in proportion to the integral of the roll rate.
        """
        columns, own, length = self._columns, self.effectors, record.length
        steps = record.steps[:, ::DECIMATION]
        regressors, play = steps[self._regressors], steps[columns.play[own]]
        if not vane and self.lateral:
            regressors[0] -= regressors[-1]
        elif not vane:
            regressors[1] -= regressors[self.linear]
        surfaces = slice(self.first_effector, self.linear)
        if servo is not None:
            taps = servo_taps(*servo[:2])
            for row, command in zip(regressors[surfaces], columns.commands[own], strict=True):
                row[:] = np.convolve(record.steps[command], taps)[:length:DECIMATION]
            regressors[surfaces] += servo[2] * play
        used = np.flatnonzero(held.any(axis=0))
        outputs = steps[columns.coefficients[self.equations]] - held[:, used] @ steps[used]

        tests, commands = record.steps[columns.tests[own]], record.steps[columns.commands[own]]
        tested = bool(tests.any())
        # An effector with no test input of its own, such as a flap, is its own instrument.
        inputs = np.where(tests.any(axis=1, keepdims=True), tests, commands)
        moving = activity((tests if tested else commands) * record.weights)
        weights = (np.sqrt(moving) * record.weights)[::DECIMATION]
        weights *= _inliers(outputs - parameters @ regressors, weights)

        parts = [regressors, play, outputs, inputs[:, ::DECIMATION], commands[:, ::DECIMATION]]
        parts.append(steps[columns.rates[self.axes]])
        omega, spectra, points = transform(np.concatenate(parts) * weights, top)
        x, lost, z, r, u, rates = np.split(spectra, np.cumsum([len(p) for p in parts[:-1]]))
        inertial = self.lateral and not vane
        if inertial:
            x[-1] = rates[0] / (1j * omega + 1 / GUST_TIME)
        by_delay, by_lag = servo_slopes(0.0 if servo is None else servo[1], omega)
        shafts = x[surfaces] - (0.0 if servo is None else servo[2]) * lost
        signals = np.concatenate([x, shafts * by_delay, shafts * by_lag, lost, z])
        rows = float(weights @ weights)
        rough = not inertial and _is_turbulence(project(x[-1:], r, rows / points))
        instruments = np.concatenate([r, x[-1:]]) if rough else r
        # Below the inputs there is nothing to learn, and much drift to be misled by.
        power = np.cumsum((np.abs(r) ** 2).sum(axis=0))
        first = int(0.8 * np.searchsorted(power, 0.01 * power[-1]))
        bands = project(signals[:, first:], instruments[:, first:], rows / points)
        return Observation(
            bands, points, rows * DECIMATION, tested, omega, r, u, x[surfaces], rates
        )


def _is_turbulence(gust: Bands) -> bool:
    """Whether a gust, less what the inputs explain, falls with frequency, unlike noise."""
    levels = gust.remainder[:, 0, 0] / np.maximum(gust.samples - gust.instruments, 1.0)
    return len(levels) == 1 or bool(levels[0] > _REDNESS * levels[-1])


def _inliers(errors: Array, weights: Array) -> Array:
    """Weights that fall to nothing about a spike or a step of trim in any of `errors` (3, rows)."""
    squares, counted = errors * errors, weights * weights
    clipped = squares
    for _ in range(3):
        limit = _OUTLIER**2 * (clipped @ counted)[:, None] / (counted.sum() + 1e-300) + 1e-300
        clipped = np.minimum(squares, limit)
    excess = np.maximum((squares / limit).max(axis=0) - 1, 0.0)
    return np.asarray(1 / (1 + np.convolve(excess, np.ones(7))[3 : 3 + len(excess)]))
