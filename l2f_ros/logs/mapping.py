"""The mapping file: which column of a log is which, where its name does not say."""

from __future__ import annotations

import difflib
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import StringConstraints, model_validator

from l2f_ros.core.aircraft import FORMAT_VERSION, MAX_EFFECTORS, FormatVersion
from l2f_ros.core.parameters import REQUIRED, FieldError, Settings, parameter, validate
from l2f_ros.core.signals import MOTION_VARIABLES
from l2f_ros.core.yaml_files import read_yaml
from l2f_ros.logs.channels import KINDS
from l2f_ros.logs.units import EXAMPLES, to_si

_EffectorName = Annotated[str, StringConstraints(pattern=r"^[a-z][a-z0-9_]{0,31}$")]


class Source(Settings):
    """Where a quantity is in the log. It is `scale * column + offset`, in `unit`."""

    column: str = parameter(REQUIRED, "", "Header, variable or `topic.field`.", min_length=1)
    unit: str | None = parameter(None, "", "By default, the unit that the header gives.")
    scale: float = parameter(1.0, "", "Factor on the column; -1 turns its sign.")
    offset: float = parameter(0.0, "", "Added after scaling.")

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, data: Any) -> Any:
        return {"column": data} if isinstance(data, str) else data


class Mapping(Settings):
    """What a log's own names and units leave unsaid."""

    format: FormatVersion = parameter(FORMAT_VERSION, "", "Version of the file format.", ge=1)
    columns: dict[str, Source] = parameter({}, "", "By channel.")
    effectors: dict[_EffectorName, Source] = parameter(
        {}, "", "By effector.", max_length=MAX_EFFECTORS
    )
    ignore: tuple[str, ...] = parameter((), "", "Columns or channels that are not to be used.")
    surfaces: Literal["measured", "commanded"] | None = parameter(
        None, "", "What the effectors' columns hold; by default, judged from the data."
    )
    density: float | None = parameter(
        None, "kg/m^3", "Air density, if the log does not give it.", ge=0.05, le=1.6
    )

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
        return self


def _check_source(field: str, source: Source, kind: str) -> None:
    if source.unit is not None and to_si(source.unit, kind) is None:
        known = ", ".join(EXAMPLES[kind])
        raise FieldError(f"{field}.unit", f"'{source.unit}' is no unit of {kind}, such as {known}")
    if source.scale == 0:
        raise FieldError(f"{field}.scale", "must not be zero")


def load_mapping(path: Path | None) -> Mapping:
    """Read a mapping file. With no file, every column must speak for itself."""
    return Mapping() if path is None else validate(Mapping, read_yaml(Path(path)), path)
