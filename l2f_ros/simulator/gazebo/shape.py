"""A plain shape for an aircraft, from its span and chord. Axes are forward-left-up."""

from __future__ import annotations

import math
from typing import NamedTuple
from xml.etree.ElementTree import Element

from l2f_ros.core.aircraft import Aircraft, Effector
from l2f_ros.core.signals import Vector3
from l2f_ros.simulator.gazebo.elements import element

_WHITE, _RED, _BLACK = (0.95, 0.95, 0.95), (0.8, 0.1, 0.1), (0.1, 0.1, 0.1)
_TAIL = -3.0  # chords from the centre of gravity to the tail's hinges
_THICKNESS = 0.04  # chords
_ROLLING_FRICTION, _SIDE_FRICTION = 0.03, 0.6


class Hinge(NamedTuple):
    """A surface lies behind this place, and its span turns from the y axis by `roll`."""

    place: Vector3
    roll: float
    length: float
    sense: float  # 1 if a positive deflection turns it about its own y axis, or else -1


def visual(
    name: str, form: Element, colour: Vector3, place: Vector3, turn: Vector3 = (0, 0, 0)
) -> Element:
    """A form of one colour."""
    paint = element("material", ambient=(*colour, 1), diffuse=(*colour, 1))
    return element("visual", element("geometry", form), paint, name=name, pose=(*place, *turn))


def hinges(aircraft: Aircraft, effector: Effector) -> list[Hinge]:
    """One for each surface of an effector. A turn about y lifts the trailing edge."""
    span, chord = aircraft.span, aircraft.chord
    roll, pitch, yaw = aircraft.moments()[:, aircraft.effectors.index(effector)].tolist()
    if not roll and (pitch or yaw):
        length = 0.3 * span if not yaw else 0.15 * span
        side = -math.copysign(1, pitch * yaw) if pitch and yaw else 1.0
        tilt = 0.0 if not yaw else side * math.radians(35) if pitch else math.pi / 2
        out = side * length / 2 if yaw else 0.0
        place = _TAIL * chord, out * math.cos(tilt), out * math.sin(tilt)
        return [Hinge(place, tilt, length, math.copysign(1, pitch or -yaw))]
    edge = -0.5 * chord
    if not roll:
        return [Hinge((edge, side * 0.14 * span, 0), 0, 0.2 * span, -1) for side in (1, -1)]
    sides = [-math.copysign(1, roll * pitch)] if pitch else [1.0, -1.0]
    return [
        Hinge((edge, side * 0.37 * span, 0), 0, 0.25 * span, -side * math.copysign(1, roll))
        for side in sides
    ]


def surface(hinge: Hinge, chord: float) -> Element:
    """What moves, in the hinge's own axes."""
    return _plate("surface", (-0.125 * chord, 0, 0), (0.25 * chord, hinge.length), chord, _RED)


def airframe(aircraft: Aircraft) -> list[Element]:
    """The wing, the fuselage, and a fixed plate before each surface of the tail."""
    span, chord = aircraft.span, aircraft.chord
    every = [hinge for effector in aircraft.effectors for hinge in hinges(aircraft, effector)]
    tails = [hinge for hinge in every if hinge.place[0] < -chord]
    if tails and not any(hinge.roll for hinge in tails):  # a fin with no rudder
        tails.append(Hinge((_TAIL * chord, 0, 0.075 * span), math.pi / 2, 0.15 * span, 1))
    front, back = nose(aircraft), _TAIL * chord if tails else -0.5 * chord
    body = element("capsule", radius=0.14 * chord, length=front - back - 0.28 * chord)
    parts = [
        _plate("wing", (-0.125 * chord, 0, 0), (0.75 * chord, span), chord, _WHITE),
        visual("fuselage", body, _WHITE, ((front + back) / 2, 0, 0), (0, math.pi / 2, 0)),
    ]
    for index, ((x, y, z), roll, length, _) in enumerate(tails):
        place, size = (x + 0.2 * chord, y, z), (0.4 * chord, length)
        parts.append(_plate(f"tail-{index}", place, size, chord, _WHITE, roll))
    return parts


def nose(aircraft: Aircraft) -> float:
    """How far ahead of the centre of gravity the propeller is."""
    return 1.2 * aircraft.chord


def propeller(aircraft: Aircraft) -> Element:
    """Two blades about the z axis."""
    blades = element(
        "box", size=(0.2 * aircraft.span, 0.06 * aircraft.chord, 0.01 * aircraft.chord)
    )
    return visual("blades", blades, _BLACK, (0, 0, 0))


def gear(aircraft: Aircraft, pitch: float) -> list[Element]:
    """A tricycle of skids that slide as wheels roll, on which the aircraft stands at `pitch`."""
    span, chord, radius = aircraft.span, aircraft.chord, 0.08 * aircraft.chord
    height = gear_height(aircraft) - radius
    wheels = {
        "nose": (chord, 0.0),
        "left": (-0.2 * chord, 0.2 * span),
        "right": (-0.2 * chord, -0.2 * span),
    }
    parts = []
    for name, (ahead, left) in wheels.items():
        x = ahead * math.cos(pitch) - height * math.sin(pitch)
        z = -ahead * math.sin(pitch) - height * math.cos(pitch)
        # A nose wheel that could not swivel would fight the rudder.
        side = _ROLLING_FRICTION if name == "nose" else _SIDE_FRICTION
        friction = element("ode", mu=side, mu2=_ROLLING_FRICTION, fdir1=(0, 1, 0))
        ball, grip = (
            element("sphere", radius=radius),
            element("surface", element("friction", friction)),
        )
        leg = element("cylinder", radius=radius / 5, length=-z)
        parts += [
            element(
                "collision", element("geometry", ball), grip, name=name, pose=(x, left, z, 0, 0, 0)
            ),
            visual(f"{name}-wheel", ball, _BLACK, (x, left, z)),
            visual(f"{name}-leg", leg, _BLACK, (x, left, z / 2)),
        ]
    return parts


def gear_height(aircraft: Aircraft) -> float:
    """Of the centre of gravity above the ground."""
    return 0.12 * aircraft.span


def _plate(
    name: str,
    place: Vector3,
    size: tuple[float, float],
    chord: float,
    colour: Vector3,
    roll: float = 0,
) -> Element:
    return visual(
        name, element("box", size=(*size, _THICKNESS * chord)), colour, place, (roll, 0, 0)
    )
