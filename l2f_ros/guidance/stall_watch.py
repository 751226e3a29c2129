"""The signs that end an approach to the stall."""

from __future__ import annotations

import math

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.filters import clip, lag
from l2f_ros.core.signals import GRAVITY, State

_SMOOTHING = 0.3  # s
_WING_DROP = math.radians(25)
_BREAK = 0.7  # of the greatest lift coefficient
_MUSH = 1.8  # of the limit of alpha


class StallWatch:
    """A wing that drops, the lift's break, a control at its stop, or a mush with the nose high."""

    def __init__(self, aircraft: Aircraft, state: State) -> None:
        self._limit = aircraft.limits.alpha
        self._airspeed, self._load, self._peak = state.airspeed, 1.0, 1 / state.airspeed**2
        self._incidence = 0.0

    @property
    def speed(self) -> float:
        """The airspeed at which the greatest lift so far carries the weight."""
        return 1 / math.sqrt(self._peak)

    def step(self, state: State, *, at_stop: bool) -> str:
        """The sign, or nothing. An alpha that is estimated from the lift cannot show a stall, so
        the angle between the nose and the path serves."""
        self._airspeed = lag(self._airspeed, max(state.airspeed, 1.0), _SMOOTHING)
        self._load = lag(self._load, -state.acceleration[2] / GRAVITY, _SMOOTHING)
        path = math.asin(clip(-state.velocity[2] / self._airspeed, -1, 1))
        self._incidence = lag(self._incidence, state.attitude[1] - path, _SMOOTHING)
        lift = self._load / self._airspeed**2
        self._peak = max(self._peak, lift)
        if abs(state.attitude[0]) > _WING_DROP:
            return "wing drop"
        if lift < _BREAK * self._peak and self._incidence > self._limit:
            return "lift lost"
        if at_stop:
            return "full control"
        return "no more lift" if self._incidence > _MUSH * self._limit else ""
