import re

import pytest

from l2f_ros.core.errors import InputError
from l2f_ros.scenario import load_scenario
from l2f_ros.simulator.gazebo.models import SHIPPED, gazebo_values, open_model, shipped_files

NUMBER = re.compile(r"-?\d+\.?\d*(?:e[-+]?\d+)?")


@pytest.mark.parametrize("name", SHIPPED)
def test_a_shipped_model_is_what_its_data_give(name):
    for path, text in shipped_files(name).items():
        shipped = path.read_text()
        assert NUMBER.sub("0", shipped) == NUMBER.sub("0", text), "run `make models`"
        old, new = (list(map(float, NUMBER.findall(each))) for each in (shipped, text))
        assert old == pytest.approx(new, rel=1e-3, abs=1e-6), "run `make models`"


def test_a_name_that_is_no_model_is_refused_with_those_that_are():
    with pytest.raises(InputError, match=r"cessna: is not an SDF file.*ultrastick-unstable"):
        gazebo_values("cessna")


def test_what_only_jsbsim_simulates_is_refused():
    with pytest.raises(InputError, match=r"plant.damage: needs JSBSim"):
        open_model(load_scenario("damage", {"vehicle.backend": "gazebo"}))
