"""What each node did in a recorded flight: the steps that it took, and the inputs of each."""

from __future__ import annotations

import bisect
import math
from array import array
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from l2f_ros.core.signals import FRAMES_PER_MODEL, NO_FRAME
from l2f_ros.wire import messages
from l2f_ros.wiring.stages import STAGES, Stage

_ECHOED = ("pilot", "request")


class Tape:
    """One topic's signals by frame, kept serialised. Of a repeated frame, the first counts."""

    def __init__(self, topic: str) -> None:
        self.frames = array("q")
        self._topic = topic
        self._data = bytearray()
        self._ends = array("q", [0])
        self._places = array("q")

    def add(self, signal: Any) -> None:
        """Keep a signal. Call `sort` after the last one."""
        self.frames.append(signal.frame)
        self._data += messages.encode(self._topic, signal, 0)
        self._ends.append(len(self._data))

    def sort(self) -> None:
        """Put the frames in order."""
        frames, places = np.unique(self.frames, return_index=True)
        self.frames, self._places = array("q", frames.tolist()), array("q", places.tolist())

    def get(self, frame: int) -> Any:
        """The signal of a frame, or None."""
        index = bisect.bisect_left(self.frames, frame)
        if index == len(self.frames) or self.frames[index] != frame:
            return None
        place = self._places[index]
        data = self._data[self._ends[place] : self._ends[place + 1]]
        return messages.decode(self._topic, bytes(data))

    def before(self, frame: int, count: int) -> list[int]:
        """The last `count` frames before `frame`."""
        index = bisect.bisect_left(self.frames, frame)
        return self.frames[max(0, index - count) : index].tolist()

    def between(self, after: int, until: float) -> list[int]:
        """The frames that follow `after`, up to and including `until`."""
        start, end = (bisect.bisect_right(self.frames, frame) for frame in (after, until))
        return self.frames[start:end].tolist()


def load_tapes(signals: Iterable[tuple[str, Any]], topics: Iterable[str]) -> dict[str, Tape]:
    """A sorted tape for each of `topics`."""
    tapes = {topic: Tape(topic) for topic in topics}
    for topic, signal in signals:
        tapes[topic].add(signal)
    for tape in tapes.values():
        tape.sort()
    return tapes


@dataclass(slots=True)
class Step:
    """One call of a component's `step`."""

    stage: Stage
    frame: int
    input_frames: dict[str, int]
    echoed: dict[str, Any] = field(default_factory=dict)
    """The inputs that the output repeats: the pilot and the request."""
    restart: bool = False
    guessed: bool = False
    """The bag lacks the output that would name the inputs, so they are taken to be on time."""


def recorded_steps(stage: Stage, tapes: dict[str, Tape]) -> Iterator[Step]:
    """A node's steps in order, from the frames and the sequence numbers in its outputs."""
    tape = tapes[stage.outputs[-1]]
    expected, last_frame = 0, NO_FRAME
    for frame in tape.frames:
        output = tape.get(frame)
        restart = output.sequence < expected
        steps = _steps_behind(stage, output)
        lost = output.sequence - (0 if restart else expected)
        if lost > 0:
            count = lost * (FRAMES_PER_MODEL if hasattr(output, "state_frames") else 1)
            earlier = tapes["state"].before(steps[0].frame, count)
            steps[0].guessed = len(earlier) < lost
            steps[:0] = [_on_time(stage, k, tapes) for k in earlier if k > last_frame]
        if restart:
            yield from _last_steps(stage, last_frame, steps[0].frame, tapes)
        steps[0].restart = restart
        yield from steps
        expected, last_frame = output.sequence + 1, frame
    if tape.frames:
        yield from _last_steps(stage, last_frame, math.inf, tapes)


def _last_steps(stage: Stage, last_frame: int, back: float, tapes: dict[str, Tape]) -> list[Step]:
    """The steps of a killed node whose outputs reached their readers but not the recorder.

    Its last recorded output is of `last_frame`, and its next life begins at `back`.
    """
    topic, used = stage.outputs[-1], last_frame
    for reader in STAGES:
        if topic in reader.inputs:
            outputs = tapes[reader.outputs[-1]]
            for output in map(outputs.get, outputs.between(last_frame, back)):
                named = (step.input_frames[topic] for step in _steps_behind(reader, output))
                used = max([used, *(frame for frame in named if frame < back)])
    return [_on_time(stage, frame, tapes) for frame in tapes["state"].between(last_frame, used)]


def _steps_behind(stage: Stage, output: Any) -> list[Step]:
    """The steps that made an output: one, or for a model one for each sample."""
    if getattr(output, "state_frames", ()):
        return [
            Step(stage, frame, {"state": frame, "status": status})
            for frame, status in zip(output.state_frames, output.status_frames, strict=False)
        ] or [Step(stage, output.frame, {"state": output.frame, "status": NO_FRAME})]
    step = Step(stage, output.frame, {stage.trigger: output.frame})
    for topic in (*stage.current, *stage.previous):
        if topic in _ECHOED:
            echo = getattr(output, topic)
            step.echoed[topic] = None if getattr(echo, "frame", 0) == NO_FRAME else echo
        else:
            step.input_frames[topic] = getattr(output, f"{topic}_frame", NO_FRAME)
    return [step]


def _on_time(stage: Stage, frame: int, tapes: dict[str, Tape]) -> Step:
    step = Step(stage, frame, {stage.trigger: frame}, guessed=True)
    for topic in stage.current:
        if topic in _ECHOED:
            step.echoed[topic] = tapes[topic].get(frame) if topic in tapes else None
        else:
            step.input_frames[topic] = frame
    for topic in stage.previous:
        step.input_frames[topic] = max(tapes[topic].before(frame, 1), default=NO_FRAME)
    return step
