"""The first loop: guidance commands to smooth roll and pitch commands, and the throttle."""

from __future__ import annotations

import math

from l2f_ros.control.energy import THROTTLE_RATE, EnergyLoop
from l2f_ros.control.gains import MAX_ROLL_RATE
from l2f_ros.control.loops import pitch_command
from l2f_ros.control.recovery import REJOIN_TIME
from l2f_ros.control.settings import NdiSettings
from l2f_ros.control.track import TrackLoop
from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.averaging import SLOW_FRAMES, StateAverage
from l2f_ros.core.filters import CommandFilter, clip, lag, slew
from l2f_ros.core.signals import (
    FRAME_TIME,
    ZERO3,
    Breach,
    Channel,
    Guidance,
    Mode,
    Protection,
    State,
    Status,
    Vector3,
)
from l2f_ros.dynamics.speed_margins import speed_limits
from l2f_ros.guidance.follower import climb_command

_INCIDENCE_LAG = 1.5  # s
_DRAUGHT_LAG = 2.0  # times that
_STEEPEST_DRAUGHT = 0.2  # rad
_STALE_GUIDANCE = 25  # frames
_ORBIT_BANK = math.radians(20)
_FASTEST_SHAPING = 4.0  # rad/s; below that, a command is shaped at its axis's frequency
_EXCITE_ROLL_RATE = 0.25  # rad/s: an autopilot that is yet to be tuned overshoots a faster roll
_PITCH_RATE = 0.3  # rad/s
_ALPHA_RANGE = (-0.5, 0.8)  # of the limit
_STALLING_ALPHA = 2.0  # of the limit, in an approach to the stall
_NOMINAL_PITCH = 2.0  # rad/s: a slower pitch loop gets a slower altitude loop
_UNKNOWN_THROTTLE = 0.5  # where a flight stack that is in control does not report its own
_WINGS_LEVEL = 0.05  # of a limit of speed or alpha: so far past it, a recovery no longer steers
_GUSTED = (Breach.SLOW, Breach.FAST, Breach.ALPHA)  # the limits that a gust may pass
_CLIMBING_RECOVERIES = (Breach.GEOFENCE, Breach.FLOOR, *_GUSTED)


class OuterLoop:
    """Aims the bank, the pitch and the throttle at the slow rate, and smooths them in each frame.

    Its commands follow the aircraft until engagement, and so start from where it is.
    """

    def __init__(
        self, aircraft: Aircraft, settings: NdiSettings, *, guides_excite: bool = True
    ) -> None:
        """`guides_excite` is false where the autopilot keeps to its own path in Excite."""
        self._aircraft = aircraft
        self._guided = (Mode.AUTONOMOUS, Mode.EXCITE) if guides_excite else (Mode.AUTONOMOUS,)
        self._max_roll = min(settings.max_roll, 0.8 * aircraft.limits.bank)
        self._energy = EnergyLoop(aircraft)
        self._track = TrackLoop(self._max_roll, aircraft.speeds.min)
        self.roll, self.pitch = CommandFilter(), CommandFilter()
        self.roll_acceleration = self.pitch_acceleration = self.throttle = 0.0
        self.attitude = self.attitude_rates = (0.0, 0.0)
        """The roll and pitch to hold now. They trail the filters, which are fed forward."""
        self._incidence, self._draught, self._airspeed = math.nan, 0.0, 0.0
        self._held_altitude, self._rejoined = 0.0, 1.0
        self._first_frame = 0
        self._average = StateAverage()
        self._bank = self._nose = 0.0
        self._alphas = (0.0, 0.0)  # the least and the greatest to ask for

    def step(
        self,
        state: State,
        airspeed: float,
        guidance: Guidance | None,
        status: Status | None,
        frequencies: Vector3,
        max_roll_rate: float = MAX_ROLL_RATE,
        lags: Vector3 = ZERO3,
    ) -> None:
        """Update the commands. `lags` (s) are how late each axis answers what is fed forward."""
        roll, pitch, _ = state.attitude
        starting = math.isnan(self._incidence)
        if starting:
            self._first_frame = state.frame
            self._incidence = pitch_command(0.0, state.alpha, state.beta, roll)
        upset = status is not None and status.in_upset
        self._rejoined = 0.0 if upset else min(self._rejoined + FRAME_TIME / REJOIN_TIME, 1.0)
        following = starting or upset or (status is not None and status.mode not in self._guided)
        if following:
            self._follow(state)
        if status is not None and status.mode == Mode.EXCITE:
            max_roll_rate = min(max_roll_rate, _EXCITE_ROLL_RATE)
        shaping = min(frequencies[0], _FASTEST_SHAPING), min(frequencies[1], _FASTEST_SHAPING)
        # Guidance has worked in the frame before.
        if mean := self._average.add(state, now=following or state.frame % SLOW_FRAMES == 1):
            delay = 2 / shaping[0] + lags[0]
            self._aim(mean, airspeed, guidance, status, frequencies[1], delay, max_roll_rate)

        (lowest, highest), steepest = self._alphas, 0.7 * self._aircraft.limits.pitch
        nose = pitch + clip(
            self._nose - pitch, 2 * (lowest - state.alpha), 2 * (highest - state.alpha)
        )
        self.roll_acceleration = self.roll.step(self._bank, shaping[0], max_roll_rate)
        self.pitch_acceleration = self.pitch.step(
            clip(nose, -steepest, steepest), shaping[1], _PITCH_RATE
        )
        self.throttle = slew(self.throttle, self._energy.throttle, THROTTLE_RATE * FRAME_TIME)
        self.attitude = (
            self.roll.value - lags[0] * self.roll.rate,
            self.pitch.value - lags[1] * self.pitch.rate,
        )
        self.attitude_rates = (
            self.roll.rate - lags[0] * self.roll_acceleration,
            self.pitch.rate - lags[1] * self.pitch_acceleration,
        )

    def _follow(self, state: State) -> None:
        """Start again from where the aircraft is."""
        roll, pitch, _ = state.attitude
        self.roll, self.pitch = CommandFilter(roll), CommandFilter(pitch)
        self.attitude, self._held_altitude = (roll, pitch), -state.position[2]
        unknown = state.faulty & Channel.SURFACES and not state.throttle
        self._energy.track(_UNKNOWN_THROTTLE if unknown else state.throttle)
        self.throttle = self._energy.throttle
        self._track.restart()
        self._average.restart()
        self._draught = self._airspeed = 0.0

    def _aim(
        self,
        state: State,
        airspeed: float,
        guidance: Guidance | None,
        status: Status | None,
        pitch_frequency: float,
        delay: float,
        max_roll_rate: float,
    ) -> None:
        """Choose the bank, the pitch and the throttle, from a mean state."""
        (roll, pitch, _), time = state.attitude, self._average.time
        frequency_scale = min(pitch_frequency / _NOMINAL_PITCH, 1.0)
        # Gusts and the PTI move alpha far faster than the flight path should answer.
        incidence = pitch_command(0.0, state.alpha, state.beta, roll)
        settling = _INCIDENCE_LAG / frequency_scale**2
        # The same lift takes less incidence at a higher speed, which the filter need not wait for.
        self._incidence *= (self._airspeed / airspeed if self._airspeed else 1.0) ** 2
        self._incidence, self._airspeed = lag(self._incidence, incidence, settling, time), airspeed
        flown = pitch - incidence  # as measured, for an elevator at its stop flies no command
        # The air's own climb, and any error in alpha, part the path over the ground from this one.
        draught = math.asin(clip(-state.velocity[2] / airspeed, -1, 1)) - flown
        draught = clip(draught, -_STEEPEST_DRAUGHT, _STEEPEST_DRAUGHT)
        self._draught = lag(self._draught, draught, _DRAUGHT_LAG * settling, time)

        bank, climb, speed, throttle = self._navigate(
            state, airspeed, guidance, delay, max_roll_rate
        )
        if status is not None and status.protection == Protection.RECOVERY:
            bank, throttle = bank * self._steering(status.reason, state, airspeed), math.nan
            climb = climb if status.reason in _CLIMBING_RECOVERIES else 0.0
        else:
            bank, climb = self._rejoined**2 * bank, self._rejoined**2 * climb
        if math.isnan(throttle):
            # A turn raises the least speed, and a glider keeps its lift coefficient.
            least = self._aircraft.speeds.min if self._aircraft.powered else speed
            speed = max(speed, least / math.sqrt(max(math.cos(self.roll.value), 0.7)))
        climb = frequency_scale * climb - self._draught
        self._energy.step(state, airspeed, flown, climb, speed, throttle, time)

        limit = self._aircraft.limits.alpha
        lowest, highest = _ALPHA_RANGE[0] * limit, _ALPHA_RANGE[1] * limit
        if guidance is not None and guidance.stalling and not math.isnan(throttle):
            highest = _STALLING_ALPHA * limit
        incidence = clip(self._incidence, lowest, highest)
        self._bank, self._alphas = bank, (lowest, highest)
        self._nose = pitch_command(self._energy.flight_path, incidence, 0.0, 0.0)

    def _steering(self, reason: str, state: State, airspeed: float) -> float:
        """The share of its bank that a recovery keeps. A gust just past a limit costs little."""
        if reason not in _GUSTED:
            return float(reason == Breach.GEOFENCE)
        least, greatest = speed_limits(self._aircraft.speeds, state)
        excess = max(1 - airspeed / least, airspeed / greatest - 1)
        excess = max(excess, abs(state.alpha) / self._aircraft.limits.alpha - 1)
        return clip(1 - excess / _WINGS_LEVEL, 0.0, 1.0)

    def _navigate(
        self,
        state: State,
        airspeed: float,
        guidance: Guidance | None,
        delay: float,
        max_roll_rate: float,
    ) -> tuple[float, float, float, float]:
        """Bank, flight path, airspeed, and the throttle if that is to be held, or else NaN.

        They are from guidance or, once it is silent, of an orbit.
        """
        altitude = -state.position[2]
        if guidance is None or state.frame - guidance.frame > _STALE_GUIDANCE:
            climb = climb_command(self._held_altitude - altitude, state.velocity[2])
            waiting = state.frame - self._first_frame <= _STALE_GUIDANCE
            bank = self.roll.value if waiting else min(_ORBIT_BANK, self._max_roll)
            speed = self._aircraft.speeds.cruise if guidance is None else guidance.airspeed
            self._track.restart()
            return bank, clip(climb / airspeed, -0.1, 0.1), speed, math.nan
        self._held_altitude = altitude
        time = self._average.time
        late = time - FRAME_TIME  # half by the mean, and half by holding the command
        roll = self.attitude[0] - late * self.attitude_rates[0]
        bank = self._track.step(state, airspeed, guidance, roll, delay + late, max_roll_rate, time)
        throttle = guidance.throttle if guidance.fixed_throttle else math.nan
        return bank, guidance.flight_path, guidance.airspeed, throttle
