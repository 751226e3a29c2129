"""Making sure that the ArduPlane on a link is a simulator, before anything is flown."""

from __future__ import annotations

from l2f_ros.autopilots.ardupilot.link import ArduPlaneLink
from l2f_ros.autopilots.ardupilot.preflight import HEARTBEAT_WAIT
from l2f_ros.autopilots.mavlink.parameters import fetch_parameters
from l2f_ros.core.errors import InputError
from l2f_ros.scenario import Scenario

_SIMULATED = "SIM_SPEEDUP"  # only a build with a simulator has it
_REAL_OUTPUTS = "SIM_OH_MASK"  # those that a simulator on a flight controller passes to its pins
_TRIES = 5  # since ArduPlane sends heartbeats before it answers for parameters


def require_sitl(scenario: Scenario) -> None:
    """Raise an InputError unless ArduPlane's SITL answers. It only asks for two parameters."""
    autopilot, values = ArduPlaneLink(scenario), dict[str, float]()
    with autopilot.link as link:
        if link.wait_for_heartbeat(HEARTBEAT_WAIT) is None:
            cause = (
                f"no ArduPlane is heard: {link.explain_silence()}. Start its SITL, "
                "and connect a ground station to it: until then it opens no other port"
            )
        elif not autopilot.is_arduplane:
            cause = f"the autopilot on {link.settings.url} is not ArduPlane"
        else:
            for _ in range(_TRIES):
                values = values or fetch_parameters(link, (_SIMULATED, _REAL_OUTPUTS))
            if _SIMULATED in values and not values.get(_REAL_OUTPUTS):
                return
            cause = (
                f"this ArduPlane is not SITL, which has {_SIMULATED}, and {_REAL_OUTPUTS} at 0. "
                "Hardware is flown only by ardupilot.launch.py"
            )
    raise InputError(scenario.name, "ardupilot.mavlink.url", cause)
