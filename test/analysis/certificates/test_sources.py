"""The certificate of a flight and of a model file."""

import copy
import json
from dataclasses import replace

import numpy as np
import pytest
from known_model import known, write_known

from l2f_ros import api
from l2f_ros.analysis.certificates.flown_gains import last_moment
from l2f_ros.analysis.identification.flown import vibration
from l2f_ros.cli.main import main
from l2f_ros.control.scheduling.open_loop import OpenLoop
from l2f_ros.control.scheduling.scheduler import NoiseMeter
from l2f_ros.core.signals import Outcome, State

GAINS = {
    "attitude": "attitude_gains",
    "rate": "rate_gains",
    "bandwidth": "filter_bandwidths",
    "smoothing": "smoothing",
    "share": "cancelled_shares",
}


@pytest.fixture(scope="module")
def record():
    return api.fly(api.load_scenario("pitch-unstable-10", {"duration": 20}))


def test_a_flight_is_certified_with_its_own_gains_over_a_range_that_holds_the_plant(record):
    result = api.certify(record)
    assert (result["certified"], result["gains_from"]) == (True, "flown")
    assert result["verdict"].startswith("Certified. At 2")
    for index, loop in enumerate(result["loops"]):
        flown = {key: record.column("rate_command", name)[-1, index] for key, name in GAINS.items()}
        assert loop["gains"] == flown
    aircraft, state = record.scenario.aircraft, last_moment(record).state
    per_moment = state.dynamic_pressure * aircraft.wing_area * aircraft.chord / aircraft.inertia.yy
    low, high = result["loops"][1]["range"]["stiffness"]
    assert 0 < low < per_moment * record.vehicle["derivatives"]["Cm"]["alpha"] < high


def test_the_loop_that_is_rebuilt_has_the_margins_that_were_published(record):
    moment = last_moment(record)
    published = record.column("rate_command", "gain_margins")[moment.frame]
    margins = [OpenLoop(a.axis, a.adaptation).margins(a.gains).gain for a in moment.laws.values()]
    assert margins == pytest.approx(published, abs=0.5)


def test_gains_in_a_bag_that_the_schedule_would_not_give_are_judged_as_they_are(record):
    changed = copy.deepcopy(record)
    changed.column("rate_command", "rate_gains")[:, 0] *= 5
    changed.outcome = Outcome("handed back", "bank")
    ending, roll = api.certify(changed)["failures"]
    assert "handed back: bank" in ending
    assert roll.startswith("Roll")


def test_a_bag_too_short_to_learn_from_is_refused_with_a_next_step(flown, tmp_path, capsys):
    assert main(["certify", str(flown.write_bag(tmp_path / "bag", lambda frame: frame < 20))]) == 1
    out = capsys.readouterr().out
    assert out.startswith("Not certified.\n  Roll is not learned")
    assert "Next: Fly with the test inputs" in out


def test_a_model_file_gives_its_aircraft_lag_noise_and_the_errors_that_a_loop_feels(tmp_path):
    learned = known("x8", error=0.3)
    covariances = np.array(learned.model.axis_covariances)
    learned.model.cancelling_covariances = tuple(0.99 * covariances)
    quiet, shaken = (
        api.certify(write_known(tmp_path / "model.json", replace(learned, flown=flown)))
        for flown in (
            learned.flown.model_copy(update={"noise": ((0, r, 0),) * 3}) for r in (0, 0.1)
        )
    )
    assert (quiet["certified"], quiet["aircraft"]) == (True, learned.aircraft.name)
    assert [loop["lag"] for loop in quiet["loops"]] == pytest.approx([0.07, 0.07])
    assert quiet["range"]["power"][1] < 1.3
    assert shaken["loops"][0]["gains"] != quiet["loops"][0]["gains"]
    learned.model.cancelling_covariances = ()
    vague = api.certify(api.load_scenario("x8"), learned.model)
    assert "too uncertain" in vague["failures"][0]
    assert len(vague["next_steps"]) == len(vague["failures"])


def test_a_model_of_another_layout_or_with_bad_noise_is_bad_input(tmp_path, capsys):
    path = write_known(tmp_path / "model.json", known("x8"))
    assert main(["certify", "--scenario", "nominal", "--model", path]) == 2
    assert "effectors" in capsys.readouterr().err
    document = json.loads((tmp_path / "model.json").read_text())
    document["flight"]["noise"] = [[0, -1, 0]] * 3
    (tmp_path / "model.json").write_text(json.dumps(document))
    assert main(["certify", path]) == 2
    assert "flight.noise" in capsys.readouterr().err


def test_the_vibration_of_a_log_is_what_the_flight_code_measures():
    rows, meter = np.random.default_rng(0).normal(size=(100, 8)) * np.arange(1, 9), NoiseMeter()
    for row in rows.tolist():
        meter.add(State(attitude=row[:3], rates=row[3:6], alpha=row[6], beta=row[7]))
    np.testing.assert_allclose(vibration([[rows]]), meter.by_axis())
