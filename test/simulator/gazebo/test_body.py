"""Real Gazebo, against JSBSim on the same data and against mechanics."""

from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from plank_sdf import write_plank

from l2f_ros.core.frames import body_to_ned
from l2f_ros.core.signals import COEFFICIENTS, GRAVITY, Mode
from l2f_ros.scenario import load_scenario
from l2f_ros.simulator.body import open_body
from l2f_ros.simulator.gazebo.models import SHIPPED, gazebo_values
from l2f_ros.simulator.jsbsim.rig import set_motion, standing_still
from l2f_ros.simulator.jsbsim.stock import StockAirframe
from l2f_ros.simulator.physics import Physics
from l2f_ros.simulator.runner import fly
from l2f_ros.simulator.timing import STEP
from l2f_ros.simulator.wind_tunnel import MAX_BANK, Condition

pytestmark = pytest.mark.usefixtures("gazebo")

CALM = {"plant.preset": "none", "plant.weather": {"turbulence": 0, "wind_speed": 6, "wind_from": 1}}


def physics_of(name, values):
    scenario, random = load_scenario(name, values), np.random.default_rng(0)
    return Physics(scenario, open_body(scenario, random), random)


def table(truth):
    return np.array([list(truth["derivatives"][name].values()) for name in COEFFICIENTS])


@pytest.fixture(scope="module", params=[name for name in SHIPPED if not SHIPPED[name][1]])
def twins(request):
    with pytest.MonkeyPatch.context() as patch:  # so that both trim out a propeller's side force
        patch.setattr(StockAirframe, "most_bank", MAX_BANK)
        jsbsim = physics_of(request.param, CALM)
    gazebo = physics_of(request.param, CALM | gazebo_values(request.param))
    with closing(gazebo.body):
        yield request.param, jsbsim, gazebo


def test_a_doublet_and_the_throttle_move_both_engines_alike(twins):
    _, *engines = twins
    flights, speeds = [], []
    for physics in engines:
        trim, throttle, flown = np.array(physics.trim), physics.throttle, []
        sizes = 0.02 * np.array([1.0, -0.5, 0.7])[: len(trim)]
        for frame in range(100):
            sign = (frame < 25) - (25 <= frame < 50)
            physics.command(trim + sign * sizes, throttle)
            physics.advance(4 * frame + 4)
            flown.append(physics.motion()[0][:18])
        flights.append(np.array(flown))
        physics.command(trim, throttle + 0.1)
        physics.advance(600)
        speeds.append(physics.motion()[0][15] - flown[-1][15])
    assert speeds[1] == pytest.approx(speeds[0], rel=0.1)
    for part in (slice(0, 3), slice(3, 6), slice(6, 9), slice(9, 12), slice(12, 15), slice(16, 18)):
        swing = np.ptp(flights[0][:, part], axis=0).max()
        assert np.abs(flights[1] - flights[0])[:, part].max() < 0.06 * swing, part


def test_the_derivatives_are_jsbsim_s(twins):
    _, jsbsim, gazebo = twins
    expected, measured = table(jsbsim.describe()), table(gazebo.describe())
    assert measured[1:] == pytest.approx(expected[1:], rel=0.01, abs=0.002)
    assert gazebo.trim == pytest.approx(jsbsim.trim, abs=0.002)
    assert gazebo.body.mass_matrix() == pytest.approx(
        jsbsim.body.mass_matrix(), rel=0.005, abs=1e-6
    )


def test_the_accelerations_are_jsbsim_s_away_from_the_trim(twins):
    name, _, gazebo = twins
    jsbsim, random = physics_of(name, CALM), np.random.default_rng(1)
    trim, fdm = gazebo.describe()["trim"], jsbsim.body.airframe.fdm
    expected, measured = [], []
    for _ in range(12):
        alpha, beta = random.uniform(-0.05, 0.05, 2) + np.array([trim["alpha"], 0])
        speed, rates = trim["airspeed"] * random.uniform(0.8, 1.3), random.uniform(-0.7, 0.7, 3)
        commands = tuple(jsbsim.trim + random.uniform(-0.1, 0.1, len(jsbsim.trim)))
        condition = Condition(speed, 100, alpha, beta, 0.2, -0.5, tuple(rates), commands)
        set_motion(fdm, condition)
        with standing_still(fdm):  # while the surfaces and the propeller settle
            for _ in range(400):
                jsbsim.body.airframe.actuate(commands, trim["throttle"], 0.0)
                fdm.run()
        expected.append(jsbsim.body.motion(0)[0][12:15] + jsbsim.body.angular_acceleration())
        measured.append(gazebo.body.tunnel.measure(replace(condition, throttle=trim["throttle"])))
    errors = np.abs(np.subtract(measured, expected)).max(axis=0) / np.abs(expected).max(axis=0)
    assert errors[0] < 0.15  # Gazebo's drag has no term that is linear in alpha
    assert errors[1:].max() < 0.05


def test_in_gusts_the_sensors_agree_with_the_motion():
    weather = {"turbulence": 2, "single_gusts": 4, "wind_speed": 8, "wind_from": 0}
    physics = physics_of("gazebo", CALM | {"plant.weather": weather})
    with closing(physics.body):
        flown = []
        for step in range(1400):
            flown.append(physics.motion()[0])
            physics.advance(step + 1)
    flown = np.array(flown)
    position, velocity, felt = flown[:, :3], flown[:, 3:6], flown[:, 12:15]
    turns = np.array([body_to_ned(attitude) for attitude in flown[:, 6:9]])
    pushed = np.einsum("tij,tj->ti", turns[:-1], felt[1:]) + np.array([0, 0, GRAVITY])
    assert np.diff(velocity, axis=0) / STEP == pytest.approx(pushed, abs=1e-6)
    assert np.diff(position, axis=0) / STEP == pytest.approx(velocity[1:], abs=0.1)
    assert np.abs(pushed).max() < 30  # a gust pushes the aircraft, and does not carry it along
    speed, alpha, beta = flown[:, 15:18].T
    air = speed * [np.cos(alpha) * np.cos(beta), np.sin(beta), np.sin(alpha) * np.cos(beta)]
    wind = velocity - np.einsum("tij,jt->ti", turns, air)
    assert wind[0] == pytest.approx([-8, 0, 0], abs=1e-4)
    assert wind.std(axis=0).min() > 0.4


def test_a_user_s_model_has_the_derivatives_of_its_surfaces_about_its_centre(tmp_path):
    physics = physics_of("gazebo", CALM | gazebo_values(str(write_plank(tmp_path))))
    with closing(physics.body):
        truth, matrix = physics.describe(), physics.body.mass_matrix()
        physics.advance(400)
        after = physics.motion()[0]
    assert np.diag(matrix) == pytest.approx([1.5] * 3 + [0.08, 0.09, 0.16], rel=1e-3)
    slopes, tail, fin, wing = truth["derivatives"], 0.05 / 0.3, 0.03 / 0.3, 0.35 / 1.4
    assert slopes["Cm"]["alpha"] == pytest.approx(-4.5 * tail * 0.7 / 0.22, rel=0.02)
    assert slopes["Cm"]["elevator"] == pytest.approx(-2.5 * tail * 0.7 / 0.22, rel=0.02)
    assert slopes["Cl"]["p"] == pytest.approx(-2 * 4.5 * wing**2, rel=0.02)
    assert slopes["Cl"]["aileron"] == pytest.approx(wing, rel=0.02)
    assert slopes["Cn"]["fin"] == pytest.approx(2 * fin * 0.7 / 1.4, rel=0.02)
    assert after[2] == pytest.approx(-100, abs=0.05)
    assert after[15] == pytest.approx(16, abs=0.05)


def test_two_flights_are_equal_to_the_last_bit():
    first, second = (fly(load_scenario("gazebo", {"duration": 4, "seed": 5})) for _ in range(2))
    for topic, field in (
        ("truth", "position"),
        ("state", "acceleration"),
        ("actuators", "surfaces"),
    ):
        np.testing.assert_array_equal(first.column(topic, field), second.column(topic, field))


def test_the_unstable_model_learns_to_fly():
    record = fly(load_scenario("gazebo-unstable", {"duration": 25, "laps": 0}))
    truth = record.vehicle["derivatives"]["Cm"]["alpha"]
    assert record.vehicle["static_margin"] == pytest.approx(-0.2, abs=0.005)
    assert record.outcome.result == "time limit"
    assert np.ptp(record.column("truth", "position")[:, 2]) < 25
    assert record.column("model", "derivatives")[-1][4, 0] == pytest.approx(truth, rel=0.4)


def test_the_three_steps_reach_control():
    record = fly(load_scenario("gazebo-three-steps", {"duration": 32, "laps": 0}))
    modes = record.column("status", "mode")
    assert list(dict.fromkeys(modes))[-3:] == [Mode.SAFETY, Mode.EXCITE, Mode.AUTONOMOUS]
    assert (record.outcome.result, modes[-1]) == ("time limit", Mode.AUTONOMOUS)


def test_a_glider_that_jsbsim_would_fly_is_converted():
    values = CALM | {"plant.model": "own", "aircraft.powered": False, "plant.altitude": 400}
    jsbsim, gazebo = (
        physics_of("x8", values),
        physics_of("x8", values | {"vehicle.backend": "gazebo"}),
    )
    with closing(gazebo.body):
        expected, truth = jsbsim.describe(), gazebo.describe()
    assert table(truth)[1:] == pytest.approx(table(expected)[1:], rel=0.01, abs=0.002)
    assert truth["trim"]["flight_path"] == pytest.approx(expected["trim"]["flight_path"], rel=0.02)
    assert "estimate" in truth["note"]
