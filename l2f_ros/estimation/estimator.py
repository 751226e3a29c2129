"""The state estimator: screens a back end's readings and completes them."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.signals import (
    FRAME_TIME,
    GRAVITY,
    NAN3,
    SEA_LEVEL_DENSITY,
    ZERO3,
    Actuators,
    Channel,
    Mode,
    State,
    Vector3,
)
from l2f_ros.dynamics.kinematics import advance, air_velocity, blend, to_world
from l2f_ros.dynamics.wing import slowest_flight
from l2f_ros.estimation.flight_path import FlightPathFilter
from l2f_ros.estimation.inertial import InertialSensors
from l2f_ros.estimation.launch import CLEAR_HEIGHT, Launch
from l2f_ros.estimation.monitor import SensorMonitor
from l2f_ros.estimation.servos import ServoLag, ServoModel
from l2f_ros.estimation.settings import EstimatorSettings

_MAX_GAP = 10  # frames that are bridged; after more, the estimator starts again
_GUST_TIME = 8.0  # s
_HEADWAY = 0.5  # of the slowest flight: a ground speed aloft that is flight into a strong wind
_AIRSPEED, _ALPHA, _BETA, _SURFACES = map(
    int, (Channel.AIRSPEED, Channel.ALPHA, Channel.BETA, Channel.SURFACES)
)
_ESSENTIAL = int(Channel.ATTITUDE | Channel.RATES | Channel.ACCELERATION)


class StateEstimator:
    """Turns raw readings, in which NaN means not measured, into a state that is finite.

    A sound reading is passed on unchanged, but for a pitot's scale. `flow` holds what has been
    learned, and `servo_lag` what the modeling has said of the servos.
    """

    def __init__(self, aircraft: Aircraft, settings: EstimatorSettings) -> None:
        self._aircraft = aircraft
        self._settings = settings
        self._slowest = slowest_flight(aircraft, SEA_LEVEL_DENSITY)
        safe = aircraft.airspeed.min if aircraft.airspeed else 0.0
        self._slowest_on_wing = max(1.25 * self._slowest, 0.9 * safe)
        self._servos = ServoModel(aircraft.effectors)
        self.flow = FlightPathFilter(aircraft, settings)
        self.servo_lag = ServoLag(settings)
        self._last = State(
            position=ZERO3,
            velocity=ZERO3,
            attitude=ZERO3,
            rates=ZERO3,
            acceleration=(0.0, 0.0, -GRAVITY),
            airspeed=0.0,
            density=SEA_LEVEL_DENSITY,
            alpha=0.0,
            beta=0.0,
            surfaces=self._servos.positions,
            throttle=0.0,
        )
        self._backlog: list[Callable[[], None]] = []
        self.restart()

    def restart(self) -> None:
        """Start on another stretch of flight, keeping what was learned about the aircraft."""
        self.catch_up()
        screening = self._settings.screening
        self._inertial = InertialSensors(self._aircraft, screening)
        self._airspeed = SensorMonitor(1000.0, screening, witness_threshold=3.0)
        self._alpha = SensorMonitor(math.pi / 2, screening, witness_threshold=0.04)
        self._beta = SensorMonitor(math.pi / 2, screening, witness_threshold=0.04)
        self._surfaces = SensorMonitor(4.0, screening, witness_threshold=0.03)
        self._channels = (
            *self._inertial.channels,
            (_AIRSPEED, self._airspeed),
            (_ALPHA, self._alpha),
            (_BETA, self._beta),
            (_SURFACES, self._surfaces),
        )
        self._started = False
        self._air_motion: Vector3 | None = None
        self._launch = Launch()
        self._servos.restart()
        self.flow.restart()

    def step(self, raw: State, actuators: Actuators | None) -> State:
        """The state of this frame. `actuators` is the newest command."""
        self.catch_up()
        last = self._last
        frames = raw.frame - last.frame if self._started else 1
        if frames > _MAX_GAP:
            self.flow.stop()
        frames = min(max(frames, 1), 5 * _MAX_GAP)
        time = frames * FRAME_TIME
        self._started = True

        state = State(raw.frame)
        state.density = raw.density if 0.01 < raw.density < 2.0 else last.density
        state.throttle = _throttle(raw, actuators, last.throttle)
        if actuators is not None and self._settings.estimate_servos:
            self.servo_lag.follow(actuators.servo)
        actuators, unknown = _servo_commands(raw, actuators, len(last.surfaces))
        actuators = self._servos.with_flaps(raw.commands, actuators)
        self._inertial.fill(state, raw, last, time, last.airspeed > self._slowest)
        self._fill_surfaces(state, raw, actuators, frames)
        state.commands = self._servos.command
        tests = actuators.test_inputs if actuators else ()
        sound = len(tests) == len(state.commands) and math.isfinite(sum(tests))
        state.test_inputs = tests if sound else (0.0,) * len(state.commands)
        self._fill_air_data(state, raw, time)

        faulty, estimated = int(raw.faulty), int(raw.estimated)
        for channel, monitor in self._channels:
            if monitor.faulty:
                faulty |= channel
            elif not monitor.seen:
                estimated |= channel
        if self.flow.pitot.failed:
            faulty |= _AIRSPEED
        if self._launch.under_way and state.airspeed > self._slowest:
            faulty |= _ALPHA | _BETA  # so that nothing is learned from the take-off
        if unknown and self._surfaces.absent:
            faulty |= _SURFACES
        state.faulty = faulty = faulty | (estimated & _ESSENTIAL)
        state.estimated = estimated & ~_ESSENTIAL

        state.wind = self.flow.wind
        state.servo_lag = self.servo_lag.lag
        self._last = state
        return state

    def catch_up(self) -> None:
        """Step the wind filter and the test of the pitot, which the last state did not wait for."""
        backlog, self._backlog = self._backlog, []
        for work in backlog:
            work()

    def _fill_surfaces(
        self, state: State, raw: State, actuators: Actuators | None, frames: int
    ) -> None:
        servos, before = self._servos, self._last.surfaces
        for _ in range(frames):
            if actuators is not None:
                servos.take(actuators.surfaces)
            servos.step(self.servo_lag.delay, self.servo_lag.smoothing)
        state.surfaces = servos.positions
        if before and len(raw.surfaces) == len(before):
            commanded = actuators is not None and not raw.faulty & _SURFACES
            reach = 0.1 * frames + math.dist(servos.command, before) if commanded else 0.5
            if self._surfaces.accepts(
                raw.surfaces, before, reach, None if not commanded else sum(servos.positions)
            ):
                state.surfaces = raw.surfaces
            elif self._surfaces.seen and not commanded:
                state.surfaces = before

    def _fill_air_data(self, state: State, raw: State, time: float) -> None:
        """Airspeed and the flow angles: a sound sensor's, or else the filter's."""
        flow, inertial, last = self.flow, self._inertial, self._last
        matrix, has_velocity = inertial.matrix, not inertial.velocity.absent
        if flow.started:
            flow.advance(state, matrix, has_velocity, time)
        navigating = has_velocity and not inertial.attitude.absent
        ground_speed = math.hypot(*state.velocity) if has_velocity else 0.0
        reading = self._airspeed_reading(raw.airspeed, ground_speed, time)
        if reading == reading and flow.guessed:
            flow.restart()  # there is a pitot after all
        if self._settings.screening:
            path = to_world(matrix, air_velocity(1.0, flow.alpha, flow.beta))
            tested = reading if flow.started and navigating else math.nan
            self._backlog.append(partial(flow.pitot.take, tested, state.velocity, path, time))
            reading = math.nan if flow.pitot.failed else reading
        has_pitot = not (self._airspeed.absent or flow.pitot.failed)
        state.airspeed_scale = flow.pitot_scale * flow.guess_scale
        if reading == reading:
            state.airspeed = reading / flow.pitot_scale
        elif flow.started:
            state.airspeed = flow.speed
        elif has_velocity and not has_pitot:
            state.airspeed = math.dist(state.velocity, flow.wind)
        else:
            state.airspeed = last.airspeed
        was_flying = flow.started
        self._start_or_stop(state, raw.wind, time, can_guess=navigating and not has_pitot)

        reach = 0.12 + 2 * math.hypot(*state.rates) * time if flow.started else math.inf
        turned = flow.turned if flow.started else (None, None)
        has_alpha = self._alpha.accepts((raw.alpha,), (last.alpha,), reach, turned[0])
        has_beta = self._beta.accepts((raw.beta,), (last.beta,), reach, turned[1])
        if flow.started:
            # On its wheels or in a stall, the forces on an aircraft do not tell the flow angles.
            on_wing = state.airspeed >= self._slowest_on_wing and not inertial.acceleration.absent
            vanes = raw.alpha if has_alpha else math.nan, raw.beta if has_beta else math.nan
            flow.take_airspeed(reading, time)
            flow.take_angles(state, vanes, on_wing, time)
            measured = has_pitot, self._alpha.seen, self._beta.seen
            self._backlog.append(partial(flow.close_triangle, matrix, navigating, measured, time))
            if not was_flying:  # the first angles are a guess, and the loops start from them
                self.catch_up()
        state.airspeed_error = flow.scale_error if has_pitot else flow.speed_error
        state.alpha = raw.alpha if has_alpha else flow.alpha
        state.beta = raw.beta if has_beta else flow.beta
        if has_velocity:
            self._air_motion = None
        else:
            self._reckon_velocity(state, time)

    def _start_or_stop(self, state: State, wind: Vector3, time: float, *, can_guess: bool) -> None:
        """Run the filter in free flight only. With no pitot, its airspeed starts as a guess."""
        flow, launch, fast = self.flow, self._launch, state.airspeed > self._slowest
        must_guess = can_guess and self._aircraft.airspeed and not flow.wind_filter.has_speed
        if must_guess and -state.position[2] > CLEAR_HEIGHT:
            fast |= math.hypot(*state.velocity) > _HEADWAY * self._slowest
        velocity = None if self._inertial.velocity.absent else state.velocity
        launch.step(velocity, time, fast=fast, flying=flow.started)
        if not fast or launch.under_way:
            flow.stop()
            return
        if launch.seen:
            wind = NAN3  # an autopilot knows more of it only if it has flown for longer
        if must_guess:
            guess = flow.guess(state.velocity, self._inertial.matrix, wind)
            state.airspeed = state.airspeed if flow.started else guess
        elif flow.guessed:
            flow.take_wind(wind)
        if not flow.started:
            flow.start(state)

    def _reckon_velocity(self, state: State, time: float) -> None:
        """Dead reckoning drifts, so it is drawn to the air velocity plus the air's last motion."""
        inertial = self._inertial
        air = to_world(inertial.matrix, air_velocity(state.airspeed, state.alpha, state.beta))
        if self._air_motion is None:
            self._air_motion = (
                advance(state.velocity, air, -1.0) if inertial.velocity.seen else ZERO3
            )
        self._air_motion = blend(self._air_motion, self.flow.wind, time / _GUST_TIME)
        share = min(time, 1.0) if inertial.velocity.seen else 1.0
        state.velocity = blend(state.velocity, advance(air, self._air_motion, 1.0), share)

    def _airspeed_reading(self, reading: float, ground_speed: float, time: float) -> float:
        """The pitot's reading, or NaN if there is none to believe."""
        flow, monitor = self.flow, self._airspeed
        if (
            self._settings.screening
            and reading < 0.6 * self._slowest
            and ground_speed > self._slowest
        ):
            reading = math.inf  # blocked or loose, whatever the wind
        expected = self._last.airspeed * flow.pitot_scale
        reach = (2.0 + 0.12 * expected) * math.sqrt(time / FRAME_TIME) if flow.started else math.inf
        witness = ground_speed if flow.started else None
        sound = monitor.accepts((reading,), (expected,), reach, witness)
        return max(reading, 0.0) if sound else math.nan


def _servo_commands(
    raw: State, actuators: Actuators | None, count: int
) -> tuple[Actuators | None, bool]:
    """What went to the servos, and whether an autopilot flies whose outputs are not known."""
    if count and len(raw.commands) == count and math.isfinite(sum(raw.commands)):
        tests = raw.test_inputs or (actuators.test_inputs if actuators else ())
        return Actuators(surfaces=raw.commands, test_inputs=tests), False
    return actuators, actuators is not None and actuators.mode == Mode.EXCITE


def _throttle(raw: State, actuators: Actuators | None, last: float) -> float:
    """The measured throttle, or else the commanded one, or else the last."""
    throttle = raw.throttle
    if not math.isfinite(throttle) and actuators is not None:
        throttle = actuators.throttle
    return min(max(throttle, 0.0), 1.0) if math.isfinite(throttle) else last
