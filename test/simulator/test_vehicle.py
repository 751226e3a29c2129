import math

import numpy as np
import pytest

from l2f_ros.core.errors import InputError
from l2f_ros.core.signals import Actuators
from l2f_ros.scenario import load_scenario
from l2f_ros.simulator.runner import InProcessFlight
from l2f_ros.simulator.vehicle import SimulatedVehicle

CALM = {"plant.weather.turbulence": 0, "plant.sensors.noise": 0}


def vehicle(name="nominal", values=None):
    return SimulatedVehicle(load_scenario(name, values))


@pytest.mark.parametrize(("name", "margin"), [("10", -0.1), ("16", -0.164), ("30", -0.3)])
def test_static_margins_by_the_plants_own_linearisation(name, margin):
    truth = vehicle(f"pitch-unstable-{name}").describe()
    slopes = truth["derivatives"]
    assert slopes["Cm"]["alpha"] / slopes["CZ"]["alpha"] == pytest.approx(margin, abs=1e-4)
    assert truth["time_to_double"] < 2
    both = vehicle().describe()["derivatives"]["Cm"]["elevator"]
    assert slopes["Cm"]["elevator"] == pytest.approx(both / 2)


def test_roll_instabilities_by_the_plants_own_linearisation():
    assert vehicle("roll-neutral").describe()["derivatives"]["Cl"]["p"] == pytest.approx(
        0, abs=1e-6
    )
    assert vehicle("roll-unstable").describe()["time_to_double"] == pytest.approx(0.5, abs=1e-3)


@pytest.mark.parametrize(("name", "axis"), [("roll-unstable", 0), ("pitch-unstable-30", 1)])
def test_left_alone_the_plant_diverges_at_the_rate_that_its_linearisation_gives(name, axis):
    plant = vehicle(name, CALM)
    trim = plant.read(0).state
    nudged = list(trim.surfaces)
    nudged[axis] += 1e-4
    plant.command(Actuators(0, surfaces=tuple(nudged), throttle=trim.throttle))
    rates = [abs(plant.read(k).truth.rates[axis]) for k in (100, 125)]
    doubling = 0.5 * math.log(2) / math.log(rates[1] / rates[0])
    assert doubling == pytest.approx(plant.describe()["time_to_double"], rel=0.15)


def test_damage_halves_the_ailerons_and_takes_the_static_margin():
    truth = vehicle("damage").describe()
    after = truth["after_damage"]
    before = truth["derivatives"]["Cl"]["aileron"]
    assert after["derivatives"]["Cl"]["aileron"] == pytest.approx(before / 2)
    assert after["static_margin"] == pytest.approx(truth["static_margin"] - 0.12, abs=0.002)


def test_a_command_waits_one_frame_then_meets_the_rate_limit_and_the_lag():
    plant = vehicle(values=CALM)
    trim = plant.read(0).state
    plant.command(Actuators(0, surfaces=(0.4, *trim.surfaces[1:]), throttle=trim.throttle))
    aileron = [plant.read(k).state.surfaces[0] for k in range(1, 9)]
    assert aileron[:3] == pytest.approx([0.0, 0.1, 0.2])
    assert (0.4 - aileron[7]) / (0.4 - aileron[6]) == pytest.approx(math.exp(-0.02 / 0.03))


def test_trim_holds_in_a_steady_wind():
    plant = vehicle(values=CALM | {"plant.weather.wind_from": 0.0, "plant.weather.wind_speed": 5})
    assert plant.read(250).truth.position == pytest.approx((22 * 5, 0, -162), abs=0.3)


def test_noise_and_turbulence_are_on_and_follow_the_seed():
    def rates(seed):
        plant = vehicle(values={"seed": seed})
        readings = [plant.read(k) for k in range(200)]
        return np.array([[each.truth.rates, each.state.rates] for each in readings])

    first = rates(1)
    np.testing.assert_array_equal(first, rates(1))
    assert np.abs(first[:, 0] - rates(2)[:, 0]).max() > 0.02
    assert (first[:, 1] - first[:, 0]).std(axis=0) == pytest.approx([0.005] * 3, rel=0.2)


def test_the_controller_cannot_have_the_hidden_elevator():
    with pytest.raises(InputError, match="hidden loop"):
        vehicle("pitch-unstable-16", {"aircraft.effectors.1.name": "left_elevator"})


def test_on_every_heading_the_tail_meets_a_gust_after_the_wing():
    flight = InProcessFlight(load_scenario("nominal", {"modeling.enabled": False}), lambda *_: None)
    fdm = flight.bridge.vehicle._body.airframe.fdm
    gusts = []
    for _ in range(2000):
        flight.step()
        names = ("w{}-fps", "v{}-fps", "q{}-rad_sec", "r{}-rad_sec")
        air, body = ([fdm["velocities/" + n.format(a)] for n in names] for a in ("-aero", ""))
        gusts.append(np.subtract(air, body))
    assert fdm["attitude/psi-rad"] == pytest.approx(math.pi, abs=0.4)
    for part in np.split(np.array(gusts), 8):
        down, side, pitching, yawing = part.T
        assert np.corrcoef(down[5:] - down[:-5], pitching[5:])[0, 1] < -0.5
        assert np.corrcoef(side[5:] - side[:-5], yawing[5:])[0, 1] > 0.5
