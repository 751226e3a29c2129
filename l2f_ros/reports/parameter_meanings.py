"""The unit and the meaning of each autopilot parameter that `l2f tune` can change."""

from __future__ import annotations

from l2f_ros.autopilots.law import Law
from l2f_ros.dynamics.axes import AXES

# PX4's output is 1 at full travel. ArduPlane's is an angle, which is 45 degrees at full travel.
_GAIN_UNITS = {
    "PX4": ("full output per rad/s", "full output per rad", "full output per rad/s²"),
    "ArduPlane": ("deg per deg/s", "deg per deg", "deg per deg/s²"),
}


def parameter_meanings(law: Law) -> dict[str, tuple[str, str]]:
    """By the parameter's name in this firmware."""
    per_rate, per_angle, per_acceleration = _GAIN_UNITS[law.name]
    found = {law.scaling_speed: ("m/s", "The airspeed at which the gains apply unscaled.")}
    for axis, gains in zip(AXES, law.gains, strict=True):
        meanings = (
            (per_rate, f"Proportional gain: opposes an error in {axis} rate."),
            (per_angle, f"Integral gain: removes a lasting error in {axis} rate."),
            (per_acceleration, f"Derivative gain: opposes a change of {axis} rate."),
            (per_rate, f"Feed-forward: the output that holds a wanted {axis} rate."),
            ("s", f"Time constant: how quickly an error in {axis} angle is corrected."),
        )
        found |= {name: meaning for name, meaning in zip(gains, meanings, strict=True) if name}
    names, throttle = law.performance, "%" if law.full_throttle == 100 else "share of full throttle"
    return found | {
        law.rudder_mix: ("ratio", "The share of the roll output that is added to the rudder."),
        names.trim_airspeed: ("m/s" if law.airspeed_unit == 1 else "cm/s", "The cruise airspeed."),
        names.trim_throttle: (throttle, "The throttle for level flight at the cruise airspeed."),
        names.climb: ("m/s", "The greatest rate of climb that the autopilot asks for."),
        names.sink: ("m/s", "The rate of sink at the least throttle."),
    }
