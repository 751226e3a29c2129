"""A PID and an INDI controller, to fly beside Learn-to-Fly's and to copy from.

    l2f fly nominal --set methods.controller=indi
    l2f fly nominal --set methods.controller=examples/control_laws.py:Pid

Neither has a gain for any one aircraft. Both take their gains from the model that is learned in
flight, and they share the attitude loop, so that only their rate loops differ.
"""

from typing import Annotated

import numpy as np
from pydantic import Field

from l2f_ros.api import FRAME_TIME, GRAVITY, Command, Dynamics, Reference, State

Slowness = Annotated[float, Field(gt=0, le=100)]


def rate_gain(dynamics: Dynamics, slowness: float) -> float:
    """1 / (tau + theta) in 1/s, by Skogestad's SIMC rule for a loop with the delay theta.

    `slowness` is the closed loop's time constant tau over theta. The rule advises 1.
    """
    return 1 / ((1 + slowness) * (dynamics.lag + FRAME_TIME / 2))


def rate_commands(
    state: State, reference: Reference, dynamics: Dynamics, gain: float
) -> np.ndarray:
    """The body rates that follow the reference in a coordinated turn, for a rate loop of `gain`."""
    roll, pitch, _ = state.attitude
    roll_rate = reference.roll_rate + gain / 2 * (reference.roll - roll)
    pitch_rate = reference.pitch_rate + gain / 2 * (reference.pitch - pitch)
    turn_rate = GRAVITY / max(state.airspeed, 1.0) * np.tan(np.clip(roll, -1, 1))
    p = roll_rate - turn_rate * np.sin(pitch)
    q = turn_rate * np.sin(roll) * np.cos(pitch) + pitch_rate * np.cos(roll)
    r = turn_rate * np.cos(roll) * np.cos(pitch) - pitch_rate * np.sin(roll)
    if dynamics.dihedral:  # With no ailerons, yawing makes the sideslip that rolls the wing.
        r += (dynamics.heave[2] * p + gain * (p - state.rates[0])) / dynamics.dihedral
    else:
        r += gain / 4 * state.beta
    return np.array([p, q, r])


class Pid:
    """Proportional on the attitude, and proportional-integral on the rate, with feed-forward.

    It is the cascade of PX4 and ArduPlane, tuned again whenever the model changes.
    """

    def __init__(self, aircraft, slowness: Slowness = 1.0) -> None:
        self.slowness = slowness
        self.travel = np.array([(each.min, each.max) for each in aircraft.effectors]).T
        self.trim = None  # the integrator, in deflections, so that a new model does not jolt it

    def step(self, state: State, reference: Reference, dynamics: Dynamics) -> Command:
        gain = rate_gain(dynamics, self.slowness)
        wanted = rate_commands(state, reference, dynamics, gain)
        error = wanted - state.rates
        if self.trim is None or not reference.engaged:
            self.trim = np.array(state.commands)
        # A flying wing's yaw is too weak to trim with, and the pseudo-inverse drops it.
        per_acceleration = np.linalg.pinv(dynamics.effectiveness, 0.02)
        integrand = per_acceleration @ (gain**2 / 4 * error)  # SIMC's integral time is 4 / gain
        self.trim = np.clip(self.trim + integrand * FRAME_TIME, *self.travel)
        feed_forward = np.maximum(dynamics.damping, 0) * wanted
        if dynamics.dihedral:
            feed_forward[2] -= dynamics.stiffness[2] * wanted[0] / dynamics.dihedral
        trim = dynamics.effectiveness @ self.trim
        return Command(accelerations=gain * error + feed_forward + trim)


class Indi:
    """Incremental nonlinear dynamic inversion: G d = G d0 + K (rate wanted - rate) - rate'.

    The surfaces d move on from where they stand, d0, by what the measured acceleration lacks.
    The rates and d0 pass through the same second-order filter, which keeps them in step.
    """

    def __init__(self, slowness: Slowness = 1.0) -> None:
        self.slowness = slowness
        self.filtered = None

    def step(self, state: State, reference: Reference, dynamics: Dynamics) -> Command:
        sample = np.array([*state.rates, *state.surfaces])
        if self.filtered is None:
            self.filtered = np.array([sample, sample])
        first, second = self.filtered
        share = FRAME_TIME / (FRAME_TIME + dynamics.lag / 2)  # together as slow as the servos
        first += share * (sample - first)
        change = share * (first - second)
        second += change
        acceleration, surfaces = change[:3] / FRAME_TIME, (second - change / 2)[3:]

        gain = rate_gain(dynamics, self.slowness)
        error = rate_commands(state, reference, dynamics, gain) - state.rates
        # INDI assumes servos far quicker than the airframe, and a small wing's are not. Its
        # damping takes back part of each increment while the servo and the filter catch up.
        gains = gain * (1 + np.maximum(dynamics.damping, 0) * 2 * dynamics.lag)
        return Command(
            accelerations=dynamics.effectiveness @ surfaces + gains * error - acceleration
        )
