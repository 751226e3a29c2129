"""A LinearFit in a model file, and the one that stands in where a model has none."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, Field
from scipy import linalg

from l2f_ros.analysis.identification.flown import Flown
from l2f_ros.analysis.identification.linear_fit import LinearFit
from l2f_ros.analysis.identification.unknowns import DELAY, LAG, LATE, PITOT, TERMS
from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.errors import InputError
from l2f_ros.core.parameters import validate
from l2f_ros.core.signals import COEFFICIENTS, FRAME_TIME, MOTION_VARIABLES, Model
from l2f_ros.dynamics.axes import PITCH, axis_places, axis_values, loop_covariance
from l2f_ros.dynamics.trim import Trim

KEY = "linear_fit"

_Number = Annotated[float, Field(ge=-1e12, le=1e12)]
_Positive = Annotated[float, Field(ge=1e-3, le=1e4)]


class _Entry(BaseModel):
    values: list[_Number]
    uncertain: list[Annotated[int, Field(ge=0)]]
    covariance: list[_Number]
    airspeed: _Positive
    density: _Positive
    alpha: _Number
    reading: _Positive
    play: list[tuple[_Positive, _Number]]
    hold: Annotated[float, Field(ge=0, le=1)]
    axes: list[Annotated[int, Field(ge=0, le=2)]]
    refuted: list[Annotated[int, Field(ge=0, le=2)]] = []


class _Document(BaseModel):
    linear_fit: _Entry


def fit_entry(fit: LinearFit) -> dict[str, Any]:
    """The covariance is a flat matrix, of the values at the places `uncertain`."""
    uncertain = np.flatnonzero(fit.covariance.diagonal() > 0)
    return {
        "values": fit.values.tolist(),
        "uncertain": uncertain.tolist(),
        "covariance": fit.covariance[np.ix_(uncertain, uncertain)].ravel().tolist(),
        "airspeed": fit.trim.airspeed,
        "density": fit.trim.density,
        "alpha": fit.trim.alpha,
        "reading": fit.reading,
        "play": fit.play.T.tolist(),
        "hold": fit.hold,
        "axes": list(fit.axes),
        "refuted": list(fit.refuted),
    }


def read_fit(document: dict[str, Any], aircraft: Aircraft, path: Path) -> LinearFit:
    """From a model file that has one, with the aircraft that it was made with."""
    entry = validate(_Document, document, path).linear_fit  # type: ignore[type-var]
    count = len(aircraft.effectors)
    size = TERMS + len(COEFFICIENTS) * (len(MOTION_VARIABLES) + count)
    lengths = {"values": size, "covariance": len(entry.uncertain) ** 2, "play": count}
    for name, length in lengths.items():
        if len(getattr(entry, name)) != length:
            raise InputError(path, f"{KEY}.{name}", f"should hold {length} items")
    if max(entry.uncertain, default=0) >= size or not entry.values[PITOT] > 0.1:
        raise InputError(path, KEY, "is damaged; identify the model again")
    covariance = np.zeros((size, size))
    covariance[np.ix_(entry.uncertain, entry.uncertain)] = np.reshape(
        entry.covariance, (len(entry.uncertain),) * 2
    )
    trim, play = Trim(entry.airspeed, entry.density, entry.alpha), np.reshape(entry.play, (-1, 2)).T
    return LinearFit(
        aircraft, np.array(entry.values), covariance, trim, entry.reading, play, entry.hold,
        tuple(entry.axes), tuple(entry.refuted),
    )  # fmt: skip


def fit_of_model(model: Model, aircraft: Aircraft, flown: Flown, forces: Model) -> LinearFit:
    """For a model that was learned in flight, or by an earlier release.

    It does not say how the errors of its forces go with those of its moments. So two that are
    compared take the same `forces`, as exact.
    """
    shared, motion = np.zeros(TERMS), len(MOTION_VARIABLES)
    shared[PITOT], shared[[DELAY, LAG]] = 1.0, model.servo or 0.0
    derivatives, sigmas, parts = model.derivatives.copy(), model.sigmas.copy(), []
    derivatives[:3] = sigmas[:3] = 0.0
    derivatives[:3, :motion] = forces.derivatives[:3, :motion]
    values = np.append(shared, derivatives)
    for axis in range(3) if model.axis_covariances else ():
        moves, lag = np.zeros((4, *sigmas.shape)), np.zeros((4, TERMS))
        for kind, place in enumerate(axis_places(axis)):
            moves[kind][place], sigmas[place] = 1.0, 0.0
        controls = np.s_[3 + axis, motion:]
        moves[2][controls] = model.derivatives[controls] / (
            axis_values(model, aircraft, axis)[2] or 1
        )
        sigmas[controls] *= aircraft.moments()[axis] == 0
        lag[3, LATE + (axis != PITCH)] = 1.0
        slopes = np.hstack([lag, moves.reshape(4, -1)])
        parts.append(slopes.T @ loop_covariance(model, axis) @ slopes)
    covariance = linalg.block_diag(np.zeros((TERMS, TERMS)), np.diag(sigmas.ravel() ** 2)) + sum(
        parts
    )
    known = np.abs(model.identified[3:, motion:] * aircraft.moments()).sum(axis=1)
    return LinearFit(
        aircraft,
        values,
        covariance,
        Trim(flown.airspeed, flown.density, model.operating_point[0]),
        flown.airspeed,
        np.outer([1.0, 0.0], np.ones(len(aircraft.effectors))),
        FRAME_TIME / 2 * any(model.servo),
        tuple(axis for axis in range(3) if known[axis] or model.ready >> axis & 1),
    )
