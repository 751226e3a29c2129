"""L1 adaptive control of a switched linear system, after Snyder, Zhao and Hovakimyan.

The plant is x' = A x + B (omega u + theta' x + d), where (A, B) switch among known subsystems and
omega, theta and d are unknown. The package needs numpy alone.
"""

from l2f_ros.control.l1.controller import AdaptiveLaw, L1Controller
from l2f_ros.control.l1.filter import ControlFilter
from l2f_ros.control.l1.reference import ReferenceSystem, reference_system
from l2f_ros.control.l1.simulation import AdaptiveResponse, Response, Segment, SwitchedPlant
from l2f_ros.control.l1.subsystem import Subsystem

__all__ = [
    "AdaptiveLaw",
    "AdaptiveResponse",
    "ControlFilter",
    "L1Controller",
    "ReferenceSystem",
    "Response",
    "Segment",
    "Subsystem",
    "SwitchedPlant",
    "reference_system",
]
