import pytest

from l2f_ros.core.errors import InputError
from l2f_ros.scenario import load_scenario
from l2f_ros.wiring.vehicle import open_vehicle


def test_a_back_end_is_found_through_its_entry_point(tmp_path, monkeypatch):
    (tmp_path / "rig.py").write_text("def build(scenario, node): return scenario.vehicle.options")
    metadata = tmp_path / "rig-1.dist-info"
    metadata.mkdir()
    (metadata / "METADATA").write_text("Name: rig\nVersion: 1\n")
    (metadata / "entry_points.txt").write_text("[l2f_ros.vehicles]\nrig = rig:build\n")
    scenario = load_scenario("nominal", {"vehicle": {"backend": "rig", "options": {"port": 3}}})
    with pytest.raises(InputError, match="'rig' is not one of ardupilot, gazebo, jsbsim, px4"):
        open_vehicle(scenario)
    monkeypatch.syspath_prepend(tmp_path)
    assert open_vehicle(scenario) == {"port": 3}
