"""The state estimator: screens a back end's readings and completes them."""

from __future__ import annotations

import math

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.signals import FRAME_TIME, GRAVITY, ZERO3, Actuators, Channel, Mode, State
from l2f_ros.estimation.flow import FlowEstimator, slowest_flight
from l2f_ros.estimation.inertial import InertialSensors
from l2f_ros.estimation.kinematics import advance, air_velocity, blend, to_world
from l2f_ros.estimation.monitor import SensorMonitor
from l2f_ros.estimation.servo_lag import LagEstimator
from l2f_ros.estimation.servos import ServoModel
from l2f_ros.estimation.settings import EstimatorSettings

SEA_LEVEL_DENSITY = 1.225
_MAX_GAP = 10  # frames that are bridged; after more, the estimator starts again
_FADE_TIME = 2.0  # s: how long the gust that a sensor last saw is believed
_AIRSPEED, _ALPHA, _BETA, _SURFACES = map(
    int, (Channel.AIRSPEED, Channel.ALPHA, Channel.BETA, Channel.SURFACES)
)
_ESSENTIAL = int(Channel.ATTITUDE | Channel.RATES | Channel.ACCELERATION)
_WIND_INPUTS = int(Channel.VELOCITY | Channel.ATTITUDE)
_LAG_INPUTS = int(Channel.RATES | Channel.SURFACES)


class StateEstimator:
    """Turns raw readings, in which NaN means not measured, into a state that is finite.

    A sound reading is passed on unchanged. `flow` and `servo_lag` hold what has been learned.
    """

    def __init__(self, aircraft: Aircraft, settings: EstimatorSettings) -> None:
        self._aircraft = aircraft
        self._settings = settings
        self._slowest = slowest_flight(aircraft, SEA_LEVEL_DENSITY)
        safe = aircraft.airspeed.min if aircraft.airspeed else 0.0
        self._slowest_on_wing = max(1.25 * self._slowest, 0.9 * safe)
        self._servos = ServoModel(aircraft.effectors)
        self.flow = FlowEstimator(aircraft, settings, len(aircraft.effectors))
        self.servo_lag = LagEstimator(aircraft, settings)
        self.estimates_servos = settings.estimate_servos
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
        self.restart()

    def restart(self) -> None:
        """Start on another stretch of flight, keeping what was learned about the aircraft."""
        screening = self._settings.screening
        self._inertial = InertialSensors(self._aircraft, screening)
        self._airspeed = SensorMonitor(1000.0, screening, stir=3.0)
        self._alpha = SensorMonitor(math.pi / 2, screening, stir=0.04)
        self._beta = SensorMonitor(math.pi / 2, screening, stir=0.04)
        self._surfaces = SensorMonitor(4.0, screening, stir=0.03)
        self._channels = (
            *self._inertial.channels,
            (_AIRSPEED, self._airspeed),
            (_ALPHA, self._alpha),
            (_BETA, self._beta),
            (_SURFACES, self._surfaces),
        )
        self._started = False
        self._gust = 0.0  # airspeed less the speed through the mean wind
        self._gust_variance = 0.0
        self._alpha_offset = self._beta_offset = (
            0.0  # a vane's last reading less the motion's angle
        )
        self._servos.restart()
        self.flow.restart()
        self.servo_lag.restart()

    def step(self, raw: State, actuators: Actuators | None) -> State:
        """The state of this frame. `actuators` is the newest command."""
        last = self._last
        frames = raw.frame - last.frame if self._started else 1
        if frames > _MAX_GAP:
            self.flow.restart()
            self.servo_lag.restart()
        frames = min(max(frames, 1), 5 * _MAX_GAP)
        time = frames * FRAME_TIME
        self._started = True

        state = State(raw.frame)
        state.density = raw.density if 0.01 < raw.density < 2.0 else last.density
        state.throttle = _throttle(raw, actuators, last.throttle)
        actuators, unknown = _servo_commands(raw, actuators, len(last.surfaces))
        self._inertial.fill(state, raw, last, time, last.airspeed > self._slowest)
        self._fill_surfaces(state, raw, actuators, frames)
        self._fill_airspeed(state, raw, time)
        flying = state.airspeed > self._slowest
        self._fill_flow_angles(state, raw, time, flying)

        faulty, estimated = int(raw.faulty), int(raw.estimated)
        for channel, monitor in self._channels:
            if monitor.faulty:
                faulty |= channel
            elif not monitor.seen:
                estimated |= channel
        if unknown and self._surfaces.absent:
            faulty |= _SURFACES
        state.faulty = faulty = faulty | (estimated & _ESSENTIAL)
        state.estimated = estimated & ~_ESSENTIAL

        if flying and not (faulty | estimated) & _WIND_INPUTS:
            self.flow.average_wind(state, self._inertial.matrix, time)
        state.wind = self.flow.wind
        if (
            flying
            and actuators is not None
            and not (faulty & _LAG_INPUTS or unknown)
            and frames <= 2
        ):
            if self.estimates_servos and state.surfaces:
                for _ in range(frames):
                    self.servo_lag.add(self._servos.command, state, self._surfaces.seen)
        else:
            self.servo_lag.restart()
        state.servo_lag = self.servo_lag.lag
        state.commands = self._servos.command
        tests = actuators.test_inputs if actuators else ()
        state.test_inputs = tests or (0.0,) * len(state.commands)
        self._last = state
        return state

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

    def _fill_airspeed(self, state: State, raw: State, time: float) -> None:
        """The reading if it is sound, else the speed through the mean wind plus a fading gust."""
        flow, last, monitor = self.flow, self._last, self._airspeed
        velocity, matrix = self._inertial.velocity, self._inertial.matrix
        has_velocity = velocity.seen and not velocity.faulty
        ground_speed = math.hypot(*state.velocity) if has_velocity else 0.0
        reading = raw.airspeed
        if self._settings.screening and ground_speed > self._slowest and self._is_lost(reading):
            reading = math.inf
        flying = last.airspeed > self._slowest
        reach = (2.0 + 0.12 * last.airspeed) * math.sqrt(time / FRAME_TIME) if flying else math.inf
        measured = monitor.accepts(
            (reading,), (last.airspeed,), reach, flow.speed if flying else None
        )
        state.airspeed = max(reading, 0.0) if measured else last.airspeed
        if measured and has_velocity and reading > self._slowest:
            flow.start_wind(state, matrix)
        flow.move(state, matrix, has_velocity, time)
        if measured:
            self._gust = state.airspeed - flow.speed
            self._gust_variance += 0.002 * min(self._gust**2 - self._gust_variance, 4.0)
        else:
            if monitor.faulty and has_velocity:
                self._gust *= math.exp(-time / _FADE_TIME)
            if has_velocity or not monitor.faulty:
                state.airspeed = max(flow.speed + self._gust, 0.0)
        if not has_velocity:
            # Dead reckoning drifts without bound, so it is drawn to the air velocity.
            air = to_world(matrix, air_velocity(state.airspeed, flow.alpha, flow.beta))
            share = min(time, 1.0) if velocity.seen else 1.0
            state.velocity = blend(state.velocity, advance(air, flow.wind, 1.0), share)

    def _is_lost(self, airspeed: float) -> bool:
        """Whether a reading is one of a blocked or loose pitot tube, given the ground speed."""
        if not self.flow.knows_wind:
            return airspeed < 0.6 * self._slowest
        speed = self.flow.speed
        return abs(airspeed - speed) > 2.0 + 0.3 * speed + 2 * math.sqrt(self._gust_variance)

    def _fill_flow_angles(self, state: State, raw: State, time: float, flying: bool) -> None:
        flow, last, inertial = self.flow, self._last, self._inertial
        reach = 0.12 + 2 * math.hypot(*state.rates) * time if flying else math.inf
        sound = not (inertial.acceleration.faulty or inertial.rates.faulty)
        if state.airspeed < self._slowest_on_wing:
            # On its wheels or in a stall, the forces on an aircraft do not tell the flow angles.
            sound = False
            flow.normal_force.restart()
            flow.side_force.restart()
        vane = self._alpha
        if vane.accepts((raw.alpha,), (last.alpha,), reach, flow.alpha if flying else None):
            state.alpha = raw.alpha
            self._alpha_offset = raw.alpha - flow.alpha
            flow.normal_force.restart()
        elif flying:
            if vane.faulty:
                self._alpha_offset *= math.exp(-time / _FADE_TIME)
            gust = flow.alpha_gust(state, time) if sound and vane.absent else 0.0
            state.alpha = flow.alpha + self._alpha_offset + gust
        else:
            state.alpha = 0.0
        vane = self._beta
        if vane.accepts((raw.beta,), (last.beta,), reach, flow.beta if flying else None):
            state.beta = raw.beta
            self._beta_offset = raw.beta - flow.beta
            flow.side_force.restart()
        elif flying:
            if vane.faulty:
                self._beta_offset *= math.exp(-time / _FADE_TIME)
            gust = flow.beta_gust(state, time) if sound and vane.absent else 0.0
            state.beta = flow.beta + self._beta_offset + gust
        else:
            state.beta = 0.0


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
