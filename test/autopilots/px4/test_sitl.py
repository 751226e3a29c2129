"""`l2f fly` on PX4: what it requires before the flight, against the test double."""

import json
import subprocess
import sys
import time

import pytest

from l2f_ros.cli.main import main
from l2f_ros.core.errors import InputError

EXCITE = {"supervisor.mode": "excite"}


@pytest.fixture
def px4(double, node):
    return double.Px4Double(node, flying=False)


@pytest.fixture
def check(double, node, px4, monkeypatch):
    from l2f_ros.autopilots.mavlink import parameters
    from l2f_ros.autopilots.px4 import sitl

    for module in (sitl, parameters):
        clock = type("Clock", (), {"monotonic": staticmethod(lambda: px4.time)})
        monkeypatch.setattr(module, "time", clock)
    monkeypatch.setattr(sitl, "_DATA_TIME", 2.0)

    def run(values=()):
        scenario = double.e1_on_px4(**{"px4.sortie": True, **dict(values)})
        try:
            sitl.SitlCheck(scenario, node, lambda _: px4.step()).run()
        finally:
            assert {topic for _, topic, *_ in px4.heard} <= {"message_format_request"}

    return run


def test_a_sitl_that_is_set_up_passes_without_a_command(check, px4, mavlink):
    px4.mavlink = mavlink
    check(EXCITE | {"px4.mavlink.url": mavlink.url})
    assert "PARAM_REQUEST_READ" in mavlink.heard
    assert "PARAM_SET" not in mavlink.heard


@pytest.mark.parametrize(
    ("change", "values", "cause"),
    [
        ({"gps_device": 0xA50005}, {}, "may be hardware"),
        ({"hil": True}, {}, "may be hardware"),
        ({"silent": {"vehicle_gps_position"}}, {}, "may be hardware"),
        ({"silent": {"message_format_request"}}, {}, "does not answer"),
        ({}, {"px4.namespace": "/px4_1"}, "PX4 publishes /fmu/out/sensor_combined"),
        ({}, EXCITE, "Excite needs px4.mavlink.url"),
        ({}, {"supervisor.mode": "observe"}, "Observe needs it"),
    ],
)
def test_what_is_wrong_with_px4_is_named(check, px4, change, values, cause):
    vars(px4).update(change)
    with pytest.raises(InputError, match=cause):
        check(values)


def test_other_message_layouts_are_refused(check, px4):
    px4.hashes["ActuatorServos"] += 1
    with pytest.raises(InputError, match="does not match the firmware in actuator_servos"):
        check()


def test_a_second_px4_on_the_same_topics_is_never_armed_with_the_first(check, double, node):
    double.Px4Double(node)
    with pytest.raises(InputError, match="several share these topics"):
        check()


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        ({"NAV_DLL_ACT": 2}, "param set NAV_DLL_ACT 0"),
        ({"PWM_MAIN_TIM1": -3}, "mavlink stream .* SERVO_OUTPUT_RAW_1"),
    ],
)
def test_the_error_gives_the_line_for_px4s_console(check, px4, mavlink, parameters, cause):
    px4.mavlink, px4.vehicle["gcs_connection_lost"] = mavlink, True
    mavlink.parameters |= parameters
    with pytest.raises(InputError, match=cause):
        check({"px4.mavlink.url": mavlink.url})


@pytest.mark.parametrize(("absent", "cause"), [(True, "MicroXRCEAgent"), (False, "its SITL")])
def test_a_missing_agent_is_told_from_a_missing_px4(double, node, monkeypatch, absent, cause):
    from l2f_ros.autopilots.px4 import sitl

    monkeypatch.setattr(sitl, "_agent_is_absent", lambda: absent)
    with pytest.raises(InputError, match=cause):
        sitl.SitlCheck(double.e1_on_px4(), node, lambda _: None).run()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--in-process"], "cannot fly PX4"),
        (["--set", "px4.sortie=false"], "px4.sortie: is false"),
        (["--set", "px4.mavlink.url=serial:/nonexistent:57600"], "is not loopback"),
    ],
)
def test_a_refusal_comes_before_the_flight(rigs, tmp_path, capsys, arguments, cause):
    assert main(["fly", "px4-sih", "--out", str(tmp_path / "out"), *arguments]) == 2
    printed = capsys.readouterr()
    assert cause in printed.err
    assert not printed.out
    assert not (tmp_path / "out").exists()


def test_l2f_fly_flies_a_sortie_and_leaves_its_results(
    double, node, px4, mavlink, tmp_path, monkeypatch
):
    px4.mavlink = mavlink
    values = {"px4.sortie": True, "px4.sortie_altitude": 162, "px4.sortie_observe": 1}
    values |= {"px4.mavlink.url": mavlink.url, "supervisor.mode": "observe"}
    (file := tmp_path / "sortie.yaml").write_text(double.e1_on_px4(**values).to_json())
    monkeypatch.setenv("ROS_DOMAIN_ID", str(node.context.get_domain_id()))
    # The double's domain is marked as a simulation's, which l2f fly would keep away from.
    program = (
        "import sys; from l2f_ros.ros import network; from l2f_ros.cli.main import main; "
        "network.unused_aircraft_domain = network.aircraft_domain; sys.exit(main())"
    )
    command = [sys.executable, "-c", program, "fly", str(file), "--out", str(tmp_path / "out")]
    with subprocess.Popen(command) as flight:
        try:
            while flight.poll() is None and px4.time < 120:
                time.sleep(double.STEP / 2)
                px4.step()
        finally:
            flight.terminate()
    assert flight.returncode == 0
    assert json.loads((tmp_path / "out/summary.json").read_text())["outcome"] == "completed"
    assert [command.command for command in px4.messages("vehicle_command")][:2] == [22, 400]
    assert not px4.flying
