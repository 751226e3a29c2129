import json
import random
import shutil

import pytest
import zstandard
from mcap.writer import CompressionType
from mcap.writer import Writer as McapWriter
from rosbags import rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from l2f_ros.bags.definitions import definition, typestore
from l2f_ros.bags.flight import FlightBag
from l2f_ros.bags.reader import BagReader
from l2f_ros.core.errors import InputError
from l2f_ros.scenario import load_scenario
from l2f_ros.studies.flight import fly_in_process
from l2f_ros.studies.replay import Replay
from l2f_ros.wire import messages

SCENARIO = load_scenario("nominal", {"duration": 2, "seed": 7})


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    path = tmp_path_factory.mktemp("flight") / "bag"
    fly_in_process(SCENARIO, path, False, lambda *_: None)
    return path


@pytest.fixture(scope="module")
def recorded(original):
    return list(BagReader(original).messages())


def contents(bag):
    return [(topic, messages.encode(topic, signal)) for topic, signal in bag.signals()]


def rewrite(path, recorded, *, storage="MCAP", compression="NONE", namespaces=("",)):
    """The same messages, through the rosbags package's writer."""
    writer = rosbag2.Writer(path, version=9, storage_plugin=rosbag2.StoragePlugin[storage])
    if compression != "NONE":
        writer.set_compression(rosbag2.CompressionMode[compression], rosbag2.CompressionFormat.ZSTD)
    connections = {}
    with writer:
        for topic, stamp, data in recorded:
            for name in (namespace + topic.name for namespace in namespaces):
                if name not in connections:
                    connections[name] = writer.add_connection(
                        name, topic.type_name, typestore=typestore()
                    )
                writer.write(connections[name], stamp, data)
    return path


def write_mcap(path, recorded, **options):
    """The same messages with their topics' definitions, through the mcap package's writer."""
    with path.open("wb") as stream:
        writer, channels = McapWriter(stream, **options), {}
        writer.start("ros2")
        for topic, stamp, data in recorded:
            if topic.name not in channels:
                schema = writer.register_schema(
                    topic.type_name, "ros2msg", topic.definition.encode()
                )
                channels[topic.name] = writer.register_channel(topic.name, "cdr", schema)
            writer.add_message(channels[topic.name], stamp, data, stamp)
        writer.finish()
    return path


def test_a_bag_carries_its_configuration_seed_and_versions(original):
    bag = FlightBag(original.parent)
    assert bag.scenario == SCENARIO
    assert {"l2f_ros", "python", "numpy", "jsbsim"} <= set(bag.info.versions)
    assert (bag.outcome.result, bag.warnings) == ("time limit", [])
    topics = bag.reader.topics
    assert topics["/flight_info"].latched
    assert topics["/sim/truth"].type_name == "nav_msgs/msg/Odometry"
    assert [signal.frame for _, signal in bag.signals(["truth"])] == list(range(101))
    assert {"/pose", "/path", "/waypoints", "/markers"} <= set(topics)
    for topic, _, data in bag.reader.first.values():
        assert bag.reader.decode(topic, data).__msgtype__ == topic.type_name


@pytest.mark.parametrize(
    ("storage", "compression"),
    [
        ("MCAP", "STORAGE"),
        ("MCAP", "FILE"),
        ("SQLITE3", "NONE"),
        ("SQLITE3", "FILE"),
        ("SQLITE3", "MESSAGE"),
    ],
)
def test_every_storage_and_compression_reads_alike(
    tmp_path, original, recorded, storage, compression
):
    path = rewrite(tmp_path / "copy", recorded, storage=storage, compression=compression)
    bag = FlightBag(path.rename(tmp_path / "odd name? 100% #1"))
    assert contents(bag) == contents(FlightBag(original))
    assert (bag.scenario, bag.warnings) == (SCENARIO, [])


def test_a_split_bag_is_read_in_order_without_its_metadata(tmp_path, original, recorded):
    options = [{"compression": CompressionType.LZ4}, {"use_chunking": False}, {}]
    for index, start in enumerate(range(0, len(recorded), 60)):
        write_mcap(tmp_path / f"x_{index}.mcap", recorded[start : start + 60], **options[index % 3])
    assert index > 10
    assert contents(FlightBag(tmp_path)) == contents(FlightBag(original))


def test_namespaces_are_found_or_asked_for(tmp_path, recorded):
    one = FlightBag(rewrite(tmp_path / "one", recorded, namespaces=["/fleet/a"]))
    assert one.namespace == "/fleet/a"
    assert Replay(one).run().identical
    two = rewrite(tmp_path / "two", recorded[:50], namespaces=["", "/b"])
    with pytest.raises(InputError, match="choose one of /, /b with --namespace"):
        FlightBag(two)
    assert [FlightBag(two, name).namespace for name in ("/", "b")] == ["", "/b"]


def test_a_bag_from_a_release_with_other_fields_opens_and_replays(tmp_path, recorded):
    name = "l2f_ros/msg/Guidance"
    lines = [line for line in definition(name).splitlines() if " segment " not in line]
    text = "\n".join(lines).replace("int32 sequence", "float32 extra\nint32 sequence")
    store = get_typestore(Stores.EMPTY)
    store.register(get_types_from_msg(text, name))

    def convert(topic, stamp, data):
        if topic.type_name != name:
            return topic, stamp, data
        message = typestore().deserialize_cdr(data, name)
        fields = {field: getattr(message, field, 1.0) for field, _ in store.fielddefs[name][1]}
        data = bytes(store.serialize_cdr(store.types[name](**fields), name))
        return type(topic)(topic.name, name, text), stamp, data

    bag = FlightBag(write_mcap(tmp_path / "old.mcap", [convert(*item) for item in recorded]))

    guidance = [signal for _, signal in bag.signals(["guidance"])]
    assert [signal.sequence for signal in guidance] == list(range(101))
    assert {signal.segment for signal in guidance} == {0}
    assert Replay(bag).run().identical


def changed_info(recorded, change):
    topic, stamp, data = recorded[0]
    text = typestore().deserialize_cdr(data, topic.type_name)
    info = json.loads(text.data)
    change(info)
    text.data = json.dumps(info)
    return topic, stamp, bytes(typestore().serialize_cdr(text, topic.type_name))


def test_a_parameter_of_another_release_is_left_out_with_a_warning(tmp_path, recorded):
    info = changed_info(recorded, lambda info: info["scenario"]["l1"].update(novel=1))
    bag = FlightBag(write_mcap(tmp_path / "a.mcap", [info]))
    assert bag.scenario == SCENARIO
    assert bag.warnings == ["a.mcap sets parameters that this release lacks: l1.novel"]


def test_a_newer_format_is_refused(tmp_path, recorded):
    newer = changed_info(recorded, lambda info: info.update(format=2))
    with pytest.raises(InputError, match=r"flight_info\.format: version 2 is newer"):
        FlightBag(write_mcap(tmp_path / "a.mcap", [newer])).record()
    with pytest.raises(InputError, match="flight_info: is not in the bag"):
        FlightBag(write_mcap(tmp_path / "b.mcap", recorded[1:20])).record()


@pytest.mark.parametrize(
    "tail", [b"", bytes(100_000), b"\xff" * 5000], ids=["cut", "zeros", "junk"]
)
def test_a_power_cut_costs_less_than_a_second(tmp_path, original, tail):
    data, whole = (original / "bag_0.mcap").read_bytes(), contents(FlightBag(original))
    cut = data.index(dict(whole[: len(whole) * 9 // 10])["state"])
    (tmp_path / "bag_0.mcap").write_bytes(data[:cut] + tail)
    (tmp_path / "metadata.yaml").touch()

    bag = FlightBag(tmp_path)
    found = contents(bag)

    assert found == whole[: len(found)]
    assert sum(topic == "state" for topic, _ in found) > 90 - 26
    assert bag.warnings
    assert bag.outcome is None
    assert Replay(bag).run().identical


def test_a_damaged_chunk_is_left_out_and_the_rest_is_read(tmp_path, original):
    data, whole = bytearray((original / "bag_0.mcap").read_bytes()), contents(FlightBag(original))
    data[data.index(dict(whole[: len(whole) * 4 // 10])["state"]) + 20] ^= 1
    (tmp_path / "a.mcap").write_bytes(data)
    bag = FlightBag(tmp_path)
    assert [signal.frame for _, signal in bag.signals(["state"])] == [*range(26), *range(51, 101)]
    assert bag.warnings == ["a.mcap holds a damaged chunk, which was left out"]


def test_a_truncated_database_is_read_as_far_as_it_goes(tmp_path, original, recorded):
    file = next(rewrite(tmp_path / "bag", recorded, storage="SQLITE3").glob("*.db3"))
    file.write_bytes(file.read_bytes()[: file.stat().st_size * 3 // 4])
    bag = FlightBag(tmp_path / "bag")
    found = contents(bag)
    assert len(found) > 300
    assert found == contents(FlightBag(original))[: len(found)]
    assert bag.warnings


def test_a_missing_file_is_reported(tmp_path, original):
    shutil.copytree(original, tmp_path / "bag")
    (tmp_path / "bag/bag_0.mcap").rename(tmp_path / "bag/bag_1.mcap")
    assert FlightBag(tmp_path).warnings == ["bag_0.mcap is listed in metadata.yaml, but is missing"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"time,alpha\n", "neither MCAP nor SQLite"),
        (b"#ROSBAG V2.0\n", "ROS 1 bag"),
        (zstandard.compress(b"something else"), "neither MCAP nor SQLite"),
        (b"\x89MCAP0\r\n", "holds no flight"),
        (b"SQLite format 3\0" + bytes(200), "holds no flight"),
    ],
)
def test_what_is_no_bag_is_refused(tmp_path, content, cause):
    (tmp_path / "a.mcap").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        FlightBag(tmp_path)


def test_random_damage_is_refused_or_survived(tmp_path, recorded):
    data = write_mcap(tmp_path / "a.mcap", recorded[:30], use_chunking=False).read_bytes()
    outcomes, chance = set(), random.Random(0)
    for _ in range(40):
        damaged = bytearray(data)
        for _ in range(3):
            damaged[chance.randrange(len(data))] = chance.randrange(256)
        (tmp_path / "a.mcap").write_bytes(damaged)
        try:
            FlightBag(tmp_path).record()
            outcomes.add("read")
        except InputError:
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}
