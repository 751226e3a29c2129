"""A point mass with a parabolic drag polar, and a thrust that depends on throttle and airspeed."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from pydantic import model_validator

from l2f_ros.core.parameters import REQUIRED, FieldError, Settings, parameter
from l2f_ros.core.signals import Array

POLAR = 3
"""The first parameters are c0, c1 and c2 of CD = c0 + c1 CL + c2 CL^2."""
THRUST_POWERS = ((1, 0), (2, 0), (1, 1), (3, 0), (2, 1), (1, 2))
"""The rest multiply these powers of the throttle and of the airspeed over the usual one, to give
thrust over weight. It is zero at idle, so the polar holds the drag of the idle propeller."""
SIZE = POLAR + len(THRUST_POWERS)

IDLE, FULL = 0.05, 0.95
"""A throttle beyond these is at its stop."""
REACH = 1.15
"""The factor on an airspeed that was flown, within which the fit is taken to hold."""
ROUGHEST = 0.3
"""The relative standard error beyond which a figure says nothing."""


class Performance(Settings):
    """The fit, and what the flight covered. Airspeeds are true, at `density`."""

    airspeed: float = parameter(REQUIRED, "m/s", "The usual one.", ge=0.5, le=1000)
    density: float = parameter(REQUIRED, "kg/m^3", "Median.", ge=0.005, le=2)
    lift: float = parameter(REQUIRED, "", "CL of level flight at those.", gt=0, le=100)
    airspeed_error: float = parameter(0.0, "", "Relative standard error.", ge=0, le=10)
    values: tuple[float, ...] = parameter(REQUIRED, "", "Of the polar, then of the thrust.")
    errors: tuple[tuple[float, ...], ...] = parameter(REQUIRED, "", "Independent errors of those.")
    airspeeds: tuple[float, float] = parameter(REQUIRED, "m/s", "Least and greatest, at 1 g.")
    throttles: tuple[float, float] = parameter(REQUIRED, "", "Least and greatest that were held.")
    stall_lift: tuple[float, float] | None = parameter(None, "", "CL at a stall, and its error.")

    @model_validator(mode="after")
    def _check(self) -> Performance:
        for name, rows in (("values", [self.values]), ("errors", self.errors)):
            if not rows or any(len(row) != SIZE or max(map(abs, row)) > 1e6 for row in rows):
                raise FieldError(name, f"should hold {SIZE} numbers of a usual size in each row")
        if not 0.5 <= self.airspeeds[0] <= self.airspeeds[1] <= 1000:
            raise FieldError("airspeeds", "should be two airspeeds, the least first")
        if self.stall_lift and not self.stall_lift[0] > 0:
            raise FieldError("stall_lift", "should be above 0")
        return self

    @property
    def glided(self) -> bool:
        """Whether the flight told drag from thrust."""
        return self.throttles[0] <= IDLE

    def covers(self, airspeed: float, throttle: float) -> bool:
        """Whether both are near what was flown."""
        (slowest, fastest), (least, most) = self.airspeeds, self.throttles
        near = least - IDLE <= throttle <= most + IDLE
        return near and slowest / REACH <= airspeed <= fastest * REACH

    def rescaled(self, loading: float) -> Performance:
        """The same forces, for an aircraft file whose wing loading is `loading` times as great."""
        scales = np.append(loading ** (1.0 - np.arange(POLAR)), np.ones(SIZE - POLAR))
        changes = {
            "lift": loading * self.lift,
            "values": (scales * self.values).tolist(),
            "errors": (scales * self.errors).tolist(),
            "stall_lift": self.stall_lift and [loading * each for each in self.stall_lift],
        }
        return Performance(**self.model_dump() | changes)

    def estimate(self, figure: Callable[[Steady], Array | float]) -> tuple[Array, Array]:
        """A function of the fit, and its standard error by central differences."""
        values, errors = np.array(self.values), np.array(self.errors)
        steps = [
            np.subtract(figure(Steady(self, values + error)), figure(Steady(self, values - error)))
            for error in errors
        ]
        return np.asarray(figure(Steady(self, values))), np.linalg.norm(steps, axis=0) / 2


def thrust_terms(throttle: Array | float, speed: Array | float) -> Array:
    """What the thrust's parameters multiply, along the first axis."""
    return np.array([throttle**i * speed**j for i, j in THRUST_POWERS])


def drag_terms(load: Array | float, lift: Array | float) -> Array:
    """What the polar's multiply to give drag over weight. `lift` is CL at a `load` factor of 1."""
    return np.array([(load * lift) ** power / lift for power in range(POLAR)])


class Steady:
    """Steady, straight flight with one set of the parameters. Forces are over the weight."""

    def __init__(self, fit: Performance, values: Array | None = None) -> None:
        self._fit = fit
        self.polar, self._thrust = np.split(
            np.array(fit.values) if values is None else values, [POLAR]
        )

    def lift(self, airspeed: Array | float) -> Array:
        """CL of level flight."""
        return np.asarray(self._fit.lift * (self._fit.airspeed / airspeed) ** 2)

    def drag(self, airspeed: Array | float, load: Array | float = 1.0) -> Array:
        """With the motor idle."""
        return np.asarray(np.tensordot(self.polar, drag_terms(load, self.lift(airspeed)), 1))

    def thrust(self, airspeed: Array | float, throttle: Array | float) -> Array:
        """Beyond that at idle."""
        terms = thrust_terms(throttle, airspeed / self._fit.airspeed)
        return np.asarray(np.tensordot(self._thrust, terms, 1))

    def slope(self, airspeed: Array | float, throttle: float) -> Array:
        """The sine of the flight-path angle. The wing carries less of the weight on a steep one."""
        thrust = self.thrust(airspeed, throttle)
        sine = np.zeros_like(thrust)
        for _ in range(3):
            sine = np.clip(thrust - self.drag(airspeed, np.sqrt(1 - sine**2)), -1, 1)
        return np.asarray(sine)

    def climb(self, airspeed: Array | float, throttle: float) -> Array:
        """In m/s, and negative in a descent."""
        return np.asarray(airspeed * self.slope(airspeed, throttle))

    def trim(self, airspeed: float) -> float:
        """The throttle of level flight; above 1 if there is not enough."""
        throttles = np.linspace(0.0, 1.2, 61)
        excess = self.thrust(airspeed, throttles) - self.drag(airspeed)
        # The thrust is known only near the throttles that were flown, so the search starts there.
        index = round(25 * min(max(sum(self._fit.throttles), 0), 2))
        while index > 0 and excess[index] > 0:
            index -= 1
        while index < len(excess) - 2 and excess[index + 1] <= 0:
            index += 1
        pair = slice(index, index + 2)
        return float(np.interp(0.0, excess[pair], throttles[pair]))
