"""The user's builds of the autopilots, and the network namespace in which they are run."""

from __future__ import annotations

import argparse
import os
import shutil
import sys
from pathlib import Path

_ISOLATED = "L2F_SITL_ISOLATED"


def add_program_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare --ardupilot and --px4."""
    parser.add_argument("--ardupilot", type=Path, metavar="PATH", help="your build's arduplane")
    parser.add_argument("--px4", type=Path, metavar="PATH", help="your build's bin/px4")


def chosen_programs(parser: argparse.ArgumentParser, args: argparse.Namespace) -> dict[str, Path]:
    """By the autopilot's name."""
    given = {"ardupilot": args.ardupilot, "px4": args.px4}
    programs = {name: path.resolve() for name, path in given.items() if path}
    if not programs:
        parser.error("give --ardupilot, --px4 or both")
    for name, path in programs.items():
        if not (path.is_file() and os.access(path, os.X_OK)):
            parser.error(f"--{name}: {path} is not a program")
        if name == "px4" and not (path.parent.parent / "etc/init.d-posix").is_dir():
            parser.error(f"--px4: {path} is not in the bin folder of a SITL build")
    return programs


def isolate(parser: argparse.ArgumentParser) -> None:
    """Start again with a network of loopback alone, since a SITL listens on every address."""
    if _ISOLATED in os.environ:
        return
    if not (shutil.which("unshare") and shutil.which("ip")):
        parser.error("it needs Linux's unshare and ip, to keep the SITL off the network")
    inside = ["sh", "-c", 'ip link set lo up && exec "$@"', "sh", *sys.orig_argv]
    os.execvpe("unshare", ["unshare", "-r", "-n", *inside], os.environ | {_ISOLATED: "1"})
