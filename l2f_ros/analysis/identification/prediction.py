"""A fitted model's coefficients beside the measured ones, over a whole log."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from l2f_ros.analysis.identification.samples import ScreenedLog
from l2f_ros.core.errors import InputError
from l2f_ros.core.signals import COEFFICIENTS, FRAME_TIME, Array, Channel
from l2f_ros.modeling.weighting import DRIFT, impulse_response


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


def compare_coefficients(
    source: ScreenedLog,
    evaluate: Callable[[Array], tuple[Array, Array, Array]],
    cutoff: float,
    estimated: int,
) -> Prediction:
    """`evaluate` gives a run's variables, and its measured and predicted coefficients."""
    taps = impulse_response(cutoff)
    taps /= taps.sum()
    lead = len(taps) - 0.5 - float(taps @ np.arange(len(taps)))
    # The model was not fitted to the drift of an estimated flow angle, so is not scored on it.
    band = impulse_response(cutoff, DRIFT) if estimated & (Channel.ALPHA | Channel.BETA) else taps
    parts = []
    for start, run in source.runs:
        if len(run) <= len(taps) + 1:
            continue
        variables, measured, predicted = evaluate(run)
        time = start + (lead + np.arange(len(run) - len(taps))) * FRAME_TIME
        coefficients = _filtered(measured, band), _filtered(predicted, band)
        parts.append(Prediction(time, _filtered(variables, taps), *coefficients))
    if not parts:
        raise unusable(source)
    return Prediction.joined(parts)


def unusable(source: ScreenedLog) -> InputError:
    """The refusal of a log of which the screen left too little."""
    cause = (
        "has no second of usable flight: a sensor is frozen or jumps about, or the dynamic "
        "pressure is too low to carry this aircraft; check the units and the aircraft file"
    )
    return InputError(source.log.path, "", cause)


def _filtered(columns: Array, taps: Array) -> Array:
    return np.column_stack([np.convolve(column, taps, "valid") for column in columns.T])
