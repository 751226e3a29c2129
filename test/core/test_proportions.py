import json

import pytest

from l2f_ros import api
from l2f_ros.cli.main import main
from l2f_ros.core.aircraft import Aircraft, load_aircraft
from l2f_ros.core.errors import InputError, InputWarning
from l2f_ros.core.proportions import proportions
from l2f_ros.core.resources import shipped


def written(tmp_path, name="ultrastick", **factors):
    data = load_aircraft(name).model_dump(mode="json")
    for field, factor in factors.items():
        if field == "travel":
            data["effectors"][0] |= {"min": -factor, "max": factor}
        elif isinstance(data[field], dict):
            data[field] = {key: value * factor for key, value in data[field].items()}
        else:
            data[field] *= factor
    (tmp_path / "a.yaml").write_text(json.dumps(data))
    return tmp_path / "a.yaml"


@pytest.mark.parametrize("name", shipped("aircraft"))
def test_a_wrong_unit_is_blamed_on_its_field_and_a_sound_file_is_not_doubted(tmp_path, name):
    assert all(each.is_usual for each in proportions(load_aircraft(name)))
    for factors in (
        {"inertia": 1000},
        {"inertia": 1e4},
        {"mass": 1000},
        {"wing_area": 100},
        {"span": 39.37},
        {"span": 39.37, "chord": 39.37},
        {"mass": 1000, "inertia": 1000},
    ):
        with pytest.raises(InputError, match="needs SI units") as refusal:
            load_aircraft(path := written(tmp_path, name, **factors))
        assert (refusal.value.source, refusal.value.field) == (str(path), ", ".join(factors))


@pytest.mark.parametrize(
    ("factors", "words"),
    [
        ({"span": 3.281}, "span: .* in feet"),
        ({"airspeed": 3.6}, "airspeed: .* in km/h"),
        ({"travel": 0.035}, "effectors.0.max: aileron moves 2.01 degrees"),
        ({"travel": 1.5}, "effectors.0.max: aileron moves 85.9 degrees"),
    ],
)
def test_what_is_odd_but_possible_gives_a_warning(tmp_path, factors, words):
    with pytest.warns(InputWarning, match=words):
        load_aircraft(written(tmp_path, **factors))


def test_a_travel_in_degrees_is_given_in_radians(tmp_path):
    with pytest.raises(InputError, match=r"effectors.0.min: .* -20 degrees is -0.349"):
        load_aircraft(written(tmp_path, travel=20))


@pytest.mark.parametrize(
    "command",
    [
        "identify log.csv --aircraft {}",
        "compare a.csv b.csv --aircraft {}",
        "tune log.csv --for px4 --aircraft {}",
        "export log.csv --to matlab --out out --aircraft {}",
        "fly nominal --in-process --set aircraft={}",
        "certify --scenario nominal --set aircraft={}",
    ],
)
def test_every_command_blames_the_file_before_it_reads_a_log(tmp_path, capsys, command):
    path = written(tmp_path, inertia=1000)
    assert main([word.format(path) for word in command.split()]) == 2
    error = capsys.readouterr().err
    assert "a.yaml: inertia: " in error
    assert "g m^2" in error


def test_an_aircraft_without_a_file_is_judged_too(tmp_path, flown, capsys):
    wrong = json.loads(written(tmp_path, span=39.37).read_text())
    with pytest.raises(InputError, match=r"the aircraft '.*': span: .* inches"):
        api.identify(tmp_path / "log.csv", Aircraft.model_validate(wrong))
    with pytest.warns(InputWarning, match="--set: chord: "):
        scenario = flown.scenario.with_values(
            {"aircraft.chord": 39.37 * flown.scenario.aircraft.chord}
        )
    bag = type(flown)(scenario, flown.signals).write_bag(tmp_path / "bag", lambda frame: frame < 5)
    with pytest.warns(InputWarning, match="bag: chord: "):
        api.load_flight(bag)
    (tmp_path / "s.yaml").write_text(scenario.to_json())
    assert main(["check", "--scenario", str(tmp_path / "s.yaml"), "--set", "aircraft.name=x"]) == 1
    assert capsys.readouterr().err.count("l2f: warning: ") == 1
