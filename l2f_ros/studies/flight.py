"""Flying a scenario while its bag is recorded, in this process or through the graph."""

from __future__ import annotations

import contextlib
import shutil
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from l2f_ros.bags.flight import FlightBag, FlightBagWriter
from l2f_ros.bags.flight_info import FlightInfo
from l2f_ros.bags.record import FlightRecord
from l2f_ros.bags.writer import CHUNK_SPAN, ERROR
from l2f_ros.core.errors import InputError
from l2f_ros.core.interrupts import deferred_interrupts as deferred_interrupts
from l2f_ros.core.signals import FRAME_TIME, NO_FRAME, Outcome
from l2f_ros.scenario import Scenario
from l2f_ros.simulator.runner import InProcessFlight
from l2f_ros.wire import messages
from l2f_ros.wiring.finish_line import LONGEST_SILENCE, fell_silent
from l2f_ros.wiring.vehicle import AUTOPILOTS

Progress = Callable[[int, int], None]
"""Told the frame and the laps so far."""

INTERRUPTED = "interrupted"
UNFINISHED = "unfinished"
"""The result of a flight that was not recorded whole, however well it was flown."""
SUCCESSES = ("completed", "time limit")

_LONGEST_GAP = 1.0  # s: a recorder that reads without guarantees may drop a few states

# Signals are stored in batches, which keeps the processor's caches warm. A batch ends with the
# frame that makes the bag write its chunk, so a crash loses no more for it.
_BATCH = CHUNK_SPAN // messages.FRAME_NANOSECONDS


@dataclass
class Flight:
    """A flight that is over, with what went wrong in recording it."""

    record: FlightRecord
    info: FlightInfo
    warnings: list[str]

    def __post_init__(self) -> None:
        """Look for a gap that is the recorder's.

        A simulation has a state in every frame. An autopilot may itself fall silent, so there the
        supervisor's count of its own outputs tells what was published.
        """
        simulated = self.record.scenario.vehicle.is_simulator
        topic, counter = ("state", "frame") if simulated else ("status", "sequence")
        steps = np.diff(self.record.column(topic, counter))
        if steps.max(initial=0) * FRAME_TIME > _LONGEST_GAP:
            start, end = self.record.column(topic, "frame")[steps.argmax() :][:2] * FRAME_TIME
            self.cut_short(f"the recording lacks the flight from {start:.1f} to {end:.1f} s")

    def cut_short(self, cause: str) -> None:
        """Say in the outcome that part of the flight is not in its bag. It is then no success."""
        outcome = self.record.outcome or Outcome(UNFINISHED)
        result = UNFINISHED if outcome.result in SUCCESSES else outcome.result
        reason = "" if outcome.result in SUCCESSES else outcome.reason
        self.record.outcome = Outcome(result, f"{reason}; {cause}".lstrip("; "), outcome.laps)
        self.warnings.append(cause)

    @classmethod
    def from_bag(cls, path: Path, namespace: str | None = None) -> Flight:
        """The flight in a bag."""
        bag = FlightBag(path, namespace)
        return cls(bag.record(), bag.info, bag.warnings)


def fly_in_process(
    scenario: Scenario,
    bag: Path,
    realtime: bool,
    progress: Progress,
    *,
    board: Any = None,
    namespace: str = "",
) -> Flight:
    """Fly without ROS. Ctrl-C ends the flight between two frames.

    `board` is that of a live page, which is given the flight's description and its signals.
    `namespace` is empty, or a name such as /uav1 under which the bag holds the topics.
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
        writer = FlightBagWriter(bag, scenario, flight.bridge.vehicle.describe(), namespace)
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
    flown = Flight(record, writer.info, [])
    if level == ERROR:
        flown.cut_short(problem)
        _discard_if_empty(bag)
    return flown


def fly_through_graph(
    scenario: Scenario, bag: Path, realtime: bool, progress: Progress, **options: Any
) -> Flight:
    """Fly the nodes, and read back what the recorder wrote. `options` are those of `fly_graph`."""
    from l2f_ros.ros.graph import fly_graph

    outcome, reached = None, NO_FRAME
    troubles: list[str] = []

    def follow(frame: int, laps: int) -> None:
        nonlocal reached
        reached = frame
        progress(frame, laps)

    with deferred_interrupts():
        try:
            with deferred_interrupts(patience=0):
                outcome = fly_graph(
                    scenario, bag, realtime, follow, warn=troubles.append, **options
                )
        except KeyboardInterrupt:
            if not (bag / "metadata.yaml").exists():
                raise
        return _read_back(bag, outcome, reached, troubles)


def _discard_if_empty(bag: Path) -> bool:
    """Remove a new bag that got not one byte, and would only block another try."""
    if any(file.stat().st_size for file in bag.glob("*.mcap")):
        return False
    shutil.rmtree(bag, ignore_errors=True)
    return True


def _read_back(path: Path, outcome: Outcome | None, reached: int, troubles: list[str]) -> Flight:
    """The recorded flight, held against the frame that its vehicle node was known to reach."""
    if _discard_if_empty(path):
        raise InputError(path, "", "nothing of the flight could be recorded; is the disk full?")
    bag = FlightBag(path)
    record = bag.record()
    laps = int(record.column("guidance", "laps").max(initial=0))
    # The bag's own comes first: the news of it is lost if this process is stopped for long.
    record.outcome = record.outcome or outcome or Outcome(INTERRUPTED, "", laps)
    flight = Flight(record, bag.info, [*troubles, *bag.warnings])
    recorded = record.column("state", "frame").max(initial=0)
    if recorded < reached:
        flight.cut_short(
            f"the recording stops at {recorded * FRAME_TIME:.1f} s, but the flight went on to "
            f"{reached * FRAME_TIME:.1f} s"
        )
        record.outcome.laps = laps
    elif bag.outcome is None and record.outcome.result in SUCCESSES:
        flight.cut_short("the bag stops before the flight's end")
    return flight
