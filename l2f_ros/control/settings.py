"""Parameters of the ndi and l1 nodes."""

from __future__ import annotations

import math
from typing import Literal

from pydantic import model_validator

from l2f_ros.parameters import FieldError, Settings, parameter


class NdiSettings(Settings):
    """Dynamic inversion."""

    damping: float = parameter(0.8, "", "Desired damping ratio.", ge=0.5, le=1.5)
    min_frequency: float = parameter(2.0, "rad/s", "Floor of the desired frequency.", ge=0.5, le=20)
    max_frequency: float = parameter(
        5.0, "rad/s", "Ceiling of the desired frequency.", ge=0.5, le=20
    )
    governor: bool = parameter(True, "", "Limit each change of frequency to a certified size.")
    max_roll: float = parameter(math.pi / 4, "rad", "Largest roll command.", ge=0.1, le=math.pi / 4)

    @model_validator(mode="after")
    def _check_order(self) -> NdiSettings:
        if self.min_frequency > self.max_frequency:
            raise FieldError("min_frequency", f"exceeds max_frequency ({self.max_frequency})")
        return self


class L1Settings(Settings):
    """The L1 augmentation of the rate loop."""

    enabled: bool = parameter(True, "", "Whether L1 is on at the start.")
    law: Literal["paper", "bias_free"] = parameter("bias_free", "", "The adaptive law.")
    bandwidth: float | None = parameter(
        None, "rad/s", "Filter bandwidth; by default it follows the model.", gt=0, le=40
    )
