"""Writing a rosbag2 bag in MCAP, so that a crash or a failing disk costs as little as it can."""

from __future__ import annotations

import itertools
import shutil
import threading
import time
from collections import Counter
from operator import itemgetter
from pathlib import Path
from typing import Any

from l2f_ros.bags import metadata as bag_metadata
from l2f_ros.bags.definitions import definition, typestore
from l2f_ros.bags.mcap import MAGIC, Entry, McapFile, Topic, scan_mcap
from l2f_ros.core.errors import InputError

OK, WARN, ERROR = 0, 1, 2
"""The levels of diagnostic_msgs/DiagnosticStatus."""

CHUNK_SPAN = 500_000_000  # ns of message time after which a chunk is written
SYNC_PERIOD = 0.4  # s
SLOW_DISK = 1.0  # s without a finished write
MAX_BACKLOG = 64 * 2**20  # bytes that may wait for the disk: about nine minutes of flight
LOW_SPACE = 50 * 2**20  # bytes
CLOSE_TIMEOUT = 10.0  # s
_CHUNK_MESSAGES = 1000


class BagWriter:
    """A new bag. `write` never raises: trouble with the disk is told by `health`.

    With `background`, a thread does all the writing, so `write` never waits either. Messages
    wait in memory for a full or slow disk, and past MAX_BACKLOG the newest are dropped.
    With `resume`, an existing bag gains a file: that is how a restarted recorder goes on.
    """

    def __init__(self, directory: Path, *, background: bool = True, resume: bool = False) -> None:
        self.directory = directory = Path(directory)
        try:
            directory.mkdir(parents=True, exist_ok=resume)
            self._index = next(i for i in itertools.count() if not self._path(i).exists())
            self._file = McapFile(self._path(self._index))
        except FileExistsError:
            raise InputError(directory, "", "exists, and a bag is never overwritten") from None
        except OSError as error:
            raise InputError(directory, "", f"cannot be written: {error.strerror}") from None
        self._channels: dict[str, int] = {}
        self._topics: list[tuple[Topic, dict[str, Any]]] = []
        self._declared = self._listed = 0
        self._pending: list[Entry] = []
        self._time = self._due = 0
        self._bytes_taken = self._bytes_written = self._dropped = 0
        self._error = ""
        self._free: int | None = None
        self._flushed = self._synced = time.monotonic()
        self._closing = False
        self._wake = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True) if background else None
        if self._thread:
            self._thread.start()

    def add_topic(self, name: str, type_name: str, latched: bool = False) -> None:
        """Declare a topic by its full name, with a type such as l2f_ros/msg/State."""
        type_hash = typestore().hash_rihs01(type_name)
        topic = Topic(name, type_name, definition(type_name), latched)
        self._topics.append(
            (topic, bag_metadata.topic_metadata(name, type_name, type_hash, latched))
        )
        self._channels[name] = len(self._topics)

    def write(self, topic: str, stamp: int, data: bytes) -> None:
        """Add a message in CDR. Times, in nanoseconds, are kept from running backwards."""
        channel = self._channels[topic]
        if stamp > self._time:
            self._time = stamp
            if stamp >= self._due:
                self._due = stamp + CHUNK_SPAN
                if self._thread:
                    self._wake.set()
                else:
                    self._flush()
        full = self._bytes_taken - self._bytes_written > MAX_BACKLOG
        if full and not self._topics[channel - 1][0].latched:
            self._dropped += 1
            return
        self._bytes_taken += len(data)
        self._pending.append((channel, self._time, data))

    def health(self) -> tuple[int, str, dict[str, str]]:
        """A level, a message and values for /diagnostics. It does not touch the disk."""
        waited = time.monotonic() - self._flushed
        values = {
            "bag": str(self.directory),
            "bytes written": str(self._bytes_written),
            "bytes waiting": str(self._bytes_taken - self._bytes_written),
            "messages dropped": str(self._dropped),
        }
        if self._error:
            return ERROR, f"the bag cannot be written: {self._error}", values
        if self._dropped:
            return ERROR, f"the disk fell behind: {self._dropped} messages were dropped", values
        if self._thread and self._thread.is_alive() and waited > SLOW_DISK:
            return WARN, f"the disk is slow: nothing written for {waited:.1f} s", values
        if self._free is not None and self._free < LOW_SPACE:
            return WARN, f"the disk is nearly full: {self._free // 2**20} MiB left", values
        return OK, "recording", values

    def close(self) -> None:
        """Write what is left, the index and the metadata. `health` then says how that went."""
        if self._closing:
            return
        self._closing = True
        if self._thread is None:
            self._finish()
            return
        self._wake.set()
        self._thread.join(CLOSE_TIMEOUT)
        if self._thread.is_alive():
            self._error = f"the disk did not answer within {CLOSE_TIMEOUT:.0f} s"

    def _path(self, index: int) -> Path:
        return self.directory / f"{self.directory.name}_{index}.mcap"

    def _run(self) -> None:
        while not self._closing:
            self._wake.wait(SYNC_PERIOD)
            self._wake.clear()
            self._flush()
        self._finish()

    def _flush(self) -> None:
        # `write` only appends, and the list is cut only here, so the two need no lock.
        waiting = len(self._pending)
        for topic, metadata in self._topics[self._declared :]:
            qos = bag_metadata.offered_qos_text(topic.latched)
            self._file.add_channel(
                topic,
                {"offered_qos_profiles": qos, "topic_type_hash": metadata["type_description_hash"]},
            )
            self._declared += 1
        try:
            while waiting:
                entries = self._pending[: min(waiting, _CHUNK_MESSAGES)]
                waiting -= len(entries)
                self._file.append(entries)
                del self._pending[: len(entries)]
                self._bytes_written += sum(map(len, map(itemgetter(2), entries)))
                if self._listed < self._declared:
                    bag_metadata.write_metadata(
                        self.directory, self._metadata(self._earlier_files(count=False))
                    )
                    self._listed = self._declared
            if time.monotonic() - self._synced > SYNC_PERIOD / 2:
                self._file.sync()
                self._free = shutil.disk_usage(self.directory).free
                self._synced = time.monotonic()
            self._error = ""
        except OSError as error:
            self._error = error.strerror or str(error)
        self._flushed = time.monotonic()

    def _finish(self) -> None:
        self._flush()
        try:
            own = bag_metadata.to_yaml(self._metadata(None))
            self._file.finish("rosbag2", {"serialized_metadata": own})
            self._file.sync()
            bag_metadata.write_metadata(
                self.directory, self._metadata(self._earlier_files(count=True))
            )
        except OSError as error:
            self._error = error.strerror or str(error)
        finally:
            self._file.close()

    def _metadata(self, earlier: dict[str, Any] | None) -> dict[str, Any]:
        file = self._file
        topics = [(topic, file.counts[i]) for i, (_, topic) in enumerate(self._topics, start=1)]
        span = file.start_time, file.end_time
        return bag_metadata.bag_metadata(self._path(self._index).name, span, topics, earlier)

    def _earlier_files(self, *, count: bool) -> dict[str, Any] | None:
        """The metadata of the files before this one. Only if `count` are they read through."""
        metadata = None
        for index in range(self._index):
            path = self._path(index)
            counts: Counter[str] = Counter()
            first = last = 0
            with path.open("rb") as stream:
                stream.seek(len(MAGIC))
                for topic, last, _ in scan_mcap(stream, lambda _: None) if count else ():
                    first = first if counts else last
                    counts[topic.name] += 1
            topics = [(entry, counts[topic.name]) for topic, entry in self._topics]
            metadata = bag_metadata.bag_metadata(path.name, (first, last), topics, metadata)
        return metadata
