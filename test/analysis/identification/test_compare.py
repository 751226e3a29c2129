"""Telling a changed aircraft from another flight of the same one."""

import itertools
import json
from dataclasses import replace

import pitching
import pytest
from pitching import pitching_log
from trainer import AIRCRAFT

from l2f_ros import api
from l2f_ros.analysis.identification.compare import compare
from l2f_ros.analysis.identification.document import result_document, result_text
from l2f_ros.analysis.identification.identify import identify
from l2f_ros.cli.main import main
from l2f_ros.core.output import write_json
from l2f_ros.modeling.settings import ModelingSettings
from l2f_ros.reports.identification import identification_page

AFT = pitching.CM_ALPHA - 0.06 * pitching.CZ_ALPHA  # with the centre of gravity 6% further aft


def fitted(log, aircraft=AIRCRAFT, validation=()):
    return identify([log], aircraft, ModelingSettings(), validation)


def changed(first, second):
    return compare(first.fit, second.fit).as_dict()["changed"]


@pytest.fixture(scope="module")
def flights():
    return [fitted(pitching_log(seed)) for seed in range(20, 24)]


@pytest.fixture(scope="module")
def moved():
    return fitted(pitching_log(30, cm_alpha=AFT))


@pytest.fixture
def files(flights, moved, tmp_path):
    paths = [tmp_path / name for name in ("<b>first.json", "second.json", "moved.json")]
    for path, result in zip(paths, (*flights[:2], moved), strict=True):
        write_json(path, result_document(result))
    return list(map(str, paths))


def test_flights_of_one_aircraft_are_the_same_and_a_moved_one_is_not(flights, moved):
    assert not any(changed(*pair) for pair in itertools.combinations(flights, 2))
    assert all(changed(flight, moved) == ["pitch"] for flight in flights)


def test_errors_of_the_inertia_and_the_pitot_neither_make_nor_hide_a_change(flights):
    inertia = AIRCRAFT.inertia.model_copy(update={"yy": 0.28, "error": 0.3})
    guessed = AIRCRAFT.model_copy(update={"inertia": inertia})
    assert changed(flights[0], fitted(pitching_log(31), guessed)) == []
    logs = [replace(pitching_log(32, cm_alpha=each), airspeed_error=0.15) for each in (-0.8, AFT)]
    assert changed(*(fitted(log, guessed) for log in logs)) == ["pitch"]


def test_validation_sees_a_change_though_that_flight_scores_better():
    others = [pitching_log(33), pitching_log(34, cm_alpha=0.61 * pitching.CM_ALPHA, gust=0.1)]
    result = fitted(pitching_log(35, gust=3.0, tail=0.0), validation=others)
    document = result_document(result)
    same, calm = (log["axes"] for log in document["validation"])
    assert calm["pitch"]["explained"] > document["fitted_responses"]["pitch"]["explained"]
    assert (same["pitch"]["verdict"], calm["pitch"]["verdict"]) == ("agrees", "differs")
    assert calm["roll"] == {"verdict": "not tested"}
    assert "pitch  differs: at" in result_text(document)
    page = identification_page(result, document).html()
    assert all(words in page for words in ("differs", "Simulated and measured rates", "Fly next"))


def test_the_command_compares_model_files(files, tmp_path, capsys):
    assert main(["compare", *files[:2], "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["changed"] == []
    assert main(["compare", *files[::2], "--out", str(tmp_path / "out")]) == 0
    assert "pitch  CHANGED" in capsys.readouterr().out
    result = json.loads((tmp_path / "out/comparison.json").read_text())
    assert (result["changed"], result["not_compared"]) == (["pitch"], ["roll", "yaw"])
    before, after = (each["short period"]["frequency"] for each in result["modes"])
    assert after < before
    assert "&lt;b&gt;first.json" in (tmp_path / "out/report.html").read_text()
    assert main(["compare", *files[::2], "--out", str(tmp_path / "out")]) == 2
    assert api.compare(*files[::2])["changed"] == ["pitch"]


def test_a_model_file_with_derivatives_alone_shows_a_greater_change(files, tmp_path):
    document = result_document(fitted(pitching_log(36, cm_alpha=-1.6)))
    write_json(stiff := tmp_path / "stiff.json", document)
    document = json.loads((tmp_path / files[0]).read_text())
    del document["linear_fit"]
    (tmp_path / files[0]).write_text(json.dumps(document))
    assert api.compare(*files[:2])["changed"] == []
    assert api.compare(files[0], stiff)["changed"] == ["pitch"]


@pytest.mark.parametrize(
    ("key", "value"), [("values", [1.0]), ("uncertain", [999]), ("airspeed", "fast"), ("axes", [7])]
)
def test_a_damaged_fit_is_refused_by_name(files, tmp_path, capsys, key, value):
    document = json.loads((tmp_path / files[1]).read_text())
    document["linear_fit"][key] = value
    (tmp_path / files[1]).write_text(json.dumps(document))
    assert main(["compare", *files[:2]]) == 2
    assert "second.json: linear_fit" in capsys.readouterr().err
