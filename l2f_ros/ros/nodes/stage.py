"""The node that holds one of `stages.STAGES`. It only chooses inputs and converts messages."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import Any

from l2f_ros.bags.parameter_changes import LIVE_KEYS
from l2f_ros.core.signals import FRAMES_PER_MODEL, NO_FRAME
from l2f_ros.ros.lifetime import Lifetime
from l2f_ros.ros.runtime.base import ERROR, FRESH, OK, RELIABLE, WARN, FlightNode, Health
from l2f_ros.ros.runtime.live_parameters import LiveParameters
from l2f_ros.ros.runtime.source import Source, await_frame
from l2f_ros.wiring.stages import STAGES, catch_up

_SILENT_FRAMES = 25  # after which an input is reported missing
_SILENT_TIME = 1.0  # s, the same for the trigger
_JOIN_TIME = 5.0  # s after which a restarted node goes ahead without a reader that is missing


class StageNode(FlightNode):
    """Steps its component on each trigger.

    In lockstep it first waits for the inputs that the in-process runner would give. In real time
    it takes what has come, and of several triggers only the newest and the flight's first.
    """

    takes_every_trigger = False

    def __init__(self, role: str, lifetime: Lifetime) -> None:
        super().__init__(role, lifetime)
        self.stage = stage = next(stage for stage in STAGES if stage.name == role)
        self.component = stage.build(self.scenario)
        self._in_order = self.lockstep or self.takes_every_trigger
        qos = RELIABLE if self._in_order else FRESH
        self.sources = {
            topic: Source(topic, self.listen(topic, qos))
            for topic in stage.inputs
            if topic not in ("pilot", "request")
        }
        self.trigger = self.sources[stage.trigger]
        self.advertise(*stage.outputs)
        self._first_frame = self._model_frame = NO_FRAME
        self._steps = 0
        self.outbox: dict[str, Any] = {}
        self.result: Any = None
        tunable = any(key.startswith(f"{role}.") for key in LIVE_KEYS)
        self._live = LiveParameters(self, role) if tunable else None

    def work(self) -> None:
        """Step until the end, and then on what has already come."""
        self.follow(self._step, self.is_ready)

    def follow(self, step: Callable[[Any], None], is_ready: Callable[[], bool]) -> None:
        trigger = self.trigger
        take = trigger.oldest if self._in_order else trigger.first_or_newest
        inlets = (trigger.inlet,)
        self._await_readers(is_ready)
        while not self.lifetime.over:
            signal = take()
            if signal is None:
                self.wait(inlets)
                trigger.collect()
            else:
                step(signal)
        trigger.collect()
        for signal in [*iter(take, None)][-FRAMES_PER_MODEL:]:
            step(signal)

    def _await_readers(self, is_ready: Callable[[], bool]) -> None:
        """Join a flight that is under way only once the recorder would hear what others use."""
        trigger, deadline = self.trigger, math.inf
        while not (self.lifetime.over or is_ready()) and time.monotonic() < deadline:
            if trigger.newest() is not None:
                deadline = min(deadline, time.monotonic() + _JOIN_TIME)
            self.wait((trigger.inlet,))
            trigger.collect()

    def _step(self, trigger: Any) -> None:
        self.advance(trigger)
        self._publish(trigger)

    def advance(self, trigger: Any) -> None:
        """Step the component, and leave its outputs in the outbox."""
        frame, stage = trigger.frame, self.stage
        self.frame_started = time.monotonic()
        if self.frame == NO_FRAME:
            self._first_frame = frame
            for source in self.sources.values():
                source.awaited |= frame == 0
        inputs = {stage.trigger: trigger, **self.current_inputs(frame)}
        for topic in stage.previous:
            source = self.sources[topic]
            source.collect()
            if self.lockstep:
                await_frame(self, source, self._model_frame if topic == "model" else self.frame)
            inputs[topic] = source.before(frame)
        if self._live is not None and (scenario := self._live.take(frame)):
            self.scenario = scenario
            self.component.reconfigure(getattr(scenario, stage.name))
        self.result = result = self.component.step(**inputs)
        outputs = result if len(stage.outputs) > 1 else (result,)
        self.outbox = dict(zip(stage.outputs, outputs, strict=True))
        earlier = frame - 1 if self.frame == NO_FRAME else self.frame
        if frame // FRAMES_PER_MODEL != earlier // FRAMES_PER_MODEL:
            self._model_frame = frame
        self.frame = frame
        self._steps += 1

    def _publish(self, trigger: Any) -> None:
        for topic, signal in self.outbox.items():
            self.send(topic, signal)
        self.stepped(trigger, self.result)
        catch_up(self.component)

    def current_inputs(self, frame: int) -> dict[str, Any]:
        """The inputs that belong to the frame in hand, other than the trigger."""
        return {}

    def stepped(self, trigger: Any, result: Any) -> None:
        """Called after a step's outputs have gone out."""

    def health(self) -> Health:
        """Names the inputs that have stopped."""
        if self.frame == NO_FRAME:
            return OK, f"waiting for {self.stage.trigger}", {}
        values = {
            "frames missed": str(self.frame - self._first_frame + 1 - self._steps),
            "messages rejected": str(sum(source.rejected for source in self.sources.values())),
        }
        if not self.lockstep and time.monotonic() - self.frame_started > _SILENT_TIME:
            return ERROR, f"no {self.stage.trigger}", values
        silent = [
            topic
            for topic, source in self.sources.items()
            if max(source.frame, self._first_frame) < self.frame - _SILENT_FRAMES
        ]
        if silent:
            return WARN, f"going on without {' and '.join(silent)}", values
        return OK, "running", values
