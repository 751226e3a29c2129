"""Tests of a plane's new fit against the derivatives that are in use."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from l2f_ros.core.signals import MOTION_VARIABLES, Array
from l2f_ros.modeling.instrumental import PlaneFit
from l2f_ros.modeling.plane import Plane

SURE = 2.5
"""Standard errors from zero at which a sign is known."""
_BETTER = 10.8  # chi^2 from the fit at which a row is 95% sure to predict worse than the fit
_PROOF = 3.0  # standard errors from zero at which a control changes its sign
_CONTRADICTED = 60.0  # chi^2 that no gust gives, even while the noise is a guess
_DAMPED = 1.5  # standard errors
_ROLL, _YAW, _BETA = 3, 5, 1  # rows of Cl and Cn, and a column
_MOTION = len(MOTION_VARIABLES)


class Evidence:
    """`found` and `used` are the derivatives (6, variables) of the fit and of the model in use.

    `tested` says that the instruments were test inputs. A `row` is one of the six coefficients, and
    `shares` (effectors,) are an axis's row of the mixer.
    """

    def __init__(
        self, plane: Plane, fit: PlaneFit, tested: bool, found: Array, used: Array
    ) -> None:
        self._plane, self._fit, self.tested = plane, fit, tested
        self._found, self._used = found, used
        self._controls = slice(plane.first_effector, plane.linear)

    def predicts_better(self, row: int) -> bool:
        """Whether the row in use is significantly further from the truth than the fit."""
        own = self._plane.variables
        change = (self._used[row] - self._found[row])[own]
        covariance = self._fit.covariance[row // 2, : len(own), : len(own)]
        return _chi_squared(change, covariance) > _BETTER

    def flipped(self, row: int, shares: Array) -> NDArray[np.bool_]:
        """For each variable, whether it is a control of this axis whose sign the fit changes."""
        intended = np.concatenate([np.zeros(_MOTION, bool), shares != 0])
        return np.asarray(intended & (self._found[row] * self._used[row] < 0))

    def proves_reversal(self, row: int, flipped: NDArray[np.bool_]) -> bool:
        """Whether the test inputs alone show these controls to be wired backwards.

        What was believed of their size has no say: a weak control is nearer to zero than to a
        prior of either sign, and noise then decides which of the two it is nearer to.
        """
        found, used = self._found, self._used
        if not self.tested or found[row, row - 1] > 0:
            # With the damping reversed as well, the steady response has the sign that it had.
            return False
        if row == _ROLL and used[_YAW, _BETA] > 0:
            # A surface also rolls the aircraft by the sideslip that it makes, and a rudder more so.
            steady = found[row] - found[_YAW] * used[row, _BETA] / used[_YAW, _BETA]
            if (steady * used[row] > 0)[flipped].any():
                return False
        own = self._plane.variables
        values, before, flipped = found[row, own], used[row, own], flipped[own]
        covariance = self._fit.tested_covariance[row // 2, : len(own), : len(own)]
        if row != _YAW:
            # Roll and pitch run away before the data tell the control from the damping. Their
            # ratio is known first, and so the damping is taken as it was.
            if _only_backwards_fits(values, covariance, before, flipped):
                return True
            rate = own.index(row - 1)
            slopes = covariance[rate] / (covariance[rate, rate] + 1e-300)
            values = values + slopes * (before - values)[rate]
            covariance = covariance - np.outer(slopes, covariance[rate])
        against = -values * np.sign(before)
        return bool((against > _PROOF * np.sqrt(np.abs(covariance.diagonal())))[flipped].all())

    def power_error(self, row: int, shares: Array) -> float:
        """The relative standard error of an axis's control power, whichever way each is wired."""
        own = self._plane.effectors
        power = self._found[row, _MOTION + own]
        aligned = np.abs(shares[own]) * np.sign(power)
        covariance = self._fit.covariance[row // 2, self._controls, self._controls]
        return float(np.sqrt(abs(aligned @ covariance @ aligned)) / (aligned @ power + 1e-30))

    def damped(self, row: int) -> bool:
        """Whether a moment opposes its own rate."""
        place = self._plane.variables.index(row - 1)
        variance = self._fit.covariance[row // 2, place, place]
        return bool(self._found[row, row - 1] < -_DAMPED * np.sqrt(variance))

    def any_control_known(self) -> bool:
        """Whether some effector has an unmistakable effect, for a plane with none in the mixer."""
        variances = np.einsum("eii->ei", self._fit.covariance)[:, self._controls]
        return bool((self._fit.parameters[:, self._controls] ** 2 > 4 * SURE**2 * variances).any())


def _only_backwards_fits(
    values: Array, covariance: Array, before: Array, flipped: NDArray[np.bool_]
) -> bool:
    """A likelihood ratio: the row that was in use, reversed, against it with its controls at any
    size from nothing upwards."""
    control, dead = before * flipped, before * ~flipped - values
    weighted = np.linalg.lstsq(covariance, control, rcond=None)[0]
    size = max(-float(weighted @ dead / (weighted @ control + 1e-300)), 0.0)
    forwards, backwards = (_chi_squared(dead + s * control, covariance) for s in (size, -1.0))
    return forwards > _CONTRADICTED + 4 * backwards


def _chi_squared(change: Array, covariance: Array) -> float:
    return float(change @ np.linalg.lstsq(covariance, change, rcond=None)[0])
