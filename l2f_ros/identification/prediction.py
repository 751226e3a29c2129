"""A fitted model's coefficients beside the measured ones, over a whole log."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.errors import InputError
from l2f_ros.core.signals import COEFFICIENTS, FRAME_TIME, Array, Channel
from l2f_ros.identification.samples import ScreenedLog
from l2f_ros.modeling.coefficients import RigidBody
from l2f_ros.modeling.regression import GlobalRegression
from l2f_ros.modeling.weighting import DRIFT, impulse_response

_CHUNK = 2000


@dataclass(frozen=True)
class Prediction:
    """Time histories, filtered to the band that is modelled. Rows are samples."""

    time: Array  # (n,) on the log's clock
    variables: Array  # (n, variables of the pool)
    measured: Array  # (n, 6)
    predicted: Array  # (n, 6)

    @staticmethod
    def joined(parts: list[Prediction]) -> Prediction:
        """One after the other."""
        return Prediction(
            np.concatenate([part.time for part in parts]),
            np.concatenate([part.variables for part in parts]),
            np.concatenate([part.measured for part in parts]),
            np.concatenate([part.predicted for part in parts]),
        )

    def scores(self) -> dict[str, dict[str, float]]:
        """For each coefficient, R^2 and the error. A change of trim shows as an offset."""
        error = self.measured - self.predicted
        scores = {}
        for name, residual, measured in zip(COEFFICIENTS, error.T, self.measured.T, strict=True):
            variance = float(measured.var()) or math.nan
            squared = float(np.mean(residual**2))
            scores[name] = {
                "r_squared": 1 - squared / variance,
                "r_squared_without_offset": 1 - float(residual.var()) / variance,
                "rms_error": math.sqrt(squared),
                "offset": float(residual.mean()),
            }
        return scores


def predict(regression: GlobalRegression, source: ScreenedLog, aircraft: Aircraft) -> Prediction:
    """Run the last fit over a log."""
    body, pool, cutoff = RigidBody(aircraft), regression.pool, regression.settings.cutoff
    parameters = (regression.fit.parameters * pool.spread)[:, :, None]
    taps = impulse_response(cutoff)
    taps /= taps.sum()
    lead = len(taps) - 0.5 - float(taps @ np.arange(len(taps)))
    # The model was not fitted to the drift of an estimated flow angle, so is not scored on it.
    drifts = regression.estimated & (Channel.ALPHA | Channel.BETA)
    band = impulse_response(cutoff, DRIFT) if drifts else taps
    parts = []
    for start, run in source.runs:
        if len(run) <= len(taps) + 1:
            continue
        body.restart()
        variables, measured = body.measure(run)
        chunks = np.split(variables, range(_CHUNK, len(variables), _CHUNK))
        predicted = np.concatenate([(pool.regressors(c) @ parameters)[..., 0].T for c in chunks])
        time = start + (lead + np.arange(len(run) - len(taps))) * FRAME_TIME
        coefficients = _filtered(measured, band), _filtered(predicted, band)
        parts.append(Prediction(time, _filtered(variables, taps), *coefficients))
    if not parts:
        cause = (
            "has no second of usable flight: a sensor is frozen or jumps about, or the dynamic "
            "pressure is too low to carry this aircraft; check the units and the aircraft file"
        )
        raise InputError(source.log.path, "", cause)
    return Prediction.joined(parts)


def _filtered(columns: Array, taps: Array) -> Array:
    return np.column_stack([np.convolve(column, taps, "valid") for column in columns.T])
