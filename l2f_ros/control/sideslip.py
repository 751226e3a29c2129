"""The sideslip that the yaw loop holds at zero, where no vane measures it."""

from __future__ import annotations

from dataclasses import replace

from l2f_ros.core.filters import clip, lag
from l2f_ros.core.signals import Channel, State

_WEIGHT = 3.0  # of the rudder's measure over the estimate
_TIME = 15.0  # s: far slower than the yaw loop, whose margins leave this out
_LARGEST = 0.2  # rad
_BETA = int(Channel.BETA)


class Sideslip:
    """An estimate is made from the side force, so an IMU that is tilted by a degree or two puts it
    several degrees out. The rudder would hold that error, and on a glider reach its stop.

    A steady rudder is itself a measure of sideslip, since the fin would otherwise remove it. So
    the slow part of what the rudder holds against the fin is added to the estimate.
    """

    def __init__(self) -> None:
        self._offset = 0.0

    def correct(self, state: State) -> State:
        """The state that the loops fly on."""
        return replace(state, beta=state.beta + self._offset) if self._offset else state

    def step(self, state: State, held: float) -> None:
        """`held` is the sideslip that the rudder would hold where it stands, rad."""
        wanted = _WEIGHT * held if state.estimated & _BETA else 0.0
        self._offset = clip(lag(self._offset, wanted, _TIME), -_LARGEST, _LARGEST)
