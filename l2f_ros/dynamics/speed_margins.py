"""What an airspeed that no pitot measures leaves of the aircraft's range of speeds."""

from __future__ import annotations

from l2f_ros.core.aircraft import Airspeeds
from l2f_ros.core.signals import Channel, State

_AIRSPEED = int(Channel.AIRSPEED)
_COMMAND_SIGMAS = 2.0
_MOST_NARROWING = 1 / 3  # of the way from a limit to cruise


def estimate_error(state: State) -> float:
    """The relative standard error of an airspeed that is estimated, and 0 of a measured one."""
    estimated = (state.estimated | state.faulty) & _AIRSPEED
    return min(state.airspeed_error, 1.0) if estimated and state.airspeed_error > 0 else 0.0


def safe_command(speeds: Airspeeds, state: State, wanted: float) -> float:
    """The speed nearest to `wanted` that keeps two standard errors from both limits.

    If none does, it is the one in the middle, which keeps as many from either.
    """
    widest = (speeds.max - speeds.min) / (speeds.max + speeds.min)
    margin = min(_COMMAND_SIGMAS * estimate_error(state), widest)
    if not margin:
        return wanted
    return min(max(wanted, speeds.min / (1 - margin)), speeds.max / (1 + margin))


def speed_limits(speeds: Airspeeds, state: State) -> tuple[float, float]:
    """The least and greatest airspeed, each moved in by a standard error of the estimate."""
    error = estimate_error(state)
    return (
        speeds.min + min(error * speeds.min, _MOST_NARROWING * (speeds.cruise - speeds.min)),
        speeds.max - min(error * speeds.max, _MOST_NARROWING * (speeds.max - speeds.cruise)),
    )
