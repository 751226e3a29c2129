"""Flying a scenario while its bag is recorded, in this process or through the graph."""

from __future__ import annotations

import contextlib
import signal
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from l2f_ros.bags.flight import FlightBag, FlightBagWriter
from l2f_ros.bags.flight_info import FlightInfo
from l2f_ros.bags.record import FlightRecord
from l2f_ros.bags.writer import CHUNK_SPAN, ERROR
from l2f_ros.core.signals import FRAME_TIME, Outcome
from l2f_ros.scenario import Scenario
from l2f_ros.simulator.runner import InProcessFlight
from l2f_ros.wire import messages
from l2f_ros.wiring.finish_line import LONGEST_SILENCE, fell_silent
from l2f_ros.wiring.vehicle import AUTOPILOTS

Progress = Callable[[int, int], None]
"""Told the frame and the laps so far."""

INTERRUPTED = "interrupted"

# Signals are stored in batches, which keeps the processor's caches warm. A batch ends with the
# frame that makes the bag write its chunk, so a crash loses no more for it.
_BATCH = CHUNK_SPAN // messages.FRAME_NANOSECONDS


@dataclass
class Flight:
    """A flight that is over, with what went wrong in recording it."""

    record: FlightRecord
    info: FlightInfo
    warnings: list[str]

    @classmethod
    def from_bag(cls, path: Path, namespace: str | None = None) -> Flight:
        """The flight in a bag."""
        bag = FlightBag(path, namespace)
        return cls(bag.record(), bag.info, bag.warnings)


@contextlib.contextmanager
def deferred_interrupts(patience: int = 2) -> Iterator[list[int]]:
    """Within, Ctrl-C and SIGTERM add to the list that is yielded.

    Once there are more than `patience` of them, they raise KeyboardInterrupt.
    """
    caught: list[int] = []

    def note(number: int, _: object) -> None:
        caught.append(number)
        if len(caught) > patience:
            raise KeyboardInterrupt

    in_main = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if in_main else ()
    before = {number: signal.signal(number, note) for number in numbers}
    try:
        yield caught
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def fly_in_process(
    scenario: Scenario, bag: Path, realtime: bool, progress: Progress, *, board: Any = None
) -> Flight:
    """Fly without ROS. Ctrl-C ends the flight between two frames.

    `board` is that of a live page, which is given the flight's description and its signals.
    """
    record = FlightRecord(scenario)
    on_autopilot = scenario.vehicle.backend in AUTOPILOTS
    laps = 0
    waiting: list[tuple[str, Any]] = []

    def store() -> None:
        nonlocal laps
        batch, waiting[:] = waiting[:], []
        for topic, value in batch:
            data = writer.add(topic, value)
            if topic == "truth":
                # As the bag holds it, to the last bit, so that a rebuilt summary is the same.
                value = messages.decode(topic, data)
            elif topic == "guidance":
                laps = value.laps
                if on_autopilot:
                    autopilot.follow(value)
            elif topic == "status" and value.notice and on_autopilot:
                autopilot.notify(value.notice)
            record.add(topic, value)
            if board is not None:
                board.add(topic, value)

    flight = InProcessFlight(scenario, lambda *signal: waiting.append(signal))
    autopilot: Any = flight.bridge.vehicle  # it needs what a node would hear for it
    with deferred_interrupts() as stop, contextlib.closing(flight.bridge.vehicle):
        writer = FlightBagWriter(bag, scenario, flight.bridge.vehicle.describe())
        record.vehicle = writer.info.vehicle
        if board is not None:
            board.begin(writer.info)
        start = heard = time.monotonic()
        try:
            while record.outcome is None:
                if realtime and not on_autopilot:  # which sets the pace itself
                    time.sleep(max(0.0, start + flight.frame * FRAME_TIME - time.monotonic()))
                signals = len(waiting)
                record.outcome = flight.step()
                if len(waiting) > signals:
                    heard = time.monotonic()
                elif on_autopilot and time.monotonic() - heard > LONGEST_SILENCE:
                    record.outcome = fell_silent(laps)
                if stop or on_autopilot or flight.frame % _BATCH == 1:
                    store()
                    progress(flight.frame, laps)
                if stop and record.outcome is None:
                    record.outcome = Outcome(INTERRUPTED, "", laps)
        finally:
            store()
            writer.close(record.outcome)
    level, problem, _ = writer.bag.health()
    return Flight(record, writer.info, [problem] if level == ERROR else [])


def fly_through_graph(
    scenario: Scenario, bag: Path, realtime: bool, progress: Progress, **options: Any
) -> Flight:
    """Fly the nodes, and read back what the recorder wrote. `options` are those of `fly_graph`."""
    from l2f_ros.ros.graph import fly_graph

    outcome = None
    try:
        with deferred_interrupts(patience=0):
            outcome = fly_graph(scenario, bag, realtime, progress, **options)
    except KeyboardInterrupt:
        if not (bag / "metadata.yaml").exists():
            raise
    with deferred_interrupts():
        flight = Flight.from_bag(bag)
    if outcome is not None and flight.record.outcome is None:
        flight.warnings.append("the bag stops before the flight's end")
    laps = int(flight.record.column("guidance", "laps").max(initial=0))
    flight.record.outcome = outcome or Outcome(INTERRUPTED, "", laps)
    return flight
