"""Arithmetic on a log's columns, as a mapping file writes it. Nothing is passed to `eval`."""

from __future__ import annotations

import ast
import math
import re
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from l2f_ros.core.signals import Array

MAX_LENGTH = 300

_OPERATORS: dict[type, Any] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
}
_FUNCTIONS: dict[str, Any] = {
    "abs": np.absolute,
    "sqrt": np.sqrt,
    "sin": np.sin,
    "cos": np.cos,
    "asin": np.arcsin,
    "atan": np.arctan,
    "atan2": np.arctan2,
    "hypot": np.hypot,
    "min": np.minimum,
    "max": np.maximum,
}
_COLUMN = re.compile(r"\{([^{}]+)\}|(?<![\w.])([^\W\d][\w.]*(?:\[\d+\])?)(?![\w.]|\s*\()")


class Formula:
    """An expression such as `(left + {Elevon R}) / 2`. Raises ValueError if it is none."""

    def __init__(self, text: str) -> None:
        self.columns: list[str] = []
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                source = _COLUMN.sub(self._placeholder, text).replace("^", "**").strip()
                self._tree = ast.parse(source, mode="eval").body
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            raise ValueError("is not arithmetic; put a column's name in braces") from None
        if not self.columns:
            raise ValueError("names no column")
        self([np.ones(1)] * len(self.columns))

    def __call__(self, columns: Sequence[Array]) -> Array:
        """The value for these `columns`; NaN where it has none."""
        with np.errstate(all="ignore"):
            result = np.asarray(_value(self._tree, {f"_{n}": c for n, c in enumerate(columns)}))
        return np.where(np.isfinite(result), result, math.nan)

    def _placeholder(self, match: re.Match[str]) -> str:
        name = (match[1] or match[2]).strip()
        if match[2] == "pi":
            return f" {math.pi!r} "
        if name not in self.columns:
            self.columns.append(name)
        return f" _{self.columns.index(name)} "


def _value(node: ast.expr, columns: dict[str, Array]) -> Any:
    match node:
        case ast.Constant(value=int() | float() as number) if abs(number) < 1e100:
            return float(number)
        case ast.Name(id=name) if name in columns:
            return columns[name]
        case ast.UnaryOp(op=sign, operand=operand) if type(sign) in _OPERATORS:
            return _OPERATORS[type(sign)](_value(operand, columns))
        case ast.BinOp(left=left, op=operator, right=right) if type(operator) in _OPERATORS:
            return _OPERATORS[type(operator)](_value(left, columns), _value(right, columns))
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]) if name in _FUNCTIONS:
            if len(arguments) != _FUNCTIONS[name].nin:
                raise ValueError(f"{name} takes {_FUNCTIONS[name].nin} arguments")
            return _FUNCTIONS[name](*(_value(argument, columns) for argument in arguments))
    raise ValueError(f"may hold only columns, numbers, + - * / ^ and {', '.join(_FUNCTIONS)}")
