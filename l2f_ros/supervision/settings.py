"""Parameters of the supervisor node."""

from __future__ import annotations

from typing import Literal

from l2f_ros.parameters import Settings, parameter


class SupervisorSettings(Settings):
    """Modes and protection."""

    mode: Literal["safety", "pass_through", "autonomous"] = parameter(
        "safety", "", "The mode at the start."
    )
