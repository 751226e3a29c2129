"""Names the surface that does less after a change of the aircraft than it did before."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.averaging import SLOW_TIME
from l2f_ros.core.signals import FRAME_TIME, MOTION_VARIABLES, Array, Model, State
from l2f_ros.dynamics.axes import AXES

_TESTED = 8.0  # s of test inputs before a model is judged, or judged against
_HOLD = 2.0  # s, in which it is fitted again
_WEAKENED = np.array([0.65, 0.65, 0.4])  # of each axis's effect. Yaw's is the least well measured.
_CONTROLS = np.s_[3:, len(MOTION_VARIABLES) :]


@dataclass(frozen=True)
class _Effects:
    gains: Array  # (3, frequencies): the measured response from stick to rate
    powers: Array  # (3, effectors): the size of the control derivatives
    known: NDArray[np.bool_]  # (3,)
    airspeed: float
    samples: int


class EffectMonitor:
    """Sets what the test inputs do after a change against what they did before it.

    An axis's measured response shows its loss, even where nothing is left to fit a model to. Where
    several surfaces share an axis, their derivatives show which has fallen behind the others.
    """

    def __init__(self, aircraft: Aircraft) -> None:
        self._names, self._meant = aircraft.effector_names, aircraft.mixer() != 0
        self._newest: _Effects | None = None
        self._before: _Effects | None = None
        self._changes, self._frame = 0, -1
        self._tested = self._distance = self._held = 0.0

    def step(self, state: State, model: Model | None) -> str:
        """Go on by SLOW_TIME. Returns what is weakened, once for each change, or nothing."""
        if any(state.test_inputs):
            self._tested += SLOW_TIME
            self._distance += SLOW_TIME * state.airspeed
        if model is None or model.frame == self._frame or not self._fits(model):
            return ""
        elapsed, self._frame = (model.frame - self._frame) * FRAME_TIME, model.frame
        if model.changes != self._changes:
            self._before = (self._newest or self._before) if model.changes > self._changes else None
            self._changes, self._newest = model.changes, None
            self._tested = self._distance = self._held = 0.0
        if self._tested < _TESTED:
            return ""
        if self._before is None and self._newest and model.samples == self._newest.samples > 0:
            return ""  # the model only repeats the last, and there is nothing to set it against
        now = _Effects(
            np.reshape(model.response_gains, (3, -1)),
            np.abs(model.derivatives[_CONTROLS]),
            model.ready >> np.arange(3) & 1 > 0,
            self._distance / self._tested,
            model.samples,
        )
        self._newest = now if model.ready else self._newest
        name = self._weakened(now, model.sigmas[_CONTROLS], self._before) if self._before else ""
        self._held = self._held + elapsed if name else 0.0
        if self._held < _HOLD:
            return ""
        self._before = None
        return name

    def _fits(self, model: Model) -> bool:
        shapes = {model.derivatives.shape, model.sigmas.shape}
        has_responses = len(model.response_gains) > 0 and len(model.response_gains) % 3 == 0
        return has_responses and shapes == {(6, len(MOTION_VARIABLES) + len(self._names))}

    def _weakened(self, now: _Effects, sigmas: Array, before: _Effects) -> str:
        if now.gains.shape != before.gains.shape:
            return ""
        # A response falls with the airspeed, at most as its square.
        slower = min(now.airspeed / (before.airspeed or 1.0), 1.0) ** 2
        for axis in np.flatnonzero(before.known & self._meant.any(axis=1)).tolist():
            own = np.flatnonzero(self._meant[axis])
            old = before.powers[axis, own] + 1e-12
            most = (now.powers + 2 * sigmas)[axis, own] / old
            if most.min() < _WEAKENED[axis] * (now.powers[axis, own] / old).max():
                return self._names[int(own[most.argmin()])]
            ratio = np.median(now.gains[axis] / (before.gains[axis] + 1e-12))
            if 0 < ratio < _WEAKENED[axis] * slower:
                return self._names[int(own[0])] if len(own) == 1 else f"{AXES[axis]} surface"
        return ""
