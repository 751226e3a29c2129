"""The back end and the Lua script against the ArduPlane test double, over real MAVLink."""

import math
from types import SimpleNamespace

import pytest
from arduplane_double import AUTO, FBWA, HIGH, HOME, LOW, MANUAL, MIDDLE, RTL, STEP_MS
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from l2f_ros.autopilots.ardupilot import script
from l2f_ros.autopilots.ardupilot.vehicle import ArduPilotVehicle
from l2f_ros.autopilots.mavlink.link import read_signing_key
from l2f_ros.core.signals import Actuators, Channel, Mode
from l2f_ros.scenario import load_scenario

SURFACES = [1, 2, 4, 5]


class Rig:
    """The back end, with a stand-in for the supervisor that follows the pilot's switch."""

    def __init__(self, plane, **values):
        self.plane, self.vehicle = plane, ArduPilotVehicle(plane.scenario(**values), None)
        self.link = self.vehicle._link
        self.surfaces = (0.011, -0.044, 0.022) if plane.airframe == "ultrastick" else (0.0, 0.0)
        self.frame, self.mode, self.reading = 0, None, None
        self.run(1.3)

    def run(self, seconds):
        end = self.plane.ms + 1000 * seconds
        while self.plane.ms < end:
            if reading := self.vehicle.read(self.frame):
                self.reading, mode = reading, self.mode or reading.pilot.mode
                self.vehicle.command(Actuators(self.frame, 0, 0, mode, self.surfaces, 0.42))
                self.frame += 1

    def switch(self, position):
        self.plane.switch = position
        self.run(0.1)

    def time_to_release(self):
        """How long the double flies, with nothing sent, until it has its servos back."""
        start = self.plane.ms
        while self.plane.overridden and self.plane.ms < start + 1000:
            self.plane.step()
        return (self.plane.ms - start) / 1000

    @property
    def stamp(self):
        return self.vehicle._stamp


@pytest.fixture
def make_rig(make_plane):
    rigs = []

    def make(*arguments, values=(), **options):
        rigs.append(Rig(make_plane(*arguments, **options), **dict(values)))
        return rigs[-1]

    yield make
    for rig in rigs:
        rig.vehicle.close()


@pytest.fixture
def rig(make_rig):
    return make_rig()


@pytest.mark.parametrize("airframe", ["ultrastick", "x8"])
def test_observe_needs_no_script_commands_nothing_and_reads_the_outputs(make_rig, airframe):
    rig = make_rig(airframe, script=False, values={"supervisor.mode": "observe"})
    rig.switch(HIGH)
    state, truth = rig.reading.state, rig.plane.sample.truth
    assert state.position == pytest.approx(truth.position, abs=0.1)
    assert state.velocity == pytest.approx(truth.velocity, abs=0.01)
    assert state.attitude == pytest.approx(truth.attitude, abs=1e-6)
    assert state.acceleration == pytest.approx(rig.plane.sample.accelerometer, abs=0.01)
    assert state.airspeed == pytest.approx(rig.plane.sample.airspeed, rel=1e-3)
    outputs = rig.plane._outputs
    signed = [-outputs[77], -outputs[78]] if airframe == "x8" else [outputs[4], -outputs[19], 0]
    assert state.commands == pytest.approx([0.44 * output for output in signed], abs=1e-3)
    assert rig.vehicle.origin[:2] == pytest.approx(HOME)
    assert rig.reading.pilot.mode == Mode.SAFETY
    sent = {(m.get_type(), getattr(m, "command", 0)) for m in rig.plane.received}
    assert sent == {("HEARTBEAT", 0), ("PARAM_REQUEST_READ", 0), ("COMMAND_LONG", 511)}


def test_excite_adds_to_the_autopilots_outputs_and_leaves_it_the_throttle(rig):
    rig.switch(MIDDLE)
    plane = rig.plane
    assert [plane.pulses[n] - plane.own_pulses[n] for n in SURFACES] == [10, -40, -20, -10]
    assert plane.scripted_throttle is None
    assert rig.reading.state.commands[2] == pytest.approx(0.022)
    rig.surfaces = (0.0, 0.0, 0.44)
    rig.run(0.04)
    assert plane.pulses[4] - plane.own_pulses[4] == -159  # L2F_EXC_MAX


def test_control_drives_the_surfaces_and_throttle_and_no_flap(rig):
    rig.switch(HIGH)
    assert rig.vehicle.diagnostics()[:2] == (0, "control")
    assert rig.vehicle.describe()["parameters"]["SERVO2_REVERSED"] == 1
    assert rig.plane.overridden == SURFACES
    assert [rig.plane.pulses[n] for n in SURFACES] == [1510, 1460, 1480, 1490]
    assert rig.plane.throttle == pytest.approx(0.42)
    assert rig.reading.state.commands == ()
    assert math.isnan(rig.reading.state.throttle)


def test_listed_flaps_stay_arduplanes_and_are_read_in_control(make_rig):
    own = [each.model_dump() for each in load_scenario("ultrastick").aircraft.effectors]
    rig = make_rig(values={"aircraft.effectors": [*own, {"name": "flap", "min": 0, "max": 0.6}]})
    rig.surfaces += (0.0,)
    rig.switch(HIGH)
    rig.plane.own_pulses[6] = 1500
    rig.run(0.1)
    assert rig.vehicle.diagnostics()[:2] == (0, "control")
    assert rig.plane.overridden == SURFACES
    assert rig.reading.state.commands == pytest.approx((*[math.nan] * 3, 0.3), nan_ok=True)


@pytest.mark.parametrize("position", [MIDDLE, HIGH])
@pytest.mark.parametrize(("dead", "limit"), [("computer", 0.15), ("script", 0.05)])
def test_silence_returns_the_servos(rig, position, dead, limit):
    rig.switch(position)
    rig.plane.script_runs = dead != "script"
    assert 0 < rig.time_to_release() <= limit
    if dead == "computer":
        assert rig.plane.texts[-1] == "L2F off: the computer is silent"
        assert rig.plane.scripted_throttle is None
        rig.run(0.5)
        assert not rig.plane.overridden


@pytest.mark.parametrize(
    ("name", "value", "reason"),
    [
        ("mode", FBWA, "the flight mode changed"),
        ("switch", MIDDLE, "the pilot's switch"),
        ("radio", False, "the RC link is lost"),
        ("armed", False, "not flying"),
        ("landing", True, "taking off or landing"),
        ("assisted", True, "the VTOL motors are running"),
        ("battery_failsafe", True, "battery failsafe"),
        ("fence_breaches", 2, "the fence is breached"),
    ],
)
def test_the_script_lets_go_at_once_and_until_the_switch_has_been_low(rig, name, value, reason):
    rig.switch(HIGH)
    before = getattr(rig.plane, name)
    setattr(rig.plane, name, value)
    assert rig.time_to_release() <= 0.02
    assert (rig.plane.texts[-1], rig.plane.scripted_throttle) == (f"L2F off: {reason}", None)
    setattr(rig.plane, name, before)
    for _ in range(5):  # from a companion that takes no notice
        script.send_command(rig.link, script.Request.CONTROL, rig.plane.ms, {1: 1500})
        rig.plane.step()
        assert not rig.plane.overridden
    rig.run(0.2)
    assert rig.reading.pilot.mode == Mode.SAFETY
    rig.switch(LOW)
    rig.switch(HIGH)
    assert rig.plane.overridden == SURFACES


@pytest.mark.parametrize(("mode", "position"), [(MANUAL, MIDDLE), (RTL, MIDDLE), (AUTO, HIGH)])
def test_a_flight_mode_that_does_not_allow_the_step_refuses_it(rig, mode, position):
    rig.plane.mode = mode
    rig.run(0.1)
    rig.switch(position)
    assert (rig.plane.overridden, rig.plane.texts[-1]) == (
        [],
        "L2F refused: not in this flight mode",
    )


@pytest.mark.parametrize(
    ("request_", "pulses", "throttle"),
    [("CONTROL", {1: 1901}, 0), ("CONTROL", {3: 1500}, 0), ("CONTROL", {6: 1500}, 0),
     ("CONTROL", {1: 1500}, 1.01), ("EXCITE", {1: -161}, 0)],
)  # fmt: skip
def test_a_command_out_of_range_ends_control(rig, request_, pulses, throttle):
    rig.switch(HIGH)
    script.send_command(rig.link, script.Request[request_], rig.plane.ms, pulses, throttle)
    assert rig.time_to_release() == STEP_MS / 1000
    assert rig.plane.texts[-1] == "L2F off: a command is out of range"


@pytest.mark.parametrize("flaw", ["system", "component", "checksum", "old", "bench"])
def test_a_command_from_another_sender_or_damaged_or_old_moves_nothing(rig, flaw):
    rig.mode = Mode.EXCITE
    rig.switch(HIGH)
    rig.plane.step()

    def write(packet):
        rig.link.write(packet[:-1] + bytes([packet[-1] ^ (flaw == "checksum")]))

    ids = (2 if flaw == "system" else 1, 190 if flaw == "component" else 191)
    other = SimpleNamespace(mav=mavlink.MAVLink(SimpleNamespace(write=write), *ids), target=(1, 1))
    request = script.Request.BENCH if flaw == "bench" else script.Request.CONTROL
    for _ in range(10):  # more than one run may take
        script.send_command(other, request, rig.plane.ms - 500 * (flaw == "old"), {1: 1900})
    for _ in range(4):
        rig.plane.step()
        assert rig.plane.pulses[1] < 1600


@pytest.mark.parametrize(("before", "after", "held"), [(4, 0, False), (0, 3, False), (0, 1, True)])
def test_the_watchdog_is_obeyed_by_the_autopilots_clock(rig, before, after, held):
    rig.switch(HIGH)
    for count in (before, after):
        for _ in range(count):
            rig.frame += rig.vehicle.read(rig.frame) is not None
        if count == before:
            rig.vehicle.hand_back("no command")
    rig.run(0.02)
    assert bool(rig.plane.overridden) == held
    assert ("L2F: Handed back: no command" in rig.plane.texts) != held


def test_lost_gps_hands_back_and_a_failed_pitot_is_no_measurement(rig):
    rig.switch(HIGH)
    rig.plane.gps = rig.plane.pitot = False
    rig.run(0.3)
    assert (rig.plane.overridden, rig.plane.texts[-1]) == ([], "L2F: Handed back: no GPS position")
    assert math.isnan(rig.reading.state.position[0])
    assert math.isnan(rig.reading.state.airspeed)
    rig.plane.gps = True
    rig.run(0.4)
    assert not rig.plane.overridden


@pytest.mark.parametrize(
    ("position", "mode", "surface", "text"),
    [
        (MIDDLE, Mode.AUTONOMOUS, 0.0, "Handed back: the switch is not high enough"),
        (HIGH, Mode.PASS_THROUGH, 0.0, "Handed back: no pass-through on ArduPlane"),
        (HIGH, None, math.nan, "Handed back: a command is not finite"),
    ],
)
def test_a_command_that_cannot_be_flown_hands_back(rig, position, mode, surface, text):
    rig.switch(position)
    rig.mode, rig.surfaces = mode, (surface, 0.0, 0.0)
    rig.run(0.06)
    assert (rig.plane.overridden, rig.plane.texts[-1]) == ([], f"L2F: {text}")


def test_an_unsafe_parameter_is_refused_in_flight_and_a_bad_servo_is_not_learned_from(make_rig):
    rig = make_rig(parameters={"SERVO2_TRIM": 1950})
    rig.switch(HIGH)
    assert (rig.plane.overridden, rig.plane.texts[-1]) == ([], "L2F: Refused: check servos")
    assert rig.reading.state.faulty == Channel.SURFACES


def test_parameters_are_read_again_on_arming(rig):
    rig.plane.armed = False
    rig.run(1.8)
    rig.plane.parameters["SERVO4_TRIM"], rig.plane.armed = 1540, True
    rig.run(2.5)
    assert rig.reading.state.commands[2] == pytest.approx(0.044)


def test_control_ends_at_the_time_limit_and_when_the_bridge_closes(make_rig):
    rig = make_rig(values={"duration": 0.5})
    rig.switch(HIGH)
    rig.run(0.7)
    assert rig.plane.texts[-1] == "L2F: Handed back: the time limit is reached"
    rig.switch(LOW)
    rig.switch(HIGH)
    rig.vehicle.close()
    assert rig.time_to_release() == STEP_MS / 1000


def test_a_signed_link_engages(make_rig, tmp_path):
    (path := tmp_path / "key").write_text("ab" * 32)
    values = {"ardupilot.mavlink.signing_key_file": str(path)}
    rig = make_rig(key=read_signing_key(path), values=values)
    rig.switch(HIGH)
    assert rig.plane.overridden == SURFACES


def test_a_late_command_carries_the_time_of_the_state_that_it_answers(make_rig):
    rig = make_rig()
    rig.switch(HIGH)
    plane, vehicle, times = rig.plane, rig.vehicle, {}
    for frame in range(rig.frame, rig.frame + 3):
        assert vehicle.read(frame)
        times[frame] = plane.ms  # the double has only just sent this state
    for frame in (rig.frame, rig.frame + 2):
        vehicle.command(Actuators(frame, 0, 0, Mode.AUTONOMOUS, rig.surfaces, 0.42))
        plane.step()
        sent = [message for message in plane.received if message.get_type() == "TUNNEL"][-1]
        assert int.from_bytes(bytes(sent.payload[2:6]), "little") == times[frame]
    assert times[rig.frame + 2] - times[rig.frame] == 40


def test_arduplanes_wind_is_passed_on_once_it_has_one(rig):
    assert math.isnan(rig.reading.state.wind[0])
    rig.plane.wind = (-90.0, 5.0)  # from the west
    rig.run(1.1)
    assert rig.reading.state.wind == pytest.approx((0, 5, 0), abs=1e-6)
