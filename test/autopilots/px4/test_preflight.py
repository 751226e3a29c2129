"""The pre-flight check against the PX4 test double, on the double's clock."""

from types import SimpleNamespace

import pytest


@pytest.fixture
def bench(double, node, monkeypatch):
    from l2f_ros.autopilots.px4 import preflight

    px4 = double.Px4Double(node, flying=False)
    px4.sticks = {}
    monkeypatch.setattr(preflight, "time", SimpleNamespace(monotonic=lambda: px4.time))

    def wait(seconds):
        for _ in range(max(round(seconds / double.STEP), 1)):
            px4.step()

    def check(values=()):
        checker = preflight.Preflight(double.e1_on_px4(**dict(values)), node, wait)
        return {f.subject: f for f in checker.run(2.0) if f.level != "ok"}

    return px4, check, wait


def test_a_sound_aircraft_passes_and_is_not_commanded(bench):
    px4, check, _ = bench
    assert check() == {}
    assert {topic for _, topic, *_ in px4.heard} == {"message_format_request"}


@pytest.mark.parametrize(
    ("fault", "subject", "level", "advice"),
    [
        ({"pitot": False}, "airspeed", "warn", "ASPD_PRIMARY"),
        ({"loss": 0.4}, "vehicle_odometry", "FAIL", "921600"),
        ({"silent": {"sensor_combined"}}, "sensor_combined", "FAIL", "listener"),
        ({"silent": {"message_format_request"}}, "px4_msgs", "FAIL", "wire"),
        ({"position_error": float("nan")}, "position", "FAIL", "GPS fix"),
        ({"position_error": 5000.0}, "course", "warn", "latitude first"),
        ({"clock_offset": 1.7e9}, "clock", "warn", "UXRCE_DDS_SYNCT"),
        ({"sticks": None}, "radio", "warn", "transmitter"),
    ],
)
def test_each_fault_says_what_to_do(bench, fault, subject, level, advice):
    px4, check, _ = bench
    vars(px4).update(fault)
    finding = check()[subject]
    assert finding.level == level
    assert advice in finding.advice


def test_a_px4_msgs_that_does_not_match_is_named(bench):
    px4, check, _ = bench
    px4.hashes["VehicleOdometry"] += 1
    finding = check()["px4_msgs"]
    assert "vehicle_odometry" in finding.seen
    assert "Build the px4_msgs release" in finding.advice


def test_a_wrong_namespace_is_corrected(bench):
    _, check, _ = bench
    assert "Set px4.namespace to /." in check({"px4.namespace": "/px4_1"})["topics"].advice


@pytest.mark.parametrize("armed", [False, True])
def test_surfaces_are_moved_only_while_disarmed(bench, double, node, armed):
    from l2f_ros.autopilots.px4.link import Px4Link
    from l2f_ros.autopilots.px4.surface_check import move_surfaces

    px4, _, wait = bench
    px4.armed = armed
    findings = list(move_surfaces(double.e1_on_px4().aircraft, Px4Link(node, ""), wait))
    if armed:
        assert [finding.level for finding in findings] == ["FAIL"]
        return
    for finding, effect in zip(findings, ("roll left", "nose down", "nose left"), strict=True):
        assert effect in finding.advice
    commands = px4.messages("vehicle_command")
    assert [command.param5 for command in commands] == [1201, 1202, 1203]
    assert [c.param1 * double.TRAVEL for c in commands] == pytest.approx([0.22, -0.26, 0.26])


@pytest.fixture
def live(bench, double, node, mavlink, monkeypatch):
    from l2f_ros.autopilots.mavlink import parameters
    from l2f_ros.autopilots.px4 import live_check, preflight

    px4, _, wait = bench
    px4.mavlink = mavlink
    for module in (live_check, parameters):
        monkeypatch.setattr(module, "time", preflight.time)

    def check(url=mavlink.url, **options):
        scenario = double.e1_on_px4(**{"px4.mavlink.url": url})
        findings = live_check.check_live(scenario, node, {}, 1.0, wait=wait, **options)
        return [finding.subject for finding in findings if finding.level in ("warn", "FAIL")]

    return check


def test_the_bench_drives_a_trimmed_servo_as_flight_will(live, bench, mavlink, double):
    mavlink.parameters["CA_SV_CS0_TRIM"] = 0.1
    assert live(surfaces=True) == []
    tested = bench[0].messages("vehicle_command")[0].param1 + 0.1  # PX4's test adds the trim
    assert tested == pytest.approx(0.1 + 0.22 / double.TRAVEL)
    assert mavlink.texts == ["l2f check: status texts reach you"]


def test_unsafe_or_unknown_parameters_and_a_slow_stream_fail(live, mavlink):
    mavlink.parameters["COM_OF_LOSS_T"], mavlink.fastest_period = 1.0, 10
    assert live() == ["PWM_MAIN outputs", "COM_OF_LOSS_T"]
    assert live(url="") == ["parameters"]


def test_servos_behind_dshot_need_the_second_port(live, mavlink):
    mavlink.parameters |= {"PWM_MAIN_TIM1": -3, "DSHOT_MIN": 0.055}
    assert live() == ["PWM_MAIN outputs"]
    mavlink.streams_port_1 = True
    assert live() == []
