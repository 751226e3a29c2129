"""MCAP files that survive a crash: written a chunk at a time, and read as far as they are whole.

The `mcap` package encodes the records. Its writer and reader are not used: the writer's file is
not valid until it is finished and cannot go on after a full disk, and the reader stops at the
first damaged byte. The format is specified at mcap.dev/spec.
"""

from __future__ import annotations

import contextlib
import io
import os
import struct
import zlib
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import lz4.frame
import zstandard
from mcap import records
from mcap.data_stream import ReadDataStream, RecordBuilder
from mcap.exceptions import McapError
from mcap.opcode import Opcode

from l2f_ros import __version__

MAGIC = b"\x89MCAP0\r\n"
MAX_RECORD = 256 * 2**20
MAX_UNPACKED = 64 * 2**20
"""Of one compressed chunk or message."""

_RECORD = struct.Struct("<BQ")  # opcode, length
_MESSAGE = struct.Struct("<BQHIQQ")  # and channel, sequence, log time, publish time
_MESSAGE_FIELDS = _MESSAGE.size - _RECORD.size

Entry = tuple[int, int, bytes]
"""A message to write: its channel, its time in nanoseconds, and its data."""


@dataclass(frozen=True, eq=False)
class Topic:
    """A topic in a bag, with the definition of its type: empty if the bag holds none."""

    name: str
    type_name: str
    definition: str = ""
    latched: bool = False


def _encode(*items: records.McapRecord) -> bytes:
    builder = RecordBuilder()
    for item in items:
        item.write(builder)
    return bytes(builder.end())  # type: ignore[no-untyped-call]


_TRAILER = _encode(records.DataEnd(0), records.Footer(0, 0, 0)) + MAGIC


class McapFile:
    """A new file that is valid MCAP after every call. Each write covers the last one's trailer.

    A call that raises OSError leaves the file as it was, and may be tried again.
    """

    def __init__(self, path: Path) -> None:
        self.counts: Counter[int] = Counter()
        self.start_time = self.end_time = 0
        self._schemas: dict[str, records.Schema] = {}
        self._channels: list[records.Channel] = []
        self._chunk_indexes = bytearray()
        self._chunks = 0
        self._end = 0
        self._unwritten = MAGIC + _encode(
            records.Header(profile="ros2", library=f"l2f_ros {__version__}")
        )
        binary = getattr(os, "O_BINARY", 0)  # or Windows would change each byte that is a newline
        self._descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL | binary, 0o666)

    def add_channel(self, topic: Topic, metadata: dict[str, str]) -> None:
        """Declare the next channel. They are numbered from 1."""
        if topic.type_name not in self._schemas:
            self._schemas[topic.type_name] = records.Schema(
                len(self._schemas) + 1, topic.definition.encode(), "ros2msg", topic.type_name
            )
            self._unwritten += _encode(self._schemas[topic.type_name])
        schema = self._schemas[topic.type_name].id
        channel = records.Channel(len(self._channels) + 1, topic.name, "cdr", metadata, schema)
        self._channels.append(channel)
        self._unwritten += _encode(channel)

    def append(self, entries: Sequence[Entry]) -> None:
        """Write messages, which are in the order of their times, as one indexed chunk."""
        body = bytearray()
        places: dict[int, list[int]] = defaultdict(list)
        for channel, time, data in entries:
            places[channel] += time, len(body)
            body += _MESSAGE.pack(5, _MESSAGE_FIELDS + len(data), channel, 0, time, time)
            body += data
        first, last = entries[0][1], entries[-1][1]
        chunk = _encode(records.Chunk("", bytes(body), last, first, zlib.crc32(body), len(body)))
        start = self._end + len(self._unwritten)
        indexes, offsets = b"", {}
        for channel, pairs in places.items():
            offsets[channel] = start + len(chunk) + len(indexes)
            size = 8 * len(pairs)
            layout = f"<BQHI{len(pairs)}Q"
            indexes += struct.pack(layout, Opcode.MESSAGE_INDEX, size + 6, channel, size, *pairs)
        self._write(chunk + indexes, _TRAILER)
        self._chunk_indexes += _encode(
            records.ChunkIndex(
                chunk_length=len(chunk),
                chunk_start_offset=start,
                compression="",
                compressed_size=len(body),
                message_end_time=last,
                message_index_length=len(indexes),
                message_index_offsets=offsets,
                message_start_time=first,
                uncompressed_size=len(body),
            )
        )
        self.start_time, self.end_time = (self.start_time if self._chunks else first), last
        self._chunks += 1
        self.counts.update({channel: len(pairs) // 2 for channel, pairs in places.items()})

    def sync(self) -> None:
        """Wait until what was written would survive a power cut."""
        os.fsync(self._descriptor)

    def finish(self, name: str, metadata: dict[str, str]) -> None:
        """Write a metadata record, and the summary by which players seek."""
        record = _encode(records.Metadata(name, metadata))
        record_start = self._end + len(self._unwritten)
        statistics = records.Statistics(
            attachment_count=0,
            channel_count=len(self._channels),
            channel_message_counts=dict(self.counts),
            chunk_count=self._chunks,
            message_count=self.counts.total(),
            message_end_time=self.end_time,
            message_start_time=self.start_time,
            metadata_count=1,
            schema_count=len(self._schemas),
        )
        groups = {
            Opcode.SCHEMA: _encode(*self._schemas.values()),
            Opcode.CHANNEL: _encode(*self._channels),
            Opcode.STATISTICS: _encode(statistics),
            Opcode.CHUNK_INDEX: bytes(self._chunk_indexes),
            Opcode.METADATA_INDEX: _encode(records.MetadataIndex(record_start, len(record), name)),
        }
        data_end = _encode(records.DataEnd(0))
        start = record_start + len(record) + len(data_end)
        summary = offsets = b""
        for opcode, group in groups.items():
            if group:
                offsets += _encode(records.SummaryOffset(opcode, start + len(summary), len(group)))
                summary += group
        footer = _encode(records.Footer(start, start + len(summary), 0))
        self._write(record, data_end + summary + offsets + footer + MAGIC)

    def close(self) -> None:
        """Release the file."""
        os.close(self._descriptor)

    def _write(self, data: bytes, trailer: bytes) -> None:
        block = memoryview(self._unwritten + data + trailer)
        done = 0
        try:
            while done < len(block):
                done += self._write_at(block[done:], self._end + done)
        except OSError:
            with contextlib.suppress(OSError):
                os.ftruncate(self._descriptor, self._end + len(_TRAILER) if self._end else 0)
                if self._end:
                    self._write_at(_TRAILER, self._end)
            raise
        self._end += len(block) - len(trailer)
        self._unwritten = b""

    def _write_at(self, data: bytes | memoryview, offset: int) -> int:
        if hasattr(os, "pwrite"):
            return int(os.pwrite(self._descriptor, data, offset))
        os.lseek(self._descriptor, offset, os.SEEK_SET)
        return os.write(self._descriptor, data)


_DAMAGE = (struct.error, ValueError, RuntimeError, McapError, zstandard.ZstdError)


def scan_mcap(
    stream: IO[bytes], warn: Callable[[str], None], count: Callable[[int], None] = lambda _: None
) -> Iterator[tuple[Topic, int, bytes]]:
    """Every whole message after the file's magic, in file order. Damage goes to `warn`.

    `count` is told the size of each compressed chunk before it is unpacked, and may refuse it.
    """
    scanner = _Scanner()
    try:
        while len(head := stream.read(_RECORD.size)) == _RECORD.size:
            opcode, length = _RECORD.unpack(head)
            if opcode == Opcode.DATA_END:
                return
            if opcode == 0 or length > MAX_RECORD:
                break
            content = stream.read(length)
            if opcode != Opcode.CHUNK:
                yield from scanner.read(head + content)
            elif len(content) < length:
                yield from scanner.read(_start_of_chunk(content))
            elif (body := _open_chunk(content, count)) is None:
                warn("holds a damaged chunk, which was left out")
            else:
                yield from scanner.read(body)
    except _DAMAGE:
        pass
    warn("was cut short or is damaged; it was read as far as it is whole")


def _open_chunk(content: bytes, count: Callable[[int], None]) -> bytes | None:
    """The records in a chunk, or None if they fail their checksum."""
    try:
        size, crc, letters = struct.unpack_from("<QII", content, 16)
        compression, body = content[32 : 32 + letters], content[40 + letters :]
        if size > MAX_RECORD:
            return None
        if compression:
            count(size)
            if size > MAX_UNPACKED:
                return None
        if compression == b"zstd":
            body = zstandard.ZstdDecompressor().stream_reader(body).read(size)
        elif compression == b"lz4":
            body = lz4.frame.LZ4FrameDecompressor().decompress(body, size)
    except _DAMAGE:
        return None
    return body if len(body) == size and crc in (0, zlib.crc32(body)) else None


def _start_of_chunk(content: bytes) -> bytes:
    """What can be trusted of a chunk that was cut off: the records that a sound one follows."""
    body = content[40:] if content[28:32] == bytes(4) else b""  # a compressed one is lost
    trusted = start = 0
    while start + _RECORD.size <= len(body):
        opcode, length = _RECORD.unpack_from(body, start)
        if opcode not in (Opcode.SCHEMA, Opcode.CHANNEL, Opcode.MESSAGE):
            break
        if not 0 < length <= MAX_RECORD:
            break
        trusted, start = start, start + _RECORD.size + length
    return body[:trusted]


class _Scanner:
    """Keeps the schemas and channels that later messages refer to."""

    def __init__(self) -> None:
        self._schemas: dict[int, tuple[str, str]] = {}
        self._topics: dict[int, Topic] = {}

    def read(self, data: bytes) -> Iterator[tuple[Topic, int, bytes]]:
        start = 0
        while start + _RECORD.size <= len(data):
            opcode, length = _RECORD.unpack_from(data, start)
            end = start + _RECORD.size + length
            if opcode == 0 or end > len(data):
                return
            if opcode == Opcode.MESSAGE:
                _, _, channel, _, time, _ = _MESSAGE.unpack_from(data, start)
                if topic := self._topics.get(channel):
                    yield topic, time, data[start + _MESSAGE.size : end]
            elif opcode in (Opcode.SCHEMA, Opcode.CHANNEL):
                self._declare(opcode, data[start + _RECORD.size : end])
            start = end

    def _declare(self, opcode: int, content: bytes) -> None:
        stream = ReadDataStream(io.BytesIO(content))
        if opcode == Opcode.SCHEMA:
            schema = records.Schema.read(stream)
            self._schemas[schema.id] = schema.name, schema.data.decode(errors="replace")
            return
        channel = records.Channel.read(stream)
        if channel.message_encoding == "cdr" and channel.schema_id in self._schemas:
            latched = is_latched(channel.metadata.get("offered_qos_profiles", ""))
            self._topics[channel.id] = Topic(
                channel.topic, *self._schemas[channel.schema_id], latched
            )


def is_latched(profiles: str) -> bool:
    """Whether rosbag2's text of a topic's QoS, new or old, says transient local."""
    return "durability: transient_local" in profiles or "durability: 1" in profiles
