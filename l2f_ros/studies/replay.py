"""Running a recorded flight's inputs through the components again, and comparing the outputs.

It is open loop: the states are the recorded ones, whatever the components now command.
"""

from __future__ import annotations

import dataclasses
import heapq
import math
from collections import Counter, OrderedDict, defaultdict, deque
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from l2f_ros.bags.flight import FlightBag
from l2f_ros.bags.parameter_changes import changed
from l2f_ros.bags.schedule import Step, load_tapes, recorded_steps
from l2f_ros.core.errors import InputError
from l2f_ros.core.signals import NO_FRAME, Model
from l2f_ros.scenario.methods import PARTS
from l2f_ros.simulator.runner import Sink
from l2f_ros.wire import messages
from l2f_ros.wiring.methods.loading import require_trust
from l2f_ros.wiring.stages import STAGES, TOPICS

_REPLAYED_SECTIONS = ("aircraft", "methods", *(stage.name for stage in STAGES))
_RECENT = 2000  # outputs of each topic that are kept as inputs for later steps
_LAST_SECOND = 50  # frames that a recording which was cut off may hold only in part


@dataclass
class Difference:
    """How one signal differs: its first frame with the values there, and its largest change."""

    signal: str
    frame: int
    element: str
    recorded: Any
    replayed: Any
    count: int = 0
    largest: float = math.nan


@dataclass
class Comparison:
    """The result of a replay."""

    frames: int = 0
    compared: int = 0
    """The number of messages."""
    differences: dict[str, Difference] = field(default_factory=dict)
    """By signal, such as `actuators.surfaces`, the earliest first."""
    unchecked: dict[str, int] = field(default_factory=dict)
    """By node, the first frame that cannot be checked because the bag lacks what it needs."""
    silent: list[str] = field(default_factory=list)
    """The nodes of which the bag holds no output."""
    restarts: Counter[str] = field(default_factory=Counter)
    foreign: list[str] = field(default_factory=list)
    """The nodes that were somebody else's and cannot be run again, so that they are not checked."""

    @property
    def identical(self) -> bool:
        """Whether every recorded output came out again, bit for bit."""
        return self.compared > 0 and not self.differences and not self.unchecked


class Replay:
    """Steps each component as its node did: on the same frames, with the same inputs.

    Unchanged, each component gets recorded inputs, so a difference points to its source. With
    `values`, dotted keys as for `--set`, each gets the new outputs of those before it.

    Code that only the bag names is run only with `trust`. A node or an object that stood in for
    one of ours cannot be run again, so its recorded outputs are taken as they are.
    """

    def __init__(
        self, bag: FlightBag, values: Mapping[str, Any] | None = None, *, trust: bool = False
    ) -> None:
        self._bag = bag
        self._what_if = bool(values)
        self.scenario = bag.scenario.with_values(values) if values else bag.scenario
        for key in values or ():
            if key.partition(".")[0] not in _REPLAYED_SECTIONS:
                sections = ", ".join(_REPLAYED_SECTIONS)
                cause = f"cannot change a recorded state; replay takes the keys of {sections}"
                raise InputError("--set", key, cause)
        methods, flown = self.scenario.methods, bag.scenario.methods
        if (methods.estimator, methods.estimator_options) != (
            flown.estimator,
            flown.estimator_options,
        ):
            raise InputError("--set", "methods.estimator", "cannot change a recorded state")
        if not trust:
            require_trust(self.scenario, values or {}, bag.path, "--trust")
        objects = [name for part, name in PARTS.items() if methods.name(part).startswith("<")]
        self._stages = [s for s in STAGES if s.name not in (*methods.external, *objects)]
        if self.scenario.aircraft.effector_names != bag.scenario.aircraft.effector_names:
            raise InputError("--set", "aircraft.effectors", "must be those that were recorded")
        topics = [topic for topic in TOPICS if topic != "truth"]
        self._tapes = load_tapes(bag.signals(topics), topics)
        self.frames = self._tapes["state"].frames
        if not self.frames:
            raise InputError(bag.path, "state", "has no messages, so there is nothing to replay")
        self._components: dict[str, Any] = {}
        self._flown = {stage.name: self.scenario for stage in STAGES}
        self._changes = {
            stage.name: deque(change for change in bag.changes if change.node == stage.name)
            for stage in STAGES
        }
        self._recent: dict[str, OrderedDict[int, Any]] = defaultdict(OrderedDict)
        self._guessing: set[str] = set()
        self._result = Comparison(len(self.frames))
        self._result.foreign = [stage.name for stage in STAGES if stage not in self._stages]

    def run(
        self, sink: Sink | None = None, progress: Callable[[int], None] | None = None
    ) -> Comparison:
        """Replay the flight. New outputs go to `sink`, and the frame in hand to `progress`."""
        for stage in self._stages:
            if not any(self._tapes[topic].frames for topic in stage.outputs):
                self._result.silent.append(stage.name)
            elif not self._tapes[stage.outputs[-1]].frames:
                self._result.unchecked[stage.name] = self.frames[0]
        schedules = [recorded_steps(stage, self._tapes) for stage in self._stages]
        for step in heapq.merge(*schedules, key=lambda step: step.frame):
            for topic, output in self._take(step):
                self._compare(step, topic, output)
                if output is not None:
                    recent = self._recent[topic]
                    recent[step.frame] = output
                    if len(recent) > _RECENT:
                        recent.popitem(last=False)
                    if sink:
                        sink(topic, output)
            if progress and step.frame % 50 == 0:
                progress(step.frame)
        return self._result

    def last_model(self) -> Model | None:
        """The last model in the bag."""
        tape = self._tapes["model"]
        return tape.get(tape.frames[-1]) if tape.frames else None

    def _take(self, step: Step) -> Iterator[tuple[str, Any]]:
        stage = step.stage
        if step.restart or stage.name not in self._components:
            self._components[stage.name] = stage.build(self.scenario)
            self._flown[stage.name] = self.scenario
            self._guessing.discard(stage.name)
            self._result.restarts.update([stage.name] * step.restart)
        self._reconfigure(step)
        if step.guessed:
            self._guessing.add(stage.name)
        inputs = {topic: self._input(step, topic) for topic in step.input_frames} | step.echoed
        if inputs[stage.trigger] is None:
            return zip(stage.outputs, (None, None), strict=False)
        try:
            result = self._components[stage.name].step(**inputs)
        except (ValueError, IndexError, ArithmeticError) as error:
            cause = f"{stage.name} cannot run on what was recorded: {error}"
            raise InputError(self._bag.path, f"frame {step.frame}", cause) from None
        return zip(stage.outputs, result if len(stage.outputs) > 1 else [result], strict=True)

    def _reconfigure(self, step: Step) -> None:
        """Make the changes that are due. A restart loses those of the node's earlier life."""
        name = step.stage.name
        changes = self._changes[name]
        while changes and changes[0].frame <= step.frame:
            frame, values = changes.popleft()
            if frame == step.frame or not step.restart:
                self._flown[name] = changed(self._flown[name], values, self._bag.path)
                self._components[name].reconfigure(getattr(self._flown[name], name))

    def _input(self, step: Step, topic: str) -> Any:
        frame = step.input_frames[topic]
        if frame == NO_FRAME:
            return None
        replayed = self._recent[topic].get(frame)
        if self._what_if and replayed is not None:
            return replayed
        recorded = self._tapes[topic].get(frame)
        if recorded is None:
            self._guessing.add(step.stage.name)
            return replayed
        return recorded

    def _compare(self, step: Step, topic: str, replayed: Any) -> None:
        recorded = self._tapes[topic].get(step.frame)
        if recorded is None:
            return
        changes = list(_changes(topic, recorded, replayed, self._bag.absent_fields.get(topic, ())))
        if changes and step.stage.name in self._guessing:
            if step.frame < self.frames[-1] - _LAST_SECOND:
                self._result.unchecked.setdefault(step.stage.name, step.frame)
            if not self._what_if:
                return
        self._result.compared += 1
        for signal, old, new in changes:
            if signal not in self._result.differences:
                first = _first_element(old, new)
                self._result.differences[signal] = Difference(signal, step.frame, *first)
            difference = self._result.differences[signal]
            difference.count += 1
            difference.largest = float(np.fmax(difference.largest, _distance(old, new)))


def _changes(topic: str, old: Any, new: Any, ignored: Any) -> Iterator[tuple[str, Any, Any]]:
    """The fields that differ in any bit. Equal NaNs do not differ, and 0.0 and -0.0 do."""
    if new is None:
        yield topic, "a message", "none"
        return
    data = messages.encode(topic, new, 0)
    if data == messages.encode(topic, old, 0):
        return
    new = messages.decode(topic, data)
    for name in (item.name for item in dataclasses.fields(old)):
        before, after = getattr(old, name), getattr(new, name)
        if name not in ignored and repr(_listed(before)) != repr(_listed(after)):
            yield f"{topic}.{name}", before, after


def _listed(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray) else value


def _first_element(old: Any, new: Any) -> tuple[str, Any, Any]:
    """The index, as text, of the first element that differs, and its two values."""
    old, new = _listed(old), _listed(new)
    if not isinstance(old, list | tuple) or len(old) != len(new):
        return "", old, new
    index = next(i for i in range(len(old)) if repr(old[i]) != repr(new[i]))
    inner, before, after = _first_element(old[index], new[index])
    return f"[{index}]{inner}", before, after


def _distance(old: Any, new: Any) -> float:
    """The largest difference between two numbers or arrays; NaN for anything else."""
    try:
        return float(np.abs(np.subtract(old, new, dtype=float)).max())
    except (TypeError, ValueError):
        return math.nan
