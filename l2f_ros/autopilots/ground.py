"""Keeping an autopilot's take-off and landing out of the model."""

from __future__ import annotations

from l2f_ros.core.signals import State
from l2f_ros.estimation.launch import CLEAR_HEIGHT


def is_near_ground(state: State) -> bool:
    """Whether it is about as high as home. A touchdown would be learned as a change of aircraft."""
    return abs(state.position[2]) < CLEAR_HEIGHT
