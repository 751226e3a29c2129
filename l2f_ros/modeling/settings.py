"""Parameters of the modeling node."""

from __future__ import annotations

from l2f_ros.parameters import Settings, parameter


class ModelingSettings(Settings):
    """Real-time modeling."""

    enabled: bool = parameter(True, "", "Whether learning is on at the start.")
