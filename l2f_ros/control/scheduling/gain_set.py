"""What a gain schedule is given, and what it gives inversion to fly until the next switch."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from l2f_ros.control.gains import MAX_ROLL_RATE
from l2f_ros.control.inversion import Inversion
from l2f_ros.control.scheduling.axis import Axis, AxisGains, sideslip_loop
from l2f_ros.core.filters import clip
from l2f_ros.core.frames import vector3
from l2f_ros.core.signals import FRAME_TIME, Vector3
from l2f_ros.dynamics.axes import ROLL, YAW
from l2f_ros.dynamics.margins import Margins

_ROLL_RATE_SHARE = 0.6  # of the steady roll rate at full aileron
_MOST_SIDESLIP = 0.12  # rad, that a command may ask of an aircraft without ailerons
_MIN_ROLL_RATE = 0.1  # rad/s


@dataclass(frozen=True)
class Condition:
    """A model at a flight condition."""

    inversion: Inversion
    axes: tuple[Axis | None, ...]
    """None where no effector is meant for the axis."""
    pressure: float
    lag: float
    adapting: bool


@dataclass(frozen=True)
class GainSet:
    """The gains of roll, pitch and yaw, with the condition that they are for."""

    condition: Condition
    gains: tuple[AxisGains, ...]
    speeds: Vector3
    """How fast each axis follows commands, as the frequency of a second-order system."""
    margins: tuple[Margins, ...] = (Margins(),) * 3
    dwell_times: Vector3 = (0.0, 0.0, 0.0)
    """How long the gains before these must have been flown, s."""
    cancels_all: bool = False
    """The paper's inversion, which cancels the whole model and feeds nothing forward."""

    def prepare(self) -> None:
        """Work out all that follows from the gains, so that the first frame on them need not."""
        for name, attribute in vars(GainSet).items():
            if isinstance(attribute, cached_property):
                getattr(self, name)

    @cached_property
    def shares(self) -> Vector3:
        """Of each axis's unstable stiffness, that is cancelled."""
        return vector3([each.share for each in self.gains])

    @cached_property
    def lags(self) -> Vector3:
        """From a demand to the surfaces' answer, s."""
        lag = self.condition.lag + FRAME_TIME / 2
        lags = [lag + each.smoothing for each in self.gains]
        if (yaw := self.condition.axes[YAW]) and yaw.dihedral:
            lags[ROLL] = lags[YAW] + sideslip_loop(yaw, self.gains[YAW])[1]
        return vector3(lags)

    @cached_property
    def feed_forward(self) -> Vector3:
        """The factors on a command's acceleration. The damping of its rate is due a lag sooner."""
        dampings = [max(axis.damping, 0.0) if axis else 0.0 for axis in self.condition.axes]
        factors = [1 + damping * lag for damping, lag in zip(dampings, self.lags, strict=True)]
        return vector3([0.0] * 3 if self.cancels_all else factors)

    @cached_property
    def max_roll_rate(self) -> float:
        """What a command may ask of the ailerons, or of the rudder in their place, rad/s."""
        roll, _, yaw = self.condition.axes
        if roll is not None:
            most = _ROLL_RATE_SHARE * roll.power * roll.travel / max(roll.damping, 1e-9)
        else:
            assert yaw is not None
            steady = yaw.power * yaw.travel / -yaw.stiffness
            most = yaw.dihedral * min(_ROLL_RATE_SHARE * steady, _MOST_SIDESLIP)
        return clip(most, _MIN_ROLL_RATE, MAX_ROLL_RATE)

    @cached_property
    def published(self) -> dict[str, Any]:
        """The fields of RateCommand that change only at a switch."""
        columns = {
            "frequencies": [each.frequency for each in self.gains],
            "attitude_gains": [each.attitude for each in self.gains],
            "rate_gains": [each.rate for each in self.gains],
            "filter_bandwidths": [each.bandwidth for each in self.gains],
            "smoothing": [each.smoothing for each in self.gains],
            "cancelled_shares": [each.share for each in self.gains],
            "gain_margins": [each.gain for each in self.margins],
            "phase_margins": [each.phase for each in self.margins],
            "delay_margins": [each.delay for each in self.margins],
        }
        return {name: vector3(values) for name, values in columns.items()}
