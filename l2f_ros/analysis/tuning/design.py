"""One axis's gains: the least error that keeps the margins on every plant."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy.optimize import differential_evolution

from l2f_ros.analysis.tuning.plants import Plants
from l2f_ros.autopilots.law import YAW, Law, Paths, Values
from l2f_ros.core.signals import Array
from l2f_ros.dynamics.linear_model import Response
from l2f_ros.dynamics.margins import FREQUENCIES, clearance, is_stable

NOMINAL = 3
"""The first plants of a family: the estimate at the flown, the least and the greatest airspeed."""

_SPARE = 1.02  # of the margins, for rounding and for the other lateral loop's change
_MOST_ROUNDS = 8
_VIBRATION = 0.03  # rad/s RMS on a gyro, spread evenly up to 150 rad/s
_MOST_NOISE = 0.02  # of a full output, RMS, that this vibration may cause
_STRUCTURE = FREQUENCIES > 50  # rad/s: where a wing or a tail may resonate, unknown to the model
_MOST_THERE = 0.2  # of the loop's gain, so that a resonance of 8 dB still leaves 6
_GUST_BREAK = 0.5  # rad/s: above it, a disturbance falls off with frequency
_RATE_BREAK = 2.0  # rad/s: the same for a commanded rate
_MOST_PEAK = 1.1  # of the response to an attitude command, which keeps the overshoot near a tenth
_SPANS = ((0.01, 10.0), (0.1, 30.0), (1e-4, 0.3), (0.02, 10.0))  # of P, I, D and FF
# The yaw integrator only trims: a fast one would hold the heading, against the entry to a turn.
_YAW_SPANS = ((0.01, 10.0), (0.1, 0.5), (1e-4, 0.3))
_WIDTHS = np.gradient(FREQUENCIES) / math.pi
_BAND = FREQUENCIES > 0.1


def open_loop(paths: Paths, plants: Plants) -> Response:
    """Cut at the autopilot's output, so that the rate loop and the attitude loop are both in it."""
    return np.asarray(
        paths.feedback * plants.rate + paths.forward * paths.to_rate * plants.attitude
    )


def robustness(law: Law, axis: int, values: Values, plants: Plants) -> Array:
    """For each plant, 1 or more if it has both margins, and below 0 if it is unstable.

    The rate loop must have them by itself too, as it flies in an acrobatic mode.
    """
    return _robustness(law.paths(axis, values, plants.air, plants.s), plants)


def _robustness(paths: Paths, plants: Plants) -> Array:
    loop = open_loop(paths, plants)
    least = np.minimum(clearance(loop), clearance(paths.feedback * plants.rate))
    return np.where(is_stable(loop, plants.characteristic), least, -least)


def _power(response: Response) -> Array:
    """The integral of the square of its impulse response."""
    return np.asarray((response.real**2 + response.imag**2) @ (_WIDTHS * _BAND))


def _cost(axis: int, paths: Paths, plants: Plants) -> tuple[Array, Array]:
    """The log of a product of mean square errors, so that none needs a weight, and the excess.

    The errors are those after a step in attitude, in gusts, and in following a rate. In yaw there
    is only the sideslip in gusts. The excess is of noise, fast gain and overshoot.
    """
    s, loop = plants.s, open_loop(paths, plants)
    sensitivity = 1 / (1 + loop)
    held = plants.flow if axis == YAW else plants.attitude
    gusts = _power(held * sensitivity / (s + _GUST_BREAK))
    noise = _VIBRATION * np.sqrt(np.abs(paths.feedback) ** 2 @ (_WIDTHS * (FREQUENCIES > 10)))
    excess = np.maximum(noise * math.sqrt(math.pi / FREQUENCIES[-1]) / _MOST_NOISE - 1, 0)
    excess = excess + np.maximum(np.abs(loop[..., _STRUCTURE]).max(axis=-1) / _MOST_THERE - 1, 0)
    if axis == YAW:
        return np.log(gusts), excess
    following = paths.forward * plants.rate / (1 + paths.feedback * plants.rate)
    rate = _power((1 - following) / (s + _RATE_BREAK))
    response = paths.forward * paths.to_rate * plants.attitude * sensitivity
    excess = excess + np.maximum(np.abs(response[..., _BAND]).max(axis=-1) / _MOST_PEAK - 1, 0)
    return np.log(_power((1 - response) / s) * np.sqrt(gusts * rate)), excess


def _bounds(law: Law, axis: int, values: Values, plants: Plants) -> dict[str, tuple[float, float]]:
    """Of the log of each gain: decades around the gain that the plant's own size suggests."""
    names = law.gains[axis]
    unit = dict.fromkeys(filter(None, names[:4]), 0.0) | {names.proportional: 1.0}
    loop = law.paths(axis, {**values, **unit}, plants.air, plants.s).feedback * plants.rate
    size = 1 / float(np.median(np.abs(loop[0, (FREQUENCIES > 1) & (FREQUENCIES < 15)])) + 1e-9)
    spans = _YAW_SPANS if axis == YAW else _SPANS
    bounds = {
        name: (min(low * size, 0.1 * law.most_gain), min(high * size, law.most_gain))
        for name, (low, high) in zip(names, spans, strict=False)
    } | {names.time_constant: law.time_constants}
    return {name: (math.log(low), math.log(high)) for name, (low, high) in bounds.items() if name}


def design(law: Law, axis: int, values: Values, plants: Plants) -> dict[str, float] | None:
    """The axis's gains, or None if none were found that keep the margins on every plant.

    The search looks at a few plants. Those that its result fails on are added, until none does.
    """
    bounds = _bounds(law, axis, values, plants)
    active = list(range(NOMINAL))
    for _ in range(_MOST_ROUNDS):
        few = plants.take(active)

        def objective(logs: Array, few: Plants = few) -> Any:
            trial = dict(zip(bounds, np.exp(logs)[:, :, None, None], strict=True))
            paths = law.paths(axis, {**values, **trial}, few.air, few.s)
            lacking = np.maximum(_SPARE - _robustness(paths, few).min(axis=-1), 0)
            nominal = Paths(*(p[..., :NOMINAL, :] if np.ndim(p) > 1 else p for p in paths))
            cost, excess = _cost(axis, nominal, few.take(slice(NOMINAL)))
            return cost @ (0.6, 0.2, 0.2) + 10 * excess[:, 0] + 100 * lacking

        best = differential_evolution(
            objective,
            list(bounds.values()),
            popsize=6,
            maxiter=60,
            tol=0,
            atol=0.005,
            recombination=0.9,
            seed=0,
            polish=False,
            init="sobol",
            updating="deferred",
            vectorized=True,
        )
        gains = {name: float(f"{math.exp(x):.3g}") for name, x in zip(bounds, best.x, strict=True)}
        found = robustness(law, axis, {**values, **gains}, plants)
        if found.min() >= 1:
            return gains
        if found[active].min() < 1:
            return None
        active += np.argsort(found)[:2].tolist()
    return None
