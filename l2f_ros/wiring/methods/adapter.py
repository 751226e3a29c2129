"""What every stand-in needs: its inputs by name, its answer checked, and the frames filled in."""

from __future__ import annotations

import dataclasses
import math
from typing import Any, TypeVar

import numpy as np

from l2f_ros.core.errors import InputError
from l2f_ros.scenario import Scenario
from l2f_ros.wiring.methods.loading import Method

Signal = TypeVar("Signal")

_SCALARS = {"float": float, "int": int, "bool": bool}
_MAX_COUNT = 2**31 - 1  # of a message's integers
_MAY_BE_UNKNOWN = ("attitude_command", "gain_margins", "phase_margins", "delay_margins")


class Adapter:
    """Has the `step` of our component, and holds the user's object as `own`."""

    def __init__(self, method: Method, scenario: Scenario) -> None:
        self.method, self.own = method, method.build()
        self.effectors = len(scenario.aircraft.effectors)
        self._frame, self._sequence = 0, -1

    def __getattr__(self, name: str) -> Any:
        return getattr(self.__dict__.get("own"), name)

    def reconfigure(self, settings: Any) -> None:
        """Pass on a change of our settings in flight, if the object takes such changes."""
        if hasattr(self.own, "reconfigure"):
            self.method.run("failed in reconfigure", self.own.reconfigure, settings)

    def call(self, frame: int, **inputs: Any) -> Any:
        """Step the user's object on those inputs that it names."""
        self._frame = frame
        wanted = {name: inputs[name] for name in self.method.inputs}
        return self.method.run(f"failed in frame {frame}", self.own.step, **wanted)

    def is_finished(self, result: Any, kind: type) -> bool:
        """Whether a program's object did its own bookkeeping, or played dead. That is kept."""
        is_signal = result is None or isinstance(result, kind)
        if not (self.method.is_object and is_signal):
            return False
        if hasattr(result, "state_frames"):
            return bool(result.state_frames)
        if result is None or result.frame > 0:
            return True
        self._sequence += self._frame == 0  # when a signal with no frame looks just the same
        return self._frame == 0

    def checked(
        self, result: Any, kind: type[Signal], wanted: str, *, finite: bool = True
    ) -> Signal:
        """A copy of a signal with plain numbers in every field, as a message would carry it."""
        if not isinstance(result, kind):
            raise self.error(f"should return {wanted}, not {result!r:.60}")
        fields = dataclasses.fields(kind)  # type: ignore[arg-type]
        return kind(**{f.name: self._plain(f, getattr(result, f.name), finite) for f in fields})

    def stamped(self, signal: Signal, **fields: Any) -> Signal:
        """Number a signal of the adapter's own, so that the graph and replay can follow it."""
        self._sequence += 1
        for name, value in {"frame": self._frame, "sequence": self._sequence, **fields}.items():
            setattr(signal, name, value)
        return signal

    def numbers(
        self, name: str, value: Any, count: int | None, *, finite: bool = True
    ) -> tuple[float, ...]:
        """The numbers in one field of an answer, of which there must be `count`."""
        try:
            array = np.asarray(value)
        except ValueError:
            array = np.asarray(None)
        numbers = tuple(map(float, array.ravel().tolist())) if array.dtype.kind in "fiub" else None
        if numbers is None or count not in (None, len(numbers)):
            wanted = "a number" if count == 1 else f"{count or 'a list of'} numbers"
            raise self.error(f"should give {wanted} as {name}, not {value!r:.60}")
        if finite and not all(map(math.isfinite, numbers)):
            raise self.error(f"should give finite numbers as {name}, not {value!r:.60}")
        return numbers

    def error(self, cause: str) -> InputError:
        """A fault in the answer of the frame in hand."""
        return self.method.error(f"{cause} (frame {self._frame})")

    def _plain(self, field: dataclasses.Field[Any], value: Any, finite: bool) -> Any:
        kind, name = str(field.type), field.name
        if value is field.default:
            return value
        if kind == "str":
            return str(value)
        if kind == "tuple[str, ...]":
            if not isinstance(value, list | tuple):
                raise self.error(f"should give a list of names as {name}, not {value!r:.60}")
            return tuple(map(str, value))
        count = 1 if kind in _SCALARS else 3 if kind == "Vector3" else None
        numbers = self.numbers(name, value, count, finite=finite and name not in _MAY_BE_UNKNOWN)
        if kind in ("int", "tuple[int, ...]"):
            if not all(abs(each) <= _MAX_COUNT and each.is_integer() for each in numbers):
                raise self.error(f"should give whole numbers as {name}, not {value!r:.60}")
            numbers = tuple(map(int, numbers))
        if kind == "Array":
            return np.reshape(numbers, np.shape(value))
        return _SCALARS[kind](numbers[0]) if kind in _SCALARS else numbers
