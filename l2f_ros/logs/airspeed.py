"""The airspeed of a whole log: the pitot's where it is sound, and else the wind triangle's."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d
from scipy.spatial.transform import Rotation

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.signals import FRAME_TIME, GRAVITY, Array, Channel
from l2f_ros.dynamics.wing import lift_slope
from l2f_ros.logs.resample import Mask, runs
from l2f_ros.logs.sampler import Readings
from l2f_ros.logs.stand_in import usual_speed
from l2f_ros.logs.wind_triangle import PITOT_ERROR, Samples, Triangle, fit_triangle

_SECOND = round(1 / FRAME_TIME)  # frames
_AVERAGED = 15  # frames in a sample
_SIDE_SLOPE = -0.4  # a usual CY_beta
_SHEAR_TIME = 120  # s: slower changes of height are left to the mean wind's drift
_WRONG = 0.2  # of the airspeed: no sound pitot is that far from the triangle in calm air
_FROZEN = 3.0  # m/s by which the ground velocity changes before a constant reading is stuck
_UNKNOWN = 0.5  # the relative error of an airspeed that is assumed
_THINNEST = 0.05  # kg/m^3
_IDLE = 0.05  # of the throttle
_VELOCITY, _ATTITUDE, _FORCE = slice(0, 3), slice(3, 6), slice(9, 12)
_AIRSPEED, _DENSITY, _VANES, _THROTTLE = 12, 13, [15, 14], 16


class Airspeed(NamedTuple):
    """What became of a log's airspeed."""

    error: float  # the relative standard error of its level
    notes: list[str]
    measured: bool  # whether a pitot gives any of it
    settled: bool = False  # whether it is whole, and needs no more screening
    scale: float = 1.0  # what the pitot's readings were divided by


def settle_airspeed(
    stretches: Sequence[Readings], aircraft: Aircraft, has_forces: bool, trusted: bool = False
) -> Airspeed:
    """Replace each stretch's airspeed by the best there is, and blank a velocity that is wrong.

    A `trusted` pitot is left as it is.
    """
    flight = _Flight(stretches, aircraft, has_forces)
    reading = flight.column(_AIRSPEED)
    notes: list[str] = []
    has_pitot = bool(np.isfinite(reading).any())
    if len(flight.samples.time) < 2 or (trusted and has_pitot):
        return Airspeed(PITOT_ERROR if has_pitot else _UNKNOWN, notes, has_pitot)
    if flight.drifting.any():
        notes.append(
            f"For {flight.drifting.sum() * FRAME_TIME:.0f} s the ground velocity contradicts the "
            "accelerometers, and is left out."
        )
    blind = fit = flight.fit(reading * math.nan)
    if has_pitot:
        fit, reading = _with_pitot(flight, blind, reading, notes)
    measured = np.isfinite(reading)
    scale, error = _scale(fit, notes) if measured.any() else (1.0, fit.level_error)
    through_wind = flight.speed(fit) * fit.scale / scale
    # Beside a pitot that mostly works, the rest is a stand-in: it may have been a stall or a spin.
    bridged = ~measured & (flight.unknown | (measured.mean() > 0.5))
    flight.put(np.where(measured, reading / scale, through_wind), bridged)
    if not measured.any():
        north, east = fit.wind.mean(axis=0)
        notes.append(
            f"The airspeed is estimated, to within {error:.0%}, as the ground velocity less a wind "
            f"of about {math.hypot(north, east):.1f} m/s from "
            f"{math.degrees(math.atan2(-east, -north)) % 360:.0f} deg."
        )
    return Airspeed(error, notes, bool(measured.any()), True, scale)


def assume_airspeed(stretches: Sequence[Readings], aircraft: Aircraft) -> Airspeed:
    """For a log with no speed of any kind."""
    speed = usual_speed(aircraft)
    for readings in stretches:
        readings.values[:, _AIRSPEED] = speed
    note = (
        "The log has no airspeed, dynamic pressure or ground velocity. It is taken to fly at a "
        f"steady {speed:.0f} m/s, so it gives responses but no coefficients."
    )
    return Airspeed(_UNKNOWN, [note], False, True)


def _with_pitot(
    flight: _Flight, blind: Triangle, reading: Array, notes: list[str]
) -> tuple[Triangle, Array]:
    """The fit, and the readings that it bears out. `blind` is the fit without any."""
    logged = np.isfinite(reading)
    sound = reading.copy()
    for start, end in runs(np.diff(reading) == 0):
        if end - start > _SECOND and np.ptp(flight.velocity[start:end], axis=0).max() > _FROZEN:
            sound[start : end + 1] = math.nan
    # Blocked or loose, whatever its scale. It may be so for most of the flight.
    least = flight.speed(blind) * 0.6 * math.exp(-2 * blind.level_error)
    sound = _without(sound, sound < least)
    fit = flight.fit(sound)
    speed = fit.scale * flight.speed(fit)
    wrong = np.abs(sound - speed) > np.maximum(_WRONG * speed, 5 * fit.gust)
    if (wrong := wrong & ~flight.unknown).any():
        fit = flight.fit(sound := _without(sound, wrong))
    if (lost := (logged & np.isnan(sound)).sum() * FRAME_TIME) > 0:
        notes.append(
            f"For {lost:.0f} s the airspeed contradicts the ground velocity, and is estimated from "
            "that. If the pitot is right, write 'trust: [airspeed]' in a mapping file."
        )
    throttle = np.nan_to_num(flight.column(_THROTTLE))
    if fit.wash > 4 * fit.wash_error and fit.wash * throttle.mean() > PITOT_ERROR * speed.mean():
        notes.append(
            "The airspeed rises with the throttle, as in a propeller's wash, so it is used only at "
            "idle. If the pitot is right, write 'trust: [airspeed]' in a mapping file."
        )
        fit = flight.fit(sound := _without(sound, throttle > _IDLE))
    return fit, sound


def _without(reading: Array, wrong: Mask) -> Array:
    """A sensor is seldom sound in the seconds around those in which it is plainly wrong."""
    return np.where(maximum_filter1d(wrong, 3 * _SECOND), math.nan, reading)


def _scale(fit: Triangle, notes: list[str]) -> tuple[float, float]:
    """What the readings are divided by, and its error. It is 1 until a flight shows otherwise."""
    shift = abs(math.log(fit.scale))
    if shift < fit.scale_error:
        return 1.0, math.hypot(fit.scale_error, shift)
    if shift > 0.02:
        notes.append(
            f"By the ground velocity, the airspeed reads {fit.scale:.2f} \N{PLUS-MINUS SIGN} "
            f"{fit.scale_error:.2f} times its true value, and was corrected."
        )
    return fit.scale, fit.scale_error


class _Flight:
    """The frames of all stretches in a row, and the samples that the fit takes of them."""

    def __init__(self, stretches: Sequence[Readings], aircraft: Aircraft, has_forces: bool) -> None:
        self._stretches, self._aircraft = stretches, aircraft
        self._time = np.concatenate([readings.time for readings in stretches])
        self.drifting = np.concatenate([_drifting(r.values, has_forces) for r in stretches])
        self.velocity = self.column(_VELOCITY)
        self.unknown = self.drifting | np.isnan(self.velocity).any(axis=1)
        known = ~self.unknown
        height = -FRAME_TIME * np.nancumsum(self.velocity[:, 2])
        self._height = height - uniform_filter1d(height, _SHEAR_TIME * _SECOND)

        edges = np.cumsum([0, *(len(readings.time) for readings in stretches)])
        starts = [np.arange(a, b - _AVERAGED, _SECOND) for a, b in itertools.pairwise(edges)]
        frames = np.concatenate(starts)[:, None] + np.arange(_AVERAGED)
        self._frames = frames = frames[known[frames].all(axis=1)]
        axes = _matrices(self.column(_ATTITUDE)[frames.ravel()])[:, :, 1:].swapaxes(1, 2)
        throttle = np.nan_to_num(self._mean(self.column(_THROTTLE)))
        density = np.fmax(self.column([_DENSITY]), _THINNEST)
        self._forces = self._mean(self.column(_FORCE)[:, 1:] / density)
        self.samples = Samples(
            self._mean(self._time),
            self._mean(self.velocity),
            self._mean(self._height),
            axes.reshape(*frames.shape, 2, 3).mean(axis=1),
            self._mean(self.column(_VANES)),
            np.zeros(0),
            throttle - throttle.sum() / max(len(throttle), 1),
        )

    def column(self, index: int | slice | list[int]) -> Array:
        return np.concatenate([readings.values[:, index] for readings in self._stretches])

    def fit(self, reading: Array) -> Triangle:
        """Without a vane, a flow angle goes with its force, and so needs a first airspeed."""
        aircraft, samples = self._aircraft, self.samples._replace(reading=self._mean(reading))
        per_angle = np.multiply((_SIDE_SLOPE, -lift_slope(aircraft)), aircraft.wing_area / 2)
        speed = np.linalg.norm(samples.velocity, axis=1)
        speed = np.full(len(speed), speed.mean())
        for _ in range(1 if np.isfinite(samples.reading).all() else 2):
            speed = np.maximum(np.where(np.isnan(samples.reading), speed, samples.reading), 1.0)
            angles = aircraft.mass * self._forces / (per_angle * speed[:, None] ** 2)
            angles = np.where(np.isnan(samples.angles), np.clip(angles, -0.5, 0.5), samples.angles)
            fit = fit_triangle(samples._replace(angles=angles))
            speed = self._mean(self.speed(fit))
        return fit

    def speed(self, fit: Triangle) -> Array:
        """Through the mean wind, at each frame."""
        north, east = (
            ground - np.interp(self._time, self.samples.time, wind) - shear * self._height
            for ground, wind, shear in zip(self.velocity.T, fit.wind.T, fit.shear, strict=False)
        )
        speed, known = np.sqrt(north**2 + east**2 + self.velocity[:, 2] ** 2), ~self.unknown
        return np.asarray(np.interp(self._time, self._time[known], speed[known]))

    def put(self, airspeed: Array, bridged: Mask) -> None:
        start = 0
        for readings in self._stretches:
            part = slice(start, start := start + len(readings.time))
            readings.values[:, _AIRSPEED] = airspeed[part]
            readings.bridged[bridged[part]] |= Channel.AIRSPEED
            readings.values[self.drifting[part], _VELOCITY] = math.nan

    def _mean(self, values: Array) -> Array:
        return np.asarray(values[self._frames].mean(axis=1))


def _matrices(attitude: Array) -> Array:
    """From body axes to north-east-down. They are NaN where the attitude is not known."""
    matrices = np.full((len(attitude), 3, 3), math.nan)
    if (known := np.isfinite(attitude).all(axis=1)).any():
        matrices[known] = Rotation.from_euler("ZYX", attitude[known, ::-1]).as_matrix()
    return matrices


def _drifting(values: Array, has_forces: bool) -> Mask:
    """Where the velocity changes in a second as the accelerometers do not bear out."""
    drifting = np.zeros(len(values), bool)
    if not has_forces or len(values) <= _SECOND:
        return drifting
    felt = np.einsum("nij,nj->ni", _matrices(values[:, _ATTITUDE]), values[:, _FORCE])
    felt[:, 2] += GRAVITY
    gaps = np.cumsum(np.isnan(felt[:, 0]))
    gained = FRAME_TIME * np.nancumsum(felt, axis=0)
    expected = gained[_SECOND:] - gained[:-_SECOND]
    change = values[_SECOND:, _VELOCITY] - values[:-_SECOND, _VELOCITY]
    misfit = np.linalg.norm(change - expected, axis=1)
    misfit[gaps[_SECOND:] > gaps[:-_SECOND]] = math.nan
    if np.isfinite(misfit).any():
        # An error of attitude or of timing leaves a share of the greatest acceleration nearby.
        allowed = 0.15 * maximum_filter1d(np.linalg.norm(expected, axis=1), _SECOND)
        limit = np.maximum(np.maximum(allowed, 1.5), 5 * np.nanmedian(misfit))
        drifting[_SECOND // 2 : -_SECOND // 2] = misfit > limit
    return np.asarray(maximum_filter1d(drifting, _SECOND + 1))
