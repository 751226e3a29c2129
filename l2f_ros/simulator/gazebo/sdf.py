"""An aircraft as a Gazebo model, with the names and sensors that PX4 expects of one."""

from __future__ import annotations

import math
from xml.etree.ElementTree import Comment, Element

import numpy as np

from l2f_ros.core.aircraft import Aircraft, Effector
from l2f_ros.core.frames import swap_body
from l2f_ros.simulator.gazebo import shape
from l2f_ros.simulator.gazebo.aerodynamics import Aerodynamics
from l2f_ros.simulator.gazebo.elements import document, element, marked, system
from l2f_ros.simulator.gazebo.model_file import THRUST, inertial

MOTOR_SPEED = 1000
"""At full throttle, rad/s."""

_BASE = "base_link"
_LIGHT = 1e-5  # a moving part's share of the mass and of the least inertia
_OFFSET = 0.1  # rad
_SLOPES = {"beta": "b", "p": "p", "q": "q", "r": "r"}
_SENSORS = {"imu": 250, "navsat": 30, "air_pressure": 50, "magnetometer": 100}  # Hz
# PX4 takes a sensor whose reading never changes for a stuck one.
_GYRO_NOISE, _ACCELEROMETER_NOISE, _BAROMETER_NOISE, _COMPASS_NOISE = 1e-3, 1e-2, 1.0, 1e-4


def model_sdf(name: str, aircraft: Aircraft, air: Aerodynamics, servo_lag: float, note: str) -> str:
    """The model's origin is its centre of gravity. Effector N has the topic servo_N."""
    flip, mass = np.diag(swap_body((1.0, 1.0, 1.0))), float(air.mass_matrix[0, 0])
    tensor = flip @ air.mass_matrix[3:, 3:] @ flip
    light = inertial(_LIGHT * mass, _LIGHT * np.diag(tensor).min() * np.eye(3))
    pitch = ground_pitch(air)
    looks = *shape.airframe(aircraft), *shape.gear(aircraft, pitch)
    parts = [element("link", inertial(mass, tensor), *_sensors(), *looks, name=_BASE)]
    for index, effector in enumerate(aircraft.effectors):
        parts += _servo(aircraft, effector, f"servo_{index}", light, servo_lag)
    if aircraft.powered:
        parts += _motor(aircraft, air, light)
    parts += _aerodynamics(aircraft, air)
    resting = 0, 0, shape.gear_height(aircraft), 0, -pitch, 0
    remark: Element = Comment(f" {note.replace('--', '- -')} ")  # type: ignore[assignment]
    return document(remark, element("model", *parts, name=name, pose=resting))


def model_config(name: str) -> str:
    """The file by which Gazebo finds a model's folder."""
    return (
        f'<?xml version="1.0"?>\n<model>\n  <name>{name}</name>\n'
        '  <sdf version="1.9">model.sdf</sdf>\n</model>\n'
    )


def ground_pitch(air: Aerodynamics) -> float:
    """That of level flight, so that the aircraft leaves the ground by itself at its cruise."""
    return max(air.trim.alpha, 0.0)


def full_thrust(air: Aerodynamics) -> float:
    """At the trim's airspeed. Gazebo's own motor gives this times the throttle squared."""
    return float(np.dot(air.thrust, (1, 1, air.trim.airspeed)))


def _sensors() -> list[Element]:
    def noise(size: float) -> Element:
        return marked(element("noise", stddev=size), type="gaussian")

    def noisy(tag: str, size: float) -> Element:
        return element(tag, *(element(axis, noise(size)) for axis in "xyz"))

    inertial_noise = (
        noisy("angular_velocity", _GYRO_NOISE),
        noisy("linear_acceleration", _ACCELEROMETER_NOISE),
    )
    errors = {
        "imu": element("imu", *inertial_noise),
        "navsat": element("navsat"),
        "air_pressure": element("air_pressure", element("pressure", noise(_BAROMETER_NOISE))),
        "magnetometer": noisy("magnetometer", _COMPASS_NOISE),
    }
    return [
        marked(
            element(
                "sensor", errors[kind], name=f"{kind}_sensor", always_on=True, update_rate=rate
            ),
            type=kind,
        )
        for kind, rate in _SENSORS.items()
    ]


def _servo(
    aircraft: Aircraft, effector: Effector, topic: str, light: Element, lag: float
) -> list[Element]:
    """With a damping of 1, the controller's gain is one over the lag, and its limit is the rate."""
    parts = []
    for count, hinge in enumerate(shape.hinges(aircraft, effector), 1):
        joint, link = f"{effector.name}-{count}", f"{effector.name}-surface-{count}"
        place, looks = (*hinge.place, hinge.roll, 0, 0), shape.surface(hinge, aircraft.chord)
        axis = element("axis", element("dynamics", damping=1), xyz=(0, hinge.sense, 0))
        limits = {"p_gain": 1 / lag, "cmd_min": -effector.rate, "cmd_max": effector.rate}
        parts += [
            element("link", light, looks, name=link, pose=place),
            marked(element("joint", axis, name=joint, parent=_BASE, child=link), type="revolute"),
            system(
                "JointPositionController",
                joint_name=joint,
                sub_topic=topic,
                i_gain=0,
                d_gain=0,
                **limits,
            ),
        ]
    return parts


def _motor(aircraft: Aircraft, air: Aerodynamics, light: Element) -> list[Element]:
    link, joint = "the-propeller", "the-shaft"
    place = shape.nose(aircraft), 0, 0, 0, math.pi / 2, 0
    axis = element("axis", xyz=(0, 0, 1))
    motor = system(
        "MulticopterMotorModel",
        element(
            THRUST, **{name: round(value, 6) for name, value in zip("abc", air.thrust, strict=True)}
        ),
        jointName=joint,
        linkName=link,
        commandSubTopic="command/motor_speed",
        actuator_number=0,
        motorType="velocity",
        turningDirection="cw" if air.torque >= 0 else "ccw",
        maxRotVelocity=MOTOR_SPEED,
        rotorVelocitySlowdownSim=10,
        motorConstant=full_thrust(air) / MOTOR_SPEED**2,
        timeConstantUp=air.motor_lag,
        timeConstantDown=air.motor_lag,
        momentConstant=abs(air.torque),
        rotorDragCoefficient=0,
        rollingMomentCoefficient=0,
    )
    return [
        element("link", light, shape.propeller(aircraft), name=link, pose=place),
        marked(element("joint", axis, name=joint, parent=_BASE, child=link), type="revolute"),
        motor,
    ]


def _aerodynamics(aircraft: Aircraft, air: Aerodynamics) -> list[Element]:
    """AdvancedLiftDrag ignores Cem0 and Cema (gz-sim issue 3695), so LiftDrag gives those.

    One LiftDrag has a moment of cma (alpha + a0), which makes no Cm0 for a neutral aircraft. Two
    of them, with opposite a0, make any line.
    """
    where = {
        "link_name": _BASE,
        "air_density": air.density,
        "forward": (1, 0, 0),
        "upward": (0, 0, 1),
    }
    slopes = {
        f"{name}{letter}": row[variable]
        for name, row in air.slopes.items()
        for variable, letter in _SLOPES.items()
        if (name, variable) != ("CD", "beta")
    }
    surfaces = []
    for name in aircraft.effector_names:
        per_degree = {f"{c}_ctrl": math.radians(row[name]) for c, row in air.slopes.items()}
        surfaces.append(element("control_surface", element("name"), direction=1, **per_degree))
        surfaces[-1][-1].text = f"{name}-1"
    wing = system(
        "AdvancedLiftDrag",
        *surfaces,
        **where,
        area=aircraft.wing_area,
        AR=aircraft.span**2 / aircraft.wing_area,
        mac=aircraft.chord,
        **air.constants,
        CLa=air.slopes["CL"]["alpha"],
        Cem0=0,
        Cema=0,
        Cema_stall=0,
        **slopes,
        num_ctrl_surfaces=len(surfaces),
    )
    moments = [
        system(
            "LiftDrag",
            **where,
            area=aircraft.wing_area * aircraft.chord,
            a0=offset,
            cma=(air.slopes["Cem"]["alpha"] + air.moment / offset) / 2,
            cla=0,
            cda=0,
            alpha_stall=math.pi,
        )
        for offset in (_OFFSET, -_OFFSET)
    ]
    return [wing, *moments]
