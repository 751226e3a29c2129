"""Observe, Excite and Control against the PX4 test double, over DDS and MAVLink."""

import math

import numpy as np
import pytest
from px4_double_mavlink import surfaces

from l2f_ros.core.signals import Channel, Mode

STICKS = {"roll": 0.0, "pitch": 0.0, "yaw": 0.0, "throttle": 0.0}
EXCITE = {"px4.engage": "excite"}


def own_deflections(rig, double):
    return np.multiply(rig.px4.outputs[:3], (1, -1, 1)) * double.TRAVEL


def test_observe_learns_from_px4s_outputs_and_sends_nothing(make_linked_rig, mavlink, double):
    rig = make_linked_rig({"supervisor.mode": "observe"})
    rig.run(0.01)
    state = rig.readings[-1].state
    assert state.commands == pytest.approx(own_deflections(rig, double), abs=0.002)
    elevator = [reading.state.commands[1] for reading in rig.readings if reading.state.commands]
    assert np.ptp(elevator) > 0.002
    assert (state.throttle, state.faulty) == (pytest.approx(rig.px4.outputs[3], abs=0.002), 0)
    rig.px4.mode = rig.px4.selected = double.OFFBOARD  # another program's doing
    rig.px4.offboard_loss_time, rig.px4._heartbeat_time = 10, rig.px4.time
    rig.run(0.6)
    assert {topic for _, topic, *_ in rig.px4.heard} == {"message_format_request"}
    assert not mavlink.heard & {"PARAM_SET", "SET_MODE"}
    assert rig.vehicle.diagnostics()[:2] == (0, "observing")


def test_observe_finds_the_servos_behind_dshot(make_linked_rig, mavlink, double):
    mavlink.parameters |= {"PWM_MAIN_TIM1": -3, "DSHOT_MIN": 0.055}
    rig = make_linked_rig({"supervisor.mode": "observe"})
    assert rig.readings[-1].state.faulty == Channel.SURFACES
    mavlink.streams_port_1 = True
    rig.run(0.3)
    state = rig.readings[-1].state
    assert state.commands == pytest.approx(own_deflections(rig, double), abs=0.002)
    assert (state.throttle, state.faulty) == (pytest.approx(rig.px4.outputs[3], abs=0.002), 0)


def test_outputs_that_come_too_slowly_teach_nothing_and_engage_nothing(make_linked_rig, mavlink):
    mavlink.fastest_period = 10
    rig = make_linked_rig()
    rig.engage()
    assert (rig.readings[-1].state.faulty, rig.phase) == (Channel.SURFACES, "standby")
    assert mavlink.texts[-1] == "Cannot engage: PX4's outputs are not heard on MAVLink"


def test_excite_adds_each_test_input_to_its_own_surface(make_linked_rig, double):
    rig = make_linked_rig(EXCITE)
    rig.surfaces = (0.0, 0.0, 0.0)
    rig.engage()
    rig.run(1.0)
    assert (rig.phase, rig.mode, rig.px4.own_loops) == ("engaged", Mode.EXCITE, True)
    before, rig.surfaces = own_deflections(rig, double), (0.06, -0.04, 0.05)
    rig.run(0.04)
    assert own_deflections(rig, double) - before == pytest.approx(rig.surfaces, abs=0.012)
    assert not rig.px4.messages("actuator_servos")
    assert rig.readings[-1].state.commands


@pytest.mark.parametrize("rudder", [True, False])
def test_in_excite_px4_flies_the_commanded_bank(make_linked_rig, rudder):
    rig = make_linked_rig(EXCITE | ({} if rudder else {"aircraft.effectors.2.yaw": 0}))
    rig.surfaces, rig.attitude_command = (0.0, 0.0, 0.0), (0.3, 0.05, 0.0)
    rig.engage()
    rig.run(2.0)
    assert rig.px4.truth.attitude[0] == pytest.approx(0.3, abs=0.06)
    beat = rig.px4.messages("offboard_control_mode")[-1]
    assert (beat.body_rate, beat.attitude, beat.direct_actuator) == (rudder, not rudder, False)


def test_control_follows_excite_without_leaving_offboard_or_fighting_px4(make_linked_rig, double):
    rig = make_linked_rig(EXCITE | {"px4.mode_aux": 1})
    rig.px4.sticks = STICKS | {"aux1": -1.0}
    rig.engage()
    start, rig.px4.sticks["aux1"] = rig.px4.time, 1.0
    for _ in range(20):
        assert not (rig.px4.own_loops and rig.px4.messages("actuator_servos"))
        rig.run(0.01)
    assert (rig.mode, rig.px4.own_loops) == (Mode.AUTONOMOUS, False)
    assert rig.px4.outputs == pytest.approx([0.01, 0.05, 0.02, 0.4], abs=0.002)
    assert {mode for at, *_, mode, _ in rig.px4.heard if at > start} == {double.OFFBOARD}
    assert rig.readings[-1].state.commands == ()


def test_a_change_of_mode_that_px4_does_not_follow_hands_back(make_linked_rig):
    rig = make_linked_rig(EXCITE)
    rig.engage()
    rig.px4.silent, rig.mode = {"offboard_control_mode"}, Mode.AUTONOMOUS
    rig.run(0.4)
    assert rig.reason == "PX4 did not follow the change of mode"


def test_silence_in_excite_leaves_px4_flying(make_linked_rig, double):
    rig = make_linked_rig(EXCITE)
    rig.px4.offboard_loss_time = 0.3
    rig.engage()
    for _ in range(200):  # the bridge hangs
        rig.px4.step()
    assert rig.px4.mode == double.RETURN
    assert abs(rig.px4.truth.attitude[0]) < 0.2


def test_a_flap_stays_where_px4_had_it(make_linked_rig):
    rig = make_linked_rig()
    rig.px4.flap = 0.4
    rig.engage()
    assert rig.px4.messages("actuator_servos")
    assert rig.px4.flap == pytest.approx(0.4, abs=0.002)


@pytest.mark.parametrize(
    ("parameters", "values", "text"),
    [
        ({"COM_OF_LOSS_T": 1.0}, {}, "COM_OF_LOSS_T is unsafe"),
        ({"CA_AIRFRAME": 3}, {}, "a tiltrotor is not supported"),
        ({"CA_ROTOR_COUNT": 2}, {"px4.motors": [0]}, "push forward are [0, 1]"),
        ({"FW_ACRO_YAW_EN": 0}, EXCITE, "Excite needs FW_ACRO_YAW_EN 1"),
        (surfaces((15, 1, 0, 0), (3, 0, 1, 0), (4, 0, 0, -1)), {}, "Servo 1 the other way"),
    ],
)
def test_a_set_up_that_cannot_work_is_refused_on_the_ground(
    make_linked_rig, mavlink, parameters, values, text
):
    mavlink.parameters |= parameters
    rig = make_linked_rig(values, flying=False)
    rig.run(0.6)
    assert text in mavlink.texts[-1]
    rig.px4.armed = rig.px4.flying = True
    rig.run(0.7)
    assert not rig.px4.messages("offboard_control_mode")


def test_a_parameter_that_is_changed_later_counts(make_linked_rig, mavlink):
    rig = make_linked_rig()
    mavlink.parameters["COM_OF_LOSS_T"] = 1.0
    mavlink.announce("COM_OF_LOSS_T")
    rig.run(0.3)
    assert "COM_OF_LOSS_T is unsafe" in rig.vehicle.diagnostics()[1]


@pytest.mark.parametrize(
    ("status", "text"),
    [({"is_vtol": True}, "a VTOL needs"), ({"is_vtol_tailsitter": True}, "a tailsitter is not")],
)
def test_a_vtol_whose_motors_are_not_known_is_refused(rig, status, text):
    rig.px4.vehicle |= status
    rig.engage()
    assert text in rig.vehicle.diagnostics()[1]
    assert not rig.px4.messages("offboard_control_mode")


def test_a_transition_to_hover_hands_back(make_rig, double):
    rig = make_rig({"px4.motors": [4]})
    rig.px4.vehicle["is_vtol"] = True
    rig.engage()
    assert np.flatnonzero(np.isfinite(rig.px4.messages("actuator_motors")[-1].control)) == [4]
    rig.px4.vehicle["in_transition_mode"] = True
    rig.run(0.6)
    assert (rig.px4.mode, rig.reason) == (double.HOLD, "the vehicle is not in fixed-wing flight")


def test_an_aux_that_reads_zero_selects_no_mode(make_rig, double):
    rig = make_rig({"px4.mode_aux": 1, "px4.pti_aux": 2})
    rig.px4.sticks = STICKS | {"aux2": 0.02}
    rig.engage()
    assert (rig.px4.mode, rig.readings[-1].pilot.pti) == (double.HOLD, 0)
    assert not rig.px4.messages("actuator_motors")


def test_height_counts_from_home(make_linked_rig):
    rig = make_linked_rig()
    rig.px4.home_down = -25.0
    rig.run(1.3)
    assert rig.readings[-1].state.position[2] == pytest.approx(rig.px4.truth.position[2], abs=3)


def test_without_mavlink_home_is_where_it_stood_disarmed(make_rig):
    rig = make_rig(flying=False)
    rig.px4.home_down = -25.0
    rig.run(0.5)
    assert rig.readings[-1].state.position[2] == 0


@pytest.mark.parametrize(
    ("trouble", "sticks", "mode"),
    [
        ({"dead_reckoning": True}, None, "Hold"),
        ({"xy_valid": False}, STICKS, "Altitude"),
        ({"xy_valid": False}, None, "Land"),
        ({"dead_reckoning": True, "refused": {4}}, STICKS, "Altitude"),
        ({"dead_reckoning": True, "refused": {4, 1}}, STICKS, "Stabilized"),
    ],
)
def test_a_lost_gps_hands_back_to_a_mode_that_px4_takes(
    make_linked_rig, mavlink, trouble, sticks, mode
):
    rig = make_linked_rig()
    rig.px4.sticks = sticks
    rig.engage()
    vars(rig.px4).update(trouble)
    rig.run(0.6)
    reason = "GPS is lost" if rig.px4.xy_valid else "PX4 has no position"
    assert mavlink.texts[-1] == f"PX4 flies in {mode}: {reason}"
    assert math.isnan(sum(rig.readings[-1].state.velocity)) != rig.px4.xy_valid


def test_the_pilot_is_told_each_notice_and_a_hand_back_that_failed(make_linked_rig, mavlink):
    rig = make_linked_rig()
    rig.engage()
    rig.vehicle.notify("Model good")
    rig.px4.offboard_loss_time, rig.px4.silent = 10, {"vehicle_command"}
    rig.vehicle.hand_back("a test")
    rig.run(1.1)
    assert mavlink.texts[-3:] == [
        "Ready to engage",
        "Model good",
        "TAKE OVER: PX4 has not left Offboard",
    ]


def test_an_aircraft_with_no_pitot_engages_and_is_given_px4s_wind(make_linked_rig, mavlink):
    rig = make_linked_rig(EXCITE)
    rig.px4.pitot, mavlink.wind = False, (3.0, -4.0)
    rig.engage()
    rig.run(0.2)
    assert rig.phase == "engaged"
    assert rig.readings[-1].state.wind == (3, -4, 0)
    assert np.isnan([reading.state.airspeed for reading in rig.readings[-5:]]).all()
