"""Each protocol against a peer that speaks it on loopback, with no SITL."""

import json
import socket
import struct
from contextlib import closing

import numpy as np
import pytest
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from l2f_ros.autopilots.px4.mixer import Mixer
from l2f_ros.core.errors import InputError
from l2f_ros.core.parameter_file import read_parameter_file
from l2f_ros.scenario import load_scenario
from l2f_ros.simulator.sitl.ardupilot import ArduPlaneBridge
from l2f_ros.simulator.sitl.plant import LaunchedPlant, SitlEndedError
from l2f_ros.simulator.sitl.px4 import Px4Bridge

CALM = {"plant.weather.turbulence": 0, "plant.sensors.noise": 0, "plant.effects.trim_error": 0}


@pytest.fixture
def serve():
    """Opens a bridge on a free port, and a peer's socket that is connected to it."""
    opened = []

    def open_both(kind, name, values=CALM):
        bridge = kind(LaunchedPlant(load_scenario(name, values)), 0)
        bridge.speed, peer = 0, socket.socket(socket.AF_INET, kind.kind)
        opened.extend((bridge, peer))
        peer.settimeout(10)
        peer.connect(("127.0.0.1", bridge.port))
        return bridge, peer

    yield open_both
    for each in opened:
        each.close()


def frame(count, pulses=(), rate=200):
    return struct.pack("<HHI16H", 18458, rate, count, *(*pulses, *[0] * 16)[:16])


def arduplane_pulses(values, roll, pitch):
    """Its mixer, for these parameters, with the throttle open."""
    mixed = {4: roll, 19: pitch, 21: 0, 70: 0.2, 77: (pitch - roll) / 2, 78: (pitch + roll) / 2}
    shares = [
        mixed.get(values[f"SERVO{n}_FUNCTION"], 0) * (-1 if values.get(f"SERVO{n}_REVERSED") else 1)
        for n in range(1, 5)
    ]
    return [round(1500 + 500 * share) for share in shares]


def px4_controls(values, roll, pitch):
    """Its allocator, for these parameters, with the throttle open."""
    servos = Mixer(values).allocation @ [roll, pitch, 0]
    servos *= [-1 if values["PWM_MAIN_REV"] >> bit & 1 else 1 for bit in range(1, len(servos) + 1)]
    return (0.6, *servos, *[0] * 16)[:16]


def answer(controls, time):
    codec = mavlink.MAVLink(None, 1, 1)
    return codec.hil_actuator_controls_encode(round(time * 1e6), controls, 129, 1).pack(codec)


@pytest.mark.parametrize(("name", "sign"), [("x8", 1), ("ultrastick", -1)])
def test_arduplane_turns_the_aircraft_its_own_way_with_the_written_parameters(
    serve, name, sign, tmp_path
):
    bridge, peer = serve(ArduPlaneBridge, name)
    bridge.write_parameters(tmp_path / "file", bridge.parameters())
    pulses = arduplane_pulses(read_parameter_file(tmp_path / "file").values, 0.3 * sign, 0.3 * sign)
    peer.send(frame(0))
    bridge.connect(10)
    count = 0
    while bridge.plant.flown < 0.3:
        count += 1
        peer.send(frame(count, pulses))
        sample = bridge.step()
        sensors = json.loads(peer.recv(1000))
    assert sensors["timestamp"] == pytest.approx(count * 0.005, abs=1e-5)
    assert sensors["velocity"] == pytest.approx(sample.velocity, abs=1e-4)
    assert sensors["airspeed"] == pytest.approx(1.05 * sample.true_airspeed, rel=0.03)
    assert min(sign * np.array(sensors["imu"]["gyro"][:2])) > 0.2


def test_arduplane_may_repeat_a_frame_or_ask_for_a_higher_rate_but_not_restart(serve):
    bridge, peer = serve(ArduPlaneBridge, "x8", {"plant.sensors.pitot": False})
    assert bridge.parameters()["ARSPD_TYPE"] == 0
    for packet in (b"noise", *(frame(count, rate=600) for count in (5, 5, 6, 7, 7, 8, 0))):
        peer.send(packet)
    bridge.connect(10)
    bridge.step()
    times = [json.loads(peer.recv(1000))["timestamp"] for _ in range(3)]
    assert times == pytest.approx(np.arange(1, 4) / 600, abs=1e-6)
    with pytest.raises(SitlEndedError, match="restarted"):
        bridge.step()


@pytest.mark.parametrize(("name", "sign"), [("x8", -1), ("ultrastick", 1)])
def test_px4_turns_the_aircraft_its_own_way_and_its_sensors_agree(serve, name, sign):
    bridge, peer = serve(Px4Bridge, name)
    controls = px4_controls(bridge.parameters(), 0.3 * sign, 0.3 * sign)
    bridge.connect(10)
    codec, latest = mavlink.MAVLink(None), {}
    while bridge.plant.flown < 0.3 or latest["HIL_GPS"].time_usec < latest["HIL_SENSOR"].time_usec:
        late = answer([0] * 16, bridge.plant.time)
        peer.sendall(late + answer(controls, bridge.plant.time + 0.005))
        sample = bridge.step()
        latest |= {message.get_type(): message for message in codec.parse_buffer(peer.recv(4096))}
    sensors, gps = latest["HIL_SENSOR"], latest["HIL_GPS"]
    assert min(sign * sensors.xgyro, sign * sensors.ygyro) > 0.2
    assert (gps.lat / 1e7 - 50) * 111_200 == pytest.approx(sample.position[0], abs=0.02)
    assert [gps.vn, gps.ve, gps.vd] == pytest.approx(100 * np.array(sample.velocity), abs=0.5)
    assert (1013.25 - sensors.abs_pressure) * 8.37 == pytest.approx(gps.alt / 1e3, abs=0.5)
    assert (200 * sensors.diff_pressure / 1.21) ** 0.5 == pytest.approx(sample.airspeed, rel=0.01)


def test_px4_is_given_time_while_it_starts_and_may_then_go_away(serve):
    bridge, peer = serve(Px4Bridge, "x8", {"plant.sensors.pitot": False})
    assert bridge.parameters()["SYS_HAS_NUM_ASPD"] == 0
    bridge.connect(10)
    bridge.step()
    gps, sensors = mavlink.MAVLink(None).parse_buffer(peer.recv(4096))
    assert (gps.fix_type, sensors.fields_updated) == (3, 0x1BFF)  # all but the pitot
    peer.close()
    with pytest.raises(SitlEndedError, match="PX4 closed the connection"):
        bridge.step()


@pytest.mark.parametrize("kind", [ArduPlaneBridge, Px4Bridge])
def test_a_busy_port_and_a_silent_sitl_are_named(serve, kind):
    bridge, peer = serve(kind, "x8")
    with pytest.raises(InputError, match=f"127.0.0.1:{bridge.port}: cannot be opened"):
        kind(bridge.plant, bridge.port)
    with closing(kind(bridge.plant, 0)) as other, pytest.raises(SitlEndedError, match="connect"):
        other.connect(0.01)
    bridge.patience = 0.001
    peer.send(frame(0))
    bridge.connect(10)
    with pytest.raises(SitlEndedError, match="has not answered"):
        bridge.step()


def test_px4_is_not_waited_for_while_a_companion_s_commands_pace_its_answers(serve):
    """Under direct actuator control it answers one sample in four, and late."""
    bridge, peer = serve(Px4Bridge, "x8")
    bridge.connect(10)
    for _ in range(6):
        peer.sendall(answer([0.0] * 16, bridge.plant.time + 0.005))
        bridge.step()
    assert bridge.endpoint.gettimeout() > 0.1
    bridge.step()
    for step in range(8):
        if step % 4 == 0:
            peer.sendall(answer([0.0, step / 8, *[0.0] * 14], bridge.plant.time))
        bridge.step()
        assert bridge.endpoint.gettimeout() == 0.005
    assert bridge.outputs.servos[0] == 0.5
