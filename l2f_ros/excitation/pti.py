"""The pti component: one multisine for each effector, sized from the model and the response."""

from __future__ import annotations

import math

import numpy as np

from l2f_ros.control.gains import frequency_ceiling, loop_lag, natural_frequencies, rate_gain
from l2f_ros.control.moments import MomentModel, is_usable
from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.filters import clip, lag, slew
from l2f_ros.core.signals import (
    COEFFICIENTS,
    FRAME_TIME,
    GRAVITY,
    MODEL_TIME,
    MOTION_VARIABLES,
    NO_FRAME,
    Excitation,
    Mode,
    Model,
    State,
    Status,
    frame_of,
)
from l2f_ros.excitation.multisine import design_multisines
from l2f_ros.excitation.settings import PtiSettings
from l2f_ros.modeling.prior import prior_model

_TOP_PER_FREQUENCY = 3.6  # the band ends at this multiple of the pitch frequency
_TOP_RANGE = (1.0, 3.0)  # Hz
_BAND_RATIO = 7.0
_HARMONICS = 6  # for each effector
_TEMPO_RANGE = (0.7, 1.3)
_TABLE_SIZE = 4096
_WOBBLE = np.array([0.075, 0.04, 0.04])  # rad of roll, pitch and yaw at the band's middle
_MAX_LOAD = 0.8  # g, from pitch rate
_RMS_PER_PEAK = 0.6
_RESPONSE_LAG = 2.0  # s
_GOOD_ERROR = 0.08  # relative standard error of a good derivative
_TOLERABLE_ERROR = 0.35
_ROLL_DAMPING = COEFFICIENTS.index("Cl"), MOTION_VARIABLES.index("p")
_LEARNING_PERIODS = 3
_FADE_TIME = 0.5  # s
_REST_TIME = 5.0  # s


class TestInputs:
    """Plays the multisines while the supervisor lets them through.

    The band is set by the prior's pitch frequency, and so by size and speed. Between periods,
    where every signal is zero, the tempo follows the learned frequency: the inputs stay
    orthogonal over each period.
    """

    __test__ = False  # for pytest, which goes by the name

    def __init__(self, aircraft: Aircraft, settings: PtiSettings) -> None:
        self._aircraft, self._settings = aircraft, settings
        self._prior = prior_model(aircraft)
        self._moments = MomentModel(aircraft, self._prior, self._prior)
        self._nominal_top = self._top_frequency(0.5 * 1.225 * aircraft.speeds.cruise**2)
        low, high = settings.band or (self._nominal_top / _BAND_RATIO, self._nominal_top)
        count = len(aircraft.effectors)
        self._period = _HARMONICS * max(count, 3) / (high - low)
        self._middle = math.pi * (low + high)
        times = np.arange(_TABLE_SIZE) * self._period / _TABLE_SIZE
        designs = design_multisines(count, self._period, low, high)
        self._table = np.column_stack([design.sample(times) for design in designs])
        self._reach = np.array([e.reach for e in aircraft.effectors])
        self._rate_limits = np.array([e.rate for e in aircraft.effectors])
        self._serves_two = np.count_nonzero(aircraft.mixer(), axis=0) > 1
        self._amplitudes = np.zeros(count)
        self._mean_rates, self._response = [0.0] * 3, [0.0] * 3
        self._phase = self._fade = self._learning_time = 0.0
        self._tempo = self._level = 1.0
        self._good = False
        self._changes = (0, 0)
        self._model_frame = NO_FRAME
        self._sequence = -1

    def step(
        self, state: State, model: Model | None = None, status: Status | None = None
    ) -> Excitation:
        """The deflections for the next frame."""
        self._sequence += 1
        playing = self._settings.enabled
        if status is not None:
            playing = status.pti and status.mode != Mode.SAFETY
        if model is not None and model.frame != self._model_frame:
            self._learn(model, status)
        self._watch_response(state)
        if self._sequence % 10 == 0:
            self._resize(state)
        self._fade = slew(self._fade, float(playing), FRAME_TIME / _FADE_TIME)
        if self._fade:
            self._learning_time += FRAME_TIME
            self._phase += self._tempo * FRAME_TIME / self._period
        if self._phase >= 1:
            self._phase -= 1
            # A lower tempo is also a weaker input, which a changed aircraft cannot wait for.
            relearning = self._changes[0] and self._learning_time < _LEARNING_PERIODS * self._period
            if self._settings.band is None and not relearning:
                top = self._top_frequency(state.dynamic_pressure)
                self._tempo = clip(top / self._nominal_top, *_TEMPO_RANGE)
        amplitudes = self._fade * self._amplitudes
        deflections = amplitudes * self._table[int(self._phase * _TABLE_SIZE)]
        return Excitation(
            frame=state.frame,
            sequence=self._sequence,
            status_frame=frame_of(status),
            model_frame=frame_of(model),
            deflections=tuple(deflections.tolist()),
            amplitudes=tuple(amplitudes.tolist()),
        )

    def _top_frequency(self, pressure: float) -> float:
        pitch = natural_frequencies(self._aircraft, self._moments.derivatives, pressure)[1]
        return clip(_TOP_PER_FREQUENCY * pitch / math.tau, *_TOP_RANGE)

    def _learn(self, model: Model, status: Status | None) -> None:
        """Take a new model, and judge whether control power and roll damping are well known."""
        self._model_frame = model.frame
        if not is_usable(model, self._prior):
            return
        self._moments = MomentModel(self._aircraft, model, self._prior, self._moments)
        changes = (model.changes, status.model_resets if status else 0)
        if changes != self._changes:
            self._changes, self._learning_time = changes, 0.0
        controls = np.s_[3:, len(MOTION_VARIABLES) :]
        # Part of an error is bias, which no more excitation removes, so patience runs out.
        overtime = max(self._learning_time / (_LEARNING_PERIODS * self._period), 1.0)
        good_error = min(_GOOD_ERROR * overtime, _TOLERABLE_ERROR)
        known = model.sigmas[controls] < good_error * np.abs(model.derivatives[controls])
        # Rolling gusts make roll damping the slowest to settle. It may also be zero.
        damping = max(abs(each.derivatives[_ROLL_DAMPING]) for each in (model, self._prior))
        self._good = bool(
            known[self._prior.derivatives[controls] != 0].all()
            and model.sigmas[_ROLL_DAMPING] < good_error * damping
        )

    def _watch_response(self, state: State) -> None:
        """The mean square of each rate's fast part."""
        for axis, rate in enumerate(state.rates):
            self._mean_rates[axis] = mean = lag(self._mean_rates[axis], rate, 3 / self._middle)
            self._response[axis] = lag(self._response[axis], (rate - mean) ** 2, _RESPONSE_LAG)

    def _resize(self, state: State) -> None:
        """Move each amplitude towards the one that the model says gives the wanted rates."""
        settings, frequency = self._settings, self._middle * self._tempo
        airspeed = max(state.airspeed, self._aircraft.speeds.min)
        wanted_rates = _WOBBLE * frequency
        wanted_rates[1] = min(wanted_rates[1], _MAX_LOAD * GRAVITY / airspeed)
        wanted_rates *= settings.strength
        # Without its own damping, which inversion cancels, an axis answers as an integrator.
        gains = 0.5 * state.density * airspeed**2 * np.abs(self._moments.control) / frequency
        # A slow loop lets the same input swing the attitude further.
        stiffness = min(rate_gain(frequency_ceiling(loop_lag(state), 0.0)) / frequency, 1.0)
        excess = np.clip(np.sqrt(self._response) / (_RMS_PER_PEAK * wanted_rates), 1.0, 2.0)
        by_axis = np.sort((stiffness * wanted_rates / excess)[:, None] / (gains + 1e-9), axis=0)
        # An elevon or a ruddervator must excite its weaker axis too.
        compromise = np.minimum(np.sqrt(by_axis[0] * by_axis[1]), 1.3 * by_axis[0])
        wanted = np.where(self._serves_two, compromise, by_axis[0])
        wanted = np.minimum(wanted, settings.max_travel * self._reach)
        wanted = np.minimum(wanted, 0.3 * self._rate_limits / frequency)
        resting = self._good and self._learning_time > _LEARNING_PERIODS * self._period
        step = MODEL_TIME / (_REST_TIME if resting else _FADE_TIME)
        self._level = slew(self._level, settings.rest_level if resting else 1.0, step)
        wanted *= self._level
        self._amplitudes += (wanted - self._amplitudes) * (0.25 if self._sequence else 1.0)
