"""Multivariate orthogonal functions: rank the candidates, cut by PSE, return to physical terms.

Everything here is batched over the six coefficients. Regressors are scaled so that the prior of
every parameter has unit variance and zero mean; it enters as `ridge` on the diagonal.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from l2f_ros.core.signals import Array


@dataclass(slots=True)
class Selection:
    """The chosen terms. A coefficient with fewer than the others has inactive places."""

    places: NDArray[np.intp]  # (6, terms) columns of the pool
    active: NDArray[np.bool_]  # (6, terms)
    parameters: Array  # (6, terms)
    dispersion: Array  # (6, terms, terms): (X^T X + ridge I)^-1
    aliases: Array  # (6, terms, width): each candidate as the chosen terms best imitate it
    left_out: Array  # (6, width): the parameter that it would get if added, by its merit


def select_terms(gram: Array, ridge: Array, penalty: Array, core: int, most: int) -> Selection:
    """Choose a model from `gram` = R^T R, shape (6, n + 1, n + 1), whose last column is z.

    `gram` is overwritten.
    Each candidate p is made orthogonal to the terms already in, and would lower the squared
    error by (p^T z)^2 / p^T p. The best goes in while that exceeds `penalty`, which is the
    minimum of PSE = (squared error + penalty * terms) / N. The first `core` are always in.
    """
    count, width = len(gram), gram.shape[1] - 1
    each, diagonal = np.arange(count), np.arange(width)
    squares = np.einsum("cii->ci", gram)[:, :-1]
    squares += ridge[:, None]
    # Row j of `projections` holds every column's component along orthonormal function j.
    projections = np.zeros((count, core + most, width + 1))
    projections[:, :core] = (
        np.linalg.inv(np.linalg.cholesky(gram[:, :core, :core])) @ gram[:, :core]
    )
    places = np.zeros((count, core + most), dtype=np.intp)
    places[:, :core] = diagonal[:core]
    active = np.zeros(places.shape, dtype=bool)
    active[:, :core] = True
    known = projections[:, :core]
    lengths = squares - (known[:, :, :-1] ** 2).sum(axis=1)
    overlaps = gram[:, -1, :-1] - (known[:, None, :, -1] @ known[:, :, :-1])[:, 0]
    lengths[:, :core] = np.inf
    terms = core
    limit = penalty
    while True:
        np.maximum(lengths, ridge[:, None], out=lengths)
        gains = overlaps * overlaps / lengths
        best = gains.argmax(axis=1)
        worthwhile = gains[each, best] > limit
        if terms == core + most or not worthwhile.any():
            break
        row = gram[each, best] - (projections[each, :, best][:, None] @ projections)[:, 0]
        row *= (worthwhile / np.sqrt(lengths[each, best]))[:, None]
        projections[:, terms], places[:, terms], active[:, terms] = row, best, worthwhile
        lengths -= row[:, :-1] ** 2
        lengths[each[worthwhile], best[worthwhile]] = np.inf
        overlaps -= row[:, :-1] * row[:, -1:]
        limit = np.where(worthwhile, limit, np.inf)
        terms += 1
    left_out = 0.5 * overlaps / lengths * np.minimum(gains / penalty[:, None], 1.0) ** 2
    return _physical_terms(projections[:, :terms], places[:, :terms], active[:, :terms], left_out)


def _physical_terms(
    projections: Array, places: NDArray[np.intp], active: NDArray[np.bool_], left_out: Array
) -> Selection:
    """With X = P U for orthonormal P, the model P a is X theta for theta = U^-1 a."""
    count, terms = places.shape
    upper = projections[np.arange(count)[:, None], :, places].transpose(0, 2, 1)
    both = active[:, :, None] & active[:, None, :]
    inverse = np.linalg.inv(np.where(both, upper, np.eye(terms))) * both
    solved = inverse @ projections
    dispersion = inverse @ inverse.transpose(0, 2, 1)
    return Selection(places, active, solved[:, :, -1], dispersion, solved[:, :, :-1], left_out)
