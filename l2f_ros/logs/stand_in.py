"""An aircraft to read a log with, where there is no aircraft file."""

from __future__ import annotations

import numpy as np

from l2f_ros.core.aircraft import Aircraft, Inertia
from l2f_ros.core.signals import GRAVITY, SEA_LEVEL_DENSITY, Array

_NAME = "an aircraft with no file"
_SPEED = 17.0  # m/s, at which a trainer of the size below flies
_SPAN, _CHORD = 1.6, 0.27  # m
_GYRATION = (0.16, 0.15, 0.215)  # its radii about x, y and z, in spans
_LIFT_COEFFICIENT = 0.3
_SLOWEST, _FASTEST = 8.0, 400.0  # m/s: a log that is slower still was made on the ground
_LARGEST = 30.0  # times the trainer


def stand_in(speeds: Array | None = None) -> Aircraft:
    """A trainer with no effectors, scaled by Froude's law to fly at the usual of these speeds."""
    speed = _SPEED
    if speeds is not None and len(speeds):
        fast = speeds[speeds >= min(np.quantile(speeds, 0.99) / 2, speeds.max())]
        speed = float(np.clip(np.median(fast), _SLOWEST, _FASTEST))
    size = min((speed / _SPEED) ** 2, _LARGEST)
    span, chord = size * _SPAN, size * _CHORD
    mass = _LIFT_COEFFICIENT * SEA_LEVEL_DENSITY * speed**2 / 2 * span * chord / GRAVITY
    xx, yy, zz = (mass * (radius * span) ** 2 for radius in _GYRATION)
    inertia = Inertia(xx=xx, yy=yy, zz=zz)
    return Aircraft(
        name=_NAME,
        mass=mass,
        inertia=inertia,
        wing_area=span * chord,
        span=span,
        chord=chord,
    )


def is_stand_in(aircraft: Aircraft) -> bool:
    """Whether its mass, inertia and size are made up."""
    return aircraft.name == _NAME


def usual_speed(aircraft: Aircraft) -> float:
    """The airspeed that a log without any is taken to have, m/s."""
    if aircraft.airspeed:
        return aircraft.airspeed.cruise
    loading = aircraft.mass * GRAVITY / aircraft.wing_area
    return float(np.sqrt(2 * loading / (SEA_LEVEL_DENSITY * _LIFT_COEFFICIENT)))
