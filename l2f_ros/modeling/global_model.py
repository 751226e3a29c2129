"""Morelli's global model: a recursive QR factor, and terms chosen by orthogonal functions."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from l2f_ros.core.signals import COEFFICIENTS, Array
from l2f_ros.modeling.pool import Pool
from l2f_ros.modeling.settings import ModelingSettings

# A term must lower the squared error by the greatest of these three:
_OUTPUT_SHARE = 0.25  # of var(z), the usual penalty of the PSE
_SIGNIFICANCE = 20.0  # times what a useless term would, on average
_LEAST_GAIN = 0.03  # of the squared error itself
_MOST_WAITING = 200  # rows
_EACH = np.arange(len(COEFFICIENTS))


def _triangle(rows: Array) -> Array:
    return np.asarray(np.linalg.qr(rows, mode="r"))


class Factor:
    """R of the QR decomposition of all rows [x z] so far. The six coefficients share it."""

    def __init__(self, columns: int) -> None:
        self._root: Array = np.zeros((columns, columns))
        self._waiting: list[Array] = []
        self.samples = 0.0

    def add(self, rows: Array) -> None:
        """Take rows (n, columns). Many cost little more to fold in than few, so they wait."""
        self._waiting.append(rows)
        self.samples += len(rows)
        if sum(map(len, self._waiting)) >= _MOST_WAITING:
            self.root()

    def root(self) -> Array:
        """R, for which R^T R is the sum of the rows' outer products."""
        if self._waiting:
            self._root = _triangle(np.concatenate([self._root, *self._waiting]))
            self._waiting = []
        return self._root

    def forget(self, kept: float) -> None:
        """Keep this fraction of the information."""
        self._root = self.root() * kept**0.5
        self.samples *= kept


@dataclass(slots=True)
class Terms:
    """The pool's parameters, each of shape (6, width). One that is not chosen keeps its prior."""

    parameters: Array
    sigmas: Array
    chosen: NDArray[np.bool_]


def select_terms(
    factor: Factor,
    pool: Pool,
    prior: Array,
    kept: NDArray[np.bool_],
    colour: float,
    settings: ModelingSettings,
    allowed: NDArray[np.bool_] | bool = True,
) -> Terms:
    """Rank the candidates by what each explains, and cut at the least predicted squared error.

    The `kept` terms are always in, and only `allowed` ones may join them. Modified Gram-Schmidt on
    the columns of R makes each such p orthogonal to those in. It would lower the squared error by
    (p^T z)^2 / p^T p, and the best goes in while that exceeds the penalty, which minimises
    PSE = (squared error + penalty * terms) / N. `colour` rows make one independent sample.
    """
    root, samples = factor.root(), max(factor.samples, 1.0)
    x = root[:, pool.columns].transpose(1, 0, 2) * pool.real[:, None]
    z = root[:, -len(COEFFICIENTS) :].T
    spread_of_z = (z[:, 1:] ** 2).sum(axis=1) / samples  # The bias is the first column.
    z = z - (x @ prior[:, :, None])[:, :, 0]
    x = x * pool.spread[:, None]

    slots = int(kept.sum(axis=1).max())
    places = np.argsort(~kept, axis=1, kind="stable")[:, :slots]
    basis = np.linalg.qr(np.take_along_axis(x * kept[:, None], places[:, None], axis=2))[0]
    basis *= np.take_along_axis(kept, places, axis=1)[:, None]
    rest = np.concatenate([x, z[:, :, None]], axis=2)
    rest -= basis @ (basis.transpose(0, 2, 1) @ rest)
    chosen, ridge = kept.copy(), np.zeros(len(z))
    for step in range(settings.max_terms + 1):
        lengths = np.einsum("crw,crw->cw", rest, rest)
        error = lengths[:, -1] + 1e-30
        # In units of its spread a parameter's prior is one more sample, of this weight.
        ridge = colour * error / max(samples - colour * slots, 0.1 * samples)
        overlaps = (rest[:, None, :, -1] @ rest)[:, 0, :-1]
        gains = overlaps**2 / (lengths[:, :-1] + ridge[:, None]) * (allowed & ~chosen)
        best = gains.argmax(axis=1)
        chance = np.maximum(_SIGNIFICANCE * ridge, _LEAST_GAIN * error)
        penalty = settings.penalty * np.maximum(_OUTPUT_SHARE * spread_of_z, chance)
        worthwhile = gains[_EACH, best] > penalty
        if step == settings.max_terms or not worthwhile.any():
            break
        chosen[_EACH, best] |= worthwhile
        unit = rest[_EACH, :, best] * (worthwhile / np.sqrt(lengths[_EACH, best] + 1e-300))[:, None]
        rest -= unit[:, :, None] * (unit[:, None] @ rest)
    change, sigmas = _least_squares(x, z, chosen, ridge)
    return Terms(prior + change * pool.spread, sigmas * pool.spread, chosen)


def _least_squares(
    x: Array, z: Array, chosen: NDArray[np.bool_], ridge: Array
) -> tuple[Array, Array]:
    """The chosen terms' parameters and standard errors, from a QR factor of their columns."""
    slots = int(chosen.sum(axis=1).max())
    places = np.argsort(~chosen, axis=1, kind="stable")[:, :slots]
    columns = np.take_along_axis(x * chosen[:, None], places[:, None], axis=2)
    weight = np.sqrt(ridge)[:, None, None]
    data = np.concatenate([columns, z[:, :, None]], axis=2)
    upper = _triangle(np.concatenate([data, weight * np.eye(slots, slots + 1)], axis=1))
    inverse = np.linalg.inv(upper[:, :slots, :slots])
    change, sigmas = np.zeros(chosen.shape), np.ones(chosen.shape)
    np.put_along_axis(change, places, (inverse @ upper[:, :slots, slots:])[:, :, 0], axis=1)
    np.put_along_axis(sigmas, places, np.linalg.norm(weight * inverse, axis=2), axis=1)
    return change * chosen, sigmas
