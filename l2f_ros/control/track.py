"""Holding the track: from the course over the ground to a bank."""

from __future__ import annotations

import math

from l2f_ros.control.loops import roll_command
from l2f_ros.core.filters import clip, lag
from l2f_ros.core.frames import wrap
from l2f_ros.core.signals import FRAME_TIME, GRAVITY, Guidance, State
from l2f_ros.guidance.follower import course_command, path_heading, turn_rate_ahead

_PACE = 1.1  # the loop's frequency, times the time that a turn takes to come
_LAG_WEIGHT = 2.5  # a lag that the roll loop does not know of is the less predictable
_FIRST_LAG, _CAUTION_TIME = 0.8, 5.0  # s: a lag that is allowed for at the start, and how it fades
_SKID = math.radians(10)  # an RMS swing of sideslip that counts as a second of lag
_DAMPING = 0.7
_BIAS_PACE = 0.5  # of K_chi
_COURSE_ERROR = 0.3  # rad: K_chi is at most the roll rate limit over this
_BRAKING = 2.0  # m/s^2 that are counted on to end the approach to a distant path
_POSITION_TIME = 1.0  # s over which the position's noise is smoothed
_JUMP = 3.0  # m of cross-track error in a step, which is a new path and not noise
_SAFE_BANK = math.radians(37)  # a load of 1.25, which any speed allows
_LARGEST_CRAB = 0.8  # rad

_SMOOTHING = 0.3  # s
_NOISE = 0.3  # m/s^2, of a second's mean
_LAG_DRIFT = 0.06  # s per square root of a second
_LAG_MEMORY = 30.0  # s: a surface at its stop gives a lag that gentle flight does not have
_BIAS_SIGMA, _LAG_SIGMA = 0.3, 1.0
_LARGEST_BIAS, _LONGEST_LAG = 0.25 * GRAVITY, 2.0


class TurnFit:
    """A Kalman filter for how the lateral acceleration a answers the one that the bank is for:

    a = expected + bias - lag * d(expected)/dt.

    A tilted IMU or a steady sideslip gives a bias. Adverse yaw or a sluggish roll gives a lag.
    """

    def __init__(self) -> None:
        self.bias = self.lag = self._error = self._change = 0.0
        self._covariance = _BIAS_SIGMA**2, 0.0, _LAG_SIGMA**2
        self._last: tuple[float, float] | None = None

    def step(self, course: float, speed: float, expected: float, pace: float, time: float) -> None:
        """Take the velocity over the ground, and the acceleration that the bank should give.

        The bias is followed at `pace`, 1/s, and the last step was `time` ago.
        """
        last, self._last = self._last, (course, expected)
        if last is None:
            return
        # A reset of the navigation is no acceleration.
        error = clip(speed * wrap(course - last[0]) / time - expected, -30.0, 30.0)
        self._error = lag(self._error, error, _SMOOTHING, time)
        self._change = change = lag(self._change, (expected - last[1]) / time, _SMOOTHING, time)
        biases, both, lags = self._covariance
        on_bias, on_lag = biases - change * both, both - change * lags
        variance = on_bias - change * on_lag + _NOISE**2 / time
        error = (self._error - self.bias + self.lag * change) / variance
        self.bias = clip(self.bias + on_bias * error, -_LARGEST_BIAS, _LARGEST_BIAS)
        self.lag = clip(lag(self.lag, 0.0, _LAG_MEMORY, time) + on_lag * error, 0.0, _LONGEST_LAG)
        self._covariance = (
            biases - on_bias**2 / variance + (pace * _NOISE) ** 2 * time,
            both - on_bias * on_lag / variance,
            lags - on_lag**2 / variance + _LAG_DRIFT**2 * time * (lags < _LAG_SIGMA**2),
        )


class TrackLoop:
    """A course loop that allows for the time that the aircraft takes to turn.

    It acts on the errors as they will be after that time, and banks for a bend that much ahead.
    Its gain follows from that time, so a slow aircraft does not weave.
    """

    def __init__(self, max_roll: float, least_speed: float) -> None:
        self._max_roll, self._least_speed = max_roll, least_speed
        self.restart()

    def restart(self) -> None:
        """Forget the flight so far."""
        self._fit = TurnFit()
        self._cross_track, self._correction, self._caution = math.nan, 0.0, _FIRST_LAG
        self._sideslip = math.nan

    def step(
        self,
        state: State,
        airspeed: float,
        guidance: Guidance,
        roll: float,
        delay: float,
        max_roll_rate: float,
        time: float = FRAME_TIME,
    ) -> float:
        """The bank to command, `time` after the last one.

        `roll` is the one that was due at the state, and it trails the command by `delay`.
        """
        (north, east, _), fit = state.velocity, self._fit
        ground_speed, course = math.hypot(north, east), math.atan2(east, north)
        speed = max(ground_speed, 0.5 * airspeed)
        crab = clip(wrap(course - state.attitude[2]), -_LARGEST_CRAB, _LARGEST_CRAB)
        self._heed(state.beta, time)
        frequency = _PACE / (delay + _LAG_WEIGHT * (fit.lag + self._caution))
        gain = min(2 * _DAMPING * frequency, max_roll_rate / _COURSE_ERROR)
        expected = GRAVITY * math.tan(clip(roll, -1, 1)) * math.cos(crab)
        fit.step(course, ground_speed, expected, _BIAS_PACE * gain, time)
        delay += fit.lag

        heading = path_heading(guidance, ground_speed)
        drift = ground_speed * math.sin(course - heading)
        offset = self._smoothed(guidance.cross_track, drift, time) + delay * drift
        closing = math.sqrt((4 * _DAMPING**2 / gain) ** 2 + abs(offset) / (2 * _BRAKING))
        error = wrap(course_command(heading, offset, closing * speed) - course)
        correction = gain * (error - delay * self._correction)
        known = _path_turn_rate(guidance, delay, crab) - fit.bias / speed
        # A turn may take the lift coefficient of level flight at the least speed, and no more.
        steepest = max(math.acos(min(self._least_speed / airspeed, 1.0) ** 2), _SAFE_BANK)
        turn_rate = (known + correction) / math.cos(crab)
        bank = roll_command(turn_rate, speed, min(steepest, self._max_roll))
        granted = GRAVITY * math.tan(bank) * math.cos(crab) / speed - known
        self._correction = lag(self._correction, granted, delay, time)
        return bank

    def _heed(self, sideslip: float, time: float) -> None:
        """Adverse yaw turns a slow aircraft the wrong way first, and uses up its ailerons. A tight
        loop then feeds the swing, so the gain falls while the sideslip swings."""
        mean = sideslip if math.isnan(self._sideslip) else self._sideslip
        self._sideslip = lag(mean, sideslip, _CAUTION_TIME, time)
        skid = min(((sideslip - mean) / _SKID) ** 2, _LONGEST_LAG)
        self._caution = lag(self._caution, skid, _CAUTION_TIME, time)

    def _smoothed(self, cross_track: float, drift: float, time: float) -> float:
        """The cross-track error, whose fast part is taken from the velocity."""
        expected = self._cross_track + drift * time
        near = abs(cross_track - expected) < _JUMP
        self._cross_track = (
            lag(expected, cross_track, _POSITION_TIME, time) if near else cross_track
        )
        return self._cross_track


def _path_turn_rate(guidance: Guidance, delay: float, crab: float) -> float:
    """The feed-forward, as a rate of turn at the present ground speed.

    In a wind the ground speed grows by tan(crab) for each radian of turn, and the bank as its
    square.
    """
    turned = delay * turn_rate_ahead(guidance, delay / 2)
    return turn_rate_ahead(guidance, delay) * math.exp(2 * math.tan(crab) * clip(turned, -1, 1))
