"""A log of climbs, level flight and glides, by a point mass whose polar and thrust are known."""

import dataclasses
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter

from l2f_ros.core.aircraft import load_aircraft
from l2f_ros.logs.flight_data import FlightLog, Segment

G, DT, DENSITY = 9.80665, 0.02, 1.2
AIRCRAFT = load_aircraft("ultrastick")
LOADING = 2 * AIRCRAFT.mass * G / (DENSITY * AIRCRAFT.wing_area)
CARD = [(speed, throttle) for speed in (17, 20, 15, 23, 13.5) for throttle in (1, 0.6, 0, 0)]


@dataclasses.dataclass
class Plane:
    """Its thrust and its polar are not of the fit's form, nor of its prior's size."""

    oswald: float = 0.65
    most_lift: float = 9.0

    def drag(self, speed, load=1.0):
        lift, aspect = load * LOADING / speed**2, AIRCRAFT.span**2 / AIRCRAFT.wing_area
        return (0.035 + (lift - 0.05) ** 2 / (np.pi * aspect * self.oswald)) * speed**2 / LOADING

    def thrust(self, speed, throttle):
        return 0.7 * throttle**1.8 - 0.012 * throttle * speed

    def slope(self, speed, throttle):
        sine = 0.0
        for _ in range(5):
            sine = self.thrust(speed, throttle) - self.drag(speed, np.sqrt(1 - sine**2))
        return sine

    def trim(self, speed):
        throttles = np.linspace(0.2, 1, 200)
        return np.interp(0, self.slope(speed, throttles), throttles)

    def log(self, card=CARD, seconds=12, gusts=0.0, seed=0, tone=0.0):
        """The sensors are tilted by 2 degrees, and `tone` is a false force at full throttle."""
        rng, count = np.random.default_rng(seed), round(seconds / DT)
        speed, throttle = (
            gaussian_filter1d(np.repeat(np.array(column, float), count), width)
            for column, width in zip(zip(*card, strict=True), (150, 50), strict=True)
        )
        kept, size = np.exp(-DT / 4), len(speed)
        gust = lfilter([gusts * np.sqrt(1 - kept**2)], [1, -kept], rng.standard_normal(size))
        sine = self.slope(speed, throttle) - np.gradient(speed, DT) / G
        path = np.arcsin(sine)
        up = speed * np.sin(path) + gaussian_filter1d(gust, 50)
        velocity = np.column_stack([speed * np.cos(path) + 4, 0 * up, -up])
        north, _, down = (np.gradient(velocity, DT, axis=0) / G - (0, 0, 1)).T
        load = -north * np.sin(path) - down * np.cos(path)
        wanted = load * LOADING / speed**2
        alpha = wanted / 4.4 + 3 * np.maximum(wanted - self.most_lift, 0) + 0.035
        along = self.thrust(speed, throttle) - self.drag(speed, load)
        force = G * np.column_stack([along + load * alpha, 0 * load, -load])
        force += 0.05 + rng.normal(0, 1, (size, 3)) + tone * (throttle > 0.99)[:, None]
        zero = np.zeros(size)
        segment = Segment(
            DT * np.arange(size), np.column_stack([zero, path + alpha, zero]), np.zeros((size, 3)),
            force, speed + rng.normal(0, 0.1, size), zero + DENSITY, alpha, zero,
            np.zeros((size, 3)), throttle, np.zeros(size, np.int64),
            velocity=velocity + rng.normal(0, 0.03, (size, 3)),
        )  # fmt: skip
        names = AIRCRAFT.effector_names
        return FlightLog(Path("log"), "csv", size * DT, names, [segment], airspeed_error=0.01)
