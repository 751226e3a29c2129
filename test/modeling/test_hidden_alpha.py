"""A wing that lifts so much that alpha is a multiple of the pitch rate, flown without a vane."""

from pathlib import Path

import numpy as np
import pytest
from scipy.signal import lsim

from l2f_ros.analysis.identification.flights import identify_flight
from l2f_ros.bags.record import FlightRecord
from l2f_ros.core.aircraft import load_aircraft
from l2f_ros.core.signals import FRAME_TIME, GRAVITY, Channel, State
from l2f_ros.dynamics.axes import PITCH
from l2f_ros.modeling.estimator import Estimator
from l2f_ros.modeling.readiness import response_error
from l2f_ros.modeling.rows import BLOCK, full_sample
from l2f_ros.modeling.settings import ModelingSettings
from l2f_ros.scenario import load_scenario

AIRSPEED, DENSITY = 15.0, 1.2
PLACES = [2, 2, 4, 4], [0, 3, 0, 3]  # CZ and Cm, by alpha and q
# CZ and Cm by alpha, q and the elevator, as Gazebo's two model files imply them.
CESSNA = [[-33.4, -14.7, -0.118], [-5.85, -3.84, -0.268]]
ADVANCED = [[-4.96, -13.4, -0.61], [-2.76, -19.6, -1.82]]


def short_period(aircraft, derivatives, amplitude):
    """The states of 15 s of a multisine on the elevator."""
    random, time = np.random.default_rng(0), np.arange(0, 15, FRAME_TIME / 5)
    hertz, phases = 0.4 + 0.2 * np.arange(11), random.uniform(0, 2 * np.pi, 11)
    elevator = amplitude * np.sin(2 * np.pi * hertz * time[:, None] + phases).sum(axis=1)
    force = 0.5 * DENSITY * AIRSPEED**2 * aircraft.wing_area
    scaled = np.array(derivatives) * [1, aircraft.chord / (2 * AIRSPEED), 1] * force
    lift, moment = scaled[0] / aircraft.mass, scaled[1] * aircraft.chord / aircraft.inertia.yy
    slopes = np.array([lift / AIRSPEED + [0, 1, 0], moment])
    outputs = np.array([[0, 1, 0], lift])
    system = slopes[:, :2], slopes[:, 2:], outputs[:, :2], outputs[:, 2:]
    measured = lsim(system, elevator, time)[1][::5]
    for frame, ((q, az), surface) in enumerate(zip(measured, elevator[::5], strict=True)):
        yield State(
            frame,
            position=(AIRSPEED * frame * FRAME_TIME, 0.0, -100.0),
            velocity=(AIRSPEED, 0.0, 0.0),
            attitude=(0.0, 0.0, 0.0),
            rates=tuple([0, q, 0] + 0.003 * random.standard_normal(3)),
            acceleration=tuple([0, 0, az - GRAVITY] + 0.05 * random.standard_normal(3)),
            airspeed=AIRSPEED,
            density=DENSITY,
            alpha=0.05 - az * aircraft.mass / force / 5,  # by the lift slope of the wing's shape
            beta=0.0,
            surfaces=(0.0, surface, 0.0),
            commands=(0.0, surface, 0.0),
            test_inputs=(0.0, surface, 0.0),
            throttle=0.3,
            estimated=Channel.ALPHA | Channel.BETA,
        )


@pytest.mark.parametrize(
    ("name", "derivatives", "amplitude", "identified"),
    [("gazebo-rc-cessna", CESSNA, 0.03, False), ("gazebo-advanced-plane", ADVANCED, 0.01, True)],
)
def test_stiffness_and_damping_are_withheld_only_where_they_cannot_be_told_apart(
    bench, monkeypatch, name, derivatives, amplitude, identified
):
    monkeypatch.setattr(bench, "aircraft", load_aircraft(name))
    model = bench.learn(short_period(bench.aircraft, derivatives, amplitude))[-1]
    errors = model.derivatives[PLACES] - np.array(derivatives)[:, :2].ravel()
    assert (np.abs(errors) < 2.5 * model.sigmas[PLACES]).all()
    assert (model.identified[PLACES] == identified).all()
    assert model.ready & 0b010
    assert model.identified[4, 6]
    assert abs(model.derivatives[4, 6] - derivatives[1][2]) < 2 * model.sigmas[4, 6]


def test_a_stiffness_that_the_motion_hardly_feels_does_not_keep_pitch_from_being_ready():
    aircraft = load_aircraft("gazebo-rc-cessna")
    estimator = Estimator(aircraft, ModelingSettings(), 1000)
    estimator.set_estimated(Channel.ALPHA | Channel.BETA)
    samples = np.array([full_sample(each) for each in short_period(aircraft, CESSNA, 0.03)])
    for start in range(0, len(samples) - 1, BLOCK):
        estimator.add(samples[start : start + BLOCK + 1])
    for _ in range(5):  # each takes the fit a step further
        estimate = estimator.solve()
    found = np.take_along_axis(estimate.parameters, estimator.pool.linear_places, axis=1)
    estimate.fits[0].covariance[-1, 0, 0] += 1.0  # of Cm_alpha
    assert response_error(estimator, estimate, PITCH, found) < 0.15
    found[2, 3] = 0.0
    assert response_error(estimator, estimate, PITCH, found) > 0.3


def test_the_fit_after_the_flight_withholds_them_too():
    record = FlightRecord(load_scenario("px4-gazebo-rc-cessna"))
    for state in short_period(record.scenario.aircraft, CESSNA, 0.03):
        record.add("state", state)
    model = identify_flight(record, Path()).model
    errors = model.derivatives[PLACES] - np.array(CESSNA)[:, :2].ravel()
    assert (np.abs(errors) < 2.5 * model.sigmas[PLACES]).all()
    assert not model.identified[4, 0]
    assert model.identified[4, 6]
