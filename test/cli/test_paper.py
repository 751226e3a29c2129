import json

from l2f_ros.cli.main import main
from l2f_ros.studies.paper import MATRIX, plan


def test_every_variant_of_a_comparison_has_the_same_seeds():
    sorties = plan(["pitch-unstable-16", "roll-neutral"], 7, {})
    variants = {}
    for scenario in (sortie.scenario for sortie in sorties if sortie.kind == "comparison"):
        switches = scenario.l1.enabled, scenario.modeling.enabled
        variants.setdefault(switches, []).append(scenario.seed)
    assert list(variants.values()) == [[0, 1, 2, 3, 4]] * 4
    printed = [sortie.scenario for sortie in sorties if sortie.kind == "architecture"]
    assert [(each.l1.architecture, each.seed) for each in printed] == [
        ("paper", n) for n in range(5)
    ]
    assert sum(sortie.kind == "matrix" for sortie in sorties) == 14


def test_the_matrix_shares_one_set_of_controller_settings():
    scenarios = [sortie.scenario for sortie in plan(MATRIX, 1, {}) if sortie.kind == "matrix"]
    settings = {
        (s.ndi, s.modeling, s.pti, s.l1.model_copy(update={"enabled": True})) for s in scenarios
    }
    assert len(settings) == 1


def test_one_report_holds_the_figures_and_the_comparison(tmp_path, monkeypatch):
    monkeypatch.setattr("l2f_ros.reports.page.render_png", lambda figure: b"")
    names = ["pitch-unstable-16", "sequential-ndi", "stall-recovery", "damage"]
    options = ["--seeds", "1", "--workers", "1", "--set", "duration=1", "--out", str(tmp_path)]

    assert main(["paper", "--scenarios", *names, *options]) == 0

    flights = json.loads((tmp_path / "summary.json").read_text())["flights"]
    assert [flight["scenario"] for flight in flights if flight["kind"] == "matrix"] == names
    early = {f["early"]["pitch"]["rms"] for f in flights if f["kind"] == "comparison"}
    assert len(early) == 8
    assert sum(flight["kind"] == "architecture" for flight in flights) == 2
    page = (tmp_path / "report.html").read_text()
    assert "The pilot is a model" in page
    assert "L1 by learning" in page
    assert ">paper</td>" in page
    assert main(["paper", *options]) == 2


def test_a_senseless_count_is_refused(capsys):
    assert main(["paper", "--seeds", "0"]) == 2
    assert "--seeds: should be from 1" in capsys.readouterr().err
