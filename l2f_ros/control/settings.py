"""Parameters of the ndi and l1 nodes."""

from __future__ import annotations

import math
from typing import Literal

from pydantic import model_validator

from l2f_ros.control.governor import MAX_FREQUENCY, MIN_FREQUENCY
from l2f_ros.core.parameters import FieldError, Settings, parameter

_FREQUENCIES = {"ge": MIN_FREQUENCY, "le": MAX_FREQUENCY}


class NdiSettings(Settings):
    """Dynamic inversion."""

    min_frequency: float = parameter(
        MIN_FREQUENCY, "rad/s", "Least frequency, if the margins allow.", **_FREQUENCIES
    )
    max_frequency: float = parameter(
        MAX_FREQUENCY, "rad/s", "Greatest frequency of the desired dynamics.", **_FREQUENCIES
    )
    max_roll: float = parameter(math.pi / 4, "rad", "Largest roll command.", ge=0.1, le=0.7854)

    @model_validator(mode="after")
    def _check_order(self) -> NdiSettings:
        if self.min_frequency > self.max_frequency:
            raise FieldError("min_frequency", f"exceeds max_frequency ({self.max_frequency})")
        return self


class L1Settings(Settings):
    """The L1 augmentation of the rate loop."""

    enabled: bool = parameter(True, "", "Whether L1 is on at the start.")
    architecture: Literal["augmentation", "paper"] = parameter(
        "augmentation", "", "paper flies the paper's inversion, gain table and L1, as printed."
    )
    law: Literal["paper", "bias_free"] = parameter(
        "bias_free", "", "The augmentation's adaptive law."
    )
    bandwidth: float | None = parameter(
        None, "rad/s", "Filter bandwidth, if the margins allow; by default, designed.", gt=0, le=40
    )
