"""Parameters of the ArduPilot back end."""

from __future__ import annotations

from typing import Annotated

from pydantic import Field

from l2f_ros.core.parameters import Settings, group, parameter
from l2f_ros.scenario.mavlink import URL_FORMS, MavlinkSettings

MAX_SERVO = 16


class ArduPilotLink(MavlinkSettings):
    """The connection to ArduPlane, which this back end cannot do without."""

    url: str = parameter("udpin:127.0.0.1:14560", "", f"{URL_FORMS}.", min_length=1, max_length=300)


class ArduPilotSettings(Settings):
    """The ArduPilot back end."""

    mavlink: ArduPilotLink = group(ArduPilotLink, "The connection.")
    servos: dict[str, tuple[Annotated[int, Field(ge=1, le=MAX_SERVO)], ...]] = parameter(
        {},
        "",
        "The n of SERVOn for each effector, where two share a function: {left_aileron: [1]}.",
    )
    ends_flight: bool = parameter(
        False,
        "",
        "End the flight, and the graph, after the laps or the duration, a hand-back or disarming. "
        "`l2f fly` sets it.",
    )
