"""Parameters of the supervisor node."""

from __future__ import annotations

from typing import Literal

from l2f_ros.core.fences import MAX_FENCES, Fence
from l2f_ros.core.parameters import Settings, parameter


class SupervisorSettings(Settings):
    """Modes and protection."""

    mode: Literal["safety", "observe", "excite", "pass_through", "autonomous"] = parameter(
        "safety",
        "",
        "The mode at frame 0. A supervisor that starts later starts in safety. observe is safety "
        "with every other mode refused, and excite refuses to take the surfaces.",
    )
    observe_time: float = parameter(
        0.0, "s", "With mode excite: how long to observe before Excite starts.", ge=0, le=3600
    )
    excite_time: float = parameter(
        120.0, "s", "Excite stops after this, though the model is not good.", ge=5, le=3600
    )
    after_excite: Literal["observe", "autonomous"] = parameter(
        "observe", "", "What follows, unasked, once Excite has made the model good."
    )
    engage_in_upset: bool | None = parameter(
        None,
        "",
        "Whether Control may be engaged outside the limits of attitude, alpha and speed, and "
        "recovers from any attitude. By default, only for a simulated pilot whose card hands over "
        "near the stall.",
    )
    hand_back_on_jam: bool | None = parameter(
        None,
        "",
        "Whether a jammed surface hands back. If false, it only warns and is relearned. By "
        "default it does that too, but hands back if the attitude is then poorly held.",
    )
    altitude_floor: float = parameter(20.0, "m", "Lowest height above the origin.", ge=-500, le=1e4)
    geofence: float | None = parameter(
        None, "m", "Greatest distance from the origin; by default, none.", gt=0, le=1e6
    )
    plan_fences: tuple[Fence, ...] = parameter(
        (),
        "m",
        "Set from a mission file: areas to stay in or out of, each {inclusion, points, radius}.",
        max_length=MAX_FENCES,
    )
    recovery_time: float = parameter(
        4.0,
        "s",
        "How long a limit may stay exceeded before hand-back. Speed has twice this, the floor "
        "three times, and the geofence as well as that the time of a full turn.",
        gt=0,
        le=60,
    )
