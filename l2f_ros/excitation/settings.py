"""Parameters of the pti node."""

from __future__ import annotations

from l2f_ros.parameters import Settings, parameter


class PtiSettings(Settings):
    """Programmed test inputs."""

    enabled: bool = parameter(True, "", "Whether the PTI is on at the start.")
