"""The supervisor component: the only source of actuator commands."""

from __future__ import annotations

import math
from operator import add

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.averaging import StateAverage
from l2f_ros.core.filters import clip, slew
from l2f_ros.core.signals import (
    FRAME_TIME,
    NO_FRAME,
    SILENT_FRAMES,
    ZERO3,
    Actuators,
    Adaptation,
    Breach,
    Channel,
    Excitation,
    Guidance,
    Mode,
    Model,
    Pilot,
    Protection,
    RateCommand,
    Request,
    State,
    Status,
    Switch,
    frame_of,
)
from l2f_ros.supervision.envelope import EnvelopeGuard
from l2f_ros.supervision.faults import Faults
from l2f_ros.supervision.modes import Switchboard
from l2f_ros.supervision.notices import Notices
from l2f_ros.supervision.settings import SupervisorSettings
from l2f_ros.supervision.shortfall import ShortfallMonitor
from l2f_ros.supervision.steps import Steps
from l2f_ros.supervision.surfaces import SurfaceCommands

_FADE_STEP = FRAME_TIME / 0.5  # a part fades in or out in half a second
_STALE_STICKS = _STALE_GUIDANCE = 25  # frames
_STALE_EXCITATION = 5  # frames
_BLIND_FRAMES = 25  # without trustworthy rates or attitude
_SURFACES = int(Channel.SURFACES)
_VITAL = int(Channel.RATES | Channel.ATTITUDE)
_LOST_FRAMES = 150  # without a position: longer than a jump takes to be accepted
_POSITION = int(Channel.POSITION)
_GUIDED = (Mode.AUTONOMOUS, Mode.EXCITE)  # the modes that fly by the rate command


class Supervisor:
    """Selects the mode, allocates, adds the PTI, and hands back when it cannot go on."""

    def __init__(
        self, aircraft: Aircraft, settings: SupervisorSettings, switches: Request | None = None
    ) -> None:
        self._aircraft, self._settings = aircraft, settings
        self._notices = Notices()
        self._restart_monitors()
        self._shortfall = ShortfallMonitor(aircraft)
        self._steps = Steps(aircraft, settings, self._notices)
        self._switches = Switchboard(switches or Request())
        self._guard = EnvelopeGuard(aircraft, settings)
        self._surfaces = SurfaceCommands(aircraft)
        self._pilot = Pilot(NO_FRAME)
        self._adaptive = ZERO3
        self._test_input = (0.0,) * len(aircraft.effectors)
        self._pti_level = self._l1_level = self._throttle = 0.0
        self._silent = self._blind = self._lost = self._changes = 0
        self._engaged = False
        self._handed_back = self._refusal = ""
        self._sequence = -1
        self._unwatched: tuple[State, RateCommand | None, Model | None, Guidance | None] | None
        self._unwatched = None

    def step(
        self,
        state: State,
        rate_command: RateCommand | None = None,
        adaptation: Adaptation | None = None,
        pilot: Pilot | None = None,
        request: Request | None = None,
        excitation: Excitation | None = None,
        model: Model | None = None,
        guidance: Guidance | None = None,
    ) -> tuple[Actuators | None, Status]:
        """One frame. An autonomous frame with no rate command has no actuator command either."""
        self.catch_up()
        self._sequence += 1
        switches, request = self._switches, request or Request()
        before, pti_before = switches.mode, switches.pti
        if starting := self._sequence == 0 and state.frame == 0:
            switches.begin(self._steps.first_mode)
            self._l1_level, self._engaged = float(switches.l1), True
        self._steps.watch(state, model, switches.mode, learning=switches.learning)
        if (due := self._steps.due(self._pti_level)) != Mode.NONE:
            switches.step(None, Request(mode=due))
        switches.step(pilot, request)
        if before == Mode.EXCITE and (request.pti == Switch.OFF or pti_before > switches.pti):
            switches.mode = Mode.SAFETY
        if switches.mode != before:
            self._change_mode(state, before, starting=starting)
        if pilot is not None and math.isfinite(sum(pilot.sticks) + pilot.throttle):
            self._pilot = pilot
        command = rate_command if _is_sound(rate_command, state) else None
        fresh = guidance if state.frame - frame_of(guidance) <= _STALE_GUIDANCE else None
        self._guard.stalling = fresh is not None and fresh.stalling
        self._silent = self._silent + 1 if command is None else 0
        aim = command if command is not None and _states_attitude(command) else None
        self._protect(state, aim)
        self._changes += self._faults.take_change()
        flown = fresh if switches.mode == Mode.AUTONOMOUS and not self._guard.off_course else None
        self._unwatched = state, aim, model, flown
        self._notices.task(guidance.task if guidance else "")
        steep = fresh is not None and fresh.fixed_throttle  # which leaves test inputs no room
        self._fade(state.frame, adaptation, None if steep else excitation)
        actuators = self._actuate(state, command, model.servo if model else ())
        return actuators, Status(
            frame=state.frame,
            sequence=self._sequence,
            rate_command_frame=frame_of(rate_command),
            adaptation_frame=frame_of(adaptation),
            excitation_frame=frame_of(excitation),
            pilot=pilot or Pilot(NO_FRAME),
            request=request,
            mode=int(switches.mode),
            pti=switches.pti or switches.mode == Mode.EXCITE,
            l1=switches.l1,
            learning=switches.learning,
            model_resets=switches.model_resets,
            protection=int(Protection.HANDED_BACK if self._handed_back else self._guard.protection),
            reason=self._handed_back or self._guard.reason or self._refusal,
            pti_level=self._pti_level,
            l1_level=self._l1_level,
            throttle=self._throttle,
            saturated=self._surfaces.saturated,
            notice=self._notices.take(),
            model_frame=frame_of(model),
            changes=self._changes,
            guidance_frame=frame_of(guidance),
            model_good=self._steps.model_good,
            warnings=self._notices.warnings,
        )

    def catch_up(self) -> None:
        """Show the last frame to the monitors. The next step acts on what they find."""
        if self._unwatched is None:
            return
        (state, command, model, flown), self._unwatched = self._unwatched, None
        if (mean := self._average.add(state)) is None:
            return
        if self._switches.mode in _GUIDED and not self._guard.upset:
            self._failure = self._faults.step(mean, command, model)
        if shortfall := self._shortfall.step(mean, flown):
            self._notices.warn(shortfall, state.frame)

    def _restart_monitors(self) -> None:
        self._faults = Faults(self._aircraft, self._settings, self._notices)
        self._average, self._failure = StateAverage(), ""

    def _change_mode(self, state: State, before: Mode, *, starting: bool) -> None:
        """Take up the mode that the switches ask for, or go back to `before` and say why."""
        mode = self._switches.mode
        obstacle = self._steps.forbids(mode) or self._obstacle(state, mode, starting=starting)
        self._refusal = obstacle and f"refused: {obstacle}"
        if obstacle:
            self._switches.mode = before
            self._notices.refused(mode, obstacle)
            return
        self._notices.changed(mode, before)
        self._restart_monitors()
        taking_over = before in (Mode.SAFETY, Mode.EXCITE) and mode != Mode.SAFETY
        if taking_over and not starting and len(state.commands) == len(self._test_input):
            self._surfaces = SurfaceCommands(self._aircraft)
            self._surfaces.limit(state.commands)

    def _obstacle(self, state: State, mode: Mode, *, starting: bool) -> str:
        """Why `mode` cannot begin in this state, if it cannot."""
        # A simulated flight that begins under control has nobody to refuse to, and recovers.
        if mode not in _GUIDED or (starting and mode == self._steps.first_mode == Mode.AUTONOMOUS):
            return ""
        if state.faulty & _VITAL:
            return "no rates or attitude"
        if (state.faulty | state.estimated) & _POSITION:
            return "no position"
        breaches = self._guard.breaches(state)
        if self._settings.engage_in_upset and mode == Mode.AUTONOMOUS:
            breaches = [name for name in breaches if name in (Breach.FLOOR, Breach.GEOFENCE)]
        return Breach.FLOOR if Breach.FLOOR in breaches else next(iter(breaches), "")

    def _protect(self, state: State, command: RateCommand | None) -> None:
        """Run the watchdog and the envelope guard, and hand back if either asks."""
        guard, mode = self._guard, self._switches.mode
        self._blind = self._blind + 1 if state.faulty & _VITAL else 0
        self._lost = self._lost + 1 if state.faulty & _POSITION else 0
        self._notices.sensors(state)
        if mode == Mode.SAFETY:
            guard.reset()
            return
        self._handed_back = ""
        before, was_upset = guard.protection, guard.upset
        flown = command if mode == Mode.AUTONOMOUS else None
        guard.step(state, flying=mode in _GUIDED, command=flown)
        if mode == Mode.PASS_THROUGH:
            if NO_FRAME < self._pilot.frame < state.frame - _STALE_STICKS:
                self._handed_back = "the sticks have gone silent"
        elif self._silent >= SILENT_FRAMES:
            self._handed_back = "no rate command from ndi"
        elif self._blind >= _BLIND_FRAMES:
            self._handed_back = "rates or attitude are not measured"
        elif self._lost >= _LOST_FRAMES:
            self._handed_back = "position lost"
        elif not guard.upset and self._failure:
            self._handed_back = self._failure
        elif guard.protection == Protection.HANDED_BACK:
            self._handed_back = guard.reason
        if self._handed_back:
            self._switches.mode = Mode.SAFETY
            self._notices.handed_back(mode, self._handed_back)
        elif was_upset > guard.upset:
            self._notices.say("Recovered from the upset")
            self._restart_monitors()
        elif guard.protection > before or guard.upset > was_upset:
            self._notices.protection(guard.protection, guard.reason, state.frame)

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
            wanted = self._steps.exciting if switches.mode == Mode.EXCITE else switches.pti
            exciting = wanted and self._guard.protection == Protection.NONE
        self._pti_level = slew(self._pti_level, float(exciting), _FADE_STEP)
        if switches.mode == Mode.SAFETY:
            self._pti_level = 0.0

    def _actuate(
        self, state: State, command: RateCommand | None, servo: tuple[float, ...]
    ) -> Actuators | None:
        mode, surfaces = self._switches.mode, self._surfaces
        surfaces.follow_flaps(state.commands)
        tests = tuple([self._pti_level * test for test in self._test_input])
        if mode not in _GUIDED:
            command, self._engaged = None, False
            pilot = self._pilot if state.frame - self._pilot.frame <= _STALE_STICKS else Pilot()
            deflections, throttle = surfaces.from_sticks(pilot.sticks), pilot.throttle
        elif command is None:
            return None
        elif mode == Mode.EXCITE:
            deflections, throttle, self._engaged = [], command.throttle, False
        elif command.surfaces:
            deflections = surfaces.blended(command.surfaces, engaging=not self._engaged)
            throttle, self._engaged = command.throttle, True
        else:
            level, adaptive = self._l1_level, self._adaptive
            demand = [command.demand[axis] + level * adaptive[axis] for axis in range(3)]
            if not level and not (state.faulty | state.estimated) & _SURFACES:
                surfaces.watch(state.surfaces)
            deflections = surfaces.from_demand(
                command.effectiveness,
                demand,
                engaging=not self._engaged,
                smoothing=command.smoothing,
            )
            throttle, self._engaged = command.throttle, True
        self._throttle = clip(throttle, 0.0, 1.0)
        aimed = command is not None and _states_attitude(command)
        return Actuators(
            frame=state.frame,
            model_frame=command.model_frame if command else NO_FRAME,
            guidance_frame=command.guidance_frame if command else NO_FRAME,
            mode=int(mode),
            surfaces=surfaces.limit(list(map(add, deflections, tests))) if deflections else tests,
            throttle=self._throttle,
            reason=self._handed_back,
            test_inputs=tests,
            attitude_command=command.attitude_command if aimed and command else ZERO3,
            servo=servo,
        )


def _is_sound(command: RateCommand | None, state: State) -> bool:
    if command is None or command.frame != state.frame:
        return False
    if command.surfaces:
        total = sum(map(abs, command.surfaces)) + abs(command.throttle)
        return len(command.surfaces) == len(state.surfaces) and total < 1e12
    return (
        len(command.effectiveness) == 3 * len(state.surfaces)
        and abs(sum(command.demand) + sum(command.effectiveness) + command.throttle) < 1e12
    )


def _states_attitude(command: RateCommand) -> bool:
    """Another controller may have no attitude to follow, and so no error to be judged by."""
    attitude = command.attitude_command
    return math.isfinite(sum(attitude)) and (any(attitude) or not command.surfaces)
