"""Keeps samples that no flying aircraft could have produced away from the regression."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.signals import GRAVITY, Array, Channel
from l2f_ros.modeling.coefficients import ACCELERATION, AIRSPEED, ALPHA, BETA, DENSITY, RATES

UNUSABLE = (
    Channel.RATES
    | Channel.ACCELERATION
    | Channel.AIRSPEED
    | Channel.ALPHA
    | Channel.BETA
    | Channel.SURFACES
).value
"""A sample with one of these channels faulty is not learned from."""

MAX_BRIDGED_FRAMES = 3
_MAX_LIFT_COEFFICIENT = 4.0
_FROZEN_SAMPLES = 6
_JUMP_GROWTH = 0.1  # for each missing frame
_MOST_REFUSED = 75  # samples in a row, after which a jump is taken to have been real
# For each column of a sample: its greatest size, and its greatest change in one frame.
_LIMITS = [
    *[(30.0, 2.0)] * 3,  # rates
    *[(300.0, 30.0)] * 3,  # acceleration
    *[(1e4, 1e4)] * 2,  # roll and pitch, which wrap
    (1000.0, 8.0),  # airspeed
    (2.0, 0.2),  # density
    (2.0, 2.0),  # throttle
    *[(1.2, 0.15)] * 2,  # alpha and beta
]
_SURFACE, _INPUT = (2.0, 0.8), (2.0, 4.0)
_SENSORS = (RATES, ACCELERATION, slice(ALPHA, ALPHA + 1), slice(BETA, BETA + 1))
_FIRST_COLUMNS = [sensor.start for sensor in _SENSORS]


class Screen:
    """Turns blocks of samples into unbroken runs at the frame rate.

    It drops what is not finite, out of range, too slow to be flight, frozen, or further from the
    last good sample than the aircraft can move. Short gaps are bridged by a straight line.
    A sample may end with `inputs` more columns, of commands or test inputs.
    """

    def __init__(self, aircraft: Aircraft, inputs: int = 0) -> None:
        limits = _LIMITS + [_SURFACE] * len(aircraft.effectors) + [_INPUT] * inputs
        self._largest, self._jump = np.array(limits).T
        self._least_pressure = aircraft.mass * GRAVITY / aircraft.wing_area / _MAX_LIFT_COEFFICIENT
        self._last: tuple[int, Array] | None = None
        self._refused = 0
        self.rejected = 0

    def runs(self, frames: NDArray[np.int64], samples: Array) -> list[tuple[bool, Array]]:
        """Each run in a block, and whether it goes on from the run before, whose end it repeats."""
        usable = (np.abs(samples) <= self._largest).all(axis=1)
        airspeed = samples[:, AIRSPEED].clip(0, self._largest[AIRSPEED])
        usable &= 0.5 * samples[:, DENSITY].clip(0, 2) * airspeed**2 >= self._least_pressure
        usable &= ~_frozen(samples)
        if self._last is not None and usable.all() and frames[-1] - self._last[0] == len(frames):
            run = np.concatenate([self._last[1][None], samples])
            if (np.abs(run[1:] - run[:-1]) <= self._jump).all():
                self._last = int(frames[-1]), samples[-1]
                return [(True, run)]
        self.rejected += int((~usable).sum())
        return self._mend(frames[usable].tolist(), samples[usable])

    def _mend(self, frames: list[int], samples: Array) -> list[tuple[bool, Array]]:
        runs = [(True, [self._last[1]])] if self._last else []
        for frame, sample in zip(frames, samples, strict=True):
            gap, last = (frame - self._last[0], self._last[1]) if self._last else (0, sample)
            reach = self._jump * (1 + _JUMP_GROWTH * (gap - self._refused))
            if gap > 0 and self._refused < _MOST_REFUSED and (np.abs(sample - last) > reach).any():
                self.rejected += 1
                self._refused += 1
                continue
            self._refused = 0
            if 0 < gap <= MAX_BRIDGED_FRAMES + 1:
                runs[-1][1].extend(last + (sample - last) * (k / gap) for k in range(1, gap + 1))
            else:
                runs.append((False, [sample]))
            self._last = frame, sample
        return [(continues, np.array(run)) for continues, run in runs]


def _frozen(samples: Array) -> NDArray[np.bool_]:
    """The samples in which a sensor repeats one reading for long. Zero is an absent sensor."""
    frozen, repeats = np.zeros(len(samples), bool), samples[1:] == samples[:-1]
    if len(samples) >= _FROZEN_SAMPLES and repeats[:, _FIRST_COLUMNS].any():
        for sensor in _SENSORS:
            still = repeats[:, sensor].all(axis=1) & samples[1:, sensor].any(axis=1)
            starts = sliding_window_view(still, _FROZEN_SAMPLES - 1).all(axis=1)
            frozen |= np.convolve(starts, np.ones(_FROZEN_SAMPLES)) > 0
    return frozen
