"""Lays out the data of a pip install as colcon would. The rest is in pyproject.toml."""

from pathlib import Path

from setuptools import setup

SHARE = "share/l2f_ros"


def data_files() -> list[tuple[str, list[str]]]:
    """What core.resources finds, what generates the messages, and the ament index's marker."""
    shipped = [
        path
        for folder in ("config", "examples", "launch", "models", "msg", "srv")
        for path in sorted(Path(folder).rglob("*"))
        if path.is_file() and "__pycache__" not in path.parts
    ]
    return [
        ("share/ament_index/resource_index/packages", ["resource/l2f_ros"]),
        (SHARE, ["CMakeLists.txt", "package.xml"]),
        *((f"{SHARE}/{path.parent.as_posix()}", [path.as_posix()]) for path in shipped),
    ]


setup(
    data_files=data_files(),
    package_data={"l2f_ros.compat": ["imported.json"], "l2f_ros.reports.live": ["page.html"]},
)
