"""The unattended SITL flight, against the PX4 test double."""

import pytest

from l2f_ros.core.signals import Channel, Mode

SORTIE = {"px4.sortie": True, "px4.sortie_altitude": 162, "laps": 2}


def outcome_of(rig):
    return next((reading.outcome for reading in rig.readings if reading.outcome), None)


def fly_until_engaged(rig):
    for _ in range(200):
        rig.run(0.1)
        if rig.phase == "engaged":
            return
    raise AssertionError("never engaged")


@pytest.mark.parametrize("gps_device", [0xAF0004, 0])
def test_it_takes_off_flies_the_laps_hands_back_and_lands(make_rig, node, gps_device):
    from l2f_ros.msg import Guidance

    rig = make_rig(SORTIE, flying=False)
    rig.px4.gps_device = gps_device
    guidance = node.create_publisher(Guidance, "guidance", 1)
    fly_until_engaged(rig)
    for laps, phase in ((1, "engaged"), (2, "released")):
        guidance.publish(Guidance(laps=laps))
        rig.run(0.21)
        assert rig.phase == phase
    rig.run(4.0)
    outcome = outcome_of(rig)
    assert (outcome.result, outcome.laps, rig.px4.flying) == ("completed", 2, False)
    commands = [command.command for command in rig.px4.messages("vehicle_command")]
    assert commands[:2] == [22, 400]


def test_a_take_off_that_px4_gives_up_ends_it_at_once(make_rig):
    rig = make_rig(SORTIE | {"px4.sortie_altitude": 300})
    rig.run(1.5)
    rig.px4.armed = False
    rig.run(0.1)
    assert outcome_of(rig).result == "never engaged"
    assert "disarmed while climbing" in outcome_of(rig).reason


def test_a_fault_ends_it_as_handed_back(make_rig):
    rig = make_rig(SORTIE | {"px4.sortie_lands": False})
    fly_until_engaged(rig)
    rig.vehicle.hand_back("a test")
    rig.run(4.0)
    outcome = outcome_of(rig)
    assert (outcome.result, outcome.reason, rig.px4.flying) == ("handed back", "a test", True)


def test_the_time_limit_counts_from_engagement(make_rig):
    rig = make_rig(SORTIE | {"duration": 1})
    fly_until_engaged(rig)
    rig.run(0.8)
    assert rig.phase == "engaged"
    rig.run(4.0)
    assert outcome_of(rig).result == "time limit"


@pytest.mark.parametrize(
    "hardware",
    [{"gps_device": 0xA50005}, {"hil": True}, {"gps_device": 0, "imu_jitter": 2}],
    ids=["real GPS", "hardware in the loop", "fake GPS on the bench"],
)
def test_hardware_is_never_armed(make_rig, hardware):
    rig = make_rig(SORTIE, flying=False)
    vars(rig.px4).update(hardware)
    rig.run(5.0)
    assert not rig.px4.messages("vehicle_command")
    assert outcome_of(rig).result == "never engaged"
    assert "not a SITL build" in outcome_of(rig).reason


def test_a_refused_sortie_was_never_engaged_and_says_why(make_rig):
    rig = make_rig(SORTIE | {"px4.sortie_lands": False, "px4.engage": "excite"})
    rig.run(8.5)
    outcome = outcome_of(rig)
    assert (outcome.result, outcome.failed) == ("never engaged", True)
    assert "Excite needs px4.mavlink.url" in outcome.reason


def test_an_observing_sortie_never_offers_to_take_control(make_rig):
    rig = make_rig(SORTIE | {"supervisor.mode": "observe", "px4.sortie_observe": 1})
    rig.run(9.5)
    assert (outcome_of(rig).result, rig.px4.flying) == ("completed", False)
    assert not rig.px4.messages("offboard_control_mode")


@pytest.mark.parametrize(
    ("pause", "trouble", "phase"),
    [
        (0.5, "simulator pauses", "engaged"),
        (0.0, "simulator pauses", "released"),
        (0.5, "supervisor dies meanwhile", "released"),
        (0.5, "states are lost", "released"),
        (0.5, "states stop", "released"),
    ],
)
def test_only_a_pause_of_the_simulator_is_waited_out(make_rig, pause, trouble, phase):
    rig = make_rig(SORTIE | {"px4.sortie_pause": pause})
    fly_until_engaged(rig)
    rig.px4.silent = {"vehicle_odometry"}
    rig.run(0.1)
    rig.vehicle.hand_back("the state is stale")
    if trouble == "states stop":
        rig.run(0.3)
    else:
        rig.px4.silent = set()
        rig.px4.clock_offset = 0.0 if trouble == "states are lost" else -0.1
        rig.answering = trouble != "supervisor dies meanwhile"
    rig.run(0.14)
    assert rig.phase == phase


def test_hardware_is_never_waited_for(make_rig, double):
    rig = make_rig({"px4.sortie_pause": 0.5})
    rig.px4.gps_device = double.SERIAL_GPS
    rig.engage()
    rig.vehicle.hand_back("the state is stale")
    assert rig.phase == "released"


@pytest.mark.parametrize(
    ("after", "ending", "result", "reason"),
    [
        ("autonomous", {}, "never engaged", "Control was not reached: Excite timed out"),
        ("autonomous", {"duration": 0.2}, "never engaged", "Control was not reached"),
        ("observe", {}, "completed", "Excite has ended"),
    ],
)
def test_a_sortie_that_ends_in_excite_is_completed_only_if_that_was_its_last_step(
    make_linked_rig, after, ending, result, reason
):
    steps = {"supervisor.mode": "excite", "supervisor.after_excite": after}
    rig = make_linked_rig(SORTIE | steps | ending)
    fly_until_engaged(rig)
    rig.run(0.5)
    rig.mode = Mode.SAFETY
    rig.run(0.1)
    rig.vehicle.notify("Excite timed out, lacking: pitch")
    rig.vehicle.notify("Excite off")
    rig.run(4.0)
    assert outcome_of(rig).result == result
    assert reason in outcome_of(rig).reason


def test_a_sortie_that_heard_no_outputs_has_not_observed(make_linked_rig, mavlink):
    mavlink.parameters["PWM_MAIN_TIM1"] = -3  # which puts the servos on a port with no stream
    rig = make_linked_rig(SORTIE | {"supervisor.mode": "observe", "px4.sortie_observe": 1})
    rig.run(7.5)
    assert outcome_of(rig).result == "never engaged"
    assert "outputs are not heard" in outcome_of(rig).reason


@pytest.mark.parametrize("cause", ["Land", "near the ground", "the sortie is over"])
def test_nothing_is_learned_from_a_landing(make_linked_rig, double, cause):
    rig = make_linked_rig(SORTIE | {"supervisor.mode": "observe"})
    assert not rig.readings[-1].state.faulty
    if cause == "the sortie is over":
        rig.run(2.5)
    elif cause == "Land":
        rig.px4.select(double.LAND)
        rig.px4.silent = {"vehicle_land_detected"}  # since the double lands at once
    else:
        rig.px4.mavlink = None  # which would announce this as a new home
        rig.px4.home_down += rig.px4.altitude - 5
    rig.run(0.1)
    assert rig.readings[-1].state.commands
    assert rig.readings[-1].state.faulty == Channel.SURFACES
