"""A fitted model's coefficients beside the measured ones, over a whole log."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from l2f_ros.aircraft import Aircraft
from l2f_ros.identification.samples import Block, blocks
from l2f_ros.modeling.coefficients import RigidBody
from l2f_ros.modeling.regression import GlobalRegression
from l2f_ros.modeling.screening import Screen
from l2f_ros.modeling.weighting import DRIFT, impulse_response
from l2f_ros.signals import COEFFICIENTS, FRAME_TIME, Array, Channel

if TYPE_CHECKING:
    from l2f_ros.logs.flight_log import FlightLog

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


def predict(
    regression: GlobalRegression, log: FlightLog, aircraft: Aircraft, missing: Collection[str]
) -> Prediction | None:
    """Run the last fit over a log. None if no stretch of it is as long as the filter."""
    body, pool = RigidBody(aircraft), regression.pool
    parameters = (regression.fit.parameters * pool.spread)[:, :, None]
    cutoff = regression.settings.cutoff
    taps = impulse_response(cutoff)
    taps /= taps.sum()
    lead = len(taps) - 1.0 - float(taps @ np.arange(len(taps))) + 0.5
    # The model was not fitted to the drift of an estimated flow angle, so is not scored on it.
    drifts = regression.estimated & (Channel.ALPHA | Channel.BETA)
    scored = impulse_response(cutoff, DRIFT) if drifts else taps

    def smooth(columns: Array, taps: Array) -> Array:
        return np.column_stack([np.convolve(column, taps, "valid") for column in columns.T])

    parts = []
    for segment in log.segments:
        for first, run in _runs(aircraft, blocks(log, segment, aircraft, missing)):
            if len(run) <= len(taps) + 1:
                continue
            body.restart()
            variables, measured = body.measure(run)
            chunks = np.split(variables, range(_CHUNK, len(variables), _CHUNK))
            predicted = np.concatenate(
                [(pool.regressors(c) @ parameters)[..., 0].T for c in chunks]
            )
            time = segment.time[0] + (first + lead + np.arange(len(run) - len(taps))) * FRAME_TIME
            parts.append(
                Prediction(
                    time,
                    smooth(variables, taps),
                    smooth(measured, scored),
                    smooth(predicted, scored),
                )
            )
    return Prediction.joined(parts) if parts else None


def _runs(aircraft: Aircraft, source: Iterator[Block]) -> Iterator[tuple[int, Array]]:
    """Each unbroken run that passes the screen, with the frame at which it starts."""
    screen = Screen(aircraft)
    first, pieces = 0, list[Array]()
    for frames, samples in source:
        for continues, run in screen.runs(frames, samples):
            if continues:
                pieces.append(run[1:])
                continue
            if pieces:
                yield first, np.concatenate(pieces)
            first, pieces = int(frames[(samples == run[0]).all(axis=1).argmax()]), [run]
    if pieces:
        yield first, np.concatenate(pieces)
