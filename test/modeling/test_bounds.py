"""One covariance, and bounds that hold in air and on installations that the fit is not told of."""

import dataclasses
from pathlib import Path

import numpy as np
import pytest

from l2f_ros.core.aircraft import load_aircraft
from l2f_ros.core.signals import Channel, State
from l2f_ros.dynamics.axes import DAMPING, STIFFNESS, axis_values, loop_covariance
from l2f_ros.logs.flight_log import read_flight_log
from l2f_ros.modeling import installation
from l2f_ros.modeling.learner import Learner
from l2f_ros.modeling.settings import ModelingSettings
from l2f_ros.scenario import load_scenario
from l2f_ros.simulator.runner import InProcessFlight

GAZEBO = Path(__file__).parents[3] / "shared/cases/logs/gazebo_advanced_plane.csv.xz"
CONTROLS = [3, 4, 5], [5, 6, 7]


def flown(name, values):
    """A flight's aircraft, states, models and true derivatives."""
    scenario, signals = load_scenario(name, {"laps": 0} | values), {}
    flight = InProcessFlight(
        scenario, lambda topic, each: signals.setdefault(topic, []).append(each)
    )
    truth, _ = flight.bridge.vehicle.describe()["derivatives"], flight.run()
    variables = signals["model"][0].variables
    truth = np.array([[row[variable] for variable in variables] for row in truth.values()])
    return scenario.aircraft, signals["state"], signals["model"], truth


def learn(aircraft, states):
    learner = Learner(aircraft, ModelingSettings())
    return [model for model in map(learner.step, states) if model is not None]


@pytest.fixture(scope="module")
def hobby():
    air = {"plant.weather.rotary_gusts": 0, "plant.weather.single_gusts": 1.5}
    return flown("ultrastick", {"duration": 30} | air)


def test_without_vanes_every_bound_holds_in_air_that_is_not_drydens(hobby):
    _, _, models, truth = hobby
    model = models[-1]
    for places in (STIFFNESS, DAMPING, CONTROLS, (2, 0)):
        assert model.identified[places].all()
    assert (np.abs(model.derivatives - truth) < 2.5 * model.sigmas)[model.identified > 0].all()


def test_ready_does_not_flicker(hobby):
    ready = np.array([model.ready for model in hobby[2]])
    assert ready[-1] == 0b111
    assert not (ready[:-1] & ~ready[1:]).any()


def test_the_sigmas_are_the_roots_of_the_covariances(hobby):
    for model in hobby[2]:
        roots = np.sqrt(np.einsum("aii->ia", np.reshape(model.axis_covariances, (3, 4, 4))))
        sigmas = [model.sigmas[places] for places in (STIFFNESS, DAMPING, CONTROLS)]
        assert roots[:3] == pytest.approx(np.array(sigmas))
        assert all(np.linalg.eigvalsh(loop_covariance(model, axis))[0] > -1e-9 for axis in range(3))


def test_an_alpha_of_the_wrong_size_changes_neither_lift_nor_stability(hobby):
    aircraft, states, models, _ = hobby
    assert states[0].estimated & Channel.ALPHA
    halved = [dataclasses.replace(state, alpha=0.5 * state.alpha) for state in states]
    found, expected = learn(aircraft, halved)[-1], models[-1]
    assert found.derivatives[[2, 4], 0] == pytest.approx(expected.derivatives[[2, 4], 0], rel=0.1)


def test_estimated_inertia_widens_the_derivatives_but_no_ratio_and_no_loop(bench, clean):
    inertia = bench.aircraft.inertia.model_copy(update={"error": 0.4})
    guessed = bench.aircraft.model_copy(update={"inertia": inertia})
    plain, wide = (learn(aircraft, clean[:301])[-1] for aircraft in (bench.aircraft, guessed))
    assert wide.sigmas[3:] == pytest.approx(np.hypot(plain.sigmas, 0.4 * plain.derivatives)[3:])
    for axis in range(3):
        assert loop_covariance(wide, axis) == pytest.approx(loop_covariance(plain, axis))
        ratio = [0, 1, -1] / axis_values(wide, guessed, axis)
        assert ratio @ np.reshape(wide.axis_covariances, (3, 4, 4))[axis, :3, :3] @ ratio < 0.1**2


def test_measured_surfaces_give_the_servo_before_any_row_is_learned(bench, clean):
    model = bench.learn(clean[:11])[-1]
    assert len(model.servo) == len(model.servo_sigmas) == 2
    assert not model.identified.any()


def test_an_imu_that_is_pitched_and_ahead_changes_the_fit_as_the_bounds_expect(bench, clean):
    aircraft, found = bench.aircraft, bench.learn(clean)[-1].derivatives
    turning = np.gradient([state.rates for state in clean], 0.02, axis=0)
    ahead = [
        dataclasses.replace(
            state, acceleration=tuple(state.acceleration + np.cross(each, [0.5, 0, 0]))
        )
        for state, each in zip(clean, turning, strict=True)
    ]
    expected = installation.imu_position(aircraft, found, 0.5, vanes=True)[0]
    change, places = bench.learn(ahead)[-1].derivatives - found, ([1, 1, 2], [1, 7, 6])
    assert change[places] == pytest.approx(expected[places], rel=0.15)

    turn = np.eye(3) + installation.ALIGNMENT * np.cross(np.eye(3), [0, 1, 0])
    pitched = [
        dataclasses.replace(
            state, rates=tuple(turn @ state.rates), acceleration=tuple(turn @ state.acceleration)
        )
        for state in clean
    ]
    expected = installation.imu_tilt(aircraft, found)[1]
    change = bench.learn(pitched)[-1].derivatives - found
    assert change[5, [2, 5]] == pytest.approx(expected[5, [2, 5]], rel=0.15)


@pytest.mark.skipif(not GAZEBO.exists(), reason="the shared cases are absent")
def test_gazebos_lift_is_found_though_its_alpha_was_estimated_badly():
    aircraft = load_aircraft("gazebo-advanced-plane")
    log = read_flight_log(GAZEBO, aircraft)
    part = log.segments[0]
    names = ("attitude", "rates", "acceleration", "airspeed", "density", "alpha", "beta")
    names += ("surfaces", "commands")
    fixed = {"throttle": 0.4, "estimated": log.estimated, "test_inputs": (0.0,) * 3}
    rows = zip(*(getattr(part, name).tolist() for name in names), strict=True)
    states = [State(k, **dict(zip(names, row, strict=True)), **fixed) for k, row in enumerate(rows)]
    model = learn(aircraft, states)[-1]
    places = [2, 4, 4, 4, 3, 3, 5, 5], [0, 0, 3, 6, 2, 5, 1, 7]
    truth = [-4.96, -2.76, -19.6, -1.82, -0.487, -0.382, 0.122, -0.111]
    assert model.identified[places].all()
    assert (np.abs(model.derivatives[places] - truth) < 2 * model.sigmas[places]).all()


def test_a_derivative_far_outside_the_prior_is_not_held_back(bench):
    states = bench.states(8, extra=lambda time, x: -2.6 * np.eye(6)[3] * x[2])
    noise = np.random.default_rng(0).normal(0, 0.002, (len(states), 3))
    states = [
        dataclasses.replace(state, rates=tuple(state.rates + each))
        for state, each in zip(states, noise, strict=True)
    ]
    assert bench.learn(states)[-1].derivatives[3, 2] == pytest.approx(-3.0, rel=0.04)


def test_a_curve_in_sideslip_is_chosen_only_with_a_vane(bench):
    measured = bench.states(
        8,
        inputs=lambda time, u: u * [1, 4, 1, 1, 1],
        extra=lambda time, x: np.eye(6)[5] * (x[1] ** 2 - 0.006),
    )
    guessed = [dataclasses.replace(s, estimated=Channel.ALPHA | Channel.BETA) for s in measured]
    assert "beta^2" in bench.learn(measured)[-1].term_names
    assert "beta^2" not in bench.learn(guessed)[-1].term_names
