"""Telling the kind of a log from its first bytes, whatever its name."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.errors import InputError
from l2f_ros.logs._compressed import unpacked
from l2f_ros.logs.channels import RawLog
from l2f_ros.logs.mapping import Mapping

MAX_BYTES = 2**30
_BAGS = (b"\x89MCAP", b"SQLite format", b"\x28\xb5\x2f\xfd", b"#ROSBAG", b"rosbag2_bagfile")
_REFUSED = {
    b"PK\x03\x04": "is a ZIP archive or a workbook; unpack it, or save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "is an Excel workbook; save the sheet as CSV",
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
        return file.read(64)


def is_bag(path: Path) -> bool:
    """Whether this is a rosbag's folder or one of its files."""
    return path.is_dir() or _head(path).startswith(_BAGS)


def read_raw_log(
    path: Path, aircraft: Aircraft, mapping: Mapping, progress: Callable[[float], None]
) -> RawLog:
    """Read any log but a bag. Each reader's library is imported only when it is needed."""
    _head(path)
    if path.stat().st_size > MAX_BYTES:
        raise InputError(path, "", f"is larger than the limit of {MAX_BYTES >> 30} GiB; split it")
    notes: list[str] = []
    with unpacked(path, 2 * MAX_BYTES, notes) as plain:
        log = _read_plain(plain, aircraft, mapping, progress)
    log.path = path
    log.notes += notes
    return log


def _read_plain(
    path: Path, aircraft: Aircraft, mapping: Mapping, progress: Callable[[float], None]
) -> RawLog:
    head = _head(path)
    for start, cause in _REFUSED.items():
        if head.startswith(start):
            raise InputError(path, "", cause)
    if head.startswith(b"ULog"):
        from l2f_ros.logs.px4_log import read_ulog

        return read_ulog(path, aircraft, mapping)
    if head.startswith((b"\xa3\x95", b"FMT,")):
        from l2f_ros.logs.ardupilot_log import read_dataflash

        return read_dataflash(path, aircraft, mapping)
    if head.startswith(b"MATLAB") or (path.suffix.lower() == ".mat" and b"\0" in head):
        from l2f_ros.logs.matlab_log import read_matlab

        return read_matlab(path, aircraft, mapping)
    if path.suffix.lower() == ".tlog":
        raise InputError(path, "", "is a telemetry log, which is too slow; use the log on board")
    from l2f_ros.logs.csv_log import read_csv

    return read_csv(path, aircraft, mapping, progress)
