"""Each effect alone, against a value that is worked out here."""

import math

import numpy as np
import pytest

from l2f_ros.core.errors import InputError
from l2f_ros.core.frames import body_to_ned
from l2f_ros.core.signals import Actuators
from l2f_ros.scenario import load_scenario
from l2f_ros.simulator.jsbsim.stock import stock_values
from l2f_ros.simulator.raw_sensors import RawSimulator
from l2f_ros.simulator.vehicle import SimulatedVehicle

CALM = {"preset": "none", "weather.turbulence": 0, "weather.wind_speed": 0, "sensors.noise": 0}


def scenario_with(values, name="ultrastick"):
    return load_scenario(name, {f"plant.{key}": value for key, value in (CALM | values).items()})


def record(values, frames, aileron=lambda frame: 0.0, name="ultrastick"):
    """The readings of a flight from trim, with `aileron` added to the first effector."""
    plant = SimulatedVehicle(scenario_with(values, name))
    (first, *rest), throttle = plant._physics.trim, plant._physics.throttle
    readings = []
    for frame in range(frames):
        readings.append(plant.read(frame))
        plant.command(Actuators(frame, surfaces=(first + aileron(frame), *rest), throttle=throttle))
    return readings


def measured(readings, field):
    return np.array([getattr(reading.state, field) for reading in readings])


def true(readings, field):
    return np.array([getattr(reading.truth, field) for reading in readings])


def rocking(frame):
    return 0.05 * math.sin(frame / 5)


@pytest.mark.parametrize(
    ("values", "command", "reached"),
    [
        ({"servos.backlash": 0.02}, 0.009, 0),
        ({"servos.backlash": 0.02}, -0.05, -0.04),
        ({"servos.deadband": 0.01}, 0.009, 0),
        ({"servos.deadband": 0.01}, 0.011, 0.011),
        ({"servos.resolution": 0.02}, 0.051, 0.06),
        ({"failures.jam": 0.1, "failures.jam_angle": 0.1}, 0.02, 0.06),
        ({"failures.jam": 0.1, "failures.jam_angle": 0.1, "failures.jam_share": 1}, 0.02, 0.1),
    ],
)
def test_where_a_surface_comes_to_rest(values, command, reached):
    surfaces = measured(record(values, 25, lambda _: command), "surfaces")
    assert surfaces[-1, 0] == pytest.approx(reached, abs=1e-5)


@pytest.mark.parametrize(("order", "overshoot"), [(1, 0), (2, 0.046)])
def test_either_order_of_servo_has_the_mean_lag_that_is_set(order, overshoot):
    values = {"servos.order": order, "servos.lag": 0.06, "delay": 0.04}
    response = measured(record(values, 50, lambda _: 0.02), "surfaces")[:, 0] / 0.02
    assert 0.02 * ((1 - response).sum() - 0.5) == pytest.approx(0.1, abs=0.001)
    assert response.max() - 1 == pytest.approx(overshoot, abs=0.002)


def test_jitter_spreads_the_delay_to_either_side():
    raw = RawSimulator(scenario_with({"jitter": 0.01, "delay": 0.03}))
    delays = []
    for throttle in np.linspace(0.6, 0.7, 100):
        sent = raw.physics.steps
        raw._link.send(sent, raw.trim[0], throttle)
        while raw.physics.throttle != throttle:
            raw._link.fly_to(raw.physics.steps + 1)
        delays.append(5 * (raw.physics.steps - 1 - sent))
    assert set(delays) == {20, 25, 30, 35, 40}
    assert np.mean(delays) == pytest.approx(30, abs=1.5)


def test_a_trim_error_offsets_the_command_with_seeded_signs():
    def offsets(seed):
        scenario = scenario_with({"servos.trim_error": 0.03}).with_values({"seed": seed})
        plant = SimulatedVehicle(scenario)
        return np.subtract(plant.read(10).state.surfaces, plant._physics.trim)

    errors = np.array([offsets(seed) for seed in range(3)])
    assert np.abs(errors) == pytest.approx(0.03)
    assert errors.min() < 0 < errors.max()


@pytest.mark.parametrize("name", ["nominal", "ultrastick"])
def test_the_truth_is_what_a_command_does_to_an_aircraft_of_the_told_inertia(name):
    values = {"servos.linkage": 0.8, "servos.blowback": 0.2, "inertia_scale": [0.7, 0.8, 0.75]}
    values |= {"propeller": 1, "servos.lag": 0.005, "servos.rate": 100, "delay": 0}
    scenario = scenario_with(values, name)
    aircraft, slopes = scenario.aircraft, SimulatedVehicle(scenario).describe()["derivatives"]
    accelerations = []
    for nudge in (0, 0.01):
        raw = RawSimulator(scenario)
        sample = raw.step(np.add(raw.trim[0], nudge), raw.trim[1])
        accelerations.append(raw.physics.body.angular_acceleration())
    moments = aircraft.inertia.matrix() @ np.diff(accelerations, axis=0)[0]
    force = 0.5 * sample.density * sample.true_airspeed**2 * aircraft.wing_area
    lengths = np.array([aircraft.span, aircraft.chord, aircraft.span])
    found = moments / (force * lengths * 0.01 * (1 - math.exp(-1)))
    expected = [sum(slopes[c][e] for e in aircraft.effector_names) for c in ("Cl", "Cm", "Cn")]
    assert found == pytest.approx(expected, rel=0.02)


def test_hobby_changes_the_true_derivatives_by_its_linkage_blowback_mass_and_inertia():
    truth = SimulatedVehicle(load_scenario("ultrastick")).describe()
    told, physical = truth["derivatives"], truth["physical_derivatives"]
    assert told["Cl"]["aileron"] == pytest.approx(0.1646 * 0.9 * 0.9 * 1.2, rel=1e-4)
    assert physical["Cl"]["p"] == pytest.approx(-0.4496, rel=1e-4)
    assert told["CY"]["beta"] == pytest.approx(-0.4889 * 1.03, rel=1e-4)
    assert 1.05 < physical["Cm"]["elevator"] / (-0.8488 * 0.81) < 1.3  # the slipstream


@pytest.mark.parametrize(("model", "adds_torque"), [("e1", 1), ("x8", 1), ("flying-wing", 0)])
def test_the_propellers_moments_go_with_thrust_and_no_torque_is_counted_twice(model, adds_torque):
    def moments(strength):
        values = {"model": model, "propeller": strength}
        scenario = scenario_with(values).with_values({"aircraft": model})
        fdm = SimulatedVehicle(scenario)._body.airframe.fdm
        thrust = fdm["propeller/thrust-lbs" if adds_torque else "forces/fbx-prop-lbs"]
        lengths = [fdm[f"metrics/{length}-ft"] for length in ("bw", "cbarw", "bw")]
        return np.divide([fdm[f"moments/{a}-external-lbsft"] for a in "lmn"], lengths) / thrust

    expected = [-0.024 * adds_torque, -0.05, -0.01]
    assert moments(2) - moments(1) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("model", ["c172p", "sgs233"])
def test_a_stock_model_starts_trimmed_with_every_effect(model):
    values = {"plant.preset": "hobby", "plant.effects.turbulence": 0}
    raw = RawSimulator(load_scenario("nominal", stock_values(model) | values))
    samples = [raw.step(*raw.trim) for _ in range(200)]
    assert np.abs([sample.truth.rates for sample in samples]).max() < 0.01
    assert np.std([sample.accelerometer[1] for sample in samples]) > 0.9


def test_vibration_has_its_size_and_half_of_it_is_one_tone():
    values = {"sensors.gyro_vibration": 0.03, "sensors.accelerometer_vibration": 1.5}
    readings = record(values, 500)
    assert measured(readings, "rates").std(axis=0) == pytest.approx([0.03] * 3, rel=0.1)
    assert measured(readings, "acceleration").std(axis=0) == pytest.approx([1.5] * 3, rel=0.1)
    power = np.abs(np.fft.rfft(measured(readings, "rates")[:, 0] * np.hanning(500))) ** 2
    assert np.sort(power)[-4:].sum() / power.sum() == pytest.approx(0.5, abs=0.12)


def test_bending_resonates_in_the_gyro_alone():
    readings = record({"sensors.bending": 0.1}, 200, lambda k: 0.05 * math.sin(0.4 * math.pi * k))
    rigid = true(readings, "rates")[100:, 0]
    bending = measured(readings, "rates")[100:, 0] - rigid
    at_10_hz = np.abs(np.fft.rfft([bending, rigid])[:, 20])
    assert at_10_hz[0] / at_10_hz[1] == pytest.approx(0.1 / (2 * 0.04), rel=0.1)


def test_a_tilted_imu_reports_everything_in_its_own_axes():
    ideal = record({}, 60, lambda _: 0.05)[-1].state
    state = record({"sensors.imu_tilt": 0.2, "sensors.heading_error": 0.3}, 60, lambda _: 0.05)[
        -1
    ].state
    mount = body_to_ned((0.2, 0.2, 0))
    assert mount @ state.rates == pytest.approx(ideal.rates)
    assert mount @ state.acceleration == pytest.approx(ideal.acceleration)
    expected = body_to_ned((0, 0, 0.3)) @ body_to_ned(ideal.attitude) @ mount
    assert body_to_ned(state.attitude) == pytest.approx(expected)


def test_an_offset_accelerometer_feels_the_rotation():
    ideal, offset = (record({"sensors.imu_offset": x}, 80, rocking, "x8") for x in (0, 0.3))
    rates, arm = true(ideal, "rates"), [0.3, 0, 0]
    turning = np.gradient(rates, 0.02, axis=0)
    expected = np.cross(turning, arm) + np.cross(rates, np.cross(rates, arm))
    felt = measured(offset, "acceleration") - measured(ideal, "acceleration")
    assert felt[10:-1] == pytest.approx(expected[10:-1], abs=0.15 * np.abs(expected).max())


@pytest.mark.parametrize("lag", [0.02, 0.05])
def test_navigation_is_late_and_the_gyro_is_not(lag):
    readings, time = record({"sensors.navigation_lag": lag}, 50, rocking), 0.02 * np.arange(50)
    for field in ("position", "attitude"):
        late = np.interp(time - lag, time, true(readings, field)[:, 0])
        assert measured(readings, field)[:, 0] == pytest.approx(late)
    assert measured(readings, "rates") == pytest.approx(true(readings, "rates"))


@pytest.mark.parametrize(
    ("values", "share"),
    [
        ({"sensors.pitot_scale": 1.05}, 1.05),
        ({"failures.pitot_blocked": 0.41}, math.exp(-0.6 / 0.3)),
        ({"failures.pitot_drift": 0.5, "failures.pitot_drift_rate": -0.2}, 0.9),
        ({"sensors.pitot": False}, math.nan),
    ],
)
def test_what_the_pitot_reads_after_a_second(values, share):
    airspeed = record(values, 51)[-1].state.airspeed
    assert airspeed == pytest.approx(17 * share, rel=2e-3, nan_ok=True)


def test_a_stopped_motor_slows_the_aircraft_which_a_slow_pitot_sees_late_and_a_stuck_one_never():
    stop = {"failures.motor_stop": 0.1}
    ideal, slow, stuck = (
        measured(record(stop | pitot, 45), "airspeed")
        for pitot in ({}, {"sensors.pitot_lag": 0.1}, {"failures.pitot_stuck": 0.1})
    )
    assert ideal[-1] < 16.2
    assert slow[-1] == pytest.approx(ideal[-6], abs=0.01)
    assert stuck == pytest.approx(17, abs=0.01)


def test_without_gps_the_barometer_is_left():
    readings = record({"failures.gps_loss": 0.1, "failures.gps_loss_duration": 0.19}, 20)
    for field in ("position", "velocity"):
        lost = np.isnan(measured(readings, field))
        assert np.flatnonzero(lost[:, :2].all(axis=1)).tolist() == list(range(5, 15))
        assert not lost[:, 2].any()


def test_a_jam_of_an_unknown_effector_is_refused():
    with pytest.raises(InputError, match="jam_effector: the aircraft has no effector 'flap'"):
        SimulatedVehicle(scenario_with({"failures.jam_effector": "flap"}))


def test_hobby_follows_the_seed():
    def rates(seed):
        plant = SimulatedVehicle(load_scenario("park-flyer", {"seed": seed}))
        return [plant.read(frame).state.rates for frame in range(20)]

    assert rates(1) == rates(1) != rates(2)
