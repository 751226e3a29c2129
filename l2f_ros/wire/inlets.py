"""Subscriptions whose messages wait until they are asked for."""

from __future__ import annotations

from typing import Any

from rclpy.callback_groups import CallbackGroup


class Polled(CallbackGroup):  # type: ignore[misc]
    """Its subscriptions never wake the node, and their callbacks are never called."""

    def can_execute(self, entity: Any) -> bool:
        return False

    def beginning_execution(self, entity: Any) -> bool:
        return False

    def ending_execution(self, entity: Any) -> None:
        pass


class Inlet:
    """A subscription whose messages wait until they are asked for."""

    def __init__(self, subscription: Any) -> None:
        self.subscription = subscription
        self.handle = subscription.handle

    def drain(self) -> list[Any]:
        """The waiting messages, oldest first: bytes, if the subscription is raw."""
        return [message for message, _ in self.drain_with_info()]

    def drain_with_info(self) -> list[tuple[Any, dict[str, Any]]]:
        """The same, each with rclpy's message info."""
        take, kind, raw = (
            self.handle.take_message,
            self.subscription.msg_type,
            self.subscription.raw,
        )
        messages = []
        while taken := take(kind, raw):
            messages.append(taken)
        return messages


class NoInlet(Inlet):
    """Of a topic that the node's own thread hands over."""

    def __init__(self) -> None:
        pass

    def drain_with_info(self) -> list[tuple[Any, dict[str, Any]]]:
        return []
