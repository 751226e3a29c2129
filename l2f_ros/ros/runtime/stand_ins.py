"""Waiting for the nodes that a user runs in place of ours. They need do nothing to be found."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

from l2f_ros.wire.messages import TOPIC_NAMES
from l2f_ros.wiring.stages import STAGES

_AUTOMATIC = ("/clock", "/parameter_events")  # topics that a node reads without being asked to


def awaited_topics(node: Any, external: Collection[str]) -> list[str]:
    """The outputs of the `external` nodes that no other node is ready to publish yet."""
    topics = (TOPIC_NAMES[stage.outputs[0]] for stage in STAGES if stage.name in external)
    return [topic for topic in map(node.resolve_topic_name, topics) if not _is_served(node, topic)]


def _is_served(node: Any, topic: str) -> bool:
    """A publisher must be listening too, or it would miss the first frame."""
    for publisher in node.get_publishers_info_by_topic(topic):
        try:
            read = node.get_subscriber_names_and_types_by_node(
                publisher.node_name, publisher.node_namespace
            )
        except RuntimeError:  # discovery has yet to learn whose publisher it is
            continue
        if any(not name.endswith(_AUTOMATIC) for name, _ in read):
            return True
    return False
