"""The PX4 back end against the PX4 test double, over DDS, frame by frame."""

import math

import numpy as np
import pytest

from l2f_ros.core.errors import InputError
from l2f_ros.core.signals import Channel, Mode, Switch

STICKS = {"roll": 0.5, "pitch": 0.25, "yaw": -0.5, "throttle": 0.0}


def modes_commanded(px4, since=-math.inf):
    commands = px4.messages("vehicle_command", since)
    return [(c.param2, c.param3) for c in commands if c.command == 176]


def test_state_is_built_at_50_hz_from_the_default_topics(rig):
    rig.run(2.0)
    states = [reading.state for reading in rig.readings]
    assert [state.frame for state in states] == list(range(100))
    state, truth = states[-1], rig.px4.truth
    assert state.position == pytest.approx(truth.position, abs=3)
    assert state.velocity == pytest.approx(truth.velocity, abs=0.7)
    assert state.attitude == pytest.approx(truth.attitude, abs=0.03)
    assert state.acceleration[2] == pytest.approx(-9.8, abs=4)
    assert np.isnan([state.alpha, state.beta, *state.surfaces]).all()
    assert state.faulty == Channel.SURFACES
    aired = [state for state in states if math.isfinite(state.airspeed)]
    assert len(aired) == 20
    assert (aired[-1].airspeed, aired[-1].density) == pytest.approx((27, 1.2), rel=0.1)


def test_standby_sends_the_heartbeat_and_nothing_else(rig):
    rig.run(2.0)
    beats = rig.px4.messages("offboard_control_mode", since=1.0)
    assert len(beats) == 50
    fields = beats[0].get_fields_and_field_types()
    assert [name for name in fields if getattr(beats[0], name)] == ["direct_actuator"]
    for topic in ("actuator_servos", "actuator_motors", "vehicle_command"):
        assert not rig.px4.messages(topic)


def test_the_pilots_switch_engages_and_outputs_follow_the_aircraft_file(rig):
    rig.engage()
    assert (rig.phase, rig.mode) == ("engaged", Mode.AUTONOMOUS)
    assert rig.px4.outputs == pytest.approx([0.01, 0.05, 0.02, 0.4])
    servos, motors = (rig.px4.messages(f"actuator_{kind}") for kind in ("servos", "motors"))
    assert len(servos) == len(motors)
    assert np.isnan(servos[-1].control[3:]).all()
    assert motors[-1].control == pytest.approx([0.4] * 12), "a twin would lose an engine"
    assert rig.readings[-1].state.faulty == 0
    assert not rig.px4.messages("vehicle_command")


def test_a_service_call_engages_with_one_command(rig, double):
    rig.run(1.5)
    rig.mode = Mode.AUTONOMOUS
    rig.run(0.2)
    assert (rig.phase, rig.px4.mode) == ("engaged", double.OFFBOARD)
    assert modes_commanded(rig.px4) == [(6, 0)]
    assert {mode for _, topic, _, mode, _ in rig.px4.heard if "actuator" in topic} == {14}


@pytest.mark.parametrize("lost", [None, "vehicle_status", "vehicle_control_mode"])
@pytest.mark.parametrize("obeys_pilot", [True, False])
def test_control_is_never_retaken_after_the_pilot_leaves(rig, double, obeys_pilot, lost):
    rig.engage()
    rig.run(0.4)
    rig.obeys_pilot, left = obeys_pilot, rig.px4.time
    rig.px4.silent.add(lost)
    rig.px4.select(double.MANUAL)
    rig.run(3.0)
    assert rig.px4.mode == double.MANUAL
    assert not rig.px4.messages("vehicle_command")
    latest = 0.2 if lost == "vehicle_control_mode" else 0.015
    assert not rig.px4.messages("actuator_motors", left + latest)


def test_the_pilot_can_engage_again(rig, double):
    rig.engage()
    rig.px4.select(double.MANUAL)
    rig.engage()
    assert rig.phase == "engaged"


def test_a_start_in_autonomous_mode_does_not_engage(rig):
    rig.mode, rig.obeys_pilot = Mode.AUTONOMOUS, False
    rig.run(3.0)
    assert not rig.px4.messages("vehicle_command")
    assert not rig.px4.messages("offboard_control_mode")


@pytest.mark.parametrize(("name", "mode"), [("hold", 4), ("return", 5)])
def test_hand_back_is_commanded_and_the_outputs_stop(make_rig, name, mode):
    rig = make_rig({"px4.hand_back": name})
    rig.engage()
    rig.run(0.01)
    rig.vehicle.hand_back("a test")
    moment = rig.px4.time
    rig.run(0.01)
    assert rig.px4.mode == mode
    rig.run(2.0)
    assert (rig.px4.mode, rig.reason) == (mode, "a test")
    assert not rig.px4.messages("actuator_motors", moment + 0.015)


def test_a_lost_hand_back_is_sent_again(rig, double):
    rig.engage()
    rig.px4.offboard_loss_time = 10
    rig.px4.silent = {"vehicle_command", "vehicle_odometry"}
    rig.vehicle.hand_back("a test")
    rig.run(0.3)
    assert rig.px4.mode == double.OFFBOARD
    rig.px4.silent.remove("vehicle_command")
    rig.run(0.6)
    assert rig.px4.mode == double.HOLD


def test_with_the_downlink_dead_hand_back_does_not_overrule_the_pilot(rig, double):
    rig.engage()
    rig.px4.silent = {"vehicle_odometry", "vehicle_status", "vehicle_control_mode"}
    rig.vehicle.hand_back("the state is stale")
    rig.run(0.2)
    assert rig.px4.mode == double.HOLD
    rig.px4.select(double.MANUAL)
    rig.run(3.0)
    assert rig.px4.mode == double.MANUAL


def test_offboard_is_left_if_the_supervisor_does_not_take_it(rig, double):
    rig.obeys_pilot = False
    rig.engage()
    assert (rig.px4.mode, rig.reason) == (double.HOLD, "the supervisor did not take control")
    assert not rig.px4.messages("actuator_motors")


def test_no_heartbeat_undoes_px4s_failsafe(rig, double):
    rig.engage()
    rig.px4.silent = {"offboard_control_mode"}
    rig.run(1.2)
    rig.px4.silent = set()
    rig.run(3.0)
    assert (rig.px4.mode, rig.px4.selected) == (double.RETURN, double.OFFBOARD)


def test_without_news_of_the_mode_control_is_handed_back(rig, double):
    rig.engage()
    rig.px4.silent = {"vehicle_status", "vehicle_control_mode"}
    rig.run(2.0)
    assert (rig.px4.mode, rig.reason) == (double.HOLD, "vehicle_status stopped")


def test_late_and_repeated_commands_send_nothing(rig):
    rig.engage()
    rig.answering, answered = False, rig.frame
    rig.vehicle.command(rig.actuators(answered))
    rig.run(0.01)
    moment, count = rig.px4.time, len(rig.px4.messages("actuator_motors"))
    assert count == len([r for r in rig.readings if r.pilot.mode == Mode.AUTONOMOUS])
    rig.run(0.1)
    for frame in (answered - 1, answered, answered + 1):
        rig.vehicle.command(rig.actuators(frame))
    rig.run(0.02)
    assert not [entry for entry in rig.px4.heard if entry[0] > moment]


def test_a_command_that_waited_out_a_stall_of_the_bridge_is_dropped(rig):
    rig.engage()
    rig.answering = False
    rig.run(0.02)
    moment = rig.px4.time
    for _ in range(20):
        rig.px4.step()
    rig.vehicle.command(rig.actuators(rig.frame))
    rig.px4.step()
    assert not rig.px4.messages("actuator_motors", moment)


@pytest.mark.parametrize("surfaces", [(0.0, math.nan, 0.0), (math.inf, 0.0, 0.0), (0.0,)])
def test_a_command_that_is_not_finite_hands_back(rig, double, surfaces):
    rig.engage()
    rig.surfaces = surfaces
    rig.run(0.1)
    assert rig.px4.mode == double.HOLD
    assert all(np.isfinite(m.control[:3]).all() for m in rig.px4.messages("actuator_servos"))


def test_closing_hands_back(rig, double):
    rig.engage()
    rig.vehicle.close()
    assert rig.px4.mode == double.HOLD


@pytest.mark.parametrize("armed", [False, True])
def test_nothing_engages_on_the_ground(make_rig, armed):
    rig = make_rig(flying=False)
    rig.px4.armed = armed
    rig.engage()
    rig.mode = Mode.AUTONOMOUS
    rig.run(1.0)
    assert {topic for _, topic, *_ in rig.px4.heard} == {"message_format_request"}
    assert rig.mode == Mode.SAFETY
    assert ("on the ground" if armed else "not armed") in rig.reason


def test_a_px4_msgs_that_does_not_match_never_engages(rig):
    rig.px4.hashes["ActuatorServos"] += 1
    rig.engage()
    level, message, _ = rig.vehicle.diagnostics()
    assert (level, message) == (2, "px4_msgs does not match the firmware in actuator_servos")
    assert not rig.px4.messages("offboard_control_mode")


@pytest.mark.parametrize("jump", [-0.15, 0.15, -50.0, 1.7e9])
def test_a_clock_jump_costs_no_frame(rig, jump):
    rig.engage()
    rig.px4.clock_offset = jump
    rig.run(1.0)
    assert [reading.state.frame for reading in rig.readings] == list(range(135))
    assert (rig.phase, rig.vehicle.diagnostics()[2]["clock jumps"]) == ("engaged", "1")


def test_an_estimator_reset_is_let_through_gradually(rig):
    rig.run(1.0)
    rig.px4.position_error, rig.px4.resets = 30.0, 1
    rig.run(10.0)
    north = np.array([reading.state.position[0] for reading in rig.readings])
    assert np.diff(north).max() < 3
    assert north[-1] - rig.px4.truth.position[0] == pytest.approx(30, abs=3)


def test_a_tenth_of_the_messages_may_be_lost(rig):
    rig.engage()
    rig.px4.loss = 0.1
    rig.run(5.0)
    assert rig.phase == "engaged"
    assert rig.frame == pytest.approx(rig.px4.time * 50, abs=2)


def test_position_is_reported_from_the_origin_of_a_geodetic_course(make_rig, double):
    latitude, longitude, _ = double.HOME
    waypoints = [[latitude + 0.01, longitude], [latitude + 0.012, longitude]]
    rig = make_rig({"guidance.geodetic": True, "guidance.waypoints": waypoints})
    rig.run(1.0)
    north = rig.readings[-1].state.position[0]
    assert north == pytest.approx(rig.px4.truth.position[0] - 1112, abs=3)


def test_an_airspeed_that_px4_made_up_is_no_measurement(rig):
    rig.px4.pitot = False
    rig.run(1.0)
    assert np.isnan([reading.state.airspeed for reading in rig.readings]).all()


def test_aux_switches_select_the_mode_and_a_lost_radio_ends_pass_through(make_rig, double):
    rig = make_rig({"px4.mode_aux": 1, "px4.pti_aux": 2})
    rig.px4.sticks = STICKS | {"aux1": -1.0, "aux2": 1.0}
    rig.engage()
    pilot = rig.readings[-1].pilot
    assert (pilot.sticks, pilot.throttle) == ((0.5, -0.25, -0.5), 0.5)
    assert (rig.phase, pilot.mode, pilot.pti) == ("engaged", Mode.PASS_THROUGH, Switch.ON)
    rig.px4.sticks = None
    rig.run(1.0)
    assert (rig.px4.mode, rig.reason) == (double.HOLD, "pass-through has no sticks from the radio")


def test_an_effector_without_a_servo_is_refused(make_rig):
    with pytest.raises(InputError, match=r"effectors\.1\.px4: is missing"):
        make_rig({"aircraft.effectors.1.px4": []})
