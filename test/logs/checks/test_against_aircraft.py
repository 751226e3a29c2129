"""Logs against the aircraft file, against its layout, and against each other."""

import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from known_model import known, write_known
from log_writers import binary
from trainer import AIRCRAFT, csv_text, flight

from l2f_ros.analysis.identification.model_reader import read_model
from l2f_ros.core.aircraft import Aircraft, load_aircraft
from l2f_ros.core.airframe_estimates import LAYOUTS
from l2f_ros.core.errors import InputError, InputWarning
from l2f_ros.logs import batch
from l2f_ros.logs.channels import RawLog, Series
from l2f_ros.logs.checks.against_aircraft import check_flight, check_left_out
from l2f_ros.logs.checks.layout import check_layout
from l2f_ros.logs.checks.same_aircraft import check_same_aircraft
from l2f_ros.logs.flight_data import FlightLog, Segment

FUNCTIONS = {
    "conventional": (4, 19, 70, 21),
    "no-rudder": (4, 19, 70, 0),
    "v-tail": (4, 79, 70, 80),
    "flying-wing": (77, 78, 70, 0),
}


def plane(layout="conventional", travel=0.35, **more):
    effectors = [
        {"name": name, "min": -travel, "max": travel, "roll": roll, "pitch": pitch, "yaw": yaw}
        for name, (roll, pitch, yaw) in LAYOUTS[layout].effectors.items()
    ]
    return Aircraft.model_validate(AIRCRAFT.model_dump() | {"effectors": effectors} | more)


def ardupilot(layout):
    return {
        f"SERVO{n}_{name}": value
        for n, function in enumerate(FUNCTIONS[layout], 1)
        for name, value in (("FUNCTION", function), ("MIN", 1100), ("TRIM", 1500), ("MAX", 1900))
    }


def px4(layout):
    values = {"CA_SV_CS_COUNT": len(LAYOUTS[layout].effectors)}
    for n, shares in enumerate(LAYOUTS[layout].effectors.values()):
        values |= {f"CA_SV_CS{n}_TRQ_{a}": -share for a, share in zip("RPY", shares, strict=True)}
        values |= {f"CA_SV_CS{n}_TYPE": 12, f"PWM_MAIN_FUNC{n + 1}": 201 + n}
        values |= {f"PWM_MAIN_MIN{n + 1}": 1000, f"PWM_MAIN_MAX{n + 1}": 2000}
    return values


def verdict(check, *arguments):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        try:
            check(*arguments)
        except (InputError, InputWarning) as fault:
            return "refused" if isinstance(fault, InputError) else "warned"
    return "passed"


@pytest.mark.parametrize("autopilot", [ardupilot, px4])
def test_each_layout_against_the_parameters_of_each(autopilot):
    found = [
        " ".join(verdict(check_layout, plane(own), autopilot(other), "p") for other in FUNCTIONS)
        for own in FUNCTIONS
    ]
    assert found == [
        "passed refused warned refused",
        "warned passed refused warned",
        "refused refused passed refused",
        "refused refused refused passed",
    ]


def test_parameters_that_leave_room_for_the_file_pass():
    wing, turned = ardupilot("flying-wing"), plane("no-rudder")
    for aircraft, values in (
        (plane("flying-wing"), wing | {"SERVO4_FUNCTION": 21}),  # the default, with no rudder on it
        (plane("flying-wing"), wing | {"SERVO1_FUNCTION": 16, "SERVO2_FUNCTION": 17}),
        (plane(), ardupilot("no-rudder") | {"SERVO4_FUNCTION": 54}),  # straight from the stick
        (plane(), {"SERVO1_FUNCTION": 4, "SERVO2_FUNCTION": 19}),
        (plane("v-tail"), {"RLL_RATE_P": 0.1}),
        (plane("v-tail"), px4("conventional") | {"SYS_CTRL_ALLOC": 0}),
        (AIRCRAFT, wing),
    ):
        assert verdict(check_layout, aircraft, values, "p") == "passed"
    rudder_only = ardupilot("conventional") | {"SERVO1_FUNCTION": 0}
    assert verdict(check_layout, turned, rudder_only, "p") != "refused"


def test_a_flying_wing_s_file_is_refused_for_a_conventional_log(read_log):
    rows = [("PARM", (1, *item)) for item in ardupilot("conventional").items()]
    rows += [("IMU", (stamp, 0, *[1.0] * 6)) for stamp in (10, 20)]
    with pytest.raises(InputError, match=r"has elevons, but .* separate surfaces"):
        read_log(binary(rows), aircraft=plane("flying-wing"))


def test_a_surface_that_the_file_lacks_is_refused_only_if_it_turns_the_aircraft(
    read_log, flown, e1
):
    without = e1.model_copy(update={"effectors": e1.effectors[:2]})
    with pytest.raises(InputError, match="rudder: turns the aircraft, but"):
        read_log(flown.table(), aircraft=without)
    time = flown["frame"] * 0.02
    log = RawLog(Path("log"), "CSV")
    log.channels = {n: Series(time, own) for n, own in zip("pqr", flown["rates"].T, strict=True)}
    surfaces = dict(zip(e1.effector_names, flown["surfaces"].T, strict=True))
    damper = np.interp(time - 0.06, time, flown["rates"][:, 2]) + surfaces["aileron"] / 2
    surfaces |= {"damper": damper, "stick": np.sin(3 * time), "still": 0 * time}
    log.surfaces = {name: Series(time, own) for name, own in surfaces.items()}
    assert verdict(check_left_out, log, e1.effector_names, [(0.0, 10.0)]) == "passed"


def logged(parameters=(), angles_from="ardupilot", effectors=("aileron", "elevator"), swing=0.2):
    rows = np.zeros((200, 15 + len(effectors)))
    rows[:, 9], rows[:, 15] = 18.0, swing * np.sin(np.arange(200) / 5)
    log = FlightLog(
        Path("log"), "", 4.0, effectors, [Segment.from_rows(0.02 * np.arange(200), rows)]
    )
    return replace(log, parameters=dict(parameters), angles_from=angles_from)


def test_the_travel_and_the_airspeeds_are_held_against_the_flight(read_log):
    fast = {"min": 30, "cruise": 40, "max": 60}
    for log, aircraft, trusted, expected in (
        (logged(angles_from="log", swing=0.38), plane("no-rudder"), (), "passed"),
        (logged(angles_from="log", swing=0.45), plane("no-rudder"), (), "refused"),
        (logged(angles_from="log", swing=0.45), plane("no-rudder"), ["aileron"], "passed"),
        (logged(angles_from="log", swing=0.02), plane("no-rudder", 0.035), (), "refused"),
        (logged(swing=0.45), plane("no-rudder"), (), "passed"),  # as from a trim far off centre
        (logged(swing=0.02), plane("no-rudder", 0.035), (), "refused"),
        (
            logged(angles_from="log", swing=0.9),
            load_aircraft("gazebo-classic-plane"),
            ["rudder"],
            "passed",
        ),
        (logged(), plane("no-rudder", airspeed=fast), (), "warned"),
    ):
        assert verdict(check_flight, log, aircraft, trusted) == expected
    table = {name: values[:250] for name, values in flight().items()}
    with pytest.warns(InputWarning), pytest.raises(InputError, match=r"aileron: moves .* beyond"):
        read_log(csv_text(table), aircraft=plane(travel=0.035))


def test_a_model_s_angles_are_held_against_a_corrected_travel(tmp_path):
    path = Path(write_known(tmp_path / "model.json", known()))
    more = '{"angles_from": "log", "coverage": {"aileron": {"min": -0.3, "max": 0.1}}, '
    path.write_text(more + path.read_text()[1:])
    assert read_model(path, plane(travel=0.3)).aircraft.effectors[0].max == 0.3
    with pytest.raises(InputError, match=r"aileron: moves from -0.3 to 0.1, beyond"):
        read_model(path, plane(travel=0.2))


WING, COMMANDS = ardupilot("flying-wing") | {"MIXING_GAIN": 0.5}, ("roll_command", "pitch_command")


@pytest.mark.parametrize(
    ("first", "change", "effectors", "expected"),
    [
        (WING, {"SERVO1_TRIM": 1540, "SERVO3_MAX": 2000, "RLL_RATE_P": 0.2}, COMMANDS, "passed"),
        (WING, {"MIXING_GAIN": 0.8}, COMMANDS, "refused"),
        (WING, {"MIXING_GAIN": 0.8}, ("left_elevon", "right_elevon"), "passed"),
        (WING, {"SERVO2_MAX": 2100}, ("left_elevon", "right_elevon"), "refused"),
        (WING, ardupilot("no-rudder"), COMMANDS, "refused"),
        (WING | {"SYSID_THISMAV": 1}, {"SYSID_THISMAV": 2}, COMMANDS, "warned"),
        (ardupilot("conventional") | {"MIXING_GAIN": 0.5}, {"MIXING_GAIN": 1}, COMMANDS, "passed"),
        (px4("conventional"), {"PWM_MAIN_MAX2": 1800}, COMMANDS, "refused"),
        (px4("conventional"), {"CA_SV_CS0_TRQ_R": 0.5}, COMMANDS, "refused"),
    ],
)
def test_logs_of_other_set_ups_are_not_pooled(first, change, effectors, expected):
    logs = [logged(values, effectors=effectors) for values in (first, first, first | change)]
    assert verdict(check_same_aircraft, logs) == expected


def test_a_batch_of_two_autopilots_is_refused(monkeypatch):
    monkeypatch.setattr(batch, "read_flight", lambda path, *_: logged(angles_from=path.name))
    with pytest.raises(InputError, match=r"flown with ardupilot, but .* with px4"):
        batch.read_logs([Path("px4"), Path("ardupilot")], None)
