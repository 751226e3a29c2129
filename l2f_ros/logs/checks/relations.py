"""What the channels of any flight have to say about each other, whatever the aircraft.

Each relation gives a misfit for each excerpt: near 0 where its two sides agree, 1 where they have
nothing in common or nothing moves, and 2 where one is the other reversed.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.signals import GRAVITY, SEA_LEVEL_DENSITY, Array
from l2f_ros.logs.channels import ACCELERATIONS, ATTITUDE, RATES, SPEEDS, VELOCITY
from l2f_ros.logs.checks.excerpts import Excerpts, Fix, Fixes, derivative, integral

# What sound sensors leave unexplained, as a root mean square in the band.
_RATE_NOISE = 0.004  # rad/s
_ANGLE_NOISE = 0.001  # rad
_FORCE_NOISE = 0.04  # m/s^2
_VELOCITY_NOISE = 0.05  # m/s
# And what they may be off by, on average.
_RATE_BIAS = 0.015  # rad/s
_ANGLE_BIAS = 0.035  # rad
_FORCE_BIAS = 0.5  # m/s^2
_UPDRAUGHT = 0.4  # m/s
_WIND_CHANGE = 0.12  # of the airspeed
_ACTIVE = 9.0
_SLACKS = {"alpha": 0.07, "beta": 0.2}  # s, from a vane to its force
_AERODYNAMIC = 0.06  # of a force's variance may have causes other than its flow angle
_SLOPES = {"alpha": (-12.0, -1.0), "beta": (-3.0, -0.05)}  # CZ_alpha and CY_beta of any aircraft


class Relation(NamedTuple):
    """One comparison. `channels` are those that it mainly depends on."""

    name: str
    channels: tuple[str, ...]
    misfit: Array  # (excerpts,)
    power: Array  # (excerpts,) of its two sides, over that of the sensors' noise
    bias: float = 0.0  # for a relation of means, the usual residual
    gain: float = 0.0  # of one side over the other, where they have one shape
    slack: float = 0.0  # s of delay that aerodynamics may put between its sides

    @property
    def active(self) -> NDArray[np.bool_]:
        """The excerpts with enough motion to compare."""
        return self.power > _ACTIVE

    def usual(self, least: float = _ACTIVE) -> float:
        """The median misfit of the excerpts with at least this power."""
        misfits = sorted(self.misfit[self.power > least].tolist())
        return float(misfits[len(misfits) // 2]) if misfits else 0.0


class Motion:
    """A log's excerpts under some fixes. A channel that the log lacks reads as zero.

    Without an aircraft, a force may have any size for its flow angle.
    """

    def __init__(self, excerpts: Excerpts, aircraft: Aircraft | None, fixes: Fixes) -> None:
        self.excerpts = excerpts
        self._aircraft = aircraft
        self._read = {name: excerpts.read(fixes.get(name, Fix(name))) for name in excerpts.channels}
        self._speed_name = next((name for name in SPEEDS if self.has(name)), "")
        self.has_speed = bool(self._speed_name) or self.has(*VELOCITY)
        self.speed = np.maximum(self._speed(), 1.0)
        self.pressure = excerpts.density * self.speed**2 / 2
        roll = self["roll"] if self.has("roll") else _centred(integral(_centred(self["p"])))
        self._roll = np.sin(roll), np.cos(roll)
        self._pitch = np.sin(self["pitch"]), np.cos(self["pitch"])
        self._yaw = np.sin(self["yaw"]), np.cos(self["yaw"])

    def __getitem__(self, name: str) -> Array:
        return self._read.get(name, self.excerpts.zero)

    def has(self, *names: str) -> bool:
        """Whether the log holds all of these."""
        return all(name in self._read for name in names)

    def relations(self) -> list[Relation]:
        """Every comparison that the log's channels allow."""
        return [*self._attitude(), *self._velocity(), *self._flow(), *self._balance()]

    def flow_angle(self, name: str) -> Array:
        """A vane's reading, or else the change of the angle that the motion implies."""
        return self[name] if self.has(name) else self._implied_angles[name]

    def _attitude(self) -> Iterator[Relation]:
        """The Euler angles' rates, against the gyros."""
        (sin_roll, cos_roll), (sin_pitch, cos_pitch) = self._roll, self._pitch
        p, q, r = (self[name] for name in RATES)
        steep = np.abs(cos_pitch).min(axis=1, keepdims=True) < 0.3
        turn = (q * sin_roll + r * cos_roll) / np.where(steep, np.nan, cos_pitch)
        implied = (p + turn * sin_pitch, q * cos_roll - r * sin_roll, turn)
        for angle, gyro, rate in zip(ATTITUDE, RATES, implied, strict=True):
            if self.has(angle, gyro):
                name, logged = f"{angle} and the gyros", derivative(self[angle])
                # The same differences are taken of both sides, so that they smooth alike.
                rate = derivative(integral(rate))
                yield self._varying(name, (angle, gyro), logged, rate, _RATE_NOISE)
                tolerance = _RATE_BIAS + 0.1 * np.abs(rate).mean(axis=1)
                yield _steady(name, (gyro,), logged - rate, tolerance)

    def _velocity(self) -> Iterator[Relation]:
        """The change of ground velocity against the accelerometers, and against the air data."""
        if not self.has(*VELOCITY, *ATTITUDE):
            return
        north, east, down = (self[name] for name in VELOCITY)
        forces = self._to_body(derivative(north), derivative(east), derivative(down) - GRAVITY)
        for name, force in zip(ACCELERATIONS, forces, strict=True):
            if self.has(name):
                sides = integral(self[name]), integral(force)
                title = f"{name} and the ground velocity"
                yield self._varying(title, (name, *VELOCITY, "yaw"), *sides, _VELOCITY_NOISE)
        if not self._speed_name:
            return
        speed = self.speed
        air = self._to_earth(*self._air_direction)
        winds = np.array([north - speed * air[0], east - speed * air[1]]).mean(axis=2)
        known = np.isfinite(winds).all(axis=0)
        change = np.hypot(
            *(winds - winds[:, known].sum(axis=1, keepdims=True) / max(known.sum(), 1))
        )
        tolerance = _WIND_CHANGE * np.hypot(north, east).mean()
        title = "the airspeed, the heading and the ground velocity"
        yield _steady(title, (self._speed_name, "yaw", *VELOCITY), change[:, None], tolerance)
        if self.has("alpha"):
            title = "alpha, pitch and the rate of climb"
            yield _steady(
                title,
                ("alpha", "pitch", "v_down"),
                down / speed - air[2],
                _ANGLE_BIAS + _UPDRAUGHT / speed.mean(),
            )

    def _flow(self) -> Iterator[Relation]:
        """Each vane against the motion, and the force that its angle must make."""
        excerpts, speed = self.excerpts, self._speed_name
        aircraft = self._aircraft
        loading = self.pressure * (aircraft.wing_area / aircraft.mass if aircraft else 1.0)
        for angle, gyro, force in (("alpha", "q", "az"), ("beta", "r", "ay")):
            if self.has(angle, gyro, force):
                channels = (angle, gyro, force, speed)
                sides = self[angle], self._implied_angles[angle]
                title = f"{angle} and the motion that {gyro} and {force} imply"
                yield self._varying(title, channels, *sides, _ANGLE_NOISE)
            if not self.has(force) or not (self.has(angle) or self.has(gyro)):
                continue
            columns = [self[force] / loading, self.flow_angle(angle)]
            columns += [self[name] for name in excerpts.surfaces]
            bands = excerpts.band(np.array(columns))
            known = np.asarray(np.isfinite(bands).all(axis=(0, 2)))
            flat = np.where(known[:, None], bands, 0).reshape(len(columns), -1)
            # The surfaces make force too, so what goes with them is taken out of both sides.
            rest = flat[:2] - np.linalg.lstsq(flat[2:].T, flat[:2].T, rcond=None)[0].T @ flat[2:]
            size = np.linalg.norm(rest, axis=1)
            slope = -size[0] / (size[1] + 1e-30)
            slope = np.clip(slope, *_SLOPES[angle]) if aircraft else slope
            measured, expected = rest.reshape(2, len(known), -1) * [[[1]], [[slope]]]
            cause = angle if self.has(angle) else gyro
            title = f"{force} and the force that {cause} must make"
            noise = _FORCE_NOISE / loading.mean(axis=1)
            relation = _compared(title, (cause, force), measured, expected, noise)
            yield relation._replace(
                misfit=np.maximum(relation.misfit, _AERODYNAMIC),
                slack=_SLACKS[angle] if self.has(angle) else math.inf,
            )

    def _balance(self) -> Iterator[Relation]:
        """On average, the accelerometers read gravity and the turning of the flight path."""
        if self.has("beta", "ay"):
            straight = np.where(np.abs(self["ay"].mean(axis=1, keepdims=True)) < 0.3, 1, np.nan)
            yield _steady("beta and ay", ("beta",), self["beta"] * straight, 1.5 * _ANGLE_BIAS)
        if not self.has("pitch", "q"):
            return
        # Without vanes, the flow angles and their change are not known.
        unknown = 0.0 if self.has("alpha", "beta") else 0.01 + 0.2 * np.abs(self["p"].mean(axis=1))
        tolerance = _FORCE_BIAS + (_RATE_BIAS + unknown) * self.speed.mean(axis=1)
        u, v, w = (self.speed * part for part in self._air_direction)
        for name, others, speed, rate in zip(
            ACCELERATIONS,
            (("pitch",), ("roll", "r"), ("roll", "q")),
            (u, v, w),
            self._air_rates,
            strict=True,
        ):
            if self.has(name, *others):
                title = f"{name}, {' and '.join(others)}"
                channels = (name, *others, self._speed_name)
                yield _steady(title, channels, rate - derivative(speed), tolerance)

    def _speed(self) -> Array:
        reading, density = self[self._speed_name], self.excerpts.density
        if self._speed_name == "dynamic_pressure":
            return np.asarray(np.sqrt(2 * np.abs(reading) / density))
        if self._speed_name == "indicated_airspeed":
            return np.asarray(reading * np.sqrt(SEA_LEVEL_DENSITY / density))
        return reading if self._speed_name else np.sqrt(sum(self[name] ** 2 for name in VELOCITY))

    @cached_property
    def _air_direction(self) -> tuple[Array, Array, Array]:
        alpha, cos_beta = self["alpha"], np.cos(self["beta"])
        return np.cos(alpha) * cos_beta, np.sin(self["beta"]), np.sin(alpha) * cos_beta

    @cached_property
    def _air_rates(self) -> tuple[Array, Array, Array]:
        """dv/dt = f + g - omega x v, in body axes."""
        (sin_roll, cos_roll), (sin_pitch, cos_pitch) = self._roll, self._pitch
        p, q, r = (self[name] for name in RATES)
        u, v, w = (self.speed * part for part in self._air_direction)
        return (
            self["ax"] - GRAVITY * sin_pitch + r * v - q * w,
            self["ay"] + GRAVITY * cos_pitch * sin_roll + p * w - r * u,
            self["az"] + GRAVITY * cos_pitch * cos_roll + q * u - p * v,
        )

    @cached_property
    def _implied_angles(self) -> dict[str, Array]:
        along, side, down = self._air_rates
        forward, _, lower = self._air_direction
        alpha = (down * forward - along * lower) / self.speed
        return {"alpha": integral(alpha), "beta": integral(side / self.speed)}

    def _to_body(self, x: Array, y: Array, z: Array) -> tuple[Array, Array, Array]:
        x, y = _turned(x, y, *self._yaw)
        z, x = _turned(z, x, *self._pitch)
        return (x, *_turned(y, z, *self._roll))

    def _to_earth(self, x: Array, y: Array, z: Array) -> tuple[Array, Array, Array]:
        z, y = _turned(z, y, *self._roll)
        x, z = _turned(x, z, *self._pitch)
        y, x = _turned(y, x, *self._yaw)
        return x, y, z

    def _varying(
        self, name: str, channels: tuple[str, ...], left: Array, right: Array, noise: float
    ) -> Relation:
        return _compared(name, channels, self.excerpts.band(left), self.excerpts.band(right), noise)


def _turned(a: Array, b: Array, sine: Array, cosine: Array) -> tuple[Array, Array]:
    return a * cosine + b * sine, b * cosine - a * sine


def _centred(values: Array) -> Array:
    return np.asarray(values - values.mean(axis=1, keepdims=True))


def _compared(
    name: str, channels: tuple[str, ...], left: Array, right: Array, noise: float | Array
) -> Relation:
    pairs = ((left, left), (right, right), (left, right))
    first, second, both = (np.einsum("ij,ij->i", *pair) / noise**2 for pair in pairs)
    power = first + second
    misfit = np.where(np.isfinite(power), 1 - 2 * both / (power + 1), 1.0)
    alike = (power > _ACTIVE) & (
        1 - np.abs(both) / np.sqrt(first * second) < np.minimum(misfit / 3, 0.5)
    )
    gain = 0.0
    if alike.any():
        gain = math.copysign(math.sqrt(first[alike].sum() / second[alike].sum()), both[alike].sum())
    return Relation(name, channels, misfit, power, gain=gain)


def _steady(
    name: str, channels: tuple[str, ...], residual: Array, tolerance: float | Array
) -> Relation:
    """A mean residual of two tolerances is a misfit of 0.05."""
    mean = residual.mean(axis=1)
    squared = (mean / tolerance) ** 2
    known = np.isfinite(squared)
    misfit = np.where(known, (squared + 1) / (squared + 100), 0.01)
    usual = float(np.sort(mean[known])[known.sum() // 2]) if known.any() else 0.0
    return Relation(name, channels, misfit, 2 * _ACTIVE * known, usual or 1e-9)
