"""Identify one model from several logs, and try it on others."""

from __future__ import annotations

import dataclasses
import functools
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from l2f_ros.analysis.identification.prediction import Prediction, predict_log
from l2f_ros.analysis.identification.samples import (
    ScreenedLog,
    command_lead,
    screen_log,
    with_effectors,
)
from l2f_ros.analysis.identification.verdicts import judge_derivatives
from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.errors import InputError
from l2f_ros.core.signals import COEFFICIENTS, FRAME_TIME, Channel, Model
from l2f_ros.modeling.estimator import Estimate, Estimator
from l2f_ros.modeling.publisher import Publisher
from l2f_ros.modeling.rows import BLOCK
from l2f_ros.modeling.settings import ModelingSettings
from l2f_ros.modeling.weighting import impulse_response

if TYPE_CHECKING:
    from l2f_ros.logs.flight_log import FlightLog

_CAPACITY = 16_384  # rows: the linear terms rest on the best excited five minutes
_PASSES = 10
_BAND_PER_RATE = 0.25  # of the rate at which the surfaces were logged
_TIMING_PER_INTERVAL = 0.25  # the same, of its interval
_SLOW_SERVO = np.array([0.06, 0.14, 0.7])
_LEAST_CUTOFF = 0.5  # Hz
_WINDOWED = 0.5  # of the samples: a fit that counts fewer is said to be over the manoeuvres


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
    withheld: dict[tuple[str, str], tuple[float, float]] = field(default_factory=dict)
    """The data's value and standard error of each derivative that is not identified."""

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

    A variable that one of the logs lacks is left out of all of them. A log with no usable second
    is left out, unless all are so.
    """
    aircraft = with_effectors(aircraft, [*logs, *validation])
    missing = {name: why for log in logs for name, why in log.unusable.items()}
    if any(segment.throttle is None for log in (*logs, *validation) for segment in log.segments):
        missing["throttle"] = "not logged"
    rate = min(log.command_rate for log in logs)
    cutoff = max(min(settings.cutoff, _BAND_PER_RATE * rate), _LEAST_CUTOFF)
    settings = settings.model_copy(update={"cutoff": cutoff})
    sources = [screen_log(log, aircraft, missing, inputs=True) for log in logs]
    least = len(impulse_response(cutoff)) + 1
    sources = [s for s in sources if any(len(run) > least for _, run in s.runs)] or sources[:1]

    estimator = Estimator(aircraft, settings, _CAPACITY)
    estimator.set_estimated(_estimated(logs))
    estimator.timing_error = _TIMING_PER_INTERVAL / rate
    # A logged command is a sample, and so half a frame newer than one that has been held.
    early = FRAME_TIME * (0.5 + max(map(command_lead, logs)))
    estimator.least_delay = early * all(log.from_autopilot for log in logs)
    publisher = Publisher(estimator, in_flight=False)
    estimate = _learn(estimator, sources, progress)
    publisher.judge(estimate)
    parameters = estimate.parameters.copy()
    offsets, r_squared = estimator.residuals(parameters)
    parameters[:, 0] += offsets

    fitted = [(source.log, predict_log(estimator, parameters, source)) for source in sources]
    point = Prediction.joined([prediction for _, prediction in fitted]).variables.mean(axis=0)
    error = float(np.fmax.reduce([log.airspeed_error for log in logs]))
    verdicts = judge_derivatives(estimator, estimate, publisher.model(point, 1.0, error), missing)
    windowed = []
    for plane, fit, seen in zip(
        estimator.planes, estimate.fits, estimate.observations, strict=True
    ):
        if seen.rows < _WINDOWED * estimator.factor.samples:
            for row, share in zip(plane.equations, fit.r_squared, strict=True):
                if row >= 3 and verdicts.model.identified[row].any():
                    windowed.append(COEFFICIENTS[row])
                    r_squared[row] = share
    model = dataclasses.replace(verdicts.model, r_squared=tuple(r_squared.tolist()))
    if model.servo and all(log.kind != "rosbag" for log in logs):
        delay, time_constant = model.servo[0] - early, model.servo[1]
        model.servo = (max(delay, 0.0), max(time_constant + min(delay, 0.0), 0.0))
    if not estimator.estimated & Channel.SURFACES and any(log.kind != "rosbag" for log in logs):
        model.servo = model.servo_sigmas = ()
    tried = [screen_log(log, aircraft, missing, inputs=True) for log in validation]
    return Identification(
        aircraft,
        model,
        verdicts.reasons,
        estimator.pool.variables,
        fitted,
        [(source.log, predict_log(estimator, parameters, source)) for source in tried],
        sum(source.rejected for source in sources),
        tuple(name for name in COEFFICIENTS if name in windowed),
        verdicts.withheld,
    )


def _estimated(logs: Sequence[FlightLog]) -> int:
    """What any log lacks. One servo is fitted only if all of them hold commands."""
    estimated = functools.reduce(operator.or_, (int(log.estimated) for log in logs))
    commanded = all(
        log.estimated & Channel.SURFACES and segment.commands is not None
        for log in logs
        for segment in log.segments
    )
    return estimated if commanded else estimated & ~Channel.SURFACES.value


def _allow_for_a_slow_servo(estimator: Estimator, estimate: Estimate) -> None:
    """Widen the errors to reach the fit that a slow servo leads to, if that is another.

    A servo and a fast axis are two lags in series, and the data may fit them in either order.
    """
    servo, guess = estimator.servo, estimator.servo_guess
    estimator.servo = estimator.servo_guess = _SLOW_SERVO
    other = estimator.solve(_PASSES, responses=False)
    estimate.ambiguity = np.abs(other.parameters - estimate.parameters) / 2
    estimator.servo, estimator.servo_guess = servo, guess
    estimator.set_estimated(estimator.estimated)


def _learn(
    estimator: Estimator, sources: Sequence[ScreenedLog], progress: Callable[[int], object]
) -> Estimate:
    """Feed the logs as in flight. Surfaces that come from commands need the servo, and so are
    made again once a first reading has found it."""
    readings = 2 if estimator.estimated & Channel.SURFACES.value else 1
    for reading in range(readings):
        estimator.start(estimator.pool.mean)
        for _, run in (each for source in sources for each in source.runs):
            for start in range(0, len(run) - 1, BLOCK):
                samples = run[start : start + BLOCK + 1]
                estimator.add(samples)
                if reading == readings - 1:
                    progress(len(samples) - 1)
            estimator.interrupt()
        try:
            estimate = estimator.solve(_PASSES)
            if reading:
                _allow_for_a_slow_servo(estimator, estimate)
        except np.linalg.LinAlgError:
            cause = "holds values that no model fits; check the units and the aircraft file"
            raise InputError(sources[0].log.path, "", cause) from None
    return estimate
