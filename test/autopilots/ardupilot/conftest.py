"""The ArduPlane test double, and the back end on its clock."""

import select
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

sys.path.insert(0, str(Path(__file__).parent))

from arduplane_double import STEP_MS, ArduPlaneDouble

from l2f_ros.autopilots.ardupilot import link as autopilot
from l2f_ros.autopilots.ardupilot import preflight, vehicle
from l2f_ros.autopilots.mavlink import link, parameters


@pytest.fixture
def make_plane(monkeypatch):
    """The double steps whenever the link waits. Loopback delivers at once, so runs repeat."""
    planes = []

    def make(*arguments, **options):
        planes.append(plane := ArduPlaneDouble(*arguments, **options))

        def wait(readers, writers, errors, timeout):
            for _ in range(round(1000 * timeout / STEP_MS)):
                if select.select(readers, [], [], 0)[0]:
                    break
                plane.step()
            return select.select(readers, [], [], 0)

        clock = SimpleNamespace(monotonic=lambda: plane.ms / 1000, time=link.time.time)
        for module in (autopilot, preflight, vehicle, link, parameters):
            monkeypatch.setattr(module, "time", clock)
        monkeypatch.setattr(parameters, "_RETRY_TIME", 0.02)  # the double answers at once
        monkeypatch.setattr(link, "select", SimpleNamespace(select=wait))
        return plane

    yield make
    for plane in planes:
        plane.socket.close()
