"""The ndi component: nonlinear dynamic inversion that retunes itself from the model."""

from __future__ import annotations

import math
from operator import sub
from typing import Protocol

from l2f_ros.control import loops
from l2f_ros.control.chatter import ChatterGuard
from l2f_ros.control.expected_surfaces import ExpectedSurfaces
from l2f_ros.control.outer_loop import OuterLoop
from l2f_ros.control.recovery import UpsetRecovery
from l2f_ros.control.scheduling.gain_set import GainSet
from l2f_ros.control.scheduling.scheduler import Scheduler
from l2f_ros.control.settings import L1Settings, NdiSettings
from l2f_ros.control.sideslip import Sideslip
from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.filters import clip, lag
from l2f_ros.core.frames import vector3, wrap
from l2f_ros.core.signals import (
    GRAVITY,
    ZERO3,
    Guidance,
    Mode,
    Model,
    RateCommand,
    State,
    Status,
    Vector3,
    frame_of,
)
from l2f_ros.estimation.settings import EstimatorSettings

_AIRSPEED_LAG = 0.2  # s


class BackEnd(Protocol):
    """What the loops must know of the vehicle's back end."""

    @property
    def keeps_own_path(self) -> bool:
        """Whether its autopilot ignores our attitude commands in Excite."""


class DynamicInversion:
    """Turns guidance commands into the angular acceleration that the surfaces must give."""

    def __init__(
        self,
        aircraft: Aircraft,
        settings: NdiSettings,
        l1: L1Settings | None = None,
        estimator: EstimatorSettings | None = None,
        vehicle: BackEnd | None = None,
    ) -> None:
        l1 = l1 or L1Settings()
        self._aircraft, self._adapting = aircraft, l1.enabled
        self._scheduler = Scheduler(
            aircraft, settings, l1, (estimator or EstimatorSettings()).estimate_servos
        )
        self.gain_set: GainSet | None = None
        guides_excite = vehicle is None or not vehicle.keeps_own_path
        self._outer = OuterLoop(aircraft, settings, guides_excite=guides_excite)
        self._recovery = UpsetRecovery(aircraft)
        self._chatter, self._sideslip = ChatterGuard(), Sideslip()
        self._surfaces = ExpectedSurfaces()
        self._airspeed, self._load = math.nan, 1.0
        self._sequence = -1

    def step(
        self,
        state: State,
        guidance: Guidance | None = None,
        model: Model | None = None,
        status: Status | None = None,
    ) -> RateCommand:
        """Run the three loops of the paper's section IV.B for one frame."""
        self.catch_up()
        self._sequence += 1
        state = self._sideslip.correct(state)
        measured = max(state.airspeed, 0.5 * self._aircraft.speeds.min)
        airspeed = lag(self._airspeed, measured, _AIRSPEED_LAG) if self._sequence else measured
        self._airspeed = airspeed
        pressure = 0.5 * state.density * airspeed**2
        flying = status is None or status.mode == Mode.AUTONOMOUS
        if status is not None:
            self._adapting = status.l1 and status.l1_level > 0
        if model is not None:
            self._scheduler.take(model)
        self._scheduler.step(state, airspeed, self._adapting, self._chatter.floors)
        gain_set, before, outer = self._scheduler.gain_set, self.gain_set, self._outer
        self.gain_set, inversion = gain_set, gain_set.condition.inversion

        upset = self._recovery.step(state, status, airspeed, gain_set.published["attitude_gains"])
        outer.step(
            state,
            airspeed,
            guidance,
            status,
            gain_set.speeds,
            gain_set.max_roll_rate,
            gain_set.lags,
        )
        rate_command = self._rate_command(
            state, airspeed, gain_set.published["attitude_gains"], inversion.dihedral(airspeed)
        )
        planned = None
        if not gain_set.cancels_all:
            planned = self._plan(airspeed, inversion.heave(pressure, airspeed))
        if upset:
            rate_command, planned = upset.rate_command, planned and upset.planned
            outer.attitude, outer.throttle = upset.attitude, upset.throttle
            self._load = upset.planned[0]
            outer.roll_acceleration = outer.pitch_acceleration = 0.0
        surfaces = self._surfaces.step(state.commands or state.surfaces, gain_set.condition.lag)
        free, expected = inversion.accelerations(
            state, surfaces, airspeed, planned, gain_set.shares
        )
        if upset and not self._sequence:
            expected = ZERO3  # L1 takes its first frame for steady flight, which this is not
        model_step = ZERO3
        if planned is not None and before is not None and before is not gain_set:
            # L1 holds the old model's steady error. What the two models make of the motion of the
            # moment is no part of that, and would stay in a slow filter for seconds.
            steady = State(rates=planned[1], density=state.density, alpha=0.0, beta=0.0)
            trim = steady, self._surfaces.means, airspeed, planned, ZERO3
            old = before.condition.inversion.accelerations(*trim)[1]
            model_step = vector3(list(map(sub, inversion.accelerations(*trim)[1], old)))
        roll, pitch, _ = gain_set.feed_forward
        demand = map(
            loops.acceleration_demand,
            gain_set.published["rate_gains"],
            map(sub, rate_command, state.rates),
            (roll * outer.roll_acceleration, pitch * outer.pitch_acceleration, 0.0),
            free,
        )
        if flying:
            self._chatter.step(inversion.efforts(surfaces), state.rates, inversion.authority)
            self._sideslip.step(state, inversion.held_sideslip(surfaces))
        else:
            self._chatter.pause()
        return RateCommand(
            frame=state.frame,
            sequence=self._sequence,
            guidance_frame=frame_of(guidance),
            model_frame=frame_of(model),
            status_frame=frame_of(status),
            attitude_command=(*outer.attitude, 0.0),
            rate_command=rate_command,
            rates=state.rates,
            demand=vector3(list(demand)),
            effectiveness=inversion.effectiveness(pressure),
            expected_acceleration=expected,
            model_step=model_step,
            throttle=outer.throttle,
            switch_margins=self._scheduler.switch_margins,
            adapting=flying and self._adapting,
            **gain_set.published,
        )

    def catch_up(self) -> None:
        """Go on with the design of the gains, which no frame waits for."""
        self._scheduler.catch_up()

    def _plan(self, airspeed: float, heave: float) -> tuple[float, Vector3]:
        """The load factor and the body rates that flying the commands exactly would take."""
        roll, pitch = self._outer.roll, self._outer.pitch
        turn = GRAVITY / airspeed * math.sin(roll.value)
        load = 1 / max(math.cos(roll.value), 0.5) + airspeed * pitch.rate / GRAVITY
        self._load = lag(self._load, load, 1 / heave)
        return self._load, (roll.rate, pitch.rate + turn * math.tan(clip(roll.value, -1, 1)), turn)

    def _rate_command(
        self, state: State, airspeed: float, gains: Vector3, dihedral: float
    ) -> Vector3:
        """The second loop: each angle's error, times its gain, is the rate that it should have."""
        roll, pitch, _ = state.attitude
        angles, rates = self._outer.attitude, self._outer.attitude_rates
        roll_rate = gains[0] * wrap(angles[0] - roll) + rates[0]
        pitch_rate = gains[1] * (angles[1] - pitch) + rates[1]
        yaw_rate = loops.yaw_rate_command(-gains[2] * state.beta, roll, airspeed)
        if dihedral:
            error, slipping = wrap(angles[0] - roll), -self._outer.roll_acceleration / dihedral
            yaw_rate = loops.rudder_rate_command(error, gains[2], angles[0], slipping, airspeed)
        return (
            loops.roll_rate_command(roll_rate, state.attitude, state.rates),
            loops.pitch_rate_command(pitch_rate, roll, state.rates[2]),
            yaw_rate,
        )
