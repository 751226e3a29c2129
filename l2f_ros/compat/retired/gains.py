"""Gains from the paper's table, within floors and ceilings that are set by hand."""

from __future__ import annotations

import math

import numpy as np

from l2f_ros.compat.retired.moments import MomentModel
from l2f_ros.control.gains import MAX_ROLL_RATE, attitude_gain, natural_frequencies, rate_gain
from l2f_ros.control.governor import govern
from l2f_ros.control.settings import L1Settings, NdiSettings
from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.filters import clip
from l2f_ros.core.frames import vector3
from l2f_ros.core.signals import MODEL_TIME, ZERO3

_FLOOR_ERROR = 0.7  # rad: at the floor, this attitude error asks for the surfaces' whole travel
_CEILING_ERROR = 0.12  # rad: the same at the ceiling
_FREQUENCY_TIMES_LAG = 0.33  # holds the rate loop's phase loss to 30 degrees at crossover
_MAX_SPARE_LAG = 0.1  # s
_DAMPING_CREDIT = 0.2
_BANDWIDTH_TIMES_LAG = 1.0
_BANDWIDTH_PER_FREQUENCY = 4.0
_QUIET_RATE = 0.8  # rad/s: holds 0.005 rad/s of gyro noise to 1% of travel
_TRUSTED, _DISTRUSTED = 0.1, 0.4  # relative standard errors of control power
_DISTRUST_BOOST = 0.6
_ROLL_RATE_SHARE = 0.6  # of the steady roll rate at full aileron
_MIN_ROLL_RATE = 0.1  # rad/s
_BANDWIDTHS = (2.0, 25.0)  # rad/s


def frequency_ceiling(lag: float, damping: float) -> float:
    """The highest frequency that can be flown through `lag` seconds of delay and servo.

    The airframe's own damping, in 1/s, acts with no lag, and so lets the rate gain be higher.
    """
    return (_FREQUENCY_TIMES_LAG + _DAMPING_CREDIT * min(damping * lag, 1.0)) / lag


def spare_lag(frequency: float, lag: float) -> float:
    """How much more lag an axis of this frequency can bear, s."""
    return clip(_FREQUENCY_TIMES_LAG / max(frequency, 1e-3) - lag, 0.0, _MAX_SPARE_LAG)


def filter_bandwidth(frequency: float, lag: float, authority: float, distrust: float) -> float:
    """The L1 filter's bandwidth: well above the axis's frequency, if the actuators can follow.

    As `distrust` of the model goes from 0 to 1 the filter opens further, at the price of noise.
    """
    trusting = min(
        _BANDWIDTH_PER_FREQUENCY * frequency, _BANDWIDTH_TIMES_LAG / lag, authority / _QUIET_RATE
    )
    return clip(trusting * (1 + _DISTRUST_BOOST * distrust), *_BANDWIDTHS)


def bandwidth_range(l1: L1Settings) -> tuple[float, float]:
    """The least and greatest filter bandwidth that these settings can fly, rad/s."""
    return _BANDWIDTHS if l1.bandwidth is None else (l1.bandwidth, l1.bandwidth)


class GainSchedule:
    """The desired dynamics of roll, pitch and yaw, switched at the model rate."""

    def __init__(self, aircraft: Aircraft, settings: NdiSettings) -> None:
        self._aircraft = aircraft
        self._range = settings.min_frequency, settings.max_frequency
        self.frequencies = self.margins = self.bandwidths = ZERO3
        self.rate_gains = self.attitude_gains = ZERO3
        self.max_roll_rate = MAX_ROLL_RATE

    def switch(self, moments: MomentModel, density: float, airspeed: float, lag: float) -> None:
        """Move towards the table's frequencies, as far as one model period of dwell time allows."""
        pressure = 0.5 * density * airspeed**2
        authority = [pressure * each for each in moments.authority]
        table = natural_frequencies(self._aircraft, moments.derivatives, pressure)
        dampings = (pressure / airspeed * moments.sure_damping).tolist()
        distrust = np.clip((moments.doubt - _TRUSTED) / (_DISTRUSTED - _TRUSTED), 0, 1).tolist()
        steady_roll = airspeed * moments.authority[0] / max(float(moments.damping[0]), 1e-9)
        self.max_roll_rate = clip(_ROLL_RATE_SHARE * steady_roll, _MIN_ROLL_RATE, MAX_ROLL_RATE)
        switches = []
        for axis in range(3):
            floor = (1 - distrust[axis]) * math.sqrt(authority[axis] / _FLOOR_ERROR)
            ceiling = frequency_ceiling(lag, dampings[axis])
            if authority[axis]:
                ceiling = min(ceiling, math.sqrt(authority[axis] / _CEILING_ERROR))
            wanted = clip(min(max(table[axis], floor), ceiling), *self._range)
            switches.append(govern(self.frequencies[axis] or wanted, wanted, MODEL_TIME))
        self.frequencies = vector3([switch.frequency for switch in switches])
        self.margins = vector3([switch.margin for switch in switches])
        self.rate_gains = vector3([rate_gain(each) for each in self.frequencies])
        self.attitude_gains = vector3([attitude_gain(each) for each in self.frequencies])
        self.bandwidths = vector3(
            [
                filter_bandwidth(self.frequencies[axis], lag, authority[axis], distrust[axis])
                for axis in range(3)
            ]
        )
