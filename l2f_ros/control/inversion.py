"""The model's rotational part, as inversion, L1 and gain design need it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from operator import attrgetter, mul

import numpy as np

from l2f_ros.control.loops import gyroscopic_acceleration
from l2f_ros.control.scheduling.axis import Axis
from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.frames import vector3
from l2f_ros.core.signals import GRAVITY, MOTION_VARIABLES, ZERO3, Array, Model, State, Vector3
from l2f_ros.dynamics.axes import PITCH, ROLL, YAW, loop_covariance

_MOTION = len(MOTION_VARIABLES)
_CONTROLS = np.s_[3:, _MOTION:]
_FLOW_COLUMNS = (1, 0, 1)  # beta, alpha and beta: the variable of each axis's stiffness
_MAX_BOOST = 10.0  # of the model's control power, for chatter
_MIN_POWER = 0.03  # of the prior's: less than this is never inverted
_LEAST_SLOPES = (1.0, 0.05)  # 1/rad, of lift and side force
_LEAST_LATERAL = 0.2  # of the prior's dihedral effect, roll damping and weathercock stability
_LAG_ERROR = 0.1  # relative, where the model gives none
_PLAIN_PARTS = attrgetter(
    "samples", "operating_point", "values", "servo", "axis_covariances", "cancelling_covariances"
)
_MATRICES = attrgetter("derivatives", "sigmas", "identified")


def is_usable(model: Model, prior: Model) -> bool:
    """Whether a model is of this aircraft, and finite."""
    parts = (model.operating_point, model.values, model.derivatives, model.sigmas)
    return (
        tuple(model.variables) == tuple(prior.variables)
        and model.derivatives.shape
        == model.sigmas.shape
        == prior.derivatives.shape
        == model.identified.shape
        and (len(model.operating_point), len(model.values)) == (len(prior.variables), 6)
        and all(np.isfinite(part).all() for part in parts)
    )


def is_same(model: Model, other: Model) -> bool:
    """Whether a model only repeats another, in all that the gains depend on."""
    return _PLAIN_PARTS(model) == _PLAIN_PARTS(other) and all(
        mine.tobytes() == theirs.tobytes()
        for mine, theirs in zip(_MATRICES(model), _MATRICES(other), strict=True)
    )


def is_mirrored(model: Model, prior: Model) -> bool:
    """Whether an axis has both its control and its damping reversed.

    The two signs cancel in the response, so this is how a fit fails on an axis that is much
    faster than the test inputs. It is no evidence of a reversed surface.
    """
    reversed_ = (model.derivatives[_CONTROLS] * prior.derivatives[_CONTROLS] < 0).any(axis=1)
    return bool((reversed_ & (model.derivatives[3:, 2:_MOTION].diagonal() > 0)).any())


def control_power(model: Model, prior: Model, last: Array | None = None) -> Array:
    """The control derivatives of Cl, Cm and Cn, made safe to divide by. Shape (3, effectors).

    An effector's intended effect is kept from zero, and takes another sign only once that is
    identified. Side effects are rounded down, so that noise does not couple the axes.
    """
    value, sigma = model.derivatives[_CONTROLS], model.sigmas[_CONTROLS]
    guess = prior.derivatives[_CONTROLS]
    last = guess if last is None else last
    size = np.abs(value)
    believed = (value * last > 0) | ((model.identified[_CONTROLS] > 0) & (size > 0))
    intended = np.where(believed, np.sign(value) * np.maximum(size, _MIN_POWER * abs(guess)), last)
    side_effect = value**3 / (value**2 + 4 * sigma**2 + 1e-24)
    return np.where(guess != 0, intended, side_effect)


class Inversion:
    """omega_dot = qbar (offset + stability x + control delta) - I^-1 (omega x I omega).

    Section IV.A, the last row of equation (41).

    Attributes:
        derivatives: Of Cl, Cm and Cn as they are inverted, shape (3, variables).
        authority: Each axis's angular acceleration per pascal at full travel, raised to `floors`.
    """

    def __init__(
        self,
        aircraft: Aircraft,
        model: Model,
        prior: Model,
        last: Inversion | None = None,
        floors: Sequence[float] = ZERO3,
    ) -> None:
        self._aircraft, self._model, self._prior = aircraft, model, prior
        self._geometry: _Geometry = last._geometry if last else _Geometry(aircraft, prior)
        scale, intended = self._geometry.scale, self._geometry.intended
        self._power: Array = control_power(model, prior, last._power if last else None)
        served = scale.diagonal()[:, None] * self._power * intended
        authority = np.abs(served).dot(self._geometry.reach) + 1e-12
        boost = np.clip(np.divide(floors, authority), 1, _MAX_BOOST)
        self._most = (_MAX_BOOST * authority).tolist()
        self.authority = vector3((authority * boost).tolist())
        power = np.where(intended, self._power * boost[:, None], self._power)
        self.derivatives: Array = np.hstack([model.derivatives[3:, :_MOTION], power])
        offset = model.values[3:] - self.derivatives.dot(model.operating_point)
        free = scale @ np.column_stack([offset, self.derivatives[:, :_MOTION]])
        # Each frame uses these, and at their size plain floats are quicker than numpy.
        self._free: list[list[float]] = free.tolist()
        self._helix, self._weathercock = 0.0, self._free[YAW][2]
        if self._geometry.rolls_by_rudder:
            self._helix, self._weathercock = self._through_sideslip(prior)
        self._control: list[list[float]] = (scale @ power).tolist()
        self._flat_control = [each for row in self._control for each in row]
        self._efforts = (served / authority[:, None]).tolist()
        self._lift_slope = max(-float(model.derivatives[2, 0]), _LEAST_SLOPES[0])
        self._zero_lift = model.operating_point[0] + model.values[2] / self._lift_slope

    def _through_sideslip(self, prior: Model) -> tuple[float, float]:
        """-pb/2V and the yaw acceleration per pascal, for a radian of sideslip with no ailerons.

        The roll rate then measures the sideslip, with none of an estimate's offset. The two move
        as one, so the acceleration is that of both.
        """
        roll, yaw, least = (
            self.derivatives[ROLL],
            self._free[YAW],
            _LEAST_LATERAL * prior.derivatives,
        )
        helix = float(min(roll[1], least[3, 1]) / min(roll[2], least[3, 2]))
        weakest = float(self._geometry.scale[YAW, YAW] * least[5, 1])
        return helix, max(yaw[2] - helix * yaw[3], weakest)

    def dihedral(self, airspeed: float) -> float:
        """The roll rate that a radian of sideslip gives, 1/s. It is 0 if there are ailerons."""
        return 2 * self._helix * airspeed / self._aircraft.span

    def raised_to(self, floors: Sequence[float]) -> Inversion | None:
        """The same model with at least this authority, or None if that is hardly a change."""
        pairs = zip(map(min, floors, self._most), self.authority, strict=True)
        if any(floor > 1.05 * authority for floor, authority in pairs):
            return Inversion(self._aircraft, self._model, self._prior, self, floors)
        return None

    def opposes(self, model: Model) -> bool:
        """Whether a model gives one of the controls another sign."""
        found = model.derivatives
        return found.shape == self._prior.derivatives.shape and any(
            found.item(3 + row, _MOTION + column) * self._power.item(row, column) < 0
            for row, column in self._geometry.intended_places
        )

    def signed_as(self, model: Model) -> Inversion | None:
        """This model with the control signs that another has identified, or None if they agree."""
        opposed = (model.derivatives[_CONTROLS] * self._power < 0) & self._geometry.intended
        opposed &= model.identified[_CONTROLS] > 0
        if not opposed.any():
            return None
        own = self._model
        signed = replace(own, derivatives=own.derivatives.copy(), identified=own.identified.copy())
        signed.derivatives[_CONTROLS][opposed] = -self._power[opposed]
        signed.identified[_CONTROLS][opposed] = 1.0
        return Inversion(self._aircraft, signed, self._prior, self)

    def efforts(self, surfaces: Sequence[float]) -> Vector3:
        """The share of each axis's authority that these deflections use, -1 to 1."""
        return _times(self._efforts, surfaces)

    def held_sideslip(self, surfaces: Sequence[float]) -> float:
        """That at which the fin balances the rudder. It is 0 if the fin does not help, or if the
        rudder is there to make sideslip."""
        if self._helix or self._weathercock <= 0:
            return 0.0
        effort = sum(map(mul, self._efforts[YAW], surfaces))
        return float(-effort * self.authority[YAW] / self._weathercock)

    def effectiveness(self, pressure: float) -> tuple[float, ...]:
        """Angular acceleration per radian of each effector, row after row."""
        return tuple([pressure * each for each in self._flat_control])

    def heave(self, pressure: float, airspeed: float) -> float:
        """How fast lift turns the flight path after the nose, 1/s."""
        return self._lift_slope * pressure * self._geometry.area_per_mass / airspeed

    def accelerations(
        self,
        state: State,
        surfaces: Sequence[float],
        airspeed: float,
        planned: tuple[float, Vector3] | None,
        shares: Sequence[float],
    ) -> tuple[Vector3, Vector3]:
        """What inversion cancels, and all that L1 is to expect, as angular accelerations.

        The model is evaluated at the `planned` load factor and rates, which closes no loop. Only
        each axis's own rate is as measured, and its flow angle as far as `Axis.stiffnesses` says.
        With nothing planned, all of it is evaluated as measured, as in the paper's section IV.B.
        """
        aircraft = self._aircraft
        pressure = 0.5 * state.density * airspeed * airspeed
        lateral, longitudinal = 0.5 * aircraft.span / airspeed, 0.5 * aircraft.chord / airspeed
        roll, pitch, yaw = self._free
        if planned is None:
            alpha, beta, (p, q, r) = state.alpha, state.beta, state.rates
            x = y = z = helping = 0.0
        else:
            load, (p, q, r) = planned
            lift = load * GRAVITY / (pressure * self._geometry.area_per_mass)
            alpha, beta = self._zero_lift + lift / self._lift_slope, 0.0
            x = roll[3] * (state.rates[0] - p) * lateral
            y = pitch[4] * (state.rates[1] - q) * longitudinal
            z = yaw[5] * (state.rates[2] - r) * lateral
            y += shares[PITCH] * max(pitch[1], 0.0) * (state.alpha - alpha)
            slip = state.beta
            if self._helix:
                beta = -p * lateral / self._helix
                slip = (p - state.rates[0]) * lateral / self._helix
            z += shares[YAW] * min(self._weathercock, 0.0) * slip
            helping = max(self._weathercock, 0.0) * slip
        p, q, r = p * lateral, q * longitudinal, r * lateral
        a, b, c = [
            k + ka * alpha + kb * beta + kp * p + kq * q + kr * r
            for k, ka, kb, kp, kq, kr in self._free
        ]
        u, v, w = gyroscopic_acceleration(aircraft.inertia, state.rates)
        x, y, z = u + pressure * (a + x), v + pressure * (b + y), w + pressure * (c + z)
        a, b, c = _times(self._control, surfaces)
        return (x, y, z), (x + pressure * a, y + pressure * b, z + pressure * (c + helping))

    def axis(
        self, index: int, density: float, airspeed: float, lag: float, noise: Vector3
    ) -> Axis | None:
        """One axis as a linear plant, or None if no effector is meant for it."""
        geometry, model = self._geometry, self._model
        sticks = geometry.sticks[index]
        if not sticks.any():
            return None
        pressure = 0.5 * density * airspeed**2
        per_rate = -0.5 * geometry.lengths[index] / airspeed
        per_flow = (0.0, 1.0, -1.0)[index]
        row, flow = self._free[index], _FLOW_COLUMNS[index]
        heave = self.heave(pressure, airspeed) if index != ROLL else 1.0
        if index == YAW:
            heave *= max(-float(model.derivatives[1, 1]), _LEAST_SLOPES[1]) / self._lift_slope
        unit = pressure * geometry.scale[index, index]
        per_stick = float(np.abs(self.derivatives[index, _MOTION:]).dot(np.abs(sticks)))
        if len(model.axis_covariances) == 48:
            covariance = loop_covariance(model, index)
        else:
            sigmas = model.sigmas[3 + index]
            spread = sigmas[_MOTION:].dot(np.abs(sticks))
            late = lag if model is self._prior else _LAG_ERROR * lag
            covariance = np.diag([sigmas[flow], sigmas[2 + index], spread, late]) ** 2
        sign = 1.0 if self.derivatives[index, _MOTION:].dot(sticks) >= 0 else -1.0
        units = np.array([unit * per_flow, unit * per_rate, sign / per_stick, 1.0])
        return Axis(
            index,
            damping=pressure * per_rate * row[3 + index],
            stiffness=pressure * per_flow * (self._weathercock if index == YAW else row[1 + flow]),
            heave=heave,
            power=unit * per_stick,
            lag=lag,
            travel=pressure * self.authority[index] / (unit * per_stick),
            airspeed=airspeed,
            covariance=covariance * units * units[:, None],
            noise=noise,
            dihedral=self.dihedral(airspeed) if index == YAW else 0.0,
        )


class _Geometry:
    """What no model changes."""

    def __init__(self, aircraft: Aircraft, prior: Model) -> None:
        self.lengths = (aircraft.span, aircraft.chord, aircraft.span)
        moments = aircraft.wing_area * np.diag(self.lengths)
        self.scale = np.linalg.solve(aircraft.inertia.matrix(), moments)
        self.intended = prior.derivatives[_CONTROLS] != 0
        self.intended_places = np.argwhere(self.intended).tolist()
        self.sticks = aircraft.moments()
        self.rolls_by_rudder = aircraft.rolls_by_rudder
        self.reach = np.array([each.reach for each in aircraft.effectors])
        self.area_per_mass = aircraft.wing_area / aircraft.mass


def _times(rows: list[list[float]], vector: Sequence[float]) -> Vector3:
    roll, pitch, yaw = rows
    return sum(map(mul, roll, vector)), sum(map(mul, pitch, vector)), sum(map(mul, yaw, vector))
