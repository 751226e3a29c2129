"""A flight's bag as signals: writing one without ROS, and reading one from any recorder."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Collection, Iterator
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from l2f_ros.bags import flight_info, parameter_changes
from l2f_ros.bags.definitions import is_current
from l2f_ros.bags.mcap import Topic
from l2f_ros.bags.reader import BagReader
from l2f_ros.bags.record import FlightRecord
from l2f_ros.bags.writer import BagWriter
from l2f_ros.core.errors import InputError
from l2f_ros.core.proportions import check_aircraft
from l2f_ros.core.signals import Outcome
from l2f_ros.scenario import Scenario
from l2f_ros.wire import aircraft_view, messages
from l2f_ros.wire.cdr import Layout
from l2f_ros.wire.display import DISPLAY_TYPES, LATCHED_TOPICS, Display
from l2f_ros.wire.messages import (
    FRAME_NANOSECONDS,
    INFO_TOPIC,
    OUTCOME_TOPIC,
    TEXT_TYPE,
    TOPIC_NAMES,
    TOPIC_TYPES,
)

_NEW_FLIGHT = 250  # frames by which the state must go back to mark the start of another flight


class FlightBagWriter:
    """Records an in-process flight as the recorder node would, under a namespace such as /uav1."""

    def __init__(
        self, directory: Path, scenario: Scenario, vehicle: dict[str, Any], namespace: str = ""
    ) -> None:
        self.bag = BagWriter(directory, background=False)
        self._namespace = namespace
        self._names = {topic: self._full(name) for topic, name in TOPIC_NAMES.items()}
        for topic, name in self._names.items():
            self.bag.add_topic(name, TOPIC_TYPES[topic])
        for name in (INFO_TOPIC, OUTCOME_TOPIC):
            self.bag.add_topic(self._full(name), TEXT_TYPE, latched=True)
        for name, type_name in DISPLAY_TYPES.items():
            self.bag.add_topic(self._full(name), type_name, latched=name in LATCHED_TOPICS)
        for name, type_name in aircraft_view.TYPES.items():
            self.bag.add_topic(self._full(name), type_name, name == aircraft_view.SHAPE)
        self._display = Display(scenario)
        self._view = aircraft_view.AircraftView(scenario, namespace)
        self._stamp = 0
        text = flight_info.describe_flight(scenario, vehicle, "in-process")
        self.info = flight_info.parse_flight_info(text, directory)
        self._write_text(INFO_TOPIC, text)

    def add(self, topic: str, signal: Any) -> bytes:
        """Record one signal, stamped with the time of its frame, and return its message."""
        self._stamp = stamp = signal.frame * FRAME_NANOSECONDS
        data = messages.encode(topic, signal, stamp)
        self.bag.write(self._names[topic], stamp, data)
        if topic == "state":
            for name, _, shown in self._display.add(topic, signal):
                self.bag.write(self._full(name), stamp, shown)
            for name, shown in self._view.add(signal, stamp):
                self.bag.write(self._full(name), stamp, shown)
        return data

    def close(self, outcome: Outcome | None) -> None:
        """Record how the flight ended, if that is known, and finish the bag."""
        if outcome is not None:
            self._write_text(OUTCOME_TOPIC, flight_info.outcome_to_json(outcome))
        self.bag.close()

    def _full(self, name: str) -> str:
        return name if name.startswith("/") else f"{self._namespace}/{name}"

    def _write_text(self, name: str, text: str) -> None:
        self.bag.write(self._full(name), self._stamp, Layout(("string",)).pack((text,)))


class FlightBag:
    """One aircraft's flight in a bag. `namespace` is needed only if the bag holds several."""

    def __init__(self, path: Path, namespace: str | None = None) -> None:
        self.reader = BagReader(path)
        self.path = self.reader.path
        self.namespace = self._choose_namespace(namespace)
        """Empty, or a name such as /uav1."""
        self.absent_fields: dict[str, set[str]] = {}
        """By topic, the fields that this release has and the bag has not."""

    @property
    def warnings(self) -> list[str]:
        """What was found missing or damaged so far."""
        return self.reader.warnings

    @cached_property
    def info(self) -> flight_info.FlightInfo:
        """The configuration, seed and versions with which the flight was flown."""
        text = self._text(INFO_TOPIC)
        if text is None:
            cause = "is not in the bag, so its configuration is not known; record every topic"
            raise InputError(self.path, f"{self.namespace}/{INFO_TOPIC}", cause)
        info = flight_info.parse_flight_info(text, self.path)
        if info.unknown_keys:
            keys = ", ".join(info.unknown_keys[:10])
            self.reader.warn(self.path, f"sets parameters that this release lacks: {keys}")
        return info

    @property
    def scenario(self) -> Scenario:
        """The resolved configuration."""
        return self.info.scenario

    @cached_property
    def outcome(self) -> Outcome | None:
        """How the flight ended; None if the recording stops before that."""
        text = self._text(OUTCOME_TOPIC)
        return None if text is None else flight_info.outcome_from_json(text, self.path)

    @cached_property
    def changes(self) -> list[parameter_changes.Change]:
        """The parameters that were set in flight, in order of frame."""
        if self._text(parameter_changes.TOPIC) is None:
            return []
        name = f"{self.namespace}/{parameter_changes.TOPIC}"
        # The topic is latched, so a restarted recorder hears the earlier changes again.
        texts = dict.fromkeys(
            str(self.reader.decode(topic, data).data)
            for topic, _, data in self.reader.messages()
            if topic.name == name
        )
        found = [parameter_changes.parse_change(text, self.path) for text in texts]
        return sorted(found, key=lambda change: change.frame)

    def signals(self, topics: Collection[str] = TOPIC_NAMES) -> Iterator[tuple[str, Any]]:
        """Each (topic, signal) in the order of recording. Topics are those of `stages.TOPICS`."""
        wanted = {f"{self.namespace}/{TOPIC_NAMES[topic]}": topic for topic in topics}
        decoders: dict[Topic, Callable[[bytes], Any]] = {}
        newest = 0
        for source, _, data in self.reader.messages():
            topic = wanted.get(source.name)
            if topic is None:
                continue
            if source not in decoders:
                decoders[source] = self._decoder(topic, source, data)
            try:
                signal = decoders[source](data)
            except ValueError as error:
                raise InputError(self.path, source.name, f"a message is damaged: {error}") from None
            if topic == "state":
                if signal.frame < newest - _NEW_FLIGHT:
                    self.reader.warn(self.path, "holds more than one flight; the first was read")
                    return
                newest = signal.frame
            yield topic, signal

    def record(self) -> FlightRecord:
        """The whole flight, for scoring and plotting."""
        check_aircraft(self.scenario.aircraft, self.path, refuse=False)
        record = FlightRecord(self.scenario)
        record.vehicle, record.outcome = self.info.vehicle, self.outcome
        record.changes += self.changes
        for topic, signal in self.signals():
            record.add(topic, signal)
        return record

    def _decoder(self, topic: str, source: Topic, sample: bytes) -> Callable[[bytes], Any]:
        if source.type_name != TOPIC_TYPES[topic]:
            cause = f"has the type {source.type_name}, not {TOPIC_TYPES[topic]}"
            raise InputError(self.path, source.name, cause)
        if is_current(source.type_name, source.definition):
            return partial(messages.decode, topic)
        message = self.reader.decode(source, sample)
        fields = dataclasses.fields(messages.from_message(topic, message))
        self.absent_fields[topic] = {f.name for f in fields if not hasattr(message, f.name)}
        return lambda data: messages.from_message(topic, self.reader.decode(source, data))

    def _text(self, name: str) -> str | None:
        name = f"{self.namespace}/{name}"
        if name not in self.reader.first or self.reader.first[name][0].type_name != TEXT_TYPE:
            return None
        topic, _, data = self.reader.first[name]
        return str(self.reader.decode(topic, data).data)

    def _choose_namespace(self, chosen: str | None) -> str:
        found = sorted(
            {
                name.rpartition("/")[0]
                for name, topic in self.reader.topics.items()
                if (name.endswith("/state") and topic.type_name == TOPIC_TYPES["state"])
                or (name.endswith(f"/{INFO_TOPIC}") and topic.type_name == TEXT_TYPE)
            }
        )
        names = ", ".join(namespace or "/" for namespace in found)
        if not found:
            causes = ["holds no flight: no topic of type l2f_ros/msg/State", *self.warnings]
            raise InputError(self.path, "", "; ".join(causes))
        if chosen is None:
            if len(found) > 1:
                cause = f"holds several aircraft: choose one of {names} with --namespace"
                raise InputError(self.path, "", cause)
            return found[0]
        namespace = f"/{chosen.strip('/')}".rstrip("/")
        if namespace not in found:
            raise InputError(self.path, "--namespace", f"'{chosen}' is not one of {names}")
        return namespace
