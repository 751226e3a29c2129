"""ArduPilot's messages, from a DataFlash log or from Mission Planner's MATLAB export of one."""

from __future__ import annotations

import contextlib
import re
from abc import ABC, abstractmethod
from array import array
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np

from l2f_ros.core.errors import InputError
from l2f_ros.core.signals import Array
from l2f_ros.core.unpacking import MAX_RATIO
from l2f_ros.logs.channels import IncompleteLog, Series
from l2f_ros.logs.formats.autopilot import sampled
from l2f_ros.logs.formats.lines import line_blocks
from l2f_ros.logs.formats.table import LARGEST_CELL

_INSTANCE_FIELDS = ("I", "C", "Inst", "Instance")
_FIRMWARE = re.compile(r"(?:Ardu|APM:)(Plane|Copter|Rover|Sub) V(\d[\w.-]{0,30})")
_BUILDS = {1: "Rover", 2: "Copter", 3: "Plane", 7: "Sub"}  # of VER.BU
_MESSAGE_START, _LONGEST_MESSAGE = b"\xa3\x95", 255
_FREE_DAMAGE = 2**21  # bytes


def require_messages(path: Path, binary: bool) -> None:
    """Refuse a file with next to none, which pymavlink would cross a byte or a line at a time."""
    if not binary:
        with contextlib.suppress(IncompleteLog):  # pymavlink reads on past zeros
            for _ in line_blocks(path):
                pass
        return
    count = 0
    with path.open("rb") as file:
        while piece := file.read(2**20):
            count += piece.count(_MESSAGE_START)
            if file.tell() > _FREE_DAMAGE + MAX_RATIO * _LONGEST_MESSAGE * count:
                cause = f"holds next to no data: over 99% of its first {file.tell() >> 20} MiB"
                raise InputError(path, "", f"{cause} are not messages")


class Messages(ABC):
    """The numeric fields of some messages, by default from the first sensor or core of each."""

    def __init__(self) -> None:
        self.parameters: dict[str, float] = {}
        self.last_parameters: dict[str, float] = {}
        self.other_vehicle = ""  # that the firmware is for, if it says so and that is no plane
        self.firmware = ""  # such as `ArduPlane 4.5.7`

    @abstractmethod
    def fields(self) -> list[tuple[str, str]]:
        """Every (message, field)."""

    @abstractmethod
    def _column(self, name: str, field: str) -> Array | None:
        """The field of every such message, or None if there is none."""

    def get(
        self,
        name: str,
        field: str,
        valid: str = "",
        least: float = 1,
        instance: float | None = None,
    ) -> Series | None:
        """One field, for as long as the field `valid`, if there is one, is `least` or more."""
        time, values = self._time(name), self._column(name, field)
        if time is None or values is None:
            return None
        keep = np.isfinite(time)
        for other in _INSTANCE_FIELDS:
            if (numbers := self._column(name, other)) is not None:
                keep &= numbers == (numbers.min() if instance is None else instance)
        if (flag := self._column(name, valid)) is not None:
            keep &= flag >= least
        return sampled(time[keep], values[keep])

    def unstamped(self, name: str) -> bool:
        """Whether there are such messages, but they do not say when they were written."""
        own = (field for message, field in self.fields() if message == name)
        return self._time(name) is None and any(self._column(name, f) is not None for f in own)

    def _time(self, name: str) -> Array | None:
        """Seconds since boot. Old firmware counts milliseconds, and in its GPS messages `TimeMS`
        is the time of the week."""
        for field, unit in (("TimeUS", 1e-6), ("T" if name.startswith("GPS") else "TimeMS", 1e-3)):
            if (stamps := self._column(name, field)) is not None:
                return stamps * unit
        return None

    def _add_parameter(self, name: object, value: object) -> None:
        if isinstance(name, str) and isinstance(value, int | float):  # unless it is damaged
            self.parameters.setdefault(name, value)
            self.last_parameters[name] = value


class Logged(Messages):
    """The messages with these names, from pymavlink's reader of a binary or a text log."""

    def __init__(self, reader: Any, binary: bool, names: Collection[str]) -> None:
        super().__init__()
        self._reader = reader
        self._binary = binary
        self._formats = {f.name: f for f in reader.formats.values() if f.name in names}
        self._text: dict[str, dict[str, array[float]]] = {name: {} for name in self._formats}
        wanted = ["PARM", "MSG", "VER", *([] if self._binary else self._formats)]
        while (message := reader.recv_match(type=wanted)) is not None:
            name, values = message.get_type(), message.to_dict()
            if name == "PARM":
                self._add_parameter(values.get("Name"), values.get("Value"))
            elif name in ("MSG", "VER"):
                self._add_firmware(values)
            else:
                for field, value in values.items():
                    if isinstance(value, int | float):
                        self._text[name].setdefault(field, array("d")).append(value)

    def _add_firmware(self, values: dict[str, Any]) -> None:
        """A maker may give its firmware another name, but VER keeps ArduPilot's numbers."""
        if named := _FIRMWARE.match(str(values.get("Message", values.get("FWS")))):
            vehicle, version = named.groups()
        elif "Maj" in values and not self.firmware:
            vehicle = _BUILDS.get(values.get("BU", 0), "Pilot")
            version = ".".join(str(values.get(part, 0)) for part in ("Maj", "Min", "Pat"))
            version += "-dev" * (values.get("FWT") == 0)
        else:
            return
        self.firmware = f"Ardu{vehicle} {version}"
        self.other_vehicle = "" if vehicle in ("Plane", "Pilot") else vehicle

    def fields(self) -> list[tuple[str, str]]:
        """Every (message, field)."""
        return [(name, field) for name, form in self._formats.items() for field in form.columns]

    def _column(self, name: str, field: str) -> Array | None:
        form = self._formats.get(name)
        if form is None or field not in form.columns:
            return None
        values = (
            self._gather(form, field) if self._binary else np.array(self._text[name].get(field, []))
        )
        return values if len(values) else None

    def _gather(self, form: Any, field: str) -> Array:
        """Straight from pymavlink's index of the file: message by message takes minutes."""
        codes = re.findall(r"\d*[a-zA-Z]", form.msg_struct)
        index = form.columns.index(field)
        if codes[index].endswith("s"):
            return np.zeros(0)
        kinds = [np.dtype(f"S{code[:-1]}" if code.endswith("s") else f"<{code}") for code in codes]
        data = np.frombuffer(self._reader.data_map, np.uint8)
        starts = np.array(self._reader.offsets[form.type], np.int64)
        starts = starts[starts + form.len <= len(data)] + 3 + sum(k.itemsize for k in kinds[:index])
        values = data[starts[:, None] + np.arange(kinds[index].itemsize)].view(kinds[index])
        return np.asarray(values.ravel() * np.float64(form.msg_mults[index] or 1), np.float64)


class Exported(Messages):
    """The messages among the variables of a MAT-file that Mission Planner wrote.

    Each is a matrix `IMU`, or `IMU_0` for the first of several sensors, with its fields' names in
    `IMU_label`. `PARM` is a cell array of names and values.
    """

    def __init__(self, variables: dict[str, Any]) -> None:
        super().__init__()
        self._columns: dict[tuple[str, str], Array] = {}
        for key, labels in variables.items():
            name = key.removesuffix("_label")
            rows = variables.get(name, variables.get(f"{name}_0"))
            if name == key or not isinstance(rows, np.ndarray) or rows.dtype.kind not in "fiu":
                continue
            if rows.ndim == 2 and isinstance(labels, np.ndarray) and labels.shape == rows.shape[1:]:
                for label, column in zip(labels, rows.T, strict=True):
                    self._columns[name.removesuffix("_0"), str(label).strip()] = column
        table = variables.get("PARM")
        if isinstance(table, np.ndarray) and table.shape[1:] == (2,):
            for name, value in table:
                self._add_parameter(name, value)

    def fields(self) -> list[tuple[str, str]]:
        """Every (message, field)."""
        return list(self._columns)

    def _column(self, name: str, field: str) -> Array | None:
        column = self._columns.get((name, field))
        if column is None or not len(column):
            return None
        values = np.asarray(column, np.float64)
        return np.where(np.abs(values) < LARGEST_CELL, values, np.nan)
