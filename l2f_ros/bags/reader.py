"""Reading any rosbag2 bag: MCAP or SQLite, split or compressed, finished or cut short."""

from __future__ import annotations

import contextlib
import os
import re
import shutil
import sqlite3
import tempfile
from collections.abc import Callable, Iterator
from functools import cached_property, partial
from pathlib import Path
from typing import IO, Any

import zstandard

from l2f_ros.bags.definitions import decoder
from l2f_ros.bags.mcap import MAGIC, MAX_UNPACKED, Topic, is_latched, scan_mcap
from l2f_ros.bags.metadata import read_metadata
from l2f_ros.core.errors import InputError
from l2f_ros.core.output import writing
from l2f_ros.core.unpacking import Expansion

_SUFFIXES = (".mcap", ".db3", ".mcap.zstd", ".db3.zstd")
_ZSTD = b"\x28\xb5\x2f\xfd"
_SQLITE = b"SQLite f"

Message = tuple[Topic, int, bytes]
"""A topic, the time of recording in nanoseconds, and the data in CDR."""


class BagReader:
    """A bag's folder, the flight folder that holds it, or one of its files. Nothing is written.

    Files are recognised by their contents, so a bag whose metadata.yaml was lost still opens.
    """

    def __init__(self, path: Path) -> None:
        self.path = path = Path(path)
        self.warnings: list[str] = []
        """What was found missing or damaged so far."""
        if path.name == "metadata.yaml" and path.is_file():
            self.path = path.parent
        elif path.is_dir() and not _storage_files(path) and (path / "bag").is_dir():
            self.path = path / "bag"
        if not self.path.exists():
            raise InputError(path, "", "no such file or folder")
        if not self.path.is_dir() and not self.path.is_file():
            raise InputError(path, "", "is not a regular file")
        self._files = _storage_files(self.path) if self.path.is_dir() else [self.path]
        if not self._files:
            raise InputError(path, "", "is not a bag: it holds no .mcap or .db3 file")
        listed = (read_metadata(self.path) or {}).get("relative_file_paths")
        for name in listed if isinstance(listed, list) else ():
            if Path(str(name)).name not in {file.name for file in self._files}:
                self.warn(self.path / str(name), "is listed in metadata.yaml, but is missing")

    @cached_property
    def first(self) -> dict[str, Message]:
        """Each topic's first message, by name. Finding them reads the bag through once."""
        first: dict[str, Message] = {}
        for message in self.messages():
            first.setdefault(message[0].name, message)
        return first

    @property
    def topics(self) -> dict[str, Topic]:
        """The topics that have messages, by name."""
        return {name: message[0] for name, message in self.first.items()}

    def messages(self) -> Iterator[Message]:
        """Every message that is whole, in the order of recording."""
        size = sum(file.stat().st_size for file in self._files)
        count = Expansion(self.path, size).add
        for file in self._files:
            for topic, stamp, data in self._read(file, count):
                if not data.startswith(_ZSTD):
                    yield topic, stamp, data
                    continue
                try:
                    plain = zstandard.ZstdDecompressor().stream_reader(data)
                    yield topic, stamp, b"".join(_pieces(plain, MAX_UNPACKED, count))
                except zstandard.ZstdError:
                    self.warn(file, f"holds a damaged message on {topic.name}")

    def decode(self, topic: Topic, data: bytes) -> Any:
        """A message as an object with its fields, laid out as the bag's own definition says."""
        try:
            return decoder(topic.type_name, topic.definition)(data)
        except Exception as error:  # rosbags lets many kinds through on malformed input
            cause = f"cannot be decoded as {topic.type_name}: {str(error)[:200]}"
            raise InputError(self.path, topic.name, cause) from None

    def warn(self, file: Path, problem: str) -> None:
        """Add to `warnings`, once."""
        if (warning := f"{file.name} {problem}") not in self.warnings:
            self.warnings.append(warning)

    def _read(self, file: Path, count: Callable[[int], None]) -> Iterator[Message]:
        warn = partial(self.warn, file)
        with contextlib.ExitStack() as stack:
            stream: IO[bytes] = stack.enter_context(file.open("rb"))
            magic = stream.read(len(MAGIC))
            if magic.startswith(_ZSTD):
                plain = _decompress(stream, _scratch(stack), warn, count)
                stream = stack.enter_context(plain.open("rb"))
                magic = stream.read(len(MAGIC))
            if magic == MAGIC:
                yield from scan_mcap(stream, warn, count)
            elif magic == _SQLITE:
                yield from _scan_sqlite(_whole_pages(stream, stack), warn)
            elif len(self._files) > 1:
                warn("is empty or damaged, and was left out")
            elif magic.startswith(b"#ROSBAG"):
                raise InputError(file, "", "is a ROS 1 bag; convert it with rosbags-convert")
            else:
                raise InputError(file, "", "is neither MCAP nor SQLite" if magic else "is empty")


def _storage_files(folder: Path) -> list[Path]:
    """In the order of their numbers. A file that was being compressed counts once."""
    files = [path for path in folder.iterdir() if path.name.endswith(_SUFFIXES) and path.is_file()]
    files = [path for path in files if path.with_suffix("") not in files and path.name[0] != "."]
    return sorted(files, key=lambda path: re.sub(r"\d+", lambda n: n[0].zfill(12), path.name))


def _pieces(stream: IO[bytes], limit: int, count: Callable[[int], None]) -> Iterator[bytes]:
    """The first `limit` bytes of a stream, a little at a time. `count` may refuse each piece."""
    while limit > 0 and (piece := stream.read(min(limit, 2**16))):
        count(len(piece))
        limit -= len(piece)
        yield piece


def _decompress(
    stream: IO[bytes], path: Path, warn: Callable[[str], None], count: Callable[[int], None]
) -> Path:
    """A plain copy, or only its first bytes if those are not a bag's."""
    stream.seek(0)
    plain = zstandard.ZstdDecompressor().stream_reader(stream, read_across_frames=True)
    with writing(path), path.open("wb") as copy:
        try:
            copy.write(magic := b"".join(_pieces(plain, len(MAGIC), count)))
            if magic in (MAGIC, _SQLITE):
                room = shutil.disk_usage(path.parent).free // 2
                copy.writelines(_pieces(plain, room, count))
                if plain.read(1):
                    raise OSError("it would fill the disk; set TMPDIR to a folder with more room")
        except zstandard.ZstdError:
            warn("is damaged; it was read as far as it is whole")
    return path


def _scratch(stack: contextlib.ExitStack) -> Path:
    return Path(stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True)), "bag")


def _whole_pages(stream: IO[bytes], stack: contextlib.ExitStack) -> Path:
    """A database, or a copy less its last page if that is cut: SQLite would fill it with zeros."""
    path = Path(stream.name)
    stream.seek(16)
    page = int.from_bytes(stream.read(2), "big")
    size = path.stat().st_size
    if rest := size % (page if page > 1 else 2**16):
        with writing(copy := _scratch(stack)):
            path = shutil.copyfile(path, copy)
        os.truncate(path, size - rest)
    return path


def _scan_sqlite(path: Path, warn: Callable[[str], None]) -> Iterator[Message]:
    # A crashed recorder leaves its last messages in a write-ahead log, which `immutable` ignores.
    access = "mode=ro" if Path(f"{path}-wal").exists() else "immutable=1"
    uri = f"{path.absolute().as_uri()}?{access}"
    try:
        with contextlib.closing(sqlite3.connect(uri, uri=True)) as database:
            database.execute("PRAGMA writable_schema=ON")  # lets a truncated file be opened
            database.set_authorizer(_only_tables)
            topics = _sqlite_topics(database)
            query = "SELECT topic_id, timestamp, data FROM messages ORDER BY id"
            for topic, stamp, data in database.execute(query):
                if topic in topics and isinstance(data, bytes):
                    yield topics[topic], stamp, data
    except (sqlite3.Error, KeyError, UnicodeDecodeError) as error:
        warn(f"was read as far as it is whole: {error}")


def _only_tables(*request: object) -> int:
    """A view in place of a table could make rows without end."""
    return sqlite3.SQLITE_DENY if request[-1] else sqlite3.SQLITE_OK


def _sqlite_topics(database: sqlite3.Connection) -> dict[int, Topic]:
    definitions = {}
    if database.execute("PRAGMA table_info(message_definitions)").fetchall():
        query = "SELECT topic_type, encoded_message_definition FROM message_definitions"
        definitions = dict(database.execute(query))
    cursor = database.execute("SELECT * FROM topics WHERE serialization_format = 'cdr'")
    columns = [column[0] for column in cursor.description]
    topics = {}
    for row in (dict(zip(columns, values, strict=True)) for values in cursor):
        latched = is_latched(str(row.get("offered_qos_profiles", "")))
        definition = str(definitions.get(row["type"]) or "")
        topics[row["id"]] = Topic(str(row["name"]), str(row["type"]), definition, latched)
    return topics
