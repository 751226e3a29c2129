"""Judging the pitot against ground velocity and the wind: stuck, blocked, drifting or leaking."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from l2f_ros.core.signals import Array, Vector3
from l2f_ros.estimation.wind_filter import (
    GUST,
    GUST_LENGTHS,
    GUST_VARIANCES,
    LIGHT_TURBULENCE,
    WindFilter,
    expected_reading,
)

_AGES = (8, 20, 45)  # s: a failing pitot cannot have moved the wind of before its failure
_SIGMAS, _SIGMAS_IF_HIGH, _SIGMAS_IF_STILL = 4.0, 3.0, 1.5  # of disagreement
_TOLERANCE = 0.03  # of the airspeed, for one sigma: lag and position error
_VAGUE = 0.05  # of the airspeed
_LEAST_TURBULENCE = 0.2  # (m/s)^2: the filter's own errors do not vanish in a calm
_STILL_TIME = 10  # s
_STILL_SIGMAS = 2.5  # by which the spread of white noise may exceed the usual
_STILL_SWING = 1.5  # m/s, and 7% of the airspeed: the gust that a still reading has missed
_HIDDEN_SWING = 7.0  # of a reading's noise: what a speed loop leaves of less is lost in it
_RESOLUTION = 0.002  # of the airspeed
_PROBATION = 5  # s of agreement after which a rejected pitot is believed again

_LEAK_AGE = 3  # s: long enough for a leak to show, and short against the length of a gust


class PitotCheck:
    """Finds a pitot that is stuck, blocked or drifting, though each reading looks sound.

    Gusts make any pitot disagree with the mean wind, so the limit is wide. But gusts also move
    the reading. One that stands still, but for its noise, is allowed far less. So is one that
    falls within seconds.
    """

    def __init__(self, wind: WindFilter) -> None:
        self._wind = wind
        self.failed = False
        self._past: deque[tuple[Array, Array]] = deque(maxlen=_AGES[-1])  # one belief a second
        self._witness = 0  # the one of them that disagrees most
        self._seconds: deque[list[float]] = deque(maxlen=_STILL_TIME)
        self._gusts: deque[float] = deque(maxlen=_STILL_TIME)
        self._tracks: deque[complex] = deque(maxlen=_STILL_TIME)
        self._readings: list[float] = []
        self._expected, self._sigmas = 0.0, (math.inf, math.inf)
        self._leak, self._lowest = LeakCheck(wind), -math.inf
        self._clock, self._agreed = 1.0, 0

    def believes(self, reading: float) -> bool:
        """Take a reading, and say whether to use it."""
        self._readings.append(reading)
        if reading < self._lowest and not self.failed:
            self._fail(self._leak.belief)
        elif abs(reading - self._expected) > _SIGMAS * self._sigmas[int(reading > self._expected)]:
            self._fail()
        return not self.failed

    def suspend(self) -> None:
        """There is no ground velocity to judge by. The verdict stands."""
        self._sigmas, self._lowest = (math.inf, math.inf), -math.inf
        self._leak.forget()
        self._readings.clear()

    def follow(self, velocity: Vector3, time: float) -> None:
        """Note the filter's belief, and work out what the coming readings should be."""
        self._clock += time
        if self._clock >= 0.999:
            self._clock = 0.0
            self._past.append((self._wind.state.copy(), self._wind.covariance.copy()))
            self._end_second(velocity)
            if not self.failed:
                self._leak.note(self._past[-1], velocity, self._seconds)
        self._expected, self._sigmas = self._expect(self._witness, velocity)
        expected, variance = self._leak.expect(velocity, self._clock)
        self._lowest = expected - _SIGMAS * math.sqrt(variance + (_TOLERANCE * expected) ** 2)

    def _expect(self, index: int, velocity: Vector3) -> tuple[float, tuple[float, float]]:
        """The reading by an earlier belief, and its standard deviation below and above that.

        A low reading gets the benefit of a vague wind, which is less sure than it claims. If it
        is wrong the aircraft flies too fast, but to drop it wrongly would be to fly too slowly.
        """
        expected, variance = expected_reading(*self._past[index], velocity)
        vague = 3 * max(variance - (_VAGUE * expected) ** 2, 0.0)
        variance += self._wind.drift * (len(self._past) - index)
        # A belief that needed a great gust may have had its mean wind wrong by as much.
        gusts = GUST_VARIANCES[0] * max(self._wind.turbulence, _LEAST_TURBULENCE)
        variance += max(gusts, self._past[index][0].item(GUST) ** 2) + (_TOLERANCE * expected) ** 2
        return expected, (math.sqrt(variance + vague), math.sqrt(variance))

    def _end_second(self, velocity: Vector3) -> None:
        readings, self._readings = self._readings, []
        if not readings:
            return
        mean = sum(readings) / len(readings)
        self._seconds.append(readings)
        self._gusts.append(self._wind.state.item(GUST))
        self._tracks.append(self._wind.track(velocity))
        errors = {}
        for index in {max(len(self._past) - age, 0) for age in _AGES[: 1 if self.failed else None]}:
            expected, sigmas = self._expect(index, velocity)
            errors[index] = (mean - expected) / sigmas[int(mean > expected)]
        self._witness = max(errors, key=lambda index: abs(errors[index]))
        error = errors[self._witness]
        agrees = abs(error) < _SIGMAS_IF_STILL
        if error > _SIGMAS_IF_HIGH:
            self._fail()
        still = len(self._seconds) == _STILL_TIME and _is_still(self._seconds)
        if still:
            swing = max(self._gusts) - min(self._gusts)
            missed = max(swing, 0.0 if agrees else abs(self._gusts[-1]))
            noise = math.sqrt(_noise(np.concatenate(self._seconds)))
            least = max(_STILL_SWING, 0.07 * mean, _HIDDEN_SWING * noise)
            if missed > math.hypot(least, self._false_gust()):
                self._fail()
        self._agreed = self._agreed + 1 if agrees and not still else 0
        self.failed &= self._agreed < _PROBATION

    def _false_gust(self) -> float:
        """What an error of two sigmas in the mean wind looks like in the recent turn, m/s."""
        covariance = self._past[max(len(self._past) - _STILL_TIME, 0)][1]
        turn = max(abs(track - self._tracks[0]) for track in self._tracks)
        return 2 * turn * math.sqrt((covariance.item(0, 0) + covariance.item(1, 1)) / 2)

    def _fail(self, belief: tuple[Array, Array] | None = None) -> None:
        """Take back what the filter has learned since `belief`, by default the witness's."""
        if self._past and not self.failed:
            belief = belief or self._past[self._witness]
            self._wind.state, self._wind.covariance = belief[0].copy(), belief[1].copy()
            self._past.clear()
            self._past.append(belief)
            self._witness = 0
        self._leak.forget()
        self.failed, self._agreed = True, 0


def _noise(readings: Array) -> float:
    """The variance of white noise that would make the steps between these readings."""
    steps = np.diff(readings)
    return float(steps.dot(steps)) / (2 * len(readings))


def _is_still(seconds: Sequence[list[float]]) -> bool:
    """Whether readings hardly vary, or vary as white noise does.

    The first test is von Neumann's ratio. The second, on the means of each second, shows a slower
    and smaller motion, such as a tight speed loop leaves.
    """
    readings, means = np.concatenate(seconds), np.array([sum(s) / len(s) for s in seconds])
    count, noise, floor = len(readings), _noise(readings), (_RESOLUTION * means.mean()) ** 2
    fast = noise * (1 + _STILL_SIGMAS / math.sqrt(count))
    slow = noise * len(means) / count * (1 + _STILL_SIGMAS * math.sqrt(2 / (len(means) - 1)))
    return bool(readings.var() <= fast + floor and means.var(ddof=1) <= slow + floor)


class _Note(NamedTuple):
    belief: tuple[Array, Array]
    turbulence: float
    track: complex
    noise: float  # the variance of a reading about its second's mean


class LeakCheck:
    """Foretells the reading from the wind and the gust of a few seconds ago.

    The sum of the two is known well even before a turn has told them apart.
    """

    def __init__(self, wind: WindFilter) -> None:
        self._wind = wind
        self._notes: deque[_Note] = deque(maxlen=_LEAK_AGE)

    @property
    def belief(self) -> tuple[Array, Array]:
        """The filter's state and covariance on which `expect` rests."""
        return self._notes[0].belief

    def forget(self) -> None:
        """Start again."""
        self._notes.clear()

    def note(
        self, belief: tuple[Array, Array], velocity: Vector3, seconds: Iterable[list[float]]
    ) -> None:
        """Call this once a second, with the readings of each of the last few."""
        squares = freedom = 0.0
        for readings in seconds:
            mean = sum(readings) / len(readings)
            squares += sum([(reading - mean) ** 2 for reading in readings])
            freedom += len(readings) - 1
        if freedom:
            turbulence = max(self._wind.turbulence, LIGHT_TURBULENCE)
            track = self._wind.track(velocity)
            self._notes.append(_Note(belief, turbulence, track, squares / freedom))

    def expect(self, velocity: Vector3, since: float) -> tuple[float, float]:
        """The reading and its variance, `since` seconds after the last note."""
        if not self._notes:
            return 0.0, math.inf
        note, age = self._notes[0], len(self._notes) - 1 + since
        kept = math.exp(-math.hypot(*velocity) * age / GUST_LENGTHS[0])
        expected, variance = expected_reading(*note.belief, velocity, kept)
        variance += GUST_VARIANCES[0] * note.turbulence * (1 - kept * kept)
        variance += 2 * note.noise  # in this reading, and in those that the belief came from
        # In a turn, a gust from the side becomes one along the path.
        turned = abs(self._wind.track(velocity) - note.track) * note.belief[0].item(GUST + 1)
        return expected, variance + turned**2
