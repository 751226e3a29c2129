"""Parameters of the bridge's state estimator."""

from __future__ import annotations

from l2f_ros.parameters import Settings


class EstimatorSettings(Settings):
    """The state estimator."""
