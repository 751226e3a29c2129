import json
from pathlib import Path

import numpy as np
import pytest

from l2f_ros.core.errors import InputError
from l2f_ros.core.signals import State
from l2f_ros.modeling.learner import Learner
from l2f_ros.modeling.model_file import read_prior, write_model
from l2f_ros.scenario import load_scenario
from l2f_ros.simulator.runner import fly


@pytest.fixture(scope="module")
def model():
    return fly(load_scenario("pitch-unstable-16", {"duration": 6})).model


@pytest.fixture
def saved(tmp_path, model, e1):
    write_model(tmp_path / "model.json", model, e1)
    return tmp_path / "model.json"


def test_the_next_flight_starts_from_the_saved_model(saved, model):
    scenario = load_scenario("nominal", {"modeling.prior": str(saved)})
    first = Learner(scenario.aircraft, scenario.modeling).step(State())
    main = [3, 3, 4, 4, 5, 5], [2, 5, 0, 6, 1, 7]
    assert first.derivatives[main] == pytest.approx(model.derivatives[main], rel=0.05)
    assert not np.any(first.identified)


def test_a_file_of_version_1_opens_whole():
    path = Path(__file__).parent / "data" / "version_1.model.json"
    prior = load_scenario("nominal", {"modeling.prior": str(path)}).modeling.prior
    values = {(term.coefficient, term.term): term.value for term in prior}
    assert (len(values), values["Cm", "alpha"]) == (34, 0.6315025958037451)


def test_a_file_is_never_overwritten(saved, model, e1):
    with pytest.raises(InputError, match="never overwritten"):
        write_model(saved, model, e1)


def test_what_is_not_identified_has_no_value_and_is_no_prior(saved):
    document = json.loads(saved.read_text())
    assert document["derivatives"]["Cm"]["rudder"]["value"] is None
    for term in document["terms"]:
        term["identified"] = term["coefficient"] == "Cn"
    saved.write_text(json.dumps(document), encoding="utf-8-sig")
    assert {term["coefficient"] for term in read_prior(saved)} == {"Cn"}


def test_a_model_of_other_effectors_is_refused(saved):
    with pytest.raises(InputError, match="is not a variable of this aircraft"):
        load_scenario("flying-wing", {"modeling.prior": str(saved)})


TERM = {"coefficient": "Cm", "term": "alpha", "value": 1, "sigma": 0.1}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 2}, "format: version 2 is newer"),
        ({"format": "1"}, "format: should be a whole number"),
        ({"kind": "summary"}, "is not a model file"),
        ({"terms": {}}, "terms: should be a list"),
        ({"terms": []}, "terms: none is identified"),
        ({"terms": [TERM | {"value": float("nan")}]}, "terms.0.value"),
        ({"terms": [TERM | {"term": "alpha+q"}]}, "terms.0.term"),
        ({"terms": [TERM | {"coefficient": "CL"}]}, "terms.0.coefficient"),
    ],
)
def test_a_bad_file_is_refused(saved, change, message):
    saved.write_text(json.dumps(json.loads(saved.read_text()) | change))
    with pytest.raises(InputError, match=message):
        read_prior(saved)


@pytest.mark.parametrize("text", ["", '{"kind": ', "[" * 100_000, "[1]"], ids=len)
def test_other_text_is_refused(tmp_path, text):
    (tmp_path / "model.json").write_text(text)
    with pytest.raises(InputError, match=r"not JSON|not a model file"):
        read_prior(tmp_path / "model.json")
