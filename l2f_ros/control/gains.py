"""Gains from the model: the paper's frequency table, its bounds, and the switching governor."""

from __future__ import annotations

import math

import numpy as np

from l2f_ros.control.governor import DAMPING, govern
from l2f_ros.control.moments import MomentModel
from l2f_ros.control.settings import L1Settings, NdiSettings
from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.filters import clip
from l2f_ros.core.frames import vector3
from l2f_ros.core.signals import (
    FRAME_TIME,
    MODEL_TIME,
    MOTION_VARIABLES,
    ZERO3,
    Array,
    State,
    Vector3,
)

_FLOOR_ERROR = 0.7  # rad: at the floor, this attitude error asks for the surfaces' whole travel
_CEILING_ERROR = 0.12  # rad: the same at the ceiling
_FREQUENCY_TIMES_LAG = 0.33  # holds the rate loop's phase loss to 30 degrees at crossover
_DEFAULT_SERVO_LAG = 0.06  # s, until the estimator has a figure
_LEAST_SERVO_LAG = 0.03  # s: transport and its jitter, which an estimate can miss
_MAX_SPARE_LAG = 0.1  # s
_DAMPING_CREDIT = 0.2
_BANDWIDTH_TIMES_LAG = 1.0
_BANDWIDTH_PER_FREQUENCY = 4.0
_QUIET_RATE = 0.8  # rad/s: holds 0.005 rad/s of gyro noise to 1% of travel
_TRUSTED, _DISTRUSTED = 0.1, 0.4  # relative standard errors of control power
_DISTRUST_BOOST = 0.6
_ROLL_RATE_SHARE = 0.6  # of the steady roll rate at full aileron
_MIN_ROLL_RATE, MAX_ROLL_RATE = 0.1, 0.6  # rad/s
_BANDWIDTHS = (2.0, 25.0)  # rad/s


def natural_frequencies(aircraft: Aircraft, derivatives: Array, pressure: float) -> Vector3:
    """The paper's Table 2, from the derivatives of Cl, Cm and Cn, shape (3, variables).

    Roll is sqrt|qbar S b Cl_da / 2 Ixx|, pitch sqrt|qbar S c Cm_alpha / Iyy| and yaw
    sqrt|qbar S b Cn_beta / Izz|. Cl_da is that of all effectors moved by the roll stick.
    """
    force, inertia = pressure * aircraft.wing_area, aircraft.inertia
    aileron = np.abs(derivatives[0, len(MOTION_VARIABLES) :] * aircraft.mixer()[0]).sum()
    return (
        math.sqrt(force * aircraft.span * aileron / (2 * inertia.xx)),
        math.sqrt(force * aircraft.chord * abs(derivatives[1, 0]) / inertia.yy),
        math.sqrt(force * aircraft.span * abs(derivatives[2, 1]) / inertia.zz),
    )


def loop_lag(state: State) -> float:
    """From a measurement to the surfaces' answer, s: the servos' lag and half a frame of hold."""
    servo_lag = state.servo_lag if state.servo_lag >= 0 else _DEFAULT_SERVO_LAG
    return max(servo_lag, _LEAST_SERVO_LAG) + FRAME_TIME / 2


def frequency_ceiling(lag: float, damping: float) -> float:
    """The highest frequency that can be flown through `lag` seconds of delay and servo.

    The airframe's own damping, in 1/s, acts with no lag, and so lets the rate gain be higher.
    """
    return (_FREQUENCY_TIMES_LAG + _DAMPING_CREDIT * min(damping * lag, 1.0)) / lag


def spare_lag(frequency: float, lag: float) -> float:
    """How much more lag an axis of this frequency can bear, s."""
    return clip(_FREQUENCY_TIMES_LAG / max(frequency, 1e-3) - lag, 0.0, _MAX_SPARE_LAG)


def rate_gain(frequency: float) -> float:
    """K_q = 2 zeta omega_n, and likewise K_p and K_r."""
    return 2 * DAMPING * frequency


def attitude_gain(frequency: float) -> float:
    """K_theta = omega_n / 2 zeta, and likewise K_phi and K_beta."""
    return frequency / (2 * DAMPING)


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
