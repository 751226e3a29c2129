"""A point mass that holds the commanded attitude, to fly guidance and the outer loop cheaply."""

import math
import random
from dataclasses import dataclass, field
from types import SimpleNamespace

import numpy as np

from l2f_ros.control.outer_loop import OuterLoop
from l2f_ros.control.settings import NdiSettings
from l2f_ros.core.aircraft import Aircraft, load_aircraft
from l2f_ros.core.averaging import StateAverage
from l2f_ros.core.signals import FRAME_TIME, GRAVITY, ZERO3, State
from l2f_ros.guidance.follower import PathFollower
from l2f_ros.guidance.settings import GuidanceSettings

HEIGHT = 100.0


@dataclass
class PointMass:
    """Forces are in weights. It starts level at cruise, heading north."""

    aircraft: Aircraft = field(default_factory=lambda: load_aircraft("ultrastick"))
    glide_ratio: float = 10.0  # at cruise, where a quarter of the drag is induced
    power: float = 0.9  # static thrust; it ends at 2.2 times cruise
    motor_lag: float = 0.1
    motor_stop: float = math.inf
    wind: float = 0.0  # towards the east
    gusts: float = 0.0  # 1 is light turbulence, with noisy sensors
    downdraught: tuple[float, float] = (math.inf, 0.0)  # from when, and m/s
    tilt: float = 0.0  # rad of roll that the IMU reads too much
    roll_lag: float = 0.02  # that the outer loop is not told of
    frequencies: tuple[float, float, float] = (3.5, 3.5, 1.0)
    max_roll_rate: float = 0.6
    lag: float = 0.13
    most_alpha: float = math.inf  # that the elevator can trim
    seed: int = 0

    def thrust(self, speed, throttle):
        return self.power * throttle * (throttle - speed / (2.2 * self.aircraft.speeds.cruise))

    def drag(self, speed, load):
        pressure = (speed / self.aircraft.speeds.cruise) ** 2
        return (0.75 * pressure + 0.25 * load**2 / pressure) / self.glide_ratio

    def fly(self, seconds, sense=None, guide=None, **course):
        """Columns of the flight. `sense` and `guide` may change each state and each guidance."""
        follower = PathFollower(self.aircraft, GuidanceSettings(**course))
        outer, guidance = OuterLoop(self.aircraft, NdiSettings()), None
        cruise, rng, step = self.aircraft.speeds.cruise, random.Random(self.seed), FRAME_TIME

        def noise(sigma):
            return rng.gauss(0, sigma * self.gusts) if self.gusts else 0.0

        def gust(old, sigma, time):
            return old * (1 - step / time) + noise(sigma * math.sqrt(2 * step / time))

        trims = (k / 1000 for k in range(300, 1000))
        motor = next((k for k in trims if self.thrust(cruise, k) > self.drag(cruise, 1)), 1.0)
        position, air = [0.0, 0.0, -HEIGHT], [0.0, self.wind, 0.0]
        velocity = [math.sqrt(cruise**2 - self.wind**2), 0.0, 0.0]
        roll, pitch, throttle, filtered, rocking = 0.0, 0.08, motor, cruise, 0.0
        gusts, rows, states, commands, heave = [0.0] * 3, [], [], [], 1 / 0.08
        for frame in range(round(seconds / step)):
            time, lengths = frame * step, (263, 175, 67)
            gusts = list(map(gust, gusts, (1.06, 1.06, 0.77), (k / cruise for k in lengths)))
            rocking = gust(rocking, 0.025, 0.4)
            sink = self.downdraught[1] * min(max(time - self.downdraught[0], 0), 1)
            air = [gusts[0], self.wind + gusts[1], gusts[2] + sink]
            north, east, down = (own - wind for own, wind in zip(velocity, air, strict=True))
            speed, yaw = math.hypot(north, east, down), math.atan2(east, north)
            path, bank = math.asin(-down / speed), roll + rocking
            alpha = (pitch - path) / math.cos(bank)
            load = heave * alpha * (speed / cruise) ** 2
            push = self.thrust(speed, motor) - self.drag(speed, load)
            sin, cos = math.sin(alpha), math.cos(alpha)
            force = (push * cos + load * sin, 0.0, push * sin - load * cos)
            state = State(
                frame,
                tuple(each + noise(0.3) for each in position),
                tuple(each + noise(0.05) for each in velocity),
                (bank + self.tilt, pitch, yaw),
                ZERO3,
                tuple(GRAVITY * each + noise(1.0) for each in force),
                speed + noise(0.2),
                1.225,
                alpha,
                0.0,
                throttle=throttle,
            )
            states.append(state := sense(state) if sense else state)
            filtered += (state.airspeed - filtered) * step / 0.2
            lags = (self.lag, self.lag, self.lag)
            outer.step(state, filtered, guidance, None, self.frequencies, self.max_roll_rate, lags)
            guidance, throttle = follower.step(state), outer.throttle
            guidance = guide(guidance) if guide else guidance
            commands.append(guidance)
            height = -position[2] - HEIGHT
            rows.append((time, height, speed, throttle, guidance.cross_track, roll))

            roll += (outer.attitude[0] - self.tilt - roll) * step / self.roll_lag
            pitch = min(outer.attitude[1], path + self.most_alpha * math.cos(bank))
            motor += (throttle * (time < self.motor_stop) - motor) * step / self.motor_lag
            up, right = load * math.cos(bank), load * math.sin(bank)
            ahead = push * math.cos(path) - up * math.sin(path)
            pulls = (
                ahead * math.cos(yaw) - right * math.sin(yaw),
                ahead * math.sin(yaw) + right * math.cos(yaw),
                1 - push * math.sin(path) - up * math.cos(path),
            )
            velocity = [v + GRAVITY * pull * step for v, pull in zip(velocity, pulls, strict=True)]
            position = [x + v * step for x, v in zip(position, velocity, strict=True)]
        names = "time height speed throttle cross_track roll"
        columns = zip(names.split(), np.array(rows).T, strict=True)
        return SimpleNamespace(states=states, guidance=commands, **dict(columns))


def resized(cruise):
    """The Ultra Stick's file, for another cruise speed."""
    aircraft = load_aircraft("ultrastick")
    speeds = {"min": 0.7 * cruise, "cruise": cruise, "max": 1.5 * cruise}
    return aircraft.model_copy(update={"airspeed": aircraft.speeds.model_copy(update=speeds)})


def averaged(states):
    """The means that the supervisor gives to its monitors."""
    return filter(None, map(StateAverage().add, states))
