"""A JSBSim airframe's aerodynamics and thrust, in the terms of Gazebo's systems."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from scipy.special import expit

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.signals import COEFFICIENTS, Array
from l2f_ros.dynamics.trim import jacobian
from l2f_ros.simulator.jsbsim.airframe import Airframe
from l2f_ros.simulator.jsbsim.engine import FOOT, POUND_FORCE, SLUG, getter
from l2f_ros.simulator.jsbsim.propeller import thrust_property
from l2f_ros.simulator.jsbsim.rig import mass_matrix, set_motion, standing_still
from l2f_ros.simulator.timing import STEP
from l2f_ros.simulator.wind_tunnel import ALPHA_RANGE, Condition

_BLENDING = 15.0  # 1/rad: AdvancedLiftDrag's fixed steepness of the stall
_ALPHAS = np.linspace(0.0, ALPHA_RANGE[1], 46)
_STALLS = np.linspace(0.2, 0.8, 121)
_POLAR = np.linspace(-0.05, 0.1, 7)  # rad from the trim, where the drag is fitted
_SETTLING_STEPS = 600


Table = dict[str, dict[str, float]]
"""Derivatives, by coefficient and then by variable."""


@dataclass(frozen=True)
class Aerodynamics:
    """One aircraft, trimmed at one airspeed."""

    mass_matrix: Array
    density: float
    trim: Condition  # whose commands are deflections
    slopes: Table  # of CD, CY, CL, Cell, Cem and Cen, by each variable
    constants: dict[str, float]  # AdvancedLiftDrag's CL0, CD0, eff and alpha_stall
    moment: float  # Cm at zero alpha, with the surfaces at zero
    thrust: tuple[float, float, float]  # as in `model_file.THRUST`
    torque: float  # the propeller's rolling moment over its thrust, m
    motor_lag: float

    def with_static_margin(self, margin: float) -> Aerodynamics:
        """With another Cm_alpha, and the same trim."""
        slope, pitch = -margin * self.slopes["CL"]["alpha"], self.slopes["Cem"]
        moment = self.moment + (pitch["alpha"] - slope) * self.trim.alpha
        return replace(self, slopes=self.slopes | {"Cem": pitch | {"alpha": slope}}, moment=moment)


def measure(
    airframe: Airframe,
    aircraft: Aircraft,
    airspeed: float,
    altitude: float,
    derivatives: Table | None = None,
) -> Aerodynamics:
    """Gazebo's model has the airframe's lift, drag and derivatives at the trim, and its CLmax.

    `derivatives` replace those of the airframe.
    """
    deflections, throttle = airframe.trim(airspeed, altitude)
    truth, fdm = airframe.linearise(), airframe.fdm
    alpha, names = truth["trim"]["alpha"], aircraft.effector_names
    trim = Condition(
        airspeed, altitude, alpha, 0, alpha, commands=tuple(deflections), throttle=throttle
    )
    density, matrix = fdm["atmosphere/rho-slugs_ft3"] * SLUG / FOOT**3, mass_matrix(fdm)
    pull = fdm[thrust_property(fdm)] if aircraft.powered else 0.0
    twist = (fdm["moments/l-total-lbsft"] - fdm["moments/l-aero-lbsft"]) * FOOT  # lb m
    # The airframe's own reference area and lengths may not be those of the aircraft file.
    area = fdm["metrics/Sw-sqft"] * FOOT**2 / aircraft.wing_area
    span, chord = (
        fdm["metrics/bw-ft"] * FOOT / aircraft.span,
        fdm["metrics/cbarw-ft"] * FOOT / aircraft.chord,
    )

    def drag_and_lift(angle: float) -> Array:
        set_motion(fdm, replace(trim, alpha=angle), passes=2)
        x, z = (fdm[f"forces/fb{axis}-aero-lbs"] / fdm["aero/qbar-area"] for axis in "xz")
        return np.asarray(area * _to_stability(angle) @ (x, z))

    variables, known = list(truth["derivatives"]["Cm"]), derivatives or truth["derivatives"]
    table = np.array([[known[name][each] for each in variables] for name in COEFFICIENTS])
    table *= area * np.outer(
        [1, 1, 1, span, chord, span], [1, 1, span, chord, span, *[1] * len(names)]
    )
    table[[0, 2]] = _to_stability(alpha) @ table[[0, 2]]
    table[:, 1] *= math.cos(alpha)  # Gazebo's sideslip is atan(v / u)
    drag, lift = drag_and_lift(alpha).tolist()
    table[2, 0] -= drag  # since the stability axes turn with alpha
    controls = table[:, 5:] @ deflections
    # Gazebo has no constant rolling or yawing moment but the propeller's, so it needs less trim.
    moments = table[3:, 5:] * [effector.steers for effector in aircraft.effectors]
    rolling = controls[3] + twist * area / (fdm["aero/qbar-area"] * aircraft.span)
    symmetric = deflections - np.linalg.pinv(moments) @ (rolling, 0.0, controls[5])

    most = max(drag_and_lift(angle)[1] for angle in _ALPHAS) - controls[2]
    curves = [_lift_curve(alpha, lift - controls[2], table[2, 0], stall) for stall in _STALLS]
    best = int(np.argmin([abs(_lift(_ALPHAS, *curve).max() - most) for curve in curves]))
    zero, table[2, 0], stall = curves[best]

    drags, lifts = np.array([drag_and_lift(alpha + step) for step in _POLAR]).T
    slenderness = aircraft.span**2 / aircraft.wing_area
    stalled = _stalled(alpha + _POLAR, stall)
    plate = 2 * expit(0.224 + 0.115 * slenderness) * np.sin(alpha + _POLAR) ** 2
    attached = (drags - stalled * plate) / (1 - stalled)
    growth, (at_trim,) = lifts**2 - lift**2, attached[_POLAR.round(9) == 0]
    induced = min(max(growth @ (attached - at_trim) / (growth @ growth), 1e-3), at_trim / lift**2)
    table[0, 5:] -= 2 * induced * lift * table[2, 5:]
    parasitic = at_trim - induced * lift**2 - table[0, 5:] @ deflections

    rows = zip(("CD", "CY", "CL", "Cell", "Cem", "Cen"), table.tolist(), strict=True)
    efficiency = 1 / (math.pi * slenderness * induced)
    return Aerodynamics(
        matrix,
        density,
        replace(trim, commands=tuple(symmetric.tolist())),
        {name: dict(zip(variables, row, strict=True)) for name, row in rows},
        {"CL0": zero, "CD0": parasitic, "eff": efficiency, "alpha_stall": stall},
        float(-table[4, 0] * alpha - controls[4]),
        _thrust(airframe, trim) if aircraft.powered else (0.0, 0.0, 0.0),
        twist / pull if pull else 0.0,
        _motor_lag(airframe, trim) if aircraft.powered else 0.0,
    )


def _to_stability(alpha: float) -> Array:
    """From the body's x and z to drag and lift."""
    return np.array([[-math.cos(alpha), -math.sin(alpha)], [math.sin(alpha), -math.cos(alpha)]])


def _stalled(alpha: Array, stall: float) -> Array:
    """The share of a flat plate in lift and drag (Beard and McLain, equation 4.10)."""
    return np.asarray(1 - expit(_BLENDING * (stall - alpha)) * expit(_BLENDING * (stall + alpha)))


def _lift(alpha: Array, zero: float, slope: float, stall: float) -> Array:
    stalled, plate = _stalled(alpha, stall), np.abs(np.sin(alpha)) * np.sin(2 * alpha)
    return np.asarray((1 - stalled) * (zero + slope * alpha) + stalled * plate)


def _lift_curve(
    alpha: float, lift: float, slope: float, stall: float
) -> tuple[float, float, float]:
    """The arguments of `_lift` that give a lift and a slope at `alpha`, despite the blending."""
    near = alpha + np.array([-1e-3, 1e-3])
    plain = _lift(near, 0.0, 0.0, stall)
    effects = jacobian(lambda line: _lift(near, line[0], line[1], stall), np.zeros(2), np.ones(2))
    zero, steepness = np.linalg.solve(effects, lift + slope * (near - alpha) - plain).tolist()
    return zero, steepness, float(stall)


def _thrust(airframe: Airframe, trim: Condition) -> tuple[float, float, float]:
    """A least-squares fit up to full throttle near the trim's speed, which is exact at the trim."""
    around = product(np.linspace(0.9 * trim.throttle, 1, 4), trim.airspeed * np.array([0.85, 1.15]))
    points = [(trim.throttle, trim.airspeed), *around]
    thrusts = [_pull(airframe, trim, throttle, airspeed)[-1] for throttle, airspeed in points]
    terms = np.array([(n * n, n, n * airspeed) for n, airspeed in points])
    weights = np.array([1e3, *[1.0] * (len(points) - 1)])
    a, b, c = np.linalg.lstsq(terms * weights[:, None], weights * thrusts, rcond=None)[0].tolist()
    return a, b, c


def _motor_lag(airframe: Airframe, trim: Condition) -> float:
    """The mean delay of the thrust's answer to a small step of the throttle."""
    before = _pull(airframe, trim, 0.9 * trim.throttle, trim.airspeed)[-1]
    thrust = _pull(airframe, trim, trim.throttle, trim.airspeed)
    return STEP * max(float(np.sum(thrust[-1] - thrust) / (thrust[-1] - before or math.inf)), 1.0)


def _pull(airframe: Airframe, trim: Condition, throttle: float, airspeed: float) -> Array:
    """The thrust at each step, while the motor settles."""
    fdm, thrusts = airframe.fdm, []
    thrust = getter(fdm, thrust_property(fdm))
    set_motion(fdm, replace(trim, airspeed=airspeed))
    with standing_still(fdm):
        for _ in range(_SETTLING_STEPS):
            airframe.actuate(trim.commands, throttle, 0.0)
            fdm.run()
            thrusts.append(thrust() * POUND_FORCE)
    return np.array(thrusts)
