"""Parameters of the bridge's state estimator."""

from __future__ import annotations

from l2f_ros.core.parameters import Settings, parameter


class EstimatorSettings(Settings):
    """The state estimator."""

    screening: bool = parameter(True, "", "Whether spikes and failed sensors are rejected.")
    servo_delay: float = parameter(
        0.02, "s", "First guess of the delay from a command to its servo.", ge=0, le=0.2
    )
    servo_time_constant: float = parameter(
        0.03, "s", "First guess of the servos' time constant.", ge=0, le=0.25
    )
    estimate_servos: bool = parameter(True, "", "Whether the model's estimate replaces those two.")
    wind_time: float = parameter(
        15.0, "s", "Time in which the mean wind may change by 0.3 m/s.", ge=1, le=600
    )
    pitot_error: float = parameter(
        0.08, "", "Standard error of the pitot's scale, until turns show it.", ge=0.005, le=0.2
    )
    pitot_false_alarms: float = parameter(
        0.1, "1/h", "About how often a sound pitot may be rejected.", ge=1e-6, le=100
    )
