"""The three equations of one plane of motion, set up for instrumental variables."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.signals import FRAME_TIME, Array, Channel, Response
from l2f_ros.modeling.pool import Pool
from l2f_ros.modeling.record import Record, activity
from l2f_ros.modeling.rows import GUST_TIME, SHELF, Columns
from l2f_ros.modeling.servo_fit import SERVO_SIZE, through_servo
from l2f_ros.modeling.unsteady import lag_distances

_OUTLIER = 6.0  # standard deviations
_ROWS_PER_SAMPLE = 4.0  # decimated rows that make an independent one
_GUST_SHARE = 0.03  # of the power
_REDNESS = 5.0  # power in the strongest band over that in the highest

LEAST_LIFT = 1.0
"""1/rad: the least lift slope that a gust is worked out with."""
DECIMATION = 2
_SHORTEST = 64  # points of a transform
_LOWEST = 0.1  # Hz
_MOST_BANDS = 7
_WHITE_FROM = 3.0  # rad/s: above it a moment's error is taken as white within a band


@dataclass(slots=True)
class Observation:
    """A plane's record in the frequency domain.

    The columns of `bands` are the regressors, the gust, the leak, the surfaces' slopes by each
    parameter of the servo, and the three coefficients.
    Each equation has its own, shape (3, bands, ...).

    The leak is how a tilted IMU lets the other plane in, whose input is an instrument here too if
    they share a surface. Yaw gets some of Cm. An error in beta adds to alpha as the aircraft banks.
    """

    bands: Bands
    points: int  # of the transform
    rows: float  # that count in full
    tested: bool  # the instruments are the test inputs, and not the whole commands
    rough: bool  # there are gusts in the flow angle, which serve as an instrument too
    confirmed: Array  # (3,) the share of the held terms that these rows bear out
    frequencies: Array
    inputs: Response  # those instruments
    commands: Response
    surfaces: Response
    rates: Response

    def deflections(self) -> Array:
        """The RMS of each surface within the band, over the rows that count."""
        power = (np.abs(self.surfaces) ** 2).sum(axis=1) * 2 * DECIMATION
        return np.asarray(np.sqrt(power / (self.points * self.rows + 1e-9)) / FRAME_TIME)


class Plane:
    """Longitudinal (CX, CZ, Cm) or lateral (CY, Cl, Cn) motion.

    Attributes:
        equations: Its rows among the six coefficients.
        force: Which of the three is the force that its flow angle makes.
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
        self.lateral, self.force = lateral, int(not lateral)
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
        self._columns, self._chord = columns, aircraft.chord
        self._distances = np.array(lag_distances(aircraft))[[1, 0], None]
        self._leak = columns.coefficients[4] if lateral else columns.rates[0]
        self._regressors = [*columns.of(*self.names), columns.gusts[int(lateral)]]

    def observe(
        self,
        record: Record,
        held: Array,
        parameters: Array,
        servo: Array | None,
        top: float,
        vane: bool,
        airspeed: float,
    ) -> Observation:
        """Transform the record, up to `top` Hz.

        `held` (3, candidates) are the terms that are not fitted here, and `parameters`
        (3, regressors + 2) the last estimates of those that are, which tell the outliers. With a
        `servo`, the surfaces are worked out from their commands.
        """
        columns, own = self._columns, self.effectors
        steps = record.steps[:, ::DECIMATION]
        regressors, by_servo = self._regressors_of(record, servo, vane)
        used = np.flatnonzero(held.any(axis=0))
        outputs, extra = steps[columns.coefficients[self.equations]], held[:, used] @ steps[used]
        errors = outputs - extra - parameters[:, :-1] @ regressors
        if not self.lateral:  # damping answers the pitch rate relative to the air
            errors += parameters[:, 1:2] * regressors[self.linear]

        tests, commands = record.steps[columns.tests[own]], record.steps[columns.commands[own]]
        tested = bool(tests.any())
        weights = np.sqrt(activity((tests if tested else commands) * (record.weights > 0)))
        weights = (weights * record.weights)[::DECIMATION]
        # A term may have been chosen to explain a spike, so one is looked for without them too.
        weights = weights * _inliers(np.vstack([errors, errors + extra]), weights)
        confirmed = _confirmed(extra, outputs, regressors[: self.linear], weights)
        confirmed[self.equations < 3] = 1.0
        outputs -= confirmed[:, None] * extra

        # An effector with no test input of its own, such as a flap, is its own instrument.
        inputs = np.where(tests.any(axis=1, keepdims=True), tests, commands)
        parts = [regressors, by_servo, outputs, inputs[:, ::DECIMATION], commands[:, ::DECIMATION]]
        parts += [steps[columns.rates[self.axes]], steps[[self._leak]]]
        omega, spectra, points = transform(np.concatenate(parts) * weights, top)
        x, slopes, z, r, u, rates, leak = np.split(spectra, np.cumsum([len(p) for p in parts[:-1]]))
        if not self.lateral:
            leak = leak / (1j * omega + 1 / GUST_TIME)
        fill = float(weights @ weights) / points
        if not vane:
            self._allow_for_estimated_flow(x, z, rates, parameters, omega)
        rough = (vane or not self.lateral) and _is_turbulence(project(x[[-1, 0]], r, fill))
        surfaces = x[self.first_effector : self.linear]
        if servo is None:  # measured surfaces may still be skewed in time
            others = np.zeros(((SERVO_SIZE - 1) * len(own), len(omega)))
            slopes = np.concatenate([-1j * omega * surfaces, others])
        # Below the inputs there is nothing to learn, and much drift to be misled by.
        power = np.cumsum((np.abs(r) ** 2).sum(axis=0))
        first = int(0.8 * np.searchsorted(power, 0.01 * power[-1]))

        def projected(regressors: Response, *gusts: Response) -> Bands:
            signals, instruments = np.vstack([regressors, leak, slopes, z]), np.vstack([r, *gusts])
            return project(signals[:, first:], instruments[:, first:], fill)

        if not rough:
            bands = [projected(x)] * 3
        else:
            bands = [projected(self._in_gusts(x, vane, omega, airspeed), x[-1])] * 3
            if not vane:
                # The gust is this equation's own error, so only the inputs can tell its slopes.
                bands[self.force] = projected(x, 0 * x[-1])
        rows, stacked = fill * points * DECIMATION, Bands(*map(np.array, zip(*bands, strict=True)))
        return Observation(
            stacked, points, rows, tested, rough, confirmed, omega, r, u, surfaces, rates
        )

    def _regressors_of(
        self, record: Record, servo: Array | None, vane: bool
    ) -> tuple[Array, Array]:
        """The regressors with the gust, and any `servo`'s slopes of the surfaces, decimated."""
        steps = record.steps[:, ::DECIMATION]
        regressors, play = steps[self._regressors], steps[self._columns.play[self.effectors]]
        if self.lateral and not vane:
            regressors[0] -= regressors[-1]
        if servo is None:
            return regressors, play[:0]
        commands = record.steps[self._columns.commands[self.effectors]]
        shafts, *slopes = through_servo(commands, servo[:-1], DECIMATION)
        regressors[self.first_effector : self.linear] = shafts + servo[-1] * play
        return regressors, np.concatenate([*slopes, play])

    def _allow_for_estimated_flow(
        self, x: Response, z: Response, rates: Response, parameters: Array, omega: Array
    ) -> None:
        """Rewrite the regressors `x`, of which the last is the gust, for want of a vane.

        The state's flow angles were made from the forces `z`, so they are replaced by what the
        inertial sensors alone give. The vertical gust is then the lift that the `parameters` leave
        unexplained. The side force is too weak to tell a gust. But an error in alpha adds to beta
        in proportion to the bank, which takes that gust's place.
        """
        if self.lateral:
            x[-1] = rates[0] / (1j * omega + 1 / GUST_TIME)
        else:
            x[0] -= x[-1]
            lift = parameters[self.force, : self.linear]
            x[-1] = (z[self.force] - lift @ x[: self.linear]) / min(lift[0], -LEAST_LIFT)

    def _in_gusts(self, x: Response, vane: bool, omega: Array, airspeed: float) -> Response:
        """The regressors `x` with the flow angle and the pitch rate taken relative to the air."""
        x, s = x.copy(), 1j * omega
        if not vane:
            x[0] += x[-1]
            lagged_rates = 0.5 * self._chord * s / (airspeed + s * self._distances)
            x[self.linear : -1] = lagged_rates * x[[-1, 0]]
        if not self.lateral:
            x[1] -= x[self.linear]
        return x


def _is_turbulence(gust: Bands) -> bool:
    """Whether a gust, less what the inputs explain, is more than the error of its flow angle.

    It must be a fair share of that angle, and fall with frequency as noise does not. The lowest
    band alone is too narrow to go by: it is often quiet by chance.
    """
    angle = (gust.explained + gust.remainder)[:, 1, 1].sum()
    levels = gust.remainder[:, 0, 0] / np.maximum(gust.samples - gust.instruments, 1.0)
    red = levels.max() > _REDNESS * levels[-1]
    return len(levels) == 1 or bool(red and gust.remainder[:, 0, 0].sum() > _GUST_SHARE * angle)


def _unexplained(outputs: Array, regressors: Array) -> Array:
    """The residuals of least squares. All are (count, rows)."""
    x, z = regressors.T, outputs.T
    return np.asarray(z - x @ np.linalg.lstsq(x, z, rcond=None)[0]).T


def _confirmed(extra: Array, outputs: Array, regressors: Array, weights: Array) -> Array:
    """The factor, 0 to 1, on each equation's `extra` terms that fits best. All are (count, rows).

    The global model also sees slow changes and outliers, and may choose a term to explain a new
    trim. Where these rows say nothing of the terms, they stand.
    """
    if not extra.any():
        return np.ones(len(extra))
    both = np.concatenate([extra, outputs]) * weights
    terms, errors = np.split(_unexplained(both, regressors * weights), 2)
    prior = _ROWS_PER_SAMPLE * (errors * errors).sum(axis=1) / (weights @ weights + 1) + 1e-300
    factors = ((terms * errors).sum(axis=1) + prior) / ((terms * terms).sum(axis=1) + prior)
    return np.asarray(factors.clip(0, 1))


def _inliers(errors: Array, weights: Array) -> Array:
    """Weights that fall to nothing about a spike or a step of trim in any of `errors` (n, rows)."""
    squares, counted = errors * errors, weights * weights
    # In a short record one spike sets the variance, so that is taken with the largest rows cut.
    limit = np.full((len(errors), 1), np.inf)
    for _ in range(6):
        variance = np.minimum(squares, limit / 4) @ counted / (counted.sum() + 1e-300)
        limit = _OUTLIER**2 * variance[:, None] + 1e-300
    excess = np.maximum((squares / limit).max(axis=0) - 1, 0.0)
    return np.asarray(1 / (1 + np.convolve(excess, np.ones(7))[3 : 3 + len(excess)]))


def transform(steps: Array, top: float) -> tuple[Array, Response, int]:
    """Frequencies up to `top` Hz in rad/s, the transform (columns, frequencies), and its points.

    `steps` (columns, rows) are decimated. Their differencing and the shelf are taken out again.
    The lowest frequencies then count for less.
    """
    grain = 1 << max(steps.shape[1].bit_length() - 4, 0)  # for a length with small factors
    points = max(-(-steps.shape[1] // grain) * grain, _SHORTEST)
    hertz = np.fft.rfftfreq(points, DECIMATION * FRAME_TIME)
    first, last = np.searchsorted(hertz, (_LOWEST, top))
    hertz = hertz[first:last]
    omega = 2 * np.pi * hertz
    gain = np.hypot(hertz, SHELF[1]) / np.hypot(hertz, SHELF[0]) / np.hypot(omega, _WHITE_FROM)
    return omega, np.fft.rfft(steps, points)[:, first:last] * gain, points


class Bands(NamedTuple):
    """Real sums of products of the columns over each band, of shape (bands, columns, columns)."""

    explained: Array  # within the span of the instruments
    remainder: Array
    samples: Array  # (bands,) independent real numbers in each
    instruments: Array  # (bands,) those of them that the instruments take


def project(signals: Response, instruments: Response, fill: float, fewest: float = 2.0) -> Bands:
    """Regress the signals on the instruments, with a complex gain that is constant in each band.

    `fill` is the share of the transform's points that hold data. A band has at least `fewest`
    samples for each that the instruments take, and bands widen with frequency.
    """
    count, bins = instruments.shape
    bands = int(np.clip(bins * fill / (fewest * max(count, 1)), 1, _MOST_BANDS))
    shares = np.linspace(0, 1, bands + 1) ** 1.5
    least = min(fewest * count / max(fill, 1e-3), bins / bands)
    edges = np.round(least * np.arange(bands + 1) + (bins - least * bands) * shares).astype(int)
    widths = np.diff(edges)
    offsets = np.arange(widths.max())
    index = np.minimum(edges[:-1, None] + offsets, bins - 1)
    both = np.concatenate([instruments, signals])[:, index] * (offsets < widths[:, None])
    both = both.transpose(1, 0, 2)
    products = both @ both.conj().transpose(0, 2, 1)
    own, cross = products[:, :count, :count], products[:, :count, count:]
    sizes = np.einsum("bii->bi", own).real
    damped = own + (1e-9 * sizes + 1e-300)[:, :, None] * np.eye(count)
    explained = (cross.conj().transpose(0, 2, 1) @ np.linalg.solve(damped, cross)).real
    samples = 2.0 * widths * fill
    taken = np.minimum(2.0 * (sizes > 0).sum(axis=1), samples)
    return Bands(explained, products[:, count:, count:].real - explained, samples, taken)
