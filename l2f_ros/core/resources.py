"""Where the shipped config/, models/, msg/ and launch/ folders are."""

from __future__ import annotations

from functools import cache
from pathlib import Path


@cache
def share_directory() -> Path:
    """The folder that holds the shipped data: in a checkout, a wheel or a colcon install."""
    package = Path(__file__).absolute().parents[1]
    candidates = [package.parent, package / "share"]
    candidates += [parent / "share" / "l2f_ros" for parent in package.parents]
    for folder in candidates:
        if (folder / "config" / "scenarios").is_dir():
            return folder
    raise FileNotFoundError(f"l2f_ros is installed without its config folder, near {package}")


def shipped(kind: str) -> dict[str, Path]:
    """The YAML files of config/<kind>, by name."""
    return {
        path.stem: path for path in sorted((share_directory() / "config" / kind).glob("*.yaml"))
    }
