import errno
import os
import signal
import subprocess
import sys
import threading
import time

import pytest
from mcap.reader import make_reader
from rosbags.highlevel import AnyReader
from ruamel.yaml import YAML

from l2f_ros.bags import writer as bag_writer
from l2f_ros.bags.reader import BagReader
from l2f_ros.bags.writer import ERROR, OK, WARN, BagWriter
from l2f_ros.core.errors import InputError
from l2f_ros.core.signals import Guidance
from l2f_ros.wire import messages

TICK = messages.FRAME_NANOSECONDS


def open_bag(path, **options):
    writer = BagWriter(path, **options)
    writer.add_topic("/guidance", "l2f_ros/msg/Guidance")
    return writer


def write(writer, frames):
    for frame in frames:
        writer.write("/guidance", frame * TICK, messages.encode("guidance", Guidance(frame)))


def frames_in(path):
    return [messages.decode("guidance", data).frame for _, _, data in BagReader(path).messages()]


def wait_for(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.mark.parametrize("background", [False, True])
def test_two_independent_readers_open_the_bag(tmp_path, background):
    writer = open_bag(tmp_path / "bag", background=background)
    write(writer, range(200))
    writer.close()

    with (tmp_path / "bag/bag_0.mcap").open("rb") as stream:
        reader = make_reader(stream, validate_crcs=True)
        assert reader.get_header().profile == "ros2"
        assert reader.get_summary().statistics.message_count == 200
        found = list(reader.iter_messages(reverse=True))
        assert [message.log_time // TICK for _, _, message in found] == [*range(199, -1, -1)]
        schema, channel, _ = found[0]
        assert (schema.encoding, channel.message_encoding) == ("ros2msg", "cdr")
        assert b"MSG: builtin_interfaces/Time" in schema.data
        assert [item.name for item in reader.iter_metadata()] == ["rosbag2"]
    with AnyReader([tmp_path / "bag"]) as bag:
        decoded = [bag.deserialize(data, topic.msgtype) for topic, _, data in bag.messages()]
    assert [message.frame for message in decoded] == list(range(200))


def test_metadata_has_every_key_that_rosbag2_requires(tmp_path):
    writer = open_bag(tmp_path / "bag")
    writer.add_topic("/flight_info", "std_msgs/msg/String", latched=True)
    write(writer, range(10, 60))
    writer.close()

    metadata = YAML(typ="safe").load(tmp_path / "bag/metadata.yaml")["rosbag2_bagfile_information"]
    extent = {
        "starting_time": {"nanoseconds_since_epoch": 10 * TICK},
        "duration": {"nanoseconds": 49 * TICK},
        "message_count": 50,
    }
    assert metadata.items() >= (extent | {"version": 8, "storage_identifier": "mcap"}).items()
    assert metadata["files"] == [{"path": "bag_0.mcap", **extent}]
    assert metadata["relative_file_paths"] == ["bag_0.mcap"]
    assert {"compression_format", "compression_mode", "custom_data", "ros_distro"} <= set(metadata)
    text = metadata["topics_with_message_count"][1]["topic_metadata"]
    assert "durability: 1" in text["offered_qos_profiles"]  # text and numbers, as Humble reads
    # The hash that ROS 2 itself gives std_msgs/String.
    assert text["type_description_hash"].startswith("RIHS01_df668c740482bbd48fb39d76a70dfd4b")


def test_a_bag_is_never_overwritten_and_a_restart_adds_a_file(tmp_path):
    first = open_bag(tmp_path / "bag")
    write(first, range(30))
    first.close()
    with pytest.raises(InputError, match="never overwritten"):
        BagWriter(tmp_path / "bag")

    second = open_bag(tmp_path / "bag", resume=True)
    write(second, range(40, 60))
    second.close()

    assert frames_in(tmp_path / "bag") == [*range(30), *range(40, 60)]
    with AnyReader([tmp_path / "bag"]) as bag:
        assert bag.message_count == len(list(bag.messages())) == 50


RECORDER = """
import sys, time
from pathlib import Path
from l2f_ros.wire import messages
from l2f_ros.core import signals
from l2f_ros.bags.writer import BagWriter
writer = BagWriter(Path(sys.argv[1]))
writer.add_topic("/guidance", "l2f_ros/msg/Guidance")
for frame in range(137):
    data = messages.encode("guidance", signals.Guidance(frame))
    writer.write("/guidance", frame * 20_000_000, data)
while writer.health()[2]["bytes waiting"] != "0" or not Path(sys.argv[1], "metadata.yaml").exists():
    time.sleep(0.05)
print(flush=True)
time.sleep(60)
"""


def test_a_killed_recorder_leaves_a_bag_that_other_readers_open(tmp_path):

    with subprocess.Popen([sys.executable, "-c", RECORDER, tmp_path / "bag"], stdout=-1) as process:
        process.stdout.readline()
        process.send_signal(signal.SIGKILL)

    assert frames_in(tmp_path / "bag") == list(range(137))
    with AnyReader([tmp_path / "bag"]) as bag:
        assert len(list(bag.messages())) == 137


def test_no_more_than_half_a_second_waits_in_memory(tmp_path):
    writer = open_bag(tmp_path / "bag", background=False)
    write(writer, range(149))
    assert len(frames_in(tmp_path / "bag")) >= 149 - 25
    writer.close()


def test_a_full_disk_is_reported_and_nothing_is_lost_once_there_is_room(tmp_path, monkeypatch):
    writer = open_bag(tmp_path / "bag", background=False)
    write(writer, range(52))
    room, real = (tmp_path / "bag/bag_0.mcap").stat().st_size + 100, os.pwrite

    def limited(descriptor, data, offset):
        if offset >= room:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return real(descriptor, data[: room - offset], offset)

    with monkeypatch.context() as patch:
        patch.setattr(os, "pwrite", limited)
        write(writer, range(52, 150))
        assert writer.health()[:2] == (ERROR, "the bag cannot be written: No space left on device")
        with AnyReader([tmp_path / "bag"]) as bag:
            assert len(list(bag.messages())) == 51
    write(writer, range(150, 200))
    writer.close()

    assert writer.health()[0] == OK
    assert frames_in(tmp_path / "bag") == list(range(200))


def test_a_hung_disk_never_holds_up_the_caller(tmp_path, monkeypatch):
    release = threading.Event()
    monkeypatch.setattr(os, "fsync", lambda _: release.wait())
    monkeypatch.setattr(bag_writer, "SLOW_DISK", 0.05)
    monkeypatch.setattr(bag_writer, "MAX_BACKLOG", 20_000)
    writer = open_bag(tmp_path / "bag")
    try:
        write(writer, range(100))
        wait_for(lambda: writer.health()[0] == WARN)
        assert "slow" in writer.health()[1]
        write(writer, range(100, 2000))
        level, message, values = writer.health()
    finally:
        release.set()
    writer.close()

    assert (level, "dropped" in message) == (ERROR, True)
    assert frames_in(tmp_path / "bag") == list(range(2000 - int(values["messages dropped"])))
