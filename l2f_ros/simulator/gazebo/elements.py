"""Building SDF, which is XML."""

from __future__ import annotations

import re
from typing import Any
from xml.etree.ElementTree import Element, indent, tostring


def element(tag: str, /, *children: Element, **values: Any) -> Element:
    """An element with a child for each value but `name`, and then `children`.

    A tuple becomes a vector.
    """
    parent = Element(tag, {"name": values.pop("name")} if "name" in values else {})
    for key, value in values.items():
        child = Element(key)
        child.text = " ".join(map(_text, value)) if isinstance(value, tuple) else _text(value)
        parent.append(child)
    parent.extend(children)
    return parent


def marked(parent: Element, **attributes: str) -> Element:
    """The same element, with more attributes."""
    parent.attrib.update(attributes)
    return parent


def system(kind: str, /, *children: Element, **values: Any) -> Element:
    """One of Gazebo's own systems, such as LiftDrag."""
    words = re.sub("([A-Z])", r"-\1", kind.replace("NavSat", "Navsat")).lower()
    plugin = element("plugin", *children, name=f"gz::sim::systems::{kind}", **values)
    return marked(plugin, filename=f"gz-sim{words}-system")


def document(*children: Element) -> str:
    """The text of an SDF file."""
    root = marked(element("sdf", *children), version="1.9")
    indent(root)
    return f'<?xml version="1.0"?>\n{tostring(root, encoding="unicode")}\n'


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return f"{round(value, 12) + 0:.7g}" if isinstance(value, float) else str(value)
