"""The supervisor component: the only source of actuator commands."""

from __future__ import annotations

import math

from l2f_ros.control.gains import loop_lag, spare_lag
from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.filters import clip, lag, slew
from l2f_ros.core.signals import (
    FRAME_TIME,
    NO_FRAME,
    SILENT_FRAMES,
    ZERO3,
    Actuators,
    Adaptation,
    Channel,
    Excitation,
    Mode,
    Pilot,
    Protection,
    RateCommand,
    Request,
    State,
    Status,
    frame_of,
)
from l2f_ros.supervision.envelope import EnvelopeGuard
from l2f_ros.supervision.modes import Switchboard
from l2f_ros.supervision.settings import SupervisorSettings
from l2f_ros.supervision.surfaces import SurfaceCommands

_FADE_STEP = FRAME_TIME / 0.5  # a part fades in or out in half a second
_STALE_STICKS = 25  # frames
_STALE_EXCITATION = 5  # frames
_BLIND_FRAMES = 25  # without trustworthy rates or attitude
_SURFACES = int(Channel.SURFACES)
_VITAL = int(Channel.RATES | Channel.ATTITUDE)


class Supervisor:
    """Selects the mode, allocates, adds the PTI, and hands back when it cannot go on."""

    def __init__(
        self, aircraft: Aircraft, settings: SupervisorSettings, switches: Request | None = None
    ) -> None:
        self._start_mode = Mode[settings.mode.upper()]
        self._switches = Switchboard(switches or Request())
        self._guard = EnvelopeGuard(aircraft, settings)
        self._surfaces = SurfaceCommands(aircraft)
        self._pilot = Pilot(NO_FRAME)
        self._adaptive = ZERO3
        self._test_input = (0.0,) * len(aircraft.effectors)
        self._pti_level = self._l1_level = self._throttle = self._yaw_demand = 0.0
        self._silent = self._blind = 0
        self._engaged = False
        self._handed_back = ""
        self._sequence = -1

    def step(
        self,
        state: State,
        rate_command: RateCommand | None = None,
        adaptation: Adaptation | None = None,
        pilot: Pilot | None = None,
        request: Request | None = None,
        excitation: Excitation | None = None,
    ) -> tuple[Actuators | None, Status]:
        """One frame. An autonomous frame with no rate command has no actuator command either."""
        self._sequence += 1
        switches, request = self._switches, request or Request()
        if self._sequence == 0 and state.frame == 0:
            switches.begin(self._start_mode)
            self._l1_level, self._engaged = float(switches.l1), True
        switches.step(pilot, request)
        if pilot is not None and math.isfinite(sum(pilot.sticks) + pilot.throttle):
            self._pilot = pilot
        command = rate_command if _is_sound(rate_command, state) else None
        self._protect(state, command)
        self._fade(state.frame, adaptation, excitation)
        actuators = self._actuate(state, command)
        return actuators, Status(
            frame=state.frame,
            sequence=self._sequence,
            rate_command_frame=frame_of(rate_command),
            adaptation_frame=frame_of(adaptation),
            excitation_frame=frame_of(excitation),
            pilot=pilot or Pilot(NO_FRAME),
            request=request,
            mode=int(switches.mode),
            pti=switches.pti,
            l1=switches.l1,
            learning=switches.learning,
            model_resets=switches.model_resets,
            protection=int(Protection.HANDED_BACK if self._handed_back else self._guard.protection),
            reason=self._handed_back or self._guard.reason,
            pti_level=self._pti_level,
            l1_level=self._l1_level,
            throttle=self._throttle,
            saturated=self._surfaces.saturated,
        )

    def _protect(self, state: State, command: RateCommand | None) -> None:
        """Run the watchdog and the envelope guard, and hand back if either asks."""
        guard, mode = self._guard, self._switches.mode
        self._silent = self._silent + 1 if command is None else 0
        self._blind = self._blind + 1 if state.faulty & _VITAL else 0
        if mode == Mode.SAFETY:
            guard.reset()
            return
        self._handed_back = ""
        guard.step(state, flying=mode == Mode.AUTONOMOUS)
        if mode == Mode.PASS_THROUGH:
            if NO_FRAME < self._pilot.frame < state.frame - _STALE_STICKS:
                self._handed_back = "the sticks have gone silent"
        elif self._silent >= SILENT_FRAMES:
            self._handed_back = "no rate command from ndi"
        elif self._blind >= _BLIND_FRAMES:
            self._handed_back = "rates or attitude are not measured"
        elif guard.protection == Protection.HANDED_BACK:
            self._handed_back = guard.reason
        if self._handed_back:
            self._switches.mode = Mode.SAFETY

    def _fade(
        self, frame: int, adaptation: Adaptation | None, excitation: Excitation | None
    ) -> None:
        """A part that stops leaves its last value to fade out, and fades in when it returns."""
        switches = self._switches
        adapting = False
        if adaptation is not None and math.isfinite(sum(adaptation.command)):
            adapting, self._adaptive = switches.l1, adaptation.command
        self._l1_level = slew(self._l1_level, float(adapting), _FADE_STEP)
        exciting = False
        if (
            excitation is not None
            and frame - excitation.frame <= _STALE_EXCITATION
            and len(excitation.deflections) == len(self._test_input)
            and math.isfinite(sum(excitation.deflections))
        ):
            self._test_input = excitation.deflections
            exciting = switches.pti and self._guard.protection == Protection.NONE
        self._pti_level = slew(self._pti_level, float(exciting), _FADE_STEP)
        if switches.mode == Mode.SAFETY:
            self._pti_level = 0.0

    def _actuate(self, state: State, command: RateCommand | None) -> Actuators | None:
        mode, surfaces = self._switches.mode, self._surfaces
        if mode != Mode.AUTONOMOUS:
            command, self._engaged = None, False
            pilot = self._pilot if state.frame - self._pilot.frame <= _STALE_STICKS else Pilot()
            deflections, throttle = surfaces.from_sticks(pilot.sticks), pilot.throttle
        elif command is None:
            return None
        else:
            level, adaptive = self._l1_level, self._adaptive
            demand = [command.demand[axis] + level * adaptive[axis] for axis in range(3)]
            # The rudder is weak, so gyro noise works it hard. Yaw is slow, and can be smoothed.
            smoothing = spare_lag(command.frequencies[2], loop_lag(state))
            if smoothing and self._engaged and self._sequence:
                demand[2] = lag(self._yaw_demand, demand[2], smoothing)
            self._yaw_demand = demand[2]
            if not (state.faulty | state.estimated) & _SURFACES:
                surfaces.watch(state.surfaces)
            deflections = surfaces.from_demand(
                command.effectiveness, demand, engaging=not self._engaged
            )
            throttle, self._engaged = command.throttle, True
        tests = tuple([self._pti_level * test for test in self._test_input])
        excited = [deflection + test for deflection, test in zip(deflections, tests, strict=True)]
        self._throttle = clip(throttle, 0.0, 1.0)
        return Actuators(
            frame=state.frame,
            model_frame=command.model_frame if command else NO_FRAME,
            guidance_frame=command.guidance_frame if command else NO_FRAME,
            mode=int(mode),
            surfaces=surfaces.limit(excited),
            throttle=self._throttle,
            reason=self._handed_back,
            test_inputs=tests,
        )


def _is_sound(command: RateCommand | None, state: State) -> bool:
    return (
        command is not None
        and command.frame == state.frame
        and len(command.effectiveness) == 3 * len(state.surfaces)
        and abs(sum(command.demand) + sum(command.effectiveness) + command.throttle) < 1e12
    )
