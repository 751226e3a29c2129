"""A fit as an autopilot's loop meets it, and the aircraft that the data cannot rule out."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import linalg

from l2f_ros.analysis.identification.fit_file import fit_of_model
from l2f_ros.analysis.identification.learned import Learned
from l2f_ros.analysis.identification.linear_fit import LinearFit, propagate, servo_response
from l2f_ros.analysis.identification.unknowns import DELAY, INERTIA, LAG, LATE, PITOT, TERMS
from l2f_ros.core.signals import COEFFICIENTS, MOTION_VARIABLES, Array, Response
from l2f_ros.dynamics.axes import PITCH, ROLL, axis_places
from l2f_ros.dynamics.linear_model import LATERAL, RATE_STATES, state_space, transfer
from l2f_ros.dynamics.margins import STANDARD_ERRORS
from l2f_ros.dynamics.servo import Servo

SHORT_PERIOD = slice(1, 4)  # the throttle holds the airspeed
HOBBY_SERVO = 0.1  # s
STEADY = np.array([0.2j, 0.25j, 0.3j]) * math.tau
"""Where an attitude loop crosses over, and a rate follows its command."""

# After the fit's own values: a factor on the surfaces' effect, the power of the airspeed by which
# that departs from its square, the share of the flown backlash, and the airspeed by which the
# autopilot scales its gains over the one that the fit goes by.
EFFECT, EXPONENT, BACKLASH, READING = range(-4, 0)

_SERVO = [DELAY, LAG, INERTIA, LATE, LATE + 1]
_LIMITS = ((LAG, 0.0, -1), (INERTIA, 0.0, -1), (BACKLASH, 1.0, 1))  # and which side is barred
_LAG_ERROR = 0.2  # of a lag that is given or assumed: one standard error
_PITOT_ERROR = 0.05  # relative, from one flight to the next
# Its mean and standard error. A propeller's wash helps most when slow, and a fast flow bends a
# linkage back. A flight at one airspeed shows neither.
_EXPONENT = (-0.15, 0.15)
_WASHED_EXPONENT = 0.4  # that standard error, where every surface is on the tail
_EFFECT_ERROR = 0.05  # from what the fit leaves out, such as the throttle's wash on the tail
_WING_DAMPING = (-0.45, 0.06)  # Cl_p and its standard error, among wings that are not deltas
_LEAST_DELAY = 0.01  # s: half the period of a servo's pulses
_RECEIVER_DELAY = 0.02  # s: a frame of the receiver's, by which a stick is logged late
_SHAPED = np.geomspace(0.7j, 40j, 11, dtype=complex)  # where a response's bounds are met, rad/s
_TURNS = np.exp(0.25j * math.pi * np.arange(8))  # of gain and phase
_ALIKE = 0.95  # the cosine between two directions, of which one will do


class Plane(NamedTuple):
    """Pitch, or roll and yaw, from the commands to the servos."""

    responses: Response  # (states, effectors, frequencies)
    poles: Response


@dataclass(frozen=True)
class Estimate:
    """`values` are those of a LinearFit, and then those from EFFECT to READING."""

    learned: Learned
    fit: LinearFit
    values: Array
    covariance: Array

    @property
    def servo(self) -> Servo:
        """The mean delay and the lag from the autopilot's output to the surfaces, s."""
        delay = self.values[DELAY] + self.values[LATE : LATE + 2].mean()
        return Servo(float(delay), float(self.values[LAG]))

    @property
    def pitot_scale(self) -> float:
        """What the pitot read, over the true airspeed."""
        return self.fit.reading / self.fit.trim.airspeed

    def state_space(self, values: Array, speed: float) -> tuple[Array, Array]:
        """From the surfaces, at a true airspeed."""
        derivatives = values[TERMS:EFFECT].reshape(len(COEFFICIENTS), -1)
        trim = replace(self.learned.trim(speed), airspeed=speed * self.pitot_scale / values[PITOT])
        a, b = state_space(self.fit.aircraft, derivatives, trim)
        return a, b * values[EFFECT] * (speed / self.fit.trim.airspeed) ** values[EXPONENT]

    def power(self, axis: int, output: Array) -> float:
        """An axis's acceleration for an `output` (effectors,) of the autopilot, as flown."""
        b = self.state_space(self.values, self.fit.trim.airspeed)[1]
        return float(b[RATE_STATES[axis]] @ output)

    def plane(self, values: Array, axis: int, speed: float, s: Response) -> Plane:
        """That of an axis, at a true airspeed."""
        (a, b), own = self.state_space(values, speed), SHORT_PERIOD if axis == PITCH else LATERAL
        servo = servo_response(values, values[DELAY] + values[LATE + (axis != PITCH)], s)
        gains, delays = self.fit.play[:, :, None]
        backlash = np.exp(values[BACKLASH] * (np.log(gains) - s * delays))
        responses = transfer(a[own, own], b[own], s) * servo * backlash
        return Plane(responses, np.linalg.eigvals(a[own, own]).astype(complex))

    def rate(self, values: Array, axis: int, output: Array, speed: float, s: Response) -> Response:
        """An axis's rate for an `output` (effectors,) of the autopilot."""
        state = RATE_STATES[axis] - (SHORT_PERIOD if axis == PITCH else LATERAL).start
        return np.asarray(output @ self.plane(values, axis, speed, s).responses[state] + 1e-30)

    def errors(self, axis: int, output: Array, s: Response) -> Response:
        """A root (frequencies, n) of the covariance of that rate's logarithm, as it was flown."""
        speed, covariance = self.fit.trim.airspeed, self.covariance.copy()
        covariance[EFFECT:] = 0.0
        centre = self.rate(self.values, axis, output, speed, s)
        return propagate(
            lambda each: self.rate(each, axis, output, speed, s) / centre, self.values, covariance
        )

    def candidates(self, outputs: dict[int, Array], speeds: Array) -> Array:
        """The estimate itself, and then points on the ellipsoid of two standard errors around it.

        They are those that take the rate of one of the axes in `outputs` furthest in gain, in
        phase or in both, at some frequency and some airspeed.
        """

        def loops(values: Array) -> Response:
            each = [
                self.rate(values, *both, v, _SHAPED) for both in outputs.items() for v in speeds
            ]
            return np.asarray(np.concatenate(each) / values[READING] ** 2)

        centre = loops(self.values)
        roots = propagate(
            lambda each: np.append(each, loops(each) / centre), self.values, self.covariance
        )
        root, slopes = roots[: len(self.values)].real, roots[len(self.values) :]
        left = (_TURNS[:, None, None] * slopes).real.reshape(-1, slopes.shape[1])
        sizes = np.linalg.norm(left, axis=1)
        left = (left / sizes[:, None])[np.argsort(-sizes)]
        found = [self.values]
        while len(left):
            found.append(self.moved(STANDARD_ERRORS * root @ left[0]))
            left = left[left @ left[0] < _ALIKE]
        return np.array(found)

    def moved(self, shift: Array) -> Array:
        """A value whose sign is sure varies by a factor, which keeps a ratio that the data fix.

        One that would pass its limit stops there, and the others follow as they go with it.
        """
        variances = self.covariance.diagonal()
        for place, limit, side in _LIMITS * 2:
            if (beyond := self.values[place] + shift[place] - limit) * side > 0:
                shift = shift - beyond * self.covariance[place] / (variances[place] or np.inf)
        sure = np.abs(self.values) > STANDARD_ERRORS * np.sqrt(variances)
        sure[:TERMS] = sure[EXPONENT:READING] = False
        factors = np.exp(shift / np.where(sure, self.values, np.inf))
        values = np.where(sure, self.values * factors, self.values + shift)
        values[[LAG, INERTIA]] = values[[LAG, INERTIA]].clip(0)
        return values


def estimate_of(learned: Learned, servo_lag: float | None, link_delay: float) -> Estimate:
    """`servo_lag` replaces the servo that was learned, and otherwise `link_delay` is taken off.

    Backlash takes less of a larger motion, so two standard errors reach an aircraft with none.
    A pitot that read wrongly may be calibrated, so they reach the true airspeed too.
    """
    fit = learned.fit or _fit_of(learned)
    wrong = math.log(fit.reading / fit.trim.airspeed) / STANDARD_ERRORS
    reading = math.hypot(_PITOT_ERROR, wrong, learned.flown.airspeed_error)
    by_rudder = rolls_through_sideslip(fit)
    exponent = _WASHED_EXPONENT if by_rudder else _EXPONENT[1]
    errors = np.array([_EFFECT_ERROR, exponent, 1 / STANDARD_ERRORS, reading])
    values, covariance = _with_a_damped_roll(fit) if by_rudder else (fit.values, fit.covariance)
    values = np.append(values, [1.0, _EXPONENT[0], 1.0, 1.0])
    covariance = linalg.block_diag(covariance, np.diag(errors**2))
    if servo_lag is not None:
        values[_SERVO] = covariance[_SERVO] = covariance[:, _SERVO] = 0.0
        values[[DELAY, LAG]] = Servo.of_lag(servo_lag)
        covariance[[DELAY, LAG], [DELAY, LAG]] = (_LAG_ERROR * servo_lag) ** 2 / 2
        return Estimate(learned, fit, values, covariance)
    late = _RECEIVER_DELAY * learned.flown.by_sticks
    covariance[DELAY, DELAY] += (late / STANDARD_ERRORS) ** 2
    delays = values[DELAY] + values[LATE : LATE + 2] + late - link_delay
    # The data fix the sum of the delay and the lag best, so the lag gives what the delay cannot.
    values[LAG] -= min(max(_LEAST_DELAY - delays.max(), 0.0), link_delay, values[LAG])
    values[DELAY], values[LATE : LATE + 2] = 0.0, delays.clip(_LEAST_DELAY)
    return Estimate(learned, fit, values, covariance)


def rolls_through_sideslip(fit: LinearFit) -> bool:
    """Whether the roll stick does more by the sideslip that it makes than by its own moment.

    A log calls that surface an aileron, so the fit decides.
    """
    _, _, _, roll, _, yaw = fit.values[TERMS:].reshape(len(COEFFICIENTS), -1)
    stick, controls = fit.aircraft.mixer()[ROLL], np.s_[len(MOTION_VARIABLES) :]
    return bool(-roll[1] * (yaw[controls] @ stick) > abs(roll[controls] @ stick * yaw[1]))


def _with_a_damped_roll(fit: LinearFit) -> tuple[Array, Array]:
    """A fit's values and covariance, given the roll damping of a wing.

    Where a rudder rolls the aircraft, nothing pushes against that damping, and the data fix only
    ratios to it. The bounds would hold aircraft that roll away by themselves, which no gains suit.
    """
    row, column = axis_places(ROLL)[1]
    place = TERMS + row * (len(fit.values) - TERMS) // len(COEFFICIENTS) + column
    (usual, spread), variance = _WING_DAMPING, fit.covariance[place, place]
    if variance <= spread**2:
        return fit.values, fit.covariance
    slopes = fit.covariance[place] / variance
    values = fit.values + slopes * (usual - fit.values[place])
    return values, fit.covariance - (variance - spread**2) * np.outer(slopes, slopes)


def _fit_of(learned: Learned) -> LinearFit:
    """For a model that was learned in flight, or by an earlier release."""
    model = learned.model
    fit = fit_of_model(model, learned.aircraft, learned.flown, model)
    forces = TERMS + np.arange(model.derivatives[:3].size)
    fit.values[forces] = model.derivatives[:3].ravel()
    fit.covariance[forces, forces] = (model.sigmas * model.identified)[:3].ravel() ** 2
    sigmas = model.servo_sigmas or (0.0, 0.0)
    split = np.ix_([DELAY, LAG], [DELAY, LAG])
    fit.covariance[split] = min(sigmas) ** 2 * np.array([[1, -1], [-1, 1]])
    if not model.axis_covariances:
        fit.covariance[DELAY, DELAY] += math.hypot(*sigmas) ** 2
    return fit
