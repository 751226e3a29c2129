"""The aircraft that the data cannot rule out, at each airspeed, as frequency responses."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from l2f_ros.analysis.identification.learned import Learned
from l2f_ros.autopilots.law import PITCH, ROLL, YAW, Air, Law, Values
from l2f_ros.core.signals import MOTION_VARIABLES, Array
from l2f_ros.dynamics.linear_model import (
    DAMPING,
    LATERAL,
    STIFFNESS,
    Response,
    state_space,
    transfer,
)
from l2f_ros.dynamics.responses import axis_values

STANDARD_ERRORS = 2.0
_PITOT_ERROR = 0.05  # relative: one standard error
_SHORT_PERIOD = slice(1, 4)  # the throttle holds the airspeed
# Each axis's rate, its attitude and its flow angle, among the states of its plane.
_OUTPUTS = {ROLL: (1, 3, 0), PITCH: (1, 2, 0), YAW: (2, 3, 0)}
_SIDEWAYS = ((1, 1), (3, 1), (3, 2), (3, 4), (5, 1), (5, 2), (5, 4))
_OTHER_DERIVATIVES = {ROLL: _SIDEWAYS, PITCH: ((2, 0),), YAW: _SIDEWAYS}


@dataclass(frozen=True)
class UncertainServo:
    """From the autopilot's output to the surface, in seconds."""

    delay: float
    time_constant: float
    sigma: float  # of their sum
    split_sigma: float  # of the time constant, for a given sum


@dataclass(frozen=True)
class Candidate:
    """One aircraft that may be the true one."""

    derivatives: Array
    delay: float
    time_constant: float
    pitot: float = 1.0  # the airspeed by which the autopilot scales its gains, over the true one


@dataclass(frozen=True)
class Plants:
    """One axis, from the autopilot's output. Each response has shape (plants, frequencies).

    In roll and in yaw, the other one's loop is closed.
    """

    s: Response
    air: Air  # each of shape (plants, 1)
    rate: Response
    attitude: Response
    flow: Response
    characteristic: Response
    """Zero at each pole of the plant, and 1 at high frequency."""

    def take(self, rows: Any) -> Plants:
        """Some of the plants."""
        parts = (self.rate, self.attitude, self.flow, self.characteristic)
        return Plants(self.s, Air(*(a[rows] for a in self.air)), *(part[rows] for part in parts))


def axis_covariance(learned: Learned, axis: int, servo: UncertainServo) -> Array:
    """Of stiffness, damping, control power and lag. An old model has only the variances."""
    model = learned.model
    covariance: Array
    if model.axis_covariances:
        covariance = np.reshape(model.axis_covariances, (3, 4, 4))[axis]
    else:
        power = np.abs(learned.aircraft.mixer()[axis]) @ model.sigmas[3 + axis, 5:]
        sigmas = [model.sigmas[STIFFNESS[axis]], model.sigmas[DAMPING[axis]], power, 0.0]
        covariance = np.diag(np.square(sigmas))
    if not math.isnan(servo.sigma):
        covariance[3] = covariance[:, 3] = 0.0
        covariance[3, 3] = servo.sigma**2
    return covariance


def candidates(learned: Learned, axis: int, servo: UncertainServo) -> list[Candidate]:
    """The estimate itself, and then points on the ellipsoid of two standard errors around it.

    A value whose sign is sure varies by a factor, which keeps a ratio that the data fix.
    """
    model, lag = learned.model, servo.delay + servo.time_constant
    centre = np.append(axis_values(model, learned.aircraft, axis), lag)
    covariance = axis_covariance(learned, axis, servo)
    sigmas = np.sqrt(np.abs(covariance.diagonal())) + 1e-12
    sizes, directions = np.linalg.eigh(covariance / np.outer(sigmas, sigmas))
    root = sigmas[:, None] * directions * np.sqrt(np.abs(sizes)) @ directions.T
    steps = np.array([step for step in itertools.product((0, 1, -1), repeat=4) if any(step)])
    steps = steps[np.count_nonzero(steps, axis=1) != 3]
    shifts = STANDARD_ERRORS * (steps / np.linalg.norm(steps, axis=1)[:, None]) @ root.T
    sure = np.abs(centre) > STANDARD_ERRORS * sigmas
    factors = np.exp(shifts / np.where(sure, centre, np.inf))
    nominal = Candidate(model.derivatives, servo.delay, servo.time_constant)
    found = [nominal]
    for stiffness, damping, power, total in np.where(sure, centre * factors, centre + shifts):
        derivatives = model.derivatives.copy()
        derivatives[STIFFNESS[axis]], derivatives[DAMPING[axis]] = stiffness, damping
        derivatives[3 + axis, len(MOTION_VARIABLES) :] *= power / (centre[2] or 1.0)
        time_constant = servo.time_constant * max(total, 0.0) / (lag or 1.0)
        found.append(Candidate(derivatives, max(total, 0.0) - time_constant, time_constant))
    for sign in (-STANDARD_ERRORS, STANDARD_ERRORS):
        time_constant = min(max(servo.time_constant + sign * servo.split_sigma, 0.0), lag)
        found.append(Candidate(model.derivatives, lag - time_constant, time_constant))
        found.append(replace(nominal, pitot=1 + sign * _PITOT_ERROR))
        for place in _OTHER_DERIVATIVES[axis]:
            if model.identified[place] and place not in (STIFFNESS[axis], DAMPING[axis]):
                derivatives = model.derivatives.copy()
                derivatives[place] += sign * model.sigmas[place]
                found.append(replace(nominal, derivatives=derivatives))
    return found


class Family:
    """One axis's candidates at each airspeed. The first plants are the estimate's."""

    def __init__(
        self, learned: Learned, axis: int, aircraft: list[Candidate], speeds: Array, s: Response
    ) -> None:
        self._axis, self._s = axis, s
        plane = _SHORT_PERIOD if axis == PITCH else LATERAL
        responses, characteristics = [], []
        for each, speed in itertools.product(aircraft, speeds):
            a, b = state_space(learned.aircraft, each.derivatives, learned.trim(speed))
            servo = np.exp(-s * each.delay) / (1 + s * each.time_constant)
            responses.append(transfer(a[plane, plane], b[plane], s) * servo)
            poles = np.linalg.eigvals(a[plane, plane])[:, None]
            characteristics.append(((s - poles) / (s + np.abs(poles) + 1)).prod(axis=0))
        self._responses = np.array(responses)  # (plants, states, effectors, frequencies)
        self._characteristic = np.array(characteristics)
        read = np.outer([each.pitot for each in aircraft], speeds).reshape(-1, 1)
        self._air = Air.at(read, learned.flown.density)

    def plants(self, law: Law, values: Values, mixing: Array) -> Plants:
        """With the other lateral loop closed by `values`. `mixing` is `Law.mixing`."""
        outputs = np.einsum("nsef,ea->asnf", self._responses, mixing)
        outputs[ROLL] += values[law.rudder_mix] * outputs[YAW]
        states, characteristic = outputs[self._axis], self._characteristic
        other = ROLL + YAW - self._axis
        if self._axis != PITCH and mixing[:, other].any():
            paths, (rate, attitude, _) = (
                law.paths(other, values, self._air, self._s),
                _OUTPUTS[other],
            )
            direct, cross = (
                paths.feedback * x[rate] + paths.forward * paths.to_rate * x[attitude]
                for x in (outputs[other], states)
            )
            states = states - outputs[other] * (cross / (1 + direct))
            characteristic = characteristic * (1 + direct)
        rate, attitude, flow = (states[index] for index in _OUTPUTS[self._axis])
        return Plants(self._s, self._air, rate, attitude, flow, characteristic)
