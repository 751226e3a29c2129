"""The simulator's time step."""

from __future__ import annotations

from l2f_ros.core.signals import FRAME_TIME

STEPS_PER_FRAME = 4
STEP = FRAME_TIME / STEPS_PER_FRAME
