"""The pilot's commands from the receiver's channels, where an autopilot was only a logger.

Such an autopilot need never have been told which channel is which, nor what the transmitter mixes
and reverses. So its parameters are believed unless the motion contradicts them.
"""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.signals import Array
from l2f_ros.dynamics.axes import AXES, PITCH, ROLL, YAW
from l2f_ros.logs.channels import RATES, RawLog, Series
from l2f_ros.logs.formats.autopilot import add_axis_commands

_SPAN = 0.4  # s over which the changes of a command and of its rate are compared
_LAG = 0.1  # s from the one to the other
_CLEAR = 0.3  # the least correlation that shows what a channel does
_TWINS = 0.75  # that of two channels that mostly carry one stick
_SAME = 0.9  # that of two commands whose effects cannot be told apart
_THROTTLE = 3  # after the three axes


class Stick(NamedTuple):
    """One of the receiver's channels, with the autopilot's calibration of it. Pulses are in us."""

    pulse: Series
    least: float
    trim: float
    most: float
    sign: float


def add_sticks(
    log: RawLog, aircraft: Aircraft, sticks: Mapping[int, Stick], stated: Sequence[int], topic: str
) -> bool:
    """Set the surfaces and the throttle, and say whether any stick moved.

    `stated` are the channels of roll, pitch, yaw and throttle by the autopilot's parameters.
    """
    sticks = {n: stick for n, stick in sticks.items() if np.ptp(stick.pulse.values) > 10}
    times = _flying_times(log)
    if not sticks or len(times) < 3:
        return False
    changes = {n: _change(stick.pulse, times - _LAG) for n, stick in sticks.items()}
    mixes: list[dict[int, float]] = []
    for axis, gyro in enumerate(RATES):
        given = {stated[axis]: sticks[stated[axis]].sign} if stated[axis] in sticks else {}
        rate = _change(log.channels[gyro], times) if log.has(gyro) else 0 * times
        mixes.append(_mix(changes, rate, given, mixes))
    if not any(mixes):
        return False
    as_stated = all(mix.keys() <= {n} for mix, n in zip(mixes, stated, strict=False))
    shares = {n: _share(stick, times, as_stated) for n, stick in sticks.items()}
    time = next(iter(shares.values())).time
    commands = [
        Series(time, np.mean([sign * shares[n].at(time) for n, sign in mix.items()], axis=0))
        if mix
        else None
        for mix in mixes
    ]
    mixed = [axis for axis in (ROLL, YAW) if mixes[axis].keys() & mixes[PITCH].keys()]
    found = ", ".join(
        f"{axis} from {' and '.join(f'{n}' + ' (reversed)' * (s < 0) for n, s in mix.items())}"
        for axis, mix in zip(AXES, mixes, strict=True)
        if mix
    )
    log.notes.append(
        f"The autopilot did not move the surfaces, so the pilot's sticks in {topic} stand for "
        f"them. By {'its parameters' if as_stated else 'the motion, and against its parameters'}, "
        f"the channels are: {found}."
    )
    log.by_sticks = True
    add_axis_commands(log, aircraft, commands, mixed=mixed)
    free = {n: stick for n, stick in sticks.items() if not any(n in mix for mix in mixes)}
    _add_throttle(log, free, stated[_THROTTLE] if as_stated else 0, times)
    return True


def moved_nothing(
    log: RawLog, commands: Sequence[Series | None], sticks: Mapping[int, Stick]
) -> bool:
    """Whether roll and pitch follow the sticks, and pay no heed to the autopilot's `commands`."""
    times = _flying_times(log)
    if not sticks or not log.has("p", "q") or len(times) < 3:
        return False
    pulses = [_change(stick.pulse, times - _LAG) for stick in sticks.values()]
    for gyro, command in zip(("p", "q"), commands, strict=False):
        rate = _change(log.channels[gyro], times)
        own = _correlation(_change(command, times - _LAG), rate) if command else 0.0
        if max(abs(_correlation(pulse, rate)) for pulse in pulses) < max(2 * abs(own), 2 * _CLEAR):
            return False
    return True


def _mix(
    changes: Mapping[int, Array],
    rate: Array,
    given: dict[int, float],
    earlier: Sequence[dict[int, float]],
) -> dict[int, float]:
    """The channels of one axis, with their signs: one, or two as for elevons or two ailerons."""

    def moved(mix: Mapping[int, float]) -> Array:
        return np.asarray(sum(sign * changes[n] for n, sign in mix.items()))

    def is_new(mix: Mapping[int, float]) -> bool:
        return all(
            not sum(sign * other.get(n, 0) for n, sign in mix.items())
            and abs(_correlation(moved(mix), moved(other))) < _SAME
            for other in earlier
            if other
        )

    def evidence(mix: Mapping[int, float]) -> float:
        """A simpler account, and above all the parameters' own, needs less of it."""
        # Roots, so that a few large moves, as of ailerons that are also flaps, count for little.
        first, *others = (np.sign(changes[n]) * np.sqrt(np.abs(changes[n])) for n in mix)
        one_stick = all(abs(_correlation(first, other)) > _TWINS for other in others)
        favour = 2.0 if mix.keys() == given.keys() else 1.5 if one_stick else 1.0
        return float(-favour * np.log1p(-0.99 * _correlation(moved(mix), rate) ** 2))

    pairs = itertools.product(itertools.combinations(changes, 2), (1.0, -1.0))
    mixes = [*({n: 1.0} for n in changes), *({a: 1.0, b: sign} for (a, b), sign in pairs)]
    best = max(filter(is_new, mixes), key=evidence, default={})
    if not best or abs(correlation := _correlation(moved(best), rate)) < _CLEAR:
        return given if given and is_new(given) else {}
    return {n: sign * float(np.sign(correlation)) for n, sign in best.items()}


def _share(stick: Stick, times: Array, calibrated: bool) -> Series:
    """Of its travel, which is at least as far as it went."""
    trim = stick.trim if calibrated else np.median(stick.pulse.at(times))
    throw = max((stick.most - stick.least) / 2, np.abs(stick.pulse.at(times) - trim).max(), 1.0)
    return Series(stick.pulse.time, (stick.pulse.values - trim) / throw)


def _add_throttle(log: RawLog, sticks: Mapping[int, Stick], stated: int, times: Array) -> None:
    """The stated channel, or else the one that goes with the forward acceleration."""
    log.channels.pop("throttle", None)
    if stated in sticks:
        pulse, least, _, most, sign = sticks[stated]
    else:
        push = log.channels["ax"].at(times) if log.has("ax") else 0 * times
        alike = {n: _correlation(stick.pulse.at(times), push) for n, stick in sticks.items()}
        best = max(alike, key=lambda n: abs(alike[n]), default=0)
        if abs(alike.get(best, 0.0)) < _CLEAR:
            return
        pulse, sign = sticks[best].pulse, alike[best]
        least, most = pulse.values.min(), pulse.values.max()
    share = np.clip((pulse.values - least) / max(most - least, 1.0), 0, 1)
    log.channels["throttle"] = Series(pulse.time, share if sign > 0 else 1 - share)


def _flying_times(log: RawLog) -> Array:
    gyro = next((log.channels[name] for name in RATES if log.has(name)), None)
    if gyro is None:
        return np.zeros(0)
    times = gyro.time[np.unique(gyro.time // (_SPAN / 4), return_index=True)[1]]
    flying = times if log.airborne is None else times[log.airborne.at(times) > 0.5]
    return flying if len(flying) else times


def _change(series: Series, times: Array) -> Array:
    return series.at(times) - series.at(times - _SPAN)


def _correlation(first: Array, second: Array) -> float:
    first, second = first - first.mean(), second - second.mean()
    return float(first @ second / (np.linalg.norm(first) * np.linalg.norm(second) + 1e-30))
