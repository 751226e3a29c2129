"""The ndi component: nonlinear dynamic inversion that retunes itself from the model."""

from __future__ import annotations

import math

from l2f_ros.control import loops
from l2f_ros.control.chatter import ChatterGuard
from l2f_ros.control.gains import GainSchedule, loop_lag
from l2f_ros.control.moments import MomentModel, is_usable
from l2f_ros.control.outer_loop import OuterLoop
from l2f_ros.control.settings import NdiSettings
from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.filters import lag
from l2f_ros.core.frames import vector3, wrap
from l2f_ros.core.signals import (
    FRAMES_PER_MODEL,
    NO_FRAME,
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
from l2f_ros.estimation.kinematics import advance
from l2f_ros.modeling.prior import prior_model

_AIRSPEED_LAG = 0.2  # s
_RELEARNING_SAMPLES = 400


class DynamicInversion:
    """Turns guidance commands into the angular acceleration that the surfaces must give."""

    def __init__(self, aircraft: Aircraft, settings: NdiSettings) -> None:
        self._aircraft = aircraft
        self._model = self._prior = prior_model(aircraft)
        self._moments = MomentModel(aircraft, self._prior, self._prior)
        self._gains = GainSchedule(aircraft, settings)
        self._outer = OuterLoop(aircraft, settings)
        self._chatter = ChatterGuard()
        self._catching_up = False
        self._airspeed = math.nan
        self._model_frame = self._switch_frame = NO_FRAME
        self._sequence = -1

    def step(
        self,
        state: State,
        guidance: Guidance | None = None,
        model: Model | None = None,
        status: Status | None = None,
    ) -> RateCommand:
        """Run the three loops for one frame."""
        self._sequence += 1
        measured = max(state.airspeed, 0.5 * self._aircraft.speeds.min)
        airspeed = lag(self._airspeed, measured, _AIRSPEED_LAG) if self._sequence else measured
        self._airspeed = airspeed
        pressure = 0.5 * state.density * airspeed**2

        free, expected = self._moments.accelerations(state, airspeed)
        model_step = ZERO3
        if self._take_model(model):
            before = expected
            free, expected = self._moments.accelerations(state, airspeed)
            model_step = advance(expected, before, -1.0)
        self._switch_gains(state, airspeed)

        gains, outer = self._gains, self._outer
        outer.step(state, airspeed, guidance, status, gains.frequencies, gains.max_roll_rate)
        rate_command = self._rate_command(state, airspeed)
        feed_forward = (outer.roll_acceleration, outer.pitch_acceleration, 0.0)
        errors = advance(rate_command, state.rates, -1.0)
        terms = (gains.rate_gains, errors, feed_forward, free)
        demand = vector3(list(map(loops.acceleration_demand, *terms)))
        if status is None or status.mode == Mode.AUTONOMOUS:
            self._chatter.step(
                self._moments.efforts(state.surfaces), state.rates, self._moments.authority
            )
        else:
            self._chatter.pause()
        return RateCommand(
            frame=state.frame,
            sequence=self._sequence,
            guidance_frame=frame_of(guidance),
            model_frame=frame_of(model),
            status_frame=frame_of(status),
            attitude_command=(outer.roll.value, outer.pitch.value, 0.0),
            rate_command=rate_command,
            rates=state.rates,
            demand=demand,
            effectiveness=self._moments.effectiveness(pressure),
            expected_acceleration=expected,
            model_step=model_step,
            throttle=outer.throttle,
            frequencies=gains.frequencies,
            attitude_gains=gains.attitude_gains,
            rate_gains=gains.rate_gains,
            switch_margins=gains.margins,
            filter_bandwidths=gains.bandwidths,
        )

    def _take_model(self, model: Model | None) -> bool:
        """Rebuild the inversion for a new model or for chatter, and say whether it changed."""
        floors = self._chatter.floors
        changed = any(a > 1.05 * b for a, b in zip(floors, self._moments.authority, strict=True))
        if model is not None and model.frame != self._model_frame:
            self._model_frame = model.frame
            # A restarted modeling node begins afresh. The last model flies until it has caught up.
            self._catching_up |= model.sequence < self._model.sequence
            self._catching_up &= model.samples < min(self._model.samples, _RELEARNING_SAMPLES)
            if is_usable(model, self._prior) and not self._catching_up:
                self._model, changed = model, True
        if changed:
            self._moments = MomentModel(
                self._aircraft,
                self._model,
                self._prior,
                self._moments,
                floors,
                self._chatter.strains,
            )
        return changed

    def _switch_gains(self, state: State, airspeed: float) -> None:
        """Switch at the model rate, in the frame after a model is due, and never sooner."""
        dwelt = state.frame - self._switch_frame
        due = dwelt >= FRAMES_PER_MODEL and state.frame % FRAMES_PER_MODEL == 1
        if self._sequence == 0 or due or dwelt >= 2 * FRAMES_PER_MODEL:
            self._gains.switch(self._moments, state.density, airspeed, loop_lag(state))
            self._switch_frame = state.frame

    def _rate_command(self, state: State, airspeed: float) -> Vector3:
        """The second loop: each angle's error, times its gain, is the rate that it should have."""
        roll, pitch, _ = state.attitude
        k_roll, k_pitch, k_sideslip = self._gains.attitude_gains
        outer = self._outer
        roll_rate = k_roll * wrap(outer.roll.value - roll) + outer.roll.rate
        pitch_rate = k_pitch * (outer.pitch.value - pitch) + outer.pitch.rate
        return (
            loops.roll_rate_command(roll_rate, state.attitude, state.rates),
            loops.pitch_rate_command(pitch_rate, roll, state.rates[2]),
            loops.yaw_rate_command(-k_sideslip * state.beta, roll, airspeed),
        )
