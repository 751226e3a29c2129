from l2f_ros.bags.definitions import typestore
from l2f_ros.wire.bursts import BURST_TOPICS, BURST_TYPE, pack_burst, unpack_burst
from l2f_ros.wiring.stages import TOPICS

ENTRIES = [("state", 7, b"abcde"), ("truth", 2**62, b""), ("state", 9, bytes(range(200)))]


def test_a_burst_is_a_real_message_and_gives_back_its_entries():
    data, store = pack_burst(ENTRIES), typestore()
    again = bytes(store.serialize_cdr(store.deserialize_cdr(data, BURST_TYPE), BURST_TYPE))
    assert list(unpack_burst(data)) == list(unpack_burst(again)) == ENTRIES
    assert set(TOPICS) - set(BURST_TOPICS) == {"pilot", "model"}


def test_a_damaged_burst_gives_only_its_whole_entries():
    data = pack_burst(ENTRIES)
    for size in range(len(data) - 4):
        assert list(unpack_burst(data[:size])) in ([], ENTRIES[:1], ENTRIES[:2])
    assert list(unpack_burst(data[:16] + b"\xff" + data[17:])) == []
