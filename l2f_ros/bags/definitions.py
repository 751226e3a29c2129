"""Message definitions: those that go into a bag, and decoding by those that a bag holds."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import cache, partial
from typing import Any

from rosbags.typesys import (
    Stores,
    TypesysError,
    get_types_from_idl,
    get_types_from_msg,
    get_typestore,
)
from rosbags.typesys.store import Typestore

from l2f_ros.core.resources import share_directory

_RULE = "=" * 80 + "\n"
_OWN = "l2f_ros/msg/"


@cache
def _own_definitions() -> dict[str, str]:
    files = sorted((share_directory() / "msg").glob("*.msg"))
    return {_OWN + path.stem: path.read_text(encoding="utf-8") for path in files}


@cache
def typestore() -> Typestore:
    """The standard types of ROS 2, and this release's own."""
    store = get_typestore(Stores.ROS2_JAZZY)
    own = {}
    for name, text in _own_definitions().items():
        own.update(get_types_from_msg(text, name))
    store.register(own)
    return store


def definition(type_name: str) -> str:
    """A type and all that it uses, as rosbag2 embeds them. Our own keep their comments."""
    generated, _ = typestore().generate_msgdef(type_name, ros_version=2)
    top, *used = re.split(f"{_RULE}MSG: (.*)\n", generated)
    own = _own_definitions()
    text = own.get(type_name, top)
    for name, fields in zip(used[::2], used[1::2], strict=True):
        text += f"{_RULE}MSG: {name}\n{own.get(name.replace('/', '/msg/'), fields)}"
    return text


@cache
def decoder(type_name: str, embedded: str) -> Callable[[bytes], Any]:
    """Decodes CDR as a bag's own definition lays it out; with none, as this release's does."""
    store = typestore() if not embedded.strip() else _embedded_store(type_name, embedded)
    store.get_msgdef(type_name)
    return partial(store.deserialize_cdr, typename=type_name)


def _embedded_store(type_name: str, embedded: str) -> Typestore:
    types = {}
    if embedded.startswith(_RULE + "IDL: "):
        for section in embedded.split(_RULE)[1:]:
            types.update(get_types_from_idl(section.partition("\n")[2]))
    else:
        types = get_types_from_msg(embedded, type_name)
    store = get_typestore(Stores.EMPTY)
    store.register(types)
    return store


def is_current(type_name: str, embedded: str) -> bool:
    """Whether a bag lays a type out as this release does. With no definition, that is assumed."""
    if not embedded.strip() or embedded == definition(type_name):
        return True
    try:
        theirs = _embedded_store(type_name, embedded).hash_rihs01(type_name)
    except (TypesysError, KeyError):
        return False
    return theirs == typestore().hash_rihs01(type_name)
