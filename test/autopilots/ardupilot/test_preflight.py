"""The parameter check, the servo map, and the live check against the ArduPlane test double."""

from types import SimpleNamespace

import pytest
from arduplane_double import parameters_of

from l2f_ros.autopilots.ardupilot import preflight
from l2f_ros.autopilots.ardupilot.outputs import ServoMap
from l2f_ros.autopilots.ardupilot.parameter_check import names_to_read
from l2f_ros.autopilots.ardupilot.parameters import OLD_NAMES
from l2f_ros.autopilots.ardupilot.preflight import check_live, check_parameters
from l2f_ros.cli.main import main
from l2f_ros.core.parameter_file import write_parameter_file
from l2f_ros.scenario import load_scenario

SAFE = parameters_of("ultrastick") | {"L2F_COMPID": 191, "L2F_EXC_MAX": 40}


def failures(findings):
    return {finding.subject: finding for finding in findings if finding.level == "FAIL"}


@pytest.mark.parametrize(
    ("name", "value", "subject", "first_step"),
    [
        ("SCHED_LOOP_RATE", 50, "SCHED_LOOP_RATE", 0),
        ("MAV_SYSID", 2, "MAV_SYSID", 0),
        ("Q_TAILSIT_ENABLE", 1, "Q_TAILSIT_ENABLE", 0),
        ("SERVO2_FUNCTION", 0, "servos", 0),
        ("SERVO5_FUNCTION", 16, "servos", 0),
        ("SERVO1_MAX", float("nan"), "parameters", 0),
        ("SCR_ENABLE", 0, "SCR_ENABLE", 1),
        ("SCR_HEAP_SIZE", 44032, "SCR_HEAP_SIZE", 1),
        ("L2F_COMPID", 190, "L2F_COMPID", 1),
        ("THR_FAILSAFE", 0, "THR_FAILSAFE", 1),
        ("RC7_OPTION", 0, "switch", 1),
        ("FLTMODE_CH", 7, "FLTMODE_CH", 1),
        ("SERVO_AUTO_TRIM", 1, "SERVO_AUTO_TRIM", 2),
    ],
)
def test_an_unsafe_parameter_fails_from_the_step_that_it_endangers(
    name, value, subject, first_step
):
    for step, mode in enumerate(("observe", "excite", "safety")):
        scenario = load_scenario("ultrastick", {"supervisor.mode": mode})
        failed = failures(check_parameters(scenario, SAFE | {name: value}))
        assert list(failed) == [subject] * (step >= first_step)


def test_arduplane_4_4_is_read_by_its_own_names_and_can_only_be_observed():
    values = {name: value for name, value in SAFE.items() if name not in OLD_NAMES}
    assert "TRIM_ARSPD_CM" in names_to_read(values)
    assert "TRIM_ARSPD_CM" not in names_to_read(SAFE)
    values |= {"TRIM_ARSPD_CM": 1700, "LIM_ROLL_CD": 8900}
    observe, excite = (
        {f.subject: f.level for f in check_parameters(load_scenario("ultrastick", mode), values)}
        for mode in ({"supervisor.mode": "observe"}, {"supervisor.mode": "excite"})
    )
    assert set(observe.values()) == {"ok"}
    levels = [excite[name] for name in ("firmware", "TRIM_ARSPD_CM", "LIM_ROLL_CD")]
    assert levels == ["FAIL", "ok", "warn"]


def test_the_command_checks_a_saved_file(tmp_path, capsys):
    write_parameter_file(tmp_path / "a.param", SAFE | {"SCHED_LOOP_RATE": 50}, "mission_planner")
    assert main(["check", "--aircraft", "ultrastick", "--parameters", f"{tmp_path}/a.param"]) == 1
    assert "FAIL  SCHED_LOOP_RATE: is 50" in capsys.readouterr().out


def servo_map(effectors, functions, servos=(), **parameters):
    limits = {"min": -0.4, "max": 0.4}
    values = {
        "aircraft.effectors": [e | limits for e in effectors],
        "ardupilot.servos": dict(servos),
    }
    scenario = load_scenario("ultrastick", values)
    parameters |= {f"SERVO{n}_FUNCTION": functions.get(n, 0) for n in range(1, 17)}
    parameters |= {f"SERVO{n}_REVERSED": 0 for n in functions}
    return ServoMap(scenario.aircraft, scenario.ardupilot, SAFE | parameters)


def test_a_v_tail_is_driven_and_flaperons_keep_their_droop():
    effectors = [
        {"name": "aileron", "roll": 1},
        {"name": "left_tail", "pitch": -1, "yaw": -1},
        {"name": "right_tail", "pitch": -1, "yaw": 1},
    ]
    servos = servo_map(effectors, {1: 24, 2: 80, 4: 79, 5: 25}, SERVO4_TRIM=1600)
    pulses = [1620, 1530, 1550, 1420]
    assert servos.deflections(pulses) == pytest.approx((0.02, 0.05, -0.03))
    servos.hold_flaps(pulses)
    assert servos.pulses((0.0, -0.4, 0.1)) == {1: 1600, 2: 1400, 4: 1900, 5: 1400}


@pytest.mark.parametrize(
    ("functions", "pulses"),
    [({1: 4, 6: 3}, {1: 1600, 6: 1300}), ({1: 24, 6: 25}, {1: 1700, 6: 1500})],
    ids=["flaps", "flaperons"],
)
def test_listed_flaps_are_read_but_never_driven(functions, pulses):
    effectors = [{"name": "aileron", "roll": 1}, {"name": "elevator", "pitch": 1}, {"name": "flap"}]
    servos = servo_map(effectors, functions | {2: 19})
    message = SimpleNamespace(servo2_raw=1500, **{f"servo{n}_raw": p for n, p in pulses.items()})
    steering = servos.deflections(servos.pulses_in(message))
    assert servos.with_flaps(steering, message) == pytest.approx((0.1, 0, 0.1))
    assert set(servos.pulses((0, 0, 0.4)).values()) == {1500}
    assert not any(servos.offsets((0, 0, 0.4)).values())


def test_ailerons_that_share_a_function_are_told_apart_by_the_settings():
    effectors = [
        {"name": "left", "roll": 1},
        {"name": "right", "roll": -1},
        {"name": "e", "pitch": -1},
    ]
    functions = {1: 4, 2: 19, 4: 21, 5: 4}
    with pytest.raises(ValueError, match=r"SERVO1 fits .* ardupilot\.servos"):
        servo_map(effectors, functions)
    servos = servo_map(effectors, functions, {"left": [5]})
    assert servos.pulses((0.1, 0.2, 0.0)) == {1: 1300, 2: 1500, 5: 1600}
    assert servos.unused == [4]


def test_a_sound_aircraft_passes_and_its_surfaces_move_as_in_flight(make_plane, monkeypatch):
    monkeypatch.setattr(preflight, "HOLD_TIME", 0.6)
    plane = make_plane()
    plane.armed = plane.flying = False
    moved = {}
    for finding in check_live(plane.scenario(), 1.0, True):
        assert finding.level in ("ok", "look"), finding
        if finding.level == "look":
            moved[finding.subject] = [plane.pulses[n] for n in (1, 2, 4, 5)]
    assert moved == {
        "aileron": [1700, 1500, 1500, 1300],
        "elevator": [1500, 1700, 1500, 1500],
        "rudder": [1500, 1500, 1300, 1500],
    }


def test_no_surface_moves_while_armed(make_plane):
    plane = make_plane()
    plane.flying = False
    assert list(failures(check_live(plane.scenario(), 1.0, True))) == ["aileron"]
    assert not plane.overridden


def test_a_slow_radio_fails_with_the_rate_that_was_measured(make_plane, monkeypatch):
    plane = make_plane()
    plane.bytes_per_second = 5760
    monkeypatch.setattr(preflight, "PARAMETER_WAIT", 1.0)
    finding = failures(check_live(plane.scenario(), 2.0, False))["state rate"]
    assert float(finding.seen.split()[-2]) == pytest.approx(5.76, abs=0.3)
    assert "57,600 baud" in finding.advice


def test_a_missing_script_and_another_vehicle_are_named(make_plane):
    plane = make_plane(script=False)
    assert list(failures(check_live(plane.scenario(), 1.0, False))) == ["L2F_COMPID", "script"]
    scenario = make_plane().scenario(**{"ardupilot.mavlink.system": 3})
    assert "is system 1" in failures(check_live(scenario, 1.0, False))["link"].seen


def test_a_missing_signing_key_is_named(make_plane, monkeypatch):
    monkeypatch.setattr(preflight, "PARAMETER_WAIT", 1.0)
    plane = make_plane(key=bytes(32))
    assert list(failures(check_live(plane.scenario(), 1.0, False))) == ["signing"]
