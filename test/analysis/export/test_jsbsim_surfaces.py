import dataclasses
import json

import numpy as np
import pytest
from exported import export, plain
from known_model import ALPHA, known, write_known

from l2f_ros.cli.main import main
from l2f_ros.core.aircraft import NO_TRAVEL, Effector, load_aircraft
from l2f_ros.core.errors import InputError
from l2f_ros.core.signals import COEFFICIENTS
from l2f_ros.scenario import load_scenario
from l2f_ros.simulator.jsbsim.stock import stock_values
from l2f_ros.wiring.vehicle import open_vehicle

# Each effector's share of roll, pitch and yaw, and its travel if that is not 0.4 rad each way.
LAYOUTS = {
    "v-tail with flaps": {
        "aileron": (-1, 0, 0),
        "left_tail": (0, -1, -1),
        "right_tail": (0, -1, 1),
        "flaps": (0, 0, 0, 0.0, 0.6),
    },
    "mirrored elevons": {"port": (1, -1, 0, -0.5, 0.3), "starboard": (1, 1, 0, -0.3, 0.5)},
    "no ailerons": {"rudder": (-1, 0, 0), "elevator": (0, -1, 0)},
    "no ailerons, by the yaw stick": {"elevator": (0, 1, 0), "rudder": (0, 0, 1)},
    "jsbsim's own names": {
        "aileron": (1, 0, 0),
        "left_aileron": (-1, 0, 0),
        "rudder": (0, 1, 0),
        "pitch_trim": (0, -0.5, 0),
        "feather": (0, 0, 1),
        "flap": (0, 0, 0, -0.5, 0.0),
        "left_brake": (0, 0, 0, 0.0, 1.0),
    },
}


def learned_as(layout, **changes):
    """Whatever does not steer adds lift and pitches the nose down."""
    keys = ("roll", "pitch", "yaw", "min", "max")
    effectors = tuple(
        Effector(**{"name": name, "min": -0.4, "max": 0.4} | dict(zip(keys, row, strict=False)))
        for name, row in layout.items()
    )
    learned = known(
        load_aircraft("ultrastick").model_copy(update={"effectors": effectors} | changes)
    )
    for column, effector in enumerate(effectors, 5):
        if not effector.steers:
            learned.model.derivatives[[2, 4], column] = -0.8, -0.1
    return learned


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_copy_has_the_aircraft_file_and_each_effector_s_derivatives(layout, tmp_path):
    learned = learned_as(LAYOUTS[layout])
    values = stock_values(str(export(learned, tmp_path)))
    scenario = load_scenario("nominal", values | {"plant.altitude": 300})
    assert scenario.aircraft == learned.aircraft
    truth = open_vehicle(scenario).describe()
    table = [[truth["derivatives"][c][v] for v in learned.model.variables] for c in COEFFICIENTS]
    assert np.array(table) == pytest.approx(learned.model.derivatives, rel=0.01, abs=0.002)
    assert truth["trim"]["alpha"] == pytest.approx(ALPHA, abs=0.001)


def test_the_trim_leaves_the_flaps_up(tmp_path):
    values = stock_values(str(export(learned_as(LAYOUTS["v-tail with flaps"]), tmp_path)), 14)
    trim = open_vehicle(load_scenario("nominal", values)).describe()["trim"]
    assert trim["airspeed"] == 14
    assert trim["deflections"]["flaps"] == 0
    assert trim["deflections"]["left_tail"] < -0.005


@pytest.mark.parametrize(
    ("layout", "command", "angles"),
    [
        ("v-tail with flaps", "fcs/flap-cmd-norm", [0, 0, 0, 0.6]),
        ("v-tail with flaps", "fcs/rudder-cmd-norm", [0, 0.4, -0.4, 0]),
        ("v-tail with flaps", "fcs/effectors/left_tail/cmd-norm", [0, 0.4, 0, 0]),
        ("mirrored elevons", "fcs/elevator-cmd-norm", [0.3, -0.3]),
        ("no ailerons", "fcs/aileron-cmd-norm", [-0.4, 0]),
        ("no ailerons, by the yaw stick", "fcs/aileron-cmd-norm", [0, 0.4]),
        ("jsbsim's own names", "fcs/flap-cmd-norm", [0, 0, 0, 0, 0, -0.5, 0]),
        ("jsbsim's own names", "fcs/pitch-trim-cmd-norm", [0, 0, -0.4, 0.2, 0, 0, 0]),
    ],
)
def test_a_full_command_of_plain_jsbsim_moves_the_right_effectors(
    layout, command, angles, tmp_path
):
    fdm = plain(learned_as(LAYOUTS[layout]), tmp_path)
    fdm[command] = 1
    for _ in range(200):
        fdm.run()
    found = [fdm[f"fcs/effectors/{name}/pos-rad"] for name in LAYOUTS[layout]]
    assert found == pytest.approx(angles, abs=1e-3)


def fly(*arguments):
    assert main(["fly", *arguments, "--in-process", "--duration", "1", "--out", "flight"]) == 0
    with open("flight/summary.json", encoding="utf-8") as summary:
        return json.load(summary)["plant"]["trim"]["deflections"]


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("l2f_ros.reports.page.render_png", lambda figure: b"")
    return tmp_path


@pytest.mark.parametrize("flags", [["--jsbsim", "copy"], ["--set", "plant.model=copy"]])
def test_it_flies_from_the_user_s_scenario_with_the_model_as_a_prior(flags, here):
    learned = learned_as(LAYOUTS["v-tail with flaps"])
    (here / "mine.yaml").write_text(learned.aircraft.model_dump_json())
    (here / "flight.yaml").write_text("base: nominal\naircraft: mine.yaml\n")
    model = write_known(here / "model.json", learned)
    assert main(["export", model, "--to", "jsbsim", "--out", "copy"]) == 0
    assert tuple(fly("flight.yaml", *flags, "--prior", model)) == learned.aircraft.effector_names


def test_a_model_of_an_autopilot_s_commands_keeps_their_unit_and_gets_airspeeds(here, capsys):
    travel = NO_TRAVEL["min"], NO_TRAVEL["max"]
    layout = {"roll_command": (1, 0, 0, *travel), "pitch_command": (0, 1, 0, *travel)}
    learned = learned_as(layout)
    bare = learned.aircraft.model_copy(update={"airspeed": None})
    model = write_known(here / "model.json", dataclasses.replace(learned, aircraft=bare))
    assert main(["export", model, "--to", "jsbsim", "--out", "copy"]) == 0
    truth = open_vehicle(load_scenario("nominal", stock_values("copy"))).describe()
    assert truth["derivatives"]["Cm"]["pitch_command"] == pytest.approx(0.8, rel=0.01)
    assert truth["trim"]["airspeed"] == learned.flown.airspeed
    assert list(fly("nominal", "--jsbsim", "copy", "--prior", model)) == list(layout)
    assert "warning" not in capsys.readouterr().err


def test_another_aircraft_s_effectors_are_refused_with_those_that_it_has(tmp_path):
    folder = export(learned_as(LAYOUTS["mirrored elevons"]), tmp_path)
    with pytest.raises(InputError, match=r"no left_elevon.*exported with port, starboard"):
        open_vehicle(load_scenario("x8", {"plant.model": str(folder)}))


@pytest.mark.parametrize(
    ("spoilt", "message"), [('"mass": -', "l2f-aircraft.*mass"), ('"mass" ', "is not JSON")]
)
def test_a_spoilt_aircraft_in_the_model_is_named(spoilt, message, tmp_path):
    file = export(known(), tmp_path) / "copy.xml"
    file.write_text(file.read_text().replace('"mass": ', spoilt))
    with pytest.raises(InputError, match=rf"copy\.xml.*{message}"):
        stock_values(str(file))
