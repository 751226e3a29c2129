"""Fixtures that put the PX4 test double on DDS. L2F_PX4_RELEASE chooses its release."""

import importlib
import sys
from pathlib import Path

import pytest

sys.path.insert(0, str(Path(__file__).parent))


@pytest.fixture(scope="session")
def rigs():
    pytest.importorskip("rclpy")
    importlib.import_module("px4_double_messages").load()
    return importlib.import_module("px4_rigs")


@pytest.fixture(scope="session")
def double(rigs):
    return importlib.import_module("px4_double")


@pytest.fixture
def node(rigs):
    with rigs.private_node() as node:
        yield node


@pytest.fixture
def make_rig(rigs, double, node, monkeypatch):
    def make(values=(), **options):
        return rigs.SteppedRig(node, double.e1_on_px4(**dict(values)), monkeypatch, **options)

    return make


@pytest.fixture
def rig(make_rig):
    return make_rig()


@pytest.fixture
def mavlink():
    with importlib.import_module("px4_double_mavlink").Px4Mavlink() as side:
        yield side


@pytest.fixture
def make_linked_rig(make_rig, mavlink):
    """A rig with MAVLink too, once the back end has had the time to read the parameters."""
    made = []

    def make(values=(), **options):
        made.append(rig := make_rig({"px4.mavlink.url": mavlink.url, **dict(values)}, **options))
        rig.px4.mavlink = mavlink
        rig.run(2.5)
        return rig

    yield make
    for rig in made:
        rig.vehicle.close()
