"""The model's rotational part, in the form that inversion needs."""

from __future__ import annotations

from collections.abc import Sequence
from operator import mul

import numpy as np

from l2f_ros.control.loops import gyroscopic_acceleration
from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.frames import vector3
from l2f_ros.core.signals import MOTION_VARIABLES, ZERO3, Array, Model, State, Vector3
from l2f_ros.dynamics.kinematics import advance

_MOTION = len(MOTION_VARIABLES)
_CONTROLS = np.s_[3:, _MOTION:]
_DAMPINGS = np.s_[3:, 2:_MOTION]
_RUNAWAY_STRAINS = (0.12, 0.24)  # of travel, away from the trim
_MAX_BOOST = 10.0  # of the model's control power, for chatter
_MIN_POWER = 0.03  # of the prior's: less than this is never inverted


def guarded_control_power(
    model: Model, prior: Model, last: Array | None = None, strains: Sequence[float] = ZERO3
) -> Array:
    """The control derivatives of Cl, Cm and Cn, made safe to divide by. Shape (3, effectors).

    An effector's intended effect is rounded up by its uncertainty. It keeps its `last` value if the
    model changes its sign without proof: three standard errors or, on an axis whose surfaces are
    running away and which cannot wait, half of one. Side effects are rounded down, so that noise
    does not couple the axes.
    """
    value, sigma = model.derivatives[_CONTROLS], model.sigmas[_CONTROLS]
    guess = prior.derivatives[_CONTROLS]
    last = guess if last is None else last
    size = np.abs(value)
    padded = np.minimum(size + sigma**2 / (size + 1e-12), np.maximum(size, np.abs(guess)))
    needed = np.interp(np.abs(strains), _RUNAWAY_STRAINS, (3.0, 0.5))[:, None]
    proven = (size > needed * sigma) & (model.identified[_CONTROLS] > 0)
    rounded_up = np.sign(value) * np.maximum(padded, _MIN_POWER * np.abs(guess))
    intended = np.where(proven | (value * last > 0), rounded_up, last)
    side_effect = value**3 / (value**2 + 4 * sigma**2 + 1e-24)
    return np.where(guess != 0, intended, side_effect)


class MomentModel:
    """omega_dot = qbar (offset + stability x + control delta) - I^-1 (omega x I omega).

    Attributes:
        derivatives: Of Cl, Cm and Cn as they are inverted, shape (3, variables).
        control: Angular acceleration per pascal and per radian, shape (3, effectors).
        authority: Each axis's angular acceleration per pascal at full travel, raised to `floors`.
        damping: Each axis's damping in 1/s per qbar / V.
        sure_damping: The same less two standard errors, and not below zero.
        doubt: Each axis's relative standard error of control power, at most 1.
    """

    def __init__(
        self,
        aircraft: Aircraft,
        model: Model,
        prior: Model,
        last: MomentModel | None = None,
        floors: Sequence[float] = ZERO3,
        strains: Sequence[float] = ZERO3,
    ) -> None:
        self._aircraft = aircraft
        lengths = np.array([aircraft.span, aircraft.chord, aircraft.span])
        scale = np.linalg.solve(aircraft.inertia.matrix(), np.diag(aircraft.wing_area * lengths))
        intended = prior.derivatives[_CONTROLS] != 0
        self._power: Array = guarded_control_power(
            model, prior, last._power if last else None, strains
        )
        sizes = np.abs(self._power * intended)
        spread = (model.sigmas[_CONTROLS] * intended).sum(axis=1)
        self.doubt: Array = np.minimum(spread / (sizes.sum(axis=1) + 1e-12), 1)

        authority = scale.diagonal() * sizes.dot([each.reach for each in aircraft.effectors])
        efforts = (scale.diagonal() / (authority + 1e-12))[:, None] * self._power * intended
        boost = np.clip(np.divide(floors, authority + 1e-12), 1, _MAX_BOOST)
        self.authority = vector3((authority * boost).tolist())
        power = np.where(intended, self._power * boost[:, None], self._power)
        self.control: Array = scale @ power
        self.derivatives: Array = np.hstack([model.derivatives[3:, :_MOTION], power])

        to_damping = -scale.diagonal() * lengths / 2
        self.damping: Array = to_damping * model.derivatives[_DAMPINGS].diagonal()
        margin = 2 * to_damping * model.sigmas[_DAMPINGS].diagonal()
        self.sure_damping: Array = np.maximum(self.damping + margin, 0)
        offset = model.values[3:] - self.derivatives.dot(model.operating_point)
        free = scale @ np.column_stack([offset, self.derivatives[:, :_MOTION]])
        # Each frame uses these, and at their size plain floats are quicker than numpy.
        self._free, self._efforts = free.tolist(), efforts.tolist()
        self._control = self.control.tolist()

    def efforts(self, surfaces: Sequence[float]) -> Vector3:
        """The share of each axis's authority that these deflections use, -1 to 1."""
        return _times(self._efforts, surfaces)

    def effectiveness(self, pressure: float) -> tuple[float, ...]:
        """`control` at this dynamic pressure, row after row."""
        return tuple([pressure * each for row in self._control for each in row])

    def accelerations(self, state: State, airspeed: float) -> tuple[Vector3, Vector3]:
        """The expected angular acceleration with the surfaces at zero, and as they stand."""
        aircraft = self._aircraft
        pressure = 0.5 * state.density * airspeed**2
        lateral, longitudinal = 0.5 * aircraft.span / airspeed, 0.5 * aircraft.chord / airspeed
        p, q, r = state.rates
        motion = (1.0, state.alpha, state.beta, p * lateral, q * longitudinal, r * lateral)
        gyroscopic = gyroscopic_acceleration(aircraft.inertia, state.rates)
        free = advance(gyroscopic, _times(self._free, motion), pressure)
        return free, advance(free, _times(self._control, state.surfaces), pressure)


def _times(rows: list[list[float]], vector: Sequence[float]) -> Vector3:
    roll, pitch, yaw = rows
    return sum(map(mul, roll, vector)), sum(map(mul, pitch, vector)), sum(map(mul, yaw, vector))
