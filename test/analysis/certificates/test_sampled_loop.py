"""The loop of an aircraft that rolls by its rudder, against the classes that fly it."""

import itertools
from collections import deque
from dataclasses import replace

import numpy as np
from linear_axis import DENSITY, LinearFlight
from scipy.linalg import expm

from l2f_ros.analysis.certificates.flight_certificate import certify_scenario
from l2f_ros.analysis.certificates.plant_range import Range
from l2f_ros.analysis.certificates.sampled_loop import AxisLaw, SampledLoop
from l2f_ros.core.signals import FRAME_TIME, GRAVITY, ZERO3, State
from l2f_ros.dynamics.axes import YAW
from l2f_ros.dynamics.linear_model import LATERAL, state_space
from l2f_ros.dynamics.trim import Trim
from l2f_ros.modeling.prior import prior_model

EFFECTORS = [
    {"name": "rudder", "min": -0.4, "max": 0.4, "roll": -1},
    {"name": "elevator", "min": -0.4, "max": 0.4, "pitch": -1},
]
DELAY_FRAMES, TIME_CONSTANT, KICK = 3, 0.04, 20


def prepare():
    light_wing = {"aircraft.inertia.xx": 1.5, "aircraft.inertia.zz": 13.0}
    flight = LinearFlight(YAW, 0.1, {"aircraft.effectors": EFFECTORS} | light_wing)
    aircraft, model = flight.aircraft, prior_model(flight.aircraft)
    lift = aircraft.mass * GRAVITY / (0.5 * DENSITY * flight.airspeed**2 * aircraft.wing_area)
    model.operating_point, model.values = (0.0,) * 7, (0.0, 0.0, -lift, 0.0, 0.0, 0.0)
    model.derivatives[1, 2:] = 0.0
    model.derivatives[3, 5] = 0.004
    model.sigmas[:], model.identified[:], model.axis_covariances = 0.0, 1.0, (0.0,) * 48
    return flight, model


def fly(flight, model, frames):
    """The bank after a kick to the yaw rate, and the law of each frame. The model keeps moving."""
    a, b = state_space(flight.aircraft, model.derivatives, Trim(flight.airspeed, DENSITY, 0.0))
    slopes = np.zeros((6, 6))
    slopes[:4, :4], slopes[:4, 4] = a[LATERAL, LATERAL], b[LATERAL, 0]
    slopes[4, 4:] = -1 / TIME_CONSTANT, 1 / TIME_CONSTANT
    step, on_the_way = expm(slopes * FRAME_TIME), deque([0.0] * DELAY_FRAMES)
    x, sent, banks, laws = np.zeros(6), (0.0, 0.0), [], []
    for frame in range(frames):
        x[2] += 1e-4 * (frame == KICK)
        beta, p, r, bank = x[:4]
        state = State(frame, ZERO3, ZERO3, (bank, 0, 0), (p, 0, r), ZERO3, flight.airspeed, DENSITY)
        state.alpha, state.beta, state.commands, state.servo_lag = 0.0, beta, sent, flight.lag
        told = replace(model, frame=frame - frame % 10, derivatives=model.derivatives.copy())
        told.derivatives[[3, 5], [1, 5]] *= 1 + 0.15 * (-1) ** (frame // 20)
        command = flight.ndi.step(state, None, told)
        demand = 0.0, 0.0, command.demand[YAW] + flight.l1.step(command).command[YAW]
        sent = flight.surfaces.limit(
            flight.surfaces.from_demand(
                command.effectiveness, demand, engaging=False, smoothing=command.smoothing
            )
        )
        laws.append(
            AxisLaw(flight.ndi.gain_set.condition.axes[YAW], flight.ndi.gain_set.gains[YAW])
        )
        banks.append(bank)
        on_the_way.append(sent[0])
        x[5] = on_the_way.popleft()
        x = step @ x
    return np.array(banks[KICK:]), laws[KICK - 1 :]


def test_the_matrices_are_the_flown_loop_through_every_switch():
    flight, model = prepare()
    flown, laws = fly(flight, model, 150)
    assert len({law.axis.dihedral for law in laws}) > 1
    air = State(airspeed=flight.airspeed, density=DENSITY)
    plant = Range.of_model(flight.axis(model), model, flight.aircraft, air).centre
    loop = SampledLoop(replace(plant, delay_share=DELAY_FRAMES * FRAME_TIME / flight.lag), 0.2)
    x, predicted = np.zeros(len(loop.frame(laws[0]))), []
    x[1] = 1e-4
    for before, now in itertools.pairwise(laws):
        predicted.append(x[0])
        x = loop.frame(now, before) @ x
    assert np.abs(flown - predicted).max() < 5e-3 * np.abs(flown).max()


def test_it_is_refused_until_the_dihedral_is_known():
    flight, model = prepare()
    model.identified[4] = 0.0  # which spares the check of pitch

    def failures():
        return certify_scenario(flight.scenario, [0.1], 1.0, model, [ZERO3] * 3).failures[1:]

    assert failures() == []
    model.axis_covariances = tuple(np.eye(1, 48)[0] * (0.5 * model.derivatives[3, 1]) ** 2)
    assert failures()[0].startswith("Roll by the rudder, with a lag of 0.1 s: the loop diverges")
    model.identified[3, 1] = 0.0
    assert "not learned" in failures()[0]
