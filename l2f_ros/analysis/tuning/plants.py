"""The aircraft that the data cannot rule out, at each airspeed, as frequency responses."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from l2f_ros.analysis.identification.learned import Learned
from l2f_ros.autopilots.law import Air, Law, Values
from l2f_ros.core.signals import MOTION_VARIABLES, Array, Response
from l2f_ros.dynamics.axes import PITCH, ROLL, YAW, axis_places, axis_values, loop_covariance
from l2f_ros.dynamics.linear_model import LATERAL, state_space, transfer
from l2f_ros.dynamics.margins import STANDARD_ERRORS, is_stable
from l2f_ros.dynamics.servo import Servo

FREQUENCIES = np.concatenate([np.geomspace(0.002, 0.3, 18)[:-1], np.geomspace(0.3, 150, 150)])
CONTOUR = np.asarray(1j * FREQUENCIES + 0.03 * np.exp(-FREQUENCIES / 0.1), np.complex128)
"""The imaginary axis, bent round the integrators. So a drift that takes over 23 s to double, which
the guidance takes out, does not count as unstable."""
JUDGED = slice(int(np.searchsorted(FREQUENCIES, 0.3)), None)
"""The frequencies at which margins count. Any slower, the guidance is in the loop too."""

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
    servo: Servo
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

    def is_stable(self, loop: Response) -> NDArray[np.bool_]:
        """Whether each plant is, with `loop` closed around it on CONTOUR."""
        return is_stable(self.characteristic * (1 + loop))


def axis_covariance(learned: Learned, axis: int, servo: UncertainServo) -> Array:
    """Of stiffness, damping, control power and lag. An old model has only the variances."""
    model = learned.model
    covariance: Array
    if model.axis_covariances:
        covariance = loop_covariance(model, axis)
    else:
        power = np.abs(learned.aircraft.mixer()[axis]) @ model.sigmas[3 + axis, 5:]
        sigmas = [*(model.sigmas[place] for place in axis_places(axis)), power, 0.0]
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
    nominal = Candidate(model.derivatives, Servo(servo.delay, servo.time_constant))
    found, places = [nominal], axis_places(axis)
    for stiffness, damping, power, total in np.where(sure, centre * factors, centre + shifts):
        derivatives = model.derivatives.copy()
        derivatives[places[0]], derivatives[places[1]] = stiffness, damping
        derivatives[3 + axis, len(MOTION_VARIABLES) :] *= power / (centre[2] or 1.0)
        time_constant = servo.time_constant * max(total, 0.0) / (lag or 1.0)
        found.append(Candidate(derivatives, Servo(max(total, 0.0) - time_constant, time_constant)))
    for sign in (-STANDARD_ERRORS, STANDARD_ERRORS):
        time_constant = min(max(servo.time_constant + sign * servo.split_sigma, 0.0), lag)
        found.append(Candidate(model.derivatives, Servo(lag - time_constant, time_constant)))
        found.append(replace(nominal, pitot=1 + sign * _PITOT_ERROR))
        for place in _OTHER_DERIVATIVES[axis]:
            if model.identified[place] and place not in places:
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
            responses.append(transfer(a[plane, plane], b[plane], s) * each.servo.response(s))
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
