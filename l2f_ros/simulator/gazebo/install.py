"""Finding Gazebo Harmonic, and installing it from conda-forge where there is none."""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from l2f_ros.core.errors import InputError
from l2f_ros.core.locks import lock

PREFIX_VARIABLE = "L2F_GAZEBO"
"""Names the one installation to use."""

SYSTEM_PREFIX = "/usr"

_PACKAGES = ("gz-sim8", "gz-math7-python")
_INSTALLERS = ("micromamba", "mamba", "conda")
_SEARCH_PATHS = ("LD_LIBRARY_PATH", "PYTHONPATH")
_HOW = (
    "Install micromamba (https://mamba.readthedocs.io), mamba or conda, and run this again. On "
    "Ubuntu you can instead install gz-harmonic and python3-gz-sim8, as "
    "https://gazebosim.org/docs/harmonic/install_ubuntu describes."
)


@dataclass(frozen=True)
class Gazebo:
    """An installation, whose own Python has Gazebo's bindings."""

    prefix: Path

    @property
    def python(self) -> str:
        """The interpreter."""
        return str(self.prefix / "bin" / "python3")

    def environment(self) -> dict[str, str]:
        """For its programs: on loopback, and apart from the libraries of the ROS wheels."""
        variables = dict(os.environ)
        for name in ("PYTHONHOME", "GZ_RELAY", "IGN_RELAY", "GZ_SIM_SERVER_CONFIG_PATH"):
            variables.pop(name, None)
        is_whole = (self.prefix / "conda-meta").is_dir()
        for name in _SEARCH_PATHS:
            folders = variables.pop(name, "").split(os.pathsep)
            kept = [f for f in folders if f and not Path(f).is_relative_to(sys.prefix)]
            if kept and not is_whole:
                variables[name] = os.pathsep.join(kept)
        if is_whole:
            variables["OGRE2_RESOURCE_PATH"] = str(self.prefix / "lib" / "OGRE-Next")
            variables["GZ_CONFIG_PATH"] = str(self.prefix / "share" / "gz")
        path = os.pathsep.join([str(self.prefix / "bin"), variables.get("PATH", os.defpath)])
        return variables | {"PATH": path, "GZ_IP": "127.0.0.1"}


def own_prefix() -> Path:
    """Where `make gazebo` installs it, once for all of a user's checkouts."""
    data = os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share"
    return Path(data, "l2f_ros", "gazebo")


def find_gazebo(*, gui: bool = False) -> Gazebo:
    """The installation that L2F_GAZEBO names, or else the system's, conda's or our own."""
    if gui and not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        raise InputError("--gui", "", "needs a screen, but DISPLAY is not set")
    if chosen := os.environ.get(PREFIX_VARIABLE):
        if _works(gazebo := Gazebo(Path(chosen).absolute())):
            return gazebo
        cause = f"{gazebo.python} cannot import gz.sim8, the bindings of Gazebo Harmonic"
        raise InputError(PREFIX_VARIABLE, "", cause)
    for prefix in filter(None, (SYSTEM_PREFIX, os.environ.get("CONDA_PREFIX"), str(own_prefix()))):
        if _works(gazebo := Gazebo(Path(prefix))):
            return gazebo
    cause = f"is not installed. Run `make gazebo`, or `python -m {__spec__.name}`"
    raise InputError("Gazebo Harmonic", "", cause)


@cache
def _works(gazebo: Gazebo) -> bool:
    command = [gazebo.python, "-c", "import gz.math7, gz.sim8"]
    try:
        return not subprocess.run(command, env=gazebo.environment(), capture_output=True).returncode
    except OSError:
        return False


def install() -> Gazebo:
    """Find Gazebo, or else install it."""
    prefix = own_prefix()
    prefix.parent.mkdir(parents=True, exist_ok=True)
    with prefix.with_suffix(".lock").open("w") as turn:
        lock(turn, wait=True)
        try:
            return find_gazebo()
        except InputError as error:
            if error.source == PREFIX_VARIABLE:
                raise
        installer = next(filter(None, map(shutil.which, _INSTALLERS)), None)
        if installer is None:
            raise InputError("Gazebo Harmonic", "", f"is not installed. {_HOW}")
        print(f"Installing Gazebo Harmonic in {prefix}. It takes 3 GB.", flush=True)
        shutil.rmtree(prefix, ignore_errors=True)  # what an interrupted attempt left
        channel = "--override-channels", "--channel", "conda-forge"
        command = [installer, "create", "--yes", "--quiet", "--prefix", str(prefix), *channel]
        if status := subprocess.run([*command, *_PACKAGES], stdout=subprocess.DEVNULL).returncode:
            raise InputError(installer, "", f"could not install Gazebo: exit status {status}")
        _works.cache_clear()
        return find_gazebo()


def main() -> int:
    """What `make gazebo` runs."""
    try:
        print(f"Gazebo Harmonic is in {install().prefix}. Try: l2f fly gazebo")
    except (InputError, OSError) as error:
        print(f"l2f: error: {error}", file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main())
