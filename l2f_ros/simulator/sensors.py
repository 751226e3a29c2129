"""Seeded sensor noise, bias and failures."""

from __future__ import annotations

import math
from collections.abc import Sequence
from operator import add

import numpy as np

from l2f_ros.core.frames import wrap
from l2f_ros.core.signals import FRAME_TIME, State
from l2f_ros.scenario.plant import PlantSettings

ERRORS = {
    "position": (3, 0.3, 0.5),
    "velocity": (3, 0.05, 0.02),
    "attitude": (3, 0.002, 0.003),
    "rates": (3, 0.005, 0.002),
    "acceleration": (3, 0.15, 0.05),
    "airspeed": (1, 0.2, 0.2),
    "alpha": (1, 0.003, 0.004),
    "beta": (1, 0.003, 0.004),
    "surfaces": (0, 0.001, 0.002),
}
"""Per channel: its width, and the standard deviations of its noise and of its constant bias."""

_SPIKE = 1000.0  # standard deviations of the noise
_BLOCK = 500


class SensorSuite:
    """Turns the true values, laid end to end in the order of ERRORS, into a raw State."""

    def __init__(self, plant: PlantSettings, effectors: int, random: np.random.Generator) -> None:
        self._random = random
        self._faults = plant.faults
        self._slices: dict[str, range] = {}
        noise: list[float] = []
        bias: list[float] = []
        for name, (width, noise_size, bias_size) in ERRORS.items():
            self._slices[name] = range(len(noise), len(noise) + (width or effectors))
            noise += [noise_size] * len(self._slices[name])
            bias += [bias_size] * len(self._slices[name])
        sensors = plant.sensors
        self._nominal_noise = noise
        self._noise = sensors.noise * np.array(noise)
        self._bias = sensors.noise * np.array(bias) * random.standard_normal(len(bias))
        fitted = dict.fromkeys(("alpha", "beta"), sensors.vanes)
        fitted |= {"surfaces": sensors.surfaces, "airspeed": sensors.pitot}
        for name, is_fitted in fitted.items():
            if not is_fitted:
                self._bias[self._slices[name]] = math.nan
        self._airspeed_period = round(1 / (sensors.airspeed_rate * FRAME_TIME))
        self._errors: list[list[float]] = []
        self._last: list[float] = []

    def measure(self, frame: int, true: Sequence[float], density: float, throttle: float) -> State:
        """One frame's readings. What the aircraft does not measure in this frame is NaN."""
        v = self.corrupt(true, frame * FRAME_TIME)
        return State(
            frame=frame,
            position=(v[0], v[1], v[2]),
            velocity=(v[3], v[4], v[5]),
            attitude=(v[6], v[7], wrap(v[8])),
            rates=(v[9], v[10], v[11]),
            acceleration=(v[12], v[13], v[14]),
            airspeed=math.nan if frame % self._airspeed_period else v[15],
            density=density,
            alpha=v[16],
            beta=v[17],
            surfaces=tuple(v[18:]),
            throttle=throttle,
        )

    def corrupt(self, true: Sequence[float], time: float) -> list[float]:
        if not self._errors:
            white = self._random.standard_normal((_BLOCK, len(true)))
            self._errors = (self._bias + self._noise * white).tolist()
        values = list(map(add, true, self._errors.pop()))
        if self._faults:
            self._fail(values, time)
        return values

    def _fail(self, values: list[float], time: float) -> None:
        for fault in self._faults:
            if not -1e-9 <= time - fault.start < fault.duration - 1e-9:
                continue
            for index in self._slices[fault.channel]:
                if fault.kind == "nan":
                    values[index] = math.nan
                elif fault.kind == "spike":
                    values[index] += _SPIKE * self._nominal_noise[index]
                elif self._last:
                    values[index] = self._last[index]
        self._last = values
