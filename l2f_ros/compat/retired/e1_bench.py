"""A second, motionless E1 in JSBSim, which is trimmed and perturbed to find the truth."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from l2f_ros.core.errors import InputError
from l2f_ros.core.signals import Array
from l2f_ros.simulator.jsbsim.engine import FOOT

_STATES = ("airspeed", "alpha", "beta", "p", "q", "r", "roll", "pitch")
_CONTROLS = (
    "left-aileron",
    "right-aileron",
    "left-elevator",
    "right-elevator",
    "left-flap",
    "right-flap",
    "rudder",
    "motor",
)
_PERTURBATION = 1e-4

Offsets = Mapping[str, float]
HiddenLoop = tuple[str, float, Offsets]  # the state fed back, its gain, and the surfaces moved


class Bench:
    """Evaluates the model at offsets from level flight, named by state or by control."""

    def __init__(self, fdm: Any) -> None:
        self.fdm = fdm
        self.airspeed = self.altitude = 0.0
        self.alpha, self.elevator, self.motor = 0.05, 0.0, 0.8

    @property
    def roll_rate_scale(self) -> float:
        """b / 2V."""
        return float(self.fdm["metrics/bw-ft"] * FOOT / (2 * self.airspeed))

    def trim(self, airspeed: float, altitude: float) -> None:
        """Find the angle of attack, elevator and throttle of level flight, by Newton's method."""
        self.airspeed, self.altitude = airspeed, altitude
        unknowns = (
            {"alpha": 1, "pitch": 1},
            {"left-elevator": 1, "right-elevator": 1},
            {"motor": 1},
        )
        rows = [0, 1, 4]
        for _ in range(30):
            residual = self._rates({})[rows]
            if np.abs(residual).max() < 1e-8 and 0 < self.motor <= 1 and abs(self.alpha) < 0.26:
                return
            jacobian = np.array([_derivative(self._rates, unknown)[rows] for unknown in unknowns]).T
            step = np.clip(np.linalg.lstsq(jacobian, -residual, rcond=None)[0], -0.1, 0.1).tolist()
            self.alpha += step[0]
            self.elevator += step[1]
            self.motor += step[2]
        raise InputError("scenario", "plant.airspeed", f"E1 cannot fly level at {airspeed:g} m/s")

    def place(self, fdm: Any, offsets: Offsets | None = None) -> None:
        """Put an instance of the model at the trim point, plus offsets."""
        values = dict.fromkeys((*_STATES, *_CONTROLS), 0.0)
        values |= {"airspeed": self.airspeed, "alpha": self.alpha, "pitch": self.alpha}
        values |= {"left-elevator": self.elevator, "right-elevator": self.elevator}
        values["motor"] = self.motor
        for name, offset in (offsets or {}).items():
            values[name] += offset
        for name in _CONTROLS:
            fdm[f"e1/{name}"] = values[name]
        speed, alpha, beta = values["airspeed"] / FOOT, values["alpha"], values["beta"]
        fdm["ic/h-sl-ft"] = self.altitude / FOOT
        fdm["ic/phi-rad"], fdm["ic/theta-rad"] = values["roll"], values["pitch"]
        fdm["ic/psi-true-rad"] = 0.0
        fdm["ic/u-fps"] = speed * math.cos(alpha) * math.cos(beta)
        fdm["ic/v-fps"] = speed * math.sin(beta)
        fdm["ic/w-fps"] = speed * math.sin(alpha) * math.cos(beta)
        for rate in "pqr":
            fdm[f"ic/{rate}-rad_sec"] = values[rate]
        fdm.run_ic()

    def slope(self, direction: Offsets) -> Array:
        """The six coefficients' derivative along a direction whose rates are nondimensional."""
        chord_over_span = self.fdm["metrics/cbarw-ft"] / self.fdm["metrics/bw-ft"]
        scale = self.roll_rate_scale
        scales = {"p": scale, "q": scale * chord_over_span, "r": scale}
        return _derivative(
            self._coefficients,
            {name: size / scales.get(name, 1) for name, size in direction.items()},
        )

    def forces(self, alpha: float) -> Array:
        """CX and CZ with the controls at trim."""
        return self._coefficients({"alpha": alpha - self.alpha})[[0, 2]]

    def state_matrix(self, loops: Sequence[HiddenLoop], servo_lag: float) -> Array:
        """A of the rigid body, with one more state for the servo of each hidden loop."""
        size = len(_STATES)
        matrix = np.zeros((size + len(loops),) * 2)
        for column, name in enumerate(_STATES):
            matrix[:size, column] = _derivative(self._rates, {name: 1})
        for servo, (state, gain, surfaces) in enumerate(loops, start=size):
            matrix[:size, servo] = _derivative(self._rates, surfaces)
            matrix[servo, _STATES.index(state)] = gain / servo_lag
            matrix[servo, servo] = -1 / servo_lag
        return matrix

    def _coefficients(self, offsets: Offsets) -> Array:
        fdm = self.fdm
        self.place(fdm, offsets)
        span, chord = fdm["metrics/bw-ft"], fdm["metrics/cbarw-ft"]
        loads = [fdm[f"forces/fb{axis}-aero-lbs"] for axis in "xyz"]
        loads += [fdm[f"moments/{axis}-aero-lbsft"] for axis in "lmn"]
        coefficients: Array = np.divide(loads, [1, 1, 1, span, chord, span]) / fdm["aero/qbar-area"]
        return coefficients

    def _rates(self, offsets: Offsets) -> Array:
        """The time derivative of _STATES."""
        fdm = self.fdm
        self.place(fdm, offsets)
        u, v, w = (fdm[f"velocities/{axis}-fps"] for axis in "uvw")
        du, dv, dw = (fdm[f"accelerations/{axis}dot-ft_sec2"] for axis in "uvw")
        speed = math.hypot(u, v, w)
        acceleration = (u * du + v * dv + w * dw) / speed
        return np.array(
            [
                acceleration * FOOT,
                (u * dw - w * du) / (u * u + w * w),
                (dv - v * acceleration / speed) / math.hypot(u, w),
                *(fdm[f"accelerations/{axis}dot-rad_sec2"] for axis in "pqr"),
                fdm["velocities/phidot-rad_sec"],
                fdm["velocities/thetadot-rad_sec"],
            ]
        )


def _derivative(function: Callable[[Offsets], Array], direction: Offsets) -> Array:
    above, below = (
        function({name: step * size for name, size in direction.items()})
        for step in (_PERTURBATION, -_PERTURBATION)
    )
    return (above - below) / (2 * _PERTURBATION)
