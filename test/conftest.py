"""Keeps the tests on loopback, and lets none that needs ROS or Gazebo skip unseen."""

import contextlib
import gc
import importlib.util
import os
import platform
import sys

import pytest

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # before numpy loads
# The tests start over a hundred processes, each of which would compile the package again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False

from l2f_ros.ros.network import local_environment

pytest_plugins = ["flown_flight", "graph_probe", "shared_results"]


def pytest_addoption(parser):
    parser.addoption("--without-ros", action="store_true", help="let the tests of the graph skip")
    parser.addoption("--with-gazebo", action="store_true", help="let no test of Gazebo skip")


def pytest_configure(config):
    has_wheels = (platform.system(), platform.machine()) == ("Linux", "x86_64")
    if importlib.util.find_spec("rclpy") is not None:
        from l2f_ros.ros.interfaces import require_interfaces

        importlib.import_module("rclpy")
        require_interfaces()
    elif has_wheels and not config.getoption("--without-ros"):
        raise pytest.UsageError("ROS 2 is missing: run `make test`, or pass --without-ros")
    environment = local_environment()
    os.environ.clear()
    os.environ.update(environment)


@pytest.fixture(scope="session")
def gazebo(request):
    from l2f_ros.core.errors import InputError
    from l2f_ros.simulator.gazebo.install import find_gazebo

    try:
        return find_gazebo()
    except InputError as error:
        if request.config.getoption("--with-gazebo"):
            raise
        pytest.skip(str(error))


@pytest.fixture
def file_size_limit(monkeypatch):
    """A context within which a write past so many bytes fails, as it would on a full disk."""
    resource = pytest.importorskip("resource")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)  # Python would keep a cut-off .pyc

    @contextlib.contextmanager
    def limited(size):
        before = resource.getrlimit(resource.RLIMIT_FSIZE)
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
        try:
            yield
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, before)

    return limited


def pytest_collection_finish():
    """Spare the garbage collector the modules and the tests, which stay to the end."""
    gc.freeze()
    gc.set_threshold(20_000)
