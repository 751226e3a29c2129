"""Generating `l2f_ros.msg` and `l2f_ros.srv` where colcon has not.

Generated code is tied to one Python and one ROS distribution, so a wheel cannot carry it. It is
built on first use by the package's own CMakeLists.txt, and kept.
"""

from __future__ import annotations

import ctypes
import hashlib
import importlib.util
import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from functools import cache
from pathlib import Path

from l2f_ros.core.locks import lock
from l2f_ros.core.resources import share_directory

PACKAGE = "l2f_ros"
_LOG_LINES = 15


class BuildError(ImportError):
    """The messages could not be generated."""


def require_interfaces() -> None:
    """Generate the messages now if they are missing, so that no node has to."""
    spec = importlib.util.find_spec(f"{PACKAGE}.msg")
    if spec is not None and spec.submodule_search_locations is None:
        build_interfaces(share_directory(), PACKAGE)
    from l2f_ros.ros import tf2_msgs

    tf2_msgs.load()


def load_generated(name: str) -> None:
    """Make the generated package the module `name`, in place of its stand-in."""
    folder = generated_package() / name.rpartition(".")[2]
    spec = importlib.util.spec_from_file_location(name, folder / "__init__.py")
    assert spec is not None
    assert spec.loader is not None
    sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules[name])


@cache
def generated_package() -> Path:
    """The folder that holds the generated msg/ and srv/, with their libraries loaded."""
    prefix = build_interfaces(share_directory(), PACKAGE)
    load_libraries(prefix, PACKAGE)
    folder = prefix / "python" / PACKAGE
    sys.modules[PACKAGE].__path__.append(str(folder))
    return folder


def load_libraries(prefix: Path, package: str) -> None:
    """ROS opens type support by bare file name, which finds a library that is already loaded."""
    for library in sorted((prefix / "lib").glob(f"lib{package}__*")):
        ctypes.CDLL(str(library))


def build_interfaces(source: Path, package: str) -> Path:
    """Build an interface package, once, and return its prefix, which holds lib/ and python/."""
    prefix = _cache_folder() / f"{package}-{_fingerprint(source)}"
    if prefix.is_dir():
        return prefix
    try:
        prefix.parent.mkdir(parents=True, exist_ok=True)
        with prefix.with_suffix(".lock").open("wb") as marker:
            lock(marker, wait=True)
            if not prefix.is_dir():
                print(f"Generating the ROS messages of {package}, once...", file=sys.stderr)
                _build(source, prefix)
    except OSError as error:
        raise BuildError(f"cannot generate the ROS messages in {prefix.parent}: {error}") from None
    return prefix


def _cache_folder() -> Path:
    if sys.prefix != sys.base_prefix:
        inside = Path(sys.prefix, "var", PACKAGE)
        if os.access(sys.prefix, os.W_OK) or inside.is_dir():
            return inside
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", PACKAGE)


def _inputs(source: Path) -> list[Path]:
    definitions = [*sorted(source.glob("msg/*.msg")), *sorted(source.glob("srv/*.srv"))]
    return [source / "CMakeLists.txt", source / "package.xml", *definitions]


def _fingerprint(source: Path) -> str:
    """Changes with the definitions, and with the Python or the ROS that they are built for."""
    rclpy = importlib.util.find_spec("rclpy")
    if rclpy is None or rclpy.origin is None:
        raise BuildError("ROS 2 is not installed: source it, or install l2f_ros with [ros]")
    ros = Path(rclpy.origin).resolve()
    versions = sorted(path.name for path in ros.parents[1].glob("rclpy-*"))
    digest = hashlib.sha256(f"{sys.version} {ros} {versions}".encode())
    for path in _inputs(source):
        digest.update(path.name.encode() + path.read_bytes())
    return digest.hexdigest()[:16]


def _build(source: Path, prefix: Path) -> None:
    environment = dict(os.environ)
    environment["PATH"] = os.pathsep.join([sysconfig.get_path("scripts"), *os.get_exec_path()])
    for variable in ("AMENT_PREFIX_PATH", "CMAKE_PREFIX_PATH"):
        if Path(sys.prefix, "share", "ament_cmake").is_dir():
            environment[variable] = sys.prefix
    environment.pop("MAKEFLAGS", None)
    if shutil.which("cmake", path=environment["PATH"]) is None:
        raise BuildError("generating the ROS messages needs cmake, make and a C++ compiler")
    with tempfile.TemporaryDirectory(prefix="l2f-build-") as scratch:
        # The generators cannot cope with spaces in the source's path, so they get a copy.
        copy, build, install = (Path(scratch, name) for name in ("source", "build", "install"))
        for path in _inputs(source):
            (copy / path.relative_to(source)).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, copy / path.relative_to(source))
        options = {
            "L2F_INTERFACES_ONLY": "ON",
            "BUILD_TESTING": "OFF",
            "Python3_EXECUTABLE": sys.executable,
            "PYTHON_INSTALL_DIR": "python",
            "CMAKE_INSTALL_PREFIX": install,
            "CMAKE_INSTALL_RPATH": "@loader_path" if sys.platform == "darwin" else "$ORIGIN",
        }
        defines = [f"-D{name}={value}" for name, value in options.items()]
        jobs = str(min(os.cpu_count() or 1, 8))
        _cmake(["-S", str(copy), "-B", str(build), *defines], environment)
        _cmake(["--build", str(build), "--parallel", jobs, "--target", "install"], environment)
        partial = prefix.with_suffix(".partial")
        shutil.rmtree(partial, ignore_errors=True)
        shutil.move(install, partial)
        partial.rename(prefix)


def _cmake(arguments: list[str], environment: dict[str, str]) -> None:
    result = subprocess.run(
        ["cmake", *arguments], env=environment, capture_output=True, text=True, errors="replace"
    )
    if result.returncode:
        tail = "\n".join(result.stderr.strip().splitlines()[-_LOG_LINES:])
        raise BuildError(
            "generating the ROS messages failed. It needs make, a C++ compiler and Python's "
            f"headers. CMake said:\n{tail}"
        )


if __name__ == "__main__":
    try:
        require_interfaces()
    except BuildError as failure:
        sys.exit(f"l2f: error: {failure}")
