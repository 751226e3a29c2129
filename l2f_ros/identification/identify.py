"""Identify one model from several logs, and try it on others."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.signals import COEFFICIENTS, FRAMES_PER_MODEL, MOTION_VARIABLES, Model
from l2f_ros.identification.prediction import Prediction, predict
from l2f_ros.identification.samples import ScreenedLog, screen_log, with_effectors
from l2f_ros.modeling.linearisation import LEAST_DEFLECTION, Linearisation, Verdict, verdicts
from l2f_ros.modeling.publication import Publisher
from l2f_ros.modeling.regression import GlobalRegression
from l2f_ros.modeling.settings import ModelingSettings
from l2f_ros.modeling.weighting import MAX_ROWS

if TYPE_CHECKING:
    from l2f_ros.logs.flight_log import FlightLog

_GROWTH_BETWEEN_FITS = 0.02
_LONG_LOG = 15_000  # samples, beyond which they are taken in larger blocks
_GOOD_FIT = 0.7
_PILOT_CUTOFF = 2.0  # Hz
_VAGUE_ERROR = 0.25  # of the prior's standard deviation


@dataclass(frozen=True)
class Identification:
    """A model, linearised at the mean of the data, and the evidence for it."""

    aircraft: Aircraft
    model: Model
    reasons: dict[tuple[str, str], str]  # why each (coefficient, variable) is not identified
    variables: tuple[str, ...]  # the columns of a Prediction's variables
    fitted: list[tuple[FlightLog, Prediction]]
    validation: list[tuple[FlightLog, Prediction]]
    rejected: int  # samples that the screen kept out
    windowed: tuple[str, ...]  # the coefficients that were fitted over the manoeuvres alone

    def coverage(self) -> dict[str, dict[str, float]]:
        """The range of each variable in the data. Outside it, the model is an extrapolation."""
        variables = np.concatenate([prediction.variables for _, prediction in self.fitted])
        keys = ("min", "percentile_5", "median", "percentile_95", "max")
        levels = np.percentile(variables, [0, 5, 50, 95, 100], axis=0).T.tolist()
        return {
            name: dict(zip(keys, level, strict=True))
            for name, level in zip(self.variables, levels, strict=True)
        }


def identify(
    logs: Sequence[FlightLog],
    aircraft: Aircraft,
    settings: ModelingSettings,
    validation: Sequence[FlightLog] = (),
    progress: Callable[[int], object] = lambda samples: None,
) -> Identification:
    """Pool `logs` into one model. `progress` is told the size of each block of samples taken.

    A variable that one of the logs lacks is left out of all of them. A moment that fits
    badly although its controls moved is fitted again, over the manoeuvres alone, and all are then
    fitted in a pilot's band of frequencies.
    """
    aircraft = with_effectors(aircraft, [*logs, *validation])
    missing = {name: why for log in logs for name, why in log.unusable.items()}
    if any(segment.throttle is None for log in (*logs, *validation) for segment in log.segments):
        missing["throttle"] = "not logged"
    regression = GlobalRegression(aircraft, settings)
    sources = [screen_log(log, aircraft, missing) for log in logs]
    _learn(regression, sources, progress)
    focus = regression.activity * (regression.fit.r_squared < _GOOD_FIT) * _excited(regression)
    if focus.any():
        slower = settings.model_copy(update={"cutoff": min(settings.cutoff, _PILOT_CUTOFF)})
        regression = GlobalRegression(aircraft, slower, focus)
        _learn(regression, sources, progress)

    fitted = [(source.log, predict(regression, source, aircraft)) for source in sources]
    pooled = Prediction.joined([prediction for _, prediction in fitted])
    point = pooled.variables.mean(axis=0)
    model = Publisher(regression, in_flight=False).update(point)
    linear = regression.linearise(point)[1]
    linear.trust[_is_vague(linear)] = 0.0
    judged = verdicts(regression.fit, linear)
    identified, reasons = model.identified * (linear.trust >= 1), {}
    for row, coefficient in enumerate(COEFFICIENTS):
        for column, variable in enumerate(model.variables):
            if (absent := missing.get(coefficient) or missing.get(variable)) is not None:
                identified[row, column], reasons[coefficient, variable] = 0.0, absent
            elif not identified[row, column]:
                verdict = Verdict(judged[row, column])
                reasons[coefficient, variable] = verdict.reason if verdict else "implausible value"
    return Identification(
        aircraft,
        dataclasses.replace(model, identified=identified),
        reasons,
        regression.pool.variables,
        fitted,
        [
            (log, predict(regression, screen_log(log, aircraft, missing), aircraft))
            for log in validation
        ],
        sum(source.rejected for source in sources),
        tuple(name for name, level in zip(COEFFICIENTS, focus, strict=True) if level),
    )


def _is_vague(linear: Linearisation) -> NDArray[np.bool_]:
    """Which derivatives have no sure sign and are not surely small either.

    Such an estimate is still better to fly on than the prior, but it is not one to report.
    """
    wide = linear.sigmas > _VAGUE_ERROR * linear.evidence.spread
    return np.asarray(wide & (np.abs(linear.derivatives) < 2 * linear.sigmas))


def _excited(regression: GlobalRegression) -> NDArray[np.bool_]:
    """Whether each coefficient is a moment whose own controls moved."""
    linear = regression.linearise(regression.conditions.point)[1]
    moved = linear.evidence.motion[3:, len(MOTION_VARIABLES) :] > LEAST_DEFLECTION**2
    return np.concatenate([np.zeros(3, bool), (moved & linear.evidence.mixer).any(axis=1)])


def _learn(
    regression: GlobalRegression, sources: Sequence[ScreenedLog], progress: Callable[[int], object]
) -> None:
    """Feed the logs as in flight. Fits only steer the weights here, so they grow rarer."""
    solved = 0
    for source in sources:
        regression.set_estimated(regression.estimated | source.log.estimated)
        for _, run in source.runs:
            start = 0
            while start < len(run) - 1:
                taken = regression.conditions.samples
                samples = run[start:][: 1 + (MAX_ROWS if taken > _LONG_LOG else FRAMES_PER_MODEL)]
                regression.add_screened(samples)
                start += len(samples) - 1
                progress(len(samples) - 1)
                if taken >= solved * (1 + _GROWTH_BETWEEN_FITS):
                    solved = taken
                    regression.solve()
            regression.interrupt()
    regression.solve()
