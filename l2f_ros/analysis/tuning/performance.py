"""Trim airspeed, trim throttle, and climb and sink rates, where the flight showed them.

They come from the fit of its performance. A log with no ground velocity has none, nor has the model
file of an earlier release, and there the means over steady stretches serve.
"""

from __future__ import annotations

import math

from l2f_ros.analysis.identification.flown import Flown, Steady
from l2f_ros.analysis.performance.model import ROUGHEST
from l2f_ros.autopilots.law import Air, Law, Values
from l2f_ros.core.signals import SEA_LEVEL_DENSITY

_SAME_SPEED = 0.07  # of the trim airspeed, for level flight
_NEAR_SPEED = 0.15  # for a climb or a glide
_SAME_THROTTLE = 0.05
_TIRED = 0.8  # of the climb that was flown: both autopilots ask for that of a low battery
_CLIMB_ALPHA = 0.08  # rad of the pitch limit that do not go into the flight path


def trim_airspeed(law: Law, values: Values, flown: Flown, *, limited: bool) -> float | None:
    """The airspeed of level flight in m/s, if it is within limits and the flight never had the
    present trim. `limited` says that the airspeeds are the user's, and not defaults."""
    least, trim, most = law.airspeeds(values)
    if flown.level is None or abs(flown.level.airspeed - trim) <= _SAME_SPEED * trim:
        return None
    slowest, fastest = (
        Air.at(each, flown.density).equivalent for each in flown.airspeeds or (0, 0)
    )
    if limited and slowest < trim < fastest:
        return None  # the aircraft can fly it, and it is the user's choice
    speed = round(flown.level.airspeed, 1)
    return speed if least < speed < most or not limited else None


def energy_settings(law: Law, values: Values, flown: Flown) -> tuple[dict[str, float], list[str]]:
    """The settings that the flight supports, and the manoeuvre that each other one needs.

    Each is what the autopilot must be told so that it arrives at what was flown, once it has
    allowed for the air, the weight and the battery.
    """
    names, trim = law.performance, law.airspeeds(values)[1]
    scales, battery = law.energy_scales(values, flown.density), flown.battery_scale or 1.0
    found, lacking, at = {}, [], f"at {trim:g} m/s with the wings level"

    if law.compensates_battery(flown.parameters or values) and flown.battery_scale is None:
        lacking.append(
            f"{names.trim_throttle}: battery compensation is on, so give the autopilot's own log, "
            "with the battery in it."
        )
    elif (level := _level_throttle(flown, trim)) > _SAME_THROTTLE:
        asked = level * flown.full_throttle / (battery * scales.throttle)
        found[names.trim_throttle] = round(round(asked, 2) * law.full_throttle, 2)
    else:
        lacking.append(f"{names.trim_throttle}: fly level for 10 s {at}.")
    (climbs, sinks), (_, up, down) = law.climb_ranges, scales
    steepest = trim * math.sin(law.steepest_pitch(values) - _CLIMB_ALPHA)
    for name, steady, throttle, factor, most, scale, (low, high) in (
        (names.climb, flown.most_throttle, names.most_throttle, _TIRED, steepest, up, climbs),
        (names.sink, flown.least_throttle, names.least_throttle, -1, math.inf, down, sinks),
    ):
        output = min(max(values[throttle], 0.0) / law.full_throttle * battery, 1)
        if (rate := factor * _climb(flown, steady, trim, output / flown.full_throttle)) > 0:
            found[name] = min(max(round(min(rate, most) / scale, 1), low), high)
        else:
            lacking.append(f"{name}: hold the throttle at {throttle} for 6 s {at}.")
    return found, lacking


def _level_throttle(flown: Flown, speed: float) -> float:
    """At an equivalent airspeed, or NaN."""
    if fit := flown.performance:
        true = speed * math.sqrt(SEA_LEVEL_DENSITY / fit.density)
        throttle, sigma = map(float, fit.estimate(lambda steady: steady.trim(true)))
        if fit.covers(true, throttle) and throttle <= 1 and sigma < _SAME_THROTTLE:
            return throttle
    level = flown.level
    shown = level and abs(level.airspeed - speed) <= _SAME_SPEED * speed
    return level.throttle if level and shown else math.nan


def _climb(flown: Flown, held: Steady | None, speed: float, throttle: float) -> float:
    """The same in m/s. `held` is the flight at about that throttle, for want of a fit."""
    if fit := flown.performance:
        true = speed * math.sqrt(SEA_LEVEL_DENSITY / fit.density)
        climb, sigma = map(float, fit.estimate(lambda steady: steady.climb(true, throttle)))
        return climb if fit.covers(true, throttle) and sigma < ROUGHEST * abs(climb) else math.nan
    if held is None or abs(held.throttle - throttle) * flown.full_throttle > _SAME_THROTTLE:
        return math.nan
    return held.climb if abs(held.airspeed - speed) <= _NEAR_SPEED * speed else math.nan
