"""A listing's derivatives for an aircraft file: its reference lengths, its cruise, its surfaces."""

from __future__ import annotations

import math
import warnings
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from l2f_ros.core.aircraft import Aircraft, Airspeeds
from l2f_ros.core.airframe_estimates import level_speed
from l2f_ros.core.errors import InputError, InputWarning
from l2f_ros.core.filters import clip
from l2f_ros.core.signals import MOTION_VARIABLES, Array
from l2f_ros.dynamics.aerodynamics import ALPHA, LIFT, PITCH, ROLL, ROWS, Aerodynamics, P, Q
from l2f_ros.dynamics.handbook import estimate, level_lift
from l2f_ros.modeling.listings.controls import MOMENTS, effector_slopes
from l2f_ros.modeling.listings.listing import Listing, Point
from l2f_ros.modeling.terms import BIAS

_UNITS = {"m": 1.0, "dm": 0.1, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "in": 0.0254}
_SAME_SIZE, _OTHER_SIZE = 1.05, 1.35  # ratios of reference lengths and areas
_ODD_POWER, _WRONG_POWER = 4.0, 10.0  # ratios to the handbook's control power
_USUAL_MARGINS = (0.0, 0.35)
_USUAL_LIFT = 0.4
_RELATIVE_ERROR = 0.2
_NEGLIGIBLE = 1e-4


class Fitted(NamedTuple):
    """A listing, completed by the handbook's drag, stall and any surface that it lacks."""

    aerodynamics: Aerodynamics
    unlisted: tuple[str, ...]  # effectors


def fit_listing(listing: Listing, aircraft: Aircraft, source: object) -> Fitted:
    """Take the point nearest to cruise, and each control from the nearest point that has it."""
    aircraft = _with_speeds(aircraft)
    usual, cruise = estimate(aircraft), level_lift(aircraft, aircraft.speeds.cruise)
    points = sorted(listing.points, key=lambda point: abs(point.lift - cruise))
    scales = [_scales(point, listing.program, aircraft, source) for point in points]
    controls = [
        control.model_copy(update={"slopes": tuple(loads * control.slopes)})
        for point, (loads, _) in zip(points, scales, strict=True)
        for control in point.controls
    ]
    point, (loads, rates), slopes = points[0], scales[0], usual.slopes.copy()
    slopes[:, :5] = np.array(point.motion).T * np.outer(loads, rates)
    listed = effector_slopes(controls, aircraft, source)
    for column, effector in enumerate(aircraft.effectors, 5):
        if effector.name in listed:
            if effector.steers:
                _check_power(listed[effector.name], usual.slopes[:, column], source, effector.name)
            slopes[:, column] = listed[effector.name]
    lift, moment = loads[[LIFT, PITCH]] * (point.lift, point.moment)
    fitted = replace(
        usual,
        slopes=slopes,
        lift=float(lift - slopes[LIFT, ALPHA] * point.alpha),
        moment=float(moment - slopes[PITCH, ALPHA] * point.alpha),
    )
    _check_motion(fitted, source)
    unlisted = tuple(name for name in aircraft.effector_names if name not in listed)
    return Fitted(fitted, unlisted)


def prior_terms(listing: Listing, aircraft: Aircraft, source: object) -> list[dict[str, Any]]:
    """The value of `modeling.prior`. CX, and any surface that is not listed, stay generic."""
    aircraft = _with_speeds(aircraft)
    fitted = fit_listing(listing, aircraft, source)
    model, lift = fitted.aerodynamics, level_lift(aircraft, aircraft.speeds.cruise)
    alpha = (lift - model.lift) / model.slopes[LIFT, ALPHA]
    cos, sin, drag = math.cos(alpha), math.sin(alpha), model.polar[0] + model.polar[1] * lift**2
    # CZ = -CL cos(alpha) - CD sin(alpha), linearised at cruise.
    normal = -(cos + 2 * model.polar[1] * lift * sin) * model.slopes[LIFT]
    normal[ALPHA] += lift * sin - drag * cos
    rows = dict(zip(("CZ", *ROWS[1:]), (normal, *model.slopes[1:]), strict=True))
    terms = {("CZ", BIAS): -lift * cos - drag * sin - normal[ALPHA] * alpha}
    terms["Cm", BIAS] = model.moment
    for coefficient, row in rows.items():
        for variable, value in zip((*MOTION_VARIABLES, *aircraft.effector_names), row, strict=True):
            if abs(value) > _NEGLIGIBLE and variable not in fitted.unlisted:
                terms[coefficient, variable] = value
    return [
        {
            "coefficient": row,
            "term": term,
            "value": float(value),
            "sigma": _RELATIVE_ERROR * abs(float(value)),
        }
        for (row, term), value in terms.items()
    ]


def _with_speeds(aircraft: Aircraft) -> Aircraft:
    """An aircraft file that only serves to identify a model has no airspeeds."""
    if aircraft.airspeed is not None:
        return aircraft
    cruise = clip(level_speed(aircraft.mass, aircraft.wing_area, _USUAL_LIFT), 3.0, 400.0)
    speeds = Airspeeds(min=0.7 * cruise, cruise=cruise, max=1.5 * cruise)
    return aircraft.model_copy(update={"airspeed": speeds})


def _scales(point: Point, program: str, aircraft: Aircraft, source: object) -> tuple[Array, Array]:
    """The factors on ROWS, and on the motion's columns, that give the aircraft file's references.

    AVL does not list its unit of length, so that is the one in which its span is nearest.
    """
    units = _UNITS if program == "AVL" else {"m": 1.0}
    name = min(units, key=lambda unit: abs(math.log(point.span * units[unit] / aircraft.span)))
    span, chord = point.span * units[name], point.chord * units[name]
    area = aircraft.wing_area if point.area is None else point.area * units[name] ** 2
    ratios = np.array([area / aircraft.wing_area, span / aircraft.span, chord / aircraft.chord])
    if (worst := np.exp(np.abs(np.log(ratios)).max())) > _SAME_SIZE:
        sizes = "{:.3g} m^2, {:.3g} m and {:.3g} m".format
        cause = (
            f"its reference area, span and chord{f', read in {name},' * (len(units) > 1)} are "
            f"{sizes(area, span, chord)}, but the aircraft file's are "
            f"{sizes(aircraft.wing_area, aircraft.span, aircraft.chord)}"
        )
        if worst > _OTHER_SIZE:
            raise InputError(source, "", f"{cause}; is it of another aircraft?")
        warnings.warn(InputWarning(source, "", f"{cause}, so it is rescaled"), stacklevel=2)
    areas, spans, chords = ratios
    return areas * np.array([1, 1, spans, chords, spans]), np.array([1, 1, spans, chords, spans])


def _check_power(listed: Array, usual: Array, source: object, effector: str) -> None:
    """AVL does not list a control's gain, so one that is far from 1 shows only in its power."""
    main = MOMENTS[np.abs(usual[MOMENTS]).argmax()]
    ratio = abs(listed[main] / usual[main])
    if not 1 / _ODD_POWER < ratio < _ODD_POWER:
        cause = (
            f"its {ROWS[main]} of {listed[main]:.3g} per radian is {ratio:.2g} times the "
            "handbook's; in AVL, each CONTROL needs a gain of 1 or -1"
        )
        if not 1 / _WRONG_POWER < ratio < _WRONG_POWER:
            raise InputError(source, effector, cause)
        warnings.warn(InputWarning(source, effector, cause), stacklevel=2)


def _check_motion(fitted: Aerodynamics, source: object) -> None:
    slopes = fitted.slopes
    if not (slopes[LIFT, ALPHA] > 0.5 and slopes[ROLL, P] < 0 and slopes[PITCH, Q] < 0):
        cause = (
            f"no wing has a CLa of {slopes[LIFT, ALPHA]:.3g}, a Clp of {slopes[ROLL, P]:.3g} and "
            f"a Cmq of {slopes[PITCH, Q]:.3g}; the first is positive, and the others negative"
        )
        raise InputError(source, "", cause)
    if not _USUAL_MARGINS[0] < fitted.static_margin < _USUAL_MARGINS[1]:
        cause = (
            f"gives a static margin of {fitted.static_margin:+.0%}. Its moments are taken to be "
            "about the centre of gravity: check AVL's Xref, or XFLR5's CoG"
        )
        warnings.warn(InputWarning(source, "", cause), stacklevel=2)
