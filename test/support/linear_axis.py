"""The real flight classes about an aircraft whose moments are linear, with no noise or gusts."""

import dataclasses
import math
from collections import deque

import numpy as np
from scipy.linalg import expm

from l2f_ros.control.augmentation import Augmentation
from l2f_ros.control.inversion import Inversion
from l2f_ros.control.ndi import DynamicInversion
from l2f_ros.core.signals import FRAME_TIME, ZERO3, State
from l2f_ros.modeling.prior import prior_model
from l2f_ros.scenario import load_scenario
from l2f_ros.supervision.surfaces import SurfaceCommands

DENSITY = 1.225
SUBSTEPS = 20


class LinearFlight:
    """One axis moves. The commands are held at zero, and the outer loop is left out."""

    def __init__(self, index, lag, values=None):
        values = {"aircraft.inertia.xz": 0.0} | (values or {})
        self.scenario = scenario = load_scenario("nominal", values)
        self.aircraft, self.index, self.lag = scenario.aircraft, index, lag
        self.airspeed = self.aircraft.speeds.cruise
        self.ndi = DynamicInversion(self.aircraft, scenario.ndi, scenario.l1)
        self.ndi._outer.step = lambda *_: None
        self.l1 = Augmentation(self.aircraft, scenario.l1)
        self.surfaces = SurfaceCommands(self.aircraft)

    def model(self, stiffness, damping, power):
        """An exact model, with nothing that couples the axes, and trimmed at zero."""
        model = prior_model(self.aircraft)
        derivatives, row = model.derivatives, 3 + self.index
        derivatives[3, [1, 4]] = derivatives[5, 2] = 0.0
        derivatives[row, (1, 0, 1)[self.index]] = stiffness
        derivatives[row, 2 + self.index] = damping
        derivatives[row, 5 + self.index] = -power
        lift = self.aircraft.mass * 9.80665 / (0.5 * DENSITY * self.airspeed**2)
        model.operating_point = (0.0,) * 8
        model.values = (0.0, 0.0, -lift / self.aircraft.wing_area, 0.0, 0.0, 0.0)
        model.sigmas[:], model.identified[:] = 0.0, 1.0
        model.axis_covariances = (0.0,) * 48
        return model

    def axis(self, model):
        inversion = Inversion(self.aircraft, model, prior_model(self.aircraft))
        return inversion.axis(self.index, DENSITY, self.airspeed, self.lag, ZERO3)

    def fly(self, plant, models, frames, kick=1e-4, wait=20):
        """The controlled angle after a kick to the rate. `models(frame)` gives (model, lag)."""
        axis, index = plant.axis, self.index
        speed = 1 / ((1 - plant.delay_share) * axis.lag)
        slopes = np.zeros((5, 5))
        slopes[0, 1], slopes[1, 1:4] = 1, (-axis.damping, axis.stiffness, axis.power)
        slopes[2, 1:3], slopes[3, 3:] = (1, -axis.heave), (-speed, speed)
        substep = expm(slopes * FRAME_TIME / SUBSTEPS)
        on_the_way = deque([0.0] * round(plant.delay_share * axis.lag / FRAME_TIME * SUBSTEPS))
        x, sent, angles, self.laws = np.zeros(5), (0.0,) * 3, [], []
        for frame in range(wait + frames):
            x[1] += kick * (frame == wait)
            attitude, rates = [0.0] * 3, [0.0] * 3
            attitude[index], rates[index] = x[0], x[1]
            model, lag = models(frame)
            state = State(frame, ZERO3, ZERO3, tuple(attitude), tuple(rates), ZERO3, self.airspeed)
            state.alpha, state.beta = x[2] * (index == 1), -x[2] * (index == 2)
            state.density, state.commands, state.servo_lag = DENSITY, sent, lag
            stamp = frame - frame % 10
            command = self.ndi.step(state, None, dataclasses.replace(model, frame=stamp))
            adaptive = self.l1.step(command).command
            demand = [(command.demand[i] + adaptive[i]) * (i == index) for i in range(3)]
            sent = self.surfaces.limit(
                self.surfaces.from_demand(
                    command.effectiveness, demand, engaging=False, smoothing=command.smoothing
                )
            )
            self.laws.append(self.ndi.gain_set)
            angles.append(x[2] if index == 2 else x[0])
            for _ in range(SUBSTEPS):
                on_the_way.append(-sent[index])
                x[4] = on_the_way.popleft()
                x = substep @ x
        return np.array(angles[wait:])


def shrinkage(angles):
    """The logarithm of the last second's peak over the first two seconds'."""
    return math.log(np.abs(angles[-50:]).max() / np.abs(angles[:100]).max())
