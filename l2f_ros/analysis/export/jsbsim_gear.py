"""A tricycle landing gear for JSBSim. No flight shows one, so it is sized from the inertia."""

from __future__ import annotations

import math
from dataclasses import dataclass
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from l2f_ros.analysis.export.jsbsim_xml import add_component, add_location, add_text
from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.frames import body_to_ned, vector3
from l2f_ros.core.signals import GRAVITY

# Lengths are in radii of gyration, so that every aircraft rocks on its springs at the same rates.
_NOSE, _MAIN, _TRACK, _HEIGHT = 2.0, 0.25, 1.0, 0.6
_FREQUENCY, _DAMPING = 30.0, 0.6  # rad/s in heave, which JSBSim's usual 120 steps a second resolve
_SAG = GRAVITY / _FREQUENCY**2  # m, of each spring at rest
_TAIL_CLEARANCE = math.radians(15)  # less than the angle at which it would sit on its tail
_STEERING = 10.0  # deg
_FRICTION = {"static_friction": 0.8, "dynamic_friction": 0.5, "rolling_friction": 0.02}


@dataclass(frozen=True)
class Gear:
    """Holds an aircraft at a pitch angle, with a skid at each end in case it tips or crashes."""

    aircraft: Aircraft
    pitch: float

    @property
    def height(self) -> float:
        """Of the centre of gravity at rest, m."""
        return _HEIGHT * min(self._radii)

    @property
    def _radii(self) -> tuple[float, float]:
        """Of gyration in roll and in pitch, m."""
        inertia, mass = self.aircraft.inertia, self.aircraft.mass
        return math.sqrt(inertia.xx / mass), math.sqrt(inertia.yy / mass)

    def add_contacts(self, reactions: Element) -> None:
        """Fill a <ground_reactions>. Each wheel's spring goes with its load, so it rests level."""
        (roll, pitch), low = self._radii, self.height + _SAG
        nose, main, on_nose = _NOSE * pitch, _MAIN * pitch, _MAIN / (_NOSE + _MAIN)
        wheel = self._contact(reactions, "BOGEY", "nose wheel", (nose, 0, low), on_nose)
        add_text(wheel, "max_steer", _STEERING, unit="DEG")
        sides = (("left", -1), ("right", 1))
        for side, sign in sides:
            at = (-main, sign * _TRACK * roll, low)
            wheel = self._contact(reactions, "BOGEY", f"{side} wheel", at, (1 - on_nose) / 2)
            add_text(wheel, "brake_group", side.upper())
        tail = self.height - (nose - main) * math.tan(_TAIL_CLEARANCE)
        skids = {f"{side} tip": (-main, sign * self.aircraft.span / 2, 0.0) for side, sign in sides}
        skids |= {"tail": (-nose, 0, tail), "fin": (-nose, 0, -low), "nose": (nose, 0, -low)}
        for name, at in skids.items():
            # A point far from the centre of gravity has less of the mass behind it.
            share = 1 / (1 + (at[0] / pitch) ** 2 + (at[1] / roll) ** 2)
            self._contact(reactions, "STRUCTURE", name, at, share / 2)

    def add_controls(self, controls: Element) -> None:
        """The rudder's stick steers. The gear retracts at once, and has no drag."""
        channel = SubElement(controls, "channel", name="gear")
        steering = ("product", -1.0, "fcs/rudder-cmd-norm")
        add_component(channel, "fcs/steering", steering, "fcs/steer-cmd-norm")
        add_component(channel, "gear/lowering", "gear/gear-cmd-norm", "gear/gear-pos-norm")

    def _contact(
        self, reactions: Element, kind: str, name: str, at: tuple[float, ...], share: float
    ) -> Element:
        """`at` is ahead of, right of and below the centre of gravity, along the ground."""
        contact, mass = SubElement(reactions, "contact", type=kind, name=name), self.aircraft.mass
        add_location(contact, vector3(np.array(at) @ body_to_ned((0.0, self.pitch, 0.0))))
        for tag, friction in _FRICTION.items():
            add_text(contact, tag, friction)
        add_text(contact, "spring_coeff", share * mass * _FREQUENCY**2, unit="N/M")
        add_text(contact, "damping_coeff", share * mass * 2 * _DAMPING * _FREQUENCY, unit="N/M/SEC")
        add_text(contact, "retractable", 1)
        return contact
