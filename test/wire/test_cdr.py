import struct

import pytest

from l2f_ros.wire.cdr import Layout

TYPES = ("bool", "float64", "string", "float64[]", "int8", "string[]", "int32[2]", "float32[]")


@pytest.mark.parametrize("text", ["", "a", "abc", "élévon"])
@pytest.mark.parametrize("numbers", [(), (1.5,), (1.5, -2.0, 3.0)])
def test_values_come_back_at_every_alignment(text, numbers):
    layout = Layout(TYPES)
    values = [True, 0.1, text, numbers, -3, (text, "", text), (7, -8), numbers]
    assert layout.unpack(layout.pack(values)) == values


def test_big_endian_messages_are_read():
    data = b"\0\0\0\0" + struct.pack(">i4xdI4xd", 5, 0.25, 1, -1.0)
    assert Layout(("int32", "float64", "float64[]")).unpack(data) == [5, 0.25, (-1.0,)]


def test_malformed_messages_are_refused():
    layout = Layout(("int32", "float64[]"))
    data = layout.pack([1, (2.0, 3.0)])
    for length in range(len(data)):
        with pytest.raises(ValueError, match="message"):
            layout.unpack(data[:length])
    with pytest.raises(ValueError, match="cut short"):
        layout.unpack(data[:8] + b"\xff\xff\xff\xff" + data[12:])
    with pytest.raises(ValueError, match="not plain CDR"):
        layout.unpack(b"\0\7" + data[2:])
