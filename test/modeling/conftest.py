"""A made-up aircraft whose coefficients are known exactly, and which needs no simulator."""

import numpy as np
import pytest

from l2f_ros.core.aircraft import load_aircraft
from l2f_ros.core.signals import FRAME_TIME, GRAVITY, State
from l2f_ros.modeling.learner import Learner
from l2f_ros.modeling.settings import ModelingSettings

AIRSPEED, DENSITY = 27.0, 1.2
# Rows are CX to Cn. Columns are alpha, beta, p, q, r, aileron, elevator and rudder.
DERIVATIVES = np.array(
    [
        [0.3, 0, 0, 0, 0, 0, -0.05, 0],
        [0, -0.5, 0, 0, 0.3, 0, 0, 0.2],
        [-4.2, 0, 0, -5, 0, 0, -0.3, 0],
        [0, -0.04, -0.4, 0, 0.1, -0.2, 0, 0.01],
        [0.5, 0, 0, -9, 0, 0, -0.6, 0],
        [0, 0.09, -0.03, 0, -0.14, 0, 0, -0.06],
    ]
)


class Bench:
    """Prescribes the flow angles and the surfaces, and integrates the rates that they cause."""

    derivatives = DERIVATIVES

    def __init__(self):
        self.aircraft = load_aircraft("e1")

    def states(self, seconds, *, inputs=None, extra=None, seed=0, pitch_gust=1.0):
        """`inputs(time, u)` may change alpha, beta and the surfaces; `extra(time, x)` adds to C.

        `pitch_gust` is a factor on Dryden's.
        """
        a, random = self.aircraft, np.random.default_rng(seed)
        lengths, inertia = np.array([a.span, a.chord, a.span]), a.inertia.matrix()
        inverse, force = np.linalg.inv(inertia), 0.5 * DENSITY * AIRSPEED**2 * a.wing_area
        frequencies = 2 * np.pi * (0.2 + 0.07 * np.arange(30)).reshape(6, 5)
        phases = random.uniform(0, 2 * np.pi, (6, 5))

        flow = np.array([0.05, 0.0])  # alpha by the motion alone, and the gust at the tail

        def advance_flow(time, rates, step):
            u, c = coefficients(time, rates)
            inertial = rates[1] + (c[2] * force / a.mass + GRAVITY) / AIRSPEED
            arriving = (u[0] - flow.sum()) * AIRSPEED * np.pi / (4 * a.span)
            return flow + step * np.array([inertial, arriving])

        def coefficients(time, rates):
            u = 0.012 * np.sin(frequencies * time + phases).sum(axis=0)
            u[0] += 0.05
            u = inputs(time, u) if inputs else u
            # What the motion does not explain of alpha is a gust, which reaches the tail late.
            gust = (u[0] - flow.sum()) * AIRSPEED * np.pi / (4 * a.span)
            turning = rates - [0, pitch_gust * gust, 0]
            x = np.concatenate([u[:2], turning * lengths / (2 * AIRSPEED), u[2:]])
            c = DERIVATIVES @ x + [0, 0, -0.2, 0, -0.025, 0]
            return u, c + extra(time, x) if extra else c

        def slope(time, rates):
            (p, q, r), (x, y, z) = rates, inertia @ rates
            gyroscopic = [q * z - r * y, r * x - p * z, p * y - q * x]
            return inverse @ (force * lengths * coefficients(time, rates)[1][3:] - gyroscopic)

        rates, states, step = np.zeros(3), [], FRAME_TIME / 2
        for frame in range(round(seconds / FRAME_TIME) + 1):
            u, c = coefficients(frame * FRAME_TIME, rates)
            noise = random.standard_normal(11)
            u = u + 2e-4 * noise[:5]
            states.append(
                State(
                    frame=frame,
                    attitude=(0.0, 0.0, 0.0),
                    rates=tuple(rates + 0.002 * noise[5:8]),
                    acceleration=tuple(c[:3] * force / a.mass + 0.05 * noise[8:]),
                    airspeed=AIRSPEED,
                    density=DENSITY,
                    alpha=u[0],
                    beta=u[1],
                    surfaces=tuple(u[2:]),
                    throttle=0.0,
                )
            )
            for time in (frame * FRAME_TIME, frame * FRAME_TIME + step):
                start, middle = flow.copy(), rates + step / 2 * slope(time, rates)
                flow[:] = advance_flow(time, rates, step / 2)
                rates = rates + step * slope(time + step / 2, middle)
                flow[:] = start + advance_flow(time + step / 2, middle, step) - flow
        return states

    def learn(self, states, **settings):
        """Every model that a fresh learner publishes."""
        learner = Learner(self.aircraft, ModelingSettings(**settings))
        return [model for model in map(learner.step, states) if model is not None]

    def worst_error(self, model):
        """The largest relative error of the main derivatives of the moments."""
        main = [3, 3, 4, 4, 4, 5, 5], [2, 5, 0, 3, 6, 1, 7]
        return np.abs(model.derivatives[main] / DERIVATIVES[main] - 1).max()


@pytest.fixture(scope="session")
def bench():
    return Bench()


@pytest.fixture(scope="session")
def clean(bench):
    return bench.states(12)
