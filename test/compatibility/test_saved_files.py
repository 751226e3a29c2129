"""Files that a release saved still open whole. The folders beside this file are frozen.

The bags of ce77273 are opened in bags/test_version_1.py, and its model in
modeling/test_model_file.py.
"""

import json
from collections import Counter
from pathlib import Path

import pytest

from l2f_ros.analysis.certificates.design_file import parse_design
from l2f_ros.analysis.identification.learned import load_learned
from l2f_ros.bags.flight import FlightBag
from l2f_ros.cli.main import main
from l2f_ros.core.aircraft import load_aircraft
from l2f_ros.core.parameter_file import read_parameter_file
from l2f_ros.core.yaml_files import read_yaml
from l2f_ros.excitation.spectrum import read_spectra
from l2f_ros.logs.mapping import load_mapping
from l2f_ros.scenario import load_scenario
from l2f_ros.studies.campaign.plan import load_plan
from l2f_ros.studies.replay import Replay

FIRST, SECOND = (Path(__file__).with_name(release) for release in ("ce77273", "f000b68"))
BAG = SECOND / "bag.mcap.zstd"


@pytest.fixture(autouse=True)
def no_pictures(monkeypatch):
    monkeypatch.setattr("l2f_ros.reports.page.render_png", lambda figure: b"")


def read_json(path):
    return json.loads(path.read_text("utf-8"))


def leaves(data, path=()):
    """Each number, text or null of a JSON document, by its path."""
    if not isinstance(data, dict | list):
        return {path: data}
    items = data.items() if isinstance(data, dict) else enumerate(data)
    return {at: leaf for key, value in items for at, leaf in leaves(value, (*path, key)).items()}


@pytest.mark.parametrize("release", [FIRST, SECOND], ids=lambda folder: folder.name)
def test_a_resolved_scenario_keeps_every_value(release):
    path = release / "resolved-scenario.json"
    now = json.loads(load_scenario(path).to_json())
    assert leaves(read_json(path)).items() <= leaves(now).items()


def test_the_aircraft_scenario_and_campaign_of_the_first_release_open():
    assert load_aircraft(FIRST / "aircraft.yaml", to_fly=True).mass == 0.3
    assert load_scenario(FIRST / "scenario.yaml").plant.pilot
    assert load_plan(FIRST / "campaign.yaml").flight_scenario(0).aircraft.name == "E1"


def test_the_configuration_of_the_second_release_opens():
    assert load_aircraft(SECOND / "aircraft.yaml", to_fly=True).mass == 2.4
    assert load_scenario(SECOND / "scenario.yaml").plant.delay == 0.04
    assert load_plan(SECOND / "campaign.yaml").flight_scenario(0).plant.delay > 0
    assert parse_design(read_yaml(SECOND / "design.yaml"), "design").dwell_time == 2
    assert load_mapping(SECOND / "mapping.yaml").corrections["p"].delay == 0.04
    assert list(read_spectra(SECOND / "multisine.csv")[0]) == ["elevator", "aileron", "rudder"]
    assert read_parameter_file(SECOND / "tuned.params").values["FW_RR_P"] == 0.141
    assert read_parameter_file(SECOND / "tuned.param").values["AIRSPEED_CRUISE"] == 17


def test_its_bag_opens_whole_and_every_output_can_be_checked():
    bag = FlightBag(BAG)
    signals = list(bag.signals())
    every_frame = "state truth rate_command adaptation actuators status guidance excitation"
    counts = dict.fromkeys(every_frame.split(), 111) | {"model": 12}
    assert (Counter(topic for topic, _ in signals), bag.warnings) == (counts, [])
    assert dict(signals)["actuators"].test_inputs[1] == 0.05521723752123495
    result = Replay(bag).run()
    assert (result.compared, result.unchecked) == (6 * 111 + 12, {})


def test_a_summary_of_its_bag_has_all_that_its_own_had(tmp_path):
    assert main(["report", str(BAG), "--out", str(tmp_path)]) == 0
    saved, now = (leaves(read_json(folder / "summary.json")) for folder in (SECOND, tmp_path))
    assert {path: now[path] for path in saved} == pytest.approx(saved)


def test_its_model_opens_with_every_derivative_and_bound():
    saved, model = read_json(SECOND / "model.json"), load_learned(SECOND / "model.json").model
    assert (model.derivatives[4, 0], model.sigmas[4, 0]) == (
        -1.0181787325816791,
        0.29416928935661957,
    )
    assert list(model.term_values) == [term["value"] for term in saved["terms"]]
    assert list(model.axis_covariances) == saved["axis_covariances"]
    assert load_scenario(
        "ultrastick", {"modeling.prior": str(SECOND / "model.json")}
    ).modeling.prior


def test_tuning_its_model_writes_every_key_of_its_tuning_file(tmp_path):
    assert main(["tune", str(SECOND / "model.json"), "--for", "px4", "--out", str(tmp_path)]) == 0
    saved, now = (leaves(read_json(folder / "tuning.json")) for folder in (SECOND, tmp_path))
    assert now["format",] == 1
    assert {path: type(now[path]) for path in saved} == {p: type(v) for p, v in saved.items()}


def test_its_export_flies_at_the_airspeed_learned_with_its_model_as_a_prior(tmp_path):
    plant = ["--jsbsim", str(SECOND / "exported"), "--prior", str(SECOND / "model.json")]
    flight = ["--in-process", "--duration", "1", "--out", str(tmp_path)]
    assert main(["fly", "nominal", *plant, *flight]) == 0
    truth = read_json(tmp_path / "summary.json")["plant"]
    assert truth["trim"]["airspeed"] == pytest.approx(17, abs=0.05)
    assert truth["derivatives"]["Cm"]["alpha"] == pytest.approx(-1.018, rel=0.01)
