"""The pti component: one multisine for each effector, sized from the model and the response."""

from __future__ import annotations

import math
from operator import mul

import numpy as np

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.filters import clip, slew
from l2f_ros.core.signals import (
    FRAME_TIME,
    FRAMES_PER_MODEL,
    GRAVITY,
    MODEL_TIME,
    MOTION_VARIABLES,
    NO_FRAME,
    SEA_LEVEL_DENSITY,
    Array,
    Channel,
    Excitation,
    Mode,
    Model,
    State,
    Status,
    Vector3,
    frame_of,
)
from l2f_ros.dynamics.axes import STIFFNESS, Axes
from l2f_ros.excitation.multisine import interleave_harmonics, optimise_multisine
from l2f_ros.excitation.settings import PtiSettings
from l2f_ros.modeling.prior import prior_model

_TOP_PER_FREQUENCY = (
    3.6  # the band ends at so many times the prior's pitch frequency, or at its roll mode
)
_TOP_RANGE = (1.0, 3.0)  # Hz
_BAND_RATIO = 7.0
_HARMONICS = 6  # for each effector
_TABLE_SIZE = 4096
_ATTITUDE = np.radians([3.0, 1.25, 2.0])  # RMS roll, pitch and yaw that is aimed at
_MAX_LOAD = 0.5  # g RMS, from pitch rate
_RATE_SHARE = 0.3  # of a servo's rate limit
_LEAST_PEAK = math.radians(2.5)  # gets through a hobby linkage's backlash
_SILENT = 1e-5  # rad: far below one step of a servo
_RESPONSE_TIME = 2.0  # s
_LEARNING_PERIODS = (3, 12)  # the inputs play at least and at most so long
_GOOD_ERROR = 0.08  # relative standard error at which a derivative needs no more than the least
_FIRST_EXCITE = 0.5  # of the amplitude
_FADE_TIME = 0.5  # s
_REST_TIME = 5.0  # s
_IDLE_FRAMES = 100  # between sizings, while the inputs rest or are off
_CONTROLS = np.s_[3:, len(MOTION_VARIABLES) :]


class TestInputs:
    """Plays the multisines while the supervisor lets them through.

    The band is set by the prior's pitch frequency, and so by size and speed. The amplitudes follow
    the model, and fall once it is good.
    """

    __test__ = False  # for pytest, which goes by the name

    def __init__(self, aircraft: Aircraft, settings: PtiSettings) -> None:
        self._aircraft, self._settings = aircraft, settings
        self._axes = Axes(aircraft)
        self._model = self._prior = prior_model(aircraft)
        cruise = aircraft.speeds.cruise
        stiffness, damping, _ = self._axes.dynamics(
            self._prior.derivatives, SEA_LEVEL_DENSITY, cruise
        )
        top = max(_TOP_PER_FREQUENCY * math.sqrt(stiffness[1]), damping[0])
        top = clip(top / math.tau, *_TOP_RANGE)
        low, high = settings.band or (top / _BAND_RATIO, top)
        count = sum(effector.steers for effector in aircraft.effectors)
        self._period = _HARMONICS * max(count, 3) / (high - low)
        times = np.arange(_TABLE_SIZE) * self._period / _TABLE_SIZE
        self._directions = _directions(self._axes.mixer)
        # Power rises with frequency, which tells the servo from the airframe and swings it least.
        # A rudder rolls the aircraft only up to the Dutch roll, so in place of ailerons it falls.
        self._slopes = np.array([1.0, 1.0, -1.0 if aircraft.rolls_by_rudder else 1.0])
        slopes = self._slopes[np.abs(self._axes.mixer @ self._directions).argmax(axis=0)]
        bands = interleave_harmonics(count, self._period, low, high)
        designs = [
            optimise_multisine(harmonics, np.power(harmonics, slope / 2).tolist(), self._period)
            for harmonics, slope in zip(bands, slopes, strict=True)
        ]
        table = np.column_stack([design.sample(times) for design in designs])
        self._table: list[list[float]] = table.tolist()
        self._rms = table.std(axis=0)
        self._frequencies = math.tau * np.linspace(low, high, 2 * _HARMONICS + 1)[1::2, None]
        self._reach = np.array([e.reach for e in aircraft.effectors])
        rate_limits = np.array([e.rate for e in aircraft.effectors])
        self._fastest = _RATE_SHARE * rate_limits / self._frequencies.mean()
        self._peaks, self._amplitudes = [0.0] * count, [0.0] * count
        self._shares: list[list[float]] = self._directions.tolist()
        self._gains: list[list[float]] = []  # from the inputs to each effector; none in silence
        self._silence = self._reaches = (0.0,) * len(aircraft.effectors)
        self._sized = -_IDLE_FRAMES
        self._rates: list[Vector3] = []
        self._mean_rates, self._response = np.zeros((2, 3))
        self._phase = self._fade = self._periods = 0.0
        self._level = 1.0
        self._resting = False
        self._changes = (0, 0)
        self._model_frame = NO_FRAME
        self._sequence = -1

    def reconfigure(self, settings: PtiSettings) -> None:
        """Take another `strength`, `max_travel` or `rest_level`."""
        self._settings, self._sized = settings, -_IDLE_FRAMES

    def step(
        self, state: State, model: Model | None = None, status: Status | None = None
    ) -> Excitation:
        """The deflections for the next frame."""
        self._sequence += 1
        playing = self._settings.enabled
        if status is not None:
            playing = status.pti and status.mode != Mode.SAFETY
        if model is not None and model.frame != self._model_frame:
            self._take(model, status)
        self._rates.append(state.rates)
        if self._sequence % FRAMES_PER_MODEL == 0:
            self._resize(state, status is not None and status.mode == Mode.EXCITE, playing)
        # The inputs start at zero, so only a later start needs fading in.
        step = FRAME_TIME / _FADE_TIME if self._phase else 1.0
        self._fade = slew(self._fade, float(playing), step)
        if self._fade:
            self._periods += FRAME_TIME / self._period
            self._phase = (self._phase + FRAME_TIME / self._period) % 1
        fade, deflections, amplitudes = self._fade, self._silence, self._silence
        if fade and self._gains:
            inputs = self._table[int(self._phase * _TABLE_SIZE)]
            deflections = tuple([fade * sum(map(mul, row, inputs)) for row in self._gains])
            amplitudes = self._reaches if fade == 1 else tuple([fade * x for x in self._reaches])
        frames = state.frame, self._sequence, frame_of(status), frame_of(model)
        return Excitation(*frames, deflections, amplitudes)

    def _take(self, model: Model, status: Status | None) -> None:
        """Take a model that is finite and of this aircraft, and decide whether to rest."""
        self._model_frame = model.frame
        changes = (model.changes, status.model_resets if status else 0)
        if self._resting and changes == self._changes and model.values == self._model.values:
            return
        shapes = {model.derivatives.shape, model.sigmas.shape, self._prior.derivatives.shape}
        if len(shapes) > 1 or not math.isfinite(model.derivatives.sum() + model.sigmas.sum()):
            return
        self._model = model
        if changes != self._changes:
            self._changes, self._periods, self._resting = changes, 0.0, False
        least, most = _LEARNING_PERIODS
        if self._periods > least and not self._resting:
            # Part of an error is bias, which more excitation does not remove, so the aim loosens.
            good = _GOOD_ERROR * (self._periods / least) ** 2
            known = model.sigmas[_CONTROLS] < good * np.abs(model.derivatives[_CONTROLS])
            ready = not self._axes.controlled & ~model.ready
            known_well = ready and known[self._axes.mixer != 0].all()
            self._resting = bool(known_well) or self._periods > most

    def _resize(self, state: State, exciting: bool, playing: bool) -> None:
        """Move each amplitude towards its aim. The supervisor, not a rest, ends Excite."""
        settings, resting = self._settings, self._resting and not exciting
        if (playing and not resting) or self._sequence - self._sized >= _IDLE_FRAMES:
            self._peaks, self._sized = self._wanted_peaks(state).tolist(), self._sequence
        unmeasured = state.estimated & Channel.SURFACES.value
        rest = settings.rest_level
        # Inside the backlash of a surface that is not measured, an input only wears its servo.
        if unmeasured and rest * min(self._peaks) < _LEAST_PEAK and rest < 1:
            rest = 0.0
        step = MODEL_TIME / (_REST_TIME if resting else _FADE_TIME)
        self._level = slew(self._level, rest if resting else 1.0, step)
        # An autopilot may hold attitude loosely, so the inputs grow only if the model needs them.
        growing = min(_FIRST_EXCITE * (1 + self._periods / _LEARNING_PERIODS[0]), 1.0)
        level, share = self._level * (growing if exciting else 1.0), 0.25 if self._sequence else 1.0
        self._amplitudes = amplitudes = [
            old + share * (level * peak - old)
            for old, peak in zip(self._amplitudes, self._peaks, strict=True)
        ]
        self._gains = []
        if max(amplitudes) > _SILENT:
            self._gains = [list(map(mul, row, amplitudes)) for row in self._shares]
            self._reaches = tuple([sum(map(abs, row)) for row in self._gains])

    def _wanted_peaks(self, state: State) -> Array:
        """The peak of each input that swings no axis by more than its aim."""
        aircraft, settings, omega = self._aircraft, self._settings, self._frequencies
        airspeed = max(state.airspeed, aircraft.speeds.min)
        derivatives = self._model.derivatives.copy()
        # Whoever flies an aircraft lends it stiffness, but little damping: that comes a lag late.
        prior = self._prior.derivatives[STIFFNESS]
        derivatives[STIFFNESS] = prior * np.maximum(derivatives[STIFFNESS] / prior, 0.5)
        stiffness, damping, power = self._axes.dynamics(derivatives, state.density, airspeed)
        # Rate per unit of angular acceleration at each frequency, with any resonance damped.
        spectra = omega**self._slopes
        squares = (
            spectra / spectra.mean(axis=0) / (omega**2 + damping**2 + (stiffness / omega) ** 2)
        )
        rates = np.sqrt(squares.mean(axis=0))
        aims = _ATTITUDE * rates / np.sqrt((squares / omega**2).mean(axis=0))
        aims[1] = min(aims[1], _MAX_LOAD * GRAVITY / airspeed)
        aims *= settings.strength
        excess = np.clip(self._measured_rates() / (1.5 * aims), 1.0, 2.0)
        loads = np.abs(power @ self._directions) * self._rms * (rates * excess / aims)[:, None]
        serving = self._axes.mixer @ self._directions != 0
        loads *= np.sqrt(serving.sum(axis=1, keepdims=True).clip(1))
        peaks = 1 / (loads.max(axis=0) + 1e-9)
        if state.estimated & Channel.SURFACES.value:
            peaks = np.maximum(peaks, np.minimum(_LEAST_PEAK * settings.strength, 2 * peaks))
        room = np.minimum(settings.max_travel * self._reach, self._fastest)[:, None]
        shares = np.abs(self._directions) / room
        peaks = np.minimum(peaks, 1 / shares.max(axis=0))
        return np.asarray(peaks / ((shares @ peaks)[:, None] * (shares > 0)).max(axis=0).clip(1))

    def _measured_rates(self) -> Array:
        """The RMS of each rate's fast part."""
        rates, self._rates = np.array(self._rates), []
        share = min(len(rates) * FRAME_TIME / _RESPONSE_TIME, 0.5)
        if self._sequence == 0:
            self._mean_rates = rates[0]
        fast = rates - self._mean_rates
        self._mean_rates = self._mean_rates + 2 * share * fast.mean(axis=0)
        # At first it is a plain mean, so that an aircraft that swings far is soon spared.
        self._response += max(share, len(rates) / (self._sequence + FRAMES_PER_MODEL)) * (
            (fast * fast).mean(axis=0) - self._response
        )
        return np.sqrt(self._response)


def _directions(mixer: Array) -> Array:
    """How far each input moves each effector, shape (effectors, inputs).

    An input moves one effector. But a pair of elevons or ruddervators gets one input for each of
    its axes, since the two need different amplitudes. A flap gets none.
    """
    directions = np.eye(mixer.shape[1])
    shared = np.flatnonzero(np.count_nonzero(mixer, axis=0) > 1)
    sticks = mixer[:, shared][mixer[:, shared].any(axis=1)]
    if len(sticks) == len(shared) > 0 and np.linalg.matrix_rank(sticks) == len(shared):
        directions[np.ix_(shared, shared)] = sticks.T / np.abs(sticks).max(axis=1)
    return np.asarray(directions[:, mixer.any(axis=0)])
