"""How the learned model approaches the plant's own linearisation and lift curve."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from l2f_ros.bags.record import FlightRecord
from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.signals import COEFFICIENTS, FRAME_TIME, MOTION_VARIABLES, Array, Model
from l2f_ros.modeling.terms import knot_of, parse_term
from l2f_ros.studies.scoring.timeline import Mask

TOLERANCE = 0.15
"""The relative error within which a derivative counts as learned."""


@dataclass(frozen=True)
class History:
    """One derivative at each model update. `truth` is NaN where the plant's is not known."""

    name: str
    time: Array
    value: Array
    sigma: Array
    identified: Mask
    truth: Array

    @property
    def error(self) -> Array:
        """(value - truth) / |truth|; NaN where the truth is zero."""
        return (self.value - self.truth) / np.where(self.vanishes, np.nan, np.abs(self.truth))

    @property
    def vanishes(self) -> Mask:
        """Where the truth is zero but for rounding, as Cl_p is in a neutral aircraft."""
        return np.abs(self.truth) < 1e-9

    def error_at(self, time: float | None) -> float:
        """The error of the model in use at `time`; NaN if the flight was over by then."""
        if time is None or not self.time.size or not self.time[0] <= time <= self.time[-1] + 0.2:
            return math.nan
        return float(self.error[np.searchsorted(self.time, time + 1e-9) - 1])

    def settling_time(self, good: Mask, start: float, end: float = math.inf) -> float | None:
        """How long after `start` it is until `good` holds and stays so up to `end`."""
        inside = (self.time >= start) & (self.time < end)
        time, good = self.time[inside], good[inside]
        if not good.size or not good[-1]:
            return None
        bad = np.flatnonzero(~good)
        return round(float(time[bad[-1] + 1]) - start, 6) if bad.size else 0.0


def main_derivatives(aircraft: Aircraft) -> list[tuple[str, str]]:
    """Cm_alpha, Cl_p and Cn_beta, each followed by that axis's main effector if it has one."""
    pairs = []
    for axis, coefficient, variable in ((1, "Cm", "alpha"), (0, "Cl", "p"), (2, "Cn", "beta")):
        pairs.append((coefficient, variable))
        shares = np.abs(aircraft.moments()[axis])
        if shares.any():
            pairs.append((coefficient, aircraft.effector_names[int(shares.argmax())]))
    return pairs


def damage_time(record: FlightRecord) -> float:
    """When the plant changed; infinity if it never did."""
    damage = record.scenario.plant.damage
    return damage.time if damage and record.vehicle.get("after_damage") else math.inf


def true_plant(record: FlightRecord, time: float) -> dict[str, Any]:
    """What the back end said of the plant as it was at a time in the flight."""
    plant: dict[str, Any] = record.vehicle
    return dict(plant["after_damage"]) if time >= damage_time(record) else plant


def true_derivatives(record: FlightRecord, time: float) -> dict[str, dict[str, float]]:
    """The plant's linearisation at a time in the flight; empty for a real aircraft."""
    table = true_plant(record, time).get("derivatives")
    return dict(table) if isinstance(table, dict) else {}  # a user's back end may give any form


def history(record: FlightRecord, coefficient: str, variable: str) -> History:
    """The history of the derivative of `coefficient` by `variable`."""
    name = f"{coefficient}_{variable}"
    frames, first = np.unique(record.column("model", "frame"), return_index=True)
    time = frames * FRAME_TIME
    if not time.size:
        return History(name, time, time, time, time > 0, time)
    variables = (*MOTION_VARIABLES, *record.scenario.aircraft.effector_names)
    place = first, COEFFICIENTS.index(coefficient), variables.index(variable)
    before, after = (
        np.array(true_derivatives(record, moment).get(coefficient, {}).get(variable), dtype=float)
        for moment in (-1.0, time[-1])
    )
    return History(
        name,
        time,
        record.column("model", "derivatives")[place],
        record.column("model", "sigmas")[place],
        record.column("model", "identified")[place] > 0,
        np.where(time < damage_time(record), before, after),
    )


def power_off(model: Model, coefficient: str, alphas: Array) -> Array:
    """A global model over a sweep of alpha, with no thrust and all else at its operating point."""
    point = dict(zip(model.variables, model.operating_point, strict=True)) | {"alpha": alphas}

    def factor(name: str) -> Array | float:
        knot = knot_of(name)
        return point.get(name, 0.0) if knot is None else np.maximum(alphas - knot, 0)

    total = np.zeros_like(alphas)
    for row, name, value in zip(
        model.term_coefficients, model.term_names, model.term_values, strict=True
    ):
        if COEFFICIENTS[row] == coefficient:
            total += value * math.prod(map(factor, parse_term(name)))
    return total


def learned_lift(model: Model, alphas: Array) -> Array:
    """CL = CX sin(alpha) - CZ cos(alpha), with no thrust."""
    x, z = (power_off(model, name, alphas) for name in ("CX", "CZ"))
    return x * np.sin(alphas) - z * np.cos(alphas)
