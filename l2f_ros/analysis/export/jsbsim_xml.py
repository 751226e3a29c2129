"""The elements that JSBSim's files are made of."""

from __future__ import annotations

from xml.etree.ElementTree import Element, SubElement, indent, tostring

from l2f_ros.core.signals import ZERO3, Vector3

FOOT = 0.3048

Expression = float | str | tuple["Expression", ...]
"""A value, a property, or the name of an operation followed by its operands."""


def document(root: Element) -> str:
    """The text of a file."""
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'


def clipped(value: Expression, low: float, high: float) -> Expression:
    """The value, kept within two limits."""
    return ("max", low, ("min", value, high))


def add_text(parent: Element, tag: str, content: float | str, **attributes: str) -> None:
    """An element that holds a number or a text."""
    text = content if isinstance(content, str) else f"{content:.8g}"
    SubElement(parent, tag, attributes).text = text


def add_location(parent: Element, at: Vector3 = ZERO3, **attributes: str) -> None:
    """A point, given in m forward, right and down. JSBSim's structural axes point aft and up."""
    location = SubElement(parent, "location", attributes, unit="M")
    for axis, value in zip("xyz", (0.0 - at[0], at[1], 0.0 - at[2]), strict=True):
        add_text(location, axis, value)


def add_function(parent: Element, expression: Expression, **attributes: str) -> None:
    """A <function>."""
    _add_expression(SubElement(parent, "function", attributes), expression)


def add_component(channel: Element, name: str, expression: Expression, output: str = "") -> None:
    """A function of the flight control system. An `output` is a property that JSBSim has."""
    component = SubElement(channel, "fcs_function", name=name)
    add_function(component, expression)
    if output:
        add_text(component, "output", output)


def _add_expression(parent: Element, expression: Expression) -> None:
    if not isinstance(expression, tuple):
        add_text(parent, "property" if isinstance(expression, str) else "value", expression)
        return
    operation, *operands = expression
    # JSBSim refuses a sum or a product of one thing.
    if len(operands) > 1 or operation not in ("sum", "product"):
        parent = SubElement(parent, str(operation))
    for operand in operands:
        _add_expression(parent, operand)
