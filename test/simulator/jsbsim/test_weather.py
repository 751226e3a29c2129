import numpy as np
import pytest

from l2f_ros.scenario import load_scenario
from l2f_ros.simulator.jsbsim.engine import FOOT
from l2f_ros.simulator.vehicle import SimulatedVehicle


def vehicle(name, **weather):
    values = {f"plant.weather.{key}": value for key, value in weather.items()}
    return SimulatedVehicle(load_scenario(name, values))


@pytest.mark.parametrize("name", ["nominal", "ultrastick"])
def test_the_rotary_gusts_act_in_proportion_to_their_factor(name):
    plants = [vehicle(name, rotary_gusts=factor) for factor in (0, 1, 2.5)]
    none, dryden, strong = (np.array(plant.read(10).truth.rates[1:]) for plant in plants)
    assert np.abs(dryden - none).min() > 1e-4
    assert strong - none == pytest.approx(2.5 * (dryden - none), rel=0.05)
    dampings = [plant.describe()["derivatives"]["Cm"]["q"] for plant in plants]
    assert dampings == pytest.approx([dampings[1]] * 3)


def test_single_gusts_reach_their_peak_between_lulls():
    plant, speeds = vehicle("nominal", turbulence=0, single_gusts=2), []
    fdm = plant._body.airframe.fdm
    for frame in range(460):
        plant.read(frame)
        parts = [fdm[f"atmosphere/total-wind-{axis}-fps"] for axis in ("north", "east", "down")]
        speeds.append(FOOT * np.linalg.norm(parts))
    assert max(speeds) == pytest.approx(2, rel=0.02)
    assert max(speeds[:50]) < 1e-6
