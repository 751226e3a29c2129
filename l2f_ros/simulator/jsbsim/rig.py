"""Any JSBSim model held still in an airstream, and its linearisation there."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from l2f_ros.core.errors import InputError
from l2f_ros.core.signals import Array
from l2f_ros.dynamics.trim import jacobian
from l2f_ros.simulator.jsbsim.engine import FOOT, SLUG
from l2f_ros.simulator.wind_tunnel import Condition

STATES = ("airspeed", "alpha", "beta", "p", "q", "r", "roll", "pitch")
_INTEGRATORS = [
    f"simulation/integrator/{level}/{motion}"
    for level in ("rate", "position")
    for motion in ("rotational", "translational")
]


def mass_matrix(fdm: Any) -> Array:
    """A model's mass and inertia about its centre of gravity, in SI and body axes."""
    xx, yy, zz, xz = (fdm[f"inertia/i{name}-slugs_ft2"] for name in ("xx", "yy", "zz", "xz"))
    matrix = fdm["inertia/mass-slugs"] * SLUG * np.eye(6)
    matrix[3:, 3:] = np.array([[xx, 0, xz], [0, yy, 0], [xz, 0, zz]]) * SLUG * FOOT**2
    return np.asarray(matrix)


def set_motion(fdm: Any, condition: Condition, passes: int = 1) -> None:
    """Give a model the motion of a condition, and leave its controls as they are."""
    speed = condition.airspeed / FOOT
    fdm["ic/h-sl-ft"] = condition.altitude / FOOT
    fdm["ic/phi-rad"] = condition.roll
    fdm["ic/theta-rad"] = condition.pitch
    fdm["ic/psi-true-rad"] = 0.0
    fdm["ic/u-fps"] = speed * math.cos(condition.alpha) * math.cos(condition.beta)
    fdm["ic/v-fps"] = speed * math.sin(condition.beta)
    fdm["ic/w-fps"] = speed * math.sin(condition.alpha) * math.cos(condition.beta)
    for axis, rate in zip("pqr", condition.rates, strict=True):
        fdm[f"ic/{axis}-rad_sec"] = rate
    for _ in range(passes):
        fdm.run_ic()


@contextmanager
def standing_still(fdm: Any) -> Iterator[None]:
    """Within, a step moves the engines and the flight control system, but not the aircraft."""
    methods = [fdm[name] for name in _INTEGRATORS]
    for name in _INTEGRATORS:
        fdm[name] = 0
    yield
    for name, method in zip(_INTEGRATORS, methods, strict=True):
        fdm[name] = method


class BaseRig(ABC):
    """Places a model in any condition, and reads what acts on it. A subclass knows its controls."""

    loads: ClassVar[str]
    """Which of JSBSim's loads make the coefficients: `aero`, or `total` with the engines'."""
    steps: ClassVar[tuple[float, float, float]]
    """For finite differences: of an angle, of a rate and of a command."""

    def __init__(self, fdm: Any, source: str) -> None:
        self.fdm = fdm
        self.source = source

    @abstractmethod
    def set_controls(self, commands: Sequence[float], throttle: float) -> None:
        """Send a condition's commands to the model."""

    @abstractmethod
    def deflections(self) -> list[float]:
        """Where the surfaces really are, rad."""

    def place(self, condition: Condition, passes: int = 3) -> None:
        """Put the model in a condition, with no time passing: propellers keep their speed.

        Each pass feeds the accelerations back into the alpha-rate and beta-rate terms.
        """
        self.set_controls(condition.commands, condition.throttle)
        set_motion(self.fdm, condition, passes)

    def accelerations(self) -> Array:
        """The rates of change of u, v, w (m/s^2) and of p, q, r (rad/s^2)."""
        linear = [self.fdm[f"accelerations/{axis}dot-ft_sec2"] * FOOT for axis in "uvw"]
        angular = [self.fdm[f"accelerations/{axis}dot-rad_sec2"] for axis in "pqr"]
        if not all(map(math.isfinite, linear + angular)):
            raise InputError(self.source, "", "JSBSim gives forces that are not finite")
        return np.array(linear + angular)

    def coefficients(self, condition: Condition) -> Array:
        """The six of the body axes, about the centre of gravity."""
        fdm = self.fdm
        self.place(condition, passes=4)
        span, chord = fdm["metrics/bw-ft"], fdm["metrics/cbarw-ft"]
        loads = [fdm[f"forces/fb{axis}-{self.loads}-lbs"] for axis in "xyz"]
        loads += [fdm[f"moments/{axis}-{self.loads}-lbsft"] for axis in "lmn"]
        return np.asarray(loads / (fdm["aero/qbar-area"] * np.array([1, 1, 1, span, chord, span])))

    def per_rate(self, airspeed: float) -> Array:
        """p, q and r for a unit of their nondimensional forms."""
        span, chord = self.fdm["metrics/bw-ft"], self.fdm["metrics/cbarw-ft"]
        return np.asarray(2 * airspeed / FOOT / np.array([span, chord, span]))

    def derivatives(self, trim: Condition) -> Array:
        """Of the coefficients, by MOTION_VARIABLES and by where the surfaces really are."""
        per_rate, (angle, rate, command) = self.per_rate(trim.airspeed), self.steps

        def measure(inputs: Array) -> Array:
            """The coefficients, then the variables."""
            alpha, beta, _, _, _, *commands = inputs.tolist()
            p, q, r = (inputs[2:5] * per_rate).tolist()
            moved = replace(trim, alpha=alpha, beta=beta, rates=(p, q, r), commands=tuple(commands))
            return np.array([*self.coefficients(moved), *inputs[:5], *self.deflections()])

        point = np.array([trim.alpha, trim.beta, 0, 0, 0, *trim.commands])
        steps = np.array([angle, angle, *(rate / per_rate), *[command] * len(trim.commands)])
        slopes = jacobian(measure, point, steps)
        return np.asarray(slopes[:6] @ np.linalg.pinv(slopes[6:]))

    def state_space(self, trim: Condition) -> tuple[Array, Array]:
        """A and B of the rigid body, for STATES and the commands."""

        def slope(inputs: Array) -> Array:
            speed, alpha, beta, p, q, r, roll, pitch, *commands = inputs.tolist()
            motion = speed, trim.altitude, alpha, beta, pitch, roll, (p, q, r)
            self.place(Condition(*motion, tuple(commands), trim.throttle))
            u, v, w = (self.fdm[f"velocities/{axis}-fps"] * FOOT for axis in "uvw")
            du, dv, dw, *angular = self.accelerations()
            along = (u * du + v * dv + w * dw) / speed
            flow = (u * dw - w * du) / (u * u + w * w), (dv - v * along / speed) / math.hypot(u, w)
            turning = [self.fdm[f"velocities/{angle}dot-rad_sec"] for angle in ("phi", "theta")]
            return np.array([along, *flow, *angular, *turning])

        motion = trim.airspeed, trim.alpha, trim.beta, *trim.rates, trim.roll, trim.pitch
        point = np.array([*motion, *trim.commands])
        slopes = jacobian(slope, point, np.full(len(point), self.steps[0]))
        return slopes[:, : len(STATES)], slopes[:, len(STATES) :]
