"""One simulated flight, for the tests of the log readers to save in their formats."""

import dataclasses
from pathlib import Path

import numpy as np
import pytest

from l2f_ros.aircraft import load_aircraft
from l2f_ros.logs.bag import FlightBagWriter
from l2f_ros.logs.flight_log import read_flight_log
from l2f_ros.scenario import load_scenario
from l2f_ros.sim.runner import InProcessFlight

PUBLIC_DATA = Path(__file__).parents[3] / "shared" / "data"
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

    def write_bag(self, folder, keep=lambda frame: True):
        writer = FlightBagWriter(folder, self.scenario, {})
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


@pytest.fixture(scope="session")
def bare_e1(e1):
    """E1 with no more than identification needs."""
    return e1.model_copy(update={"effectors": (), "airspeed": None})


@pytest.fixture
def as_csv():
    def text(table):
        rows = np.column_stack(list(table.values())).tolist()
        lines = [",".join("" if np.isnan(x) else repr(x) for x in row) for row in rows]
        return "\n".join([",".join(table), *lines]) + "\n"

    return text


@pytest.fixture
def read_log(tmp_path, bare_e1, as_csv):
    """Reads a table, text or bytes as a log, with the text of a mapping file."""

    def read(content, mapping=None, aircraft=bare_e1, name="flight.log"):
        content = as_csv(content) if isinstance(content, dict) else content
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        (tmp_path / "map.yaml").write_text(mapping or "format: 1")
        return read_flight_log(tmp_path / name, aircraft, tmp_path / "map.yaml")

    return read


@pytest.fixture
def public_data():
    if not PUBLIC_DATA.is_dir():
        pytest.skip("the public flight data is not beside the repository")
    return PUBLIC_DATA
