"""The link against a peer of the test's own, on loopback sockets and a pseudo-terminal."""

import os
import select
import socket
import struct
import time
from types import SimpleNamespace

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from l2f_ros.autopilots.mavlink.link import Link, read_signing_key
from l2f_ros.autopilots.mavlink.parameters import ParameterReader
from l2f_ros.core.errors import InputError
from l2f_ros.core.parameters import validate
from l2f_ros.scenario.mavlink import MavlinkSettings


class Peer:
    def __init__(self, descriptor, system=1, key=None):
        self.descriptor = descriptor
        self.mav = mavlink.MAVLink(SimpleNamespace(write=self.write), system, 1)
        self.mav.signing.secret_key, self.mav.signing.sign_outgoing = key, key is not None
        self.mav.signing.timestamp = int((time.time() - 1420070400) * 1e5)

    def write(self, data):
        os.write(self.descriptor, data)

    def beat(self, autopilot=mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA):
        self.mav.heartbeat_send(mavlink.MAV_TYPE_FIXED_WING, autopilot, 0, 0, 0)

    def take(self, count):
        messages = []
        while len(messages) < count:
            assert select.select([self.descriptor], [], [], 10)[0]
            messages += self.mav.parse_buffer(os.read(self.descriptor, 4096)) or []
        return messages


@pytest.fixture
def listening():
    """Makes a link that listens on a free port, and peers that each have their own socket."""
    opened = []

    def make(only=None, **settings):
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
            probe.bind(("127.0.0.1", 0))
            address = probe.getsockname()
        opened.append(link := Link(MavlinkSettings(url=f"udpin:{address[1]}", **settings), only))

        def peer(**options):
            opened.append(end := socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
            end.connect(address)
            return Peer(end.fileno(), **options)

        return link, peer

    yield make
    for item in opened:
        item.close()


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("udpin:0.0.0.0:14550", "is not loopback"),
        ("tcp:192.0.2.1:5760", "is not loopback"),
        ("tcp:autopilot:5760", "IPv4 address"),
        ("/dev/ttyAMA0", "should be udpin"),
        ("udp:70000", "from 1 to 65535"),
        ("serial:921600", "needs a device"),
    ],
)
def test_settings_refuse_a_bad_or_remote_address(url, cause):
    with pytest.raises(InputError, match=cause):
        validate(MavlinkSettings, {"url": url}, "file")


def test_only_the_configured_vehicle_is_heard_and_answered(listening):
    link, peer = listening()
    vehicle, other = peer(), peer(system=2)
    other.beat()
    assert link.receive(10) == []
    assert "system 2" in link.explain_silence()
    other.write(b"\xfd\xff\x00")  # the start of a long message must not swallow the next
    vehicle.beat()
    other.beat()
    assert [message.get_srcSystem() for message in link.receive(10)] == [1]
    link.send_text("x" * 100)
    assert [(len(m.text), m.chunk_seq) for m in vehicle.take(3)] == [(50, 0), (50, 1), (0, 2)]
    assert not select.select([other.descriptor], [], [], 0)[0]


def test_unwanted_messages_are_skipped(listening):
    link, peer = listening(only={mavlink.MAVLINK_MSG_ID_WIND})
    vehicle = peer()
    vehicle.mav.system_time_send(0, 0)
    vehicle.mav.wind_send(0, 0, 0)
    vehicle.beat()
    assert [message.get_type() for message in link.receive(10)] == ["WIND", "HEARTBEAT"]


def test_signing_refuses_unsigned_wrongly_signed_and_repeated_messages(listening, tmp_path):
    (path := tmp_path / "key").write_text("a passphrase\n")
    link, peer = listening(signing_key_file=str(path))
    vehicle, wrong = peer(key=read_signing_key(path)), peer(key=bytes(32))
    wrong.mav.signing.timestamp += 10**9
    peer().beat()
    wrong.beat()
    assert link.receive(10) == []
    assert "another key" in link.explain_silence()
    vehicle.beat()
    (heard,) = link.receive(10)
    vehicle.write(heard.get_msgbuf())
    assert link.receive(10) == []
    link.send_heartbeat()
    assert vehicle.take(1)[0].get_signed()


def test_tcp_connects_again_after_the_autopilot_restarts():
    server = socket.create_server(("127.0.0.1", 0))
    with server, Link(MavlinkSettings(url=f"tcp:{server.getsockname()[1]}")) as link:
        for _ in range(2):
            while not select.select([server], [], [], 0)[0]:
                link.receive(0.05)
            with server.accept()[0] as connection:
                Peer(connection.fileno()).beat()
                assert len(link.receive(10)) == 1


def test_serial_carries_both_ways_and_a_missing_device_is_an_input_error(tmp_path):
    near, far = os.openpty()
    with Link(MavlinkSettings(url=f"serial:{os.ttyname(far)}:921600")) as link:
        vehicle = Peer(near)
        vehicle.beat()
        assert link.wait_for_heartbeat(10) is not None
        assert vehicle.take(1)[0].type == mavlink.MAV_TYPE_ONBOARD_CONTROLLER
    os.close(near)
    os.close(far)
    with pytest.raises(InputError, match="cannot be opened"):
        Link(MavlinkSettings(url=f"serial:{tmp_path}/none:921600"))


@pytest.mark.parametrize("px4", [True, False])
def test_parameters_decode_by_autopilot_and_an_absent_one_is_given_up(listening, px4):
    link, peer = listening()
    vehicle = peer()
    vehicle.beat(mavlink.MAV_AUTOPILOT_PX4 if px4 else mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA)
    reader = ParameterReader(link, ["COUNT", "ABSENT"])
    reader.step(link.receive(10))
    assert [request.param_id for request in vehicle.take(2)] == ["COUNT", "ABSENT"]
    value = struct.unpack("<f", struct.pack("<i", 201))[0] if px4 else 201.0
    vehicle.mav.param_value_send(b"COUNT", value, mavlink.MAV_PARAM_TYPE_INT32, 1, 0)
    while not reader.done:
        reader.step(link.receive(0.05))
    assert reader.values == {"COUNT": 201}
