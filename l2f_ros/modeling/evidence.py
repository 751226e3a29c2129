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
_CONTRADICTED = 60.0  # chi^2 that no gust gives, even while the noise is a guess
_DAMPED = 1.5  # standard errors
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
        return self._chi_squared(row, self._used[row], self._fit.covariance) > _BETTER

    def flipped(self, row: int, shares: Array) -> NDArray[np.bool_]:
        """For each variable, whether it is a control of this axis whose sign the fit changes."""
        intended = np.concatenate([np.zeros(_MOTION, bool), shares != 0])
        return np.asarray(intended & (self._found[row] * self._used[row] < 0))

    def proves_reversal(self, row: int, flipped: NDArray[np.bool_]) -> bool:
        """Whether the test inputs favour the row in use with these controls wired backwards.

        The ratio of the two likelihoods decides long before the size of the effect is known.
        """
        used, covariance = self._used[row], self._fit.tested_covariance
        if self._found[row, row - 1] > 0:
            # With the damping reversed as well, the steady response has the sign that it had.
            return False
        backwards = self._chi_squared(row, np.where(flipped, -used, used), covariance)
        likelier = self._chi_squared(row, used, covariance) > _CONTRADICTED + 4 * backwards
        return self.tested and (likelier or self._signs_are_sure(row, flipped))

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

    def _signs_are_sure(self, row: int, flipped: NDArray[np.bool_]) -> bool:
        own = self._plane.variables
        variances = self._fit.tested_covariance[row // 2].diagonal()[: len(own)]
        return bool((self._found[row, own] ** 2 > _BETTER * variances)[flipped[own]].all())

    def _chi_squared(self, row: int, derivatives: Array, covariances: Array) -> float:
        own = self._plane.variables
        change = (derivatives - self._found[row])[own]
        covariance = covariances[row // 2, : len(own), : len(own)]
        return float(change @ np.linalg.lstsq(covariance, change, rcond=None)[0])
