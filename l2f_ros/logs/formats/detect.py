"""Telling the kind of a log from its first bytes, whatever its name."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.errors import InputError
from l2f_ros.logs.channels import RawLog
from l2f_ros.logs.formats.compressed import is_workbook, unpacked
from l2f_ros.logs.formats.merge import merge
from l2f_ros.logs.mapping import Mapping, add_derived
from l2f_ros.logs.quaternion import convert_quaternion

MAX_BYTES = 2**30
_BAGS = (b"\x89MCAP", b"SQLite format", b"\x28\xb5\x2f\xfd", b"#ROSBAG", b"rosbag2_bagfile")
_TABLES = {".asc", ".csv", ".dat", ".mat", ".tsv", ".txt", ".xlsx"}
# Microseconds since 1970 in eight bytes, and then the start of a MAVLink packet.
_TELEMETRY = re.compile(rb"\x00[\x04-\x0f].{6}[\xfd\xfe]", re.DOTALL)
_REFUSED = {
    b"\xd0\xcf\x11\xe0": "is an old Excel workbook; save it as .xlsx or CSV",
    b"MATLAB 7.3": "is a MATLAB 7.3 file; save it again with save(name, '-v7')",
    b"\x89HDF": "is an HDF5 file; export it as CSV, or from MATLAB with save(name, '-v7')",
    b"ULogEnc": "is an encrypted ULog; decrypt it first",
}


def _head(path: Path) -> bytes:
    if not path.exists():
        raise InputError(path, "", "no such file")
    if not path.is_file():
        raise InputError(path, "", "is not a regular file")
    with path.open("rb") as file:
        return file.read(256)


def is_bag(path: Path) -> bool:
    """Whether this is a rosbag's folder or one of its files."""
    if not path.is_dir():
        return _head(path).startswith(_BAGS)
    own = any(f.name == "bag" or {".mcap", ".db3"} & set(f.suffixes) for f in path.iterdir())
    return own or not _tables(path)


def _tables(folder: Path) -> list[Path]:
    """In the order of the numbers in their names."""
    files = (f for f in folder.iterdir() if f.is_file() and not f.name.startswith((".", "~$")))
    tables = [f for f in files if _TABLES & set(map(str.lower, f.suffixes))]
    return sorted(tables, key=lambda f: re.sub(r"\d+", lambda n: n[0].zfill(12), f.name))


def read_raw_log(
    path: Path, aircraft: Aircraft, mapping: Mapping, progress: Callable[[float], None]
) -> RawLog:
    """Read any log but a bag. The tables in a folder are read as one flight."""
    return read_raw_parts(path, _tables(path) if path.is_dir() else (), aircraft, mapping, progress)


def read_raw_parts(
    path: Path,
    parts: Sequence[Path],
    aircraft: Aircraft,
    mapping: Mapping,
    progress: Callable[[float], None],
) -> RawLog:
    """The log at `path`, or else the one that `parts` make together, under that name."""
    if sum(_size(file) for file in parts or [path]) > MAX_BYTES:
        raise InputError(path, "", f"is larger than the limit of {MAX_BYTES >> 30} GiB; split it")
    if not parts:
        log = _read_file(path, aircraft, mapping, progress)
    else:
        from l2f_ros.logs.formats.ulog_csv import read_ulog_csv, ulog_names

        if ulog_names(parts):
            log = read_ulog_csv(path, parts, aircraft, mapping)
        else:
            read = partial(_read_file, aircraft=aircraft, mapping=mapping, progress=lambda _: None)
            readers = [(file.name, partial(read, file, part=file.stem)) for file in parts]
            log = merge(path, "several files", readers, mapping)
    add_derived(log, mapping)
    convert_quaternion(log)
    return log


def _size(path: Path) -> int:
    _head(path)
    return path.stat().st_size


def _read_file(
    path: Path,
    aircraft: Aircraft,
    mapping: Mapping,
    progress: Callable[[float], None],
    part: str = "",
) -> RawLog:
    notes: list[str] = []
    with unpacked(path, 2 * MAX_BYTES, notes) as plain:
        log = _read_plain(plain, aircraft, mapping, progress, part)
    log.path = path
    log.notes += notes
    return log


def _read_plain(
    path: Path, aircraft: Aircraft, mapping: Mapping, progress: Callable[[float], None], part: str
) -> RawLog:
    """Each reader's library is imported only when it is needed."""
    head = _head(path)
    for start, cause in _REFUSED.items():
        if head.startswith(start):
            raise InputError(path, "", cause)
    if head.startswith(b"ULog"):
        from l2f_ros.logs.formats.px4_log import read_ulog

        return read_ulog(path, aircraft, mapping)
    if head.startswith((b"\xa3\x95", b"FMT,")) or b"\nFMT, 128," in head:  # after a banner
        from l2f_ros.logs.formats.ardupilot_log import read_dataflash

        return read_dataflash(path, aircraft, mapping)
    if head.startswith(b"MATLAB") or (path.suffix.lower() == ".mat" and b"\0" in head):
        from l2f_ros.logs.formats.matlab_log import read_matlab

        return read_matlab(path, aircraft, mapping, part)
    if is_workbook(path):
        from l2f_ros.logs.formats.workbook import read_workbook

        return read_workbook(path, aircraft, mapping)
    if path.suffix.lower() == ".tlog" or _TELEMETRY.match(head):
        raise InputError(path, "", "is a telemetry log, which is too slow; use the log on board")
    from l2f_ros.logs.formats.csv_log import read_csv

    return read_csv(path, aircraft, mapping, progress, part)
