"""Identify one model from several logs, and try it on others."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from l2f_ros.analysis.identification.compare import Comparison, compare
from l2f_ros.analysis.identification.linear_fit import LinearFit
from l2f_ros.analysis.identification.linearisation import Linearisation
from l2f_ros.analysis.identification.prediction import Prediction, unusable
from l2f_ros.analysis.identification.refine import STEPS, refine
from l2f_ros.analysis.identification.responses import (
    GOOD,
    FittedResponse,
    SimulatedRates,
    explained,
    fitted_responses,
    measured_responses,
    simulate_log,
    tested_bands,
)
from l2f_ros.analysis.identification.samples import (
    ScreenedLog,
    as_measured,
    screen_log,
    sensors_of,
    with_effectors,
)
from l2f_ros.analysis.identification.unknowns import DELAY, LAG
from l2f_ros.analysis.identification.verdicts import judge_derivatives
from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.errors import InputError
from l2f_ros.core.signals import COEFFICIENTS, Model
from l2f_ros.dynamics.axes import AXES
from l2f_ros.modeling.settings import ModelingSettings
from l2f_ros.modeling.weighting import impulse_response

if TYPE_CHECKING:
    from l2f_ros.logs.flight_log import FlightLog

NO_AIRCRAFT = "needs an aircraft file"

_BAND_PER_RATE = 0.25  # of the rate at which the surfaces were logged
_LEAST_CUTOFF = 0.5  # Hz
_FASTEST_SERVO = 0.03  # s: surfaces that act within this of their log were measured


@dataclass(frozen=True)
class Check:
    """A model against a log that it was not fitted to."""

    rates: SimulatedRates
    comparison: Comparison  # with that log's own fit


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
    windowed: tuple[str, ...]  # always empty: each sample is weighted by its own noise
    withheld: dict[tuple[str, str], tuple[float, float]] = field(default_factory=dict)
    """The data's value and standard error of each derivative that is not identified."""
    fit: LinearFit | None = None
    responses: dict[str, FittedResponse] = field(default_factory=dict)  # by axis
    rates: list[SimulatedRates] = field(default_factory=list)  # of each fitted log
    checks: list[Check] = field(default_factory=list)  # of each log that validates it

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
    share = sum(len(part.time) for log in logs for part in log.segments) // STEPS
    if not any(len(run) > least for _, run in sources[0].runs):
        raise unusable(sources[0])
    try:
        sensors = sensors_of(sources, aircraft, missing)
        refined = refine(sources, aircraft, settings, sensors, lambda: progress(share))
    except np.linalg.LinAlgError:
        cause = "holds values that no model fits; check the units and the aircraft file"
        raise InputError(sources[0].log.path, "", cause) from None

    doubtful = sensors.commands and any(log.surface_kind == "unknown" for log in logs)
    if doubtful and refined.values[DELAY] + refined.values[LAG] < _FASTEST_SERVO:
        logs, validation = ([as_measured(log) for log in each] for each in (logs, validation))
        return identify(logs, aircraft, settings, validation, progress)

    found = Linearisation(refined, sources)
    fit = found.linear_fit()
    rates = [simulate_log(fit, source) for source in sources]
    fit = found.check(fit, tested_bands(rates))
    fitted = [(source.log, found.predict(source, cutoff)) for source in sources]
    scores = Prediction.joined([prediction for _, prediction in fitted]).scores()
    r_squared = np.nan_to_num([scores[name]["r_squared_without_offset"] for name in COEFFICIENTS])
    roots = found.roots(max(aircraft.inertia_error, settings.inertia_uncertainty))
    model = found.model(roots, r_squared.clip(0, 1))
    if any(log.stand_in for log in logs):
        missing |= dict.fromkeys(COEFFICIENTS, NO_AIRCRAFT)
    verdicts = judge_derivatives(refined.unknowns, model.derivatives, roots, r_squared, missing)
    responses = fitted_responses(fit, explained(rates), sensors.pitot_error)
    fit = replace(fit, axes=tuple(map(AXES.index, responses)))
    model = replace(
        model,
        identified=verdicts.identified.astype(float),
        ready=sum(1 << AXES.index(axis) for axis, each in responses.items() if each.error < GOOD),
        **measured_responses(fit, rates),
    )
    tried = [screen_log(log, aircraft, missing, inputs=True) for log in validation]
    return Identification(
        aircraft,
        model,
        verdicts.reasons,
        refined.unknowns.pool.variables,
        fitted,
        [(source.log, found.predict(source, cutoff)) for source in tried],
        sum(source.rejected for source in sources),
        (),
        verdicts.withheld,
        fit,
        responses,
        rates,
        [_check(fit, source, settings, progress) for source in tried],
    )


def _check(
    fit: LinearFit,
    source: ScreenedLog,
    settings: ModelingSettings,
    progress: Callable[[int], object],
) -> Check:
    """A good score proves little: a calmer flight of another aircraft may score better. So the
    log gets a fit of its own, and the two are compared."""
    own = identify([source.log], fit.aircraft, settings, (), progress).fit
    assert own is not None
    return Check(simulate_log(fit, source), compare(fit, own))
