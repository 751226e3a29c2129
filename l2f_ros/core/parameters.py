"""Declare a parameter once. Validation, ROS descriptors and the reference page read this."""

from __future__ import annotations

import difflib
import typing
from collections.abc import Iterator, Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator
from pydantic.fields import FieldInfo

from l2f_ros.core.errors import InputError

REQUIRED: Any = ...


class Settings(BaseModel):
    """An immutable group of parameters that refuses unknown keys, NaN and infinity."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        for key, value in data.items():
            field = cls.model_fields.get(key)
            if field is None:
                close = difflib.get_close_matches(str(key).lower(), cls.model_fields, 1)
                hint = (
                    f"did you mean '{close[0]}'?"
                    if close
                    else "known: " + ", ".join(cls.model_fields)
                )
                raise FieldError(str(key), f"unknown key; {hint}")
            kinds = {field.annotation, *typing.get_args(field.annotation)}
            if isinstance(value, bool) and kinds & {int, float} and bool not in kinds:
                raise FieldError(key, f"must be a number, not {str(value).lower()}")
        return data


class FieldError(ValueError):
    """Raised by a validator of a whole group, to blame one field of it."""

    def __init__(self, field: str, cause: str) -> None:
        super().__init__(cause)
        self.field = field


def parameter(default: Any, unit: str, description: str, **limits: Any) -> Any:
    """Declare a field. `limits` are pydantic's: ge, gt, le, lt, max_length, pattern."""
    return Field(default, description=description, json_schema_extra={"unit": unit}, **limits)


def group(kind: type[Settings], description: str) -> Any:
    """Declare a nested group whose fields all have defaults."""
    return Field(default_factory=kind, description=description)


SettingsT = TypeVar("SettingsT", bound=Settings)


def validate(kind: type[SettingsT], data: object, source: object) -> SettingsT:
    """Build `kind` from plain data, or raise an InputError that names `source` and the field."""
    try:
        return kind.model_validate(data)
    except ValidationError as failure:
        error = failure.errors()[0]
    path = [str(part) for part in error["loc"]]
    raised = error.get("ctx", {}).get("error")
    if isinstance(raised, FieldError):
        path.append(raised.field)
    if raised is not None:
        cause = str(raised)
    elif error["type"] == "missing":
        cause = "is missing"
    elif error["type"] == "model_type":
        cause = f"should be a mapping of keys to values, not {_brief(error['input'])}"
    else:
        cause = f"{error['msg'].removeprefix('Input ')}, not {_brief(error['input'])}"
    raise InputError(source, ".".join(path), cause)


def _brief(value: object) -> str:
    text = "empty" if value is None else repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def declarations(kind: type[Settings], prefix: str = "") -> Iterator[tuple[str, FieldInfo]]:
    """Every leaf parameter of `kind`, as (dotted name, declaration)."""
    for name, field in kind.model_fields.items():
        if isinstance(field.annotation, type) and issubclass(field.annotation, Settings):
            yield from declarations(field.annotation, f"{prefix}{name}.")
        else:
            yield prefix + name, field
