import pytest

from l2f_ros.core.errors import InputError
from l2f_ros.core.resources import shipped
from l2f_ros.scenario import load_scenario, parse_assignments

PAPER = [
    "sequential-l1",
    "stall-recovery",
    "pitch-unstable-10",
    "pitch-unstable-16",
    "pitch-unstable-30",
    "roll-neutral",
    "roll-unstable",
    "damage",
]


@pytest.mark.parametrize("name", shipped("scenarios"))
def test_a_resolved_scenario_reads_back_the_same(tmp_path, name):
    scenario = load_scenario(name)
    path = tmp_path / "resolved.json"
    path.write_text(scenario.to_json())
    assert load_scenario(path) == scenario


@pytest.mark.parametrize("name", PAPER)
def test_scenarios_share_one_set_of_controller_settings(name):
    scenario, nominal = load_scenario(name), load_scenario("nominal")
    for section in ("aircraft", "estimator", "modeling", "ndi", "l1", "pti"):
        assert getattr(scenario, section) == getattr(nominal, section)


def test_a_file_extends_its_base_and_finds_files_beside_it(tmp_path):
    (tmp_path / "plane.yaml").write_text(
        shipped("aircraft")["e1"].read_text().replace("name: E1", "name: mine")
    )
    path = tmp_path / "gusty.yaml"
    path.write_text("base: pitch-unstable-16\naircraft: plane.yaml\nplant: {delay: 4e-2}\n")
    scenario = load_scenario(path)
    assert (scenario.name, scenario.aircraft.name) == ("gusty", "mine")
    assert (scenario.plant.static_margin, scenario.plant.delay) == (-0.164, 0.04)


def test_a_loop_of_bases_is_refused(tmp_path):
    (tmp_path / "a.yaml").write_text("base: a.yaml\n")
    with pytest.raises(InputError, match="is there a loop"):
        load_scenario(tmp_path / "a.yaml")


def test_set_reaches_nested_keys_and_lists():
    values = parse_assignments(["l1.enabled=false", "aircraft.effectors.1.rate=3"])
    scenario = load_scenario("nominal", values)
    assert not scenario.l1.enabled
    assert scenario.aircraft.effectors[1].rate == 3.0


@pytest.mark.parametrize(
    ("assignment", "message"),
    [
        ("l1.enabld=false", "l1.enabld: unknown key; did you mean 'enabled'"),
        ("l1", "expected key=value"),
        ("seed.x=1", "'seed' has no part 'x'"),
        ("guidance.airspeed=5", "guidance.airspeed: must lie between"),
        ("guidance.waypoints=[[0]]", "2 or 3 numbers"),
        ("supervisor.geofence=100", "does not fit"),
        ("guidance.altitude=10", "does not stay 10 m above"),
        ("plant.servos.reversed=[flap]", "no effector 'flap'"),
    ],
)
def test_bad_assignments(assignment, message):
    with pytest.raises(InputError, match=message):
        load_scenario("nominal", parse_assignments([assignment]))
