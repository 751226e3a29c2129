"""From measured motion to the six coefficients and the variables that explain them."""

from __future__ import annotations

import numpy as np

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.signals import FRAME_TIME, GRAVITY, MOTION_VARIABLES, Array, State
from l2f_ros.modeling.unsteady import UNSTEADY_VARIABLES, FlowLags, inertial_flow_rates

# The columns of a sample.
RATES = slice(0, 3)
ACCELERATION = slice(3, 6)
ROLL, PITCH, AIRSPEED, DENSITY, THROTTLE, ALPHA, BETA = range(6, 13)
SURFACES = slice(13, None)

AUXILIARY_VARIABLES = (*UNSTEADY_VARIABLES, "thrust", "throttle", "weight")


def sample_of(state: State) -> tuple[float, ...]:
    """The fields of a state that modeling uses, in the order of the columns above.

    The airspeed is as the pitot read it, so that samples stay alike while its scale is learned.
    """
    return (
        *state.rates,
        *state.acceleration,
        *state.attitude[:2],
        state.airspeed * state.airspeed_scale,
        state.density,
        state.throttle,
        state.alpha,
        state.beta,
        *state.surfaces,
    )


def variable_names(aircraft: Aircraft) -> tuple[str, ...]:
    """Those of the linearisation, then those that only terms of the global model may use."""
    return MOTION_VARIABLES + aircraft.effector_names + AUXILIARY_VARIABLES


class RigidBody:
    """The equations of motion, solved for the applied forces and moments, thrust included."""

    def __init__(self, aircraft: Aircraft) -> None:
        self._aircraft = aircraft
        self._inertia = aircraft.inertia.matrix()
        self._lengths = np.array([aircraft.span, aircraft.chord, aircraft.span])
        # w x Iw is linear in the nine products of the rates.
        self._gyroscopic = np.cross(np.eye(3)[:, None], self._inertia[None]).reshape(9, 3)
        self._lags = FlowLags(aircraft)

    def restart(self) -> None:
        """Take the next samples as following a gap."""
        self._lags.restart()

    def measure(self, samples: Array) -> tuple[Array, Array]:
        """The variables (n, variables) and coefficients (n, 6) between n + 1 successive samples.

        (CX, CY, CZ) = m a / (qbar S) and (Cl b, Cm c, Cn b) = (I dw/dt + w x I w) / (qbar S).
        A derivative is the difference of two samples and all else is their mean, so both refer
        to the same instant. `thrust` is throttle m g / (qbar S), and `weight` is
        m g cos(roll) cos(pitch) / (qbar S).
        """
        return self.measure_with_gusts(samples)[:2]

    def measure_with_gusts(self, samples: Array) -> tuple[Array, Array, Array]:
        """As `measure`, and the rates (n, 2) of alpha and beta that the motion does not explain."""
        aircraft = self._aircraft
        mean = 0.5 * (samples[1:] + samples[:-1])
        slope = (samples[1:] - samples[:-1]) / FRAME_TIME
        rates, airspeed = mean[:, RATES], mean[:, AIRSPEED, None]
        per_force = 2 / aircraft.wing_area / (mean[:, DENSITY, None] * airspeed**2)
        products = (rates[:, :, None] * rates[:, None, :]).reshape(-1, 9)
        moments = slope[:, RATES] @ self._inertia + products @ self._gyroscopic
        loads = np.concatenate([aircraft.mass * mean[:, ACCELERATION], moments / self._lengths], 1)
        throttle = mean[:, THROTTLE, None]
        flow = mean[:, ALPHA : BETA + 1]
        gravity = _gravity(samples)
        inertial = mean[:, ACCELERATION] + gravity
        alpha_rate, beta_rate = inertial_flow_rates(flow, rates, inertial / airspeed)
        changes = slope[:, [ALPHA, ALPHA, BETA]]
        changes[:, 1] -= alpha_rate
        changes[:, 2] -= beta_rate
        variables = [
            flow,
            rates * (0.5 * self._lengths) / airspeed,
            mean[:, SURFACES],
            self._lags.apply(changes, airspeed[:, 0]),
            throttle * (aircraft.mass * GRAVITY) * per_force,
            throttle,
            gravity[:, 2:] * aircraft.mass * per_force,
        ]
        return np.concatenate(variables, axis=1), loads * per_force, changes[:, 1:]


def _gravity(samples: Array) -> Array:
    """Gravity in body axes between successive samples, shape (n, 3)."""
    tilt = samples[:, ROLL : PITCH + 1].T
    (sin_roll, sin_pitch), (cos_roll, cos_pitch) = np.sin(tilt), np.cos(tilt)
    down: Array = np.array([-sin_pitch, sin_roll * cos_pitch, cos_roll * cos_pitch]).T
    return 0.5 * GRAVITY * (down[1:] + down[:-1])
