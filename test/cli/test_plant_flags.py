"""--aircraft and --model, and the same from a scenario file and a campaign."""

import argparse
import json
import shutil
from pathlib import Path

import pytest
from own_aircraft import LISTINGS, aircraft, described

from l2f_ros.cli.main import main
from l2f_ros.cli.plant_flags import add_plant_arguments, chosen_scenario
from l2f_ros.core.errors import InputError
from l2f_ros.modeling.model_file import write_model
from l2f_ros.scenario import load_scenario
from l2f_ros.simulator.jsbsim.airframes import open_airframe
from l2f_ros.simulator.runner import fly
from l2f_ros.studies.campaign.plan import load_plan


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for layout in ("conventional", "v-tail"):
        Path(f"{layout}.yaml").write_text(json.dumps(described(layout)))
    shutil.copy(LISTINGS / "trainer.st", "<b>.st")


@pytest.fixture(scope="module")
def learned(tmp_path_factory):
    values = {"aircraft": described("v-tail"), "plant.model": "own", "duration": 20}
    record = fly(load_scenario("nominal", values | {"plant.static_margin": 0.25}))
    path = tmp_path_factory.mktemp("learned") / "model.json"
    write_model(path, record.model, aircraft("v-tail"))
    return path


def chosen(words, prior=None):
    parser = argparse.ArgumentParser()
    add_plant_arguments(parser)
    return chosen_scenario(parser.parse_args(words.split()), prior=prior)


def margin(scenario):
    return open_airframe(scenario).linearise()["static_margin"]


def test_a_flight_through_the_graph_says_it_is_an_estimate_and_replays_alone(capsys):
    pytest.importorskip("rclpy")
    words = "fly control --aircraft conventional.yaml --model <b>.st --duration 2 --out flown"
    assert main(words.split()) == 0
    assert "The plant is an estimate. Its aerodynamics are AVL's" in capsys.readouterr().out
    assert json.loads(Path("flown/summary.json").read_text())["plant"]["estimate"] is True
    report = Path("flown/report.html").read_text("utf-8")
    assert "The plant is an estimate" in report
    assert "<b>.st" not in report
    Path("<b>.st").unlink()
    assert main(["replay", "flown"]) == 0


def test_the_model_is_no_prior_unless_that_is_asked_too():
    words = "control --aircraft conventional.yaml --model <b>.st"
    assert chosen(words).modeling == load_scenario("control").modeling
    prior = {(t.coefficient, t.term): t.value for t in chosen(words, "<b>.st").modeling.prior}
    assert prior["Cm", "q"] == pytest.approx(-10.52293)


def test_a_learned_model_becomes_the_plant_and_stays_in_the_scenario(learned):
    shutil.copy(learned, "model.json")
    Path("saved.json").write_text(
        chosen("nominal --aircraft v-tail.yaml --model model.json").to_json()
    )
    Path("model.json").unlink()
    saved = load_scenario("saved.json")
    assert margin(saved) == pytest.approx(0.25, rel=0.15)
    assert saved.modeling.prior == ()


def test_with_a_jsbsim_model_the_aircraft_file_only_tells_the_controller():
    scenario = chosen("nominal --aircraft conventional.yaml --jsbsim ultrastick --airspeed 20")
    assert (scenario.plant.model, scenario.aircraft) == ("ultrastick", aircraft())
    assert scenario.guidance.airspeed == 20


def test_a_scenario_file_finds_its_files_and_its_bases_aircraft():
    Path("sub").mkdir()
    Path("sub/base.yaml").write_text("{base: control, aircraft: ../conventional.yaml}")
    mine = "{base: base.yaml, plant: {model: own, source: ../<b>.st}, modeling: {prior: ../<b>.st}}"
    Path("sub/mine.yaml").write_text(mine)
    scenario = load_scenario("sub/mine.yaml")
    prior = {(t.coefficient, t.term): t.value for t in scenario.modeling.prior}
    assert prior["Cl", "aileron"] < 0  # the Ultra Stick's, further down the bases, is positive
    assert margin(scenario) == pytest.approx(0.15, abs=0.005)


def test_a_campaign_draws_among_sources(learned):
    campaign = {
        "scenario": "nominal",
        "set": {"aircraft": "v-tail.yaml", "plant.model": "own"},
        "vary": {"plant.source": {"choice": [None, str(learned)]}},
    }
    Path("campaign.yaml").write_text(json.dumps(campaign))
    plan = load_plan("campaign.yaml")
    drawn = {plan.draw(flight)["plant.source"]: flight for flight in range(8)}
    margins = sorted(margin(plan.flight_scenario(flight)) for flight in drawn.values())
    assert margins == pytest.approx([0.1, 0.25], rel=0.15)


def test_a_learned_model_that_nothing_converted_says_what_to_do(learned):
    values = {"aircraft": "v-tail.yaml", "plant.model": "own", "plant.source": str(learned)}
    with pytest.raises(InputError, match="Run l2f export --to jsbsim"):
        open_airframe(load_scenario("nominal", values))


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("nominal --aircraft none.yaml", "none.yaml: no such file"),
        ("nominal --aircraft v-tail.yaml --model none", "none: no such file or folder"),
        ("nominal --aircraft v-tail.yaml --model v-tail.yaml", "is not AVL's ST or SB listing"),
        ("nominal --model <b>.st", "is it of another aircraft?"),
        ("nominal --model <b>.st --jsbsim x8", "give one of them"),
        ("nominal --set plant.source=<b>.st", "plant.source: needs plant.model: own"),
        ("damage --aircraft v-tail.yaml", "plant.damage: only the model e1 has this"),
        ("nominal --aircraft conventional.yaml --model {learned}", "left_tail"),
        ("pitch-unstable-10 --aircraft v-tail.yaml --model {learned}", "plant.static_margin"),
    ],
)
def test_bad_input_is_named_before_anything_flies(words, said, learned, capsys):
    assert main(["fly", *words.format(learned=learned).split(), "--out", "flown"]) == 2
    printed = capsys.readouterr()
    assert said in printed.err
    assert "Flying" not in printed.out
    assert not Path("flown").exists()
