"""Checking the surfaces against the motion that they cause."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.signals import Array
from l2f_ros.logs.channels import RATES
from l2f_ros.logs.checks.consistency import Contradiction
from l2f_ros.logs.checks.excerpts import Excerpts, Fix, derivative, integral
from l2f_ros.logs.checks.relations import Motion
from l2f_ros.logs.stand_in import stand_in

_USUAL = {"aileron": (-1, 0, 0), "elevator": (0, -1, 0), "rudder": (0, 0, -1)}
_SERVO_LAGS = (0.0, 0.04, 0.08, 0.14, 0.2, 0.3)  # s: how long before the motion a surface may be
_DELAYS = [step / 10 for step in range(-30, 31) if not -4 < step < 1]
_GOOD = 0.35  # of the angular acceleration's variance, left by a fit that can be believed
_MOST_POWER = 12.0  # per rad: no surface has a larger moment coefficient


class _Fit(NamedTuple):
    misfit: float
    delay: float
    surface: str  # that does the most
    power: float  # its moment coefficient per rad
    damping: float = 0.0  # the weight of the axis's own rate, which is negative on any airframe


def surface_findings(
    motion: Motion, aircraft: Aircraft | None, trusted: Collection[str], own_clock: bool
) -> Iterator[Contradiction]:
    """Surfaces that are swapped, in other units, or out of step with the gyros.

    With `own_clock` an autopilot has stamped them both, and their timing is not questioned.
    """
    airframe = aircraft or stand_in()
    shares = _USUAL | {e.name: (e.roll, e.pitch, e.yaw) for e in airframe.effectors}
    excerpts = motion.excerpts

    @cache
    def shifted(delay: float) -> Array:
        return _smoothed(excerpts, [excerpts.read(Fix(n, delay=delay)) for n in excerpts.surfaces])

    axes = {
        n: _Axis(motion, airframe, n, shifted) for n, gyro in enumerate(RATES) if motion.has(gyro)
    }
    in_step = {n: min(axis.fit(-lag) for lag in _SERVO_LAGS) for n, axis in axes.items()}
    fits = {
        n: fit for n, fit in in_step.items() if fit.misfit < _GOOD and fit.surface not in trusted
    }
    for axis, fit in fits.items():
        if not _moves_alone(shifted(0.0), excerpts.surfaces.index(fit.surface)):
            continue
        name, relation = fit.surface, f"{fit.surface} and the change of {RATES[axis]}"
        own = np.flatnonzero(shares.get(name, ())).tolist()
        other = in_step[own[0]].surface if own and axis not in own and own[0] in in_step else name
        if other != name and other not in trusted and shares.get(other, (0, 0, 0))[axis]:
            yield Contradiction({name: Fix(other), other: Fix(name)}, relation)
            return
        if abs(fit.power) > _MOST_POWER and aircraft and motion.has_speed and not own_clock:
            yield Contradiction({name: Fix(name, 180 / np.pi)}, relation)
    shifts = {}
    for axis, fit in in_step.items():
        if fit.misfit > _GOOD / 4 and not own_clock:
            best = min(map(axes[axis].fit, _DELAYS))
            best = min(axes[axis].fit(round(best.delay + step / 50, 2)) for step in range(-2, 3))
            # A controller's answer to the motion fits it too, but as no airframe would: the
            # surface then acts the wrong way, or the rate feeds itself.
            acts = best.power * shares.get(best.surface, (0, 0, 0))[axis] > 0
            if acts and best.damping < 0 and best.misfit < fit.misfit:
                shifts[axis] = best
    sure = [n for n, fit in shifts.items() if fit.misfit < min(_GOOD / 2, in_step[n].misfit / 3)]
    if sure and (fit := min(shifts[axis] for axis in sure)).surface not in trusted:
        # Surfaces mostly share a clock. One that fits its own axis better as it is stays there.
        sound = {
            f.surface
            for n, f in in_step.items()
            if f.misfit < min(axes[n].fit(fit.delay + d).misfit for d in (-0.08, 0, 0.08))
        }
        names = [n for n in excerpts.surfaces if n == fit.surface or n not in {*sound, *trusted}]
        relation = f"{fit.surface} and the motion that it causes"
        yield Contradiction({name: Fix(name, delay=fit.delay) for name in names}, relation)


def _moves_alone(surfaces: Array, index: int) -> bool:
    """Whether a surface's effect can be told from that of others, which a mixer may tie to it."""
    columns = np.nan_to_num(surfaces).reshape(len(surfaces), -1).T
    own, others = columns[:, index], np.delete(columns, index, axis=1)
    rest = own - others @ np.linalg.lstsq(others, own, rcond=None)[0] if others.size else own
    return bool(rest @ rest > 0.1 * own @ own)


def _smoothed(excerpts: Excerpts, columns: list[Array]) -> Array:
    """In the band, and smoothed as a derivative is."""
    return excerpts.band(np.array([derivative(integral(column)) for column in columns]))


class _Axis:
    """An axis's moment coefficient, by least squares on its motion and the shifted surfaces."""

    def __init__(
        self, motion: Motion, aircraft: Aircraft, axis: int, shifted: Callable[[float], Array]
    ) -> None:
        self._shifted = shifted
        self._names = motion.excerpts.surfaces
        states = [motion.flow_angle("alpha" if axis == 1 else "beta")]
        states += [motion[name] / motion.speed for name in (("q",) if axis == 1 else ("p", "r"))]
        self._own_rate = max(axis, 1)  # its place among the states
        self._states = _smoothed(motion.excerpts, states)
        volume = aircraft.wing_area * (aircraft.chord if axis == 1 else aircraft.span)
        torque = aircraft.inertia.matrix()[axis, axis] * derivative(motion[RATES[axis]])
        self._moment = motion.excerpts.band(torque / (motion.pressure * volume))

    def fit(self, delay: float) -> _Fit:
        """With the surfaces as they were logged `delay` seconds later."""
        columns = np.concatenate([self._shifted(delay), self._states, self._moment[None]])
        known = np.isfinite(columns).all(axis=(0, 2))
        rows = columns[:, known].reshape(len(columns), -1).T
        matrix, moment, count = rows[:, :-1], rows[:, -1], len(self._names)
        if 2 * known.sum() < len(known) or len(rows) < 3 * len(columns) or not moment.any():
            return _Fit(1.0, delay, "", 0.0)
        weights = np.linalg.lstsq(matrix, moment, rcond=None)[0]
        parts = weights[:count] ** 2 * (matrix[:, :count] ** 2).sum(axis=0)
        main, total = int(parts.argmax()), moment @ moment
        if 4 * parts[main] < total:  # gusts, and not the surfaces, moved it
            return _Fit(1.0, delay, "", 0.0)
        misfit = np.sum((moment - matrix @ weights) ** 2) / total
        power, damping = weights[[main, count + self._own_rate]].tolist()
        return _Fit(float(misfit), delay, self._names[main], power, damping)
