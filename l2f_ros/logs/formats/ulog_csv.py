"""A ULog that `ulog2csv` has split into one file for each topic."""

from __future__ import annotations

import itertools
import re
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.errors import InputError
from l2f_ros.core.signals import Array
from l2f_ros.logs.channels import RawLog
from l2f_ros.logs.formats.autopilot import named_messages, parsing
from l2f_ros.logs.formats.lines import line_blocks
from l2f_ros.logs.formats.px4_log import ULOG_TOPICS, Topics, add_topics
from l2f_ros.logs.mapping import Mapping

_GYROS = re.compile(r"(.*?)(?:sensor_combined|vehicle_angular_velocity)_0\.csv")


def ulog_names(files: Sequence[Path]) -> set[str]:
    """The start of the file names of each ULog among these files."""
    return {match[1] for file in files if (match := _GYROS.fullmatch(file.name))}


def read_ulog_csv(
    path: Path, files: Sequence[Path], aircraft: Aircraft, mapping: Mapping
) -> RawLog:
    """Read the topics that a ULog would have given. The files hold no parameters."""
    prefix, *others = sorted(ulog_names(files))
    if others:
        cause = f"holds the topics of several logs ({prefix}*, {others[0]}*); give each a folder"
        raise InputError(path, "", cause)
    log = RawLog(path, "PX4 ULog", surface_kind="commanded")
    wanted, data = {*ULOG_TOPICS, *named_messages(mapping)}, {}
    for file in files:
        match = re.fullmatch(r"(.+)_(\d)\.csv", file.name.removeprefix(prefix))
        if match and match[1] in wanted:
            with parsing(RawLog(file, "file of ulog2csv")):
                data[match[1], int(match[2])] = _fields(file)
    add_topics(log, Topics(data), aircraft, mapping)
    return log


def _fields(path: Path) -> dict[str, Array]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about a topic with no samples
        lines = itertools.chain.from_iterable(line_blocks(path))
        header = next(lines, "").strip()
        delimiter = max(",;\t", key=header.count)
        names = header.split(delimiter)
        whole = (line for line in lines if line.count(delimiter) == len(names) - 1)
        rows = np.loadtxt(whole, delimiter=delimiter, ndmin=2).reshape(-1, len(names))
    return dict(zip(names, rows.T, strict=True))
