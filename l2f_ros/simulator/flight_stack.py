"""The simulated flight stack: who has the surfaces, and what is added to the autopilot's own."""

from __future__ import annotations

from l2f_ros.core.filters import clip
from l2f_ros.core.signals import NO_FRAME, SILENT_FRAMES, Actuators, Mode, State
from l2f_ros.scenario import Scenario
from l2f_ros.simulator.autopilot import SimulatedAutopilot, tune
from l2f_ros.simulator.command_link import CommandLink
from l2f_ros.simulator.physics import Physics, truth_of
from l2f_ros.simulator.timing import STEPS_PER_FRAME


class FlightStack:
    """The autopilot flies unless Learn-to-Fly has taken the surfaces, and with the same delay."""

    def __init__(self, scenario: Scenario, physics: Physics, link: CommandLink) -> None:
        values, density = physics.motion()
        gains = tune(scenario, physics.describe(), density)
        trim = physics.trim, physics.throttle
        self.autopilot = SimulatedAutopilot(scenario, gains, truth_of(0, values), trim)
        self.flying = True
        self._link, self._effectors = link, scenario.aircraft.effectors
        self._none = (0.0,) * len(self._effectors)
        self._outputs, self._added = physics.trim, self._none
        self._excitation = Actuators()
        self._frame = NO_FRAME

    def command(self, actuators: Actuators) -> None:
        """Follow Learn-to-Fly's mode. In Excite, keep its test inputs."""
        self._excitation = actuators
        if actuators.mode in (Mode.AUTONOMOUS, Mode.PASS_THROUGH):
            self.flying = False
        else:
            self._take_over()

    def hand_back(self) -> None:
        """Take over, with no test inputs."""
        self._excitation = Actuators()
        self._take_over()

    def answer(self) -> None:
        """Send the autopilot's answer to the last state, if it is flying."""
        if not self.flying or self._frame == NO_FRAME:
            return
        surfaces, throttle = self.autopilot.step()
        excitation = self._excitation
        is_fresh = self._frame - excitation.frame < SILENT_FRAMES
        self._added = (
            excitation.surfaces if excitation.mode == Mode.EXCITE and is_fresh else self._none
        )
        self._outputs = tuple(
            clip(own + added, effector.min, effector.max)
            for own, added, effector in zip(surfaces, self._added, self._effectors, strict=True)
        )
        self._link.send(self._frame * STEPS_PER_FRAME, self._outputs, throttle)

    def exchange(self, state: State) -> None:
        """Give the autopilot a raw state, and write the autopilot's newest outputs into it."""
        self.autopilot.measure(state)
        self._frame = state.frame
        if self.flying:
            state.commands, state.test_inputs = self._outputs, self._added

    def _take_over(self) -> None:
        if not self.flying:
            self.flying = True
            self.autopilot.engage()
