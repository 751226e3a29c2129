"""One simulated flight, for tests to save in their formats."""

import dataclasses

import numpy as np
import pytest

from l2f_ros.bags.flight import FlightBagWriter
from l2f_ros.core.aircraft import load_aircraft
from l2f_ros.scenario import load_scenario
from l2f_ros.simulator.runner import InProcessFlight

COLUMNS = {
    "attitude": ("roll [rad]", "pitch [rad]", "yaw [rad]"),
    "rates": ("p [rad/s]", "q [rad/s]", "r [rad/s]"),
    "acceleration": ("ax [m/s^2]", "ay [m/s^2]", "az [m/s^2]"),
    "velocity": ("v_north [m/s]", "v_east [m/s]", "v_down [m/s]"),
    "airspeed": ("airspeed [m/s]",),
    "density": ("density [kg/m^3]",),
    "alpha": ("alpha [rad]",),
    "beta": ("beta [rad]",),
    "surfaces": ("aileron [rad]", "elevator [rad]", "rudder [rad]"),
}


@dataclasses.dataclass
class Flown:
    scenario: object
    signals: list

    def __getitem__(self, name):
        if name == "commands":
            return np.array([s.surfaces for topic, s in self.signals if topic == "actuators"])
        return np.array([getattr(s, name) for topic, s in self.signals if topic == "state"])

    def table(self):
        table = {"time [s]": np.round(self["frame"] * 0.02, 2)}
        for name, headers in COLUMNS.items():
            table |= dict(zip(headers, np.round(np.atleast_2d(self[name].T), 6), strict=True))
        return table

    def write_bag(self, folder, keep=lambda frame: True, vehicle=None):
        writer = FlightBagWriter(folder, self.scenario, vehicle or {})
        for topic, signal in self.signals:
            if keep(signal.frame):
                writer.add(topic, signal)
        writer.close(None)
        return folder

    def assert_read(
        self, log, fields=("rates", "acceleration", "airspeed", "attitude"), error=1e-4
    ):
        (segment,) = log.segments
        frames = np.round(segment.time / 0.02).astype(int)
        assert len(frames) > 0.95 * len(self["frame"])
        for name in fields:
            assert np.abs(getattr(segment, name) - self[name][frames]).max() < error, name


@pytest.fixture(scope="session")
def flown():
    scenario = load_scenario("nominal", {"duration": 10})
    signals = []
    InProcessFlight(scenario, lambda topic, signal: signals.append((topic, signal))).run()
    return Flown(scenario, signals)


@pytest.fixture(scope="session")
def e1():
    return load_aircraft("e1")
