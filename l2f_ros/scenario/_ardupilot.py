"""Parameters of the ArduPilot back end."""

from __future__ import annotations

from typing import Annotated, Any

from pydantic import Field, field_validator

from l2f_ros.core.parameters import Settings, parameter
from l2f_ros.scenario._mavlink import MavlinkSettings

DEFAULT_URL = "udpin:127.0.0.1:14560"
MAX_SERVO = 16


class ArduPilotSettings(Settings):
    """The ArduPilot back end."""

    mavlink: MavlinkSettings = Field(
        default_factory=lambda: MavlinkSettings(url=DEFAULT_URL),
        description=f"The connection; by default {DEFAULT_URL}.",
    )
    servos: dict[str, tuple[Annotated[int, Field(ge=1, le=MAX_SERVO)], ...]] = parameter(
        {},
        "",
        "The n of SERVOn for each effector, where two share a function: {left_aileron: [1]}.",
    )

    @field_validator("mavlink", mode="before")
    @classmethod
    def _default_url(cls, given: Any) -> Any:
        return {"url": DEFAULT_URL} | given if isinstance(given, dict) else given
