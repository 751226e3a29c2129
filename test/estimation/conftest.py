"""Simulated flights with perfect sensors, whose readings the tests then spoil."""

import functools
import math
from dataclasses import dataclass, replace

import numpy as np
import pytest

from l2f_ros.estimation.estimator import StateEstimator
from l2f_ros.estimation.settings import EstimatorSettings
from l2f_ros.scenario import load_scenario
from l2f_ros.simulator.runner import InProcessFlight

NOISE = {
    "position": 0.3,
    "velocity": 0.05,
    "attitude": 0.002,
    "rates": 0.005,
    "acceleration": 0.15,
    "airspeed": 0.2,
    "alpha": 0.003,
    "beta": 0.003,
    "surfaces": 0.001,
}


@dataclass
class Flight:
    aircraft: object
    states: list
    actuators: list

    def readings(self, noise=1.0, without=()):
        random = np.random.default_rng(1)
        spoiled = {}
        for name, size in NOISE.items():
            values = self.column(self.states, name)
            values = values + noise * size * random.standard_normal(values.shape)
            rows = (values * math.nan if name in without else values).tolist()
            spoiled[name] = rows if values.ndim == 1 else list(map(tuple, rows))
        return [
            replace(state, **{name: rows[k] for name, rows in spoiled.items()})
            for k, state in enumerate(self.states)
        ]

    def estimate(self, readings, **settings):
        self.estimator = StateEstimator(self.aircraft, EstimatorSettings(**settings))
        commands = [None, *self.actuators]
        return [self.estimator.step(raw, commands[raw.frame]) for raw in readings]

    def error(self, states, name):
        truth = [self.states[state.frame] for state in states]
        return self.column(states, name) - self.column(truth, name)

    @staticmethod
    def column(states, name):
        return np.array([getattr(state, name) for state in states])


@functools.cache
def _fly(scenario, values):
    perfect = {"plant.sensors.noise": 0, "estimator.screening": False, "duration": 24}
    loaded = load_scenario(scenario, perfect | dict(values))
    signals = {"state": [], "actuators": []}
    InProcessFlight(loaded, lambda topic, signal: signals.get(topic, []).append(signal)).run()
    return Flight(loaded.aircraft, signals["state"], signals["actuators"])


@pytest.fixture
def fly():
    return lambda scenario="nominal", values=None: _fly(scenario, tuple((values or {}).items()))


@pytest.fixture
def flight(fly):
    return fly("nominal", {"plant.weather.wind_speed": 6, "plant.weather.wind_from": 1.0})
