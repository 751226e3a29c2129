"""The aircraft that an axis may be: a confidence ellipsoid about its model.

The coordinates are the lag and the coefficients of the inverse response,

    surface = (rate' + damping rate - stiffness flow) / power.

These are what flight data fix. A fast roll mode, for one, fixes damping / power well and 1 / power
poorly, which is a straight ridge here and a curved one in the derivatives.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from l2f_ros.analysis.certificates.sampled_loop import Plant, Rolling
from l2f_ros.control.scheduling.axis import MAX_LAG, Axis
from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.signals import MOTION_VARIABLES, Array, Model, State
from l2f_ros.dynamics.axes import ROLL, YAW, loop_covariance

STANDARD_ERRORS = 3.5
"""The ellipsoid's radius. It holds 98% of a normal distribution in four dimensions."""
DELAY_SHARES = (0.3, 0.9)
"""Of the true lag. The rest is a time constant."""
ROLL_MODE_FACTOR = 1.6
"""By which the roll may be faster or slower without ailerons, where no flight shows its damping."""

_UNSEEN_ERROR = 0.04  # of each parameter: backlash and the servo's order, which no fit describes
_ASSUMED_SCALE_ERROR = 0.06  # of inertia or dynamic pressure, where no model says
_LEAST_INVERSE = 0.1  # of 1 / power: beyond it the rate just follows the surface
_LEAST_HEAVE = 0.2  # of the model's: every airframe has some lift and side force
_LAGS = (0.005, 2 * MAX_LAG)  # s


@dataclass(frozen=True, eq=False)
class Range:
    """`size` times STANDARD_ERRORS about `axis`, by its covariance and what that cannot hold."""

    axis: Axis
    size: float = 1.0
    heave_error: float = 0.0
    """1/s. The slopes of the lift and the side force are fitted apart from the moments."""
    rolling: Rolling | None = None
    dihedral_error: float = 0.0
    """Relative."""

    @classmethod
    def of_model(cls, axis: Axis, model: Model, aircraft: Aircraft, state: State) -> Range:
        """For an axis of this model, at the airspeed and density of `state`."""
        per_slope = state.dynamic_pressure * aircraft.wing_area / (aircraft.mass * state.airspeed)
        slope_error = (0.0, model.sigmas.item(2, 0), model.sigmas.item(1, 1))[axis.index]
        found = cls(axis, heave_error=per_slope * slope_error)
        if not axis.dihedral:
            return found
        known = len(model.axis_covariances) == 48
        covariance = loop_covariance(model, ROLL) if known else np.diag(model.sigmas[3, 1:3] ** 2)
        slopes = np.array([1.0, -1.0]) / np.minimum(model.derivatives[3, 1:3], -1e-3)
        error = math.sqrt(abs(slopes @ covariance[:2, :2] @ slopes))
        return replace(found, rolling=_rolling(axis, model, aircraft, state), dihedral_error=error)

    def assumed(self) -> Range:
        """For an axis that no flight has measured: as a well learned one might have."""
        axis, error = self.axis, _ASSUMED_SCALE_ERROR
        scale = error * np.array([axis.stiffness, axis.damping, 1.0, 0.0])
        axis = replace(axis, covariance=np.outer(scale, scale))
        heave_error = error * axis.heave * (axis.index != ROLL)
        return replace(self, axis=axis, heave_error=heave_error, dihedral_error=error)

    def exact(self) -> Range:
        """That of a model with no error of its own, which no more data could narrow."""
        axis = replace(self.axis, covariance=np.zeros((4, 4)))
        return replace(self, axis=axis, heave_error=0.0, dihedral_error=0.0)

    @property
    def centre(self) -> Plant:
        """The aircraft as the model says."""
        return Plant(self.axis, rolling=self.rolling)

    @property
    def covariance(self) -> Array:
        """Of stiffness, damping, ln(power) and lag."""
        axis = self.axis
        unseen = _UNSEEN_ERROR * np.array([axis.stiffness, axis.damping, 1.0, axis.lag])
        return np.asarray(axis.covariance + np.diag(unseen**2))

    def distance(self, other: Axis) -> float:
        """How many standard errors another axis is from the model: the Mahalanobis distance."""
        offset = self._coordinates(other) - self._coordinates(self.axis)
        return float(np.linalg.norm(np.linalg.lstsq(self._roots, offset, rcond=None)[0]))

    def at(self, place: Array) -> Axis:
        """The axis at a place that is given in standard errors, along the principal directions."""
        roots = self._roots
        moved = self._coordinates(self.axis) + roots @ place[: roots.shape[1]]
        stiffness, damping, inverse, lag = moved.tolist()
        scale = 1 / max(inverse, _LEAST_INVERSE)
        return replace(
            self.axis,
            stiffness=scale * stiffness,
            damping=scale * damping,
            power=scale * self.axis.power,
            lag=min(max(lag, _LAGS[0]), _LAGS[1]),
        )

    @property
    def dimensions(self) -> int:
        """Roll has no stiffness."""
        return 3 if self.axis.index == ROLL else 4

    def corners(self) -> list[Axis]:
        """The vertices of a polytope that encloses the ellipsoid."""
        count = self.dimensions
        places = np.array([p for p in itertools.product((-1, 0, 1), repeat=count) if any(p)])
        # On the unit sphere, these points would enclose a ball whose radius is 1 / `reach`.
        reach = math.hypot(*np.diff(np.sqrt(np.arange(count + 1))))
        radius = reach * STANDARD_ERRORS * self.size
        return [self.at(radius * place / np.linalg.norm(place)) for place in places]

    def plants(self) -> list[Plant]:
        """Each corner, at both ends of the delay's share, of the heave and of the rolling."""
        rollings = [self.rolling]
        if self.rolling:
            rollings = [
                replace(self.rolling, roll=speed * self.rolling.roll * [1, 1, dihedral, 1])
                for speed in (1 / ROLL_MODE_FACTOR, ROLL_MODE_FACTOR)
                for dihedral in self._dihedral_factors
            ]
        ends = itertools.product(self.corners(), {*self._heaves}, DELAY_SHARES, rollings)
        return [Plant(replace(axis, heave=heave), share, roll) for axis, heave, share, roll in ends]

    def spans(self) -> dict[str, list[float]]:
        """The least and the greatest of each parameter, over the corners."""
        corners, names = self.corners(), ("power", "damping", "stiffness", "lag")
        values = {name: [getattr(corner, name) for corner in corners] for name in names}
        values["heave"] = list(self._heaves)
        values["dihedral"] = [factor * self.axis.dihedral for factor in self._dihedral_factors]
        return {name: [min(each), max(each)] for name, each in values.items()}

    def holds(self, other: Axis) -> bool:
        """Whether another axis is within the range."""
        (low, high), (weak, strong) = self._heaves, self._dihedral_factors
        return (
            self.distance(other) <= STANDARD_ERRORS * self.size
            and low <= other.heave <= high
            and weak * self.axis.dihedral <= other.dihedral <= strong * self.axis.dihedral
        )

    @property
    def _heaves(self) -> tuple[float, float]:
        heave, reach = self.axis.heave, STANDARD_ERRORS * self.size * self.heave_error
        return max(heave - reach, _LEAST_HEAVE * heave), heave + reach

    @property
    def _dihedral_factors(self) -> tuple[float, float]:
        reach = STANDARD_ERRORS * self.size * math.hypot(self.dihedral_error, _UNSEEN_ERROR)
        return 1 - reach, 1 + reach

    def _coordinates(self, axis: Axis) -> Array:
        inverse = self.axis.power / axis.power
        return np.array([inverse * axis.stiffness, inverse * axis.damping, inverse, axis.lag])

    @cached_property
    def _roots(self) -> Array:
        """R, of shape (4, dimensions), for which R R' is the covariance of the coordinates."""
        slopes = np.eye(4)
        slopes[:3, 2] = -self.axis.stiffness, -self.axis.damping, -1.0
        covariance = slopes @ self.covariance @ slopes.T
        sigmas = np.sqrt(np.abs(covariance.diagonal())) + 1e-12
        values, vectors = np.linalg.eigh(covariance / np.outer(sigmas, sigmas))
        roots: Array = sigmas[:, None] * vectors * np.sqrt(np.abs(values))
        return roots[:, -self.dimensions :]


def _rolling(yaw: Axis, model: Model, aircraft: Aircraft, state: State) -> Rolling:
    """The model's rolling and yawing accelerations, with the rudder's sign as the axis has it."""
    rows, half = model.derivatives[3::2], 0.5 * aircraft.span / state.airspeed
    stick = rows[:, len(MOTION_VARIABLES) :] @ aircraft.moments()[YAW]
    stick *= math.copysign(1.0, stick[1])
    moments = np.column_stack([half * rows[:, 2], half * rows[:, 4], -rows[:, 1], stick])
    moments *= state.dynamic_pressure * aircraft.wing_area * aircraft.span
    rolling, yawing = np.linalg.solve(aircraft.inertia.matrix()[::2, ::2], moments)
    own = np.array([0.0, -yaw.damping, yaw.stiffness, yaw.power])
    return Rolling(rolling, yawing - own, model.operating_point[0])
