"""Handbook estimates of the aerodynamics of an aircraft, from its aircraft file alone.

The file gives the wing, the inertia and the surfaces. The rest of the shape is the usual one for
that layout, with Raymer's tail volumes. The derivatives are the sums over wing, tail and fin of
Nelson, Flight Stability and Automatic Control, with the USAF DATCOM's formulas for a wing.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.airframe_estimates import LAYOUTS, SAFE_OVER_STALL, level_speed
from l2f_ros.core.filters import clip
from l2f_ros.core.signals import Array
from l2f_ros.dynamics.aerodynamics import (
    ALPHA,
    BETA,
    LIFT,
    PITCH,
    ROLL,
    ROWS,
    SIDE,
    YAW,
    Aerodynamics,
    P,
    Q,
    R,
    in_body_axes,
)

_SECTION_SLOPE = 0.95 * math.tau
_TAIL_ASPECT, _FIN_ASPECT = 4.0, 1.6
_TAIL_PRESSURE = 0.9  # over the free stream's
_TAIL_VOLUME = 0.5
_FIN_VOLUMES = (8.0, 16.0), (0.04, 0.02)  # by aspect ratio, from a homebuilt to a sailplane
_ARM, _ARMS = 0.6, (2.0, 6.0)  # of the length, and its limits in chords
_TIP_FINS = 0.08  # of the wing's area

# Nelson's effectiveness of a hinged surface, for 40% of a tail's chord and 25% of a wing's.
_TAIL_HINGE, _WING_HINGE = 0.6, 0.46
_HINGE_CENTRE = 0.17  # chords behind the quarter chord, by thin-aerofoil theory
_AILERON, _ELEVON, _FLAP = (0.5, 0.9), (0.4, 0.9), (0.1, 0.5)  # from and to, in semispans
_CHORD_STATION = 0.45  # of the mean aerodynamic chord, in semispans
_ADVERSE_YAW = -0.35  # Cn over Cl of ailerons, for a unit of CL
_FLAP_DRAG = 0.0023 * math.degrees(1)  # for each radian and each span of flap
_VISCOSITY = 1.46e-5  # m^2/s
_FORM_FACTOR = 1.5  # on skin friction, for thickness, joints and what sticks out


@dataclass(frozen=True)
class _Shape:
    """What an aircraft file does not say. Areas are in wing areas, and the arm is in chords."""

    aspect: float
    chord: float  # in spans
    sweep: float
    dihedral: float
    static_margin: float
    camber: float  # CL at zero angle of attack
    arm: float  # to the tail and the fin
    tail: float
    fin: float
    fuselage: float  # wetted


def estimate(aircraft: Aircraft) -> Aerodynamics:
    """The aerodynamics at cruise, where the aircraft is in trim with its surfaces centred."""
    shape, speeds = _usual_shape(aircraft), aircraft.speeds
    lift = level_lift(aircraft, speeds.cruise)
    polar = _polar(shape, speeds.cruise * aircraft.chord / _VISCOSITY)
    motion = _longitudinal(shape) + _lateral(shape, lift, polar[0])
    flaps = np.array([math.copysign(e.is_flap, e.full) for e in aircraft.effectors])
    flaps /= max(np.abs(flaps).sum(), 1.0)
    surfaces = _sticks(shape, aircraft, lift) @ stick_shares(aircraft)
    slopes = np.hstack([motion, surfaces + np.outer(_flap(shape), flaps)])
    alpha = (lift - shape.camber) / slopes[LIFT, ALPHA]
    return Aerodynamics(
        slopes=in_body_axes(slopes, alpha),
        lift=shape.camber,
        moment=-slopes[PITCH, ALPHA] * alpha,
        most_lift=clip(level_lift(aircraft, speeds.min / SAFE_OVER_STALL), 0.7, 1.8),
        polar=polar,
        brakes=_FLAP_DRAG * (_FLAP[1] - _FLAP[0]) * flaps,
    )


def level_lift(aircraft: Aircraft, airspeed: float) -> float:
    """CL in level flight at sea level."""
    return (level_speed(aircraft.mass, aircraft.wing_area, 1.0) / airspeed) ** 2


def stick_shares(aircraft: Aircraft) -> Array:
    """Each effector's signed share of the power in roll, pitch and yaw: shape (3, effectors).

    An axis has its whole power when each of its surfaces moves by a radian.
    """
    moments = aircraft.moments()
    moments /= np.maximum(np.abs(moments).max(axis=0), 1e-9)
    return np.asarray(moments / np.maximum(np.abs(moments).sum(axis=1, keepdims=True), 1.0))


def _usual_shape(aircraft: Aircraft) -> _Shape:
    aspect, chord = aircraft.span**2 / aircraft.wing_area, aircraft.chord / aircraft.span
    if aircraft.is_tailless:
        sweep = math.radians(25)
        arm = _sweepback(1.0, sweep, chord) + 0.25
        return _Shape(aspect, chord, sweep, 0.0, 0.05, 0.0, arm, 0.0, _TIP_FINS, 0.0)
    radius = math.sqrt(aircraft.inertia.yy / aircraft.mass)
    arm = clip(_ARM * radius / LAYOUTS["conventional"].pitch_gyration / aircraft.chord, *_ARMS)
    dihedral = math.radians(10 if aircraft.rolls_by_rudder else 3)
    fin = float(np.interp(aspect, *_FIN_VOLUMES)) / (arm * chord)
    fuselage = 0.22 * (arm / _ARM * chord) ** 2 * aspect  # a spindle, ten diameters long
    return _Shape(aspect, chord, 0.0, dihedral, 0.1, 0.2, arm, _TAIL_VOLUME / arm, fin, fuselage)


def _sweepback(station: float, sweep: float, chord: float) -> float:
    """How many chords the wing at this station lies behind its mean aerodynamic chord."""
    return (station - _CHORD_STATION) * math.tan(sweep) / (2 * chord)


def _lift_slope(aspect: float, sweep: float = 0.0) -> float:
    """DATCOM's form of Helmbold's equation."""
    stretched = aspect * math.tau / _SECTION_SLOPE / math.cos(sweep)
    return math.tau * aspect / (2 + math.hypot(stretched, 2))


def _roll_damping(shape: _Shape) -> float:
    """By lifting-line theory, each half of a rolling wing has half of the aspect ratio."""
    return -_lift_slope(shape.aspect / 2, shape.sweep) / 8


def _tail_slope(shape: _Shape) -> float:
    return _TAIL_PRESSURE * shape.tail * _lift_slope(_TAIL_ASPECT)


def _fin_slope(shape: _Shape) -> float:
    return shape.fin * _lift_slope(_FIN_ASPECT)


def _downwash(shape: _Shape) -> float:
    """At the tail, for each radian of the wing's angle of attack."""
    return 2 * _lift_slope(shape.aspect) / (math.pi * shape.aspect)


def _longitudinal(shape: _Shape) -> Array:
    """Cm_q includes the lag of the downwash, as the Cm_q that a flight shows does."""
    aspect, cos, margin = shape.aspect, math.cos(shape.sweep), shape.static_margin
    wing, tail = _lift_slope(aspect, shape.sweep), _tail_slope(shape)
    arm = 0.0 if shape.tail else margin  # from the centre of gravity to the wing's own centre
    of_wing = aspect * (arm / 2 + 2 * arm**2) / (aspect + 2 * cos) + 1 / 8
    of_wing += aspect**3 * math.tan(shape.sweep) ** 2 / (24 * (aspect + 6 * cos))
    slopes = np.zeros((len(ROWS), 5))
    slopes[LIFT, ALPHA] = wing + tail * (1 - _downwash(shape))
    slopes[PITCH, ALPHA] = -margin * slopes[LIFT, ALPHA]
    slopes[LIFT, Q] = (0.5 + 2 * arm) * wing + 2 * tail * shape.arm
    slopes[PITCH, Q] = -0.7 * _SECTION_SLOPE * cos * of_wing
    slopes[PITCH, Q] -= 2 * tail * shape.arm**2 * (1 + _downwash(shape))
    return slopes


def _fin_loads(shape: _Shape) -> Array:
    """The ROWS of a unit of side force on the fin, which acts at 40% of its height."""
    loads = np.zeros(len(ROWS))
    height = 0.4 * math.sqrt(_FIN_ASPECT * shape.fin / shape.aspect)
    loads[[SIDE, ROLL, YAW]] = 1.0, height, -shape.arm * shape.chord
    return loads


def _lateral(shape: _Shape, lift: float, drag: float) -> Array:
    """In stability axes. The wing's part is by strip theory."""
    fin, damping = _fin_loads(shape), _roll_damping(shape)
    slopes = np.zeros((len(ROWS), 5))
    sideslips = 1.0, 2 * fin[ROLL], 2 * fin[YAW]
    slopes[:, [BETA, P, R]] = -_fin_slope(shape) * np.outer(fin, sideslips)
    slopes[ROLL, BETA] += 1.5 * damping * shape.dihedral - lift * math.sin(2 * shape.sweep) / 4
    slopes[ROLL, [P, R]] += damping, lift / 4
    slopes[YAW, [P, R]] -= lift / 8, drag / 4
    return slopes


def _sticks(shape: _Shape, aircraft: Aircraft, lift: float) -> Array:
    """ROWS for a radian of the surfaces that roll right, pitch up and yaw right."""
    inner, outer = _AILERON if shape.tail else _ELEVON
    sticks = np.zeros((len(ROWS), 3))
    rolling = -1.5 * _roll_damping(shape) * _WING_HINGE * (outer**2 - inner**2)
    sticks[[ROLL, YAW], 0] = rolling, _ADVERSE_YAW * lift * rolling
    sticks[:, 2] = -_TAIL_HINGE * _fin_slope(shape) * _fin_loads(shape)
    if not shape.tail:
        sticks[:, 1] = -_trailing_edge(shape, inner, outer)
        return sticks
    sticks[[LIFT, PITCH], 1] = _TAIL_HINGE * _tail_slope(shape) * np.array([-1, shape.arm])
    _, pitch, yaw = aircraft.moments() != 0
    if yaw[pitch].all():
        # A V-tail has the area of both, and all of it is hinged (Purser and Campbell).
        dihedral = math.atan(math.sqrt(shape.fin / shape.tail))
        sticks[:, 1:] /= math.cos(dihedral), math.sin(dihedral)
    return sticks


def _trailing_edge(shape: _Shape, inner: float, outer: float) -> Array:
    """ROWS for a radian of a surface on both wings, trailing edge down, with no tail."""
    loads = np.zeros(len(ROWS))
    arm = _HINGE_CENTRE + _sweepback((inner + outer) / 2, shape.sweep, shape.chord)
    loads[LIFT] = _lift_slope(shape.aspect, shape.sweep) * _WING_HINGE * (outer - inner)
    loads[PITCH] = -loads[LIFT] * (arm + shape.static_margin)
    return loads


def _flap(shape: _Shape) -> Array:
    loads = _trailing_edge(shape, *_FLAP)
    on_tail = -_tail_slope(shape) * 2 * loads[LIFT] / (math.pi * shape.aspect)
    loads[[LIFT, PITCH]] += on_tail, -on_tail * shape.arm
    return loads


def _polar(shape: _Shape, reynolds: float) -> tuple[float, float]:
    """Turbulent skin friction on the wetted area, and Raymer's span efficiency."""
    friction = 0.455 / math.log10(reynolds) ** 2.58
    wetted = 2.05 * (1 + shape.tail + shape.fin) + shape.fuselage
    efficiency = clip(1.78 * (1 - 0.045 * shape.aspect**0.68) - 0.64, 0.7, 0.95)
    return _FORM_FACTOR * friction * wetted, 1 / (math.pi * shape.aspect * efficiency)
