"""rosbag2's metadata.yaml, in version 8.

That is the last in which a topic's QoS is text with numbered policies, which is all that Humble
reads. Jazzy and Kilted read it too.
"""

from __future__ import annotations

import io
import os
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML

from l2f_ros import __version__
from l2f_ros.core.errors import InputError
from l2f_ros.core.yaml_files import parse_yaml, read_text

FILE_NAME = "metadata.yaml"
_ROOT = "rosbag2_bagfile_information"
_MAX_BYTES = 2**20


def offered_qos(latched: bool) -> list[dict[str, Any]]:
    """The QoS with which a player should offer a topic. Reliable suits every subscriber."""
    infinite = {"sec": 9223372036, "nsec": 854775807}
    return [
        {
            "history": 1,  # keep last
            "depth": 1 if latched else 100,
            "reliability": 1,  # reliable
            "durability": 1 if latched else 2,  # transient local, or volatile
            "deadline": dict(infinite),
            "lifespan": dict(infinite),
            "liveliness": 1,  # automatic
            "liveliness_lease_duration": dict(infinite),
            "avoid_ros_namespace_conventions": False,
        }
    ]


@cache
def offered_qos_text(latched: bool) -> str:
    """The same, as the metadata and an MCAP channel hold it."""
    return to_yaml(offered_qos(latched))


def topic_metadata(name: str, type_name: str, type_hash: str, latched: bool) -> dict[str, Any]:
    """The description of one topic."""
    return {
        "name": name,
        "type": type_name,
        "serialization_format": "cdr",
        "offered_qos_profiles": offered_qos_text(latched),
        "type_description_hash": type_hash,
    }


def bag_metadata(
    file: str,
    span: tuple[int, int],
    topics: list[tuple[dict[str, Any], int]],
    earlier: Mapping[str, Any] | None = None,
) -> dict[str, Any]:
    """The description of a bag: the files of an `earlier` one, then `file`.

    `span` holds the file's first and last times in nanoseconds, and `topics` the metadata and
    the message count of each of its topics.
    """
    files = [*(earlier["files"] if earlier else ())]
    files.append({"path": file, **_extent(*span, sum(count for _, count in topics))})
    entries = {
        entry["topic_metadata"]["name"]: dict(entry)
        for entry in (earlier["topics_with_message_count"] if earlier else ())
    }
    for topic, count in topics:
        entry = entries.setdefault(topic["name"], {"topic_metadata": topic, "message_count": 0})
        entry["message_count"] += count
    spans = [_span(item) for item in files if item["message_count"]] or [span]
    total = sum(item["message_count"] for item in files)
    return {
        "version": 8,
        "storage_identifier": "mcap",
        **_extent(min(spans)[0], max(end for _, end in spans), total),
        "topics_with_message_count": list(entries.values()),
        "compression_format": "",
        "compression_mode": "",
        "relative_file_paths": [item["path"] for item in files],
        "files": files,
        "custom_data": {"recorder": f"l2f_ros {__version__}"},
        "ros_distro": os.environ.get("ROS_DISTRO", ""),
    }


def _extent(start: int, end: int, count: int) -> dict[str, Any]:
    return {
        "starting_time": {"nanoseconds_since_epoch": start},
        "duration": {"nanoseconds": end - start},
        "message_count": count,
    }


def _span(file: Mapping[str, Any]) -> tuple[int, int]:
    start = file["starting_time"]["nanoseconds_since_epoch"]
    return start, start + file["duration"]["nanoseconds"]


def to_yaml(data: object) -> str:
    """Block-style YAML with the keys in their order."""
    writer = YAML(typ="safe", pure=True)
    writer.default_flow_style = False
    writer.representer.sort_base_mapping_type_on_output = False
    writer.width = 200
    text = io.StringIO()
    writer.dump(data, text)
    return text.getvalue()


def write_metadata(directory: Path, metadata: Mapping[str, Any]) -> None:
    """Replace a bag's metadata.yaml in one step, so that a crash leaves the old or the new."""
    scratch = directory / f".{FILE_NAME}.new"
    try:
        with scratch.open("w", encoding="utf-8") as stream:
            stream.write(to_yaml({_ROOT: metadata}))
            stream.flush()
            os.fsync(stream.fileno())
        scratch.replace(directory / FILE_NAME)
    finally:
        scratch.unlink(missing_ok=True)
    if hasattr(os, "O_DIRECTORY"):  # Windows cannot open a folder
        folder = os.open(directory, os.O_RDONLY | os.O_DIRECTORY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def read_metadata(directory: Path) -> dict[str, Any] | None:
    """A bag's metadata, or None if a crash left none that can be read."""
    path = directory / FILE_NAME
    try:
        data = parse_yaml(read_text(path, _MAX_BYTES), path)
    except InputError:
        return None
    metadata = data.get(_ROOT) if isinstance(data, dict) else None
    return metadata if isinstance(metadata, dict) else None
