import numpy as np
import pytest

from l2f_ros.scenario import load_scenario
from l2f_ros.studies.campaign.measures import CRASHED, REFUSED, fly_one, observable


def test_a_heavier_axis_looks_weaker():
    scenario = load_scenario("nominal", {"plant.inertia_scale": [1.25, 2, 1.25]})
    assert observable(scenario, np.array([1.0, 1.0, -0.5])) == pytest.approx([0.8, 0.5, -0.4])


def test_with_the_inertia_wrong_it_is_the_observable_derivative_that_is_learned():
    values = {"plant.inertia_scale": [1, 1.3, 1], "duration": 12}
    learned = fly_one(load_scenario("nominal", values).model_dump(mode="json"))["derivatives"]
    elevator = learned["Cm_elevator"]
    assert elevator["value"] == pytest.approx(elevator["observable"], rel=0.1)
    assert elevator["observable"] == pytest.approx(elevator["truth"] / 1.3)


def test_a_flight_that_cannot_be_flown_is_a_result():
    assert fly_one({})["outcome"] == REFUSED
    assert fly_one({}, version="0.0.0")["outcome"] == CRASHED
