"""How much an autopilot raised the throttle to make up for a battery that had run down."""

from __future__ import annotations

import numpy as np

from l2f_ros.logs.channels import Series
from l2f_ros.logs.formats.dataflash import Messages

_MOST_SCALE = 4.0


def usual_in_flight(scale: Series | None, airborne: Series | None) -> float | None:
    """The median of a factor on the throttle, or None if it was not logged."""
    if scale is None:
        return None
    flying = scale.values[airborne.at(scale.time) > 0.5] if airborne else scale.values
    usual = float(np.median(flying if len(flying) else scale.values))
    return usual if 1 <= usual <= _MOST_SCALE else None


def dataflash_battery_scale(messages: Messages, airborne: Series | None) -> float | None:
    """ArduPlane's is the full voltage over the resting one, within two limits."""
    values = messages.last_parameters
    least, most = (values.get(f"FWD_BAT_VOLT_{end}", 0.0) for end in ("MIN", "MAX"))
    resting = messages.get("BAT", "VoltR", instance=values.get("FWD_BAT_IDX", 0))
    if resting is None or not 0 < least < most:
        return None
    is_monitored = resting.values >= least / 4
    scale = np.where(is_monitored, most / np.clip(resting.values, least, most), 1.0)
    return usual_in_flight(Series(resting.time, scale), airborne)
