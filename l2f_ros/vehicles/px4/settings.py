"""Parameters of the PX4 back end."""

from __future__ import annotations

from l2f_ros.parameters import Settings


class Px4Settings(Settings):
    """The PX4 back end."""
