"""The standard atmosphere."""

from __future__ import annotations

from typing import Any

import numpy as np

from l2f_ros.core.signals import SEA_LEVEL_DENSITY


def standard_density(altitude: Any) -> Any:
    """In kg/m^3, at one altitude above sea level in m or at many."""
    return SEA_LEVEL_DENSITY * (1 - 2.25577e-5 * np.clip(altitude, -500, 20_000)) ** 4.2559
