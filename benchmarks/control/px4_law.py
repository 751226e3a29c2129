"""PX4 v1.16's fixed-wing attitude and rate law, as a stand-in for the ndi component.

It shares the outer loop, the supervisor and so the limits with Learn-to-Fly, and nothing else.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from l2f_ros.autopilots.px4.law import RateLoop, rate_setpoints
from l2f_ros.autopilots.px4.parameters import DEFAULTS
from l2f_ros.control.outer_loop import OuterLoop
from l2f_ros.core.frames import vector3
from l2f_ros.core.signals import Guidance, RateCommand, State, Status, Vector3
from l2f_ros.scenario import Scenario


class Shaping(NamedTuple):
    """What the outer loop needs to shape its attitude commands, in rad/s and s."""

    frequencies: Vector3
    max_roll_rate: float
    lags: Vector3 = (0.0, 0.0, 0.0)


_NAMES = {
    "time_constants": ("FW_R_TC", "FW_P_TC"),
    "proportional": ("FW_RR_P", "FW_PR_P", "FW_YR_P"),
    "integral": ("FW_RR_I", "FW_PR_I", "FW_YR_I"),
    "feed_forward": ("FW_RR_FF", "FW_PR_FF", "FW_YR_FF"),
    "integrator_limits": ("FW_RR_IMAX", "FW_PR_IMAX", "FW_YR_IMAX"),
}


@dataclass(frozen=True)
class Px4Gains:
    """Gains by axis. Those that are left out keep PX4's defaults."""

    time_constants: tuple[float, ...] = ()
    proportional: tuple[float, ...] = ()
    integral: tuple[float, ...] = ()
    feed_forward: tuple[float, ...] = ()
    integrator_limits: tuple[float, ...] = ()

    def parameters(self) -> dict[str, float]:
        """All of PX4's, by name."""
        return DEFAULTS | {
            name: value
            for field, names in _NAMES.items()
            for name, value in zip(names, getattr(self, field), strict=False)
        }


class Px4Controller:
    """Flies the same attitude commands as Learn-to-Fly would, given its `shaping`.

    It starts perfectly trimmed. An output of one is full travel of the axis's surfaces.
    """

    def __init__(self, scenario: Scenario, gains: Px4Gains, shaping: Shaping) -> None:
        aircraft = scenario.aircraft
        self._speeds, self._values, self._shaping = aircraft.speeds, gains.parameters(), shaping
        self._outer = OuterLoop(aircraft, scenario.ndi)
        mixer = aircraft.mixer()
        travel = np.array([(e.max - e.min) / 2 for e in aircraft.effectors])
        self._outputs = mixer / np.maximum(np.abs(mixer).sum(axis=1, keepdims=True), 1e-9) / travel
        self._effectiveness = tuple(self._outputs.ravel().tolist())
        self._rate_loop: RateLoop | None = None

    def step(
        self, state: State, guidance: Guidance | None, model: None, status: Status | None
    ) -> RateCommand:
        """One frame. The supervisor's allocator turns the outputs into deflections."""
        if self._rate_loop is None:
            trim = vector3((self._outputs @ state.surfaces).tolist())
            self._rate_loop = RateLoop(self._values, trim)
        airspeed, outer = max(state.airspeed, 0.7 * self._speeds.min), self._outer
        outer.step(state, airspeed, guidance, status, *self._shaping)
        command = outer.attitude
        setpoints = rate_setpoints(self._values, command, state.attitude, airspeed)
        return RateCommand(
            frame=state.frame,
            sequence=state.frame,
            attitude_command=(*command, 0.0),
            rate_command=setpoints,
            rates=state.rates,
            demand=self._rate_loop.torques(setpoints, state.rates, self._speeds.cruise / airspeed),
            effectiveness=self._effectiveness,
            throttle=outer.throttle,
        )
