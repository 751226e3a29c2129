"""The mapping file: which column of a log is which, and what is derived or corrected."""

from __future__ import annotations

import difflib
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import StringConstraints, model_validator

from l2f_ros.core.aircraft import FORMAT_VERSION, MAX_EFFECTORS, FormatVersion
from l2f_ros.core.errors import InputError
from l2f_ros.core.parameters import FieldError, Settings, parameter, validate
from l2f_ros.core.signals import MOTION_VARIABLES, Array
from l2f_ros.core.yaml_files import read_yaml
from l2f_ros.logs.channels import (
    CHANNEL_NAMES,
    KINDS,
    SPEEDS,
    SURFACE_NAMES,
    RawLog,
    Series,
    plain_name,
)
from l2f_ros.logs.formula import MAX_LENGTH, Formula
from l2f_ros.logs.units import EXAMPLES, to_si

_EffectorName = Annotated[str, StringConstraints(pattern=r"^[a-z][a-z0-9_]{0,31}$")]


class Source(Settings):
    """Where a quantity is in the log. It is `scale * column + offset`, in `unit`.

    A `formula` of several columns may stand for the column, and a `calibration` acts first.
    """

    column: str = parameter("", "", "Header, variable, `topic.field`, or position from 1.")
    unit: str | None = parameter(None, "", "By default, the unit that the header gives.")
    scale: float = parameter(1.0, "", "Factor on the column; -1 turns its sign.")
    offset: float = parameter(0.0, "", "Added after scaling.")
    formula: str = parameter("", "", "Arithmetic on columns.", max_length=MAX_LENGTH)
    calibration: tuple[tuple[float, float], ...] = parameter(
        (), "", "Pairs of a cell and its value, joined by straight lines.", max_length=200
    )

    @property
    def derived(self) -> bool:
        """Whether it takes more than a scale and an offset."""
        return bool(self.formula or self.calibration)

    @property
    def inputs(self) -> list[str]:
        """The columns that it is read from."""
        return Formula(self.formula).columns if self.formula else [self.column]

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, data: Any) -> Any:
        data = {"column": data} if isinstance(data, str | int) else data
        if isinstance(data, dict) and type(data.get("column")) is int:
            return data | {"column": str(data["column"])}
        return data

    @model_validator(mode="after")
    def _check(self) -> Source:
        if bool(self.column) == bool(self.formula):
            raise FieldError("column", "give either a column or a formula")
        try:
            _ = self.inputs
        except ValueError as error:
            raise FieldError("formula", str(error)) from None
        cells = [cell for cell, _ in self.calibration]
        if len(cells) == 1 or cells != sorted(set(cells)):
            raise FieldError("calibration", "needs two pairs or more, with rising cells")
        return self


class Correction(Settings):
    """What mends a channel once it is read: it becomes `scale * channel + offset`, in SI."""

    channel: str = parameter("", "", "The channel that holds this one, if they were mixed up.")
    scale: float = parameter(1.0, "", "Factor; -1 turns the sign.", ge=-1e6, le=1e6)
    offset: float = parameter(0.0, "", "Added after scaling.", ge=-1e6, le=1e6)
    delay: float = parameter(0.0, "s", "How late the channel was logged.", ge=-1e10, le=1e10)


class Mapping(Settings):
    """What a log's own names and units leave unsaid."""

    format: FormatVersion = parameter(FORMAT_VERSION, "", "Version of the file format.", ge=1)
    columns: dict[str, Source] = parameter({}, "", "By channel.")
    effectors: dict[_EffectorName, Source] = parameter(
        {}, "", "By effector.", max_length=MAX_EFFECTORS
    )
    ignore: tuple[str, ...] = parameter((), "", "Columns or channels that are not to be used.")
    surfaces: Literal["measured", "commanded"] | None = parameter(
        None, "", "What the effectors' columns hold; by default, commands of any lag."
    )
    density: float | None = parameter(
        None, "kg/m^3", "Air density, if the log does not give it.", ge=0.05, le=1.6
    )
    sample_rate: float | None = parameter(
        None, "Hz", "Rows a second, for a table with no time.", ge=0.1, le=1e5
    )
    corrections: dict[_EffectorName, Correction] = parameter({}, "", "By channel or effector.")
    trust: tuple[str, ...] = parameter((), "", "Channels that are not checked, or `flying`.")

    @property
    def trusted(self) -> set[str]:
        """What `trust` names, under the channels' own names. One airspeed stands for all."""
        known = CHANNEL_NAMES | SURFACE_NAMES
        names = {known.get(plain_name(name), name.lower()) for name in self.trust} | {*self.trust}
        return names.union(SPEEDS) if names & {*SPEEDS} else names

    @model_validator(mode="after")
    def _check(self) -> Mapping:
        for name, source in self.columns.items():
            if name not in KINDS:
                close = difflib.get_close_matches(name.lower(), KINDS, 1)
                hint = f"did you mean '{close[0]}'?" if close else "known: " + ", ".join(KINDS)
                raise FieldError(
                    f"columns.{name}", f"unknown channel (surfaces go under 'effectors'); {hint}"
                )
            _check_source(f"columns.{name}", source, KINDS[name])
        for name, source in self.effectors.items():
            if name in (*MOTION_VARIABLES, *KINDS):
                raise FieldError(f"effectors.{name}", "names a channel; put it under 'columns'")
            _check_source(f"effectors.{name}", source, "angle")
        for name, correction in self.corrections.items():
            if correction.scale == 0:
                raise FieldError(f"corrections.{name}.scale", "must not be zero")
        return self


def _check_source(field: str, source: Source, kind: str) -> None:
    if source.unit is not None and to_si(source.unit, kind) is None:
        known = ", ".join(EXAMPLES[kind])
        raise FieldError(f"{field}.unit", f"'{source.unit}' is no unit of {kind}, such as {known}")
    if source.derived and source.unit is None and kind != "number":
        raise FieldError(f"{field}.unit", "is needed for the result of a formula or a calibration")
    if source.scale == 0:
        raise FieldError(f"{field}.scale", "must not be zero")


def load_mapping(path: Path | None) -> Mapping:
    """Read a mapping file. With no file, every column must speak for itself."""
    return Mapping() if path is None else validate(Mapping, read_yaml(Path(path)), path)


def derived_values(name: str, source: Source, inputs: list[Array]) -> Array:
    """A derived channel in SI, from the cells of the columns in `source.inputs`."""
    values = Formula(source.formula)(inputs) if source.formula else inputs[0]
    if source.calibration:
        cells, readings = np.transpose(source.calibration)
        inside = np.clip(values, cells[0], cells[-1])
        slopes = np.diff(readings) / np.diff(cells)
        beyond = (values - inside) * np.where(values < inside, slopes[0], slopes[-1])
        values = np.interp(values, cells, readings) + beyond
    size = to_si(source.unit or "-", KINDS.get(name, "angle")) or 1.0
    with np.errstate(over="ignore", invalid="ignore"):
        return np.asarray(size * (source.scale * values + source.offset))


def add_derived(log: RawLog, mapping: Mapping) -> None:
    """Work out each derived channel, at the times of the fastest column that it needs."""
    for name, source in (mapping.columns | mapping.effectors).items():
        if name == "time" or not source.derived:
            continue
        if absent := [column for column in source.inputs if column not in log.inputs]:
            raise InputError(log.path, absent[0], f"has no samples, but {name} is derived from it")
        inputs = [log.inputs[column] for column in source.inputs]
        time = max((series.time for series in inputs), key=len)
        cells = [s.values if np.array_equal(s.time, time) else s.at(time) for s in inputs]
        series = Series(time, derived_values(name, source, cells)).finite()
        if len(series.time) < 2:
            raise InputError(log.path, name, "has no value by the mapping file's formula")
        (log.channels if name in KINDS else log.surfaces)[name] = series
    log.inputs.clear()


def correct(log: RawLog, corrections: dict[str, Correction]) -> None:
    """Apply corrections all at once, so that two channels can change places."""
    found = log.channels | log.surfaces
    for name, correction in corrections.items():
        if (series := found.get(correction.channel or name)) is None:
            cause = f"is to be corrected, but the log has only {', '.join(found)}"
            raise InputError(log.path, correction.channel or name, cause)
        with np.errstate(over="ignore", invalid="ignore"):
            values = correction.scale * series.values + correction.offset
        target = log.channels if name in KINDS else log.surfaces
        target[name] = Series(series.time - correction.delay, values)
