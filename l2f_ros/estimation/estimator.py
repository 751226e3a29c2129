"""The state estimator: screens a back end's readings and completes them."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

from l2f_ros.aircraft import Aircraft
from l2f_ros.estimation.settings import EstimatorSettings
from l2f_ros.frames import body_to_ned
from l2f_ros.signals import GRAVITY, ZERO3, Actuators, State


class StateEstimator:
    """Turns raw readings, in which NaN means not measured, into a state that is finite."""

    def __init__(self, aircraft: Aircraft, settings: EstimatorSettings) -> None:
        cruise = aircraft.airspeed.cruise if aircraft.airspeed else 20.0
        self._last = State(
            0, ZERO3, ZERO3, ZERO3, ZERO3, (0.0, 0.0, -GRAVITY), cruise, 1.225, 0.0, 0.0,
            (0.0,) * len(aircraft.effectors), 0.0, ZERO3, 0.06,
        )  # fmt: skip

    def step(self, raw: State, actuators: Actuators | None) -> State:
        """The state of this frame. `actuators` is the newest command."""
        fresh: dict[str, Any] = {}
        for name in (
            "position",
            "velocity",
            "attitude",
            "rates",
            "acceleration",
            "surfaces",
        ):
            values = getattr(raw, name)
            if values and math.isfinite(sum(values)):
                fresh[name] = values
        for name in ("airspeed", "density", "alpha", "beta", "throttle"):
            if math.isfinite(getattr(raw, name)):
                fresh[name] = getattr(raw, name)
        if actuators is not None:
            fresh.setdefault("surfaces", actuators.surfaces or self._last.surfaces)
            fresh.setdefault("throttle", actuators.throttle)
        state = replace(self._last, frame=raw.frame, faulty=raw.faulty, **fresh)
        u, v, w = (body_to_ned(state.attitude).T @ state.velocity).tolist()
        if "alpha" not in fresh:
            state.alpha = math.atan2(w, u)
        if "beta" not in fresh:
            state.beta = math.atan2(v, math.hypot(u, w))
        self._last = state
        return state
