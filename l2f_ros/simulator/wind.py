"""The steady wind and single gusts of any engine, and turbulence for one that has none."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import repeat

import numpy as np

from l2f_ros.core.filters import clip
from l2f_ros.core.signals import Array
from l2f_ros.scenario.plant import Weather
from l2f_ros.simulator.timing import STEP

_GUST_TIMES, _LULL_TIMES = (0.3, 3.0), (1.0, 6.0)  # s: the ranges of a single gust and its lull
_LIGHT_TURBULENCE = 0.771  # m/s, vertically: a tenth of MIL-F-8785C's wind at 20 ft, 15 knots
_LOW_ALTITUDES = 3.0, 304.8  # m, between which its low-altitude model holds


def steady_wind(weather: Weather, random: np.random.Generator) -> tuple[float, float]:
    """North and east, m/s."""
    source = random.uniform(0, math.tau) if weather.wind_from is None else weather.wind_from
    return -weather.wind_speed * math.cos(source), -weather.wind_speed * math.sin(source)


def single_gusts(peak: float, random: np.random.Generator) -> Iterator[list[float]]:
    """North, east and down for each step, in the unit of `peak`. They have no rotary part."""
    while True:
        yield from repeat([0.0] * 3, round(random.uniform(*_LULL_TIMES) / STEP))
        direction = random.standard_normal(3)
        phases = np.linspace(0, math.pi, round(random.uniform(*_GUST_TIMES) / STEP))
        sizes = peak * np.sin(phases) ** 2
        yield from np.outer(sizes, direction / np.linalg.norm(direction)).tolist()


class Gusts:
    """Single gusts, and MIL-F-8785C's turbulence with first-order forms of Dryden's spectra."""

    def __init__(self, weather: Weather, random: np.random.Generator) -> None:
        self._vertical, self._random = _LIGHT_TURBULENCE * weather.turbulence, random
        self._single = single_gusts(weather.single_gusts, random.spawn(1)[0])
        self._state = [0.0] * 3  # along the heading, across it and down, for a variance of 1

    def step(self, airspeed: float, altitude: float, heading: float) -> Array:
        """The air's velocity one step later, north, east and down."""
        height = clip(altitude, *_LOW_ALTITUDES)
        ratio = 0.177 + 0.823 * height / _LOW_ALTITUDES[1]
        level, length = self._vertical / ratio**0.4, height / ratio**1.2
        noises = self._random.standard_normal(3).tolist()
        for axis, scale in enumerate((length, length / 2, height / 2)):
            kept = math.exp(-airspeed * STEP / scale)
            self._state[axis] = kept * self._state[axis] + math.sqrt(1 - kept**2) * noises[axis]
        along, across, down = self._state
        cos, sin = level * math.cos(heading), level * math.sin(heading)
        turbulence = cos * along - sin * across, sin * along + cos * across, self._vertical * down
        return np.add(turbulence, next(self._single))
