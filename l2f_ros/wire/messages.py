"""Signals as ROS messages: topic names, types and conversion. It imports no ROS.

Topics are keyed as in `stages.TOPICS`. The files in msg/ define the package's own types.
"""

from __future__ import annotations

import dataclasses
import struct
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from operator import attrgetter
from typing import Any

import numpy as np

from l2f_ros.core import frames, signals
from l2f_ros.core.resources import share_directory
from l2f_ros.core.signals import Mode, Pilot, Switch, Truth, Vector3
from l2f_ros.wire.cdr import Layout
from l2f_ros.wire.codec import LITTLE_ENDIAN, Codec
from l2f_ros.wiring.stages import TOPICS

FRAME_NANOSECONDS = 20_000_000
WORLD_FRAME = "map"
BODY_FRAME = "base_link"

TOPIC_NAMES = {topic: topic for topic in TOPICS} | {"pilot": "joy", "truth": "sim/truth"}
TOPIC_TYPES = {topic: f"l2f_ros/msg/{kind.__name__}" for topic, kind in TOPICS.items()} | {
    "pilot": "sensor_msgs/msg/Joy",
    "truth": "nav_msgs/msg/Odometry",
}
INFO_TOPIC = "flight_info"
OUTCOME_TOPIC = "outcome"
TEXT_TYPE = "std_msgs/msg/String"
"""The type of those two latched topics, which hold JSON."""

NOTICE_TOPIC = "notices"  # each Status.notice as text, so that no reader needs every status

_SECOND = 1_000_000_000
_STAMP = ("int32", "uint32")


def encode(topic: str, signal: Any, stamp: int | None = None) -> bytes:
    """The serialised message of a signal. `stamp` is in ns, by default the time of its frame."""
    stamp = signal.frame * FRAME_NANOSECONDS if stamp is None else stamp
    return _form(topic).encode(signal, stamp // _SECOND, stamp % _SECOND)


def decode(topic: str, data: bytes) -> Any:
    """The signal in a serialised message. Raises ValueError on malformed bytes.

    Joy and Odometry have no frame field, so their frame is read from the stamp.
    """
    return _form(topic).decode(data)


def from_message(topic: str, message: Any) -> Any:
    """The signal in an rclpy or rosbags message. A field that it lacks keeps its default."""
    return _form(topic).read(message)


class _Form:
    """How one kind of signal maps to the fields of its message, the stamp first."""

    layout: Layout

    def encode(self, signal: Any, seconds: int, nanoseconds: int) -> bytes:
        """The serialised message."""
        return self.layout.pack((seconds, nanoseconds, *self.flatten(signal)))

    def decode(self, data: bytes) -> Any:
        """The signal in a serialised message."""
        return self.build(self.layout.unpack(data))

    def flatten(self, signal: Any) -> Sequence[Any]:
        """The values of the fields after the stamp."""
        raise NotImplementedError

    def build(self, values: list[Any]) -> Any:
        """The signal that the values of all fields make."""
        raise NotImplementedError

    def read(self, message: Any) -> Any:
        """The signal in a message object."""
        raise NotImplementedError


@cache
def _form(topic: str) -> _Form:
    standard: dict[str, Callable[[], _Form]] = {"pilot": _Joy, "truth": _Odometry}
    return standard[topic]() if topic in standard else _Mirror(TOPICS[topic])


def declared_fields(name: str) -> Iterator[tuple[str, str]]:
    """The (type, name) of each field in msg/<name>.msg."""
    for line in (share_directory() / "msg" / f"{name}.msg").read_text("utf-8").splitlines():
        declaration = line.partition("#")[0]
        if declaration.strip() and "=" not in declaration:
            kind, field = declaration.split()
            yield kind, field


class _Mirror(_Form):
    """A message of this package: a stamp, then the dataclass's fields in their order."""

    def __init__(self, kind: type) -> None:
        self._kind = kind
        self._parts: list[tuple[slice, type]] = []
        self._matrices: list[int] = []
        types: list[str] = []
        paths: list[str] = []
        default = kind()
        for field_type, name in list(declared_fields(kind.__name__))[1:]:
            if field_type[0].isupper():
                inner = list(declared_fields(field_type))
                place = slice(len(paths), len(paths) + len(inner))
                self._parts.insert(0, (place, getattr(signals, field_type)))
                types += [inner_type for inner_type, _ in inner]
                paths += [f"{name}.{inner_name}" for _, inner_name in inner]
                continue
            if isinstance(getattr(default, name), np.ndarray):
                self._matrices.append(len(paths))
            types.append(field_type)
            paths.append(name)
        if list(dict.fromkeys(path.split(".")[0] for path in paths)) != [
            field.name for field in dataclasses.fields(kind)
        ]:
            raise TypeError(f"msg/{kind.__name__}.msg does not mirror signals.{kind.__name__}")
        self.layout = Layout((*_STAMP, *types))
        self._paths = paths
        self._get = attrgetter(*paths)
        if not self._matrices:
            codec = Codec(types, paths, self.build)
            vars(self).update(encode=codec.encode, decode=codec.decode)

    def flatten(self, signal: Any) -> Sequence[Any]:
        values: Sequence[Any] = self._get(signal)
        if self._matrices:
            values = list(values)
            for index in self._matrices:
                values[index] = values[index].ravel().tolist()
        return values

    def build(self, values: list[Any]) -> Any:
        del values[: len(_STAMP)]
        for index in self._matrices:
            flat = np.array(values[index], dtype=np.float64)
            values[index] = flat.reshape((len(signals.COEFFICIENTS), -1) if flat.size else (0, 0))
        for place, kind in self._parts:
            values[place] = [kind(*values[place])]
        return self._kind(*values)

    def read(self, message: Any) -> Any:
        values = [0, 0, *self.flatten(self._kind())]
        for index, path in enumerate(self._paths, len(_STAMP)):
            try:
                value = attrgetter(path)(message)
            except AttributeError:
                continue
            value = value.tolist() if hasattr(value, "tolist") else value
            values[index] = tuple(value) if isinstance(value, list) else value
        return self.build(values)


def _frame_at(seconds: int, nanoseconds: int) -> int:
    return (seconds * _SECOND + nanoseconds + FRAME_NANOSECONDS // 2) // FRAME_NANOSECONDS


class _Joy(_Form):
    """Axes: roll right, nose up, nose right, throttle.

    Buttons: safety, pass-through, autonomous, PTI off, PTI on, Excite. A missing axis is centred.
    Of several buttons that are down, the first counts.
    """

    layout = Layout((*_STAMP, "string", "float32[]", "int32[]"))
    _MODES = ((0, Mode.SAFETY), (1, Mode.PASS_THROUGH), (2, Mode.AUTONOMOUS), (5, Mode.EXCITE))
    _PTI = (Switch.OFF, Switch.ON)

    def flatten(self, signal: Pilot) -> Sequence[Any]:
        buttons = [False] * 3 + [signal.pti == position for position in self._PTI] + [False]
        for button, mode in self._MODES:
            buttons[button] = signal.mode == mode
        return "", (*signal.sticks, signal.throttle), buttons

    def build(self, values: list[Any]) -> Pilot:
        seconds, nanoseconds, _, axes, buttons = values
        roll, pitch, yaw, throttle = map(float, (*axes, 0, 0, 0, 0)[:4])
        modes = (mode for button, mode in self._MODES if button < len(buttons) and buttons[button])
        pti = (switch for switch, down in zip(self._PTI, buttons[3:], strict=False) if down)
        return Pilot(
            _frame_at(seconds, nanoseconds),
            (roll, pitch, yaw),
            throttle,
            next(modes, Mode.NONE),
            next(pti, Switch.KEEP),
        )

    def read(self, message: Any) -> Pilot:
        stamp = message.header.stamp
        return self.build([stamp.sec, stamp.nanosec, "", message.axes, message.buttons])


def _rotate(w: float, x: float, y: float, z: float, vector: Vector3) -> Vector3:
    """v + 2 u x (u x v + w v), for the unit quaternion (w, u)."""
    a, b, c = vector
    d, e, f = y * c - z * b + w * a, z * a - x * c + w * b, x * b - y * a + w * c
    return a + 2 * (y * f - z * e), b + 2 * (z * d - x * f), c + 2 * (x * e - y * d)


class _Odometry(_Form):
    """REP 103: the pose in east-north-up, and the twist in forward-left-up body axes."""

    _POSE = ("float64[3]", "float64[4]", "float64[36]")
    _TWIST = ("float64[3]", "float64[3]", "float64[36]")
    _EXACT = (0.0,) * 36
    layout = Layout((*_STAMP, "string", "string", *_POSE, *_TWIST))

    _NAMES = Layout((*_STAMP, "string", "string")).pack((0, 0, WORLD_FRAME, BODY_FRAME))[12:]
    # Our own messages differ only in their stamp and 13 numbers. The covariances are zeros.
    _OWN = struct.Struct(f"<4siI{len(_NAMES)}s{-len(_NAMES) % 8}x7d288x6d288x")

    def encode(self, signal: Truth, seconds: int, nanoseconds: int) -> bytes:
        _, _, position, turn, _, velocity, rates, _ = self.flatten(signal)
        numbers = *position, *turn, *velocity, *rates
        return self._OWN.pack(LITTLE_ENDIAN, seconds, nanoseconds, self._NAMES, *numbers)

    def decode(self, data: bytes) -> Any:
        v = self._OWN.unpack(data) if len(data) == self._OWN.size else None
        if v is None or v[0] != LITTLE_ENDIAN or v[3] != self._NAMES:
            return super().decode(data)
        return self.build([v[1], v[2], "", "", v[4:7], v[7:11], (), v[11:14], v[14:], ()])

    def flatten(self, signal: Truth) -> Sequence[Any]:
        w, x, y, z = frames.attitude_to_enu(signal.attitude)
        velocity = _rotate(w, -x, -y, -z, frames.swap_world(signal.velocity))
        pose = frames.swap_world(signal.position), (x, y, z, w), self._EXACT
        twist = velocity, frames.swap_body(signal.rates), self._EXACT
        return WORLD_FRAME, BODY_FRAME, *pose, *twist

    def build(self, values: list[Any]) -> Truth:
        seconds, nanoseconds, _, _, position, (x, y, z, w), _, velocity, rates, _ = values
        return Truth(
            _frame_at(seconds, nanoseconds),
            frames.swap_world(position),
            frames.swap_world(_rotate(w, x, y, z, velocity)),
            frames.enu_to_attitude((w, x, y, z)),
            frames.swap_body(rates),
        )

    def read(self, message: Any) -> Truth:
        xyz, xyzw = attrgetter(*"xyz"), attrgetter(*"xyzw")
        stamp, pose, twist = message.header.stamp, message.pose.pose, message.twist.twist
        header = stamp.sec, stamp.nanosec, "", ""
        place = xyz(pose.position), xyzw(pose.orientation), ()
        return self.build([*header, *place, xyz(twist.linear), xyz(twist.angular), ()])
