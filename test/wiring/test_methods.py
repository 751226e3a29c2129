"""A user's class in place of each of our components."""

import math
import sys

import numpy as np
import pytest

from l2f_ros import api
from l2f_ros.cli.main import main
from l2f_ros.studies.flight import fly_in_process

LAWS = """
import numpy as np
from pathlib import Path
from l2f_ros import api
from l2f_ros.guidance.follower import PathFollower

Path(__file__).with_suffix(".imported").touch()

class Level:
    def __init__(self, aircraft, gain: float = 0.4):
        self.gain, self.mixer = gain, aircraft.mixer()
    def step(self, state):
        sticks = [-self.gain * state.attitude[0], 0.8 * (0.06 - state.attitude[1]), 0]
        return api.Command(surfaces=sticks @ self.mixer, throttle=0.45)

class Roller:
    def step(self):
        return api.Command(accelerations=(30, 0, 0))

class Push:
    def step(self, rate_command):
        return api.Adaptation(command=np.array([0.25, 0, 0]))

class East:
    def step(self):
        return api.Guidance(course=np.float32(1.5))

class Subclass(PathFollower):
    pass

class Table:
    def __init__(self, aircraft):
        self.derivatives = api.prior_model(aircraft).derivatives
        self.derivatives[4, 0] = -0.7
    def step(self, state):
        return api.Model(derivatives=self.derivatives) if state.frame == 13 else None

class Vane:
    def step(self, raw):
        return api.State(alpha=0.0625)

class Answer:
    def __init__(self, code):
        self.code = code
    def step(self):
        return eval(self.code)

class Greedy:
    def step(self, state, truth): ...

class Idle: ...

def function(): ...
"""


@pytest.fixture
def laws(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "laws.py").write_text(LAWS)
    return tmp_path / "laws.py"


def scenario(duration=1.0, **methods):
    values = {f"methods.{key}": value for key, value in methods.items()}
    return api.load_scenario("nominal", {"duration": duration, **values})


def test_a_law_of_deflections_flies_and_claims_no_margin(laws):
    record = api.fly(scenario(controller="laws.py:Level", controller_options={"gain": 0.5}))
    roll = record.column("state", "attitude")[:, 0]
    sent = record.column("actuators", "surfaces") - record.column("actuators", "test_inputs")
    assert sent[:, 0] == pytest.approx(0.5 * roll, abs=1e-9)
    assert set(record.column("actuators", "throttle")) == {0.45}
    summary = api.summarise(record)
    assert summary["tracking"]["roll"]["rms"] is None
    assert not any(summary["margins"].values())
    assert record.scenario.methods.replaced() == {"controller": "laws.py:Level"}
    for source in (record, record.scenario):
        with pytest.raises(api.InputError, match=r"certificate is only of.*laws\.py:Level"):
            api.certify(source)


def test_the_supervisor_takes_the_aircraft_from_a_law_that_loses_it(laws):
    outcome = api.fly(scenario(10, controller="laws.py:Roller")).outcome
    assert outcome.result == "handed back"
    assert outcome.reason in (api.Breach.BANK, api.Breach.PITCH)


def test_each_other_part_fills_in_only_what_it_gives_and_replays_exactly(laws):
    names = {"l1": "Push", "guidance": "East", "modeling": "Table", "estimator": "Vane"}
    flown = scenario(2, **{part: f"laws.py:{name}" for part, name in names.items()})
    record = fly_in_process(flown, laws.with_name("bag"), False, lambda *_: None).record
    assert set(record.column("adaptation", "command")[:, 0]) == {0.25}
    assert set(record.column("guidance", "airspeed")) == {flown.aircraft.speeds.cruise}
    assert record.column("truth", "attitude")[-1, 0] > 0.2
    assert set(record.column("state", "alpha")) == {0.0625}
    assert np.ptp(record.column("state", "beta")) > 0
    assert record.column("model", "frame").tolist() == list(range(0, 101, 10))
    assert record.column("model", "derivatives")[:3, 4, 0].tolist() == [-0.4, -0.4, -0.7]
    assert api.derivative(record.model, "Cm", "alpha").value == -0.7
    assert api.derivative(record.model, "Cm", "q") is None
    assert np.isnan(record.column("rate_command", "gain_margins")).all()
    assert api.replay("bag", trust=True).identical


def test_a_subclass_of_ours_that_changes_nothing_flies_as_ours(laws):
    flights = [api.fly(scenario(guidance=name)) for name in ("", "laws.py:Subclass")]
    assert np.array_equal(*(each.column("actuators", "surfaces") for each in flights))
    assert np.array_equal(*(each.column("rate_command", "gain_margins") for each in flights))


def test_a_file_is_found_from_its_scenario_and_a_name_from_an_entry_point(laws, monkeypatch):
    laws.with_name("mine.yaml").write_text("base: nominal\nmethods: {controller: 'laws.py:Level'}")
    (info := laws.with_name("laws-1.dist-info")).mkdir()
    (info / "entry_points.txt").write_text("[l2f_ros.methods]\nlevel = laws:Level\n")
    monkeypatch.chdir(info)
    from_file = api.fly(api.load_scenario(laws.with_name("mine.yaml"), {"duration": 0.2}))
    sys.path.insert(0, str(laws.parent))
    try:
        others = [api.fly(scenario(0.2, controller=name)) for name in ("level", "laws:Level")]
    finally:
        sys.modules.pop("laws", None)
    for record in (from_file, *others):
        assert set(record.column("actuators", "throttle")) == {0.45}


def test_a_strangers_bag_runs_no_code_unless_it_is_trusted(laws, capsys):
    flown = scenario(controller="laws.py:Level", estimator="laws.py:Vane")
    fly_in_process(flown, laws.with_name("bag"), False, lambda *_: None)
    laws.write_text(f"{LAWS}\n# edited, so that it would be imported again")
    (marker := laws.with_suffix(".imported")).unlink()
    assert main(["report", "bag", "--out", "report"]) in (0, 1)
    main(["identify", "bag", "--out", "identified"])
    assert main(["certify", "bag"]) == 2
    capsys.readouterr()
    for more in ([], ["--set", "methods.controller_options.gain=1"]):
        assert main(["replay", "bag", *more]) == 2
        assert "laws.py:Level'; if you trust it, give --trust" in capsys.readouterr().err
    assert main(["replay", "bag", "--set", "methods.controller=pid"]) == 1
    assert not marker.exists()
    assert main(["replay", "bag", "--trust"]) == 0
    assert marker.exists()


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("indy", {}, "'indy' is not one of indi, pid"),
        ("a b", {}, "should be a name, module:Class or file.py:Class"),
        ("nowhere:Law", {}, "could not be imported: ModuleNotFoundError"),
        ("nowhere.py:Law", {}, "there is no file .*nowhere.py"),
        ("laws.py:Levle", {}, "has no class Levle"),
        ("laws.py:function", {}, "should be a class, not a function"),
        ("laws.py:Idle", {}, "Idle has no method called step"),
        ("subprocess:Popen", {"args": "true"}, "Popen has no method called step"),
        ("laws.py:Greedy", {}, "cannot be given 'truth'; its step may take state, reference"),
        ("laws.py:Push", {}, "cannot be given 'rate_command'"),
        ("laws.py:Answer", {}, "Answer needs 'code'"),
        ("laws.py:Level", {"gian": 1}, "has no option 'gian'; it has gain"),
        ("laws.py:Level", {"gain": "high"}, "option 'gain' should be a valid number"),
        ("laws.py:Level", {"gain": math.nan}, "only finite numbers"),
        ("pid", {"slowness": -1}, "option 'slowness' should be greater than 0"),
        ("", {"gain": 1}, "needs a class in methods.controller"),
        ("<Level>", {}, "was an object given to fly"),
    ],
)
def test_a_wrong_name_or_signature_is_refused(laws, name, options, message):
    with pytest.raises(api.InputError, match=f"methods.controller.*{message}"):
        api.fly(scenario(controller=name, controller_options=options))


@pytest.mark.parametrize(
    ("part", "code", "message"),
    [
        ("controller", "None", "should return a Command or a RateCommand, not None"),
        ("controller", "[0, 0, 0]", "should return a Command"),
        ("controller", "api.Command(throttle=1)", "either surfaces or accelerations"),
        ("controller", "api.Command([0, 0])", "should give 3 numbers as surfaces"),
        ("controller", "api.Command([0, [0], 0])", "should give 3 numbers as surfaces"),
        ("controller", "api.Command([0, np.nan, 0])", "finite numbers as surfaces"),
        ("controller", "api.Command([0, 0, 0], throttle='1')", "a number as throttle"),
        ("controller", "api.RateCommand(demand=(0, 0, 1))", "9 numbers as effectiveness"),
        ("controller", "1 / 0", "failed in frame 0: ZeroDivisionError"),
        ("l1", "api.Adaptation(command=(1, 2))", "3 numbers as command"),
        ("guidance", "api.Guidance(laps=0.5)", "whole numbers as laps"),
        ("modeling", "api.Model(derivatives=np.ones((6, 2)))", r"the shape \(6, 8\), not \(6, 2\)"),
        ("estimator", "api.State(surfaces=(0.0,))", "3 numbers as surfaces"),
    ],
)
def test_a_wrong_answer_is_refused(laws, part, code, message):
    with pytest.raises(api.InputError, match=f"methods.{part}: Answer .*{message}"):
        api.fly(scenario(**{part: "laws.py:Answer", f"{part}_options": {"code": code}}))


def test_an_error_in_the_users_file_names_its_line(laws):
    laws.write_text("import math\nmath.sqrt(-1)\n")
    with pytest.raises(api.InputError, match=r"ValueError: .* \(laws.py, line 2\)"):
        api.fly(scenario(controller="laws.py:Level"))


class Still:
    def step(self, state):
        return api.Command(surfaces=(0, 0, 0), throttle=0.25)


@pytest.mark.parametrize("replace", [{"ndi": Still()}, {"controller": Still}])
def test_a_program_can_give_an_object_or_a_class(replace):
    record = api.fly(scenario(0.2), replace)
    assert set(record.column("actuators", "throttle")) == {0.25}
    assert record.scenario.methods.replaced() == {"controller": "<Still>"}


@pytest.mark.parametrize(
    ("replace", "message"),
    [
        ({"NDI": Still()}, "NDI: is not one of ndi, l1"),
        ({"ndi": Still(), "controller": Still()}, "is given twice"),
        ({"ndi": "pid"}, "a name goes in the scenario"),
        ({"ndi": 3}, "has no method called step"),
        ({"pti": 3}, "a method called step"),
        (Still(), "should be a mapping"),
    ],
)
def test_a_wrong_replacement_is_refused(replace, message):
    with pytest.raises(api.InputError, match=message):
        api.fly(scenario(), replace)


def test_a_node_of_the_users_cannot_fly_in_process():
    with pytest.raises(api.InputError, match=r"methods\.external: .* needs the graph"):
        api.fly(scenario(external="ndi"))


@pytest.mark.parametrize("law", ["pid", "indi"])
def test_the_shipped_laws_fly_a_turn_on_an_aircraft_that_they_were_not_told_of(law):
    record = api.fly(api.load_scenario("x8", {"duration": 15, "methods.controller": law}))
    assert record.outcome.result == "time limit"
    assert np.abs(record.column("truth", "attitude")[:, 0]).max() > math.radians(15)
    assert api.summarise(record)["tracking"]["attitude"]["rms"] < math.radians(4)
