"""Parameters of the PX4 back end."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import Field, model_validator

from l2f_ros.core.parameters import FieldError, Settings, group, parameter
from l2f_ros.scenario.mavlink import MavlinkSettings


class Px4Settings(Settings):
    """The PX4 back end."""

    namespace: str = parameter(
        "",
        "",
        "What precedes fmu/ in PX4's topic names, such as /px4_1. Empty for the node's namespace.",
        pattern=r"^(/|/?[A-Za-z][A-Za-z0-9_]*(/[A-Za-z][A-Za-z0-9_]*)*)?$",
        max_length=100,
    )
    mavlink: MavlinkSettings = group(
        MavlinkSettings, "The link for PX4's parameters, its own outputs, and status texts."
    )
    parameters: dict[str, float] = parameter(
        {},
        "",
        "A saved parameter file, or its contents, for when there is no MAVLink link.",
        max_length=10000,
    )
    motors: tuple[Annotated[int, Field(ge=0, le=11)], ...] | None = parameter(
        None,
        "",
        "Indices into ActuatorMotors.control that take the throttle. By default those that push "
        "forward, or without PX4's parameters, all.",
        max_length=12,
    )
    max_throttle: float = parameter(1.0, "", "Motor output at full throttle.", gt=0, le=1)
    fixed_servos: dict[Annotated[int, Field(ge=0, le=14)], Annotated[float, Field(ge=-1, le=1)]] = (
        parameter({}, "", "Outputs by channel for servos that are no effector.")
    )
    engage: Literal["autonomous", "pass_through", "excite"] = parameter(
        "autonomous", "", "The mode that the pilot's Offboard switch selects."
    )
    mode_aux: int = parameter(
        0,
        "",
        "AUX channel that selects it instead: high autonomous; low excite if engage is, and else "
        "pass-through. 0 for none.",
        ge=0,
        le=6,
    )
    pti_aux: int = parameter(
        0, "", "AUX channel that turns the test inputs on when high. 0 for none.", ge=0, le=6
    )
    hand_back: Literal["hold", "return", "position", "altitude", "stabilized"] = parameter(
        "hold", "", "The PX4 mode that is tried first on a hand-back."
    )
    sortie: bool = parameter(
        False, "", "Arm, take off, engage, hand back and land unasked. Refused except in SITL."
    )
    sortie_altitude: float = parameter(
        80.0, "m", "Height at which a sortie engages.", ge=20, le=2000
    )
    sortie_observe: float = parameter(
        0.0, "s", "How long a sortie observes PX4 at that height first.", ge=0, le=3600
    )
    sortie_pause: float = parameter(
        0.0, "s", "How long SITL may stand still without a hand-back.", ge=0, le=1
    )
    sortie_lands: bool = parameter(True, "", "False ends a sortie with PX4 flying.")

    @model_validator(mode="after")
    def _check_aux(self) -> Px4Settings:
        if self.pti_aux and self.pti_aux == self.mode_aux:
            raise FieldError("pti_aux", "is the same channel as mode_aux")
        return self
