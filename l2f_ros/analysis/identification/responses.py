"""Each axis's fitted response from its command to its rate, and how well a flight bears it out."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from l2f_ros.analysis.identification.instrument import LEAST_FRAMES, Bands, compare_rates
from l2f_ros.analysis.identification.linear_fit import LinearFit, in_band
from l2f_ros.analysis.identification.samples import ScreenedLog
from l2f_ros.analysis.identification.servo_path import SETTLING
from l2f_ros.core.signals import FRAME_TIME, Array
from l2f_ros.dynamics.axes import AXES
from l2f_ros.modeling.coefficients import AIRSPEED, DENSITY, RATES, ROLL, SURFACES
from l2f_ros.modeling.frequency_response import POINTS

FREQUENCIES = np.array([0.2, 0.25, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 1, 1.2, 1.5, 1.7, 2, 2.5, 3])
"""Hz."""
CONTROL_BAND = (FREQUENCIES >= 0.5) & (FREQUENCIES <= 2)
"""Where a rate loop crosses over, and so where a response is graded."""
GOOD = 0.15
"""The greatest relative standard error there, of a response to tune on: 1.2 dB or 9 degrees."""
FIXED = 0.5
"""The same of one that the data are said to fix."""

READING_ERROR = 0.02
"""Of the airspeed, from flight to flight: a pitot's zero drifts."""
_STAMPS = 0.003  # s by which a log may misplace its gyro's samples against its commands
_LEAST_EXPLAINED = 0.2  # by a rough response: the prior and chance alone may give one
_CHECKED = 0.06  # relative error of an airspeed that turns have checked


@dataclass(frozen=True)
class SimulatedRates:
    """A log's body rates (frames, 3) within the band, and those that its commands alone give."""

    time: Array
    measured: Array
    simulated: Array
    signal: Array  # each axis's test input, within the band
    played: NDArray[np.bool_]  # where that plays

    @classmethod
    def joined(cls, parts: Sequence[SimulatedRates]) -> SimulatedRates:
        """One after another."""
        empty = np.zeros(0), *np.zeros((3, 0, 3)), np.zeros((0, 3), bool)
        return cls(
            *map(np.concatenate, zip(empty, *(vars(p).values() for p in parts), strict=True))
        )

    @property
    def tested(self) -> NDArray[np.bool_]:
        """Whether each axis's test input played for long enough to judge by."""
        return np.asarray(self.played.sum(axis=0) >= LEAST_FRAMES)


def simulate_log(fit: LinearFit, source: ScreenedLog) -> SimulatedRates:
    """Over each unbroken run."""
    parts = []
    upright = all((np.cos(run[:, ROLL]) > 0).all() for _, run in source.runs)
    for start, run in source.runs:
        if len(run) > 2 * SETTLING:
            commands = run[:, SURFACES.start + len(fit.aircraft.effectors) :]
            readings = run[:, AIRSPEED] * source.log.pitot_scale
            late = FRAME_TIME * (source.timing.lead - 0.5 * source.timing.held)
            rates = fit.simulate(
                commands, readings, float(np.median(run[:, DENSITY])), late, upright
            )
            time = start + FRAME_TIME * np.arange(len(run))
            signal, played = source.test_inputs(start, len(run)), source.played(start, len(run))
            measured = in_band(run[:, RATES])
            parts.append(SimulatedRates(time, measured, in_band(rates), in_band(signal), played))
    return SimulatedRates.joined(parts)


def explained(simulations: Sequence[SimulatedRates]) -> Array:
    """The share (3,) of each rate's variance that was simulated: under its test input, if any."""
    whole = SimulatedRates.joined(simulations)
    counted = whole.played | ~whole.tested
    measured, errors = counted * whole.measured, counted * (whole.measured - whole.simulated)
    return np.asarray(1 - (errors**2).sum(axis=0) / ((measured**2).sum(axis=0) + 1e-30))


@dataclass(frozen=True)
class FittedResponse:
    """At FREQUENCIES, in rad/s for each unit of the input. Errors are one standard error."""

    input: str
    mix: dict[str, float]  # each effector's deflection for a unit of the input
    airspeed: float
    airspeed_sigma: float
    explained: float
    gains: Array
    gain_sigmas: Array
    phases: Array  # rad
    phase_sigmas: Array

    @property
    def error(self) -> float:
        """Relative, in gain and phase together, over CONTROL_BAND."""
        squares = (self.gain_sigmas / self.gains) ** 2 + self.phase_sigmas**2
        return float(np.sqrt(squares[CONTROL_BAND].mean()))

    def as_dict(self) -> dict[str, Any]:
        """As in a model file."""
        fields = vars(self) | {"frequencies": FREQUENCIES}
        return {k: v.tolist() if isinstance(v, np.ndarray) else v for k, v in fields.items()}


def fitted_responses(
    fit: LinearFit, shares: Array, airspeed_error: float = 0.0
) -> dict[str, FittedResponse]:
    """Those that the data fix, by axis. `shares` are what each `explained`.

    Backlash takes more of a small motion than of a large one. A response is that of the
    amplitudes flown, and its bounds reach that of any larger amplitude within two errors.
    They hold the error of an airspeed that was checked. Any other is just what the log read.
    """
    linear, root, backlash = fit.response(FREQUENCIES, fit.reading, fit.trim.density)
    level = max(airspeed_error * (airspeed_error < _CHECKED), READING_ERROR)
    drift = level * fit.by_airspeed(FREQUENCIES, fit.reading, fit.trim.density)
    found, skew = {}, 2j * np.pi * FREQUENCIES * _STAMPS
    for axis in fit.axes:
        mix = dict(
            zip(fit.aircraft.effector_names, fit.aircraft.mixer()[axis].tolist(), strict=True)
        )
        mix = {name: share for name, share in mix.items() if share}
        name, response = f"{AXES[axis]} stick", linear[axis] * backlash[axis]
        if len(mix) == 1:
            ((name, share),) = mix.items()
            mix, response = {name: 1.0}, response / share
        errors = np.column_stack([root[axis], np.log(backlash[axis]) / 2, drift[axis], skew])
        gains, phases = np.abs(response), np.unwrap(np.angle(response))
        gain_errors, phase_errors = np.linalg.norm([errors.real, errors.imag], axis=2)
        each = FittedResponse(
            name, mix, fit.trim.airspeed, airspeed_error * fit.trim.airspeed, float(shares[axis]),
            gains, gains * gain_errors, phases, phase_errors,
        )  # fmt: skip
        if each.error < (FIXED if each.explained > _LEAST_EXPLAINED else GOOD):
            found[AXES[axis]] = each
    return found


def tested_bands(rates: Sequence[SimulatedRates]) -> dict[int, Bands]:
    """The measured response over the fitted one, of each axis that has a test input."""
    whole = SimulatedRates.joined(rates)
    columns = zip(whole.signal.T, whole.measured.T, whole.simulated.T, whole.played.T, strict=True)
    return {axis: compare_rates(*own) for axis, own in enumerate(columns) if whole.tested[axis]}


def measured_responses(fit: LinearFit, rates: Sequence[SimulatedRates]) -> dict[str, Any]:
    """The `response_` fields of a Model. Without a test input, the instrument is the simulated
    rate, and so holds what feedback made of the gusts."""
    whole, tested, table = (
        SimulatedRates.joined(rates),
        tested_bands(rates),
        np.zeros((4, 3, POINTS)),
    )
    for axis in fit.axes:
        measured, simulated = whole.measured[:, axis], whole.simulated[:, axis]
        everywhere = np.ones(len(measured), bool)
        bands = tested.get(axis) or compare_rates(simulated, measured, simulated, everywhere)
        linear, _, backlash = fit.response(bands.hertz, fit.reading, fit.trim.density)
        response = (linear * backlash)[axis] * bands.ratios
        rows = [2 * np.pi * bands.hertz, np.abs(response), np.unwrap(np.angle(response))]
        table[:, axis, : len(response)] = *rows, bands.coherences
    names = ("frequencies", "gains", "phases", "coherences")
    return {f"response_{k}": tuple(v.ravel().tolist()) for k, v in zip(names, table, strict=True)}
