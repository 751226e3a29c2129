"""Parameters of the supervisor node."""

from __future__ import annotations

from typing import Literal

from l2f_ros.core.parameters import Settings, parameter


class SupervisorSettings(Settings):
    """Modes and protection."""

    mode: Literal["safety", "pass_through", "autonomous"] = parameter(
        "safety", "", "The mode at frame 0. A supervisor that starts later starts in safety."
    )
    altitude_floor: float = parameter(20.0, "m", "Lowest height above the origin.", ge=-500, le=1e4)
    geofence: float | None = parameter(
        None, "m", "Greatest distance from the origin; by default, none.", gt=0, le=1e6
    )
    recovery_time: float = parameter(
        4.0,
        "s",
        "How long a limit may stay exceeded before hand-back. Speed has twice this, the floor "
        "three times, and the geofence as well as that the time of a full turn.",
        gt=0,
        le=60,
    )
