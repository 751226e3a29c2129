"""Drag and thrust by the energy and the accelerometer methods together, in one least-squares fit.

The forward force shows at once how thrust and drag change, and no updraught disturbs it. But a
tilt of the sensors adds a share of the lift to it, which looks like drag due to lift. The energy
height has no such error, though every updraught is in it. So the force fixes the thrust and the
drag at zero lift, and the energy, weighed against lifting-line theory, the drag due to lift.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.linalg import block_diag

from l2f_ros.analysis.performance.model import (
    POLAR,
    SIZE,
    Performance,
    drag_terms,
    thrust_terms,
)
from l2f_ros.analysis.performance.samples import BLOCK, SAMPLE_TIME, Samples, spread, stretches
from l2f_ros.analysis.performance.stall import stall_lift
from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.signals import GRAVITY, Array, Channel

if TYPE_CHECKING:
    from l2f_ros.logs.flight_data import FlightLog

_LEAST_BLOCKS, _HELD_BLOCKS = 10, 4  # for any fit, and at a throttle that counts as flown
_MOST_BANK, _LOADS = math.radians(60), (0.5, 2.0)
_BELOW_STALL = 0.9  # of its lift: the polar is no parabola beyond

# The prior: a mean and a standard error.
_ZERO_LIFT_DRAG = 0.03, 0.1
_OSWALD, _INDUCED_ERROR = 0.8, 0.2
_CAMBER_ERROR = 0.05  # of the lift coefficient of least drag, about zero
_THRUST = (0.3, 0.5, -0.2, 0.0, 0.0, 0.0)
_THRUST_ERRORS = (0.5, 0.5, 0.5, 0.1, 0.1, 0.1)  # the first three terms are a propeller's own
# Of the forward force's other terms: its bias, the tilt, the lift's slope and its curvature, an
# error of the heading, and the motor's lag in s.
_FORCE_ERRORS = (0.05, 1.0, 1.0, 0.01, 0.2, 0.3)
_FORCE_DRAG_ERROR = 0.05  # relative: what the trim and the pitot's offset pass off as drag
# Of every force. The point mass takes alpha as small, and with no pitot the gusts go unmeasured.
_MODEL_ERROR, _ERROR_WITHOUT_PITOT = 0.02, 0.08
_LASTING_UPDRAUGHT = 0.1  # of the gusts' RMS: the part that no length of flight averages out
# The noise that is expected of one block, until some groups of blocks have shown it.
_USUAL_FORCE_NOISE, _USUAL_CLIMB_NOISE, _USUAL_WEIGHT, _GROUP = 0.01, 2.0, 2, 4
_LEAST_CLIMB_ERROR = 0.02  # m/s: the bias of a ground velocity
_OUTLIER = 2.5  # standard deviations, beyond which a residual counts less
_ROUNDS = 6


class _Blocks(NamedTuple):
    """Means over BLOCK samples, along the last axis."""

    airspeed: Array
    throttle: Array
    lift: Array
    climb: Array
    forward: Array
    excess: Array  # (SIZE, N): what the parameters multiply to give thrust less drag
    power: Array  # (SIZE, N): the same times the airspeed
    others: Array  # the other terms of the forward force


class _Fit(NamedTuple):
    values: Array
    covariance: Array
    force_noise: float


def measure_performance(logs: Sequence[FlightLog], aircraft: Aircraft) -> Performance | None:
    """None unless the logs hold some seconds with a ground velocity and a known throttle."""
    parts = [part for log in logs for part in stretches(log, aircraft)]
    if not parts or any(log.stand_in for log in logs):
        return None
    airspeed, density = (
        float(np.median(np.concatenate([getattr(part, name) for part in parts])))
        for name in ("airspeed", "density")
    )
    loading = 2 * aircraft.mass * GRAVITY / aircraft.wing_area
    lift = loading / (density * airspeed**2)
    error = float(np.nan_to_num([log.airspeed_error for log in logs]).max())
    has_pitot = not any(log.estimated & Channel.AIRSPEED for log in logs)
    stall = stall_lift(parts, aircraft) if has_pitot else None
    most_lift = _BELOW_STALL * stall[0] if stall else math.inf

    # A motor's vibration may alias to a steady force, and a ground velocity may be rough.
    has_forces = not any({"CX", "CZ"} & log.unusable.keys() for log in logs)
    fits = []
    for source in (0, 1) if has_forces else (1,):
        each = [_blocks(part, source, airspeed, loading, most_lift) for part in parts]
        blocks = _Blocks(*(np.concatenate(rows, axis=-1) for rows in zip(*each, strict=True)))
        if len(blocks.climb) >= _LEAST_BLOCKS:
            fits.append((_fit(blocks, aircraft, error), blocks))
    if not fits:
        return None
    fit, blocks = min(fits, key=lambda pair: pair[0].force_noise)
    speeds, throttles = np.sort(airspeed * np.sqrt(lift / blocks.lift)), np.sort(blocks.throttle)
    root = np.linalg.cholesky(fit.covariance[:SIZE, :SIZE]).T
    scale = _MODEL_ERROR if has_pitot else _ERROR_WITHOUT_PITOT
    held = [_HELD_BLOCKS - 1, -_HELD_BLOCKS]
    return Performance(
        airspeed=airspeed,
        density=density,
        lift=lift,
        airspeed_error=error,
        values=fit.values[:SIZE].tolist(),
        errors=np.vstack([root, scale * fit.values[:SIZE]]).tolist(),
        airspeeds=speeds[held].tolist(),
        throttles=throttles[held].tolist(),
        stall_lift=stall,
    )


def _blocks(part: Samples, source: int, usual: float, loading: float, most_lift: float) -> _Blocks:
    def mean(rows: Array) -> Array:
        whole = rows[..., : rows.shape[-1] // BLOCK * BLOCK]
        return np.asarray(whole.reshape(*rows.shape[:-1], -1, BLOCK).mean(axis=-1))

    load, level = part.normal[source], loading / (part.density * part.airspeed**2)
    lift = load * level
    thrust = thrust_terms(part.throttle, part.airspeed / usual)
    excess = np.vstack([-drag_terms(load, level), thrust])
    lagging = np.gradient(part.throttle, SAMPLE_TIME)
    others = np.array([load**0, load, load * lift, load * lift**2, part.sideways, lagging])
    slow = part.airspeed, part.throttle, lift, part.climb, part.forward[source]
    blocks = map(mean, (*slow, excess, excess * part.airspeed, others))
    steady = (mean(part.bank) < _MOST_BANK) & (mean(load) > _LOADS[0]) & (mean(load) < _LOADS[1])
    steady &= mean(lift > most_lift) == 0
    return _Blocks(*(rows[..., steady] for rows in blocks))


def _fit(blocks: _Blocks, aircraft: Aircraft, airspeed_error: float) -> _Fit:
    """Iteratively reweighted least squares. After the model's parameters come the forward force's
    other terms, then three errors: of its drag, of the airspeed's scale, and a mean updraught."""
    count = len(blocks.climb)
    induced = aircraft.wing_area / (math.pi * _OSWALD * aircraft.span**2)
    means = np.zeros(SIZE + len(_FORCE_ERRORS) + 3)
    means[:SIZE] = _ZERO_LIFT_DRAG[0], 0.0, induced, *_THRUST
    polar = _ZERO_LIFT_DRAG[1], 2 * induced * _CAMBER_ERROR, induced * _INDUCED_ERROR
    errors = _FORCE_DRAG_ERROR, max(airspeed_error, 0.01), 1.0
    sigmas = np.array([*polar, *_THRUST_ERRORS, *_FORCE_ERRORS, *errors])
    felt = blocks.excess.copy()
    felt[1:POLAR] = 0.0  # the force's own terms in the lift hold these
    values, measured = means, np.concatenate([blocks.forward, blocks.climb, means])
    noise = [_USUAL_FORCE_NOISE, _USUAL_CLIMB_NOISE]
    weights, gusts = np.ones(len(measured)), _USUAL_CLIMB_NOISE
    for _ in range(_ROUNDS):
        sigmas[-1] = math.hypot(_LASTING_UPDRAUGHT * gusts, _LEAST_CLIMB_ERROR)
        own = block_diag(
            np.vstack([blocks.others, values[0] * felt[0]]).T,
            np.column_stack([values[:SIZE] @ blocks.power, np.ones(count)]),
        )
        rows = np.vstack(
            [np.hstack([np.vstack([felt.T, blocks.power.T]), own]), np.eye(len(means))]
        )
        scales = weights / np.concatenate([np.repeat(noise, count), sigmas])
        weighted = rows * scales[:, None]
        covariance = np.linalg.inv(weighted.T @ weighted)
        values = covariance @ (weighted.T @ (measured * scales))
        force, climb, prior = np.split(measured - rows @ values, [count, 2 * count])
        # Theory gives way to data that contradict it, as a stray sample does to the rest.
        sizes = [force / spread(force), climb / spread(climb), prior / sigmas]
        weights = _OUTLIER / np.maximum(np.abs(np.concatenate(sizes)), _OUTLIER)
        leverages = np.einsum("ij,jk,ik->i", weighted, covariance, weighted)
        used = leverages[:count].sum(), leverages[count : 2 * count].sum()
        noise = [
            _long_run_noise(force * weights[:count], used[0], _USUAL_FORCE_NOISE),
            _long_run_noise(climb * weights[count : 2 * count], used[1], _USUAL_CLIMB_NOISE),
        ]
        gusts = float(climb.std())
    return _Fit(values, covariance, float(force.std()))


def _long_run_noise(residuals: Array, fitted: float, usual: float) -> float:
    """The white noise whose mean would be as uncertain, if the groups' means are autoregressive."""
    sums = np.add.reduceat(residuals, np.arange(0, len(residuals), _GROUP))
    power = float(sums @ sums) + 1e-18
    alike = min(max(float(sums[1:] @ sums[:-1]) / power, 0.0), 0.95)
    total = power / _GROUP * (1 + alike) / (1 - alike) + _USUAL_WEIGHT * usual**2
    return math.sqrt(total / (max(len(sums) - fitted, 0.0) + _USUAL_WEIGHT))
