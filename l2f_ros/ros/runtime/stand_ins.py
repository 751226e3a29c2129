"""Waiting for the nodes that a user runs in place of ours. They need do nothing to be found."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

from l2f_ros.wire.messages import TOPIC_NAMES
from l2f_ros.wiring.stages import STAGES

_AUTOMATIC = ("/clock", "/parameter_events")  # topics that a node reads without being asked to


def optional_topics(external: Collection[str]) -> set[str]:
    """The outputs of the `external` nodes that a flight can begin without.

    A user's supervisor need give no status, and a user's controller need have no adaptive law.
    Nobody need publish what none of our nodes reads.
    """
    read = {topic for stage in STAGES if stage.name not in external for topic in stage.inputs}
    needed = (read | {"actuators"}) - {"status"} - ({"adaptation"} if "ndi" in external else set())
    return {topic for stage in STAGES if stage.name in external for topic in stage.outputs} - needed


def awaited_topics(node: Any, external: Collection[str]) -> list[str]:
    """The other outputs of the `external` nodes, until some node is ready to publish them."""
    outputs = (topic for stage in STAGES if stage.name in external for topic in stage.outputs)
    topics = (TOPIC_NAMES[topic] for topic in outputs if topic not in optional_topics(external))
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
