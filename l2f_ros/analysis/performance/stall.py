"""The greatest lift coefficient, if the flight shows that the wing had no more to give."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d, uniform_filter1d

from l2f_ros.analysis.performance.samples import SAMPLE_TIME, Samples, spread
from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.signals import GRAVITY
from l2f_ros.dynamics.wing import lift_slope

_SMOOTHED, _RISE, _BEFORE, _HELD = (round(time / SAMPLE_TIME) for time in (0.6, 3.0, 6.0, 2.0))
_FULL_PULL = 0.95
_LEAST_EXCESS = math.radians(4)
_GUSTS = 2.5, 3.0  # standard deviations that the excess must be beyond, and its rise
_NEAR_TOP, _LEAST_LIFT = 0.9, 0.6
_MOST_BANK, _MOST_LOAD = math.radians(35), 1.4
_ERROR, _PITOT_OFFSET = 0.05, 0.25  # of the lift, which overshoots in a quick stall; m/s


def stall_lift(parts: Sequence[Samples], aircraft: Aircraft) -> tuple[float, float] | None:
    """CL and its standard error.

    A stall comes just after the flight's greatest lift in nearly straight flight. Its sign is an
    angle of attack that rises on, further than gusts explain, or the stick held at its stop.
    """
    airspeed, density, incidence, bank, load = (
        np.concatenate([uniform_filter1d(values, _SMOOTHED) for values in each])
        for each in zip(
            *((p.airspeed, p.density, p.incidence, p.bank, p.normal.min(axis=0)) for p in parts),
            strict=True,
        )
    )
    lift = 2 * load * aircraft.mass * GRAVITY / (density * airspeed**2 * aircraft.wing_area)
    straight = (bank < _MOST_BANK) & (load < _MOST_LOAD)
    if not straight.any():
        return None
    excess = incidence - lift / lift_slope(aircraft)
    excess -= np.median(excess[straight])
    rise = excess - excess[(np.arange(len(excess)) - _RISE).clip(0)]
    recent = maximum_filter1d(lift * straight, _BEFORE, origin=(_BEFORE - 1) // 2)
    rising = straight.copy()
    for angle, sigmas in zip((excess, rise), _GUSTS, strict=True):
        gusts = spread((angle * airspeed)[straight]) / airspeed
        rising &= angle > np.maximum(sigmas * gusts, _LEAST_EXCESS)
    held = minimum_filter1d(np.concatenate([part.pull for part in parts]), _HELD) > _FULL_PULL
    stalled = (rising | (held & straight)) & (recent > max(_NEAR_TOP * recent.max(), _LEAST_LIFT))
    if not stalled.any():
        return None
    most = float(np.median(recent[stalled]))
    return most, most * math.hypot(_ERROR, 2 * _PITOT_OFFSET / float(airspeed[stalled].mean()))
