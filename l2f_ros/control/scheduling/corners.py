"""What a pitch axis may be while it is hardly known: the two plants that bound its gains."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from l2f_ros.control.scheduling.axis import Axis, drift
from l2f_ros.core.signals import FRAME_TIME
from l2f_ros.dynamics.axes import PITCH
from l2f_ros.dynamics.margins import STANDARD_ERRORS

_FASTEST_POLE = 0.2  # times the lag: the instability that an unlearned aircraft may have
_LEAST_DAMPING = 0.6  # of the model's
_MOST_POWER = 1.4  # of the model's
_HOBBY_LAG = 0.1  # s, from command to surface
_DISTINCT = 0.3  # the drift from the model at which a plant is another one


def corners(axis: Axis) -> list[Axis]:
    """A plant that needs little gain and one that needs much, or none if the model is sure.

    The first is stiff, lightly damped and strong. The second is as unstable as the lag allows:
    gains that count on the airframe's help would lose an aircraft whose centre of gravity is too
    far aft. Both are late, and neither is further from the model than its bounds.
    """
    if axis.index != PITCH:
        return []
    stiffer, lighter, stronger, later = STANDARD_ERRORS * np.sqrt(abs(axis.covariance.diagonal()))
    late = replace(axis, lag=min(axis.lag + later, max(axis.lag, _HOBBY_LAG)))
    pole = _FASTEST_POLE / (late.lag + FRAME_TIME)
    most = (pole + axis.damping) * (pole + axis.heave)
    unstable = replace(late, stiffness=max(axis.stiffness, min(axis.stiffness + stiffer, most)))
    if drift(late, unstable) <= _DISTINCT:
        return []
    lively = replace(
        late,
        stiffness=axis.stiffness - min(stiffer, abs(axis.stiffness)),
        damping=axis.damping - min(lighter, (1 - _LEAST_DAMPING) * abs(axis.damping)),
        power=axis.power * math.exp(min(stronger, math.log(_MOST_POWER))),
    )
    return [lively, unstable]
