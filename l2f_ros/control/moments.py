"""The model's rotational part, in the form that inversion needs."""

from __future__ import annotations

import numpy as np

from l2f_ros.aircraft import Aircraft
from l2f_ros.control.loops import gyroscopic_acceleration
from l2f_ros.signals import MOTION_VARIABLES, Array, Model, State

_MOTION = len(MOTION_VARIABLES)
_MIN_POWER = 0.03  # of the prior's: less than this is never inverted


def is_usable(model: Model, prior: Model) -> bool:
    """Whether a model is of this aircraft, and finite."""
    parts = (model.operating_point, model.values, model.derivatives, model.sigmas)
    return (
        tuple(model.variables) == tuple(prior.variables)
        and model.derivatives.shape == model.sigmas.shape == prior.derivatives.shape
        and (len(model.operating_point), len(model.values)) == (len(prior.variables), 6)
        and all(np.isfinite(part).all() for part in parts)
    )


def guarded_control_power(value: Array, sigma: Array, prior: Array, last: Array) -> Array:
    """Control derivatives that are safe to divide by. All have shape (3, effectors).

    An effector's intended effect is rounded up by its uncertainty, which slows the loop where
    rounding down would destabilise it, and changes sign only on two standard errors of evidence.
    Side effects are rounded down, so that noise does not couple the axes.
    """
    size = np.abs(value)
    sign = np.where(size > 2 * sigma, np.sign(value), np.sign(last))
    padded = np.minimum(size + sigma**2 / (size + 1e-12), np.maximum(size, np.abs(prior)))
    intended = sign * np.maximum(padded, _MIN_POWER * np.abs(prior))
    side_effect = value**3 / (value**2 + 4 * sigma**2 + 1e-24)
    return np.where(prior != 0, intended, side_effect)


class MomentModel:
    """omega_dot = qbar (offset + stability x + control delta) - I^-1 (omega x I omega)."""

    def __init__(
        self, aircraft: Aircraft, model: Model, prior: Model, last: MomentModel | None = None
    ) -> None:
        self._aircraft = aircraft
        expected = prior.derivatives[3:, _MOTION:]
        power = guarded_control_power(
            model.derivatives[3:, _MOTION:],
            model.sigmas[3:, _MOTION:],
            expected,
            expected if last is None else last.derivatives[:, _MOTION:],
        )
        self.derivatives: Array = np.hstack([model.derivatives[3:, :_MOTION], power])
        """Of Cl, Cm and Cn, shape (3, variables)."""
        arms = aircraft.wing_area * np.array([aircraft.span, aircraft.chord, aircraft.span])
        scale = np.linalg.solve(aircraft.inertia.matrix(), np.diag(arms))
        offset = np.array(model.values[3:]) - self.derivatives @ np.array(model.operating_point)
        self.control: Array = scale @ power
        """Angular acceleration per pascal and per radian, shape (3, effectors)."""
        self.stability: Array = scale @ self.derivatives[:, :_MOTION]
        rate_columns = np.s_[3:, 2:_MOTION]
        least = np.diag(model.derivatives[rate_columns] + 2 * model.sigmas[rate_columns])
        self.sure_damping: Array = (
            np.diag(scale) * np.maximum(-least, 0) * arms / (2 * aircraft.wing_area)
        )
        """Each axis's damping in 1/s, less two standard errors, per qbar / V."""
        intended = expected != 0
        spread = (model.sigmas[3:, _MOTION:] * intended).sum(axis=1)
        self.doubt: Array = np.minimum(spread / (np.abs(power * intended).sum(axis=1) + 1e-12), 1)
        """Each axis's relative standard error of control power, at most 1."""
        self._free = np.column_stack([scale @ offset, self.stability])

    def accelerations(self, state: State, airspeed: float) -> tuple[Array, Array]:
        """The expected angular acceleration with the surfaces at zero, and as they stand."""
        aircraft = self._aircraft
        pressure = 0.5 * state.density * airspeed**2
        lateral, longitudinal = 0.5 * aircraft.span / airspeed, 0.5 * aircraft.chord / airspeed
        p, q, r = state.rates
        motion = (1.0, state.alpha, state.beta, p * lateral, q * longitudinal, r * lateral)
        free = pressure * self._free.dot(motion)
        free += gyroscopic_acceleration(aircraft.inertia, state.rates)
        return free, free + pressure * self.control.dot(state.surfaces)
