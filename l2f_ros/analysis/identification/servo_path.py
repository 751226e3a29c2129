"""From the commands in a log to the surfaces: a delay, a lag of second order, and backlash."""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from l2f_ros.analysis.identification.unknowns import DELAY, INERTIA, LAG, LATE, PLAY
from l2f_ros.core.signals import FRAME_TIME, Array

NUDGES = np.array([2e-4, 2e-4, 1e-2, 1e-4])
"""The steps for slopes by the servo's four parameters."""
SETTLING = 10
"""Frames at the start of a run in which the surfaces still answer commands that are not in it."""

_FINE = 20  # steps in a frame


class Timing(NamedTuple):
    """How a log's commands stand against its motion."""

    held: bool  # each has stood since the frame before, and is not a sample of a signal
    lead: int  # frames by which they are taken early, so that a delay may be below zero
    stride: int  # frames between the gyros' samples
    paired: tuple[
        tuple[int, float], ...
    ] = ()  # two effectors that share two servos, and their gains


@functools.lru_cache(maxsize=16)
def servo_taps(delay: float, lag: float, inertia: float, held: bool) -> Array:
    """Of exp(-s delay) / (1 + lag s + inertia (lag s)^2), from frame to frame.

    No tap looks ahead, where a command would hold the answer to a gust that is yet to come.
    """
    count, step = math.ceil((delay + 8 * lag) / FRAME_TIME) + 3, FRAME_TIME / _FINE
    times = step * np.arange(count * _FINE + 1)
    root = np.sqrt(complex(1 - 4 * inertia)) + 1e-6
    slow, fast = -2 / (1 + root), -(1 + root) / (2 * inertia + 1e-9)
    scaled = times / (lag + 1e-9)
    left = ((fast * np.exp(slow * scaled) - slow * np.exp(fast * scaled)) / (fast - slow)).real
    # What the servo moves in each fine step, it moves for the command of this many frames before.
    moves, ages = -np.diff(left), (times[1:] - step / 2 + delay) / FRAME_TIME
    ends = np.arange(count)[:, None] - ages
    if held:
        taps = np.diff(np.clip((ends + 1) * _FINE + 0.5, 0, 1) @ moves, prepend=0.0)
    else:
        taps = np.maximum(1 - np.abs(ends), 0.0) @ moves
    return np.asarray(taps / taps.sum())


def shafts(commands: Array, values: Array, timing: Timing, late: float = 0.0) -> Array:
    """Where a run's commands (frames,) put a servo that is `late` seconds later than the rest."""
    delay = max(values[DELAY] + late + timing.lead * FRAME_TIME, 0.0)
    taps = servo_taps(delay, values[LAG], values[INERTIA], timing.held)
    return np.asarray(np.convolve(commands - commands[0], taps)[: len(commands)] + commands[0])


def with_play(shaft: Array, play: float) -> Array:
    """A surface that follows its servo (frames,) only once the free play is taken up.

    Each frame clips the surface to a range, and two clips make one. So all are joined by doubling.
    """
    low, high, span = shaft - play / 2, shaft + play / 2, 1
    low[0] = high[0] = shaft[0]
    while (low < high).any():
        bounds = low[span:], high[span:]
        low[span:], high[span:] = low[:-span].clip(*bounds), high[:-span].clip(*bounds)
        span *= 2
    return low


def horns(moved: Mapping[int, Array], play: float, timing: Timing) -> dict[int, Array]:
    """The surfaces, by effector, behind servos that have `moved` so. The play is each servo's own,
    so where two effectors are paired it is in their sum and in their difference."""
    pair = dict(timing.paired) if dict(timing.paired).keys() <= moved.keys() else {}
    found = {index: with_play(each, play) for index, each in moved.items() if index not in pair}
    if pair:
        first, second = (gain * moved[index] for index, gain in pair.items())
        left, right = with_play(first + second, play), with_play(first - second, play)
        for (index, gain), both in zip(pair.items(), (left + right, left - right), strict=True):
            found[index] = both / (2 * gain)
    return found


class ServoEquations:
    """Where both were logged: `surfaces` and `commands` are runs of shape (frames, effectors).

    Each surface has a gain of its own, so that a reversed servo fits too.
    """

    places, interval = np.arange(LATE), FRAME_TIME

    def __init__(self, surfaces: list[Array], commands: list[Array], timing: Timing) -> None:
        self._steps = np.concatenate([np.diff(run, axis=0, prepend=run[:1]) for run in surfaces]).T
        self._commands, self._timing = commands, timing
        self.ages = np.concatenate([np.arange(len(run)) for run in surfaces])
        self.counted = (self.ages >= SETTLING).astype(float)

    def moved(self, values: Array) -> tuple[Array, Array]:
        """The steps (effectors, frames) that the commands lead to, and each surface's gain."""
        runs = [
            [with_play(shafts(each, values, self._timing), values[PLAY]) for each in run.T]
            for run in self._commands
        ]
        steps = np.hstack([np.diff(run, prepend=np.array(run)[:, :1]) for run in runs])
        return steps, (steps * self._steps).sum(axis=1) / ((steps * steps).sum(axis=1) + 1e-30)

    def errors(self, values: Array) -> Array:
        """Shape (effectors, frames)."""
        steps, gains = self.moved(values)
        return np.asarray(np.cumsum(self._steps - gains[:, None] * steps, axis=1))

    def slopes(self, values: Array) -> Array:
        """Shape (places, effectors, frames)."""
        errors, units = self.errors(values), np.eye(LATE, len(values))
        return np.array(
            [
                (self.errors(values + nudge * unit) - errors) / nudge
                for nudge, unit in zip(NUDGES, units, strict=True)
            ]
        )
