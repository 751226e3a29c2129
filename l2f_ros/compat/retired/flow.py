"""Wind and flow angles from airspeed, velocity, attitude and accelerometers."""

from __future__ import annotations

import math

from l2f_ros.compat.retired.force_filter import ForceFilter
from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.signals import GRAVITY, ZERO3, State, Vector3
from l2f_ros.dynamics.kinematics import Rotation, air_velocity, blend, to_body, to_world
from l2f_ros.dynamics.wing import lift_slope
from l2f_ros.estimation.settings import EstimatorSettings

_PITCH_RATE_LIFT = 5.0  # a usual CN_q, from which the filter starts
_MAX_GUST = 0.15  # rad: past the stall the force no longer tells the angle
_FIRST_GUST_AGE, _LONGEST_GUST_AGE = 2.0, 30.0  # s over which vertical gusts are averaged
_MAX_WIND_ERROR = 4.0  # m/s: the most that one frame counts for in the mean
_INERTIAL_TIME = 1.0  # s: faster motion comes from the gyros and accelerometers alone


class FlowEstimator:
    """Splits each flow angle into the aircraft's motion through the mean wind, and a gust.

    The motion v follows dv/dt = f + g - omega x v, drawn slowly to the ground velocity less the
    wind. The gusts come from the normal and side forces. The wind is the running mean of ground
    velocity less air velocity, and is taken to be horizontal.
    """

    def __init__(self, aircraft: Aircraft, settings: EstimatorSettings, effectors: int) -> None:
        self._aircraft = aircraft
        self._settings = settings
        slope = lift_slope(aircraft)
        # The other regressors. Normal force: q, surfaces. Side force: p, r, surfaces.
        self.normal_force = ForceFilter(
            slope, 0.15 * slope, (0.6 * slope, 10 * slope), (2.5, *[0.3] * effectors)
        )
        self.side_force = ForceFilter(-0.4, 0.25, (-3.0, -0.1), (0.1, 0.3, *[0.15] * effectors))
        self.wind: Vector3 = ZERO3
        self._first_force = self._first_angle = self._mean_gust = self._gust_age = 0.0
        self.restart()

    def restart(self) -> None:
        """Start again after a break in the data, keeping what is known of the aircraft."""
        self.speed = self.alpha = self.beta = 0.0  # of the motion through the mean wind
        self._motion: Vector3 | None = None
        self._slope: Vector3 = ZERO3
        # The force filters' regressors must not hold the reaction to the newest gust, which
        # would bias their slopes. They come from the frame before.
        self._foreseen = self._rates = self._earlier_rates = ZERO3
        self._wind_age = 0.0
        self.normal_force.restart()
        self.side_force.restart()

    @property
    def knows_wind(self) -> bool:
        """Whether the wind has been averaged for long enough to judge an airspeed by."""
        return self._wind_age > 2.0

    def move(self, state: State, matrix: Rotation, has_velocity: bool, time: float) -> None:
        """Advance the motion through the mean wind, and so `speed`, `alpha` and `beta`."""
        if has_velocity:
            north, east, down = state.velocity
            target = to_body(matrix, (north - self.wind[0], east - self.wind[1], down))
        else:
            target = air_velocity(state.airspeed, self._alpha_for_lift(state), 0.0)
        u, v, w = self._motion or target
        du, dv, dw = self._slope
        u1, v1, w1 = u + du * time, v + dv * time, w + dw * time
        self._foreseen = (u1, v1, w1)
        self._earlier_rates, self._rates = self._rates, state.rates
        p, q, r = state.rates
        ax, ay, az = state.acceleration
        self._slope = du1, dv1, dw1 = (
            ax + GRAVITY * matrix[6] + r * v1 - q * w1,
            ay + GRAVITY * matrix[7] + p * w1 - r * u1,
            az + GRAVITY * matrix[8] + q * u1 - p * v1,
        )
        half = time / 2
        moved = (u + (du + du1) * half, v + (dv + dv1) * half, w + (dw + dw1) * half)
        # A drift this large is a reset or a fault of the sensors, which is not worth following.
        lost = self._motion is None or math.dist(moved, target) > 0.3 * self.speed + 1.0
        if lost:
            self._foreseen, self._slope = target, ZERO3
            self.normal_force.restart()
            self.side_force.restart()
        self._motion = u, v, w = blend(moved, target, 1.0 if lost else time / _INERTIAL_TIME)
        self.speed = math.hypot(u, v, w)
        self.alpha = math.atan2(w, abs(u))
        self.beta = math.atan2(v, math.hypot(u, w))

    def alpha_gust(self, state: State, time: float) -> float:
        """What a gust adds to `alpha`, from the normal force.

        The force at zero alpha is not known, so it is put where the gusts average to nothing.
        """
        u, _, w = self._foreseen
        angle = math.atan2(w, abs(u))
        pitching = self._earlier_rates[1] * self._aircraft.chord / (2 * state.airspeed)
        force = -state.acceleration[2] * self._per_acceleration(state) - _PITCH_RATE_LIFT * pitching
        if self.normal_force.fresh and self._gust_age < 2 * _FIRST_GUST_AGE:
            self._first_force, self._first_angle = force, angle
            self._mean_gust, self._gust_age = 0.0, _FIRST_GUST_AGE
        gust = self.normal_force.step(
            force - self._first_force,
            angle - self._first_angle,
            (pitching, *state.surfaces),
            state.airspeed,
            time,
        )
        # The mean is over the last quarter of the flight, so a take-off is soon forgotten.
        self._gust_age = min(self._gust_age + time / 4, _LONGEST_GUST_AGE)
        self._mean_gust += (gust - self._mean_gust) * time / self._gust_age
        return min(max(gust - self._mean_gust, -_MAX_GUST), _MAX_GUST)

    def beta_gust(self, state: State, time: float) -> float:
        """What a gust adds to `beta`, from the side force."""
        (u, v, w), (p, _, r) = self._foreseen, self._earlier_rates
        scale = self._aircraft.span / (2 * state.airspeed)
        gust = self.side_force.step(
            state.acceleration[1] * self._per_acceleration(state),
            math.atan2(v, math.hypot(u, w)),
            (p * scale, r * scale, *state.surfaces),
            state.airspeed,
            time,
        )
        return min(max(gust, -2 * _MAX_GUST), 2 * _MAX_GUST)

    def average_wind(self, state: State, matrix: Rotation, time: float) -> None:
        """Take this frame's ground velocity less air velocity into the mean."""
        air = to_world(matrix, air_velocity(state.airspeed, state.alpha, state.beta))
        self._wind_age += time
        share = min(time / min(self._wind_age, self._settings.wind_time), 1.0)
        north = state.velocity[0] - air[0] - self.wind[0]
        east = state.velocity[1] - air[1] - self.wind[1]
        # A failing pitot tube must not take the wind with it, or it would never be found out.
        share *= _MAX_WIND_ERROR / max(math.hypot(north, east), _MAX_WIND_ERROR)
        self.wind = (self.wind[0] + share * north, self.wind[1] + share * east, 0.0)

    def start_wind(self, state: State, matrix: Rotation) -> None:
        """Take a first wind from one frame, in which there is said to be no sideslip."""
        if self._wind_age == 0.0:
            air = to_world(matrix, air_velocity(state.airspeed, self._alpha_for_lift(state), 0.0))
            self.wind = (state.velocity[0] - air[0], state.velocity[1] - air[1], 0.0)
            self._wind_age = 1.0
            self._motion = None

    def _per_acceleration(self, state: State) -> float:
        """m / (qbar S): the force coefficient of unit specific force."""
        return self._aircraft.mass / (max(state.dynamic_pressure, 1.0) * self._aircraft.wing_area)

    def _alpha_for_lift(self, state: State) -> float:
        """The angle at which a wing without camber would carry the weight."""
        return min(GRAVITY * self._per_acceleration(state) / lift_slope(self._aircraft), 0.2)
