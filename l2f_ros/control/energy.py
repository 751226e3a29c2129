"""Total energy control (Lambregts, AIAA 83-2239): the throttle sets how fast the energy changes,
and the flight path shares that between height and speed.

Every rate of energy is per unit of weight and airspeed, E = gamma + (dV/dt) / g, so that it is an
angle of climb. Flight paths are through the air.
"""

from __future__ import annotations

import math

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.filters import clip, lag, slew
from l2f_ros.core.signals import FRAME_TIME, GRAVITY, State
from l2f_ros.dynamics.speed_margins import speed_limits
from l2f_ros.dynamics.thrust import ThrustFit, excess_thrust

_SPEED_GAIN = 0.5  # 1/s, and at most g / V at cruise, which is the pace of the phugoid
_TRIM_PACE = 0.8  # of the speed gain: how fast the throttle's trim is found
_PROTECTION = 2.0  # times the speed gain, outside the band of speeds
_BAND = 0.75  # of the way from cruise to each limit
_SPEEDING_UP = 0.06  # g, above cruise: the model and the gains must keep up with the speed
_LEAST_THRUST = 0.5  # weights per unit of throttle: a motor that is slow seems weak
_MOTOR_LAG = 0.2  # s, with the delay of the command
_FELT_LAG, _BIAS_LAG = 0.4, 5.0  # s, of the accelerometers and of their error
_CLIMB_LAG = 0.3  # s: keeps the noise of the height from the controls
THROTTLE_RATE = 1.5  # 1/s
_STEEPEST = 0.35  # rad


class EnergyLoop:
    """Gives `throttle` and `flight_path`.

    Lambregts' integrator is written as an observer of the throttle that would hold the energy. It
    cannot wind up, and it tells what climb is left when the throttle is at a stop or held.
    """

    def __init__(self, aircraft: Aircraft) -> None:
        self._speeds = speeds = aircraft.speeds
        self._powered = aircraft.powered
        self._gain = min(_SPEED_GAIN, GRAVITY / speeds.cruise)
        self._fit = ThrustFit()
        self.throttle = self.flight_path = self._trim = self._motor = 0.0
        self._airspeed, self._climb, self._felt, self._bias = math.nan, 0.0, 0.0, 0.0

    def track(self, throttle: float) -> None:
        """Start from the throttle that is set, so that engagement does not jump it."""
        self._trim = self._motor = self.throttle = clip(throttle, 0, 1) * self._powered
        self._airspeed, self._climb, self._bias = math.nan, 0.0, 0.0

    def step(
        self,
        state: State,
        airspeed: float,
        flown: float,
        climb: float,
        speed: float,
        throttle: float = math.nan,
        time: float = FRAME_TIME,
    ) -> None:
        """Follow the flight path `climb` and the airspeed `speed`, having `flown` one for `time`.

        Height comes first within a band of speeds, and speed outside it. With a `throttle` to
        hold, as on a glider, the flight path holds the speed alone.
        """
        thrust = self._observe(state, airspeed, flown, time)
        gain, cruise = self._gain / GRAVITY, self._speeds.cruise
        least, greatest = speed_limits(self._speeds, state)
        slowest, fastest = cruise + _BAND * (least - cruise), cruise + _BAND * (greatest - cruise)
        self._climb = lag(self._climb, climb, _CLIMB_LAG, time)
        throttle = throttle if self._powered else 0.0
        if free := math.isnan(throttle):
            most = _SPEEDING_UP + gain * max(cruise - airspeed, 0.0)
            throttle = self._trim + (self._climb + min(gain * (speed - airspeed), most)) / thrust
        else:  # it yields where even the steepest climb or glide would leave the band of speeds
            spare = _PROTECTION * gain * (max(speed, fastest) - airspeed)
            throttle = min(throttle, self._trim + (_STEEPEST + spare) / thrust)
            if self._powered and speed >= slowest:
                spare = _PROTECTION * gain * (airspeed - slowest)
                throttle = max(throttle, self._trim - (_STEEPEST + spare) / thrust)
        self.throttle = slew(self.throttle, clip(throttle, 0, 1), THROTTLE_RATE * time)
        steady = thrust * (self.throttle - self._trim)  # the climb that would keep the speed
        if free:
            gain *= _PROTECTION
            lowest = steady + gain * (airspeed - max(speed, fastest))
            # A motor that fails takes speed faster than the trim can show it.
            highest = min(steady, self._felt - self._bias) + gain * (airspeed - min(speed, slowest))
            path = min(max(self._climb, lowest), highest)
        else:
            path = steady + gain * (airspeed - speed)
        self.flight_path = clip(path, -_STEEPEST, _STEEPEST)

    def _observe(self, state: State, airspeed: float, flown: float, time: float) -> float:
        """Update the trim, and return the thrust per unit of throttle, over the weight."""
        self._motor = lag(self._motor, self.throttle, _MOTOR_LAG, time)
        excess = excess_thrust(state)
        self._fit.step(self._motor, airspeed / self._speeds.cruise - 1, excess, time)
        thrust = max(self._fit.most_thrust, _LEAST_THRUST)
        gained = 0.0 if math.isnan(self._airspeed) else airspeed - self._airspeed
        self._airspeed = airspeed
        rate = flown + gained / (GRAVITY * time)
        self._felt = lag(self._felt, excess, _FELT_LAG, time)
        self._bias = lag(self._bias, excess - rate, _BIAS_LAG, time)
        settling = 1 / (_TRIM_PACE * self._gain)
        self._trim = lag(self._trim, self._motor - rate / thrust, settling, time)
        return thrust
