"""Whether a flight can have been made by the aircraft that a file describes."""

from __future__ import annotations

import warnings
from collections.abc import Collection, Sequence

import numpy as np

from l2f_ros.core.aircraft import Aircraft, Effector
from l2f_ros.core.errors import InputError, InputWarning
from l2f_ros.core.parameters import FieldError
from l2f_ros.core.proportions import LEAST_TRAVEL
from l2f_ros.core.signals import Array
from l2f_ros.core.travel import LOGGED
from l2f_ros.logs.channels import RATES, RawLog, Series
from l2f_ros.logs.flight_data import FlightLog

_BEYOND = 0.15  # of the travel each way: what a sensor's offset or a rough measure may explain
_STRAY = 0.002  # of a log's samples
_STEP, _PAST = 0.06, 5  # s between the samples of a prediction, and how many it looks back
_AHEAD = 3  # steps
_LEFT = 0.7  # of a prediction's error, in variance, once a surface that acts is known


def check_flight(log: FlightLog, aircraft: Aircraft, trusted: Collection[str]) -> None:
    """Refuse a travel that the log contradicts, and warn of airspeeds that it does."""
    angles = np.concatenate(
        [s.surfaces if s.commands is None else s.commands for s in log.segments]
    )
    ends = np.quantile(angles, [_STRAY, 1 - _STRAY], axis=0).T.tolist()
    ranges = dict(zip(log.effectors, ends, strict=True))
    try:
        for effector in aircraft.effectors:
            if effector.name not in {*trusted, *log.unusable}:
                check_travel(effector, ranges[effector.name], log.angles_from)
    except FieldError as error:
        cause = (
            f"{error}. Correct min and max in the aircraft file, which are in radians. If they "
            f"are right, write 'trust: [{error.field}]' in a mapping file (--map)"
        )
        raise InputError(log.path, error.field, cause) from None
    if not log.airspeed_assumed:
        speeds = np.concatenate([segment.airspeed for segment in log.segments])
        check_airspeed(aircraft, float(np.median(speeds)), log.path)


def check_travel(effector: Effector, flown: Sequence[float], angles_from: str | None) -> None:
    """Raise a FieldError if its travel is too small, given its least and greatest angle in flight.

    A full output of the autopilot is taken as the full travel, so that makes gains too high.
    Angles that are from an autopilot's outputs say nothing of it.
    """
    if effector.steers and effector.has_travel:
        low, high = flown if angles_from in (LOGGED, None) else (0.0, 0.0)
        # A servo may go further than Learn-to-Fly is allowed to move it.
        servo = max((each.travel for each in effector.px4), default=0.0)
        beyond = max(high - max(effector.max, servo), min(effector.min, -servo) - low)
        travel = f"the aircraft file's travel of {effector.min:g} to {effector.max:g} rad"
        if beyond > _BEYOND * effector.reach:
            raise FieldError(effector.name, f"moves from {low:.3g} to {high:.3g}, beyond {travel}")
        if effector.reach < LEAST_TRAVEL:
            raise FieldError(effector.name, f"could hardly steer with {travel}")


def check_airspeed(aircraft: Aircraft, flown: float, source: object) -> None:
    """Warn if the median airspeed of a flight is not among the aircraft file's."""
    if (speeds := aircraft.airspeed) and not 0.9 * speeds.min <= flown <= 1.1 * speeds.max:
        cause = (
            f"was mostly {flown:.3g} m/s, but the aircraft file of '{aircraft.name}' gives "
            f"{speeds.min:g} to {speeds.max:g} m/s. Is it this aircraft's file?"
        )
        warnings.warn(InputWarning(source, "airspeed", cause), stacklevel=2)


def check_left_out(log: RawLog, used: Collection[str], flights: list[tuple[float, float]]) -> None:
    """Refuse a file that lacks a surface of the log, if that surface turns the aircraft.

    By Granger's test: its past foretells a rate better than that of the motion and the other
    surfaces does. So it may be a controller's output with no servo, or repeat another surface.
    """
    others = [name for name in log.surfaces if name not in used and "flap" not in name]
    if not others or not flights:
        return
    times = np.concatenate([np.arange(start, end, _STEP) for start, end in flights])[:20_000]
    rates = [log.channels[name] for name in RATES if log.has(name)]
    known = [log.channels[name] for name in ("ay", "az", "roll", "pitch") if log.has(name)]
    known += rates + [series for name, series in log.surfaces.items() if name in used]

    def past(series: Series) -> list[Array]:
        return [series.at(times - step * _STEP) for step in range(_PAST)]

    columns = [np.ones(len(times)), *(column for series in known for column in past(series))]
    if len(times) < 3 * (len(columns) + _PAST):
        return
    future = np.transpose([series.at(times + _AHEAD * _STEP) for series in rates])

    def errors(more: list[Array]) -> Array:
        matrix = np.nan_to_num(np.transpose(columns + more))
        rest = future - matrix @ np.linalg.lstsq(matrix, future, rcond=1e-6)[0]
        return np.asarray((rest**2).sum(axis=0))

    without = errors([])
    for name in others:
        if (errors(past(log.surfaces[name])) < _LEFT * without).any():
            cause = (
                f"turns the aircraft, but the aircraft file has only {', '.join(used)}. Give this "
                f"aircraft's own file, or write 'ignore: [{name}]' in a mapping file (--map)"
            )
            raise InputError(log.path, name, cause)
