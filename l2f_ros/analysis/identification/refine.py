"""The fit after a flight: Morelli's method chooses the terms, and one likelihood sizes them."""

from __future__ import annotations

import copy
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import signal, special

from l2f_ros.analysis.identification.equations import PlaneEquations
from l2f_ros.analysis.identification.prediction_error import (
    Equations,
    Fit,
    cost,
    discount,
    maximise,
)
from l2f_ros.analysis.identification.samples import ScreenedLog, best_excited
from l2f_ros.analysis.identification.servo_path import (
    SETTLING,
    ServoEquations,
    Timing,
    horns,
    shafts,
)
from l2f_ros.analysis.identification.unknowns import (
    DELAY,
    LAG,
    LATE,
    PLAY,
    VANE,
    Sensors,
    Unknowns,
    may_be_fitted,
)
from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.signals import COEFFICIENTS, Array
from l2f_ros.modeling.coefficients import SURFACES, RigidBody
from l2f_ros.modeling.global_model import Factor, Terms, select_terms
from l2f_ros.modeling.pool import Pool
from l2f_ros.modeling.rows import SHELF
from l2f_ros.modeling.settings import ModelingSettings
from l2f_ros.modeling.weighting import impulse_response

STEPS = 50
"""About as many as a fit takes, over all of its stages."""

_SEARCHED, _FITTED = 4000, 18_000  # frames of each plane: its best excited 80 s, and six minutes
_SERVOS = ((0.0, 0.01), (0.04, 0.04), (0.02, 0.14))  # delays and lags to start from, s
_SEARCH_STEPS, _FINAL_STEPS, _PRUNED_STEPS = 15, 10, 5
_SIGNIFICANT = 4.0  # standard errors from zero, for a term that is not linear
_CHUNK = 5000  # frames
_LEAST_ROWS = 150  # to choose terms by


@dataclass(frozen=True)
class Refined:
    """The most probable parameters, and their covariance."""

    unknowns: Unknowns
    values: Array
    covariance: Array

    def servos(self, run: Array, timing: Timing) -> tuple[Array, Array]:
        """Where a run's commands put the servos, and then the surfaces: (frames, effectors)."""
        effectors, values = self.unknowns.aircraft.effectors, self.values
        moved = [
            shafts(run[:, column], values, timing, values[LATE + (not effector.pitch)])
            for column, effector in enumerate(effectors, SURFACES.start + len(effectors))
        ]
        surfaces = horns(dict(enumerate(moved)), values[PLAY], timing)
        return np.transpose(moved), np.transpose([surfaces[index] for index in sorted(surfaces)])

    def surfaces(self, run: Array, timing: Timing) -> Array:
        """Those of a run, as its commands give them or else as measured."""
        if not self.unknowns.sensors.commands:
            return run[:, SURFACES][:, : len(self.unknowns.aircraft.effectors)]
        return self.servos(run, timing)[1]

    def measure(self, run: Array, timing: Timing) -> Iterator[tuple[Array, Array]]:
        """Piece by piece, the variables and the coefficients between the samples of a run."""
        samples = np.hstack([run[:, : SURFACES.start], self.surfaces(run, timing)])
        body = RigidBody(self.unknowns.aircraft)
        for start in range(0, len(run) - 1, _CHUNK):
            yield body.measure(samples[start : start + _CHUNK + 1])


def refine(
    sources: Sequence[ScreenedLog],
    aircraft: Aircraft,
    settings: ModelingSettings,
    sensors: Sensors,
    stepped: Callable[[], object] = lambda: None,
) -> Refined:
    """Fit one model to these logs. `stepped` is called after each of its steps."""
    pool = Pool(aircraft, settings)
    unknowns = Unknowns(aircraft, pool, sensors, np.zeros(pool.mean.shape, bool))
    prior = unknowns.prior
    if not (sets := _equations(unknowns, sources, _SEARCHED)):
        return Refined(unknowns, prior.mean, np.diag(prior.spread**2))
    starts = np.tile(prior.mean, (len(_SERVOS) - (not sensors.commands), 1))
    starts[:, [DELAY, LAG]] = np.multiply(_SERVOS[: len(starts)], sensors.commands)
    # Least squares pay for a servo that is too slow with a negative damping, so get the fastest.
    first = _least_squares(Refined(unknowns, starts[0], 0 * starts[0]), sources, settings, False)[1]
    unknowns.parameters(starts[0])[unknowns.fitted] = first.parameters[unknowns.fitted]
    fits = [maximise(sets, prior, start, _SEARCH_STEPS, stepped) for start in starts]
    fit, rivals = _best(sets, unknowns, fits)

    extra, terms = _least_squares(Refined(unknowns, fit.values, rivals), sources, settings, True)
    for steps in (_FINAL_STEPS, _PRUNED_STEPS):
        unknowns = Unknowns(aircraft, pool, sensors, extra)
        sets = _equations(unknowns, sources, _FITTED)
        fit = maximise(sets, unknowns.prior, fit.values, steps, stepped)
        values, covariance = discount(sets, unknowns.prior, fit, stepped)
        sigmas = np.sqrt(unknowns.parameters(covariance.diagonal()))
        sure = (np.abs(unknowns.parameters(values)) > _SIGNIFICANT * sigmas) | (pool.mean != 0)
        if not (extra & ~sure)[1:].any():
            break
        extra[1:] &= sure[1:]
    covariance += rivals
    drag = np.flatnonzero(unknowns.fitted[0])
    places = unknowns.place(0, 0) + drag
    values[places] = terms.parameters[0, drag]
    covariance[places, places] = terms.sigmas[0, drag] ** 2
    return Refined(unknowns, values, covariance)


def _best(sets: list[Equations], unknowns: Unknowns, fits: list[Fit]) -> tuple[Fit, Array]:
    """The most probable fit, and the variance that the others add in proportion to theirs.

    A servo and a fast axis are two lags in series, which the data may fit in either order.
    """
    weights = [np.mean(each, axis=0) for each in zip(*(fit.weights for fit in fits), strict=True)]
    costs = np.array([cost(sets, unknowns.prior, fit.values, weights) for fit in fits])
    best = fits[int(costs.argmin())]
    apart = np.array([fit.values - best.values for fit in fits])
    return best, (apart.T * special.softmax(-costs)) @ apart


def _equations(unknowns: Unknowns, sources: Sequence[ScreenedLog], most: int) -> list[Equations]:
    """Each plane's over at most so many frames, apart for logs that are timed differently."""
    aircraft, sensors = unknowns.aircraft, unknowns.sensors
    groups: dict[Timing, list[tuple[Array, NDArray[np.bool_]]]] = defaultdict(list)
    for source in sources:
        least = SETTLING + 20 * source.timing.stride
        groups[source.timing] += [
            (run, source.played(start, len(run))) for start, run in source.runs if len(run) >= least
        ]
    first, count = SURFACES.start, len(aircraft.effectors)
    sets: list[Equations] = []
    for timing, group in groups.items():
        runs, share = [run for run, _ in group], most // len(groups)
        for plane in unknowns.planes if runs else ():
            used = {term for _, term in plane.terms.values()}
            own = [i for i, name in enumerate(aircraft.effector_names) if (name,) in used]
            axes = [row - 3 for row in plane.rows if 3 <= row < VANE]
            tested = [played[:, axes].max(axis=1) for _, played in group]
            best = best_excited(runs, [first + count + index for index in own], share, tested)
            sets.append(PlaneEquations(aircraft, plane, best, timing, not sensors.commands))
        if runs and sensors.surfaces and sensors.commands and unknowns.planes:
            moved = first + np.flatnonzero(~np.isin(aircraft.effector_names, list(sensors.still)))
            best = best_excited(runs, (moved + count).tolist(), _SEARCHED)
            surfaces, commands = ([run[:, moved + shift] for run in best] for shift in (0, count))
            sets.append(ServoEquations(surfaces, commands, timing))
    return sets


def _least_squares(
    linear: Refined, sources: Sequence[ScreenedLog], settings: ModelingSettings, choose: bool
) -> tuple[NDArray[np.bool_], Terms]:
    """The global model, with this fit's servo: the other terms (6, width) that it takes if it may
    `choose` any, and all of its parameters."""
    unknowns, pool = linear.unknowns, linear.unknowns.pool
    allowed = np.array(
        [
            [may_be_fitted(row, term, unknowns.sensors) for term in terms]
            for row, terms in enumerate(pool.terms)
        ]
    )
    kept = unknowns.fitted | (np.arange(pool.width) == 0)
    allowed &= kept[:, 1:].any(axis=1, keepdims=True) & ~kept
    taps = impulse_response(settings.cutoff, SHELF)
    factor = Factor(len(pool.distinct) + len(COEFFICIENTS))
    for source in sources:
        for _, run in source.runs:
            for variables, coefficients in linear.measure(run, source.timing):
                if len(variables) > len(taps):
                    rows = np.hstack([pool.evaluate(variables), coefficients])
                    factor.add(signal.oaconvolve(rows, taps[:, None], "valid", axes=0))
    extra = allowed & (pool.mean != 0)  # what an earlier model had
    candidates, colour = copy.copy(pool), 1 / float(taps @ taps)
    candidates.real = kept | allowed * (choose and factor.samples >= _LEAST_ROWS)
    terms = select_terms(
        factor, candidates, pool.mean * (kept | extra), kept | extra, colour, settings
    )
    return terms.chosen & allowed, terms
