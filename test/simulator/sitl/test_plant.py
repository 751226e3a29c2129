"""The catapult, and the servos on the autopilot's outputs."""

import numpy as np
import pytest

from l2f_ros.core.errors import InputError
from l2f_ros.core.frames import body_to_ned
from l2f_ros.core.signals import GRAVITY
from l2f_ros.scenario import load_scenario
from l2f_ros.simulator.sitl.plant import CrashError, LaunchedPlant, Outputs
from l2f_ros.simulator.timing import STEP


def test_it_rests_until_the_throttle_opens_and_its_sensors_agree_through_the_launch():
    values = {"plant.preset": "none", "plant.sensors.noise": 0, "plant.weather.wind_speed": 6}
    plant = LaunchedPlant(load_scenario("x8", values))
    resting = [plant.step(Outputs([1, -1], 0.1)) for _ in range(50)][-1]
    assert (resting.position, resting.velocity, resting.airspeed) == ((0, 0, 0), (0, 0, 0), 0)
    assert np.linalg.norm(resting.accelerometer) == pytest.approx(GRAVITY)

    samples = [plant.step(Outputs([0, 0], 0.6)) for _ in range(300)]
    assert 0 < plant.flown < 1
    assert samples[-1].airspeed == pytest.approx(18, abs=1.5)
    assert np.diff([sample.time for sample in samples]) == pytest.approx(STEP)
    pushes = [body_to_ned(s.truth.attitude) @ s.accelerometer + [0, 0, GRAVITY] for s in samples]
    assert STEP * np.sum(pushes, axis=0) == pytest.approx(samples[-1].velocity, abs=0.1)
    way = STEP * np.sum([sample.velocity for sample in samples], axis=0)
    assert way == pytest.approx(samples[-1].position, abs=0.1)


def test_a_hobby_aircraft_shakes_only_in_flight_and_can_have_other_air():
    plant, other = (LaunchedPlant(load_scenario("x8"), air) for air in (None, 7))
    rest, same = ([p.step(Outputs([0, 0], 0)).gyro for _ in range(100)] for p in (plant, other))
    assert rest == same
    assert np.std(rest, axis=0).max() < 0.01
    flight, unlike = ([p.step(Outputs([0, 0], 1)) for _ in range(400)] for p in (plant, other))
    assert np.std([np.subtract(s.gyro, s.truth.rates) for s in flight[-100:]]) > 0.02
    assert flight[-1].truth.velocity != pytest.approx(unlike[-1].truth.velocity, abs=0.1)


def test_the_ground_ends_the_flight():
    plant = LaunchedPlant(load_scenario("x8", {"plant.altitude": 5}))
    with pytest.raises(CrashError, match="hit the ground"):
        [plant.step(Outputs([0.5, 0.5], 0.5)) for _ in range(1000)]


@pytest.mark.parametrize(
    ("name", "values", "message"),
    [
        ("px4-sih", {}, "only a simulated plant"),
        ("x8", {"plant.faults": [{"kind": "nan", "channel": "rates", "start": 1}]}, "a NaN"),
    ],
)
def test_what_cannot_be_served_is_refused(name, values, message):
    with pytest.raises(InputError, match=message):
        LaunchedPlant(load_scenario(name, values))
